//! Tells without a search that a model has too many jumps, where many random delays run at once.
//!
//! If n delays can end in any order, each subset of them has a location, and there are n 2^(n-1)
//! jumps between those. Delays that can end both in their written order and in the reverse overlap
//! pairwise, and so can end in any.

use super::instant::{Instant, Outcome, State};
use super::system::System;
use crate::diagnostic::Diagnostic;

/// Whether this many of the random delays that run in `start` can end in any order.
pub fn has_independent_delays(
    system: &System,
    start: &State,
    count: usize,
) -> Result<bool, Diagnostic> {
    let is_random = |device: &usize| {
        let step = start.step(system, *device);
        step.is_some_and(|step| step.is_random())
    };
    let all = 0..start.devices.len();
    let devices: Vec<usize> = all.filter(is_random).take(count).collect();

    Ok(devices.len() == count
        && can_end_in_turn(system, start, devices.iter())?
        && can_end_in_turn(system, start, devices.iter().rev())?)
}

/// Whether the delays of these devices can end one after another, with nothing else between.
fn can_end_in_turn<'a>(
    system: &System,
    start: &State,
    mut devices: impl Iterator<Item = &'a usize>,
) -> Result<bool, Diagnostic> {
    let mut state = start.clone();
    while let Some(&device) = devices.next() {
        // The end of an earlier delay may have cut this one short.
        if state.devices[device] != start.devices[device] {
            return Ok(false);
        }

        let mut instant = Instant::new(system, state.clone());
        instant.end_delay(device);
        match instant.settle()?.into_first_option() {
            Outcome::Running(next) => state = next,
            Outcome::Done => return Ok(devices.next().is_none()),
            _ => return Ok(false),
        }
    }
    Ok(true)
}
