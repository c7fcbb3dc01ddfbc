//! The pieces of a stretch of a KiBaM or a custom storage under noise.
//!
//! Far from every barrier, a piece is as long as they all stay out of reach. Near one, it is so
//! short that the variable is nearly a Brownian bridge between the piece's ends. The mean path then
//! sags from a straight line by at most [`SAG_SHARE`] of the standard deviation of the piece's
//! noise, and the flows alter that noise by [`WOBBLE_SHARE`] of it, as often up as down. Where that
//! deviation vanishes, the shift that breaks ties takes its place.
//!
//! What a clamp turns away is taken out as a constant power over its piece.

use super::Walk;
use super::barrier::{Barrier, Effect, REACH, time_out_of_reach};
use super::bridge::{Bridge, Path, excursion, normal};
use super::flows::Flows;
use super::leaps::Leap;
use crate::dynamics::Direction;
use crate::dynamics::matrix::dot;

const SAG_SHARE: f64 = 1e-3;
const WOBBLE_SHARE: f64 = 1e-2;
/// Integrated Brownian motion of unit length strays from its chord by about `1 / sqrt(48)`.
const UNIT_WOBBLE: f64 = 0.144;
/// A piece near a clamp lasts this share of a short time, which is `1 / (32 k')`.
const CLAMPED_SHARE: f64 = 0.125;
/// A leap has many chances to stray, so it keeps this many standard deviations from each barrier.
const LEAP_REACH: f64 = 7.5;
/// Near the lowest charge so far, a stretch is cut into about this many pieces.
const PIECES_NEAR_LOWEST: f64 = 32.0;
/// Keeps an unbounded, unstable variable from turning the others into NaN.
const LARGEST_VALUE: f64 = 1e100;

pub enum Shape {
    Short(Path),
    /// The leap with this index, with the noise that it had at intensity 1.
    Long {
        index: usize,
        start: Vec<f64>,
        noise: Vec<f64>,
    },
}

/// `noise` is that of the leap at intensity 1, and `spread` is the root of the true intensity.
pub fn add_leap(leap: &Leap, state: &mut [f64], speed: &[f64], noise: &[f64], spread: f64) {
    for (row, value) in state.iter_mut().enumerate() {
        let change = dot(leap.integral.row(row), speed) + spread * noise[row];
        *value = (*value + change).clamp(-LARGEST_VALUE, LARGEST_VALUE);
    }
}

/// Makes the pieces of one stretch.
pub struct Walker<'a> {
    flows: &'a Flows,
    barriers: &'a [(usize, Barrier)],
    state: &'a mut [f64],
    pub walk: &'a mut Walk,
    /// The root of the intensity.
    spread: f64,
    speed: &'a mut [f64],
    /// The magnitudes of the second derivatives.
    curvature: &'a mut [f64],
    change: &'a mut [f64],
    spare: &'a mut [f64],
}

impl<'a> Walker<'a> {
    /// `scratch` has room for four states.
    pub fn new(
        flows: &'a Flows,
        barriers: &'a [(usize, Barrier)],
        state: &'a mut [f64],
        walk: &'a mut Walk,
        scratch: &'a mut [f64],
    ) -> Self {
        let (speed, rest) = scratch.split_at_mut(state.len());
        let (curvature, rest) = rest.split_at_mut(state.len());
        let (change, spare) = rest.split_at_mut(state.len());
        Self {
            flows,
            barriers,
            state,
            spread: walk.course.intensity.sqrt(),
            walk,
            speed,
            curvature,
            change,
            spare,
        }
    }

    /// Moves through one piece, and gives its shape if that `is_wanted`.
    pub fn next_piece(&mut self, is_wanted: bool) -> Option<Shape> {
        let flows = self.flows;
        flows.speed(self.state, self.walk.course.power, self.speed);
        flows.matrix.apply(self.speed, self.curvature);
        self.curvature
            .iter_mut()
            .for_each(|entry| *entry = entry.abs());

        let hours = self.short_length();
        let leap = (hours >= flows.short_hours)
            .then(|| self.longest_leap())
            .flatten();
        let Some(index) = leap else {
            return Some(Shape::Short(self.cross(hours)));
        };

        let start = is_wanted.then(|| self.state.to_vec());
        self.leap(&flows.leaps()[index]);
        start.map(|start| Shape::Long {
            index,
            start,
            noise: self.change.to_vec(),
        })
    }

    /// The length of the next piece, if it is to be a short one.
    fn short_length(&self) -> f64 {
        let mut hours = self.walk.left().min(self.flows.short_hours);

        // The noise drives every variable at once, and a bridge tells only of one direction.
        let mut clear_by_direction = [hours; 2];
        for (variable, barrier) in self.barriers {
            let clear = self.time_clear_of(*variable, barrier, hours);
            if clear < hours {
                hours = hours.min(clear.max(self.bridge_hours(*variable, barrier)));
            }

            let push = barrier.sign * self.flows.gains[*variable];
            if push != 0.0 {
                let own = &mut clear_by_direction[usize::from(push > 0.0)];
                *own = own.min(clear);
            }
        }
        hours = hours.min(clear_by_direction[0].max(clear_by_direction[1]));

        match self.lowest_barrier() {
            Some((lowest, shortest)) => {
                let clear = self.time_clear_of(self.flows.shown(), &lowest, hours);
                hours.min(clear.max(shortest))
            }
            None => hours,
        }
    }

    /// The lowest charge so far if that is wanted, and how short a piece gets near it.
    fn lowest_barrier(&self) -> Option<(Barrier, f64)> {
        let walk = &*self.walk;
        let barrier = Barrier::new(walk.lowest?, Direction::Falling, Effect::Alerts);

        // A wait may end long before its stretch does.
        let so_far = self
            .flows
            .short_hours
            .max(walk.elapsed / PIECES_NEAR_LOWEST);
        Some((barrier, so_far.min(walk.course.hours / PIECES_NEAR_LOWEST)))
    }

    /// A time of at most `hours`, which are short, for which a barrier is out of reach.
    fn time_clear_of(&self, variable: usize, barrier: &Barrier, mut hours: f64) -> f64 {
        let distance = barrier.distance(self.state[variable]).max(0.0);
        let speed = (barrier.sign * self.speed[variable]).max(0.0);
        let spread = self.spread * self.flows.gains[variable].abs();
        let bend = self.bend(variable);
        let wobble = REACH * self.spread * self.flows.greatest_turns[variable];
        let speed_over = |hours: f64| speed + 0.5 * bend * hours + wobble * (hours / 3.0).sqrt();

        if speed_over(hours) * hours + REACH * spread * hours.sqrt() <= distance {
            return hours;
        }

        // No one term may use up the distance, and that bounds the others.
        hours = hours.min(time_out_of_reach(distance, speed, spread));
        hours = hours.min((2.0 * distance / bend).sqrt());
        if wobble * hours * (hours / 3.0).sqrt() > distance {
            hours = (3.0 * (distance / wobble).powi(2)).cbrt();
        }
        hours.min(time_out_of_reach(distance, speed_over(hours), spread))
    }

    /// Bounds the second derivative of a variable's mean over a short time.
    fn bend(&self, variable: usize) -> f64 {
        dot(self.flows.growth.row(variable), self.curvature)
    }

    /// How long a variable is near enough to a Brownian bridge.
    fn bridge_hours(&self, variable: usize, barrier: &Barrier) -> f64 {
        let flows = self.flows;
        if barrier.effect == Effect::Reflects {
            return CLAMPED_SHARE * flows.short_hours;
        }
        let spread = self.spread * flows.gains[variable].abs();

        // The sag is `sag t^2`, and the wobble is `wobble t^1.5`.
        let sag = self.bend(variable) / 8.0;
        let wobble = UNIT_WOBBLE * self.spread * flows.greatest_turns[variable];
        let by_sag = (SAG_SHARE * spread / sag)
            .powi(2)
            .cbrt()
            .max((flows.tie / sag).sqrt());
        let mut by_wobble = WOBBLE_SHARE * spread / wobble;
        if by_wobble < by_sag || by_wobble.is_nan() {
            by_wobble = by_wobble.max((flows.tie / wobble).powi(2).cbrt());
        }
        by_sag.min(by_wobble)
    }

    /// The index of the longest leap that is clear of every barrier, if any is.
    fn longest_leap(&self) -> Option<usize> {
        let is_clear = |leap: &Leap, variable: usize, barrier: &Barrier| {
            let gain = barrier.sign * dot(leap.integral.row(variable), self.speed);
            let sags = leap.sag.row(variable).iter().zip(&*self.speed);
            let sag: f64 = sags.map(|(sag, speed)| sag * speed.abs()).sum();
            let spread = self.spread * leap.covariance.row(variable)[variable].sqrt();

            let reach = gain.max(0.0) + sag + LEAP_REACH * spread;
            reach == 0.0 || reach < barrier.distance(self.state[variable])
        };

        let lowest = self.lowest_barrier();
        let is_possible = |leap: &&Leap| {
            let mut barriers = self.barriers.iter();
            leap.hours <= self.walk.left()
                && barriers.all(|(variable, barrier)| is_clear(leap, *variable, barrier))
                && lowest.is_none_or(|(lowest, shortest)| {
                    leap.hours <= shortest || is_clear(leap, self.flows.shown(), &lowest)
                })
        };
        self.flows
            .leaps()
            .iter()
            .take_while(is_possible)
            .count()
            .checked_sub(1)
    }

    /// Leaves the leap's noise in `change`.
    fn leap(&mut self, leap: &Leap) {
        let shown = self.flows.shown();
        let from = self.state[shown];
        leap.draw_noise(&mut self.walk.generator, self.change, self.spare);
        add_leap(leap, self.state, self.speed, self.change, self.spread);

        self.finish(
            &Bridge {
                from,
                to: self.state[shown],
                variance: self.walk.course.intensity * leap.covariance.row(shown)[shown],
                hours: leap.hours,
            },
            None,
        );
    }

    /// Moves through a short piece, or up to a barrier that ends the walk.
    fn cross(&mut self, hours: f64) -> Path {
        let generator = &mut self.walk.generator;
        let spread = self.spread * hours.sqrt();
        let modes = std::array::from_fn(|_| spread * normal(generator));
        let excursion = excursion(generator);
        self.flows
            .short_change(self.speed, hours, modes, self.change, self.spare);

        // Of the shown variable's barriers, the one that it comes nearer to.
        let shown = self.flows.shown();
        let mut bridge = self.bridge(shown, hours);
        let [below, above] = [0, 1].map(|index| self.barriers[index].1);
        let gap = |barrier: &Barrier| barrier.distance(bridge.extreme(barrier.sign, excursion));
        let barrier = if gap(&below) <= gap(&above) {
            below
        } else {
            above
        };
        let extreme = bridge.extreme(barrier.sign, excursion);

        if let Some((share, variable, touched)) = self.first_touch(hours, excursion) {
            self.stop_at(share, variable, &touched);
            bridge = bridge.cut(share, self.state[shown]);
            if variable == shown {
                self.finish(&bridge, (touched.sign < 0.0).then_some(bridge.to));
                return Path::Stopped(bridge);
            }
            self.finish(&bridge, None);
            return Path::Free(bridge);
        }

        self.add_change(1.0);
        let overshoot = -barrier.distance(extreme);
        if barrier.effect == Effect::Reflects && overshoot > 0.0 {
            self.take_out(shown, overshoot, hours);
        }
        self.finish(&bridge, (barrier.sign < 0.0).then_some(extreme));
        Path::Near {
            bridge,
            barrier,
            extreme,
        }
    }

    /// That of a variable over the short piece whose `change` has been drawn.
    fn bridge(&self, variable: usize, hours: f64) -> Bridge {
        Bridge {
            from: self.state[variable],
            to: self.state[variable] + self.change[variable],
            variance: self.walk.course.intensity * self.flows.gains[variable].powi(2) * hours,
            hours,
        }
    }

    /// The share of the piece after which it first touches a barrier that ends the walk, with that
    /// barrier and its variable.
    fn first_touch(&mut self, hours: f64, excursion: f64) -> Option<(f64, usize, Barrier)> {
        let mut first: Option<(f64, usize, Barrier)> = None;
        for &(variable, barrier) in self.barriers {
            let bridge = self.bridge(variable, hours);
            let is_beyond = barrier.distance(bridge.from) <= 0.0;

            // A variable that the noise does not drive directly may rest at its limit.
            let is_touched = if self.flows.gains[variable] == 0.0 {
                let approach = barrier.sign * self.change[variable];
                barrier.distance(bridge.to) <= 0.0 && approach > self.flows.still * hours
            } else {
                is_beyond || barrier.distance(bridge.extreme(barrier.sign, excursion)) <= 0.0
            };
            if !is_touched || barrier.effect == Effect::Reflects {
                continue;
            }

            let share = if is_beyond {
                0.0
            } else {
                bridge.share_until(&barrier, &mut self.walk.generator)
            };
            if first.is_none_or(|(earliest, ..)| share < earliest) {
                first = Some((share, variable, barrier));
            }
        }
        first
    }

    fn stop_at(&mut self, share: f64, variable: usize, barrier: &Barrier) {
        self.walk.ended_by = Some(barrier.effect);
        if share == 0.0 {
            return;
        }

        self.add_change(share);
        if self.flows.gains[variable] != 0.0 {
            self.take_out(variable, self.state[variable] - barrier.level, 0.0);
        }
        self.state[variable] = barrier.level;
    }

    fn add_change(&mut self, share: f64) {
        for (value, change) in self.state.iter_mut().zip(&*self.change) {
            *value = (*value + share * change).clamp(-LARGEST_VALUE, LARGEST_VALUE);
        }
    }

    /// Lowers a variable by `amount`, as a constant power over the last `hours` would have.
    fn take_out(&mut self, variable: usize, amount: f64, hours: f64) {
        let effect = |row: usize| self.flows.gains[row] + 0.5 * hours * self.flows.turns[row];
        let energy = amount / effect(variable);
        for (row, value) in self.state.iter_mut().enumerate() {
            *value -= energy * effect(row);
        }
    }

    /// Counts a piece with the shown variable's `bridge`, whose least value may have been drawn.
    fn finish(&mut self, bridge: &Bridge, least: Option<f64>) {
        let walk = &mut *self.walk;
        walk.move_on(bridge.hours);
        let Some(lowest) = &mut walk.lowest else {
            return;
        };

        let drawn = || bridge.extreme(-1.0, excursion(&mut walk.generator));
        let dip = least.unwrap_or_else(drawn).max(self.barriers[0].1.level);
        *lowest = lowest.min(dip).min(self.state[self.flows.shown()]);
    }
}
