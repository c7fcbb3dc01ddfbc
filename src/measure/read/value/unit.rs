//! Finds the unit of the readings. The nearer to them a file states one, the more it counts.

use crate::diagnostic::{Diagnostic, Fact, Remedy};
use crate::language::{Dimension, Unit};
use crate::measure::read::heading::{Heading, unit_of};
use crate::measure::read::layout::{Layout, margins};
use crate::measure::read::request::Request;
use crate::measure::setting::{COLUMN, UNIT};
use crate::measure::table::Row;
use crate::measure::table::cell::{Kind, Numeral};

/// What a load is measured in, best first.
pub const LOADS: [Dimension; 4] = [
    Dimension::POWER,
    Dimension::ENERGY,
    Dimension::CURRENT,
    Dimension::CHARGE,
];

pub struct Units {
    /// For a row that has none of its own.
    pub usual: Unit,
    source: Source,
    /// The column that gives each row's unit.
    column: Option<usize>,
    /// The last cell of that column and its unit, since it seldom changes.
    last: (String, Option<Unit>),
}

/// Where a unit comes from.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Source {
    Heading,
    Cells,
    Column,
    /// Like `Import (kW)` in each row.
    Texts,
    Margins,
    User,
    Assumption,
}

impl Units {
    pub fn find(
        layout: &Layout,
        readings: usize,
        request: &Request,
        remarks: &mut Vec<Diagnostic>,
    ) -> Result<Self, Diagnostic> {
        if request.is_bare() {
            return Ok(Self::new(Unit::BARE, Source::User, None));
        }

        let name = layout.name(readings);
        let units = match (request.unit, Self::stated(layout, readings)) {
            // In a sum, the user's unit is for the columns that state none.
            (_, Some(stated)) if request.is_sum() && stated.source != Source::Texts => stated,
            (Some(given), Some(stated)) if given.symbol != stated.usual.symbol => {
                let outcome = if stated.source == Source::Cells {
                    "a cell's own unit counts"
                } else {
                    "the given unit counts"
                };
                let message = format!(
                    "{name} says {}, but {} is given; {outcome}",
                    stated.usual.symbol, given.symbol
                );
                remarks.push(Diagnostic::warning(message));
                Self::new(given, Source::User, None)
            }
            (_, Some(stated)) => stated,
            (Some(given), None) => Self::new(given, Source::User, None),
            (None, None) => match margins::unit(layout, readings, &LOADS) {
                Some(unit) => Self::new(unit, Source::Margins, None),
                None if request.wants_current => {
                    Self::new(Unit::base(Dimension::CURRENT), Source::Assumption, None)
                }
                None => return Err(no_unit(&name, request)),
            },
        };

        let is_guess = matches!(
            units.source,
            Source::Texts | Source::Margins | Source::Assumption
        );
        if is_guess && request.unit.is_none() {
            let message = format!("{name} is read in {}", units.describe());
            remarks.push(
                Diagnostic::note(message).help(Remedy::new("if that is wrong, give {}", [UNIT])),
            );
        }
        Ok(units)
    }

    fn new(usual: Unit, source: Source, column: Option<usize>) -> Self {
        Self {
            usual,
            source,
            column,
            last: (String::new(), None),
        }
    }

    /// By the table itself.
    fn stated(layout: &Layout, readings: usize) -> Option<Self> {
        if let Some(unit) = layout.heading(readings).unit {
            return Some(Self::new(unit, Source::Heading, None));
        }

        let column = column_of_units(layout, readings);
        let mut with_suffix = layout
            .cells(readings)
            .filter(|cell| !cell.ends_with(|c: char| c.is_ascii_digit()));
        if let Some(unit) = with_suffix.find_map(|cell| unit_of(&Numeral::parse(cell)?.suffix)) {
            return Some(Self::new(unit, Source::Cells, column));
        }
        if let Some(column) = column {
            let unit = layout.cells(column).find_map(load_unit_of)?;
            return Some(Self::new(unit, Source::Column, Some(column)));
        }

        layout.of_kind(Kind::Text).find_map(|column| {
            let mut texts: Vec<&str> = layout.cells(column).collect();
            texts.dedup();
            let units: Vec<Unit> = texts.into_iter().map(unit_in_text).collect::<Option<_>>()?;
            Some(Self::new(*units.first()?, Source::Texts, Some(column)))
        })
    }

    /// The cell that gives this row another unit than the usual one, perhaps.
    pub fn text_beside<'a>(&self, row: &'a Row) -> Option<&'a str> {
        let cell = row.cell(self.column?);
        (!cell.is_empty() && cell != self.usual.symbol).then_some(cell)
    }

    /// `None` if the text beside the reading is no unit.
    pub fn of_row(&mut self, row: &Row) -> Option<Unit> {
        let Some(text) = self.text_beside(row) else {
            return Some(self.usual);
        };
        if text != self.last.0 {
            self.last = (
                text.to_owned(),
                unit_of(text).or_else(|| unit_in_text(text)),
            );
        }
        self.last.1
    }

    fn describe(&self) -> String {
        let source = match self.source {
            Source::Heading => "by the heading",
            Source::Cells => "by the cells",
            Source::Column => "by the column of units",
            Source::Texts => "by the text in each row",
            Source::Margins => "as stated above or below the table",
            Source::User => "as given",
            Source::Assumption => "since it has no unit",
        };
        format!("{}, {source}", self.usual.symbol)
    }

    pub fn fact(&self) -> Option<Fact> {
        (self.usual != Unit::BARE).then(|| Fact::new("unit", self.describe()))
    }
}

fn no_unit(name: &str, request: &Request) -> Diagnostic {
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
    Diagnostic::error(message).help(help)
}

/// Of several, the one that stands with the `readings`.
fn column_of_units(layout: &Layout, readings: usize) -> Option<usize> {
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
    let nearest = if units_lead {
        before.or(after)
    } else {
        after.or(before)
    };
    nearest.copied()
}

fn load_unit_of(cell: &str) -> Option<Unit> {
    unit_of(cell).filter(|unit| LOADS.contains(&unit.dimension))
}

/// The unit in a text like `Import (kW)` or `power_w`. In `Charger 11 kW` it is that of a rating,
/// and in `Zone W` it is none.
fn unit_in_text(text: &str) -> Option<Unit> {
    let heading = Heading::new(text);
    let unit = heading
        .unit
        .filter(|unit| LOADS.contains(&unit.dimension))?;
    let is_rating = text
        .rsplit([' ', '(', '[', '_'])
        .take(2)
        .any(|word| word.starts_with(char::is_numeric));
    let may_be_letter =
        unit.symbol.len() == 1 && heading.named().is_none() && !text.ends_with([')', ']']);
    let may_be_phase = unit.symbol == "A" && heading.named() != Some(Dimension::CURRENT);
    (!is_rating && !may_be_letter && !may_be_phase).then_some(unit)
}
