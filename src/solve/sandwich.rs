//! A KiBaM that only drains lies between two linear batteries.
//!
//! Its available well stands below the total charge by a lag, to which each device adds its own. It
//! fails once the energy drawn and the lag reach the usable charge. That sum never exceeds the whole
//! energy plus each device's greatest excess, and when the last draw ends it is at least the whole
//! energy plus that device's least lag.

use super::sum::Drain;
use super::{Bounds, Budget, meets_horizon};
use crate::dynamics::{Battery, Wells};
use crate::model::plain::{Device, PlainModel, Program};

const MAX_STEPS: usize = 100_000;

pub fn bounds(
    model: &PlainModel,
    battery: &Battery,
    wells: &Wells,
    drain: &Drain,
    margin: f64,
    budget: &Budget,
) -> Bounds {
    let lags: Vec<(f64, f64)> = model
        .devices
        .iter()
        .filter_map(|device| lags(device, battery, wells))
        .collect();
    let least = lags
        .iter()
        .map(|(least, _)| *least)
        .reduce(f64::min)
        .unwrap_or(0.0);
    let greatest: f64 = lags.iter().map(|(_, greatest)| greatest).sum();
    let reaches = |lag: f64| {
        drain.reaches(
            battery.initial - battery.low - lag,
            margin,
            &budget.opening((budget.tolerance / 4.0).min(2e-4)),
        )
    };
    Bounds {
        low: if meets_horizon(model) {
            0.0
        } else {
            reaches(least).low
        },
        high: reaches(greatest).high,
    }
}

/// The least lag at the end of the device's last draw, and the most by which its lag ever exceeds the
/// energy that it has yet to draw. `None` if it never draws.
fn lags(device: &Device, battery: &Battery, wells: &Wells) -> Option<(f64, f64)> {
    let per_watt = (1.0 - wells.c) * wells.gap_per_watt;
    let drawn = |watts: f64| -battery.after_losses(watts);
    let peak = device
        .steps()
        .map(|step| drawn(step.power.range().0))
        .reduce(f64::max)
        .filter(|peak| *peak > 0.0)?;
    let program = Program::new(device);
    let Some(steps) = program
        .starting_by(f64::INFINITY, MAX_STEPS)
        .filter(|_| peak.is_finite())
    else {
        return Some((0.0, per_watt * peak));
    };
    let (mut lag, mut at_last_draw, mut excess) = ([0.0; 2], 0.0, 0.0_f64);
    for step in steps {
        let (watts, (shortest, longest)) = (
            [drawn(step.power.range().1), drawn(step.power.range().0)],
            step.duration.support(),
        );
        // The lag moves monotonically toward its resting value, so its extremes are at the extreme durations.
        let after = |side: usize, hours: f64| {
            lag[side] - (per_watt * watts[side] - lag[side]) * (-wells.k_prime * hours).exp_m1()
        };
        lag = [
            after(0, shortest).min(after(0, longest)),
            after(1, shortest).max(after(1, longest)),
        ];
        excess = (excess - watts[0] * shortest).max(lag[1]);
        if watts[1] > 0.0 {
            at_last_draw = lag[0];
        }
    }
    Some((at_last_draw, excess))
}
