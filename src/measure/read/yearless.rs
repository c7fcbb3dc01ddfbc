//! Dates that have a month and a day, but no year.
//!
//! Each year is first taken for a leap year. At the end, a 29 February without rows is cut out.

use super::readings::Point;
use crate::measure::table::clock::{DAY, Day, Order};
use crate::measure::table::moment::Moment;

const LEAP_YEAR: u16 = 2000;
const LEAP_YEAR_SECONDS: f64 = 366.0 * DAY;
/// From the start of a leap year to the end of 29 February.
const LEAP_DAY_END: f64 = 60.0 * DAY;
/// A jump of more months than this is a shorter one across the new year.
const MAX_MONTHS_APART: u16 = 6;

#[derive(Default)]
pub struct Yearless {
    /// Counted from that of the first row.
    year: f64,
    /// The last month and day, and the seconds into the year at which that day starts.
    last: Option<([u16; 2], f64)>,
    /// The years that have a row on 29 February.
    leap_years: Vec<f64>,
}

impl Yearless {
    /// The seconds from the first year's start to this day's, if it exists.
    pub fn start_of(&mut self, month: u16, day: u16) -> Option<f64> {
        if self.last.is_none_or(|(last, _)| last != [month, day]) {
            let seconds = seconds_into_year(month, day)?;
            if let Some(([last_month, _], _)) = self.last
                && last_month.abs_diff(month) > MAX_MONTHS_APART
            {
                self.year += if month < last_month { 1.0 } else { -1.0 };
            }
            if [month, day] == [2, 29] && !self.leap_years.contains(&self.year) {
                self.leap_years.push(self.year);
            }
            self.last = Some(([month, day], seconds));
        }

        let (_, seconds) = self.last?;
        Some(self.year * LEAP_YEAR_SECONDS + seconds)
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

fn seconds_into_year(month: u16, day: u16) -> Option<f64> {
    let seconds = |month, day| Day::year_first([LEAP_YEAR, month, day]).seconds(Order::Ymd);
    Some(seconds(month, day)? - seconds(1, 1)?)
}

/// The number of a month that is given by it, or by its name.
pub fn month_number(cell: &str) -> Option<u16> {
    if let Ok(number) = cell.parse() {
        return Some(number);
    }
    let first_day = Moment::parse(&format!("1 {cell} {LEAP_YEAR}"))?.day?;
    let start = first_day.seconds(Order::Dmy);
    (1..=12).find(|month| Day::year_first([LEAP_YEAR, *month, 1]).seconds(Order::Ymd) == start)
}
