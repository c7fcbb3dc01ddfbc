//! How much work a study may do. Work is counted and never timed, so that a seed repeats a result.

use std::sync::atomic::{AtomicU64, Ordering};

use crate::diagnostic::Diagnostic;
use crate::digits::round_down;
use crate::progress::{Cancelled, Progress};
use crate::simulate::Simulator;

/// An exact answer may take so many times the runs that are allowed for an estimate.
const WORTH_OF_EXACTNESS: u64 = 2;

/// The processor time for one part of a study, and the limits on its runs.
#[derive(Clone, Copy)]
pub struct Allowance {
    pub seconds: f64,
    pub min_runs: f64,
    pub max_runs: f64,
}

impl Allowance {
    /// As many runs as fit, as a round number.
    pub fn runs(&self, seconds_per_run: f64) -> u64 {
        let runs = (self.seconds / seconds_per_run).clamp(self.min_runs, self.max_runs);
        round_down(runs, 1) as u64
    }

    /// The same for a simulator, or one run for each of its cases if that about fits. The answer
    /// is then exact.
    pub fn runs_of(&self, simulator: &Simulator, one_at_a_time: bool) -> u64 {
        let runs = self.runs(simulator.seconds_per_run(one_at_a_time));
        let cases = simulator.case_count();
        cases
            .filter(|cases| *cases <= WORTH_OF_EXACTNESS * runs)
            .unwrap_or(runs)
    }
}

/// Counts the runs of a search, and cancels it when they pass a limit.
struct Meter<'a> {
    inner: &'a dyn Progress,
    made: AtomicU64,
    limit: u64,
}

impl Progress for Meter<'_> {
    fn plan(&self, runs: u64) {
        self.inner.plan(runs);
    }

    fn advance(&self, runs: u64) {
        self.made.fetch_add(runs, Ordering::Relaxed);
        self.inner.advance(runs);
    }

    fn is_cancelled(&self) -> bool {
        self.made.load(Ordering::Relaxed) > self.limit || self.inner.is_cancelled()
    }
}

/// The result of `work` and the runs that it took, or `None` if it needs more than `limit`.
pub fn within_runs<T>(
    limit: u64,
    progress: &dyn Progress,
    work: impl FnOnce(&dyn Progress) -> Result<T, Diagnostic>,
) -> Result<Option<(T, u64)>, Diagnostic> {
    let meter = Meter {
        inner: progress,
        made: AtomicU64::new(0),
        limit,
    };
    let result = work(&meter);
    Cancelled::check(progress)?;

    // Work that ends before it hears of the limit is dropped too, or threads would decide.
    let made = meter.made.into_inner();
    if made > limit {
        return Ok(None);
    }
    Ok(Some((result?, made)))
}
