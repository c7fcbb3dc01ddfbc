//! Lays a typical year over the dates of a real one. Each day keeps its month and its number, so
//! the seasons stay in step. A 29 February that the typical year lacks repeats the day before.

use std::sync::Arc;

use jiff::civil::{Date, DateTime};

use super::date::{civil, since_1970};
use super::{Recording, Timing};
use crate::diagnostic::Diagnostic;
use crate::model::calendar::{Record, Rows, Ticks};

const DAY: Ticks = 86_400_000_000;
/// A record this long is a whole year, and so can be repeated. Its last row may be missing.
const WHOLE_YEAR: Ticks = 365 * DAY - DAY / 4;
/// A typical year is repeated over at most this span, which bounds the memory taken.
const MAX_SPAN: Ticks = 100 * 366 * DAY;

impl Recording {
    /// Gives a typical year that has only months and days the dates of some year.
    pub fn date_typical_year(&mut self) {
        if let Some(origin) = self
            .typical_origin
            .filter(|_| self.timing == Timing::Elapsed)
        {
            self.begin += origin;
            self.timing = Timing::Local;
            self.typical_origin = Some(0);
        }
    }

    pub(super) fn is_whole_year(&self) -> bool {
        (WHOLE_YEAR..=366 * DAY).contains(&self.record.length())
    }

    /// Makes a dated typical year run from `begin`: until `end` if it is a whole year, and
    /// otherwise once. Returns a note if a leap day had to be made up or left out.
    pub fn lay_typical_year(&mut self, begin: Ticks, end: Option<Ticks>) -> Option<Diagnostic> {
        let offset = self.offset_at(self.begin);
        let own_begin = civil(self.begin + offset);
        let own_end = civil(self.end() + offset);
        let first = civil(begin + offset);

        // Laid once, it ends on its own last date, so many years later.
        let years = first.year() - own_begin.year();
        let once = begin + self.record.length() + DAY * leap_days_gained(own_begin, own_end, years);
        let repeated_end = end.filter(|_| self.is_whole_year());
        let end = repeated_end.unwrap_or(once).min(begin + MAX_SPAN);

        // Laid once, it starts with its first row, at whatever time of day that is put.
        let own_start = since_1970(first.date().to_datetime(own_begin.time()));
        let slide = if repeated_end.is_some() {
            0
        } else {
            own_start - since_1970(first)
        };

        let mut laid = Laid::default();
        let mut has_made_up_day = false;
        let mut time = begin;
        while time < end {
            let reading = civil(time + offset + slide);
            // A piece ends at midnight, or at the time of day at which the record wraps.
            let until = |moment: Ticks| DAY - (since_1970(reading) - moment).rem_euclid(DAY);
            let length = until(0).min(until(since_1970(own_begin))).min(end - time);
            let (own, is_made_up) = own_reading(reading, own_begin);
            has_made_up_day |= is_made_up;
            laid.copy(
                &self.record,
                since_1970(own) - since_1970(own_begin),
                length,
            );
            time += length;
        }

        let has_lost_day = repeated_end.is_none() && end - begin < self.record.length();
        if !laid.values.is_empty() {
            self.record = Arc::new(Record {
                values: laid.values,
                rows: Rows::ending_at(laid.ends),
            });
        }
        self.begin = begin;

        let outcome = match (has_made_up_day, has_lost_day) {
            (true, _) => "it has no 29 February, so that repeats 28 February",
            (_, true) => "its 29 February is left out",
            _ => return None,
        };
        Some(Diagnostic::note(format!(
            "the typical year keeps its dates; {outcome}"
        )))
    }
}

/// How many more leap days lie between two dates once they are moved by some `years`.
fn leap_days_gained(begin: DateTime, end: DateTime, years: i16) -> Ticks {
    let count = |shift: i16| {
        let spans_end_of_february = |year: &i16| {
            Date::new(*year, 3, 1)
                .is_ok_and(|march| begin.date() < march && DateTime::from(march) <= end)
        };
        let is_leap = |year: &i16| Date::new(year + shift, 2, 29).is_ok();
        (begin.year()..=end.year())
            .filter(spans_end_of_february)
            .filter(is_leap)
            .count() as Ticks
    };
    count(years) - count(0)
}

/// The first moment from `own_begin` on that has the month, the day and the time of a `reading`,
/// and whether 28 February had to stand in for the 29th.
fn own_reading(reading: DateTime, own_begin: DateTime) -> (DateTime, bool) {
    let in_year = |year: i16| match reading.with().year(year).build() {
        Ok(own) => (own, false),
        Err(_) => (
            reading
                .with()
                .year(year)
                .day(28)
                .build()
                .unwrap_or(own_begin),
            true,
        ),
    };
    let same_year = in_year(own_begin.year());
    if same_year.0 >= own_begin {
        same_year
    } else {
        in_year(own_begin.year() + 1)
    }
}

/// A record that is put together from pieces of another.
#[derive(Default)]
struct Laid {
    values: Vec<f64>,
    ends: Vec<Ticks>,
    /// Where in the other record the last piece ended.
    position: Option<Ticks>,
}

impl Laid {
    /// Appends the piece of this `length` that starts `from` a time in the `record`. Beyond the
    /// record's ends, its first and its last value hold.
    fn copy(&mut self, record: &Record, from: Ticks, length: Ticks) {
        let row_at = |time: Ticks| record.row_at(time.clamp(0, record.length() - 1));
        let laid_length = self.ends.last().copied().unwrap_or(0);

        // A row that was cut in two is made whole again.
        if self.position == Some(from) && row_at(from - 1) == row_at(from) {
            self.values.pop();
            self.ends.pop();
        }

        let last = row_at(from + length - 1);
        for row in row_at(from)..=last {
            let end = if row == last {
                length
            } else {
                record.end_of_row(row) - from
            };
            self.values.push(record.values[row]);
            self.ends.push(laid_length + end);
        }
        self.position = Some(from + length);
    }
}
