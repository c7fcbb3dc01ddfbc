//! A plain device: a list of steps and repeats.

use crate::diagnostic::Span;
use crate::model::{Count, Distribution};

/// Invariants: `items` and every repeat's body are not empty; a `repeat forever` takes time on
/// average, and nothing comes after it. With a random start, `items` is one `repeat forever` whose
/// durations are all fixed.
#[derive(Clone, Debug)]
pub struct Device {
    pub name: String,
    pub items: Vec<Item>,
    /// Where the device is told to begin at a uniformly random moment of its cycle.
    pub random_start: Option<Span>,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum Item {
    Step(Step),
    Repeat(Repeat),
}

#[derive(Clone, Debug)]
pub struct Step {
    pub power: Power,
    /// Never negative.
    pub duration: Distribution,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct Repeat {
    pub count: Count,
    pub body: Vec<Item>,
    pub span: Span,
}

/// Power into the storage, so that negative drains. It is sampled once, when its step starts.
#[derive(Clone, Debug, PartialEq)]
pub struct Power {
    pub distribution: Distribution,
    /// The power is minus the sample. Never set for a fixed value, which carries its own sign.
    pub negated: bool,
}

impl Power {
    pub fn new(distribution: Distribution, negated: bool) -> Self {
        match distribution {
            // Adding zero turns -0 into 0, so that all idle steps are equal bit for bit.
            Distribution::Fixed(value) => Self {
                distribution: Distribution::Fixed(if negated { -value } else { value } + 0.0),
                negated: false,
            },
            distribution => Self {
                distribution,
                negated,
            },
        }
    }

    pub fn fixed(&self) -> Option<f64> {
        self.distribution.fixed()
    }

    pub fn sign(&self) -> f64 {
        if self.negated { -1.0 } else { 1.0 }
    }

    /// The least and greatest value, which may be infinite.
    pub fn range(&self) -> (f64, f64) {
        let (low, high) = self.distribution.support();
        if self.negated {
            (-high, -low)
        } else {
            (low, high)
        }
    }
}

impl Device {
    /// Every step as written, with repeats left rolled up.
    pub fn steps(&self) -> impl Iterator<Item = &Step> {
        self.weighted_steps().into_iter().map(|(step, _)| step)
    }

    /// Every step as written, with how often it runs. A `repeat forever` counts as one round.
    pub fn weighted_steps(&self) -> Vec<(&Step, f64)> {
        fn collect<'a>(items: &'a [Item], times: f64, steps: &mut Vec<(&'a Step, f64)>) {
            for item in items {
                match item {
                    Item::Step(step) => steps.push((step, times)),
                    Item::Repeat(Repeat {
                        count: Count::Times(count),
                        body,
                        ..
                    }) => {
                        collect(body, times * *count as f64, steps);
                    }
                    Item::Repeat(Repeat {
                        count: Count::Forever,
                        body,
                        ..
                    }) => collect(body, times, steps),
                }
            }
        }
        let mut steps = Vec::new();
        collect(&self.items, 1.0, &mut steps);
        steps
    }

    /// About how many steps start before `horizon`, judged by the mean durations.
    pub fn expected_steps(&self, horizon: f64) -> f64 {
        /// The steps and the hours of `items`, given `left` hours.
        fn walk(items: &[Item], left: f64) -> (f64, f64) {
            let (mut steps, mut hours) = (0.0, 0.0);
            for item in items {
                let (own_steps, own_hours) = match item {
                    _ if hours > left => break,
                    Item::Step(step) => (1.0, step.duration.mean()),
                    Item::Repeat(repeat) => {
                        let (steps, length) = walk(&repeat.body, left - hours);
                        let count = if let Count::Times(times) = repeat.count {
                            times as f64
                        } else {
                            f64::INFINITY
                        };
                        let rounds = count.min(((left - hours) / length).floor() + 1.0);
                        (steps * rounds, length * rounds)
                    }
                };
                (steps, hours) = (steps + own_steps, hours + own_hours);
            }
            (steps, hours)
        }
        match (self.random_start, self.endless_repeat()) {
            (Some(_), Some(cycle)) => {
                let (steps, hours) = walk(&cycle.body, f64::MAX);
                1.0 + steps * horizon / hours
            }
            _ => walk(&self.items, horizon).0,
        }
    }

    /// The `repeat forever` that the device ends in, if it does.
    pub fn endless_repeat(&self) -> Option<&Repeat> {
        let mut items = &self.items;
        while let Some(Item::Repeat(repeat)) = items.last() {
            if repeat.count == Count::Forever {
                return Some(repeat);
            }
            items = &repeat.body;
        }
        None
    }
}
