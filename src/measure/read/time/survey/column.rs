//! What a column's heading and first cells say about the time.

use crate::diagnostic::{Diagnostic, Remedy};
use crate::language::Dimension;
use crate::measure::SECONDS_PER_HOUR;
use crate::measure::read::layout::Layout;
use crate::measure::read::request::Request;
use crate::measure::read::time::calendar::Calendar;
use crate::measure::read::time::parts::Part;
use crate::measure::read::value::numbers::Numbers;
use crate::measure::setting::TIME_UNIT;
use crate::measure::table::Dialect;
use crate::measure::table::cell::{Kind, Numeral};
use crate::measure::table::clock::{DAY, epoch_seconds_per_count};
use crate::measure::table::moment::{Moment, is_afternoon};

/// This many cells show how a column is written.
pub const SAMPLE_CELLS: usize = 9;

/// Each part of a time, with its column.
pub type Parts = Vec<(usize, Part)>;

pub struct Survey<'a> {
    pub layout: &'a Layout<'a>,
    pub dialect: &'a Dialect,
    pub request: &'a Request,
    pub calendar: Calendar,
}

impl<'a> Survey<'a> {
    pub fn new(layout: &'a Layout, dialect: &'a Dialect, request: &'a Request) -> Self {
        let calendar = Calendar::new(request.date_format.as_ref());
        Self {
            layout,
            dialect,
            request,
            calendar,
        }
    }

    /// Whether times like `12:30` have minutes and seconds. On a clock they do not.
    pub fn is_stopwatch(&self, column: usize) -> Result<bool, Diagnostic> {
        let heading = self.layout.heading(column);
        let text = heading.text.to_lowercase();
        if text.contains("h:m") || !self.layout.cells(column).all(is_two_numbers) {
            return Ok(false);
        }
        if text.contains("m:s") {
            return Ok(true);
        }
        if let Some(seconds) = self.stated_unit(column) {
            return Ok(seconds < SECONDS_PER_HOUR);
        }

        let passes_a_day = self.moments(column).any(|moment| moment.clock > Some(DAY));
        if heading.is_elapsed() || passes_a_day {
            let name = self.layout.name(column);
            let message = format!("the times in {name} may be hh:mm or mm:ss");
            return Err(Diagnostic::error(message).help(Remedy::new(
                "give {} or {}",
                [TIME_UNIT.to("h"), TIME_UNIT.to("min")],
            )));
        }
        Ok(false)
    }

    /// A written time, with the date, the time of day or the `AM` and `PM` that it lacks.
    pub fn written_parts(&self, main: usize) -> Parts {
        let layout = self.layout;
        let has_day = self.has_day(main);
        let completes = |other: &usize| {
            if has_day {
                self.is_date_only(main) && !self.has_day(*other)
            } else {
                self.is_date_only(*other)
            }
        };
        // A date goes with the nearest time of day, and of two with the one after it.
        let remoteness = |other: &usize| {
            let date_comes_last = (*other > main) != has_day;
            (other.abs_diff(main), date_comes_last)
        };

        let mut parts = vec![(main, Part::Written)];
        let partners = layout.of_kind(Kind::Time).filter(completes);
        if let Some(partner) = partners.min_by_key(remoteness) {
            parts.push((partner, Part::Written));
            parts.sort_by_key(|(column, _)| *column);
        } else if !has_day && !layout.heading(main).is_elapsed() {
            parts.splice(..0, self.serial_dates());
        }

        let is_meridiem = |at: &usize| layout.cells(*at).all(|cell| is_afternoon(cell).is_some());
        if let Some(column) = layout.of_kind(Kind::Text).find(is_meridiem) {
            parts.push((column, Part::Meridiem));
        }
        parts
    }

    /// What a column of plain numbers says about the time.
    pub fn numeric_part(&self, column: usize) -> Result<Part, Diagnostic> {
        let sample = || self.layout.cells(column).take(SAMPLE_CELLS);
        let stated = self.stated_unit(column);
        // A heading like `Day` names the dates, and not their unit.
        let may_be_dates =
            stated.is_none() || (stated == Some(DAY) && self.request.time_unit.is_none());
        if may_be_dates && sample().all(|cell| Moment::compact(cell).is_some()) {
            return Ok(Part::Compact);
        }
        if may_be_dates && let Some(serial) = self.serial_part(column) {
            return Ok(serial);
        }

        let unit = stated.or(epoch_seconds_per_count(self.first_number(column)));
        let cells_have_units = sample()
            .filter_map(Numeral::parse)
            .all(|numeral| !numeral.suffix.is_empty());

        if unit.is_some() || cells_have_units {
            Ok(self.count(column, unit))
        } else if self.request.step.is_some() {
            Ok(Part::Ignored)
        } else {
            let message = format!("the times in {} have no unit", self.layout.name(column));
            let help = Remedy::new(
                "give {}, like s or ms, or d for a spreadsheet's day numbers",
                [TIME_UNIT],
            );
            Err(Diagnostic::error(message).help(help))
        }
    }

    pub fn count(&self, column: usize, seconds_per_count: Option<f64>) -> Part {
        let numbers = Numbers::new(self.layout, column, self.dialect, self.request.decimal);
        Part::Count(numbers, seconds_per_count)
    }

    /// The seconds in one count, by the user or else by the heading.
    pub fn stated_unit(&self, column: usize) -> Option<f64> {
        let in_heading = self.layout.heading(column).seconds_per_count();
        self.request.time_unit.or(in_heading)
    }

    /// Whether a column of numbers is called a time, or else looks like Unix time or like dates.
    pub fn counts_time(&self, column: usize) -> bool {
        match self.layout.heading(column).dimension() {
            Some(dimension) => dimension == Dimension::TIME,
            None => {
                let is_unix_time = epoch_seconds_per_count(self.first_number(column)).is_some();
                (is_unix_time && self.layout.varies(column))
                    || self.holds_compact_times(column)
                    || self.serial_part(column).is_some()
            }
        }
    }

    /// Whether its numbers vary, and are all like `20240517` or `202405171015`.
    pub fn holds_compact_times(&self, column: usize) -> bool {
        self.layout
            .cells(column)
            .all(|cell| Moment::compact(cell).is_some())
            && self.layout.varies(column)
    }

    /// Whether it keeps rising, as a running time does and durations do not.
    pub fn counts_up(&self, column: usize) -> bool {
        let value = |cell: &str| match Moment::parse(cell) {
            Some(moment) => moment.clock,
            None => Numeral::parse(cell)?.with_point,
        };
        let values: Vec<f64> = self.layout.cells(column).filter_map(value).collect();

        // Durations may be all equal, or in order by chance where they are few.
        let starts_at_zero = values.first() == Some(&0.0);
        let rises_early = values.len() > SAMPLE_CELLS && values[0] < values[5];
        values.is_sorted() && (starts_at_zero || rises_early)
    }

    pub fn fits_pattern(&self, column: usize) -> bool {
        let mut sample = self.all_cells(column).take(SAMPLE_CELLS);
        sample.any(|cell| self.calendar.by_pattern(cell).is_some())
    }

    pub fn has_day(&self, column: usize) -> bool {
        let first = self.moments(column).next();
        first.is_some_and(|moment| moment.day.is_some())
    }

    pub fn is_date_only(&self, column: usize) -> bool {
        let is_midnight = |moment: Moment| moment.clock.unwrap_or(0.0) == 0.0;
        self.has_day(column) && self.moments(column).all(is_midnight)
    }

    fn first_number(&self, column: usize) -> f64 {
        let first = self.layout.cells(column).find_map(Numeral::parse);
        first.and_then(|numeral| numeral.any_value()).unwrap_or(0.0)
    }

    fn moments(&self, column: usize) -> impl Iterator<Item = Moment> {
        self.layout.cells(column).filter_map(Moment::parse)
    }

    /// Also those that are not of the column's kind.
    pub fn all_cells(&self, column: usize) -> impl Iterator<Item = &str> {
        self.layout.data.iter().map(move |row| row.cell(column))
    }
}

/// Like `12:30`, and nothing else.
fn is_two_numbers(cell: &str) -> bool {
    let are_digits = |text: &str| text.bytes().all(|byte| byte.is_ascii_digit());
    cell.split_once(':')
        .is_some_and(|(left, right)| are_digits(left) && are_digits(right))
}
