//! The range of a device's power over time, when the times of its steps are only known as ranges.

use super::interval::{Interval, StepRange};

/// Where more steps may be under way than this, the range of all steps stands in for theirs. That
/// keeps the work linear in the steps, and so wide a range would decide little anyway.
const MAX_OVERLAP: usize = 32;

/// From `time` on, a device's power lies within `power`.
#[derive(Clone, Copy)]
pub struct Switch {
    pub time: f64,
    pub device: usize,
    pub power: Interval,
}

/// Appends a device's switches, in the order of their times.
pub fn add_switches(device: usize, steps: &[StepRange], switches: &mut Vec<Switch>) {
    // The index one past the last step stands for having finished.
    let finished = steps.len();
    let nothing = Interval::point(0.0);
    let hours = |index: usize| steps.get(index).map_or(nothing, |step| step.hours);
    let power = |index: usize| steps.get(index).map_or(nothing, |step| step.power);
    let hull = |first: usize, last: usize| {
        let later = (first + 1..=last).map(power);
        later.fold(power(first), Interval::hull)
    };
    let any_power = hull(0, finished);

    // The steps from `oldest` to `newest` may be under way at the time `now`.
    let mut now = 0.0;
    let mut oldest = 0;
    let mut newest = 0;
    let mut oldest_must_end = hours(0).high;
    let mut newest_may_end = hours(0).low;

    loop {
        let power = if newest - oldest > MAX_OVERLAP {
            any_power
        } else {
            hull(oldest, newest)
        };
        let is_unchanged = switches
            .last()
            .is_some_and(|last| last.device == device && last.power == power);
        if !is_unchanged {
            switches.push(Switch {
                time: now,
                device,
                power,
            });
        }
        if oldest == finished {
            return;
        }

        // Go on to whichever comes first: a further step may start, or the oldest must be over.
        if newest < finished && (newest_may_end <= oldest_must_end || oldest == newest) {
            now = newest_may_end;
            newest += 1;
            newest_may_end += hours(newest).low;
        } else {
            now = oldest_must_end;
            oldest += 1;
            oldest_must_end += hours(oldest).high;
        }
    }
}
