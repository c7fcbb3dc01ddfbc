//! `solve`: bounds that always contain the probability of failure.

use std::time::{Duration, Instant};

use serde::Serialize;

use super::error::Error;
use super::job::{Answer, Job};
use super::model::Model;
use super::ties;
use crate::diagnostic::Diagnostic;
use crate::digits::{exact, round_up};
use crate::model;
use crate::progress::Progress;
use crate::simulate::{StartCount, dated_starts};
use crate::solve::{Budget, DEFAULT_TOLERANCE, Obstacle, Solution, solve};
use crate::study::cases::Cases;
use crate::study::groups::{Group, Grouping};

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

/// What [`Model::solve_by`] finds.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct GroupedSolution {
    /// For all starts together.
    #[serde(flatten)]
    pub solution: Solution,
    /// In the calendar's order. A group with no start is left out.
    pub groups: Vec<Group>,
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
            options.check()?;
            let model = &self.family.model;
            let deadline = Instant::now().checked_add(options.time_limit);

            let (solution, cases) = bound(model, options.tolerance, deadline, job.progress)?;
            explain(&solution, job);
            note_ties(
                model,
                cases.as_ref(),
                &solution,
                options.tolerance,
                deadline,
                job,
            );
            Ok(solution)
        })
    }

    /// Follows every start of a model in which nothing else is random, and groups them.
    pub fn solve_by(
        &self,
        grouping: Grouping,
        options: &SolveOptions,
        progress: &dyn Progress,
    ) -> Result<Answer<GroupedSolution>, Error> {
        Job::run(&self.origin.sources, progress, |job| {
            options.check()?;
            let model = &self.family.model;
            let deadline = Instant::now().checked_add(options.time_limit);

            let (_, clock) = dated_starts(model.calendar.as_ref())?;
            let cases = Cases::new(model)?.ok_or_else(|| {
                Diagnostic::error("exact groups need a model in which only the start is random")
                    .help("use `wattle simulate --by`")
            })?;
            let (solution, starts) = cases.solve_by_start(deadline, job.progress)?;
            explain(&solution, job);
            note_ties(
                model,
                Some(&cases),
                &solution,
                options.tolerance,
                deadline,
                job,
            );

            let followed = grouping.counts(&starts.followed, clock);
            let left = grouping.counts(&starts.left, clock);
            let groups = followed.into_iter().zip(left);
            let groups =
                groups.filter_map(|((label, own), (_, left))| group(label, own, left.runs));
            Ok(GroupedSolution {
                solution,
                groups: groups.collect(),
            })
        })
    }
}

impl SolveOptions {
    fn check(&self) -> Result<(), Diagnostic> {
        if self.tolerance.is_nan() || self.tolerance <= 0.0 {
            return Err(Diagnostic::error("the tolerance must be above 0"));
        }
        Ok(())
    }
}

/// The bounds of a model, and its cases if no solver takes it and each was followed.
fn bound<'a>(
    model: &'a model::Model,
    tolerance: f64,
    deadline: Option<Instant>,
    progress: &dyn Progress,
) -> Result<(Solution, Option<Cases<'a>>), Diagnostic> {
    let time_left = deadline.map_or(Duration::MAX, |deadline| {
        deadline.saturating_duration_since(Instant::now())
    });
    let budget = Budget::timed(tolerance, time_left).with_progress(progress);

    match solve(model, &budget) {
        Ok(solution) => Ok((solution, None)),
        Err(refusal) => {
            let cases = Cases::new(model)?.ok_or(refusal)?;
            Ok((cases.solve(deadline, progress)?, Some(cases)))
        }
    }
}

/// Adds a note if ties matter, and can be bounded by the same deadline.
fn note_ties(
    model: &model::Model,
    cases: Option<&Cases>,
    solution: &Solution,
    tolerance: f64,
    deadline: Option<Instant>,
    job: &mut Job,
) {
    let progress = job.progress;
    ties::note_for_bounds(
        model,
        cases.map(Cases::simulator),
        solution,
        job,
        |lenient| {
            let (solution, _) = bound(lenient, tolerance, deadline, progress).ok()?;
            Some(solution)
        },
    );
}

/// The bounds of a group, of which so many starts are `left`. `None` if it has none at all.
fn group(label: String, followed: StartCount, left: u64) -> Option<Group> {
    let runs = followed.runs + left;
    let solution = (runs > 0).then(|| Solution::of_cases(followed.failed, followed.runs, runs))?;
    Some(Group {
        label,
        probability: solution.probability,
        low: solution.low,
        high: solution.high,
        runs,
    })
}

/// Adds a note if the bounds have not converged.
fn explain(solution: &Solution, job: &mut Job) {
    if let Some(obstacle) = solution.obstacle {
        let gap = exact(round_up(solution.high - solution.low, 2));
        let note = format!("not converged: the bounds hold, but are {gap} apart");
        job.remark(&Diagnostic::note(note).help(advice(obstacle)));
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
