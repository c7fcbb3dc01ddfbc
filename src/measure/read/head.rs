//! The first rows of a file, by which its table is judged.

use crate::measure::table::{Dialect, Row, Spool};

/// The limits of a head, which bound the time and memory taken.
const MAX_ROWS: usize = 5_000;
const MAX_BYTES: usize = 32 << 20;
const MAX_CELLS: usize = 200_000;
/// However many cells they have, it takes more rows than this to tell a header from data.
const MIN_ROWS: usize = 20;
/// A legend lies within this many rows of the file's end.
const LAST_ROWS: usize = 100;

#[derive(Default)]
pub struct Head {
    pub dialect: Dialect,
    pub rows: Vec<Row>,
    /// The end of a file that is longer than its head, once that is known.
    pub last_rows: Option<Vec<Row>>,
    cells: usize,
    bytes: usize,
}

impl Head {
    pub fn add(&mut self, dialect: &Dialect, row: &Row) {
        let names_separator = row.cell(0).starts_with("sep=");
        if row.width() == 0 || names_separator || row.is_code_fence() {
            return;
        }

        self.dialect = *dialect;
        self.cells += row.cells.len();
        self.bytes += row.cells.as_slice().len();
        self.rows.push(row.to_compact());
    }

    pub fn is_full(&self) -> bool {
        self.rows.len() >= MAX_ROWS
            || self.bytes >= MAX_BYTES
            || (self.cells >= MAX_CELLS && self.rows.len() > MIN_ROWS)
    }

    /// `later_rows` are all that follow the head.
    pub fn keep_last_of(&mut self, later_rows: &Spool) {
        let rows = later_rows.rows();
        let earlier = rows.len().saturating_sub(LAST_ROWS);
        self.last_rows = Some(rows.skip(earlier).collect());
    }
}
