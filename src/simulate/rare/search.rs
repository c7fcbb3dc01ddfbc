//! Finds a proposal by the cross-entropy method.
//!
//! Level by level, the tenth of the runs that came closest to a limit teach the next proposal, until a
//! tenth fail.

use std::ops::{Range, RangeInclusive};

use rayon::prelude::*;

use super::bursts::{Bursts, Sample};
use super::groups::Groups;
use super::proposal::{Footprint, Proposal, TiltedDraws, effective_size};
use crate::dynamics::{Failure, Motion};
use crate::progress::{Cancelled, Progress};
use crate::sampling::{in_pieces, split};
use crate::simulate::Simulator;
use crate::simulate::event_loop::{EventLoop, Observer, Stretch};

pub const ELITE_SHARE: f64 = 0.1;
const MAX_LEVELS: u64 = 60;
/// The search gives up after this many levels that came no nearer to the limit.
const MAX_STALLS: i32 = 4;
/// With fewer samples in a run, steady tilts cover each moment. With more, a few runs would not fit in memory.
const SAMPLES_FOR_BURSTS: RangeInclusive<f64> = 13.0..=1e6;
/// The mean lengths, in samples, that the fits of bursts start from.
const BURST_LENGTHS: [f64; 3] = [1.0, 8.0, 64.0];
/// Bursts are fitted to about this many samples, and to at least ten runs.
const FITTED_SAMPLES: f64 = 3e5;

/// How a run went: its failure, and how near it came to the limit of interest.
pub struct Trial {
    run: u64,
    pub failure: Option<Failure>,
    distance: f64,
    pub footprint: Footprint,
}

/// How near a run has come to one way of failing.
struct ClosestApproach {
    toward: Failure,
    distance: f64,
}

impl Observer for ClosestApproach {
    #[inline(always)]
    fn observe<M: Motion>(&mut self, stretch: &Stretch<M>) {
        self.distance = self.distance.min(stretch.distance(self.toward));
    }
}

/// The runs that teach the next proposal.
struct Elite<'a> {
    /// What they were drawn from.
    proposal: &'a Proposal,
    stage: u64,
    runs: Vec<(f64, &'a Trial)>,
}

pub struct Search<'a> {
    pub simulator: &'a Simulator<'a>,
    pub groups: Groups,
    pub seed: u64,
    pub progress: &'a dyn Progress,
}

impl Search<'_> {
    /// The runs of one level.
    pub fn batch(&self) -> u64 {
        (2e6 / (self.simulator.steps + self.groups.count as f64)).clamp(300.0, 10_000.0) as u64
    }

    fn event_loop<'a>(
        &'a self,
        proposal: &'a Proposal,
        stage: u64,
    ) -> EventLoop<'a, TiltedDraws<'a>> {
        self.simulator.event_loop(TiltedDraws::new(
            proposal,
            &self.groups,
            split(self.seed, stage),
        ))
    }

    fn trial(&self, event_loop: &mut EventLoop<TiltedDraws>, toward: Failure, run: u64) -> Trial {
        let mut approach = ClosestApproach {
            toward,
            distance: f64::INFINITY,
        };
        let failure = event_loop.run(run, &mut approach).failure;

        let distance = if failure == Some(toward) {
            0.0
        } else {
            approach.distance.max(f64::MIN_POSITIVE)
        };
        Trial {
            run,
            failure,
            distance,
            footprint: event_loop.draws.footprint(),
        }
    }

    /// Makes runs from a proposal, and hands each piece's to `digest` and its result to `fold`.
    pub fn trials<T: Send>(
        &self,
        proposal: &Proposal,
        stage: u64,
        toward: Failure,
        runs: Range<u64>,
        digest: impl Fn(Vec<Trial>) -> T + Sync,
        fold: impl FnMut(T),
    ) -> Result<(), Cancelled> {
        let work = |runs: Range<u64>| {
            let mut event_loop = self.event_loop(proposal, stage);
            Ok::<_, Cancelled>(digest(
                runs.map(|run| self.trial(&mut event_loop, toward, run))
                    .collect(),
            ))
        };
        in_pieces(
            runs,
            Simulator::piece_size(4.0 * self.simulator.steps),
            self.progress,
            work,
            fold,
        )
    }

    /// Proposals under which `failure` is common, each with a rough value of its probability. Steady tilts
    /// and bursts are learned apart, so that the one which gets there first cannot crowd out the other.
    pub fn learn(&self, failure: Failure) -> Result<Vec<(f64, Proposal)>, Cancelled> {
        let steady = self.climb(failure, |elite| {
            let runs = elite
                .runs
                .iter()
                .map(|(weight, trial)| (*weight, &trial.footprint.moments[..]));
            Proposal::fit(&runs.collect::<Vec<_>>())
        })?;
        let Groups { roles, samples, .. } = &self.groups;
        if !SAMPLES_FOR_BURSTS.contains(samples) {
            return Ok(Vec::from_iter(steady));
        }
        let mut chains =
            BURST_LENGTHS.map(|length| Bursts::guess(roles, failure, *samples, length));
        let bursts = self.climb(failure, |elite| {
            let runs = self.samples_of(elite, failure);
            chains
                .par_iter_mut()
                .for_each(|chain| chain.fit(roles, &runs));
            Proposal::of_bursts(&chains)
        })?;
        Ok(steady.into_iter().chain(bursts).collect())
    }

    /// Makes the weightiest of these runs again, for what they drew. The weights add up to their effective number.
    fn samples_of(&self, elite: &Elite, toward: Failure) -> Vec<(f64, Vec<Sample>)> {
        let mut runs = elite.runs.clone();
        runs.sort_by(|one, other| other.0.total_cmp(&one.0));
        runs.truncate((FITTED_SAMPLES / self.groups.samples).max(10.0) as usize);
        let scale = effective_size(&runs) / runs.iter().map(|(weight, _)| weight).sum::<f64>();
        let mut event_loop = self.event_loop(elite.proposal, elite.stage);
        let replay = |(weight, trial): (f64, &Trial)| {
            event_loop.draws.samples = Some(Vec::new());
            self.trial(&mut event_loop, toward, trial.run);
            (
                scale * weight,
                event_loop.draws.samples.take().unwrap_or_default(),
            )
        };
        runs.into_iter().map(replay).collect()
    }

    fn climb(
        &self,
        failure: Failure,
        mut fit: impl FnMut(&Elite) -> Proposal,
    ) -> Result<Option<(f64, Proposal)>, Cancelled> {
        let (mut proposal, mut best, mut stalls) =
            (Proposal::centred(self.groups.count, 1.0), f64::INFINITY, 0);
        let (mut found, mut was_common) = (None, false);
        for stage in (0..MAX_LEVELS).map(|level| 1 + 2 * level + failure as u64) {
            let mut trials = Vec::new();
            self.trials(
                &proposal,
                stage,
                failure,
                0..self.batch(),
                |piece| piece,
                |piece| trials.extend(piece),
            )?;
            trials.sort_by(|one, other| one.distance.total_cmp(&other.distance));
            let edge = trials[(ELITE_SHARE * trials.len() as f64) as usize].distance;
            // Runs that tie at the edge are left out: they may all be held there by a fixed step.
            let near = trials
                .iter()
                .take_while(|trial| trial.distance == 0.0 || trial.distance < edge * (1.0 - 1e-9));
            let mut runs: Vec<(f64, &Trial)> = near
                .map(|trial| (proposal.weight(&trial.footprint), trial))
                .collect();
            let failing = runs
                .iter()
                .filter(|(_, trial)| trial.distance == 0.0)
                .map(|(weight, _)| weight);
            let chance = failing.sum::<f64>() / trials.len() as f64;
            let reached = trials[runs.len().saturating_sub(1)].distance;
            runs.retain(|(weight, _)| *weight > 1e-150 && weight.is_finite());
            stalls = if reached < 0.99 * best { 0 } else { stalls + 1 };
            best = best.min(reached);
            if runs.is_empty() {
                proposal = Proposal::centred(self.groups.count, 1.5 + 0.5 * f64::from(stalls));
            } else {
                proposal = fit(&Elite {
                    proposal: &proposal,
                    stage,
                    runs,
                });
                if chance > 0.0 {
                    found = Some((chance, proposal.clone()));
                }
            }

            // A second round at the limit itself settles the fit.
            let is_common = reached == 0.0;
            if (is_common && was_common) || stalls > MAX_STALLS {
                break;
            }
            was_common = is_common;
        }
        Ok(found)
    }
}
