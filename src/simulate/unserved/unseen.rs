//! What the runs that were too rare to be made would add to the means.
//!
//! Let g be the greatest value of a figure X that the plain runs have shown. Then
//!
//! ```text
//! E[X] = E[min(X, g)] + E[max(X - g, 0)]
//! ```
//!
//! The plain runs estimate the first term. They say nothing of the second, the *excess*, which a
//! rare branch or a heavy tail can make far larger. Importance sampling estimates that.

use std::ops::Range;

use super::ledger::Ledger;
use crate::diagnostic::Diagnostic;
use crate::progress::Progress;
use crate::sampling::Effort;
use crate::simulate::Simulator;
use crate::simulate::event_loop::EventLoop;
use crate::simulate::rare::{Exploration, ProposalDraws};
use crate::stats::mean::Sums;

/// One value for each figure of a run whose mean has an interval.
#[derive(Clone, Copy, Default)]
pub struct Figures<T> {
    pub unserved_wh: T,
    pub asked_wh: T,
    pub unserved_h: T,
    pub discarded_wh: T,
}

pub struct Unseen {
    /// Of the weighted excesses of the exploring runs.
    pub excess: Figures<Sums>,
    /// Those runs tried all that the model can draw.
    pub is_complete: bool,
}

impl<T> Figures<T> {
    fn each(&mut self) -> [&mut T; 4] {
        [
            &mut self.unserved_wh,
            &mut self.asked_wh,
            &mut self.unserved_h,
            &mut self.discarded_wh,
        ]
    }
}

impl Simulator<'_> {
    /// Explores what lies beyond the `greatest` figures of the `plain` runs.
    pub(super) fn beyond(
        &self,
        greatest: Figures<f64>,
        plain: &Effort,
        progress: &dyn Progress,
    ) -> Result<Unseen, Diagnostic> {
        let harm = |event_loop: &mut EventLoop<ProposalDraws>, run| {
            self.figures_of(event_loop, run).unserved_wh
        };
        let exploration = Exploration::new(self, plain, &harm, progress)?;

        let work = |event_loop: &mut EventLoop<ProposalDraws>, runs: Range<u64>| {
            let excesses = runs.map(|run| self.weighted_excess(event_loop, run, greatest));
            excesses.collect::<Vec<_>>()
        };
        let mut excess = Figures::<Sums>::default();
        exploration.run(work, |runs| {
            for mut run in runs {
                for (sums, value) in excess.each().into_iter().zip(run.each()) {
                    sums.add(*value);
                }
            }
        })?;

        Ok(Unseen {
            excess,
            is_complete: exploration.is_complete,
        })
    }

    fn weighted_excess(
        &self,
        event_loop: &mut EventLoop<ProposalDraws>,
        run: u64,
        mut greatest: Figures<f64>,
    ) -> Figures<f64> {
        let mut figures = self.figures_of(event_loop, run);
        let weight = event_loop.draws().weight();

        for (value, greatest) in figures.each().into_iter().zip(greatest.each()) {
            let weighted = weight * (*value - *greatest).max(0.0);
            // Only a sample of no weight to speak of is extreme enough to overflow.
            *value = if weighted.is_finite() { weighted } else { 0.0 };
        }
        figures
    }

    /// A run that is cut short counts as far as it got, and one that meets a fault as nothing.
    fn figures_of(&self, event_loop: &mut EventLoop<ProposalDraws>, run: u64) -> Figures<f64> {
        let mut ledger = Ledger::new(self.model);
        ledger.stretches_left = self.most_weighted_stretches();
        let Ok((shortage, _)) = event_loop.run_to_the_end(run, &mut ledger) else {
            return Figures::default();
        };

        let [asked_wh, _] = ledger.energies();
        Figures {
            unserved_wh: shortage.unserved_wh,
            asked_wh,
            unserved_h: shortage.unserved_h,
            discarded_wh: shortage.discarded_wh,
        }
    }
}
