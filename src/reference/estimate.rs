//! Monte Carlo estimation: runs a network many times, and counts the runs on which properties hold.

use super::network::{Network, Property};
use super::run::{Interpreter, Policy};
use crate::diagnostic::Diagnostic;
use crate::progress::Progress;
use crate::sampling::{Counts, Effort, Estimate, split};

/// About a millisecond of steps, which is what a thread takes at a time.
const STEPS_PER_PIECE: u64 = 10_000;
/// Derives this simulator's seed from the user's, so that its runs are independent of the fast
/// simulator's.
const SEED_STREAM: u64 = 2;

impl Network {
    /// Counts the runs on which each property holds. The estimate is of the first.
    pub fn estimate<const N: usize>(
        &self,
        properties: [&Property; N],
        policy: Policy,
        effort: &Effort,
        progress: &dyn Progress,
    ) -> Result<(Estimate, Counts<N>), Diagnostic> {
        let seed = split(effort.seed, SEED_STREAM);

        // A pilot run shows how many runs make up a piece of work.
        let mut pilot = Interpreter::new(self, policy);
        pilot.run(split(seed, 0), properties)?;
        let runs_per_piece = STEPS_PER_PIECE.div_ceil(pilot.steps());

        effort.spend(runs_per_piece, progress, |runs| {
            let mut interpreter = Interpreter::new(self, policy);
            let mut counts = Counts::default();
            for run in runs {
                let holds = interpreter.run(split(seed, run), properties)?;
                counts = counts + Counts(holds.map(u64::from));
            }
            Ok(counts)
        })
    }
}
