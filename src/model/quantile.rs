//! From probabilities back to values.

use super::Distribution;
use crate::stats::special::{incomplete_gamma, least_where, normal_cdf};

impl Distribution {
    /// A range that leaves out at most `cut` on either side. A finite end of the support is kept.
    pub fn central_range(&self, cut: f64) -> (f64, f64) {
        let (least, greatest) = self.support();
        if cut == 0.0 || greatest.is_finite() {
            return (least, greatest);
        }
        let low = least_where(least, greatest, |x| self.cdf(x) >= cut)
            .next_down()
            .max(least);
        (low, least_where(least, greatest, |x| self.tail(x) <= cut))
    }

    /// A function that turns a standard normal number into a sample, accurately in both tails.
    pub fn of_normal(&self, z: f64) -> f64 {
        let exponential = || {
            if z > 0.0 {
                -normal_cdf(-z).max(f64::MIN_POSITIVE).ln()
            } else {
                -(-normal_cdf(z)).ln_1p()
            }
        };
        match *self {
            Self::Fixed(value) => value,
            Self::Normal { mean, sd } => mean + sd * z,
            Self::FoldedNormal { mean, sd } => (mean + sd * z).abs(),
            Self::Lognormal { median, sigma } => median * (sigma * z).exp(),
            Self::Exponential { rate } => exponential() / rate,
            Self::Weibull { shape, scale } => scale * exponential().powf(1.0 / shape),
            Self::Gamma { shape, scale } => scale * gamma_of_normal(shape, z.clamp(-37.0, 37.0)),
            Self::Uniform { low, high } => low + (high - low) * normal_cdf(z),
            Self::Triangular { low, mode, high } => triangular(low, mode, high, normal_cdf(z)),
            Self::Empirical(ref values) => empirical(values, normal_cdf(z)),
        }
    }
}

/// The value below which lies the share `share`.
#[inline(always)]
pub fn triangular(low: f64, mode: f64, high: f64, share: f64) -> f64 {
    let is_rising = share * (high - low) < mode - low;
    let distance = ((high - low)
        * if is_rising {
            share * (mode - low)
        } else {
            (1.0 - share) * (high - mode)
        })
    .sqrt();
    if is_rising {
        low + distance
    } else {
        high - distance
    }
}

#[inline(always)]
pub fn empirical(values: &[f64], share: f64) -> f64 {
    values[((share * values.len() as f64) as usize).min(values.len() - 1)]
}

/// Newton's method on the logarithms of the value and of its nearer tail, which is concave.
fn gamma_of_normal(shape: f64, z: f64) -> f64 {
    let (wanted, sign) = (normal_cdf(-z.abs()).ln(), if z > 0.0 { -1.0 } else { 1.0 });
    let near_zero = (normal_cdf(z).ln() + libm::lgamma(shape + 1.0)) / shape;
    let wilson_hilferty =
        shape.ln() + 3.0 * (1.0 - 1.0 / (9.0 * shape) + z / (3.0 * shape.sqrt())).ln();
    let mut logarithm = near_zero.max(wilson_hilferty);
    for _ in 0..30 {
        let (x, tails) = (logarithm.exp(), incomplete_gamma(shape, logarithm.exp()));
        let tail = if z > 0.0 { tails.1 } else { tails.0 };
        let step = sign
            * (wanted - tail.ln())
            * (tail.ln() + x + libm::lgamma(shape) - shape * logarithm).exp();
        if !step.is_finite() {
            break;
        }
        logarithm += step.min(2.0);
        if step.abs() < 1e-7 / shape.sqrt().max(1.0) {
            return logarithm.exp();
        }
    }
    least_where(0.0, f64::MAX, |x| {
        if z > 0.0 {
            incomplete_gamma(shape, x).1.ln() <= wanted
        } else {
            incomplete_gamma(shape, x).0.ln() >= wanted
        }
    })
}

#[cfg(test)]
mod tests {
    use super::Distribution::*;
    use super::normal_cdf;

    #[test]
    fn a_normal_number_keeps_its_tail() {
        let gammas = [0.05, 0.7, 2.5, 400.0].map(|shape| Gamma { shape, scale: 2.0 });
        for law in gammas.into_iter().chain([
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
                    law.tail(law.of_normal(z))
                } else {
                    law.cdf(law.of_normal(z))
                };
                assert!(
                    (tail / normal_cdf(-z.abs()) - 1.0).abs() < 1e-9,
                    "{law} at {z}"
                );
            }
        }
    }
}
