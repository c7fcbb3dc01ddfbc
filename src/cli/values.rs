//! Parsers for the values of flags, which take units as the language does.

use std::ops::RangeInclusive;
use std::time::Duration;

use clap::ValueEnum;
use clap::builder::{PossibleValuesParser, TypedValueParser};

use crate::diagnostic::Diagnostic;
use crate::language::{Dimension, Measure};
use crate::library::Grouping;
use crate::sampling::MAX_RUNS;

/// Products and quotients of a few such values neither overflow nor vanish.
const POSITIVE_VALUES: RangeInclusive<f64> = 1e-18..=1e18;
const SECONDS_PER_HOUR: f64 = 3600.0;
/// About 30 years, which is as good as no limit, and which a clock can still add.
const MAX_TIME_LIMIT_SECONDS: f64 = 1e9;

pub fn measure(text: &str) -> Result<Measure, String> {
    Measure::parse(text).map_err(one_line)
}

pub fn one_line(problem: Diagnostic) -> String {
    problem.one_line()
}

/// A value in the base unit of `dimension`, in which a bare number is too.
pub fn of(text: &str, dimension: Dimension) -> Result<f64, String> {
    let Measure {
        value,
        dimension: found,
    } = measure(text)?;
    match found {
        Some(found) if found != dimension => Err(format!("expected {dimension}, found {found}")),
        _ => Ok(value),
    }
}

pub fn positive(text: &str, dimension: Dimension) -> Result<f64, String> {
    let value = of(text, dimension)?;
    if POSITIVE_VALUES.contains(&value) {
        Ok(value)
    } else {
        Err("it must be above 0, and at most 1e18".to_owned())
    }
}

pub fn hours(text: &str) -> Result<f64, String> {
    positive(text, Dimension::TIME)
}

/// From 0 to 1, ends included.
pub fn probability(text: &str) -> Result<f64, String> {
    let value = of(text, Dimension::NONE)?;
    if (0.0..=1.0).contains(&value) {
        Ok(value)
    } else {
        Err("it must lie between 0 and 1, like 0.05 or 5%".to_owned())
    }
}

/// Strictly between 0 and 1.
pub fn fraction(text: &str) -> Result<f64, String> {
    fraction_like(text, "0.05 or 5%")
}

pub fn confidence(text: &str) -> Result<f64, String> {
    fraction_like(text, "0.95 or 95%")
}

fn fraction_like(text: &str, example: &str) -> Result<f64, String> {
    let value = of(text, Dimension::NONE)?;
    if value > 0.0 && value < 1.0 {
        Ok(value)
    } else {
        Err(format!(
            "it must lie strictly between 0 and 1, like {example}"
        ))
    }
}

/// Takes `1e9` and `1_000_000` too.
pub fn runs(text: &str) -> Result<u64, String> {
    match text.replace('_', "").parse::<f64>() {
        Ok(count) if count.fract() == 0.0 && (1.0..=MAX_RUNS as f64).contains(&count) => {
            Ok(count as u64)
        }
        _ => Err(format!(
            "it must be a whole number from 1 to {MAX_RUNS:e}, like 50000 or 1e7"
        )),
    }
}

/// A bare number is in seconds here, since nobody waits for hours.
pub fn time_limit(text: &str) -> Result<Duration, String> {
    let seconds = match measure(text)?.dimension {
        Some(_) => hours(text)? * SECONDS_PER_HOUR,
        None => positive(text, Dimension::TIME)?,
    };
    Ok(Duration::from_secs_f64(seconds.min(MAX_TIME_LIMIT_SECONDS)))
}

/// `month` or `hour`.
pub fn grouping() -> impl TypedValueParser<Value = Grouping> {
    PossibleValuesParser::new(["month", "hour"]).try_map(|name| grouping_named(&name))
}

pub fn grouping_named(name: &str) -> Result<Grouping, &'static str> {
    match name.to_lowercase().as_str() {
        "month" => Ok(Grouping::Month),
        "hour" => Ok(Grouping::Hour),
        _ => Err("it is `month` or `hour`"),
    }
}

/// One of the words that a flag takes, in any case.
pub fn choice<T: ValueEnum>(word: &str) -> Result<T, String> {
    T::from_str(word, true).map_err(|_| {
        let choices = T::value_variants().iter().filter_map(T::to_possible_value);
        let words: Vec<String> = choices.map(|choice| choice.get_name().to_owned()).collect();
        format!("it is one of {}", words.join(", "))
    })
}
