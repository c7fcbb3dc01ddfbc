//! Joins the columns of a time that is spread over several, or that has no year.

use super::column::{Parts, SAMPLE_CELLS, Survey};
use crate::diagnostic::{Diagnostic, Remedy};
use crate::language::Dimension;
use crate::measure::SECONDS_PER_HOUR;
use crate::measure::read::time::parts::{Part, start_of_hour_range};
use crate::measure::read::time::yearless::{self, month_number};
use crate::measure::setting::DATE_FORMAT;
use crate::measure::table::cell::Kind;
use crate::measure::table::clock::{DAY, Order};
use crate::measure::table::moment::Moment;
use crate::measure::vocabulary::times;

/// The headings of a time of day that is spread over columns, with the seconds in each count.
const CLOCK_FIELDS: [(&str, f64); 3] = [
    (times::HOUR, SECONDS_PER_HOUR),
    (times::MINUTE, 60.0),
    (times::SECOND, 1.0),
];
const PERIODS_PER_DAY: [f64; 4] = [24.0, 48.0, 96.0, 288.0];

impl Survey<'_> {
    /// A date and a time of day in two columns, of which one at least is digits only, like
    /// `20240131` or `1015`, if `main` is one of them.
    pub fn compact_parts(&self, main: usize) -> Option<Parts> {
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
    pub fn dates_without_year(&self) -> Option<usize> {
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
                Kind::Text => {
                    let has_clock = layout.cells(column).take(1).any(|cell| cell.contains(':'));
                    has_clock
                        || heading.dimension() == Some(Dimension::TIME)
                        || heading.is_date()
                        || heading.is_field(times::DAY_OF_MONTH)
                }
                Kind::Number => heading.is_date(),
                Kind::Time | Kind::Missing => false,
            };
            // A short table's footer, like `Total`, is among the first cells.
            let cells = layout.cells(column).take(SAMPLE_CELLS);
            let sample: Vec<&str> = cells
                .filter(|cell| cell.contains(char::is_numeric))
                .collect();
            let is_date = |cell: &&str| Moment::without_year(cell).is_some();
            is_named_so && !sample.is_empty() && sample.iter().all(is_date)
        })
    }

    pub fn parts_without_year(&self, dates: usize) -> Result<Parts, Diagnostic> {
        let moments: Vec<Moment> = self
            .layout
            .cells(dates)
            .filter_map(Moment::without_year)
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
            let help = Remedy::new(
                "give {} or {}",
                [DATE_FORMAT.to("dmy"), DATE_FORMAT.to("mdy")],
            );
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
        let fields: Parts = CLOCK_FIELDS.iter().filter_map(field).collect();
        if fields.is_empty() {
            let mut columns = 0..self.layout.columns.len();
            Vec::from_iter(columns.find_map(|at| Some((at, self.interval_of_day(at)?))))
        } else {
            fields
        }
    }

    /// For a column of hours like `07-08`, or of settlement periods like `1` to `48`.
    fn interval_of_day(&self, column: usize) -> Option<Part> {
        let layout = self.layout;
        let heading = layout.heading(column);
        let is_range = |cell| start_of_hour_range(cell).is_some();
        match layout.columns[column].kind {
            Kind::Text if layout.varies(column) && layout.cells(column).all(is_range) => {
                Some(Part::HourRange)
            }
            Kind::Number if heading.is_of_interval() && heading.unit.is_none() => {
                // The count of a day's periods is the number after which they start over.
                let numbers = layout.numbers(column);
                let pairs = || numbers.array_windows();
                let counts_on = pairs().all(|[one, next]| *next == one + 1.0 || *next == 1.0);
                let mut lasts = pairs()
                    .filter(|[_, next]| *next == 1.0)
                    .map(|[last, _]| last);
                let count = lasts.find(|last| PERIODS_PER_DAY.contains(last))?;
                counts_on.then_some(Part::Period(DAY / count))
            }
            _ => None,
        }
    }

    /// A time spread over columns like `Date, Hour` or `Year, Month, Day, Hour, Minute`, if `main`
    /// is one of them.
    pub fn spread_fields(&self, main: usize) -> Option<Parts> {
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

    /// A year, a month and a day; or else a written or a numbered date; or else a month and a
    /// day; or else a count of days.
    fn date_fields(&self) -> Parts {
        let year = self.field_named(times::YEAR);
        let month = self.month_field();
        let day = self.field_named(times::DAY_OF_MONTH);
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
        } else if let Some(dates) = self.serial_dates() {
            vec![dates]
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

    /// A column of days that has one of months to go with it.
    pub fn day_beside_month(&self) -> Option<usize> {
        self.month_field()
            .and(self.field_named(times::DAY_OF_MONTH))
    }

    /// A column of months, by their numbers or their names.
    fn month_field(&self) -> Option<usize> {
        let layout = self.layout;
        let is_month = |cell| month_number(cell).is_some_and(|month| (1..=12).contains(&month));
        (0..layout.columns.len()).find(|&column| {
            layout.heading(column).is_field(times::MONTH)
                && layout.cells(column).next().is_some_and(is_month)
        })
    }

    /// The column of numbers whose heading is one of `names`.
    fn field_named(&self, names: &str) -> Option<usize> {
        self.layout.of_kind(Kind::Number).find(|column| {
            let heading = self.layout.heading(*column);
            heading.is_field(names) || (names == times::HOUR && heading.is_hour_of_day())
        })
    }
}
