//! Chooses the column that holds the load, and the voltage that goes with it.

use super::Request;
use super::heading::unit_of;
use super::layout::Layout;
use crate::diagnostic::Diagnostic;
use crate::language::Dimension;
use crate::measure::table::Dialect;
use crate::measure::table::cell::{Kind, Numeral};

/// What a load is measured in, best first.
pub const LOADS: [Dimension; 4] = [
    Dimension::POWER,
    Dimension::ENERGY,
    Dimension::CURRENT,
    Dimension::CHARGE,
];

pub struct Choice {
    pub column: usize,
    /// Columns with an equal claim, which are harmless while they are zero or the same.
    pub rivals: Vec<usize>,
    /// For when they are not.
    pub rivalry: Diagnostic,
}

/// A column's claim to hold the load. Earlier fields count more.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Claim {
    is_named_by_format: bool,
    fits_flags: bool,
    is_reading: bool,
    needs_no_voltage: bool,
    has_unit: bool,
    /// Higher for an earlier one of [`LOADS`], and 0 where the heading does not say.
    rank: usize,
    looks_measured: bool,
}

impl Claim {
    fn of(layout: &Layout, column: usize, dialect: &Dialect, request: &Request) -> Option<Self> {
        let heading = &layout.columns[column].heading;
        let in_cells = || unit_of(&Numeral::parse(layout.cells(column).next()?)?.suffix);
        let unit = heading.unit.or_else(in_cells);
        let dimension = unit.map(|unit| unit.dimension).or(heading.dimension());
        let rank = match dimension {
            _ if heading.is_unrelated() => return None,
            Some(dimension) => LOADS.len() - LOADS.iter().position(|load| *load == dimension)?,
            None => 0,
        };
        let wanted = (request.unit.map(|unit| unit.dimension))
            .or(request.is_counter.map(|_| Dimension::ENERGY))
            .or((request.wants_current || request.voltage.is_some()).then_some(Dimension::CURRENT));
        Some(Self {
            is_named_by_format: dialect.power_column == Some(heading.text.as_str()),
            fits_flags: wanted.is_none_or(|wanted| dimension == Some(wanted)),
            is_reading: !heading.is_summary(),
            needs_no_voltage: dimension.is_some_and(|dimension| dimension.voltage == 0),
            has_unit: unit.is_some(),
            rank,
            // An account's number has a name, and never changes.
            looks_measured: rank > 0 || (!heading.text.is_empty() && layout.varies(column)),
        })
    }
}

impl Choice {
    /// `taken` columns hold the times.
    pub fn new(
        layout: &Layout,
        dialect: &Dialect,
        request: &Request,
        taken: &[usize],
        remarks: &mut Vec<Diagnostic>,
    ) -> Result<Self, Diagnostic> {
        if let Some(name) = &request.column {
            let column = layout.named("--column", name)?;
            if taken.contains(&column)
                || matches!(layout.columns[column].kind, Kind::Time | Kind::Text)
            {
                return Err(Diagnostic::error(format!(
                    "{} holds times or text, not readings",
                    layout.name(column)
                ))
                .help("give another --column; they count from 1"));
            }
            return Ok(Self {
                column,
                rivals: Vec::new(),
                rivalry: rivalry(layout, &[column], false),
            });
        }
        let free = layout
            .of_kind(Kind::Number)
            .filter(|column| !taken.contains(column));
        let claims: Vec<(Claim, usize)> = free
            .filter_map(|column| Some((Claim::of(layout, column, dialect, request)?, column)))
            .collect();
        let best = claims
            .iter()
            .map(|(claim, _)| *claim)
            .max()
            .ok_or_else(|| {
                let wanted = if request.wants_current {
                    "a current"
                } else {
                    "a power, a current or an energy"
                };
                Diagnostic::error(format!("no column looks like {wanted}"))
                    .help("name it with --column, and give --unit")
            })?;
        let equals: Vec<usize> = claims
            .iter()
            .filter(|(claim, _)| *claim == best)
            .map(|(_, column)| *column)
            .collect();
        let is_live = |column: &usize| {
            layout
                .cells(*column)
                .filter_map(Numeral::parse)
                .any(|numeral| numeral.with_point.or(numeral.with_comma) != Some(0.0))
        };
        let column = equals.iter().copied().find(is_live).unwrap_or(equals[0]);
        let rivals: Vec<usize> = equals
            .iter()
            .copied()
            .filter(|other| *other != column)
            .collect();
        let name = layout.name(column);
        if let Some(twin) = rivals.iter().copied().find(is_live) {
            let message = format!(
                "{} equals {name}, and is not added to it",
                layout.name(twin)
            );
            remarks.push(
                Diagnostic::warning(message)
                    .help("if they are separate loads, import each with --column"),
            );
        }
        if !best.is_reading {
            remarks.push(
                Diagnostic::warning(format!(
                    "{name} sounds like a limit or an extreme, not the load"
                ))
                .help("--column chooses another"),
            );
        }
        let mut others = claims.iter().filter(|(claim, other)| {
            claim.has_unit && claim.is_reading && *claim != best && is_live(other)
        });
        if !request.wants_current
            && !best.is_named_by_format
            && let Some((_, other)) = others.clone().next()
        {
            // `Power` and `Energy` are one load, but `PV power` and `Consumption` are two.
            let is_same_load = |other: usize| {
                layout.columns[column]
                    .heading
                    .is_about_no_more_than(&layout.columns[other].heading)
            };
            if let Some((_, other)) = others
                .find(|(claim, other)| claim.fits_flags == best.fits_flags && !is_same_load(*other))
            {
                return Err(rivalry(layout, &[column, *other], false));
            }
            let message = format!(
                "the load is read from {name}, and not from {}",
                layout.name(*other)
            );
            remarks.push(Diagnostic::note(message).help("--column chooses another"));
        }
        Ok(Self {
            column,
            rivals,
            rivalry: rivalry(layout, &equals, taken.is_empty()),
        })
    }
}

/// The one column of voltages whose product with the current is surely its power.
pub fn voltage_column(layout: &Layout, current: usize) -> Option<usize> {
    let heading = |column: usize| &layout.columns[column].heading;
    let belongs = |column: &usize| {
        heading(*column).dimension() == Some(Dimension::VOLTAGE)
            && heading(*column).is_about_no_more_than(heading(current))
    };
    let [column] = layout
        .of_kind(Kind::Number)
        .filter(belongs)
        .collect::<Vec<_>>()[..]
    else {
        return None;
    };
    layout
        .columns
        .iter()
        .all(|column| !column.heading.is_of_alternating_current())
        .then_some(column)
}

fn rivalry(layout: &Layout, candidates: &[usize], lacks_times: bool) -> Diagnostic {
    let mut names: Vec<String> = candidates
        .iter()
        .take(6)
        .map(|column| layout.name(*column))
        .collect();
    names.extend((candidates.len() > 6).then(|| "...".to_owned()));
    let mut help = format!(
        "choose one by name or number, like --column {}",
        candidates[0] + 1
    );
    if lacks_times && layout.header.is_none() && candidates.len() == 2 {
        help += "; or give --time-column 1 if those are times, or --decimal comma if each line is one number";
    }
    Diagnostic::error(format!(
        "several columns could be the load: {}",
        names.join(", ")
    ))
    .help(help)
}
