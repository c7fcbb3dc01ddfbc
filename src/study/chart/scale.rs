//! An axis of a chart: its range, its ticks and their labels.

use crate::digits::{exact, rounded};

/// With so few intervals the labels never touch, even on a narrow screen.
const MAX_INTERVALS: f64 = 5.0;
/// Numbers that differ by less than this share differ only by round-off.
const ROUND_OFF: f64 = 1e-9;
/// Values that pass a tick by less than this share of a step do not extend the scale to the next.
const OVERHANG: f64 = 1e-6;
/// Rounding a label to this many digits drops the round-off of computing its tick.
const LABEL_DIGITS: usize = 9;

#[derive(Clone)]
pub struct Scale {
    pub title: String,
    spacing: Spacing,
    /// These two are coordinates: the values themselves, or else their logarithms.
    ends: [f64; 2],
    ticks: Vec<f64>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Spacing {
    Linear,
    Logarithmic,
}

impl Spacing {
    fn coordinate(self, value: f64) -> f64 {
        match self {
            Self::Linear => value,
            Self::Logarithmic => value.log10(),
        }
    }

    fn value(self, coordinate: f64) -> f64 {
        match self {
            Self::Linear => coordinate,
            Self::Logarithmic => 10_f64.powf(coordinate),
        }
    }
}

impl Scale {
    /// Exactly from the least value to the greatest.
    pub fn spanning(title: &str, values: impl Iterator<Item = f64>) -> Self {
        // The ends seldom have a tick, which leaves room for one more interval.
        let ends = extent(values);
        let step = round_step(ends, MAX_INTERVALS + 1.0);
        Self::new(title, Spacing::Linear, ends, step)
    }

    /// Extended to a round number at each end.
    pub fn covering(title: &str, values: impl Iterator<Item = f64>) -> Self {
        Self::coarse(title, values, MAX_INTERVALS)
    }

    /// Like [`Self::covering`], with about so many intervals between its ticks.
    pub fn coarse(title: &str, values: impl Iterator<Item = f64>, intervals: f64) -> Self {
        let ends = extent(values);
        let step = round_step(ends, intervals);
        Self::new(title, Spacing::Linear, rounded_out(ends, step), step)
    }

    /// For probabilities, in whole decades, and at least from 0.1 to 1. Zeros are not drawn.
    pub fn logarithmic(title: &str, values: impl Iterator<Item = f64>) -> Self {
        let ends = extent(values.map(f64::log10).chain([0.0, -1.0]));
        let step = round_step(ends, MAX_INTERVALS + 1.0).max(1.0);
        Self::new(title, Spacing::Logarithmic, rounded_out(ends, step), step)
    }

    /// Logarithmic over only the decades that the values need, with room for wide labels.
    pub fn decades(title: &str, values: impl Iterator<Item = f64>) -> Self {
        let exponents = values.map(f64::log10);
        let ends = extent(exponents.flat_map(|power| [power.floor(), power.floor() + 1.0]));
        let step = round_step(ends, MAX_INTERVALS).max(1.0);
        Self::new(title, Spacing::Logarithmic, ends, step)
    }

    /// From 0 to `end`, with a tick at each multiple of `step`.
    pub fn stepped(title: &str, end: f64, step: f64) -> Self {
        Self::new(title, Spacing::Linear, [0.0, end], step)
    }

    /// Has a tick at each multiple of `step`.
    fn new(title: &str, spacing: Spacing, [low, high]: [f64; 2], step: f64) -> Self {
        let first = (low / step - ROUND_OFF).ceil() as i64;
        let last = (high / step + ROUND_OFF).floor() as i64;

        Self {
            title: title.to_owned(),
            spacing,
            ends: [low, high],
            ticks: (first..=last).map(|index| index as f64 * step).collect(),
        }
    }

    /// The least and greatest value that it shows.
    pub fn ends(&self) -> [f64; 2] {
        self.ends.map(|end| self.spacing.value(end))
    }

    /// Where a value lies, from 0 at the low end to 100 at the high one.
    pub fn position(&self, value: f64) -> f64 {
        self.percent(self.spacing.coordinate(value))
    }

    fn percent(&self, coordinate: f64) -> f64 {
        let [low, high] = self.ends;
        100.0 * (coordinate - low) / (high - low)
    }

    /// Each tick's position and text. `downward` is for the y axis, which SVG counts from the top.
    pub fn labels(&self, downward: bool) -> Vec<(String, String)> {
        let label = |&tick: &f64| {
            let percent = self.percent(tick);
            let position = if downward { 100.0 - percent } else { percent };
            (format!("{position:.2}%"), self.tick_text(tick))
        };
        self.ticks.iter().map(label).collect()
    }

    /// With a true minus sign in place of a leading hyphen.
    fn tick_text(&self, tick: f64) -> String {
        let value = rounded(self.spacing.value(tick), LABEL_DIGITS);
        if value < 0.0 {
            format!("−{}", exact(-value))
        } else {
            exact(value)
        }
    }
}

/// The least and greatest finite value, moved apart if they are equal.
fn extent(values: impl Iterator<Item = f64>) -> [f64; 2] {
    let mut low = f64::INFINITY;
    let mut high = f64::NEG_INFINITY;
    for value in values.filter(|value| value.is_finite()) {
        low = low.min(value);
        high = high.max(value);
    }

    if low > high {
        [0.0, 1.0]
    } else if high - low > ROUND_OFF * high.abs() {
        [low, high]
    } else if low == 0.0 {
        [low, 1.0]
    } else {
        [low, low + low.abs()]
    }
}

/// The least of 1, 2 and 5 times a power of ten that cuts a range into at most `intervals`. These
/// are the "nice numbers" of Heckbert, "Nice Numbers for Graph Labels", in "Graphics Gems", 1990.
fn round_step([low, high]: [f64; 2], intervals: f64) -> f64 {
    let length = high - low;
    let power = 10_f64.powf((length / intervals).log10().floor());

    [power, 2.0 * power, 5.0 * power]
        .into_iter()
        .find(|step| step * intervals * (1.0 + ROUND_OFF) >= length)
        .unwrap_or(10.0 * power)
}

/// Moves both ends outward to a multiple of `step`.
fn rounded_out([low, high]: [f64; 2], step: f64) -> [f64; 2] {
    [
        (low / step + OVERHANG).floor() * step,
        (high / step - OVERHANG).ceil() * step,
    ]
}
