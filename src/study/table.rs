//! CSV for spreadsheets.

use crate::digits::{exact, rounded};

/// Twelve digits hide rounding, and keep a millisecond in a year.
const DIGITS: usize = 12;

/// A table that is written row by row, in memory.
pub struct Csv(csv::Writer<Vec<u8>>);

/// A spreadsheet runs a cell that starts like a formula, unless an apostrophe comes first.
fn text(text: &str) -> String {
    if text.trim_start().starts_with(['=', '+', '-', '@']) {
        format!("'{text}")
    } else {
        text.to_owned()
    }
}

/// A number as a cell.
pub fn number(value: f64) -> String {
    exact(rounded(value, DIGITS))
}

impl Csv {
    pub fn new(headings: impl IntoIterator<Item = String>) -> Self {
        let mut csv = Self(csv::Writer::from_writer(Vec::new()));
        csv.row(headings.into_iter().map(|heading| text(&heading)));
        csv
    }

    pub fn row(&mut self, cells: impl IntoIterator<Item = String>) {
        self.0
            .write_record(cells)
            .expect("rows have the headings' length, and memory takes any write");
    }

    pub fn finish(self) -> String {
        String::from_utf8(self.0.into_inner().expect("memory takes any write"))
            .expect("the cells are text")
    }
}
