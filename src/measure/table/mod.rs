//! Any of the file formats as a stream of rows of text.
//!
//! A format is a module with a test on the file's start, and a `scan` that feeds a [`Sink`].
//! [`scan`] tries them in turn. `reshape` flattens the tables that have no plain row for each
//! reading. `cell` and `moment` read the numbers and the times in the rows.

pub mod cell;
mod channels;
pub mod characters;
pub mod clock;
mod days;
mod foreign;
mod green_button;
mod hints;
mod influx;
mod iso;
mod lines;
mod lists;
pub mod moment;
mod nem12;
mod nested;
mod reshape;
mod row;
mod separated;
mod workbook;

use std::io::{BufReader, Read};

pub use self::hints::Hints;
use self::lines::{decode, unreadable};
use self::reshape::Reshaper;
pub use self::row::{Dialect, Row, Sink, Spool};
use crate::diagnostic::{Diagnostic, Remedy};
use crate::measure::setting::SHEET;

/// The format is told from this much of the start.
const START_BYTES: u64 = 128 << 10;
const BUFFER_BYTES: usize = 64 << 10;

pub fn scan(input: &mut dyn Read, hints: Hints, sink: &mut impl Sink) -> Result<(), Diagnostic> {
    let start = read_start(input)?;
    foreign::check_signature(&start)?;
    let mut bytes = start.as_slice().chain(input);
    if workbook::is_zip(&start) {
        let mut reshaper = Reshaper::new(hints, sink);
        workbook::scan(&mut bytes, hints.sheet, &mut reshaper)?;
        return reshaper.finish();
    }

    if hints.sheet.is_some() {
        let message = "it is not an .xlsx workbook, so it has no sheets";
        return Err(Diagnostic::error(message).help(Remedy::new("leave {} out", [SHEET])));
    }
    scan_text(lines::normalised(bytes, &start), hints, sink)
}

fn scan_text(mut text: impl Read, hints: Hints, sink: &mut impl Sink) -> Result<(), Diagnostic> {
    let start = read_start(&mut text)?;

    // The whole lines of the start are the sample that tells the format.
    let decoded = decode(&start);
    let mut sample: Vec<&str> = decoded.lines().collect();
    sample.retain(|line| !line.trim().is_empty());
    let is_cut_off = start.len() as u64 == START_BYTES;
    if is_cut_off && sample.len() > 1 {
        sample.pop();
    }

    // The file's last line may lack its end.
    let text = start.as_slice().chain(text).chain(&b"\n"[..]);
    let text = BufReader::with_capacity(BUFFER_BYTES, text);
    if green_button::is_feed(&decoded) {
        return green_button::scan(text, sink);
    }

    foreign::check_text(&decoded, &sample)?;
    if lists::is_list(&sample) {
        lists::scan(text, hints.has_unit, sink)
    } else if influx::is_line_protocol(&sample) {
        influx::scan(text, hints, sink)
    } else {
        let mut reshaper = Reshaper::new(hints, sink);
        separated::scan(text, &sample, hints.decimal, &mut reshaper)?;
        reshaper.finish()
    }
}

fn read_start(input: &mut dyn Read) -> Result<Vec<u8>, Diagnostic> {
    let mut start = Vec::new();
    input
        .take(START_BYTES)
        .read_to_end(&mut start)
        .map_err(unreadable)?;
    Ok(start)
}
