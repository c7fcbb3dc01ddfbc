//! Finds the columns that hold the time, from a table's first rows.

use super::calendar::Calendar;
use super::layout::Layout;
use super::numbers::Numbers;
use super::request::Request;
use super::times::{Part, Times};
use super::yearless::{self, Yearless, month_number};
use crate::diagnostic::Diagnostic;
use crate::language::Dimension;
use crate::measure::SECONDS_PER_HOUR;
use crate::measure::table::Dialect;
use crate::measure::table::cell::{Kind, Numeral};
use crate::measure::table::clock::{DAY, Order, epoch_seconds_per_count};
use crate::measure::table::moment::{Moment, is_afternoon};
use crate::measure::wording::quoted;

/// This many cells show how a column is written.
const SAMPLE_CELLS: usize = 9;
/// A spreadsheet's day numbers for the years 1954 to 2119.
const SERIAL_DAYS: std::ops::Range<f64> = 20_000.0..80_000.0;
/// The headings of a time of day that is spread over columns, with the seconds in each count.
const CLOCK_FIELDS: [(&str, f64); 3] = [
    (HOUR, SECONDS_PER_HOUR),
    ("minute minuut minuto mn", 60.0),
    ("second sekunde seconde segundo", 1.0),
];
const HOUR: &str = "hour hh";
const DAY_OF_MONTH: &str = "day dy dd tag dag jour día dia giorno";
const MONTH: &str = "month mo mon mm monat maand mois mes mese";
const YEAR: &str = "year yr yyyy jahr jaar année annee año anno";
/// Two clocks tick alike while their steps differ by less than this share.
const TICK_TOLERANCE: f64 = 0.1;

/// Each part of a time, with its column.
type Parts = Vec<(usize, Part)>;

/// `None` where the table has no times.
pub fn find_times(
    layout: &Layout,
    dialect: &Dialect,
    request: &Request,
) -> Result<Option<Times>, Diagnostic> {
    let survey = Survey {
        layout,
        dialect,
        request,
        calendar: Calendar::new(request.date_format.as_ref()),
    };
    if let Some(name) = &request.time_column {
        return survey.times(layout.named("--time-column", name)?).map(Some);
    }
    let Some(main) = survey.main_column() else {
        return Ok(None);
    };
    let main = survey.total_clock(main).unwrap_or(main);
    survey.times(main).map(Some)
}

struct Survey<'a> {
    layout: &'a Layout<'a>,
    dialect: &'a Dialect,
    request: &'a Request,
    calendar: Calendar,
}

impl Survey<'_> {
    fn times(&self, main: usize) -> Result<Times, Diagnostic> {
        let layout = self.layout;
        let parts = self.parts(main)?;
        let is_lone = parts.len() == 1;
        let gives_durations =
            layout.heading(main).is_duration() && is_lone && !self.counts_up(main);
        let mut times = Times {
            parts,
            name: String::new(),
            calendar: Calendar::new(self.request.date_format.as_ref()),
            yearless: Yearless::default(),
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
        let day = self.month_field().and(self.field_named(DAY_OF_MONTH));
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
                let help = "describe it with --date-format, like '%d.%m.%Y %Hh%M'";
                Err(Diagnostic::error(message).help(help))
            }
        }
    }

    /// A date and a time of day in two columns, of which one at least is digits only, like
    /// `20240131` or `1015`, if `main` is one of them.
    fn compact_parts(&self, main: usize) -> Option<Parts> {
        let layout = self.layout;
        let is_compact = |cell: &str| cell.len() == 8 && Moment::compact(cell).is_some();
        let compact_date = layout
            .of_kind(Kind::Number)
            .find(|column| self.counts_time(*column) && layout.cells(*column).all(is_compact));
        let mut written = layout.of_kind(Kind::Time);
        let written_clock = written.find(|column| !self.has_day(*column));
        let mut numbers = layout.of_kind(Kind::Number);
        let compact_clock = numbers.find_map(|at| Some((at, self.compact_clock(at)?)));

        let mut parts = match compact_date {
            Some(date) => vec![(date, Part::Compact)],
            None if compact_clock.is_none() || written_clock.is_some() => return None,
            None => {
                let mut written = layout.of_kind(Kind::Time);
                vec![(written.find(|at| self.is_date_only(*at))?, Part::Written)]
            }
        };
        match (written_clock, compact_clock) {
            (Some(clock), _) if !layout.heading(clock).is_elapsed() => {
                parts.extend(self.written_parts(clock));
            }
            (_, Some(clock)) => parts.push(clock),
            _ => parts.extend(self.clock_fields()),
        }

        let has_main = parts.iter().any(|(column, _)| *column == main);
        (parts.len() > 1 && has_main).then_some(parts)
    }

    /// For a column of times of day like `1015` or `101500`.
    fn compact_clock(&self, column: usize) -> Option<Part> {
        let heading = self.layout.heading(column);
        let has_no_unit = self.stated_unit(column).is_none() && !heading.is_elapsed();
        if !(heading.is_hour_of_day() || (self.counts_time(column) && has_no_unit)) {
            return None;
        }

        let digits = match self.layout.cells(column).map(str::len).max()? {
            3..=4 => "hhmm".len(),
            5..=6 => "hhmmss".len(),
            _ => return None,
        };
        let mut cells = self.layout.cells(column);
        let are_clocks = cells.all(|cell| Moment::compact_clock(cell, digits).is_some());
        are_clocks.then_some(Part::CompactClock(digits))
    }

    /// A column of dates like `1/31` or `31 Jan 10:00`, in a table that has no whole dates.
    fn dates_without_year(&self) -> Option<usize> {
        let layout = self.layout;
        if layout
            .of_kind(Kind::Time)
            .any(|column| self.has_day(column))
        {
            return None;
        }
        (0..layout.columns.len()).find(|&column| {
            let heading = layout.heading(column);
            // `10.05` is a date only under that name.
            let is_named_so = match layout.columns[column].kind {
                Kind::Text => heading.dimension() == Some(Dimension::TIME) || heading.is_date(),
                Kind::Number => heading.is_date(),
                Kind::Time | Kind::Missing => false,
            };
            let mut sample = layout.cells(column).take(SAMPLE_CELLS);
            is_named_so && sample.all(|cell| yearless::moment(cell).is_some())
        })
    }

    fn parts_without_year(&self, dates: usize) -> Result<Parts, Diagnostic> {
        let moments: Vec<Moment> = self
            .layout
            .cells(dates)
            .filter_map(yearless::moment)
            .collect();
        let days: Vec<_> = moments.iter().filter_map(|moment| moment.day).collect();
        let clock = self.layout.of_kind(Kind::Time).next();

        let Some(order) = self
            .calendar
            .order()
            .or_else(|| yearless::infer_order(&days))
        else {
            let name = self.layout.name(dates);
            let message = format!("in {name}, either the day or the month may come first");
            let help = "give --date-format dmy or --date-format mdy";
            return Err(Diagnostic::error(message).help(help));
        };
        // Without its year, `ymd` has the month first.
        let order = if order == Order::Ymd {
            Order::Mdy
        } else {
            order
        };

        let mut parts = vec![(dates, Part::WithoutYear(order))];
        if moments.iter().all(|moment| moment.clock.is_none()) {
            match clock {
                Some(clock) => parts.extend(self.written_parts(clock)),
                None => parts.extend(self.clock_fields()),
            }
        }
        Ok(parts)
    }

    /// The hour, the minute and the second, as far as they have columns.
    fn clock_fields(&self) -> Parts {
        let field = |&(names, seconds): &(&str, f64)| {
            let column = self.field_named(names)?;
            Some((column, self.count(column, Some(seconds))))
        };
        CLOCK_FIELDS.iter().filter_map(field).collect()
    }

    /// A time spread over columns like `Date, Hour` or `Year, Month, Day, Hour, Minute`, if `main`
    /// is one of them.
    fn spread_fields(&self, main: usize) -> Option<Parts> {
        let mut parts = self.date_fields();
        let has_month = matches!(parts[..], [_, _, _] | [(_, Part::DayOfMonth(_))]);

        let mut written = self.layout.of_kind(Kind::Time);
        match written.find(|column| !self.has_day(*column)) {
            Some(clock) if has_month => parts.push((clock, Part::Written)),
            Some(_) => return None,
            None => parts.extend(self.clock_fields()),
        }

        let has_main = parts.iter().any(|(column, _)| *column == main);
        ((parts.len() > 1 || has_month) && has_main).then_some(parts)
    }

    /// A year, a month and a day; or else a written date; or else a month and a day; or else a
    /// count of days.
    fn date_fields(&self) -> Parts {
        let year = self.field_named(YEAR);
        let month = self.month_field();
        let day = self.field_named(DAY_OF_MONTH);
        if let (Some(year), Some(month), Some(day)) = (year, month, day) {
            return vec![
                (year, Part::DateField(0)),
                (month, Part::DateField(1)),
                (day, Part::DateField(2)),
            ];
        }

        let mut written = self.layout.of_kind(Kind::Time);
        if let Some(date) = written.find(|column| self.is_date_only(*column)) {
            vec![(date, Part::Written)]
        } else if let (Some(month), Some(day)) = (month, day)
            && self
                .layout
                .numbers(day)
                .iter()
                .all(|day| (1.0..=31.0).contains(day))
        {
            vec![(day, Part::DayOfMonth(month))]
        } else if let Some(day) = day {
            vec![(day, self.count(day, Some(DAY)))]
        } else {
            Vec::new()
        }
    }

    /// A column of months, by their numbers or their names.
    fn month_field(&self) -> Option<usize> {
        let layout = self.layout;
        let is_month = |cell| month_number(cell).is_some_and(|month| (1..=12).contains(&month));
        (0..layout.columns.len()).find(|&column| {
            layout.heading(column).is_field(MONTH)
                && layout.cells(column).next().is_some_and(is_month)
        })
    }

    /// The column of numbers whose heading is one of `names`.
    fn field_named(&self, names: &str) -> Option<usize> {
        self.layout.of_kind(Kind::Number).find(|column| {
            let heading = self.layout.heading(*column);
            heading.is_field(names) || (names == HOUR && heading.is_hour_of_day())
        })
    }

    /// Whether times like `12:30` have minutes and seconds. On a clock they do not.
    fn is_stopwatch(&self, column: usize) -> Result<bool, Diagnostic> {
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
            return Err(Diagnostic::error(message).help("give --time-unit h or --time-unit min"));
        }
        Ok(false)
    }

    /// A written time, with the date, the time of day or the `AM` and `PM` that it lacks.
    fn written_parts(&self, main: usize) -> Parts {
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
        }

        let is_meridiem = |at: &usize| layout.cells(*at).all(|cell| is_afternoon(cell).is_some());
        if let Some(column) = layout.of_kind(Kind::Text).find(is_meridiem) {
            parts.push((column, Part::Meridiem));
        }
        parts
    }

    /// What a column of plain numbers says about the time.
    fn numeric_part(&self, column: usize) -> Result<Part, Diagnostic> {
        let sample = || self.layout.cells(column).take(SAMPLE_CELLS);
        let stated = self.stated_unit(column);
        if stated.is_none() && sample().all(|cell| Moment::compact(cell).is_some()) {
            return Ok(Part::Compact);
        }

        let first = self.first_number(column);
        let is_serial = self.layout.heading(column).is_date() && SERIAL_DAYS.contains(&first);
        let unit = stated
            .or(epoch_seconds_per_count(first))
            .or(is_serial.then_some(DAY));
        let cells_have_units = sample()
            .filter_map(Numeral::parse)
            .all(|numeral| !numeral.suffix.is_empty());

        if unit.is_some() || cells_have_units {
            Ok(self.count(column, unit))
        } else if self.request.step.is_some() {
            Ok(Part::Ignored)
        } else {
            let message = format!("the times in {} have no unit", self.layout.name(column));
            let help = "give --time-unit, like s or ms, or d for a spreadsheet's day numbers";
            Err(Diagnostic::error(message).help(help))
        }
    }

    fn count(&self, column: usize, seconds_per_count: Option<f64>) -> Part {
        let numbers = Numbers::new(self.layout, column, self.dialect, self.request.decimal);
        Part::Count(numbers, seconds_per_count)
    }

    /// The seconds in one count, by the user or else by the heading.
    fn stated_unit(&self, column: usize) -> Option<f64> {
        let in_heading = self.layout.heading(column).seconds_per_count();
        self.request.time_unit.or(in_heading)
    }

    /// Whether a column of numbers is called a time, or else looks like Unix time.
    fn counts_time(&self, column: usize) -> bool {
        match self.layout.heading(column).dimension() {
            Some(dimension) => dimension == Dimension::TIME,
            None => {
                epoch_seconds_per_count(self.first_number(column)).is_some()
                    && self.layout.varies(column)
            }
        }
    }

    /// Whether it keeps rising, as a running time does and durations do not.
    fn counts_up(&self, column: usize) -> bool {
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

    fn fits_pattern(&self, column: usize) -> bool {
        let mut sample = self.all_cells(column).take(SAMPLE_CELLS);
        sample.any(|cell| self.calendar.by_pattern(cell).is_some())
    }

    fn has_day(&self, column: usize) -> bool {
        let first = self.moments(column).next();
        first.is_some_and(|moment| moment.day.is_some())
    }

    fn is_date_only(&self, column: usize) -> bool {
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
    fn all_cells(&self, column: usize) -> impl Iterator<Item = &str> {
        self.layout.data.iter().map(move |row| row.cell(column))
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

/// Like `12:30`, and nothing else.
fn is_two_numbers(cell: &str) -> bool {
    let are_digits = |text: &str| text.bytes().all(|byte| byte.is_ascii_digit());
    cell.split_once(':')
        .is_some_and(|(left, right)| are_digits(left) && are_digits(right))
}
