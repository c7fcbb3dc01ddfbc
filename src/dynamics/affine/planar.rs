//! The closed form of flows `x' = A x + b` with one or two variables.
//!
//! A move adds `F x'` to the state, where `F` is the integral of `exp(A t)`. By the Cayley-Hamilton
//! theorem `F = alpha I + beta A`, so two numbers describe it. They come from a Taylor series by
//! scaling and squaring. That takes no eigenvectors, and so is just as accurate for repeated or
//! complex eigenvalues. The eigenvalues only say when a variable turns.

use std::f64::consts::TAU;
use std::ops::Add;

use crate::dynamics::wells::Number;
use crate::model::Flow;

/// These reach the last bits where the time is at most half the fastest time constant.
const SERIES_TERMS: usize = 14;
/// A move spans at most this many time constants, each of which may add a rounding error.
const MAX_TIME_CONSTANTS: f64 = 1e5;
/// An unstable flow grows by at most `exp` of this within a move.
const MAX_GROWTH_EXPONENT: f64 = 8.0;
/// Rates and hours beyond this could overflow the series.
const LARGEST_SCALE: f64 = 1e15;

/// One variable is taken as the first of two, of which the second stays 0.
#[derive(Clone)]
pub struct Planar {
    /// `A`, row by row.
    matrix: [[f64; 2]; 2],
    /// What each derivative gains from a watt after losses.
    gains: [f64; 2],
    constants: [f64; 2],
    trace: f64,
    determinant: f64,
    /// The greatest magnitude of an eigenvalue.
    radius: f64,
    /// `A^i / (i + 1)!`, as multiples of `I` and `A`.
    series: [[f64; 2]; SERIES_TERMS],
    pub spectrum: Spectrum,
    /// The longest move that is accurate. Within it, no turn after the second sets a new extreme.
    pub longest: f64,
    /// For the bound on how far a variable strays: see [`Self::strays`].
    pub memory: f64,
    growth: f64,
}

/// The eigenvalues of `A`.
#[derive(Clone, Copy)]
pub enum Spectrum {
    /// That of one variable, which never turns.
    Single { rate: f64 },
    /// `least` and `least + spread`. A variable turns at most once.
    Real { least: f64, spread: f64 },
    /// `rate ± i frequency`. A variable turns twice in each period.
    Complex { rate: f64, frequency: f64 },
}

impl Spectrum {
    fn of_pair([[a, b], [c, d]]: [[f64; 2]; 2]) -> Self {
        let mean = (a + d) / 2.0;
        let discriminant = (a - d) * (a - d) / 4.0 + b * c;
        let root = discriminant.abs().sqrt();
        if discriminant >= 0.0 {
            Self::Real {
                least: mean - root,
                spread: 2.0 * root,
            }
        } else {
            Self::Complex {
                rate: mean,
                frequency: root,
            }
        }
    }

    /// The least and the greatest real part, and the greatest imaginary one.
    fn parts(self) -> [f64; 3] {
        match self {
            Self::Single { rate } => [rate, rate, 0.0],
            Self::Real { least, spread } => [least, least + spread, 0.0],
            Self::Complex { rate, frequency } => [rate, rate, frequency],
        }
    }
}

impl Planar {
    /// `None` for more than two variables, or for absurdly fast flows.
    pub fn new(flows: &[Flow]) -> Option<Self> {
        if flows.len() > 2 {
            return None;
        }
        let mut matrix = [[0.0; 2]; 2];
        let mut gains = [0.0; 2];
        let mut constants = [0.0; 2];
        for (variable, flow) in flows.iter().enumerate() {
            matrix[variable][..flows.len()].copy_from_slice(&flow.coefficients);
            gains[variable] = flow.power;
            constants[variable] = flow.constant;
        }

        // Unlike a norm, this size does not depend on the variables' units.
        let [[a, b], [c, d]] = matrix;
        let size = a.abs().max(d.abs()).max((b * c).abs().sqrt());
        if size > LARGEST_SCALE {
            return None;
        }

        let spectrum = match flows {
            [_] => Spectrum::Single { rate: a },
            _ => Spectrum::of_pair(matrix),
        };
        let [least, greatest, frequency] = spectrum.parts();
        let radius = least.abs().max(greatest.abs()).hypot(frequency);
        let longest = longest_move(spectrum, size, radius);
        let memory = match spectrum {
            Spectrum::Real { .. } if least < 0.0 => -1.0 / least,
            Spectrum::Complex { .. } if least <= 0.0 => 2.0 / radius,
            _ => f64::INFINITY,
        };

        let trace = a + d;
        let determinant = a * d - b * c;
        Some(Self {
            matrix,
            gains,
            constants,
            trace,
            determinant,
            radius,
            series: series(trace, determinant),
            spectrum,
            longest,
            memory,
            growth: (least.max(0.0) * longest).exp(),
        })
    }

    /// The most that a watt adds to a derivative.
    pub fn greatest_gain(&self) -> f64 {
        self.gains[0].abs().max(self.gains[1].abs())
    }

    /// `A` times a vector. Of the speeds, that is the accelerations.
    #[inline(always)]
    pub fn apply<T: Number>(&self, [first, second]: [T; 2]) -> [T; 2] {
        let [[a, b], [c, d]] = self.matrix;
        [first * a + second * b, first * c + second * d]
    }

    /// The derivatives under a power after losses.
    #[inline(always)]
    pub fn speeds<T: Number + Add<f64, Output = T>>(&self, state: [T; 2], power: T) -> [T; 2] {
        let [first, second] = self.apply(state);
        [
            first + power * self.gains[0] + self.constants[0],
            second + power * self.gains[1] + self.constants[1],
        ]
    }

    /// `[alpha, beta]` for a move of at most [`Self::longest`].
    #[inline]
    pub fn integral(&self, hours: f64) -> [f64; 2] {
        if let Spectrum::Single { rate } = self.spectrum {
            let exponent = rate * hours;
            let is_slight = exponent.abs() < f64::EPSILON;
            let alpha = if is_slight {
                hours
            } else {
                exponent.exp_m1() / rate
            };
            return [alpha, 0.0];
        }

        let (halvings, share) = self.halvings(hours);
        let short = self.short_integral(hours * share);
        (0..halvings).fold(short, |half, _| self.doubled(half))
    }

    /// How often a move must be halved for [`Self::short_integral`], and the share that this leaves.
    #[inline(always)]
    pub fn halvings(&self, hours: f64) -> (u32, f64) {
        let halvings = u32::BITS - ((2.0 * self.radius * hours) as u32).leading_zeros();
        (halvings, 1.0 / (1_u64 << halvings) as f64)
    }

    /// The Taylor series, by Horner's rule.
    #[inline(always)]
    pub fn short_integral<T: Number + Add<f64, Output = T>>(&self, hours: T) -> [T; 2] {
        let [earlier @ .., last] = &self.series;
        let mut sums = [hours * last[0], hours * last[1]];
        for term in earlier.iter().rev() {
            sums = [(sums[0] + term[0]) * hours, (sums[1] + term[1]) * hours];
        }
        sums
    }

    /// The integral over twice the time, which is `F (2 I + A F)`.
    #[inline(always)]
    pub fn doubled<T: Number + Add<f64, Output = T>>(&self, integral: [T; 2]) -> [T; 2] {
        let [alpha, beta] = integral;
        let [own, coupled] = self.derivative(integral);
        let factor = own + 2.0;
        [
            alpha * factor + own * coupled,
            beta * factor + coupled * coupled,
        ]
    }

    /// `A F` as multiples of `I` and `A`. It is to the speeds what `F` is to the state.
    #[inline(always)]
    pub fn derivative<T: Number>(&self, [alpha, beta]: [T; 2]) -> [T; 2] {
        [beta * -self.determinant, alpha + beta * self.trace]
    }

    /// Two distances that bound how far a variable strays within a move, where `hours` is the lesser
    /// of its length and [`Self::memory`].
    ///
    /// With real eigenvalues, a variable that turns gets no further than its speed would carry it
    /// if that faded at the least eigenvalue. This is the first distance, and the second is 0. With
    /// complex ones they bound the cosine's and the sine's part, and may go either way.
    #[inline(always)]
    pub fn strays<T: Number>(&self, speed: T, acceleration: T, hours: T) -> [T; 2] {
        let reach = hours * self.growth;
        let bend = match self.spectrum {
            Spectrum::Complex { rate, .. } => (acceleration - speed * rate) * hours * 0.5,
            Spectrum::Single { .. } | Spectrum::Real { .. } => hours * 0.0,
        };
        [speed * reach, bend * reach]
    }
}

fn series(trace: f64, determinant: f64) -> [[f64; 2]; SERIES_TERMS] {
    let mut terms = [[1.0, 0.0]; SERIES_TERMS];
    for order in 1..SERIES_TERMS {
        let [own, coupled] = terms[order - 1];
        let divisor = (order + 1) as f64;
        terms[order] = [
            -determinant * coupled / divisor,
            (own + trace * coupled) / divisor,
        ];
    }
    terms
}

/// Rounding moves the determinant by a share of `size` squared. That matters most where the
/// eigenvalues are far smaller than the entries, so an ill-conditioned matrix has only short moves.
fn longest_move(spectrum: Spectrum, size: f64, radius: f64) -> f64 {
    let accurate = match spectrum {
        Spectrum::Single { .. } => f64::INFINITY,
        Spectrum::Real { .. } | Spectrum::Complex { .. } => {
            let size = size.max(1.0 / LARGEST_SCALE);
            (MAX_TIME_CONSTANTS.sqrt() / size).max(MAX_TIME_CONSTANTS * radius / (size * size))
        }
    };

    let [_, greatest, frequency] = spectrum.parts();
    let stable = if greatest > 0.0 {
        (MAX_GROWTH_EXPONENT / greatest).min(TAU / frequency)
    } else {
        f64::INFINITY
    };
    accurate.min(stable).min(LARGEST_SCALE)
}
