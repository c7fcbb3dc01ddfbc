//! Bytes in any usual encoding as lines of text.

use std::borrow::Cow;
use std::io::{self, BufRead, Read};

use encoding_rs::{UTF_8, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;

use crate::diagnostic::Diagnostic;
use crate::text::marked_encoding;

/// A line is held whole, so one without an end must not fill the memory.
const MAX_LINE_BYTES: usize = 16 << 20;

/// Turns UTF-16 into UTF-8, and makes every line end `\n`. Other bytes pass, for [`decode`].
pub fn normalised<R: Read>(bytes: R, start: &[u8]) -> impl Read + use<R> {
    let decoded = DecodeReaderBytesBuilder::new()
        .encoding(marked_encoding(start).filter(|encoding| *encoding != UTF_8))
        .utf8_passthru(true)
        .strip_bom(true)
        .build(bytes);
    LineEnds {
        inner: decoded,
        after_return: false,
        line_bytes: 0,
    }
}

/// What is not UTF-8 is Windows-1252.
pub fn decode(bytes: &[u8]) -> Cow<'_, str> {
    match str::from_utf8(bytes) {
        Ok(text) => text.into(),
        Err(_) => WINDOWS_1252.decode_without_bom_handling(bytes).0,
    }
}

pub fn unreadable(error: impl std::fmt::Display) -> Diagnostic {
    Diagnostic::error(error.to_string()).help("check that it is a whole CSV, text or .xlsx file")
}

/// Calls `take` with the number and text of each line that is not blank or a comment.
pub fn each_line(
    text: impl BufRead,
    mut take: impl FnMut(u64, &str) -> Result<(), Diagnostic>,
) -> Result<(), Diagnostic> {
    for (number, bytes) in (1..).zip(text.split(b'\n')) {
        let bytes = bytes.map_err(unreadable)?;
        let line = decode(&bytes);
        let line = line.trim();
        if !line.is_empty() && !line.starts_with('#') {
            take(number, line)?;
        }
    }
    Ok(())
}

/// Makes every line end `\n`, and stops at a line that is too long.
struct LineEnds<R> {
    inner: R,
    /// The last byte read was `\r`.
    after_return: bool,
    /// The length so far of the line being read.
    line_bytes: usize,
}

impl<R> LineEnds<R> {
    /// Turns `\r` and `\r\n` into `\n`, and returns how many bytes are left.
    fn replace_returns(&mut self, bytes: &mut [u8]) -> usize {
        if !self.after_return && !bytes.contains(&b'\r') {
            return bytes.len();
        }

        let mut kept = 0;
        for index in 0..bytes.len() {
            let byte = bytes[index];
            let completes_pair = self.after_return && byte == b'\n';
            self.after_return = byte == b'\r';
            bytes[kept] = if byte == b'\r' { b'\n' } else { byte };
            kept += usize::from(!completes_pair);
        }
        kept
    }

    fn check_length(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.line_bytes = match bytes.iter().rposition(|byte| *byte == b'\n') {
            Some(last_end) => bytes.len() - last_end,
            None => self.line_bytes + bytes.len(),
        };

        if self.line_bytes > MAX_LINE_BYTES {
            let message = format!("a line is over the limit of {} MB", MAX_LINE_BYTES >> 20);
            return Err(io::Error::other(message));
        }
        Ok(())
    }
}

impl<R: Read> Read for LineEnds<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let filled = self.inner.read(buffer)?;
            let kept = self.replace_returns(&mut buffer[..filled]);
            self.check_length(&buffer[..kept])?;

            // Returning 0 means the end of the file, so read on if the only byte was dropped.
            if kept > 0 || filled == 0 {
                return Ok(kept);
            }
        }
    }
}
