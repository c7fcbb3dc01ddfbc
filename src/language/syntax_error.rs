//! Says what is wrong with a line that the grammar could not read.

use super::habits;
use crate::diagnostic::{Diagnostic, Span, closest};

/// Where the line stands, which decides what it could have been.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Context {
    File,
    Storage,
    Series,
    Start,
    Steps,
    Value,
    Condition,
}

const STATEMENTS: &[(&str, &str)] = &[
    ("storage", "storage linear { capacity = 200 Wh }"),
    ("device", "device tv { draw 20 W for 2 h }"),
    ("profile", "profile { draw 20 W for 2 h }"),
    ("param", "param load = 20 W"),
    ("let", "let wind = normal(1, 0.15)"),
    ("horizon", "horizon 72 h"),
    ("include", "include \"fridge.watt\""),
    ("series", "series load = \"meter.csv\" { unit = kW }"),
    ("start", "start every 1 h"),
    ("policy", "policy round_robin"),
];
const STEPS: &[(&str, &str)] = &[
    ("draw", "draw 20 W for 2 h"),
    ("feed", "feed 80 W for uniform(2 h, 5 h)"),
    ("idle", "idle for 30 min"),
    ("repeat", "repeat 3 { draw 20 W for 2 h }"),
    ("let", "let sun = uniform(400 W, 600 W)"),
    ("if", "if charge > 45 % { draw 12 W for 15 min }"),
    ("choose", "choose { 90 % { idle for 1 h } else { stop } }"),
    ("mode", "mode safe { draw 2 W for 1 h }"),
    ("goto", "goto safe"),
    ("stop", "stop"),
    ("start", "start = random"),
];
const MEMBERS: &[(&str, &str)] = &[
    ("var", "var soc = capacity in [0, capacity]"),
    ("der", "der(soc) = power"),
];

pub const DECIMAL_COMMA_HELP: &str =
    "a comma separates items: write 1.5 for one and a half, and 1500 without a separator";

/// The most of the user's text that a message repeats.
const MAX_QUOTED: usize = 30;

/// `line` follows the text `before`, and the parser got as far as byte `stuck` of it. `place` turns
/// a range of `line` into a span.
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

    // In `1,5 h` the comma has ended an item, and this line is the rest.
    if starts_with_digit(line) && before.strip_suffix(',').is_some_and(ends_in_digit) {
        return decimal_comma(place(0, word_end));
    }
    let Some(example) = example(context, &word, line) else {
        return unknown_start(context, &word, line).at(place(0, word_end.max(1)));
    };

    // Point at the word where the parser got stuck, or else at the whole line.
    let (read, rest) = line.split_at(line.floor_char_boundary(stuck));
    let rest = rest.trim_start();
    let found = rest.split_whitespace().next();
    let start = line.len() - rest.len();
    let span = match found {
        Some(found) => place(start, start + found.len()),
        None => place(0, line.trim_end().len()),
    };

    let after_separator = rest.trim_start_matches([',', '.', '\'']);
    if ends_in_digit(read.trim_end()) && starts_with_digit(after_separator) {
        return decimal_comma(span);
    }
    let habit = match context {
        Context::Steps if !word.is_empty() => habits::in_line(&word, line),
        Context::Condition => habits::in_line("", line),
        _ => None,
    };
    if let Some(problem) = habit {
        return problem.at(span);
    }

    let waits = line
        .to_lowercase()
        .split_whitespace()
        .any(|part| part == "until");
    let example = if waits && context == Context::Steps {
        "draw 20 W until charge <= 20 %"
    } else {
        example
    };
    let help = format!("write it like `{example}`");
    Diagnostic::error(cause(&word, line, found))
        .at(span)
        .help(help)
}

fn starts_with_digit(text: &str) -> bool {
    text.starts_with(|c: char| c.is_ascii_digit())
}

fn ends_in_digit(text: &str) -> bool {
    text.ends_with(|c: char| c.is_ascii_digit())
}

fn decimal_comma(span: Span) -> Diagnostic {
    let message = "a number cannot have a decimal comma or a thousands separator";
    Diagnostic::error(message).at(span).help(DECIMAL_COMMA_HELP)
}

impl Context {
    /// The keywords that can start a line here, each with an example.
    fn forms(self) -> &'static [(&'static str, &'static str)] {
        match self {
            Self::File => STATEMENTS,
            Self::Steps => STEPS,
            Self::Storage => MEMBERS,
            Self::Series | Self::Start | Self::Value | Self::Condition => &[],
        }
    }
}

/// A correct line of the kind that starts with `word`, if such a line can stand here.
fn example(context: Context, word: &str, line: &str) -> Option<&'static str> {
    if let Some((_, example)) = context.forms().iter().find(|(keyword, _)| *keyword == word) {
        return Some(example);
    }

    let belongs_elsewhere = is_keyword(STEPS, word) || is_keyword(STATEMENTS, word);
    match context {
        Context::Steps if line.starts_with('(') => Some("(-20 W, 2 h)"),
        Context::Value => Some("20 W`, `2 * load` or `uniform(1 h, 3 h)"),
        Context::Condition => Some("charge <= 20 %`, `time > 2 h` or `bus is safe"),
        Context::Start => Some("2024-03-01 08:00`, `random` or `every 1 h"),
        Context::Series => Some("column = \"Load\""),
        Context::Storage if !belongs_elsewhere => Some("capacity = 200 Wh"),
        _ => None,
    }
}

/// The likeliest mistake in a line that starts well with `word`, and goes wrong at `found`.
fn cause(word: &str, line: &str, found: Option<&str>) -> String {
    let has = |wanted: &str| {
        line.split(|c: char| !c.is_alphabetic())
            .any(|part| part.eq_ignore_ascii_case(wanted))
    };
    let is_step = ["draw", "feed", "idle"].contains(&word);

    if is_step && !has("for") && !has("until") {
        "this step needs `for` and a duration, or `until` and a condition".to_owned()
    } else if ["let", "param"].contains(&word) && !line.contains('=') {
        format!("`{word}` needs a name, `=` and a value")
    } else if line.matches('(').count() > line.matches(')').count() {
        "a `(` is never closed".to_owned()
    } else if let Some(found) = found {
        let shown = &found[..found.floor_char_boundary(MAX_QUOTED)];
        format!("did not expect `{shown}` here")
    } else {
        "this is incomplete".to_owned()
    }
}

fn is_keyword(forms: &[(&str, &str)], word: &str) -> bool {
    forms.iter().any(|(keyword, _)| *keyword == word)
}

fn unknown_start(context: Context, word: &str, line: &str) -> Diagnostic {
    let keywords = || context.forms().iter().map(|(keyword, _)| *keyword);
    if word == "else" && !line.contains('{') {
        return Diagnostic::error("an `else` needs a block")
            .help("put its steps in braces, like `else { idle for 1 h }`");
    }
    if word == "else" {
        return Diagnostic::error("this `else` belongs to no `if`")
            .help("put it right after the `}` of an `if`, or last inside a `choose`");
    }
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
        word.chars().take(MAX_QUOTED).collect()
    };
    let habit = habits::in_place_of_step(word, line).filter(|_| context == Context::Steps);
    let expected = if context == Context::Steps {
        "a step"
    } else {
        "a declaration"
    };
    Diagnostic::error(format!(
        "expected {expected}, found `{}`",
        shown.escape_debug()
    ))
    .help(match (habit, closest(word, keywords())) {
        (Some(remedy), _) => remedy.to_owned(),
        (None, Some(keyword)) => format!("did you mean `{keyword}`?"),
        (None, None) => format!(
            "{expected} starts with one of: {}",
            keywords().collect::<Vec<_>>().join(", ")
        ),
    })
}
