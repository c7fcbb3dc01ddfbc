//! A random variable as a list of narrow ranges, each with its probability.

use super::mission::Amount;
use crate::model::{Distribution, Family, Formula, Source};
use crate::solve::budget::Budget;
use crate::stats::special::{least_where, normal_cdf};

/// Poisson counts are left out that are less likely than this share of the likeliest. All of them
/// together weigh far less than the round-off that is allowed for each count.
const NEGLIGIBLE_COUNT: f64 = 1e-20;
/// The language allows no greater fixed mean, and a list for more would be too long.
const MAX_POISSON_MEAN: f64 = 1e6;
/// No tail cut is further out than this many standard deviations.
const MAX_DEVIATIONS: f64 = 10.0;
/// Finding an edge and its tail takes about as long as this many lattice cells.
const WORK_PER_ENTRY: usize = 2;
/// A small fraction of a second, even for the gamma distribution.
const ENTRIES_BETWEEN_CHECKS: usize = 1 << 12;

/// With this probability, the variable lies in this range.
#[derive(Clone, Copy)]
pub struct Entry {
    pub low: f64,
    pub high: f64,
    pub mass: f64,
}

pub struct Table {
    /// In about ascending order. Never empty.
    pub entries: Vec<Entry>,
    /// A bound on the errors of all masses together, with what the entries leave out.
    pub error: f64,
}

/// Each value with its chance, in ascending order, if the source has numbers for arguments and no
/// density.
pub fn outcomes(source: &Source) -> Option<Vec<(f64, f64)>> {
    match source {
        Source::Sample(Distribution::Fixed(value)) => Some(vec![(1.0, *value)]),
        Source::Sample(Distribution::Empirical(values)) => {
            let equals = values.chunk_by(|one, other| one == other);
            let outcome = |equal: &[f64]| (equal.len() as f64 / values.len() as f64, equal[0]);
            Some(equals.map(outcome).collect())
        }
        Source::Compound(Family::Poisson, arguments) => match arguments[..] {
            [Formula::Number(mean)] if mean <= MAX_POISSON_MEAN => Some(poisson(mean.max(0.0))),
            _ => None,
        },
        Source::Sample(_) | Source::Compound(..) | Source::Formula(_) => None,
    }
}

/// Works outward from the likeliest count by the ratios of neighbours, and then normalises.
fn poisson(mean: f64) -> Vec<(f64, f64)> {
    let likeliest = (1.0, mean.floor());
    let is_likely = |(weight, _): &(f64, f64)| *weight > NEGLIGIBLE_COUNT;
    let below =
        |&(weight, count): &(f64, f64)| (count > 0.0).then(|| (weight * count / mean, count - 1.0));
    let above = |&(weight, count): &(f64, f64)| Some((weight * mean / (count + 1.0), count + 1.0));

    let downward = std::iter::successors(Some(likeliest), below);
    let mut counts: Vec<(f64, f64)> = downward.take_while(is_likely).collect();
    counts.reverse();
    let upward = std::iter::successors(Some(likeliest), above);
    counts.extend(upward.skip(1).take_while(is_likely));

    let total: f64 = counts.iter().map(|(weight, _)| weight).sum();
    for (weight, _) in &mut counts {
        *weight /= total;
    }
    counts
}

impl Table {
    /// Whether [`Self::of_source`] takes it.
    pub fn takes(source: &Source) -> bool {
        matches!(source, Source::Sample(_)) || outcomes(source).is_some()
    }

    /// A density gets about so many `entries`. `None` if the budget runs out.
    pub fn of_source(
        source: &Source,
        entries: usize,
        tail_cut: f64,
        budget: &Budget,
    ) -> Option<Self> {
        match (outcomes(source), source) {
            (Some(outcomes), _) => {
                let entry = |&(mass, value): &(f64, f64)| Entry {
                    low: value,
                    high: value,
                    mass,
                };
                Some(Self {
                    entries: outcomes.iter().map(entry).collect(),
                    error: 4.0 * f64::EPSILON * outcomes.len() as f64,
                })
            }
            (None, Source::Sample(distribution)) => {
                Self::of_density(distribution, entries, tail_cut, budget)
            }
            (None, Source::Compound(..) | Source::Formula(_)) => None,
        }
    }

    pub fn of_amount(
        amount: &Amount,
        entries: usize,
        tail_cut: f64,
        budget: &Budget,
    ) -> Option<Self> {
        let source = Source::Sample(amount.distribution.clone());
        let mut table = Self::of_source(&source, entries, tail_cut, budget)?;
        for entry in &mut table.entries {
            let [one, other] = [amount.at(entry.low), amount.at(entry.high)];
            entry.low = one.min(other);
            entry.high = one.max(other);
        }
        Some(table)
    }

    /// The entries cover the central range for `tail_cut`, and nothing else.
    pub fn of_density(
        distribution: &Distribution,
        count: usize,
        tail_cut: f64,
        budget: &Budget,
    ) -> Option<Self> {
        budget.spend(WORK_PER_ENTRY * count)?;
        let (least, greatest) = distribution.central_range(tail_cut);
        if !(greatest - least).is_finite() {
            return None;
        }

        // A skewed distribution gets edges at the quantiles of evenly spaced normal numbers.
        let reach = least_where(0.0, MAX_DEVIATIONS, |z| normal_cdf(-z) <= tail_cut);
        let edge = |share: f64| match distribution {
            Distribution::Exponential { .. }
            | Distribution::Lognormal { .. }
            | Distribution::Weibull { .. } => distribution.of_normal(reach * (2.0 * share - 1.0)),
            // Its quantiles are slow to find, and a power of it is nearly normal.
            Distribution::Gamma { shape, .. } => {
                least + (greatest - least) * share.powf((1.0 / shape).max(3.0))
            }
            _ => least + (greatest - least) * share,
        };

        let mut entries = Vec::with_capacity(count);
        let mut low = least;
        let mut tail_at_low = distribution.tail(low);
        let mut sum_of_tails = tail_at_low;
        for index in 1..=count {
            if index.is_multiple_of(ENTRIES_BETWEEN_CHECKS) && budget.must_stop() {
                return None;
            }
            let high = if index < count {
                edge(index as f64 / count as f64).max(low).min(greatest)
            } else {
                greatest
            };
            let tail_at_high = distribution.tail(high);
            let mass = (tail_at_low - tail_at_high).max(0.0);
            entries.push(Entry { low, high, mass });

            low = high;
            tail_at_low = tail_at_high;
            sum_of_tails += tail_at_high;
        }

        let is_cut = distribution.support().1.is_infinite();
        let cut = if is_cut { 2.0 * tail_cut } else { 0.0 };
        let error = cut + 2.0 * distribution.tail_error() * sum_of_tails;
        Some(Self { entries, error })
    }
}
