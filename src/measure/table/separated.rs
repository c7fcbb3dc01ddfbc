//! Text whose cells are set apart by a separator.

use std::io::Read;

use csv::{ByteRecord, ReaderBuilder, StringRecord};

use super::cell::{Kind, trimmed};
use super::lines::{decode, unreadable};
use super::moment::Moment;
use super::row::{Dialect, Row, Sink};
use crate::diagnostic::Diagnostic;
use crate::measure::wording::at_line;

/// Stands for the separator of a single column.
const NONE: u8 = 0x1f;
/// Follows the file as a row of its own, unless an open quote swallows it.
const END: &[u8] = b"\0\n";

/// Separators are tried on this many lines, from the end of the sample, where no preamble is.
const TRIED_LINES: usize = 100;
/// A separator must split more than one in this many of them.
const LINES_PER_SPLIT: usize = 4;
/// Fewer rows below a header may be a footer.
const MIN_TABLE_ROWS: usize = 3;
/// A file may be a single column if this percentage of those lines are a number each.
const MIN_NUMBER_PERCENT: usize = 70;

/// In order of preference.
const SEPARATORS: [(u8, &str); 5] = [
    (b'\t', "text with tabs"),
    (b';', "text with semicolons"),
    (b'|', "text with bars"),
    (b',', "text with commas"),
    (b' ', "text with spaces"),
];

pub fn scan(
    text: impl Read,
    lines: &[&str],
    decimal: Option<u8>,
    sink: &mut impl Sink,
) -> Result<(), Diagnostic> {
    let separator = separator(lines, decimal);
    let known = SEPARATORS.iter().find(|(byte, _)| *byte == separator);
    let dialect = Dialect {
        name: known.map_or("text", |(_, name)| name),
        separator: known.map(|(byte, _)| *byte),

        ..Dialect::default()
    };

    let mut reader = reader(text.chain(END), separator);
    let mut record = ByteRecord::new();
    let mut row = Row::default();
    while reader.read_byte_record(&mut record).map_err(unreadable)? {
        if record.as_slice().ends_with(END) {
            let problem = at_line(row.line + 1, "a quote opens and never closes");
            return Err(problem.help("close it, or remove it"));
        }
        let is_end_row = record.as_slice() == b"\0";
        if is_end_row {
            continue;
        }

        // The record and the row swap their buffers, so that no row allocates.
        let cells = StringRecord::from_byte_record(record)
            .unwrap_or_else(|error| error.into_byte_record().iter().map(decode).collect());
        let previous_cells = std::mem::replace(&mut row.cells, cells);
        record = previous_cells.into_byte_record();

        row.line = reader.position().line() - 1;
        if separator == b' ' {
            row.cells = words(&row.cells);
        }
        sink.take(&dialect, &row)?;
    }
    Ok(())
}

fn reader<R: Read>(text: R, separator: u8) -> csv::Reader<R> {
    ReaderBuilder::new()
        .has_headers(false)
        .flexible(true)
        .delimiter(separator)
        .from_reader(text)
}

/// Runs of spaces are one separator, and a unit in brackets or a `PM` belongs to the word before
/// it.
fn words(cells: &StringRecord) -> StringRecord {
    let mut words: Vec<String> = Vec::new();
    for word in cells.iter().map(trimmed).filter(|word| !word.is_empty()) {
        let is_suffix = word.starts_with(['(', '[']) || ["AM", "PM", "UTC"].contains(&word);
        match words.last_mut() {
            Some(last) if is_suffix || last == "#" => *last = format!("{last} {word}"),
            _ => words.push(word.to_owned()),
        }
    }
    words.into()
}

/// The separator that the file names, or else that which turns most text into numbers and times.
fn separator(lines: &[&str], decimal: Option<u8>) -> u8 {
    if let Some(named) = named_separator(lines) {
        return named;
    }

    let mut lines = lines.to_vec();
    lines.retain(|line| !line.starts_with('#'));
    let sample: Vec<&str> = lines
        .iter()
        .copied()
        .rev()
        .filter(|line| line.contains(char::is_numeric))
        .take(TRIED_LINES)
        .collect();

    let mut best = NONE;
    let mut best_score = 0;
    for (separator, _) in SEPARATORS {
        let score = score(&sample, separator);
        if score > best_score {
            best = separator;
            best_score = score;
        }
    }

    // A block of settings above the table may be longer than the table, and laid out otherwise.
    if let Some(own) = separator_of_last_table(&lines, best) {
        return own;
    }

    // The spaces in a time of an unknown form set numbers apart too, but the header shows better.
    if best == b' '
        && let Some(named) = separator_in_header(&lines, &sample)
    {
        return named;
    }

    if best == b',' && is_one_column(&lines, &sample, decimal) {
        NONE
    } else {
        best
    }
}

/// The mark that splits a header near the end and the lines below it alike, and makes more numbers
/// of those than the `best` mark for all the lines does.
fn separator_of_last_table(lines: &[&str], best: u8) -> Option<u8> {
    let marks = SEPARATORS.iter().map(|(mark, _)| *mark);
    let mut marks = marks.filter(|mark| ![b' ', best].contains(mark));
    marks.find(|&mark| {
        let count = |line: &str| line.split_terminator(char::from(mark)).count();
        let is_header = |line: &&str| count(line) > 1 && typed_bytes(line, mark).is_none();
        let is_row = |line: &&&str| typed_bytes(line, mark) > typed_bytes(line, best);

        let mut from_end = lines.iter().rev().take(TRIED_LINES);
        let Some(distance) = from_end.position(is_header) else {
            return false;
        };
        let header = lines.len() - 1 - distance;
        let rows = lines[header + 1..].iter().take_while(is_row);
        rows.filter(|row| count(row) == count(lines[header]))
            .count()
            >= MIN_TABLE_ROWS
    })
}

/// A mark that the last line without digits has as often as each line of the `sample`.
fn separator_in_header(lines: &[&str], sample: &[&str]) -> Option<u8> {
    let header = lines
        .iter()
        .rfind(|line| !line.contains(char::is_numeric))?;
    let mut marks = SEPARATORS.iter().map(|(mark, _)| *mark);
    marks.find(|&mark| {
        let count = |line: &str| line.bytes().filter(|byte| *byte == mark).count();
        let is_steady = sample.iter().all(|line| count(line) == count(header));
        let is_prose = header.contains(", ") && !sample.iter().all(|line| line.contains(", "));
        mark != b' ' && is_steady && !is_prose && score(sample, mark) > 0
    })
}

/// Excel takes a first line like `sep=;`.
fn named_separator(lines: &[&str]) -> Option<u8> {
    let named = lines.first()?.trim_matches('"').strip_prefix("sep=")?;
    match named.as_bytes() {
        [separator] => Some(*separator),
        _ => None,
    }
}

fn score(sample: &[&str], separator: u8) -> usize {
    let sizes: Vec<usize> = sample
        .iter()
        .filter_map(|line| typed_bytes(line, separator))
        .collect();
    if sizes.len() * LINES_PER_SPLIT > sample.len() {
        sizes.iter().sum()
    } else {
        0
    }
}

/// How many of a line's bytes this separator makes numbers and times of, if it splits the line.
fn typed_bytes(line: &str, separator: u8) -> Option<usize> {
    // Building a reader costs far more than reading a line.
    let row: StringRecord = if !line.as_bytes().contains(&separator) {
        return None;
    } else if line.contains('"') {
        let mut records = reader(line.as_bytes(), separator).into_records();
        records.next()?.ok()?
    } else {
        line.split(char::from(separator)).collect()
    };
    let typed: Vec<&str> = row
        .iter()
        .map(trimmed)
        .filter(|cell| Kind::of(cell).is_typed() || Moment::without_year(cell).is_some())
        .collect();

    // Spaces occur within cells too, so they must set a number apart from a number or a time.
    let is_split = match separator {
        b' ' => typed.len() > 1 && typed.iter().any(|cell| Kind::of(cell) == Kind::Number),
        _ => row.len() > 1 && !typed.is_empty(),
    };
    is_split.then(|| typed.iter().map(|cell| cell.len() + 1).sum())
}

/// Whether lines like `1,5` are one number each.
fn is_one_column(lines: &[&str], sample: &[&str], decimal: Option<u8>) -> bool {
    let is_number = |line: &&str| Kind::of(trimmed(line)) == Kind::Number;
    let numbers = sample.iter().copied().filter(is_number).count();
    if numbers * 100 < sample.len() * MIN_NUMBER_PERCENT {
        return false;
    }

    // Two columns would have a comma in their header, and in every line.
    let has_comma = |line: &&str| line.contains(',');
    let header = lines.iter().take_while(|line| !is_number(line)).last();
    match header {
        Some(header) => !has_comma(header),
        None => decimal == Some(b',') || !sample.iter().all(has_comma),
    }
}
