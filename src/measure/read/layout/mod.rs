//! Finds the table in a file's first rows: its header, where its data start, and what each column
//! holds.

pub mod margins;

use super::heading::{Heading, unit_of};
use crate::diagnostic::{Diagnostic, Remedy, Setting, suggest};
use crate::language::Unit;
use crate::measure::table::cell::{Kind, Numeral};
use crate::measure::table::{Dialect, Row};
use crate::measure::wording::{at_line, quoted};

/// More than a spreadsheet has. A wider row is a trace that was written on one line.
const MAX_COLUMNS: usize = 20_000;
/// A table that only describes the meter ends within this many rows.
const MAX_PREAMBLE_ROWS: usize = 60;
/// A row with several numbers or times has this many votes on the columns' kinds. A row with only
/// one, as a preamble's are, has one vote.
const DATA_ROW_VOTES: usize = 10;
/// What a row of units may hold for columns that are no load.
const SIGNS: [&str; 5] = ["$", "€", "£", "%", "°C"];
const BRACKETS: [char; 4] = ['(', ')', '[', ']'];

pub struct Column {
    pub heading: Heading,
    /// The kind of most of its cells that are not missing.
    pub kind: Kind,
}

pub struct Layout<'a> {
    pub columns: Vec<Column>,
    /// The rows above the header.
    pub preamble: &'a [Row],
    pub header: Option<&'a Row>,
    /// The rows below the header.
    pub data: &'a [Row],
}

impl<'a> Layout<'a> {
    pub fn find(rows: &'a [Row], dialect: &Dialect) -> Result<Self, Diagnostic> {
        let all_rows = rows;
        let rows = past_other_table(rows);
        let shape = Shape::of(rows)?;

        // The header stands above the first reading.
        let is_reading = |row: &Row| shape.is_data(row) && shape.matches(row, Kind::Number) > 0;
        let Some(first_reading) = rows.iter().position(is_reading) else {
            let help = "a trace is a table with a row for each reading";
            return Err(Diagnostic::error("it holds no rows of numbers").help(help));
        };
        let header = shape.find_header(&rows[..first_reading]);
        let first_data = rows.iter().position(|row| shape.is_data(row));
        let start = match header {
            Some(header) => header + 1,
            None if has_numbers_for_names(&rows[first_reading..]) => first_reading + 1,
            None => first_data.unwrap_or(first_reading),
        };
        let preamble_end = all_rows.len() - rows.len() + header.unwrap_or(start);

        let mut names = header.map_or(Vec::new(), |header| shape.names(&rows[..=header]));
        if dialect.separator == Some(b' ') && !names.is_empty() {
            shape.align_spaced_names(&mut names);
        }
        let count = if names.is_empty() {
            shape.width
        } else {
            names.len().min(MAX_COLUMNS)
        };
        let column = |index: usize| Column {
            heading: Heading::new(names.get(index).map_or("", String::as_str)),
            kind: kind_in_format(dialect, index, shape.kinds.get(index).copied()),
        };

        Ok(Self {
            columns: (0..count).map(column).collect(),
            preamble: &all_rows[..preamble_end],
            header: header.map(|header| &rows[header]),
            data: &rows[start..],
        })
    }

    pub fn heading(&self, column: usize) -> &Heading {
        &self.columns[column].heading
    }

    pub fn of_kind(&self, kind: Kind) -> impl Iterator<Item = usize> {
        (0..self.columns.len()).filter(move |column| self.columns[*column].kind == kind)
    }

    /// The cells of a column that are of its kind.
    pub fn cells(&self, column: usize) -> impl Iterator<Item = &'a str> {
        let kind = self.columns[column].kind;
        self.data
            .iter()
            .filter(|row| !row.is_comment())
            .map(move |row| row.cell(column))
            .filter(move |cell| Kind::of(cell) == kind)
    }

    /// The rough values of a column of numbers.
    pub fn numbers(&self, column: usize) -> Vec<f64> {
        let numerals = self.cells(column).filter_map(Numeral::parse);
        numerals.filter_map(|numeral| numeral.any_value()).collect()
    }

    pub fn varies(&self, column: usize) -> bool {
        let mut cells = self.cells(column);
        let first = cells.next();
        cells.any(|cell| Some(cell) != first)
    }

    pub fn unit_in_first_cell(&self, column: usize) -> Option<Unit> {
        let first = self.cells(column).next()?;
        unit_of(&Numeral::parse(first)?.suffix)
    }

    /// The column as a message names it.
    pub fn name(&self, column: usize) -> String {
        match self.heading(column).text.as_str() {
            "" => format!("column {}", column + 1),
            text => quoted(text),
        }
    }

    /// The column that a setting gives by its name, by its number from 1, or by a part of its name
    /// that no other has.
    pub fn named(&self, setting: Setting, wanted: &str) -> Result<usize, Diagnostic> {
        let count = self.columns.len();
        let lower = wanted.trim().to_lowercase();
        let found = self
            .only_column(|text| text == wanted)
            .or_else(|| self.only_column(|text| text.to_lowercase() == lower))
            .or_else(|| match lower.parse::<usize>() {
                Ok(number) => (1..=count).contains(&number).then(|| number - 1),
                Err(_) => self.only_column(|text| text.to_lowercase().contains(&lower)),
            });
        if let Some(column) = found {
            return Ok(column);
        }

        let mut help = format!("its number, from 1 to {count}");
        if self.header.is_some() {
            let texts: Vec<&str> = (0..count).map(|at| &*self.heading(at).text).collect();
            help += &format!(", or its name: {}", suggest(wanted, &texts, "one of"));
        }
        let message = format!("{} names no single column", quoted(wanted));
        let help = Remedy::new("give {} ", [setting]).then(help);
        Err(Diagnostic::error(message).help(help))
    }

    /// The column whose heading `matches`, if there is exactly one.
    fn only_column(&self, matches: impl Fn(&str) -> bool) -> Option<usize> {
        let mut found = (0..self.columns.len()).filter(|at| matches(&self.heading(*at).text));
        let first = found.next()?;
        found.next().is_none().then_some(first)
    }

    /// The decimal mark of the first number in these columns that can have only one.
    pub fn decimal_mark(&self, columns: impl IntoIterator<Item = usize>) -> Option<u8> {
        columns
            .into_iter()
            .flat_map(|column| self.cells(column))
            .find_map(|cell| Numeral::parse(cell)?.mark())
    }
}

/// What a row of data looks like.
struct Shape {
    kinds: Vec<Kind>,
    /// The number of columns, without empty ones at the end.
    width: usize,
}

impl Shape {
    /// The rows vote on each column's kind.
    fn of(rows: &[Row]) -> Result<Self, Diagnostic> {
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
    fn matches(&self, row: &Row, kind: Kind) -> usize {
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

    fn is_data(&self, row: &Row) -> bool {
        if row.is_comment() {
            false
        } else if self.kinds.contains(&Kind::Time) {
            self.matches(row, Kind::Time) > 0
        } else {
            self.labels(row) == 0 && self.matches(row, Kind::Number) > 0
        }
    }

    fn is_header(&self, row: &Row) -> bool {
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
    fn find_header(&self, rows: &[Row]) -> Option<usize> {
        rows.iter()
            .rposition(|row| self.is_header(row) && !row.is_comment())
            .filter(|index| rows[*index].width() >= self.width)
            .or_else(|| rows.iter().rposition(|row| self.is_header(row)))
    }

    /// The names in the last of `rows`, joined to those above where it only gives their units.
    fn names(&self, rows: &[Row]) -> Vec<String> {
        let (last, above) = rows.split_last().expect("a header is a row");
        let is_sign = |cell: &str| SIGNS.contains(&cell.trim_matches(BRACKETS));
        let is_blank = |cell: &str| matches!(cell, "" | "-");
        let has_only_signs = last.texts().all(|cell| is_sign(cell) || is_blank(cell));
        let gives_units = last.texts().any(is_unit) || has_only_signs;
        let Some(upper) = above
            .last()
            .filter(|row| gives_units && self.is_header(row))
        else {
            let cells = last.texts().take(last.width());
            // A `#` alone heads a column of row numbers.
            let name = |cell| if cell == "#" { cell } else { uncommented(cell) };
            return cells.map(name).map(str::to_owned).collect();
        };

        let name = |column: usize| {
            let name = uncommented(upper.cell(column));
            match last.cell(column) {
                "" | "-" => name.to_owned(),
                unit => format!("{name} ({})", unit.trim_matches(BRACKETS)),
            }
        };
        (0..last.width().max(upper.width())).map(name).collect()
    }

    /// Where spaces separate cells, they may split names too, so names count only if they line up.
    fn align_spaced_names(&self, names: &mut Vec<String>) {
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

/// Skips a short table of another width above the real one, in which some meters describe
/// themselves.
fn past_other_table(rows: &[Row]) -> &[Row] {
    let is_typed =
        |row: &Row| !row.is_comment() && row.texts().any(|cell| Kind::of(cell).is_typed());
    let is_all_words = |row: &Row| row.width() > 1 && !is_typed(row) && !row.is_comment();
    let starts_table = |index: &usize| is_all_words(&rows[index - 1]) && is_typed(&rows[*index]);
    let Some(start) = (1..rows.len().min(MAX_PREAMBLE_ROWS)).rfind(starts_table) else {
        return rows;
    };

    let above: Vec<usize> = (0..start).filter(|index| is_typed(&rows[*index])).collect();
    let is_shorter = above.len() < rows.len() - start;
    let width = rows[start].width();
    let has_other_width = above.iter().all(|index| rows[*index].width() != width);
    match above.last() {
        Some(last) if is_shorter && has_other_width => &rows[last + 1..],
        _ => rows,
    }
}

/// The kind that a column's first rows show, unless the format knows better: a tag may look like a
/// number, and a field may first appear late.
fn kind_in_format(dialect: &Dialect, column: usize, shown: Option<Kind>) -> Kind {
    let shown = shown.unwrap_or(Kind::Missing);
    match dialect.first_field {
        Some(first) if (1..first).contains(&column) => Kind::Text,
        Some(first) if column >= first && shown == Kind::Missing => Kind::Number,
        _ => shown,
    }
}

/// Whether the first row is like `,0,1`, which pandas writes above an index and unnamed columns.
fn has_numbers_for_names(rows: &[Row]) -> bool {
    let [first, second, ..] = rows else {
        return false;
    };
    let mut names = first.texts().take(first.width()).skip(1).enumerate();
    let value = |name| Numeral::parse(name)?.any_value();
    first.cell(0).is_empty()
        && !second.cell(0).is_empty()
        && names.all(|(number, name)| value(name) == Some(number as f64))
}

fn uncommented(cell: &str) -> &str {
    cell.trim_start_matches(['#', '%', '/', ' '])
}

fn is_unit(cell: &str) -> bool {
    unit_of(cell.trim_matches(BRACKETS)).is_some()
}
