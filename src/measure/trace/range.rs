//! The times that a trace covers, as its own clock shows them.

use crate::language::Unit;
use crate::measure::SECONDS_PER_HOUR;
use crate::measure::mean_day::MeanDay;
use crate::measure::read::{Offset, Placement, Point, offset_at};
use crate::measure::stretch::Stretch;
use crate::measure::table::clock;

/// The times of the first and the last row, in seconds.
pub struct TimeRange {
    pub first: f64,
    pub last: f64,
    pub is_dated: bool,
    /// How far the clock is ahead of the times.
    offsets: Vec<Offset>,
}

impl TimeRange {
    pub fn of(points: &[Point], placement: &Placement) -> Self {
        Self {
            first: points[0].seconds,
            last: points[points.len() - 1].seconds,
            is_dated: placement.is_dated(),
            offsets: placement.offsets.clone(),
        }
    }

    pub fn add_to(&self, day: &mut MeanDay, start: f64, stretch: Stretch) {
        let reading = start + offset_at(&self.offsets, start);
        day.add(reading, stretch.hours * SECONDS_PER_HOUR, stretch.watts);
    }

    /// A time as a date, or else as the time since the first row.
    pub fn show(&self, seconds: f64) -> String {
        if self.is_dated {
            clock::show(seconds + offset_at(&self.offsets, seconds))
        } else {
            Unit::show_time((seconds - self.first) / SECONDS_PER_HOUR)
        }
    }
}
