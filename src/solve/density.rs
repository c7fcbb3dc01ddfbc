//! How much the density of a distribution varies, which bounds the errors of second order.
//!
//! The *total variation* of a density is the sum of all its rises and falls, with the jumps at the
//! ends of its support. It is infinite where there are atoms, or the density is unbounded.

use std::f64::consts::TAU;

use crate::model::Distribution;

/// The total variation of the density on the whole line.
pub fn variation(distribution: &Distribution) -> f64 {
    variation_between(distribution, f64::NEG_INFINITY, f64::INFINITY)
}

/// The total variation of the density once it is set to zero below `from`.
pub fn variation_above(distribution: &Distribution, from: f64) -> f64 {
    density(distribution, from) + variation_between(distribution, from, f64::INFINITY)
}

/// A bound on the total variation of the density over `from..=to`.
pub fn variation_between(distribution: &Distribution, from: f64, to: f64) -> f64 {
    if let Distribution::FoldedNormal { mean, sd } = *distribution {
        let halves = [mean, -mean].map(|mean| Distribution::Normal { mean, sd });
        let of_half = |half: &Distribution| {
            let jump = if from < 0.0 { density(half, 0.0) } else { 0.0 };
            jump + variation_between(half, from.max(0.0), to.max(0.0))
        };
        return halves.iter().map(of_half).sum();
    }

    // The others rise to their mode, and then fall.
    let Some(mode) = mode(distribution) else {
        return f64::INFINITY;
    };
    let peak = density(distribution, mode.max(from).min(to));
    if peak.is_finite() {
        (peak - density(distribution, from)).abs() + (peak - density(distribution, to)).abs()
    } else {
        f64::INFINITY
    }
}

/// `None` unless the distribution has a density with one known peak.
fn mode(distribution: &Distribution) -> Option<f64> {
    Some(match *distribution {
        Distribution::Exponential { .. } => 0.0,
        Distribution::Uniform { low, .. } => low,
        Distribution::Normal { mean, .. } => mean,
        Distribution::Lognormal { median, sigma } => median * (-sigma * sigma).exp(),
        Distribution::Weibull { shape, scale } => {
            scale * (1.0 - 1.0 / shape).max(0.0).powf(1.0 / shape)
        }
        Distribution::Gamma { shape, scale } => scale * (shape - 1.0).max(0.0),
        Distribution::Triangular { mode, .. } => mode,
        Distribution::Fixed(_) | Distribution::Empirical(_) | Distribution::FoldedNormal { .. } => {
            return None;
        }
    })
}

/// At an end of the support, the limit from inside it.
fn density(distribution: &Distribution, x: f64) -> f64 {
    let (least, greatest) = distribution.support();
    if x < least || x > greatest || x.is_infinite() {
        return 0.0;
    }

    let bell = |z: f64| (-z * z / 2.0).exp() / TAU.sqrt();
    match *distribution {
        Distribution::Fixed(_) | Distribution::Empirical(_) => f64::INFINITY,
        Distribution::Exponential { rate } => rate * (-rate * x).exp(),
        Distribution::Uniform { low, high } => 1.0 / (high - low),
        Distribution::Normal { mean, sd } => bell((x - mean) / sd) / sd,
        Distribution::FoldedNormal { mean, sd } => {
            (bell((x - mean) / sd) + bell((x + mean) / sd)) / sd
        }
        Distribution::Lognormal { .. } if x == 0.0 => 0.0,
        Distribution::Lognormal { median, sigma } => bell((x / median).ln() / sigma) / (sigma * x),
        Distribution::Weibull { shape, scale } | Distribution::Gamma { shape, scale }
            if x == 0.0 =>
        {
            0_f64.powf(shape - 1.0) / scale
        }
        Distribution::Weibull { shape, scale } => {
            let y = x / scale;
            shape / scale * ((shape - 1.0) * y.ln() - y.powf(shape)).exp()
        }
        Distribution::Gamma { shape, scale } => {
            let y = x / scale;
            ((shape - 1.0) * y.ln() - y - libm::lgamma(shape)).exp() / scale
        }
        Distribution::Triangular { low, mode, high } => {
            let height = if x < mode {
                (x - low) / (mode - low)
            } else if x > mode {
                (high - x) / (high - mode)
            } else {
                1.0
            };
            2.0 * height / (high - low)
        }
    }
}
