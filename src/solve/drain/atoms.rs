//! The values that an energy takes with a positive probability, and their sums.
//!
//! Such a value may equal the limit, which no lattice could resolve. So they are kept as a list.

use crate::solve::budget::Budget;
use crate::solve::lattice::{Lattice, MAX_CELLS};

/// The most sums that are formed one by one, which takes about a tenth of a second.
const MAX_PAIRS: usize = 1 << 20;
/// From so many sums on, it pays to look for a common step.
const MIN_GRID_PAIRS: usize = 1 << 12;
/// Values that differ by less than this share count as one.
const MERGE_SHARE: f64 = 1e-13;

/// An energy, which is not negative, with its probability.
#[derive(Clone, Copy)]
pub struct Atom {
    pub energy: f64,
    pub mass: f64,
}

#[derive(Clone, Default)]
pub struct Atoms {
    /// In ascending order.
    pub list: Vec<Atom>,
    /// The share by which an energy may differ from the true one.
    pub drift: f64,
}

impl Atoms {
    /// Sorts the list, and merges its equal values.
    pub fn new(mut list: Vec<Atom>, drift: f64) -> Self {
        list.sort_by(|one, other| one.energy.total_cmp(&other.energy));

        let mut moved: f64 = 0.0;
        list.dedup_by(|later, kept| {
            let distance = later.energy - kept.energy;
            let is_close = distance <= MERGE_SHARE * kept.energy;
            if is_close {
                kept.mass += later.mass;
                moved = moved.max(distance / kept.energy);
            }
            is_close
        });
        Self {
            list,
            drift: drift + moved + f64::EPSILON,
        }
    }

    /// The sums of independent values, and a bound on the error in mass. `None` if there are too
    /// many.
    pub fn plus(&self, other: &Self, budget: &Budget) -> Option<(Self, f64)> {
        let pairs = self.list.len() * other.list.len();
        if pairs >= MIN_GRID_PAIRS
            && let Some(sum) = self.plus_on_grid(other, budget)
        {
            return Some(sum);
        }
        if pairs > MAX_PAIRS {
            return None;
        }
        budget.spend(pairs)?;

        let mut list = Vec::with_capacity(pairs);
        for one in &self.list {
            list.extend(other.list.iter().map(|other| Atom {
                energy: one.energy + other.energy,
                mass: one.mass * other.mass,
            }));
        }
        let round_off = (self.list.len().min(other.list.len()) as f64) * f64::EPSILON;
        Some((Self::new(list, self.drift.max(other.drift)), round_off))
    }

    /// Convolves the two, if all their values are whole steps of one size apart.
    fn plus_on_grid(&self, other: &Self, budget: &Budget) -> Option<(Self, f64)> {
        let gaps = self.list.windows(2).chain(other.list.windows(2));
        let gaps = gaps.map(|pair| pair[1].energy - pair[0].energy);
        let least_gap = gaps.fold(f64::INFINITY, f64::min);

        // The span gives the step to more digits than one gap does.
        let span = self.span().max(other.span());
        let steps = (span / least_gap).round();
        if steps > (self.list.len() * other.list.len()).min(MAX_CELLS) as f64 {
            return None;
        }
        let (one, one_drift) = self.on_grid(span / steps)?;
        let (other, other_drift) = other.on_grid(span / steps)?;
        budget.spend(one.masses.len() + other.masses.len())?;

        let sum = one.plus(&other);
        let atom = |(cell, mass): (usize, &f64)| Atom {
            energy: sum.start_of(cell),
            mass: *mass,
        };
        let list = sum.masses.iter().enumerate().map(atom).collect();
        let drift = one_drift.max(other_drift) + 2.0 * f64::EPSILON;
        Some((Self { list, drift }, sum.error))
    }

    fn span(&self) -> f64 {
        let ends = self.list.first().zip(self.list.last());
        ends.map_or(0.0, |(first, last)| last.energy - first.energy)
    }

    /// The atoms on a lattice with their drift there, if that moves them by no more than round-off.
    fn on_grid(&self, step: f64) -> Option<(Lattice, f64)> {
        let mut lattice = Lattice::certain(self.list.first()?.energy, step);
        lattice.masses = vec![0.0; (self.span() / step).round() as usize + 1];

        let mut moved: f64 = 0.0;
        for Atom { energy, mass } in &self.list {
            let cell = ((energy - lattice.origin) / step).round() as usize;
            moved = moved.max((lattice.start_of(cell) - energy).abs() / energy);
            *lattice.masses.get_mut(cell)? += mass;
        }
        (moved <= MERGE_SHARE).then_some((lattice, self.drift + moved + f64::EPSILON))
    }

    /// Removes a mass of up to `tail_cut` from each end, and returns what it removed.
    pub fn trim(&mut self, tail_cut: f64) -> f64 {
        let mut removed = 0.0;
        for _end in 0..2 {
            let mut mass = 0.0;
            while let Some(atom) = self.list.pop_if(|atom| mass + atom.mass <= tail_cut) {
                mass += atom.mass;
            }
            removed += mass;
            self.list.reverse();
        }
        removed
    }

    pub fn mass_below(&self, energy: f64) -> f64 {
        let below = self.list.iter().take_while(|atom| atom.energy < energy);
        below.map(|atom| atom.mass).sum()
    }
}
