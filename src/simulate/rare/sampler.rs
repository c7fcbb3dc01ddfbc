//! Makes runs from a proposal, on all cores.

use std::ops::Range;

use super::bursts::Sample;
use super::groups::Groups;
use super::proposal::{Proposal, ProposalDraws};
use crate::diagnostic::Diagnostic;
use crate::dynamics::{Failure, Motion};
use crate::progress::Progress;
use crate::sampling::in_pieces;
use crate::simulate::Simulator;
use crate::simulate::event_loop::{Observer, Stretch};

/// A step under a proposal costs about as much as this many plain ones.
const STEP_COST: f64 = 4.0;
/// An extreme horizon or count could make a run all but endless. So one is cut short at this many
/// times the usual steps, and at no fewer than so many.
const MAX_LENGTH_FACTOR: f64 = 100.0;
const MIN_MAX_STRETCHES: f64 = 1e4;

pub struct Sampler<'a> {
    pub simulator: &'a Simulator<'a>,
    pub groups: Groups,
    /// The share of the usual runs that a batch has.
    pub batch_share: f64,
    pub progress: &'a dyn Progress,
}

/// A proposal with a seed. A run's number then settles all that it draws.
#[derive(Clone, Copy)]
pub struct Source<'a> {
    pub proposal: &'a Proposal,
    pub seed: u64,
}

/// A run that has just ended.
pub struct Outcome<'a> {
    pub run: u64,
    pub failure: Option<Failure>,
    /// How near it came to the failure that was asked about. It is 0 only if it failed that way.
    pub distance: f64,
    /// It was cut short or met a fault, so it is not known whether it fails.
    pub is_unfinished: bool,
    pub draws: &'a ProposalDraws<'a>,
}

/// How near a run has come to one way of failing, if any is of interest.
struct ClosestApproach {
    toward: Option<Failure>,
    distance: f64,
    stretches_left: u64,
}

impl Observer for ClosestApproach {
    #[inline(always)]
    fn observe<M: Motion>(&mut self, stretch: &Stretch<M>) {
        self.stretches_left = self.stretches_left.saturating_sub(1);
        if let Some(toward) = self.toward {
            self.distance = self.distance.min(stretch.distance(toward));
        }
    }

    #[inline(always)]
    fn has_seen_enough(&self) -> bool {
        self.stretches_left == 0
    }
}

impl Sampler<'_> {
    /// Makes runs, and hands what `digest` keeps of each to `fold`, in their order.
    pub fn run<T: Send>(
        &self,
        source: Source,
        runs: Range<u64>,
        toward: Option<Failure>,
        digest: impl Fn(&Outcome) -> Option<T> + Sync,
        mut fold: impl FnMut(T),
    ) -> Result<(), Diagnostic> {
        let work = |runs: Range<u64>| {
            let mut kept = Vec::new();
            self.follow(source, runs, toward, &mut |outcome| {
                kept.extend(digest(outcome));
            });
            Ok(kept)
        };

        let piece_size = Simulator::piece_size(STEP_COST * self.simulator.steps);
        in_pieces(runs, piece_size, self.progress, work, |kept: Vec<T>| {
            kept.into_iter().for_each(&mut fold);
        })
    }

    /// Makes runs on this thread. It is not generic, so that the event loop is compiled once.
    fn follow(
        &self,
        source: Source,
        runs: Range<u64>,
        toward: Option<Failure>,
        visit: &mut dyn FnMut(&Outcome),
    ) {
        let draws = ProposalDraws::new(source.proposal, &self.groups, source.seed);
        let mut event_loop = self.simulator.event_loop(draws);

        for run in runs {
            let mut approach = self.approach(toward);
            let ending = event_loop.run(run, &mut approach).ok();
            let failure = ending.and_then(|ending| ending.failure);
            let is_unfinished =
                ending.is_none() || (failure.is_none() && approach.has_seen_enough());
            let distance = if failure.is_some() && failure == toward {
                0.0
            } else {
                approach.distance.max(f64::MIN_POSITIVE)
            };

            visit(&Outcome {
                run,
                failure,
                distance,
                is_unfinished,
                draws: event_loop.draws(),
            });
        }
    }

    /// Makes one run again, for all that it drew.
    pub fn replay(&self, source: Source, run: u64) -> Vec<Sample> {
        let mut draws = ProposalDraws::new(source.proposal, &self.groups, source.seed);
        draws.samples = Some(Vec::new());

        let mut event_loop = self.simulator.event_loop(draws);
        // A fault ends it where it did before.
        _ = event_loop.run(run, &mut self.approach(None));
        event_loop.draws().samples.take().unwrap_or_default()
    }

    /// About how many steps' worth of work a run is.
    pub fn work_per_run(&self) -> f64 {
        self.simulator.steps + self.groups.moment_count as f64
    }

    fn approach(&self, toward: Option<Failure>) -> ClosestApproach {
        let most_stretches = (MAX_LENGTH_FACTOR * self.simulator.steps).max(MIN_MAX_STRETCHES);
        ClosestApproach {
            toward,
            distance: f64::INFINITY,
            stretches_left: most_stretches as u64,
        }
    }
}
