//! The message for text that a pest grammar rejects.

use pest::error::InputLocation;

use crate::diagnostic::{Diagnostic, SourceId, Span};

/// A longer word is cut short, so that the message stays on one line.
const MAX_QUOTED_BYTES: usize = 30;

/// Quotes the word or character of `text` at which the parser got stuck.
pub fn syntax_error(
    text: &str,
    source: SourceId,
    location: InputLocation,
    help: &str,
) -> Diagnostic {
    let (InputLocation::Pos(start) | InputLocation::Span((start, _))) = location;
    let found = first_token(&text[start..]);

    let message = if found.is_empty() {
        "the file ends too early".to_owned()
    } else {
        format!("did not expect `{}` here", found.escape_debug())
    };
    Diagnostic::error(message)
        .at(Span::new(source, start, start + found.len()))
        .help(help)
}

/// The word that `text` starts with, or else its first character.
fn first_token(text: &str) -> &str {
    let word_length = text
        .find(|character: char| !character.is_alphanumeric() && character != '_')
        .unwrap_or(text.len());
    let length = word_length.max(text.ceil_char_boundary(1));
    &text[..text.floor_char_boundary(length.min(MAX_QUOTED_BYTES))]
}
