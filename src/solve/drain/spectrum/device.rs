//! The characteristic function of the energy that one device has drawn at a blurred time.
//!
//! The transform of the path through the window is the Fourier transform, over time, of that
//! function. So a Fourier series in `s` gives its mean under a narrow normal distribution of the
//! time. Nearly all terms are negligible, and bisection finds those that are not.

use std::f64::consts::TAU;
use std::ops::{Add, Mul, RangeInclusive};

use super::ball::{Ball, Transform, Transforms};
use super::step::{Band, Step, StepBound};
use super::{DEVIATIONS, MAX_INDEX};
use crate::solve::budget::Budget;
use crate::solve::drain::mission::{Algebra, Mission, Part};
use crate::solve::drain::window::{Cut, Window};
use crate::stats::special::normal_cdf;

/// A range of this many terms is not split further.
const LEAF_TERMS: i64 = 16;
/// So many operations take about as long as one lattice cell: on balls, and on real bounds.
const BALL_OPERATIONS: usize = 3;
const REAL_OPERATIONS: usize = 6;

/// The normal distribution of the time, which lies `shift` before or after the horizon.
#[derive(Clone, Copy)]
pub struct Blur {
    pub horizon: f64,
    pub shift: f64,
    pub deviation: f64,
}

pub struct Device {
    before: Part,
    window: Option<Part>,
    blur: Blur,
    period: f64,
    /// The draws that it makes.
    draws: Vec<usize>,
    operations: usize,
}

/// The terms that matter for some energy frequencies, and a bound on the sum of all others.
#[derive(Default)]
pub struct Selection {
    pub kept: Vec<RangeInclusive<i64>>,
    pub rest: f64,
}

/// What a selection is made with.
pub struct Selector<'a> {
    pub bounds: &'a [Option<StepBound>],
    /// A range of terms that add up to less than this is left out.
    pub negligible: f64,
    /// The same for a device that has only one term.
    pub negligible_alone: f64,
    pub budget: &'a Budget<'a>,
}

impl Device {
    pub fn new(mission: &Mission, cut: &Cut, blur: Blur) -> Self {
        // The period keeps the copies of the blurred time out of the window.
        let period = |window: &Window| {
            let reach = (window.latest - blur.horizon).max(blur.horizon - window.earliest);
            reach + 2.0 * blur.shift
        };

        let through = cut.through();
        let uses = mission.uses(&through).into_iter().enumerate();
        Self {
            before: cut.before.clone(),
            window: cut.window.as_ref().map(|window| window.part.clone()),
            blur,
            period: cut.window.as_ref().map_or(1.0, period),
            draws: uses
                .filter(|(_, times)| *times > 0.0)
                .map(|(index, _)| index)
                .collect(),
            operations: through.operations(),
        }
    }

    fn frequency(&self, index: i64) -> f64 {
        TAU * index as f64 / self.period
    }

    /// The term at these transforms of the draws, without the blur.
    fn term<N>(&self, draws: &[Transform<N>]) -> Option<N>
    where
        N: Copy + From<f64> + Add<Output = N> + Mul<Output = N>,
    {
        let of = |part, with_path| Transforms { draws, with_path }.of(part);
        let before = of(&self.before, false)?.end;
        Some(match &self.window {
            Some(window) => before * of(window, true)?.path * (1.0 / self.period).into(),
            None => before,
        })
    }

    fn damping(&self, s: f64) -> f64 {
        (-(s * self.blur.deviation).powi(2) / 2.0).exp()
    }

    /// A bound on the terms in these bands.
    fn bound(&self, s: Band, z: Band, selector: &Selector) -> Option<f64> {
        let mut work = 1 + self.operations / REAL_OPERATIONS;
        let mut draws = vec![
            Transform {
                end: 1.0,
                path: 0.0
            };
            selector.bounds.len()
        ];
        for &index in &self.draws {
            let bound = selector.bounds[index].as_ref()?;
            draws[index] = bound.over(s, z);
            work += bound.work();
        }
        selector.budget.spend(work)?;

        let slowest = s.0.max(-s.1).max(0.0);
        Some(self.term(&draws)? * self.damping(slowest))
    }

    /// With `first_only`, it stops at the first terms that it keeps.
    pub fn select(&self, z: Band, first_only: bool, selector: &Selector) -> Option<Selection> {
        let mut selection = Selection::default();
        if self.window.is_none() {
            match self.bound((0.0, 0.0), z, selector)? {
                bound if bound <= selector.negligible_alone => selection.rest = bound,
                _ => selection.kept.push(0..=0),
            }
            return Some(selection);
        }

        // The terms past the last add up to less than the integral of the damping.
        let terms_per_deviation = self.period / (TAU * self.blur.deviation);
        let last = (DEVIATIONS * terms_per_deviation).ceil();
        if last.is_nan() || last > MAX_INDEX {
            return None;
        }
        let beyond = 2.0 * TAU.sqrt() * terms_per_deviation * normal_cdf(-DEVIATIONS);
        selection.rest = beyond * self.bound((0.0, 0.0), (0.0, 0.0), selector)?;

        let mut open = vec![(-last as i64, last as i64)];
        while let Some((from, to)) = open.pop() {
            let band = (self.frequency(from), self.frequency(to));
            let bound = (to - from + 1) as f64 * self.bound(band, z, selector)?;
            if bound <= selector.negligible {
                selection.rest += bound;
            } else if to - from >= LEAF_TERMS {
                let middle = from.midpoint(to);
                open.extend([(from, middle), (middle + 1, to)]);
            } else {
                selection.kept.push(from..=to);
                if first_only {
                    break;
                }
            }
        }
        Some(selection)
    }

    /// About the work of [`Self::at`], in lattice cells.
    pub fn work(&self, selection: &Selection, steps: &[Option<Step>]) -> usize {
        let steps = self.draws.iter().filter_map(|index| steps[*index].as_ref());
        let each = 2 + self.operations / BALL_OPERATIONS + steps.map(Step::work).sum::<usize>();
        let terms = selection.kept.iter().map(|terms| terms.clone().count());
        each * terms.sum::<usize>()
    }

    /// The characteristic function at `z`, for the time before the horizon and that after it.
    pub fn at(
        &self,
        z: f64,
        selection: &Selection,
        steps: &mut [Option<Step>],
        budget: &Budget,
    ) -> Option<[Ball; 2]> {
        let zero = Ball::from(0.0);
        let mut draws = vec![
            Transform {
                end: zero,
                path: zero
            };
            steps.len()
        ];
        let mut sums = [zero.widened(selection.rest); 2];
        let Blur { horizon, shift, .. } = self.blur;

        for terms in &selection.kept {
            if budget.must_stop() {
                return None;
            }
            for index in terms.clone() {
                let s = self.frequency(index);
                for &draw in &self.draws {
                    draws[draw] = steps[draw].as_mut()?.at(s, z, budget)?;
                }
                let term = self.term(&draws)? * self.damping(s).into() * Ball::turn(-s * horizon);
                let turn = Ball::turn(s * shift);
                sums = [sums[0] + term * turn, sums[1] + term * turn.conjugate()];
            }
        }
        Some(sums)
    }
}
