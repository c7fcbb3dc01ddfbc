//! Any of the file formats as a stream of rows of text.
//!
//! A format is a module with a test on the file's start, and a `scan` that feeds a [`Sink`].
//! [`scan`] tries them in turn. `cell` and `moment` read the numbers and the times in the rows.

pub mod cell;
pub mod characters;
pub mod clock;
mod influx;
mod lines;
mod lists;
pub mod moment;
mod row;
mod separated;
mod workbook;

use std::io::{BufReader, Read};

use self::lines::{decode, unreadable};
pub use self::row::{Dialect, Row, Sink};
use crate::diagnostic::Diagnostic;

/// The format is told from this much of the start.
const START_BYTES: u64 = 128 << 10;
/// A binary file has control characters within this many bytes.
const BINARY_TEST_BYTES: usize = 4096;
const BUFFER_BYTES: usize = 64 << 10;

/// What the user says that bears on the format.
#[derive(Clone, Copy)]
pub struct Hints<'a> {
    pub sheet: Option<&'a str>,
    pub decimal: Option<u8>,
    /// The user has said what bare numbers mean.
    pub has_unit: bool,
}

pub fn scan(input: &mut dyn Read, hints: Hints, sink: &mut impl Sink) -> Result<(), Diagnostic> {
    let start = read_start(input)?;
    let mut bytes = start.as_slice().chain(input);
    if workbook::is_zip(&start) {
        return workbook::scan(&mut bytes, hints.sheet, sink);
    }

    if hints.sheet.is_some() {
        let message = "it is not an .xlsx workbook, so it has no sheets";
        return Err(Diagnostic::error(message).help("leave --sheet out"));
    }
    scan_text(lines::normalised(bytes, &start), hints, sink)
}

fn scan_text(mut text: impl Read, hints: Hints, sink: &mut impl Sink) -> Result<(), Diagnostic> {
    let start = read_start(&mut text)?;
    let mut tested = start.iter().take(BINARY_TEST_BYTES);
    if tested.any(|byte| *byte < b'\t') {
        let help = "unpack it if it is compressed, or save it as CSV or .xlsx";
        return Err(Diagnostic::error("it is neither text nor an .xlsx workbook").help(help));
    }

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
    if lists::is_list(&sample) {
        lists::scan(text, hints.has_unit, sink)
    } else if influx::is_line_protocol(&sample) {
        influx::scan(text, &sample, sink)
    } else {
        separated::scan(text, &sample, hints.decimal, sink)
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
