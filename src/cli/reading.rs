//! The flags that say how to read a table of measurements.

use std::path::Path;

use super::files::display_name;
use super::values;
use crate::diagnostic::Diagnostic;
use crate::language::{Dimension, Unit};
use crate::measure::read::{DateFormat, LOADS, Request, unit_of};

#[derive(clap::Args)]
#[command(next_help_heading = "Where the file does not say")]
pub struct ReadingArguments {
    /// The voltage that turns a current into a power [default: the file's voltage column]
    #[arg(long, value_name = "V", value_parser = |text: &str| values::positive(text, Dimension::VOLTAGE))]
    pub voltage: Option<f64>,
    /// The column of readings, by name or by number from 1
    #[arg(long, value_name = "COLUMN")]
    column: Option<String>,
    /// The unit of the readings, like W, mA or kWh
    #[arg(long, value_parser = load_unit)]
    unit: Option<Unit>,
    /// The column of times, by name or by number from 1
    #[arg(long, value_name = "COLUMN")]
    time_column: Option<String>,
    /// The unit of times that are plain numbers: ns, us, ms, s, min, h or d
    #[arg(long, value_name = "UNIT", value_parser = time_unit)]
    time_unit: Option<f64>,
    /// The time that each row lasts, like 1min
    #[arg(long, value_name = "TIME", value_parser = step)]
    step: Option<f64>,
    /// dmy, mdy, ymd, or a pattern like '%d/%m/%Y %H:%M'
    #[arg(long, value_name = "FORMAT")]
    date_format: Option<DateFormat>,
    /// The decimal mark
    #[arg(long, value_name = "MARK")]
    decimal: Option<Decimal>,
    /// Keep only the rows with this text, or these words, in a column
    #[arg(long = "where", value_name = "COLUMN=TEXT", value_parser = filter)]
    filters: Vec<(String, String)>,
    /// The sheet of a workbook
    #[arg(long, value_name = "NAME")]
    sheet: Option<String>,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Decimal {
    #[value(alias = ".")]
    Point,
    #[value(alias = ",")]
    Comma,
}

impl ReadingArguments {
    pub fn request(&self) -> Request {
        Request {
            column: self.column.clone(),
            time_column: self.time_column.clone(),
            unit: self.unit,
            time_unit: self.time_unit,
            step: self.step,
            date_format: self.date_format.clone(),
            decimal: self.decimal.map(|mark| {
                if matches!(mark, Decimal::Comma) {
                    b','
                } else {
                    b'.'
                }
            }),
            sheet: self.sheet.clone(),
            filters: self.filters.clone(),
            voltage: self.voltage,
            ..Request::default()
        }
    }
}

/// Puts the file's name before a message about it.
pub fn about(path: &Path) -> impl Fn(Diagnostic) -> Diagnostic {
    move |problem| Diagnostic {
        message: format!("{}: {}", display_name(path), problem.message),
        ..problem
    }
}

fn load_unit(text: &str) -> Result<Unit, String> {
    let unit = unit_of(text)
        .map_or_else(|| Unit::named(text), Ok)
        .map_err(values::one_line)?;
    if LOADS.contains(&unit.dimension) {
        Ok(unit)
    } else {
        Err("it must be a unit of power, current, energy or charge".to_owned())
    }
}

/// In seconds.
fn time_unit(text: &str) -> Result<f64, &'static str> {
    let unit = unit_of(text)
        .filter(|unit| unit.dimension == Dimension::TIME)
        .map(|unit| unit.to_base(3600.0));
    unit.or((text == "ns").then_some(1e-9))
        .ok_or("it must be ns, us, ms, s, min, h or d")
}

/// In seconds. A bare number is refused: it would be hours, where most people mean seconds or minutes.
fn step(text: &str) -> Result<f64, String> {
    values::measure(text)?
        .dimension
        .ok_or(format!("give it a unit, like {text}s or {text}min"))?;
    Ok(values::hours(text)? * 3600.0)
}

fn filter(text: &str) -> Result<(String, String), &'static str> {
    let (column, wanted) = text
        .split_once('=')
        .ok_or("write it like Register=Import")?;
    Ok((column.trim().to_owned(), wanted.trim().to_owned()))
}
