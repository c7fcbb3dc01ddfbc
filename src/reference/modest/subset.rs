//! Refuses by name what the grammar does not cover, and nesting that would exhaust the stack.

use crate::diagnostic::{Diagnostic, SourceId, Span};
use crate::reference::typed::too_deep;

pub const HELP: &str =
    "the manual's page on the reference simulator lists the part of Modest that it runs";

const MAX_BRACKETS: usize = 64;

/// Keywords of Modest, each with what to write instead if anything will do.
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
    ("exception", HELP),
    ("try", HELP),
    ("catch", HELP),
    ("throw", HELP),
    ("abort", HELP),
    ("hide", HELP),
    ("relabel", HELP),
    ("extend", HELP),
    ("binary", HELP),
    ("patient", HELP),
    ("impatient", HELP),
    ("datatype", HELP),
    ("function", HELP),
    ("reward", HELP),
    ("transient", HELP),
    ("option", HELP),
    ("import", HELP),
];

pub fn check(text: &str, source: SourceId) -> Result<(), Diagnostic> {
    let (mut at, mut depth, mut in_property) = (0, 0_usize, false);
    while let Some(rest) = text.get(at..).filter(|rest| !rest.is_empty()) {
        let until = |end: &str| {
            rest[2..]
                .find(end)
                .map_or(rest.len(), |found| found + 2 + end.len())
        };
        let word = rest
            .bytes()
            .take_while(|byte| byte.is_ascii_alphanumeric() || *byte == b'_')
            .count();
        let span = Span::new(source, at, at + word.max(1));
        let refuse = |what: &str, help| {
            Err(Diagnostic::error(format!(
                "{what} outside the subset that the reference simulator runs"
            ))
            .at(span)
            .help(help))
        };
        at += match rest.as_bytes() {
            [b'/', b'/', ..] => until("\n"),
            [b'/', b'*', ..] => until("*/"),
            _ if word > 0 => {
                in_property |= &rest[..word] == "property";
                match UNSUPPORTED
                    .iter()
                    .find(|(keyword, _)| !in_property && *keyword == &rest[..word])
                {
                    Some((keyword, help)) => return refuse(&format!("`{keyword}` is"), *help),
                    None => word,
                }
            }
            bytes => {
                match bytes[0] {
                    b'[' if !in_property => {
                        return refuse("arrays are", "use a variable for each element");
                    }
                    b'(' | b'{' if depth == MAX_BRACKETS => return Err(too_deep(span)),
                    b'(' | b'{' => depth += 1,
                    b')' | b'}' => depth = depth.saturating_sub(1),
                    b';' => in_property = false,
                    _ => {}
                }
                rest.ceil_char_boundary(1)
            }
        };
    }
    Ok(())
}
