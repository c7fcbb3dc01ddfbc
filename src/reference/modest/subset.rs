//! A scan before parsing. It refuses by name what the grammar does not cover, and nesting that
//! would exhaust the parser's stack.

use super::error::{Read, SEE_MANUAL, fail};
use crate::diagnostic::{SourceId, Span};
use crate::reference::typed::too_deep;

/// The grammar recurses only inside brackets, so this bounds the parser's stack.
const MAX_BRACKET_DEPTH: usize = 64;

/// Keywords of Modest that are not supported, each with its remedy.
const UNSUPPORTED: &[(&str, &str)] = &[
    (
        "urgent",
        "write `invariant(false)` before an immediate step",
    ),
    ("constrain", "write `invariant`"),
    ("while", "write `do` with `break`"),
    ("for", "write `do` with `break`"),
    (
        "rate",
        "sample a delay with `Exp`, and wait for it on a clock",
    ),
    ("exception", SEE_MANUAL),
    ("try", SEE_MANUAL),
    ("catch", SEE_MANUAL),
    ("throw", SEE_MANUAL),
    ("abort", SEE_MANUAL),
    ("hide", SEE_MANUAL),
    ("relabel", SEE_MANUAL),
    ("extend", SEE_MANUAL),
    ("binary", SEE_MANUAL),
    ("patient", SEE_MANUAL),
    ("impatient", SEE_MANUAL),
    ("datatype", SEE_MANUAL),
    ("function", SEE_MANUAL),
    ("reward", SEE_MANUAL),
    ("transient", SEE_MANUAL),
    ("option", SEE_MANUAL),
    ("import", SEE_MANUAL),
];

#[derive(Default)]
struct Scanner {
    bracket_depth: usize,
    /// A property may use any keyword, since one that cannot be estimated is only skipped.
    is_in_property: bool,
}

pub fn check(text: &str, source: SourceId) -> Read<()> {
    let mut scanner = Scanner::default();
    let mut start = 0;

    while start < text.len() {
        let rest = &text[start..];
        let word = leading_word(rest);

        let length = if let Some(length) = comment_length(rest) {
            length
        } else if word.is_empty() {
            let span = Span::new(source, start, start + 1);
            scanner.check_symbol(rest.as_bytes()[0], span)?;
            rest.ceil_char_boundary(1)
        } else {
            let span = Span::new(source, start, start + word.len());
            scanner.check_word(word, span)?;
            word.len()
        };
        start += length;
    }
    Ok(())
}

impl Scanner {
    fn check_word(&mut self, word: &str, span: Span) -> Read<()> {
        if word == "property" {
            self.is_in_property = true;
        }
        if self.is_in_property {
            return Ok(());
        }

        match UNSUPPORTED.iter().find(|(keyword, _)| *keyword == word) {
            Some((keyword, help)) => refuse(span, &format!("`{keyword}` is"), help),
            None => Ok(()),
        }
    }

    fn check_symbol(&mut self, symbol: u8, span: Span) -> Read<()> {
        match symbol {
            b'[' if !self.is_in_property => {
                return refuse(span, "arrays are", "use a variable for each element");
            }
            b'(' | b'{' if self.bracket_depth == MAX_BRACKET_DEPTH => return Err(too_deep(span)),
            b'(' | b'{' => self.bracket_depth += 1,
            b')' | b'}' => self.bracket_depth = self.bracket_depth.saturating_sub(1),
            b';' => self.is_in_property = false,
            _ => {}
        }
        Ok(())
    }
}

fn refuse(span: Span, subject: &str, help: &str) -> Read<()> {
    let message = format!("{subject} outside the subset that the reference simulator runs");
    fail(span, message, help)
}

/// Empty if `text` starts with no letter, digit or underscore.
fn leading_word(text: &str) -> &str {
    let length = text
        .bytes()
        .take_while(|byte| byte.is_ascii_alphanumeric() || *byte == b'_')
        .count();
    &text[..length]
}

/// The length of the comment that `text` starts with. One that is not closed takes all the rest.
fn comment_length(text: &str) -> Option<usize> {
    let (body, closer) = match text.as_bytes() {
        [b'/', b'/', ..] => (&text[2..], "\n"),
        [b'/', b'*', ..] => (&text[2..], "*/"),
        _ => return None,
    };
    let after = body.split_once(closer).map_or("", |(_, after)| after);
    Some(text.len() - after.len())
}
