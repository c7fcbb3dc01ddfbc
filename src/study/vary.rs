//! Reads `NAME=LOW..HIGH:COUNT` and `NAME=A,B,C`, as `--vary` takes them.

use super::family::Parameter;
use super::sweep::{Axis, MAX_POINTS};
use crate::diagnostic::{Diagnostic, Sources, Span};
use crate::digits::rounded;
use crate::language::{Dimension, Measure};
use crate::model::Policy;

/// Ten intervals, so that a round range has round values.
const DEFAULT_COUNT: usize = 11;
/// Few enough to hide the round-off of spacing the values evenly.
const VALUE_DIGITS: usize = 14;

/// In base units.
pub enum Values {
    /// `from` may be the greater end.
    Range {
        from: f64,
        to: f64,
        count: Option<usize>,
    },
    List(Vec<f64>),
}

/// Adds the text to `sources`, for messages to point at.
pub fn parse(sources: &mut Sources, text: &str) -> Result<(Parameter, Values), Diagnostic> {
    let span = Span::new(sources.add("--vary", text), 0, text.len());
    let problem = |cause: &str| {
        Diagnostic::error(cause)
            .at(span)
            .help("write it like `capacity=100Wh..400Wh:31` or `health=100%,90%,80%`")
    };

    let Some((name, rest)) = text.split_once('=') else {
        return Err(problem("expected NAME=VALUES"));
    };
    if name.trim().eq_ignore_ascii_case("policy")
        && Policy::ALL
            .iter()
            .any(|policy| rest.contains(policy.name()))
    {
        return Err(
            problem("only numbers can vary").help("`wattle schedule` compares the policies")
        );
    }
    if name.trim().eq_ignore_ascii_case("when_full") {
        return Err(problem("only numbers can vary")
            .help("run the command for each word, with `--set when_full=...`"));
    }

    let (dimension, values) = parse_values(rest).map_err(|cause| problem(&cause))?;
    let parameter = Parameter {
        name: name.trim().to_owned(),
        dimension,
        span,
        is_field: false,
    };
    Ok((parameter, values))
}

fn parse_values(text: &str) -> Result<(Option<Dimension>, Values), String> {
    let (listed, count) = match text.split_once(':') {
        Some((listed, count)) => (listed, Some(count)),
        None => (text, None),
    };
    let range = listed.split_once("..");
    let parts = match range {
        Some((from, to)) => vec![from, to],
        None => split_list(listed),
    };
    let measures: Vec<Measure> = parts
        .into_iter()
        .map(|part| Measure::parse(part).map_err(Diagnostic::one_line))
        .collect::<Result<_, _>>()?;

    // A bare zero fits any unit.
    let dimension = measures.iter().find_map(|measure| measure.dimension);
    let fits = |measure: &Measure| {
        measure.dimension == dimension || (measure.dimension.is_none() && measure.value == 0.0)
    };
    if !measures.iter().all(fits) {
        let cause = "give every value a unit of the same kind, or none; a comma separates values";
        return Err(cause.to_owned());
    }

    let count = match count.map(|count| count.trim().parse()) {
        None => None,
        Some(Ok(count)) if range.is_some() && (2..=MAX_POINTS).contains(&count) => Some(count),
        Some(_) => {
            return Err(format!(
                "a count follows a range, and is from 2 to {MAX_POINTS}"
            ));
        }
    };
    let numbers: Vec<f64> = measures.iter().map(|measure| measure.value).collect();
    let values = match (range, &numbers[..]) {
        (Some(_), [from, to]) if from == to => {
            return Err("the ends of this range are equal".to_owned());
        }
        (Some(_), &[from, to]) => Values::Range { from, to, count },
        _ => Values::List(numbers),
    };
    Ok((dimension, values))
}

/// Splits at the commas that are outside all brackets.
fn split_list(text: &str) -> Vec<&str> {
    let mut parts = Vec::new();
    let mut start = 0;
    let mut depth = 0_usize;
    for (at, character) in text.char_indices() {
        match character {
            '(' | '[' | '{' => depth += 1,
            ')' | ']' | '}' => depth = depth.saturating_sub(1),
            ',' if depth == 0 => {
                parts.push(&text[start..at]);
                start = at + 1;
            }
            _ => {}
        }
    }
    parts.push(&text[start..]);
    parts
}

/// As [`parse`], with a range spaced out evenly.
pub fn axis(sources: &mut Sources, text: &str) -> Result<Axis, Diagnostic> {
    let (parameter, values) = parse(sources, text)?;
    let values = match values {
        Values::List(values) => values,
        Values::Range { from, to, count } => {
            let last = count.unwrap_or(DEFAULT_COUNT) - 1;
            let value_at = |index: usize| {
                let weighted = from * (last - index) as f64 + to * index as f64;
                rounded(weighted / last as f64, VALUE_DIGITS)
            };
            (0..=last).map(value_at).collect()
        }
    };
    Ok(Axis { parameter, values })
}
