//! Finds where a table with a row for each day has its dates.

use super::slots::words;
use crate::measure::table::clock::{Day, Order};
use crate::measure::table::moment::Moment;
use crate::measure::table::row::Row;
use crate::measure::vocabulary::{is_listed, times};

/// The headings of a year, a month and a day.
const FIELDS: [&str; 3] = [times::YEAR, times::MONTH, times::DAY_OF_MONTH];

#[derive(Clone, Copy)]
pub enum Dates {
    Written(usize),
    /// A spreadsheet's day numbers.
    Serial(usize),
    /// The columns of the year, the month and the day.
    Fields([usize; 3]),
}

impl Dates {
    /// By a row that has a date in these `columns`.
    pub fn find(header: &Row, row: &Row, columns: &[usize]) -> Option<Self> {
        let is_named = |column: usize, names: &str| {
            let heading = header.cell(column).to_lowercase();
            words(&heading).any(|word| is_listed(word, names))
        };
        let columns = || columns.iter().copied();

        // An account's number may look like a day's, so that needs its heading, or none at all.
        let may_be_serial = |at: &usize| is_named(*at, times::DATE) || header.cell(*at).is_empty();
        let fields = match FIELDS.map(|names| columns().find(|at| is_named(*at, names))) {
            [Some(year), Some(month), Some(day)] => Some(Self::Fields([year, month, day])),
            _ => None,
        };

        let written = columns().map(Self::Written);
        let serial = columns().filter(may_be_serial).map(Self::Serial);
        let mut candidates = written.chain(serial).chain(fields);
        candidates.find(|dates| dates.of(row).is_some())
    }

    pub fn of(self, row: &Row) -> Option<Day> {
        match self {
            Self::Written(column) => Moment::date(row.cell(column)),
            Self::Serial(column) => Day::of_serial(row.cell(column)),
            Self::Fields(columns) => {
                let [year, month, day] = columns.map(|at| row.cell(at).parse().ok());
                let date = Day::year_first([year?, month?, day?]);
                date.civil(Order::Ymd).map(|_| date)
            }
        }
    }

    /// Whether a row's date comes with a time of day.
    pub fn has_clock(self, row: &Row) -> bool {
        let cell = row.cell(self.column());
        let is_time = match self {
            Self::Written(_) => Moment::parse(cell).is_some(),
            Self::Serial(_) => cell.parse::<f64>().is_ok(),
            Self::Fields(_) => false,
        };
        is_time && self.of(row).is_none()
    }

    /// The column that changes from day to day.
    pub fn column(self) -> usize {
        match self {
            Self::Written(column) | Self::Serial(column) | Self::Fields([_, _, column]) => column,
        }
    }

    pub fn includes(self, column: usize) -> bool {
        column == self.column() || matches!(self, Self::Fields(all) if all.contains(&column))
    }
}
