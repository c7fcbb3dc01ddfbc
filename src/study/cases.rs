//! Exact answers for models in which nothing is random but a choice among some starts: every case
//! is followed once.

use std::time::Instant;

use crate::diagnostic::Diagnostic;
use crate::digits::grouped;
use crate::model::Model;
use crate::model::calendar::Start;
use crate::progress::{Cancelled, Progress};
use crate::simulate::{Simulator, StartGrid, dated_starts};
use crate::solve::Solution;

/// More than a start for every second of a year would take hours.
const MAX_CASES: u64 = 40_000_000;
/// The processor time between two looks at the clock.
const SECONDS_PER_BATCH: f64 = 0.2;

/// The cases of one model.
pub struct Cases<'a> {
    model: &'a Model,
    simulator: Simulator<'a>,
    count: u64,
}

/// The starts that have been followed, and those for which the time did not suffice.
pub struct StartsFollowed {
    pub followed: StartGrid,
    pub left: StartGrid,
}

impl<'a> Cases<'a> {
    /// `None` if something else is random.
    pub fn new(model: &'a Model) -> Result<Option<Self>, Diagnostic> {
        if Simulator::draws_samples(model) {
            return Ok(None);
        }

        let simulator = Simulator::new(model)?;
        let Some(count) = simulator.case_count().filter(|count| *count <= MAX_CASES) else {
            return Err(too_many(model));
        };
        simulator.check_followable()?;
        Ok(Some(Self {
            model,
            simulator,
            count,
        }))
    }

    /// What follows the cases.
    pub fn simulator(&self) -> &Simulator<'a> {
        &self.simulator
    }

    /// About how much processor time all of them take.
    pub fn seconds(&self) -> f64 {
        self.count as f64 * self.simulator.seconds_per_run(true)
    }

    /// The share of the cases that fail. Those that are left at the deadline widen its bounds.
    pub fn solve(
        &self,
        deadline: Option<Instant>,
        progress: &dyn Progress,
    ) -> Result<Solution, Diagnostic> {
        let (solution, _) = self.follow(deadline, progress, None)?;
        Ok(solution)
    }

    /// The same, with the cases counted by when they start.
    pub fn solve_by_start(
        &self,
        deadline: Option<Instant>,
        progress: &dyn Progress,
    ) -> Result<(Solution, StartsFollowed), Diagnostic> {
        let (calendar, clock) = dated_starts(self.model.calendar.as_ref())?;
        let mut followed = StartGrid::default();
        let (solution, done) = self.follow(deadline, progress, Some(&mut followed))?;

        let mut left = StartGrid::default();
        for case in done..self.count {
            left.add(clock, calendar.nth_start(case), false);
        }
        Ok((solution, StartsFollowed { followed, left }))
    }

    /// Also returns how many cases it has followed.
    fn follow(
        &self,
        deadline: Option<Instant>,
        progress: &dyn Progress,
        mut grid: Option<&mut StartGrid>,
    ) -> Result<(Solution, u64), Diagnostic> {
        let batch = self.simulator.affordable_runs(SECONDS_PER_BATCH, true);

        let mut done = 0;
        let mut failed = 0;
        while done < self.count {
            Cancelled::check(progress)?;
            let end = self.count.min(done + batch);
            failed += self
                .simulator
                .follow_cases(done..end, grid.as_deref_mut())?;
            done = end;

            if deadline.is_some_and(|deadline| Instant::now() >= deadline) {
                break;
            }
        }
        Ok((Solution::of_cases(failed, done, self.count), done))
    }
}

fn too_many(model: &Model) -> Diagnostic {
    let calendar = model.calendar.as_ref();
    let cause = match calendar.map(|calendar| calendar.start) {
        Some(Start::Random) => "a start at any moment".to_owned(),
        _ => format!("more than {} starts", grouped(MAX_CASES)),
    };
    let problem = Diagnostic::error(format!("guaranteed bounds cannot be computed for {cause}"));
    Diagnostic {
        span: calendar.map(|calendar| calendar.span),
        ..problem.help("write `start every 1 h`, or use `wattle simulate`")
    }
}
