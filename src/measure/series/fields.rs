//! The fields of a series, as a request to the reader.

use crate::diagnostic::{Diagnostic, suggest};
use crate::language::{Dimension, Measure, SERIES_FIELDS, SeriesField, Unit, WrittenDate};
use crate::measure::SECONDS_PER_HOUR;
use crate::measure::read::{Request, load_unit, seconds_in};
use crate::model::calendar::{Ticks, ticks_of};

/// The fields that may be given more than once.
const REPEATABLE: [&str; 3] = ["column", "subtract", "where"];
/// No time zone lies further from Greenwich.
const MAX_OFFSET_HOURS: f64 = 14.0;
/// Over 1,000 years, and far from where ticks overflow.
const MAX_SHIFT_HOURS: f64 = 1e7;

/// What the user says about a series.
#[derive(Default)]
pub struct Fields {
    pub(super) request: Request,
    pub(super) gaps: Option<Filling>,
    pub(super) begins: Option<Beginning>,
    pub(super) shift: Ticks,
    pub(super) utc_offset: Option<Ticks>,
}

/// The value of a series where rows are missing.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Filling {
    Hold,
    Zero,
}

/// When the first row begins.
#[derive(Clone, Copy)]
pub enum Beginning {
    Date(WrittenDate),
    Elapsed(Ticks),
}

impl Fields {
    /// Each error is placed at its field.
    pub fn new(settings: &[SeriesField]) -> Result<Self, Vec<Diagnostic>> {
        let mut fields = Self::default();
        fields.request.is_series = true;

        let mut errors = Vec::new();
        let mut given = Vec::new();
        for SeriesField { name, value } in settings {
            let key = name.text.to_lowercase().replace('-', "_");
            if !SERIES_FIELDS.contains(&key.as_str()) {
                let message = format!("a series has no field `{}`", name.text);
                let help = suggest(&key, &SERIES_FIELDS, "its fields are");
                errors.push(Diagnostic::error(message).at(name.span).help(help));
            } else if given.contains(&key) && !REPEATABLE.contains(&key.as_str()) {
                let problem = Diagnostic::error(format!("`{key}` is given twice"));
                errors.push(problem.at(name.span).help("keep one of the two"));
            } else if let Err(help) = fields.set(&key, value.text.trim()) {
                let problem = Diagnostic::error(format!("this is no value for `{key}`"));
                errors.push(problem.at(value.span).help(help));
            } else if !given.contains(&key) {
                given.push(key);
            }
        }

        if errors.is_empty() {
            Ok(fields)
        } else {
            Err(errors)
        }
    }

    /// The error is a remedy.
    fn set(&mut self, key: &str, text: &str) -> Result<(), String> {
        let request = &mut self.request;
        match key {
            "column" if request.column.is_none() => request.column = Some(text.to_owned()),
            "column" => request.added.push(text.to_owned()),
            "subtract" => request.subtracted.push(text.to_owned()),
            "unit" if text == "1" => request.unit = Some(Unit::BARE),
            "unit" => {
                let explain = |cause| format!("{cause}; for a bare number, write `unit = 1`");
                request.unit = Some(load_unit(text).map_err(explain)?);
            }
            "voltage" => request.voltage = Some(positive(text, Dimension::VOLTAGE, "3.7 V")?),
            "time_column" => request.time_column = Some(text.to_owned()),
            "time_unit" => request.time_unit = Some(seconds_in(text)?),
            "step" => {
                request.step = Some(positive(text, Dimension::TIME, "15 min")? * SECONDS_PER_HOUR);
            }
            "date_format" => request.date_format = Some(text.parse()?),
            "zone" => request.zone = Some(text.parse()?),
            "decimal" => {
                let marks = [("point", b'.'), ("comma", b','), (".", b'.'), (",", b',')];
                request.decimal = Some(one_of(text, &marks)?);
            }
            "where" => request.filters.push(column_and_text(text)?),
            "sheet" => request.sheet = Some(text.to_owned()),
            "counter" | "per_interval" => {
                let is_counter = switch(text)? == (key == "counter");
                if request.is_counter.replace(is_counter) == Some(!is_counter) {
                    return Err("give either `counter` or `per_interval`".to_owned());
                }
            }
            "invert" => request.invert = switch(text)?,
            "keep_sign" => request.keeps_sign = switch(text)?,
            "charging" => {
                let (column, texts) = column_and_text(text)?;
                let texts = texts.split(',').map(|text| text.trim().to_owned());
                request.charging = Some((column, texts.collect()));
            }
            "gaps" => {
                let fillings = [("hold", Filling::Hold), ("zero", Filling::Zero)];
                self.gaps = Some(one_of(text, &fillings)?);
            }
            "begins" => self.begins = Some(beginning(text)?),
            "shift" => {
                self.shift = signed_time(text, MAX_SHIFT_HOURS)?;
                request.is_shifted = true;
            }
            _ => {
                self.utc_offset = Some(signed_time(text, MAX_OFFSET_HOURS)?);
                request.ignores_stated_zone = true;
            }
        }

        if request.zone.is_some()
            && self.utc_offset.is_some()
            && ["zone", "utc_offset"].contains(&key)
        {
            return Err("give either `zone` or `utc_offset`".to_owned());
        }
        if request.invert && request.keeps_sign && ["invert", "keep_sign"].contains(&key) {
            return Err("give either `invert` or `keep_sign`".to_owned());
        }
        Ok(())
    }
}

/// The error offers the first two words.
fn one_of<T: Copy>(text: &str, words: &[(&str, T)]) -> Result<T, String> {
    let found = words
        .iter()
        .find(|(word, _)| word.eq_ignore_ascii_case(text));
    let value = found.map(|(_, value)| *value);
    value.ok_or_else(|| format!("write `{}` or `{}`", words[0].0, words[1].0))
}

fn switch(text: &str) -> Result<bool, String> {
    one_of(text, &[("true", true), ("false", false)])
}

fn column_and_text(text: &str) -> Result<(String, String), &'static str> {
    let (column, wanted) = text
        .split_once('=')
        .ok_or("write it like \"Register=Import\"")?;
    Ok((column.trim().to_owned(), wanted.trim().to_owned()))
}

/// A constant in base units, if it has its unit or is 0.
fn constant(text: &str, dimension: Dimension) -> Option<f64> {
    let measure = Measure::parse(text).ok()?;
    let is_zero = measure.dimension.is_none() && measure.value == 0.0;
    (is_zero || measure.dimension == Some(dimension)).then_some(measure.value)
}

fn positive(text: &str, dimension: Dimension, example: &str) -> Result<f64, String> {
    let value = constant(text, dimension).filter(|value| *value > 0.0);
    value.ok_or_else(|| format!("write a number above 0 with its unit, like `{example}`"))
}

fn signed_time(text: &str, max_hours: f64) -> Result<Ticks, String> {
    let hours = constant(text, Dimension::TIME).filter(|hours| hours.abs() <= max_hours);
    hours.map(ticks_of).ok_or_else(|| {
        let most = Unit::show_time(max_hours);
        format!("write a time with its unit, like `1 h` or `-5.5 h`, of at most {most}")
    })
}

fn beginning(text: &str) -> Result<Beginning, &'static str> {
    let date = WrittenDate::parse(text).ok().map(Beginning::Date);
    let elapsed = || {
        signed_time(text, MAX_SHIFT_HOURS)
            .ok()
            .map(Beginning::Elapsed)
    };
    date.or_else(elapsed)
        .ok_or("write a date that exists, like `2024-01-01 00:00`, or a time like `0 h`")
}
