//! Reads a column of numbers, which all have one decimal mark.

use crate::diagnostic::Remedy;
use crate::language::Unit;
use crate::measure::read::heading::unit_of;
use crate::measure::read::layout::Layout;
use crate::measure::setting::DECIMAL;
use crate::measure::table::cell::{Kind, Numeral, bare_number, is_missing};
use crate::measure::table::{Dialect, Row};
use crate::measure::wording::{RowFault, quoted};

/// Beyond any real reading, and small enough that sums stay finite.
const LARGEST: f64 = 1e30;

/// A cell's number, and the unit written after it.
#[derive(Clone, Copy)]
pub struct Number {
    pub count: f64,
    pub unit: Option<Unit>,
}

pub struct Numbers {
    pub column: usize,
    pub name: String,
    /// The decimal mark, once it is known.
    mark: Option<u8>,
}

impl Numbers {
    /// `given` is the user's decimal mark.
    pub fn new(layout: &Layout, column: usize, dialect: &Dialect, given: Option<u8>) -> Self {
        let commas_only_separate = || {
            dialect.separator == Some(b',') && !layout.cells(column).any(|cell| cell.contains(','))
        };
        let mark = given
            .or(dialect.decimal)
            .or_else(|| layout.decimal_mark([column]))
            .or_else(|| commas_only_separate().then_some(b'.'))
            .or_else(|| layout.decimal_mark(layout.of_kind(Kind::Number)));

        let name = layout.name(column);
        Self { column, name, mark }
    }

    /// `None` where the number is missing.
    pub fn read(&mut self, row: &Row) -> Result<Option<Number>, RowFault> {
        let cell = row.cell(self.column);
        let number = match bare_number(cell, self.mark) {
            Some(count) => Number { count, unit: None },
            None if is_missing(cell) => return Ok(None),
            None => self.read_formatted(row)?,
        };

        if number.count.abs() > LARGEST {
            let help = "empty the cell if it stands for an overflow";
            return Err(self.fault(row, "is too large for a reading", help));
        }
        Ok(Some(number))
    }

    /// Reads a number that may have a unit or thousands marks, and learns the decimal mark from it.
    fn read_formatted(&mut self, row: &Row) -> Result<Number, RowFault> {
        let no_number = || self.fault(row, "is not a number", "correct it, or empty the cell");
        let numeral = Numeral::parse(row.cell(self.column)).ok_or_else(no_number)?;
        let unit = match numeral.suffix.as_str() {
            "" => None,
            suffix => Some(unit_of(suffix).ok_or_else(no_number)?),
        };

        self.mark = self.mark.or(numeral.mark());
        if self.mark.is_none() && numeral.with_point != numeral.with_comma {
            let help = Remedy::new(
                "give the decimal mark: {} or {}",
                [DECIMAL.to("point"), DECIMAL.to("comma")],
            );
            return Err(self.fault(row, "may have decimals or thousands", help));
        }

        let Some(count) = numeral.value(self.mark.unwrap_or(b'.')) else {
            let complaint = "has another decimal mark than the numbers around it";
            return Err(self.fault(
                row,
                complaint,
                Remedy::new("write them all alike, or check {}", [DECIMAL]),
            ));
        };
        Ok(Number { count, unit })
    }

    fn fault(&self, row: &Row, complaint: &str, help: impl Into<Remedy>) -> RowFault {
        let cell = quoted(row.cell(self.column));
        let cause = format!("{cell} in {} {complaint}", self.name);
        RowFault::new(row.line, cause, help)
    }
}
