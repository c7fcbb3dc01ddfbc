//! Importance sampling for rare failures.
//!
//! A [`search`] finds a [`proposal`] under which failures are common: a mixture of
//! [tilts](tilt), [`bursts`] and [`jumps`], each with its [`odds`] for the model's choices. Fresh
//! runs from it give the estimate, which is unbiased whatever the proposal. Its interval is right
//! only if the proposal covers every likely way of failing.

mod bursts;
mod cells;
mod coincidence;
mod cross_entropy;
mod defensive;
mod exploration;
mod groups;
mod hidden;
mod jumps;
mod moments;
mod odds;
mod proposal;
mod sampler;
mod search;
mod start_order;
mod start_survey;
mod tilt;
mod weights;

pub use self::exploration::Exploration;
pub use self::proposal::ProposalDraws;

use self::cross_entropy::ELITE_SHARE;
use self::groups::Groups;
use self::proposal::Proposal;
use self::sampler::{Outcome, STEPS_PER_START, Sampler, Source};
use self::search::{Search, possible_failures};
use self::start_survey::{Harm, MAX_SURVEY_STEPS, StartSurvey};
use self::weights::WeightSums;
use super::event_loop::EventLoop;
use super::{Simulation, Simulator};
use crate::diagnostic::{Diagnostic, Span};
use crate::progress::Progress;
use crate::sampling::{Effort, Estimate, split};
use crate::stats::mean::z_score;

pub const DEFAULT_RELATIVE_WIDTH: f64 = 0.1;

/// Without a limit on the runs, it gives up after about this many steps, or 20 s of one core.
const DEFAULT_STEPS: f64 = 2e8;
/// The same for the plain runs of a model with white noise, in seconds of one core.
const DEFAULT_NOISY_SECONDS: f64 = 12.0;
/// Fewer runs are too few for an interval that rests on the central limit theorem.
const MIN_DEFAULT_RUNS: f64 = 2000.0;
/// The batches before the first look at the interval, which give the defensive runs their chance.
const FIRST_BATCHES: u64 = 4;
/// The batches of plain runs that bound the probability, where the search finds no failure.
const FALLBACK_BATCHES: u64 = 200;
/// One in this many of the plain runs that may be made shows how many are needed.
const FIRST_PART_OF_PLAIN_RUNS: u64 = 20;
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
    /// The share of the usual runs that each of the search's fits rests on.
    pub search_share: f64,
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
    /// Plain runs were made because an overload needs brief steps to meet by chance.
    pub rests_on_timing: bool,
}

/// The proposal of the latest search, which may also suit a model that differs only a little.
#[derive(Default)]
pub struct LastProposal(Option<(Groups, Proposal)>);

/// Why an interval cannot be trusted.
#[derive(Clone, Copy, Debug)]
pub enum Doubt {
    /// A few runs carry much of the estimate.
    Degenerate,
    /// The model has too many slots to try an extreme sample in each, or too many rare branches.
    Unexplored,
    /// The calendar is too long to try a run in every part of it.
    UnseenStarts,
    /// No run has got past a test to the heavy step that is written here.
    HiddenStep(Span),
    /// Runs that were too long to follow, or met a fault, are likely enough to matter.
    Unfinished,
}

/// How long to go on with a proposal.
#[derive(Clone, Copy, PartialEq)]
enum Patience {
    Full,
    /// Give up as soon as the weights are degenerate.
    WhileSound,
}

impl RareEffort {
    /// With the confidence and the seed of `effort`, and no other limit.
    pub fn new(effort: &Effort, most_runs: Option<u64>, relative_width: f64) -> Self {
        Self {
            most_runs,
            relative_width,
            negligible: 0.0,
            search_share: 1.0,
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
        z_score(self.confidence)
    }
}

impl Simulator<'_> {
    /// Estimates a small probability. Users get it through `study::rare`, which checks it.
    ///
    /// It makes no search if the `last` proposal does well, and otherwise replaces that. A proposal
    /// for another model may miss a way of failing, so a final answer must start from none.
    pub fn rare(
        &self,
        effort: &RareEffort,
        last: &mut LastProposal,
        progress: &dyn Progress,
    ) -> Result<RareSimulation, Diagnostic> {
        self.check_followable()?;
        let default_runs = (DEFAULT_STEPS / (self.steps + STEPS_PER_START)).max(MIN_DEFAULT_RUNS);
        let most_runs = effort.most_runs.unwrap_or(default_runs as u64);
        if self.code.has_noise() {
            // No proposal tilts the noise, and one that left it alone could miss most failures.
            let affordable = self.affordable_runs(DEFAULT_NOISY_SECONDS, false);
            let most_runs = effort.most_runs.unwrap_or(affordable);
            return self.count_as_needed(effort, most_runs, progress);
        }
        if !self.code.draws_anything() {
            return self.count_plainly(&effort.plain(most_runs, None), progress);
        }

        let seed = split(effort.seed, STREAM);
        let mut sampler = Sampler::new(self, effort.search_share, progress);

        // Common failures need no proposal.
        let pilot = self.estimate(&Effort::of(sampler.batch(), seed), progress)?;
        if pilot.estimate.probability >= ELITE_SHARE {
            let width = effort.relative_width * pilot.estimate.low / OVERSHOOT.sqrt();
            return self.count_plainly(&effort.plain(most_runs, Some(width)), progress);
        }

        if self.overloads_by_coincidence() {
            return Ok(RareSimulation {
                rests_on_timing: true,
                ..self.count_as_needed(effort, most_runs, progress)?
            });
        }

        let fresh_seed = split(seed, 2);
        if let Some(found) = self.reuse(last, fresh_seed, effort, most_runs, progress)? {
            return Ok(found);
        }

        let survey = sampler.survey_failures(split(seed, 3))?;
        sampler.groups.start_order = survey.order;

        let search = Search::new(&sampler, effort.negligible, split(seed, 1));
        if let Some(proposal) = search.proposal()? {
            let source = Source {
                proposal: &proposal,
                seed: fresh_seed,
            };
            if let Some(found) = sampler.estimate(source, effort, most_runs, Patience::Full)? {
                let unseen_starts = (!survey.is_complete).then_some(Doubt::UnseenStarts);
                let hidden_step = sampler.tests.hidden_step(self.model).map(Doubt::HiddenStep);
                let doubt = found.doubt.or(unseen_starts).or(hidden_step);
                last.0 = Some((sampler.groups, proposal));
                return Ok(RareSimulation { doubt, ..found });
            }
        }

        let runs = most_runs.min(FALLBACK_BATCHES * sampler.batch());
        self.count_plainly(&effort.plain(runs, None), progress)
    }

    /// The estimate from the last proposal, unless that does not suit this model.
    fn reuse(
        &self,
        last: &LastProposal,
        seed: u64,
        effort: &RareEffort,
        most_runs: u64,
        progress: &dyn Progress,
    ) -> Result<Option<RareSimulation>, Diagnostic> {
        let Some((groups, proposal)) = &last.0 else {
            return Ok(None);
        };
        if groups.of_slot.len() != self.code.slots.len() {
            return Ok(None);
        }

        let sampler = Sampler {
            groups: groups.clone(),
            ..Sampler::new(self, 1.0, progress)
        };
        sampler.estimate(
            Source { proposal, seed },
            effort,
            most_runs,
            Patience::WhileSound,
        )
    }

    /// Plain runs, as many as a first part of them shows to be needed.
    fn count_as_needed(
        &self,
        effort: &RareEffort,
        most_runs: u64,
        progress: &dyn Progress,
    ) -> Result<RareSimulation, Diagnostic> {
        let first_runs = most_runs.div_ceil(FIRST_PART_OF_PLAIN_RUNS);
        let first = self.estimate(&effort.plain(first_runs, None), progress)?;
        let width = effort.relative_width * first.estimate.low / OVERSHOOT.sqrt();
        let effort = effort.plain(most_runs, (width > 0.0).then_some(width));
        self.count_plainly(&effort, progress)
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
            rests_on_timing: false,
        })
    }
}

impl Sampler<'_> {
    /// Ranks the starts by how near they come to each way of failing.
    fn survey_failures(&self, seed: u64) -> Result<StartSurvey, Diagnostic> {
        let nearness = |toward| {
            move |event_loop: &mut EventLoop<ProposalDraws>, run| {
                -self.distance(event_loop, run, toward)
            }
        };
        let failures = possible_failures(self.simulator.model).into_iter();
        let harms: Vec<_> = failures.map(nearness).collect();
        let harms: Vec<&Harm> = harms.iter().map(|harm| harm as &Harm).collect();
        self.survey_starts(&harms, self.batch_share * MAX_SURVEY_STEPS, seed)
    }

    /// Makes runs until the interval is narrow and sound, or `most_runs` are made. `None` if none
    /// fails, or the patience ends.
    fn estimate(
        &self,
        source: Source,
        effort: &RareEffort,
        most_runs: u64,
        patience: Patience,
    ) -> Result<Option<RareSimulation>, Diagnostic> {
        let weigh = |outcome: &Outcome| {
            let counts = outcome.failure.is_some() || outcome.is_unfinished;
            counts.then(|| (outcome.failure, outcome.draws.weight()))
        };
        let mut sums = WeightSums::default();
        let mut done = 0;
        let mut goal = most_runs.min(FIRST_BATCHES * self.batch());

        loop {
            self.run(
                source,
                done..goal,
                None,
                weigh,
                |(failure, weight)| match failure {
                    Some(failure) => sums.add(weight, failure),
                    None => sums.unfinished += weight,
                },
            )?;
            done = goal;
            if sums.is_empty() || (patience == Patience::WhileSound && sums.is_degenerate()) {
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
        } else if sums.misses_unfinished_runs() {
            Some(Doubt::Unfinished)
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
            rests_on_timing: false,
        }
    }
}
