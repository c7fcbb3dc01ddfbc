//! `simulate`: the probability of failure by random runs, with its variants.

use serde::Serialize;

use super::error::Error;
use super::job::{Answer, Job};
use super::limits::{check_fraction, check_runs};
use super::model::Model;
use super::plain_runs::{count_batches, sample_plainly};
use super::rare::{RareDetails, sample_by_importance};
use super::sampling::Sampling;
use super::ties;
use super::workers::{Batch, Workers};
use crate::diagnostic::Diagnostic;
use crate::progress::Progress;
use crate::sampling::{DEFAULT_SEED, Effort};
use crate::simulate::{Failures, Simulation, Simulator, Spread, Unserved};
use crate::study::groups::{Group, Grouping};
use crate::study::trace::trace;

/// What [`Model::simulate_with`] estimates, and how hard it tries.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct SimulateOptions {
    /// The runs, the interval and the seed.
    pub sampling: Sampling,
    /// Also give quantiles of the time to failure and of the lowest charge.
    pub lifetime: bool,
    /// Also let each run go on to its end, and give what goes unserved.
    pub unserved: bool,
    /// Also give the probability by when the mission starts.
    pub by: Option<Grouping>,
    /// Estimate a small probability by importance sampling. It excludes those three and a width.
    pub rare: bool,
    /// With `rare`, run until the interval's width is at most this share of the estimate. By
    /// default 0.1.
    pub relative_width: Option<f64>,
}

/// A simulation, with a further part for each variant that was asked for.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct SimulationDetails {
    /// The probability of failure.
    #[serde(flatten)]
    pub simulation: Simulation,
    /// With [`SimulateOptions::lifetime`].
    #[serde(flatten)]
    pub lifetime: Option<Lifetime>,
    /// With [`SimulateOptions::unserved`].
    #[serde(flatten)]
    pub unserved: Option<Unserved>,
    /// With [`SimulateOptions::by`], in the calendar's order. A group with no run is left out.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub groups: Option<Vec<Group>>,
    /// With [`SimulateOptions::rare`].
    #[serde(flatten)]
    pub rare: Option<RareDetails>,
}

impl SimulationDetails {
    pub(super) fn of(simulation: Simulation) -> Self {
        Self {
            simulation,
            lifetime: None,
            unserved: None,
            groups: None,
            rare: None,
        }
    }
}

/// When runs fail, and how low their charge gets.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Lifetime {
    /// The time to failure. A quantile is absent where that share of the runs never fails.
    pub lifetime_h: Spread,
    /// The lowest charge of a run.
    pub lowest_charge_wh: Spread,
    /// Where the mission has no end of its own, the time at which runs were cut off. The
    /// interval's upper end allows for each of those to fail later.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub followed_h: Option<f64>,
}

/// Which runs [`Model::trace`] follows.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct TraceOptions {
    /// How many. By default 10, and fewer for long models.
    pub runs: Option<u64>,
    /// One seed gives one result. By default 1.
    pub seed: u64,
}

impl Default for TraceOptions {
    fn default() -> Self {
        Self {
            runs: None,
            seed: DEFAULT_SEED,
        }
    }
}

/// A few runs, moment by moment.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Trace {
    /// A row holds the charge at its time, and the powers from then until the next row.
    pub csv: String,
}

impl Model {
    /// Estimates the probability of failure on all cores, with a 95 % Clopper-Pearson interval. One
    /// seed gives one result.
    pub fn simulate(&self, runs: u64, seed: u64) -> Result<Simulation, Error> {
        let options = SimulateOptions {
            sampling: Sampling {
                runs: Some(runs),
                seed,
                ..Sampling::default()
            },
            ..SimulateOptions::default()
        };
        let mut simulation = self.simulate_with(&options, &())?.simulation;

        // This call promises that interval even where nothing is random, and one run tells all.
        let estimate = simulation.estimate;
        if estimate.is_exact() && self.family.model.calendar.is_none() {
            let failures = (estimate.probability * runs as f64).round() as u64;
            simulation.estimate = Effort::of(runs, seed).estimate(failures, runs);
        }
        Ok(simulation)
    }

    /// Estimates the probability of failure, and what else `options` asks for.
    pub fn simulate_with(
        &self,
        options: &SimulateOptions,
        progress: &dyn Progress,
    ) -> Result<Answer<SimulationDetails>, Error> {
        self.simulate_by(None, options, progress)
    }

    /// As [`Self::simulate_with`], with the runs made by `workers`. It only counts failures, and so
    /// takes none of the variants.
    pub fn simulate_on(
        &self,
        workers: &dyn Workers,
        options: &SimulateOptions,
        progress: &dyn Progress,
    ) -> Result<Answer<SimulationDetails>, Error> {
        if options.lifetime || options.unserved || options.by.is_some() || options.rare {
            let problem = Diagnostic::error("workers only count failures");
            return Err(
                self.error(problem.help("leave out `lifetime`, `unserved`, `by` and `rare`"))
            );
        }
        self.simulate_by(Some(workers), options, progress)
    }

    /// A worker's part of [`Self::simulate_on`].
    pub fn count(
        &self,
        options: &SimulateOptions,
        batches: &[Batch],
        progress: &dyn Progress,
    ) -> Result<Vec<Failures>, Error> {
        let count = |job: &mut Job| count_batches(self, options, batches, job);
        Ok(Job::run(&self.origin.sources, progress, count)?.value)
    }

    fn simulate_by(
        &self,
        workers: Option<&dyn Workers>,
        options: &SimulateOptions,
        progress: &dyn Progress,
    ) -> Result<Answer<SimulationDetails>, Error> {
        Job::run(&self.origin.sources, progress, |job| {
            options.check()?;
            let effort = options.sampling.effort()?;

            let mut details = if options.rare {
                self.sample_rare_failures(options, &effort, job)?
            } else {
                sample_plainly(self, options, effort, workers, job)?
            };

            // Where nothing is random, the one run stands for all that were asked for.
            let estimate = &mut details.simulation.estimate;
            if estimate.is_exact() && estimate.runs == 1 {
                estimate.runs = options.sampling.runs.unwrap_or(1);
            }
            if let Some(warning) = options.sampling.missed_width(&details.simulation.estimate) {
                job.remark(&warning);
            }
            Ok(details)
        })
    }

    /// By importance sampling, with a note if ties matter.
    fn sample_rare_failures(
        &self,
        options: &SimulateOptions,
        effort: &Effort,
        job: &mut Job,
    ) -> Result<SimulationDetails, Diagnostic> {
        let model = &self.family.model;
        let simulator = Simulator::new(model)?;
        let details = sample_by_importance(self, &simulator, options, effort, job)?;

        let progress = job.progress;
        ties::note_for_rare_runs(model, &simulator, &details.simulation, job, |lenient| {
            let mut other = self.clone();
            other.family.model = lenient;

            // It is a job of its own, whose messages are dropped.
            let found = Job::run(&self.origin.sources, progress, |job| {
                let simulator = Simulator::new(&other.family.model)?;
                sample_by_importance(&other, &simulator, options, effort, job)
            });
            Some(found.ok()?.simulation.estimate)
        });
        Ok(details)
    }

    /// Follows a few runs, for the caller's own plots.
    pub fn trace(
        &self,
        options: &TraceOptions,
        progress: &dyn Progress,
    ) -> Result<Answer<Trace>, Error> {
        Job::run(&self.origin.sources, progress, |job| {
            check_runs(options.runs)?;
            let model = &self.family.model;
            let simulator = Simulator::new(model)?;
            let csv = trace(model, &simulator, options.runs, options.seed, job.progress)?;
            Ok(Trace { csv })
        })
    }
}

impl SimulateOptions {
    /// Refuses an option that would otherwise be ignored.
    fn check(&self) -> Result<(), Diagnostic> {
        if self.rare && (self.lifetime || self.sampling.width.is_some()) {
            return Err(
                Diagnostic::error("`rare` cannot be combined with `lifetime` or `width`")
                    .help("simulate twice, or set `relative_width`"),
            );
        }
        if self.rare && (self.unserved || self.by.is_some()) {
            let problem = Diagnostic::error("`rare` cannot be combined with `unserved` or `by`");
            return Err(problem.help("simulate twice"));
        }
        if !self.rare && self.relative_width.is_some() {
            return Err(Diagnostic::error("`relative_width` needs `rare`")
                .help("set `rare`, or use `width`"));
        }
        check_fraction("relative width", self.relative_width)
    }
}
