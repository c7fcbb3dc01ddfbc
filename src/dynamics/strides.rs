//! Long moves of a custom storage, prepared from the matrix `A` of its flows.

use super::matrix::Matrix;

/// Stands in for the norm of flows that do not depend on the state.
const LEAST_NORM: f64 = 1e-30;
/// Doubling this often spans any ratio of time scales that a model can have.
const MAX_STRIDES: usize = 100;
/// No longer stride is of use once the flows can grow by this much within one.
const MAX_GROWTH: f64 = 1e40;

/// A move of a fixed length, prepared in advance.
pub struct Stride {
    pub hours: f64,
    /// The integral of `exp(A t)`, so that the move adds `integral * x'`.
    pub integral: Matrix,
    /// Bounds every entry of `|exp(A t)|` throughout the move.
    pub growth: Matrix,
}

/// In hours.
pub fn shortest_stride(matrix: &Matrix) -> f64 {
    0.5 / matrix.infinity_norm().max(LEAST_NORM)
}

/// Scaling and squaring: the first stride is short enough for a series, and each next is two of
/// the one before.
pub fn strides(matrix: &Matrix) -> Vec<Stride> {
    let hours = shortest_stride(matrix);
    let mut exponential = matrix.exponential(hours);
    let mut strides = vec![Stride {
        hours,
        integral: matrix.exponential_integral(hours),
        growth: matrix.map(f64::abs).exponential(hours),
    }];

    while strides.len() < MAX_STRIDES
        && let Some(half) = strides.last()
        && half
            .growth
            .entries()
            .iter()
            .all(|entry| *entry < MAX_GROWTH)
    {
        let second_integral = exponential.times(&half.integral);
        let second_growth = exponential.map(f64::abs).times(&half.growth);
        strides.push(Stride {
            hours: 2.0 * half.hours,
            integral: half
                .integral
                .combine(&second_integral, |first, second| first + second),
            growth: half.growth.combine(&second_growth, f64::max),
        });
        exponential = exponential.times(&exponential);
    }
    strides
}
