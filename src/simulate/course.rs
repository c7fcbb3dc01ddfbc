//! Runs followed over time: one in detail, or many at once.

use std::ops::Range;

use super::Simulator;
use super::lifetime::Ending;
use super::schedule::Stretch;
use crate::diagnostic::Diagnostic;
use crate::progress::{Cancelled, Progress};
use crate::sampling::in_pieces;

/// The start of a piece of a run, during which no power changes.
pub struct Moment<'a> {
    pub time: f64,
    pub hours: f64,
    pub charge: f64,
    pub powers: &'a [f64],
}

/// One run in brief.
pub struct Summary {
    pub run: u64,
    pub ending: Ending,
    /// The charge at each of the times asked for. An ended run keeps its last.
    pub charges: Vec<f32>,
    /// What each device drew and fed until the end.
    pub energies: Vec<[f64; 2]>,
}

impl Simulator<'_> {
    /// Refuses a model whose runs are too long to follow step by step.
    pub fn check_followable(&self) -> Result<(), Diagnostic> {
        self.check_length(self.steps)
    }

    /// Shows a run moment by moment. Where the charge follows a curve, those are at most 1/200 of it apart.
    pub fn replay(&self, seed: u64, run: u64, mut show: impl FnMut(Moment)) -> Ending {
        let mut schedule = self.plain_schedule(seed);
        schedule.start(run);
        let spacing = self.follow(&mut schedule, |_, _, _| {}).time / 200.0;
        let is_straight = self.model.storage.has_constant_rates() && !self.model.can_feed();
        schedule.start(run);
        let ending = self.follow(
            &mut schedule,
            |Stretch {
                 start,
                 hours,
                 power,
             },
             state,
             powers| {
                let pieces = if is_straight {
                    1.0
                } else {
                    (hours / spacing).ceil().max(1.0)
                };
                for elapsed in (0..pieces as u32).map(|piece| f64::from(piece) * hours / pieces) {
                    let charge = if elapsed > 0.0 {
                        self.dynamics.charge_after(state, power, elapsed)
                    } else {
                        self.dynamics.charge(state)
                    };
                    show(Moment {
                        time: start + elapsed,
                        hours: hours / pieces,
                        charge,
                        powers,
                    });
                }
            },
        );
        Ending {
            charge: self.model.storage.without_tie(ending.charge),
            ..ending
        }
    }

    /// Summaries of these runs, or with `only_failures` of those that fail. `times` are ascending.
    pub fn summarise(
        &self,
        seed: u64,
        runs: Range<u64>,
        times: &[f64],
        only_failures: bool,
        progress: &dyn Progress,
    ) -> Result<Vec<Summary>, Cancelled> {
        let work = |runs: Range<u64>| {
            let mut schedule = self.plain_schedule(seed);
            let summarise = |run| {
                if only_failures {
                    schedule.start(run);
                    self.follow(&mut schedule, |_, _, _| {}).failure?;
                }
                let (mut charges, mut energies) = (
                    Vec::with_capacity(times.len()),
                    vec![[0.0; 2]; self.programs.len()],
                );
                schedule.start(run);
                let ending = self.follow(
                    &mut schedule,
                    |Stretch {
                         start,
                         hours,
                         power,
                     },
                     state,
                     powers| {
                        while let Some(time) = times
                            .get(charges.len())
                            .filter(|time| **time <= start + hours)
                        {
                            charges.push(self.dynamics.charge_after(
                                state,
                                power,
                                (time - start).max(0.0),
                            ) as f32);
                        }
                        energies.iter_mut().zip(powers).for_each(|(energy, power)| {
                            energy[usize::from(*power > 0.0)] += power.abs() * hours
                        });
                    },
                );
                charges.resize(
                    times.len(),
                    self.model.storage.without_tie(ending.charge) as f32,
                );
                Some(Summary {
                    run,
                    ending,
                    charges,
                    energies,
                })
            };
            Ok::<_, Cancelled>(runs.filter_map(summarise).collect::<Vec<_>>())
        };
        let mut summaries = Vec::new();
        in_pieces(
            runs,
            Self::grain(self.steps + times.len() as f64),
            progress,
            work,
            |more| summaries.extend(more),
        )?;
        Ok(summaries)
    }
}
