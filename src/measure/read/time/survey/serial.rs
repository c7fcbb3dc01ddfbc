//! Recognises a spreadsheet's day numbers, like `45658.0416667` for 01:00 on 1 January 2025.

use super::column::Survey;
use crate::language::Dimension;
use crate::measure::read::time::parts::Part;
use crate::measure::read::value::numbers::Numbers;
use crate::measure::table::cell::{Kind, Numeral};
use crate::measure::table::clock::{DAY, SERIAL_DAYS};

/// The seconds of which the times may all be multiples, from the coarsest.
const GRAINS: [f64; 3] = [60.0, 1.0, 1e-3];
/// Numbers with so many decimals or fewer may be anything.
const MAX_PLAIN_DECIMALS: usize = 3;
/// A spreadsheet keeps 15 digits, which leaves this many decimals.
const MAX_DECIMALS: usize = 10;
/// Fewer numbers may be whole minutes by chance.
const MIN_ROWS: usize = 4;

impl Survey<'_> {
    /// For numbers of the right size that are called dates, that count the days of a table with no
    /// other time, or whose decimals are whole minutes.
    pub fn serial_part(&self, column: usize) -> Option<Part> {
        let heading = self.layout.heading(column);
        let has_size_of_date = self
            .layout
            .cells(column)
            .take(1)
            .filter_map(Numeral::parse)
            .any(|first| {
                [first.with_point, first.with_comma]
                    .iter()
                    .flatten()
                    .any(|day| SERIAL_DAYS.contains(day))
            });
        if !has_size_of_date || heading.is_unrelated() || heading.is_elapsed() {
            return None;
        }
        let mut numbers = Numbers::new(self.layout, column, self.dialect, self.request.decimal);
        let rows = self.layout.data.iter().filter(|row| !row.is_comment());
        let mut days = Vec::new();
        for number in rows.filter_map(|row| numbers.read(row).ok().flatten()) {
            days.push(Some(number.count).filter(|day| SERIAL_DAYS.contains(day))?);
        }

        // The times were rounded to the last decimal that is shown.
        let decimals = days.iter().map(|day| count_decimals(*day)).max()?;
        let last_decimal = DAY / 10_f64.powi(decimals.max(MAX_PLAIN_DECIMALS + 1) as i32);
        let fits = |grain: &f64| {
            days.iter()
                .all(|day| ((day * DAY / grain).round() * grain - day * DAY).abs() <= last_decimal)
        };
        let grain = GRAINS.into_iter().find(fits).unwrap_or(GRAINS[2]);

        let runs_one_way = days.is_sorted() || days.iter().rev().is_sorted();
        let are_minutes =
            grain == GRAINS[0] && decimals > MAX_PLAIN_DECIMALS && days.len() >= MIN_ROWS;
        let names_period = heading.is_start() || heading.is_end() || heading.is_of_interval();

        let counts_days = days.len() >= MIN_ROWS
            && days
                .array_windows()
                .all(|[one, next]| (next - one).abs() == 1.0);
        let leads_table =
            column == 0 && heading.text.is_empty() && counts_days && self.request.step.is_none();

        let is_called_date = heading.is_date() || heading.seconds_per_count() == Some(DAY);
        let is_only_time = (names_period || leads_table) && self.has_no_other_time(column);
        (is_called_date || is_only_time || (are_minutes && runs_one_way))
            .then_some(Part::Serial(numbers, grain))
    }

    /// A meter's reading may be called `Start` too, but then its time stands elsewhere.
    fn has_no_other_time(&self, column: usize) -> bool {
        let is_called_time = |at: usize| {
            at != column && self.layout.heading(at).dimension() == Some(Dimension::TIME)
        };
        self.layout.of_kind(Kind::Time).next().is_none()
            && !self.layout.of_kind(Kind::Number).any(is_called_time)
    }

    /// A column of whole day numbers, for a time of day that stands apart.
    pub fn serial_dates(&self) -> Option<(usize, Part)> {
        let are_whole = |at: &usize| {
            self.layout
                .numbers(*at)
                .iter()
                .all(|day| day.fract() == 0.0)
        };
        let mut dates = self
            .layout
            .of_kind(Kind::Number)
            .filter(|at| self.layout.heading(*at).is_date())
            .filter(are_whole);
        dates.find_map(|column| Some((column, self.serial_part(column)?)))
    }
}

fn count_decimals(number: f64) -> usize {
    let text = format!("{number:.MAX_DECIMALS$}");
    let (_, decimals) = text.split_once('.').unwrap_or_default();
    decimals.trim_end_matches('0').len()
}
