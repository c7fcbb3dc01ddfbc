//! A linear battery that only drains fails exactly when its steps' energies add up to its usable charge.
//!
//! Each random energy is rounded down to a lattice, which loses less than one cell. So the true sum lies
//! up to `n` cells above the rounded one. For large `n`, Hoeffding's inequality narrows that to about
//! `sqrt(n)` cells around `n / 2`, at the price of a small probability that is added to the bounds.

use std::collections::HashMap;

use super::lattice::{Lattice, MAX_CELLS, Scaled};
use super::{Bounds, Budget, ROUND_OFF, refine};
use crate::model::Distribution;
use crate::model::plain::PlainModel;

/// The most distinct sums of empirical values that are listed one by one.
const MAX_ATOMS: usize = 2_000_000;

/// The energy that leaves the storage.
pub struct Drain<'a> {
    fixed: f64,
    /// Each distinct random energy, and how often it occurs.
    terms: Vec<(Scaled<'a>, f64)>,
}

impl<'a> Drain<'a> {
    /// `None` if something feeds, or a step has both a random power and a random duration.
    pub fn new(model: &'a PlainModel) -> Option<Self> {
        let (mut drain, mut known) = (
            Self {
                fixed: 0.0,
                terms: Vec::new(),
            },
            HashMap::new(),
        );
        for (step, times) in model
            .devices
            .iter()
            .flat_map(|device| device.weighted_steps())
        {
            let Scaled { factor, law } =
                super::energy(step, &model.storage).filter(|_| step.power.range().1 <= 0.0)?;
            match law.fixed() {
                _ if factor == 0.0 => {}
                Some(value) => drain.fixed -= factor * value * times,
                None => {
                    let index = *known
                        .entry((factor.to_bits(), law.identity()))
                        .or_insert(drain.terms.len());
                    if index == drain.terms.len() {
                        drain.terms.push((
                            Scaled {
                                factor: -factor,
                                law,
                            },
                            0.0,
                        ));
                    }
                    drain.terms[index].1 += times;
                }
            }
        }
        Some(drain)
    }

    /// Bounds on the probability that the energy is positive and reaches `usable`, which is itself known to `margin`.
    pub fn reaches(&self, usable: f64, margin: f64, budget: &Budget) -> Bounds {
        let (left, margin) = (usable - self.fixed, if usable > 0.0 { margin } else { 0.0 });
        let extreme = |end: fn((f64, f64)) -> f64| {
            self.terms
                .iter()
                .map(|(term, times)| times * end(term.range(0.0)))
                .sum::<f64>()
        };
        if usable <= 0.0 {
            let nothing_drawn: f64 = self
                .terms
                .iter()
                .map(|(term, times)| term.law.share_of_zero().powf(*times))
                .product();
            return Bounds::around(
                if self.fixed > 0.0 {
                    1.0
                } else {
                    1.0 - nothing_drawn
                },
                if self.terms.is_empty() {
                    0.0
                } else {
                    ROUND_OFF
                },
            );
        }
        if extreme(|(least, _)| least) >= left + margin {
            return Bounds::around(1.0, 0.0);
        }
        if extreme(|(_, greatest)| greatest) < left - margin {
            return Bounds::around(0.0, 0.0);
        }
        if let Some(atoms) = self.atoms(left + margin, margin, budget) {
            let below = |limit: f64| {
                atoms
                    .iter()
                    .filter(|(energy, _)| *energy < limit)
                    .map(|(_, mass)| mass)
                    .sum::<f64>()
            };
            return Bounds {
                low: 1.0 - below(left + 2.0 * margin),
                high: 1.0 - below(left - 2.0 * margin),
            }
            .widened(ROUND_OFF + atoms.len() as f64 * f64::EPSILON);
        }
        let count: f64 = self.terms.iter().map(|(_, times)| times).sum();
        let cut = (budget.tolerance * 1e-3 / count).max(1e-17);
        let ranges: Vec<(f64, f64)> = self.terms.iter().map(|(term, _)| term.range(cut)).collect();
        let room = left + margin
            - self
                .terms
                .iter()
                .zip(&ranges)
                .map(|((_, times), range)| times * range.0)
                .sum::<f64>();
        if room <= 0.0 {
            return Bounds::around(1.0, count * cut + ROUND_OFF);
        }
        let widest = ranges
            .iter()
            .map(|(from, to)| (to - from).min(room))
            .fold(0.0, f64::max);
        refine(widest / 256.0, budget, |width| {
            let sum = Sum {
                width,
                room,
                cut,
                budget,
            };
            sum.bounds(&self.terms, &ranges, left, margin)
        })
    }

    /// Every sum below `limit` with its probability, if all terms are empirical and the sums are few.
    fn atoms(&self, limit: f64, margin: f64, budget: &Budget) -> Option<Vec<(f64, f64)>> {
        let count: f64 = self.terms.iter().map(|(_, times)| times).sum();
        let (mut atoms, mut work) = (vec![(0.0, 1.0)], 0);
        for (Scaled { factor, law }, times) in &self.terms {
            let Distribution::Empirical(values) = law else {
                return None;
            };
            for _ in 0..*times as u64 {
                work += atoms.len().max(1) * values.len();
                if atoms.len() * values.len() > MAX_ATOMS
                    || work > 5 * MAX_ATOMS
                    || budget.is_late()
                {
                    return None;
                }
                let shifted = |value: &f64| {
                    atoms
                        .iter()
                        .map(|(energy, mass)| (energy + factor * value, mass / values.len() as f64))
                        .collect::<Vec<_>>()
                };
                atoms = values
                    .iter()
                    .flat_map(shifted)
                    .filter(|(energy, _)| *energy < limit + margin)
                    .collect();
                atoms.sort_by(|one, other| one.0.total_cmp(&other.0));
                atoms.dedup_by(|later, kept| {
                    let is_same = later.0 - kept.0 <= margin / count;
                    kept.1 += if is_same { later.1 } else { 0.0 };
                    is_same
                });
            }
        }
        Some(atoms)
    }
}

/// One round, on a lattice of one width. Origins count from each term's least value.
struct Sum<'a> {
    width: f64,
    /// A partial sum above this fails whatever is added, so its mass need not be carried.
    room: f64,
    cut: f64,
    budget: &'a Budget<'a>,
}

impl Sum<'_> {
    fn add(&self, one: &Lattice, other: &Lattice) -> Option<Lattice> {
        let cells = one.masses.len() + other.masses.len();
        (cells <= 2 * MAX_CELLS && self.budget.spend(cells)).then(|| {
            let mut sum = one.plus(other);
            sum.masses.truncate(sum.cells_up_to(self.room, self.width));
            sum.trim(self.cut, self.width);
            sum
        })
    }

    fn repeated(&self, single: Lattice, times: u128) -> Option<Lattice> {
        (0..times.ilog2())
            .rev()
            .try_fold(single.clone(), |sum, bit| {
                let doubled = self.add(&sum, &sum)?;
                if times >> bit & 1 == 1 {
                    self.add(&doubled, &single)
                } else {
                    Some(doubled)
                }
            })
    }

    fn bounds(
        &self,
        terms: &[(Scaled, f64)],
        ranges: &[(f64, f64)],
        left: f64,
        margin: f64,
    ) -> Option<Bounds> {
        // A stack of partial sums, each of about twice as many terms as the next: a balanced tree in little memory.
        let mut stack: Vec<Lattice> = Vec::new();
        let (mut count, mut doubt, mut least) = (0.0, 0.0, 0.0);
        let mut order: Vec<usize> = (0..terms.len()).collect();
        order.sort_by(|one, other| {
            (ranges[*one].1 - ranges[*one].0).total_cmp(&(ranges[*other].1 - ranges[*other].0))
        });
        for (position, index) in order.into_iter().enumerate() {
            let ((term, times), (from, to)) = (terms[index], ranges[index]);
            let cells = (to - from).min(self.room) / self.width;
            if cells > MAX_CELLS as f64 || !self.budget.spend(cells as usize) {
                return None;
            }
            let single = term.lattice(from, to.min(from + self.room), self.width);
            // A unimodal law loses half a cell on average, give or take three times its largest mass and what is left out.
            let unevenness = 3.0 * single.masses.iter().copied().fold(0.0, f64::max)
                + (1.0 - single.mass(single.masses.len())).abs();
            doubt += times
                * if matches!(term.law, Distribution::Empirical(_)) {
                    0.5
                } else {
                    unevenness.min(0.5)
                };
            (count, least) = (count + times, least + times * from);
            stack.push(self.repeated(
                Lattice {
                    origin: 0.0,
                    error: single.error + 2.0 * self.cut,
                    ..single
                },
                times as u128,
            )?);
            for _ in 0..position.trailing_ones() {
                let sum = self.add(&stack.pop()?, &stack.pop()?)?;
                stack.push(sum);
            }
        }
        let mut total = stack.pop()?;
        while let Some(part) = stack.pop() {
            total = self.add(&total, &part)?;
        }
        let bounds = |fewest: f64, most: f64, risk: f64| {
            let survives = |energy: f64| total.mass(total.cells_up_to(energy - least, self.width));
            let (low, high) = (
                1.0 - survives(left + margin - fewest * self.width),
                1.0 - survives(left - margin - most * self.width),
            );
            Bounds { low, high }.widened(total.error + risk + ROUND_OFF)
        };
        let risk = self.budget.tolerance / 50.0;
        let spread = doubt + (count * -risk.ln() / 2.0).sqrt();
        Some(bounds(0.0, count, 0.0).meet(bounds(
            (count / 2.0 - spread).max(0.0),
            count / 2.0 + spread,
            risk,
        )))
    }
}
