//! The column of voltages that goes with a column of currents.

use super::numbers::{Number, Numbers};
use crate::diagnostic::{Diagnostic, Remedy};
use crate::language::{Dimension, Unit};
use crate::measure::read::layout::Layout;
use crate::measure::read::request::Request;
use crate::measure::setting::VOLTAGE;
use crate::measure::table::cell::Kind;
use crate::measure::table::{Dialect, Row};
use crate::measure::wording::RowFault;

/// Voltages without a unit are in V if they lie in this range. Larger ones may be in mV.
const PLAIN_VOLTS: std::ops::Range<f64> = 0.5..1000.0;
/// From here on, they could as well be the mV of a single cell.
const LEAST_MILLIVOLTS: f64 = 500.0;
/// A source keeps over this share of its greatest voltage. The drop across a shunt does not.
const MIN_STEADY_SHARE: f64 = 0.5;

/// The one column of voltages that belongs to the same source as a current or a power.
pub fn column_for(layout: &Layout, readings: usize) -> Option<usize> {
    // With alternating current, voltage times current is only the apparent power.
    let mut headings = layout.columns.iter().map(|column| &column.heading);
    if headings.any(|heading| heading.is_of_alternating_current()) {
        return None;
    }

    let with_dimension = |dimension| {
        let fits = move |column: &usize| {
            let heading = layout.heading(*column);
            heading.dimension() == Some(dimension)
                && !heading.is_summary()
                && !heading.is_unrelated()
        };
        layout.of_kind(Kind::Number).filter(fits)
    };
    let mut voltages: Vec<usize> = with_dimension(Dimension::VOLTAGE).collect();

    // Whatever its name, the only voltage beside the only current is its own, if it is a source's.
    if let [only] = voltages[..]
        && with_dimension(Dimension::CURRENT).eq([readings])
        && is_of_whole_source(layout, only)
    {
        return Some(only);
    }

    voltages.retain(|at| {
        layout
            .heading(*at)
            .has_no_subject_beyond(layout.heading(readings))
    });
    match voltages[..] {
        [only] => Some(only),
        _ => None,
    }
}

/// Whether the voltages are steady, and neither a panel's nor those of one numbered cell.
fn is_of_whole_source(layout: &Layout, column: usize) -> bool {
    let heading = layout.heading(column);
    let unit = heading.unit.unwrap_or(Unit::base(Dimension::VOLTAGE));
    let numbers = layout.numbers(column);
    let greatest = numbers.iter().copied().fold(0.0, f64::max);

    let is_steady = numbers
        .iter()
        .all(|number| *number > MIN_STEADY_SHARE * greatest);
    let is_part = heading.is_production() || heading.text.contains(char::is_numeric);
    is_steady && unit.to_base(greatest) >= PLAIN_VOLTS.start && !is_part
}

pub struct Voltages {
    pub numbers: Numbers,
    pub unit: Unit,
    /// The sums of `|current| * voltage` and of `|current|`.
    weighted_sum: f64,
    weights: f64,
}

impl Voltages {
    /// The file's voltages, where `readings` of this `dimension` need one and the user gives none.
    pub fn find(
        layout: &Layout,
        dialect: &Dialect,
        request: &Request,
        readings: &Numbers,
        dimension: Dimension,
        remarks: &mut Vec<Diagnostic>,
    ) -> Result<Option<Self>, Diagnostic> {
        if dimension.voltage == 0 || request.voltage.is_some() {
            return Ok(None);
        }

        let name = &readings.name;
        let column =
            column_for(layout, readings.column).filter(|_| dimension == Dimension::CURRENT);
        let Some((column, unit)) =
            column.and_then(|at| Some((at, unit_of_voltages(layout, at, request)?)))
        else {
            let message = format!(
                "{name} is {dimension}, and the file has no voltage that surely goes with it"
            );
            return Err(
                Diagnostic::error(message).help(Remedy::new("give {}, like 3.3V", [VOLTAGE]))
            );
        };

        let numbers = Numbers::new(layout, column, dialect, request.decimal);
        let heading = layout.heading(column);
        let help = Remedy::new("if that is wrong, give {}", [VOLTAGE]);
        if !heading.has_no_subject_beyond(layout.heading(readings.column)) {
            let message = format!(
                "{name} is multiplied by {}, the file's only voltage",
                numbers.name
            );
            remarks.push(Diagnostic::warning(message).help(help));
        } else if heading.unit.is_none() && !request.wants_current {
            let message = format!("{} has no unit, and is read in V", numbers.name);
            let may_be_millivolts = layout
                .numbers(column)
                .iter()
                .any(|own| *own >= LEAST_MILLIVOLTS);
            let remark = if may_be_millivolts {
                Diagnostic::warning(message)
            } else {
                Diagnostic::note(message)
            };
            remarks.push(remark.help(help));
        }
        Ok(Some(Self {
            numbers,
            unit,
            weighted_sum: 0.0,
            weights: 0.0,
        }))
    }

    /// A row's volts, or NaN where they are missing. They count towards the mean by the current.
    pub fn read(&mut self, row: &Row, amperes: f64) -> Result<f64, RowFault> {
        let volts = match self.numbers.read(row)? {
            Some(Number { count, unit }) => unit.unwrap_or(self.unit).to_base(count),
            None => f64::NAN,
        };

        if !(amperes * volts).is_nan() {
            self.weighted_sum += amperes.abs() * volts;
            self.weights += amperes.abs();
        }
        Ok(volts)
    }

    pub fn mean(&self) -> Option<f64> {
        let mean = self.weighted_sum / self.weights;
        mean.is_finite().then_some(mean)
    }
}

/// By the heading or the cells, or else by their size.
fn unit_of_voltages(layout: &Layout, column: usize, request: &Request) -> Option<Unit> {
    let stated = layout
        .heading(column)
        .unit
        .or_else(|| layout.unit_in_first_cell(column));
    let greatest = layout.numbers(column).into_iter().fold(0.0, f64::max);
    let may_be_volts = request.wants_current || PLAIN_VOLTS.contains(&greatest);
    stated.or(may_be_volts.then(|| Unit::base(Dimension::VOLTAGE)))
}
