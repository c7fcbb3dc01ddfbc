//! Any storage with flows `x' = A x + b`, up to its first crossing of a limit or a level.
//!
//! A variable may cross a limit and come back, so the state advances only as far as is provably
//! safe (conservative advancement): with `|x''| <= m`, a margin `d` and a speed `v` last until
//! `d + v t - m t^2 / 2 = 0`. That closes in on a crossing as fast as Newton's method, and never
//! steps over one. Short moves sum the Taylor series. Long ones take integrals of `exp(A t)` that
//! were made by scaling and squaring, so stiffness is cheap.
//!
//! One or two variables have a [closed form](planar), and need those moves only in rare cases.

mod course;
mod leap;
mod motion;
mod planar;

use std::sync::OnceLock;

pub use self::planar::{Planar, Spectrum};

use super::matrix::{Matrix, dot};
use super::strides::{Stride, shortest_stride, strides};
use super::{Direction, Failure, Window};
use crate::model::{Flow, Losses, Storage};

/// Keeps an unbounded, unstable variable from turning the others into NaN.
pub const LARGEST_VALUE: f64 = 1e100;
/// Terms of the Taylor series of a move that is shorter than every stride.
const TAYLOR_TERMS: u32 = 14;
/// The shortest move, as a share of the stretch and of the time in it so far. It carries the last
/// move across a limit, and is too short to miss a return.
const LEAST_MOVE_SHARES: [f64; 2] = [1e-12, 1e-15];
/// The shortest move of a storage that rests at its lower limit, as a share of the stretch.
const LEAST_RESTING_SHARE: f64 = 1e-3;

pub struct Affine {
    initial: Vec<f64>,
    flows: Vec<Flow>,
    /// `A`, the flows' coefficients.
    matrix: Matrix,
    pub losses: Losses,
    /// A slower fall is rounding noise.
    pub still: f64,
    /// The first is that of the variable that results show.
    limits: Vec<Limits>,
    planar: Option<Planar>,
    /// Each twice as long as the one before. They are dear, and made when first needed.
    strides: OnceLock<Vec<Stride>>,
    shortest_stride: f64,
}

/// A bounded variable, and its limits as lifted to break ties.
#[derive(Clone, Copy)]
struct Limits {
    variable: usize,
    low: f64,
    high: f64,
}

/// How a stretch went.
pub struct Advance {
    pub failure: Option<Failure>,
    /// It stopped at an edge of the window.
    has_crossed: bool,
    /// Until it stopped, or else all of the stretch.
    pub hours: f64,
    /// How many safe moves that took.
    pub moves: u64,
}

/// A state part of the way through a stretch.
struct Point<'a> {
    state: &'a [f64],
    speed: &'a [f64],
    /// The magnitudes of the second derivatives.
    curvature: &'a [f64],
    elapsed: f64,
    stretch_hours: f64,
    window: &'a Window,
}

impl Affine {
    pub fn new(storage: &Storage) -> Self {
        let Storage {
            variables,
            charge_efficiency,
            discharge_efficiency,
            // The event loop applies these.
            max_discharge: _,
            max_charge: _,
            // Only the built-in kinds have it.
            self_discharge: _,
            // The variables say it all, and a custom storage never clamps.
            kind: _,
            capacity: _,
            health: _,
            when_full: _,
            // This is in `Storage::still`.
            noise_limit: _,
            // Only for messages.
            voltage: _,
            span: _,
        } = storage;

        let matrix = Matrix::from_fn(variables.len(), |row, column| {
            variables[row].flow.coefficients[column]
        });
        let limits = variables
            .iter()
            .enumerate()
            .filter_map(|(index, variable)| {
                let [low, high] = variable.bounds?;
                Some(Limits {
                    variable: index,
                    low: low + storage.tie(),
                    high: high + storage.tie(),
                })
            });
        let flows: Vec<Flow> = variables
            .iter()
            .map(|variable| variable.flow.clone())
            .collect();

        Self {
            initial: variables.iter().map(|variable| variable.initial).collect(),
            planar: Planar::new(&flows),
            flows,
            losses: Losses::new(*charge_efficiency, *discharge_efficiency),
            still: storage.still(),
            limits: limits.collect(),
            strides: OnceLock::new(),
            shortest_stride: shortest_stride(&matrix),
            matrix,
        }
    }

    /// About how long the processor takes for one of the moves through a stretch.
    pub fn seconds_per_move(&self) -> f64 {
        const OVERHEAD: f64 = 1e-7;
        const PER_COEFFICIENT: f64 = 1e-8;
        OVERHEAD + PER_COEFFICIENT * self.matrix.entries().len() as f64
    }

    /// Takes each variable that has just reached its lifted upper limit back to the stated one.
    pub(super) fn lower_from_limits(&self, state: &mut [f64], tie: f64) {
        for limits in &self.limits {
            if (limits.high..limits.high + tie).contains(&state[limits.variable]) {
                state[limits.variable] = limits.high - tie;
            }
        }
    }

    /// A variable's limits as lifted to break ties, if it has any.
    pub fn limits_of(&self, variable: usize) -> Option<[f64; 2]> {
        let limits = self.limits.iter().find(|own| own.variable == variable)?;
        Some([limits.low, limits.high])
    }

    fn strides(&self) -> &[Stride] {
        self.strides.get_or_init(|| strides(&self.matrix))
    }

    /// The variable that results show.
    fn shown(&self) -> usize {
        self.limits[0].variable
    }

    /// A variable's derivative, under a power after losses.
    fn speed(&self, variable: usize, state: &[f64], power: f64) -> f64 {
        let flow = &self.flows[variable];
        dot(&flow.coefficients, state) + flow.power * power + flow.constant
    }

    /// Moves the state to the end of a stretch, or to a failure.
    pub fn run(&self, state: &mut [f64], power: f64, hours: f64) -> Advance {
        self.run_watching(state, power, hours, &Window::OPEN)
    }

    /// Also stops where the shown variable reaches an edge of the window.
    fn run_watching(&self, state: &mut [f64], power: f64, hours: f64, window: &Window) -> Advance {
        let power = self.losses.apply(power);
        match &self.planar {
            Some(planar) => self.leap(planar, state, power, hours, window),
            None => self.move_safely(state, power, 0.0, hours, window),
        }
    }

    /// How a stretch of `hours` has gone, if it ends at this state, which it has after `elapsed`.
    #[inline(always)]
    fn stop(
        &self,
        state: &[f64],
        speed: &[f64],
        window: &Window,
        elapsed: f64,
        hours: f64,
    ) -> Option<Advance> {
        let failure = self.failure(state, speed, window);
        let charge = state[self.shown()];
        let rate = speed[self.shown()];
        let has_crossed = (charge <= window.low && rate < -self.still)
            || (charge >= window.high && rate > self.still);

        (failure.is_some() || has_crossed || elapsed >= hours).then_some(Advance {
            failure,
            has_crossed,
            hours: elapsed,
            moves: 0,
        })
    }

    /// Goes through the rest of a stretch by safe moves, under a power after losses.
    fn move_safely(
        &self,
        state: &mut [f64],
        power: f64,
        mut elapsed: f64,
        hours: f64,
        window: &Window,
    ) -> Advance {
        let strides = self.strides();
        let size = state.len();
        let mut scratch = vec![0.0; 4 * size];
        let (speed, rest) = scratch.split_at_mut(size);
        let (curvature, rest) = rest.split_at_mut(size);
        let (change, spare) = rest.split_at_mut(size);

        let mut moves = 0;
        let mut safe_strides = 0;
        loop {
            for (variable, speed) in speed.iter_mut().enumerate() {
                *speed = self.speed(variable, state, power);
            }

            if let Some(stop) = self.stop(state, speed, window, elapsed, hours) {
                return Advance { moves, ..stop };
            }

            let left = hours - elapsed;
            self.matrix.apply(speed, curvature);
            curvature.iter_mut().for_each(|entry| *entry = entry.abs());
            let point = Point {
                state,
                speed,
                curvature,
                elapsed,
                stretch_hours: hours,
                window,
            };

            // Take the longest safe stride, or else a shorter move by the Taylor series.
            safe_strides = self.count_safe_strides(&point, safe_strides);
            let length = match strides[..safe_strides].last() {
                Some(stride) => {
                    stride.integral.apply(speed, change);
                    stride.hours
                }
                None => {
                    let shortest = &strides[0];
                    let length = self
                        .safe_time(shortest, &point)
                        .min(left)
                        .min(shortest.hours);
                    self.taylor(speed, length, change, spare);
                    length
                }
            };

            for (value, change) in state.iter_mut().zip(&*change) {
                *value = (*value + change).clamp(-LARGEST_VALUE, LARGEST_VALUE);
            }
            elapsed = if length < left {
                elapsed + length
            } else {
                hours
            };
            moves += 1;
        }
    }

    /// Every stride below a safe one is safe, and their number changes little from move to move,
    /// so the search starts from the `previous` number.
    fn count_safe_strides(&self, point: &Point, previous: usize) -> usize {
        let left = point.stretch_hours - point.elapsed;
        let is_safe = |stride: &&Stride| {
            stride.hours <= left && stride.hours <= self.safe_time(stride, point)
        };

        let strides = self.strides();
        let count = previous + strides[previous..].iter().take_while(is_safe).count();
        let too_long = strides[..count]
            .iter()
            .rev()
            .take_while(|stride| !is_safe(stride));
        count - too_long.count()
    }

    /// Writes the state's change over a short time, by Horner's rule.
    fn taylor(&self, speed: &[f64], hours: f64, change: &mut [f64], spare: &mut [f64]) {
        change.copy_from_slice(speed);
        for order in (2..=TAYLOR_TERMS).rev() {
            self.matrix.apply(change, spare);
            let factor = hours / f64::from(order);
            for (sum, (speed, term)) in change.iter_mut().zip(speed.iter().zip(&*spare)) {
                *sum = speed + factor * term;
            }
        }
        change.iter_mut().for_each(|entry| *entry *= hours);
    }

    /// A variable's lower limit, which gives way to a window that guards the reserve.
    fn floor(&self, limits: &Limits, window: &Window) -> f64 {
        if window.guards_reserve && limits.variable == self.shown() {
            limits.low - window.margin
        } else {
            limits.low
        }
    }

    fn failure(&self, state: &[f64], speed: &[f64], window: &Window) -> Option<Failure> {
        let is_depleted = |limits: &Limits| {
            state[limits.variable] <= self.floor(limits, window)
                && speed[limits.variable] <= -self.still
        };
        let is_overcharged = |limits: &Limits| state[limits.variable] >= limits.high;

        if self.limits.iter().any(is_depleted) {
            Some(Failure::Depleted)
        } else if self.limits.iter().any(is_overcharged) {
            Some(Failure::Overcharged)
        } else {
            None
        }
    }

    /// A time before which no limit and no watched level is crossed, valid within `stride`.
    fn safe_time(&self, stride: &Stride, point: &Point) -> f64 {
        let scale = point.stretch_hours.min(self.shortest_stride);
        let least = LEAST_MOVE_SHARES[0] * scale + LEAST_MOVE_SHARES[1] * point.elapsed;

        let mut safe = f64::INFINITY;
        for limits in &self.limits {
            let variable = limits.variable;
            let value = point.state[variable];
            let speed = point.speed[variable];
            let bend = dot(stride.growth.row(variable), point.curvature);

            // At a level or past it, a variable is safe for as long as it does not move further.
            let time_to = |level: f64, direction: Direction| {
                let margin = direction.sign() * (level - value);
                let away = -direction.sign() * speed;
                if margin > 0.0 {
                    time_to_use_up(margin, away, bend, value).max(least)
                } else {
                    ((away + self.still) / bend).max(LEAST_RESTING_SHARE * scale + least)
                }
            };

            safe = safe
                .min(time_to(
                    self.floor(limits, point.window),
                    Direction::Falling,
                ))
                .min(time_to(limits.high, Direction::Rising));
            for (level, direction) in [
                (point.window.low, Direction::Falling),
                (point.window.high, Direction::Rising),
            ] {
                if level.is_finite() && variable == self.shown() {
                    safe = safe.min(time_to(level, direction));
                }
            }
        }
        safe
    }
}

/// The least time in which a `value` can use up its `margin`, when it moves `away` from the level
/// at this speed, and its acceleration is at most `bend`.
fn time_to_use_up(margin: f64, away: f64, bend: f64, value: f64) -> f64 {
    let root = (away * away + 2.0 * bend * margin).sqrt();
    if away < 0.0 {
        // A shorter move would not change the value at all.
        let least = 4.0 * f64::EPSILON * value.abs() / root;
        (2.0 * margin / (root - away)).max(least)
    } else if bend > 0.0 {
        (root + away) / bend
    } else {
        f64::INFINITY
    }
}
