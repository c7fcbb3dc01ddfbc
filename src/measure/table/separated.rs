//! Text whose cells are set apart by a separator.

use std::io::Read;

use csv::{ByteRecord, ReaderBuilder, StringRecord};

use super::cell::{Kind, trimmed};
use super::{Dialect, Row, Sink, decode, unreadable};
use crate::diagnostic::Diagnostic;
use crate::measure::at_line;

/// Stands for the separator of a single column.
const NONE: u8 = 0x1f;
/// Follows the file as a row of its own, unless an open quote swallows it.
const END: &[u8] = b"\0\n";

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
    let (mut bytes, mut row) = (ByteRecord::new(), Row::default());
    while reader.read_byte_record(&mut bytes).map_err(unreadable)? {
        if bytes.as_slice().ends_with(END) {
            return Err(at_line(row.line + 1, "a quote opens and never closes")
                .help("close it, or remove it"));
        }
        if bytes.as_slice() == b"\0" {
            continue;
        }
        row.line = reader.position().line() - 1;
        let cells = StringRecord::from_byte_record(bytes)
            .unwrap_or_else(|error| error.into_byte_record().iter().map(decode).collect());
        bytes = std::mem::replace(&mut row.cells, cells).into_byte_record();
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

/// Runs of spaces are one separator, and a unit in brackets or a `PM` belongs to the word before it.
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

/// The separator that turns the most text into numbers and times.
fn separator(lines: &[&str], decimal: Option<u8>) -> u8 {
    if let Some(&[named]) = lines
        .first()
        .and_then(|line| line.trim_matches('"').strip_prefix("sep="))
        .map(str::as_bytes)
    {
        return named;
    }
    let lines: Vec<&str> = lines
        .iter()
        .copied()
        .filter(|line| !line.starts_with('#'))
        .collect();
    let has_digit = |line: &&str| line.contains(|c: char| c.is_numeric());
    let sample: Vec<&str> = lines
        .iter()
        .copied()
        .rev()
        .filter(has_digit)
        .take(100)
        .collect();
    let score = |separator: u8| {
        let typed_bytes = |line: &&str| -> Option<usize> {
            let row = reader(line.as_bytes(), separator)
                .into_records()
                .next()?
                .ok()?;
            let typed = || {
                row.iter()
                    .map(trimmed)
                    .filter(|cell| Kind::of(cell).is_typed())
            };
            // Spaces occur within cells too, so they must set a number apart from another number or a time.
            let is_split = match separator {
                b' ' => typed().count() > 1 && typed().any(|cell| Kind::of(cell) == Kind::Number),
                _ => row.len() > 1 && typed().count() > 0,
            };
            is_split.then(|| typed().map(|cell| cell.len() + 1).sum())
        };
        let sizes: Vec<usize> = sample.iter().filter_map(typed_bytes).collect();
        if sizes.len() * 4 > sample.len() {
            sizes.iter().sum()
        } else {
            0
        }
    };
    let best = SEPARATORS
        .iter()
        .rev()
        .map(|(byte, _)| (score(*byte), *byte))
        .max_by_key(|(score, _)| *score);
    match best {
        Some((1.., b',')) if is_one_column(&lines, &sample, decimal) => NONE,
        Some((1.., separator)) => separator,
        _ => NONE,
    }
}

/// Whether lines like `1,5` are one number each.
fn is_one_column(lines: &[&str], sample: &[&str], decimal: Option<u8>) -> bool {
    let is_number = |line: &&str| Kind::of(trimmed(line)) == Kind::Number;
    let has_comma = |line: &&str| line.contains(',');
    let header = lines.iter().take_while(|line| !is_number(line)).last();
    sample.iter().filter(|line| is_number(line)).count() * 10 >= sample.len() * 7
        && match header {
            Some(header) => !has_comma(header),
            None => decimal == Some(b',') || !sample.iter().all(has_comma),
        }
}
