//! How many runs to make, and the estimate that their counts give.

use std::ops::{Add, Range};

use serde::Serialize;

use super::in_pieces;
use crate::progress::{Cancelled, Progress};
use crate::stats::binomial::clopper_pearson;

pub const DEFAULT_SEED: u64 = 1;
pub const DEFAULT_RUNS: u64 = 1_000_000;
pub const DEFAULT_CONFIDENCE: f64 = 0.95;
/// Days of work for the simplest model, and still exact in a JSON number.
pub const MAX_RUNS: u64 = 100_000_000_000_000;

/// The runs of the first round, where the interval's width decides how many are made.
const FIRST_ROUND: u64 = 1024;
/// With this many runs of each outcome, the width falls with the square root of the runs.
const ENOUGH_OF_EACH: u64 = 30;
/// A round is at most this many times as large as the one before, whose width may be a fluke.
const MAX_GROWTH: f64 = 64.0;
/// A round aims a little past what seems needed, so that it is usually the last.
const OVERSHOOT: f64 = 1.01;

/// How many runs to make.
#[derive(Clone, Copy, Debug)]
pub struct Effort {
    /// All of these, unless the interval gets as narrow as `width` before.
    pub runs: u64,
    pub width: Option<f64>,
    pub confidence: f64,
    pub seed: u64,
}

/// A probability with its confidence interval.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Estimate {
    /// The estimate itself.
    pub probability: f64,
    /// The interval's lower end.
    pub low: f64,
    /// The interval's upper end.
    pub high: f64,
    /// The share of such intervals that hold the true probability.
    pub confidence: f64,
    /// The number of runs made.
    pub runs: u64,
    /// The seed, with which the same runs can be made again.
    pub seed: u64,
}

impl Estimate {
    /// Whether it comes from every run that there is, and so has no interval.
    pub(crate) fn is_exact(&self) -> bool {
        self.low == self.high
    }

    pub(crate) fn made_exact(self) -> Self {
        Self {
            low: self.probability,
            high: self.probability,
            ..self
        }
    }
}

/// How many runs had each of several outcomes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Counts<const N: usize>(pub [u64; N]);

impl<const N: usize> Default for Counts<N> {
    fn default() -> Self {
        Self([0; N])
    }
}

impl<const N: usize> Add for Counts<N> {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self(std::array::from_fn(|index| self.0[index] + other.0[index]))
    }
}

impl Effort {
    pub fn of(runs: u64, seed: u64) -> Self {
        Self {
            runs,
            width: None,
            confidence: DEFAULT_CONFIDENCE,
            seed,
        }
    }

    pub fn estimate(&self, hits: u64, runs: u64) -> Estimate {
        let (low, high) = clopper_pearson(hits, runs, self.confidence);
        Estimate {
            probability: hits as f64 / runs as f64,
            low,
            high,
            confidence: self.confidence,
            runs,
            seed: self.seed,
        }
    }

    /// Makes the runs. The estimate is of the first of the outcomes that `work` counts.
    pub fn spend<const N: usize, E: Send + From<Cancelled>>(
        &self,
        piece_size: u64,
        progress: &dyn Progress,
        work: impl Fn(Range<u64>) -> Result<Counts<N>, E> + Sync,
    ) -> Result<(Estimate, Counts<N>), E> {
        self.spend_gathering(piece_size, progress, |runs| Ok((work(runs)?, ())), |()| {})
    }

    /// The same, where `work` also finds something else, which `gather` gets in the runs' order.
    pub fn spend_gathering<const N: usize, T: Send, E: Send + From<Cancelled>>(
        &self,
        piece_size: u64,
        progress: &dyn Progress,
        work: impl Fn(Range<u64>) -> Result<(Counts<N>, T), E> + Sync,
        mut gather: impl FnMut(T),
    ) -> Result<(Estimate, Counts<N>), E> {
        let mut counts = Counts::default();
        let mut done = 0;
        let mut goal = match self.width {
            Some(_) => self.runs.min(FIRST_ROUND),
            None => self.runs,
        };

        loop {
            in_pieces(done..goal, piece_size, progress, &work, |(more, found)| {
                counts = counts + more;
                gather(found);
            })?;
            done = goal;

            let hits = counts.0[0];
            let estimate = self.estimate(hits, done);
            let excess = self
                .width
                .map_or(0.0, |width| (estimate.high - estimate.low) / width);
            if excess <= 1.0 || done == self.runs {
                return Ok((estimate, counts));
            }

            // The width falls with the square root of the runs, or faster while failures are few.
            let has_both = hits.min(done - hits) >= ENOUGH_OF_EACH;
            let growth = if has_both { excess * excess } else { excess };
            goal = ((done as f64 * growth.min(MAX_GROWTH) * OVERSHOOT) as u64).min(self.runs);
        }
    }
}
