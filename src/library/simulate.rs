//! `simulate`: the probability of failure by random runs, with its variants.

use serde::Serialize;

use super::error::Error;
use super::job::{Answer, Job};
use super::limits::{check_fraction, check_runs};
use super::model::Model;
use super::sampling::Sampling;
use crate::diagnostic::Diagnostic;
use crate::digits::{grouped, rounded, short};
use crate::progress::Progress;
use crate::sampling::{DEFAULT_SEED, Effort};
use crate::simulate::{DEFAULT_RELATIVE_WIDTH, Doubt, RareEffort, Simulation, Simulator, Spread};
use crate::study::rare::{Evidence, RareAnswer};
use crate::study::trace::trace;

/// The default number of runs is announced if it will take more processor time than this.
const LONG_SECONDS: f64 = 60.0;

/// What [`Model::simulate_with`] estimates, and how hard it tries.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct SimulateOptions {
    /// The runs, the interval and the seed.
    pub sampling: Sampling,
    /// Also give quantiles of the time to failure and of the lowest charge.
    pub lifetime: bool,
    /// Estimate a small probability by importance sampling. It excludes `lifetime` and a width.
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
    /// With [`SimulateOptions::rare`].
    #[serde(flatten)]
    pub rare: Option<RareDetails>,
}

/// When runs fail, and how low their charge gets.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Lifetime {
    /// The time to failure. A quantile is absent where that share of the runs never fails.
    pub lifetime_h: Spread,
    /// The lowest charge of a run.
    pub lowest_charge_wh: Spread,
}

/// How far an estimate by importance sampling can be trusted.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct RareDetails {
    /// The interval rests on the central limit theorem. If not, it is exact.
    pub asymptotic: bool,
    /// How many failures of equal weight would be as informative.
    pub effective_failures: f64,
    /// A few runs carry so much of the estimate that the interval cannot be trusted.
    pub degenerate: bool,
    /// No reason was found to doubt the interval. If this is false, the risk may lie far above it.
    pub trusted: bool,
    /// What kind of interval it is. Bounds stand in for runs that they contradict or that cannot be
    /// trusted.
    pub evidence: Evidence,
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
        Ok(self.simulate_with(&options, &())?.simulation)
    }

    /// Estimates the probability of failure, and what else `options` asks for.
    pub fn simulate_with(
        &self,
        options: &SimulateOptions,
        progress: &dyn Progress,
    ) -> Result<Answer<SimulationDetails>, Error> {
        Job::run(&self.origin.sources, progress, |job| {
            options.check()?;
            let effort = options.sampling.effort()?;
            let simulator = Simulator::new(&self.family.model)?;

            let details = if options.rare {
                sample_by_importance(self, &simulator, options, &effort, job)?
            } else {
                sample_plainly(&simulator, options, &effort, job)?
            };
            if let Some(warning) = options.sampling.missed_width(&details.simulation.estimate) {
                job.remark(&warning);
            }
            Ok(details)
        })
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
        if !self.rare && self.relative_width.is_some() {
            return Err(Diagnostic::error("`relative_width` needs `rare`")
                .help("set `rare`, or use `width`"));
        }
        check_fraction("relative width", self.relative_width)
    }
}

fn sample_plainly(
    simulator: &Simulator,
    options: &SimulateOptions,
    effort: &Effort,
    job: &mut Job,
) -> Result<SimulationDetails, Diagnostic> {
    let has_default_runs = options.sampling.runs.is_none() && options.sampling.width.is_none();
    if has_default_runs
        && simulator.seconds_per_run(options.lifetime) * effort.runs as f64 > LONG_SECONDS
    {
        let steps = grouped(rounded(simulator.steps, 2));
        let note = format!("a million runs of about {steps} steps each will take a while");
        job.announce(&Diagnostic::note(note).help("ask for less with --runs or --width"));
    }

    if options.lifetime {
        let found = simulator.lifetimes(effort, job.progress)?;
        return Ok(SimulationDetails {
            simulation: found.simulation,
            lifetime: Some(Lifetime {
                lifetime_h: found.lifetime_h,
                lowest_charge_wh: found.lowest_charge_wh,
            }),
            rare: None,
        });
    }

    let simulation = simulator.estimate(effort, job.progress)?;
    if simulation.estimate.probability == 0.0 {
        let note = Diagnostic::note("no run failed");
        job.remark(&note.help("--rare estimates how small the probability is"));
    }
    Ok(SimulationDetails {
        simulation,
        lifetime: None,
        rare: None,
    })
}

fn sample_by_importance(
    model: &Model,
    simulator: &Simulator,
    options: &SimulateOptions,
    effort: &Effort,
    job: &mut Job,
) -> Result<SimulationDetails, Diagnostic> {
    let relative_width = options.relative_width.unwrap_or(DEFAULT_RELATIVE_WIDTH);
    let effort = RareEffort::new(effort, options.sampling.runs, relative_width);
    let found = RareAnswer::checked(&model.family.model, simulator, &effort, job.progress)?;
    if let Some(warning) = rare_warning(&found, relative_width, simulator.is_plain()) {
        job.remark(&warning);
    }

    Ok(SimulationDetails {
        simulation: found.simulation,
        lifetime: None,
        rare: Some(RareDetails {
            asymptotic: found.evidence == Evidence::Asymptotic,
            effective_failures: found.effective_failures,
            degenerate: found.doubt == Some(Doubt::Degenerate),
            trusted: found.doubt.is_none(),
            evidence: found.evidence,
        }),
    })
}

/// What an answer falls short in, if anything. `solve` is advised only for a plain model.
fn rare_warning(found: &RareAnswer, relative_width: f64, is_plain: bool) -> Option<Diagnostic> {
    let try_harder = if is_plain {
        "allow more --runs, try another --seed, or see whether `wattle solve` takes the model"
    } else {
        "allow more --runs, or try another --seed"
    };

    let estimate = found.simulation.estimate;
    let is_wide = estimate.high - estimate.low > relative_width * estimate.probability;
    let warning = match found.doubt {
        Some(Doubt::Degenerate) => {
            let worth = short(rounded(found.effective_failures, 2));
            let cause = format!(
                "the weights degenerate: the failures are worth {worth} of equal weight, \
                 so do not trust the interval"
            );
            Diagnostic::warning(cause).help(try_harder)
        }
        Some(Doubt::Unexplored) => Diagnostic::warning(
            "the model has too many random values to try an extreme sample of each, \
             or too many rare branches, so do not trust the interval",
        )
        .help("write steps and choices that are alike as a `repeat`, or simulate without --rare"),
        Some(Doubt::Unfinished) => Diagnostic::warning(
            "some unlikely runs could not be followed to their end, and may fail too, \
             so do not trust the interval",
        )
        .help("limit random horizons and counts by `min`, and give every wait a longest time"),
        None if found.rests_on_timing && is_wide => Diagnostic::warning(
            "an overload needs brief steps of several devices to meet by chance, which importance \
             sampling cannot make likelier, so these are plain runs",
        )
        .help("the interval holds; allow more --runs to narrow it"),
        None if estimate.probability == 0.0 => {
            let help = if is_plain {
                "`wattle solve` can show that it is"
            } else {
                "only the interval's upper end is established; more --runs may lower it"
            };
            Diagnostic::warning("the search found no failure, which may be impossible").help(help)
        }
        None if is_wide => Diagnostic::warning("the interval is still wider than --relative-width")
            .help(try_harder),
        None => return None,
    };
    Some(warning)
}
