//! Failures counted in batches of runs, so that two models can be compared batch by batch.

use rayon::prelude::*;

use super::Simulator;
use super::vector::LANES;
use crate::diagnostic::Diagnostic;
use crate::progress::Progress;
use crate::sampling::{Effort, in_pieces};

/// Enough for a test on their differences, and for every thread to have some.
const BATCHES: u64 = 64;

impl Simulator<'_> {
    /// How many runs fail in each of some consecutive batches, which depend on the effort alone.
    pub fn failures_by_batch(
        &self,
        effort: &Effort,
        progress: &dyn Progress,
    ) -> Result<Vec<u64>, Diagnostic> {
        // A vector plan makes whole blocks of runs, whatever part of them is asked for, so a small
        // batch would waste most of its work.
        let block = LANES as u64;
        let size = match effort.runs.div_ceil(BATCHES) {
            size if self.plan.is_none() => size,
            size if size <= block / 2 => block / 2,
            size => size.next_multiple_of(block),
        };
        let piece_size = Self::piece_size(self.steps_for_tally()).next_multiple_of(block);

        let tally = |runs| self.tally_by(effort.seed, runs, || self.seeded_loop(effort.seed));
        let count = |batch: u64| {
            let runs = batch * size..effort.runs.min((batch + 1) * size);
            let mut failures = 0;
            in_pieces(runs, piece_size, progress, tally, |more| {
                failures += more.0[0];
            })?;
            Ok(failures)
        };

        // Collected first, so that threads cannot change which error is told.
        let batches = 0..effort.runs.div_ceil(size);
        let counts: Vec<_> = batches.into_par_iter().map(count).collect();
        counts.into_iter().collect()
    }
}
