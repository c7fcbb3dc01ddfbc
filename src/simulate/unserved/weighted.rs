//! Importance sampling for the means, where plain runs are too few to show a rare branch or a tail.
//!
//! Let g be the greatest value of a figure X that the plain runs have shown. Then
//!
//! ```text
//! E[X] = E[min(X, g)] + E[max(X - g, 0)]
//! ```
//!
//! The plain runs estimate the first term. They say nothing of the second, the *excess*, which can
//! be far larger. Weighted runs estimate that.

use std::ops::Range;

use super::figures::Figures;
use super::ledger::Ledger;
use crate::diagnostic::Diagnostic;
use crate::progress::Progress;
use crate::sampling::Effort;
use crate::simulate::Simulator;
use crate::simulate::event_loop::EventLoop;
use crate::simulate::rare::{Exploration, ProposalDraws};
use crate::stats::mean::{ShareSums, Sums};

/// Weighted runs that estimate a whole mean are this many times fewer than the plain ones, which
/// makes them about as dear.
const PLAIN_RUNS_PER_WEIGHTED: u64 = 4;
/// They have missed something if, by their account, the plain runs had a smaller chance than this
/// of showing a shortage as great as they did.
const MIN_CHANCE_OF_GREATEST: f64 = 0.02;

/// Runs that could not be followed to their end matter if they ask for this share of all energy
/// until then. They may go on for many times as long.
const MAX_UNFINISHED_SHARE: f64 = 1e-6;

pub struct Unseen {
    /// Of the excesses of the weighted runs, each times its weight.
    pub excess: Figures<Sums>,
    /// Those runs tried every slot and rare branch, and all that matter were followed to their end.
    pub is_complete: bool,
}

struct WeightedRun {
    weight: f64,
    /// As far as it got.
    figures: Figures<f64>,
    /// It was cut short, or met a fault.
    is_unfinished: bool,
}

impl Simulator<'_> {
    /// Explores what lies beyond the `greatest` figures of the `plain` runs.
    pub(super) fn beyond(
        &self,
        greatest: Figures<f64>,
        plain: &Effort,
        progress: &dyn Progress,
    ) -> Result<Unseen, Diagnostic> {
        let exploration = self.exploration(plain, progress)?;

        let mut excess = Figures::<Sums>::default();
        let is_complete = self.explore(&exploration, |weight, figures| {
            excess = excess
                .zip(figures.zip(greatest))
                .map(|(mut sums, (value, greatest))| {
                    sums.add(weighted(weight, (value - greatest).max(0.0)));
                    sums
                });
        })?;

        Ok(Unseen {
            excess,
            is_complete,
        })
    }

    /// The unserved energy, of that asked for, by weighted runs alone. `None` if they do not account
    /// for the greatest shortage of the `plain` runs.
    pub(super) fn weighted_energy(
        &self,
        greatest_wh: f64,
        plain: &Effort,
        progress: &dyn Progress,
    ) -> Result<Option<ShareSums>, Diagnostic> {
        let exploration = self.exploration(plain, progress)?;
        let exploration = exploration.half_plain(plain.runs / PLAIN_RUNS_PER_WEIGHTED);

        let mut energy = ShareSums::default();
        let mut as_great = Sums::default();
        let is_complete = self.explore(&exploration, |weight, figures| {
            let Figures {
                unserved_wh,
                asked_wh,
                ..
            } = figures.map(|value| weighted(weight, value));
            energy.add(unserved_wh, asked_wh);
            as_great.add(weighted(
                weight,
                f64::from(figures.unserved_wh >= greatest_wh),
            ));
        })?;

        let is_accounted_for = as_great.mean() * plain.runs as f64 >= MIN_CHANCE_OF_GREATEST;
        Ok((is_complete && is_accounted_for).then_some(energy))
    }

    fn exploration<'s>(
        &'s self,
        plain: &Effort,
        progress: &'s dyn Progress,
    ) -> Result<Exploration<'s>, Diagnostic> {
        let harm = |event_loop: &mut EventLoop<ProposalDraws>, run| {
            self.weighted_run(event_loop, run).figures.unserved_wh
        };
        Exploration::new(self, plain, &harm, progress)
    }

    /// Hands each run's weight and figures to `visit`. Returns the value of [`Unseen::is_complete`].
    fn explore(
        &self,
        exploration: &Exploration,
        mut visit: impl FnMut(f64, Figures<f64>),
    ) -> Result<bool, Diagnostic> {
        let work = |event_loop: &mut EventLoop<ProposalDraws>, runs: Range<u64>| {
            let runs = runs.map(|run| self.weighted_run(event_loop, run));
            runs.collect::<Vec<_>>()
        };

        let mut unfinished = ShareSums::default();
        exploration.run(work, |runs| {
            for run in runs {
                let asked = weighted(run.weight, run.figures.asked_wh);
                unfinished.add(f64::from(run.is_unfinished) * asked, asked);
                visit(run.weight, run.figures);
            }
        })?;
        Ok(exploration.is_complete && unfinished.share() <= MAX_UNFINISHED_SHARE)
    }

    fn weighted_run(&self, event_loop: &mut EventLoop<ProposalDraws>, run: u64) -> WeightedRun {
        let mut ledger = Ledger::new(self.model);
        ledger.stretches_left = self.most_weighted_stretches();
        let ending = event_loop.run_to_the_end(run, &mut ledger);

        let is_unfinished = ending.is_err() || ledger.stretches_left == 0;
        let (shortage, _) = ending.unwrap_or_default();
        let [asked_wh, _] = ledger.energies();
        WeightedRun {
            weight: event_loop.draws().weight(),
            figures: Figures {
                unserved_wh: shortage.unserved_wh,
                asked_wh,
                unserved_h: shortage.unserved_h,
                discarded_wh: shortage.discarded_wh,
            },
            is_unfinished,
        }
    }
}

/// Only a sample of no weight to speak of is extreme enough to overflow, so that counts as 0.
fn weighted(weight: f64, value: f64) -> f64 {
    let product = weight * value;
    if product.is_finite() { product } else { 0.0 }
}
