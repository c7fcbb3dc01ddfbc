//! The runs behind the page: many for its answer, and fewer, in detail, for its pictures.

use crate::diagnostic::Diagnostic;
use crate::model::Model;
use crate::progress::Progress;
use crate::sampling::Effort;
use crate::simulate::{RareEffort, Simulation, Simulator, Summary};
use crate::study::allowance::{Allowance, within_runs};
use crate::study::rare::{Evidence, RareAnswer, affordable_weighted_runs};

/// The answer matters most, and gets the most time.
const ANSWER: Allowance = Allowance {
    seconds: 1.5,
    min_runs: 100.0,
    max_runs: 1e6,
};
/// The fan chart's outer quantiles need 20 runs, and look no smoother past 10,000.
const FAN: Allowance = Allowance {
    seconds: 0.5,
    min_runs: 20.0,
    max_runs: 1e4,
};
/// For finding runs that fail. It is raised to at least the runs of the fan chart.
const FAILURE_SEARCH: Allowance = Allowance {
    seconds: 0.4,
    min_runs: 0.0,
    max_runs: 1e6,
};

/// Where no plain run fails, importance sampling is tried, if a run is short enough to do so
/// quickly. It stops at so many runs, or at an interval as wide as this share of its estimate.
const MAX_RARE_STEPS: f64 = 200.0;
const MAX_RARE_RUNS: u64 = 200_000;
const RARE_WIDTH: f64 = 0.1;
/// It gives up if it needs more processor time than this, its search included.
const RARE_SECONDS: f64 = 3.0;

/// Following this many devices' energies costs about as much as the run itself.
const DEVICES_PER_RUN_COST: f64 = 20.0;
/// A pilot of one run in this many finds how long the runs last.
const RUNS_PER_PILOT_RUN: u64 = 10;
/// The time axis ends at this quantile of the runs' lengths, so that a few long ones do not set it.
const END_QUANTILE: f64 = 0.98;
/// The intervals along the fan chart's time axis, which are then a few pixels each.
const FAN_INTERVALS: u32 = 144;
/// Enough for a smooth curve of failure by time.
const WANTED_FAILURES: f64 = 4000.0;

/// The probability of failure that the page states.
pub struct Answer {
    pub simulation: Simulation,
    pub evidence: Evidence,
}

/// Runs that were followed in detail.
pub struct DetailedRuns {
    /// When nearly all runs have ended, in hours.
    pub end: f64,
    /// Evenly spaced, from 0 to `end`.
    pub times: Vec<f64>,
    /// Runs whatever their outcome, each with its charge at the `times`.
    pub all: Vec<Summary>,
    /// Runs that fail, in the order of their times of failure.
    pub failures: Vec<Summary>,
}

impl Answer {
    pub fn has_fewer_runs(&self) -> bool {
        let estimate = &self.simulation.estimate;
        let is_count = self.evidence == Evidence::Confidence && !estimate.is_exact();
        is_count && (estimate.runs as f64) < ANSWER.max_runs
    }

    pub fn new(
        model: &Model,
        simulator: &Simulator,
        runs: Option<u64>,
        seed: u64,
        progress: &dyn Progress,
    ) -> Result<Self, Diagnostic> {
        let runs = runs.unwrap_or_else(|| ANSWER.runs_of(simulator, false));
        let effort = Effort::of(runs, seed);
        let simulation = simulator.estimate(&effort, progress)?;

        let is_unseen = simulation.estimate.probability == 0.0 && !simulation.estimate.is_exact();
        if is_unseen && simulator.steps <= MAX_RARE_STEPS {
            let limit = affordable_weighted_runs(simulator, RARE_SECONDS);
            let effort = RareEffort::new(&effort, Some(MAX_RARE_RUNS.min(limit / 2)), RARE_WIDTH);
            let found = within_runs(limit, progress, |progress| {
                RareAnswer::checked(model, simulator, &effort, progress)
            })?;
            if let Some((rare, _)) = found
                && rare.evidence != Evidence::Confidence
                && rare.doubt.is_none()
            {
                return Ok(Self {
                    simulation: rare.simulation,
                    evidence: rare.evidence,
                });
            }
        }

        Ok(Self {
            simulation,
            evidence: Evidence::Confidence,
        })
    }
}

impl DetailedRuns {
    pub fn new(
        model: &Model,
        simulator: &Simulator,
        answer: &Answer,
        seed: u64,
        progress: &dyn Progress,
    ) -> Result<Self, Diagnostic> {
        let overhead = 1.0 + model.devices.len() as f64 / DEVICES_PER_RUN_COST;
        let seconds_per_run = simulator.seconds_per_run(true) * overhead;
        let count = FAN.runs(seconds_per_run);

        let summarise = |runs, times: &[f64], only_failures| {
            simulator.summarise(&Effort::of(runs, seed), times, only_failures, progress)
        };

        let pilot_count = count.div_ceil(RUNS_PER_PILOT_RUN);
        let pilot = summarise(pilot_count, &[], false)?;
        let end = typical_end(&pilot);
        let times: Vec<f64> = (0..=FAN_INTERVALS)
            .map(|index| end * f64::from(index) / f64::from(FAN_INTERVALS))
            .collect();
        let all = summarise(count, &times, false)?;

        // If the answer needed importance sampling, no plain run is going to fail.
        let searched = if answer.evidence != Evidence::Confidence {
            0
        } else {
            let allowance = Allowance {
                min_runs: count as f64,
                ..FAILURE_SEARCH
            };
            let wanted = WANTED_FAILURES / answer.simulation.estimate.probability;
            let runs = allowance.runs(seconds_per_run);

            // Where every start can be followed, no failure is missed.
            let cases = simulator.case_count().filter(|cases| *cases <= runs);
            cases.unwrap_or(runs.min(wanted as u64))
        };
        let mut failures = summarise(searched, &[], true)?;
        failures.sort_by(|one, other| one.ending.time.total_cmp(&other.ending.time));

        Ok(Self {
            end,
            times,
            all,
            failures,
        })
    }
}

/// When nearly all of these runs have ended.
fn typical_end(runs: &[Summary]) -> f64 {
    let mut ends: Vec<f64> = runs.iter().map(|run| run.ending.time).collect();
    ends.sort_by(f64::total_cmp);
    ends[(END_QUANTILE * ends.len() as f64) as usize]
}
