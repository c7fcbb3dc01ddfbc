//! Exact Gaussian transitions of [`Flows`] over long times, made by doubling.
//!
//! With `E = exp(A h)`, the covariance of the noise obeys `Q(2 h) = Q(h) + E Q(h) E'`. All noise
//! here has the intensity 1.

use rand_xoshiro::SplitMix64;

use super::bridge::normal;
use super::flows::{Flows, MODES};
use crate::dynamics::matrix::{Matrix, dot};

/// Doubling this often spans any ratio of time scales that a model can have.
const MAX_LEAPS: usize = 100;
/// In hours. No wait is followed for so long.
const LONGEST_LEAP: f64 = 1e13;
/// No longer leap is of use once the flows can grow by this much within one.
const MAX_GROWTH: f64 = 1e40;
/// A variable has no noise of its own if earlier ones explain all but this share of its variance.
const LEAST_PIVOT_SHARE: f64 = 1e-12;

pub struct Leap {
    pub hours: f64,
    exponential: Matrix,
    /// The integral of `exp(A t)`, so that the mean gains `integral * x'`.
    pub integral: Matrix,
    /// The mean stays within `sag * |x'|` of the straight line between its ends.
    pub sag: Matrix,
    pub covariance: Matrix,
    /// The covariance's Cholesky factor.
    factor: Matrix,
}

pub fn leaps(flows: &Flows) -> Vec<Leap> {
    let mut leaps = vec![Leap::shortest(flows)];
    while leaps.len() < MAX_LEAPS
        && let Some(half) = leaps.last()
        && half.hours < LONGEST_LEAP
        && half.exponential.infinity_norm() < MAX_GROWTH
    {
        leaps.push(half.doubled());
    }
    leaps
}

impl Leap {
    fn shortest(flows: &Flows) -> Self {
        let size = flows.gains.len();
        let hours = flows.short_hours;
        let at_rest = vec![0.0; size];

        let effects: [Vec<f64>; MODES] = std::array::from_fn(|mode| {
            let mut modes = [0.0; MODES];
            modes[mode] = hours.sqrt();
            let mut change = at_rest.clone();
            flows.short_change(&at_rest, hours, modes, &mut change, &mut at_rest.clone());
            change
        });
        let covariance = Matrix::from_fn(size, |row, column| {
            effects
                .iter()
                .map(|effect| effect[row] * effect[column])
                .sum()
        });

        let bend = flows.growth.times(&flows.matrix.map(f64::abs));
        Self {
            hours,
            exponential: flows.matrix.exponential(hours),
            integral: flows.matrix.exponential_integral(hours),
            sag: bend.map(|entry| entry * hours * hours / 8.0),
            factor: cholesky(&covariance, size),
            covariance,
        }
    }

    fn doubled(&self) -> Self {
        let sum = |first: f64, second: f64| first + second;
        let Self {
            exponential,
            integral,
            sag,
            covariance,
            ..
        } = self;
        let later_integral = exponential.times(integral);
        let later_covariance = exponential
            .times(covariance)
            .times(&exponential.transposed());
        let covariance = covariance.combine(&later_covariance, sum);

        // Each half sags from its own line, and the middle from the line of the whole.
        let of_halves = sag.combine(&exponential.map(f64::abs).times(sag), f64::max);
        let of_middle = integral.combine(&later_integral, |first, last| (first - last).abs() / 2.0);

        Self {
            hours: 2.0 * self.hours,
            exponential: exponential.times(exponential),
            integral: integral.combine(&later_integral, sum),
            sag: of_halves.combine(&of_middle, sum),
            factor: cholesky(&covariance, covariance.row(0).len()),
            covariance,
        }
    }

    /// Writes a sample of what the noise adds.
    pub fn draw_noise(&self, generator: &mut SplitMix64, noise: &mut [f64], spare: &mut [f64]) {
        spare.fill_with(|| normal(generator));
        self.factor.apply(spare, noise);
    }

    /// What the noise adds in each of two such leaps, given what it adds in the `whole` that they
    /// make up. Two fresh samples are corrected by their regression on that sum.
    pub fn halves(&self, whole: &Self, noise: &[f64], generator: &mut SplitMix64) -> [Vec<f64>; 2] {
        let size = noise.len();
        let [mut first, mut second, mut spare] = [(); 3].map(|()| vec![0.0; size]);
        self.draw_noise(generator, &mut first, &mut spare);
        self.draw_noise(generator, &mut second, &mut spare);

        let carried = |first: &[f64], row| dot(self.exponential.row(row), first);
        let excess = (0..size).map(|row| noise[row] - carried(&first, row) - second[row]);
        let weights = whole.solve(excess.collect());
        let weights = self.exponential.transposed().applied(&weights);

        for (row, first) in first.iter_mut().enumerate() {
            *first += dot(self.covariance.row(row), &weights);
        }
        let second = (0..size)
            .map(|row| noise[row] - carried(&first, row))
            .collect();
        [first, second]
    }

    /// A vector whose product with the covariance is `values`.
    fn solve(&self, mut values: Vec<f64>) -> Vec<f64> {
        let size = values.len();
        let over_pivot = |value: f64, row: usize| match self.factor.row(row)[row] {
            0.0 => 0.0,
            pivot => value / pivot,
        };

        for row in 0..size {
            let known = dot(&self.factor.row(row)[..row], &values);
            values[row] = over_pivot(values[row] - known, row);
        }
        for row in (0..size).rev() {
            let later = (row + 1..size).map(|other| self.factor.row(other)[row] * values[other]);
            values[row] = over_pivot(values[row] - later.sum::<f64>(), row);
        }
        values
    }
}

/// The lower triangular factor of a covariance, which may be singular.
fn cholesky(covariance: &Matrix, size: usize) -> Matrix {
    let mut rows = vec![vec![0.0; size]; size];
    for column in 0..size {
        let variance = covariance.row(column)[column];
        let unexplained = variance - dot(&rows[column], &rows[column]);
        if unexplained <= LEAST_PIVOT_SHARE * variance {
            continue;
        }

        let pivot = unexplained.sqrt();
        for row in column + 1..size {
            let explained = dot(&rows[row], &rows[column]);
            rows[row][column] = (covariance.row(row)[column] - explained) / pivot;
        }
        rows[column][column] = pivot;
    }
    Matrix::from_fn(size, |row, column| rows[row][column])
}
