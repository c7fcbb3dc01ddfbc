//! Decides a box of durations and powers by two runs that enclose all of its runs.
//!
//! Both batteries are monotone, clamped or not: more in each well and more power never give less
//! later. So a low and a high run bound every other run, although the outcome is not monotone in
//! the durations.

use std::ops::Range;

use super::interval::{Interval, StepRange};
use super::switches::{Switch, add_switches};
use crate::dynamics::{Battery, INSTANT_SHARE};

/// A battery's total charge, and the gap between the heights of its wells.
type State = [f64; 2];

/// What becomes of the runs in a box.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Outcome {
    AllFail,
    AllSurvive,
    Undecided,
}

pub struct Enclosure {
    pub battery: Battery,
    /// Covers the round-off in a charge.
    pub margin: f64,
    /// In hours, and infinite when there is none.
    pub horizon: f64,
    /// Where each device's steps are in the list of all steps.
    pub devices: Vec<Range<usize>>,
}

impl Enclosure {
    /// With one device and no horizon, only the order of the steps matters, and not their times.
    pub fn is_sequential(&self) -> bool {
        self.devices.len() == 1 && self.horizon.is_infinite()
    }

    /// `scratch` only saves allocating a list for each box.
    pub fn outcome(&self, steps: &[StepRange], scratch: &mut Vec<Switch>) -> Outcome {
        if self.is_sequential() {
            return self.step_by_step(steps);
        }

        scratch.clear();
        for (device, range) in self.devices.iter().enumerate() {
            add_switches(device, &steps[range.clone()], scratch);
        }
        scratch.sort_by(|one, other| one.time.total_cmp(&other.time));
        self.along_time(scratch)
    }

    /// Encloses the state at the end of each step.
    fn step_by_step(&self, steps: &[StepRange]) -> Outcome {
        let mut states = self.initial_states();
        let mut outcome = Outcome::AllSurvive;

        for &StepRange { hours, power } in steps.iter().filter(|step| step.hours.high > 0.0) {
            // Every run spends at least the shortest duration in the step.
            states = self.advance(states, power, hours.low);
            if hours.low > 0.0 && self.must_fail(power, self.heights(states)) {
                return Outcome::AllFail;
            }

            // From there, a run may leave the step at any moment up to the longest duration.
            if hours.low != hours.high {
                states = Interval {
                    low: self.extreme_state(f64::min, states.low, power.low, hours.width()),
                    high: self.extreme_state(f64::max, states.high, power.high, hours.width()),
                };
            }
            if self.may_fail(power, self.heights(states)) {
                outcome = Outcome::Undecided;
            }
        }

        outcome
    }

    /// The state in which each well is at its extreme over the next `hours`. `pick` takes the more
    /// extreme of two numbers.
    fn extreme_state(
        &self,
        pick: impl Fn(f64, f64) -> f64,
        start: State,
        power: f64,
        hours: f64,
    ) -> State {
        let battery = &self.battery;
        let (end, _) = battery.advance(start, power, hours);
        let [start_total, start_gap] = start;
        let [end_total, end_gap] = end;
        let total = pick(start_total, end_total);
        let Some(wells) = battery.wells else {
            return [total, 0.0];
        };

        // The available well turns at most once.
        let mut available = pick(wells.height(start), wells.height(end));
        if let Some(turn) = wells.turn(start_gap, battery.after_losses(power))
            && turn < hours
        {
            let (at_turn, _) = battery.advance(start, power, turn);
            available = pick(available, battery.height(at_turn));
        }

        // The bound well turns where the gap is zero, and there its height is the total charge.
        let mut bound = pick(wells.height(start) - start_gap, wells.height(end) - end_gap);
        if start_gap * end_gap < 0.0 {
            bound = pick(bound, total);
        }

        [
            wells.c * available + (1.0 - wells.c) * bound,
            available - bound,
        ]
    }

    /// Encloses the state at each moment at which the range of some device's power changes.
    fn along_time(&self, switches: &[Switch]) -> Outcome {
        let mut states = self.initial_states();
        let mut outcome = Outcome::AllSurvive;
        let mut powers = vec![Interval::point(0.0); self.devices.len()];
        let mut now = 0.0;

        // How far each run's height may be off because times are rounded. It matters for a brief
        // pulse after a long wait.
        let mut errors = Interval::point(0.0);

        for switch in switches {
            let time = switch.time.min(self.horizon);
            let hours = time - now;

            if hours > INSTANT_SHARE * time {
                let power = Interval {
                    low: powers.iter().map(|power| power.low).sum(),
                    high: powers.iter().map(|power| power.high).sum(),
                };
                states = self.advance(states, power, hours);
                errors = self.add_timing_error(errors, power, f64::EPSILON * time);
                now = time;

                let mut heights = self.heights(states);
                heights.low -= errors.low;
                heights.high += errors.high;
                if self.must_fail(power, heights) {
                    return Outcome::AllFail;
                }
                if self.may_fail(power, heights) {
                    outcome = Outcome::Undecided;
                }
            } else {
                // The switch counts as simultaneous with the one before, so it acts a little early.
                let old_power = powers[switch.device];
                let change = switch.power.zip_with(old_power, |new, old| new - old);
                errors = self.add_timing_error(errors, change, hours);
            }

            powers[switch.device] = switch.power;
        }

        outcome
    }

    /// Adds to `errors` how far `power` can move the available well in `hours`.
    fn add_timing_error(&self, errors: Interval, power: Interval, hours: f64) -> Interval {
        if hours <= 0.0 || !hours.is_finite() {
            return errors;
        }

        let available_share = self.battery.wells.map_or(1.0, |wells| wells.c);
        errors.zip_with(power, |error, power| {
            error + self.battery.after_losses(power).abs() * hours / available_share
        })
    }

    fn initial_states(&self) -> Interval<State> {
        Interval::point([self.battery.initial, 0.0])
    }

    fn advance(&self, states: Interval<State>, power: Interval, hours: f64) -> Interval<State> {
        states.zip_with(power, |state, power| {
            self.battery.advance(state, power, hours).0
        })
    }

    fn heights(&self, states: Interval<State>) -> Interval {
        states.map(|state| self.battery.height(state))
    }

    /// Whether every run has failed, at the end of a stretch with these powers and heights.
    fn must_fail(&self, power: Interval, height: Interval) -> bool {
        self.is_depleted(power.high, height.high, self.margin)
            || self.is_overcharged(power.low, height.low, self.margin)
    }

    /// Whether some run may have failed.
    fn may_fail(&self, power: Interval, height: Interval) -> bool {
        self.is_depleted(power.low, height.low, -self.margin)
            || self.is_overcharged(power.high, height.high, -self.margin)
    }

    fn is_depleted(&self, power: f64, height: f64, margin: f64) -> bool {
        let is_falling = self.battery.after_losses(power) < -self.battery.still;
        is_falling && height <= self.battery.low - margin
    }

    fn is_overcharged(&self, power: f64, height: f64, margin: f64) -> bool {
        !self.battery.clamps && power > 0.0 && height > self.battery.high + margin
    }
}
