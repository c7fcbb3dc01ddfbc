//! Rows of text to readings. The first rows settle what each column means; the rest stream past.
//!
//! | stage | settles | by |
//! |---|---|---|
//! | `head` | how many rows to judge by | their size, and whether a legend may follow |
//! | `layout` | the header, and each column's kind | the kinds of the cells |
//! | `heading` | what a column's name says | the `vocabulary` |
//! | `time::survey` | the columns of the time | how their cells are written, and how they tick |
//! | `value` | the load's column, unit and voltage | the headings, and how the numbers move |
//! | `body` | each row's time and value, and where the table ends | the rows |
//! | `mixture`, `tables` | that the rows are one series | which rows share their times |
//! | `sign` | which sign draws | the modes, the voltage and the totals |
//! | `time::placement` | the year, the zone and the stamp | the times as a whole |
//!
//! A stage that guesses gives its evidence in a `Fact`, which the summary shows. `terms` has a body
//! for each column of a sum.

mod body;
mod clues;
mod filter;
mod head;
mod heading;
mod layout;
mod mixture;
mod point;
mod readings;
mod request;
mod sign;
mod tables;
mod terms;
mod time;
mod value;

use std::io::Read;

use self::head::Head;
pub use self::heading::Heading;
pub use self::point::Point;
pub use self::readings::{Clues, Readings};
pub use self::request::{Request, load_unit, seconds_in};
use self::terms::Terms;
pub use self::time::calendar::DateFormat;
pub use self::time::offsets::{Offset, offset_at};
pub use self::time::placement::Placement;
pub use self::time::stamp::Stamp;
pub use self::time::written::{Clock, Written};
pub use self::time::zone::Zone;
use super::table::{self, Dialect, Hints, Row, Sink, Spool};
use crate::diagnostic::Diagnostic;
use crate::progress::{Cancelled, Progress};

/// The search for a legend holds at most this much of the file in memory.
const MAX_SPOOLED_BYTES: usize = 64 << 20;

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
        named_columns: &request.named_columns(),
    };
    let mut collector = Collector {
        request,
        progress,
        head: Head::default(),
        phase: Phase::Head,
        remarks: Vec::new(),
    };
    table::scan(input, hints, &mut collector)?;

    let Collector {
        mut head,
        phase,
        remarks,
        ..
    } = collector;
    let terms = match phase {
        // A short file ends before the head is full.
        Phase::Head => Terms::new(&head, request)?,
        Phase::Body(terms) => *terms,
        Phase::SeekingLegend(later_rows, _) => {
            head.keep_last_of(&later_rows);
            let mut terms = Terms::new(&head, request)?;
            later_rows.rows().try_for_each(|row| terms.add(&row))?;
            terms
        }
    };
    let mut readings = terms.finish(request)?;
    readings.remarks.extend(remarks);
    Ok(readings)
}

/// Keeps rows until the head is full, and hands the later ones to the body.
struct Collector<'a> {
    request: &'a Request,
    progress: &'a dyn Progress,
    head: Head,
    phase: Phase,
    /// What the format has to say.
    remarks: Vec<Diagnostic>,
}

enum Phase {
    Head,
    Body(Box<Terms>),
    /// The head alone gave this error, which a legend below the later rows may still settle.
    SeekingLegend(Spool, Diagnostic),
}

impl Sink for Collector<'_> {
    fn take(&mut self, dialect: &Dialect, row: &Row) -> Result<(), Diagnostic> {
        self.check_cancelled()?;
        match &mut self.phase {
            Phase::Body(terms) => terms.add(row)?,
            Phase::SeekingLegend(rows, problem) if rows.bytes() > MAX_SPOOLED_BYTES => {
                return Err(problem.clone());
            }
            Phase::SeekingLegend(rows, _) => rows.push(row),
            Phase::Head => {
                self.head.add(dialect, row);
                if self.head.is_full() {
                    self.phase = match Terms::new(&self.head, self.request) {
                        Ok(terms) => Phase::Body(Box::new(terms)),
                        Err(problem) if problem.data_line.is_some() => return Err(problem),
                        Err(problem) => Phase::SeekingLegend(Spool::default(), problem),
                    };
                }
            }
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
