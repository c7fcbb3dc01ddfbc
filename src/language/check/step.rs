//! Checks a step's power and duration.

use super::distribution::{Sample, extremum};
use super::noise::is_noise;
use super::scope::{Aliased, Scope};
use super::series::Usage;
use crate::diagnostic::Span;
use crate::digits::rounded;
use crate::language::syntax::{Demand, Expression, Form};
use crate::language::units::Dimension;
use crate::model::{Distribution, Family, Formula, Source, Value};

/// A `normal` is folded without a warning if at most this share of it is negative.
const MAX_SILENT_FOLD: f64 = 0.01;

/// Which way a power goes whose value is written without a sign.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Direction {
    Draw,
    Feed,
}

impl<'a> Scope<'a> {
    /// Where a step's whole power or duration comes from, and whether a distribution there stands
    /// under a minus sign.
    fn whole(
        &mut self,
        expression: &'a Expression,
        dimension: Dimension,
    ) -> Option<(Source, bool)> {
        let found = self.unalias(expression);
        if let Some(whole) = self.whole_beside_noises(&found, expression.span) {
            return whole;
        }
        let call = match &found.expression.form {
            Form::Call(call) if extremum(call).is_none() && !is_noise(call) => call,
            _ => {
                let formula = self.without_noise(expression, dimension)?;
                return Some((Source::Formula(formula), false));
            }
        };

        let check = |scope: &mut Self| scope.sample(call, found.expression.span, Some(dimension));
        let Sample { source, .. } = match found.param {
            Some(name) => self.within_param(name, expression.span, check),
            None => check(self),
        }?;
        Some((source, found.is_negated))
    }

    /// The same for a power that is one term and noises, or `None` for any other.
    fn whole_beside_noises(
        &mut self,
        found: &Aliased<'a>,
        span: Span,
    ) -> Option<Option<(Source, bool)>> {
        let check = |scope: &mut Self| {
            let (term, noises) = scope.beside_noises(found.expression)?;
            let mut is_valid = true;
            for noise in noises {
                is_valid &= scope.without_noise(noise, Dimension::POWER).is_some();
            }
            Some(
                is_valid
                    .then(|| scope.whole(term, Dimension::POWER))
                    .flatten(),
            )
        };
        let whole = match found.param {
            Some(name) => self.within_param(name, span, check),
            None => check(self),
        }?;

        Some(whole.map(|(source, is_negated)| match source {
            Source::Formula(formula) if found.is_negated => (Source::Formula(-formula), is_negated),
            _ => (source, is_negated != found.is_negated),
        }))
    }

    fn step_value(&mut self, source: Source, span: Span) -> Option<Value> {
        match source {
            Source::Sample(distribution) => Some(Value::Sample(distribution)),
            Source::Formula(formula) => Some(formula.into()),
            Source::Compound(..) => self.bind(source, None, span).map(Value::from),
        }
    }

    /// A value that is never negative. A whole `normal` is folded, and a formula is cut at 0. A
    /// value that is plainly negative is an error with `message` and `help`. Only a power that
    /// changes with a series keeps its sign.
    fn magnitude(
        &mut self,
        expression: &'a Expression,
        dimension: Dimension,
        message: &str,
        help: &str,
    ) -> Option<Value> {
        let span = expression.span;
        let (source, is_negated) = self.whole(expression, dimension)?;
        let source = match source {
            Source::Sample(normal @ Distribution::Normal { mean, sd })
                if mean >= 0.0 && !is_negated =>
            {
                self.warn_of_folding(normal.cdf(0.0), span);
                Source::Sample(Distribution::FoldedNormal { mean, sd })
            }
            Source::Compound(Family::Normal, arguments) if arguments[0].typical() >= 0.0 => {
                Source::Compound(Family::FoldedNormal, arguments)
            }
            other => other,
        };
        if !is_negated && self.assume_positive_samples(&source, span) {
            return self.step_value(source, span);
        }

        match self.step_value(source, span)? {
            Value::Formula(formula) if self.series.first_in(&formula).is_some() => {
                Some(formula.into())
            }
            Value::Formula(formula) if !is_negated && formula.range().1 > 0.0 => {
                // Cutting `-300 W * wind` would remove the load.
                if self.is_nearly_always_negative(&formula) {
                    return self.fail(span, message, help);
                }

                let what = if dimension == Dimension::TIME {
                    "this duration"
                } else {
                    "this power"
                };
                Some(self.at_least(formula, 0.0, what, span).into())
            }
            value if !is_negated && value.range().0 >= 0.0 => Some(value),
            _ => self.fail(span, message, help),
        }
    }

    /// Whether it is a distribution in parameters, whose samples are then assumed to be as they are
    /// now: never negative.
    fn assume_positive_samples(&mut self, source: &Source, span: Span) -> bool {
        let Source::Compound(family, arguments) = source else {
            return false;
        };
        if !arguments.iter().all(Formula::is_constant)
            || !arguments.iter().any(Formula::is_parametric)
        {
            return false;
        }

        let lowest = match family {
            Family::Empirical => &arguments[..],
            _ => &arguments[..1],
        };
        for value in lowest.iter().filter(|value| value.typical() >= 0.0) {
            self.at_least(value.clone(), 0.0, "this value", span);
        }
        true
    }

    fn warn_of_folding(&mut self, negative_share: f64, span: Span) {
        if negative_share > MAX_SILENT_FOLD {
            let percent = rounded(100.0 * negative_share, 2);
            let message = format!("{percent} % of this normal is negative, and is folded");
            let help = "write `folded_normal` if that is meant, or use `lognormal` or `gamma`";
            self.warn(span, message, help);
        }
    }

    pub fn duration(&mut self, expression: &'a Expression) -> Option<Value> {
        let message = "a duration cannot be negative";
        let help = "use values of 0 or more";
        self.magnitude(expression, Dimension::TIME, message, help)
    }

    /// The power into the storage, so that negative drains.
    pub fn power(&mut self, demand: &'a Demand) -> Option<Value> {
        self.with_usage(Usage::Changing, |scope| match demand {
            Demand::Idle => Some(Value::Number(0.0)),
            Demand::Signed(expression) => scope.signed_power(expression),
            Demand::Draw(expression) => scope.directed_power(expression, Direction::Draw),
            Demand::Feed(expression) => scope.directed_power(expression, Direction::Feed),
        })
    }

    fn signed_power(&mut self, expression: &'a Expression) -> Option<Value> {
        let (source, is_negated) = self.whole(expression, Dimension::POWER)?;
        if matches!(source, Source::Sample(Distribution::FoldedNormal { mean, .. }) if mean < 0.0) {
            let message = "a folded normal is never negative, so this step would feed";
            let help =
                "to drain, write `-folded_normal(...)` with a positive mean, or `normal(...)`";
            return self.fail(expression.span, message, help);
        }
        Some(signed(
            self.step_value(source, expression.span)?,
            is_negated,
        ))
    }

    fn directed_power(
        &mut self,
        expression: &'a Expression,
        direction: Direction,
    ) -> Option<Value> {
        let (message, help) = match direction {
            Direction::Draw => (
                "`draw` takes a positive power",
                "drop the minus sign, or use `feed` for the other direction; a pair `(P, D)` \
                 takes either sign",
            ),
            Direction::Feed => (
                "`feed` takes a positive power",
                "drop the minus sign, or use `draw` for the other direction; a pair `(P, D)` \
                 takes either sign",
            ),
        };
        let magnitude = self.magnitude(expression, Dimension::POWER, message, help)?;
        let is_draw = direction == Direction::Draw;
        if let Value::Formula(power) = &magnitude {
            self.warn_of_direction(power, is_draw, expression.span);
        }
        Some(signed(magnitude, is_draw))
    }
}

fn signed(value: Value, is_negated: bool) -> Value {
    if is_negated { -value } else { value }
}
