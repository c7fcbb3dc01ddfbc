//! Reads a row's time, which may be spread over several columns, as seconds.

use super::calendar::Calendar;
use super::offsets::{Offset, Zones};
use super::written::Clock;
use super::yearless::{self, Yearless, month_number, whole_number};
use crate::diagnostic::{Diagnostic, Remedy};
use crate::language::Dimension;
use crate::measure::SECONDS_PER_HOUR;
use crate::measure::read::point::Point;
use crate::measure::read::value::numbers::{Number, Numbers};
use crate::measure::setting::DATE_FORMAT;
use crate::measure::table::Row;
use crate::measure::table::cell::{Kind, is_missing};
use crate::measure::table::clock::{DAY, Day, Order, SERIAL_OF_1970, epoch_seconds_per_count};
use crate::measure::table::moment::{Moment, is_afternoon};
use crate::measure::wording::{RowFault, quoted};

const HALF_DAY: f64 = DAY / 2.0;

/// The time is the sum of its parts.
pub struct Times {
    /// Each with its column. Not empty.
    pub parts: Vec<(usize, Part)>,
    /// The columns, as a message names them.
    pub name: String,
    pub calendar: Calendar,
    pub yearless: Yearless,
    pub zones: Zones,
    /// Where the column gives durations, the sum of those so far.
    pub end: Option<f64>,
    /// The heading says that the times are no times of day.
    pub is_called_elapsed: bool,
    /// Some row has had a time of day.
    pub has_time_of_day: bool,
}

/// What one column says about the time.
pub enum Part {
    /// A date, a time of day, or both.
    Written,
    /// The same as digits only.
    Compact,
    /// A time of day as `hhmm` or `hhmmss`, by that many digits. Leading zeros may be missing.
    CompactClock(usize),
    /// An hour of the day, like `07-08`.
    HourRange,
    /// The number of one of the day's intervals, from 1, with the seconds that each lasts.
    Period(f64),
    /// Like `12:30`, but in minutes and seconds.
    Stopwatch,
    /// A number, with the seconds in one count unless each cell has a unit.
    Count(Numbers, Option<f64>),
    /// A spreadsheet's day number, with the seconds to which it is exact.
    Serial(Numbers, f64),
    /// `AM` or `PM`, which comes last.
    Meridiem,
    /// The year, month or day, by its place in that order.
    DateField(usize),
    /// The day of a date without a year, with the column of its month.
    DayOfMonth(usize),
    /// A month and a day in one cell, in this order, and perhaps a time of day.
    WithoutYear(Order),
    /// Numbers without a unit, where `--step` gives the time.
    Ignored,
}

/// What the parts of one row add up to.
#[derive(Default)]
struct Sum {
    /// The date, and the column to blame if it does not exist.
    day: Option<(Day, usize)>,
    /// The start of a day that has no year, or that is a number.
    midnight: Option<f64>,
    seconds: f64,
    /// The seconds are a time of day, which starts over at midnight.
    is_clock: bool,
    /// The offset from UTC that has been taken from the seconds.
    offset: Option<f64>,
}

impl Times {
    pub fn columns(&self) -> Vec<usize> {
        let mut columns = Vec::new();
        for (column, part) in &self.parts {
            if let Part::DayOfMonth(month) = part {
                columns.push(*month);
            }
            columns.push(*column);
        }
        columns
    }

    /// Whether a part names a whole interval, and no instant.
    pub fn name_intervals(&self) -> bool {
        let is_interval =
            |(_, part): &(usize, Part)| matches!(part, Part::HourRange | Part::Period(_));
        self.parts.iter().any(is_interval)
    }

    fn last_column(&self) -> usize {
        self.parts[self.parts.len() - 1].0
    }

    /// The seconds of a row that would be reading number `index`.
    pub fn read(&mut self, row: &Row, index: usize) -> Result<f64, RowFault> {
        let last_column = self.last_column();
        let mut sum = Sum::default();
        for &mut (column, ref mut part) in &mut self.parts {
            let cell = row.cell(column);
            let no_time = || no_time(row, column);
            // A spreadsheet may give the date only on a day's first row.
            let omits_date = cell.is_empty() && column != last_column && self.calendar.has_dates();

            match part {
                Part::Written if omits_date => {
                    sum.day = self.calendar.last_day().map(|day| (day, column));
                }
                Part::Written | Part::Compact | Part::Stopwatch => match part.moment(cell) {
                    Some(moment) => sum.add_moment(moment, part, column),
                    // The user's pattern describes the whole time.
                    None => {
                        let (seconds, offset) =
                            self.calendar.by_pattern(cell).ok_or_else(no_time)?;
                        self.calendar.has_matched_pattern = true;
                        self.zones.note(index, offset);
                        return Ok(seconds);
                    }
                },
                Part::CompactClock(digits) => {
                    sum.seconds += Moment::compact_clock(cell, *digits).ok_or_else(no_time)?;
                }
                Part::HourRange => {
                    let hour = start_of_hour_range(cell).ok_or_else(no_time)?;
                    sum.seconds += f64::from(hour) * SECONDS_PER_HOUR;
                }
                Part::Period(seconds) => {
                    let number = whole_number(cell).ok_or_else(no_time)?;
                    sum.seconds += (f64::from(number) - 1.0) * *seconds;
                }
                Part::Count(numbers, unit) => {
                    let number = numbers.read(row)?.ok_or_else(no_time)?;
                    sum.seconds += seconds_of(number, *unit).ok_or_else(no_time)?;
                }
                Part::Serial(numbers, grain) => {
                    let days = numbers.read(row)?.ok_or_else(no_time)?.count - SERIAL_OF_1970;
                    sum.midnight = Some((days * DAY / *grain).round() * *grain);
                }
                Part::Meridiem => {
                    sum.seconds %= HALF_DAY;
                    if is_afternoon(cell).ok_or_else(no_time)? {
                        sum.seconds += HALF_DAY;
                    }
                }
                Part::DateField(place) => {
                    let (day, _) = sum.day.get_or_insert((Day::year_first([0; 3]), column));
                    let number = match place {
                        1 => month_number(cell),
                        _ => whole_number(cell),
                    };
                    day.fields[*place] = number.ok_or_else(no_time)?;
                }
                Part::DayOfMonth(month) => {
                    let month = month_number(row.cell(*month)).ok_or_else(no_time)?;
                    let day = yearless::date(month, whole_number(cell).ok_or_else(no_time)?);
                    let midnight = self.yearless.start_of(day, Order::Ymd);
                    sum.midnight = Some(midnight.ok_or_else(no_time)?);
                }
                Part::WithoutYear(order) => {
                    let moment = Moment::without_year(cell).ok_or_else(no_time)?;
                    let midnight = moment
                        .day
                        .and_then(|day| self.yearless.start_of(day, *order));
                    sum.midnight = Some(midnight.ok_or_else(no_time)?);
                    sum.seconds += moment.clock.unwrap_or(0.0);
                }
                Part::Ignored if Kind::of(cell) == Kind::Number => sum.seconds = index as f64,
                Part::Ignored => return Err(no_time()),
            }
        }
        let offset = sum.offset;
        let seconds = self.place(sum, row, index)?;
        self.zones.note(index, offset);
        Ok(seconds)
    }

    /// Puts a row's time on the file's time line.
    fn place(&mut self, sum: Sum, row: &Row, index: usize) -> Result<f64, RowFault> {
        if let Some((day, column)) = sum.day {
            // Whatever the heading says, dates are no durations.
            self.end = None;
            let midnight = self.calendar.start_of(day, index).map_err(|complaint| {
                let help = Remedy::new("correct it, or give {}: dmy, mdy or ymd", [DATE_FORMAT]);
                fault(row, column, complaint, help)
            })?;
            return Ok(sum.seconds + midnight);
        }
        if let Some(midnight) = sum.midnight {
            return Ok(sum.seconds + midnight);
        }
        if self.calendar.has_dates() {
            return Err(no_time(row, self.parts[0].0));
        }

        if let Some(start) = self.end {
            if sum.seconds < 0.0 {
                let column = self.last_column();
                return Err(fault(row, column, "is a negative duration", "correct it"));
            }
            self.end = Some(start + sum.seconds);
            return Ok(start);
        }

        if sum.is_clock {
            self.has_time_of_day = true;
            Ok(self.calendar.unwrap_clock(sum.seconds, index))
        } else {
            Ok(sum.seconds)
        }
    }

    /// See [`Calendar::settle`].
    pub fn settle_dates(&self, points: &mut [Point]) -> Result<Option<Diagnostic>, Diagnostic> {
        self.yearless.cut_out_unused_leap_days(points);
        self.calendar.settle(&self.name, points)
    }

    /// The offsets from UTC, once the dates are settled.
    pub fn offsets(&self, points: &[Point]) -> Vec<Offset> {
        let mut offsets = self.zones.offsets(points);
        let is_counted = matches!(self.parts[..], [(_, Part::Count(..))]);
        if is_counted && self.clock(points[0].seconds) == Clock::Dated {
            // Unix time is in UTC.
            offsets
                .iter_mut()
                .for_each(|offset| offset.seconds = Some(0.0));
        }
        offsets
    }

    /// What the seconds count from. They start at `first`.
    pub fn clock(&self, first: f64) -> Clock {
        let counts_days = matches!(self.parts[0].1, Part::Count(_, Some(DAY)));
        let is_unix_time = !counts_days && epoch_seconds_per_count(first) == Some(1.0);
        let is_serial = self
            .parts
            .iter()
            .any(|(_, part)| matches!(part, Part::Serial(..)));
        if self.calendar.has_dates()
            || self.calendar.has_matched_pattern
            || is_unix_time
            || is_serial
        {
            Clock::Dated
        } else if let Some(is_leap) = self.yearless.starts_in_leap_year() {
            Clock::Yearless { is_leap }
        } else if self.has_time_of_day && !self.is_called_elapsed {
            Clock::TimeOfDay
        } else {
            Clock::Elapsed
        }
    }
}

impl Part {
    fn moment(&self, cell: &str) -> Option<Moment> {
        match self {
            Self::Compact => Moment::compact(cell),
            _ => Moment::parse(cell),
        }
    }
}

impl Sum {
    fn add_moment(&mut self, moment: Moment, part: &Part, column: usize) {
        self.is_clock = !matches!(part, Part::Stopwatch);
        let clock = moment.clock.unwrap_or(0.0);
        // A stopwatch's minutes and seconds were parsed as hours and minutes.
        self.seconds += if self.is_clock { clock } else { clock / 60.0 };
        self.offset = self.offset.or(moment.offset);
        self.day = self.day.or(moment.day.map(|day| (day, column)));
    }
}

/// The first hour of `07-08` or `23 - 00`.
pub fn start_of_hour_range(cell: &str) -> Option<u8> {
    let (start, end) = cell.split_once(['-', '–'])?;
    let start: u8 = start.trim().parse().ok()?;
    let end: u8 = end.trim().parse().ok()?;
    (start < 24 && (start + 1) % 24 == end % 24).then_some(start)
}

fn seconds_of(Number { count, unit }: Number, seconds_per_count: Option<f64>) -> Option<f64> {
    match unit {
        None => Some(count * seconds_per_count?),
        Some(unit) if unit.dimension == Dimension::TIME => {
            Some(unit.to_base(count * SECONDS_PER_HOUR))
        }
        Some(_) => None,
    }
}

fn no_time(row: &Row, column: usize) -> RowFault {
    let help = "correct it, or start the line with #";
    fault(row, column, "is not a time like those before it", help)
}

fn fault(row: &Row, column: usize, complaint: &str, help: impl Into<Remedy>) -> RowFault {
    let cell = row.cell(column);
    if is_missing(cell) {
        RowFault::new(row.line, "it has no time", help)
    } else {
        RowFault::new(row.line, format!("{} {complaint}", quoted(cell)), help)
    }
}
