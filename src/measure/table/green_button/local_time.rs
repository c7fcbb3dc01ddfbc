//! The customer's clock, as ESPI's `LocalTimeParameters` describe it.

use jiff::civil::{Date, Weekday};

use crate::measure::table::clock::{self, since_1970};

/// No time zone lies further from Greenwich, and no summer time is further ahead. In seconds.
const MAX_OFFSET: i64 = 14 * 3600;
const MAX_SUMMER_OFFSET: i64 = 2 * 3600;

/// By default it is UTC.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct LocalTime {
    /// The seconds by which standard time is ahead of UTC, and summer time is ahead of that.
    offset: i64,
    summer_offset: i64,
    summer_begins: Rule,
    summer_ends: Rule,
}

/// A `DstRuleType`: the fields of a day and a time in each year, packed into bits.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
struct Rule(u32);

impl LocalTime {
    /// The parameters only say how times are shown, so one that makes no sense is passed over.
    pub fn set(&mut self, field: &str, text: &str) {
        let seconds = |most: i64| text.parse().ok().filter(|it| (-most..=most).contains(it));
        let rule = Rule(u32::from_str_radix(text, 16).unwrap_or(0));
        match field {
            "tzOffset" => self.offset = seconds(MAX_OFFSET).unwrap_or(0),
            "dstOffset" => self.summer_offset = seconds(MAX_SUMMER_OFFSET).unwrap_or(0),
            "dstStartRule" => self.summer_begins = rule,
            "dstEndRule" => self.summer_ends = rule,
            _ => {}
        }
    }

    /// A Unix time as this clock shows it, with its offset from UTC.
    pub fn show(&self, time: i64) -> String {
        let is_summer = self.is_summer(time + self.offset) == Some(true);
        let minutes = (self.offset + if is_summer { self.summer_offset } else { 0 }) / 60;

        let reading = clock::show((time + 60 * minutes) as f64);
        let sign = if minutes < 0 { '-' } else { '+' };
        format!(
            "{reading}{sign}{:02}{:02}",
            minutes.abs() / 60,
            minutes.abs() % 60
        )
    }

    /// For a reading of the clock in standard time. `None` where there are no rules.
    fn is_summer(&self, standard: i64) -> Option<bool> {
        let year = clock::civil(standard as f64).year();
        let begins = self.summer_begins.reading_in(year)?;
        let ends = self.summer_ends.reading_in(year)? - self.summer_offset;

        // South of the equator, summer spans the new year.
        Some(if begins <= ends {
            (begins..ends).contains(&standard)
        } else {
            !(ends..begins).contains(&standard)
        })
    }
}

impl Rule {
    fn bits(self, lowest: u32, count: u32) -> u32 {
        (self.0 >> lowest) & ((1 << count) - 1)
    }

    /// What the clock shows when the rule applies, in seconds since 1970.
    fn reading_in(self, year: i16) -> Option<i64> {
        let seconds = self.bits(0, 12);
        let hours = self.bits(12, 5);
        let weekday = Weekday::from_monday_one_offset(self.bits(17, 3) as i8).ok();
        let day = self.bits(20, 5).max(1) as i8;
        let operator = self.bits(25, 3) as i8;
        let month = self.bits(28, 4) as i8;

        let named = Date::new(year, month, day).ok()?;
        let date = match operator {
            0 => Ok(named),
            // The weekday on or after the named day.
            1 => named.yesterday().ok()?.nth_weekday(1, weekday?),
            // The first to the fourth such weekday of the month, and else the last.
            2..=5 => named.nth_weekday_of_month(operator - 1, weekday?),
            _ => named.nth_weekday_of_month(-1, weekday?),
        };
        Some(since_1970(date.ok()?) as i64 + i64::from(3600 * hours + seconds))
    }
}
