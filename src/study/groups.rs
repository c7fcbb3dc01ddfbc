//! The probability of failure by the month or the hour in which a mission starts.

use serde::Serialize;

use crate::model::calendar::Clock;
use crate::simulate::{HOURS_OF_A_DAY, MONTHS, StartCount, StartGrid};

pub const MONTH_NAMES: [&str; MONTHS] = [
    "January",
    "February",
    "March",
    "April",
    "May",
    "June",
    "July",
    "August",
    "September",
    "October",
    "November",
    "December",
];

/// What to group missions by, on the clock of the series.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Grouping {
    /// The month in which they start. The same month of several years is one group.
    Month,
    /// The hour of the day in which they start.
    Hour,
}

/// The probability that a mission fails, if it starts in some month or hour.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Group {
    /// Like `January` or `07:00`.
    pub label: String,
    /// The estimate, or the middle of the bounds.
    pub probability: f64,
    /// The lower end of its interval.
    pub low: f64,
    /// The upper end.
    pub high: f64,
    /// The number of runs that start there.
    pub runs: u64,
}

impl Grouping {
    /// Each group's label and runs. The months begin with the calendar's first.
    pub(crate) fn counts(self, grid: &StartGrid, clock: &Clock) -> Vec<(String, StartCount)> {
        let first_month = clock.reading_at(0).month() as usize - 1;
        let of_month = |later: usize| {
            let month = (first_month + later) % MONTHS;
            (MONTH_NAMES[month].to_owned(), total(grid.0[month]))
        };
        let of_hour = |hour: usize| {
            let in_each_month = grid.0.iter().map(|month| month[hour]);
            (format!("{hour:02}:00"), total(in_each_month))
        };

        match self {
            Self::Month => (0..MONTHS).map(of_month).collect(),
            Self::Hour => (0..HOURS_OF_A_DAY).map(of_hour).collect(),
        }
    }
}

fn total(counts: impl IntoIterator<Item = StartCount>) -> StartCount {
    let mut total = StartCount::default();
    counts.into_iter().for_each(|count| total += count);
    total
}
