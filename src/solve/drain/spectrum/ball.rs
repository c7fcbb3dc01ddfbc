//! Complex numbers with a bound on their error (ball arithmetic), and the transforms of parts.

use std::ops::{Add, Mul};

use crate::solve::drain::mission::Algebra;

/// The round-off of one operation, as a share of its result.
const ROUND_OFF: f64 = 4.0 * f64::EPSILON;

/// A number that is at most `radius` from `real + i imaginary`.
#[derive(Clone, Copy)]
pub struct Ball {
    pub real: f64,
    pub imaginary: f64,
    pub radius: f64,
}

/// The transforms of a part with the time `T` and the energy `E`, at the frequencies `s` and `z`.
/// With real numbers, they are bounds on the absolute values.
#[derive(Clone, Copy)]
pub struct Transform<N> {
    /// The mean of `exp(i s T + i z E)` at its end.
    pub end: N,
    /// The mean of the integral of the same over its time.
    pub path: N,
}

/// Builds the transforms of parts from those of the draws.
pub struct Transforms<'a, N> {
    pub draws: &'a [Transform<N>],
    /// Without this, `path` is left meaningless.
    pub with_path: bool,
}

impl Ball {
    /// `exp(i angle)`, for an angle that has been rounded.
    pub fn turn(angle: f64) -> Self {
        let (imaginary, real) = angle.sin_cos();
        Self {
            real,
            imaginary,
            radius: ROUND_OFF * (1.0 + angle.abs()),
        }
    }

    /// The absolute value of its centre.
    pub fn size(self) -> f64 {
        (self.real * self.real + self.imaginary * self.imaginary).sqrt()
    }

    pub fn widened(self, error: f64) -> Self {
        Self {
            radius: self.radius + error,
            ..self
        }
    }

    pub fn conjugate(self) -> Self {
        Self {
            imaginary: -self.imaginary,
            ..self
        }
    }

    /// Divides by `i divisor`.
    pub fn over_imaginary(self, divisor: f64) -> Self {
        Self {
            real: self.imaginary / divisor,
            imaginary: -self.real / divisor,
            radius: self.radius / divisor.abs(),
        }
    }
}

impl From<f64> for Ball {
    fn from(real: f64) -> Self {
        Self {
            real,
            imaginary: 0.0,
            radius: 0.0,
        }
    }
}

impl Add for Ball {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        let real = self.real + other.real;
        let imaginary = self.imaginary + other.imaginary;
        let round_off = f64::EPSILON * (real.abs() + imaginary.abs());
        Self {
            real,
            imaginary,
            radius: self.radius + other.radius + round_off,
        }
    }
}

impl Mul for Ball {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        let size = self.size();
        let other_size = other.size();
        let of_other = other.radius + ROUND_OFF * other_size;
        Self {
            real: self.real * other.real - self.imaginary * other.imaginary,
            imaginary: self.real * other.imaginary + self.imaginary * other.real,
            radius: size * of_other + self.radius * (other_size + other.radius),
        }
    }
}

impl<N> Algebra for Transforms<'_, N>
where
    N: Copy + From<f64> + Add<Output = N> + Mul<Output = N>,
{
    type Value = Transform<N>;

    fn nothing(&self) -> Transform<N> {
        Transform {
            end: 1.0.into(),
            path: 0.0.into(),
        }
    }

    fn draw(&self, index: usize) -> Option<Transform<N>> {
        Some(self.draws[index])
    }

    fn then(&self, first: &Transform<N>, second: &Transform<N>) -> Option<Transform<N>> {
        let mut both = *first;
        if self.with_path {
            both.path = first.path + first.end * second.path;
        }
        both.end = first.end * second.end;
        Some(both)
    }

    fn or(
        &self,
        so_far: Option<Transform<N>>,
        chance: f64,
        branch: &Transform<N>,
    ) -> Option<Transform<N>> {
        let mut all = so_far.unwrap_or(Transform {
            end: 0.0.into(),
            path: 0.0.into(),
        });
        all.end = all.end + branch.end * chance.into();
        all.path = all.path + branch.path * chance.into();
        Some(all)
    }
}
