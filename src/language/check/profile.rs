//! Checks a device's steps and repeats.

use super::scope::Scope;
use crate::diagnostic::Span;
use crate::language::syntax::{self, Demand, Expression, Form, StepsBlock};
use crate::language::units::Dimension;
use crate::model::{Count, Device, Distribution, Item, Power, Repeat, Step};
use crate::stats::digits::{exact, rounded};

const MAX_REPEAT: f64 = 1e15;

impl<'a> Scope<'a> {
    pub fn device(&mut self, block: &'a StepsBlock, has_horizon: bool) -> Option<Device> {
        let name = &block.name;
        if name.text.trim().is_empty()
            || name.text.chars().count() > 200
            || name.text.contains(char::is_control)
        {
            return self.fail(
                name.span,
                "a device's name must be one line of 1 to 200 characters",
                "call it `fridge`, say",
            );
        }
        let items = self.items(&block.items, name.span, has_horizon)?;
        let device = Device {
            name: name.text.clone(),
            items,
            random_start: None,
            span: name.span,
        };
        match &block.starts[..] {
            [] => Some(device),
            [start] if start.text.eq_ignore_ascii_case("random") => {
                self.start_at_random(device, start.span, has_horizon)
            }
            [start] => self.fail(
                start.span,
                format!("unknown start `{}`", start.text),
                "write `start = random`, or leave it out to start with the first step",
            ),
            [_, second, ..] => {
                self.fail(second.span, "`start` is given twice", "keep one of the two")
            }
        }
    }

    /// The device with its steps as one endless cycle.
    fn start_at_random(
        &mut self,
        mut device: Device,
        span: Span,
        has_horizon: bool,
    ) -> Option<Device> {
        if !has_horizon {
            return self.missing(
                span,
                "`start = random` needs a horizon",
                "say when the mission ends, like `horizon 24 h`",
            );
        }
        if let Some(step) = device.steps().find(|step| step.duration.fixed().is_none()) {
            let help = "give this step a fixed duration, or replace `start = random` by a first step of random length";
            return self.fail(step.span, "`start = random` needs fixed durations", help);
        }
        match device.endless_repeat() {
            Some(_) if device.items.len() == 1 => {}
            Some(repeat) => {
                let help =
                    "move the steps before this `repeat forever` into it, or into another device";
                return self.fail(
                    repeat.span,
                    "with `start = random`, all steps must repeat",
                    help,
                );
            }
            None if !device.items.iter().any(takes_time) => {
                return self.fail(
                    span,
                    "these steps take no time to start in",
                    "give a step a duration above 0",
                );
            }
            None => {
                device.items = vec![Item::Repeat(Repeat {
                    count: Count::Forever,
                    body: device.items,
                    span,
                })]
            }
        }
        Some(Device {
            random_start: Some(span),
            ..device
        })
    }

    fn items(
        &mut self,
        items: &'a [syntax::Item],
        owner: Span,
        has_horizon: bool,
    ) -> Option<Vec<Item>> {
        if items.is_empty() {
            return self.missing(
                owner,
                "this block has no steps",
                "add one, like `draw 20 W for 2 h`",
            );
        }
        let mut checked = Vec::with_capacity(items.len());
        for item in items {
            let (syntax::Item::Step { span, .. } | syntax::Item::Repeat { span, .. }) = *item;
            if checked.last().is_some_and(is_endless) {
                return self.fail(
                    span,
                    "this is never reached",
                    "nothing can follow `repeat forever`: move it up",
                );
            }
            checked.extend(match item {
                syntax::Item::Step {
                    demand, duration, ..
                } => {
                    let (power, duration) = (self.power(demand), self.duration(duration));
                    power.zip(duration).map(|(power, duration)| {
                        Item::Step(Step {
                            power,
                            duration,
                            span,
                        })
                    })
                }
                syntax::Item::Repeat { count, body, .. } => {
                    self.repeat(count.as_ref(), body, span, has_horizon)
                }
            });
        }
        (checked.len() == items.len()).then_some(checked)
    }

    fn repeat(
        &mut self,
        count: Option<&'a Expression>,
        body: &'a [syntax::Item],
        span: Span,
        has_horizon: bool,
    ) -> Option<Item> {
        let count = match count {
            Some(count) => self.count(count),
            None if has_horizon => Some(Count::Forever),
            None => self.missing(
                span,
                "`repeat forever` needs a horizon",
                "say when the mission ends, like `horizon 72 h`",
            ),
        };
        let (body, count) = (self.items(body, span, has_horizon)?, count?);
        if body.last().is_some_and(is_endless) {
            return self.fail(
                span,
                "this never gets to a second round",
                "it holds a `repeat forever`: remove one of the two",
            );
        }
        if count == Count::Forever && !body.iter().any(takes_time) {
            return self.fail(
                span,
                "this loop takes no time, so it never reaches the horizon",
                "give a step a duration above 0",
            );
        }
        Some(Item::Repeat(Repeat { count, body, span }))
    }

    fn count(&mut self, expression: &'a Expression) -> Option<Count> {
        let count = self.number(expression, Dimension::NONE)?;
        // `1 d / 10 min` is whole up to rounding.
        if (1.0..=MAX_REPEAT).contains(&count.round())
            && (count - count.round()).abs() <= 1e-15 * count + 1e-9
        {
            return Some(Count::Times(count.round() as u64));
        }
        let help = format!(
            "the count is a whole number from 1 to {MAX_REPEAT:e}, or `forever` with a horizon"
        );
        self.fail(
            expression.span,
            format!("cannot repeat {} times", exact(count)),
            help,
        )
    }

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

    fn duration(&mut self, expression: &'a Expression) -> Option<Distribution> {
        self.magnitude(expression, Dimension::TIME)?.or_else(|| {
            self.fail(
                expression.span,
                "a duration cannot be negative",
                "use values of 0 or more",
            )
        })
    }

    fn power(&mut self, demand: &'a Demand) -> Option<Power> {
        let (expression, keyword, other) = match demand {
            Demand::Idle => return Some(Power::new(Distribution::Fixed(0.0), false)),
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
                return Some(Power::new(distribution, negated));
            }
            Demand::Draw(expression) => (expression, "draw", "feed"),
            Demand::Feed(expression) => (expression, "feed", "draw"),
        };
        match self.magnitude(expression, Dimension::POWER)? {
            Some(distribution) => Some(Power::new(distribution, keyword == "draw")),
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

fn is_endless(item: &Item) -> bool {
    matches!(
        item,
        Item::Repeat(Repeat {
            count: Count::Forever,
            ..
        })
    )
}

fn takes_time(item: &Item) -> bool {
    match item {
        Item::Step(step) => step.duration.mean() > 0.0,
        Item::Repeat(repeat) => repeat.body.iter().any(takes_time),
    }
}
