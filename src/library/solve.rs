//! `solve`: bounds that always contain the probability of failure.

use std::time::Duration;

use super::error::Error;
use super::job::{Answer, Job};
use super::model::Model;
use crate::diagnostic::Diagnostic;
use crate::digits::{exact, round_up};
use crate::progress::Progress;
use crate::solve::{Budget, DEFAULT_TOLERANCE, Obstacle, Solution, solve};

const DEFAULT_TIME_LIMIT: Duration = Duration::from_secs(10);

/// When [`Model::solve_with`] stops refining.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct SolveOptions {
    /// Refine until the bounds are at most this far apart. By default 1e-4.
    pub tolerance: f64,
    /// Then give the bounds reached so far. By default 10 s.
    pub time_limit: Duration,
}

impl Default for SolveOptions {
    fn default() -> Self {
        Self {
            tolerance: DEFAULT_TOLERANCE,
            time_limit: DEFAULT_TIME_LIMIT,
        }
    }
}

impl Model {
    /// Bounds the probability of failure, until the bounds are `tolerance` apart or the time is up.
    /// Fails for a model that no method takes.
    pub fn solve(&self, tolerance: f64, time_limit: Duration) -> Result<Solution, Error> {
        let options = SolveOptions {
            tolerance,
            time_limit,
        };
        Ok(self.solve_with(&options, &())?.value)
    }

    /// As [`Self::solve`], with a note if the bounds have not converged. It makes no runs, so
    /// `progress` hears of none, but can cancel it.
    pub fn solve_with(
        &self,
        options: &SolveOptions,
        progress: &dyn Progress,
    ) -> Result<Answer<Solution>, Error> {
        Job::run(&self.origin.sources, progress, |job| {
            if options.tolerance.is_nan() || options.tolerance <= 0.0 {
                return Err(Diagnostic::error("the tolerance must be above 0"));
            }

            let budget =
                Budget::timed(options.tolerance, options.time_limit).with_progress(job.progress);
            let solution = solve(&self.family.model, &budget)?;
            if let Some(obstacle) = solution.obstacle {
                let gap = exact(round_up(solution.high - solution.low, 2));
                let note = format!("not converged: the bounds hold, but are {gap} apart");
                job.remark(&Diagnostic::note(note).help(advice(obstacle)));
            }
            Ok(solution)
        })
    }
}

/// What stopped the solver, and what to do about it.
fn advice(obstacle: Obstacle) -> String {
    const SIMULATE: &str = "`wattle simulate` gives a statistical interval";
    let (cause, remedy) = match obstacle {
        Obstacle::Budget => ("a longer --time-limit may narrow them", SIMULATE),
        Obstacle::SlowProgress => ("they had all but stopped narrowing", SIMULATE),
        Obstacle::SandwichGap => (
            "the two linear batteries that enclose this KiBaM differ by that much",
            SIMULATE,
        ),
        Obstacle::Memory => ("a finer lattice would take too much memory", SIMULATE),
        Obstacle::NearLimit => (
            "some runs end so near a limit that round-off could decide them",
            "change the capacity slightly",
        ),
        Obstacle::RoundOff => (
            "the allowance for round-off keeps them apart",
            "ask for a larger --tolerance, or use `wattle simulate --rare` for a small probability",
        ),
    };
    format!("{cause}; {remedy}")
}
