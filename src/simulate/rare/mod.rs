//! Importance sampling for rare failures.
//!
//! A [`search`] finds a [`proposal`] under which failures are common: a mixture of
//! [tilts](tilt), [`bursts`] and [`jumps`]. Fresh runs from it give the estimate, which
//! is unbiased whatever the proposal. Its interval is right only if the proposal covers every
//! likely way of failing.

mod bursts;
mod cross_entropy;
mod groups;
mod jumps;
mod proposal;
mod sampler;
mod search;
mod tilt;
mod weights;

use self::cross_entropy::ELITE_SHARE;
use self::groups::Groups;
use self::sampler::{Outcome, Sampler, Source};
use self::search::Search;
use self::weights::WeightSums;
use super::{Simulation, Simulator};
use crate::diagnostic::Diagnostic;
use crate::progress::Progress;
use crate::sampling::{Effort, Estimate, split};
use crate::stats::special::{least_where, normal_cdf};

pub const DEFAULT_RELATIVE_WIDTH: f64 = 0.1;

/// Without a limit on the runs, it gives up after about this many steps, or 20 s of one core.
const DEFAULT_STEPS: f64 = 2e8;
/// Starting a run costs about as much as this many steps.
const STEPS_PER_START: f64 = 10.0;
/// Fewer runs are too few for an interval that rests on the central limit theorem.
const MIN_DEFAULT_RUNS: f64 = 2000.0;
/// The batches before the first look at the interval, which give the defensive runs their chance.
const FIRST_BATCHES: u64 = 4;
/// The batches of plain runs that bound the probability, where the search finds no failure.
const FALLBACK_BATCHES: u64 = 200;
/// Each round aims this far past the runs that seem needed, so that it is usually the last.
const OVERSHOOT: f64 = 1.2;
/// Limits on a round's growth: few looks at the interval, and none that trusts a fluke too far.
const MIN_GROWTH: f64 = 1.5;
const MAX_GROWTH: f64 = 8.0;
/// The seed's stream for importance sampling, apart from those of plain runs.
const STREAM: u64 = 3;

/// How precise an estimate should be, and what it may cost.
#[derive(Clone, Copy)]
pub struct RareEffort {
    /// The most runs for the estimate itself. The search makes its own.
    pub most_runs: Option<u64>,
    /// It stops once the interval's width is at most this share of the estimate.
    pub relative_width: f64,
    /// Failures less likely than this need not be found.
    pub negligible: f64,
    pub confidence: f64,
    pub seed: u64,
}

#[derive(Clone, Copy, Debug)]
pub struct RareSimulation {
    pub simulation: Simulation,
    /// The interval rests on the central limit theorem. If not, plain runs gave an exact one.
    pub asymptotic: bool,
    /// How many failures of equal weight would be as informative.
    pub effective_failures: f64,
    pub doubt: Option<Doubt>,
}

/// Why an interval cannot be trusted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Doubt {
    /// A few runs carry much of the estimate.
    Degenerate,
    /// The model has too many slots to try an extreme sample in each.
    Unexplored,
}

impl RareEffort {
    /// With the confidence and the seed of `effort`, and no other limit.
    pub fn new(effort: &Effort, most_runs: Option<u64>, relative_width: f64) -> Self {
        Self {
            most_runs,
            relative_width,
            negligible: 0.0,
            confidence: effort.confidence,
            seed: effort.seed,
        }
    }

    fn plain(&self, runs: u64, width: Option<f64>) -> Effort {
        Effort {
            runs,
            width,
            confidence: self.confidence,
            seed: self.seed,
        }
    }

    /// How many standard errors the interval reaches to either side.
    fn z_score(&self) -> f64 {
        least_where(0.0, f64::MAX, |z| {
            2.0 * normal_cdf(-z) <= 1.0 - self.confidence
        })
    }
}

impl Simulator<'_> {
    /// Estimates a small probability. Users get it through `study::rare`, which checks it.
    pub fn rare(
        &self,
        effort: &RareEffort,
        progress: &dyn Progress,
    ) -> Result<RareSimulation, Diagnostic> {
        self.check_followable()?;
        let default_runs = (DEFAULT_STEPS / (self.steps + STEPS_PER_START)).max(MIN_DEFAULT_RUNS);
        let most_runs = effort.most_runs.unwrap_or(default_runs as u64);
        let seed = split(effort.seed, STREAM);
        let sampler = Sampler {
            simulator: self,
            groups: Groups::new(&self.workload.slots),
            progress,
        };

        // Common failures need no proposal.
        let pilot = self.estimate(&Effort::of(sampler.batch(), seed), progress)?;
        if pilot.estimate.probability >= ELITE_SHARE {
            let width = effort.relative_width * pilot.estimate.low / OVERSHOOT.sqrt();
            return Ok(self.count_plainly(&effort.plain(most_runs, Some(width)), progress)?);
        }

        let search = Search::new(&sampler, effort.negligible, split(seed, 1));
        if let Some(proposal) = &search.proposal()? {
            let seed = split(seed, 2);
            if let Some(found) = sampler.estimate(Source { proposal, seed }, effort, most_runs)? {
                return Ok(found);
            }
        }

        let runs = most_runs.min(FALLBACK_BATCHES * sampler.batch());
        Ok(self.count_plainly(&effort.plain(runs, None), progress)?)
    }

    fn count_plainly(
        &self,
        effort: &Effort,
        progress: &dyn Progress,
    ) -> Result<RareSimulation, Diagnostic> {
        let simulation = self.estimate(effort, progress)?;
        let estimate = simulation.estimate;
        Ok(RareSimulation {
            simulation,
            asymptotic: false,
            effective_failures: (estimate.probability * estimate.runs as f64).round(),
            doubt: None,
        })
    }
}

impl Sampler<'_> {
    /// Makes runs until the interval is narrow and sound, or `most_runs` are made. `None` if none
    /// fails.
    fn estimate(
        &self,
        source: Source,
        effort: &RareEffort,
        most_runs: u64,
    ) -> Result<Option<RareSimulation>, Diagnostic> {
        let weigh = |outcome: &Outcome| Some((outcome.failure?, outcome.draws.weight()));
        let mut sums = WeightSums::default();
        let mut done = 0;
        let mut goal = most_runs.min(FIRST_BATCHES * self.batch());

        loop {
            self.run(source, done..goal, None, weigh, |(failure, weight)| {
                sums.add(weight, failure);
            })?;
            done = goal;
            if sums.is_empty() {
                return Ok(None);
            }

            let half_width = effort.z_score() * sums.relative_error(done as f64);
            let excess = 2.0 * half_width / effort.relative_width;
            let is_settled = excess <= 1.0 && !sums.is_degenerate();
            let is_negligible = sums.total / (done as f64) < effort.negligible;
            if is_settled || is_negligible || done == most_runs {
                return Ok(Some(self.conclude(&sums, done, half_width, effort)));
            }

            let growth = (OVERSHOOT * excess * excess).clamp(MIN_GROWTH, MAX_GROWTH);
            goal = ((done as f64 * growth) as u64).min(most_runs);
        }
    }

    /// `half_width` is a share of the estimate.
    fn conclude(
        &self,
        sums: &WeightSums,
        runs: u64,
        half_width: f64,
        effort: &RareEffort,
    ) -> RareSimulation {
        let probability = (sums.total / runs as f64).min(1.0);
        let overcharged = probability * (sums.overcharged / sums.total);
        let overloaded = probability * (sums.overloaded / sums.total);
        let estimate = Estimate {
            probability,
            low: (probability * (1.0 - half_width)).max(0.0),
            high: (probability * (1.0 + half_width)).min(1.0),
            confidence: effort.confidence,
            runs,
            seed: effort.seed,
        };

        let doubt = if sums.is_degenerate() {
            Some(Doubt::Degenerate)
        } else {
            (!self.can_explore_every_slot()).then_some(Doubt::Unexplored)
        };

        RareSimulation {
            simulation: Simulation {
                estimate,
                depleted: (probability - overcharged - overloaded).max(0.0),
                overloaded,
                overcharged,
            },
            asymptotic: true,
            effective_failures: sums.effective_failures(),
            doubt,
        }
    }
}
