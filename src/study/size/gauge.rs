//! Decides whether a model meets a risk, with no more work than the decision needs.

use serde::Serialize;

use crate::diagnostic::Diagnostic;
use crate::model::Model;
use crate::progress::{Cancelled, Progress};
use crate::sampling::{Effort, Estimate, split};
use crate::simulate::Simulator;
use crate::solve::{Budget, solve};

pub const CONFIDENCE: f64 = 0.99;
/// Bounds may overstate the risk by this share of it.
const BOUNDS_SLACK: f64 = 3e-3;
/// This many failures put the estimate within 0.9 % of the truth, as a standard error.
const WANTED_FAILURES: f64 = 12_000.0;
/// The processor time that one decision by runs may take.
const SECONDS_PER_DECISION: f64 = 2.0;
const RARE_WIDTH: f64 = 0.08;
/// The search aims this many standard errors under the risk, so that fresh runs usually confirm it.
const SAFETY: f64 = 4.0;

/// What a [`Reading`] rests on.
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

/// A probability of failure, with the evidence for it.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Reading {
    /// The estimate, or the middle of the bounds.
    pub probability: f64,
    /// The lower end of its interval or bounds.
    pub low: f64,
    /// The upper end.
    pub high: f64,
    /// What the two ends rest on.
    pub evidence: Evidence,
    /// The interval's confidence. It is absent for bounds.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub confidence: Option<f64>,
    /// The number of runs. It is absent for bounds.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub runs: Option<u64>,
}

pub struct Decision {
    pub meets: bool,
    /// No nearer value could be told from this one.
    pub is_close: bool,
    pub probability: f64,
}

/// Why a gauge gave no decision.
pub enum Obstacle {
    /// Bounds are not to be had quickly, so the search must start again with runs.
    NeedsRuns,
    Refused(Diagnostic),
}

#[derive(Clone, Copy)]
pub struct Gauge<'a> {
    pub risk: f64,
    pub seed: u64,
    pub uses_bounds: bool,
    pub progress: &'a dyn Progress,
}

impl From<Diagnostic> for Obstacle {
    fn from(refusal: Diagnostic) -> Self {
        Self::Refused(refusal)
    }
}

impl Reading {
    pub(super) fn sampled(
        Estimate {
            probability,
            low,
            high,
            confidence,
            runs,
            ..
        }: Estimate,
        evidence: Evidence,
    ) -> Self {
        Self {
            probability,
            low,
            high,
            evidence,
            confidence: Some(confidence),
            runs: Some(runs),
        }
    }
}

impl Gauge<'_> {
    fn bounds(&self, model: &Model) -> Result<Reading, Obstacle> {
        let budget = Budget::deciding(self.risk, BOUNDS_SLACK * self.risk.min(1.0 - self.risk));
        let found = solve(model, &budget.with_progress(self.progress));
        Cancelled::check(self.progress).map_err(Diagnostic::from)?;
        let found = found
            .ok()
            .filter(|found| found.converged)
            .ok_or(Obstacle::NeedsRuns)?;
        Ok(Reading {
            probability: found.probability,
            low: found.low,
            high: found.high,
            evidence: Evidence::Bounds,
            confidence: None,
            runs: None,
        })
    }

    /// The plain runs for a close decision, or `None` if importance sampling does better.
    fn plain_runs(&self, simulator: &Simulator) -> Option<f64> {
        let runs = (WANTED_FAILURES / self.risk)
            .min(SECONDS_PER_DECISION / simulator.seconds_per_run(false));
        // A long run is ten times dearer under importance sampling, and its many samples tilt badly.
        let least_failures = if simulator.steps > 1000.0 {
            1.0
        } else {
            4000.0
        };
        (runs * self.risk >= least_failures).then_some(runs.max(100.0 / self.risk))
    }

    /// `effort` runs from 0 for a first look to 1 for the full precision.
    fn sample(&self, simulator: &Simulator, effort: f64, seed: u64) -> Result<Reading, Diagnostic> {
        let of = |runs: f64| Effort {
            confidence: CONFIDENCE,
            ..Effort::of(runs as u64, seed)
        };
        match self.plain_runs(simulator) {
            Some(runs) => Ok(Reading::sampled(
                simulator
                    .estimate(&of((runs * effort).max(128.0)), self.progress)?
                    .estimate,
                Evidence::Confidence,
            )),
            None => {
                let affordable = SECONDS_PER_DECISION / simulator.seconds_per_run(true);
                let most_runs =
                    (affordable.min(3e7 / (simulator.steps + 10.0)) * effort).max(2000.0) as u64;
                let rare = simulator.rare(
                    &of(0.0),
                    Some(most_runs),
                    RARE_WIDTH / effort.sqrt(),
                    self.progress,
                )?;
                let reading = Reading::sampled(
                    rare.simulation.estimate,
                    if rare.asymptotic {
                        Evidence::Asymptotic
                    } else {
                        Evidence::Confidence
                    },
                );
                Ok(if rare.degenerate {
                    Reading {
                        low: 0.0,
                        high: (30.0 * reading.high).min(1.0),
                        ..reading
                    }
                } else {
                    reading
                })
            }
        }
    }

    /// All decisions share a seed, so that a larger battery never looks worse by luck.
    pub fn decide(&self, model: &Model) -> Result<Decision, Obstacle> {
        if self.uses_bounds {
            let Reading {
                probability, high, ..
            } = self.bounds(model)?;
            return Ok(Decision {
                meets: high <= self.risk,
                is_close: false,
                probability,
            });
        }
        let simulator = Simulator::new(model)?;
        let plain_runs = self.plain_runs(&simulator);
        let noise = plain_runs.map_or(RARE_WIDTH / 5.0, |runs| {
            ((1.0 - self.risk) / (runs * self.risk)).sqrt()
        });
        let aim = self.risk / (1.0 + SAFETY * noise);
        let mut effort = if plain_runs.is_some() {
            1.0 / 512.0
        } else {
            1.0 / 8.0
        };
        loop {
            let Reading {
                probability,
                low,
                high,
                ..
            } = self.sample(&simulator, effort, self.seed)?;
            if effort >= 1.0
                || low > aim
                || high < aim
                || (probability == 0.0 && plain_runs.is_none())
            {
                return Ok(Decision {
                    meets: probability <= aim,
                    is_close: effort >= 1.0 && (probability / aim - 1.0).abs() < noise / 2.0,
                    probability,
                });
            }
            effort *= 8.0;
        }
    }

    /// Evidence that owes nothing to the search: bounds, or runs from the seed of this `attempt`.
    pub fn confirm(&self, model: &Model, attempt: u64) -> Result<Reading, Obstacle> {
        if self.uses_bounds {
            self.bounds(model)
        } else {
            Ok(self.sample(
                &Simulator::new(model)?,
                1.0,
                split(self.seed, 100 + attempt),
            )?)
        }
    }
}
