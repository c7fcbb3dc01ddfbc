//! Checks `noise(sd, over)`.
//!
//! Each noise in a power is an unknown of an affine form, whose slope is its standard deviation. So
//! it can be added and scaled, and nothing else.

use super::quantity::Quantity;
use super::scope::Scope;
use super::series::Usage;
use super::storage::Fields;
use crate::diagnostic::Span;
use crate::language::syntax::{Call, Expression, Form, Operator};
use crate::language::units::Dimension;
use crate::model::{Formula, Model, Noise, StorageKind, WhenFull};

/// Parameters that use each other twice double their noises at each level.
const MAX_NOISES_IN_A_POWER: usize = 100;
/// The search for terms that are only noise looks at this many parts of an expression.
const MAX_PARTS_SEARCHED: usize = 200;

const ARGUMENTS: [&str; 2] = ["sd", "over"];
const USAGE: &str = "write `noise(10 W, 1 h)` for a noise whose mean over 1 h has a standard \
                     deviation of 10 W";
pub const NOISE_PLACE_HELP: &str = "add it to a step's power, like `draw 30 W + noise(10 W, 1 h)`; \
                                    a factor may scale it, and a `param` may name it";

#[derive(Default)]
pub struct Noises {
    /// The expression that is being evaluated is a term of a power.
    pub is_allowed: bool,
    /// Those of the current power, each with an `sd` of 0 until the power is complete.
    pub terms: Vec<Noise>,
    /// Where the first noise of any step is written.
    first: Option<Span>,
}

pub fn is_noise(call: &Call) -> bool {
    call.name.text.eq_ignore_ascii_case("noise")
}

impl<'a> Scope<'a> {
    /// Checks a power, and gives its noises too.
    pub fn with_noises<T>(&mut self, check: impl FnOnce(&mut Self) -> T) -> (T, Vec<Noise>) {
        let result = self.allowing_noise(true, check);
        let mut noises = std::mem::take(&mut self.noises.terms);

        let first = noises.first().map(|noise| noise.span);
        self.noises.first = self.noises.first.or(first);
        noises.retain(|noise| noise.sd.fixed() != Some(0.0));
        (result, noises)
    }

    pub fn allowing_noise<T>(&mut self, is_allowed: bool, check: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.noises.is_allowed, is_allowed);
        let result = check(self);
        self.noises.is_allowed = outer;
        result
    }

    /// Evaluates a parameter for its mistakes alone. A power may use it, so it may have noise.
    pub fn check_param(&mut self, name: &'a str, span: Span) {
        self.allowing_noise(true, |scope| scope.name(name, span));
        self.noises.terms.clear();
    }

    /// The value of a call of `noise`.
    pub fn noise(&mut self, call: &'a Call, span: Span) -> Option<Quantity> {
        if !self.noises.is_allowed {
            let used_at = self.bindings.in_param.map_or(span, |(_, used_at)| used_at);
            let message = "white noise has no value at an instant, so it can only be a term of a \
                           power";
            return self.fail(used_at, message, NOISE_PLACE_HELP);
        }
        if self.noises.terms.len() >= MAX_NOISES_IN_A_POWER {
            let message = format!("a power has more than {MAX_NOISES_IN_A_POWER} noises");
            let help = "write them as one: over the same time, the squares of their `sd` add up";
            return self.fail(span, message, help);
        }

        let [sd, over] = self.noise_arguments(call, span)?;
        let (sd, over) = self.allowing_noise(false, |scope| {
            let sd = scope.noise_size(sd);
            let over = scope.with_usage(Usage::Fixed, |scope| {
                scope.positive("over", over, Dimension::TIME)
            });
            sd.zip(over)
        })?;

        let mut slopes = vec![Formula::default(); self.noises.terms.len()];
        slopes.push(sd.value);
        self.noises.terms.push(Noise {
            sd: Formula::default(),
            over,
            span,
        });
        Some(Quantity {
            value: Formula::default(),
            slopes,
            ..sd
        })
    }

    fn noise_size(&mut self, expression: &'a Expression) -> Option<Quantity> {
        let sd = self.evaluate(expression)?;
        if self.series.first_in(&sd.value).is_some() {
            return Some(sd);
        }
        if sd.value.typical() < 0.0 {
            return self.fail(expression.span, "`sd` must not be negative", USAGE);
        }
        let value = self.at_least(sd.value.clone(), 0.0, "`sd`", expression.span);
        Some(Quantity { value, ..sd })
    }

    /// Matches positional and named arguments to [`ARGUMENTS`].
    fn noise_arguments(&mut self, call: &'a Call, span: Span) -> Option<[&'a Expression; 2]> {
        let given = call.arguments.len();
        if given != ARGUMENTS.len() {
            let message = format!("`noise` takes 2 arguments, `sd` and `over`, not {given}");
            return self.fail(span, message, USAGE);
        }

        let mut slots = [None; 2];
        for (position, (label, value)) in call.arguments.iter().enumerate() {
            let mut slot = position;
            if let Some(label) = label {
                let is_named = |name: &&str| name.eq_ignore_ascii_case(&label.text);
                let Some(named) = ARGUMENTS.iter().position(is_named) else {
                    let message = format!("`noise` has no argument `{}`", label.text);
                    return self.fail(label.span, message, "its arguments are `sd` and `over`");
                };
                slot = named;
            }
            if slots[slot].replace(value).is_some() {
                let message = format!("`{}` is given twice", ARGUMENTS[slot]);
                return self.fail(value.span, message, USAGE);
            }
        }
        Some([slots[0]?, slots[1]?])
    }

    /// The value of a power or a duration without its noises, whose sizes it records.
    pub fn without_noise(
        &mut self,
        expression: &'a Expression,
        dimension: Dimension,
    ) -> Option<Formula> {
        let quantity = self.evaluate(expression)?;
        let quantity = self.convert(quantity, dimension, expression.span)?;

        for (noise, slope) in self.noises.terms.iter_mut().zip(quantity.slopes) {
            let sd = noise.sd.clone() + slope;
            noise.sd = sd.fixed().map_or(sd, |sd| sd.abs().into());
        }
        Some(quantity.value)
    }

    /// For a sum of one term and noises: that term, and the noises. The term then means what it
    /// would mean alone, so that a `normal` is still folded.
    pub fn beside_noises(
        &self,
        expression: &'a Expression,
    ) -> Option<(&'a Expression, Vec<&'a Expression>)> {
        let Form::Chain(first, rest) = &expression.form else {
            return None;
        };
        if !self.noises.is_allowed || !is_sum(rest) {
            return None;
        }

        let mut budget = MAX_PARTS_SEARCHED;
        let rest = rest.iter().map(|(operator, term)| (*operator, term));
        let terms = [(Operator::Add, &**first)].into_iter().chain(rest);
        let (noises, others): (Vec<_>, Vec<_>) =
            terms.partition(|(_, term)| self.is_only_noise(term, &mut budget));
        match others[..] {
            [(Operator::Add, other)] => {
                Some((other, noises.into_iter().map(|(_, term)| term).collect()))
            }
            _ => None,
        }
    }

    fn is_only_noise(&self, expression: &'a Expression, budget: &mut usize) -> bool {
        if *budget == 0 {
            return false;
        }
        *budget -= 1;

        let found = self.unalias(expression);
        match &found.expression.form {
            Form::Call(call) => is_noise(call),
            Form::Chain(first, rest) => {
                let mut parts = rest.iter().map(|(_, part)| part).chain([&**first]);
                if is_sum(rest) {
                    parts.all(|part| self.is_only_noise(part, budget))
                } else {
                    parts.any(|part| self.is_only_noise(part, budget))
                }
            }
            _ => false,
        }
    }

    /// Checks what noise demands of the storage.
    pub fn check_noisy_storage(&mut self, model: &Model, fields: &[(Fields, Option<Formula>)]) {
        let Some(span) = self.noises.first else {
            return;
        };
        if model.bank.is_some() {
            let message = "white noise cannot be combined with several storages";
            let help = "use one storage, or draw the power anew in short steps, like \
                        `repeat 6 { (normal(-30 W, 10 W), 1 h) }`";
            return self.error(span, message, help);
        }

        let storage = &model.storage;
        let (StorageKind::Linear { initial, reserve }
        | StorageKind::Kibam {
            initial, reserve, ..
        }) = storage.kind
        else {
            return;
        };
        if !fields
            .iter()
            .all(|(fields, _)| fields.contains_key("when_full"))
        {
            let message = "noise can raise the charge, so the storage must state `when_full`";
            let help = "add `when_full = clamp` to discard the surplus, or `when_full = error` to \
                        count overcharging as a failure";
            return self.error(span, message, help);
        }

        let begins_with_noise = model.devices.iter().any(|device| {
            let first = device.steps().next();
            first.is_some_and(|step| !step.noises.is_empty())
        });
        if begins_with_noise && storage.when_full == WhenFull::Error && initial >= storage.capacity
        {
            let message = "the battery starts full, so this noise overcharges it at once";
            self.warn(
                span,
                message,
                "set a lower `initial`, or `when_full = clamp`",
            );
        } else if begins_with_noise && initial <= reserve {
            let message = "the battery starts empty, so this noise depletes it at once";
            self.warn(span, message, "set a higher `initial`");
        }
    }
}

fn is_sum(rest: &[(Operator, Expression)]) -> bool {
    matches!(rest.first(), Some((Operator::Add | Operator::Subtract, _)))
}
