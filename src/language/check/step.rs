//! Checks a step's power and duration.

use super::scope::Scope;
use crate::diagnostic::Span;
use crate::digits::rounded;
use crate::language::syntax::{Demand, Expression, Form};
use crate::language::units::Dimension;
use crate::model::{Distribution, Value};

/// A `normal` is folded without a warning if at most this share of it is negative.
const MAX_SILENT_FOLD: f64 = 0.01;

/// Which way a power goes whose value is written without a sign.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Direction {
    Draw,
    Feed,
}

impl<'a> Scope<'a> {
    /// A fixed value or a distribution, and whether the latter stands under a minus sign.
    fn sample(
        &mut self,
        expression: &'a Expression,
        dimension: Dimension,
    ) -> Option<(Distribution, bool)> {
        let (inner, negated) = self.unalias(expression);
        if let Form::Call(call) = &inner.form {
            return Some((self.distribution(call, inner.span, dimension)?, negated));
        }

        // Adding zero turns -0 into 0.
        let value = self.number(expression, dimension)? + 0.0;
        Some((Distribution::Fixed(value), false))
    }

    /// A sample that is never negative, for which a `normal` is folded. Any other negative one is
    /// an error with `message` and `help`.
    fn magnitude(
        &mut self,
        expression: &'a Expression,
        dimension: Dimension,
        message: &str,
        help: &str,
    ) -> Option<Distribution> {
        let (distribution, negated) = self.sample(expression, dimension)?;
        match distribution {
            Distribution::Normal { mean, sd } if !negated && mean >= 0.0 => {
                self.warn_of_folding(distribution.cdf(0.0), expression.span);
                Some(Distribution::FoldedNormal { mean, sd })
            }
            _ if !negated && distribution.support().0 >= 0.0 => Some(distribution),
            _ => self.fail(expression.span, message, help),
        }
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
            .map(Value::from)
    }

    /// The power into the storage, so that negative drains.
    pub fn power(&mut self, demand: &'a Demand) -> Option<Value> {
        match demand {
            Demand::Idle => Some(Value::Number(0.0)),
            Demand::Signed(expression) => self.signed_power(expression),
            Demand::Draw(expression) => self.directed_power(expression, Direction::Draw),
            Demand::Feed(expression) => self.directed_power(expression, Direction::Feed),
        }
    }

    fn signed_power(&mut self, expression: &'a Expression) -> Option<Value> {
        let (distribution, negated) = self.sample(expression, Dimension::POWER)?;
        if matches!(distribution, Distribution::FoldedNormal { mean, .. } if mean < 0.0) {
            let message = "a folded normal is never negative, so this step would feed";
            let help =
                "to drain, write `-folded_normal(...)` with a positive mean, or `normal(...)`";
            return self.fail(expression.span, message, help);
        }
        Some(signed(distribution, negated))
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
        Some(signed(magnitude, direction == Direction::Draw))
    }
}

fn signed(distribution: Distribution, is_negated: bool) -> Value {
    let value = Value::from(distribution);
    if is_negated { -value } else { value }
}
