//! Fits a distribution to a step's durations or powers.
//!
//! Each family is fitted by the method of moments, which keeps the sample's mean and so the energy.
//! The likeliest that passes a Kolmogorov-Smirnov test, and keeps the sample's tails and its
//! variance, wins. If none does, the values themselves are the distribution.

use serde::Serialize;

use super::tails::{self, Harsh};
use crate::model::Distribution;
use crate::stats::special::least_where;

/// Fewer values cannot tell one family from another.
const MIN_VALUES: usize = 8;
/// Families are judged on an even sample of at most this many values, to bound the time taken.
const MAX_COMPARED: usize = 5000;
/// `sqrt(n)` times the distance that a right family, with fitted parameters, exceeds about once in
/// 100 times.
const CRITICAL_DISTANCE: f64 = 1.2;
/// No measured quantity follows a family exactly, and a smaller distance moves no answer.
const NEGLIGIBLE_DISTANCE: f64 = 0.02;
/// Values within this share of their mean are one fixed value: the model's digits end there.
const NEGLIGIBLE_RANGE: f64 = 1e-4;
/// A family must have this share of the sample's variance, which sets the spread of a sum.
const MIN_VARIANCE_SHARE: f64 = 0.9;
/// An exact value counts as known to this share of the standard deviation, to have a probability.
const FINEST_RESOLUTION: f64 = 1e-3;
/// No value counts as less likely, so that one outlier cannot make a log-likelihood infinite.
const MIN_PROBABILITY: f64 = 1e-12;
/// A normal is tried only this many standard deviations above 0, where folding hardly changes it.
const MIN_NORMAL_MEAN: f64 = 2.5;
/// A uniform between the sample's extremes may miss the mean by this share of it, and by this
/// many of its standard errors.
const UNIFORM_MEAN_SLACK: f64 = 0.01;
const UNIFORM_MEAN_ERRORS: f64 = 3.0;

/// The distribution that was learned for a power or a duration. It serialises with its parameters.
#[derive(Clone, Debug, Serialize)]
pub struct Law {
    pub(crate) distribution: Distribution,
    /// The Kolmogorov-Smirnov distance of the sample from the distribution, where that is a family
    /// that was fitted: the greatest gap between their distribution functions.
    pub distance: Option<f64>,
}

impl Law {
    /// The name of the distribution's family, like `gamma` or `empirical`.
    pub fn family(&self) -> &'static str {
        match self.distribution {
            // The language folds a `normal` by itself.
            Distribution::FoldedNormal { .. } => "normal",
            _ => self.distribution.name(),
        }
    }

    /// The distribution's mean.
    pub fn mean(&self) -> f64 {
        self.distribution.mean()
    }

    pub(super) fn fixed(value: f64) -> Self {
        Self {
            distribution: Distribution::Fixed(value),
            distance: None,
        }
    }

    /// How many values an `empirical` has, and 1 for any other law.
    pub(super) fn branches(&self) -> usize {
        match &self.distribution {
            Distribution::Empirical(values) => values.len(),
            _ => 1,
        }
    }

    /// Each of the `values` may be wrong by `resolution`. An `empirical` gets at most `limit`.
    pub(super) fn fit(mut values: Vec<f64>, resolution: f64, harsh: Harsh, limit: usize) -> Self {
        values.sort_by(f64::total_cmp);
        let mean = Moments::of(&values).mean;
        if values[values.len() - 1] - values[0] <= NEGLIGIBLE_RANGE * mean {
            return Self::fixed(mean);
        }

        Self::best_family(&values, resolution).unwrap_or_else(|| Self {
            distribution: Distribution::Empirical(tails::value_list(&values, harsh, limit)),
            distance: None,
        })
    }

    /// `values` are in ascending order.
    fn best_family(values: &[f64], resolution: f64) -> Option<Self> {
        if values.len() < MIN_VALUES || values[0] < 0.0 {
            return None;
        }
        let Moments { mean, sd } = Moments::of(values);

        let stride = values.len().div_ceil(MAX_COMPARED);
        let sample: Vec<f64> = values[stride / 2..]
            .iter()
            .copied()
            .step_by(stride)
            .collect();
        let critical = (CRITICAL_DISTANCE / (sample.len() as f64).sqrt()).max(NEGLIGIBLE_DISTANCE);
        let uncertainty = resolution.max(FINEST_RESOLUTION * sd);

        // Rounding both ends of a duration to a row adds to the variance (Sheppard's correction).
        let least_variance = MIN_VARIANCE_SHARE * (sd * sd - resolution * resolution / 6.0);

        let mut passed = Vec::new();
        for (distribution, bonus) in families(values, mean, sd) {
            let distance = kolmogorov_smirnov(&distribution, &sample, resolution / 2.0);
            if distance <= critical
                && distribution.variance() >= least_variance
                && tails::fit_the_sample(&distribution, values, uncertainty / 2.0)
            {
                let score = log_likelihood(&distribution, &sample, uncertainty) + bonus;
                let law = Self {
                    distribution,
                    distance: Some(distance),
                };
                passed.push((score, law));
            }
        }

        let best = passed
            .into_iter()
            .max_by(|(one, _), (other, _)| one.total_cmp(other));
        best.map(|(_, law)| law)
    }
}

/// A sample's mean and standard deviation, with Bessel's correction.
pub struct Moments {
    pub mean: f64,
    pub sd: f64,
}

impl Moments {
    pub fn of(values: &[f64]) -> Self {
        let count = values.len() as f64;
        let mean = values.iter().sum::<f64>() / count;
        let squares: f64 = values.iter().map(|value| (value - mean).powi(2)).sum();
        let sd = (squares / (count - 1.0).max(1.0)).sqrt();
        Self { mean, sd }
    }
}

/// Each family's fit, with a bonus to its log-likelihood, so that a plainer family wins where the
/// sample cannot decide.
fn families(sorted: &[f64], mean: f64, sd: f64) -> Vec<(Distribution, f64)> {
    let relative_variance = (sd / mean).powi(2);
    let exponential = Distribution::Exponential { rate: 1.0 / mean };
    let gamma = Distribution::Gamma {
        shape: 1.0 / relative_variance,
        scale: mean * relative_variance,
    };
    // By the Bayesian information criterion, one parameter fewer is worth `ln(n) / 2`.
    let one_parameter_bonus = (sorted.len().min(MAX_COMPARED) as f64).ln() / 2.0;

    let mut families = vec![
        (exponential, 1.0 + one_parameter_bonus),
        (uniform(sorted, mean, sd), -1.0),
        (gamma, 0.0),
        (weibull(mean, relative_variance), -0.5),
    ];
    if mean > MIN_NORMAL_MEAN * sd {
        families.push((Distribution::FoldedNormal { mean, sd }, 1.5));
    }
    if sorted[0] > 0.0 {
        families.push((lognormal(sorted, mean), 0.0));
    }
    families
}

fn uniform(sorted: &[f64], mean: f64, sd: f64) -> Distribution {
    let least = sorted[0];
    let greatest = sorted[sorted.len() - 1];

    // The extremes, widened by the mean gap between values, fit best if they keep the mean.
    let margin = (greatest - least) / sorted.len() as f64;
    let low = (least - margin).max(0.0);
    let high = greatest + margin;
    let standard_error = sd / (sorted.len() as f64).sqrt();
    let slack = (UNIFORM_MEAN_SLACK * mean).min(UNIFORM_MEAN_ERRORS * standard_error);
    if ((low + high) / 2.0 - mean).abs() < slack {
        return Distribution::Uniform { low, high };
    }

    let half_width = (mean - least).max(greatest - mean).min(mean);
    Distribution::Uniform {
        low: mean - half_width,
        high: mean + half_width,
    }
}

/// The variance over the squared mean depends only on the shape, and falls with it.
fn weibull(mean: f64, relative_variance: f64) -> Distribution {
    const LEAST_SHAPE: f64 = 0.1;
    const GREATEST_SHAPE: f64 = 500.0;
    let variance_at = |shape: f64| {
        (libm::lgamma(1.0 + 2.0 / shape) - 2.0 * libm::lgamma(1.0 + 1.0 / shape)).exp() - 1.0
    };

    let is_narrow_enough = |shape| variance_at(shape) <= relative_variance;
    let shape = least_where(LEAST_SHAPE, GREATEST_SHAPE, is_narrow_enough);
    let scale = mean / libm::tgamma(1.0 + 1.0 / shape);
    Distribution::Weibull { shape, scale }
}

fn lognormal(values: &[f64], mean: f64) -> Distribution {
    let logarithms: Vec<f64> = values.iter().map(|value| value.ln()).collect();
    let sigma = Moments::of(&logarithms).sd;
    let median = mean * (-sigma * sigma / 2.0).exp();
    Distribution::Lognormal { median, sigma }
}

/// For values that are each known to within `uncertainty` (interval censoring).
fn log_likelihood(distribution: &Distribution, values: &[f64], uncertainty: f64) -> f64 {
    let probability =
        |value: &f64| distribution.cdf(value + uncertainty) - distribution.cdf(value - uncertainty);
    values
        .iter()
        .map(|value| probability(value).max(MIN_PROBABILITY).ln())
        .sum()
}

/// The Kolmogorov-Smirnov distance, where each value may move by `slack` to lessen it.
fn kolmogorov_smirnov(distribution: &Distribution, sorted: &[f64], slack: f64) -> f64 {
    let share = |count: usize| count as f64 / sorted.len() as f64;
    let mut distance = 0.0_f64;
    for (index, value) in sorted.iter().enumerate() {
        let excess = distribution.cdf(value - slack) - share(index);
        let shortfall = share(index + 1) - distribution.cdf(value + slack);
        distance = distance.max(excess.max(shortfall));
    }
    distance
}
