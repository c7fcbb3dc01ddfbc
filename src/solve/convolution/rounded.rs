//! Sums of random energies, by rounding each down to a lattice and convolving the lattices.
//!
//! Rounding loses less than one cell a sample, so the true sum of `n` samples lies up to `n` cells
//! above the rounded one. For large `n`, Hoeffding's inequality narrows that to about `sqrt(n)`
//! cells around `n / 2`, except with a small probability that is added to the bounds (Hoeffding,
//! "Probability Inequalities for Sums of Bounded Random Variables", 1963). Where densities are
//! bounded, the same lattice also gives bounds of second order: see [`Smoothness`].

use super::smooth::Smoothness;
use super::term::{Term, sample_count};
use crate::model::Distribution;
use crate::solve::bounds::{Bounds, ROUND_OFF};
use crate::solve::budget::Budget;
use crate::solve::lattice::{Lattice, MAX_CELLS};
use crate::solve::refine::{Orders, refine};

/// The cells across the widest term in the first round, which is cheap and only sets the scale.
const FIRST_CELLS: f64 = 256.0;
/// The exception to Hoeffding's bound may use up one part in this many of the tolerance.
const HOEFFDING_PARTS: f64 = 50.0;
/// Rounding loses between 0 and 1 cell, so its mean is never further than this from half a cell.
const MAX_BIAS: f64 = 0.5;
/// With more samples than this, Hoeffding's bound is the narrower one on any lattice that fits.
const MAX_SMOOTH_SAMPLES: f64 = 1e4;
/// The error of second order is absolute, so a smaller tolerance is met far out in a tail or never.
const MIN_SMOOTH_TOLERANCE: f64 = 1e-9;

/// A term whose samples have had their far tails cut off.
struct CutTerm<'a> {
    term: Term<'a>,
    least: f64,
    greatest: f64,
}

/// The question whether a sum reaches a limit. Its lattices count from each term's least value.
struct Sum<'a> {
    /// The narrowest first, which keeps the early partial sums short.
    terms: Vec<CutTerm<'a>>,
    limit: f64,
    margin: f64,
    /// A partial sum above this reaches the limit whatever is added, so it need not be kept.
    room: f64,
    tail_cut: f64,
    smoothness: Option<Smoothness>,
    budget: &'a Budget<'a>,
}

/// The sum of all samples, each less its least value and then rounded down.
struct RoundedSum {
    lattice: Lattice,
    samples: f64,
    /// The sum of the least values.
    offset: f64,
    /// How far the mean loss from rounding may be from half a cell a sample, in cells.
    bias: f64,
}

/// Bounds on the probability that the terms add up to `limit`, which is known to within `margin`.
pub fn reaches(terms: &[Term], limit: f64, margin: f64, budget: &Budget) -> Bounds {
    let samples = sample_count(terms);
    let tail_cut = budget.tail_cut(samples);
    let smoothness = Smoothness::new(terms);
    let mut terms: Vec<CutTerm> = terms
        .iter()
        .map(|term| CutTerm::new(*term, tail_cut))
        .collect();

    // If even the least values reach the limit, only a sample in a cut tail can stay below it.
    let least: f64 = terms.iter().map(|cut| cut.term.times * cut.least).sum();
    let room = limit + margin - least;
    if room <= 0.0 {
        return Bounds::exactly(1.0).widened(samples * tail_cut + ROUND_OFF);
    }

    terms.sort_by(|one, other| one.span().total_cmp(&other.span()));
    let widest = terms
        .iter()
        .map(|cut| cut.span().min(room))
        .fold(0.0, f64::max);
    let is_second_order = smoothness.as_ref().is_some_and(Smoothness::is_second_order)
        && samples <= MAX_SMOOTH_SAMPLES
        && budget.tolerance() >= MIN_SMOOTH_TOLERANCE;
    let orders = Orders {
        error: if is_second_order { 2.0 } else { 1.0 },
        ..Orders::LINEAR
    };

    let sum = Sum {
        terms,
        limit,
        margin,
        room,
        tail_cut,
        smoothness,
        budget,
    };
    refine(widest / FIRST_CELLS, orders, budget, |width| {
        sum.bounds(width)
    })
}

impl<'a> CutTerm<'a> {
    fn new(term: Term<'a>, tail_cut: f64) -> Self {
        let (least, greatest) = term.energy.central_range(tail_cut);
        Self {
            term,
            least,
            greatest,
        }
    }

    fn span(&self) -> f64 {
        self.greatest - self.least
    }
}

impl Sum<'_> {
    /// The bounds from cells of this width. `None` if that takes too much memory or work.
    fn bounds(&self, width: f64) -> Option<Bounds> {
        let sum = self.rounded(width)?;
        let worst_case = self.bounds_given_loss(&sum, 0.0, sum.samples, 0.0);

        // By Hoeffding, the loss exceeds its mean by `t` with probability at most `exp(-2 t² / n)`.
        let exception = self.budget.tolerance() / HOEFFDING_PARTS;
        let deviation = sum.bias + (sum.samples * -exception.ln() / 2.0).sqrt();
        let least_loss = (sum.samples / 2.0 - deviation).max(0.0);
        let greatest_loss = sum.samples / 2.0 + deviation;
        let hoeffding = self.bounds_given_loss(&sum, least_loss, greatest_loss, exception);

        let smooth = self.smooth_bounds(&sum);
        Some(worst_case.intersection(hoeffding).intersection(smooth))
    }

    /// The bounds with all samples but one in the middles of their cells, and that one spread
    /// evenly over its cell.
    fn smooth_bounds(&self, sum: &RoundedSum) -> Bounds {
        let Some(smoothness) = &self.smoothness else {
            return Bounds::UNKNOWN;
        };
        let lattice = &sum.lattice;
        let offset = sum.offset + (sum.samples - 1.0) * lattice.width / 2.0;
        let mass_above = |energy: f64| 1.0 - lattice.spread_mass_below(energy - offset);

        let bounds = Bounds {
            low: mass_above(self.limit + self.margin),
            high: mass_above(self.limit - self.margin),
        };
        bounds.widened(smoothness.error(lattice.width) + lattice.error + ROUND_OFF)
    }

    /// The bounds if rounding has lost between so many cells, but for the probability `exception`.
    fn bounds_given_loss(
        &self,
        sum: &RoundedSum,
        least_loss: f64,
        greatest_loss: f64,
        exception: f64,
    ) -> Bounds {
        let lattice = &sum.lattice;
        let mass_above = |energy: f64| 1.0 - lattice.mass_up_to(energy - sum.offset);

        let bounds = Bounds {
            low: mass_above(self.limit + self.margin - least_loss * lattice.width),
            high: mass_above(self.limit - self.margin - greatest_loss * lattice.width),
        };
        bounds.widened(lattice.error + exception + ROUND_OFF)
    }

    /// Adds the terms pairwise, as a balanced tree. The stack holds its unfinished branches, each
    /// of at least twice as many terms as the next, so few lattices are in memory at once.
    fn rounded(&self, width: f64) -> Option<RoundedSum> {
        let mut stack: Vec<Lattice> = Vec::new();
        let mut samples = 0.0;
        let mut offset = 0.0;
        let mut bias = 0.0;

        for (position, cut) in self.terms.iter().enumerate() {
            let Term { energy, times } = cut.term;
            let sample = self.one_sample(cut, width)?;
            samples += times;
            offset += times * cut.least;
            bias += times * rounding_bias(energy.distribution, &sample);

            // Branches of equal size join, like the carries of a binary counter.
            let mut branch = self.repeated(&sample, times as u128)?;
            for _ in 0..position.trailing_ones() {
                let earlier = stack.pop()?;
                branch = self.add(&branch, &earlier)?;
            }
            stack.push(branch);
        }

        let mut lattice = stack.pop()?;
        for earlier in stack.into_iter().rev() {
            lattice = self.add(&lattice, &earlier)?;
        }
        Some(RoundedSum {
            lattice,
            samples,
            offset,
            bias,
        })
    }

    /// The lattice of one sample, less its least value.
    fn one_sample(&self, cut: &CutTerm, width: f64) -> Option<Lattice> {
        let cells = cut.span().min(self.room) / width;
        if cells > MAX_CELLS as f64 {
            return None;
        }
        self.budget.spend(cells as usize)?;

        let range = (cut.least, cut.greatest.min(cut.least + self.room));
        let mut lattice = Lattice::discretise(cut.term.energy, range, width, self.budget)?;
        lattice.origin = 0.0;
        lattice.error += 2.0 * self.tail_cut;
        Some(lattice)
    }

    /// The sum of `times` independent samples, by repeated doubling (binary exponentiation).
    fn repeated(&self, sample: &Lattice, times: u128) -> Option<Lattice> {
        let mut sum = sample.clone();
        for bit in (0..times.ilog2()).rev() {
            sum = self.add(&sum, &sum)?;
            if (times >> bit) & 1 == 1 {
                sum = self.add(&sum, sample)?;
            }
        }
        Some(sum)
    }

    fn add(&self, one: &Lattice, other: &Lattice) -> Option<Lattice> {
        let cells = one.masses.len() + other.masses.len();
        if cells > 2 * MAX_CELLS {
            return None;
        }
        self.budget.spend(cells)?;

        let mut sum = one.plus(other);
        sum.remove_above(self.room);
        sum.trim(self.tail_cut);
        Some(sum)
    }
}

/// How far the mean loss from rounding one sample may be from half a cell, in cells.
fn rounding_bias(distribution: &Distribution, sample: &Lattice) -> f64 {
    if matches!(distribution, Distribution::Empirical(_)) {
        return MAX_BIAS;
    }

    // The others are unimodal. For those it is at most three times the largest mass of a cell, plus
    // the mass that the lattice leaves out.
    let largest_mass = sample.masses.iter().copied().fold(0.0, f64::max);
    let left_out = (1.0 - sample.total_mass()).abs();
    (3.0 * largest_mass + left_out).min(MAX_BIAS)
}
