//! A low and a high version of something, such as the two ends of a range of numbers.

#[derive(Clone, Copy, PartialEq)]
pub struct Interval<T = f64> {
    pub low: T,
    pub high: T,
}

impl<T: Copy> Interval<T> {
    pub fn point(value: T) -> Self {
        Self {
            low: value,
            high: value,
        }
    }

    pub fn map<U>(self, function: impl Fn(T) -> U) -> Interval<U> {
        Interval {
            low: function(self.low),
            high: function(self.high),
        }
    }

    /// Combines low with low, and high with high.
    pub fn zip_with<U, V>(self, other: Interval<U>, function: impl Fn(T, U) -> V) -> Interval<V> {
        Interval {
            low: function(self.low, other.low),
            high: function(self.high, other.high),
        }
    }
}

impl Interval {
    pub fn width(self) -> f64 {
        self.high - self.low
    }

    pub fn negated(self) -> Self {
        Self {
            low: -self.high,
            high: -self.low,
        }
    }

    /// The least interval that contains both.
    pub fn hull(self, other: Self) -> Self {
        Self {
            low: self.low.min(other.low),
            high: self.high.max(other.high),
        }
    }
}

/// The durations and powers that a step has within one box.
#[derive(Clone, Copy)]
pub struct StepRange {
    pub hours: Interval,
    pub power: Interval,
}
