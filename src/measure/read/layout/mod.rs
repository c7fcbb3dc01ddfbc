//! Finds the table in a file's first rows: its header, where its data start, and what each column
//! holds.
//!
//! `sections` skips other tables above it, `shape` tells its header from its data, `names` reads
//! the header, and `margins` reads what stands above and below.

pub mod margins;
mod names;
mod sections;
mod shape;

use self::shape::{MAX_COLUMNS, Shape};
use super::head::Head;
use super::heading::{Heading, unit_of};
use crate::diagnostic::{Diagnostic, Remedy, Setting, suggest};
use crate::language::Unit;
use crate::measure::table::cell::{Kind, Numeral};
use crate::measure::table::{Dialect, Row};
use crate::measure::wording::quoted;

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
    /// The rows below the last reading, as far as they are known.
    pub footer: &'a [Row],
    /// The lines above and below the table that describe a column or a group of them.
    pub legend: Vec<u64>,
}

impl<'a> Layout<'a> {
    pub fn find(head: &'a Head) -> Result<Self, Diagnostic> {
        let dialect = &head.dialect;
        let rows = sections::past_other_tables(&head.rows);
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
        let preamble = &head.rows[..head.rows.len() - rows.len() + header.unwrap_or(start)];
        let last_rows = head.last_rows.as_deref().unwrap_or(rows);
        let footer_start = last_rows
            .iter()
            .rposition(is_reading)
            .map_or(0, |last| last + 1);

        let mut names = header.map_or(Vec::new(), |header| {
            names::names(&shape, &rows[..header], &rows[header])
        });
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

        let mut layout = Self {
            columns: (0..count).map(column).collect(),
            preamble,
            header: header.map(|header| &rows[header]),
            data: &rows[start..],
            footer: &last_rows[footer_start..],
            legend: Vec::new(),
        };
        margins::explain_columns(&mut layout);
        Ok(layout)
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

    pub fn has_nonzero(&self, column: usize) -> bool {
        let mut numerals = self.cells(column).filter_map(Numeral::parse);
        numerals.any(|numeral| numeral.any_value() != Some(0.0))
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

    /// The column that a setting gives by its name, by its number from 1, by a part of its name
    /// that no other has, or by a name above its heading.
    pub fn named(&self, setting: Setting, wanted: &str) -> Result<usize, Diagnostic> {
        let count = self.columns.len();
        let lower = wanted.trim().to_lowercase();
        let found = self
            .only_column(|text| text == wanted)
            .or_else(|| self.only_column(|text| text.to_lowercase() == lower))
            .or_else(|| match lower.parse::<usize>() {
                Ok(number) => (1..=count).contains(&number).then(|| number - 1),
                Err(_) => self.only_column(|text| text.to_lowercase().contains(&lower)),
            })
            .or_else(|| self.column_below(wanted));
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

    /// The only column that has this text above its heading.
    fn column_below(&self, text: &str) -> Option<usize> {
        let upper_rows = names::upper_rows(self.preamble, self.header?);
        let has_text = |column: &usize| {
            upper_rows
                .iter()
                .any(|row| row.cell(*column).eq_ignore_ascii_case(text))
        };
        let mut found = (0..self.columns.len()).filter(has_text);
        found.next().filter(|_| found.next().is_none())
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
