//! What the user says about a file.

use super::heading::unit_of;
use super::time::calendar::DateFormat;
use super::time::zone::Zone;
use super::value::LOADS;
use crate::diagnostic::Diagnostic;
use crate::language::{Dimension, Unit};
use crate::measure::SECONDS_PER_HOUR;

/// Each field is for where the file does not say. Times are in seconds.
#[derive(Clone, Debug, Default)]
pub struct Request {
    pub column: Option<String>,
    /// Columns that are added to `column`, and those that are taken from it.
    pub added: Vec<String>,
    pub subtracted: Vec<String>,
    pub time_column: Option<String>,
    pub unit: Option<Unit>,
    pub time_unit: Option<f64>,
    pub step: Option<f64>,
    pub date_format: Option<DateFormat>,
    /// The zone of times that have none, and in which the others are shown.
    pub zone: Option<Zone>,
    /// Take the times as written, whatever zone a heading or a title names.
    pub ignores_stated_zone: bool,
    /// The user moves the rows in time, and so may have allowed for times that mark their ends.
    pub is_shifted: bool,
    /// `b'.'` or `b','`.
    pub decimal: Option<u8>,
    pub sheet: Option<String>,
    /// Each column with the text that it must hold.
    pub filters: Vec<(String, String)>,
    pub voltage: Option<f64>,
    /// Whether energies are a running total.
    pub is_counter: Option<bool>,
    /// The file has consumption negative.
    pub invert: bool,
    /// The file has consumption positive, whatever its other columns suggest.
    pub keeps_sign: bool,
    /// A column, and its texts that mean charging.
    pub charging: Option<(String, Vec<String>)>,
    /// Leave a current in A, as a discharge curve needs, and take A and V where the file names no
    /// unit.
    pub wants_current: bool,
    /// The trace will be written as it is.
    pub is_replay: bool,
    /// The trace will be repeated, so its first row follows its last.
    pub is_cycle: bool,
    /// Each row will stay at its time, as a series of a model.
    pub is_series: bool,
}

impl Request {
    /// Whether the load is made of several columns.
    pub fn is_sum(&self) -> bool {
        !self.added.is_empty() || !self.subtracted.is_empty()
    }

    /// The columns that the user names, other than that of the time.
    pub fn named_columns(&self) -> Vec<&str> {
        let loads = self
            .column
            .iter()
            .chain(&self.added)
            .chain(&self.subtracted);
        let filters = self.filters.iter().map(|(column, _)| column);
        loads.chain(filters).map(String::as_str).collect()
    }

    /// Whether the readings are plain numbers, such as prices, and no load.
    pub fn is_bare(&self) -> bool {
        self.unit == Some(Unit::BARE)
    }
}

/// A unit of power, current, energy or charge, by its symbol or its name.
pub fn load_unit(text: &str) -> Result<Unit, String> {
    let unit = match unit_of(text) {
        Some(unit) => unit,
        None => Unit::named(text).map_err(Diagnostic::one_line)?,
    };
    if !LOADS.contains(&unit.dimension) {
        return Err("it must be a unit of power, current, energy or charge".to_owned());
    }
    Ok(unit)
}

/// The seconds in a unit of time.
pub fn seconds_in(unit: &str) -> Result<f64, &'static str> {
    match unit_of(unit) {
        Some(unit) if unit.dimension == Dimension::TIME => Ok(unit.to_base(SECONDS_PER_HOUR)),
        // The language has no nanoseconds.
        _ if unit == "ns" => Ok(1e-9),
        _ => Err("it must be ns, us, ms, s, min, h or d"),
    }
}
