//! Checks braces and nesting before the parser runs, which recurses and cannot point at an opener.

use crate::diagnostic::{Diagnostic, Span};

/// Far beyond any real model, and shallow enough for the recursive stages' stack.
pub const MAX_NESTING: usize = 64;

pub fn too_deep(span: Span) -> Diagnostic {
    Diagnostic::error(format!(
        "this is nested more than {MAX_NESTING} levels deep"
    ))
    .at(span)
    .help_for_models(
        "flatten it: name inner values with `param`, and merge repeats by multiplying their counts",
    )
}

/// `place` turns a byte offset of `text` into a span.
pub fn check(text: &str, place: impl Fn(usize) -> Span) -> Result<(), Diagnostic> {
    let mut braces = Vec::new();
    let mut parentheses = 0_usize;
    let mut offset = 0;
    for line in text.split_inclusive(['\n', '\r']) {
        // Brackets in a quoted text do not count. Once a quote is found unclosed, the line is not
        // searched again, which would take quadratic time.
        let mut skip_to = 0;
        let mut quotes_close = true;
        for (column, character) in line.char_indices() {
            let rest = &line[column + character.len_utf8()..];
            match character {
                _ if column < skip_to => {}
                '#' => break,
                '/' if rest.starts_with('/') => break,
                '"' | '“' | '„' if quotes_close => match rest.find(['"', '”', '“']) {
                    Some(length) => skip_to = line.len() - rest.len() + length + 1,
                    None => quotes_close = false,
                },
                '(' => parentheses += 1,
                ')' => parentheses = parentheses.saturating_sub(1),
                '{' => braces.push(offset + column),
                '}' if braces.is_empty() => {
                    return Err(Diagnostic::error("this `}` closes nothing")
                        .at(place(offset + column))
                        .help("remove it, or add the missing `{` above"));
                }
                '}' => _ = braces.pop(),
                _ => {}
            }

            if braces.len() + parentheses > MAX_NESTING {
                return Err(too_deep(place(offset + column)));
            }
        }
        offset += line.len();
    }

    match braces.pop() {
        Some(at) => Err(Diagnostic::error("this `{` is never closed")
            .at(place(at))
            .help("add a `}` where the block ends")),
        None => Ok(()),
    }
}
