//! The rounds of a solver on a grid, each of which rounds once down and once up.

use crate::solve::bounds::{Bounds, ROUND_OFF};
use crate::solve::budget::Budget;
use crate::solve::obstacle::Obstacle;
use crate::solve::refine::{Orders, refine};

/// Finer cells bring more cells, more rows and more bands. Some of the cost grows more slowly, so
/// a round takes less time than is predicted.
const ORDERS: Orders = Orders {
    error: 1.0,
    cost: 3.0,
    time_share: 0.9,
};
/// What is left out on purpose may take this share of the width that the round before has reached.
const ALLOWANCE_SHARE: f64 = 0.006;
/// The width that is taken to have been reached before the first round.
const FIRST_WIDTH: f64 = 0.1;
/// A smaller tail would be lost in the round-off of a probability near 1.
const MIN_TAIL_CUT: f64 = 1e-17;
/// A round that leaves more than this share of the width has all but stalled.
const STALLED_SHARE: f64 = 0.97;
/// Wider bounds may be held apart only by 0 and 1, and tell nothing of the trend.
const TELLING_WIDTH: f64 = 0.2;
/// Only a round that is this much finer than the one before tells of it.
const TELLING_REFINEMENT: f64 = 1.5;

/// How much probability a round may leave out, to save work.
#[derive(Clone, Copy)]
pub struct Accuracy {
    /// In one place, once in a run.
    pub allowance: f64,
    /// At each step.
    pub tail_cut: f64,
}

/// `round` gets a resolution in Wh, and gives a lower and an upper bound on the probability of
/// surviving, or `None` if that takes too much memory or work.
pub fn in_rounds(
    first_resolution: f64,
    steps: f64,
    budget: &Budget,
    round: impl Fn(f64, Accuracy) -> Option<[f64; 2]>,
) -> Bounds {
    let mut last: Option<(f64, Bounds)> = None;
    let mut has_stalled = false;

    let bounds = refine(first_resolution, ORDERS, budget, |resolution| {
        (!has_stalled).then_some(())?;
        let width = last.map_or(FIRST_WIDTH, |(_, bounds)| bounds.width());
        let allowance = ALLOWANCE_SHARE * width.max(budget.tolerance());
        let tail_cut = (allowance / steps).max(MIN_TAIL_CUT);

        let [certain, possible] = round(
            resolution,
            Accuracy {
                allowance,
                tail_cut,
            },
        )?;
        let bounds = Bounds {
            low: 1.0 - possible,
            high: 1.0 - certain,
        };
        let bounds = bounds.widened(ROUND_OFF);

        has_stalled = last.is_some_and(|(coarser, _)| coarser >= TELLING_REFINEMENT * resolution)
            && (STALLED_SHARE * width..TELLING_WIDTH).contains(&bounds.width());
        last = Some((resolution, bounds));
        Some(bounds)
    });

    if has_stalled {
        budget.record(Obstacle::SlowProgress);
    }
    bounds
}
