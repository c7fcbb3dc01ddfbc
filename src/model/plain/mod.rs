//! Plain models: the paper's class, in which a device is a fixed list of steps and repeats, and
//! each power and duration is a number or one independent sample.
//!
//! [`PlainModel::new`] names every field of the IR, with no `..`. So a new field does not compile
//! until it is taken or refused here. An engine that starts from a plain model does the same with
//! the types of this module.

mod device;
mod program;
mod restrict;

pub use device::{Device, Item, Power, Repeat, Step};
pub use program::Program;

use super::{Horizon, Scheduling, Storage};
use crate::diagnostic::Span;

/// The invariants are those of [`Model`](super::Model).
#[derive(Clone, Debug)]
pub struct PlainModel {
    pub storage: Storage,
    pub scheduling: Scheduling,
    pub devices: Vec<Device>,
    pub horizon: Option<Horizon>,
}

impl PlainModel {
    /// Every step as written, with repeats left rolled up.
    pub fn steps(&self) -> impl Iterator<Item = &Step> {
        self.devices.iter().flat_map(Device::steps)
    }

    /// Whether some step can put energy into the storage.
    pub fn can_feed(&self) -> bool {
        self.steps().any(|step| step.power.range().1 > 0.0)
    }

    /// About what `value` adds up to over the steps of a run.
    pub fn expected_total(&self, value: impl Fn(&Step) -> f64) -> f64 {
        let of_device = |device: &Device| {
            let mut total = 0.0;
            let mut count = 0.0;
            for (step, times) in device.weighted_steps() {
                total += value(step) * times;
                count += times;
            }
            total * device.expected_steps(self.end()) / count
        };
        self.devices.iter().map(of_device).sum()
    }

    /// Where a device is told to start at a random moment, if any is.
    pub fn random_start(&self) -> Option<Span> {
        self.devices.iter().find_map(|device| device.random_start)
    }

    /// The device with the most steps in a run, for a message about length to point at.
    pub fn longest_device(&self) -> &Device {
        let length = |device: &Device| device.expected_steps(self.end());
        self.devices
            .iter()
            .max_by(|one, other| length(one).total_cmp(&length(other)))
            .expect("a model has a device")
    }

    /// The horizon in hours, infinite when there is none.
    pub fn end(&self) -> f64 {
        self.horizon.map_or(f64::INFINITY, |horizon| horizon.hours)
    }
}
