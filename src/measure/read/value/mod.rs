//! Finds the unit of the readings, and reads them in W, A, Wh or Ah.

pub mod choice;
pub mod numbers;

use self::choice::{Ambiguity, Choice, LOADS, voltage_column};
use self::numbers::{Number, Numbers};
use super::heading::unit_of;
use super::layout::Layout;
use super::layout::margins;
use super::request::Request;
use crate::diagnostic::{Diagnostic, Remedy};
use crate::language::{Dimension, Unit};
use crate::measure::setting::{COLUMN, INVERT, UNIT, VOLTAGE, WHERE};
use crate::measure::table::cell::{Kind, Numeral};
use crate::measure::table::{Dialect, Row};
use crate::measure::wording::{RowFault, quoted};

/// What loggers write when they have no reading.
const SENTINELS: [f64; 9] = [
    -999.0,
    -9999.0,
    -99_999.0,
    99_999.0,
    32_767.0,
    -32_768.0,
    65_535.0,
    2_147_483_647.0,
    4_294_967_295.0,
];

/// A current with less than this share in one direction is only noise there.
const MIN_FLOW_SHARE: f64 = 0.05;
/// Charging raises a battery's mean voltage by at least this factor.
const MIN_CHARGING_RATIO: f64 = 1.002;

pub struct Values {
    pub numbers: Numbers,
    /// For a cell that has none of its own.
    pub unit: Unit,
    /// A column that gives each row's unit.
    unit_column: Option<usize>,
    rivals: Vec<Numbers>,
    ambiguity: Ambiguity,
    /// The line and value of the first reading that may stand for none.
    sentinel: Option<(u64, f64)>,
}

impl Values {
    /// `taken` columns hold the times.
    pub fn find(
        layout: &Layout,
        dialect: &Dialect,
        request: &Request,
        taken: &[usize],
        remarks: &mut Vec<Diagnostic>,
    ) -> Result<Self, Diagnostic> {
        let choice = Choice::new(layout, dialect, request, taken, remarks)?;
        let (unit, unit_column) = find_unit(layout, choice.column, request, remarks)?;
        if !LOADS.contains(&unit.dimension) && !request.is_bare() {
            let name = layout.name(choice.column);
            let message = format!("{name} holds {}, not a load", unit.dimension);
            return Err(Diagnostic::error(message)
                .help(Remedy::new("give another {}, or its {}", [COLUMN, UNIT])));
        }

        let numbers = |column: usize| Numbers::new(layout, column, dialect, request.decimal);
        Ok(Self {
            numbers: numbers(choice.column),
            unit,
            unit_column,
            rivals: choice.rivals.into_iter().map(numbers).collect(),
            ambiguity: choice.ambiguity,
            sentinel: None,
        })
    }

    /// The file's voltages, where the readings need one and the user gives none.
    pub fn voltages(
        &self,
        layout: &Layout,
        dialect: &Dialect,
        request: &Request,
    ) -> Result<Option<Voltages>, Diagnostic> {
        let dimension = self.unit.dimension;
        if dimension.voltage == 0 || request.voltage.is_some() {
            return Ok(None);
        }

        let assumed_unit = request
            .wants_current
            .then(|| Unit::base(Dimension::VOLTAGE));
        if dimension == Dimension::CURRENT
            && let Some(column) = voltage_column(layout, self.numbers.column)
            && let Some(unit) = layout.heading(column).unit.or(assumed_unit)
        {
            return Ok(Some(Voltages {
                numbers: Numbers::new(layout, column, dialect, request.decimal),
                unit,
                positive: WeightedVolts::default(),
                negative: WeightedVolts::default(),
            }));
        }

        let name = &self.numbers.name;
        let message =
            format!("{name} is {dimension}, and the file has no voltage that surely goes with it");
        Err(Diagnostic::error(message).help(Remedy::new("give {}, like 3.3V", [VOLTAGE])))
    }

    /// `None` where the value is missing.
    pub fn read(&mut self, row: &Row) -> Result<Option<f64>, RowFault> {
        let reading = self.numbers.read(row)?;
        for rival in &mut self.rivals {
            if let Ok(Some(other)) = rival.read(row)
                && other.count != 0.0
                && reading.is_none_or(|reading| reading.count != other.count)
            {
                return Err(self.ambiguity.fault(row.line));
            }
        }

        let Some(Number { count, unit }) = reading else {
            return Ok(None);
        };
        if self.sentinel.is_none() && SENTINELS.contains(&count) {
            self.sentinel = Some((row.line, count));
        }

        // A unit in the cell counts before one beside it, and that before the column's.
        let beside = self
            .unit_column
            .map(|column| row.cell(column))
            .filter(|cell| !cell.is_empty() && *cell != self.unit.symbol);
        let dimension = self.unit.dimension;
        match unit.or(beside.map_or(Some(self.unit), unit_of)) {
            Some(unit) if unit.dimension == dimension => Ok(Some(unit.to_base(count))),
            _ => {
                let misfit = quoted(beside.unwrap_or(row.cell(self.numbers.column)));
                let cause = format!("{misfit} is not {dimension}, as the other readings are");
                let help = Remedy::new("keep one kind of row with {}", [WHERE.to("COLUMN=TEXT")]);
                Err(RowFault::new(row.line, cause, help))
            }
        }
    }

    pub fn sentinel_warning(&self) -> Option<Diagnostic> {
        let (line, value) = self.sentinel?;
        let message = format!(
            "line {line}: {value} is read as it stands, but loggers write it for no reading"
        );
        Some(Diagnostic::warning(message).help("if so, empty those cells"))
    }
}

/// The unit of a column, and the column that may give another for each row.
fn find_unit(
    layout: &Layout,
    column: usize,
    request: &Request,
    remarks: &mut Vec<Diagnostic>,
) -> Result<(Unit, Option<usize>), Diagnostic> {
    if request.is_bare() {
        return Ok((Unit::BARE, None));
    }

    let name = layout.name(column);
    let in_heading = layout.heading(column).unit;
    let in_cells = layout
        .cells(column)
        .filter(|cell| !cell.ends_with(|c: char| c.is_ascii_digit()))
        .find_map(|cell| unit_of(&Numeral::parse(cell)?.suffix));
    let unit_column = find_unit_column(layout, column).filter(|_| in_heading.is_none());
    let beside = unit_column.and_then(|column| layout.cells(column).find_map(load_unit_of));

    match (request.unit, in_heading.or(in_cells).or(beside)) {
        // In a sum, `--unit` is for the columns that state none.
        (_, Some(stated)) if request.is_sum() => Ok((stated, unit_column)),
        (Some(given), Some(stated)) if given.symbol != stated.symbol => {
            let outcome = if in_cells.is_some() {
                "a cell's own unit counts"
            } else {
                "the given unit counts"
            };
            remarks.push(Diagnostic::warning(format!(
                "{name} says {}, but {} is given; {outcome}",
                stated.symbol, given.symbol
            )));
            Ok((given, None))
        }
        (Some(unit), _) | (None, Some(unit)) => Ok((unit, unit_column)),
        (None, None) if let Some(unit) = margins::unit(layout, column, &LOADS) => {
            let message = format!(
                "{name} is read in {}, as stated above the table",
                unit.symbol
            );
            remarks.push(
                Diagnostic::note(message).help(Remedy::new("if that is wrong, give {}", [UNIT])),
            );
            Ok((unit, None))
        }
        (None, None) if request.wants_current => {
            let message = format!("{name} has no unit, and is read in A");
            remarks.push(
                Diagnostic::note(message).help(Remedy::new("if that is wrong, give {}", [UNIT])),
            );
            Ok((Unit::base(Dimension::CURRENT), unit_column))
        }
        (None, None) => {
            let message = format!("the file does not say which unit {name} is in");
            let help = if request.is_series {
                Remedy::new(
                    "give {}, like W, kW or kWh, or 1 for a bare number; or another {}",
                    [UNIT, COLUMN],
                )
            } else {
                Remedy::new(
                    "give {}, like W, mW, kW, mA, Wh or kWh; or another {}",
                    [UNIT, COLUMN],
                )
            };
            Err(Diagnostic::error(message).help(help))
        }
    }
}

/// Of several, the one that stands with the `readings`.
fn find_unit_column(layout: &Layout, readings: usize) -> Option<usize> {
    let holds_units = |&column: &usize| {
        // A column of phases holds `A` too.
        let is_called_unit = layout.heading(column).text.to_lowercase().contains("unit");
        let is_unit = |cell| load_unit_of(cell).is_some() && (cell != "A" || is_called_unit);
        layout.cells(column).any(is_unit)
    };
    let columns: Vec<usize> = layout.of_kind(Kind::Text).filter(holds_units).collect();

    // If the first stands before all numbers, each stands before its own.
    let first_number = layout.of_kind(Kind::Number).next();
    let units_lead = columns.first().copied() < first_number;
    let before = columns.iter().rfind(|column| **column < readings);
    let after = columns.iter().find(|column| **column > readings);
    if units_lead {
        before.or(after)
    } else {
        after.or(before)
    }
    .copied()
}

fn load_unit_of(cell: &str) -> Option<Unit> {
    unit_of(cell).filter(|unit| LOADS.contains(&unit.dimension))
}

/// The column of voltages that goes with a column of currents.
pub struct Voltages {
    pub numbers: Numbers,
    unit: Unit,
    /// By the current's sign.
    positive: WeightedVolts,
    negative: WeightedVolts,
}

/// The sums of `|current| * voltage` and of `|current|`.
#[derive(Default)]
struct WeightedVolts {
    sum: f64,
    weights: f64,
}

impl Voltages {
    /// A row's volts, or NaN where they are missing. They count towards the mean by the current.
    pub fn read(&mut self, row: &Row, amperes: f64) -> Result<f64, RowFault> {
        let volts = match self.numbers.read(row)? {
            Some(Number { count, unit }) => unit.unwrap_or(self.unit).to_base(count),
            None => f64::NAN,
        };

        if !(amperes * volts).is_nan() {
            let side = if amperes > 0.0 {
                &mut self.positive
            } else {
                &mut self.negative
            };
            side.sum += amperes.abs() * volts;
            side.weights += amperes.abs();
        }
        Ok(volts)
    }

    pub fn mean(&self) -> Option<f64> {
        let weights = self.positive.weights + self.negative.weights;
        let mean = (self.positive.sum + self.negative.sum) / weights;
        mean.is_finite().then_some(mean)
    }

    /// A battery's voltage is higher while it charges, which shows whether the sign is right.
    pub fn sign_warning(&self, is_inverted: bool) -> Option<Diagnostic> {
        let (draw, feed, help) = if is_inverted {
            (
                &self.negative,
                &self.positive,
                Remedy::new("leave {} out", [INVERT]),
            )
        } else {
            (
                &self.positive,
                &self.negative,
                Remedy::new("give {}", [INVERT]),
            )
        };
        let least_weight = MIN_FLOW_SHARE * (draw.weights + feed.weights);
        let flows_both_ways = draw.weights.min(feed.weights) > least_weight;
        let ratio = (draw.sum / draw.weights) / (feed.sum / feed.weights);

        let message = "the voltage is higher in the rows that count as draw, as it is when a \
                       battery charges";
        (flows_both_ways && ratio > MIN_CHARGING_RATIO).then(|| {
            Diagnostic::warning(message).help(Remedy::from("if those rows charge, ").then(help))
        })
    }
}
