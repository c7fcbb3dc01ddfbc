//! Notices `exp(x)` where it reads as the function e^x, though it is the exponential distribution.

use std::collections::HashMap;

use super::quantity::Quantity;
use super::scope::Scope;
use crate::diagnostic::Span;
use crate::digits::short;
use crate::language::syntax::{Call, Expression, Form, Operator};
use crate::language::units::Dimension;
use crate::model::{Distribution, Formula, Source};

/// An `exp` whose argument has neither a name nor a unit.
#[derive(Clone, Copy)]
struct BareExp {
    span: Span,
    /// `None` if it is random.
    argument: Option<f64>,
    /// The argument is arithmetic on names, as an exponent usually is and a rate is not.
    is_computed: bool,
    /// It has been multiplied or divided.
    is_factor: bool,
    /// The index of its own sample's symbol.
    origin: usize,
}

/// For the index of each symbol whose value comes from a [`BareExp`], the first such.
#[derive(Default)]
pub struct BareExps(HashMap<usize, BareExp>);

impl BareExps {
    fn first_in(&self, formula: &Formula) -> Option<BareExp> {
        if self.0.is_empty() {
            return None;
        }
        let mut first = None;
        formula.for_each_symbol(&mut |symbol| {
            if !symbol.is_parameter {
                first = first.or(self.0.get(&symbol.index).copied());
            }
        });
        first
    }

    /// Follows an `exp` into the symbol with this `index`, as in `let factor = 1 + exp(x)`.
    pub fn pass_on(&mut self, source: &Source, index: usize) {
        if let Source::Formula(formula) = source
            && let Some(exp) = self.first_in(formula)
        {
            self.0.insert(index, exp);
        }
    }
}

/// The argument of a call that is written just as the function e^x would be.
fn exponent_of(call: &Call) -> Option<&Expression> {
    match &call.arguments[..] {
        [(None, argument)] if call.name.text.eq_ignore_ascii_case("exp") => Some(argument),
        _ => None,
    }
}

/// What to write if e^x is meant. The `exponent` is `None` if it is random.
fn function_help(exponent: Option<f64>) -> String {
    match exponent.filter(|exponent| exponent.exp().is_finite()) {
        Some(exponent) => format!(
            "for e^{}, write its value, {}",
            short(exponent),
            short(exponent.exp())
        ),
        None => "for e^x, write its value, or `lognormal` if x is normal".to_owned(),
    }
}

impl Scope<'_> {
    /// Fails for an `exp` whose bare `argument` suits e^x, but is no rate.
    pub fn refuse_negative_exponent(
        &mut self,
        call: &Call,
        argument: &Formula,
        span: Span,
    ) -> Option<()> {
        if exponent_of(call).is_none() || argument.typical() > 0.0 {
            return Some(());
        }
        let message = "`rate` must be above 0: `exp` is the exponential distribution, not e^x";
        let help = format!(
            "{}; the distribution is `exp(rate)` or `exp(mean = 4 h)`",
            function_help(argument.fixed())
        );
        self.fail(span, message, help)
    }

    /// Remembers the `sample` of a call, if that is an `exp` which could be taken for e^x.
    pub fn note_bare_exp(&mut self, call: &Call, sample: &Quantity, span: Span) {
        let (Some(exponent), Formula::Symbol(symbol)) = (exponent_of(call), &sample.value) else {
            return;
        };
        if sample.has_unit || symbol.is_parameter {
            return;
        }

        let argument = match self.bindings.sources[symbol.index] {
            Source::Sample(Distribution::Exponential { rate }) => Some(rate),
            _ => None,
        };
        let exp = BareExp {
            span,
            argument,
            is_computed: !matches!(exponent.form, Form::Name(_)) && has_name(exponent),
            is_factor: false,
            origin: symbol.index,
        };
        self.bare_exps.0.insert(symbol.index, exp);
    }

    /// Warns if an operand of a product or a quotient comes from such an `exp`.
    pub fn warn_of_exp_as_factor(&mut self, left: &Quantity, operator: Operator, right: &Quantity) {
        if matches!(operator, Operator::Add | Operator::Subtract) {
            return;
        }

        for (factor, other) in [(left, right), (right, left)] {
            let exp = self.bare_exps.first_in(&factor.value);
            let Some(exp) = exp.filter(|_| !factor.has_unit) else {
                continue;
            };

            if other.has_unit || exp.is_computed {
                self.warn_of_exp(exp);
            } else if let Some(original) = self.bare_exps.0.get_mut(&exp.origin) {
                // It may be a duration in bare hours, as in `2 * exp(0.5)`. Its use will tell.
                original.is_factor = true;
            }
        }
    }

    /// Warns if a bare value that has such a factor is used as anything but a time.
    pub fn warn_of_exp_in_use(&mut self, value: &Quantity, wanted: Dimension) {
        let exp = self.bare_exps.first_in(&value.value);
        let original = exp.map(|exp| self.bare_exps.0[&exp.origin]);
        if let Some(exp) =
            original.filter(|exp| exp.is_factor && wanted != Dimension::TIME && !value.has_unit)
        {
            self.warn_of_exp(exp);
        }
    }

    fn warn_of_exp(&mut self, exp: BareExp) {
        let message = "`exp` is the exponential distribution, not e^x, so this factor is random";
        let help = format!(
            "{}; for the distribution, name its argument: `exp(rate = ...)`",
            function_help(exp.argument)
        );
        self.warn(exp.span, message, help);
    }
}

fn has_name(expression: &Expression) -> bool {
    match &expression.form {
        Form::Number(_) => false,
        Form::Name(_) | Form::Call(_) => true,
        Form::Negated(inner) | Form::WithUnits(inner, _) => has_name(inner),
        Form::Chain(first, rest) => {
            has_name(first) || rest.iter().any(|(_, operand)| has_name(operand))
        }
    }
}
