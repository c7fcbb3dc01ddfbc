//! Rows of text to readings. The first rows settle what each column means; the rest stream past.
//!
//! `layout` finds the header and each column's kind, and `heading` says what a column's name means.
//! `survey` then picks the columns of times, and `choice` the column of the load. For each row,
//! `body` has `times` and `values` read those, while `series` watches for rows of another meter
//! and `mode` for charging. `terms` has a body for each column of a sum.

mod body;
mod clues;
mod heading;
mod layout;
mod mixture;
mod readings;
mod request;
mod sign;
mod terms;
mod time;
mod value;

use std::io::Read;

pub use self::readings::{Clues, Point, Readings, Stamp};
pub use self::request::{Request, load_unit, seconds_in};
use self::terms::Terms;
pub use self::time::calendar::DateFormat;
pub use self::time::offsets::Offset;
use super::table::{self, Dialect, Hints, Row, Sink};
use crate::diagnostic::Diagnostic;
use crate::progress::{Cancelled, Progress};

/// The layout is told from at most this much of the start, to bound the time and memory taken.
const HEAD_ROWS: usize = 5_000;
const HEAD_BYTES: usize = 32 << 20;
const HEAD_CELLS: usize = 200_000;
/// However many cells they have, it takes more rows than this to tell a header from data.
const MIN_HEAD_ROWS: usize = 20;

/// `progress` is asked at each row whether to stop. It hears of no runs.
pub fn read(
    input: &mut dyn Read,
    request: &Request,
    progress: &dyn Progress,
) -> Result<Readings, Diagnostic> {
    let hints = Hints {
        sheet: request.sheet.as_deref(),
        decimal: request.decimal,
        has_unit: request.unit.is_some(),
        has_time_unit: request.time_unit.is_some(),
        has_step: request.step.is_some(),
        has_column: request.column.is_some(),
    };
    let mut collector = Collector {
        request,
        progress,
        head: Head::default(),
        body: None,
        remarks: Vec::new(),
    };
    table::scan(input, hints, &mut collector)?;

    // A short file ends before the head is full.
    let body = match collector.body {
        Some(body) => body,
        None => Terms::new(&collector.head.rows, &collector.head.dialect, request)?,
    };
    let mut readings = body.finish(request)?;
    readings.remarks.extend(collector.remarks);
    Ok(readings)
}

/// Keeps rows until the head is full, and hands the later ones to the body.
struct Collector<'a> {
    request: &'a Request,
    progress: &'a dyn Progress,
    head: Head,
    body: Option<Terms>,
    /// What the format has to say.
    remarks: Vec<Diagnostic>,
}

impl Sink for Collector<'_> {
    fn take(&mut self, dialect: &Dialect, row: &Row) -> Result<(), Diagnostic> {
        self.check_cancelled()?;
        if let Some(body) = &mut self.body {
            return body.add(row);
        }

        self.head.add(dialect, row);
        if self.head.is_full() {
            let head = std::mem::take(&mut self.head);
            self.body = Some(Terms::new(&head.rows, dialect, self.request)?);
        }
        Ok(())
    }

    fn remark(&mut self, remark: Diagnostic) {
        self.remarks.push(remark);
    }

    fn check_cancelled(&self) -> Result<(), Diagnostic> {
        Ok(Cancelled::check(self.progress)?)
    }
}

/// The first rows of a file.
#[derive(Default)]
struct Head {
    dialect: Dialect,
    rows: Vec<Row>,
    cells: usize,
    bytes: usize,
}

impl Head {
    fn add(&mut self, dialect: &Dialect, row: &Row) {
        let names_separator = row.cell(0).starts_with("sep=");
        if row.width() == 0 || names_separator || row.is_code_fence() {
            return;
        }

        self.dialect = *dialect;
        self.cells += row.cells.len();
        self.bytes += row.cells.as_slice().len();
        // A clone would copy the whole of the reader's buffer, and not only the cells.
        self.rows.push(Row {
            line: row.line,
            cells: row.cells.iter().collect(),
        });
    }

    fn is_full(&self) -> bool {
        self.rows.len() >= HEAD_ROWS
            || self.bytes >= HEAD_BYTES
            || (self.cells >= HEAD_CELLS && self.rows.len() > MIN_HEAD_ROWS)
    }
}
