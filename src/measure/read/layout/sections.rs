//! Skips what stands above the table of readings and has numbers too: an instrument's settings, or
//! a table in which a meter describes itself.

use std::collections::HashSet;

use crate::language::Dimension;
use crate::measure::read::heading::Heading;
use crate::measure::table::Row;
use crate::measure::table::cell::{Kind, Numeral};
use crate::measure::table::clock::SERIAL_DAYS;
use crate::measure::table::moment::Moment;

/// A table that only describes the meter ends within this many rows.
const MAX_SHORT_ROWS: usize = 60;
/// Rows are settings if this share of them starts with a name of its own.
const MIN_NAMED_SHARE: f64 = 0.7;
/// A section is judged by this many of its rows.
const JUDGED_ROWS: usize = 200;
/// A clock moves on more than this many times for each time that it starts over.
const MOVES_PER_RESTART: usize = 4;
/// Only the first few sections can be settings, which bounds the search.
const MAX_SECTIONS: usize = 20;

/// The rows from the last one with numbers above the table.
pub fn past_other_tables(rows: &[Row]) -> &[Row] {
    let start = start_after_settings(rows).or_else(|| start_after_short_table(rows));
    let last_above = start.and_then(|start| rows[..start].iter().rposition(is_typed));
    last_above.map_or(rows, |last| &rows[last + 1..])
}

fn is_typed(row: &Row) -> bool {
    !row.is_comment() && row.texts().any(|cell| Kind::of(cell).is_typed())
}

/// The rows with numbers that follow a header.
fn starts(rows: &[Row]) -> impl DoubleEndedIterator<Item = usize> {
    (1..rows.len()).filter(|index| {
        !is_typed(&rows[index - 1])
            && rows[index - 1].width() > 1
            && !rows[index - 1].is_comment()
            && is_typed(&rows[*index])
    })
}

/// A table starts below a shorter one of another width.
fn start_after_short_table(rows: &[Row]) -> Option<usize> {
    let start = starts(&rows[..rows.len().min(MAX_SHORT_ROWS)]).next_back()?;
    let above = || rows[..start].iter().filter(|row| is_typed(row));
    let is_shorter = above().count() < rows.len() - start;
    let has_other_width = above().all(|row| row.width() != rows[start].width());
    (is_shorter && has_other_width).then_some(start)
}

/// However long settings are, each has a name of its own, or they have no time that runs on.
fn start_after_settings(rows: &[Row]) -> Option<usize> {
    let candidates = starts(rows).filter(|start| are_readings(&rows[*start..]));
    candidates.take(MAX_SECTIONS).find(|&start| {
        let above: Vec<&Row> = rows[..start].iter().filter(|row| is_typed(row)).collect();
        let first_cells = above.iter().map(|row| row.cell(0));
        let names: HashSet<&str> = first_cells
            .filter(|cell| Kind::of(cell) == Kind::Text)
            .collect();
        let are_named = names.len() as f64 >= MIN_NAMED_SHARE * above.len() as f64;

        let has_no_clock = || {
            let mut earlier = starts(&rows[..start]).take(MAX_SECTIONS).peekable();
            earlier.peek().is_some() && earlier.all(|other| !has_clock(&rows[..start], other))
        };
        !above.is_empty() && (are_named || (has_clock(rows, start) && has_no_clock()))
    })
}

/// Whether the first two `rows` have several numbers each, and no names of their own.
fn are_readings(rows: &[Row]) -> bool {
    let [first, second, ..] = rows else {
        return false;
    };
    let are_named = Kind::of(first.cell(0)) == Kind::Text && first.cell(0) != second.cell(0);
    first.count_typed() > 1 && second.count_typed() > 1 && !are_named
}

/// Whether the section from `start` has dates, or a column that runs on and is called a time or is
/// as large as a date in digits.
fn has_clock(rows: &[Row], start: usize) -> bool {
    let header = &rows[start - 1];
    let section = || {
        rows[start..]
            .iter()
            .take(JUDGED_ROWS)
            .take_while(|row| is_typed(row))
    };
    (0..header.width()).any(|column| {
        let cells = || section().map(|row| row.cell(column));
        if cells()
            .filter_map(Moment::parse)
            .any(|moment| moment.day.is_some())
        {
            return true;
        }

        let seconds = |cell| match Moment::parse(cell) {
            Some(moment) => moment.clock,
            None => Numeral::parse(cell)?.any_value(),
        };
        let times: Vec<f64> = cells().filter_map(seconds).collect();
        let rises = times
            .array_windows()
            .filter(|[one, next]| one < next)
            .count();
        let falls = times
            .array_windows()
            .filter(|[one, next]| one > next)
            .count();
        let runs_one_way = rises.max(falls) > MOVES_PER_RESTART * rises.min(falls);
        let dimension = Heading::new(header.cell(column)).dimension();
        let is_large = times
            .first()
            .is_some_and(|first| *first >= SERIAL_DAYS.start);
        runs_one_way && (dimension == Some(Dimension::TIME) || is_large)
    })
}
