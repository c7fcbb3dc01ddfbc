//! Bounds on the probability that a mission's energy reaches a limit, by a Fourier series.
//!
//! The energy only grows with time. So a slightly later time and a slightly lower limit give an
//! upper bound, and the reverse a lower one, even if both are blurred by narrow normal
//! distributions. The blurred step at the limit is a square wave over all likely energies. Its
//! mean is a series in the characteristic function of the energy, which is a product over the
//! devices. In a long mission that function falls quickly, so few terms matter.
//!
//! Every term is a ball that holds its true value, and those that are left out are bounded.

mod ball;
mod characteristic;
mod device;
mod step;
mod wave;

use self::device::{Blur, Device, Selector};
use self::step::{Step, StepBound};
use self::wave::Wave;
use super::demand::{Limits, Timed};
use super::mission::{Mission, Part};
use super::tails::{Tails, cut_off, tail_cuts};
use super::window::Cut;
use crate::solve::bounds::{Bounds, ROUND_OFF};
use crate::solve::budget::Budget;
use crate::solve::refine::{Orders, refine};
use crate::stats::special::{least_where, normal_cdf};

/// A round aims at bounds about `accuracy` apart. These are that of the first, and the least.
const FIRST_ACCURACY: f64 = 0.15;
const MIN_ACCURACY: f64 = 1e-11;
/// Each exception has one part in this many of the accuracy, shared among the devices.
const EXCEPTION_PARTS: f64 = 400.0;
/// A window misses the blurred time, or meets a copy of it, with at most 14 exceptions: 2 for its
/// ends, 4 for the copies, and 8 for the tails of the normal distribution.
const EXCEPTIONS_PER_WINDOW: f64 = 16.0;
/// Each end of the range of energies has 1, and the blurred step 2.
const EXCEPTIONS_OF_ENERGY: f64 = 4.0;
/// The limit and the horizon move by this share of a standard deviation, times the accuracy.
const SHIFT_SHARE: f64 = 0.3;
/// The blurred times stay within this share of the horizon from it.
const MAX_BLUR_SHARE: f64 = 0.5;
/// A series ends where its damping has fallen as a normal density does at so many deviations. The
/// rest of the square wave's is then far under [`ROUND_OFF`].
const DEVIATIONS: f64 = 9.0;
/// Indices up to here are exact.
const MAX_INDEX: f64 = 1e15;
/// A range of terms is left out if it is under one part in this many of the accuracy: of a window,
/// and of a device with one term.
const NEGLIGIBLE_PARTS: f64 = 400.0;
const NEGLIGIBLE_ALONE_PARTS: f64 = 50.0;
/// With this many cells for each sample, the midpoint rule errs by about 1 in all.
const CELLS_FOR_UNIT_ERROR: f64 = 60.0;
/// Its bias adds up over the samples, and matters beside its spread from about so many.
const SAMPLES_FOR_BIAS: f64 = 10.0;
const MAX_CELLS: f64 = 1e6;
/// The most work in one round, about 20 s, and in choosing its terms.
const MAX_WORK: usize = 400_000_000;
const MAX_PLANNING_WORK: usize = 30_000_000;
/// Far beyond any frequency that a round uses, in radians for each standard deviation.
const HIGH_FREQUENCY: f64 = 1e3;

pub struct Series<'a> {
    mission: &'a Mission,
    timed: Option<&'a Timed<'a>>,
    limits: Limits,
}

impl<'a> Series<'a> {
    pub fn without_horizon(mission: &'a Mission, limits: Limits) -> Self {
        Self {
            mission,
            timed: None,
            limits,
        }
    }

    pub fn with_horizon(timed: &'a Timed<'a>, limits: Limits) -> Self {
        Self {
            mission: timed.mission,
            timed: Some(timed),
            limits,
        }
    }

    /// Whether the terms of a mission with no horizon become negligible, as they do not where its
    /// energy has heavy atoms.
    pub fn converges(&self, budget: &Budget) -> bool {
        let check = || {
            let whole = self.mission.whole();
            let tail_cuts = tail_cuts(self.mission, &whole, ROUND_OFF);
            let energies = Tails::of_energies(self.mission, &tail_cuts);
            let frequency = HIGH_FREQUENCY / energies.summary(&whole)?.variance.sqrt();

            let selector = Selector {
                bounds: &self.step_bounds(&whole, &tail_cuts, budget)?,
                negligible: 0.0,
                negligible_alone: budget.tolerance() / NEGLIGIBLE_ALONE_PARTS,
                budget,
            };
            let cuts = self.cuts(0.0, &tail_cuts, ROUND_OFF, budget)?;
            let device = Device::new(self.mission, cuts.first()?, self.blur(0.0, 1.0));

            // A wide band holds the peaks that a few discrete values bring back.
            device.select((frequency, HIGH_FREQUENCY * frequency), true, &selector)
        };
        check().is_some_and(|selection| selection.kept.is_empty())
    }

    pub fn bounds(&self, budget: &Budget) -> Bounds {
        refine(FIRST_ACCURACY, Orders::LINEAR, budget, |accuracy| {
            if !(MIN_ACCURACY..=1.0).contains(&accuracy) {
                return None;
            }
            budget.side_stage(accuracy, MAX_WORK, |own| self.round(accuracy, own))
        })
    }

    /// The devices that surely finish come first, as one.
    fn cuts(
        &self,
        blur: f64,
        tail_cuts: &[f64],
        exception: f64,
        budget: &Budget,
    ) -> Option<Vec<Cut>> {
        match self.timed {
            Some(timed) => timed.cuts(blur, tail_cuts, exception, budget),
            None => Some(vec![Cut {
                before: self.mission.whole(),
                window: None,
            }]),
        }
    }

    fn blur(&self, shift: f64, deviations: f64) -> Blur {
        Blur {
            horizon: self.timed.map_or(0.0, |timed| timed.hours),
            shift,
            deviation: shift / deviations,
        }
    }

    /// `None` if it takes too much memory or work.
    fn round(&self, accuracy: f64, budget: &Budget) -> Option<Bounds> {
        let mission = self.mission;
        let windows = self.timed.map_or(0, |timed| timed.open.len());
        let exception = accuracy / EXCEPTION_PARTS / windows.max(1) as f64;
        let deviations = least_where(0.0, DEVIATIONS, |z| normal_cdf(-z) <= exception);
        let tail_cuts = match self.timed {
            Some(timed) => timed.tail_cuts(exception)?,
            None => tail_cuts(mission, &mission.whole(), exception),
        };
        let energies = Tails::of_energies(mission, &tail_cuts);

        // A first look at the windows gives the scales of the shifts.
        let cuts = self.cuts(0.0, &tail_cuts, exception, budget)?;
        let (shift, time_shift) = self.shifts(accuracy, &cuts, &energies, &tail_cuts)?;
        let blur = self.blur(time_shift, deviations);

        let cuts = self.cuts(2.0 * blur.shift, &tail_cuts, exception, budget)?;
        let whole = through(&cuts);
        let before = Part::Sequence(cuts.iter().map(|cut| cut.before.clone()).collect());
        let least = energies.lower(&before, exception)?;
        let greatest = energies.upper(&whole, exception)?;

        let of_windows = (windows as f64 * EXCEPTIONS_PER_WINDOW * exception).exp_m1();
        let lost = cut_off(mission, &whole, &tail_cuts) + whole.chance_error();
        let error = of_windows + EXCEPTIONS_OF_ENERGY * exception + lost + ROUND_OFF;
        let (lesser, greater) = self.limits;
        if least >= greater || greatest < lesser {
            return Some(Bounds::exactly(f64::from(least >= greater)).widened(error));
        }

        let wave = Wave {
            edges: [greater + shift, lesser - shift],
            half_period: (greatest - lesser).max(greater - least) + 2.0 * shift,
            deviation: shift / deviations,
        };
        let devices: Vec<Device> = cuts
            .iter()
            .map(|cut| Device::new(mission, cut, blur))
            .collect();
        let bounds = self.step_bounds(&whole, &tail_cuts, budget)?;
        let planning_work = MAX_PLANNING_WORK.min(budget.affordable_work() / 2);
        let plan = budget.side_stage(accuracy, planning_work, |budget| {
            let selector = Selector {
                bounds: &bounds,
                negligible: accuracy / NEGLIGIBLE_PARTS,
                negligible_alone: accuracy / NEGLIGIBLE_ALONE_PARTS,
                budget,
            };
            wave.plan(&devices, 1.0 + of_windows, &selector)
        })?;

        let mut steps = self.steps(&cuts, &tail_cuts, accuracy, budget)?;
        Some(
            wave.mean(&plan, &devices, &mut steps, budget)?
                .widened(error),
        )
    }

    /// How far the limit moves, and the time in which the windows draw about that energy.
    fn shifts(
        &self,
        accuracy: f64,
        cuts: &[Cut],
        energies: &Tails,
        tail_cuts: &[f64],
    ) -> Option<(f64, f64)> {
        let times = Tails::of_times(self.mission, tail_cuts);
        let mut variance = energies.summary(&through(cuts))?.variance;
        let mut power = 0.0;
        for cut in cuts {
            if let Some(window) = &cut.window {
                let own = energies.summary(&window.part)?.mean / times.summary(&window.part)?.mean;
                variance += own * own * times.summary(&cut.through())?.variance;
                power += own;
            }
        }

        let energy = SHIFT_SHARE * accuracy * variance.sqrt();
        let hours = self.timed.map_or(0.0, |timed| timed.hours);
        Some((energy, (energy / power).min(MAX_BLUR_SHARE * hours / 2.0)))
    }

    /// One for each draw that `whole` makes.
    fn step_bounds(
        &self,
        whole: &Part,
        tail_cuts: &[f64],
        budget: &Budget,
    ) -> Option<Vec<Option<StepBound>>> {
        let mut bounds = Vec::new();
        for (index, times) in self.mission.uses(whole).into_iter().enumerate() {
            let draw = &self.mission.draws[index];
            bounds.push(if times > 0.0 {
                Some(StepBound::new(draw, tail_cuts[index], budget)?)
            } else {
                None
            });
        }
        Some(bounds)
    }

    /// One for each draw that the devices make.
    fn steps(
        &self,
        cuts: &[Cut],
        tail_cuts: &[f64],
        accuracy: f64,
        budget: &Budget,
    ) -> Option<Vec<Option<Step>>> {
        let mission = self.mission;
        let windows = cuts.iter().filter_map(|cut| cut.window.as_ref());
        let windows = Part::Sequence(windows.map(|window| window.part.clone()).collect());
        let in_windows = mission.uses(&windows);

        let mut steps = Vec::new();
        for (index, times) in mission.uses(&through(cuts)).into_iter().enumerate() {
            let weight = 1.0 + (times / SAMPLES_FOR_BIAS).sqrt();
            let cells = (CELLS_FOR_UNIT_ERROR * (weight / accuracy).sqrt()).min(MAX_CELLS) as usize;
            let needs_path = in_windows[index] > 0.0;
            let draw = &mission.draws[index];
            steps.push(if times > 0.0 {
                Some(Step::new(
                    draw,
                    cells,
                    tail_cuts[index],
                    needs_path,
                    budget,
                )?)
            } else {
                None
            });
        }
        Some(steps)
    }
}

/// All steps that can start before the blurred times.
fn through(cuts: &[Cut]) -> Part {
    Part::Sequence(cuts.iter().map(Cut::through).collect())
}
