//! The flags that say how to read a table of measurements.

use super::values;
use crate::language::Dimension;
use crate::library::{DateFormat, DecimalMark, LoadUnit, ReadOptions, Zone};
use crate::measure::SECONDS_PER_HOUR;
use crate::measure::read::seconds_in;

#[derive(clap::Args)]
#[command(next_help_heading = "Where the file does not say")]
pub struct ReadingArguments {
    /// The voltage that turns a current into a power [default: the file's voltage column]
    #[arg(long, value_name = "V", value_parser = voltage)]
    pub voltage: Option<f64>,
    /// The column of readings, by name or by number from 1; repeat it to add columns up
    #[arg(long, value_name = "COLUMN")]
    column: Vec<String>,
    /// A column to take from the load, like an export; it may be repeated
    #[arg(long, value_name = "COLUMN")]
    subtract: Vec<String>,
    /// The unit of the readings, like W, mA or kWh
    #[arg(long)]
    unit: Option<LoadUnit>,
    /// The column of times, by name or by number from 1
    #[arg(long, value_name = "COLUMN")]
    time_column: Option<String>,
    /// The unit of times that are plain numbers: ns, us, ms, s, min, h or d
    #[arg(long, value_name = "UNIT", value_parser = seconds_in)]
    time_unit: Option<f64>,
    /// The time that each row lasts, like 1min
    #[arg(long, value_name = "TIME", value_parser = step)]
    step: Option<f64>,
    /// dmy, mdy, ymd, or a pattern like '%d/%m/%Y %H:%M'
    #[arg(long, value_name = "FORMAT")]
    date_format: Option<DateFormat>,
    /// The zone of the times, like Europe/Berlin or UTC+1
    #[arg(long, value_name = "ZONE", allow_hyphen_values = true)]
    zone: Option<Zone>,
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

impl Decimal {
    fn mark(self) -> DecimalMark {
        match self {
            Self::Point => DecimalMark::Point,
            Self::Comma => DecimalMark::Comma,
        }
    }
}

pub fn decimal_mark(text: &str) -> Result<DecimalMark, String> {
    values::choice(text).map(Decimal::mark)
}

impl ReadingArguments {
    pub fn options(&self) -> ReadOptions {
        ReadOptions {
            voltage: self.voltage,
            column: self.column.first().cloned(),
            added_columns: self.column.iter().skip(1).cloned().collect(),
            subtracted_columns: self.subtract.clone(),
            unit: self.unit,
            time_column: self.time_column.clone(),
            time_unit_s: self.time_unit,
            step_s: self.step,
            date_format: self.date_format.clone(),
            zone: self.zone.clone(),
            decimal: self.decimal.map(Decimal::mark),
            filters: self.filters.clone(),
            sheet: self.sheet.clone(),
        }
    }
}

pub fn voltage(text: &str) -> Result<f64, String> {
    values::positive(text, Dimension::VOLTAGE)
}

/// In seconds. A bare number is refused: it would be hours, where most people mean seconds or
/// minutes.
pub fn step(text: &str) -> Result<f64, String> {
    if values::measure(text)?.dimension.is_none() {
        return Err(format!("give it a unit, like {text}s or {text}min"));
    }
    Ok(values::hours(text)? * SECONDS_PER_HOUR)
}

pub fn filter(text: &str) -> Result<(String, String), &'static str> {
    let (column, wanted) = text
        .split_once('=')
        .ok_or("write it like Register=Import")?;
    Ok((column.trim().to_owned(), wanted.trim().to_owned()))
}
