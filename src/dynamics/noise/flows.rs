//! The equations `dx = (A x + b + g p) dt + g dW` of a KiBaM or a custom storage, under a power `p`
//! after losses and a noise `dW`.
//!
//! Over a short time `h`, the noise adds the integral of `exp(A (h - t)) g dW`. Expanding `dW` in
//! Legendre polynomials makes that a sum of power series in `A h`, each times an independent normal
//! sample. Three of them leave out under 1e-8 of the variance.

use std::cell::OnceCell;

use super::leaps::{Leap, leaps};
use crate::dynamics::matrix::{Matrix, dot};
use crate::dynamics::{Battery, Wells};
use crate::model::{Losses, Storage};

/// A time is short if its product with the norm of `A` is at most this.
const SHORT_NORM: f64 = 0.25;
/// Stands in for the norm of flows that do not depend on the state.
const LEAST_NORM: f64 = 1e-30;
/// The terms of a series, which leave an error of 1e-11 over a short time.
const TERMS: usize = 8;
/// How many Legendre polynomials the noise of a short time has.
pub const MODES: usize = 3;

/// For a KiBaM, the variables are the available well's height and the gap of [`Wells`].
pub struct Flows {
    pub(super) matrix: Matrix,
    /// `g`, how much each variable gains by an energy.
    pub(super) gains: Vec<f64>,
    /// `b`, with any leak.
    constants: Vec<f64>,
    losses: Losses,
    /// The bounded variables, with their lifted limits. The first is the one that results show.
    pub(super) limits: Vec<(usize, [f64; 2])>,
    pub(super) tie: f64,
    /// A slower change is rounding noise.
    pub(super) still: f64,
    /// The longest time that is short.
    pub(super) short_hours: f64,
    /// Bounds every entry of `|exp(A t)|` over a short time.
    pub(super) growth: Matrix,
    /// `A g`, how fast the effect of an energy changes at first.
    pub(super) turns: Vec<f64>,
    /// Bounds on that over a short time.
    pub(super) greatest_turns: Vec<f64>,
    /// For each power of `A h`, the weight of the speed and that of each mode.
    weights: [(f64, [f64; MODES]); TERMS],
    leaps: OnceCell<Vec<Leap>>,
}

impl Flows {
    /// The storage is no linear battery.
    pub fn new(storage: &Storage) -> Self {
        let Some(
            battery @ Battery {
                wells: Some(Wells { c, k_prime, .. }),
                ..
            },
        ) = Battery::new(storage)
        else {
            return Self::of_custom(storage);
        };

        let rows = [[0.0, -(1.0 - c) * k_prime], [0.0, -k_prime]];
        Self::of(
            storage,
            Matrix::from_fn(2, |row, column| rows[row][column]),
            vec![1.0 / c; 2],
            vec![-battery.leak / c; 2],
            vec![(0, [battery.low, battery.high])],
        )
    }

    fn of_custom(storage: &Storage) -> Self {
        let variables = &storage.variables;
        let limits = variables
            .iter()
            .enumerate()
            .filter_map(|(index, variable)| {
                Some((index, variable.bounds?.map(|bound| bound + storage.tie())))
            });
        Self::of(
            storage,
            Matrix::from_fn(variables.len(), |row, column| {
                variables[row].flow.coefficients[column]
            }),
            variables
                .iter()
                .map(|variable| variable.flow.power)
                .collect(),
            variables
                .iter()
                .map(|variable| variable.flow.constant)
                .collect(),
            limits.collect(),
        )
    }

    fn of(
        storage: &Storage,
        matrix: Matrix,
        gains: Vec<f64>,
        constants: Vec<f64>,
        limits: Vec<(usize, [f64; 2])>,
    ) -> Self {
        let short_hours = SHORT_NORM / matrix.infinity_norm().max(LEAST_NORM);
        let growth = matrix.map(f64::abs).exponential(short_hours);
        let turns = matrix.applied(&gains);
        let sizes: Vec<f64> = turns.iter().map(|turn| turn.abs()).collect();

        Self {
            greatest_turns: growth.applied(&sizes),
            matrix,
            gains,
            constants,
            losses: Losses::new(storage.charge_efficiency, storage.discharge_efficiency),
            limits,
            tie: storage.tie(),
            still: storage.still(),
            short_hours,
            growth,
            turns,
            weights: std::array::from_fn(weights),
            leaps: OnceCell::new(),
        }
    }

    /// The variable that results show.
    pub(super) fn shown(&self) -> usize {
        self.limits[0].0
    }

    /// Each twice as long as the one before, from the longest short time on.
    pub(super) fn leaps(&self) -> &[Leap] {
        self.leaps.get_or_init(|| leaps(self))
    }

    /// Writes the variables' derivatives under the devices' net `power`, without noise.
    pub(super) fn speed(&self, state: &[f64], power: f64, speed: &mut [f64]) {
        let power = self.losses.apply(power);
        for (row, speed) in speed.iter_mut().enumerate() {
            let own = dot(self.matrix.row(row), state);
            *speed = own + self.gains[row] * power + self.constants[row];
        }
    }

    /// Writes the change over a short time, by Horner's rule. Each of the `modes` is normal, with
    /// the variance that the noise has over that time.
    pub(super) fn short_change(
        &self,
        speed: &[f64],
        hours: f64,
        modes: [f64; MODES],
        change: &mut [f64],
        spare: &mut [f64],
    ) {
        spare.fill(0.0);
        for (order, (of_speed, of_modes)) in self.weights.iter().enumerate().rev() {
            let of_gain = dot(of_modes, &modes);
            for (row, change) in change.iter_mut().enumerate() {
                *change = hours * (spare[row] + of_speed * speed[row]) + of_gain * self.gains[row];
            }
            if order > 0 {
                self.matrix.apply(change, spare);
            }
        }
    }
}

/// The integrals from 0 to 1 of `u^order / order!`, alone and times each orthonormal Legendre
/// polynomial.
fn weights(order: usize) -> (f64, [f64; MODES]) {
    let factorial = |count: usize| (1..=count).product::<usize>() as f64;
    let of_mode = |mode: usize| match order.checked_sub(mode) {
        Some(excess) => {
            let norm = (2.0 * mode as f64 + 1.0).sqrt();
            norm * factorial(order) / (factorial(excess) * factorial(order + mode + 1))
        }
        None => 0.0,
    };
    (of_mode(0), std::array::from_fn(of_mode))
}
