//! Says what is wrong with a line that the grammar could not read.

use crate::diagnostic::{Diagnostic, Span, closest};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Context {
    File,
    Storage,
    Steps,
    Value,
}

const STATEMENTS: &[(&str, &str)] = &[
    ("storage", "storage linear { capacity = 200 Wh }"),
    ("device", "device tv { draw 20 W for 2 h }"),
    ("profile", "profile { draw 20 W for 2 h }"),
    ("param", "param load = 20 W"),
    ("horizon", "horizon 72 h"),
    ("include", "include \"fridge.watt\""),
];
const STEPS: &[(&str, &str)] = &[
    ("draw", "draw 20 W for 2 h"),
    ("feed", "feed 80 W for uniform(2 h, 5 h)"),
    ("idle", "idle for 30 min"),
    ("repeat", "repeat 3 { draw 20 W for 2 h }"),
    ("start", "start = random"),
];
const MEMBERS: &[(&str, &str)] = &[
    ("var", "var soc = capacity in [0, capacity]"),
    ("der", "der(soc) = power"),
];

pub const DECIMAL_COMMA_HELP: &str =
    "a comma separates items: write 1.5 for one and a half, and 1500 without a separator";

/// `line` follows the text `before`, and the parser got as far as byte `stuck` of it.
pub fn explain(
    context: Context,
    before: &str,
    line: &str,
    stuck: usize,
    place: impl Fn(usize, usize) -> Span,
) -> Diagnostic {
    let word_end = line
        .find(|c: char| !c.is_alphanumeric() && c != '_')
        .unwrap_or(line.len());
    let word = line[..word_end].to_lowercase();
    let ends_in_digit = |text: &str| text.ends_with(|c: char| c.is_ascii_digit());
    let starts_with_digit = |text: &str| text.starts_with(|c: char| c.is_ascii_digit());
    let comma_message = "a number cannot have a decimal comma or a thousands separator";
    if starts_with_digit(line) && before.strip_suffix(',').is_some_and(ends_in_digit) {
        return Diagnostic::error(comma_message)
            .at(place(0, word_end))
            .help(DECIMAL_COMMA_HELP);
    }
    let forms = match context {
        Context::File => STATEMENTS,
        Context::Steps => STEPS,
        Context::Storage => MEMBERS,
        Context::Value => &[],
    };
    let example = match (forms.iter().find(|(keyword, _)| *keyword == word), context) {
        (Some((_, example)), _) => example,
        (None, Context::Steps) if line.starts_with('(') => "(-20 W, 2 h)",
        (None, Context::Value) => "20 W`, `2 * load` or `uniform(1 h, 3 h)",
        (None, Context::Storage) if !is_keyword(STEPS, &word) && !is_keyword(STATEMENTS, &word) => {
            "capacity = 200 Wh"
        }
        (None, _) => {
            return unknown_start(context, &word, line, forms).at(place(0, word_end.max(1)));
        }
    };
    let (read, rest) = line.split_at(line.floor_char_boundary(stuck));
    let found = rest.split_whitespace().next();
    let start = line.len() - rest.trim_start().len();
    let span = match found {
        Some(found) => place(start, start + found.len()),
        None => place(0, line.trim_end().len()),
    };
    if ends_in_digit(read.trim_end())
        && starts_with_digit(rest.trim_start().trim_start_matches([',', '.', '\'']))
    {
        return Diagnostic::error(comma_message)
            .at(span)
            .help(DECIMAL_COMMA_HELP);
    }
    let lacks_for = ["draw", "feed", "idle"].contains(&word.as_str())
        && !line
            .split(|c: char| !c.is_alphabetic())
            .any(|part| part.eq_ignore_ascii_case("for"));
    let message = match found {
        _ if lacks_for => "this step needs `for` and a duration".to_owned(),
        _ if line.matches('(').count() > line.matches(')').count() => {
            "a `(` is never closed".to_owned()
        }
        Some(found) => format!(
            "did not expect `{}` here",
            &found[..found.floor_char_boundary(30)]
        ),
        None => "this is incomplete".to_owned(),
    };
    Diagnostic::error(message)
        .at(span)
        .help(format!("write it like `{example}`"))
}

fn is_keyword(forms: &[(&str, &str)], word: &str) -> bool {
    forms.iter().any(|(keyword, _)| *keyword == word)
}

fn unknown_start(context: Context, word: &str, line: &str, forms: &[(&str, &str)]) -> Diagnostic {
    let keywords = || forms.iter().map(|(keyword, _)| *keyword);
    if context != Context::File && is_keyword(STATEMENTS, word) {
        return Diagnostic::error(format!("`{word}` cannot stand inside a block"))
            .help("move it to the top level, or close the block above with `}`");
    }
    if is_keyword(STEPS, word) || line.starts_with('(') {
        return Diagnostic::error("a step cannot stand here")
            .help("put it inside `profile { }` or `device NAME { }`");
    }
    let shown: String = if word.is_empty() {
        line.chars().take(1).collect()
    } else {
        word.chars().take(30).collect()
    };
    let expected = if context == Context::Steps {
        "a step"
    } else {
        "a declaration"
    };
    Diagnostic::error(format!(
        "expected {expected}, found `{}`",
        shown.escape_debug()
    ))
    .help(match closest(word, keywords()) {
        Some(keyword) => format!("did you mean `{keyword}`?"),
        None => format!(
            "{expected} starts with one of: {}",
            keywords().collect::<Vec<_>>().join(", ")
        ),
    })
}
