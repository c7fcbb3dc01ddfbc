//! The readings' values, in W, A, Wh or Ah.
//!
//! `choice` picks their column, or else `ambiguity` tells the user how to. `unit` finds their unit,
//! `voltage` what turns a current into a power, and `numbers` reads the cells.

pub mod ambiguity;
pub mod choice;
pub mod numbers;
mod unit;
pub mod voltage;

use self::ambiguity::Ambiguity;
use self::choice::Choice;
use self::numbers::{Number, Numbers};
pub use self::unit::LOADS;
use self::unit::Units;
use super::layout::Layout;
use super::request::Request;
use crate::diagnostic::{Diagnostic, Remedy};
use crate::measure::setting::{COLUMN, UNIT, WHERE};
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

pub struct Values {
    pub numbers: Numbers,
    pub unit: Units,
    rivals: Vec<Numbers>,
    ambiguity: Ambiguity,
    /// The line and value of the first reading that may stand for none.
    sentinel: Option<(u64, f64)>,
}

impl Values {
    /// `taken` columns hold the times, and `other_clocks` hold them once more.
    pub fn find(
        layout: &Layout,
        dialect: &Dialect,
        request: &Request,
        taken: &[usize],
        other_clocks: &[usize],
        remarks: &mut Vec<Diagnostic>,
    ) -> Result<Self, Diagnostic> {
        let choice = Choice::new(layout, dialect, request, taken, other_clocks, remarks)?;
        let unit = Units::find(layout, choice.column, request, remarks)?;
        if !LOADS.contains(&unit.usual.dimension) && !request.is_bare() {
            let name = layout.name(choice.column);
            let message = format!("{name} holds {}, not a load", unit.usual.dimension);
            return Err(Diagnostic::error(message)
                .help(Remedy::new("give another {}, or its {}", [COLUMN, UNIT])));
        }

        let numbers = |column: usize| Numbers::new(layout, column, dialect, request.decimal);
        Ok(Self {
            numbers: numbers(choice.column),
            unit,
            rivals: choice.rivals.into_iter().map(numbers).collect(),
            ambiguity: choice.ambiguity,
            sentinel: None,
        })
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
        let dimension = self.unit.usual.dimension;
        match unit.or_else(|| self.unit.of_row(row)) {
            Some(unit) if unit.dimension == dimension => Ok(Some(unit.to_base(count))),
            _ => {
                let beside = self.unit.text_beside(row).filter(|_| unit.is_none());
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
