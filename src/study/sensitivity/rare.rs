//! Importance sampling for the variants of a model that seldom fails, within one allowance.
//!
//! Each variant gets a search of its own if all can. Otherwise it starts from the proposal of the
//! one before, and searches only where that gives degenerate weights.

use super::outcome::Outcome;
use crate::diagnostic::Diagnostic;
use crate::model::Model;
use crate::progress::Progress;
use crate::sampling::Effort;
use crate::simulate::{LastProposal, RareEffort, Simulator};
use crate::study::allowance::within_runs;
use crate::study::rare::{RareAnswer, affordable_weighted_runs};

/// What it may cost to check an answer against guaranteed bounds.
const SECONDS_PER_CHECK: f64 = 0.15;
/// An interval's width as a share of its estimate. Rare risks move by far more.
const RELATIVE_WIDTH: f64 = 0.1;
/// With fewer runs, the weights of a long model are mostly degenerate.
const MIN_RUNS: u64 = 10_000;
const MAX_RUNS: u64 = 100_000;
/// One variant may take so many times its even share of the runs that are left.
const MAX_SHARES: u64 = 6;

pub struct Refiner<'a> {
    effort: RareEffort,
    progress: &'a dyn Progress,
    runs_left: u64,
    variants_left: u64,
    /// The runs of the first search with its estimate, once it is made.
    first_cost: Option<u64>,
    last: LastProposal,
    checks_bounds: bool,
}

impl<'a> Refiner<'a> {
    /// For so many variants of the simulator's model, in about so much processor time.
    pub fn new(
        simulator: &Simulator,
        variants: usize,
        seconds: f64,
        effort: &Effort,
        progress: &'a dyn Progress,
    ) -> Self {
        // A search is wasted unless most variants can follow it.
        let affordable = affordable_weighted_runs(simulator, seconds);
        let runs_left = if affordable >= variants as u64 * MIN_RUNS {
            affordable
        } else {
            0
        };

        // Half of the runs are kept for searches.
        let most_runs = (runs_left / 2 / variants as u64).clamp(MIN_RUNS, MAX_RUNS);
        Self {
            effort: RareEffort::new(effort, Some(most_runs), RELATIVE_WIDTH),
            progress,
            runs_left,
            variants_left: variants as u64,
            first_cost: None,
            last: LastProposal::default(),
            checks_bounds: variants as f64 * SECONDS_PER_CHECK <= seconds,
        }
    }

    /// Improves a count of too few failures, if the allowance suffices.
    pub fn refine(
        &mut self,
        model: &Model,
        simulator: &Simulator,
        outcome: &mut Outcome,
    ) -> Result<(), Diagnostic> {
        let share = self.runs_left / self.variants_left.max(1);
        self.variants_left = self.variants_left.saturating_sub(1);
        if !outcome.is_coarse() || self.runs_left < MIN_RUNS {
            return Ok(());
        }

        // All later variants may build on the first search.
        let limit = match self.first_cost {
            Some(_) => self.runs_left.min(MAX_SHARES * share),
            None => self.runs_left,
        };
        if self.first_cost.is_some_and(|cost| cost <= share) {
            self.last = LastProposal::default();
        }

        let found = within_runs(limit, self.progress, |progress| {
            RareAnswer::unchecked(simulator, &self.effort, &mut self.last, progress)
        })?;
        let Some((mut answer, runs)) = found else {
            self.runs_left -= limit;
            self.last = LastProposal::default();
            return Ok(());
        };
        self.runs_left -= runs;
        self.first_cost.get_or_insert(runs);

        if self.checks_bounds {
            answer = answer.against_bounds(model, &self.effort, self.progress)?;
        }
        outcome.refine(&answer);
        Ok(())
    }
}
