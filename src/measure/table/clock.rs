//! Dates as seconds since 1970, and back.

use jiff::SignedDuration;
use jiff::civil::{Date, DateTime, date};

/// In seconds.
pub const DAY: f64 = 86_400.0;

/// A spreadsheet's day numbers for the years 1954 to 2119.
pub const SERIAL_DAYS: std::ops::Range<f64> = 20_000.0..80_000.0;
/// A spreadsheet's number for 1 January 1970.
pub const SERIAL_OF_1970: f64 = 25_569.0;
/// A date without a year is first put into this one, so that 29 February exists.
pub const LEAP_YEAR: u16 = 2000;

/// Two-digit years below this are in the 2000s, and the others in the 1900s.
const CENTURY_PIVOT: u16 = 70;
/// The Unix times of the years 1995 to 2100.
const PLAUSIBLE_UNIX_TIMES: std::ops::Range<f64> = 8e8..4.1e9;

/// The order of a date's day, month and year.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Order {
    Dmy,
    Mdy,
    Ymd,
}

/// A date as it is written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Day {
    pub fields: [u16; 3],
    /// Known where a long year comes first, or the month has a name.
    pub order: Option<Order>,
    pub has_dots: bool,
}

impl Day {
    pub fn year_first(fields: [u16; 3]) -> Self {
        Self {
            fields,
            order: Some(Order::Ymd),
            has_dots: false,
        }
    }

    /// The day with this number in a spreadsheet.
    pub fn of_serial(cell: &str) -> Option<Self> {
        let is_day = |number: &f64| SERIAL_DAYS.contains(number) && number.fract() == 0.0;
        let number = cell.parse().ok().filter(is_day)?;
        let day = civil((number - SERIAL_OF_1970) * DAY);
        let fields = [day.year() as u16, day.month() as u16, day.day() as u16];
        Some(Self::year_first(fields))
    }

    /// The seconds from 1970 to its start, if it exists when read in this order.
    pub fn seconds(self, order: Order) -> Option<f64> {
        self.civil(order).map(since_1970)
    }

    /// The date, if it exists when read in this order.
    pub fn civil(self, order: Order) -> Option<Date> {
        let [first, second, third] = self.fields;
        let [year, month, day] = match self.order.unwrap_or(order) {
            Order::Dmy => [third, second, first],
            Order::Mdy => [third, first, second],
            Order::Ymd => [first, second, third],
        };
        let year = match year {
            ..CENTURY_PIVOT => 2000 + year,
            CENTURY_PIVOT..100 => 1900 + year,
            _ => year,
        };

        let year = year.try_into().ok()?;
        let month = month.try_into().ok()?;
        let day = day.try_into().ok()?;
        Date::new(year, month, day).ok()
    }
}

pub fn since_1970(day: Date) -> f64 {
    day.duration_since(date(1970, 1, 1)).as_secs_f64()
}

/// What a clock shows so many seconds after 1970, to the second.
pub fn civil(seconds: f64) -> DateTime {
    let start = date(1970, 1, 1).at(0, 0, 0, 0);
    start.saturating_add(SignedDuration::from_secs(seconds.floor() as i64))
}

/// To the second, as in `2024-01-31 10:15:00`.
pub fn show(seconds: f64) -> String {
    civil(seconds).strftime("%Y-%m-%d %H:%M:%S").to_string()
}

/// The unit, from seconds to nanoseconds, in which `count` is a plausible Unix time.
pub fn epoch_seconds_per_count(count: f64) -> Option<f64> {
    [1.0, 1e-3, 1e-6, 1e-9]
        .into_iter()
        .find(|unit| PLAUSIBLE_UNIX_TIMES.contains(&(count * unit)))
}
