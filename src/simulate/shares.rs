//! Runs that are made elsewhere. A run depends only on the seed and its number, so the counts of
//! any partition add up to those of the whole.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::vector::LANES;
use super::{Simulation, Simulator, Tally};
use crate::diagnostic::Diagnostic;
use crate::progress::Progress;
use crate::sampling::{Counts, Effort, MAX_RUNS, in_pieces};

/// A share should take about this much processor time, so that sending it costs little.
const SECONDS_PER_SHARE: f64 = 2.0;
/// Even a short job is cut into this many, so that a few workers all have some.
const MIN_SHARES: f64 = 8.0;
const MAX_SHARES: f64 = 256.0;

/// How some runs have ended. It serialises, to be sent back from another machine.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Failures {
    runs: u64,
    /// As in a [`Tally`].
    counts: [u64; 3],
    /// The runs are all that there are.
    is_exact: bool,
}

impl Failures {
    pub(crate) fn of(simulation: &Simulation) -> Self {
        let estimate = simulation.estimate;
        let shares = [
            estimate.probability,
            simulation.overcharged,
            simulation.overloaded,
        ];
        Self {
            runs: estimate.runs,
            counts: shares.map(|share| (share * estimate.runs as f64).round() as u64),
            is_exact: estimate.is_exact(),
        }
    }

    /// The simulation that they were taken from. `None` if they cannot be its counts.
    pub(crate) fn simulation(&self, effort: &Effort) -> Option<Simulation> {
        let is_whole = self.runs == effort.runs || (self.is_exact && self.runs < effort.runs);
        let tally = self.tally().filter(|_| is_whole && self.runs > 0)?;

        let estimate = effort.estimate(tally.0[0], self.runs);
        let estimate = if self.is_exact {
            estimate.made_exact()
        } else {
            estimate
        };
        Some(Simulation::new(estimate, tally))
    }

    fn tally(&self) -> Option<Tally> {
        let [failed, overcharged, overloaded] = self.counts;
        let is_possible = failed <= self.runs && overcharged.saturating_add(overloaded) <= failed;
        is_possible.then_some(Counts(self.counts))
    }
}

pub fn mismatched_reply() -> Diagnostic {
    Diagnostic::error("the workers have not counted the runs that they were given")
        .help("give each the same model and options, and keep the batches in order")
}

impl Simulator<'_> {
    /// Makes some of the runs of `effort`.
    pub fn count(
        &self,
        effort: &Effort,
        runs: Range<u64>,
        progress: &dyn Progress,
    ) -> Result<Failures, Diagnostic> {
        let most = self.cases_within(effort).unwrap_or(effort.runs);
        if runs.is_empty() || runs.end > most {
            return Err(Diagnostic::error(
                "this batch is no part of this simulation",
            ));
        }

        let mut tally = Tally::default();
        let work = |piece| self.tally(effort, piece);
        in_pieces(
            runs.clone(),
            self.piece_size_for_tally(),
            progress,
            work,
            |more| {
                tally = tally + more;
            },
        )?;
        Ok(Failures {
            runs: runs.end - runs.start,
            counts: tally.0,
            is_exact: false,
        })
    }

    /// As [`Self::estimate`], where `count` has [`Self::count`] called for each of some shares.
    pub fn estimate_in_shares(
        &self,
        effort: &Effort,
        progress: &dyn Progress,
        count: impl Fn(&[Range<u64>]) -> Result<Vec<Failures>, Diagnostic> + Sync,
    ) -> Result<Simulation, Diagnostic> {
        let tally = |runs: Range<u64>| {
            let shares = self.shares(runs);
            let replies = count(&shares)?;
            if replies.len() != shares.len() {
                return Err(mismatched_reply());
            }

            let mut tally = Tally::default();
            for (share, reply) in shares.iter().zip(replies) {
                let own = reply
                    .tally()
                    .filter(|_| reply.runs == share.end - share.start);
                tally = tally + own.ok_or_else(mismatched_reply)?;
            }
            Ok((tally, ()))
        };

        // Each round of runs is one piece.
        self.spend(effort, MAX_RUNS, progress, tally, |()| {})
    }

    fn shares(&self, runs: Range<u64>) -> Vec<Range<u64>> {
        let length = runs.end - runs.start;
        let seconds = self.seconds_per_run(false) * length as f64;
        let count = (seconds / SECONDS_PER_SHARE).clamp(MIN_SHARES, MAX_SHARES) as u64;

        // A vector plan makes whole blocks of runs.
        let block = if self.plan.is_some() { LANES as u64 } else { 1 };
        let size = length.div_ceil(count).next_multiple_of(block);
        let starts = (0..length.div_ceil(size)).map(|index| runs.start + index * size);
        starts
            .map(|start| start..runs.end.min(start + size))
            .collect()
    }
}
