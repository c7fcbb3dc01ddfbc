//! Finds the unit of the readings, and reads them in W, A, Wh or Ah.

use super::Request;
use super::choice::{Choice, LOADS, voltage_column};
use super::heading::unit_of;
use super::layout::Layout;
use super::numbers::Numbers;
use crate::diagnostic::Diagnostic;
use crate::language::{Dimension, Unit};
use crate::measure::table::cell::{Kind, Numeral};
use crate::measure::table::{Dialect, Row};
use crate::measure::{at_line, quoted};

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

pub struct Values {
    pub numbers: Numbers,
    /// For a cell that has none of its own.
    pub unit: Unit,
    unit_column: Option<usize>,
    rivals: Vec<Numbers>,
    rivalry: Diagnostic,
    /// The line and value of the first reading that may stand for none.
    pub sentinel: Option<(u64, f64)>,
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
        let Choice {
            column,
            rivals,
            rivalry,
        } = Choice::new(layout, dialect, request, taken, remarks)?;
        let (name, heading) = (layout.name(column), &layout.columns[column].heading);
        let is_unit =
            |cell: &str| unit_of(cell).is_some_and(|unit| LOADS.contains(&unit.dimension));
        let holds_units = |other: &usize| {
            let text = layout.columns[*other].heading.text.to_lowercase();
            // A column of phases holds `A` too.
            layout
                .cells(*other)
                .any(|cell| is_unit(cell) && (cell != "A" || text.contains("unit")))
        };
        let mut unit_column = layout
            .of_kind(Kind::Text)
            .find(holds_units)
            .filter(|_| heading.unit.is_none());
        let in_cells = layout
            .cells(column)
            .find_map(|cell| unit_of(&Numeral::parse(cell)?.suffix));
        let beside = || {
            layout
                .cells(unit_column?)
                .filter(|cell| is_unit(cell))
                .find_map(unit_of)
        };
        let unit = match (request.unit, heading.unit.or(in_cells).or_else(beside)) {
            (Some(given), Some(stated)) if given.symbol != stated.symbol => {
                let outcome = if in_cells.is_some() {
                    "a cell's own unit counts"
                } else {
                    "--unit counts"
                };
                remarks.push(Diagnostic::warning(format!(
                    "{name} says {}, but --unit says {}; {outcome}",
                    stated.symbol, given.symbol
                )));
                unit_column = None;
                given
            }
            (Some(unit), _) | (None, Some(unit)) => unit,
            (None, None) if request.wants_current => {
                remarks.push(
                    Diagnostic::note(format!("{name} has no unit, and is read in A"))
                        .help("if that is wrong, give --unit"),
                );
                Unit::base(Dimension::CURRENT)
            }
            (None, None) => {
                return Err(Diagnostic::error(format!(
                    "the file does not say which unit {name} is in"
                ))
                .help("give --unit, like W, mW, kW, mA, Wh or kWh; or another --column"));
            }
        };
        if !LOADS.contains(&unit.dimension) {
            return Err(
                Diagnostic::error(format!("{name} holds {}, not a load", unit.dimension))
                    .help("give another --column, or its --unit"),
            );
        }
        let numbers = |column: usize| Numbers::new(layout, column, dialect, request.decimal);
        let rivals = rivals.into_iter().map(numbers).collect();
        Ok(Self {
            numbers: numbers(column),
            unit,
            unit_column,
            rivals,
            rivalry,
            sentinel: None,
        })
    }

    /// The file's voltages, where the readings are currents and the user gives none.
    pub fn voltages(
        &self,
        layout: &Layout,
        dialect: &Dialect,
        request: &Request,
    ) -> Result<Option<(Numbers, Unit)>, Diagnostic> {
        if self.unit.dimension.voltage == 0 || request.voltage.is_some() {
            return Ok(None);
        }
        let column = voltage_column(layout, self.numbers.column)
            .filter(|_| self.unit.dimension == Dimension::CURRENT);
        let assumed = request
            .wants_current
            .then(|| Unit::base(Dimension::VOLTAGE));
        let found = column.and_then(|column| {
            Some((
                Numbers::new(layout, column, dialect, request.decimal),
                layout.columns[column].heading.unit.or(assumed)?,
            ))
        });
        found.map(Some).ok_or_else(|| {
            let message = format!(
                "{} is {}, and the file has no voltage that surely goes with it",
                self.numbers.name, self.unit.dimension
            );
            Diagnostic::error(message).help("give --voltage, like 3.3V")
        })
    }

    pub fn read(&mut self, row: &Row) -> Result<Option<f64>, Diagnostic> {
        let reading = self.numbers.read(row)?;
        for rival in &mut self.rivals {
            let other = rival
                .read(row)
                .unwrap_or(None)
                .map_or(0.0, |(value, _)| value);
            if other != 0.0 && reading.is_none_or(|(value, _)| value != other) {
                return Err(self.rivalry.clone());
            }
        }
        let Some((value, own)) = reading else {
            return Ok(None);
        };
        if self.sentinel.is_none() && SENTINELS.contains(&value) {
            self.sentinel = Some((row.line, value));
        }
        let beside = self
            .unit_column
            .map(|column| row.cell(column))
            .filter(|cell| !cell.is_empty() && *cell != self.unit.symbol);
        match own.or(beside.map_or(Some(self.unit), unit_of)) {
            Some(unit) if unit.dimension == self.unit.dimension => Ok(Some(unit.to_base(value))),
            _ => {
                let other = quoted(beside.unwrap_or(row.cell(self.numbers.column)));
                Err(at_line(
                    row.line,
                    format!(
                        "{other} is not {}, as the other readings are",
                        self.unit.dimension
                    ),
                )
                .help("keep one kind of row with --where COLUMN=TEXT"))
            }
        }
    }
}
