//! Makes runs from a proposal, on all cores.

use std::ops::Range;

use super::bursts::Sample;
use super::cells::Cells;
use super::groups::Groups;
use super::hidden::TestResults;
use super::odds::Odds;
use super::proposal::{Proposal, ProposalDraws};
use crate::diagnostic::Diagnostic;
use crate::dynamics::{Failure, Motion};
use crate::progress::Progress;
use crate::sampling::in_pieces;
use crate::simulate::Simulator;
use crate::simulate::event_loop::{EventLoop, Observer, Stretch};

/// A step under a proposal costs about as much as this many plain ones.
const STEP_COST: f64 = 4.0;
/// Starting a run costs about as much as this many steps.
pub const STEPS_PER_START: f64 = 10.0;
/// An extreme horizon or count could make a run all but endless. So one is cut short at this many
/// times the usual steps, and at no fewer than so many.
const MAX_LENGTH_FACTOR: f64 = 100.0;
const MIN_MAX_STRETCHES: f64 = 1e4;

/// A batch of runs has about this many steps, which is under 0.1 s, within limits on its runs. The
/// least leave an elite of 30, and more than the most would hardly improve a fit.
const STEPS_PER_BATCH: f64 = 1e6;
const MIN_BATCH: f64 = 300.0;
const MAX_BATCH: f64 = 5000.0;
/// A fifth of a slot's jumps go beyond 6 standard deviations on a given side, so this many runs for
/// each slot are unlikely to miss one that fails alone.
const RUNS_PER_SLOT: f64 = 40.0;
/// The steps that trying every slot may take, which is about ten seconds' worth.
const MAX_EXPLORING_STEPS: f64 = 2e8;
/// The searches from one set of odds take about this many batches. At least so many sets are tried.
const BATCHES_PER_ODDS: f64 = 25.0;
const MIN_ODDS: usize = 4;

pub struct Sampler<'a> {
    pub simulator: &'a Simulator<'a>,
    pub groups: Groups,
    /// How the tests of all its runs so far have come out.
    pub tests: TestResults,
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

impl Simulator<'_> {
    /// A run under a proposal is cut short after so many stretches.
    pub(in crate::simulate) fn most_weighted_stretches(&self) -> u64 {
        (MAX_LENGTH_FACTOR * self.steps).max(MIN_MAX_STRETCHES) as u64
    }
}

impl<'a> Sampler<'a> {
    pub fn new(simulator: &'a Simulator<'a>, batch_share: f64, progress: &'a dyn Progress) -> Self {
        let cells = Cells::of_slots(simulator.model, &simulator.code);
        Self {
            simulator,
            groups: Groups::new(&simulator.workload.slots, cells),
            tests: TestResults::new(simulator.model),
            batch_share,
            progress,
        }
    }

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

        in_pieces(
            runs,
            self.piece_size(),
            self.progress,
            work,
            |kept: Vec<T>| {
                kept.into_iter().for_each(&mut fold);
            },
        )
    }

    /// Makes runs on this thread. It is not generic, so that the event loop is compiled once.
    fn follow(
        &self,
        source: Source,
        runs: Range<u64>,
        toward: Option<Failure>,
        visit: &mut dyn FnMut(&Outcome),
    ) {
        let mut draws = ProposalDraws::new(source.proposal, &self.groups, source.seed);
        draws.tests = Some(&self.tests);
        let mut event_loop = self.simulator.event_loop(draws);

        for run in runs {
            visit(&self.outcome(&mut event_loop, run, toward));
        }
    }

    fn outcome<'l>(
        &self,
        event_loop: &'l mut EventLoop<ProposalDraws>,
        run: u64,
        toward: Option<Failure>,
    ) -> Outcome<'l> {
        let mut approach = self.approach(toward);
        let ending = event_loop.run(run, &mut approach).ok();
        let failure = ending.and_then(|ending| ending.failure);
        let is_unfinished = ending.is_none() || (failure.is_none() && approach.has_seen_enough());
        let distance = if failure.is_some() && failure == toward {
            0.0
        } else {
            approach.distance.max(f64::MIN_POSITIVE)
        };

        Outcome {
            run,
            failure,
            distance,
            is_unfinished,
            draws: event_loop.draws(),
        }
    }

    /// Makes a run, and tells how near it came to a failure. It is 0 if it failed that way.
    pub fn distance(
        &self,
        event_loop: &mut EventLoop<ProposalDraws>,
        run: u64,
        toward: Failure,
    ) -> f64 {
        self.outcome(event_loop, run, Some(toward)).distance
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

    pub fn piece_size(&self) -> u64 {
        Simulator::piece_size(STEP_COST * self.simulator.steps)
    }

    /// The runs that one fit rests on.
    pub fn batch(&self) -> u64 {
        let usual = (STEPS_PER_BATCH / self.work_per_run()).min(MAX_BATCH);
        (self.batch_share * usual).max(MIN_BATCH) as u64
    }

    /// Whether a search can afford to try jumps in every slot, and each rare branch.
    pub fn can_explore_every_slot(&self) -> bool {
        let slots = self.groups.of_slot.len();
        RUNS_PER_SLOT * slots as f64 <= self.exploring_runs(slots) as f64
            && Odds::starting_points(&self.groups).len() <= self.affordable_odds()
    }

    /// The odds that favour rare branches, as far as a search can afford to start from each.
    pub fn favouring_odds(&self) -> Vec<Odds> {
        let mut odds = Odds::starting_points(&self.groups);
        odds.truncate(self.affordable_odds());
        odds
    }

    fn affordable_odds(&self) -> usize {
        let steps_for_each = BATCHES_PER_ODDS * self.batch() as f64 * self.work_per_run();
        ((MAX_EXPLORING_STEPS / steps_for_each) as usize).max(MIN_ODDS)
    }

    /// The runs in which to try so many `ways` of making a run unusual.
    pub fn exploring_runs(&self, ways: usize) -> u64 {
        let affordable = MAX_EXPLORING_STEPS / self.work_per_run();
        let runs = (RUNS_PER_SLOT * ways as f64).min(affordable);
        self.batch().max(runs as u64)
    }

    fn approach(&self, toward: Option<Failure>) -> ClosestApproach {
        ClosestApproach {
            toward,
            distance: f64::INFINITY,
            stretches_left: self.simulator.most_weighted_stretches(),
        }
    }
}
