//! Notices the tables that have no plain row for each reading, and has them flattened: a row for
//! each day, nested records, NEM12 and InfluxDB's annotated CSV. All other rows pass.

use super::days::{self, Slots};
use super::hints::Hints;
use super::influx::annotated;
use super::row::{Dialect, Row, Sink};
use super::{nem12, nested};
use crate::diagnostic::Diagnostic;

/// A header comes within this many rows.
const WATCHED_ROWS: usize = 100;

pub struct Reshaper<'a, S> {
    sink: &'a mut S,
    hints: Hints<'a>,
    shape: Shape,
    rows: usize,
    /// The most cells in a row so far.
    widest: usize,
    /// A row so far has started with a digit, as data do.
    has_seen_data: bool,
    /// The rows of words just before, each indented further than the last.
    headers: Vec<Row>,
}

enum Shape {
    Undecided,
    Plain,
    Nem12(nem12::Reader),
    Days(days::Table),
    Nested(nested::Records),
    Annotated(annotated::Tables),
}

impl<'a, S: Sink> Reshaper<'a, S> {
    pub fn new(hints: Hints<'a>, sink: &'a mut S) -> Self {
        Self {
            sink,
            hints,
            shape: Shape::Undecided,
            rows: 0,
            widest: 0,
            has_seen_data: false,
            headers: Vec::new(),
        }
    }

    pub fn finish(self) -> Result<(), Diagnostic> {
        match self.shape {
            Shape::Undecided | Shape::Plain => Ok(()),
            Shape::Nem12(reader) => reader.finish(self.sink),
            Shape::Days(table) => table.finish(self.hints.has_column, self.sink),
            Shape::Nested(records) => records.finish(self.sink),
            Shape::Annotated(tables) => tables.finish(self.hints, self.sink),
        }
    }

    fn watch(&mut self, dialect: &Dialect, row: &Row) -> Result<(), Diagnostic> {
        if !self.has_seen_data && nem12::is_start(row) {
            self.shape = Shape::Nem12(nem12::Reader::default());
            return self.take(dialect, row);
        }

        if !self.has_seen_data && annotated::is_start(row) {
            self.shape = Shape::Annotated(annotated::Tables::new(dialect));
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

        if row.is_all_words() {
            nested::note_header(&mut self.headers, row);
        } else if row.width() > 0 {
            let headers = std::mem::take(&mut self.headers);
            if let Some(records) = nested::Records::starting_at(dialect, &headers, row) {
                self.shape = Shape::Nested(records);
                return self.take(dialect, row);
            }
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
            Shape::Annotated(tables) => tables.add(row)?,
            Shape::Nested(records) => {
                if !records.add(row, self.sink)? {
                    self.shape = Shape::Plain;
                }
            }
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
