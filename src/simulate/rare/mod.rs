//! Importance sampling for rare failures. A search finds a proposal, and fresh runs from it give the
//! estimate, which is unbiased whatever the proposal.

mod bursts;
mod groups;
mod proposal;
mod search;

use serde::Serialize;

use self::groups::Groups;
use self::proposal::Proposal;
use self::search::{ELITE_SHARE, Search, Trial};
use super::{Simulation, Simulator};
use crate::diagnostic::Diagnostic;
use crate::dynamics::Failure;
use crate::model::{StorageKind, WhenFull};
use crate::progress::Progress;
use crate::sampling::{Effort, Estimate, split};
use crate::stats::special::{least_where, normal_cdf};

pub const DEFAULT_RELATIVE_WIDTH: f64 = 0.1;
/// The share of plain runs, which keeps every weight under its inverse.
const PLAIN_SHARE: f64 = 0.02;
/// Without a limit on the runs, it gives up after about this many steps.
const DEFAULT_STEPS: f64 = 3e8;

#[derive(Clone, Copy, Debug, Serialize)]
pub struct RareSimulation {
    #[serde(flatten)]
    pub simulation: Simulation,
    /// The interval rests on the central limit theorem. If not, plain runs gave a Clopper-Pearson one.
    pub asymptotic: bool,
    /// How many failures of equal weight would be as informative.
    pub effective_failures: f64,
    /// A few runs carry so much of the estimate that the interval cannot be trusted.
    pub degenerate: bool,
}

/// Sums over the failing runs' weights.
#[derive(Clone, Copy, Default)]
struct Weights {
    sum: f64,
    squares: f64,
    overcharged: f64,
    greatest: f64,
}

impl Weights {
    fn add(&mut self, other: Self) {
        *self = Self {
            sum: self.sum + other.sum,
            squares: self.squares + other.squares,
            overcharged: self.overcharged + other.overcharged,
            greatest: self.greatest.max(other.greatest),
        };
    }
}

impl Simulator<'_> {
    /// Runs until the interval's width is at most `relative_width` of the estimate, or `most_runs` are made.
    pub fn rare(
        &self,
        effort: &Effort,
        most_runs: Option<u64>,
        relative_width: f64,
        progress: &dyn Progress,
    ) -> Result<RareSimulation, Diagnostic> {
        self.check_followable()?;
        let most_runs =
            most_runs.unwrap_or((DEFAULT_STEPS / (self.steps + 10.0)).max(2000.0) as u64);
        let search = Search {
            simulator: self,
            groups: Groups::new(&self.workload.slots),
            seed: split(effort.seed, 3),
            progress,
        };
        let plain = |effort: Effort| {
            let simulation = self.estimate(&effort, progress)?;
            let effective_failures =
                (simulation.estimate.probability * simulation.estimate.runs as f64).round();
            Ok(RareSimulation {
                simulation,
                asymptotic: false,
                effective_failures,
                degenerate: false,
            })
        };
        let pilot = self
            .estimate(&Effort::of(search.batch(), search.seed), progress)?
            .estimate;
        if pilot.probability >= ELITE_SHARE {
            return plain(Effort {
                runs: most_runs,
                width: Some(relative_width * pilot.low * 0.9),
                ..*effort
            });
        }
        let storage = &self.model.storage;
        let can_overcharge = storage.kind == StorageKind::Custom
            || (self.model.can_feed() && storage.when_full == WhenFull::Error);
        let failures =
            &[Failure::Depleted, Failure::Overcharged][..1 + usize::from(can_overcharge)];
        let mut parts: Vec<(f64, Proposal)> = Vec::new();
        for failure in failures {
            let learned = search.learn(*failure)?;
            parts.extend(
                learned
                    .into_iter()
                    .map(|(chance, proposal)| (chance.sqrt(), proposal)),
            );
        }
        if !parts.is_empty() {
            parts.push((
                PLAIN_SHARE * parts.iter().map(|(share, _)| share).sum::<f64>(),
                Proposal::centred(search.groups.count, 1.0),
            ));
            if let Some(found) = search.estimate(
                &Proposal::mix(&parts),
                &Effort {
                    runs: most_runs,
                    ..*effort
                },
                relative_width,
            )? {
                return Ok(found);
            }
        }
        plain(Effort {
            runs: most_runs.min(100 * search.batch()),
            width: None,
            ..*effort
        })
    }
}

impl Search<'_> {
    /// `None` if no run fails.
    fn estimate(
        &self,
        proposal: &Proposal,
        effort: &Effort,
        relative_width: f64,
    ) -> Result<Option<RareSimulation>, Diagnostic> {
        let z = least_where(0.0, 40.0, |z| {
            2.0 * normal_cdf(-z) <= 1.0 - effort.confidence
        });
        let digest = |trials: Vec<Trial>| {
            let mut weights = Weights::default();
            for trial in trials.iter().filter(|trial| trial.failure.is_some()) {
                let weight = proposal.weight(&trial.footprint);
                let overcharged = if trial.failure == Some(Failure::Overcharged) {
                    weight
                } else {
                    0.0
                };
                weights.add(Weights {
                    sum: weight,
                    squares: weight * weight,
                    overcharged,
                    greatest: weight,
                });
            }
            weights
        };
        let (mut weights, mut done, mut goal) =
            (Weights::default(), 0, effort.runs.min(2 * self.batch()));
        loop {
            self.trials(proposal, 0, Failure::Depleted, done..goal, digest, |more| {
                weights.add(more)
            })?;
            done = goal;
            if weights.squares == 0.0 {
                return Ok(None);
            }
            let (runs, effective_failures) =
                (done as f64, weights.sum * weights.sum / weights.squares);
            let probability = (weights.sum / runs).min(1.0);
            let half = z * (1.0 / effective_failures - 1.0 / runs).max(0.0).sqrt();
            let degenerate = effective_failures < 100.0 || weights.greatest > 0.02 * weights.sum;
            let excess = 2.0 * half / relative_width;
            if (excess <= 1.0 && !degenerate) || done == effort.runs {
                let (low, high) = (
                    (probability * (1.0 - half)).max(0.0),
                    (probability * (1.0 + half)).min(1.0),
                );
                let estimate = Estimate {
                    probability,
                    low,
                    high,
                    confidence: effort.confidence,
                    runs: done,
                    seed: effort.seed,
                };
                let overcharged = probability * weights.overcharged / weights.sum;
                let simulation = Simulation {
                    estimate,
                    depleted: probability - overcharged,
                    overcharged,
                };
                return Ok(Some(RareSimulation {
                    simulation,
                    asymptotic: true,
                    effective_failures,
                    degenerate,
                }));
            }
            goal = ((runs * (1.2 * excess * excess).clamp(1.5, 16.0)) as u64).min(effort.runs);
        }
    }
}
