//! The probability of failure of one variant of a model, and whether two differ by more than noise.

use crate::diagnostic::Diagnostic;
use crate::progress::Progress;
use crate::sampling::{Effort, Estimate};
use crate::simulate::Simulator;
use crate::study::rare::{Evidence, RareAnswer};

/// The two-sided 1 % point of the normal distribution. A model has dozens of inputs, so at 5 % some
/// would stand out by chance.
const CRITICAL_VALUE: f64 = 2.576;
/// With fewer failures, a count is too coarse to rank by.
const ENOUGH_FAILURES: u64 = 50;

#[derive(Clone)]
pub struct Outcome {
    pub estimate: Estimate,
    pub evidence: Evidence,
    /// The failures in each batch, if the estimate comes from counting random runs.
    batches: Option<Vec<u64>>,
}

impl Outcome {
    /// By plain runs, or exactly where the model has few enough cases to follow each.
    pub fn counted(
        simulator: &Simulator,
        effort: &Effort,
        progress: &dyn Progress,
    ) -> Result<Self, Diagnostic> {
        if simulator
            .case_count()
            .is_some_and(|cases| cases <= effort.runs)
        {
            return Ok(Self {
                estimate: simulator.estimate(effort, progress)?.estimate,
                evidence: Evidence::Bounds,
                batches: None,
            });
        }

        let batches = simulator.failures_by_batch(effort, progress)?;
        Ok(Self {
            estimate: effort.estimate(batches.iter().sum(), effort.runs),
            evidence: Evidence::Confidence,
            batches: Some(batches),
        })
    }

    /// It comes from counting, and too few runs failed.
    pub fn is_coarse(&self) -> bool {
        let batches = self.batches.as_ref();
        batches.is_some_and(|batches| batches.iter().sum::<u64>() < ENOUGH_FAILURES)
    }

    /// Takes the answer of importance sampling, if that is trusted, is narrower than the count, and
    /// does not lie below what the count has shown.
    pub fn refine(&mut self, answer: &RareAnswer) {
        let found = answer.simulation.estimate;
        let is_narrower = found.high - found.low < self.estimate.high - self.estimate.low;
        let is_sound = answer.doubt.is_none() && found.high >= self.estimate.low;
        if is_narrower && is_sound && answer.evidence != Evidence::Confidence {
            *self = Self {
                estimate: found,
                evidence: answer.evidence,
                batches: None,
            };
        }
    }

    /// Whether the intervals lie apart, or a paired test tells the counts apart.
    pub fn differs_from(&self, other: &Self) -> bool {
        let own = &self.estimate;
        let are_apart = own.high < other.estimate.low || other.estimate.high < own.low;
        match (&self.batches, &other.batches) {
            (Some(own), Some(others)) => are_apart || differ_in_pairs(own, others),
            _ => are_apart,
        }
    }
}

/// McNemar's test with its continuity correction, on batches in place of single runs: where the
/// models fail equally often, the sum of the squared differences estimates their sum's variance.
fn differ_in_pairs(one: &[u64], other: &[u64]) -> bool {
    let mut sum = 0.0;
    let mut squares = 0.0;
    for (one, other) in one.iter().zip(other) {
        let difference = *one as f64 - *other as f64;
        sum += difference;
        squares += difference * difference;
    }
    f64::abs(sum) - 1.0 > CRITICAL_VALUE * squares.sqrt()
}
