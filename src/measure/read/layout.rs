//! Finds the table in a file's first rows: its header, where its data start, and what each column holds.

use super::heading::{Heading, unit_of};
use crate::diagnostic::{Diagnostic, suggest};
use crate::measure::quoted;
use crate::measure::table::cell::{Kind, Numeral};
use crate::measure::table::{Dialect, Row};

const MAX_COLUMNS: usize = 20_000;

pub struct Column {
    pub heading: Heading,
    /// Of most of its cells that are not missing.
    pub kind: Kind,
}

pub struct Layout<'a> {
    pub columns: Vec<Column>,
    pub header: Option<&'a Row>,
    /// The rows below the header.
    pub data: &'a [Row],
}

impl<'a> Layout<'a> {
    pub fn find(rows: &'a [Row], dialect: &Dialect) -> Result<Self, Diagnostic> {
        let rows = past_other_table(rows);
        let kinds = column_kinds(rows)?;
        let typed = || {
            kinds
                .iter()
                .copied()
                .enumerate()
                .filter(|(_, kind)| kind.is_typed())
        };
        let fits = |row: &Row, wanted: Kind| {
            typed()
                .filter(|(column, kind)| *kind == wanted && Kind::of(row.cell(*column)) == wanted)
                .count()
        };
        let labels = |row: &Row| {
            typed()
                .filter(|(column, _)| Kind::of(row.cell(*column)) == Kind::Text)
                .count()
        };
        let has_times = kinds.contains(&Kind::Time);
        let is_data = |row: &Row| {
            !row.is_comment()
                && if has_times {
                    fits(row, Kind::Time) > 0
                } else {
                    labels(row) == 0 && fits(row, Kind::Number) > 0
                }
        };
        let first = rows
            .iter()
            .position(|row| is_data(row) && fits(row, Kind::Number) > 0)
            .ok_or_else(|| {
                Diagnostic::error("it holds no rows of numbers")
                    .help("a trace is a table with a row for each reading")
            })?;
        let filled = kinds
            .iter()
            .rposition(|kind| *kind != Kind::Missing)
            .map_or(0, |last| last + 1);
        // A title fills one cell, and a comment is a header only if it has a cell for each column.
        let is_header = |row: &Row| {
            !is_data(row)
                && (labels(row) * 2 >= typed().count() || row.texts().any(is_unit))
                && fits(row, Kind::Number) == 0
                && row.width() >= filled.min(2)
                && (!row.is_comment()
                    || (row.width() == filled && filled > 1)
                    || Heading::new(row.cell(0)).unit.is_some() && filled == 1)
        };
        let header = rows[..first]
            .iter()
            .rposition(|row| is_header(row) && !row.is_comment());
        let header = header
            .filter(|at| rows[*at].width() >= filled)
            .or(rows[..first].iter().rposition(is_header));
        let start = header.map_or_else(
            || rows.iter().position(is_data).unwrap_or(first),
            |at| at + 1,
        );
        let mut names = header.map_or(Vec::new(), |at| names(&rows[..=at], is_header));
        if dialect.separator == Some(b' ') && !names.is_empty() {
            match kinds.windows(2).position(|pair| pair == [Kind::Time; 2]) {
                // One name stands for a date and the time after it.
                Some(date) if names.len() + 1 == filled => names.insert(date, names[date].clone()),
                _ if names.len() != filled => names.clear(),
                _ => {}
            }
        }
        let column = |at: usize| Column {
            heading: Heading::new(names.get(at).map_or("", String::as_str)),
            kind: kinds.get(at).copied().unwrap_or(Kind::Missing),
        };
        let count = if names.is_empty() {
            filled
        } else {
            names.len().clamp(1, MAX_COLUMNS)
        };
        Ok(Self {
            columns: (0..count).map(column).collect(),
            header: header.map(|at| &rows[at]),
            data: &rows[start..],
        })
    }

    pub fn of_kind(&self, kind: Kind) -> impl Iterator<Item = usize> {
        (0..self.columns.len()).filter(move |column| self.columns[*column].kind == kind)
    }

    /// The cells of a column that are of its kind.
    pub fn cells(&self, column: usize) -> impl Iterator<Item = &'a str> {
        let kind = self.columns[column].kind;
        let cells = self
            .data
            .iter()
            .filter(|row| !row.is_comment())
            .map(move |row| row.cell(column));
        cells.filter(move |cell| Kind::of(cell) == kind)
    }

    pub fn varies(&self, column: usize) -> bool {
        let mut cells = self.cells(column);
        cells
            .next()
            .is_some_and(|first| cells.any(|cell| cell != first))
    }

    /// The column as a message names it.
    pub fn name(&self, column: usize) -> String {
        match self.columns[column].heading.text.as_str() {
            "" => format!("column {}", column + 1),
            text => quoted(text),
        }
    }

    /// The column that a flag gives by its name, by a part of it that no other has, or by its number from 1.
    pub fn named(&self, flag: &str, wanted: &str) -> Result<usize, Diagnostic> {
        let texts: Vec<&str> = self
            .columns
            .iter()
            .map(|column| column.heading.text.as_str())
            .collect();
        let lower = wanted.trim().to_lowercase();
        let only = |matches: &dyn Fn(&str) -> bool| {
            let found: Vec<usize> = (0..texts.len())
                .filter(|column| matches(texts[*column]))
                .collect();
            (found.len() == 1).then(|| found[0])
        };
        let found = only(&|text| text == wanted)
            .or_else(|| only(&|text| text.to_lowercase() == lower))
            .or_else(|| match lower.parse::<usize>() {
                Ok(number) => (1..=texts.len()).contains(&number).then(|| number - 1),
                Err(_) => only(&|text| text.to_lowercase().contains(&lower)),
            });
        found.ok_or_else(|| {
            let numbers = format!("give its number, from 1 to {}", texts.len());
            let help = if self.header.is_some() {
                suggest(wanted, &texts, &format!("{numbers}, or one of"))
            } else {
                numbers
            };
            Diagnostic::error(format!("{flag} {} names no single column", quoted(wanted)))
                .help(help)
        })
    }

    /// The decimal mark that the first number to have only one reading shows, in these columns.
    pub fn decimal_mark(&self, columns: impl IntoIterator<Item = usize>) -> Option<u8> {
        columns
            .into_iter()
            .flat_map(|column| self.cells(column))
            .find_map(|cell| Numeral::parse(cell)?.mark())
    }
}

/// Skips a short table of another width above the real one, as some meters describe themselves in.
fn past_other_table(rows: &[Row]) -> &[Row] {
    let is_typed =
        |row: &Row| !row.is_comment() && row.texts().any(|cell| Kind::of(cell).is_typed());
    let headed = |at: &usize| {
        rows[*at - 1].width() > 1
            && !is_typed(&rows[*at - 1])
            && !rows[*at - 1].is_comment()
            && is_typed(&rows[*at])
    };
    let Some(start) = (1..rows.len().min(60)).rfind(headed) else {
        return rows;
    };
    let above: Vec<usize> = (0..start).filter(|at| is_typed(&rows[*at])).collect();
    match above.last() {
        Some(last)
            if above.len() < rows.len() - start
                && above
                    .iter()
                    .all(|at| rows[*at].width() != rows[start].width()) =>
        {
            &rows[last + 1..]
        }
        _ => rows,
    }
}

fn column_kinds(rows: &[Row]) -> Result<Vec<Kind>, Diagnostic> {
    const KINDS: [Kind; 3] = [Kind::Text, Kind::Number, Kind::Time];
    let mut counts: Vec<[usize; 3]> = Vec::new();
    for row in rows.iter().filter(|row| !row.is_comment()) {
        if row.width() > MAX_COLUMNS {
            return Err(crate::measure::at_line(
                row.line,
                format!("it has over {MAX_COLUMNS} cells"),
            )
            .help("put each reading on a row of its own"));
        }
        let kinds: Vec<Kind> = row.texts().take(row.width()).map(Kind::of).collect();
        if !kinds.iter().any(|kind| kind.is_typed()) {
            continue;
        }
        counts.resize(counts.len().max(kinds.len()), [0; 3]);
        // A row that is mostly words, as a preamble's are, counts for less.
        let weight = if kinds.iter().filter(|kind| kind.is_typed()).count() > 1 {
            10
        } else {
            1
        };
        for (count, kind) in counts.iter_mut().zip(kinds) {
            KINDS
                .iter()
                .zip(count)
                .filter(|(own, _)| **own == kind)
                .for_each(|(_, count)| *count += weight);
        }
    }
    let commonest = |count: &[usize; 3]| {
        KINDS
            .into_iter()
            .zip(*count)
            .filter(|(_, count)| *count > 0)
            .max_by_key(|(_, count)| *count)
    };
    Ok(counts
        .iter()
        .map(|count| commonest(count).map_or(Kind::Missing, |(kind, _)| kind))
        .collect())
}

/// The names in the last of `rows`, joined to those above where it only gives their units.
fn names(rows: &[Row], is_header: impl Fn(&Row) -> bool) -> Vec<String> {
    let (last, above) = rows.split_last().expect("a header is a row");
    let own = |row: &Row, column: usize| {
        row.cell(column)
            .trim_start_matches(['#', '%', '/', ' '])
            .to_owned()
    };
    let above = above
        .last()
        .filter(|above| is_header(above) && last.texts().any(is_unit));
    let name = |column: usize| match (above.map(|above| own(above, column)), last.cell(column)) {
        (Some(name), "") => name,
        (Some(name), unit) => format!("{name} ({})", unit.trim_matches(['(', ')', '[', ']'])),
        (None, "#") => "#".to_owned(),
        (None, _) => own(last, column),
    };
    (0..last.width().max(above.map_or(0, Row::width)))
        .map(name)
        .collect()
}

fn is_unit(cell: &str) -> bool {
    unit_of(cell.trim_matches(['(', ')', '[', ']'])).is_some()
}
