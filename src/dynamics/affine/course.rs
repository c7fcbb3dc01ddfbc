//! The course of one variable of [`Planar`] flows: where it turns, and when it leaves a range.
//!
//! The turns have closed forms, and the variable is monotone between them. So its values at the
//! turns and at the end show every crossing.

use std::f64::consts::PI;

use super::planar::{Planar, Spectrum};

/// A crossing is timed to this share of the distance to its level, or of its time.
const CROSSING_TOLERANCE: f64 = 1e-13;
/// Where a variable only just touches a level, Newton's method gains one bit a round.
const NEWTON_ROUNDS: usize = 100;
/// The second and the third turn bound a whole swing each, and no later swing is wider.
const TELLING_TURNS: u32 = 3;

/// A variable at the start of a move.
pub struct Course<'a> {
    pub planar: &'a Planar,
    pub value: f64,
    pub speed: f64,
    pub acceleration: f64,
}

impl Course<'_> {
    /// What a move with this [`Planar::integral`] adds to the value.
    #[inline(always)]
    pub fn change(&self, [alpha, beta]: [f64; 2]) -> f64 {
        alpha * self.speed + beta * self.acceleration
    }

    /// The least value within `hours`.
    pub fn lowest(&self, hours: f64) -> f64 {
        let times = self.turns(hours).chain([hours]);
        let values = times.map(|time| self.value + self.change(self.planar.integral(time)));
        values.fold(self.value, f64::min)
    }

    /// The first time within `hours` at which the variable is at or beyond an end of `range`, and
    /// is not on its way back. `integral` is that of `hours`.
    #[inline(always)]
    pub fn first_exit(&self, range: [f64; 2], hours: f64, integral: [f64; 2]) -> Option<f64> {
        let end = self.value + self.change(integral);
        let [near, far] = self.strayed_to(hours);
        let is_inside = |value: f64| range[0] < value && value < range[1];
        if is_inside(end) && is_inside(near) && is_inside(far) {
            return None;
        }
        self.search_exit(range, hours, end)
    }

    /// Two values that, with the one at the end, enclose all within `hours`.
    #[inline(always)]
    fn strayed_to(&self, hours: f64) -> [f64; 2] {
        let planar = self.planar;
        let [lean, bend] = planar.strays(self.speed, self.acceleration, hours.min(planar.memory));
        match planar.spectrum {
            Spectrum::Single { .. } => [self.value; 2],
            Spectrum::Real { .. } => [self.value, self.value + lean],
            Spectrum::Complex { .. } => {
                let distance = lean.abs() + bend.abs();
                [self.value - distance, self.value + distance]
            }
        }
    }

    /// Looks at each monotone piece in turn.
    fn search_exit(&self, [low, high]: [f64; 2], hours: f64, end: f64) -> Option<f64> {
        let at_turn = |time| (time, self.value + self.change(self.planar.integral(time)));
        let mut since = 0.0;
        let mut from = self.value;

        for (until, to) in self.turns(hours).map(at_turn).chain([(hours, end)]) {
            if to <= low && to <= from {
                return Some(self.passage(low, -1.0, since, until));
            }
            if to >= high && to >= from {
                return Some(self.passage(high, 1.0, since, until));
            }
            since = until;
            from = to;
        }
        None
    }

    /// The first times before `hours` at which the speed is 0.
    fn turns(&self, hours: f64) -> impl Iterator<Item = f64> {
        let (first, spacing) = match self.planar.spectrum {
            Spectrum::Single { .. } => (f64::INFINITY, 0.0),
            Spectrum::Real { least, spread } => (self.only_turn(least, spread), hours),
            // The speed is `exp(rate t) (speed cos(frequency t) + drive sin(frequency t))`.
            Spectrum::Complex { rate, frequency } => {
                let drive = (self.acceleration - rate * self.speed) / frequency;
                let angle = self.speed.abs().atan2(-self.speed.signum() * drive);
                (angle / frequency, PI / frequency)
            }
        };
        (0..TELLING_TURNS)
            .map(move |count| first + f64::from(count) * spacing)
            .take_while(move |time| *time < hours)
    }

    /// The speed is `exp(least t) (speed + drive (exp(spread t) - 1) / spread)`.
    fn only_turn(&self, least: f64, spread: f64) -> f64 {
        let drive = self.acceleration - least * self.speed;
        let if_repeated = -self.speed / drive;
        if if_repeated > 0.0 && spread > 0.0 {
            (spread * if_repeated).ln_1p() / spread
        } else if if_repeated > 0.0 {
            if_repeated
        } else {
            f64::INFINITY
        }
    }

    /// When a monotone piece has just passed `level`, upward if `sign` is 1 and downward if it is
    /// -1. This is Newton's method, safeguarded by bisection.
    fn passage(&self, level: f64, sign: f64, mut early: f64, mut late: f64) -> f64 {
        let distance = level - self.value;
        let tolerance = CROSSING_TOLERANCE * distance.abs();

        let mut time = early;
        for _ in 0..NEWTON_ROUNDS {
            let integral = self.planar.integral(time);
            let beyond = sign * (self.change(integral) - distance);
            if beyond < 0.0 {
                early = time;
            } else {
                late = time;
            }
            if (0.0..=tolerance).contains(&beyond) || late - early <= CROSSING_TOLERANCE * late {
                return late;
            }

            let speed = self.speed + self.change(self.planar.derivative(integral));
            time += sign * (tolerance / 2.0 - beyond) / speed;
            let is_bracketed = early < time && time < late;
            if !is_bracketed {
                time = (early + late) / 2.0;
            }
        }
        early
    }
}
