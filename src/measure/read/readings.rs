//! What the reader makes of a file.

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
    /// When the last row ends, where the file gives each one's duration.
    pub end: Option<f64>,
    /// The heading speaks of a total.
    pub is_total: bool,
    /// The file's mean voltage, weighted by the current.
    pub voltage: Option<f64>,
    pub facts: Vec<Fact>,
    pub remarks: Vec<Diagnostic>,
}
