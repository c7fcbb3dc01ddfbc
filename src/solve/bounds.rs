//! An interval that contains a probability, and the allowances for round-off that go into it.

use crate::model::Storage;

/// The most that round-off can change a sum of probability masses.
pub const ROUND_OFF: f64 = 1e-12;

/// Far more than the round-off in a charge, and far less than [`Storage::TIE_SHARE`].
pub const MARGIN_SHARE: f64 = 2e-11;

/// How near to a limit, in Wh, a computed charge may be on the wrong side of it.
pub fn charge_margin(storage: &Storage) -> f64 {
    MARGIN_SHARE * storage.capacity
}

#[derive(Clone, Copy, Debug)]
pub struct Bounds {
    pub low: f64,
    pub high: f64,
}

impl Bounds {
    /// What is true of every probability.
    pub const UNKNOWN: Self = Self {
        low: 0.0,
        high: 1.0,
    };

    pub fn exactly(value: f64) -> Self {
        Self {
            low: value,
            high: value,
        }
    }

    /// Moves both ends outward by `error`, but not past 0 and 1.
    pub fn widened(self, error: f64) -> Self {
        Self::UNKNOWN.intersection(Self {
            low: self.low - error,
            high: self.high + error,
        })
    }

    pub fn intersection(self, other: Self) -> Self {
        Self {
            low: self.low.max(other.low),
            high: self.high.min(other.high),
        }
    }

    pub fn width(self) -> f64 {
        self.high - self.low
    }
}
