//! Reads a column of numbers, which all have one decimal mark.

use super::heading::unit_of;
use super::layout::Layout;
use crate::diagnostic::Diagnostic;
use crate::language::Unit;
use crate::measure::table::cell::{Kind, Numeral, bare_number, is_missing};
use crate::measure::table::{Dialect, Row};
use crate::measure::{at_line, quoted};

/// Beyond any real reading, and small enough that sums stay finite.
const LARGEST: f64 = 1e30;

pub struct Numbers {
    pub column: usize,
    pub name: String,
    mark: Option<u8>,
}

impl Numbers {
    pub fn new(layout: &Layout, column: usize, dialect: &Dialect, given: Option<u8>) -> Self {
        let has_commas = || layout.cells(column).any(|cell| cell.contains(','));
        let mark = given
            .or(dialect.decimal)
            .or_else(|| layout.decimal_mark([column]))
            .or_else(|| (dialect.separator == Some(b',') && !has_commas()).then_some(b'.'))
            .or_else(|| layout.decimal_mark(layout.of_kind(Kind::Number)));
        Self {
            column,
            name: layout.name(column),
            mark,
        }
    }

    /// The number and the unit written after it, or `None` where it is missing.
    pub fn read(&mut self, row: &Row) -> Result<Option<(f64, Option<Unit>)>, Diagnostic> {
        let cell = row.cell(self.column);
        let (value, unit) = match bare_number(cell, self.mark) {
            Some(value) => (value, None),
            None if is_missing(cell) => return Ok(None),
            None => self.read_written(cell).map_err(|(cause, help)| {
                at_line(
                    row.line,
                    format!("{} in {} {cause}", quoted(cell), self.name),
                )
                .help(help)
            })?,
        };
        if value.abs() > LARGEST {
            let cause = format!(
                "{} in {} is too large for a reading",
                quoted(cell),
                self.name
            );
            return Err(
                at_line(row.line, cause).help("empty the cell if it stands for an overflow")
            );
        }
        Ok(Some((value, unit)))
    }

    fn read_written(
        &mut self,
        cell: &str,
    ) -> Result<(f64, Option<Unit>), (&'static str, &'static str)> {
        let no_number = ("is not a number", "correct it, or empty the cell");
        let numeral = Numeral::parse(cell).ok_or(no_number)?;
        let unit = if numeral.suffix.is_empty() {
            None
        } else {
            Some(unit_of(&numeral.suffix).ok_or(no_number)?)
        };
        self.mark = self.mark.or(numeral.mark());
        if self.mark.is_none() && numeral.with_point != numeral.with_comma {
            return Err((
                "may have decimals or thousands",
                "give the decimal mark: --decimal point or --decimal comma",
            ));
        }
        let mixed = (
            "has another decimal mark than the numbers around it",
            "write them all alike, or check --decimal",
        );
        Ok((numeral.value(self.mark.unwrap_or(b'.')).ok_or(mixed)?, unit))
    }
}
