//! Importance sampling for rare failures, with a proposal found by the cross-entropy method.
//!
//! Level by level, the tenth of the runs that came closest to a limit teach the next proposal, until a
//! tenth fail. Fresh runs then give the estimate, which is unbiased whatever the proposal.

mod proposal;

use std::convert::Infallible;
use std::ops::Range;

use serde::Serialize;

use self::proposal::{Groups, Moments, Proposal, TiltedDraws};
use super::{Simulation, Simulator};
use crate::diagnostic::Diagnostic;
use crate::dynamics::Failure;
use crate::model::{StorageKind, WhenFull};
use crate::stats::sampling::{Effort, Estimate, Progress, in_pieces, split};
use crate::stats::special::{least_where, normal_cdf};

pub const DEFAULT_RELATIVE_WIDTH: f64 = 0.1;
const ELITE_SHARE: f64 = 0.1;
const MAX_LEVELS: u64 = 60;
/// With at most this many samples in a run, each round of a repeat gets its own tilt.
const MAX_OWN_TILTS: f64 = 100.0;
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

/// How a run went: its failure, and how near it came to the limit of interest.
struct Trial {
    failure: Option<Failure>,
    distance: f64,
    moments: Vec<Moments>,
}

/// Sums over the failing runs' weights.
#[derive(Clone, Copy, Default)]
struct Weights {
    sum: f64,
    squares: f64,
    overcharged: f64,
    greatest: f64,
}

struct Search<'a> {
    simulator: &'a Simulator<'a>,
    groups: Groups,
    seed: u64,
    progress: &'a dyn Progress,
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
        let most_runs = most_runs.unwrap_or((DEFAULT_STEPS / (self.steps + 10.0)).max(2000.0) as u64);
        let search = Search { simulator: self, groups: self.groups(), seed: split(effort.seed, 3), progress };
        let plain = |effort: Effort| {
            let simulation = self.estimate(&effort, progress);
            let effective_failures = (simulation.estimate.probability * simulation.estimate.runs as f64).round();
            RareSimulation { simulation, asymptotic: false, effective_failures, degenerate: false }
        };
        let pilot = self.estimate(&Effort::of(search.batch(), search.seed), progress).estimate;
        if pilot.probability >= ELITE_SHARE {
            return Ok(plain(Effort { runs: most_runs, width: Some(relative_width * pilot.low * 0.9), ..*effort }));
        }
        let storage = &self.model.storage;
        let can_overcharge =
            storage.kind == StorageKind::Custom || (self.model.can_feed() && storage.when_full == WhenFull::Error);
        let failures = &[Failure::Depleted, Failure::Overcharged][..1 + usize::from(can_overcharge)];
        let mut parts: Vec<(f64, Proposal)> = failures
            .iter()
            .filter_map(|failure| search.learn(*failure))
            .map(|(chance, proposal)| (chance.sqrt(), proposal))
            .collect();
        if !parts.is_empty() {
            parts.push((
                PLAIN_SHARE * parts.iter().map(|(share, _)| share).sum::<f64>(),
                Proposal::centred(search.groups.count, 1.0),
            ));
            if let Some(found) =
                search.estimate(&Proposal::mix(&parts), &Effort { runs: most_runs, ..*effort }, relative_width)
            {
                return Ok(found);
            }
        }
        Ok(plain(Effort { runs: most_runs.min(100 * search.batch()), width: None, ..*effort }))
    }

    fn groups(&self) -> Groups {
        let mut samples = Vec::new();
        for device in &self.model.devices {
            let steps = device.weighted_steps();
            let per_round: f64 = steps.iter().map(|(_, times)| times).sum();
            let rounds = if device.endless_repeat().is_some() {
                (device.expected_steps(self.model.end()) / per_round).ceil()
            } else {
                1.0
            };
            let laws =
                steps.iter().flat_map(|(step, times)| [(&step.duration, times), (&step.power.distribution, times)]);
            samples.push(f64::from(device.random_start.is_some()));
            samples.extend(laws.map(|(law, times)| if law.fixed().is_some() { 0.0 } else { times * rounds }));
        }
        // The least repeated steps get tilts of their own first.
        let mut sorted = samples.clone();
        sorted.sort_by(f64::total_cmp);
        let fits = |most: &f64| samples.iter().filter(|count| *count <= most).sum::<f64>() <= MAX_OWN_TILTS;
        let most = sorted[..sorted.partition_point(fits)].last().copied().unwrap_or(0.0);
        let mut count = 0;
        let slot = |samples: &f64| {
            let own = if *samples <= most { *samples as usize } else { 1 };
            count += own;
            (count - own, own)
        };
        Groups { slots: samples.iter().map(slot).collect(), count }
    }
}

impl Search<'_> {
    /// The runs of one level.
    fn batch(&self) -> u64 {
        (2e6 / (self.simulator.steps + self.groups.count as f64)).clamp(300.0, 10_000.0) as u64
    }

    /// Makes runs from a proposal, and hands each piece's to `digest` and its result to `fold`.
    fn trials<T: Send>(
        &self,
        proposal: &Proposal,
        stage: u64,
        toward: Failure,
        runs: Range<u64>,
        digest: impl Fn(Vec<Trial>) -> T + Sync,
        fold: impl FnMut(T),
    ) {
        let dynamics = &self.simulator.dynamics;
        let work = |runs: Range<u64>| {
            let mut schedule =
                self.simulator.schedule(TiltedDraws::new(proposal, &self.groups, split(self.seed, stage)));
            let trial = |run| {
                schedule.start(run);
                let (mut state, mut distance) = (dynamics.initial(), f64::INFINITY);
                let failure = std::iter::from_fn(|| schedule.next()).find_map(|stretch| {
                    let failure = dynamics.advance(&mut state, stretch.power, stretch.hours);
                    distance = distance.min(dynamics.distance(toward, &state, stretch.power));
                    failure
                });
                let distance = if failure == Some(toward) { 0.0 } else { distance.max(f64::MIN_POSITIVE) };
                Trial { failure, distance, moments: schedule.draws.moments.clone() }
            };
            Ok::<_, Infallible>(digest(runs.map(trial).collect()))
        };
        let Ok(()) = in_pieces(runs, Simulator::grain(4.0 * self.simulator.steps), self.progress, work, fold);
    }

    /// A proposal under which `failure` is common, with a rough value of its probability.
    fn learn(&self, failure: Failure) -> Option<(f64, Proposal)> {
        let (mut proposal, mut best, mut stalls) = (Proposal::centred(self.groups.count, 1.0), f64::INFINITY, 0);
        let (mut found, mut was_common) = (None, false);
        for level in 0..MAX_LEVELS {
            let mut trials = Vec::new();
            self.trials(
                &proposal,
                1 + 2 * level + failure as u64,
                failure,
                0..self.batch(),
                |piece| piece,
                |piece| trials.extend(piece),
            );
            trials.sort_by(|one, other| one.distance.total_cmp(&other.distance));
            let edge = trials[(ELITE_SHARE * trials.len() as f64) as usize].distance;
            // Runs that tie at the edge are left out: they may all be held there by a fixed step.
            let elite = trials.iter().take_while(|trial| trial.distance == 0.0 || trial.distance < edge * (1.0 - 1e-9));
            let mut elite: Vec<(f64, &[Moments])> =
                elite.map(|trial| (proposal.weight(&trial.moments), &trial.moments[..])).collect();
            let failing =
                trials.iter().zip(&elite).filter(|(trial, _)| trial.distance == 0.0).map(|(_, (weight, _))| weight);
            let chance = failing.sum::<f64>() / trials.len() as f64;
            let reached = trials[elite.len().saturating_sub(1)].distance;
            elite.retain(|(weight, _)| *weight > 1e-150 && weight.is_finite());
            stalls = if reached < 0.99 * best { 0 } else { stalls + 1 };
            best = best.min(reached);
            proposal = if elite.is_empty() {
                Proposal::centred(self.groups.count, 1.5 + 0.5 * f64::from(stalls))
            } else {
                Proposal::fit(&elite)
            };
            if chance > 0.0 && !elite.is_empty() {
                found = Some((chance, proposal.clone()));
            }
            // A second round at the limit itself settles the fit.
            if std::mem::replace(&mut was_common, reached == 0.0) && was_common || stalls > 4 {
                break;
            }
        }
        found
    }

    /// `None` if no run fails.
    fn estimate(&self, proposal: &Proposal, effort: &Effort, relative_width: f64) -> Option<RareSimulation> {
        let z = least_where(0.0, 40.0, |z| 2.0 * normal_cdf(-z) <= 1.0 - effort.confidence);
        let digest = |trials: Vec<Trial>| {
            let mut weights = Weights::default();
            for trial in trials.iter().filter(|trial| trial.failure.is_some()) {
                let weight = proposal.weight(&trial.moments);
                let overcharged = if trial.failure == Some(Failure::Overcharged) { weight } else { 0.0 };
                weights.add(Weights { sum: weight, squares: weight * weight, overcharged, greatest: weight });
            }
            weights
        };
        let (mut weights, mut done, mut goal) = (Weights::default(), 0, effort.runs.min(2 * self.batch()));
        loop {
            self.trials(proposal, 0, Failure::Depleted, done..goal, digest, |more| weights.add(more));
            done = goal;
            if weights.squares == 0.0 {
                return None;
            }
            let (runs, effective_failures) = (done as f64, weights.sum * weights.sum / weights.squares);
            let probability = (weights.sum / runs).min(1.0);
            let half = z * (1.0 / effective_failures - 1.0 / runs).max(0.0).sqrt();
            let degenerate = effective_failures < 100.0 || weights.greatest > 0.02 * weights.sum;
            let excess = 2.0 * half / relative_width;
            if (excess <= 1.0 && !degenerate) || done == effort.runs {
                let (low, high) = ((probability * (1.0 - half)).max(0.0), (probability * (1.0 + half)).min(1.0));
                let estimate =
                    Estimate { probability, low, high, confidence: effort.confidence, runs: done, seed: effort.seed };
                let overcharged = probability * weights.overcharged / weights.sum;
                let simulation = Simulation { estimate, depleted: probability - overcharged, overcharged };
                return Some(RareSimulation { simulation, asymptotic: true, effective_failures, degenerate });
            }
            goal = ((runs * (1.2 * excess * excess).clamp(1.5, 16.0)) as u64).min(effort.runs);
        }
    }
}
