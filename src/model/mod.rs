//! The model IR: a storage and the devices that it serves, in W, Wh and h.
//!
//! Only the simulator's event loop takes every [`Model`]. Each other engine takes a restricted
//! type, such as [`plain::PlainModel`]. May import the base.

mod device;
mod distribution;
mod dump;
mod losses;
pub mod plain;
pub mod quantile;
mod still;
mod storage;
mod unsupported;
mod value;

pub use device::{Count, Device, Node, NodeId, Step};
pub use distribution::Distribution;
pub use losses::Losses;
pub use storage::{Flow, Storage, StorageKind, Variable, WhenFull};
pub use unsupported::Unsupported;
pub use value::Value;

use serde::Serialize;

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

/// How a model states its loads, in the paper's words.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Scheduling {
    /// As one profile.
    Composed,
    /// As devices that run side by side.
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

    /// The horizon in hours, infinite when there is none.
    pub fn end(&self) -> f64 {
        self.horizon.map_or(f64::INFINITY, |horizon| horizon.hours)
    }
}

impl std::fmt::Display for Scheduling {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str(match self {
            Self::Composed => "composed",
            Self::Decomposed => "decomposed",
        })
    }
}
