//! The transforms of one step, and bounds on them over a rectangle of frequencies.
//!
//! Under the power `p`, the phase `s t + z p t` turns at the frequency `s + z p`. A random power
//! makes the step a mixture of such.

use super::ball::{Ball, Transform};
use super::characteristic::{Cells, Characteristic, Envelope, middle};
use crate::solve::budget::Budget;
use crate::solve::drain::mission::Draw;
use crate::solve::drain::table::Entry;

/// The cells of a power or a duration in a bound, which needs no accuracy.
const BOUND_CELLS: usize = 16;
/// A mixture is summed anew for every frequency, so it has this many times fewer cells.
const MIXTURE_COARSENING: usize = 4;
/// The same where it only gives the path, whose error is not multiplied by the number of steps.
const PATH_COARSENING: usize = 16;

/// A range of frequencies.
pub type Band = (f64, f64);

pub struct Step {
    hours: Characteristic,
    powers: Cells,
    /// That of a random power, if the duration is fixed.
    watts: Option<Characteristic>,
    /// Whether some window has this step.
    needs_path: bool,
}

/// What bounds the transforms of a step.
pub struct StepBound {
    watts: (Envelope, Vec<Entry>),
    hours: (Envelope, Vec<Entry>),
    mean_hours: f64,
}

impl Step {
    pub fn new(
        draw: &Draw,
        cells: usize,
        tail_cut: f64,
        needs_path: bool,
        budget: &Budget,
    ) -> Option<Self> {
        let of = |amount, cells: usize| Cells::new(amount, cells.max(1), tail_cut, budget);
        let (watts, coarsening) = if draw.hours.fixed().is_some() && draw.watts.fixed().is_none() {
            let watts = Characteristic::new(of(&draw.watts, cells)?);
            (Some(watts), PATH_COARSENING)
        } else {
            (None, MIXTURE_COARSENING)
        };

        Some(Self {
            hours: Characteristic::new(of(&draw.hours, cells)?),
            powers: of(&draw.watts, cells / coarsening)?,
            watts,
            needs_path,
        })
    }

    /// About the work of [`Self::at`], in lattice cells.
    pub fn work(&self) -> usize {
        if self.watts.is_some() && !self.needs_path {
            2
        } else {
            2 * self.powers.entries.len()
        }
    }

    /// `None` if it takes too much memory or work.
    pub fn at(&mut self, s: f64, z: f64, budget: &Budget) -> Option<Transform<Ball>> {
        let Some(watts) = &mut self.watts else {
            return self.mixture(s, z, budget);
        };

        let hours = self.hours.greatest;
        let end = watts.at(z * hours, budget)? * Ball::turn(s * hours);
        let path = if self.needs_path {
            self.mixture(s, z, budget)?.path
        } else {
            Ball::from(0.0).widened(hours)
        };
        Some(Transform { end, path })
    }

    fn mixture(&mut self, s: f64, z: f64, budget: &Budget) -> Option<Transform<Ball>> {
        let mut end = Ball::from(0.0);
        let mut path = Ball::from(0.0);
        let mut greatest_power: f64 = 0.0;
        for entry in &self.powers.entries {
            let own = self.hours.of_step(s + z * middle(entry), budget)?;
            end = end + own.end * entry.mass.into();
            path = path + own.path * entry.mass.into();
            greatest_power = greatest_power.max(entry.high);
        }

        // The midpoint rule errs by the derivatives in the frequency, which has round-off too.
        let Self { hours, powers, .. } = self;
        let first = z * powers.bias + 2.0 * f64::EPSILON * (s.abs() + z * greatest_power);
        let second = z * z * powers.spread * hours.most_square;
        let of_path = first * hours.most_square / 2.0 + second * hours.greatest / 3.0;
        Some(Transform {
            end: end.widened(first * hours.most_mean + second + powers.error),
            path: path.widened(of_path + powers.error * hours.most_mean),
        })
    }
}

impl StepBound {
    pub fn new(draw: &Draw, tail_cut: f64, budget: &Budget) -> Option<Self> {
        let of = |amount| {
            let cells = Cells::new(amount, BOUND_CELLS, tail_cut, budget)?;
            Some((Envelope::new(amount), cells.entries))
        };
        Some(Self {
            watts: of(&draw.watts)?,
            hours: of(&draw.hours)?,
            mean_hours: draw.hours.mean(),
        })
    }

    /// About the work of [`Self::over`], in lattice cells.
    pub fn work(&self) -> usize {
        match self.watts.1.len() {
            1 => 1,
            powers => (powers + self.hours.1.len()).div_ceil(2),
        }
    }

    /// Bounds on the absolute values. No frequency in `z` is negative.
    pub fn over(&self, s: Band, z: Band) -> Transform<f64> {
        let (of_watts, powers) = &self.watts;
        let (of_hours, durations) = &self.hours;

        // Given the power, the duration blurs the phase.
        let mut end = 0.0;
        let mut path = 0.0;
        for Entry { low, high, mass } in powers {
            let slowest = (s.0 + z.0 * low).max(-(s.1 + z.1 * high)).max(0.0);
            end += mass * of_hours.at(slowest);
            path += mass * self.mean_hours.min(2.0 / slowest);
        }

        // Given the duration, the power does.
        if powers.len() > 1 {
            let blurred = durations.iter();
            let blurred = blurred.map(|entry| entry.mass * of_watts.at(z.0 * entry.low));
            end = blurred.sum::<f64>().min(end);
        }

        // A few values have no envelope, but cancel at most frequencies.
        match (&powers[..], &durations[..]) {
            ([_], [_]) => {}
            ([power], values) => {
                let band = (s.0 + z.0 * power.low, s.1 + z.1 * power.high);
                end = end.min(over_values(values, band));
            }
            (values, [hours]) => {
                end = end.min(over_values(values, (z.0 * hours.low, z.1 * hours.high)));
            }
            _ => {}
        }
        Transform { end, path }
    }
}

/// A bound on the characteristic function in a band, if the entries are a few single values: its
/// size in the middle, and what its greatest slope can add.
fn over_values(entries: &[Entry], (from, to): Band) -> f64 {
    if entries.len() > BOUND_CELLS || entries.iter().any(|entry| entry.low != entry.high) {
        return 1.0;
    }

    let mean: f64 = entries.iter().map(|entry| entry.mass * entry.low).sum();
    let distances = entries
        .iter()
        .map(|entry| entry.mass * (entry.low - mean).abs());
    let change = distances.sum::<f64>() * (to - from) / 2.0;
    if change >= 1.0 {
        return 1.0;
    }

    let term = |entry: &Entry| Ball::turn(from.midpoint(to) * entry.low) * entry.mass.into();
    let sum = entries
        .iter()
        .fold(Ball::from(0.0), |sum, entry| sum + term(entry));
    sum.size() + sum.radius + change
}
