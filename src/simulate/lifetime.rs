//! When runs fail, and how low their charge gets.

use std::ops::Range;
use std::sync::Mutex;

use serde::Serialize;

use super::event_loop::{Observer, Stretch};
use super::{Simulation, Simulator, Tally, tally_of};
use crate::diagnostic::Diagnostic;
use crate::dynamics::Motion;
use crate::model::Comparison;
use crate::progress::Progress;
use crate::sampling::Effort;
use crate::stats::quantiles::Quantiles;

/// Three quantiles of a value over the runs.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Spread {
    /// One run in twenty has at most this.
    pub p05: Option<f64>,
    /// The median.
    pub p50: Option<f64>,
    /// One run in twenty has more than this.
    pub p95: Option<f64>,
}

#[derive(Clone, Copy, Debug, Serialize)]
pub struct Lifetimes {
    #[serde(flatten)]
    pub simulation: Simulation,
    /// A quantile is absent where that share of the runs never fails.
    pub lifetime_h: Spread,
    pub lowest_charge_wh: Spread,
    /// How many runs have reached the model's horizon without failing.
    pub at_horizon: u64,
}

#[derive(Default)]
struct Gathered {
    lifetimes: Quantiles,
    lowest_charges: Quantiles,
    at_horizon: u64,
}

/// The least charge so far, but for that at the end of the latest stretch.
struct LowestCharge(f64);

impl Observer for LowestCharge {
    const IS_HOT: bool = true;

    #[inline(always)]
    fn observe<M: Motion>(&mut self, stretch: &Stretch<M>) {
        let lowest = stretch.lowest_before_end();
        // Written so that it compiles to one instruction, and not to an unpredictable branch.
        self.0 = if lowest < self.0 { lowest } else { self.0 };
    }

    fn needs_lowest(&self) -> bool {
        true
    }
}

impl Spread {
    /// Of the `runs`, those that added no value count as infinite.
    fn new(values: &Quantiles, runs: u64) -> Self {
        let [p05, p50, p95] = values.at([0.05, 0.5, 0.95], runs);
        Self { p05, p50, p95 }
    }
}

impl Simulator<'_> {
    pub fn lifetimes(
        &self,
        effort: &Effort,
        progress: &dyn Progress,
    ) -> Result<Lifetimes, Diagnostic> {
        self.check_followable()?;

        let gathered = Mutex::new(Gathered::default());
        let work = |runs: Range<u64>| {
            let mut event_loop = self.loop_for(effort);
            let mut tally = Tally::default();
            let mut results = Vec::new();
            for run in runs {
                let mut lowest = LowestCharge(f64::INFINITY);
                let ending = event_loop.run(run, &mut lowest)?;
                tally = tally + tally_of(ending.failure);
                results.push((ending, ending.shown(lowest.0.min(ending.charge))));
            }

            // The lock is taken only after the runs, so that threads seldom wait for it.
            let mut gathered = gathered.lock().expect("no thread panics");
            for (ending, lowest) in results {
                if ending.failure.is_some() {
                    gathered.lifetimes.add(ending.time);
                } else if ending.time >= self.model.end() * (1.0 - Comparison::EQUAL_SHARE) {
                    gathered.at_horizon += 1;
                }
                gathered.lowest_charges.add(lowest);
            }
            Ok((tally, ()))
        };
        let simulation = self.spend(
            effort,
            Self::piece_size(self.steps),
            progress,
            work,
            |()| {},
        )?;

        let runs = simulation.estimate.runs;
        let gathered = gathered.into_inner().expect("no thread panics");
        Ok(Lifetimes {
            simulation,
            lifetime_h: Spread::new(&gathered.lifetimes, runs),
            lowest_charge_wh: Spread::new(&gathered.lowest_charges, runs),
            at_horizon: gathered.at_horizon,
        })
    }
}
