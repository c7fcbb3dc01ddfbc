//! Failures by when the mission starts, and models in which nothing else is random.

use std::ops::{AddAssign, Range};

use super::event_loop::Code;
use super::{Simulation, Simulator, Tally, tally_of};
use crate::diagnostic::Diagnostic;
use crate::model::calendar::{Clock, Start, Ticks};
use crate::model::{Calendar, Model};
use crate::progress::Progress;
use crate::sampling::{Effort, in_pieces};

pub const MONTHS: usize = 12;
pub const HOURS_OF_A_DAY: usize = 24;

/// The runs that start in some part of the calendar.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct StartCount {
    pub runs: u64,
    pub failed: u64,
}

impl AddAssign for StartCount {
    fn add_assign(&mut self, other: Self) {
        self.runs += other.runs;
        self.failed += other.failed;
    }
}

/// Runs by the month, from January, and by the hour of the day in which they start.
#[derive(Clone, Debug, Default)]
pub struct StartGrid(pub Box<[[StartCount; HOURS_OF_A_DAY]; MONTHS]>);

impl StartGrid {
    pub fn add(&mut self, clock: &Clock, start: Ticks, has_failed: bool) {
        let reading = clock.reading_at(start);
        let month = reading.month() as usize - 1;
        self.0[month][reading.hour() as usize] += StartCount {
            runs: 1,
            failed: u64::from(has_failed),
        };
    }

    fn absorb(&mut self, other: &Self) {
        let cells = self.0.as_flattened_mut().iter_mut();
        for (own, more) in cells.zip(other.0.as_flattened()) {
            *own += *more;
        }
    }
}

/// The calendar and its clock, if the missions start at various dates.
pub fn dated_starts(calendar: Option<&Calendar>) -> Result<(&Calendar, &Clock), Diagnostic> {
    let Some(calendar) = calendar else {
        let problem = Diagnostic::error("this model has no calendar by which to group its runs");
        return Err(
            problem.help("give it a `series`, and say when missions start, like `start every 1 h`")
        );
    };

    if let Start::At(_) = calendar.start {
        let problem = Diagnostic::error("every mission of this model starts at the same time");
        return Err(problem
            .at(calendar.span)
            .help("write `start every 1 h` or `start random`"));
    }
    let Some(clock) = &calendar.clock else {
        let problem = Diagnostic::error("this series has no dates by which to group the runs");
        return Err(problem
            .at(calendar.series[0].span)
            .help("give its rows a date and a time"));
    };
    Ok((calendar, clock))
}

impl Simulator<'_> {
    /// Whether anything but the start is random in a model.
    pub fn draws_samples(model: &Model) -> bool {
        Code::new(model, false).draws_anything()
    }

    /// How many different runs there are, if nothing but a choice among some starts is random.
    pub fn case_count(&self) -> Option<u64> {
        if self.code.draws_anything() {
            return None;
        }
        let calendar = self.model.calendar.as_ref();
        calendar.map_or(Some(1), Calendar::start_count)
    }

    /// The same, if `effort` allows a run for each. They are then made in order, and not drawn.
    pub(super) fn cases_within(&self, effort: &Effort) -> Option<u64> {
        self.case_count().filter(|cases| *cases <= effort.runs)
    }

    /// Estimates the probability of failure, and counts the runs by when they start.
    pub fn by_start(
        &self,
        effort: &Effort,
        progress: &dyn Progress,
    ) -> Result<(Simulation, StartGrid), Diagnostic> {
        let (_, clock) = dated_starts(self.model.calendar.as_ref())?;
        let work = |runs| self.tally_starts(effort, runs, Some(clock));

        let mut grid = StartGrid::default();
        let piece_size = Self::piece_size(self.steps);
        let simulation = self.spend(effort, piece_size, progress, work, |more| {
            grid.absorb(&more)
        })?;
        Ok((simulation, grid))
    }

    /// Follows some of the cases that [`Self::case_count`] counts, and returns how many fail. It
    /// also adds them to the grid, if there is one.
    pub fn follow_cases(
        &self,
        cases: Range<u64>,
        mut grid: Option<&mut StartGrid>,
    ) -> Result<u64, Diagnostic> {
        let clock = match grid {
            Some(_) => Some(dated_starts(self.model.calendar.as_ref())?.1),
            None => None,
        };
        let every_case = Effort::of(u64::MAX, 0);
        let work = |runs| self.tally_starts(&every_case, runs, clock);

        let mut failed = 0;
        in_pieces(
            cases,
            Self::piece_size(self.steps),
            &(),
            work,
            |(tally, more)| {
                failed += tally.0[0];
                if let Some(grid) = &mut grid {
                    grid.absorb(&more);
                }
            },
        )?;
        Ok(failed)
    }

    fn tally_starts(
        &self,
        effort: &Effort,
        runs: Range<u64>,
        clock: Option<&Clock>,
    ) -> Result<(Tally, StartGrid), Diagnostic> {
        let mut event_loop = self.loop_for(effort);
        let mut tally = Tally::default();
        let mut grid = StartGrid::default();
        for run in runs {
            let ending = event_loop.run(run, &mut ())?;
            tally = tally + tally_of(ending.failure);
            if let Some(clock) = clock {
                grid.add(clock, ending.start, ending.failure.is_some());
            }
        }
        Ok((tally, grid))
    }
}
