//! Checks a step's power and duration.

use super::scope::Scope;
use crate::digits::rounded;
use crate::language::syntax::{Demand, Expression, Form};
use crate::language::units::Dimension;
use crate::model::{Distribution, Value};

impl<'a> Scope<'a> {
    /// A fixed value or a distribution, and whether the latter stands under a minus sign.
    fn sample(
        &mut self,
        expression: &'a Expression,
        dimension: Dimension,
    ) -> Option<(Distribution, bool)> {
        let (inner, negated) = self.unalias(expression);
        match &inner.form {
            Form::Call(call) => Some((self.distribution(call, inner.span, dimension)?, negated)),
            _ => Some((
                Distribution::Fixed(self.number(expression, dimension)? + 0.0),
                false,
            )),
        }
    }

    /// Folds a `normal`. The inner value is `None` where the sample is plainly negative.
    fn magnitude(
        &mut self,
        expression: &'a Expression,
        dimension: Dimension,
    ) -> Option<Option<Distribution>> {
        let (distribution, negated) = self.sample(expression, dimension)?;
        Some(match distribution {
            _ if negated => None,
            Distribution::Normal { mean, sd } if mean >= 0.0 => {
                let folded = distribution.cdf(0.0);
                if folded > 0.01 {
                    let message = format!(
                        "{} % of this normal is negative, and is folded",
                        rounded(100.0 * folded, 2)
                    );
                    self.warn(
                        expression.span,
                        message,
                        "write `folded_normal` if that is meant, or use `lognormal` or `gamma`",
                    );
                }
                Some(Distribution::FoldedNormal { mean, sd })
            }
            _ => (distribution.support().0 >= 0.0).then_some(distribution),
        })
    }

    pub fn duration(&mut self, expression: &'a Expression) -> Option<Value> {
        self.magnitude(expression, Dimension::TIME)?
            .map(Value::from)
            .or_else(|| {
                self.fail(
                    expression.span,
                    "a duration cannot be negative",
                    "use values of 0 or more",
                )
            })
    }

    pub fn power(&mut self, demand: &'a Demand) -> Option<Value> {
        let (expression, keyword, other) = match demand {
            Demand::Idle => return Some(Value::Number(0.0)),
            Demand::Signed(expression) => {
                let (distribution, negated) = self.sample(expression, Dimension::POWER)?;
                if matches!(distribution, Distribution::FoldedNormal { mean, .. } if mean < 0.0) {
                    let help = "to drain, write `-folded_normal(...)` with a positive mean, or `normal(...)`";
                    return self.fail(
                        expression.span,
                        "a folded normal is never negative, so this step would feed",
                        help,
                    );
                }
                return Some(signed(distribution, negated));
            }
            Demand::Draw(expression) => (expression, "draw", "feed"),
            Demand::Feed(expression) => (expression, "feed", "draw"),
        };
        match self.magnitude(expression, Dimension::POWER)? {
            Some(distribution) => Some(signed(distribution, keyword == "draw")),
            None => self.fail(
                expression.span,
                format!("`{keyword}` takes a positive power"),
                format!(
                    "drop the minus sign, or use `{other}` for the other direction; a pair `(P, D)` takes either sign"
                ),
            ),
        }
    }
}

fn signed(distribution: Distribution, is_negated: bool) -> Value {
    let value = Value::from(distribution);
    if is_negated { -value } else { value }
}
