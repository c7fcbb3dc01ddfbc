//! A column that says whether a battery charges or discharges, and so gives the readings' sign.

use std::ops::Range;

use super::layout::Layout;
use super::readings::{Point, Readings};
use super::request::Request;
use super::words::{is_listed, parts};
use crate::diagnostic::Diagnostic;
use crate::measure::table::Row;
use crate::measure::table::cell::Kind;

const CHARGING: &str = "charge charging chg cha chrg ch laden ladung lädt opladen carga cargando \
                        carica ccc";
const DISCHARGING: &str = "discharge discharging dchg dch dis disch dischg dsg dsch dchrg entladen \
                           entladung entlädt ontladen décharge decharge descarga descargando \
                           scarica ccd";
const RESTING: &str = "rest idle pause pau ocv wait ruhe repos reposo";
/// What cyclers write for charge, discharge, rest, other, pause, start and end.
const LETTERS: &str = "c d r o p s e";

#[derive(Clone, Copy, PartialEq, Eq)]
enum Flow {
    Charge,
    Discharge,
    Neither,
}

impl Flow {
    fn of(cell: &str) -> Self {
        if cell.eq_ignore_ascii_case("d") || has_word(cell, DISCHARGING) {
            Self::Discharge
        } else if cell.eq_ignore_ascii_case("c") || has_word(cell, CHARGING) {
            Self::Charge
        } else {
            Self::Neither
        }
    }
}

/// `DChg` and `DisCharge` are each one word, and `CcDischarge` is two.
fn has_word(cell: &str, list: &str) -> bool {
    let lower = cell.to_lowercase();
    let is_in_list = |word: &str| is_listed(&word.to_lowercase(), list);
    let mut words = lower.split(|c: char| !c.is_alphabetic());
    words.any(is_in_list) || parts(cell).iter().any(|word| is_in_list(word))
}

/// The first column of modes, if there is one.
pub fn find_column(layout: &Layout) -> Option<usize> {
    layout.of_kind(Kind::Text).find(|&column| {
        let mut cells: Vec<&str> = layout.cells(column).collect();
        cells.dedup();
        let is_letter = |cell: &&str| is_listed(&cell.to_lowercase(), LETTERS);
        let has = |flow| cells.iter().any(|cell| Flow::of(cell) == flow);

        // Among other letters, `C` and `D` are phases or grades.
        if cells.iter().any(|cell| cell.len() == 1 && !is_letter(cell)) {
            return false;
        }
        // The first rows of a long test may all be of one mode.
        let is_known = |cell: &&str| {
            is_letter(cell) || Flow::of(cell) != Flow::Neither || has_word(cell, RESTING)
        };
        let is_called_mode = layout.heading(column).is_mode();
        (has(Flow::Charge) && has(Flow::Discharge))
            || (is_called_mode && cells.iter().any(is_known))
    })
}

pub struct Modes {
    pub column: usize,
    name: String,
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
    /// `None` also where the `readings` column is not the battery's own flow.
    pub fn find(layout: &Layout, readings: usize) -> Option<Self> {
        let heading = layout.heading(readings);
        if heading.is_consumption() || heading.is_production() {
            return None;
        }

        let column = find_column(layout)?;
        Some(Self {
            column,
            name: layout.name(column),
            cell: String::new(),
            flow: Flow::Neither,
            charging: Vec::new(),
            charge_sum: 0.0,
            discharge_sum: 0.0,
        })
    }

    /// Notes the mode of reading number `index`.
    pub fn add(&mut self, row: &Row, index: usize, value: f64) {
        let cell = row.cell(self.column);
        if cell != self.cell {
            cell.clone_into(&mut self.cell);
            self.flow = Flow::of(cell);
        }

        match self.flow {
            _ if value.is_nan() => {}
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
    pub fn apply(self, readings: &mut Readings, request: &Request) -> Result<(), Diagnostic> {
        let name = &self.name;
        if self.charge_sum == 0.0 {
            return Ok(());
        }
        // A charger's log has only charging, and that is its load.
        if self.discharge_sum == 0.0 {
            if self.charge_sum > 0.0 && !request.invert && !request.wants_current {
                let message = format!("{name} says that the battery charges, which counts as draw");
                let help = "if this is the battery that is modelled, give --invert";
                readings
                    .remarks
                    .push(Diagnostic::warning(message).help(help));
            }
            return Ok(());
        }

        let lacks_sign = (self.charge_sum > 0.0) == (self.discharge_sum > 0.0);
        let is_reversed = self.discharge_sum < 0.0 && !request.invert;
        if !lacks_sign && !is_reversed {
            return Ok(());
        }
        if readings.dimension.time == 1 && request.is_counter != Some(false) {
            let message = format!("the energies mix charging and discharging, as {name} shows");
            let help = "give --per-interval if each is that of its own row; or choose a current \
                        or a power with --column, or one mode with --where COLUMN=TEXT";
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
        let help = "to keep one mode, give --where COLUMN=TEXT";
        readings.remarks.push(Diagnostic::note(message).help(help));
        Ok(())
    }
}

fn negate(points: &mut [Point]) {
    for point in points {
        point.value = -point.value;
    }
}
