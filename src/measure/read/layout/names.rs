//! The names of a table's columns, which may be spread over several rows.
//!
//! ```text
//! ,Grid.W,Grid.W.L1        names, where the row below does not tell the columns apart
//! ,Analog,Analog           the header
//! time,[W],[W]             units
//! ```

use std::collections::{HashMap, HashSet};

use super::shape::{BRACKETS, Shape, is_unit};
use crate::measure::table::Row;
use crate::measure::table::cell::Kind;

/// What a row of units may hold for columns that are no load.
const SIGNS: [&str; 5] = ["$", "€", "£", "%", "°C"];
/// A header has at most this many rows above its last.
const MAX_UPPER_ROWS: usize = 6;

/// The names that the `last` row of a header gives, with the rows `above` it.
pub fn names(shape: &Shape, above: &[Row], last: &Row) -> Vec<String> {
    let is_sign = |cell: &str| SIGNS.contains(&cell.trim_matches(BRACKETS));
    let has_only_signs = last.texts().all(|cell| is_sign(cell) || is_blank(cell));
    let gives_units = last.texts().any(is_unit) || has_only_signs;
    let upper = above
        .last()
        .filter(|row| gives_units && shape.is_header(row));

    let name = |column: usize| match (upper, last.cell(column)) {
        (Some(upper), unit) => with_unit(uncommented(upper.cell(column)), unit),
        // A `#` alone heads a column of row numbers.
        (None, "#") => "#".to_owned(),
        (None, cell) => uncommented(cell).to_owned(),
    };
    let width = last.width().max(upper.map_or(0, Row::width));
    let mut names: Vec<String> = (0..width).map(name).collect();

    // Columns of numbers that share a name take the one above that tells most of them apart.
    let twins = twins(shape, &names);
    let count_distinct = |prefixes: &[&str]| {
        let mut pairs: Vec<_> = twins
            .iter()
            .map(|at| (prefixes[*at], &names[*at]))
            .collect();
        pairs.sort_unstable();
        pairs.dedup();
        pairs.len()
    };
    let candidates = upper_rows(above, last).iter().map(|row| spread(row, width));
    let unprefixed = count_distinct(&vec![""; width]);
    let best = candidates.max_by_key(|prefixes| count_distinct(prefixes));
    if let Some(prefixes) = best.filter(|prefixes| count_distinct(prefixes) > unprefixed) {
        // A row that has another text for most columns names them all.
        let is_dense = 2 * prefixes.iter().collect::<HashSet<_>>().len() > width;
        let is_prefixed = |column: &usize| {
            (is_dense && is_number(shape, *column)) || twins.binary_search(column).is_ok()
        };
        for column in (0..width).filter(is_prefixed) {
            names[column] = format!("{} {}", prefixes[column], names[column])
                .trim()
                .to_owned();
        }
    }
    names
}

/// The rows that stand directly above the `last` one of a header, with no blank line between.
pub fn upper_rows<'a>(above: &'a [Row], last: &Row) -> &'a [Row] {
    let is_adjacent =
        |(row, distance): &(&Row, u64)| row.line + distance == last.line && row.width() > 1;
    let rows = above.iter().rev().zip(1..).take(MAX_UPPER_ROWS);
    &above[above.len() - rows.take_while(is_adjacent).count()..]
}

/// Whether a row heads groups of columns, as merged cells do: each text is followed by empty cells.
pub fn heads_groups(row: &Row) -> bool {
    let has_holes = row.texts().take(row.width()).any(str::is_empty);
    has_holes && row.is_all_words()
}

/// The text above each of `width` columns. An empty cell continues the one before it.
pub fn spread(row: &Row, width: usize) -> Vec<&str> {
    let mut texts: Vec<&str> = (0..width).map(|column| row.cell(column)).collect();
    if heads_groups(row) {
        for column in 1..width {
            if texts[column].is_empty() {
                texts[column] = texts[column - 1];
            }
        }
    }
    texts
}

/// The columns of numbers whose name another has too.
fn twins(shape: &Shape, names: &[String]) -> Vec<usize> {
    let columns = || (0..names.len()).filter(|at| is_number(shape, *at));
    let mut counts: HashMap<&str, usize> = HashMap::new();
    for column in columns() {
        *counts.entry(&names[column]).or_default() += 1;
    }
    columns()
        .filter(|at| counts[names[*at].as_str()] > 1)
        .collect()
}

fn is_number(shape: &Shape, column: usize) -> bool {
    shape.kinds.get(column) == Some(&Kind::Number)
}

fn with_unit(name: &str, unit: &str) -> String {
    if is_blank(unit) {
        name.to_owned()
    } else {
        format!("{name} ({})", unit.trim_matches(BRACKETS))
            .trim_start()
            .to_owned()
    }
}

fn is_blank(cell: &str) -> bool {
    matches!(cell, "" | "-")
}

pub fn uncommented(cell: &str) -> &str {
    cell.trim_start_matches(['#', '%', '/', ' '])
}
