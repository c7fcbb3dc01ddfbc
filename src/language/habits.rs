//! Forms that other languages have, and what to write for each.

use crate::diagnostic::Diagnostic;

const LOOP_HELP: &str = "loop by `repeat forever { }`, and leave by `if ... { stop }` or `goto`; \
                         one step can wait by itself, like `draw 20 W until charge <= 20 %`";
const BRACES_HELP: &str = "put the steps in braces, like `if charge > 45 % { idle for 1 h }`";
const WHILE_HELP: &str = "say when the step ends, like `draw 20 W until charge <= 20 %`";

/// The remedy for a line of a device that starts with `word`, which starts no step.
pub fn in_place_of_step(word: &str, line: &str) -> Option<&'static str> {
    let is_assignment = line.split_once('=').is_some_and(|(before, _)| {
        before
            .trim_end_matches([' ', '+', '-', ':'])
            .eq_ignore_ascii_case(word)
    });
    Some(match word {
        "elif" | "elsif" | "elseif" => "write `else if`",
        "while" | "loop" | "do" => LOOP_HELP,
        "done" | "end" | "exit" | "halt" | "return" | "break" | "finish" => {
            "`stop` finishes the device, `goto` leaves for a mode, and `}` closes a block"
        }
        "wait" | "sleep" | "pause" => "write `idle for 30 min` or `idle until charge >= 60 %`",
        "when" | "unless" => "`if` tests a condition once, and `idle until` waits for it",
        "state" => "write `mode NAME { }`",
        "go" | "jump" | "enter" => "write `goto NAME`",
        "otherwise" | "default" => "write `else`",
        "for" | "until" => "it belongs on the line of its step, like `idle until time >= 2 h`",
        "and" | "or" => "to continue a condition, end the line before with this word",
        _ if is_assignment && !word.is_empty() => {
            "a value never changes: name a new one by `let`, or keep a state in modes"
        }
        _ => return None,
    })
}

/// For a word after a value, which the grammar takes for a unit.
pub fn in_place_of_unit(word: &str) -> Option<Diagnostic> {
    let help = match word.to_lowercase().as_str() {
        "forever" => "a step without `for` and `until` lasts for the rest of the mission",
        "while" => WHILE_HELP,
        "if" | "when" | "unless" | "then" => BRACES_HELP,
        "times" => "write the count alone, like `repeat 3 { }`",
        "draw" | "feed" | "idle" | "goto" | "stop" => "end the step before it by `;` or a new line",
        _ => return None,
    };
    Some(Diagnostic::error(format!("did not expect `{word}` here")).help(help))
}

/// The mistake in a `line` that starts with the keyword `word`, or is a condition and has none.
pub fn in_line(word: &str, line: &str) -> Option<Diagnostic> {
    let head = line.split('{').next().unwrap_or(line).to_lowercase();
    let words: Vec<&str> = head
        .split(|c: char| !c.is_alphanumeric() && c != '_')
        .collect();
    let has = |wanted: &str| words.contains(&wanted);
    let is_conditional = ["if", ""].contains(&word) || has("until");
    let is_step = ["draw", "feed", "idle"].contains(&word);

    let (message, help) = match word {
        "repeat" if has("until") || has("while") => ("`repeat` takes no condition", LOOP_HELP),
        "choose" if line.contains('{') => (
            "cannot read this branch",
            "each is a chance with its steps in braces, and `else` comes last: \
             `choose { 90 % { idle for 1 h } else { stop } }`",
        ),
        _ if is_step && has("while") => ("a step has no `while`", WHILE_HELP),
        _ if (is_step || word == "goto" || word == "stop") && (has("if") || has("when")) => {
            ("a condition comes before its steps", BRACES_HELP)
        }
        _ if is_conditional => return in_condition(word, &head, &words),
        _ => return None,
    };
    Some(Diagnostic::error(message).help(help))
}

/// `head` is a line up to its block, and has these `words`.
fn in_condition(keyword: &str, head: &str, words: &[&str]) -> Option<Diagnostic> {
    let count = |wanted: &[&str]| words.iter().filter(|word| wanted.contains(word)).count();
    let relations = head.matches(['<', '>', '≤', '≥']).count();
    let has_any = |signs: &[&str]| signs.iter().any(|sign| head.contains(sign));

    // A named argument has an `=` too, but inside brackets.
    let has_lone_equals = relations == 0 && !head.contains('(') && head.contains('=');
    let (message, help) = if has_any(&["==", "!=", "=<", "=>", "<>"]) || has_lone_equals {
        (
            "a condition compares by `<`, `<=`, `>` or `>=`",
            "write it like `charge <= 20 %`, or `bus is safe` or `bus is not safe` for a mode",
        )
    } else if has_any(&["&", "|", "!"]) {
        (
            "conditions are joined by words",
            "write `and`, `or` and `not`",
        )
    } else if relations == 0 && count(&["is"]) == 0 {
        (
            "this condition compares nothing",
            "write it like `charge >= 100 %`, `time > 2 h` or `bus is safe`",
        )
    } else if relations > count(&["and", "or"]) + 1 {
        (
            "a comparison has two sides",
            "join two by `and`, like `charge > 20 % and charge < 80 %`",
        )
    } else if keyword == "if"
        && (head.contains(':') || count(&["then", "draw", "feed", "idle", "goto", "stop"]) > 0)
    {
        ("an `if` needs a block", BRACES_HELP)
    } else {
        return None;
    };
    Some(Diagnostic::error(message).help(help))
}
