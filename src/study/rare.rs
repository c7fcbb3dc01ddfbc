//! A small probability by importance sampling, checked against guaranteed bounds where `solve`
//! gives them quickly, and else against plain runs.

use serde::Serialize;

use crate::diagnostic::Diagnostic;
use crate::model::Model;
use crate::progress::{Cancelled, Progress};
use crate::sampling::Effort;
use crate::simulate::{Doubt, LastProposal, RareEffort, Simulation, Simulator};
use crate::solve::{Budget, Solution, solve};

/// The bounds aim at this share of the interval's width. An interval that misses them is then
/// hardly ever bad luck.
const TOLERANCE_SHARE: f64 = 0.5;
/// The bounds aim no lower than this, which is about the round-off of the solvers.
const MIN_TOLERANCE: f64 = 1e-14;
/// Bounds within this factor of each other say more than an interval that cannot be trusted.
const USEFUL_RATIO: f64 = 3.0;
/// A weighted run costs about so many plain ones of the event loop, and this much more to start.
const COST_IN_PLAIN_RUNS: f64 = 2.5;
const SECONDS_PER_START: f64 = 1e-6;

/// The processor time for the plain runs that check an answer, as the simulator counts it.
const PLAIN_CHECK_SECONDS: f64 = 2.0;
/// A limit on the estimate's runs also limits those, to so many times as many.
const PLAIN_RUNS_PER_RUN: u64 = 4;
/// They are skipped where bounds show that they can expect fewer further failures than this.
const FINDABLE_FAILURES: f64 = 0.05;
/// If their interval at the first confidence lies above the answer, so many times as many are made.
/// Those overrule the answer if their interval at the second does too.
const SUSPECTING_CONFIDENCE: f64 = 0.98;
const SECOND_LOOK_FACTOR: u64 = 5;
const OVERRULING_CONFIDENCE: f64 = 0.999;
/// A first look that has this many failures needs no more runs.
const AMPLE_FAILURES: f64 = 1000.0;

/// About how many runs of importance sampling fit into this much processor time.
pub fn affordable_weighted_runs(simulator: &Simulator, seconds: f64) -> u64 {
    let per_run = COST_IN_PLAIN_RUNS * simulator.seconds_per_run(true) + SECONDS_PER_START;
    (seconds / per_run) as u64
}

/// What kind of interval a probability has.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Evidence {
    /// Guaranteed bounds.
    Bounds,
    /// A Clopper-Pearson interval from fresh runs.
    Confidence,
    /// The interval of importance sampling, from fresh runs.
    Asymptotic,
}

impl Evidence {
    /// That of plain runs, which may have been all that there are.
    fn of_count(simulation: &Simulation) -> Self {
        if simulation.estimate.is_exact() {
            Self::Bounds
        } else {
            Self::Confidence
        }
    }
}

pub struct RareAnswer {
    pub simulation: Simulation,
    pub evidence: Evidence,
    /// How many failures of equal weight would be as informative as the runs.
    pub effective_failures: f64,
    pub doubt: Option<Doubt>,
    /// Plain runs were made because an overload needs brief steps to meet by chance.
    pub rests_on_timing: bool,
    /// Plain runs found failures that importance sampling had missed, and stand in for it.
    pub is_overruled: bool,
    /// The probability is known to be no greater.
    ceiling: f64,
}

impl RareAnswer {
    /// The answer of importance sampling, unless bounds or plain runs contradict it, or it cannot be
    /// trusted and bounds can stand in for it.
    pub fn checked(
        model: &Model,
        simulator: &Simulator,
        effort: &RareEffort,
        progress: &dyn Progress,
    ) -> Result<Self, Diagnostic> {
        let sampled = Self::unchecked(simulator, effort, &mut LastProposal::default(), progress)?;
        let bounded = sampled.against_bounds(model, effort, progress)?;
        bounded.against_plain_runs(simulator, effort, progress)
    }

    /// The check of [`Self::checked`] that takes no runs.
    pub fn against_bounds(
        self,
        model: &Model,
        effort: &RareEffort,
        progress: &dyn Progress,
    ) -> Result<Self, Diagnostic> {
        let estimate = self.simulation.estimate;
        let is_counted = self.evidence == Evidence::Confidence && estimate.probability > 0.0;
        if is_counted || self.evidence == Evidence::Bounds {
            return Ok(self);
        }

        let tolerance = TOLERANCE_SHARE * effort.relative_width * estimate.probability;
        let budget = Budget::quick(tolerance.max(MIN_TOLERANCE)).with_progress(progress);
        let solution = solve(model, &budget);
        Cancelled::check(progress)?;

        Ok(match solution {
            Ok(bounds) if self.yields_to(&bounds) => self.replaced_by(&bounds),
            Ok(bounds) => Self {
                ceiling: bounds.high,
                ..self
            },
            Err(_) => self,
        })
    }

    /// A proposal can miss a way of failing altogether. Plain runs miss none that is common enough.
    /// They replace an answer that lies below what they show, or that cannot be trusted.
    fn against_plain_runs(
        self,
        simulator: &Simulator,
        effort: &RareEffort,
        progress: &dyn Progress,
    ) -> Result<Self, Diagnostic> {
        let estimate = self.simulation.estimate;
        let allowed = effort
            .most_runs
            .map_or(u64::MAX, |most| PLAIN_RUNS_PER_RUN * most);
        let runs = simulator
            .affordable_runs(PLAIN_CHECK_SECONDS, false)
            .min(allowed);
        let claimed = match self.evidence {
            Evidence::Asymptotic if self.doubt.is_none() => estimate.high,
            Evidence::Asymptotic => 0.0,
            Evidence::Confidence if estimate.probability == 0.0 && estimate.runs < runs => 0.0,
            Evidence::Confidence | Evidence::Bounds => return Ok(self),
        };
        let could_be_missed = self.ceiling - claimed;
        let is_vouched_for = could_be_missed * (runs as f64) < FINDABLE_FAILURES
            || could_be_missed < effort.relative_width * claimed;
        if is_vouched_for {
            return Ok(self);
        }

        let plain = |runs, confidence| Effort {
            confidence,
            ..Effort::of(runs, effort.seed)
        };
        let first = simulator.estimate(&plain(runs, SUSPECTING_CONFIDENCE), progress)?;
        if first.estimate.low <= claimed {
            return Ok(self);
        }

        let is_precise = first.estimate.probability * runs as f64 >= AMPLE_FAILURES;
        let runs = if is_precise {
            runs
        } else {
            SECOND_LOOK_FACTOR * runs
        };
        let simulation = simulator.estimate(&plain(runs, effort.confidence), progress)?;
        let failures = (simulation.estimate.probability * runs as f64).round();
        let strict = plain(runs, OVERRULING_CONFIDENCE).estimate(failures as u64, runs);
        if strict.low <= claimed {
            return Ok(self);
        }
        Ok(Self {
            simulation,
            evidence: Evidence::of_count(&simulation),
            effective_failures: failures,
            doubt: None,
            is_overruled: true,
            ..self
        })
    }

    /// The answer of the runs alone, for a search that confirms its result later.
    pub fn unchecked(
        simulator: &Simulator,
        effort: &RareEffort,
        last: &mut LastProposal,
        progress: &dyn Progress,
    ) -> Result<Self, Diagnostic> {
        let found = simulator.rare(effort, last, progress)?;
        Ok(Self {
            simulation: found.simulation,
            evidence: if found.asymptotic {
                Evidence::Asymptotic
            } else {
                Evidence::of_count(&found.simulation)
            },
            effective_failures: found.effective_failures,
            doubt: found.doubt,
            rests_on_timing: found.rests_on_timing,
            is_overruled: false,
            ceiling: 1.0,
        })
    }

    fn yields_to(&self, bounds: &Solution) -> bool {
        let estimate = &self.simulation.estimate;
        let is_contradicted = estimate.high < bounds.low || bounds.high < estimate.low;
        let is_weak = self.doubt.is_some() || estimate.probability == 0.0;
        is_contradicted || (is_weak && bounds.high < USEFUL_RATIO * bounds.low)
    }

    fn replaced_by(mut self, bounds: &Solution) -> Self {
        // The truth may lie anywhere between wide bounds, so take the higher of the two guesses.
        let simulation = &mut self.simulation;
        let of_runs = simulation.estimate.probability;
        let probability = of_runs.min(bounds.high).max(bounds.probability);

        // Bounds do not tell the two failures apart, so the runs' proportion stays.
        if simulation.overcharged > 0.0 {
            simulation.overcharged *= probability / of_runs;
        }
        simulation.depleted = (probability - simulation.overcharged).max(0.0);

        simulation.estimate.probability = probability;
        simulation.estimate.low = bounds.low;
        simulation.estimate.high = bounds.high;
        Self {
            evidence: Evidence::Bounds,
            doubt: None,
            ..self
        }
    }
}
