//! The axes of time and of charge, which several of the page's charts have.

use crate::language::{Dimension, Unit};
use crate::simulate::Ending;
use crate::study::chart::{Scale, Series};

/// A time axis that is longer than this counts in days.
const LONGEST_IN_HOURS: f64 = 48.0;
/// From here on its ticks are so many hours apart, while that gives few enough intervals.
const SHORTEST_BY_THE_CLOCK: f64 = 12.0;
const ROUND_HOURS: [f64; 7] = [3.0, 6.0, 12.0, 24.0, 48.0, 120.0, 168.0];
const MAX_INTERVALS: f64 = 6.0;

/// A scale, and the unit in which it counts.
pub struct Axis {
    pub unit: Unit,
    pub scale: Scale,
}

/// The axes of a chart of the charge over time.
pub struct ChargeAxes {
    pub time: Axis,
    pub charge: Axis,
    /// A line at the charge that counts as empty.
    pub empty_line: Series,
}

/// The charges at which a run's own storage is empty and full.
pub fn limits_of(ending: &Ending) -> [f64; 2] {
    [f64::NEG_INFINITY, f64::INFINITY].map(|beyond| ending.shown(beyond))
}

impl Axis {
    /// From 0 to `end` hours.
    pub fn time(end: f64) -> Self {
        Self::time_called("time", end)
    }

    /// The same under another title. Its ticks fall on whole days, or on even parts of a day.
    pub fn time_called(quantity: &str, end: f64) -> Self {
        let unit = if end > LONGEST_IN_HOURS {
            Unit::exactly("d").expect("a day is a unit")
        } else {
            Unit::fitting(end, Dimension::TIME)
        };

        let title = unit.label(quantity);
        let suits = |step: &f64| end <= step * MAX_INTERVALS && unit.count(*step) >= 1.0;
        let step = ROUND_HOURS.into_iter().find(suits);
        let scale = match step {
            Some(step) if end > SHORTEST_BY_THE_CLOCK => {
                Scale::stepped(&title, unit.count(end), unit.count(step))
            }
            _ => Scale::spanning(&title, [0.0, unit.count(end)].into_iter()),
        };
        Self { unit, scale }
    }
}

impl ChargeAxes {
    /// The charge axis covers the storage's limits, and the charge `highest_wh`.
    pub fn new([empty_wh, full_wh]: [f64; 2], highest_wh: f64, end_hours: f64) -> Self {
        let time = Axis::time(end_hours);
        let end = time.unit.count(end_hours);

        let full_wh = full_wh.max(highest_wh);
        let unit = Unit::fitting(full_wh.abs().max(empty_wh.abs()), Dimension::ENERGY);
        let empty = unit.count(empty_wh);
        let full = unit.count(full_wh);
        let scale = Scale::covering(&unit.label("charge"), [0.0, empty, full].into_iter());

        Self {
            time,
            charge: Axis { unit, scale },
            empty_line: Series::styled("empty", "line guide", vec![[0.0, empty], [end, empty]]),
        }
    }

    /// A time and a charge in the axes' units.
    pub fn point(&self, hours: f64, watt_hours: f64) -> [f64; 2] {
        [
            self.time.unit.count(hours),
            self.charge.unit.count(watt_hours),
        ]
    }
}
