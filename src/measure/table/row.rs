//! What every file format is turned into.

use csv::StringRecord;

use super::cell::{self, Kind};
use crate::diagnostic::Diagnostic;

#[derive(Clone, Default)]
pub struct Row {
    /// Counted from 1, and 0 for a header that the format only implies.
    pub line: u64,
    pub cells: StringRecord,
}

impl Row {
    /// Trimmed, and empty past the row's end.
    pub fn cell(&self, column: usize) -> &str {
        let cell = self.cells.get(column).unwrap_or("");

        // Most cells need no trimming, which is slow.
        let is_bare = |byte: Option<&u8>| byte.is_some_and(u8::is_ascii_alphanumeric);
        if is_bare(cell.as_bytes().first()) && is_bare(cell.as_bytes().last()) {
            cell
        } else {
            cell::trimmed(cell)
        }
    }

    pub fn texts(&self) -> impl Iterator<Item = &str> {
        (0..self.cells.len()).map(|column| self.cell(column))
    }

    /// Without empty cells at the end.
    pub fn width(&self) -> usize {
        (0..self.cells.len())
            .rfind(|column| !self.cell(*column).is_empty())
            .map_or(0, |last| last + 1)
    }

    /// The number of empty cells at its start.
    pub fn indent(&self) -> usize {
        self.texts().take_while(|cell| cell.is_empty()).count()
    }

    /// How many of its cells are numbers or times.
    pub fn count_typed(&self) -> usize {
        self.texts()
            .filter(|cell| Kind::of(cell).is_typed())
            .count()
    }

    /// Whether it has several cells, but no number or time, as a header does.
    pub fn is_all_words(&self) -> bool {
        self.width() > 1 && !self.is_comment() && self.count_typed() == 0
    }

    /// A copy of only its cells. A clone would copy the whole of the reader's buffer.
    pub fn to_compact(&self) -> Self {
        Self {
            line: self.line,
            cells: self.cells.iter().collect(),
        }
    }

    pub fn is_comment(&self) -> bool {
        let first = self.cell(0);
        (first.starts_with(['#', '%']) || first.starts_with("//")) && !cell::is_missing(first)
    }

    /// A table that was copied from a Markdown page stands between two such rows.
    pub fn is_code_fence(&self) -> bool {
        self.cell(0).starts_with("```")
    }
}

/// What the format itself says about its rows.
#[derive(Clone, Copy, Default)]
pub struct Dialect {
    pub name: &'static str,
    pub separator: Option<u8>,
    /// The decimal mark, where the format fixes it.
    pub decimal: Option<u8>,
    /// The seconds that a row lasts, where the format fixes them.
    pub step: Option<f64>,
    /// The column that holds the power, if there is one of this name.
    pub power_column: Option<&'static str>,
    /// The columns are a day's intervals, and the user has been told so.
    pub has_day_columns: bool,
    /// Each energy is that of its own interval.
    pub is_per_interval: bool,
    /// Where the format says so, the columns from this one on hold readings, though perhaps in few
    /// rows: an empty cell is no missing reading. Those between it and the time name a series.
    pub first_field: Option<usize>,
    /// Each column of texts before the fields is a tag, and each set of tags a series of its own.
    pub has_tags: bool,
}

/// Many rows, in little more memory than their text.
#[derive(Default)]
pub struct Spool {
    cells: StringRecord,
    /// Each row's line, and its number of cells.
    rows: Vec<(u64, usize)>,
}

impl Spool {
    pub fn push(&mut self, row: &Row) {
        self.cells.extend(&row.cells);
        self.rows.push((row.line, row.cells.len()));
    }

    /// About how much memory it takes.
    pub fn bytes(&self) -> usize {
        self.cells.as_slice().len() + size_of::<usize>() * (self.cells.len() + 2 * self.rows.len())
    }

    pub fn rows(&self) -> impl ExactSizeIterator<Item = Row> {
        let mut cells = self.cells.iter();
        self.rows.iter().map(move |&(line, count)| Row {
            line,
            cells: cells.by_ref().take(count).collect(),
        })
    }
}

/// Takes a file's rows in their order. An error ends the scan.
pub trait Sink {
    fn take(&mut self, dialect: &Dialect, row: &Row) -> Result<(), Diagnostic>;

    /// Takes a note or a warning about the file.
    fn remark(&mut self, remark: Diagnostic);

    /// For a format that reads for long before it has a row.
    fn check_cancelled(&self) -> Result<(), Diagnostic>;
}
