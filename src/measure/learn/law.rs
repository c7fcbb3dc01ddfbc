//! Fits a distribution to a step's durations or powers.
//!
//! Each family is fitted to the sample's mean, since the energy depends on it. The likeliest that passes a
//! Kolmogorov-Smirnov test wins, and else the values themselves.

use serde::Serialize;

use crate::model::Distribution;
use crate::stats::special::least_where;

/// Fewer values cannot tell one family from another.
const MIN_VALUES: usize = 8;
const MAX_EMPIRICAL: usize = 24;
/// `sqrt(n)` times the distance that a right family, with fitted parameters, exceeds about once in 100 times.
const CRITICAL_DISTANCE: f64 = 1.2;
/// No measured quantity follows a family exactly, and a smaller distance moves no answer.
const NEGLIGIBLE_DISTANCE: f64 = 0.02;
const MAX_COMPARED: usize = 5000;

#[derive(Clone, Serialize)]
pub struct Law {
    pub distribution: Distribution,
    /// The greatest gap between the sample's distribution function and a fitted family's.
    pub distance: Option<f64>,
}

impl Law {
    pub fn fixed(value: f64) -> Self {
        Self {
            distribution: Distribution::Fixed(value),
            distance: None,
        }
    }

    /// `values` are not negative. Each may be wrong by `resolution`.
    pub fn fit(mut values: Vec<f64>, resolution: f64) -> Self {
        values.sort_by(f64::total_cmp);
        let (mean, sd) = mean_and_sd(&values);
        if sd <= 0.005 * mean
            || values[values.len() - 1] - values[0] <= (2.01 * resolution).min(0.5 * mean)
        {
            return Self::fixed(mean);
        }
        let stride = values.len().div_ceil(MAX_COMPARED);
        let compared: Vec<f64> = values
            .iter()
            .copied()
            .skip(stride / 2)
            .step_by(stride)
            .collect();
        let allowed = (CRITICAL_DISTANCE / (compared.len() as f64).sqrt()).max(NEGLIGIBLE_DISTANCE);
        let reach = resolution.max(1e-3 * sd);
        let judged = families(&values, mean, sd)
            .into_iter()
            .map(|(distribution, bonus)| {
                let chance = |value: f64| {
                    (distribution.cdf(value + reach) - distribution.cdf(value - reach)).max(1e-12)
                };
                let likelihood: f64 = compared.iter().map(|value| chance(*value).ln()).sum();
                (
                    likelihood + bonus,
                    distance(&distribution, &compared, resolution / 2.0),
                    distribution,
                )
            });
        let passed =
            judged.filter(|(_, distance, _)| *distance <= allowed && values.len() >= MIN_VALUES);
        match passed.max_by(|one, other| one.0.total_cmp(&other.0)) {
            Some((_, distance, distribution)) => Self {
                distribution,
                distance: Some(distance),
            },
            None => Self::empirical(values),
        }
    }

    /// A long sample is cut into equal shares, of which the means remain.
    pub fn empirical(mut values: Vec<f64>) -> Self {
        values.sort_by(f64::total_cmp);
        let count = values.len().min(MAX_EMPIRICAL);
        let mut means = vec![0.0; count];
        for part in 0..count * values.len() {
            means[part / values.len()] += values[part / count] / values.len() as f64;
        }
        Self {
            distribution: Distribution::Empirical(means),
            distance: None,
        }
    }
}

pub fn mean_and_sd(values: &[f64]) -> (f64, f64) {
    let mean = values.iter().sum::<f64>() / values.len() as f64;
    let squares: f64 = values.iter().map(|value| (value - mean).powi(2)).sum();
    (
        mean,
        (squares / (values.len() as f64 - 1.0).max(1.0)).sqrt(),
    )
}

/// Each with a bonus to its log-likelihood, so that a plainer family wins where the sample cannot decide.
fn families(sorted: &[f64], mean: f64, sd: f64) -> Vec<(Distribution, f64)> {
    let count = sorted.len() as f64;
    let spread = (sd / mean).powi(2);
    let half = (mean - sorted[0])
        .max(sorted[sorted.len() - 1] - mean)
        .min(mean);
    let margin = (sorted[sorted.len() - 1] - sorted[0]) / count;
    let (low, high) = (
        (sorted[0] - margin).max(0.0),
        sorted[sorted.len() - 1] + margin,
    );
    // The extremes fix a uniform best, as long as that keeps the mean.
    let (low, high) = if ((low + high) / 2.0 - mean).abs() < 0.01 * mean {
        (low, high)
    } else {
        (mean - half, mean + half)
    };
    let weibull_spread = |shape: f64| {
        (libm::lgamma(1.0 + 2.0 / shape) - 2.0 * libm::lgamma(1.0 + 1.0 / shape)).exp() - 1.0
    };
    let shape = least_where(0.1, 500.0, |shape| weibull_spread(shape) <= spread);
    let mut families = vec![
        (
            Distribution::Exponential { rate: 1.0 / mean },
            1.0 + count.min(MAX_COMPARED as f64).ln() / 2.0,
        ),
        (Distribution::Uniform { low, high }, -1.0),
        (
            Distribution::Gamma {
                shape: 1.0 / spread,
                scale: mean * spread,
            },
            0.0,
        ),
        (
            Distribution::Weibull {
                shape,
                scale: mean / libm::tgamma(1.0 + 1.0 / shape),
            },
            -0.5,
        ),
    ];
    if mean > 2.5 * sd {
        families.push((Distribution::FoldedNormal { mean, sd }, 1.5));
    }
    if sorted[0] > 0.0 {
        let sigma = mean_and_sd(&sorted.iter().map(|value| value.ln()).collect::<Vec<_>>()).1;
        families.push((
            Distribution::Lognormal {
                median: mean * (-sigma * sigma / 2.0).exp(),
                sigma,
            },
            0.0,
        ));
    }
    families
}

fn distance(distribution: &Distribution, sorted: &[f64], slack: f64) -> f64 {
    let share = |count: usize| count as f64 / sorted.len() as f64;
    let gap = |(at, value): (usize, &f64)| {
        (distribution.cdf(value - slack) - share(at))
            .max(share(at + 1) - distribution.cdf(value + slack))
    };
    sorted.iter().enumerate().map(gap).fold(0.0, f64::max)
}
