//! Any of the file formats as a stream of rows of text.

pub mod cell;
pub mod clock;
mod influx;
mod lists;
mod separated;
mod workbook;

use std::io::{self, BufRead, BufReader, Read};

use csv::StringRecord;
use encoding_rs::{UTF_8, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;

use crate::diagnostic::Diagnostic;
use crate::text::marked_encoding;

/// The format is told from this much of the start.
const START_BYTES: u64 = 128 << 10;
const MAX_LINE_BYTES: usize = 16 << 20;

#[derive(Clone, Default)]
pub struct Row {
    pub line: u64,
    pub cells: StringRecord,
}

impl Row {
    /// Trimmed, and empty past the row's end.
    pub fn cell(&self, column: usize) -> &str {
        let cell = self.cells.get(column).unwrap_or("");
        let is_bare = |byte: Option<&u8>| byte.is_some_and(u8::is_ascii_alphanumeric);
        if is_bare(cell.as_bytes().first()) && is_bare(cell.as_bytes().last()) {
            cell
        } else {
            cell::trimmed(cell)
        }
    }

    pub fn texts(&self) -> impl Iterator<Item = &str> {
        (0..self.cells.len()).map(|column| self.cell(column))
    }

    /// Without empty cells at the end.
    pub fn width(&self) -> usize {
        (0..self.cells.len())
            .rfind(|column| !self.cell(*column).is_empty())
            .map_or(0, |last| last + 1)
    }

    pub fn is_comment(&self) -> bool {
        let first = self.cell(0);
        (first.starts_with(['#', '%']) || first.starts_with("//")) && !cell::is_missing(first)
    }
}

/// What the format itself says about its rows.
#[derive(Clone, Copy, Default)]
pub struct Dialect {
    pub name: &'static str,
    pub separator: Option<u8>,
    /// The decimal mark, where the format fixes it.
    pub decimal: Option<u8>,
    /// The seconds that a row lasts, where the format fixes them.
    pub step: Option<f64>,
    /// The column that holds the power, if there is one of this name.
    pub power_column: Option<&'static str>,
}

#[derive(Clone, Copy)]
pub struct Hints<'a> {
    pub sheet: Option<&'a str>,
    pub decimal: Option<u8>,
    /// The user has said what bare numbers mean.
    pub has_unit: bool,
}

pub trait Sink {
    fn take(&mut self, dialect: &Dialect, row: &Row) -> Result<(), Diagnostic>;
}

pub fn scan(input: &mut dyn Read, hints: Hints, sink: &mut impl Sink) -> Result<(), Diagnostic> {
    let start = read_start(input)?;
    let mut bytes = start.as_slice().chain(input);
    if start.starts_with(b"PK\x03\x04") {
        return workbook::scan(&mut bytes, hints.sheet, sink);
    }
    if hints.sheet.is_some() {
        return Err(
            Diagnostic::error("it is not an .xlsx workbook, so it has no sheets")
                .help("leave --sheet out"),
        );
    }
    let decoded = DecodeReaderBytesBuilder::new()
        .encoding(marked_encoding(&start).filter(|encoding| *encoding != UTF_8))
        .utf8_passthru(true)
        .strip_bom(true)
        .build(bytes);
    let mut text = LineEnds {
        inner: decoded,
        after_return: false,
        line_bytes: 0,
    };
    let start = read_start(&mut text)?;
    if start.iter().take(4096).any(|byte| *byte < b'\t') {
        return Err(
            Diagnostic::error("it is neither text nor an .xlsx workbook")
                .help("unpack it if it is compressed, or save it as CSV or .xlsx"),
        );
    }
    let sample = decode(&start);
    let mut lines: Vec<&str> = sample
        .lines()
        .filter(|line| !line.trim().is_empty())
        .collect();
    if start.len() as u64 == START_BYTES && lines.len() > 1 {
        lines.pop();
    }
    // The last line may lack its end.
    let text = BufReader::with_capacity(1 << 16, start.as_slice().chain(text).chain(&b"\n"[..]));
    match lines.iter().find(|line| !line.starts_with('#')) {
        Some(first) if lists::is_list(first) => lists::scan(text, hints.has_unit, sink),
        _ if influx::is_line_protocol(&lines) => influx::scan(text, &lines, sink),
        _ => separated::scan(text, &lines, hints.decimal, sink),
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

fn unreadable(error: impl std::fmt::Display) -> Diagnostic {
    Diagnostic::error(error.to_string()).help("check that it is a whole CSV, text or .xlsx file")
}

/// What is not UTF-8 is Windows-1252.
fn decode(bytes: &[u8]) -> std::borrow::Cow<'_, str> {
    str::from_utf8(bytes).map_or_else(
        |_| WINDOWS_1252.decode_without_bom_handling(bytes).0,
        Into::into,
    )
}

/// Calls `take` with the number and text of each line that is not blank or a comment.
fn each_line(
    text: impl BufRead,
    mut take: impl FnMut(u64, &str) -> Result<(), Diagnostic>,
) -> Result<(), Diagnostic> {
    for (line, bytes) in (1..).zip(text.split(b'\n')) {
        let bytes = bytes.map_err(unreadable)?;
        match decode(&bytes).trim() {
            "" => {}
            comment if comment.starts_with('#') => {}
            text => take(line, text)?,
        }
    }
    Ok(())
}

/// Makes every line end `\n`, and stops at a line that would fill the memory.
struct LineEnds<R> {
    inner: R,
    after_return: bool,
    line_bytes: usize,
}

impl<R: Read> Read for LineEnds<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let filled = self.inner.read(buffer)?;
            let mut kept = filled;
            if self.after_return || buffer[..filled].contains(&b'\r') {
                kept = 0;
                for at in 0..filled {
                    let byte = buffer[at];
                    buffer[kept] = if byte == b'\r' { b'\n' } else { byte };
                    kept += usize::from(!(self.after_return && byte == b'\n'));
                    self.after_return = byte == b'\r';
                }
            }
            let last_end = buffer[..kept].iter().rposition(|byte| *byte == b'\n');
            self.line_bytes = last_end.map_or(self.line_bytes + kept, |end| kept - end);
            if self.line_bytes > MAX_LINE_BYTES {
                return Err(io::Error::other(format!(
                    "a line is over the limit of {} MB",
                    MAX_LINE_BYTES >> 20
                )));
            }
            if kept > 0 || filled == 0 {
                return Ok(kept);
            }
        }
    }
}
