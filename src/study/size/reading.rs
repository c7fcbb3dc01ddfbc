//! The probability of failure at one value of a parameter, with the evidence for it.

use serde::Serialize;

use crate::sampling::Estimate;
use crate::solve::Solution;

/// What kind of interval a [`Reading`] has.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Evidence {
    /// Guaranteed bounds.
    Bounds,
    /// A Clopper-Pearson interval from fresh runs.
    Confidence,
    /// The interval of importance sampling, from fresh runs.
    Asymptotic,
}

/// A probability of failure, with its interval.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Reading {
    /// The estimate, or the middle of the bounds.
    pub probability: f64,
    /// The interval's lower end.
    pub low: f64,
    /// The interval's upper end.
    pub high: f64,
    /// What kind of interval it is.
    pub evidence: Evidence,
    /// The interval's confidence level, unless it is a pair of bounds.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub confidence: Option<f64>,
    /// The number of runs behind it, unless it is a pair of bounds.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub runs: Option<u64>,
}

/// A value of the parameter, and the probability of failure there.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Point {
    /// The value, in base units.
    pub value: f64,
    /// The probability of failure.
    #[serde(flatten)]
    pub reading: Reading,
}

impl Reading {
    pub(super) fn solved(solution: Solution) -> Self {
        Self {
            probability: solution.probability,
            low: solution.low,
            high: solution.high,
            evidence: Evidence::Bounds,
            confidence: None,
            runs: None,
        }
    }

    pub(super) fn sampled(estimate: Estimate, is_asymptotic: bool) -> Self {
        Self {
            probability: estimate.probability,
            low: estimate.low,
            high: estimate.high,
            evidence: if is_asymptotic {
                Evidence::Asymptotic
            } else {
                Evidence::Confidence
            },
            confidence: Some(estimate.confidence),
            runs: Some(estimate.runs),
        }
    }
}
