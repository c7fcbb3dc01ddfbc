//! A column that says in each row whether a battery charges or discharges.

use std::ops::Range;

use super::flow::{Flow, Letters, is_rest};
use super::witness::{Weight, Witness};
use crate::diagnostic::{Diagnostic, Remedy};
use crate::language::Dimension;
use crate::measure::read::layout::Layout;
use crate::measure::read::point::Point;
use crate::measure::read::readings::Readings;
use crate::measure::read::request::Request;
use crate::measure::setting::{CHARGING, COLUMN, PER_INTERVAL, WHERE};
use crate::measure::table::Row;
use crate::measure::table::cell::Kind;
use crate::measure::wording::quoted;

/// The modes explain the readings if no more than this share of the flow is in unknown ones.
const MAX_UNKNOWN_SHARE: f64 = 0.05;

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
        let is_word = |cell: &&str| cell.len() > 1 && is_known(cell);
        let has_only_modes =
            cells.iter().all(is_word) && (has(Flow::Charge) || has(Flow::Discharge));
        if has_only_modes || (is_called_mode && cells.iter().any(is_known)) {
            by_heading = by_heading.or(Some((column, letters)));
        }
    }
    by_heading
}

/// How the cells of a column of modes are understood.
pub enum Key {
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

pub struct Modes {
    pub column: usize,
    pub name: String,
    key: Key,
    /// The last cell and its meaning, since a mode lasts for many rows.
    cell: String,
    flow: Flow,
    is_rest: bool,
    /// The readings taken while charging, by their index.
    charging: Vec<Range<usize>>,
    /// The sums of the readings in either mode, which show their sign.
    charge_sum: f64,
    discharge_sum: f64,
    /// The size of the readings in modes that are neither of these nor a rest.
    unknown_sum: f64,
}

impl Modes {
    pub fn new(layout: &Layout, column: usize, key: Key) -> Self {
        Self {
            column,
            name: layout.name(column),
            cell: String::new(),
            flow: key.flow(""),
            key,
            charging: Vec::new(),
            charge_sum: 0.0,
            discharge_sum: 0.0,
            unknown_sum: 0.0,
            is_rest: false,
        }
    }

    pub fn add(&mut self, row: &Row, index: usize, value: f64) {
        let cell = row.cell(self.column);
        if cell != self.cell {
            cell.clone_into(&mut self.cell);
            self.flow = self.key.flow(cell);
            self.is_rest = is_rest(cell) || cell.len() == 1;
        }

        match self.flow {
            Flow::Neither if self.is_rest => {}
            Flow::Neither => self.unknown_sum += value.abs(),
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

    /// Whether nearly all of the flow is in modes whose direction is known.
    pub fn explain_readings(&self) -> bool {
        let known = self.charge_sum.abs() + self.discharge_sum.abs();
        known > 0.0 && self.unknown_sum <= MAX_UNKNOWN_SHARE * known
    }

    /// What the modes say of the sign, where the file has only one direction.
    pub fn witness(&self) -> Option<Witness> {
        let draws = match (self.charge_sum != 0.0, self.discharge_sum != 0.0) {
            (true, false) => -self.charge_sum,
            (false, true) => self.discharge_sum,
            _ => return None,
        };
        Some(Witness {
            agreement: draws.signum(),
            weight: if self.explain_readings() {
                Weight::Stated
            } else {
                Weight::Weak
            },
            name: self.name.clone(),
        })
    }

    /// Makes charging negative and discharging positive, where the file has both or the user names
    /// the modes. Returns whether it does.
    pub fn apply(&self, readings: &mut Readings, request: &Request) -> Result<bool, Diagnostic> {
        let name = &self.name;
        if let Key::Given(texts) = &self.key
            && self.charging.is_empty()
        {
            let message = format!("no reading has {} in {name}", quoted(&texts.join(",")));
            return Err(
                Diagnostic::error(message).help(Remedy::new("check the text after {}", [CHARGING]))
            );
        }
        let is_given = matches!(self.key, Key::Given(_));
        if self.charge_sum == 0.0 || (self.discharge_sum == 0.0 && !is_given) {
            return Ok(false);
        }

        let lacks_sign = (self.charge_sum > 0.0) == (self.discharge_sum >= 0.0);
        let is_reversed = self.discharge_sum < 0.0 && !request.invert;
        if !lacks_sign && !is_reversed {
            return Ok(true);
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
            for run in &self.charging {
                negate(&mut readings.points[run.clone()]);
            }
        }
        if is_reversed {
            negate(&mut readings.points);
        }
        let message = format!("{name} gives the sign: discharging draws, and charging is negative");
        let help = Remedy::new("to keep one mode, give {}", [WHERE.to("COLUMN=TEXT")]);
        readings.remarks.push(Diagnostic::note(message).help(help));
        Ok(true)
    }
}

pub fn negate(points: &mut [Point]) {
    for point in points {
        point.value = -point.value;
    }
}
