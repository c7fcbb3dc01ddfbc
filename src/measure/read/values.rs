//! Finds the column of readings and their unit, and reads it in W, A or Wh.

use super::Request;
use super::heading::unit_of;
use super::layout::Layout;
use super::numbers::Numbers;
use crate::diagnostic::Diagnostic;
use crate::language::{Dimension, Unit};
use crate::measure::table::cell::{Kind, Numeral};
use crate::measure::table::{Dialect, Row};
use crate::measure::{at_line, quoted};

/// What a load is measured in, best first.
pub const LOADS: [Dimension; 4] = [Dimension::POWER, Dimension::ENERGY, Dimension::CURRENT, Dimension::CHARGE];

pub struct Values {
    pub numbers: Numbers,
    /// For a cell that has none of its own.
    pub unit: Unit,
    unit_column: Option<usize>,
    /// Columns with an equal claim, which are harmless while they are zero or the same.
    rivals: Vec<Numbers>,
    rivalry: Diagnostic,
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
        let candidates = match &request.column {
            Some(name) => vec![layout.named("--column", name)?],
            None => best_columns(layout, dialect, request, taken),
        };
        let is_live = |column: &usize| {
            layout
                .cells(*column)
                .filter_map(Numeral::parse)
                .any(|numeral| numeral.with_point != Some(0.0) && numeral.with_comma != Some(0.0))
        };
        let column = candidates.iter().copied().find(is_live).or(candidates.first().copied()).ok_or_else(|| {
            let wanted = if request.wants_current { "a current" } else { "a power, a current or an energy" };
            Diagnostic::error(format!("no column looks like {wanted}")).help("name it with --column, and give --unit")
        })?;
        let name = layout.name(column);
        if taken.contains(&column) || matches!(layout.columns[column].kind, Kind::Time | Kind::Text) {
            return Err(Diagnostic::error(format!("{name} holds times or text, not readings"))
                .help("give another --column; they count from 1"));
        }
        let is_unit = |cell: &str| unit_of(cell).is_some_and(|unit| LOADS.contains(&unit.dimension));
        let holds_units = |other: &usize| {
            let text = layout.columns[*other].heading.text.to_lowercase();
            // A column of phases holds `A` too.
            layout.cells(*other).any(|cell| is_unit(cell) && (cell != "A" || text.contains("unit")))
        };
        let heading = &layout.columns[column].heading;
        let unit_column = layout.of_kind(Kind::Text).find(holds_units).filter(|_| heading.unit.is_none());
        let in_cells = || layout.cells(column).find_map(|cell| unit_of(&Numeral::parse(cell)?.suffix));
        let stated = heading
            .unit
            .or_else(in_cells)
            .or_else(|| layout.cells(unit_column?).filter(|cell| is_unit(cell)).find_map(unit_of));
        let unit = match (request.unit, stated) {
            (Some(given), Some(stated)) if given.symbol != stated.symbol => {
                remarks.push(Diagnostic::warning(format!(
                    "{name} says {}, but --unit says {}",
                    stated.symbol, given.symbol
                )));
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
                return Err(Diagnostic::error(format!("the file does not say which unit {name} is in"))
                    .help("give --unit, like W, mW, kW, mA, Wh or kWh"));
            }
        };
        if !LOADS.contains(&unit.dimension) {
            return Err(Diagnostic::error(format!("{name} holds {}, not a load", unit.dimension))
                .help("give another --column, or its --unit"));
        }
        let other_load = |other: &usize| {
            let dimension = layout.columns[*other].heading.unit.map(|unit| unit.dimension);
            !candidates.contains(other) && dimension.is_some_and(|dimension| LOADS.contains(&dimension))
        };
        if let Some(other) =
            layout.of_kind(Kind::Number).find(other_load).filter(|_| request.column.is_none() && !request.wants_current)
        {
            remarks.push(
                Diagnostic::note(format!("the load is read from {name}, and not from {}", layout.name(other)))
                    .help("--column chooses another"),
            );
        }
        let numbers = |column: usize| Numbers::new(layout, column, dialect, request.decimal);
        Ok(Self {
            numbers: numbers(column),
            unit,
            unit_column: unit_column.filter(|_| {
                request.unit.is_none_or(|given| stated.is_some_and(|stated| stated.symbol == given.symbol))
            }),
            rivals: candidates.iter().filter(|other| **other != column).map(|other| numbers(*other)).collect(),
            rivalry: rivalry(layout, &candidates, taken.is_empty()),
        })
    }

    /// The column of voltages beside a current, if there is exactly one.
    pub fn voltages(layout: &Layout, dialect: &Dialect, request: &Request) -> Option<(Numbers, Unit)> {
        let is_voltage = |column: &usize| layout.columns[*column].heading.dimension() == Some(Dimension::VOLTAGE);
        let [column] = layout.of_kind(Kind::Number).filter(is_voltage).collect::<Vec<_>>()[..] else { return None };
        let assumed = request.wants_current.then(|| Unit::base(Dimension::VOLTAGE));
        Some((Numbers::new(layout, column, dialect, request.decimal), layout.columns[column].heading.unit.or(assumed)?))
    }

    pub fn read(&mut self, row: &Row) -> Result<Option<f64>, Diagnostic> {
        let reading = self.numbers.read(row)?;
        for rival in &mut self.rivals {
            let other = rival.read(row).unwrap_or(None).map_or(0.0, |(value, _)| value);
            if other != 0.0 && reading.is_none_or(|(value, _)| value != other) {
                return Err(self.rivalry.clone());
            }
        }
        let Some((value, own)) = reading else { return Ok(None) };
        let beside = self
            .unit_column
            .map(|column| row.cell(column))
            .filter(|cell| !cell.is_empty() && *cell != self.unit.symbol);
        match own.or(beside.map_or(Some(self.unit), unit_of)) {
            Some(unit) if unit.dimension == self.unit.dimension => Ok(Some(unit.to_base(value))),
            _ => {
                let other = quoted(beside.unwrap_or(row.cell(self.numbers.column)));
                Err(at_line(row.line, format!("{other} is not {}, as the other readings are", self.unit.dimension))
                    .help("keep one kind of row with --where COLUMN=TEXT"))
            }
        }
    }
}

/// The columns with the best claim to hold the load.
fn best_columns(layout: &Layout, dialect: &Dialect, request: &Request, taken: &[usize]) -> Vec<usize> {
    let wanted = request.unit.map(|unit| unit.dimension).or(request.wants_current.then_some(Dimension::CURRENT));
    let wanted = wanted.or(request.is_counter.map(|_| Dimension::ENERGY));
    let claim = |column: usize| {
        let heading = &layout.columns[column].heading;
        let dimension = heading
            .dimension()
            .or_else(|| Some(unit_of(&Numeral::parse(layout.cells(column).next()?)?.suffix)?.dimension));
        let rank = match dimension {
            _ if heading.is_unrelated() || taken.contains(&column) => return None,
            Some(dimension) => LOADS.len() - LOADS.iter().position(|load| *load == dimension)?,
            None => 0,
        };
        let is_named = dialect.power_column == Some(heading.text.as_str());
        let is_wanted = wanted.is_none_or(|wanted| dimension == Some(wanted));
        Some((is_named, is_wanted, heading.unit.is_some(), rank, !heading.is_summary(), !heading.text.is_empty()))
    };
    let claims: Vec<_> = layout.of_kind(Kind::Number).filter_map(|column| Some((claim(column)?, column))).collect();
    let best = claims.iter().map(|(claim, _)| claim).max();
    claims.iter().filter(|(claim, _)| Some(claim) == best).map(|(_, column)| *column).collect()
}

fn rivalry(layout: &Layout, candidates: &[usize], lacks_times: bool) -> Diagnostic {
    let mut names: Vec<String> = candidates.iter().take(6).map(|column| layout.name(*column)).collect();
    names.extend((candidates.len() > 6).then(|| "...".to_owned()));
    let mut help = format!("choose one by name or number, like --column {}", candidates[0] + 1);
    if lacks_times && layout.header.is_none() && candidates.len() == 2 {
        help += "; or give --time-column 1 if those are times, or --decimal comma if each line is one number";
    }
    Diagnostic::error(format!("several columns could be the load: {}", names.join(", "))).help(help)
}
