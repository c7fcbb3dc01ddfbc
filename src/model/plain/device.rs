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
        match (self.random_start, self.endless_repeat()) {
            (Some(_), Some(cycle)) => {
                let round = Extent::of(&cycle.body, f64::MAX);
                1.0 + round.steps * horizon / round.hours
            }
            _ => Extent::of(&self.items, horizon).steps,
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

/// How many steps some items have, and how long they last on average.
struct Extent {
    steps: f64,
    hours: f64,
}

impl Extent {
    /// Counts only what starts within the hours that are `left`.
    fn of(items: &[Item], left: f64) -> Self {
        let mut total = Self {
            steps: 0.0,
            hours: 0.0,
        };
        for item in items {
            if total.hours > left {
                break;
            }

            let own = match item {
                Item::Step(step) => Self {
                    steps: 1.0,
                    hours: step.duration.mean(),
                },
                Item::Repeat(repeat) => Self::of_repeat(repeat, left - total.hours),
            };
            total.steps += own.steps;
            total.hours += own.hours;
        }
        total
    }

    fn of_repeat(repeat: &Repeat, left: f64) -> Self {
        let round = Self::of(&repeat.body, left);
        let count = match repeat.count {
            Count::Times(times) => times as f64,
            Count::Forever => f64::INFINITY,
        };

        let rounds = count.min((left / round.hours).floor() + 1.0);
        Self {
            steps: round.steps * rounds,
            hours: round.hours * rounds,
        }
    }
}
