//! One or two variables cover a stretch in a single move, up to the first level that they reach.

use super::course::Course;
use super::planar::Planar;
use super::{Advance, Affine, LARGEST_VALUE};
use crate::dynamics::{Battery, Window};

impl Affine {
    /// The closed form, if there are at most two variables.
    pub fn planar(&self) -> Option<&Planar> {
        self.planar.as_ref()
    }

    /// The linear battery that this is, if its one variable only adds up the power.
    pub fn as_linear(&self, tie: f64) -> Option<Battery> {
        let ([flow], [limits]) = (&self.flows[..], &self.limits[..]) else {
            return None;
        };
        let is_linear = flow.coefficients == [0.0] && flow.power == 1.0 && flow.constant == 0.0;
        is_linear.then(|| Battery {
            initial: self.initial[0],
            low: limits.low,
            high: limits.high,
            clamps: false,
            wells: None,
            still: self.still,
            losses: self.losses,
            leak: 0.0,
            tie,
        })
    }

    /// [`Self::run_watching`] under a power after losses. The safe moves take over where a level is
    /// reached and does not end the stretch, and where the closed form is no longer accurate.
    #[inline]
    pub(super) fn leap(
        &self,
        planar: &Planar,
        state: &mut [f64],
        power: f64,
        hours: f64,
        window: &Window,
    ) -> Advance {
        let start = padded(state);
        let speeds = planar.speeds(start, power);
        if let Some(stop) = self.stop(state, &speeds, window, 0.0, hours) {
            return stop;
        }

        let courses = courses(planar, start, speeds);
        let mut length = hours.min(planar.longest);
        let mut integral = planar.integral(length);
        let mut is_clear = length == hours;
        for limits in &self.limits {
            let mut range = [self.floor(limits, window), limits.high];
            if limits.variable == self.shown() {
                range = [range[0].max(window.low), range[1].min(window.high)];
            }
            if let Some(exit) = courses[limits.variable].first_exit(range, length, integral) {
                length = exit;
                integral = planar.integral(exit);
                is_clear = false;
            }
        }

        for (value, course) in state.iter_mut().zip(&courses) {
            *value = (*value + course.change(integral)).clamp(-LARGEST_VALUE, LARGEST_VALUE);
        }

        // A storage that rests on a level stays there.
        if is_clear || speeds == [0.0; 2] {
            return Advance {
                failure: None,
                has_crossed: false,
                hours,
                moves: 0,
            };
        }
        let speeds = planar.speeds(padded(state), power);
        self.stop(state, &speeds, window, length, hours)
            .unwrap_or_else(|| self.move_safely(state, power, length, hours, window))
    }

    /// The least charge within a stretch, if the closed form covers it.
    pub(super) fn exact_lowest(&self, start: &[f64], power: f64, hours: f64) -> Option<f64> {
        let planar = self.planar().filter(|planar| hours <= planar.longest)?;
        let start = padded(start);
        let speeds = planar.speeds(start, self.losses.apply(power));
        Some(courses(planar, start, speeds)[self.shown()].lowest(hours))
    }
}

#[inline(always)]
fn padded(state: &[f64]) -> [f64; 2] {
    [state[0], state.get(1).copied().unwrap_or(0.0)]
}

#[inline(always)]
fn courses(planar: &Planar, state: [f64; 2], speeds: [f64; 2]) -> [Course<'_>; 2] {
    let accelerations = planar.apply(speeds);
    let course = |variable: usize| Course {
        planar,
        value: state[variable],
        speed: speeds[variable],
        acceleration: accelerations[variable],
    };
    [course(0), course(1)]
}
