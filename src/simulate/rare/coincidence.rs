//! Notices overloads that need brief steps of several devices to meet by chance.
//!
//! Such a meeting needs samples that nearly agree with each other, and none that is extreme. No
//! proposal makes it common, and one that was fitted to another failure would hide it.

use crate::model::{Device, Step};
use crate::simulate::Simulator;

/// A search sees a meeting often enough if a run has this many of them.
const MIN_MEETINGS: f64 = 5e-3;
/// An unbounded draw is taken to reach this many times its typical size.
const UNBOUNDED_PEAK: f64 = 3.0;

/// The heaviest step of a device.
#[derive(Clone, Copy)]
struct Pulse {
    watts: f64,
    hours: f64,
    /// The share of the time for which it is on, in runs that take it.
    duty: f64,
    has_random_timing: bool,
}

impl Simulator<'_> {
    /// Whether the likeliest steps that could overload the storage seldom overlap.
    pub(super) fn overloads_by_coincidence(&self) -> bool {
        let (Some(limit), Some(activity)) =
            (self.model.storage.max_discharge, &self.workload.activity)
        else {
            return false;
        };

        let devices = self.model.devices.iter().zip(&activity.heavy_shares);
        let mut pulses: Vec<Pulse> = devices
            .filter_map(|(device, share)| Pulse::heaviest(device, *share, activity.hours))
            .collect();
        let overload = |pulses: &[Pulse]| {
            let watts: f64 = pulses.iter().map(|pulse| pulse.watts).sum();
            watts > limit.value
        };
        if !overload(&pulses) {
            return false;
        }

        // Leave out each that is not needed, from the most seldom on.
        pulses.sort_by(|one, other| other.duty.total_cmp(&one.duty));
        for index in (0..pulses.len()).rev() {
            let pulse = pulses.remove(index);
            if !overload(&pulses) {
                pulses.insert(index, pulse);
            }
        }

        // A meeting begins when one pulse does, while all others are on.
        let all_on: f64 = pulses.iter().map(|pulse| pulse.duty).product();
        let rate: f64 = pulses.iter().map(|pulse| all_on / pulse.hours).sum();
        pulses.iter().any(|pulse| pulse.has_random_timing) && rate * activity.hours < MIN_MEETINGS
    }
}

impl Pulse {
    /// `None` if the device never draws. In the pilot it drew heavily for `share` of the time.
    fn heaviest(device: &Device, share: f64, run_hours: f64) -> Option<Self> {
        let steps = device.steps().filter(|step| step.can_take_time());
        let step = steps.max_by(|one, other| peak_draw(one).total_cmp(&peak_draw(other)))?;
        let stated = step.duration.as_ref().map(|hours| hours.typical_size());
        let hours = stated.unwrap_or(run_hours).min(run_hours);

        let is_random = |step: &Step| {
            let duration = step.duration.as_ref();
            step.until.is_some() || duration.is_some_and(|hours| hours.fixed().is_none())
        };
        (peak_draw(step) > 0.0).then(|| Self {
            watts: peak_draw(step),
            hours,
            duty: share.max(hours / run_hours),
            has_random_timing: device.random_start.is_some() || device.steps().any(is_random),
        })
    }
}

fn peak_draw(step: &Step) -> f64 {
    match step.power.range() {
        (f64::NEG_INFINITY, _) => -UNBOUNDED_PEAK * step.power.typical(),
        (least, _) => -least,
    }
}
