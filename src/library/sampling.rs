//! How many runs to make, of a model or of an emitted file.

use super::limits::{check_fraction, check_runs};
use crate::diagnostic::Diagnostic;
use crate::sampling::{DEFAULT_CONFIDENCE, DEFAULT_RUNS, DEFAULT_SEED, Effort, Estimate, MAX_RUNS};

/// How many runs to make, and what interval to give.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Sampling {
    /// The number of runs, or the most where a width decides. By default a million, and fewer
    /// for long models.
    pub runs: Option<u64>,
    /// Run until the interval is at most this wide.
    pub width: Option<f64>,
    /// The share of such intervals that hold the true probability. By default 0.95.
    pub confidence: f64,
    /// One seed gives one result, on any number of threads. By default 1.
    pub seed: u64,
}

impl Default for Sampling {
    fn default() -> Self {
        Self {
            runs: None,
            width: None,
            confidence: DEFAULT_CONFIDENCE,
            seed: DEFAULT_SEED,
        }
    }
}

impl Sampling {
    pub(super) fn effort(&self) -> Result<Effort, Diagnostic> {
        check_runs(self.runs)?;
        check_fraction("width", self.width)?;
        check_fraction("confidence", Some(self.confidence))?;

        let default_runs = match self.width {
            Some(_) => MAX_RUNS,
            None => DEFAULT_RUNS,
        };
        Ok(Effort {
            runs: self.runs.unwrap_or(default_runs),
            width: self.width,
            confidence: self.confidence,
            seed: self.seed,
        })
    }

    /// A warning if the runs were used up before the interval was narrow enough.
    pub(super) fn missed_width(&self, estimate: &Estimate) -> Option<Diagnostic> {
        let is_too_wide = estimate.high - estimate.low > self.width?;
        is_too_wide.then(|| {
            Diagnostic::warning("the interval is still wider than --width")
                .help("allow more --runs")
        })
    }
}
