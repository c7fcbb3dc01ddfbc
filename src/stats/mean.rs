//! Means with intervals, by the central limit theorem.
//!
//! A shortage is 0 in most runs and large in a few, so the runs may not have shown its tail. The
//! upper end therefore has a further term of the order `1 / runs`, as in Bernstein's inequality: it
//! allows for `z²` more runs as bad as the worst.

use std::ops::AddAssign;

use serde::Serialize;

use super::special::{least_where, normal_cdf};

/// With fewer values above 0 than this, the greatest of them says little about the next.
const ENOUGH_POSITIVE: u64 = 30;
/// The delta method holds for a ratio whose divisor has an interval narrower than this share of it.
const MAX_DIVISOR_WIDTH: f64 = 0.3;

/// A mean over the runs, with its interval.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Mean {
    /// The mean itself.
    pub mean: f64,
    /// The interval's lower end.
    pub low: f64,
    /// The interval's upper end.
    pub high: f64,
}

/// What is kept of values that are not negative.
#[derive(Clone, Copy, Debug, Default)]
pub struct Sums {
    count: u64,
    positive: u64,
    sum: f64,
    squares: f64,
    greatest: f64,
}

/// The same of pairs of a part and its whole.
#[derive(Clone, Copy, Debug, Default)]
pub struct ShareSums {
    pub part: Sums,
    pub whole: Sums,
    products: f64,
}

/// How many standard errors an interval reaches to either side.
pub fn z_score(confidence: f64) -> f64 {
    least_where(0.0, f64::MAX, |z| 2.0 * normal_cdf(-z) <= 1.0 - confidence)
}

impl Mean {
    pub(crate) fn exactly(mean: f64) -> Self {
        Self {
            mean,
            low: mean,
            high: mean,
        }
    }

    /// Whether adding the `excess` of runs that were not made would take the mean past the interval.
    pub(crate) fn would_miss(self, excess: Self) -> bool {
        self.mean + excess.mean > self.high
    }

    /// The mean of a sum.
    pub(crate) fn plus(self, other: Self) -> Self {
        Self {
            mean: self.mean + other.mean,
            low: self.low + other.low,
            high: self.high + other.high,
        }
    }

    pub(crate) fn width(self) -> f64 {
        self.high - self.low
    }
}

impl Sums {
    #[inline]
    pub fn add(&mut self, value: f64) {
        self.count += 1;
        self.positive += u64::from(value > 0.0);
        self.sum += value;
        self.squares += value * value;
        self.greatest = self.greatest.max(value);
    }

    pub fn mean(&self) -> f64 {
        self.sum / self.count as f64
    }

    pub fn greatest(&self) -> f64 {
        self.greatest
    }

    /// `worst` is about the most that a value could be, for when hardly any was above 0.
    pub fn interval(&self, z: f64, worst: f64) -> Mean {
        let scatter = self.squares - self.sum * self.mean();
        self.interval_from(scatter, z, worst)
    }

    /// `scatter` is the sum of the squared deviations.
    fn interval_from(&self, scatter: f64, z: f64, worst: f64) -> Mean {
        let count = self.count as f64;
        let variance = scatter.max(0.0) / (count - 1.0).max(1.0);
        let reach = z * (variance / count).sqrt();

        let unseen = if self.positive < ENOUGH_POSITIVE {
            self.greatest.max(worst)
        } else {
            self.greatest
        };
        let mean = self.mean();
        Mean {
            mean,
            low: (mean - reach).max(0.0),
            high: mean + reach + z * z * unseen / count,
        }
    }
}

impl ShareSums {
    #[inline]
    pub fn add(&mut self, part: f64, whole: f64) {
        self.part.add(part);
        self.whole.add(whole);
        self.products += part * whole;
    }

    /// The sum of the parts over that of the wholes, which is 0 if there is nothing.
    pub fn share(&self) -> f64 {
        if self.whole.sum > 0.0 {
            self.part.sum / self.whole.sum
        } else {
            0.0
        }
    }

    /// The share with its interval. `part` and `whole` are the two means with theirs, which may
    /// allow for more than these runs have shown.
    pub fn interval(&self, z: f64, part: Mean, whole: Mean) -> Mean {
        if whole.mean <= 0.0 {
            return Mean::exactly(0.0);
        }

        let is_all_seen = part.mean == self.part.mean() && whole.mean == self.whole.mean();
        let is_precise = whole.width() <= MAX_DIVISOR_WIDTH * whole.mean;
        let [low, high] = if is_all_seen && is_precise {
            let seen = self.residual_interval(z);
            let excess = part.high - self.part.interval(z, whole.mean).high;
            [seen.low, seen.high + excess].map(|end| end / whole.mean)
        } else {
            [part.low / whole.high, part.high / whole.low]
        };

        let share = (part.mean / whole.mean).min(1.0);
        Mean {
            mean: share,
            low: low.min(share),
            high: high.min(1.0).max(share),
        }
    }

    /// The interval of the part, less the scatter that the whole explains: the delta method.
    fn residual_interval(&self, z: f64) -> Mean {
        let share = self.share();
        let scatter =
            self.part.squares - 2.0 * share * self.products + share * share * self.whole.squares;
        self.part.interval_from(scatter, z, self.whole.mean())
    }
}

impl AddAssign for Sums {
    fn add_assign(&mut self, other: Self) {
        self.count += other.count;
        self.positive += other.positive;
        self.sum += other.sum;
        self.squares += other.squares;
        self.greatest = self.greatest.max(other.greatest);
    }
}

impl AddAssign for ShareSums {
    fn add_assign(&mut self, other: Self) {
        self.part += other.part;
        self.whole += other.whole;
        self.products += other.products;
    }
}
