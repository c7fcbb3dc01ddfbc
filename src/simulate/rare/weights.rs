//! Importance weights: a run's density under the model, over its density under the proposal.

use crate::dynamics::Failure;

/// With fewer effective failures, the central limit theorem is no guide.
const MIN_EFFECTIVE_FAILURES: f64 = 100.0;
/// A run with a greater share of the estimate suggests that heavier ones are yet to be seen.
const MAX_SHARE_OF_ONE_RUN: f64 = 0.02;
/// Unfinished runs may weigh this share of the failing ones, which no interval would show.
const MAX_UNFINISHED_SHARE: f64 = 1e-3;

/// Sums over the weights of failing runs.
#[derive(Clone, Copy, Default)]
pub struct WeightSums {
    pub total: f64,
    pub overcharged: f64,
    pub overloaded: f64,
    /// That of the runs of which it is not known whether they fail.
    pub unfinished: f64,
    squares: f64,
    greatest: f64,
}

impl WeightSums {
    pub fn add(&mut self, weight: f64, failure: Failure) {
        self.total += weight;
        self.squares += weight * weight;
        self.greatest = self.greatest.max(weight);
        match failure {
            Failure::Depleted => {}
            Failure::Overcharged => self.overcharged += weight,
            Failure::Overloaded => self.overloaded += weight,
        }
    }

    /// Whether no run has failed with a weight that an `f64` can square.
    pub fn is_empty(&self) -> bool {
        self.squares == 0.0
    }

    /// Kish's effective sample size.
    pub fn effective_failures(&self) -> f64 {
        self.total * self.total / self.squares
    }

    /// The standard error of the estimate from so many runs, as a share of it.
    pub fn relative_error(&self, runs: f64) -> f64 {
        let variance = 1.0 / self.effective_failures() - 1.0 / runs;
        variance.max(0.0).sqrt()
    }

    pub fn misses_unfinished_runs(&self) -> bool {
        self.unfinished > MAX_UNFINISHED_SHARE * self.total
    }

    pub fn is_degenerate(&self) -> bool {
        self.effective_failures() < MIN_EFFECTIVE_FAILURES
            || self.greatest > MAX_SHARE_OF_ONE_RUN * self.total
    }
}

pub fn total_weight<T>(runs: &[(f64, T)]) -> f64 {
    runs.iter().map(|(weight, _)| weight).sum()
}

/// Prepares runs for a fit: sorts them from the heaviest down, and scales their weights to add up
/// to their effective sample size.
///
/// The heaviest √n of n are first clipped to equal weight, so that no fit rests on one run. This
/// is the clipping of nonlinear population Monte Carlo.
pub fn clip_and_scale<T>(runs: &mut [(f64, T)]) {
    runs.sort_by(|one, other| other.0.total_cmp(&one.0));
    let Some(&(ceiling, _)) = runs.get(runs.len().isqrt().saturating_sub(1)) else {
        return;
    };
    for (weight, _) in runs.iter_mut() {
        *weight = (*weight / ceiling).min(1.0);
    }

    let squares: f64 = runs.iter().map(|(weight, _)| weight * weight).sum();
    let scale = total_weight(runs) / squares;
    for (weight, _) in runs {
        *weight *= scale;
    }
}
