//! Distributions rounded down onto a lattice, and their sums by the fast Fourier transform.
//!
//! Every lattice carries a bound on its error in total mass: what was cut from its tails, the error
//! of the laws, and round-off. The errors of two lattices add up in their sum.

use std::cell::RefCell;

use realfft::RealFftPlanner;

use crate::model::Distribution;

/// Two transforms of twice this length, and their spectra, stay well under 1 GB.
pub const MAX_CELLS: usize = 1 << 22;

/// `factor` times a sample.
#[derive(Clone, Copy, PartialEq)]
pub struct Scaled<'a> {
    pub factor: f64,
    pub law: &'a Distribution,
}

/// `masses[i]` is the probability of `[origin + i * width, origin + (i + 1) * width)`, or for a sum,
/// that its terms' lower ends add up to `origin + i * width`.
#[derive(Clone)]
pub struct Lattice {
    pub origin: f64,
    pub masses: Vec<f64>,
    pub error: f64,
}

thread_local! {
    static PLANNER: RefCell<RealFftPlanner<f64>> = RefCell::new(RealFftPlanner::new());
}

/// Plans hold tables as long as their transforms, so those of a finished round are let go.
pub fn forget_plans() {
    PLANNER.replace(RealFftPlanner::new());
}

impl Scaled<'_> {
    /// The range that leaves out at most `cut` on either side.
    pub fn range(&self, cut: f64) -> (f64, f64) {
        let (low, high) = self.law.central_range(cut);
        if self.factor == 0.0 {
            (0.0, 0.0)
        } else if self.factor > 0.0 {
            (low * self.factor, high * self.factor)
        } else {
            (high * self.factor, low * self.factor)
        }
    }

    /// The probability of lying past the last cell of one of its lattices.
    pub fn share_beyond(&self, lattice: &Lattice, width: f64) -> f64 {
        let cells = lattice.masses.len() as f64;
        match self.law {
            Distribution::Empirical(values) => {
                values
                    .iter()
                    .filter(|value| (*value * self.factor - lattice.origin) / width >= cells)
                    .count() as f64
                    / values.len() as f64
            }
            law if self.factor > 0.0 => law.tail((lattice.origin + cells * width) / self.factor),
            law => law.cdf((lattice.origin + cells * width) / self.factor),
        }
    }

    /// The lattice over `from..to`. What lies outside is left out, for the caller to account for.
    pub fn lattice(&self, from: f64, to: f64, width: f64) -> Lattice {
        let cells = ((to - from) / width) as usize + 1;
        let mut masses = vec![0.0; cells];
        if let Distribution::Empirical(values) = self.law {
            for cell in values
                .iter()
                .map(|value| (value * self.factor - from) / width)
                .filter(|cell| (0.0..cells as f64).contains(cell))
            {
                masses[cell as usize] += 1.0 / values.len() as f64;
            }
        } else {
            let tail = |cell: usize| self.law.tail((from + cell as f64 * width) / self.factor);
            let mut before = tail(0);
            for (cell, mass) in masses.iter_mut().enumerate() {
                let after = tail(cell + 1);
                *mass = (std::mem::replace(&mut before, after) - after).abs();
            }
        }
        // Each mass is a difference of two tails, whose errors are in proportion to their size.
        let weight = masses
            .iter()
            .rfold((0.0, 0.0), |(tail, sum), mass| {
                (tail + mass, sum + tail + mass)
            })
            .1;
        let error = 2.0
            * self.law.tail_error()
            * if self.factor > 0.0 {
                weight + 1.0
            } else {
                cells as f64
            };
        Lattice {
            origin: from,
            masses,
            error,
        }
    }
}

impl Lattice {
    pub fn certain(value: f64) -> Self {
        Self {
            origin: value,
            masses: vec![1.0],
            error: 0.0,
        }
    }

    /// How many cells start at or below `value`.
    pub fn cells_up_to(&self, value: f64, width: f64) -> usize {
        (((value - self.origin) / width).floor() + 1.0).clamp(0.0, self.masses.len() as f64)
            as usize
    }

    /// The mass of the first `cells`, summed in blocks to keep the round-off under 1e-12.
    pub fn mass(&self, cells: usize) -> f64 {
        self.masses[..cells]
            .chunks(2048)
            .map(|block| block.iter().sum::<f64>())
            .sum()
    }

    pub fn drop_first(&mut self, cells: usize, width: f64) {
        self.masses.drain(..cells);
        self.origin += cells as f64 * width;
    }

    /// Moves up to `cut` of mass from each end into the error.
    pub fn trim(&mut self, cut: f64, width: f64) {
        let negligible = |masses: &mut dyn Iterator<Item = &f64>| {
            let sums = masses.scan(0.0, |sum, mass| {
                Some(*sum + mass).inspect(|next| *sum = *next)
            });
            sums.take_while(|sum| *sum <= cut)
                .fold((0, 0.0), |(count, _), sum| (count + 1, sum))
        };
        let (last, high) = negligible(&mut self.masses.iter().rev());
        self.masses.truncate(self.masses.len() - last);
        let (first, low) = negligible(&mut self.masses.iter());
        self.drop_first(first, width);
        self.error += low + high;
    }

    /// The sum of two independent variables on lattices of one width.
    pub fn plus(&self, other: &Self) -> Self {
        let (short, long) = if self.masses.len() < other.masses.len() {
            (&self.masses, &other.masses)
        } else {
            (&other.masses, &self.masses)
        };
        let (masses, round_off) = if short.is_empty() {
            (Vec::new(), 0.0)
        } else if short.len() <= 32 {
            let mut masses = vec![0.0; short.len() + long.len() - 1];
            for (shift, factor) in short.iter().enumerate() {
                masses[shift..]
                    .iter_mut()
                    .zip(long)
                    .for_each(|(sum, mass)| *sum += factor * mass);
            }
            (masses, 64.0 * f64::EPSILON)
        } else {
            convolve(short, long)
        };
        Self {
            origin: self.origin + other.origin,
            masses,
            error: self.error + other.error + self.error * other.error + round_off,
        }
    }
}

/// The convolution, and a bound on the sum of its errors.
///
/// A transform of length `n` errs by at most `8 eps log2(n)` of its 2-norm (Higham, "Accuracy and
/// Stability of Numerical Algorithms", 24.1). Spectra of masses are at most 1, so three transforms and
/// a product err by less than `20 eps log2(n)` of the inputs' 2-norms; `sqrt(n)` turns that into a sum.
fn convolve(short: &[f64], long: &[f64]) -> (Vec<f64>, f64) {
    let length = short.len() + long.len() - 1;
    let size = [2, 3]
        .map(|factor| factor * length.div_ceil(factor).next_power_of_two())
        .into_iter()
        .min()
        .unwrap_or(length);
    let (forward, inverse) = PLANNER.with_borrow_mut(|planner| {
        (
            planner.plan_fft_forward(size),
            planner.plan_fft_inverse(size),
        )
    });
    let mut buffer = vec![0.0; size];
    let [mut spectrum, other] = [short, long].map(|masses| {
        buffer[..masses.len()].copy_from_slice(masses);
        buffer[masses.len()..].fill(0.0);
        let mut spectrum = forward.make_output_vec();
        forward
            .process(&mut buffer, &mut spectrum)
            .expect("the lengths are the plan's");
        spectrum
    });
    spectrum
        .iter_mut()
        .zip(other)
        .for_each(|(one, other)| *one *= other / size as f64);
    inverse
        .process(&mut spectrum, &mut buffer)
        .expect("a product of real signals' spectra is one too");
    buffer.truncate(length);
    buffer.iter_mut().for_each(|mass| *mass = mass.max(0.0));
    let norms: f64 = [short, long]
        .map(|masses| masses.iter().map(|mass| mass * mass).sum::<f64>().sqrt())
        .iter()
        .sum();
    (
        buffer,
        20.0 * f64::EPSILON * (size as f64).log2() * (size as f64).sqrt() * norms,
    )
}
