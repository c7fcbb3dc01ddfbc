//! The ranges of options. The command refuses such values before they get here.

use crate::diagnostic::Diagnostic;
use crate::sampling::MAX_RUNS;

pub(super) fn check_runs(runs: Option<u64>) -> Result<(), Diagnostic> {
    if runs.is_none_or(|runs| (1..=MAX_RUNS).contains(&runs)) {
        return Ok(());
    }
    Err(Diagnostic::error(format!(
        "the runs must number from 1 to {MAX_RUNS:e}"
    )))
}

pub(super) fn check_fraction(what: &str, value: Option<f64>) -> Result<(), Diagnostic> {
    if value.is_none_or(|value| value > 0.0 && value < 1.0) {
        return Ok(());
    }
    Err(Diagnostic::error(format!(
        "the {what} must lie strictly between 0 and 1"
    )))
}
