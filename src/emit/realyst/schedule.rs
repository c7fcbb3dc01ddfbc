//! Each device's steps in a row, with the times at which each can be under way.

use crate::automaton::Component;
use crate::diagnostic::Diagnostic;
use crate::model::Distribution;

/// The most combinations of step numbers, counted before the unreachable ones are dropped.
const MAX_COMBINATIONS: usize = 200_000;
/// Sums of durations that should be equal differ by less than this share.
pub const SLACK: f64 = 1e-9;

/// A position in a device's unrolled steps.
pub struct Slot {
    /// Into the component's program. `None` once the device has finished.
    pub step: Option<usize>,
    pub earliest_start: f64,
    pub latest_end: f64,
}

/// The slots that can start within the time bound, for each device.
pub fn schedules(components: &[Component], time_bound: f64) -> Result<Vec<Vec<Slot>>, Diagnostic> {
    let mut room = MAX_COMBINATIONS;
    let mut schedules = Vec::new();
    for component in components {
        let Some(slots) = slots(component, time_bound, room) else {
            let message = format!(
                "RealySt needs a location per combination of steps, and here there are over \
                 {MAX_COMBINATIONS}"
            );
            let help = "use `--target modest`, whose network encoding is linear in size";
            return Err(Diagnostic::error(message).at(component.span).help(help));
        };
        room /= slots.len();
        schedules.push(slots);
    }
    Ok(schedules)
}

/// One device's slots, or `None` if there are more than `room`.
fn slots(component: &Component, time_bound: f64, room: usize) -> Option<Vec<Slot>> {
    let mut slots = Vec::new();
    let mut earliest_start = 0.0;
    let mut latest_end = 0.0;
    for step in component.program.unrolled().map(Some).chain([None]) {
        if earliest_start > time_bound * (1.0 + SLACK) {
            break;
        }
        if slots.len() == room {
            return None;
        }

        // A finished device stays so for ever.
        let duration = step.map(|step| &component.program.steps[step].duration);
        let (shortest, longest) = duration.map_or((0.0, f64::INFINITY), Distribution::support);
        latest_end += longest;
        slots.push(Slot {
            step,
            earliest_start,
            latest_end,
        });
        earliest_start += shortest;
    }
    Some(slots)
}
