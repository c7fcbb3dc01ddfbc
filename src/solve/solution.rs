//! The result of solving, and the method that gave it.

use serde::Serialize;

use super::bounds::Bounds;
use super::obstacle::Obstacle;

/// Guaranteed bounds on the probability of failure.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Solution {
    /// The middle of the bounds.
    pub probability: f64,
    /// The true probability is at least this.
    pub low: f64,
    /// The true probability is at most this.
    pub high: f64,
    /// Whether the bounds are as close as was asked.
    pub converged: bool,
    /// The name of the method that gave them.
    pub method: &'static str,
    /// What stopped the solver, unless it converged.
    #[serde(skip)]
    pub(crate) obstacle: Option<Obstacle>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Method {
    Convolution,
    Propagation,
    Fourier,
    /// Over the values that are drawn once, around one of the others.
    DrawnOnce,
    Sandwich,
    /// Each gave one of the two bounds.
    SandwichAndBoxes,
    Boxes,
    JointLaw,
    LastDraw,
    OneRun,
    EveryStart,
}

impl Solution {
    /// Of `all` cases that are each as likely, some have been `followed`, and some of those fail.
    pub(crate) fn of_cases(failed: u64, followed: u64, all: u64) -> Self {
        let bounds = Bounds {
            low: failed as f64 / all as f64,
            high: (failed + all - followed) as f64 / all as f64,
        };
        let method = if all == 1 {
            Method::OneRun
        } else {
            Method::EveryStart
        };
        Self::new(bounds, (followed < all).then_some(Obstacle::Budget), method)
    }

    pub(super) fn new(
        Bounds { low, high }: Bounds,
        obstacle: Option<Obstacle>,
        method: Method,
    ) -> Self {
        Self {
            probability: (low + high) / 2.0,
            low,
            high,
            converged: obstacle.is_none(),
            obstacle,
            method: method.name(),
        }
    }
}

impl Method {
    fn name(self) -> &'static str {
        match self {
            Self::Convolution => "convolution",
            Self::Propagation => "propagation",
            Self::Fourier => "Fourier series",
            Self::DrawnOnce => "boxes of drawn values",
            Self::Sandwich => "linear sandwich",
            Self::SandwichAndBoxes => "linear sandwich and boxes",
            Self::Boxes => "boxes",
            Self::JointLaw => "joint law",
            Self::LastDraw => "last draw",
            Self::OneRun => "one run, as nothing is random",
            Self::EveryStart => "every start",
        }
    }

    /// The method to report once boxes have narrowed this one's bounds from `before` to `after`.
    pub(super) fn after_boxes(self, before: Bounds, after: Bounds) -> Self {
        let raised_low = after.low > before.low;
        let lowered_high = after.high < before.high;

        match (raised_low, lowered_high) {
            (false, false) => self,
            (true, false) | (false, true) if self == Self::Sandwich => Self::SandwichAndBoxes,
            (true, false) | (false, true) if matches!(self, Self::JointLaw | Self::LastDraw) => {
                self
            }
            _ => Self::Boxes,
        }
    }
}
