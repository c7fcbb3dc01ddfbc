//! Reads `--vary NAME=LOW..HIGH:COUNT` and `--vary NAME=A,B,C`.

use super::values;
use crate::diagnostic::{Diagnostic, Sources, Span};
use crate::digits::rounded;
use crate::language::Measure;
use crate::study::family::Parameter;
use crate::study::sweep::{Axis, MAX_POINTS};

const DEFAULT_COUNT: usize = 11;

pub enum Values {
    Range {
        low: f64,
        high: f64,
        count: Option<usize>,
    },
    List(Vec<f64>),
}

pub fn parse(sources: &mut Sources, text: &str) -> Result<(Parameter, Values), Diagnostic> {
    let span = Span::new(sources.add("--vary", text), 0, text.len());
    let problem = |cause: &str| {
        Diagnostic::error(cause)
            .at(span)
            .help("write it like `capacity=100Wh..400Wh:31` or `health=100%,90%,80%`")
    };
    let (name, rest) = text
        .split_once('=')
        .ok_or_else(|| problem("expected NAME=VALUES"))?;
    if name.trim().eq_ignore_ascii_case("when_full") {
        return Err(problem("only numbers can vary")
            .help("run the command for each word, with `--set when_full=...`"));
    }
    let (listed, count) = rest
        .split_once(':')
        .map_or((rest, None), |(listed, count)| (listed, Some(count)));
    let range = listed.split_once("..");
    let parts = range.map_or_else(
        || listed.split(',').collect(),
        |(low, high)| vec![low, high],
    );
    let measures: Vec<Measure> = parts
        .into_iter()
        .map(values::measure)
        .collect::<Result<_, _>>()
        .map_err(|cause| problem(&cause))?;
    let dimension = measures.iter().find_map(|measure| measure.dimension);
    if measures.iter().any(|measure| {
        measure.dimension != dimension && (measure.value != 0.0 || measure.dimension.is_some())
    }) {
        return Err(problem(
            "give every value a unit of the same kind, or none; a comma separates values",
        ));
    }
    let count = count.map(|count| {
        count
            .trim()
            .parse()
            .ok()
            .filter(|count| range.is_some() && (2..=MAX_POINTS).contains(count))
    });
    let count = count
        .map(|count| {
            count.ok_or_else(|| {
                problem(&format!(
                    "a count follows a range, and is from 2 to {MAX_POINTS}"
                ))
            })
        })
        .transpose()?;
    let values = match (range, &measures[..]) {
        (Some(_), [low, high]) if low.value == high.value => {
            return Err(problem("the ends of this range are equal"));
        }
        (Some(_), [low, high]) => Values::Range {
            low: low.value,
            high: high.value,
            count,
        },
        _ => Values::List(measures.iter().map(|measure| measure.value).collect()),
    };
    Ok((
        Parameter {
            name: name.trim().to_owned(),
            dimension,
            span,
            is_field: false,
        },
        values,
    ))
}

pub fn axis(sources: &mut Sources, text: &str) -> Result<Axis, Diagnostic> {
    let (parameter, values) = parse(sources, text)?;
    let values = match values {
        Values::List(values) => values,
        Values::Range { low, high, count } => {
            let last = count.unwrap_or(DEFAULT_COUNT) - 1;
            (0..=last)
                .map(|index| {
                    rounded(
                        (low * (last - index) as f64 + high * index as f64) / last as f64,
                        14,
                    )
                })
                .collect()
        }
    };
    Ok(Axis { parameter, values })
}
