//! What the reader makes of a file.

use super::time::offsets::Offset;
use crate::diagnostic::Diagnostic;
use crate::language::Dimension;
use crate::measure::wording::Fact;

/// One reading.
#[derive(Clone, Copy, PartialEq)]
pub struct Point {
    pub seconds: f64,
    /// In W, A, Wh or Ah. A missing value is NaN.
    pub value: f64,
}

pub struct Readings {
    /// In the file's order. At least one has a value.
    pub points: Vec<Point>,
    pub dimension: Dimension,
    /// The seconds that each row lasts, where the times do not say.
    pub step: Option<f64>,
    /// The times count from 1970.
    pub is_dated: bool,
    /// Those of the times from UTC, in the order of time. The points are already in UTC.
    pub offsets: Vec<Offset>,
    /// When the last row ends, where the file gives each one's duration.
    pub end: Option<f64>,
    /// The column, as a message names it.
    pub name: String,
    pub clues: Clues,
    /// The file's mean voltage, weighted by the current.
    pub voltage: Option<f64>,
    pub facts: Vec<Fact>,
    pub remarks: Vec<Diagnostic>,
    /// The readings of the columns that are added to these, and of those that are taken from them.
    pub added: Vec<Readings>,
    pub subtracted: Vec<Readings>,
}

impl Readings {
    /// The first facts give the format and the time. The next one names the column.
    pub const TABLE_FACTS: usize = 2;
}

/// What the table suggests about its readings, besides their values.
#[derive(Clone, Copy)]
pub struct Clues {
    /// The format says that each energy is that of its own interval.
    pub is_per_interval: bool,
    /// The heading speaks of a total.
    pub is_total: bool,
    /// The heading speaks of energy that is made or fed in.
    pub is_production: bool,
    /// A title or a column of texts does.
    pub is_among_production: bool,
    /// Instruments that log a current keep a running total of the energy.
    pub is_beside_current: bool,
    /// Another column is a counter, and these values are no energies of its intervals.
    pub is_like_counter_beside: bool,
    pub stamp: Stamp,
}

/// What a row's time marks.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Stamp {
    /// The moment of the reading, as far as the file says.
    Instant,
    /// The start of the interval that the reading stands for.
    Start,
    End,
}
