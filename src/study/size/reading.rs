//! The probability of failure at one value of a parameter, with the evidence for it.

use serde::Serialize;

use crate::sampling::Estimate;
use crate::simulate::{Simulation, Unserved};
use crate::solve::Solution;
use crate::stats::mean::Mean;
use crate::study::rare::{Evidence, RareAnswer};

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
    /// The mean share of the demand that goes unserved, where that is the goal.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub unserved_share: Option<Mean>,
    /// The runs and the seed that gave that share.
    #[serde(skip)]
    pub(crate) unserved_runs: Option<(u64, u64)>,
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
            unserved_share: None,
            unserved_runs: None,
        }
    }

    pub(super) fn counted(estimate: Estimate) -> Self {
        let is_sampled = !estimate.is_exact();
        Self {
            probability: estimate.probability,
            low: estimate.low,
            high: estimate.high,
            evidence: if is_sampled {
                Evidence::Confidence
            } else {
                Evidence::Bounds
            },
            confidence: is_sampled.then_some(estimate.confidence),
            runs: is_sampled.then_some(estimate.runs),
            unserved_share: None,
            unserved_runs: None,
        }
    }

    pub(super) fn unserved(simulation: &Simulation, unserved: &Unserved) -> Self {
        let estimate = simulation.estimate;
        let mut share = unserved.unserved_share;
        if !unserved.unserved_trusted {
            (share.low, share.high) = (0.0, 1.0);
        }
        Self {
            unserved_share: Some(share),
            unserved_runs: Some((estimate.runs, estimate.seed)),
            ..Self::counted(estimate)
        }
    }

    /// What the goal limits: the unserved share, or else the probability.
    pub(crate) fn judged(&self) -> Mean {
        self.unserved_share.unwrap_or(Mean {
            mean: self.probability,
            low: self.low,
            high: self.high,
        })
    }

    /// An interval that cannot be trusted rules nothing out, so it becomes 0 to 1.
    pub(super) fn rare(answer: &RareAnswer) -> Self {
        let mut reading = Self::counted(answer.simulation.estimate);
        reading.evidence = answer.evidence;

        if answer.evidence == Evidence::Bounds {
            reading.confidence = None;
            reading.runs = None;
        }
        if answer.doubt.is_some() {
            reading.low = 0.0;
            reading.high = 1.0;
        }
        reading
    }

    pub(super) fn rules_nothing_out(&self) -> bool {
        let Mean { low, high, .. } = self.judged();
        low == 0.0 && high == 1.0
    }
}
