//! The reader's messages name the flags of `import`. A series has fields in their place.

use crate::diagnostic::Diagnostic;
use crate::language::SERIES_FIELDS;

const SWITCHES: [&str; 3] = ["counter", "per_interval", "invert"];
/// The fields whose values are texts from the file, which a remedy gives at its end.
const TEXTS: [&str; 3] = ["where", "sheet", "charging"];
/// The words that follow a flag as its value, and not as the rest of a sentence.
const VALUES: [&str; 9] = ["dmy", "mdy", "ymd", "point", "comma", "W", "Wh", "h", "min"];

pub fn in_terms_of_fields(diagnostic: Diagnostic) -> Diagnostic {
    Diagnostic {
        message: reword(&diagnostic.message),
        help: diagnostic.help.as_deref().map(reword),
        ..diagnostic
    }
}

fn reword(text: &str) -> String {
    let text = text.replace("import a part", "keep a part");
    let mut rest = text.as_str();
    let mut reworded = String::new();
    while let Some((before, after)) = rest.split_once("--") {
        reworded += before;
        let (flag, after) = split_word(after, |c| c.is_ascii_lowercase() || c == '-');
        let field = flag.replace('-', "_");
        rest = after;

        if !SERIES_FIELDS.contains(&field.as_str()) {
            reworded += &format!("--{flag}");
        } else if let Some((value, after)) = value_after(&field, before, after) {
            reworded += &format!("`{field} = {value}`");
            rest = after;
        } else {
            reworded += &format!("`{field}`");
        }
    }
    reworded + rest
}

/// The value of a flag that stands between `before` and `after`, and the text that follows it.
fn value_after<'a>(field: &str, before: &str, after: &'a str) -> Option<(String, &'a str)> {
    if SWITCHES.contains(&field) {
        return Some(("true".to_owned(), after));
    }

    let after = after.strip_prefix(' ')?;
    if TEXTS.contains(&field) && before.ends_with("like ") {
        // Undo the quoting for a shell.
        let text = after.trim_matches('\'').replace("'\"'\"'", "'");
        return Some((format!("\"{text}\""), ""));
    }

    let (word, rest) = split_word(after, |c| c.is_ascii_alphanumeric() || c == '=');
    if word.contains('=') {
        return Some((format!("\"{word}\""), rest));
    }
    let is_value = VALUES.contains(&word) || word.parse::<usize>().is_ok();
    is_value.then(|| (word.to_owned(), rest))
}

fn split_word(text: &str, is_part: impl Fn(char) -> bool) -> (&str, &str) {
    text.split_at(text.find(|c| !is_part(c)).unwrap_or(text.len()))
}

#[cfg(test)]
mod tests {
    use super::reword;

    #[test]
    fn flags_become_fields() {
        for (flags, fields) in [
            ("give --step if so", "give `step` if so"),
            ("give --date-format dmy.", "give `date_format = dmy`."),
            ("give --invert", "give `invert = true`"),
            ("like --where 'A b=c'", "like `where = \"A b=c\"`"),
            ("`--x` is no number", "`--x` is no number"),
        ] {
            assert_eq!(reword(flags), fields);
        }
    }
}
