//! The linear sandwich: the solver for a KiBaM that only drains, which it puts between two linear
//! batteries.
//!
//! The available well stands below the total charge by a *lag*, to which each device adds its own.
//! The battery fails once the energy drawn plus the lag reaches the usable charge. A device's
//! *excess* is its lag less the energy that it has yet to draw. So that sum never exceeds the whole
//! demand plus each device's greatest excess. When the last draw ends, it is at least the whole
//! demand plus the least lag of that draw's device. Convolution bounds both sides.

use super::bounds::{Bounds, charge_margin};
use super::budget::Budget;
use super::convolution::Demand;
use super::horizon;
use super::obstacle::Obstacle;
use super::scaled::Scaled;
use crate::dynamics::{Battery, Wells};
use crate::model::plain::{Device, Item, PlainModel, Power, Program, Repeat, Step};
use crate::model::{Count, Storage};

/// The lag of a longer device is not followed step by step, but bounded by its peak power.
const MAX_STEPS: usize = 100_000;
/// Each side gets this share of the tolerance, which leaves half for the gap between the sides.
const TOLERANCE_SHARE: f64 = 0.25;
/// A side is cheap, so it is solved at least this closely, whatever the tolerance.
const MAX_TOLERANCE: f64 = 2e-4;
/// Solving a side more closely is worth it while it makes up this share of the bounds' width.
const TELLING_SHARE: f64 = 0.1;

/// What the sandwich needs of a model.
pub struct Sandwich<'a> {
    battery: Battery,
    wells: Wells,
    margin: f64,
    demand: Demand<'a>,
    /// One for each device.
    loads: Vec<Load>,
    can_be_cut_short: bool,
}

/// The steps of one device.
struct Load {
    /// One for each step as written.
    draws: Vec<Draw>,
    /// The order in which they run.
    program: Program,
}

/// The extremes of a step. Its powers are out of the battery, after losses.
struct Draw {
    least_watts: f64,
    greatest_watts: f64,
    shortest: f64,
    longest: f64,
}

/// What one device adds to the demand on either side of the sandwich, in Wh.
struct Lag {
    least_after_last_draw: f64,
    greatest_excess: f64,
}

impl<'a> Sandwich<'a> {
    /// `None` for a model that this solver does not take.
    pub fn new(model: &'a PlainModel) -> Option<Self> {
        let PlainModel {
            storage,
            // Energies and lags add up in the same way under either scheduling.
            scheduling: _,
            devices,
            horizon,
        } = model;

        let battery = Battery::new(storage)?;
        let mut sandwich = Self {
            battery,
            wells: battery.wells?,
            margin: charge_margin(storage),
            demand: Demand::default(),
            loads: Vec::new(),
            can_be_cut_short: horizon::can_cut_short(*horizon, devices),
        };

        for device in devices {
            let Device {
                name: _,
                items,
                random_start: None,
                span: _,
            } = device
            else {
                return None;
            };

            let mut draws = Vec::new();
            sandwich.add_items(&mut draws, items, 1.0, storage)?;
            let program = Program::new(device);
            sandwich.loads.push(Load { draws, program });
        }
        Some(sandwich)
    }

    /// Adds `items`, which run `times` times, to the demand and to `draws`. `None` if one of them
    /// is refused.
    fn add_items(
        &mut self,
        draws: &mut Vec<Draw>,
        items: &'a [Item],
        times: f64,
        storage: &Storage,
    ) -> Option<()> {
        for item in items {
            match item {
                Item::Step(step) => draws.push(self.add_step(step, times, storage)?),
                Item::Repeat(Repeat { count, body }) => match count {
                    Count::Times(rounds) => {
                        self.add_items(draws, body, times * *rounds as f64, storage)?;
                    }
                    Count::Forever => return None,
                },
            }
        }
        Some(())
    }

    fn add_step(&mut self, step: &'a Step, times: f64, storage: &Storage) -> Option<Draw> {
        let Step {
            power,
            duration,
            span: _,
        } = step;
        let Power {
            distribution,
            negated,
        } = power;

        let power = Scaled::signed(distribution, *negated);
        self.demand.add_step(power, duration, times, storage)?;

        let (least_power, greatest_power) = power.support();
        let (shortest, longest) = duration.support();
        Some(Draw {
            least_watts: -self.battery.after_losses(greatest_power),
            greatest_watts: -self.battery.after_losses(least_power),
            shortest,
            longest,
        })
    }

    /// The lower bound counts on the whole demand being drawn, which a horizon may prevent.
    pub fn has_lower_bound(&self) -> bool {
        !self.can_be_cut_short
    }

    pub fn bounds(&self, budget: &Budget) -> Bounds {
        let mut lags = Vec::new();
        for load in &self.loads {
            if budget.check_cancelled().is_err() {
                return Bounds::UNKNOWN;
            }
            lags.extend(load.lag(&self.wells));
        }

        // Any device may be the last to draw, and all may have their greatest excess at once.
        let least_lags = lags.iter().map(|lag| lag.least_after_last_draw);
        let least = least_lags.reduce(f64::min).unwrap_or(0.0);
        let greatest = lags.iter().map(|lag| lag.greatest_excess).sum();

        let (lower, lower_obstacle) = if self.has_lower_bound() {
            self.linear_bounds(least, budget)
        } else {
            (Bounds::exactly(0.0), None)
        };
        let (upper, upper_obstacle) = self.linear_bounds(greatest, budget);
        let bounds = Bounds {
            low: lower.low,
            high: upper.high,
        };

        let sides_matter = lower.width() + upper.width() > TELLING_SHARE * bounds.width();
        let of_sides = lower_obstacle.max(upper_obstacle).filter(|_| sides_matter);
        budget.record(of_sides.unwrap_or(Obstacle::SandwichGap));
        bounds
    }

    /// The bounds for a linear battery whose usable charge is smaller by `lag`, and what kept them
    /// from their tolerance.
    fn linear_bounds(&self, lag: f64, budget: &Budget) -> (Bounds, Option<Obstacle>) {
        let usable = self.battery.initial - self.battery.low - lag;
        let tolerance = (budget.tolerance() * TOLERANCE_SHARE).min(MAX_TOLERANCE);
        let budget = budget.preliminary(tolerance);

        let bounds = self.demand.reaches(usable, self.margin, &budget);
        let obstacle = budget.obstacle().filter(|_| !budget.is_met(bounds));
        (bounds, obstacle)
    }
}

impl Load {
    /// `None` if the device never draws.
    fn lag(&self, wells: &Wells) -> Option<Lag> {
        let peaks = self.draws.iter().map(|draw| draw.greatest_watts);
        let peak = peaks.reduce(f64::max).filter(|peak| *peak > 0.0)?;

        // No lag exceeds the one at which the peak power would settle.
        let order: Vec<usize> = self.program.unrolled().take(MAX_STEPS + 1).collect();
        if order.len() > MAX_STEPS || peak.is_infinite() {
            return Some(Lag {
                least_after_last_draw: 0.0,
                greatest_excess: settled_lag(wells, peak),
            });
        }

        let mut least = 0.0;
        let mut greatest = 0.0;
        let mut lag = Lag {
            least_after_last_draw: 0.0,
            greatest_excess: 0.0,
        };
        for index in order {
            // Within a step the lag is monotone, so its extremes are at the extreme durations.
            let draw = &self.draws[index];
            let durations = [draw.shortest, draw.longest];
            let lows = durations.map(|hours| lag_after(wells, least, draw.least_watts, hours));
            let highs =
                durations.map(|hours| lag_after(wells, greatest, draw.greatest_watts, hours));
            least = lows[0].min(lows[1]);
            greatest = highs[0].max(highs[1]);

            // At every earlier moment, this step's energy was yet to be drawn.
            let earlier_excess = lag.greatest_excess - draw.least_watts * draw.shortest;
            lag.greatest_excess = earlier_excess.max(greatest);
            if draw.greatest_watts > 0.0 {
                lag.least_after_last_draw = least;
            }
        }
        Some(lag)
    }
}

/// The lag that a constant draw tends to.
fn settled_lag(wells: &Wells, watts: f64) -> f64 {
    (1.0 - wells.c) * wells.gap_per_watt * watts
}

/// The lag after a constant draw. It approaches its settled value exponentially, at the rate `k'`.
fn lag_after(wells: &Wells, start: f64, watts: f64, hours: f64) -> f64 {
    start - (settled_lag(wells, watts) - start) * (-wells.k_prime * hours).exp_m1()
}
