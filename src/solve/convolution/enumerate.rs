//! Sums of empirical energies, by listing every value that the sum can take.
//!
//! Such a sum may equal the limit with a positive probability, which no lattice could resolve.

use super::term::{Term, sample_count};
use crate::model::Distribution;
use crate::solve::bounds::{Bounds, ROUND_OFF};
use crate::solve::budget::Budget;

/// The longest list of sums, which takes 32 MB.
const MAX_ATOMS: usize = 2_000_000;
/// The most sums that are formed in all, which takes about a second.
const MAX_WORK: usize = 5 * MAX_ATOMS;

/// A value that a discrete variable takes, with its probability.
#[derive(Clone, Copy)]
struct Atom {
    energy: f64,
    mass: f64,
}

/// Bounds on the probability that the terms add up to `limit`, which is known to within `margin`.
/// `None` if a term is not empirical, or there are too many sums.
pub fn reaches(terms: &[Term], limit: f64, margin: f64, budget: &Budget) -> Option<Bounds> {
    // Merging close atoms moves a sum by up to one more margin.
    let atoms = atoms_below(terms, limit + margin + margin, margin, budget)?;
    let mass_below = |energy: f64| -> f64 {
        let below = atoms.iter().filter(|atom| atom.energy < energy);
        below.map(|atom| atom.mass).sum()
    };

    let bounds = Bounds {
        low: 1.0 - mass_below(limit + 2.0 * margin),
        high: 1.0 - mass_below(limit - 2.0 * margin),
    };
    Some(bounds.widened(ROUND_OFF + atoms.len() as f64 * f64::EPSILON))
}

/// Every value of the sum that is below `ceiling`, each to within `margin`.
fn atoms_below(terms: &[Term], ceiling: f64, margin: f64, budget: &Budget) -> Option<Vec<Atom>> {
    let merge_distance = margin / sample_count(terms);
    let mut atoms = vec![Atom {
        energy: 0.0,
        mass: 1.0,
    }];
    let mut work = 0;

    for Term { energy, times } in terms {
        let Distribution::Empirical(values) = energy.distribution else {
            return None;
        };
        for _ in 0..*times as u64 {
            work += atoms.len().max(1) * values.len();
            if atoms.len() * values.len() > MAX_ATOMS || work > MAX_WORK || budget.must_stop() {
                return None;
            }

            atoms = add_sample(&atoms, energy.factor, values);
            atoms.retain(|atom| atom.energy < ceiling);
            merge_close(&mut atoms, merge_distance);
        }
    }

    Some(atoms)
}

/// Each atom plus `factor` times each of the equally likely `values`.
fn add_sample(atoms: &[Atom], factor: f64, values: &[f64]) -> Vec<Atom> {
    let mut sums = Vec::with_capacity(atoms.len() * values.len());
    for value in values {
        sums.extend(atoms.iter().map(|atom| Atom {
            energy: atom.energy + factor * value,
            mass: atom.mass / values.len() as f64,
        }));
    }
    sums
}

/// Sorts the atoms, and merges each into an earlier one that is at most `distance` below it.
fn merge_close(atoms: &mut Vec<Atom>, distance: f64) {
    atoms.sort_by(|one, other| one.energy.total_cmp(&other.energy));
    atoms.dedup_by(|later, kept| {
        let is_close = later.energy - kept.energy <= distance;
        if is_close {
            kept.mass += later.mass;
        }
        is_close
    });
}
