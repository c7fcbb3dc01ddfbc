//! The multilevel cross-entropy method (Rubinstein and Kroese, "The Cross-Entropy Method", 2004).
//!
//! At each level, the next proposal is fitted to the *elite*: the tenth of the runs that came
//! nearest to a limit. It ends when a tenth fail. It climbs to the nearest way of failing, which
//! need not be the likeliest, so its result is never used alone.

use rayon::prelude::*;

use super::bursts::Bursts;
use super::moments::Moments;
use super::odds::Odds;
use super::proposal::{Component, Proposal};
use super::sampler::{Outcome, Sampler, Source};
use super::tilt::Tilt;
use super::weights::{clip_and_scale, total_weight};
use crate::diagnostic::Diagnostic;
use crate::dynamics::Failure;
use crate::sampling::split;

/// The usual choice: each level is then about ten times as rare as the one before.
pub const ELITE_SHARE: f64 = 0.1;
/// A run with less weight is left out of fits, as its square would underflow.
pub const MIN_WEIGHT: f64 = 1e-150;
/// Only a guard: levels move by several powers of ten each, far out.
const MAX_LEVELS: u64 = 60;
/// A level has stalled if it leaves more than this share of the least distance so far.
const STALL_SHARE: f64 = 0.99;
/// After more stalls in a row, this failure is taken to be out of reach.
const MAX_STALLS: u32 = 4;
/// Distances this close, as a share, differ only by round-off.
const TIE_SHARE: f64 = 1e-9;
/// Where all runs tie, each stall widens the spread of the next level by this.
const SPREAD_PER_STALL: f64 = 0.5;
/// Bursts are fitted to the heaviest runs: about this many samples' worth, which takes about as
/// long as the level's runs, and at least so many runs.
const FITTED_SAMPLES: f64 = 1e5;
const MIN_FITTED_RUNS: f64 = 10.0;

/// One search for a proposal under which one kind of failure is common.
pub struct Climb<'a> {
    pub sampler: &'a Sampler<'a>,
    pub toward: Failure,
    pub start: &'a Proposal,
    /// Those of the start. The climb takes them for the model's own, or it would at once lose the
    /// rare branches that they favour. Only tilts fit the true odds, once they are at the limit.
    pub odds: &'a Odds,
    pub runs_per_level: u64,
    /// It ends after this many levels at the limit itself, which settle the fit.
    pub final_levels: u32,
    /// It gives up at a level that is less likely than this.
    pub negligible: f64,
    pub seed: u64,
}

/// A proposal, after a rough value of the probability of the failures that it finds.
pub type Learned = (f64, Proposal);

struct Trial {
    run: u64,
    distance: f64,
    moments: Vec<Moments>,
}

/// Runs with their weights.
type Trials = Vec<(f64, Trial)>;

impl Climb<'_> {
    pub fn with_tilts(&self) -> Result<Option<Learned>, Diagnostic> {
        self.run(true, &mut |_, elite| {
            let runs: Vec<_> = elite
                .iter()
                .map(|(weight, trial)| (*weight, &trial.moments[..]))
                .collect();
            Proposal::fit_tilts(&self.sampler.groups, &runs)
        })
    }

    /// Fits one chain from each of these mean lengths of a burst, in samples.
    pub fn with_bursts(&self, lengths: &[f64]) -> Result<Option<Learned>, Diagnostic> {
        let groups = &self.sampler.groups;
        let slots = &self.sampler.simulator.workload.slots;
        let guess = |length: &f64| Bursts::guess(slots, groups, self.toward, *length);
        let mut chains: Vec<Bursts> = lengths.iter().map(guess).collect();

        self.run(false, &mut |source, mut elite| {
            clip_and_scale(&mut elite);
            elite.truncate((FITTED_SAMPLES / groups.samples).max(MIN_FITTED_RUNS) as usize);
            let runs: Vec<_> = elite
                .iter()
                .map(|(weight, trial)| (*weight, self.sampler.replay(source, trial.run)))
                .collect();

            chains
                .par_iter_mut()
                .for_each(|chain| chain.fit(groups, &runs));
            let components = chains.iter().cloned().map(Component::Bursts);
            Proposal::new(components.map(|component| (1.0, component))).with_odds(self.odds)
        })
    }

    fn run(
        &self,
        fits_odds: bool,
        fit: &mut dyn FnMut(Source, Trials) -> Proposal,
    ) -> Result<Option<Learned>, Diagnostic> {
        let runs = self.runs_per_level as f64;
        let mut proposal = self.start.clone();
        let mut learned = None;
        let mut least_distance = f64::INFINITY;
        let mut stalls = 0;
        let mut levels_at_limit = 0;

        for level in 0..MAX_LEVELS {
            let source = Source {
                proposal: &proposal,
                seed: split(self.seed, level),
            };
            let (distance, mut elite) = self.elite(source)?;
            let failing = elite.iter().filter(|(_, trial)| trial.distance == 0.0);
            let failure_chance = failing.map(|(weight, _)| weight).sum::<f64>() / runs;
            let is_negligible = !elite.is_empty() && total_weight(&elite) / runs < self.negligible;

            let has_advanced = distance < STALL_SHARE * least_distance;
            stalls = if has_advanced { 0 } else { stalls + 1 };
            least_distance = least_distance.min(distance);
            levels_at_limit += u32::from(distance == 0.0);

            if !fits_odds || levels_at_limit == 0 {
                for (weight, trial) in &mut elite {
                    *weight *= self.odds.ratio(&trial.moments);
                }
            }
            proposal = if elite.is_empty() {
                let spread = 1.0 + SPREAD_PER_STALL * f64::from(stalls + 1);
                let wide = Tilt::centred(&self.sampler.groups, spread);
                Proposal::only(Component::Tilt(wide)).with_odds(self.odds)
            } else {
                fit(source, elite)
            };
            if failure_chance > 0.0 {
                learned = Some((failure_chance, proposal.clone()));
            }

            let is_hopeless = stalls > MAX_STALLS || (is_negligible && distance > 0.0);
            if levels_at_limit >= self.final_levels || is_hopeless {
                break;
            }
        }

        Ok(learned)
    }

    /// Makes the runs of one level. Returns the distance that it has reached, and its elite.
    fn elite(&self, source: Source) -> Result<(f64, Trials), Diagnostic> {
        let digest = |outcome: &Outcome| {
            let trial = Trial {
                run: outcome.run,
                distance: outcome.distance,
                moments: outcome.draws.moments.clone(),
            };
            Some((outcome.draws.weight(), trial))
        };
        let mut trials = Trials::new();
        let runs = 0..self.runs_per_level;
        let keep = |trial| trials.push(trial);
        self.sampler
            .run(source, runs, Some(self.toward), digest, keep)?;
        trials.sort_by(|one, other| one.1.distance.total_cmp(&other.1.distance));

        // Runs that tie at the edge are left out: a fixed step may hold them all there.
        let (_, at_edge) = &trials[(ELITE_SHARE * trials.len() as f64) as usize];
        let edge = at_edge.distance * (1.0 - TIE_SHARE);
        let count = trials.partition_point(|(_, run)| run.distance == 0.0 || run.distance < edge);
        let distance = trials[count.saturating_sub(1)].1.distance;

        trials.truncate(count);
        trials.retain(|(weight, _)| *weight > MIN_WEIGHT && weight.is_finite());
        Ok((distance, trials))
    }
}
