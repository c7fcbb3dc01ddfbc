//! Spreads runs over the cores, and turns their counts into an estimate.
//!
//! A run's outcome depends on the seed and its number alone, so threads cannot change a result.

use std::ops::{Add, Range};

use rayon::prelude::*;
use serde::Serialize;

use super::binomial::clopper_pearson;

pub const DEFAULT_SEED: u64 = 1;
pub const DEFAULT_RUNS: u64 = 1_000_000;
pub const DEFAULT_CONFIDENCE: f64 = 0.95;
/// Days of work for the simplest model, and still exact in a JSON number.
pub const MAX_RUNS: u64 = 100_000_000_000_000;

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

/// Hears of work as it is planned and done, from any thread.
pub trait Progress: Sync {
    fn plan(&self, _runs: u64) {}
    fn advance(&self, _runs: u64) {}
}

impl Progress for () {}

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

/// Calls `work` on pieces of `runs`, of `grain` runs each, and folds the results in their order.
pub fn in_pieces<T: Send, E: Send>(
    runs: Range<u64>,
    grain: u64,
    progress: &dyn Progress,
    work: impl Fn(Range<u64>) -> Result<T, E> + Sync,
    mut fold: impl FnMut(T),
) -> Result<(), E> {
    progress.plan(runs.end - runs.start);
    let (mut next, last) = (runs.start / grain, runs.end.div_ceil(grain));
    // Batches bound the memory. They start small, so that an error in every run is found at once.
    let mut batch = 2 * rayon::current_num_threads() as u64;
    while next < last {
        let pieces = next..last.min(next + batch);
        let piece = |index: u64| {
            let part = (index * grain).max(runs.start)..((index + 1) * grain).min(runs.end);
            let result = work(part.clone());
            progress.advance(part.end - part.start);
            result
        };
        for result in pieces
            .clone()
            .into_par_iter()
            .map(piece)
            .collect::<Vec<_>>()
        {
            fold(result?);
        }
        next = pieces.end;
        batch = (4 * batch).min(128 * rayon::current_num_threads() as u64);
    }
    Ok(())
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
    pub fn spend<const N: usize, E: Send>(
        &self,
        grain: u64,
        progress: &dyn Progress,
        work: impl Fn(Range<u64>) -> Result<Counts<N>, E> + Sync,
    ) -> Result<(Estimate, Counts<N>), E> {
        let (mut counts, mut done) = (Counts::default(), 0);
        let mut goal = if self.width.is_some() {
            self.runs.min(1024)
        } else {
            self.runs
        };
        loop {
            in_pieces(done..goal, grain, progress, &work, |more| {
                counts = counts + more
            })?;
            done = goal;
            let estimate = self.estimate(counts.0[0], done);
            let excess = self
                .width
                .map_or(0.0, |width| (estimate.high - estimate.low) / width);
            if excess <= 1.0 || done == self.runs {
                return Ok((estimate, counts));
            }
            // The width falls with the square root of the runs, or faster while failures are few.
            let has_both = counts.0[0].min(done - counts.0[0]) >= 30;
            let growth = if has_both { excess * excess } else { excess };
            goal = ((done as f64 * growth.min(64.0) * 1.01) as u64).min(self.runs);
        }
    }
}

/// Number `index` of a SplitMix64 stream, to seed generators that have nothing to do with each other.
#[inline(always)]
pub fn split(seed: u64, index: u64) -> u64 {
    let mut bits = seed.wrapping_add(index.wrapping_add(1).wrapping_mul(0x9e37_79b9_7f4a_7c15));
    bits = (bits ^ (bits >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    bits = (bits ^ (bits >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    bits ^ (bits >> 31)
}
