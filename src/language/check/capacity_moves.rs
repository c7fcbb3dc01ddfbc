//! Gives a storage another capacity by moving the parameter that [ties](super::capacity_tie) other
//! values to it.

use super::capacity_tie::Tie;
use super::overrides::{Measure, Override};
use super::preview::Preview;
use super::storage::field_named;
use crate::diagnostic::{Diagnostic, Span};
use crate::digits::tidy;
use crate::language::document::Document;
use crate::language::mentions::Mentions;
use crate::language::units::Dimension;

/// Capacities that differ by less than this share differ only by round-off.
const ROUND_OFF: f64 = 1e-13;
/// The secant method takes one step for an affine capacity, and a few for a product.
const MAX_SECANT_STEPS: usize = 60;
/// A parameter that is no energy is a size only if the capacity grows by at least this share of
/// what it does. One that only corrects the capacity, such as a temperature, is not.
const MIN_ELASTICITY: f64 = 0.75;
const TRIAL_GROWTH: f64 = 0.01;

pub struct Moves {
    /// The overrides, in which parameters stand in place of capacities.
    pub overrides: Vec<Override>,
    pub parameters: Vec<MovedParameter>,
}

pub struct MovedParameter {
    pub name: String,
    /// Its new typical value.
    pub value: Measure,
    /// Where the capacity is set.
    pub(super) span: Span,
}

/// A capacity that has values tied to it, and no single parameter by which they could follow.
pub struct Untied {
    /// Those in which the capacity is written. There is at least one.
    pub parameters: Vec<String>,
    /// Where the capacity is set.
    pub(super) span: Span,
}

/// A setting that gives a storage a capacity which names no parameter.
struct Resizing<'a> {
    storage: usize,
    setting: &'a Override,
    /// The typical value, in Wh.
    wanted: f64,
    is_fixed: bool,
}

/// A resizing, and the parameter that is to move for it.
type Plan<'a> = (&'a Resizing<'a>, &'a str);

impl std::fmt::Display for Untied {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let names = self.parameters.join("` and `");
        write!(
            formatter,
            "it is written with `{names}`, on which other values depend too"
        )
    }
}

impl Resizing<'_> {
    fn untied(&self, parameters: &[&str]) -> Untied {
        Untied {
            parameters: parameters.iter().map(|name| (*name).to_owned()).collect(),
            span: self.setting.name.span,
        }
    }
}

impl Document {
    /// Moves a parameter for each tied capacity that is set in `all[first_new..]`.
    pub(super) fn move_capacities(
        &self,
        all: &[Override],
        first_new: usize,
    ) -> Result<Result<Moves, Untied>, Diagnostic> {
        let new = &all[first_new..];
        let mut stated = Preview::new(self, all);
        let resizings = stated.resizings(new);

        // With no capacity set, the parameters in each keep their effect.
        let mut as_written = all.to_vec();
        as_written.retain(|setting| stated.resized_storage(setting).is_none());
        let mut before = Preview::new(self, &as_written);
        let plans = match self.plans(&mut before, &as_written, &resizings, new) {
            Ok(plans) => plans,
            Err(untied) => return Ok(Err(untied)),
        };

        let mut moved = as_written.clone();
        for (resizing, name) in &plans {
            moved = self.moved_to(&moved, name, resizing)?;
        }
        let mut after = Preview::new(self, &moved);
        if let Some((resizing, name)) = plans.first()
            && !after.has_capacities(&mut before, &resizings, &plans)
        {
            return Ok(Err(resizing.untied(&[name])));
        }

        // A capacity that its parameter gives stays written with it, for later settings to move.
        let mut overrides = all.to_vec();
        for (resizing, _) in plans.iter().filter(|(own, _)| before.can_give(own)) {
            overrides.retain(|setting| stated.resized_storage(setting) != Some(resizing.storage));
        }
        overrides.extend_from_slice(&moved[as_written.len()..]);

        let parameters = after.moved_parameters(&plans);
        Ok(Ok(Moves {
            overrides,
            parameters,
        }))
    }

    /// The parameter for each of the resizings that needs one. `written` previews `overrides`.
    fn plans<'a, 'w: 'a>(
        &self,
        written: &mut Preview<'w>,
        overrides: &[Override],
        resizings: &'a [Resizing<'a>],
        new: &[Override],
    ) -> Result<Vec<Plan<'a>>, Untied> {
        // Whoever sets both a capacity and its parameter has said what each is to be, and is warned.
        let is_set = |name: &str| {
            new.iter()
                .any(|own| !own.field_only && own.name.text == name)
        };

        let mut plans = Vec::new();
        for resizing in resizings {
            match written.capacity_tie(resizing.storage) {
                Tie::Free => {}
                Tie::Parameter(name)
                    if !is_set(name) && self.is_size(overrides, name, resizing.storage) =>
                {
                    plans.push((resizing, name));
                }
                Tie::Parameter(name) => return Err(resizing.untied(&[name])),
                Tie::Several(names) => return Err(resizing.untied(&names)),
            }
        }
        Ok(plans)
    }

    /// The overrides with one more that multiplies the parameter, and the storage's capacity then.
    fn times(
        &self,
        overrides: &[Override],
        name: &str,
        factor: f64,
        storage: usize,
    ) -> Option<(Vec<Override>, f64)> {
        let setting = Preview::new(self, overrides).parameter_setting(name)?;
        let moved = [overrides, &[setting.times(factor)]].concat();
        let capacity = Preview::new(self, &moved).capacity(storage)?.typical();
        Some((moved, capacity))
    }

    /// Whether the parameter says how large the battery is: as an energy, a number of cells, or a
    /// rating of its own.
    fn is_size(&self, overrides: &[Override], name: &str, storage: usize) -> bool {
        let capacity_at = |factor| Some(self.times(overrides, name, factor, storage)?.1);
        let Some((before, after)) = capacity_at(1.0).zip(capacity_at(1.0 + TRIAL_GROWTH)) else {
            return false;
        };
        let elasticity = (after / before - 1.0) / TRIAL_GROWTH;

        let mut preview = Preview::new(self, overrides);
        let Some(Measure { value, dimension }) = preview.parameter(name).map(|own| own.measure())
        else {
            return false;
        };
        match dimension.map(Dimension::as_held) {
            Some(Dimension::ENERGY) => elasticity > 0.0,
            _ if elasticity < MIN_ELASTICITY => false,
            // A share or a fraction is an efficiency or a derating.
            Some(Dimension::NONE) => false,
            None => value >= 1.0,
            // `capacity = load * 5 h` states hours of autonomy, and the load is no battery's to move.
            Some(_) => !preview.is_used_by_devices(name),
        }
    }

    /// Adds the override that gives the wanted capacity. The secant method finds its factor.
    fn moved_to(
        &self,
        overrides: &[Override],
        name: &str,
        resizing: &Resizing,
    ) -> Result<Vec<Override>, Diagnostic> {
        let (mut last_factor, mut last_capacity) = (0.0, 0.0);
        let mut factor = 1.0;
        for _ in 0..MAX_SECANT_STEPS {
            let Some((moved, capacity)) = self.times(overrides, name, factor, resizing.storage)
            else {
                break;
            };
            if is_same(capacity, resizing.wanted) {
                return Ok(moved);
            }

            let slope = (capacity - last_capacity) / (factor - last_factor);
            (last_factor, last_capacity) = (factor, capacity);
            factor += (resizing.wanted - capacity) / slope;
            if !factor.is_finite() || factor <= 0.0 {
                factor = last_factor / 2.0;
            }
        }

        let message =
            format!("the capacity is written with `{name}`, and no value of that gives this");
        let problem = Diagnostic::error(message).at(resizing.setting.name.span);
        Err(problem.help(format!("set `{name}` too, or instead")))
    }
}

impl<'a> Preview<'a> {
    /// The index of the storage whose capacity this replaces by a value that names no parameter.
    fn resized_storage(&self, setting: &Override) -> Option<usize> {
        let name = setting.name.text.as_str();
        let (storage, field) = match name.split_once('.') {
            _ if !setting.field_only && self.definition(name).is_some() => return None,
            Some((storage, field)) => (self.parts.storages.find(storage)?, field),
            None if self.fields.len() == 1 => (0, name),
            None => return None,
        };

        let mentions = Mentions::of(setting.value.as_ref().ok()?);
        let names_a_parameter = mentions
            .names
            .iter()
            .any(|own| self.definition(own).is_some());
        (field_named(field) == Some("capacity") && !names_a_parameter).then_some(storage)
    }

    /// The last valid one for each storage.
    fn resizings(&mut self, settings: &'a [Override]) -> Vec<Resizing<'a>> {
        let mut resizings: Vec<Resizing> = Vec::new();
        for setting in settings {
            let (Some(storage), Ok(value)) = (self.resized_storage(setting), &setting.value) else {
                continue;
            };

            resizings.retain(|earlier| earlier.storage != storage);
            let wanted = self
                .energy(storage, value)
                .filter(|own| own.typical() > 0.0);
            resizings.extend(wanted.map(|wanted| Resizing {
                storage,
                setting,
                wanted: wanted.typical(),
                is_fixed: wanted.is_constant(),
            }));
        }
        resizings
    }

    /// Whether moving a parameter gives all that the resizing asks for. It cannot change whether the
    /// capacity is random, but `size` asks only for a typical value.
    fn can_give(&mut self, resizing: &Resizing) -> bool {
        let written = self.capacity(resizing.storage);
        let are_fixed = resizing.is_fixed && written.is_some_and(|own| own.is_constant());
        are_fixed || resizing.setting.field_only
    }

    /// Whether the planned capacities are as wanted, and those that were not to be resized are as
    /// they were `before`. Storages that share a parameter may not allow both.
    fn has_capacities(
        &mut self,
        before: &mut Preview,
        resizings: &[Resizing],
        plans: &[Plan],
    ) -> bool {
        (0..self.fields.len()).all(|storage| {
            let is_own = |resizing: &Resizing| resizing.storage == storage;
            let wanted = match plans.iter().find(|(own, _)| is_own(own)) {
                Some((resizing, _)) => Some(resizing.wanted),
                None if resizings.iter().any(is_own) => return true,
                None => before.capacity(storage).map(|own| own.typical()),
            };
            let found = self.capacity(storage).map(|own| own.typical());
            found
                .zip(wanted)
                .is_none_or(|(found, wanted)| is_same(found, wanted))
        })
    }

    /// Each of the plans' parameters once, with its value here.
    fn moved_parameters(&mut self, plans: &[Plan]) -> Vec<MovedParameter> {
        let mut moved: Vec<MovedParameter> = Vec::new();
        for (resizing, name) in plans {
            let is_new = moved.iter().all(|earlier| earlier.name != *name);
            let Some(quantity) = self.parameter(name).filter(|_| is_new) else {
                continue;
            };

            let mut value = quantity.measure();
            value.value = tidy(value.value);
            moved.push(MovedParameter {
                name: (*name).to_owned(),
                value,
                span: resizing.setting.name.span,
            });
        }
        moved
    }
}

fn is_same(one: f64, other: f64) -> bool {
    (one / other - 1.0).abs() < ROUND_OFF
}
