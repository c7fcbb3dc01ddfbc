//! A step's random values, cut into *bands*: ranges of its power and its duration, each with its
//! probability and a rounded energy.
//!
//! Energies add up over a run, so they need far finer cells than anything else does. A band
//! therefore spans several cells, over which its energy is taken to be uniform. That law is shifted
//! down until each of its quantiles lies under the true one, or up until each lies above
//! (stochastic dominance). Where the density is smooth, the two shifts are only two cells apart.

use crate::model::plain::{Power, Step};
use crate::model::{Distribution, Losses};
use crate::solve::budget::Budget;

/// More bands than this make a step too slow, even on a small grid.
const MAX_BANDS: usize = 200_000;
const MAX_SPREAD: f64 = 256.0;
/// A share of a band's mass that is this small is rounding, and does not move a quantile.
const QUANTILE_SLACK: f64 = 1e-11;
/// Cells are counted in integers, which stay far from overflowing.
const MAX_CELL: f64 = 1e15;

/// Which way a pass rounds: toward less charge, or toward more.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Side {
    Pessimistic,
    Optimistic,
}

/// How finely to cut a step.
pub struct Grain<'a> {
    /// The width of an energy cell.
    pub cell: f64,
    /// The most energy, and the most power after losses, that a band may span.
    pub energy: f64,
    pub watts: f64,
    /// The most hours that it may span from this duration on. It does not fall as that grows.
    pub hours: &'a dyn Fn(f64) -> f64,
    /// Whether a band may span several cells evenly.
    pub may_spread: bool,
    /// Any run fails that has an energy outside this range, so that needs no bands.
    pub survivable: [f64; 2],
    /// The probability that may be cut from either tail of a distribution.
    pub tail_cut: f64,
}

pub struct Bands {
    pub list: Vec<Band>,
    /// How many cells the rounded energy of each band is uniform over.
    pub spread: usize,
    /// The probability that is cut from the tails, with the error of the masses.
    pub error: f64,
}

/// Each pair is the least and the greatest value.
#[derive(Clone, Copy)]
pub struct Band {
    pub mass: f64,
    /// Into the storage, after losses.
    pub watts: [f64; 2],
    pub hours: [f64; 2],
    /// The first cell of the energy, when it is rounded down and when it is rounded up.
    pub cells: [i64; 2],
}

/// A step, as these solvers take it.
#[derive(Clone, Copy)]
pub struct Load<'a> {
    power: &'a Distribution,
    is_negated: bool,
    pub duration: &'a Distribution,
    losses: Losses,
}

/// A range of one random value, with its probability.
struct Piece {
    range: [f64; 2],
    mass: f64,
}

impl Side {
    pub const BOTH: [Self; 2] = [Self::Pessimistic, Self::Optimistic];

    /// -1 or 1.
    pub fn sign(self) -> f64 {
        self.of([-1.0, 1.0])
    }

    /// The lower or the upper of a pair.
    pub fn of<T: Copy>(self, [lower, upper]: [T; 2]) -> T {
        match self {
            Self::Pessimistic => lower,
            Self::Optimistic => upper,
        }
    }

    #[inline]
    pub fn round(self, value: f64) -> i64 {
        // A cast cuts toward zero, and unlike `floor` it is one instruction on every processor.
        let value = value.clamp(-MAX_CELL, MAX_CELL);
        let cut = value as i64;
        match self {
            Self::Pessimistic => cut - i64::from(cut as f64 > value),
            Self::Optimistic => cut + i64::from((cut as f64) < value),
        }
    }
}

impl Band {
    fn new(mass: f64, watts: [f64; 2], hours: [f64; 2], cell: f64) -> Self {
        let mut band = Self {
            mass,
            watts,
            hours,
            cells: [0; 2],
        };
        let energy = band.energy();
        band.cells = Side::BOTH.map(|side| side.round(side.of(energy) / cell));
        band
    }

    pub fn energy(&self) -> [f64; 2] {
        let [weakest, strongest] = self
            .watts
            .map(|watts| self.hours.map(|hours| watts * hours));
        [weakest[0].min(weakest[1]), strongest[0].max(strongest[1])]
    }
}

impl<'a> Load<'a> {
    pub fn new(step: &'a Step, losses: Losses) -> Self {
        let Step {
            power: Power {
                distribution,
                negated,
            },
            duration,
            span: _,
        } = step;
        Self {
            power: distribution,
            is_negated: *negated,
            duration,
            losses,
        }
    }

    pub fn samples(&self) -> usize {
        [self.power, self.duration]
            .iter()
            .filter(|one| one.fixed().is_none())
            .count()
    }

    /// The range of its power after losses, without the tails.
    pub fn watts(&self, tail_cut: f64) -> [f64; 2] {
        let (low, high) = self.power.central_range(tail_cut);
        self.arriving([low, high])
    }

    pub fn hours(&self, tail_cut: f64) -> [f64; 2] {
        self.duration.central_range(tail_cut).into()
    }

    /// What reaches the storage for a range of samples of the power.
    fn arriving(&self, [low, high]: [f64; 2]) -> [f64; 2] {
        let signed = if self.is_negated {
            [-high, -low]
        } else {
            [low, high]
        };
        signed.map(|watts| self.losses.apply(watts))
    }

    /// `None` if there would be too many, or the budget does not allow for them.
    pub fn bands(&self, grain: &Grain, budget: &Budget) -> Option<Bands> {
        let is_continuous = |one: &Distribution| {
            one.fixed().is_none() && !matches!(one, Distribution::Empirical(_))
        };
        let watts = self.watts(grain.tail_cut);
        let hours = self.hours(grain.tail_cut);

        // With one continuous value, the energy that a band may span and its standard deviation.
        let (span, deviation) = match (self.power.fixed(), self.duration.fixed()) {
            (Some(_), None) if is_continuous(self.duration) => {
                let size = watts[0].abs();
                (
                    size * (grain.hours)(hours[0]),
                    size * self.duration.variance().sqrt(),
                )
            }
            (None, Some(fixed)) if is_continuous(self.power) => {
                (fixed * grain.watts, fixed * self.power.variance().sqrt())
            }
            _ => (0.0, 0.0),
        };

        // In a wider band, the density's slope would move the quantiles by more than a cell.
        let span = span
            .min(grain.energy)
            .min(2.0 * (grain.cell * deviation).sqrt());
        let spread = (span / grain.cell).min(MAX_SPREAD) as usize;
        let mut bands = if grain.may_spread && spread > 1 {
            self.by_energy(spread, grain, budget)?
        } else {
            self.by_pieces(grain, budget)?
        };

        let is_cut = |one: &Distribution| one.support().1.is_infinite();
        let cut = [self.power, self.duration]
            .into_iter()
            .filter(|one| is_cut(one))
            .count();
        bands.error += 2.0 * grain.tail_cut * cut as f64;
        bands.list.retain(|band| band.mass > 0.0);
        Some(bands)
    }

    /// Each combination of a piece of the power and one of the duration, with no spread.
    fn by_pieces(&self, grain: &Grain, budget: &Budget) -> Option<Bands> {
        let watts = self.watts(grain.tail_cut);
        let hours = self.hours(grain.tail_cut);
        let strongest = watts[0].abs().max(watts[1].abs());
        let energy = if self.samples() > 1 {
            grain.energy
        } else {
            grain.cell
        };

        let watts_width = grain.watts.min(energy / hours[1]) / self.losses.draining;
        let hours_width = |from: f64| (grain.hours)(from).min(energy / strongest);
        let powers = pieces(self.power, grain.tail_cut, f64::INFINITY, &|_| watts_width)?;
        let durations = pieces(
            self.duration,
            grain.tail_cut,
            self.longest(grain),
            &hours_width,
        )?;
        let count = powers.len() * durations.len();
        (count <= MAX_BANDS).then_some(())?;
        budget.spend(count)?;

        let mut list = Vec::with_capacity(count);
        for power in &powers {
            let watts = self.arriving(power.range);
            let band = |duration: &Piece| {
                Band::new(
                    power.mass * duration.mass,
                    watts,
                    duration.range,
                    grain.cell,
                )
            };
            list.extend(durations.iter().map(band));
        }
        let [least, most] = grain.survivable;
        list.retain(|band| band.energy()[1] >= least && band.energy()[0] <= most);

        let error = self.power.tail_error() * powers.len() as f64
            + self.duration.tail_error() * durations.len() as f64;
        Some(Bands {
            list,
            spread: 1,
            error: 2.0 * error,
        })
    }

    /// A run fails if the step lasts longer.
    fn longest(&self, grain: &Grain) -> f64 {
        match self.watts(grain.tail_cut) {
            [_, most] if most < 0.0 => grain.survivable[0] / most,
            [least, _] if least > 0.0 => grain.survivable[1] / least,
            _ => f64::INFINITY,
        }
    }

    /// Bands of `spread` cells each, for a step with one random value, which is continuous.
    fn by_energy(&self, spread: usize, grain: &Grain, budget: &Budget) -> Option<Bands> {
        let whole = Band::new(
            1.0,
            self.watts(grain.tail_cut),
            self.hours(grain.tail_cut),
            grain.cell,
        );
        let first = whole.cells[0].max(Side::Pessimistic.round(grain.survivable[0] / grain.cell));
        let end = whole.cells[1].min(Side::Optimistic.round(grain.survivable[1] / grain.cell));
        let count = ((end - first).max(0) as usize).div_ceil(spread);
        (count <= MAX_BANDS).then_some(())?;
        budget.spend(count * spread)?;

        let mut list = Vec::with_capacity(count);
        for start in (first..end).step_by(spread) {
            let edge = |offset: usize| (start + offset as i64) as f64 * grain.cell;
            let shares: Vec<f64> = (0..=spread)
                .map(|offset| self.share_below(edge(offset)))
                .collect();
            let mut band = self.with_energies([edge(0), edge(spread)], &whole);
            band.mass = shares[spread] - shares[0];
            band.cells = dominating_shifts(&shares).map(|shift| start + shift);
            list.push(band);
        }

        let of_masses =
            (self.power.tail_error() + self.duration.tail_error()) * (count * spread) as f64;
        Some(Bands {
            list,
            spread,
            error: 2.0 * (of_masses + QUANTILE_SLACK * spread as f64),
        })
    }

    /// The probability that the step adds less than this energy. One of its values is fixed.
    fn share_below(&self, energy: f64) -> f64 {
        let (distribution, value, is_falling) = match self.duration.fixed() {
            Some(hours) => {
                let factor = if energy < 0.0 {
                    self.losses.draining
                } else {
                    self.losses.charging
                };
                let sign = if self.is_negated { -1.0 } else { 1.0 };
                (
                    self.power,
                    sign * energy / (hours * factor),
                    self.is_negated,
                )
            }
            None => {
                let [watts, _] = self.watts(0.0);
                (self.duration, energy / watts, watts < 0.0)
            }
        };
        if is_falling {
            distribution.tail(value)
        } else {
            distribution.cdf(value)
        }
    }

    /// The `whole` step's band, narrowed to the values that give these energies.
    fn with_energies(&self, energies: [f64; 2], whole: &Band) -> Band {
        let within = |[one, other]: [f64; 2], [least, most]: [f64; 2]| {
            [one.min(other), one.max(other)].map(|value| value.clamp(least, most))
        };
        let mut band = *whole;
        match self.duration.fixed() {
            Some(hours) => band.watts = within(energies.map(|energy| energy / hours), whole.watts),
            None => {
                band.hours = within(energies.map(|energy| energy / whole.watts[0]), whole.hours)
            }
        }
        band
    }
}

/// The shifts by which a uniform law on a band's cells comes to lie under the true one, and above
/// it. `shares` is the true distribution function at the edges of the cells.
fn dominating_shifts(shares: &[f64]) -> [i64; 2] {
    let spread = shares.len() - 1;
    let mass = shares[spread] - shares[0];
    let quantile = |slab: usize| shares[0] + mass * slab as f64 / spread as f64;

    // Slab `n` of the uniform law is the mass of cell `n`. Find the cells in which it truly lies.
    let mut shifts = [i64::MAX, i64::MIN];
    let mut lowest = 0;
    let mut highest = 0;
    for slab in 0..spread {
        while lowest + 1 < spread && shares[lowest + 1] <= quantile(slab) + QUANTILE_SLACK * mass {
            lowest += 1;
        }
        while highest + 1 < spread
            && shares[highest + 1] < quantile(slab + 1) - QUANTILE_SLACK * mass
        {
            highest += 1;
        }
        shifts[0] = shifts[0].min(lowest as i64 - slab as i64);
        shifts[1] = shifts[1].max(highest as i64 + 1 - slab as i64);
    }
    shifts
}

/// A distribution up to `most`, as its atoms or as ranges of the width that each start is given.
fn pieces(
    distribution: &Distribution,
    tail_cut: f64,
    most: f64,
    width: &dyn Fn(f64) -> f64,
) -> Option<Vec<Piece>> {
    let atom = |value: f64, mass| Piece {
        range: [value; 2],
        mass,
    };
    if let Some(value) = distribution.fixed() {
        return Some(vec![atom(value, 1.0)]);
    }
    if let Distribution::Empirical(values) = distribution {
        let alike = values.chunk_by(|one, other| one == other);
        return Some(
            alike
                .map(|alike| atom(alike[0], alike.len() as f64 / values.len() as f64))
                .collect(),
        );
    }

    let (mut from, greatest) = distribution.central_range(tail_cut);
    let mut pieces = Vec::new();
    while from < greatest.min(most) {
        (pieces.len() < MAX_BANDS).then_some(())?;
        let to = greatest.min(from + width(from));
        pieces.push(Piece {
            range: [from, to],
            mass: distribution.tail(from) - distribution.tail(to),
        });
        from = to;
    }
    Some(pieces)
}

impl Bands {
    /// Joins neighbours in the tails. They would cost as much as any band, and matter far less.
    pub fn merge_light(&mut self, cell: f64) {
        let heaviest = self.list.iter().map(|band| band.mass).fold(0.0, f64::max);
        let limit = heaviest / (self.spread + 1) as f64;

        let mut merged: Vec<Band> = Vec::new();
        let mut count = 0.0;
        for band in &self.list {
            count += 1.0;
            let is_next = |last: &Band| {
                let follows = |before: [f64; 2], after: [f64; 2]| {
                    before[1] == after[0] || before[0] == after[1]
                };
                (last.watts == band.watts && follows(last.hours, band.hours))
                    || (last.hours == band.hours && follows(last.watts, band.watts))
            };
            match merged.last_mut() {
                Some(last) if is_next(last) && (last.mass + band.mass) * count <= limit => {
                    let both = |one: [f64; 2], other: [f64; 2]| {
                        [one[0].min(other[0]), one[1].max(other[1])]
                    };
                    *last = Band::new(
                        last.mass + band.mass,
                        both(last.watts, band.watts),
                        both(last.hours, band.hours),
                        cell,
                    );
                    last.cells[0] -= self.spread as i64 - 1;
                }
                _ => {
                    merged.push(*band);
                    count = 1.0;
                }
            }
        }
        self.list = merged;
    }
}
