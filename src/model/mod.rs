//! The profile IR: a storage and the power profiles that it serves, in W, Wh and h.
//!
//! May import the base.

mod cycle;
mod distribution;
mod dump;
mod profile;
mod program;
pub mod quantile;
mod storage;

pub use cycle::Cycle;
pub use distribution::Distribution;
pub use profile::{Count, Device, Item, Power, Repeat, Step};
pub use program::{Cursor, Program};
pub use storage::{Flow, Storage, StorageKind, Variable, WhenFull};

use serde::Serialize;

use crate::diagnostic::Span;

/// A checked model.
///
/// Invariants: every number is finite; there is at least one device, and exactly one when the
/// scheduling is composed; device names differ; a `repeat forever` comes with a horizon.
#[derive(Clone, Debug, Serialize)]
pub struct Model {
    pub storage: Storage,
    pub scheduling: Scheduling,
    /// A composed profile is the one device named `profile`.
    pub devices: Vec<Device>,
    pub horizon: Option<Horizon>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Scheduling {
    Composed,
    Decomposed,
}

/// The positive time at which the mission ends.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Horizon {
    pub hours: f64,
}

impl Model {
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
            let (mut total, mut count) = (0.0, 0.0);
            for (step, times) in device.weighted_steps() {
                (total, count) = (total + value(step) * times, count + times);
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
        let length = |device: &&Device| device.expected_steps(self.end());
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

impl std::fmt::Display for Scheduling {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str(if *self == Self::Composed {
            "composed"
        } else {
            "decomposed"
        })
    }
}
