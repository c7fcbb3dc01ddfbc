//! Distributions rounded down onto a lattice of equal cells, and their sums.
//!
//! Every lattice carries a bound on its error in total mass: what was cut from its tails, the error
//! of the distribution functions, and round-off. The errors of two lattices add up in their sum.

mod convolve;

pub use self::convolve::{convolve, forget_plans};

use super::budget::Budget;
use super::scaled::Scaled;
use crate::model::Distribution;

/// Two transforms of twice this length, and their spectra, stay well under 1 GB.
pub const MAX_CELLS: usize = 1 << 22;

/// Summing in blocks of the square root of [`MAX_CELLS`] keeps the round-off under 1e-12.
const SUMMATION_BLOCK: usize = 2048;
/// A small fraction of a second, even for the gamma distribution, whose tail is the slowest.
const CELLS_BETWEEN_CANCEL_CHECKS: usize = 1 << 14;

/// `masses[i]` is the probability of `[origin + i * width, origin + (i + 1) * width)`. For a sum,
/// it is the probability that the terms, each rounded down, add up to `origin + i * width`.
#[derive(Clone)]
pub struct Lattice {
    pub origin: f64,
    pub width: f64,
    pub masses: Vec<f64>,
    pub error: f64,
}

impl Lattice {
    /// All mass at one value.
    pub fn certain(value: f64, width: f64) -> Self {
        Self {
            origin: value,
            width,
            masses: vec![1.0],
            error: 0.0,
        }
    }

    /// The distribution of `variable` over `from..=to`. The caller accounts for what lies outside.
    /// `None` if the job is cancelled.
    pub fn discretise(
        variable: Scaled,
        (from, to): (f64, f64),
        width: f64,
        budget: &Budget,
    ) -> Option<Self> {
        let cells = ((to - from) / width) as usize + 1;
        let mut lattice = Self {
            origin: from,
            width,
            masses: vec![0.0; cells],
            error: 0.0,
        };

        match variable.distribution {
            Distribution::Empirical(values) => lattice.fill_from_values(variable.factor, values),
            _ => lattice.fill_from_tail(variable, budget)?,
        }

        // A mass is a difference of two tails, each with an error in proportion to its size. For a
        // negative factor the tails grow along the lattice, and each is counted as 1.
        let sum_of_tails = if variable.factor > 0.0 {
            lattice.sum_of_tails() + 1.0
        } else {
            cells as f64
        };
        lattice.error = 2.0 * variable.distribution.tail_error() * sum_of_tails;
        Some(lattice)
    }

    fn fill_from_values(&mut self, factor: f64, values: &[f64]) {
        for value in values {
            let position = self.position(value * factor);
            if (0.0..self.masses.len() as f64).contains(&position) {
                self.masses[position as usize] += 1.0 / values.len() as f64;
            }
        }
    }

    fn fill_from_tail(&mut self, variable: Scaled, budget: &Budget) -> Option<()> {
        let tail = |value: f64| variable.distribution.tail(value / variable.factor);

        let mut tail_at_start = tail(self.start_of(0));
        for cell in 0..self.masses.len() {
            if cell.is_multiple_of(CELLS_BETWEEN_CANCEL_CHECKS) {
                budget.check_cancelled().ok()?;
            }
            let tail_at_end = tail(self.start_of(cell + 1));
            self.masses[cell] = (tail_at_start - tail_at_end).abs();
            tail_at_start = tail_at_end;
        }
        Some(())
    }

    /// The sum, over all cells, of the mass from that cell on.
    fn sum_of_tails(&self) -> f64 {
        let mut tail = 0.0;
        let mut sum = 0.0;
        for mass in self.masses.iter().rev() {
            sum = sum + tail + mass;
            tail += mass;
        }
        sum
    }

    /// The probability that `variable` lies past the last cell.
    pub fn mass_beyond(&self, variable: Scaled) -> f64 {
        let cells = self.masses.len();
        let end = self.start_of(cells) / variable.factor;

        match variable.distribution {
            Distribution::Empirical(values) => {
                let beyond = values
                    .iter()
                    .filter(|value| self.position(*value * variable.factor) >= cells as f64);
                beyond.count() as f64 / values.len() as f64
            }
            distribution if variable.factor > 0.0 => distribution.tail(end),
            distribution => distribution.cdf(end),
        }
    }

    pub fn start_of(&self, cell: usize) -> f64 {
        self.origin + cell as f64 * self.width
    }

    /// How far `value` is from the origin, in cells.
    fn position(&self, value: f64) -> f64 {
        (value - self.origin) / self.width
    }

    /// How many cells start at or below `value`.
    pub fn cells_up_to(&self, value: f64) -> usize {
        (self.position(value).floor() + 1.0).clamp(0.0, self.masses.len() as f64) as usize
    }

    /// The mass of the cells that start at or below `value`.
    pub fn mass_up_to(&self, value: f64) -> f64 {
        blocked_sum(&self.masses[..self.cells_up_to(value)])
    }

    /// The mass below `value`, if that of each cell is spread evenly over it.
    pub fn spread_mass_below(&self, value: f64) -> f64 {
        let position = self.position(value).clamp(0.0, self.masses.len() as f64);
        let whole = position as usize;
        let last = self.masses.get(whole).copied().unwrap_or(0.0);
        blocked_sum(&self.masses[..whole]) + last * position.fract()
    }

    pub fn total_mass(&self) -> f64 {
        blocked_sum(&self.masses)
    }

    /// Removes the cells that start at or below `value`.
    pub fn remove_up_to(&mut self, value: f64) {
        self.remove_first(self.cells_up_to(value));
    }

    /// Removes the cells that start above `value`.
    pub fn remove_above(&mut self, value: f64) {
        self.masses.truncate(self.cells_up_to(value));
    }

    fn remove_first(&mut self, cells: usize) {
        self.masses.drain(..cells);
        self.origin = self.start_of(cells);
    }

    /// Moves a mass of up to `tail_cut` from each end into the error.
    pub fn trim(&mut self, tail_cut: f64) {
        let (high_cells, high_mass) = leading_cells(self.masses.iter().rev(), tail_cut);
        self.masses.truncate(self.masses.len() - high_cells);

        let (low_cells, low_mass) = leading_cells(self.masses.iter(), tail_cut);
        self.remove_first(low_cells);

        self.error += low_mass + high_mass;
    }

    /// The sum of two independent variables on lattices of one width.
    pub fn plus(&self, other: &Self) -> Self {
        let (masses, round_off) = convolve(&self.masses, &other.masses);
        Self {
            origin: self.origin + other.origin,
            width: self.width,
            masses,
            error: self.error + other.error + self.error * other.error + round_off,
        }
    }
}

/// Blocked summation, whose round-off grows with the size and number of the blocks.
fn blocked_sum(masses: &[f64]) -> f64 {
    masses
        .chunks(SUMMATION_BLOCK)
        .map(|block| block.iter().sum::<f64>())
        .sum()
}

/// How many of the first masses add up to at most `limit`, and their sum.
fn leading_cells<'a>(masses: impl Iterator<Item = &'a f64>, limit: f64) -> (usize, f64) {
    let mut count = 0;
    let mut sum = 0.0;
    for mass in masses {
        if sum + mass > limit {
            break;
        }
        count += 1;
        sum += mass;
    }
    (count, sum)
}
