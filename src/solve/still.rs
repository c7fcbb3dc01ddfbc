//! Squares the lattice solvers, which count every draw, with the rule that noise is no fall.
//!
//! They take only models in which no powers cancel, and a stated power is never noise. That leaves
//! a sample of a continuous power, which can be as small as noise, and so spare an empty battery.

use super::bounds::Bounds;
use crate::dynamics::Battery;
use crate::model::plain::{Device, PlainModel, Power};

/// Lowers the lower bound by the probability that a battery which starts empty meets such a sample.
pub fn allow_for_noise(bounds: Bounds, model: &PlainModel) -> Bounds {
    let battery = Battery::new(&model.storage);
    let Some(battery) = battery.filter(|battery| battery.initial <= battery.low) else {
        return bounds;
    };

    let still_watts = battery.still / battery.losses.draining;
    let steps = model.devices.iter().flat_map(Device::weighted_steps);
    let spared: f64 = steps
        .map(|(step, times)| times * share_of_noise(&step.power, still_watts))
        .sum();
    Bounds {
        low: (bounds.low - spared).max(0.0),
        high: bounds.high,
    }
}

/// The probability that `power` drains, but by at most `watts`.
fn share_of_noise(power: &Power, watts: f64) -> f64 {
    let tail = |value: f64| power.distribution.tail(value);
    if power.negated {
        tail(0.0) - tail(watts)
    } else {
        tail(-watts) - tail(0_f64.next_down())
    }
}
