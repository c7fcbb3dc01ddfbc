//! `simulate --rare`: a small probability by importance sampling, and how far to trust it.

use serde::Serialize;

use super::job::Job;
use super::model::Model;
use super::simulate::{SimulateOptions, SimulationDetails};
use crate::diagnostic::Diagnostic;
use crate::digits::{rounded, short};
use crate::model::Noise;
use crate::sampling::Effort;
use crate::simulate::{DEFAULT_RELATIVE_WIDTH, Doubt, RareEffort, Simulator};
use crate::study::rare::{Evidence, RareAnswer};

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

pub(super) fn sample_by_importance(
    model: &Model,
    simulator: &Simulator,
    options: &SimulateOptions,
    effort: &Effort,
    job: &mut Job,
) -> Result<SimulationDetails, Diagnostic> {
    let relative_width = options.relative_width.unwrap_or(DEFAULT_RELATIVE_WIDTH);
    let effort = RareEffort::new(effort, options.sampling.runs, relative_width);
    let found = RareAnswer::checked(&model.family.model, simulator, &effort, job.progress)?;
    let warning = match model.family.model.first_noise() {
        Some(noise) => Some(noise_warning(noise)),
        None => rare_warning(&found, relative_width, simulator.is_plain()),
    };
    if let Some(warning) = warning {
        job.remark(&warning);
    }

    Ok(SimulationDetails {
        rare: Some(RareDetails {
            asymptotic: found.evidence == Evidence::Asymptotic,
            effective_failures: found.effective_failures,
            degenerate: matches!(found.doubt, Some(Doubt::Degenerate)),
            trusted: found.doubt.is_none(),
            evidence: found.evidence,
        }),
        ..SimulationDetails::of(found.simulation)
    })
}

fn noise_warning(noise: &Noise) -> Diagnostic {
    Diagnostic::warning("importance sampling does not take white noise, so these are plain runs")
        .at(noise.span)
        .help("the interval holds; allow more --runs to narrow it")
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
        None if estimate.is_exact() => return None,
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
        Some(Doubt::UnseenStarts) => Diagnostic::warning(
            "the calendar is too long to try a run in every part of it, so do not trust the interval",
        )
        .help("use a shorter record or fewer starts, or simulate without --rare"),
        Some(Doubt::HiddenStep(span)) => Diagnostic::warning(
            "no run got past the test before this step, and failures by it are not counted, \
             so do not trust the interval",
        )
        .at(span)
        .help("remove the step if it cannot be reached, or simulate without --rare"),
        Some(Doubt::Unfinished) => Diagnostic::warning(
            "some unlikely runs could not be followed to their end, and may fail too, \
             so do not trust the interval",
        )
        .help("limit random horizons and counts by `min`, and give every wait a longest time"),
        None if found.is_overruled && is_wide => Diagnostic::warning(
            "importance sampling did not cover the failures that plain runs found, so these are plain runs",
        )
        .help("the interval holds; simulate without --rare and with more --runs to narrow it"),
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
