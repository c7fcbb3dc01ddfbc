//! Distributions of durations and powers, with their moments and distribution functions.

use std::f64::consts::PI;
use std::fmt;

use serde::Serialize;

use crate::digits::{exact, rounded};
use crate::stats::special::{incomplete_gamma, normal_cdf};

/// The error of a tail that takes only a few operations.
const TAIL_ERROR: f64 = 4.0 * f64::EPSILON;
/// Four times the error that [`incomplete_gamma`] has for each unit of `shape * ln(shape)`.
const GAMMA_TAIL_ERROR: f64 = 4e-15;

/// Invariants: rates, spreads, shapes, scales and medians are positive, and `low < high`. Whatever
/// has no spread is `Fixed`.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Distribution {
    Fixed(f64),
    Exponential {
        rate: f64,
    },
    Uniform {
        low: f64,
        high: f64,
    },
    /// Only a signed power: a normal duration is folded.
    Normal {
        mean: f64,
        sd: f64,
    },
    /// The absolute value of a normal with this mean and standard deviation.
    FoldedNormal {
        mean: f64,
        sd: f64,
    },
    Lognormal {
        median: f64,
        sigma: f64,
    },
    Weibull {
        shape: f64,
        scale: f64,
    },
    Gamma {
        shape: f64,
        scale: f64,
    },
    Triangular {
        low: f64,
        mode: f64,
        high: f64,
    },
    /// Values of equal weight, in ascending order.
    Empirical(Vec<f64>),
}

impl Distribution {
    pub const UNIT: Self = Self::Uniform {
        low: 0.0,
        high: 1.0,
    };
    pub const STANDARD_NORMAL: Self = Self::Normal { mean: 0.0, sd: 1.0 };

    pub fn fixed(&self) -> Option<f64> {
        match self {
            Self::Fixed(value) => Some(*value),
            _ => None,
        }
    }

    /// The name in the language.
    pub fn name(&self) -> &'static str {
        match self {
            Self::Fixed(_) => "fixed",
            Self::Exponential { .. } => "exp",
            Self::Uniform { .. } => "uniform",
            Self::Normal { .. } => "normal",
            Self::FoldedNormal { .. } => "folded_normal",
            Self::Lognormal { .. } => "lognormal",
            Self::Weibull { .. } => "weibull",
            Self::Gamma { .. } => "gamma",
            Self::Triangular { .. } => "triangular",
            Self::Empirical(_) => "empirical",
        }
    }

    /// The arguments in the language's order.
    pub fn arguments(&self) -> Vec<f64> {
        match *self {
            Self::Fixed(value) | Self::Exponential { rate: value } => vec![value],
            Self::Uniform { low, high } => vec![low, high],
            Self::Normal { mean, sd } | Self::FoldedNormal { mean, sd } => vec![mean, sd],
            Self::Lognormal { median, sigma } => vec![median, sigma],
            Self::Weibull { shape, scale } | Self::Gamma { shape, scale } => vec![shape, scale],
            Self::Triangular { low, mode, high } => vec![low, mode, high],
            Self::Empirical(ref values) => values.clone(),
        }
    }

    /// The least and greatest value, which may be infinite.
    pub fn support(&self) -> (f64, f64) {
        match *self {
            Self::Fixed(value) => (value, value),
            Self::Uniform { low, high } | Self::Triangular { low, high, .. } => (low, high),
            Self::Normal { .. } => (f64::NEG_INFINITY, f64::INFINITY),
            Self::Empirical(ref values) => (values[0], values[values.len() - 1]),
            Self::Exponential { .. }
            | Self::FoldedNormal { .. }
            | Self::Lognormal { .. }
            | Self::Weibull { .. }
            | Self::Gamma { .. } => (0.0, f64::INFINITY),
        }
    }

    pub fn mean(&self) -> f64 {
        match *self {
            Self::Fixed(value) | Self::Normal { mean: value, .. } => value,
            Self::Exponential { rate } => 1.0 / rate,
            Self::Uniform { low, high } => (low + high) / 2.0,
            Self::FoldedNormal { mean, sd } => {
                let z = mean / sd;
                sd * (2.0 / PI).sqrt() * (-z * z / 2.0).exp() + mean * (1.0 - 2.0 * normal_cdf(-z))
            }
            Self::Lognormal { median, sigma } => median * (sigma * sigma / 2.0).exp(),
            Self::Weibull { shape, scale } => scale * libm::tgamma(1.0 + 1.0 / shape),
            Self::Gamma { shape, scale } => shape * scale,
            Self::Triangular { low, mode, high } => (low + mode + high) / 3.0,
            Self::Empirical(ref values) => values.iter().sum::<f64>() / values.len() as f64,
        }
    }

    pub fn variance(&self) -> f64 {
        let average = self.mean();
        let variance = match *self {
            Self::Fixed(_) => 0.0,
            Self::Exponential { .. } => average * average,
            Self::Uniform { low, high } => (high - low).powi(2) / 12.0,
            Self::Normal { sd, .. } => sd * sd,
            Self::FoldedNormal { mean, sd } => sd * sd + (mean - average) * (mean + average),
            Self::Lognormal { sigma, .. } => average * average * (sigma * sigma).exp_m1(),
            Self::Weibull { shape, scale } => {
                scale * scale * libm::tgamma(1.0 + 2.0 / shape) - average * average
            }
            Self::Gamma { shape, scale } => shape * scale * scale,
            Self::Triangular { low, mode, high } => {
                ((high - low).powi(2) + (high - mode).powi(2) + (mode - low).powi(2)) / 36.0
            }
            Self::Empirical(ref values) => {
                let squares = values.iter().map(|value| (value - average).powi(2));
                squares.sum::<f64>() / values.len() as f64
            }
        };

        // A difference of two moments can round to just below zero.
        variance.max(0.0)
    }

    /// About how far from 0 a sample lies.
    pub fn typical_size(&self) -> f64 {
        self.mean().abs() + self.variance().sqrt()
    }

    /// The cumulative distribution function, `P(X <= x)`.
    pub fn cdf(&self, x: f64) -> f64 {
        let (least, greatest) = self.support();
        if x < least {
            return 0.0;
        }
        if x >= greatest {
            return 1.0;
        }

        match *self {
            Self::Exponential { rate } => -(-rate * x).exp_m1(),
            Self::Normal { mean, sd } => normal_cdf((x - mean) / sd),
            Self::FoldedNormal { mean, sd } => {
                normal_cdf((x - mean.abs()) / sd) - normal_cdf((-x - mean.abs()) / sd)
            }
            Self::Lognormal { median, sigma } => normal_cdf((x / median).ln() / sigma),
            Self::Weibull { shape, scale } => -(-(x / scale).powf(shape)).exp_m1(),
            Self::Gamma { shape, scale } => incomplete_gamma(shape, x / scale).0,
            Self::Fixed(_)
            | Self::Uniform { .. }
            | Self::Triangular { .. }
            | Self::Empirical(_) => 1.0 - self.tail(x),
        }
    }

    /// The survival function, `P(X > x)`, accurate also where it is tiny.
    pub fn tail(&self, x: f64) -> f64 {
        let (least, greatest) = self.support();
        if x < least {
            return 1.0;
        }
        if x >= greatest {
            return 0.0;
        }

        match *self {
            Self::Fixed(_) => 0.0,
            Self::Exponential { rate } => (-rate * x).exp(),
            Self::Uniform { low, high } => (high - x) / (high - low),
            Self::Normal { mean, sd } => normal_cdf((mean - x) / sd),
            Self::FoldedNormal { mean, sd } => {
                (normal_cdf((mean - x) / sd) + normal_cdf((-mean - x) / sd)).min(1.0)
            }
            Self::Lognormal { median, sigma } => normal_cdf(-(x / median).ln() / sigma),
            Self::Weibull { shape, scale } => (-(x / scale).powf(shape)).exp(),
            Self::Gamma { shape, scale } => incomplete_gamma(shape, x / scale).1,
            Self::Triangular { low, mode, high } if x < mode => {
                1.0 - (x - low).powi(2) / ((high - low) * (mode - low))
            }
            Self::Triangular { low, mode, high } => {
                (high - x).powi(2) / ((high - low) * (high - mode))
            }
            Self::Empirical(ref values) => {
                let at_most_x = values.partition_point(|value| *value <= x);
                (values.len() - at_most_x) as f64 / values.len() as f64
            }
        }
    }

    /// A bound on the error of [`Self::tail`]. A gamma's loses a few digits for a large shape.
    pub fn tail_error(&self) -> f64 {
        match *self {
            Self::Gamma { shape, .. } => GAMMA_TAIL_ERROR * (2.0 + shape * shape.ln().abs()),
            _ => TAIL_ERROR,
        }
    }

    /// `P(X = 0)`.
    pub fn share_of_zero(&self) -> f64 {
        match self {
            Self::Fixed(_) | Self::Empirical(_) => self.tail(0_f64.next_down()) - self.tail(0.0),
            _ => 0.0,
        }
    }

    /// Equal for equal distributions, and fit for hashing.
    pub fn identity(&self) -> (&'static str, Vec<u64>) {
        let bits = self.arguments().into_iter().map(f64::to_bits).collect();
        (self.name(), bits)
    }
}

/// As the language writes it, in bare numbers. The precision counts significant digits.
impl fmt::Display for Distribution {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let digits = formatter.precision().unwrap_or(6);
        let arguments: Vec<String> = self
            .arguments()
            .into_iter()
            .map(|value| exact(rounded(value, digits)))
            .collect();

        match self {
            Self::Fixed(_) => formatter.write_str(&arguments[0]),
            _ => write!(formatter, "{}({})", self.name(), arguments.join(", ")),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Distribution::*;

    /// The tail's integrals are the first two moments, so the formulas check each other.
    #[test]
    fn moments_are_integrals_of_the_tail() {
        for distribution in [
            Exponential { rate: 0.5 },
            Uniform {
                low: 1.0,
                high: 3.0,
            },
            FoldedNormal { mean: 1.0, sd: 1.5 },
            Lognormal {
                median: 2.0,
                sigma: 0.4,
            },
            Weibull {
                shape: 1.5,
                scale: 3.0,
            },
            Gamma {
                shape: 2.5,
                scale: 1.2,
            },
            Triangular {
                low: 1.0,
                mode: 2.0,
                high: 4.0,
            },
            Empirical(vec![1.0, 1.0, 4.0]),
        ] {
            let width = 1e-3;
            let mut mean = 0.0;
            let mut square = 0.0;
            for cell in 0..60_000 {
                let x = (f64::from(cell) + 0.5) * width;
                assert!((distribution.cdf(x) + distribution.tail(x) - 1.0).abs() < 1e-14);
                mean += distribution.tail(x) * width;
                square += 2.0 * x * distribution.tail(x) * width;
            }
            assert!((mean - distribution.mean()).abs() < 1e-5, "{distribution}");
            assert!(
                (square - mean * mean - distribution.variance()).abs() < 1e-5,
                "{distribution}"
            );
        }
    }
}
