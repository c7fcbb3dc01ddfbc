//! One sheet of an `.xlsx` workbook.

use std::io::{Cursor, Read};

use calamine::{DataRef, Reader, Xlsx};

use super::cell::Kind;
use super::lines::unreadable;
use super::row::{Dialect, Row, Sink};
use crate::diagnostic::{Diagnostic, Remedy, suggest};
use crate::measure::setting::SHEET;

/// A zip archive cannot be streamed, so it is held in memory.
const MAX_BYTES: u64 = 200 << 20;
/// The last column of a spreadsheet.
const MAX_COLUMNS: usize = 16_384;
/// A sheet holds numbers if its first cells have this many. A title page may have a date or two.
const MIN_TYPED_CELLS: usize = 4;
const TESTED_CELLS: usize = 10_000;
/// A spreadsheet's day numbers that are dates, from 1911 to 9999. Smaller ones are elapsed times,
/// which a format like `hh:mm` does not mark as such.
const DATE_SERIALS: std::ops::Range<f64> = 4_100.0..3e6;

type Book = Xlsx<Cursor<Vec<u8>>>;

pub fn is_zip(start: &[u8]) -> bool {
    start.starts_with(b"PK\x03\x04")
}

pub fn scan(
    input: &mut dyn Read,
    sheet: Option<&str>,
    sink: &mut impl Sink,
) -> Result<(), Diagnostic> {
    let mut book = open(input)?;
    let sheet = match sheet {
        Some(wanted) => named_sheet(&book, wanted)?,
        None => sheet_with_numbers(&mut book)?,
    };
    let dialect = Dialect {
        name: "workbook",
        ..Dialect::default()
    };

    // The cells come row by row, without the empty ones.
    let mut cells = book.worksheet_cells_reader(&sheet).map_err(unreadable)?;
    let mut row = Row::default();
    while let Some(cell) = cells.next_cell().map_err(unreadable)? {
        let (row_index, column) = cell.get_position();
        let line = u64::from(row_index) + 1;
        if line != row.line {
            sink.take(&dialect, &row)?;
            row.cells.clear();
            row.line = line;
        }

        while row.cells.len() < (column as usize).min(MAX_COLUMNS) {
            row.cells.push_field("");
        }
        row.cells.push_field(&text(cell.get_value()));
    }
    sink.take(&dialect, &row)
}

fn open(input: &mut dyn Read) -> Result<Book, Diagnostic> {
    let mut bytes = Vec::new();
    input
        .take(MAX_BYTES + 1)
        .read_to_end(&mut bytes)
        .map_err(unreadable)?;
    if bytes.len() as u64 > MAX_BYTES {
        let message = format!("the workbook is over the limit of {} MB", MAX_BYTES >> 20);
        return Err(Diagnostic::error(message).help("save the sheet as CSV"));
    }

    Xlsx::new(Cursor::new(bytes)).map_err(|_| {
        Diagnostic::error("it is a zip archive, but no whole .xlsx workbook")
            .help("unpack it, or save it as CSV or .xlsx")
    })
}

fn named_sheet(book: &Book, wanted: &str) -> Result<String, Diagnostic> {
    let names = book.sheet_names();
    let lower = wanted.to_lowercase();
    if let Some(name) = names.iter().find(|name| name.to_lowercase() == lower) {
        return Ok(name.clone());
    }

    let names: Vec<&str> = names.iter().map(String::as_str).collect();
    let help = suggest(wanted, &names, "the sheets are");
    Err(Diagnostic::error(format!("there is no sheet `{wanted}`")).help(help))
}

/// The only sheet that holds numbers, or the first if none does.
fn sheet_with_numbers(book: &mut Book) -> Result<String, Diagnostic> {
    let names = book.sheet_names();
    let mut candidates = names.clone();
    candidates.retain(|name| holds_numbers(book, name));

    if candidates.len() > 1 {
        let message = format!("several sheets hold numbers: {}", candidates.join(", "));
        let help = Remedy::new("choose the one that holds the load, with {}", [SHEET]);
        return Err(Diagnostic::error(message).help(help));
    }
    let chosen = candidates.first().or(names.first()).cloned();
    chosen.ok_or_else(|| unreadable("the workbook has no sheet"))
}

fn holds_numbers(book: &mut Book, sheet: &str) -> bool {
    let Ok(mut cells) = book.worksheet_cells_reader(sheet) else {
        return false;
    };

    let mut typed = 0;
    for _ in 0..TESTED_CELLS {
        let Ok(Some(cell)) = cells.next_cell() else {
            break;
        };
        typed += usize::from(Kind::of(&text(cell.get_value())).is_typed());
        if typed == MIN_TYPED_CELLS {
            return true;
        }
    }
    false
}

/// A cell as a CSV file would have it.
fn text(value: &DataRef) -> String {
    match value {
        DataRef::Empty => String::new(),
        DataRef::Int(number) => number.to_string(),
        DataRef::Float(number) if number.fract() == 0.0 => number.to_string(),
        // With an exponent, the point cannot be taken for a thousands mark.
        DataRef::Float(number) => format!("{number:e}"),
        DataRef::Bool(truth) => truth.to_string(),
        DataRef::Error(_) => "#N/A".to_owned(),
        DataRef::SharedString(text) => (*text).to_owned(),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => {
            text.clone()
        }
        DataRef::DateTime(time) if time.is_duration() || !DATE_SERIALS.contains(&time.as_f64()) => {
            duration_text(time.as_f64())
        }
        DataRef::DateTime(time) => {
            let (year, month, day, hour, minute, second, milli) = time.to_ymd_hms_milli();
            format!("{year:04}-{month:02}-{day:02} {hour:02}:{minute:02}:{second:02}.{milli:03}")
        }
    }
}

fn duration_text(days: f64) -> String {
    let milliseconds = (days.abs() * 86_400e3).round() as u64;
    let sign = if days < 0.0 { "-" } else { "" };
    let hours = milliseconds / 3_600_000;
    let minutes = milliseconds / 60_000 % 60;
    let seconds = milliseconds / 1000 % 60;
    let fraction = milliseconds % 1000;
    format!("{sign}{hours:02}:{minutes:02}:{seconds:02}.{fraction:03}")
}
