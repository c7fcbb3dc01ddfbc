//! Recorded series, as a [`Loader`](super::Loader) hands them in.
//!
//! All work that grows with the rows is done once, when the document is read: `align` puts the
//! series on one calendar. The checker then sees only names and summaries, and does not mind
//! whether a series was declared in the text or came from elsewhere.

mod align;
mod date;
mod typical;

use std::sync::Arc;

pub use self::align::{Aligned, AlignedSeries, align};
pub use self::date::{WrittenDate, civil, show_date};
use super::syntax::Name;
use crate::diagnostic::Fact;
use crate::model::calendar::{Record, Rows, Ticks};

/// The fields of a series. All but the last four are the flags of `import`.
pub const SERIES_FIELDS: [&str; 21] = [
    "column",
    "subtract",
    "unit",
    "voltage",
    "time_column",
    "time_unit",
    "step",
    "date_format",
    "zone",
    "decimal",
    "where",
    "sheet",
    "counter",
    "per_interval",
    "invert",
    "keep_sign",
    "charging",
    "gaps",
    "begins",
    "shift",
    "utc_offset",
];

/// A field of a series. Like that of a flag, its value is plain text.
#[derive(Clone, Debug)]
pub struct SeriesField {
    pub name: Name,
    pub value: Name,
}

/// A record, and where it lies in time.
#[derive(Clone, Debug)]
pub struct Recording {
    pub record: Arc<Record>,
    /// Its values are in W, and are no bare numbers.
    pub is_power: bool,
    /// Its heading speaks of energy that is made or fed in.
    pub is_production: bool,
    /// When its first row begins, as `timing` counts.
    pub begin: Ticks,
    pub timing: Timing,
    /// For a typical year, which fits any year: the ticks that turn its times into dates of some
    /// year.
    pub typical_origin: Option<Ticks>,
    /// The same record without the zone that only a heading or a title gives it.
    pub as_written: Option<Box<Recording>>,
    /// What was understood about its file.
    pub facts: Vec<Fact>,
}

/// What the times of a record count from.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Timing {
    /// From some zero of the file's own.
    Elapsed,
    /// From 1970, on a clock of unknown zone.
    Local,
    /// From 1970 in UTC. Each pair is a time within the record, and how far the clock is ahead of
    /// UTC from then on. They ascend from 0.
    Zoned(Vec<(Ticks, Ticks)>),
}

impl Recording {
    pub fn end(&self) -> Ticks {
        self.begin + self.record.length()
    }

    /// How far its clock is ahead of its times, at one of them.
    pub fn offset_at(&self, time: Ticks) -> Ticks {
        let Timing::Zoned(offsets) = &self.timing else {
            return 0;
        };
        let later = offsets.partition_point(|(from, _)| self.begin + from <= time);
        offsets[later.saturating_sub(1)].1
    }

    /// One of its times, as its own clock shows it.
    pub fn show(&self, time: Ticks) -> String {
        match self.timing {
            Timing::Elapsed => show_length(time),
            Timing::Local | Timing::Zoned(_) => show_date(civil(time + self.offset_at(time))),
        }
    }
}

pub fn show_length(ticks: Ticks) -> String {
    super::Unit::show_time(crate::model::calendar::hours_of(ticks))
}

impl Rows {
    /// For rows that end at these times, of which there is at least one. A date in seconds since
    /// 1970 is rounded by up to a tick, so rows that are even but for that count as even.
    pub fn ending_at(ends: Vec<Ticks>) -> Self {
        let step = (ends[ends.len() - 1] as f64 / ends.len() as f64).round() as Ticks;
        let is_in_step = |(end, count): (&Ticks, Ticks)| (end - count * step).abs() <= 1;
        if ends.iter().zip(1..).all(is_in_step) {
            Self::Even(step)
        } else {
            Self::Listed(ends)
        }
    }
}
