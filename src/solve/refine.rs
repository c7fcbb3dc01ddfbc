//! Runs a lattice solver on ever finer lattices, until its bounds are narrow enough.
//!
//! The width of the bounds and the cost of a round follow powers of the width of a cell. So each
//! round predicts how much finer the next must be, and what it will cost. A factor here is one of
//! the cost.

use std::time::{Duration, Instant};

use super::bounds::Bounds;
use super::budget::Budget;
use super::lattice;
use super::obstacle::Obstacle;

/// The most by which a round is finer than the one before, as the prediction is rough.
const MAX_FACTOR: f64 = 32.0;
/// A threshold is often decided long before the tolerance is met, so smaller steps waste less.
const CAUTIOUS_FACTOR: f64 = 4.0;
/// A round that is finer by less than this is not worth its cost.
const MIN_USEFUL_FACTOR: f64 = 1.2;
/// Even bounds that only just miss the tolerance get this much, so that one more round will do.
const MIN_WANTED_FACTOR: f64 = 1.3;
/// A round aims a little past the tolerance, so that it is usually the last.
const OVERSHOOT: f64 = 1.15;
/// The last round costs the most, so the one before it is kept about this much coarser.
const LAST_FACTOR: f64 = 16.0;
/// Where time will end the rounds, the one before the last is kept this much cheaper.
const TIMED_LAST_FACTOR: f64 = 10.0;
/// How much coarser to try again, when even the first round was too large.
const COARSENING: f64 = 8.0;
/// Each such try shrinks the greatest factor by this, which limits the number of tries.
const BACK_OFF: f64 = 0.8;
/// Keeps the width of a cell well clear of underflow.
const MIN_WIDTH: f64 = 1e-200;
/// Bounds this narrow that a finer lattice does not improve are held apart by round-off.
const ROUND_OFF_WIDTH: f64 = 1e-6;

/// How a solver's error falls, and its cost grows, as its cells get narrower.
#[derive(Clone, Copy)]
pub struct Orders {
    pub error: f64,
    pub cost: f64,
    /// A round that runs out of time is lost, so one is planned for only this share of what is left.
    pub time_share: f64,
}

impl Orders {
    /// A lattice of one dimension, onto which values are rounded down or up.
    pub const LINEAR: Self = Self {
        error: 1.0,
        cost: 1.0,
        time_share: 0.6,
    };

    /// By how much cells are narrower in a round that costs `factor` times as much.
    fn narrowing(self, factor: f64) -> f64 {
        factor.powf(1.0 / self.cost)
    }
}

/// `round` takes the width of a cell. It gives `None` if that needs too much memory or work.
/// The budget is told what stopped the rounds.
pub fn refine(
    first_width: f64,
    orders: Orders,
    budget: &Budget,
    mut round: impl FnMut(f64) -> Option<Bounds>,
) -> Bounds {
    let mut bounds = Bounds::UNKNOWN;
    let mut width = first_width;
    let mut finished_width: Option<f64> = None;
    let mut is_at_round_off = false;
    let mut is_out_of_time = false;
    let mut max_factor = if budget.has_threshold() {
        CAUTIOUS_FACTOR
    } else {
        MAX_FACTOR
    };

    while !budget.is_met(bounds) && max_factor > MIN_USEFUL_FACTOR && !budget.must_stop() {
        let started = Instant::now();
        let found = round(width);
        lattice::forget_plans();

        // After a round that was too large, go halfway back to the last one that finished.
        let Some(found) = found else {
            if let Some(finished_width) = finished_width {
                max_factor = (finished_width / width).powf(orders.cost / 2.0);
                width = finished_width / orders.narrowing(max_factor);
            } else {
                max_factor *= BACK_OFF;
                width *= orders.narrowing(COARSENING);
            }
            continue;
        };
        is_at_round_off = bounds.width() < ROUND_OFF_WIDTH && found.width() >= bounds.width();
        bounds = bounds.intersection(found);
        finished_width = Some(width);

        let affordable = affordable_factor(orders, budget, started.elapsed());
        is_out_of_time = affordable < MIN_USEFUL_FACTOR;
        if is_out_of_time || width < MIN_WIDTH {
            break;
        }
        let needed = needed_factor(bounds, orders, budget);
        width /= orders.narrowing(next_factor(needed, affordable, max_factor));
    }

    budget.record(if is_at_round_off {
        Obstacle::RoundOff
    } else if is_out_of_time || budget.must_stop() {
        Obstacle::Budget
    } else {
        Obstacle::Memory
    });
    bounds
}

/// How much finer the next round can be in the time that is left.
fn affordable_factor(orders: Orders, budget: &Budget, last_round: Duration) -> f64 {
    match budget.time_left() {
        Some(time_left) => orders.time_share * time_left.as_secs_f64() / last_round.as_secs_f64(),
        None => f64::INFINITY,
    }
}

/// How much finer a round must be to meet the tolerance.
fn needed_factor(bounds: Bounds, orders: Orders, budget: &Budget) -> f64 {
    let excess = OVERSHOOT * bounds.width() / budget.tolerance();
    excess
        .powf(orders.cost / orders.error)
        .max(MIN_WANTED_FACTOR)
}

/// How much finer the next round is: the last one if that is within reach, or else a step toward it.
fn next_factor(needed: f64, affordable: f64, max_factor: f64) -> f64 {
    let last = needed.min(affordable);
    if last <= max_factor {
        return last;
    }

    let before_last = (needed / LAST_FACTOR).min(affordable / TIMED_LAST_FACTOR);
    before_last.clamp(max_factor.min(CAUTIOUS_FACTOR), max_factor)
}
