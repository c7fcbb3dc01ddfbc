//! When runs fail, and how low their charge gets.

use std::sync::Mutex;

use serde::Serialize;

use super::draws::Draws;
use super::schedule::{Schedule, Stretch};
use super::{Simulation, Simulator, Tally, tally_of};
use crate::diagnostic::Diagnostic;
use crate::dynamics::Failure;
use crate::progress::{Cancelled, Progress};
use crate::sampling::Effort;
use crate::stats::quantiles::Quantiles;

/// Three quantiles of a quantity over the runs.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Spread {
    /// The 5 % quantile.
    pub p05: Option<f64>,
    /// The median.
    pub p50: Option<f64>,
    /// The 95 % quantile.
    pub p95: Option<f64>,
}

#[derive(Clone, Copy, Debug, Serialize)]
pub struct Lifetimes {
    #[serde(flatten)]
    pub simulation: Simulation,
    /// A quantile is absent where that share of the runs never fails.
    pub lifetime_h: Spread,
    pub lowest_charge_wh: Spread,
}

/// How and when a run ended.
#[derive(Clone, Copy, Debug)]
pub struct Ending {
    pub failure: Option<Failure>,
    pub time: f64,
    pub charge: f64,
}

impl Simulator<'_> {
    /// Follows a started run. `observe` sees each stretch, cut at the failure, with the state at its
    /// start and the devices' powers.
    pub(super) fn follow<D: Draws>(
        &self,
        schedule: &mut Schedule<D>,
        mut observe: impl FnMut(Stretch, &[f64], &[f64]),
    ) -> Ending {
        let mut state = self.dynamics.initial();
        let (mut before, mut time) = (state.clone(), 0.0);
        while let Some(mut stretch) = schedule.next() {
            before
                .iter_mut()
                .zip(&state)
                .for_each(|(old, new)| *old = *new);
            let failure = self
                .dynamics
                .advance(&mut state, stretch.power, stretch.hours);
            if failure.is_some() {
                stretch.hours =
                    self.dynamics
                        .time_to_failure(&before, stretch.power, stretch.hours);
            }
            observe(stretch, &before, &schedule.powers);
            time = stretch.start + stretch.hours;
            if failure.is_some() {
                return Ending {
                    failure,
                    time,
                    charge: self
                        .dynamics
                        .charge_after(&before, stretch.power, stretch.hours),
                };
            }
        }
        Ending {
            failure: None,
            time,
            charge: self.dynamics.charge(&state),
        }
    }

    pub fn lifetimes(
        &self,
        effort: &Effort,
        progress: &dyn Progress,
    ) -> Result<Lifetimes, Diagnostic> {
        self.check_followable()?;
        let gathered = Mutex::new([Quantiles::default(), Quantiles::default()]);
        let work = |runs: std::ops::Range<u64>| {
            let mut schedule = self.plain_schedule(effort.seed);
            let run = |run| {
                schedule.start(run);
                let mut lowest = f64::INFINITY;
                let ending = self.follow(&mut schedule, |stretch, state, _| {
                    lowest = lowest.min(self.dynamics.lowest_before_end(
                        state,
                        stretch.power,
                        stretch.hours,
                    ))
                });
                (
                    ending,
                    self.model.storage.without_tie(lowest.min(ending.charge)),
                )
            };
            let results: Vec<(Ending, f64)> = runs.map(run).collect();
            let [times, charges] = &mut *gathered.lock().expect("no thread panics");
            Ok::<_, Cancelled>(results.into_iter().fold(
                Tally::default(),
                |tally, (ending, lowest)| {
                    ending.failure.inspect(|_| times.add(ending.time));
                    charges.add(lowest);
                    tally + tally_of(ending.failure)
                },
            ))
        };
        let (estimate, tally) = effort.spend(Self::grain(self.steps), progress, work)?;
        let [lifetime_h, lowest_charge_wh] =
            gathered
                .into_inner()
                .expect("no thread panics")
                .map(|values| {
                    let [p05, p50, p95] = values.at([0.05, 0.5, 0.95], estimate.runs);
                    Spread { p05, p50, p95 }
                });
        Ok(Lifetimes {
            simulation: Simulation::new(estimate, tally),
            lifetime_h,
            lowest_charge_wh,
        })
    }
}
