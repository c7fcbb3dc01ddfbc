//! What a row of data looks like, by which a header is told from it.

use crate::diagnostic::Diagnostic;
use crate::measure::read::heading::{Heading, unit_of};
use crate::measure::table::Row;
use crate::measure::table::cell::Kind;
use crate::measure::wording::at_line;

/// More than a spreadsheet has. A wider row is a trace that was written on one line.
pub const MAX_COLUMNS: usize = 20_000;
/// A row with several numbers or times has this many votes on the columns' kinds. A row with only
/// one, as a preamble's are, has one vote.
const DATA_ROW_VOTES: usize = 10;
pub const BRACKETS: [char; 4] = ['(', ')', '[', ']'];

pub struct Shape {
    pub kinds: Vec<Kind>,
    /// The number of columns, without empty ones at the end.
    pub width: usize,
}

impl Shape {
    /// The rows vote on each column's kind.
    pub fn of(rows: &[Row]) -> Result<Self, Diagnostic> {
        let mut tallies: Vec<Votes> = Vec::new();
        for row in rows.iter().filter(|row| !row.is_comment()) {
            if row.width() > MAX_COLUMNS {
                let cause = format!("it has over {MAX_COLUMNS} cells");
                return Err(at_line(row.line, cause).help("put each reading on a row of its own"));
            }

            let kinds: Vec<Kind> = row.texts().take(row.width()).map(Kind::of).collect();
            let votes = match kinds.iter().filter(|kind| kind.is_typed()).count() {
                0 => continue,
                1 => 1,
                _ => DATA_ROW_VOTES,
            };
            tallies.resize(tallies.len().max(kinds.len()), Votes::default());
            for (tally, kind) in tallies.iter_mut().zip(kinds) {
                tally.add(kind, votes);
            }
        }

        let kinds: Vec<Kind> = tallies.iter().map(Votes::winner).collect();
        let last_filled = kinds.iter().rposition(|kind| *kind != Kind::Missing);
        let width = last_filled.map_or(0, |last| last + 1);
        Ok(Self { kinds, width })
    }

    /// The columns of numbers or times.
    fn typed_columns(&self) -> impl Iterator<Item = usize> {
        (0..self.kinds.len()).filter(|column| self.kinds[*column].is_typed())
    }

    /// How many of a row's cells are of this kind, in columns of this kind.
    pub fn matches(&self, row: &Row, kind: Kind) -> usize {
        self.typed_columns()
            .filter(|column| self.kinds[*column] == kind && Kind::of(row.cell(*column)) == kind)
            .count()
    }

    /// How many of a row's cells are words, in columns of numbers or times.
    fn labels(&self, row: &Row) -> usize {
        self.typed_columns()
            .filter(|column| Kind::of(row.cell(*column)) == Kind::Text)
            .count()
    }

    pub fn is_data(&self, row: &Row) -> bool {
        if row.is_comment() {
            false
        } else if self.kinds.contains(&Kind::Time) {
            self.matches(row, Kind::Time) > 0
        } else {
            self.labels(row) == 0 && self.matches(row, Kind::Number) > 0
        }
    }

    pub fn is_header(&self, row: &Row) -> bool {
        let is_title = row.width() < self.width.min(2);
        if is_title || self.is_data(row) || self.matches(row, Kind::Number) > 0 {
            return false;
        }

        let labels_most = self.labels(row) * 2 >= self.typed_columns().count();
        if !labels_most && !row.texts().any(is_unit) {
            return false;
        }

        // A comment must have a cell for each column. Any comment has one, so that needs a unit.
        match self.width {
            _ if !row.is_comment() => true,
            1 => Heading::new(row.cell(0)).unit.is_some(),
            width => row.width() == width,
        }
    }

    /// The last header that is no comment, if it is wide enough; or else the last of any sort.
    pub fn find_header(&self, rows: &[Row]) -> Option<usize> {
        rows.iter()
            .rposition(|row| self.is_header(row) && !row.is_comment())
            .filter(|index| rows[*index].width() >= self.width)
            .or_else(|| rows.iter().rposition(|row| self.is_header(row)))
    }

    /// Where spaces separate cells, they may split names too, so names count only if they line up.
    pub fn align_spaced_names(&self, names: &mut Vec<String>) {
        let mut pairs = self.kinds.windows(2);
        let date_column = pairs.position(|pair| pair == [Kind::Time; 2]);
        match date_column {
            // One name stands for a date and the time after it.
            Some(date) if names.len() + 1 == self.width => names.insert(date, names[date].clone()),
            _ if names.len() != self.width => names.clear(),
            _ => {}
        }
    }
}

/// The votes on one column's kind.
#[derive(Clone, Copy, Default)]
struct Votes {
    text: usize,
    number: usize,
    time: usize,
}

impl Votes {
    fn add(&mut self, kind: Kind, votes: usize) {
        match kind {
            Kind::Text => self.text += votes,
            Kind::Number => self.number += votes,
            Kind::Time => self.time += votes,
            Kind::Missing => {}
        }
    }

    /// In a tie, a time wins over a number, and a number over text.
    fn winner(&self) -> Kind {
        match self.text.max(self.number).max(self.time) {
            0 => Kind::Missing,
            most if most == self.time => Kind::Time,
            most if most == self.number => Kind::Number,
            _ => Kind::Text,
        }
    }
}

pub fn is_unit(cell: &str) -> bool {
    unit_of(cell.trim_matches(BRACKETS)).is_some()
}
