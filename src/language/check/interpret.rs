//! What settings mean for one model, before they are applied to it.
//!
//! A bare number for a parameter takes that parameter's kind. A capacity that is
//! [tied](super::capacity_tie) to other values by a parameter is set by moving that parameter.

use super::capacity_tie::Tie;
use super::overrides::{Measure, Override, lost_unit};
use super::preview::Preview;
use super::storage::field_named;
use crate::diagnostic::{Diagnostic, Span};
use crate::digits::tidy;
use crate::language::document::Document;
use crate::language::mentions::Mentions;
use crate::language::units::{Dimension, Unit};

/// Capacities that differ by less than this share differ only by round-off.
const ROUND_OFF: f64 = 1e-13;
/// The secant method takes one step for an affine capacity, and a few for a product.
const MAX_SECANT_STEPS: usize = 60;
/// A parameter is a size if the capacity grows by at least this share of what it does. One that
/// only corrects the capacity, such as a temperature, is not.
const MIN_ELASTICITY: f64 = 0.5;
const TRIAL_GROWTH: f64 = 0.01;
const SHOWN_DIGITS: usize = 6;

pub struct Interpretation {
    /// The earlier overrides and the new ones, ready for a check.
    pub overrides: Vec<Override>,
    /// The parameters that move in place of a capacity.
    pub moved: Vec<MovedParameter>,
    /// A capacity is set alone, although other values are tied to it.
    pub untied: Option<Untied>,
    warnings: Vec<Diagnostic>,
}

#[derive(Clone)]
pub struct MovedParameter {
    pub name: String,
    /// Its new typical value.
    pub value: Measure,
    /// Where the capacity is set.
    span: Span,
}

#[derive(Clone)]
pub struct Untied {
    /// Those in which the capacity is written. There is at least one.
    pub parameters: Vec<String>,
    /// Where the capacity is set.
    span: Span,
}

/// A setting that gives a storage a capacity which names no parameter.
struct Resizing<'a> {
    storage: usize,
    setting: &'a Override,
    /// The typical value, in Wh.
    wanted: f64,
    is_fixed: bool,
}

impl Interpretation {
    /// What a user who made these settings should be told.
    pub fn remarks(&self) -> Vec<Diagnostic> {
        let mut remarks = self.warnings.clone();
        for moved in &self.moved {
            let name = &moved.name;
            let note = Diagnostic::note(format!(
                "the capacity is written with `{name}`, so this moves `{name}`, \
                 and all else that depends on it"
            ));
            remarks.push(note.at(moved.span));
        }

        if let Some(untied) = &self.untied {
            let warning = Diagnostic::warning(format!("this moves the capacity alone: {untied}"));
            let help = format!("set `{}` instead, for all to follow", untied.parameters[0]);
            remarks.push(warning.at(untied.span).help(help));
        }
        remarks
    }
}

impl MovedParameter {
    pub fn show(&self) -> String {
        let Measure { value, dimension } = self.value;
        let unit = dimension.map_or(Unit::BARE, |dimension| Unit::fitting(value, dimension));
        unit.show(value, SHOWN_DIGITS)
    }
}

impl std::fmt::Display for Untied {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let names = self.parameters.join("` and `");
        write!(
            formatter,
            "it is written with `{names}`, on which other values depend too"
        )
    }
}

impl Document {
    /// Adds `settings` that are made together to `earlier` overrides, which were interpreted before.
    pub fn interpret(
        &self,
        earlier: &[Override],
        settings: Vec<Override>,
    ) -> Result<Interpretation, Diagnostic> {
        let mut found = Interpretation {
            overrides: earlier.to_vec(),
            moved: Vec::new(),
            untied: None,
            warnings: Vec::new(),
        };
        for setting in settings {
            let setting = self.with_kind(setting, &mut found.warnings);
            found.overrides.push(setting);
        }

        let all = found.overrides.clone();
        self.move_capacity_parameters(&all, earlier.len(), &mut found)?;
        Ok(found)
    }

    /// Whether a device's steps name a capacity or a reserve, and so may change with it.
    pub fn devices_name_capacity(&self, overrides: &[Override]) -> bool {
        let mentions = Preview::new(self, overrides).mentions_of_devices();
        let mut parts = mentions.names.iter().flat_map(|name| name.split('.'));
        parts.any(|part| part == "capacity" || part == "reserve")
    }

    /// Gives a bare value the base unit of the parameter that it replaces.
    fn with_kind(&self, setting: Override, warnings: &mut Vec<Diagnostic>) -> Override {
        let name = &setting.name.text;
        let mut preview = Preview::new(self, &[]);
        let definition = preview.definition(name).filter(|_| !setting.field_only);
        let (Some(definition), Ok(value)) = (definition, &setting.value) else {
            return setting;
        };

        let kind = preview
            .parameter(name)
            .and_then(|own| own.measure().dimension);
        let is_bare = preview
            .scope
            .evaluate(value)
            .is_some_and(|own| !own.has_unit);
        let Some(mut kind) = kind.filter(|_| is_bare) else {
            return setting;
        };
        if preview.scope.voltage.is_some() {
            kind = kind.as_held();
        }

        if kind == kind.as_held() {
            warnings.extend(lost_unit(name, definition, value));
        }
        preview
            .setting(name, false, value)
            .in_base_unit(kind, &setting)
    }

    /// `all[first_new..]` are the new settings, and `found.overrides` starts as a copy of `all`.
    fn move_capacity_parameters(
        &self,
        all: &[Override],
        first_new: usize,
        found: &mut Interpretation,
    ) -> Result<(), Diagnostic> {
        let mut preview = Preview::new(self, all);
        let resizings = preview.resizings(&all[first_new..]);
        if resizings.is_empty() {
            return Ok(());
        }

        // With no capacity set, the parameters in each keep their effect.
        let mut as_written = all.to_vec();
        as_written.retain(|setting| preview.resized_storage(setting).is_none());
        let mut written = Preview::new(self, &as_written);

        let mut moves = as_written.clone();
        let mut moved = Vec::new();
        let mut followed = Vec::new();
        for resizing in &resizings {
            let span = resizing.setting.name.span;
            let untied = |names: &[&str]| Untied {
                parameters: names.iter().map(|name| (*name).to_owned()).collect(),
                span,
            };
            let name = match written.capacity_tie(resizing.storage) {
                Tie::Free => continue,
                Tie::Parameter(name) => name,
                Tie::Several(names) => {
                    found.untied = Some(untied(&names));
                    return Ok(());
                }
            };

            // Whoever sets both has said what each is to be.
            let mut new = all[first_new..].iter();
            let is_set_too = new.any(|own| !own.field_only && own.name.text == name);
            if is_set_too {
                continue;
            }
            if !self.is_size(&moves, name, resizing.storage) {
                found.untied = Some(untied(&[name]));
                return Ok(());
            }

            moves = self.moved_to(&moves, name, resizing)?;
            moved.push((name, span));
            followed.push(resizing);
        }

        let Some(&(first, span)) = moved.first() else {
            return Ok(());
        };
        let mut after = Preview::new(self, &moves);
        if !after.has_capacities(&mut written, &resizings, &followed) {
            let parameters = vec![first.to_owned()];
            found.untied = Some(Untied { parameters, span });
            return Ok(());
        }

        // A capacity that its parameter gives stays written with it, for later settings to move.
        let mut is_given = |resizing: &Resizing| {
            let is_fixed = written
                .capacity(resizing.storage)
                .is_some_and(|own| own.is_constant());
            resizing.setting.field_only || (resizing.is_fixed && is_fixed)
        };
        followed.retain(|resizing| is_given(resizing));
        found.overrides.retain(|setting| {
            let storage = preview.resized_storage(setting);
            !followed.iter().any(|own| Some(own.storage) == storage)
        });
        found
            .overrides
            .extend_from_slice(&moves[as_written.len()..]);

        moved.dedup_by_key(|(name, _)| *name);
        for (name, span) in moved {
            let value = after.parameter(name).map(|own| own.measure());
            found.moved.extend(value.map(|value| MovedParameter {
                name: name.to_owned(),
                value: Measure {
                    value: tidy(value.value),
                    ..value
                },
                span,
            }));
        }
        Ok(())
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

    /// Whether the parameter is an energy that adds to the capacity, or makes up most of it.
    fn is_size(&self, overrides: &[Override], name: &str, storage: usize) -> bool {
        let capacity_at = |factor| Some(self.times(overrides, name, factor, storage)?.1);
        let Some((before, after)) = capacity_at(1.0).zip(capacity_at(1.0 + TRIAL_GROWTH)) else {
            return false;
        };
        let elasticity = (after / before - 1.0) / TRIAL_GROWTH;

        let parameter = Preview::new(self, overrides).parameter(name);
        let is_energy = parameter.is_some_and(|own| own.dimension.as_held() == Dimension::ENERGY);
        elasticity >= MIN_ELASTICITY || (is_energy && elasticity > 0.0)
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

    /// Whether the `followed` capacities are as wanted, and those that were not to be resized are as
    /// they were `before`. Storages that share a parameter may not allow both.
    fn has_capacities(
        &mut self,
        before: &mut Preview,
        resizings: &[Resizing],
        followed: &[&Resizing],
    ) -> bool {
        (0..self.fields.len()).all(|storage| {
            let is_own = |resizing: &Resizing| resizing.storage == storage;
            let wanted = match followed.iter().find(|own| is_own(own)) {
                Some(resizing) => Some(resizing.wanted),
                None if resizings.iter().any(is_own) => return true,
                None => before.capacity(storage).map(|own| own.typical()),
            };
            let found = self.capacity(storage).map(|own| own.typical());
            found
                .zip(wanted)
                .is_none_or(|(found, wanted)| is_same(found, wanted))
        })
    }
}

fn is_same(one: f64, other: f64) -> bool {
    (one / other - 1.0).abs() < ROUND_OFF
}
