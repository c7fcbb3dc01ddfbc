//! The history of runs over time: one in detail, or many in brief.

use std::ops::Range;

use super::Simulator;
use super::draws::Streams;
use super::event_loop::{Ending, EventLoop, Observer, Stretch};
use crate::diagnostic::Diagnostic;
use crate::dynamics::Motion;
use crate::model::Storage;
use crate::progress::Progress;
use crate::sampling::{Effort, in_pieces};

/// A run whose charge follows curves is shown at this many moments or more.
const MOMENTS_OF_A_CURVE: f64 = 200.0;

/// The start of a piece of a run, during which no power changes.
pub struct Moment<'a> {
    pub time: f64,
    pub hours: f64,
    pub charge: f64,
    pub powers: &'a [f64],
    /// If there are several storages, each one's charge at its start and at its end.
    pub member_charges: [Vec<f64>; 2],
}

/// One run in brief.
pub struct Summary {
    /// These two make it again.
    effort: Effort,
    run: u64,
    pub ending: Ending,
    /// The charge at each of the times asked for. An ended run keeps its last.
    pub charges: Vec<f32>,
    /// What each device drew and fed until the end.
    pub energies: Vec<[f64; 2]>,
}

impl Simulator<'_> {
    /// Shows a run moment by moment.
    pub fn replay(
        &self,
        seed: u64,
        run: u64,
        show: impl FnMut(Moment),
    ) -> Result<Ending, Diagnostic> {
        self.replay_in(self.seeded_loop(seed), run, show)
    }

    /// The same for a run of which there is a summary.
    pub fn replay_summary(
        &self,
        summary: &Summary,
        show: impl FnMut(Moment),
    ) -> Result<Ending, Diagnostic> {
        self.replay_in(self.loop_for(&summary.effort), summary.run, show)
    }

    fn replay_in(
        &self,
        mut event_loop: EventLoop<'_, Streams>,
        run: u64,
        mut show: impl FnMut(Moment),
    ) -> Result<Ending, Diagnostic> {
        let is_straight =
            self.model.storages().all(Storage::has_constant_rates) && !self.model.can_feed();
        let spacing = if is_straight {
            f64::INFINITY
        } else {
            event_loop.run(run, &mut ())?.time / MOMENTS_OF_A_CURVE
        };

        let ending = event_loop.run(
            run,
            &mut Moments {
                spacing,
                show: &mut show,
            },
        )?;
        Ok(Ending {
            charge: ending.shown(ending.charge),
            ..ending
        })
    }

    /// Summaries of the runs, or with `only_failures` of those that fail. `times` are ascending.
    pub fn summarise(
        &self,
        effort: &Effort,
        times: &[f64],
        only_failures: bool,
        progress: &dyn Progress,
    ) -> Result<Vec<Summary>, Diagnostic> {
        let work = |runs: Range<u64>| {
            let mut event_loop = self.loop_for(effort);
            let mut summaries = Vec::new();
            for run in runs {
                if only_failures && event_loop.run(run, &mut ())?.failure.is_none() {
                    continue;
                }

                let mut recorder = Recorder {
                    times,
                    charges: Vec::with_capacity(times.len()),
                    energies: vec![[0.0; 2]; self.model.devices.len()],
                };
                let ending = event_loop.run(run, &mut recorder)?;

                let Recorder {
                    mut charges,
                    energies,
                    ..
                } = recorder;
                charges.resize(times.len(), ending.shown(ending.charge) as f32);
                summaries.push(Summary {
                    effort: *effort,
                    run,
                    ending,
                    charges,
                    energies,
                });
            }
            Ok::<_, Diagnostic>(summaries)
        };

        let mut summaries = Vec::new();
        let piece_size = Self::piece_size(self.steps + times.len() as f64);
        in_pieces(self.runs_of(effort), piece_size, progress, work, |more| {
            summaries.extend(more)
        })?;
        Ok(summaries)
    }

    /// When those of the runs fail that do, in ascending order.
    pub fn failure_times(
        &self,
        effort: &Effort,
        progress: &dyn Progress,
    ) -> Result<Vec<f64>, Diagnostic> {
        let work = |runs: Range<u64>| {
            let mut event_loop = self.loop_for(effort);
            let mut times = Vec::new();
            for run in runs {
                let ending = event_loop.run(run, &mut ())?;
                times.extend(ending.failure.map(|_| ending.time));
            }
            Ok::<_, Diagnostic>(times)
        };

        let mut times = Vec::new();
        let piece_size = Self::piece_size(self.steps);
        in_pieces(self.runs_of(effort), piece_size, progress, work, |more| {
            times.extend(more)
        })?;
        times.sort_by(f64::total_cmp);
        Ok(times)
    }

    /// The runs of `effort`, or one for each case if there are no more than that.
    fn runs_of(&self, effort: &Effort) -> Range<u64> {
        0..self.cases_within(effort).unwrap_or(effort.runs)
    }
}

/// Cuts each stretch into equal pieces, at most `spacing` long, and shows the start of each.
struct Moments<'a> {
    spacing: f64,
    show: &'a mut dyn FnMut(Moment),
}

impl Observer for Moments<'_> {
    fn observe<M: Motion>(&mut self, stretch: &Stretch<M>) {
        let pieces = (stretch.hours / self.spacing).ceil().max(1.0);
        for piece in 0..pieces as u32 {
            let elapsed = f64::from(piece) * stretch.hours / pieces;
            (self.show)(Moment {
                time: stretch.start + elapsed,
                hours: stretch.hours / pieces,
                charge: stretch.charge_after(elapsed),
                powers: stretch.powers,
                member_charges: [elapsed, elapsed + stretch.hours / pieces]
                    .map(|hours| stretch.member_charges_after(hours)),
            });
        }
    }
}

/// Gathers a run's [`Summary`].
struct Recorder<'a> {
    times: &'a [f64],
    charges: Vec<f32>,
    energies: Vec<[f64; 2]>,
}

impl Observer for Recorder<'_> {
    fn observe<M: Motion>(&mut self, stretch: &Stretch<M>) {
        while let Some(time) = self.times.get(self.charges.len())
            && *time <= stretch.start + stretch.hours
        {
            self.charges
                .push(stretch.charge_after(time - stretch.start) as f32);
        }

        for ([drawn, fed], power) in self.energies.iter_mut().zip(stretch.powers) {
            let total = if *power > 0.0 { fed } else { drawn };
            *total += power.abs() * stretch.hours;
        }
    }
}
