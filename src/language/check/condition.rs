//! Checks conditions, and warns of thresholds that can never be reached.

use super::bank::COMMON_UNKNOWNS;
use super::quantity::Quantity;
use super::scope::Scope;
use super::series::Usage;
use crate::diagnostic::{Span, suggest};
use crate::digits::short;
use crate::language::syntax::{self, Expression, Name, Operator};
use crate::language::units::{Dimension, Unit};
use crate::model::{
    Comparison, Condition, Formula, Model, Relation, Stated, Storage, StorageKind, Subject,
    WhenFull,
};

/// The unknowns of a comparison, in the order of a [`Quantity`]'s slopes. Each named storage's
/// charge comes after them.
const UNKNOWNS: [(&str, Dimension); COMMON_UNKNOWNS] =
    [("charge", Dimension::ENERGY), ("time", Dimension::TIME)];
const CHARGE: usize = 0;
const TIME: usize = 1;

/// The index and the factor of each unknown that a quantity has.
fn unknowns_in(quantity: &Quantity) -> impl Iterator<Item = (usize, &Formula)> {
    let slopes = quantity.slopes.iter().enumerate();
    slopes.filter(|(_, slope)| slope.fixed() != Some(0.0))
}

impl<'a> Scope<'a> {
    pub fn condition(&mut self, condition: &'a syntax::Condition) -> Option<Condition> {
        // The user's own names hide those that a condition adds.
        let outer = self.locals.len();
        for (index, (name, dimension)) in UNKNOWNS.into_iter().enumerate() {
            if !self.is_defined(name) {
                self.locals
                    .push((name, Some(self.unknown(index, dimension))));
            }
        }
        if !self.is_defined("capacity") {
            let capacity = self
                .capacity
                .clone()
                .map(|capacity| Quantity::of(capacity, Dimension::ENERGY));
            self.locals.push(("capacity", capacity));
        }
        if !self.is_defined("reserve")
            && let Some(reserve) = self.reserve.clone()
        {
            let reserve = Quantity::of(reserve, Dimension::ENERGY);
            self.locals.push(("reserve", Some(reserve)));
        }

        self.is_in_condition = true;
        let checked = self.with_usage(Usage::Changing, |scope| scope.normal_form(condition, false));
        self.is_in_condition = false;
        self.locals.truncate(outer);
        checked
    }

    pub fn unknown(&self, index: usize, dimension: Dimension) -> Quantity {
        Quantity {
            has_unit: true,
            ..Quantity::unknown(index, COMMON_UNKNOWNS + self.storages.len(), dimension)
        }
    }

    /// The capacity of the storage whose charge a side of a comparison names, or else that of all.
    fn capacity_beside(&self, side: &Quantity) -> Option<Formula> {
        match unknowns_in(side).next() {
            Some((index, _)) if index >= COMMON_UNKNOWNS => {
                self.storages[index - COMMON_UNKNOWNS].capacity.clone()
            }
            _ => self.capacity.clone(),
        }
    }

    /// For a name in a condition that reads like the charge or the time, and is the user's own.
    pub fn warn_of_hiding(&mut self, name: &str, value: &Quantity, span: Span) {
        let is_unknown = UNKNOWNS.iter().any(|(unknown, _)| *unknown == name);
        if is_unknown && value.is_constant() && self.bindings.in_param.is_none() {
            let message = format!("this is your own `{name}`, which does not change with the run");
            let help = format!("rename your `param` or `let`: it hides the run's {name}");
            self.warn(span, message, help);
        }
    }

    /// Pushes each `not` inward, by De Morgan's laws.
    fn normal_form(
        &mut self,
        condition: &'a syntax::Condition,
        is_negated: bool,
    ) -> Option<Condition> {
        match condition {
            syntax::Condition::Not(inner) => self.normal_form(inner, !is_negated),
            syntax::Condition::Compare {
                left,
                relation,
                right,
            } => {
                let relation = if is_negated {
                    relation.negated()
                } else {
                    *relation
                };
                self.comparison(left, relation, right)
                    .map(Condition::Compare)
            }
            syntax::Condition::InMode { device, mode } => self.mode_test(device, mode, is_negated),
            syntax::Condition::All(parts) | syntax::Condition::Any(parts) => {
                // All are checked, so that their mistakes are reported together.
                let checked: Vec<_> = parts
                    .iter()
                    .map(|part| self.normal_form(part, is_negated))
                    .collect();
                let checked = checked.into_iter().collect::<Option<_>>()?;
                let needs_all = matches!(condition, syntax::Condition::All(_)) != is_negated;
                Some(if needs_all {
                    Condition::All(checked)
                } else {
                    Condition::Any(checked)
                })
            }
        }
    }

    fn mode_test(
        &mut self,
        device_name: &Name,
        mode_name: &Name,
        is_negated: bool,
    ) -> Option<Condition> {
        let Some(device) = self.modes.device(&device_name.text) else {
            if self.problems.is_full() {
                return None;
            }
            let known: Vec<&str> = self.modes.devices.iter().map(|(name, _)| *name).collect();
            let help = suggest(&device_name.text, &known, "the devices are");
            return self.missing(
                device_name.span,
                format!("there is no device `{}`", device_name.text),
                help,
            );
        };

        let mode = self.mode_of(device, mode_name)?;
        Some(Condition::InMode {
            device,
            mode,
            is_negated,
        })
    }

    /// The index of a mode of the device with this index.
    pub fn mode_of(&mut self, device: usize, name: &Name) -> Option<usize> {
        // Looking for a similar name is slow, and would be in vain once messages are dropped.
        let found = self.modes.mode(device, &name.text);
        if found.is_some() || self.problems.is_full() {
            return found;
        }

        let (device, modes) = &self.modes.devices[device];
        let message = format!("`{device}` has no mode `{}`", name.text);
        let help = if modes.is_empty() {
            format!("give it one: `mode {} {{ ... }}`", name.text)
        } else {
            suggest(&name.text, modes, "its modes are")
        };
        self.missing(name.span, message, help)
    }

    fn comparison(
        &mut self,
        left: &'a Expression,
        relation: Relation,
        right: &'a Expression,
    ) -> Option<Comparison> {
        let span = Span {
            end: right.span.end,
            ..left.span
        };
        let sides = [self.evaluate(left), self.evaluate(right)];
        let [Some(left_side), Some(right_side)] = sides else {
            return None;
        };

        // One side gives the other its dimension.
        let (left_side, right_side) = if left_side.rank() >= right_side.rank() {
            let right_side = self.alike(right_side, &left_side, right.span)?;
            (left_side, right_side)
        } else {
            (self.alike(left_side, &right_side, left.span)?, right_side)
        };

        if left_side.is_constant() && right_side.is_constant() {
            let subject = Subject::Value(left_side.value);
            return Some(Comparison {
                subject,
                relation,
                threshold: right_side.value,
                span,
            });
        }
        let difference = left_side.apply(Operator::Subtract, right_side, self.voltage.as_ref());
        let difference = self.keep(difference, span)?;
        self.solve_for_unknown(difference, relation, span)
    }

    /// `side` in the dimension of `other`. Beside an energy, a share is one of the capacity.
    fn alike(&mut self, side: Quantity, other: &Quantity, span: Span) -> Option<Quantity> {
        if other.dimension == Dimension::ENERGY {
            let capacity = self.capacity_beside(other)?;
            if side.is_share() {
                return Some(Quantity {
                    dimension: Dimension::ENERGY,
                    ..side.map(|share| share * capacity.clone())
                });
            }
            self.warn_of_bare_share(&side, capacity.typical(), span);
            if !other.is_constant() {
                self.warn_of_bare_percentage(&side, span);
            }
        }

        // As in `charge / capacity < 30`.
        let has_charge = unknowns_in(other).any(|(index, _)| index != TIME);
        if has_charge && other.is_share() && side.is_bare() && side.value.typical() > 1.0 {
            let value = side.value.typical();
            let message = format!("this bare number means {} %", short(100.0 * value));
            self.warn(
                span,
                message,
                format!("write `{} %` if that is meant", short(value)),
            );
        }
        self.convert(side, other.dimension, span)
    }

    /// For a threshold of the charge that may have lost its `%`.
    fn warn_of_bare_percentage(&mut self, threshold: &Quantity, span: Span) {
        let value = threshold.value.typical();
        if !threshold.has_unit && value > 1.0 && value <= 100.0 {
            let value = short(value);
            let help =
                format!("write `{value} %` for a share of the capacity, or else `{value} Wh`");
            self.warn(span, format!("this bare number means {value} Wh"), help);
        }
    }

    /// Turns `difference RELATION 0` into a comparison of the charge or the time with a threshold.
    fn solve_for_unknown(
        &mut self,
        difference: Quantity,
        relation: Relation,
        span: Span,
    ) -> Option<Comparison> {
        let unknowns: Vec<_> = unknowns_in(&difference).collect();
        let cancelled = Formula::default();
        let (subject, slope) = match unknowns[..] {
            [] => (Subject::Charge, &cancelled),
            [(CHARGE, slope)] => (Subject::Charge, slope),
            [(TIME, slope)] => (Subject::Time, slope),
            [(index, slope)] => (Subject::ChargeOf(index - COMMON_UNKNOWNS), slope),
            _ => {
                let message = if unknowns.iter().any(|(index, _)| *index == TIME) {
                    "a comparison cannot have both `charge` and `time`"
                } else {
                    "a comparison cannot have two charges"
                };
                let help =
                    "compare each of them with a value of its own, and join the two by `and`";
                return self.fail(span, message, help);
            }
        };

        let (least, greatest) = if slope.is_parametric() {
            self.assume_sign(slope);
            (slope.typical(), slope.typical())
        } else {
            slope.range()
        };
        let relation = if least > 0.0 {
            relation
        } else if greatest < 0.0 {
            relation.mirrored()
        } else {
            let help = "put `charge` or `time` alone on one side";
            return self.fail(
                span,
                "`charge` or `time` has a factor here that may be 0",
                help,
            );
        };

        let value = difference.value.clone();
        let threshold = if slope.fixed() == Some(-1.0) {
            value
        } else {
            -value / slope.clone()
        };
        Some(Comparison {
            subject,
            relation,
            threshold: threshold + 0.0,
            span,
        })
    }

    pub fn warn_of_unreachable_thresholds(&mut self, model: &Model) {
        let mut comparisons = Vec::new();
        for condition in model.conditions() {
            condition.for_each_comparison(&mut |comparison| comparisons.push(comparison));
        }
        if comparisons.is_empty() {
            return;
        }

        let of_all = reachable_charges(model, &model.storage, model.drawn_storage.as_ref());
        let members = model.bank.iter().flat_map(|bank| &bank.members);
        let of_each: Vec<_> = members
            .map(|own| reachable_charges(model, &own.storage, own.drawn_storage.as_ref()))
            .collect();
        let latest = model
            .drawn_horizon
            .as_ref()
            .map_or(model.end(), |horizon| horizon.value.range().1);
        for comparison in comparisons {
            let charges = match comparison.subject {
                Subject::ChargeOf(member) => of_each[member],
                Subject::Charge if !of_each.is_empty() => summed(&of_each),
                _ => of_all,
            };
            if let Some(reason) = why_never(comparison, charges, latest) {
                self.warn(
                    comparison.span,
                    format!("this can never hold: {reason}"),
                    "move the threshold, or remove the test",
                );
            }
        }
    }
}

/// Bounds on the charge in any run, each with the tolerance of a comparison.
#[derive(Clone, Copy)]
struct ReachableCharges {
    least: f64,
    greatest: f64,
    /// A waiting step may see the charge just above `greatest`, before the run fails.
    can_pass_greatest: bool,
    tolerance: f64,
}

fn summed(members: &[ReachableCharges]) -> ReachableCharges {
    ReachableCharges {
        least: members.iter().map(|own| own.least).sum(),
        greatest: members.iter().map(|own| own.greatest).sum(),
        can_pass_greatest: false,
        tolerance: members.iter().map(|own| own.tolerance).sum(),
    }
}

fn reachable_charges(
    model: &Model,
    typical: &Storage,
    drawn: Option<&Stated<Storage<Formula>>>,
) -> ReachableCharges {
    let storage = typical.formulas(drawn);
    let mut can_pass_greatest = storage.when_full == WhenFull::Error;

    let [least, greatest] = match storage.kind {
        StorageKind::Linear { initial, reserve }
        | StorageKind::Kibam {
            initial, reserve, ..
        } => {
            let can_drain = storage.self_discharge.is_some()
                || model.first_noise().is_some()
                || model.steps().any(|step| step.power.range().0 < 0.0);
            can_pass_greatest &= model.can_feed();
            [
                if can_drain { reserve } else { initial.clone() },
                if model.can_feed() {
                    storage.capacity
                } else {
                    initial
                },
            ]
        }
        StorageKind::Custom => {
            let bounds = storage
                .variables
                .into_iter()
                .find_map(|variable| variable.bounds);
            bounds.expect("a variable is bounded")
        }
    };
    ReachableCharges {
        least: least.range().0,
        greatest: greatest.range().1,
        can_pass_greatest,
        tolerance: typical.tie(),
    }
}

fn why_never(comparison: &Comparison, charges: ReachableCharges, latest: f64) -> Option<String> {
    let Comparison {
        subject,
        relation,
        threshold,
        span: _,
    } = comparison;
    let (lowest, highest) = threshold.range();

    match subject {
        Subject::Charge | Subject::ChargeOf(_) if relation.is_downward() => {
            (highest < charges.least - charges.tolerance).then(|| {
                format!(
                    "the charge never falls below {}",
                    Unit::show_energy(charges.least)
                )
            })
        }
        Subject::Charge | Subject::ChargeOf(_) => {
            let must_pass = relation.is_strict() && !charges.can_pass_greatest;
            let slack = if must_pass {
                -charges.tolerance
            } else {
                charges.tolerance
            };
            (lowest > charges.greatest + slack).then(|| {
                format!(
                    "the charge never rises above {}",
                    Unit::show_energy(charges.greatest)
                )
            })
        }
        Subject::Time if relation.is_downward() => {
            (highest < 0.0).then(|| "the time starts at 0".to_owned())
        }
        Subject::Time => {
            (lowest > latest).then(|| format!("the mission ends after {}", Unit::show_time(latest)))
        }
        // Comparing two parameters is a way to switch a part of the model off.
        Subject::Value(value) if value.fixed().is_some() && threshold.fixed().is_some() => None,
        Subject::Value(value) => {
            let (least, greatest) = value.range();
            let is_out_of_reach = if relation.is_downward() {
                least > highest
            } else {
                greatest < lowest
            };
            is_out_of_reach.then(|| "the ranges of its two sides do not meet".to_owned())
        }
    }
}
