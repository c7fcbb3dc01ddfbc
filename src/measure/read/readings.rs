//! What the reader makes of a file.

use super::point::Point;
use super::time::placement::Placement;
use crate::diagnostic::{Diagnostic, Fact};
use crate::language::Dimension;

pub struct Readings {
    /// In the file's order. At least one has a value.
    pub points: Vec<Point>,
    pub dimension: Dimension,
    /// The seconds that each row lasts, where the times do not say.
    pub step: Option<f64>,
    pub placement: Placement,
    /// When the last row ends, where the file gives each one's duration.
    pub end: Option<f64>,
    /// The column, as a message names it.
    pub name: String,
    pub clues: Clues,
    /// The file's mean voltage, weighted by the current.
    pub voltage: Option<f64>,
    /// About the table and its times, and about this column.
    pub table_facts: Vec<Fact>,
    pub column_facts: Vec<Fact>,
    pub remarks: Vec<Diagnostic>,
    /// The readings of the columns that are added to these, and of those that are taken from them.
    pub added: Vec<Readings>,
    pub subtracted: Vec<Readings>,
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
}
