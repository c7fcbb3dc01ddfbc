//! A custom storage of one or two variables in each lane, moved by its [closed form](Planar).
//!
//! A variable's values at its turns and at the end show whether it reaches a limit. The few lanes in
//! which that does not decide the stretch go through it one by one, as in the event loop.

use std::f64::consts::PI;

use fearless_simd::prelude::*;

use super::column::{Column, LANES, Mask, VECTORS, Vector, WIDTH, filled, lane_bits};
use super::math::{angle, ln, settled};
use crate::dynamics::{Affine, Failure, LARGEST_VALUE, Motion, Planar, Spectrum};
use crate::model::Losses;
use crate::model::plain::PlainModel;

/// The closed form must cover this many usual durations, or too many lanes go one by one.
const COVERED_DURATIONS: f64 = 4.0;
/// A slower rate changes nothing, and has no finite reciprocal.
const LEAST_RATE: f64 = 1e-100;
/// Under this, `ln(1 + x)` is taken as `x`. An error in a turn's time enters its value squared.
const SLIGHT: f64 = 1e-8;

pub struct Custom {
    affine: Affine,
    pub planar: Planar,
    initial: Vec<f64>,
    /// Those of each variable that has any, as lifted to break ties.
    limits: [Option<[f64; 2]>; 2],
    losses: Losses,
    still: f64,
}

impl Custom {
    /// `None` unless the closed form of these flows covers most steps of the model.
    pub fn new(affine: Affine, plain: &PlainModel) -> Option<Self> {
        let planar = affine.planar()?.clone();
        let is_covered = plain.steps().all(|step| {
            let hours = COVERED_DURATIONS * step.duration.typical_size();
            hours.min(plain.end()) <= planar.longest
        });
        is_covered.then(|| Self {
            planar,
            initial: affine.initial(),
            limits: [0, 1].map(|variable| affine.limits_of(variable)),
            losses: affine.losses,
            still: affine.still,
            affine,
        })
    }
}

pub struct CustomLanes<'a, S: Simd> {
    simd: S,
    storage: &'a Custom,
    states: [[Vector<S>; 2]; VECTORS],
    pub failed: [Mask<S>; VECTORS],
    /// Where the first failure was by an upper limit.
    pub overcharged: [Mask<S>; VECTORS],
    /// The [`Planar::integral`] of this stretch.
    integrals: [[Vector<S>; 2]; VECTORS],
    /// The lanes that have yet to go through this stretch, one by one.
    undecided: [Mask<S>; VECTORS],
}

/// One variable at the start of a stretch.
#[derive(Clone, Copy)]
struct Course<S: Simd> {
    value: Vector<S>,
    speed: Vector<S>,
    acceleration: Vector<S>,
}

impl<'a, S: Simd> CustomLanes<'a, S> {
    #[inline(always)]
    pub fn new(simd: S, storage: &'a Custom) -> Self {
        let zeros = [[Vector::splat(simd, 0.0); 2]; VECTORS];
        let none = [Mask::splat(simd, false); VECTORS];
        Self {
            simd,
            storage,
            states: zeros,
            failed: none,
            overcharged: none,
            integrals: zeros,
            undecided: none,
        }
    }

    #[inline(always)]
    pub fn reset(&mut self) {
        for (variable, value) in self.storage.initial.iter().enumerate() {
            for state in &mut self.states {
                state[variable] = Vector::splat(self.simd, *value);
            }
        }
        self.failed = [Mask::splat(self.simd, false); VECTORS];
        self.overcharged = self.failed;
    }

    /// `same_hours` says that all lanes have one duration. A lane with no time does not change.
    #[inline(always)]
    pub fn advance(&mut self, power: &Column<S>, hours: &Column<S>, same_hours: bool) {
        self.simd.vectorize(
            #[inline(always)]
            || {
                self.integrate(hours, same_hours);
                match self.storage.planar.spectrum {
                    Spectrum::Single { .. } => self.move_on::<1>(power, hours),
                    Spectrum::Real { .. } | Spectrum::Complex { .. } => {
                        self.move_on::<2>(power, hours)
                    }
                }
                self.walk_undecided(power, hours);
            },
        );
    }

    #[inline(always)]
    fn integrate(&mut self, hours: &Column<S>, same_hours: bool) {
        let planar = &self.storage.planar;
        if same_hours {
            let [alpha, beta] = planar.integral(hours[0][0].min(planar.longest));
            let integral = [
                Vector::splat(self.simd, alpha),
                Vector::splat(self.simd, beta),
            ];
            self.integrals = [integral; VECTORS];
            return;
        }

        let mut lengths = filled(self.simd, 0.0);
        let mut greatest = lengths[0];
        for at in 0..VECTORS {
            lengths[at] = hours[at].min(planar.longest);
            greatest = greatest.max(lengths[at]);
        }

        match planar.spectrum {
            Spectrum::Single { rate } if rate.abs() < LEAST_RATE => {
                for at in 0..VECTORS {
                    self.integrals[at][0] = lengths[at];
                }
            }
            Spectrum::Single { rate } => {
                for at in 0..VECTORS {
                    self.integrals[at][0] = settled(-rate, lengths[at]) * (-1.0 / rate);
                }
            }
            // Each doubling waits for the one before, so all vectors take it in turn.
            Spectrum::Real { .. } | Spectrum::Complex { .. } => {
                let (halvings, share) = planar.halvings(greatest.reduce_max());
                for at in 0..VECTORS {
                    self.integrals[at] = planar.short_integral(lengths[at] * share);
                }
                for _ in 0..halvings {
                    for integral in &mut self.integrals {
                        *integral = planar.doubled(*integral);
                    }
                }
            }
        }
    }

    /// Moves on the lanes whose stretch the extremes of their `VARIABLES` decide.
    #[inline(always)]
    fn move_on<const VARIABLES: usize>(&mut self, power: &Column<S>, hours: &Column<S>) {
        let storage = self.storage;
        let planar = &storage.planar;
        let none = Mask::splat(self.simd, false);

        for at in 0..VECTORS {
            let start = self.states[at];
            let power = storage.losses.apply_with(
                power[at],
                #[inline(always)]
                |one, other| one.min(other),
            );
            let speeds = planar.speeds(start, power);
            let accelerations = planar.apply(speeds);
            let is_live = hours[at].simd_gt(0.0) & !self.failed[at];

            let mut end = start;
            let [mut may_deplete, mut depletes, mut overcharges] = [none; 3];
            for variable in 0..VARIABLES {
                let course = Course {
                    value: start[variable],
                    speed: speeds[variable],
                    acceleration: accelerations[variable],
                };
                end[variable] = match VARIABLES {
                    1 => self.integrals[at][0].mul_add(course.speed, course.value),
                    _ => course.after(self.integrals[at]),
                };
                let Some([low, high]) = storage.limits[variable] else {
                    continue;
                };

                let mut extremes = [end[variable]; 2];
                if VARIABLES > 1
                    && (course.may_stray(planar, [low, high], hours[at]) & is_live).any_true()
                {
                    extremes = course.extremes(planar, hours[at], end[variable]);
                }

                // Under its limit a variable is depleted only while it falls faster than rounding
                // noise. By the mean value theorem it does, if it gets far enough.
                let [lowest, highest] = extremes;
                let never_falls = lowest.simd_ge(highest.max(course.value));
                let far_enough = hours[at].mul_add(-2.0 * storage.still, course.value.min(low));
                may_deplete |= lowest.simd_le(low) & !never_falls;
                depletes |= lowest.simd_lt(far_enough);
                overcharges |= highest.simd_ge(high);
            }

            let is_unclear = may_deplete & (overcharges | !depletes);
            self.undecided[at] = (is_unclear | hours[at].simd_gt(planar.longest)) & is_live;
            let is_decided = is_live & !self.undecided[at];
            self.failed[at] |= (depletes | overcharges) & is_decided;
            self.overcharged[at] |= overcharges & is_decided;
            for variable in 0..VARIABLES {
                let end = end[variable].max(-LARGEST_VALUE).min(LARGEST_VALUE);
                self.states[at][variable] = is_decided.select(end, start[variable]);
            }
        }
    }

    #[inline(always)]
    fn walk_undecided(&mut self, power: &Column<S>, hours: &Column<S>) {
        let Custom {
            affine, initial, ..
        } = self.storage;
        let mut left = lane_bits(&self.undecided);
        while left != 0 {
            let index = left.trailing_zeros() as usize % LANES;
            let [at, lane] = [index / WIDTH, index % WIDTH];
            left &= left - 1;

            let [first, second] = &mut self.states[at];
            let mut state = [first[lane], second[lane]];
            let variables = &mut state[..initial.len()];
            let advance = affine.run(variables, power[at][lane], hours[at][lane]);
            [first[lane], second[lane]] = state;

            self.failed[at].set(lane, advance.failure.is_some());
            self.overcharged[at].set(lane, advance.failure == Some(Failure::Overcharged));
        }
    }
}

impl<S: Simd> Course<S> {
    /// The value after a move with this [`Planar::integral`].
    #[inline(always)]
    fn after(&self, [alpha, beta]: [Vector<S>; 2]) -> Vector<S> {
        self.value + alpha.mul_add(self.speed, beta * self.acceleration)
    }

    /// Where the start or a turn may lie at or beyond a limit.
    #[inline(always)]
    fn may_stray(&self, planar: &Planar, [low, high]: [f64; 2], hours: Vector<S>) -> Mask<S> {
        let [lean, bend] = planar.strays(self.speed, self.acceleration, hours.min(planar.memory));
        let [down, up] = match planar.spectrum {
            Spectrum::Complex { .. } => {
                let distance = lean.abs() + bend.abs();
                [-distance, distance]
            }
            Spectrum::Single { .. } | Spectrum::Real { .. } => [lean.min(0.0), lean.max(0.0)],
        };
        (self.value + down).simd_le(low) | (self.value + up).simd_ge(high)
    }

    /// The least and the greatest of the values at the turns and at the `end`.
    #[inline(always)]
    fn extremes(&self, planar: &Planar, hours: Vector<S>, end: Vector<S>) -> [Vector<S>; 2] {
        let [mut lowest, mut highest] = [end; 2];
        for turn in self.turns(planar.spectrum) {
            let is_within = turn.simd_lt(hours.min(planar.longest));
            if is_within.all_false() {
                break;
            }

            let time = is_within.select(turn, Vector::splat(end.simd, 0.0));
            let (halvings, share) = planar.halvings(time.reduce_max());
            let mut integral = planar.short_integral(time * share);
            for _ in 0..halvings {
                integral = planar.doubled(integral);
            }

            let value = is_within.select(self.after(integral), end);
            lowest = lowest.min(value);
            highest = highest.max(value);
        }
        [lowest, highest]
    }

    /// The first two times at which the speed is 0, by the formulas of the scalar course.
    #[inline(always)]
    fn turns(&self, spectrum: Spectrum) -> [Vector<S>; 2] {
        let never = Vector::splat(self.value.simd, f64::INFINITY);
        match spectrum {
            Spectrum::Single { .. } => [never; 2],
            Spectrum::Real { least, spread } => {
                let if_repeated = self.speed / self.speed.mul_sub(least, self.acceleration);
                let excess = if_repeated * spread;
                let time = excess
                    .simd_gt(SLIGHT)
                    .select(ln(excess + 1.0) * (1.0 / spread), if_repeated);
                [if_repeated.simd_gt(0.0).select(time, never), never]
            }
            Spectrum::Complex { rate, frequency } => {
                let drive = self.speed.mul_add(-rate, self.acceleration);
                let braking = self.speed.simd_lt(0.0).select(drive, -drive);
                let first = angle(self.speed.abs() * frequency, braking) * (1.0 / frequency);
                [first, first + PI / frequency]
            }
        }
    }
}
