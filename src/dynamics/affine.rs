//! Any storage with flows `x' = A x + b`, up to its first crossing of a limit.
//!
//! A variable may cross a limit and come back, so the state advances only as far as is provably safe:
//! with `|x''| <= m`, a margin `d` and a speed `v` last until `d + v t - m t^2 / 2 = 0`. That closes in
//! on a crossing as fast as Newton's method, and never steps over one. Short steps sum the Taylor
//! series; long ones take precomputed integrals of `exp(A t)` over doubling lengths, so stiffness is cheap.

use super::Failure;
use crate::model::Storage;

/// Keeps an unbounded, unstable variable from turning the others into NaN.
const LARGEST: f64 = 1e100;

/// Square, by rows.
type Matrix = Vec<f64>;

pub struct Affine {
    storage: Storage,
    matrix: Matrix,
    /// The index of each bounded variable, and its lifted limits.
    limits: Vec<(usize, f64, f64)>,
    /// Each twice as long as the one before.
    rungs: Vec<Rung>,
}

/// How a stretch went.
pub struct Passage {
    pub failure: Option<Failure>,
    /// Until the failure, or else all of the stretch.
    pub hours: f64,
    /// How many safe steps that took.
    pub moves: u64,
}

struct Rung {
    hours: f64,
    /// The integral of `exp(A t)`, so that the step adds `integral * x'`.
    integral: Matrix,
    /// Bounds every entry of `|exp(A t)|` throughout the step.
    growth: Matrix,
}

fn dot(row: &[f64], vector: &[f64]) -> f64 {
    row.iter()
        .zip(vector)
        .map(|(left, right)| left * right)
        .sum()
}

fn apply(matrix: &[f64], vector: &[f64], result: &mut [f64]) {
    matrix
        .chunks_exact(vector.len())
        .zip(result)
        .for_each(|(row, entry)| *entry = dot(row, vector));
}

fn multiply(left: &[f64], right: &[f64], size: usize) -> Matrix {
    (0..size * size)
        .map(|at| {
            (0..size)
                .map(|inner| left[at / size * size + inner] * right[inner * size + at % size])
                .sum()
        })
        .collect()
}

fn combine(left: &[f64], right: &[f64], entry: impl Fn(f64, f64) -> f64) -> Matrix {
    left.iter()
        .zip(right)
        .map(|(left, right)| entry(*left, *right))
        .collect()
}

/// The sum of `(matrix * hours)^i / (i + skipped)!`, for `|matrix| * hours <= 1/2`.
fn series(matrix: &[f64], size: usize, hours: f64, skipped: u32) -> Matrix {
    let identity: Matrix = (0..size * size)
        .map(|at| f64::from(at / size == at % size))
        .collect();
    (1..=18).rfold(identity.clone(), |sum, order| {
        combine(&identity, &multiply(matrix, &sum, size), |one, term| {
            one + term * hours / f64::from(order + skipped)
        })
    })
}

impl Affine {
    pub fn new(storage: &Storage) -> Self {
        let size = storage.variables.len();
        let matrix: Matrix = storage
            .variables
            .iter()
            .flat_map(|variable| variable.flow.coefficients.clone())
            .collect();
        let absolute: Matrix = matrix.iter().map(|entry| entry.abs()).collect();
        let hours = 0.5
            / absolute
                .chunks(size)
                .map(|row| row.iter().sum())
                .fold(1e-30, f64::max);
        let integral = series(&matrix, size, hours, 1)
            .into_iter()
            .map(|entry| entry * hours)
            .collect();
        let mut rungs = vec![Rung {
            hours,
            integral,
            growth: series(&absolute, size, hours, 0),
        }];
        let mut exponential = series(&matrix, size, hours, 0);
        while let Some(last) = rungs
            .last()
            .filter(|last| rungs.len() < 100 && last.growth.iter().all(|entry| *entry < 1e40))
        {
            let magnitude: Matrix = exponential.iter().map(|entry| entry.abs()).collect();
            rungs.push(Rung {
                hours: 2.0 * last.hours,
                integral: combine(
                    &last.integral,
                    &multiply(&exponential, &last.integral, size),
                    |first, second| first + second,
                ),
                growth: combine(
                    &last.growth,
                    &multiply(&magnitude, &last.growth, size),
                    f64::max,
                ),
            });
            exponential = multiply(&exponential, &exponential, size);
        }
        let bounds = storage
            .variables
            .iter()
            .enumerate()
            .filter_map(|(index, variable)| Some((index, variable.bounds?)));
        let limits = bounds
            .map(|(index, [low, high])| (index, low + storage.tie(), high + storage.tie()))
            .collect();
        Self {
            storage: storage.clone(),
            matrix,
            limits,
            rungs,
        }
    }

    pub fn initial(&self) -> Vec<f64> {
        self.storage
            .variables
            .iter()
            .map(|variable| variable.initial)
            .collect()
    }

    /// About how long the processor takes for one of a passage's moves.
    pub fn seconds_per_move(&self) -> f64 {
        1e-7 + 1e-8 * self.matrix.len() as f64
    }

    /// The variable that results show.
    pub fn shown(&self) -> usize {
        self.limits[0].0
    }

    /// The least share of its range that a variable has left toward a failure.
    pub fn distance(&self, toward: Failure, state: &[f64]) -> f64 {
        let left = |&(index, low, high): &(usize, f64, f64)| if toward == Failure::Depleted { state[index] - low } else { high - state[index] } / (high - low);
        self.limits.iter().map(left).fold(f64::INFINITY, f64::min)
    }

    /// The least value of the shown variable: the best of some evenly spaced points, refined around it.
    /// A dip narrower than their spacing may be missed, which only affects what is shown.
    pub fn lowest(&self, state: &[f64], power: f64, hours: f64) -> f64 {
        const POINTS: usize = 8;
        let (mut from, mut width, mut lowest) =
            (state.to_vec(), hours / POINTS as f64, state[self.shown()]);
        for _ in 0..6 {
            let mut points = vec![from];
            for point in 0..POINTS {
                points.push(points[point].clone());
                self.run(&mut points[point + 1], power, width);
            }
            let value = |point: &usize| points[*point][self.shown()];
            let best = (0..=POINTS)
                .min_by(|one, other| value(one).total_cmp(&value(other)))
                .unwrap_or(0);
            lowest = lowest.min(value(&best));
            let speed = self.speed(
                self.shown(),
                &points[best],
                self.storage.after_losses(power),
            );
            if (best == 0 && speed >= 0.0) || (best == POINTS && speed <= 0.0) {
                break;
            }
            (from, width) = (
                points.swap_remove(best - usize::from(speed > 0.0)),
                width / POINTS as f64,
            );
        }
        lowest
    }

    fn speed(&self, variable: usize, state: &[f64], power: f64) -> f64 {
        let flow = &self.storage.variables[variable].flow;
        dot(&flow.coefficients, state) + flow.power * power + flow.constant
    }

    /// Moves the state to the end of a stretch, or to a failure.
    pub fn run(&self, state: &mut [f64], power: f64, hours: f64) -> Passage {
        let power = self.storage.after_losses(power);
        let size = state.len();
        let mut scratch = vec![0.0; 4 * size];
        let (speed, rest) = scratch.split_at_mut(size);
        let (curvature, rest) = rest.split_at_mut(size);
        let (change, spare) = rest.split_at_mut(size);
        let (mut elapsed, mut moves, mut usable) = (0.0, 0, 0);
        loop {
            let left = hours - elapsed;
            speed
                .iter_mut()
                .enumerate()
                .for_each(|(variable, speed)| *speed = self.speed(variable, state, power));
            let failure = self.failure(state, speed);
            if failure.is_some() || left <= 0.0 {
                return Passage {
                    failure,
                    hours: elapsed,
                    moves,
                };
            }
            apply(&self.matrix, speed, curvature);
            curvature.iter_mut().for_each(|entry| *entry = entry.abs());
            let safe = |rung: &Rung| self.safe_time(rung, state, speed, curvature, hours, elapsed);
            // Every rung below a usable one is usable, and their number changes little from move to move.
            let is_usable = |rung: &&Rung| rung.hours <= left && rung.hours <= safe(rung);
            usable += self.rungs[usable..].iter().take_while(is_usable).count();
            usable -= self.rungs[..usable]
                .iter()
                .rev()
                .take_while(|rung| !is_usable(rung))
                .count();
            let step = match self.rungs[..usable].last() {
                Some(rung) => {
                    apply(&rung.integral, speed, change);
                    rung.hours
                }
                None => {
                    let step = safe(&self.rungs[0]).min(left).min(self.rungs[0].hours);
                    self.taylor(speed, step, change, spare);
                    step
                }
            };
            state
                .iter_mut()
                .zip(&*change)
                .for_each(|(value, change)| *value = (*value + change).clamp(-LARGEST, LARGEST));
            elapsed = if step < left { elapsed + step } else { hours };
            moves += 1;
        }
    }

    fn taylor(&self, speed: &[f64], hours: f64, change: &mut [f64], spare: &mut [f64]) {
        change.copy_from_slice(speed);
        for order in (2..=14).rev() {
            apply(&self.matrix, change, spare);
            let factor = hours / f64::from(order);
            change
                .iter_mut()
                .zip(speed.iter().zip(&*spare))
                .for_each(|(sum, (speed, term))| *sum = speed + factor * term);
        }
        change.iter_mut().for_each(|entry| *entry *= hours);
    }

    fn failure(&self, state: &[f64], speed: &[f64]) -> Option<Failure> {
        let still = self.storage.still();
        if self
            .limits
            .iter()
            .any(|&(index, low, _)| state[index] <= low && speed[index] <= -still)
        {
            return Some(Failure::Depleted);
        }
        self.limits
            .iter()
            .any(|&(index, _, high)| state[index] >= high)
            .then_some(Failure::Overcharged)
    }

    /// A time before which no limit is crossed, valid within `rung`. A floor carries the last step
    /// across the limit, and is too short to miss a return.
    fn safe_time(
        &self,
        rung: &Rung,
        state: &[f64],
        speed: &[f64],
        curvature: &[f64],
        stretch: f64,
        elapsed: f64,
    ) -> f64 {
        let scale = stretch.min(self.rungs[0].hours);
        let floor = 1e-12 * scale + 1e-15 * elapsed;
        let mut safe = f64::INFINITY;
        for &(index, low, high) in &self.limits {
            let bend = dot(
                &rung.growth[index * state.len()..][..state.len()],
                curvature,
            );
            let lasts = |margin: f64, away: f64| {
                let root = (away * away + 2.0 * bend * margin).sqrt();
                let time = if away < 0.0 {
                    2.0 * margin / (root - away)
                } else if bend > 0.0 {
                    (root + away) / bend
                } else {
                    f64::INFINITY
                };
                // A shorter step would not move the value at all.
                time.max(floor).max(if away < 0.0 {
                    4.0 * f64::EPSILON * state[index].abs() / root
                } else {
                    0.0
                })
            };
            let above = match state[index] - low {
                margin if margin > 0.0 => lasts(margin, speed[index]),
                // An empty store is safe for as long as it does not fall.
                _ => ((speed[index] + self.storage.still()) / bend).max(1e-3 * scale + floor),
            };
            safe = safe
                .min(above)
                .min(lasts(high - state[index], -speed[index]));
        }
        safe
    }
}
