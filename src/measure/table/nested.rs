//! Flattens records that are nested by their indent, as a cycler lists cycles, steps and readings.
//!
//! ```text
//! Cycle,Capacity (Ah)
//! ,Step,Type
//! ,,Time,Current (A)            Cycle,Step,Type,Time,Current (A)
//! 1,0.57                   ->   1,1,Rest,00:00:00,0.0
//! ,1,Rest
//! ,,00:00:00,0.0
//! ```

use super::cell::Kind;
use super::row::{Dialect, Row, Sink};
use crate::diagnostic::Diagnostic;

pub struct Records {
    dialect: Dialect,
    /// The header of each level, from the outermost. There are at least two.
    headers: Vec<Row>,
    /// The latest record of each level but the innermost.
    outer: Vec<Row>,
    /// The rows so far, until one shows that they are nested.
    doubtful: Option<Vec<Row>>,
}

/// Keeps the latest `headers` that are each indented further than the one above.
pub fn note_header(headers: &mut Vec<Row>, row: &Row) {
    headers.retain(|above| above.indent() < row.indent());
    headers.push(row.to_compact());
}

impl Records {
    /// For the `first` row below some `headers`, if it may be a record of the outermost level.
    pub fn starting_at(dialect: &Dialect, headers: &[Row], first: &Row) -> Option<Self> {
        let [outermost, _, ..] = headers else {
            return None;
        };
        (first.indent() == outermost.indent()).then(|| Self {
            dialect: *dialect,
            headers: headers.to_vec(),
            outer: vec![Row::default(); headers.len() - 1],
            doubtful: Some(Vec::new()),
        })
    }

    fn innermost(&self) -> &Row {
        &self.headers[self.outer.len()]
    }

    /// Returns whether the rows may still be nested. If not, they have been passed on as they came.
    pub fn add(&mut self, row: &Row, sink: &mut impl Sink) -> Result<bool, Diagnostic> {
        if row.width() == 0 {
            return Ok(true);
        }

        let is_reading = row.indent() >= self.innermost().indent();
        if let Some(mut rows) = self.doubtful.take() {
            if is_reading
                && rows
                    .first()
                    .is_some_and(|first| differs_in_kind(first, row))
            {
                sink.take(&self.dialect, &self.header())?;
            } else {
                rows.push(row.to_compact());
                let is_mistaken = is_reading || rows.len() >= self.headers.len();
                self.doubtful = Some(rows);
                if is_mistaken {
                    self.finish(sink)?;
                    return Ok(false);
                }
            }
        }

        if is_reading {
            sink.take(&self.dialect, &self.flattened(row))?;
        } else if let Some(level) = self.level_of(row) {
            self.outer[level..].fill(Row::default());
            self.outer[level] = row.to_compact();
        }
        Ok(true)
    }

    /// Passes on the rows that never proved to be nested.
    pub fn finish(&self, sink: &mut impl Sink) -> Result<(), Diagnostic> {
        let mut rows = self.doubtful.iter().flatten();
        rows.try_for_each(|row| sink.take(&self.dialect, row))
    }

    fn level_of(&self, row: &Row) -> Option<usize> {
        let outer_headers = &self.headers[..self.outer.len()];
        let is_at_level = |header: &Row| header.indent() <= row.indent();
        outer_headers.iter().rposition(is_at_level)
    }

    fn header(&self) -> Row {
        let mut flat = Row {
            line: self.innermost().line,
            ..Row::default()
        };
        for header in &self.headers {
            flat.cells
                .extend(header.texts().take(header.width()).skip(header.indent()));
        }
        flat
    }

    /// A reading, after the number and the words of each record that holds it. Their other cells
    /// are totals, and stay empty.
    fn flattened(&self, reading: &Row) -> Row {
        let mut flat = Row {
            line: reading.line,
            ..Row::default()
        };
        for (header, record) in self.headers.iter().zip(&self.outer) {
            for column in header.indent()..header.width() {
                let cell = record.cell(column);
                let is_label = column == header.indent() || Kind::of(cell) == Kind::Text;
                flat.cells.push_field(if is_label { cell } else { "" });
            }
        }
        flat.cells
            .extend(reading.texts().skip(self.innermost().indent()));
        flat
    }
}

/// Whether an indented row is another kind of record than the `first`. It is not if it only
/// leaves out a date that stays the same.
fn differs_in_kind(first: &Row, indented: &Row) -> bool {
    let is_number = |row: &Row, column| Kind::of(row.cell(column)) == Kind::Number;
    let mut columns = indented.indent()..indented.width().max(first.width());
    is_number(first, first.indent())
        && indented.count_typed() > 1
        && columns.any(|column| Kind::of(first.cell(column)) != Kind::of(indented.cell(column)))
}
