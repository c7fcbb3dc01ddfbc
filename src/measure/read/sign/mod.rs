//! A column that says whether a battery charges or discharges, and so gives the readings' sign.
//!
//! `flow` knows the usual words, and `codes` warns of a column that has others.

mod codes;
mod flow;

use std::ops::Range;

use self::codes::Codes;
use self::flow::{Flow, Letters, is_rest};
use super::layout::Layout;
use super::readings::{Point, Readings};
use super::request::Request;
use crate::diagnostic::{Diagnostic, Remedy};
use crate::language::Dimension;
use crate::measure::setting::{CHARGING, COLUMN, INVERT, PER_INTERVAL, WHERE};
use crate::measure::table::Row;
use crate::measure::table::cell::Kind;
use crate::measure::wording::quoted;

/// The column of modes, with its letters, if there is one.
pub fn find_column(layout: &Layout) -> Option<(usize, Letters)> {
    let mut headings = layout.columns.iter().map(|column| &column.heading);
    let has_current = headings.any(|heading| heading.dimension() == Some(Dimension::CURRENT));

    let mut by_heading = None;
    for column in layout.of_kind(Kind::Text) {
        let mut cells: Vec<&str> = layout.cells(column).collect();
        cells.dedup();
        let Some(letters) = Letters::of(&cells) else {
            continue;
        };
        let has = |flow| cells.iter().any(|cell| letters.flow(cell) == flow);
        // Away from a battery, `L` and `E` may be anything.
        let may_be_mode =
            letters == Letters::English || layout.heading(column).is_mode() || has_current;
        if may_be_mode && has(Flow::Charge) && has(Flow::Discharge) {
            return Some((column, letters));
        }

        // The first rows of a long test may all be of one mode.
        let is_known =
            |cell: &&str| cell.len() == 1 || letters.flow(cell) != Flow::Neither || is_rest(cell);
        let is_called_mode = layout.heading(column).is_mode() && letters == Letters::English;
        if is_called_mode && cells.iter().any(is_known) {
            by_heading = by_heading.or(Some((column, letters)));
        }
    }
    by_heading
}

/// Follows the columns that bear on the readings' sign.
#[derive(Default)]
pub struct Signs {
    modes: Option<Modes>,
    codes: Vec<Codes>,
    has_positive: bool,
    has_negative: bool,
}

impl Signs {
    /// `taken` columns hold the times and the `readings`.
    pub fn find(
        layout: &Layout,
        readings: usize,
        taken: &[usize],
        request: &Request,
    ) -> Result<Self, Diagnostic> {
        let mut signs = Self::default();
        if let Some((name, texts)) = &request.charging {
            let column = layout.named(CHARGING, name)?;
            signs.modes = Some(Modes::new(layout, column, Key::Given(texts.clone())));
            return Ok(signs);
        }

        if request.is_bare() {
            return Ok(signs);
        }

        // A house draws while its battery charges.
        let heading = layout.heading(readings);
        if !heading.is_of_battery() && (heading.is_consumption() || heading.is_production()) {
            return Ok(signs);
        }

        if let Some((column, letters)) = find_column(layout) {
            signs.modes = Some(Modes::new(layout, column, Key::Usual(letters)));
        }
        if !request.wants_current {
            signs.codes = Codes::find_all(layout, taken);
        }
        Ok(signs)
    }

    /// The column that gives the sign.
    pub fn column(&self) -> Option<usize> {
        self.modes.as_ref().map(|modes| modes.column)
    }

    /// Notes the mode of reading number `index`.
    pub fn add(&mut self, row: &Row, index: usize, value: f64) {
        if value.is_nan() {
            return;
        }
        if let Some(modes) = &mut self.modes {
            modes.add(row, index, value);
        }
        if value != 0.0 {
            self.has_positive |= value > 0.0;
            self.has_negative |= value < 0.0;
            for codes in &mut self.codes {
                codes.add(row);
            }
        }
    }

    /// Gives the readings their sign, or warns that they may lack it.
    pub fn apply(self, readings: &mut Readings, request: &Request) -> Result<(), Diagnostic> {
        let is_signed = self.has_positive && self.has_negative;
        let knows_charging = self.modes.as_ref().is_some_and(|it| it.charge_sum != 0.0);
        if !is_signed && !knows_charging {
            let warning = self.codes.iter().find_map(Codes::warning);
            readings.remarks.extend(warning);
        }
        self.modes
            .map_or(Ok(()), |modes| modes.apply(readings, request))
    }
}

/// How the cells of a column of modes are understood.
enum Key {
    Usual(Letters),
    /// The user's texts for charging. Any other means discharging.
    Given(Vec<String>),
}

impl Key {
    fn flow(&self, cell: &str) -> Flow {
        let is_cell = |text: &String| text.to_lowercase() == cell.to_lowercase();
        match self {
            Self::Usual(letters) => letters.flow(cell),
            Self::Given(texts) if texts.iter().any(is_cell) => Flow::Charge,
            Self::Given(_) => Flow::Discharge,
        }
    }
}

struct Modes {
    column: usize,
    name: String,
    key: Key,
    /// The last cell and its meaning, since a mode lasts for many rows.
    cell: String,
    flow: Flow,
    /// The readings taken while charging, by their index.
    charging: Vec<Range<usize>>,
    /// The sums of the readings in either mode, which show their sign.
    charge_sum: f64,
    discharge_sum: f64,
}

impl Modes {
    fn new(layout: &Layout, column: usize, key: Key) -> Self {
        Self {
            column,
            name: layout.name(column),
            cell: String::new(),
            flow: key.flow(""),
            key,
            charging: Vec::new(),
            charge_sum: 0.0,
            discharge_sum: 0.0,
        }
    }

    fn add(&mut self, row: &Row, index: usize, value: f64) {
        let cell = row.cell(self.column);
        if cell != self.cell {
            cell.clone_into(&mut self.cell);
            self.flow = self.key.flow(cell);
        }

        match self.flow {
            Flow::Neither => {}
            Flow::Discharge => self.discharge_sum += value,
            Flow::Charge => {
                self.charge_sum += value;
                match self.charging.last_mut() {
                    Some(run) if run.end == index => run.end += 1,
                    _ => self.charging.push(index..index + 1),
                }
            }
        }
    }

    /// Makes charging negative and discharging positive, where the file has both.
    fn apply(self, readings: &mut Readings, request: &Request) -> Result<(), Diagnostic> {
        let name = &self.name;
        if let Key::Given(texts) = &self.key
            && self.charging.is_empty()
        {
            let message = format!("no reading has {} in {name}", quoted(&texts.join(",")));
            return Err(
                Diagnostic::error(message).help(Remedy::new("check the text after {}", [CHARGING]))
            );
        }
        if self.charge_sum == 0.0 {
            return Ok(());
        }
        // A charger's log has only charging, and that is its load.
        let is_given = matches!(self.key, Key::Given(_));
        if self.discharge_sum == 0.0 && !is_given {
            if self.charge_sum > 0.0 && !request.invert && !request.wants_current {
                let message = format!("{name} says that the battery charges, which counts as draw");
                let help =
                    Remedy::new("if this is the battery that is modelled, give {}", [INVERT]);
                readings
                    .remarks
                    .push(Diagnostic::warning(message).help(help));
            }
            return Ok(());
        }

        let lacks_sign = (self.charge_sum > 0.0) == (self.discharge_sum >= 0.0);
        let is_reversed = self.discharge_sum < 0.0 && !request.invert;
        if !lacks_sign && !is_reversed {
            return Ok(());
        }
        if readings.dimension.time == 1 && request.is_counter != Some(false) {
            let message = format!("the energies mix charging and discharging, as {name} shows");
            let help = Remedy::new(
                "give {} if each is that of its own row; or choose a current or a power with \
                 {}, or one mode with {}",
                [PER_INTERVAL, COLUMN, WHERE.to("COLUMN=TEXT")],
            );
            return Err(Diagnostic::error(message).help(help));
        }

        if lacks_sign {
            for run in self.charging {
                negate(&mut readings.points[run]);
            }
        }
        if is_reversed {
            negate(&mut readings.points);
        }
        let message = format!("{name} gives the sign: discharging draws, and charging is negative");
        let help = Remedy::new("to keep one mode, give {}", [WHERE.to("COLUMN=TEXT")]);
        readings.remarks.push(Diagnostic::note(message).help(help));
        Ok(())
    }
}

fn negate(points: &mut [Point]) {
    for point in points {
        point.value = -point.value;
    }
}
