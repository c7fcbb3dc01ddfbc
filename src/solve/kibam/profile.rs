//! The joint law: the solver for a KiBaM under one profile, which may also charge it.
//!
//! It carries the distribution of the total charge and the *lag* from step to step on a grid, once
//! rounded down and once up (Hermanns, Krčál and Nies, "How Is Your Satellite Doing? Battery
//! Kinetics with Recharging and Uncertainty", 2017). The available well stands at their sum. Errors
//! in the total add up, so it has fine cells. The lag forgets its errors, so it has few rows.

use std::collections::HashMap;

use super::bands::{Bands, Grain, Load, Side};
use super::rounds::{Accuracy, in_rounds};
use super::state::{Frame, State, Top};
use crate::dynamics::{Battery, Wells};
use crate::model::Count;
use crate::model::plain::{Device, Item, PlainModel, Repeat, Step};
use crate::solve::bounds::{Bounds, charge_margin};
use crate::solve::budget::Budget;
use crate::solve::horizon;

/// Each step as written keeps its bands.
const MAX_WRITTEN_STEPS: usize = 5_000;
/// Without a clamp a long run never settles, so every step of it must be followed.
const MAX_STEPS: f64 = 20_000.0;
/// The rows from empty to full in the first round, which is cheap and only sets the scale.
const FIRST_ROWS: f64 = 64.0;
/// A clamp wipes out the errors of the total. About so many steps pass between two.
const STEPS_BETWEEN_CLAMPS: f64 = 40.0;
/// To see whether a repeat has settled is costly, so it is tried once in so many rounds.
const ROUNDS_PER_TRIAL: u64 = 3;
/// A band spans at most this many rows' height of energy where it matters when the clamp is met.
const CLAMP_ROWS: f64 = 2.0;

/// What this solver needs of a model.
pub struct Profile<'a> {
    battery: Battery,
    wells: Wells,
    margin: f64,
    top: Top,
    items: &'a [Item],
    /// Each step as written, with how often it runs.
    steps: Vec<(&'a Step, f64)>,
}

/// One pass through the run.
struct Pass<'a> {
    /// By the address of the step.
    bands: &'a HashMap<usize, Bands>,
    accuracy: Accuracy,
    budget: &'a Budget<'a>,
}

impl<'a> Profile<'a> {
    /// `None` for a model that this solver does not take.
    pub fn new(model: &'a PlainModel) -> Option<Self> {
        let PlainModel {
            storage,
            // A single device runs in the same way under either scheduling.
            scheduling: _,
            devices,
            horizon,
        } = model;
        let [
            device @ Device {
                name: _,
                items,
                random_start: None,
                span: _,
            },
        ] = &devices[..]
        else {
            return None;
        };

        // Only a battery that starts above its limit has failed whenever it is at it.
        let battery = Battery::new(storage).filter(|battery| battery.initial > battery.low)?;
        let top = match (model.can_feed(), battery.clamps) {
            (false, _) => Top::Unreachable,
            (true, true) => Top::Clamp,
            (true, false) => Top::Failure,
        };
        let profile = Self {
            battery,
            wells: battery.wells?,
            margin: charge_margin(storage),
            top,
            items,
            steps: device.weighted_steps(),
        };

        let is_short = top == Top::Clamp || profile.length() <= MAX_STEPS;
        let is_taken = is_short
            && profile.steps.len() <= MAX_WRITTEN_STEPS
            && !horizon::can_cut_short(*horizon, devices);
        is_taken.then_some(profile)
    }

    fn length(&self) -> f64 {
        self.steps.iter().map(|(_, times)| times).sum()
    }

    pub fn bounds(&self, budget: &Budget) -> Bounds {
        let first_height = (self.battery.high - self.battery.low) / FIRST_ROWS;
        in_rounds(first_height, self.length(), budget, |height, accuracy| {
            let frame = self.frame(height);
            let bands = self.bands(&frame, accuracy, budget)?;
            let pass = Pass {
                bands: &bands,
                accuracy,
                budget,
            };
            let survival = |side| {
                let mut state = State::initial(&frame, side);
                pass.run(self.items, &mut state)?;
                Some(state.grid.total_mass() + side.sign() * state.grid.error)
            };
            let (certain, possible) = rayon::join(
                || survival(Side::Pessimistic),
                || survival(Side::Optimistic),
            );
            Some([certain?, possible?])
        })
    }

    /// A row is as high as one cell for each step whose errors add up.
    fn frame(&self, row_height: f64) -> Frame {
        let adding_up = match self.top {
            Top::Clamp => self.length().min(STEPS_BETWEEN_CLAMPS),
            Top::Unreachable => self.length(),
            // Both limits must allow for the worst case, and a band is one cell wide.
            Top::Failure => self.length().sqrt(),
        };
        Frame {
            battery: self.battery,
            wells: self.wells,
            margin: self.margin,
            top: self.top,
            row_height,
            cell: row_height / adding_up,
        }
    }

    /// The bands of each step. In none does the lag at the end vary by more than a row.
    fn bands(
        &self,
        frame: &Frame,
        accuracy: Accuracy,
        budget: &Budget,
    ) -> Option<HashMap<usize, Bands>> {
        let tail_cut = accuracy.tail_cut;
        let loads = || {
            self.steps
                .iter()
                .map(|(step, _)| (*step, Load::new(step, self.battery.losses)))
        };
        let widen =
            |[least, most]: [f64; 2], [low, high]: [f64; 2]| [least.min(low), most.max(high)];
        let all_watts = loads()
            .map(|(_, load)| load.watts(tail_cut))
            .fold([0.0; 2], widen);

        let usable = self.battery.high - self.battery.low + 2.0 * self.margin;
        let k_prime = self.wells.k_prime;
        let mut bands = HashMap::new();
        for (step, load) in loads() {
            let watts = load.watts(tail_cut);
            let can_clamp = self.top == Top::Clamp && watts[1] > 0.0;

            // The lag heads for its settled value from at most this far away.
            let way = frame.settled_lag((all_watts[1] - watts[0]).max(watts[1] - all_watts[0]));
            let way = way.min(usable + frame.settled_lag(watts[0].abs().max(watts[1].abs())));
            let settled = -(-k_prime * load.hours(tail_cut)[1]).exp_m1();
            let grain = Grain {
                cell: frame.cell,
                energy: frame.row_height
                    * if can_clamp || load.samples() > 1 {
                        CLAMP_ROWS
                    } else {
                        f64::INFINITY
                    },
                watts: frame.row_height / (frame.settled_lag(1.0) * settled),
                hours: &|from| frame.row_height * (k_prime * from).exp() / (k_prime * way),
                may_spread: self.top != Top::Failure,
                survivable: [-usable, if can_clamp { f64::INFINITY } else { usable }],
                tail_cut,
            };

            let mut own = load.bands(&grain, budget)?;
            if self.top != Top::Failure {
                own.merge_light(frame.cell);
            }
            bands.insert(address(step), own);
        }
        Some(bands)
    }
}

fn address(step: &Step) -> usize {
    std::ptr::from_ref(step).addr()
}

impl Pass<'_> {
    /// `None` if it takes too much memory or work.
    fn run(&self, items: &[Item], state: &mut State) -> Option<()> {
        for item in items {
            match item {
                Item::Step(step) => {
                    state.advance(&self.bands[&address(step)], self.budget)?;
                    state.grid.trim(self.accuracy.tail_cut);
                }
                Item::Repeat(Repeat { count, body }) => match count {
                    Count::Times(rounds) => self.repeat(*rounds, body, state)?,
                    Count::Forever => return None,
                },
            }
        }
        Some(())
    }

    /// Skips the remaining rounds once one only scales the law (a quasi-stationary distribution).
    fn repeat(&self, rounds: u64, body: &[Item], state: &mut State) -> Option<()> {
        for left in (0..rounds).rev() {
            let is_trial = state.frame.top.can_settle() && left % ROUNDS_PER_TRIAL == 1;
            let before = is_trial.then(|| state.clone());
            self.run(body, state)?;
            if state.grid.rows.is_empty() {
                break;
            }
            let Some(before) = before.filter(|before| state.lag_error <= before.lag_error) else {
                continue;
            };

            // Each further round could start from the last one's law, scaled, and would then err by
            // as much as this one does, scaled likewise.
            let factor = (state.grid.total_mass() / before.grid.total_mass()).min(1.0);
            let of_round =
                state.grid.distance(factor, &before.grid) + state.grid.error - before.grid.error;
            let error = of_round * (left as f64).min(1.0 / (1.0 - factor));
            if error <= self.accuracy.allowance {
                state.grid.scale(factor.powf(left as f64));
                state.grid.error += error;
                break;
            }
        }
        Some(())
    }
}
