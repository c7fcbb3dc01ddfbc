//! The characteristic function of a power or a duration, without its cut tails.
//!
//! Its value comes from the midpoint rule on narrow cells, with a bound on the error. Taylor series
//! about evenly spaced frequencies, each made when it is first needed, make that cheap.

use std::collections::HashMap;
use std::f64::consts::FRAC_PI_2;

use super::ball::{Ball, Transform};
use crate::solve::budget::Budget;
use crate::solve::density::{variation, variation_above, variation_between};
use crate::solve::drain::mission::Amount;
use crate::solve::drain::table::{Entry, Table};
use crate::stats::special::least_where;

/// No phase is more than 1 from that of the series' centre, so the rest is under `1 / 18!`.
const TERMS: usize = 18;
/// Up to this many cells are summed directly.
const FEW_CELLS: usize = 4;
/// Each series takes about 300 bytes.
const MAX_SERIES: usize = 1 << 17;
/// The operations whose round-off comes on top of that of the sum over the cells.
const FURTHER_OPERATIONS: f64 = 64.0;
/// Summing in blocks of this many cells keeps the round-off small.
const BLOCK: usize = 256;
/// An unbounded density is bounded once this much of its mass is set aside.
const PEAK_MASS: f64 = 0.25;

type Coefficients = [(f64, f64); TERMS];

/// An amount on cells, each of which stands for its middle.
pub struct Cells {
    pub entries: Vec<Entry>,
    /// The mean of a smooth function errs by at most `bias` times its greatest slope, `spread`
    /// times its greatest second derivative, and `error` times its greatest value.
    pub bias: f64,
    pub spread: f64,
    pub error: f64,
}

pub struct Characteristic {
    cells: Cells,
    mass: f64,
    mean: f64,
    /// At least the mean, the mean square and the greatest value.
    pub most_mean: f64,
    pub most_square: f64,
    pub greatest: f64,
    centre: f64,
    /// Half the range.
    reach: f64,
    series: HashMap<u64, Coefficients>,
}

/// Bounds the absolute value of a characteristic function by the total variation of the density
/// (Ushakov, "Selected Topics in Characteristic Functions", 1999).
///
/// A density is a mixture of flat ones. For those the bound is concave in their length, so Jensen's
/// inequality gives it for the mixture.
#[derive(Clone, Copy)]
pub struct Envelope {
    /// The mass that is not smooth, and the total variation of the rest.
    rough: f64,
    variation: f64,
}

pub fn middle(entry: &Entry) -> f64 {
    entry.low.midpoint(entry.high)
}

impl Cells {
    pub fn new(amount: &Amount, count: usize, tail_cut: f64, budget: &Budget) -> Option<Self> {
        let Table { entries, error: _ } = Table::of_amount(amount, count, tail_cut, budget)?;
        let mut cells = Self {
            bias: 0.0,
            spread: 0.0,
            error: 2.0 * amount.distribution.tail_error() * entries.len() as f64,
            entries,
        };

        for Entry { low, high, mass } in &cells.entries {
            let width = high - low;
            if width > 0.0 {
                let [one, other] = [low, high].map(|end| (end - amount.shift) / amount.factor);
                let (least, greatest) = amount.distribution.support();
                let [from, to] = [one.min(other).max(least), one.max(other).min(greatest)];
                let varies =
                    variation_between(&amount.distribution, from, to) / amount.factor.abs();
                cells.bias += (width * width * varies / 8.0).min(mass * width / 2.0);
                cells.spread += mass * width * width / 8.0;
            }
        }
        Some(cells)
    }
}

impl Characteristic {
    pub fn new(cells: Cells) -> Self {
        let entries = &cells.entries;
        let mean_of = |value: fn(&Entry) -> f64| -> f64 {
            entries.iter().map(|entry| entry.mass * value(entry)).sum()
        };
        let lows = entries.iter().map(|entry| entry.low);
        let least = lows.fold(f64::INFINITY, f64::min);
        let greatest = entries.iter().map(|entry| entry.high).fold(least, f64::max);

        Self {
            mass: mean_of(|_| 1.0),
            mean: mean_of(middle),
            most_mean: mean_of(|entry| entry.high) + cells.error * greatest,
            most_square: mean_of(|entry| entry.high * entry.high) + cells.error * greatest.powi(2),
            greatest,
            centre: least.midpoint(greatest),
            reach: (greatest - least) / 2.0,
            series: HashMap::new(),
            cells,
        }
    }

    /// The mean of `exp(i frequency X)`. `None` if that takes too much memory or work.
    pub fn at(&mut self, frequency: f64, budget: &Budget) -> Option<Ball> {
        let size = frequency.abs();
        let cells = &self.cells;
        let error = size * cells.bias + size * size * cells.spread + cells.error;

        let value = if cells.entries.len() <= FEW_CELLS {
            let term = |entry: &Entry| Ball::turn(size * middle(entry)) * entry.mass.into();
            cells
                .entries
                .iter()
                .map(term)
                .reduce(|sum, term| sum + term)?
        } else if error < 1.0 {
            self.by_series(size, budget)?
        } else {
            return Some(Ball::from(0.0).widened(1.0));
        };

        let value = value.widened(error);
        Some(if frequency < 0.0 {
            value.conjugate()
        } else {
            value
        })
    }

    /// The transforms of a step of this duration, in which the phase turns at this frequency.
    pub fn of_step(&mut self, frequency: f64, budget: &Budget) -> Option<Transform<Ball>> {
        let end = self.at(frequency, budget)?;

        // The quotient loses its digits at a low frequency, where the phase hardly turns.
        let unturned = self.cells.bias + 2.0 * self.cells.error * self.greatest;
        let slow =
            Ball::from(self.mean).widened(unturned + frequency.abs() * self.most_square / 2.0);
        let start = Ball::from(-self.mass).widened(2.0 * self.cells.error);
        let quotient = (end + start).over_imaginary(frequency);
        let path = if quotient.radius < slow.radius {
            quotient
        } else {
            slow
        };
        Some(Transform { end, path })
    }

    fn by_series(&mut self, frequency: f64, budget: &Budget) -> Option<Ball> {
        let position = frequency * self.reach;
        let index = (position / 2.0).round();
        let key = index as u64;
        if !self.series.contains_key(&key) {
            if self.series.len() >= MAX_SERIES {
                return None;
            }
            budget.spend(self.cells.entries.len())?;
            self.series.insert(key, self.coefficients(2.0 * index));
        }

        // Horner's scheme in `i offset`.
        let offset = position - 2.0 * index;
        let mut sum = Ball::from(0.0);
        for (real, imaginary) in self.series[&key].iter().rev() {
            (sum.real, sum.imaginary) =
                (real - offset * sum.imaginary, imaginary + offset * sum.real);
        }

        let additions = (BLOCK + self.cells.entries.len() / BLOCK) as f64;
        let operations = additions + FURTHER_OPERATIONS + frequency * self.greatest;
        sum.radius = 4.0 * f64::EPSILON * operations;
        Some(sum * Ball::turn(frequency * self.centre))
    }

    /// The means of `exp(i position Y) Yᵏ / k!`, where `Y` is the amount scaled to `-1..=1`.
    fn coefficients(&self, position: f64) -> Coefficients {
        let mut sums = [(0.0, 0.0); TERMS];
        for block in self.cells.entries.chunks(BLOCK) {
            let mut of_block = [(0.0, 0.0); TERMS];
            for entry in block {
                let scaled = (middle(entry) - self.centre) / self.reach;
                let (sine, cosine) = (position * scaled).sin_cos();
                let mut weight = entry.mass;
                for sum in &mut of_block {
                    *sum = (sum.0 + weight * cosine, sum.1 + weight * sine);
                    weight *= scaled;
                }
            }
            for (sum, own) in sums.iter_mut().zip(of_block) {
                *sum = (sum.0 + own.0, sum.1 + own.1);
            }
        }

        let mut factorial = 1.0;
        for (order, sum) in sums.iter_mut().enumerate() {
            factorial *= order.max(1) as f64;
            *sum = (sum.0 / factorial, sum.1 / factorial);
        }
        sums
    }
}

impl Envelope {
    pub fn new(amount: &Amount) -> Self {
        let distribution = &amount.distribution;
        let (rough, variation) = match variation(distribution) {
            _ if amount.values().is_some() => (1.0, 0.0),
            finite if finite.is_finite() => (0.0, finite),
            _ => {
                let (least, greatest) = distribution.support();
                let from = least_where(least, greatest, |x| distribution.cdf(x) >= PEAK_MASS);
                (distribution.cdf(from), variation_above(distribution, from))
            }
        };
        Self {
            rough,
            variation: variation / amount.factor.abs(),
        }
    }

    /// A bound that holds from this frequency on.
    pub fn at(self, frequency: f64) -> f64 {
        let scaled = frequency / self.variation;
        if !(self.rough < 1.0 && scaled > 0.0) {
            return 1.0;
        }
        let angle = (scaled * (1.0 - self.rough)).min(FRAC_PI_2);
        (self.rough + angle.sin() / scaled).min(1.0)
    }
}
