//! Sharing a job's runs out to other processes or machines.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::simulate::Failures;

/// Has runs made elsewhere, for [`Model::simulate_on`](super::Model::simulate_on) and
/// [`SweepPlan::run_on`](super::SweepPlan::run_on). The result has the same digits as without it,
/// if all have the same version of this library and the same kind of machine.
pub trait Workers: Sync {
    /// Gives the failures of each batch, in order. A worker that has the same model and options
    /// finds them by [`Model::count`](super::Model::count) or
    /// [`SweepPlan::count`](super::SweepPlan::count). The error is a cause for the user.
    fn count(&self, batches: &[Batch]) -> Result<Vec<Failures>, String>;
}

/// Some of a job's runs. It serialises, to be sent to another machine.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Batch {
    /// The point of a sweep, counted from 0.
    pub point: usize,
    /// The numbers of the runs.
    pub runs: Range<u64>,
}
