//! Decides a box of durations and powers by two runs that enclose all of its runs.
//!
//! Both batteries are monotone, clamped or not: more in each well and more power never give less later.
//! So a low and a high run bound every other, although the outcome is not monotone in the durations.

use crate::dynamics::{Battery, INSTANT_SHARE};

/// A least and a greatest value.
pub type Range = [f64; 2];

#[derive(Clone, Copy)]
pub struct StepRange {
    pub hours: Range,
    pub power: Range,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Fate {
    Fails,
    Survives,
    Unknown,
}

pub struct Enclosure {
    pub battery: Battery,
    /// Covers the round-off in a charge.
    pub margin: f64,
    pub horizon: f64,
    /// Where each device's steps end in the list of all.
    pub device_ends: Vec<usize>,
}

/// When a device's range of power changes, and to what.
pub type Switch = (f64, usize, Range);

impl Enclosure {
    pub fn is_sequential(&self) -> bool {
        self.device_ends.len() == 1 && self.horizon.is_infinite()
    }

    pub fn fate(&self, steps: &[StepRange], switches: &mut Vec<Switch>) -> Fate {
        if self.is_sequential() {
            self.step_by_step(steps)
        } else {
            self.along_time(steps, switches)
        }
    }

    /// Whether, after a stretch under a power in this range, a height in that range is past a limit
    /// by more than `margin`. With a negative margin and swapped ends, it says whether it may be.
    fn is_past(&self, power: Range, height: Range, margin: f64) -> bool {
        let battery = &self.battery;
        (power[1] < -battery.still && height[1] <= battery.low - margin)
            || (!battery.clamps && power[0] > 0.0 && height[0] > battery.high + margin)
    }

    fn may_be_past(&self, power: Range, height: Range) -> bool {
        self.is_past([power[1], power[0]], [height[1], height[0]], -self.margin)
    }

    /// For one profile with no horizon, when a step happens does not matter, only what it does.
    fn step_by_step(&self, steps: &[StepRange]) -> Fate {
        let battery = &self.battery;
        let (mut corners, mut fate) = ([[battery.initial, 0.0]; 2], Fate::Survives);
        for StepRange { hours, power } in steps.iter().filter(|step| step.hours[1] > 0.0) {
            let earliest =
                [0, 1].map(|side| battery.advance(corners[side], power[side], hours[0]).0);
            if hours[0] > 0.0
                && self.is_past(
                    *power,
                    earliest.map(|state| battery.height(state)),
                    self.margin,
                )
            {
                return Fate::Fails;
            }
            corners = if hours[0] == hours[1] {
                earliest
            } else {
                [0, 1].map(|side| {
                    self.extreme(side, earliest[side], power[side], hours[1] - hours[0])
                })
            };
            if self.may_be_past(*power, corners.map(|state| battery.height(state))) {
                fate = Fate::Unknown;
            }
        }
        fate
    }

    /// A state whose wells are each at most (side 0) or at least (side 1) what they are within `hours` from `start`.
    fn extreme(&self, side: usize, start: [f64; 2], power: f64, hours: f64) -> [f64; 2] {
        let battery = &self.battery;
        let pick = |one: f64, other: f64| {
            if side == 0 {
                one.min(other)
            } else {
                one.max(other)
            }
        };
        let end = battery.advance(start, power, hours).0;
        let Some(wells) = battery.wells else {
            return [pick(start[0], end[0]), 0.0];
        };
        // The available well turns at most once. The bound one turns where the gap is zero, and there equals the total.
        let mut available = pick(wells.height(start), wells.height(end));
        if let Some(turn) = wells
            .turn(start[1], battery.after_losses(power))
            .filter(|turn| *turn < hours)
        {
            available = pick(
                available,
                battery.height(battery.advance(start, power, turn).0),
            );
        }
        let mut bound = pick(wells.height(start) - start[1], wells.height(end) - end[1]);
        if start[1] * end[1] < 0.0 {
            bound = pick(bound, pick(start[0], end[0]));
        }
        [
            wells.c * available + (1.0 - wells.c) * bound,
            available - bound,
        ]
    }

    /// At each moment, a device's power lies within that of all steps which can then be under way.
    fn along_time(&self, steps: &[StepRange], switches: &mut Vec<Switch>) -> Fate {
        switches.clear();
        let mut first = 0;
        for (device, &end) in self.device_ends.iter().enumerate() {
            add_switches(
                device,
                &steps[std::mem::replace(&mut first, end)..end],
                switches,
            );
        }
        switches.sort_by(|one, other| one.0.total_cmp(&other.0));
        let battery = &self.battery;
        let mut powers = vec![[0.0; 2]; self.device_ends.len()];
        let (mut runs, mut fate, mut now) = ([[battery.initial, 0.0]; 2], Fate::Survives, 0.0);
        // How far each run may be off because times are rounded, which matters for a brief pulse after a long wait.
        let mut doubts = [0.0; 2];
        let share = battery.wells.map_or(1.0, |wells| wells.c);
        let mut doubt = |power: Range, hours: f64| {
            if hours > 0.0 && hours.is_finite() {
                doubts = [0, 1].map(|side| {
                    doubts[side] + battery.after_losses(power[side]).abs() * hours / share
                });
            }
            doubts
        };
        for &(time, device, range) in switches.iter() {
            let time = time.min(self.horizon);
            if time - now > INSTANT_SHARE * time {
                let power = [0, 1].map(|side| powers.iter().map(|range| range[side]).sum());
                runs = [0, 1].map(|side| battery.advance(runs[side], power[side], time - now).0);
                let [below, above] = doubt(power, f64::EPSILON * time);
                let heights = [
                    battery.height(runs[0]) - below,
                    battery.height(runs[1]) + above,
                ];
                if self.is_past(power, heights, self.margin) {
                    return Fate::Fails;
                }
                if self.may_be_past(power, heights) {
                    fate = Fate::Unknown;
                }
                now = time;
            } else {
                doubt(
                    [0, 1].map(|side| range[side] - powers[device][side]),
                    time - now,
                );
            }
            powers[device] = range;
        }
        fate
    }
}

fn add_switches(device: usize, steps: &[StepRange], switches: &mut Vec<Switch>) {
    // The steps from `oldest` to `newest` can be under way; one past the last stands for having finished.
    let (mut oldest, mut newest, mut now) = (0, 0, 0.0);
    let (mut latest_end, mut earliest_end) = (steps[0].hours[1], steps[0].hours[0]);
    let hull_of = |indices: std::ops::RangeInclusive<usize>| {
        let ranges = indices.map(|index| steps.get(index).map_or([0.0; 2], |step| step.power));
        ranges.fold([f64::INFINITY, f64::NEG_INFINITY], |hull, range| {
            [hull[0].min(range[0]), hull[1].max(range[1])]
        })
    };
    let widest = hull_of(0..=steps.len());
    loop {
        // The shortcut keeps the time linear in the steps, and so wide a doubt decides little anyway.
        let hull = if newest - oldest > 32 {
            widest
        } else {
            hull_of(oldest..=newest)
        };
        if switches
            .last()
            .is_none_or(|last| (last.1, last.2) != (device, hull))
        {
            switches.push((now, device, hull));
        }
        if oldest == steps.len() {
            return;
        }
        if newest < steps.len() && (earliest_end <= latest_end || oldest == newest) {
            (now, newest) = (earliest_end, newest + 1);
            earliest_end += steps.get(newest).map_or(0.0, |step| step.hours[0]);
        } else {
            (now, oldest) = (latest_end, oldest + 1);
            latest_end += steps.get(oldest).map_or(0.0, |step| step.hours[1]);
        }
    }
}
