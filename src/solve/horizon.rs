//! Whether the horizon matters. The solvers that keep no track of time need to know.

use crate::model::Horizon;
use crate::model::plain::Device;

/// The horizon in hours, infinite when there is none.
pub fn hours(horizon: Option<Horizon>) -> f64 {
    horizon.map_or(f64::INFINITY, |Horizon { hours }| hours)
}

/// Whether some run is still going when the horizon comes.
pub fn can_cut_short(horizon: Option<Horizon>, devices: &[Device]) -> bool {
    let outlasts =
        |device: &Device| device.endless_repeat().is_some() || longest_run(device) > hours(horizon);
    devices.iter().any(outlasts)
}

fn longest_run(device: &Device) -> f64 {
    device
        .weighted_steps()
        .iter()
        .map(|(step, times)| step.duration.support().1 * times)
        .sum()
}
