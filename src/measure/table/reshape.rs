//! Notices rows that hold a day's readings each, and has them unfolded. All other rows pass.

use super::days::{self, Slots};
use super::hints::Hints;
use super::nem12;
use super::row::{Dialect, Row, Sink};
use crate::diagnostic::Diagnostic;

/// A header comes within this many rows.
const WATCHED_ROWS: usize = 100;

pub struct Reshaper<'a, S> {
    sink: &'a mut S,
    has_column: bool,
    shape: Shape,
    rows: usize,
    /// The most cells in a row so far.
    widest: usize,
    /// A row so far has started with a digit, as data do.
    has_seen_data: bool,
}

enum Shape {
    Undecided,
    Plain,
    Nem12(nem12::Reader),
    Days(days::Table),
}

impl<'a, S: Sink> Reshaper<'a, S> {
    pub fn new(hints: Hints, sink: &'a mut S) -> Self {
        Self {
            sink,
            has_column: hints.has_column,
            shape: Shape::Undecided,
            rows: 0,
            widest: 0,
            has_seen_data: false,
        }
    }

    pub fn finish(self) -> Result<(), Diagnostic> {
        match self.shape {
            Shape::Undecided | Shape::Plain => Ok(()),
            Shape::Nem12(reader) => reader.finish(self.sink),
            Shape::Days(table) => table.finish(self.has_column, self.sink),
        }
    }

    fn watch(&mut self, dialect: &Dialect, row: &Row) -> Result<(), Diagnostic> {
        if !self.has_seen_data && nem12::is_start(row) {
            self.shape = Shape::Nem12(nem12::Reader::default());
            return self.take(dialect, row);
        }

        if let Some(slots) = Slots::of(row) {
            self.shape = Shape::Days(days::Table::new(dialect, row, slots));
            return Ok(());
        }
        // A row above that is about as wide is a header, or data of another shape.
        if 2 * self.widest < row.width()
            && let Some(slots) = Slots::without_header(row)
        {
            self.shape = Shape::Days(days::Table::without_header(dialect, row, slots));
            return Ok(());
        }

        if self.rows == WATCHED_ROWS {
            self.shape = Shape::Plain;
        }
        self.widest = self.widest.max(row.width());
        self.rows += 1;
        self.has_seen_data |= row.cell(0).starts_with(|c: char| c.is_ascii_digit());
        self.sink.take(dialect, row)
    }
}

impl<S: Sink> Sink for Reshaper<'_, S> {
    fn take(&mut self, dialect: &Dialect, row: &Row) -> Result<(), Diagnostic> {
        match &mut self.shape {
            Shape::Plain => return self.sink.take(dialect, row),
            Shape::Undecided => self.watch(dialect, row)?,
            Shape::Nem12(reader) => reader.add(row)?,
            Shape::Days(table) => {
                table.add(row);
                if table.is_mistaken() {
                    table.pass_on(self.sink)?;
                    self.shape = Shape::Plain;
                }
            }
        }
        self.check_cancelled()
    }

    fn remark(&mut self, remark: Diagnostic) {
        self.sink.remark(remark);
    }

    fn check_cancelled(&self) -> Result<(), Diagnostic> {
        self.sink.check_cancelled()
    }
}
