//! Dates that have a month and a day, but no year.
//!
//! Each year is first taken for a leap year. At the end, a 29 February without rows is cut out.

use crate::measure::read::point::Point;
use crate::measure::table::cell::Numeral;
use crate::measure::table::clock::{DAY, Day, LEAP_YEAR, Order};
use crate::measure::table::moment::Moment;

const LEAP_YEAR_SECONDS: f64 = 366.0 * DAY;
/// From the start of a leap year to the end of 29 February.
const LEAP_DAY_END: f64 = 60.0 * DAY;
/// A jump of more than this is a shorter one across the new year.
const HALF_YEAR: f64 = LEAP_YEAR_SECONDS / 2.0;

#[derive(Default)]
pub struct Yearless {
    /// Counted from that of the first row.
    year: f64,
    /// The last date, and the seconds into the year at which it starts.
    last: Option<(Day, f64)>,
    /// The years that have a row on 29 February.
    leap_years: Vec<f64>,
}

impl Yearless {
    /// The seconds from the first year's start to this day's, if it exists.
    pub fn start_of(&mut self, day: Day, order: Order) -> Option<f64> {
        if self.last.is_none_or(|(last, _)| last != day) {
            let seconds = day.seconds(order)? - date(1, 1).seconds(order)?;
            if let Some((_, before)) = self.last
                && (seconds - before).abs() > HALF_YEAR
            {
                self.year -= (seconds - before).signum();
            }
            if seconds == LEAP_DAY_END - DAY && !self.leap_years.contains(&self.year) {
                self.leap_years.push(self.year);
            }
            self.last = Some((day, seconds));
        }

        let (_, seconds) = self.last?;
        Some(self.year * LEAP_YEAR_SECONDS + seconds)
    }

    /// Whether the first year has a 29 February. `None` if there were no such dates.
    pub fn starts_in_leap_year(&self) -> Option<bool> {
        self.last.map(|_| self.leap_years.contains(&0.0))
    }

    pub fn cut_out_unused_leap_days(&self, points: &mut [Point]) {
        if self.last.is_none() {
            return;
        }
        for point in points {
            let passed = ((point.seconds - LEAP_DAY_END) / LEAP_YEAR_SECONDS).floor() + 1.0;
            let used = self
                .leap_years
                .iter()
                .filter(|year| **year < passed)
                .count();
            point.seconds -= (passed - used as f64) * DAY;
        }
    }
}

pub fn date(month: u16, day: u16) -> Day {
    Day::year_first([LEAP_YEAR, month, day])
}

/// The order of day and month, if only one makes all `days` exist, or else follow each other.
pub fn infer_order(days: &[Day]) -> Option<Order> {
    let exist = |order| days.iter().all(|day| day.seconds(order).is_some());
    let follow = |order| {
        let seconds: Vec<f64> = days.iter().filter_map(|day| day.seconds(order)).collect();
        let mut pairs = seconds.array_windows();
        pairs.any(|[before, after]| (after - before).abs() == DAY)
    };
    let only = |holds: &dyn Fn(Order) -> bool| match [Order::Dmy, Order::Mdy].map(holds) {
        [true, false] => Some(Order::Dmy),
        [false, true] => Some(Order::Mdy),
        _ => None,
    };

    let first = days.first()?;
    let by_dots = first.has_dots.then_some(Order::Dmy);
    first.order.or(only(&exist)).or(only(&follow)).or(by_dots)
}

/// The number of a month that is given by it, or by its name.
pub fn month_number(cell: &str) -> Option<u16> {
    if let Some(number) = whole_number(cell) {
        return Some(number);
    }
    let start = Moment::without_year(&format!("1 {cell}"))?
        .day?
        .seconds(Order::Dmy);
    (1..=12).find(|month| date(*month, 1).seconds(Order::Ymd) == start)
}

/// A field of a date, which a spreadsheet may write as `5.0`.
pub fn whole_number(cell: &str) -> Option<u16> {
    cell.parse().ok().or_else(|| {
        let number = Numeral::parse(cell)?.any_value()?;
        let whole = number as u16;
        (f64::from(whole) == number).then_some(whole)
    })
}
