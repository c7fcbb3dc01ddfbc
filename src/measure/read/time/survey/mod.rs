//! Finds the columns that hold the time, from a table's first rows.
//!
//! `column` says what one column holds, `serial` whether that is a spreadsheet's day numbers, and
//! `spread` joins the columns of a time that has several. This file chooses among the candidates.

mod column;
mod serial;
mod spread;

use self::column::{Parts, Survey};
use super::calendar::{Calendar, DateFormat};
use super::offsets::Zones;
use super::parts::{Part, Times};
use super::yearless::Yearless;
use crate::diagnostic::{Diagnostic, Remedy};
use crate::measure::read::layout::Layout;
use crate::measure::read::request::Request;
use crate::measure::setting::{DATE_FORMAT, TIME_COLUMN};
use crate::measure::table::Dialect;
use crate::measure::table::cell::{Kind, Numeral};
use crate::measure::wording::quoted;

/// Two clocks tick alike while their steps differ by less than this share.
const TICK_TOLERANCE: f64 = 0.1;
/// Fewer steps may be alike by chance.
const MIN_TICKS: usize = 3;
/// The seconds in the units that a clock may count, from nanoseconds to days.
const CLOCK_UNITS: [f64; 7] = [1e-9, 1e-6, 1e-3, 1.0, 60.0, 3600.0, 86_400.0];

/// `None` where the table has no times.
pub fn find_times(
    layout: &Layout,
    dialect: &Dialect,
    request: &Request,
) -> Result<Option<Times>, Diagnostic> {
    let survey = Survey::new(layout, dialect, request);
    let main = survey.chosen_column()?;
    main.map(|main| survey.times(main)).transpose()
}

/// The columns of plain numbers that give the time once more: they tick as it does, in some unit.
pub fn other_clocks(layout: &Layout, dialect: &Dialect, request: &Request) -> Vec<usize> {
    let survey = Survey::new(layout, dialect, request);
    let mut columns: Vec<usize> = layout
        .of_kind(Kind::Number)
        .filter(|at| layout.heading(*at).dimension().is_none())
        .collect();
    let main = survey.chosen_column().ok().flatten();
    let Some(ticks) = main
        .filter(|_| columns.len() > 1)
        .and_then(|main| survey.ticks(main))
    else {
        return Vec::new();
    };

    columns.retain(|&column| {
        let number = |cell| {
            Numeral::parse(cell)
                .and_then(|it| it.any_value())
                .unwrap_or(f64::NAN)
        };
        let numbers: Vec<f64> = survey.all_cells(column).map(number).collect();
        let ticks_in = |unit: &f64| {
            numbers
                .array_windows()
                .map(|[before, after]| (after - before) * unit)
                .collect::<Vec<_>>()
        };
        // The rows may run either way in time.
        let forward = |ticks: Vec<f64>| ticks.into_iter().map(f64::abs).collect::<Vec<_>>();
        let is_monotonic = numbers.is_sorted() || numbers.iter().rev().is_sorted();
        let is_counted = is_monotonic
            && numbers.len() > MIN_TICKS
            && CLOCK_UNITS
                .iter()
                .any(|unit| tick_alike(&forward(ticks.clone()), &forward(ticks_in(unit))));
        is_counted || survey.holds_compact_times(column)
    });
    columns
}

impl Survey<'_> {
    /// The main column of the time, by the user or else by the table.
    fn chosen_column(&self) -> Result<Option<usize>, Diagnostic> {
        if let Some(name) = &self.request.time_column {
            return self.layout.named(TIME_COLUMN, name).map(Some);
        }
        Ok(self
            .main_column()
            .map(|main| self.total_clock(main).unwrap_or(main)))
    }

    fn times(&self, main: usize) -> Result<Times, Diagnostic> {
        let layout = self.layout;
        let parts = self.parts(main)?;
        let is_lone = parts.len() == 1;
        let heading = layout.heading(main);
        let in_heading = DateFormat::in_heading(&heading.text);
        let gives_durations = heading.is_duration() && is_lone && !self.counts_up(main);
        let mut times = Times {
            parts,
            name: String::new(),
            calendar: Calendar::new(self.request.date_format.as_ref().or(in_heading.as_ref())),
            is_called_elapsed: heading.is_elapsed() || heading.is_total() || heading.is_of_step(),
            has_time_of_day: false,
            yearless: Yearless::default(),
            zones: Zones::default(),
            end: gives_durations.then_some(0.0),
        };

        let names: Vec<String> = times.columns().iter().map(|at| layout.name(*at)).collect();
        times.name = names.join(" and ");
        Ok(times)
    }

    /// The clock of a whole test, where `main` is one that starts over at each step.
    fn total_clock(&self, main: usize) -> Option<usize> {
        let mut others = self.candidates();
        others.retain(|column| *column != main);
        if others.is_empty() || self.has_day(main) {
            return None;
        }

        let falls = |ticks: &[f64]| ticks.iter().filter(|tick| **tick < 0.0).count();
        let ticks = self.ticks(main)?;
        others.into_iter().find(|&other| {
            let Some(other_ticks) = self.ticks(other) else {
                return false;
            };
            // The first step may outlast the rows seen so far, so the headings count too.
            let heading = self.layout.heading(other);
            let is_named_so = self.layout.heading(main).is_of_step() || heading.is_total();
            let is_steadier = falls(&other_ticks) < falls(&ticks)
                || (is_named_so && !heading.is_of_step() && falls(&other_ticks) == 0);
            is_steadier && tick_alike(&ticks, &other_ticks)
        })
    }

    /// The seconds from each of the first rows to the next by this column, and NaN for no time.
    fn ticks(&self, column: usize) -> Option<Vec<f64>> {
        let mut times = self.times(column).ok()?;
        let rows = self.layout.data.iter().enumerate();
        let seconds: Vec<f64> = rows
            .map(|(index, row)| times.read(row, index).unwrap_or(f64::NAN))
            .collect();
        let ticks = seconds
            .array_windows()
            .map(|[before, after]| after - before);
        Some(ticks.collect())
    }

    /// The columns that may hold times, with written times before counted ones.
    fn candidates(&self) -> Vec<usize> {
        let layout = self.layout;
        let written = layout.of_kind(Kind::Time);
        let counted = layout
            .of_kind(Kind::Number)
            .filter(|at| self.counts_time(*at));
        let day = self.day_beside_month();
        let dates = self.dates_without_year();
        dates
            .into_iter()
            .chain(written)
            .chain(counted)
            .chain(day)
            .collect()
    }

    /// The first candidate that varies.
    fn main_column(&self) -> Option<usize> {
        let layout = self.layout;
        let candidates = self.candidates();
        let varying = candidates.iter().find(|column| layout.varies(**column));
        let found = varying.or(candidates.first()).copied();
        found.or_else(|| (0..layout.columns.len()).find(|column| self.fits_pattern(*column)))
    }

    /// The `main` column, and those that complete it.
    fn parts(&self, main: usize) -> Result<Parts, Diagnostic> {
        if let Some(dates) = self.dates_without_year() {
            let parts = self.parts_without_year(dates)?;
            if parts.iter().any(|(column, _)| *column == main) {
                return Ok(parts);
            }
        }
        if let Some(parts) = self.compact_parts(main) {
            return Ok(parts);
        }
        if let Some(fields) = self.spread_fields(main) {
            return Ok(fields);
        }

        match self.layout.columns[main].kind {
            Kind::Time if self.is_stopwatch(main)? => Ok(vec![(main, Part::Stopwatch)]),
            Kind::Time => Ok(self.written_parts(main)),
            _ if self.fits_pattern(main) => Ok(vec![(main, Part::Written)]),
            Kind::Number => Ok(vec![(main, self.numeric_part(main)?)]),
            Kind::Text | Kind::Missing => {
                let example = self.all_cells(main).find(|cell| !cell.is_empty());
                let example = quoted(example.unwrap_or(""));
                let message = format!("{example} in {} is not a time", self.layout.name(main));
                let help = Remedy::new("describe it with {}, like '%d.%m.%Y %Hh%M'", [DATE_FORMAT]);
                Err(Diagnostic::error(message).help(help))
            }
        }
    }
}

/// Whether two clocks agree in most of the rows in which the first moves on.
fn tick_alike(ticks: &[f64], other_ticks: &[f64]) -> bool {
    let pairs = ticks.iter().zip(other_ticks);
    let moving = pairs.filter(|(tick, _)| **tick > 0.0);
    let alike = moving
        .clone()
        .filter(|(tick, other)| (*other / *tick - 1.0).abs() < TICK_TOLERANCE);
    2 * alike.count() > moving.count()
}
