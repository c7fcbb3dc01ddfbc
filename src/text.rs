//! Bytes to text, in whichever encoding people save files, and text as a shell or a browser
//! takes it.
//!
//! Imports nothing else from the crate.

use std::fmt;

use askama::filters::{Escaper, Html};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// Enough of a file's start to tell UTF-16 by.
const SNIFFED_BYTES: usize = 64;
/// DOS editors end a file with Ctrl-Z.
const END_OF_FILE: char = '\u{1a}';

/// The encoding that a byte-order mark names, or UTF-16 where every other byte at the start is
/// zero.
pub fn marked_encoding(start: &[u8]) -> Option<&'static Encoding> {
    let start = &start[..start.len().min(SNIFFED_BYTES)];

    // In UTF-16, Latin letters make half of all bytes zero. A third leaves room for other letters.
    let mostly_zero = |offset| {
        let alternate = start.iter().skip(offset).step_by(2);
        let zeros = alternate.filter(|byte| **byte == 0).count();
        3 * zeros > start.len()
    };
    match Encoding::for_bom(start) {
        Some((encoding, _)) => Some(encoding),
        // A title may be padded with zeros, which then stand side by side.
        None if mostly_zero(0) && mostly_zero(1) => None,
        None if mostly_zero(1) => Some(UTF_16LE),
        None if mostly_zero(0) => Some(UTF_16BE),
        None => None,
    }
}

/// The text with `\n` line ends, or the reason why it is none. What is not UTF-8 is Windows-1252.
pub fn decode(bytes: &[u8]) -> Result<String, &'static str> {
    let encoding = match marked_encoding(bytes) {
        Some(encoding) => encoding,
        None if str::from_utf8(bytes).is_ok() => UTF_8,
        None => WINDOWS_1252,
    };
    let (text, _, is_damaged) = encoding.decode(bytes);
    if is_damaged || text.contains('\0') {
        return Err("it is not text in UTF-8, UTF-16 or Windows-1252; save it as UTF-8");
    }

    let text = text.trim_end_matches(END_OF_FILE);
    Ok(if text.contains('\r') {
        text.replace("\r\n", "\n").replace('\r', "\n")
    } else {
        text.to_owned()
    })
}

/// The text as one word of a command that people will paste into a shell.
pub fn shell_word(text: &str) -> String {
    let is_plain = !text.is_empty()
        && text
            .chars()
            .all(|c| c.is_alphanumeric() || "._-/=%".contains(c));
    if is_plain {
        text.to_owned()
    } else {
        format!("'{}'", text.replace('\'', "'\"'\"'"))
    }
}

/// Escapes every value in an SVG or HTML template, as `askama.toml` says. XML has no escape for most
/// control characters, so they are replaced.
#[derive(Clone, Copy)]
pub struct MarkupEscaper;

impl Escaper for MarkupEscaper {
    fn write_escaped_str<W: fmt::Write>(&self, mut output: W, text: &str) -> fmt::Result {
        for (index, piece) in text.split(is_unfit_for_markup).enumerate() {
            if index > 0 {
                output.write_char(char::REPLACEMENT_CHARACTER)?;
            }
            Html.write_escaped_str(&mut output, piece)?;
        }
        Ok(())
    }
}

fn is_unfit_for_markup(character: char) -> bool {
    match character {
        '\t' | '\n' | '\r' => false,
        '\u{fffe}' | '\u{ffff}' => true,
        _ => character.is_control(),
    }
}
