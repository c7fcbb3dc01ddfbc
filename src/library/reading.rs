//! How `import` and `fit` read a table of measurements.

use std::str::FromStr;

use crate::diagnostic::Diagnostic;
use crate::language::Unit;
use crate::measure::read::{DateFormat, Request, Zone, load_unit};

/// What a table of measurements does not say itself. By default all is told from the file.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ReadOptions {
    /// The voltage that turns a current into a power. By default the file's column of voltages.
    pub voltage: Option<f64>,
    /// The column of readings, by name or by number from 1.
    pub column: Option<String>,
    /// Columns that are added to `column`, such as further tariffs or phases. Each may have its own
    /// unit, and be a power, a current, an energy or a counter.
    pub added_columns: Vec<String>,
    /// Columns that are taken from the load, such as an export.
    pub subtracted_columns: Vec<String>,
    /// The unit of the readings. Of several columns, it is for those that state none.
    pub unit: Option<LoadUnit>,
    /// The column of times, by name or by number from 1.
    pub time_column: Option<String>,
    /// The seconds in one count of times that are plain numbers.
    pub time_unit_s: Option<f64>,
    /// The seconds that each row lasts.
    pub step_s: Option<f64>,
    /// How the dates are written.
    pub date_format: Option<DateFormat>,
    /// The zone of times that have none. Times that have one are shown in this zone.
    pub zone: Option<Zone>,
    /// How the numbers are written.
    pub decimal: Option<DecimalMark>,
    /// Pairs of a column and a text. Only rows with each text, or its words, in its column count.
    pub filters: Vec<(String, String)>,
    /// The sheet of a workbook.
    pub sheet: Option<String>,
}

/// What stands between a number's whole part and its fraction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DecimalMark {
    /// As in `1.5`.
    Point,
    /// As in `1,5`.
    Comma,
}

/// A unit of power, current, energy or charge. It parses from a symbol or a name, like `kWh` or
/// `milliamps`.
#[derive(Clone, Copy, Debug)]
pub struct LoadUnit(Unit);

impl FromStr for LoadUnit {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        load_unit(text).map(Self)
    }
}

impl ReadOptions {
    pub(super) fn request(&self) -> Result<Request, Diagnostic> {
        check_positive("voltage", self.voltage)?;
        check_positive("time unit", self.time_unit_s)?;
        check_positive("step", self.step_s)?;

        let decimal = self.decimal.map(|mark| match mark {
            DecimalMark::Point => b'.',
            DecimalMark::Comma => b',',
        });
        let mut columns = self.column.iter().chain(&self.added_columns).cloned();
        Ok(Request {
            column: columns.next(),
            added: columns.collect(),
            subtracted: self.subtracted_columns.clone(),
            time_column: self.time_column.clone(),
            unit: self.unit.map(|LoadUnit(unit)| unit),
            time_unit: self.time_unit_s,
            step: self.step_s,
            date_format: self.date_format.clone(),
            zone: self.zone.clone(),
            decimal,
            sheet: self.sheet.clone(),
            filters: self.filters.clone(),
            voltage: self.voltage,
            ..Request::default()
        })
    }
}

pub(super) fn check_positive(what: &str, value: Option<f64>) -> Result<(), Diagnostic> {
    if value.is_none_or(|value| value > 0.0 && value.is_finite()) {
        return Ok(());
    }
    let message = format!("the {what} must be finite and above 0");
    Err(Diagnostic::error(message))
}

/// Names the file in a diagnostic about it. The reader knows only lines.
pub(super) fn about(file: &str, mut diagnostic: Diagnostic) -> Diagnostic {
    diagnostic.message = format!("{file}: {}", diagnostic.message);
    if let Some(data_line) = &mut diagnostic.data_line {
        file.clone_into(&mut data_line.file);
    }
    diagnostic
}
