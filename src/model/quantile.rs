//! Quantile functions: from probabilities back to values.

use super::Distribution;
use crate::stats::special::{incomplete_gamma, least_where, normal_cdf};

/// Further out, the tail of a standard normal underflows.
const MAX_NORMAL: f64 = 37.0;
/// Newton's method needs a handful of rounds. If this many do not do, bisection takes over.
const MAX_NEWTON_ROUNDS: usize = 30;
/// A step up in the logarithm is limited to this, so that it does not land where a tail underflows.
const MAX_NEWTON_STEP: f64 = 2.0;
/// Newton's method converges quadratically, so after a step this small about 1e-14 is left.
const NEWTON_TOLERANCE: f64 = 1e-7;

impl Distribution {
    /// A range that leaves out a probability of at most `cut` on either side. A bounded support is
    /// kept whole.
    pub fn central_range(&self, cut: f64) -> (f64, f64) {
        let (least, greatest) = self.support();
        if cut == 0.0 || greatest.is_finite() {
            return (least, greatest);
        }

        let low = least_where(least, greatest, |x| self.cdf(x) >= cut);
        let high = least_where(least, greatest, |x| self.tail(x) <= cut);
        (low.next_down().max(least), high)
    }

    /// Turns a standard normal number into a sample, accurately in both tails. Unless there is a
    /// direct formula, this is inverse transform sampling.
    pub fn of_normal(&self, z: f64) -> f64 {
        match *self {
            Self::Fixed(value) => value,
            Self::Normal { mean, sd } => mean + sd * z,
            Self::FoldedNormal { mean, sd } => (mean + sd * z).abs(),
            Self::Lognormal { median, sigma } => median * (sigma * z).exp(),
            Self::Exponential { rate } => exponential_of_normal(z) / rate,
            Self::Weibull { shape, scale } => scale * exponential_of_normal(z).powf(1.0 / shape),
            Self::Gamma { shape, scale } => scale * gamma_of_normal(shape, z),
            Self::Uniform { low, high } => low + (high - low) * normal_cdf(z),
            Self::Triangular { low, mode, high } => triangular(low, mode, high, normal_cdf(z)),
            Self::Empirical(ref values) => empirical(values, normal_cdf(z)),
        }
    }
}

/// The value of a triangular distribution below which lies the probability `share`.
#[inline(always)]
pub fn triangular(low: f64, mode: f64, high: f64, share: f64) -> f64 {
    // One square root serves both sides of the mode, which lets a loop over this vectorise.
    let width = high - low;
    let is_below_mode = share * width < mode - low;
    let part = if is_below_mode {
        share * (mode - low)
    } else {
        (1.0 - share) * (high - mode)
    };

    let distance_from_end = (width * part).sqrt();
    if is_below_mode {
        low + distance_from_end
    } else {
        high - distance_from_end
    }
}

/// The same for equally likely values in ascending order.
#[inline(always)]
pub fn empirical(values: &[f64], share: f64) -> f64 {
    let index = (share * values.len() as f64) as usize;
    values[index.min(values.len() - 1)]
}

/// The quantile of the exponential distribution of rate 1 that matches the normal's at `z`.
fn exponential_of_normal(z: f64) -> f64 {
    // Each branch starts from the smaller tail, which keeps its digits.
    if z > 0.0 {
        -normal_cdf(-z).max(f64::MIN_POSITIVE).ln()
    } else {
        -(-normal_cdf(z)).ln_1p()
    }
}

/// The quantile of the gamma distribution of scale 1 that matches the normal's at `z`.
///
/// It takes Newton's method to the logarithm of the smaller tail, which is a concave function of
/// the logarithm of the value.
fn gamma_of_normal(shape: f64, z: f64) -> f64 {
    let z = z.clamp(-MAX_NORMAL, MAX_NORMAL);
    let is_upper = z > 0.0;
    let slope_sign = if is_upper { -1.0 } else { 1.0 };
    let wanted = normal_cdf(-z.abs()).ln();
    let log_tail_at = |x: f64| {
        let (lower, upper) = incomplete_gamma(shape, x);
        if is_upper { upper.ln() } else { lower.ln() }
    };

    // A large shape has a small relative spread, so it needs a smaller tolerance.
    let tolerance = NEWTON_TOLERANCE / shape.sqrt().max(1.0);
    let mut log_x = first_log_guess(shape, z);
    for _ in 0..MAX_NEWTON_ROUNDS {
        let x = log_x.exp();
        let log_tail = log_tail_at(x);
        let inverse_slope = (log_tail + x + libm::lgamma(shape) - shape * log_x).exp();
        let step = slope_sign * (wanted - log_tail) * inverse_slope;
        if !step.is_finite() {
            break;
        }

        log_x += step.min(MAX_NEWTON_STEP);
        if step.abs() < tolerance {
            return log_x.exp();
        }
    }

    // Bisection is slow, but cannot fail.
    if is_upper {
        least_where(0.0, f64::MAX, |x| log_tail_at(x) <= wanted)
    } else {
        least_where(0.0, f64::MAX, |x| log_tail_at(x) >= wanted)
    }
}

/// The logarithm of an approximate gamma quantile: the larger of what the first term of the power
/// series gives, and the approximation of Wilson and Hilferty, "The Distribution of Chi-Square",
/// 1931. Where the latter has no logarithm, `max` passes it over.
fn first_log_guess(shape: f64, z: f64) -> f64 {
    let near_zero = (normal_cdf(z).ln() + libm::lgamma(shape + 1.0)) / shape;
    let cube_root = 1.0 - 1.0 / (9.0 * shape) + z / (3.0 * shape.sqrt());
    let wilson_hilferty = shape.ln() + 3.0 * cube_root.ln();
    near_zero.max(wilson_hilferty)
}

/// The Poisson count whose tails match those of the standard normal number `z`. The search starts
/// from the Cornish-Fisher expansion, which is seldom more than one off.
pub fn poisson_of_normal(mean: f64, z: f64) -> f64 {
    if mean <= 0.0 {
        return 0.0;
    }

    // Each side compares its own tail, which is accurate where it is tiny.
    let tail = normal_cdf(-z.abs());
    let is_enough = |count: f64| {
        let (above, at_most) = incomplete_gamma(count + 1.0, mean);
        if z > 0.0 {
            above <= tail
        } else {
            at_most >= tail
        }
    };

    let mut count = (mean + mean.sqrt() * z + (z * z - 1.0) / 6.0)
        .round()
        .max(0.0);
    while !is_enough(count) {
        count += 1.0;
    }
    while count > 0.0 && is_enough(count - 1.0) {
        count -= 1.0;
    }
    count
}

#[cfg(test)]
mod tests {
    use super::Distribution::*;
    use super::normal_cdf;

    #[test]
    fn a_normal_number_keeps_its_tail() {
        let gammas = [0.05, 0.7, 2.5, 400.0].map(|shape| Gamma { shape, scale: 2.0 });
        for distribution in gammas.into_iter().chain([
            Exponential { rate: 2.0 },
            Weibull {
                shape: 0.7,
                scale: 3.0,
            },
            Lognormal {
                median: 2.0,
                sigma: 1.0,
            },
        ]) {
            for z in [-6.0, -1.0, -0.01, 0.3, 2.0, 7.0, 12.0_f64] {
                let tail = if z > 0.0 {
                    distribution.tail(distribution.of_normal(z))
                } else {
                    distribution.cdf(distribution.of_normal(z))
                };
                assert!(
                    (tail / normal_cdf(-z.abs()) - 1.0).abs() < 1e-9,
                    "{distribution} at {z}"
                );
            }
        }
    }
}
