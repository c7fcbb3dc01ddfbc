//! Weighted runs that try all that a model can draw, with no search for a failure.
//!
//! Plain runs cannot tell what a branch or a tail that none of them drew would add to a mean. These
//! runs can, for any figure.

use std::ops::Range;

use super::defensive;
use super::odds::Odds;
use super::proposal::{Proposal, ProposalDraws};
use super::sampler::Sampler;
use super::start_survey::Harm;
use crate::diagnostic::Diagnostic;
use crate::progress::Progress;
use crate::sampling::{Effort, in_pieces, split};
use crate::simulate::Simulator;
use crate::simulate::event_loop::EventLoop;

/// The runs take about this share of the plain runs' steps, and at least so many.
const SHARE_OF_STEPS: f64 = 0.05;
const MIN_STEPS: f64 = 5e5;
/// With fewer runs for each slot and each rare branch, one may well go untried.
const MIN_RUNS_PER_WAY: u64 = 10;
/// To make that many, they may take so many steps, or else as many as the plain runs.
const MAX_STEPS: f64 = 3e7;
/// Each favoured branch adds to the cost of every run.
const MAX_FAVOURED_BRANCHES: usize = 200;
const LEANING_SHARE: f64 = 0.25;
/// The seed's stream, apart from those of plain runs and of a search.
const STREAM: u64 = 4;

pub struct Exploration<'a> {
    sampler: Sampler<'a>,
    proposal: Proposal,
    runs: u64,
    seed: u64,
    /// Its runs suffice to try every slot, every rare branch and every part of the calendar.
    pub is_complete: bool,
}

impl<'a> Exploration<'a> {
    /// Goes with the `plain` runs of a model that has a slot. It favours the starts that do `harm`.
    pub fn new(
        simulator: &'a Simulator<'a>,
        plain: &Effort,
        harm: &Harm,
        progress: &'a dyn Progress,
    ) -> Result<Self, Diagnostic> {
        let seed = split(plain.seed, STREAM);
        let steps = (SHARE_OF_STEPS * plain.runs as f64 * simulator.steps).max(MIN_STEPS);

        let mut sampler = Sampler::new(simulator, 1.0, progress);
        let survey = sampler.survey_starts(&[harm], steps, split(seed, 1))?;
        sampler.groups.start_order = survey.order;

        let mut favouring = Odds::starting_points(&sampler.groups);
        let favours_all = favouring.len() <= MAX_FAVOURED_BRANCHES;
        favouring.truncate(MAX_FAVOURED_BRANCHES);
        let leanings = sampler.leanings();
        let leaning_share = LEANING_SHARE / leanings.len() as f64;
        let leanings = leanings.into_iter().map(|own| (leaning_share, own));
        let defensive = (1.0 - LEANING_SHARE, sampler.defensive(&favouring));
        let proposal = Proposal::mix(leanings.chain([defensive]));

        let ways = sampler.groups.of_slot.len() + favouring.len();
        let runs_in = |steps: f64| (steps / sampler.work_per_run()) as u64;
        let needed = MIN_RUNS_PER_WAY * ways as u64;
        let affordable = runs_in(MAX_STEPS).max(plain.runs);
        let usual = runs_in(steps).min(sampler.exploring_runs(ways));

        Ok(Self {
            runs: usual.max(needed.min(affordable)),
            is_complete: needed <= affordable && favours_all && survey.is_complete,
            sampler,
            proposal,
            seed: split(seed, 2),
        })
    }

    /// The same with at least so many `runs`, of which half are plain. No weight is then above 2.
    pub fn half_plain(self, runs: u64) -> Self {
        let plain = defensive::plain(&self.sampler.groups);
        Self {
            proposal: Proposal::even_mix(vec![plain, self.proposal]),
            runs: runs.max(2 * self.runs),
            ..self
        }
    }

    /// Lets `work` make pieces of the runs, and hands its results to `fold` in their order.
    pub fn run<T: Send>(
        &self,
        work: impl Fn(&mut EventLoop<ProposalDraws>, Range<u64>) -> T + Sync,
        fold: impl FnMut(T),
    ) -> Result<(), Diagnostic> {
        let sampler = &self.sampler;
        let piece = |runs| {
            let draws = ProposalDraws::new(&self.proposal, &sampler.groups, self.seed);
            Ok(work(&mut sampler.simulator.event_loop(draws), runs))
        };
        in_pieces(
            0..self.runs,
            sampler.piece_size(),
            sampler.progress,
            piece,
            fold,
        )
    }
}
