//! What the user says about a file.

use super::calendar::DateFormat;
use crate::language::Unit;

/// Each field is for where the file does not say. Times are in seconds.
#[derive(Clone, Debug, Default)]
pub struct Request {
    pub column: Option<String>,
    /// Columns that are added to `column`, and those that are taken from it.
    pub added: Vec<String>,
    pub subtracted: Vec<String>,
    pub time_column: Option<String>,
    pub unit: Option<Unit>,
    pub time_unit: Option<f64>,
    pub step: Option<f64>,
    pub date_format: Option<DateFormat>,
    /// `b'.'` or `b','`.
    pub decimal: Option<u8>,
    pub sheet: Option<String>,
    /// Each column with the text that it must hold.
    pub filters: Vec<(String, String)>,
    pub voltage: Option<f64>,
    /// Whether energies are a running total.
    pub is_counter: Option<bool>,
    /// The file has consumption negative.
    pub invert: bool,
    /// A column, and its texts that mean charging.
    pub charging: Option<(String, Vec<String>)>,
    /// Leave a current in A, as a discharge curve needs, and take A and V where the file names no
    /// unit.
    pub wants_current: bool,
    /// The trace will be written as it is.
    pub is_replay: bool,
    /// The trace will be repeated, so its first row follows its last.
    pub is_cycle: bool,
}

impl Request {
    /// Whether the load is made of several columns.
    pub fn is_sum(&self) -> bool {
        !self.added.is_empty() || !self.subtracted.is_empty()
    }
}
