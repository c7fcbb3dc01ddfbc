//! One sheet of an `.xlsx` workbook.

use std::io::{Cursor, Read};

use calamine::{DataRef, Reader, Xlsx};

use super::{Dialect, Row, Sink, unreadable};
use crate::diagnostic::{Diagnostic, suggest};

const MAX_BYTES: u64 = 200 << 20;
/// The last column of a spreadsheet.
const MAX_COLUMNS: usize = 16_384;

type Book = Xlsx<Cursor<Vec<u8>>>;

pub fn scan(
    input: &mut dyn Read,
    sheet: Option<&str>,
    sink: &mut impl Sink,
) -> Result<(), Diagnostic> {
    let mut bytes = Vec::new();
    input
        .take(MAX_BYTES + 1)
        .read_to_end(&mut bytes)
        .map_err(unreadable)?;
    if bytes.len() as u64 > MAX_BYTES {
        let message = format!("the workbook is over the limit of {} MB", MAX_BYTES >> 20);
        return Err(Diagnostic::error(message).help("save the sheet as CSV"));
    }
    let mut book = Xlsx::new(Cursor::new(bytes)).map_err(|_| {
        Diagnostic::error("it is a zip archive, but no whole .xlsx workbook")
            .help("unpack it, or save it as CSV or .xlsx")
    })?;
    let sheet = choose_sheet(&mut book, sheet)?;
    let dialect = Dialect {
        name: "workbook",
        ..Dialect::default()
    };
    let mut cells = book.worksheet_cells_reader(&sheet).map_err(unreadable)?;
    let mut row = Row::default();
    while let Some(cell) = cells.next_cell().map_err(unreadable)? {
        let (line, column) = cell.get_position();
        if u64::from(line) + 1 != row.line {
            sink.take(&dialect, &row)?;
            row.cells.clear();
            row.line = u64::from(line) + 1;
        }
        while row.cells.len() < (column as usize).min(MAX_COLUMNS) {
            row.cells.push_field("");
        }
        row.cells.push_field(&text(cell.get_value()));
    }
    sink.take(&dialect, &row)
}

/// The one named, or else the only one that holds numbers.
fn choose_sheet(book: &mut Book, wanted: Option<&str>) -> Result<String, Diagnostic> {
    let names = book.sheet_names();
    if let Some(wanted) = wanted {
        return names
            .iter()
            .find(|name| name.to_lowercase() == wanted.to_lowercase())
            .cloned()
            .ok_or_else(|| {
                let names: Vec<&str> = names.iter().map(String::as_str).collect();
                Diagnostic::error(format!("there is no sheet `{wanted}`")).help(suggest(
                    wanted,
                    &names,
                    "the sheets are",
                ))
            });
    }
    let mut holds_numbers = |name: &&String| {
        let Ok(mut cells) = book.worksheet_cells_reader(name) else {
            return false;
        };
        let texts = std::iter::from_fn(|| Some(text(cells.next_cell().ok()??.get_value())));
        texts
            .take(10_000)
            .filter(|text| super::cell::Kind::of(text).is_typed())
            .nth(3)
            .is_some()
    };
    match names
        .iter()
        .filter(&mut holds_numbers)
        .map(String::as_str)
        .collect::<Vec<_>>()[..]
    {
        [] => names
            .first()
            .cloned()
            .ok_or_else(|| unreadable("the workbook has no sheet")),
        [only] => Ok(only.to_owned()),
        ref several => Err(Diagnostic::error(format!(
            "several sheets hold numbers: {}",
            several.join(", ")
        ))
        .help(format!(
            "choose one, like --sheet {}",
            crate::text::shell_word(several[0])
        ))),
    }
}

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
        DataRef::DateTime(time) if time.is_duration() || !(100.0..3e6).contains(&time.as_f64()) => {
            let milliseconds = (time.as_f64() * 86_400e3).round() as u64;
            let (minutes, rest) = (milliseconds / 60_000, milliseconds % 60_000);
            format!(
                "{:02}:{:02}:{:02}.{:03}",
                minutes / 60,
                minutes % 60,
                rest / 1000,
                rest % 1000
            )
        }
        DataRef::DateTime(time) => {
            let (year, month, day, hour, minute, second, milli) = time.to_ymd_hms_milli();
            format!("{year:04}-{month:02}-{day:02} {hour:02}:{minute:02}:{second:02}.{milli:03}")
        }
    }
}
