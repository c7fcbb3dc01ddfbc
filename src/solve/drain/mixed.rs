//! The distribution of a mission's energy, as exact atoms and a lattice for the rest.
//!
//! A continuous sample goes to the nearest point of the lattice. An atom that meets one is shared
//! between its two neighbours so that its mean stays (stochastic rounding). Given the branches that
//! a run takes, these errors are independent, each within a range of one cell, and of nearly no
//! mean. So Hoeffding's inequality bounds their sum.

use super::atoms::{Atom, Atoms};
use super::mission::{Algebra, Amount, Draw, Mission, Part};
use super::table::{Entry, Table};
use crate::solve::bounds::{Bounds, ROUND_OFF};
use crate::solve::budget::Budget;
use crate::solve::density::variation;
use crate::solve::lattice::{Lattice, MAX_CELLS};

/// The exception to Hoeffding's bound may use up one part in this many of the tolerance.
const HOEFFDING_PARTS: f64 = 50.0;
/// Beyond this many cells from 0, round-off could put a value into the wrong one.
const MAX_CELL_INDEX: f64 = 1e11;
/// The share of its position by which round-off can move a point of the lattice, for each sum.
const POSITION_ROUND_OFF: f64 = 4.0 * f64::EPSILON;
/// The most values of a power or a duration that are each tried with the other's distribution.
const MAX_MIXED_VALUES: usize = 64;
/// Setting up a sum takes about as long as this many cells.
const WORK_PER_SUM: usize = 8;
/// A small fraction of a second, even for the gamma distribution.
const CELLS_BETWEEN_CHECKS: usize = 1 << 14;

/// Each run belongs either to the atoms or to the lattice, or is above the ceiling.
#[derive(Clone)]
pub struct Law {
    atoms: Atoms,
    /// Its points are whole multiples of its width. Its own error is not used.
    lattice: Lattice,
    /// The most roundings in a run, and the most that their means add up to, in cells.
    roundings: f64,
    bias: f64,
    /// A bound on the error in mass.
    error: f64,
}

/// How the laws of one round are made.
pub struct Mixer<'a> {
    mission: &'a Mission,
    width: f64,
    /// Greater energies are left out.
    ceiling: f64,
    tail_cut: f64,
    budget: &'a Budget<'a>,
}

impl<'a> Mixer<'a> {
    /// Whether every step of the mission has a law.
    pub fn takes(mission: &Mission) -> bool {
        mission.draws.iter().all(|draw| energies(draw).is_some())
    }

    /// The law of `part`. `None` if it takes too much memory or work.
    pub fn law(
        mission: &'a Mission,
        part: &Part,
        width: f64,
        ceiling: f64,
        budget: &'a Budget<'a>,
    ) -> Option<Law> {
        let steps: f64 = mission.uses(part).iter().sum();
        let mixer = Self {
            mission,
            width,
            ceiling,
            tail_cut: budget.tail_cut(steps.max(1.0)),
            budget,
        };

        let mut law = mixer.of(part)?;
        law.error += part.chance_error() + law.atoms.list.len() as f64 * f64::EPSILON;
        Some(law)
    }

    fn of_atoms(&self, atoms: Atoms) -> Law {
        Law {
            atoms,
            lattice: self.empty_lattice(),
            roundings: 0.0,
            bias: 0.0,
            error: 0.0,
        }
    }

    fn empty_lattice(&self) -> Lattice {
        Lattice {
            masses: Vec::new(),
            ..Lattice::certain(0.0, self.width)
        }
    }

    /// A lattice of zeros from the point `first` to the point `last`.
    fn zeros(&self, first: f64, last: f64) -> Option<Lattice> {
        let cells = (last - first + 1.0).max(0.0);
        if !(cells <= MAX_CELLS as f64 && last <= MAX_CELL_INDEX) {
            return None;
        }
        self.budget.spend(cells as usize)?;
        Some(Lattice {
            masses: vec![0.0; cells as usize],
            ..Lattice::certain(first * self.width, self.width)
        })
    }

    fn of_amount(&self, energy: &Amount) -> Option<Law> {
        if let Some(values) = energy.values() {
            let mass = 1.0 / values.len() as f64;
            let list = values.into_iter().map(|energy| Atom { energy, mass });
            return Some(self.of_atoms(Atoms::new(list.collect(), f64::EPSILON)));
        }

        let (least, greatest) = energy.central_range(self.tail_cut);
        let first = (least / self.width).round();
        let mut lattice = self.zeros(first, (greatest.min(self.ceiling) / self.width).round())?;

        let distribution = &energy.distribution;
        let tail_before = |cell: usize| {
            let edge = (first + cell as f64 - 0.5) * self.width;
            distribution.tail((edge - energy.shift) / energy.factor)
        };
        let mut tail = tail_before(0);
        let mut sum_of_tails = tail;
        for (cell, mass) in lattice.masses.iter_mut().enumerate() {
            if cell.is_multiple_of(CELLS_BETWEEN_CHECKS) {
                self.budget.check_cancelled().ok()?;
            }
            let next_tail = tail_before(cell + 1);
            *mass = (tail - next_tail).abs();
            tail = next_tail;
            sum_of_tails += tail;
        }

        // In a cell, the mean error is at most `h² / 8` times what the density varies there.
        let variation = variation(distribution) / energy.factor.abs();
        Some(Law {
            atoms: Atoms::default(),
            lattice,
            roundings: 1.0,
            bias: (variation * self.width / 8.0).min(0.5),
            error: 2.0 * self.tail_cut + 2.0 * distribution.tail_error() * sum_of_tails,
        })
    }

    /// The atoms by stochastic rounding.
    fn rounded(&self, atoms: &Atoms) -> Option<Lattice> {
        let (Some(least), Some(greatest)) = (atoms.list.first(), atoms.list.last()) else {
            return Some(self.empty_lattice());
        };
        let first = (least.energy / self.width).floor();
        let mut lattice = self.zeros(first, (greatest.energy / self.width).floor() + 1.0)?;

        for Atom { energy, mass } in &atoms.list {
            let position = energy / self.width - first;
            lattice.masses[position as usize] += mass * (1.0 - position.fract());
            lattice.masses[position as usize + 1] += mass * position.fract();
        }
        Some(lattice)
    }

    /// Adds the sum of two independent variables to `total`, and returns its round-off.
    fn add_sum(&self, total: &mut Lattice, one: &Lattice, other: &Lattice) -> Option<f64> {
        if one.masses.is_empty() || other.masses.is_empty() {
            return Some(0.0);
        }
        let cells = one.masses.len() + other.masses.len();
        if cells > 2 * MAX_CELLS || (one.origin + other.origin) / self.width > MAX_CELL_INDEX {
            return None;
        }
        self.budget.spend(cells)?;

        let mut sum = one.plus(other);
        sum.remove_above(self.ceiling);
        sum.trim(self.tail_cut);
        add_scaled(total, 1.0, &sum)?;
        Some(sum.error)
    }
}

/// Equally likely amounts, of which the step draws one.
fn energies(draw: &Draw) -> Option<Vec<Amount>> {
    if let Some(energy) = draw.energy() {
        return Some(vec![energy]);
    }
    let few_values = |amount: &Amount| {
        let values = amount.values();
        values.filter(|values| values.len() <= MAX_MIXED_VALUES)
    };
    let (values, other) = match few_values(&draw.watts) {
        Some(values) => (values, &draw.hours),
        None => (few_values(&draw.hours)?, &draw.watts),
    };
    Some(values.into_iter().map(|value| other.times(value)).collect())
}

/// Adds `weight` times the masses of `other`. `None` if the two lie too far apart.
fn add_scaled(total: &mut Lattice, weight: f64, other: &Lattice) -> Option<()> {
    if other.masses.is_empty() {
        return Some(());
    }
    if total.masses.is_empty() {
        total.origin = other.origin;
    }

    let [own_first, other_first] = [&*total, other].map(|one| (one.origin / one.width).round());
    let first = own_first.min(other_first);
    let [own_offset, offset] = [own_first, other_first].map(|own| (own - first) as usize);
    let cells = (own_offset + total.masses.len()).max(offset + other.masses.len());
    if cells > 2 * MAX_CELLS {
        return None;
    }

    total.origin = first * total.width;
    total
        .masses
        .splice(..0, std::iter::repeat_n(0.0, own_offset));
    total.masses.resize(cells, 0.0);
    for (sum, mass) in total.masses[offset..].iter_mut().zip(&other.masses) {
        *sum += weight * mass;
    }
    Some(())
}

impl Algebra for Mixer<'_> {
    type Value = Law;

    fn nothing(&self) -> Law {
        let zero = Atom {
            energy: 0.0,
            mass: 1.0,
        };
        self.of_atoms(Atoms::new(vec![zero], 0.0))
    }

    fn draw(&self, index: usize) -> Option<Law> {
        let energies = energies(&self.mission.draws[index])?;
        let mut all = None;
        for energy in &energies {
            let chance = 1.0 / energies.len() as f64;
            all = Some(self.or(all, chance, &self.of_amount(energy)?)?);
        }
        all
    }

    fn then(&self, first: &Law, second: &Law) -> Option<Law> {
        self.budget.spend(WORK_PER_SUM)?;
        let exact = first.atoms.plus(&second.atoms, self.budget);
        let is_exact = exact.is_some();
        let (mut atoms, round_off) = exact.unwrap_or_default();
        atoms.drift = atoms.drift.max(first.atoms.drift).max(second.atoms.drift);
        atoms.list.retain(|atom| atom.energy <= self.ceiling);
        let trimmed = atoms.trim(self.tail_cut);

        let mut sum = self.of_atoms(atoms);
        sum.error = first.error + second.error + first.error * second.error + round_off + trimmed;
        if is_exact && first.is_exact() && second.is_exact() {
            return Some(sum);
        }

        // Atoms stay atoms only with each other, and only if there are not too many.
        let mut all_of_second = second.lattice.clone();
        if !first.is_exact() || !is_exact {
            add_scaled(&mut all_of_second, 1.0, &self.rounded(&second.atoms)?)?;
        }
        sum.error += self.add_sum(&mut sum.lattice, &first.lattice, &all_of_second)?;
        let partner = if is_exact {
            &second.lattice
        } else {
            &all_of_second
        };
        if !partner.masses.is_empty() {
            sum.error += self.add_sum(&mut sum.lattice, &self.rounded(&first.atoms)?, partner)?;
        }

        sum.roundings = first.roundings.max(1.0) + second.roundings.max(1.0);
        sum.bias = first.bias + second.bias;
        Some(sum)
    }

    fn or(&self, so_far: Option<Law>, chance: f64, branch: &Law) -> Option<Law> {
        let mut all = so_far.unwrap_or_else(|| self.of_atoms(Atoms::default()));
        let atoms = all.atoms.list.len() + branch.atoms.list.len();
        self.budget
            .spend(atoms + branch.lattice.masses.len() / WORK_PER_SUM)?;

        let mut list = all.atoms.list;
        list.extend(branch.atoms.list.iter().map(|atom| Atom {
            energy: atom.energy,
            mass: chance * atom.mass,
        }));
        all.atoms = Atoms::new(list, all.atoms.drift.max(branch.atoms.drift));
        add_scaled(&mut all.lattice, chance, &branch.lattice)?;

        all.roundings = all.roundings.max(branch.roundings);
        all.bias = all.bias.max(branch.bias);
        all.error += chance * branch.error + f64::EPSILON;
        Some(all)
    }
}

impl Law {
    /// Whether it has only atoms, so that a finer lattice would change nothing.
    pub fn is_exact(&self) -> bool {
        self.roundings == 0.0
    }

    /// How far a run on the lattice is from its true energy, but for the probability `exception`.
    /// Round-off moves it by the share [`Self::drift`] besides.
    fn slack(&self, exception: f64) -> f64 {
        let deviation = (self.roundings * (2.0 / exception).ln().max(0.0) / 2.0).sqrt();
        (self.bias + deviation).min(self.roundings) * self.lattice.width
    }

    fn drift(&self) -> f64 {
        self.atoms.drift + POSITION_ROUND_OFF * (1.0 + self.roundings)
    }

    /// Bounds on the probability of reaching a limit that lies in `least..=greatest`.
    pub fn reaches(&self, (least, greatest): (f64, f64), ceiling: f64, tolerance: f64) -> Bounds {
        let with_exception = |exception: f64| {
            let slack = self.slack(exception);
            let bottom = least * (1.0 - self.drift());
            let top = greatest * (1.0 + 2.0 * self.drift());
            let surely_below = self.lattice.mass_up_to((bottom - slack).next_down());
            let possibly_below = if top + slack < ceiling {
                self.lattice.mass_up_to(top + slack)
            } else {
                1.0
            };

            let bounds = Bounds {
                low: 1.0 - self.atoms.mass_below(top) - possibly_below,
                high: 1.0 - self.atoms.mass_below(bottom) - surely_below,
            };
            bounds.widened(self.error + exception + ROUND_OFF)
        };

        let worst_case = with_exception(0.0);
        worst_case.intersection(with_exception(tolerance / HOEFFDING_PARTS))
    }

    /// For a law with no ceiling. `None` if nothing is left of it.
    pub fn table(&self, tolerance: f64) -> Option<Table> {
        let exception = if self.is_exact() {
            0.0
        } else {
            tolerance / HOEFFDING_PARTS
        };
        let entry = |energy: f64, mass: f64, slack: f64| {
            let radius = slack + 2.0 * self.drift() * energy;
            Entry {
                low: (energy - radius).max(0.0),
                high: energy + radius,
                mass,
            }
        };

        let slack = self.slack(exception);
        let cells = self.lattice.masses.iter().enumerate();
        let cells = cells.map(|(cell, mass)| entry(self.lattice.start_of(cell), *mass, slack));
        let atoms = self.atoms.list.iter();
        let atoms = atoms.map(|atom| entry(atom.energy, atom.mass, 0.0));
        let mut entries: Vec<Entry> = cells.chain(atoms).collect();
        entries.retain(|entry| entry.mass > 0.0);
        entries.sort_by(|one, other| (one.low + one.high).total_cmp(&(other.low + other.high)));

        let error = self.error + exception;
        (!entries.is_empty()).then_some(Table { entries, error })
    }
}
