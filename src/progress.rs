//! How a long job tells of its progress, and learns that it should stop.
//!
//! May import `diagnostic`.

use crate::diagnostic::{Diagnostic, Message};

/// Hears of a job's work as it is planned and done, and may cancel it. It is called from any
/// thread. `()` hears nothing and never cancels.
pub trait Progress: Sync {
    /// This many more runs will be made. A job that searches plans many times.
    fn plan(&self, _runs: u64) {}

    /// This many more runs have been made.
    fn advance(&self, _runs: u64) {}

    /// A message that should not wait for the job's end. The job's answer has it too.
    fn announce(&self, _message: &Message) {}

    /// Whether the job should stop. It is asked often, so it should be cheap. Once it is true, it
    /// must stay true.
    fn is_cancelled(&self) -> bool {
        false
    }
}

impl Progress for () {}

/// A job stopped because its [`Progress`] asked it to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Cancelled;

impl Cancelled {
    /// Fails if the job should stop.
    pub fn check(progress: &dyn Progress) -> Result<(), Self> {
        if progress.is_cancelled() {
            Err(Self)
        } else {
            Ok(())
        }
    }
}

impl From<Cancelled> for Diagnostic {
    fn from(_: Cancelled) -> Self {
        Self::error("the job was cancelled")
    }
}
