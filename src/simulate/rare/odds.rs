//! *Odds* give the [cells](super::cells) of some slots other probabilities, such as a rare branch
//! that is taken in every second run.
//!
//! Nothing brings a run nearer to a failure until it has taken the branches that lead there. So
//! searches also start from odds that favour rare branches, as in balanced failure biasing
//! (Shahabuddin, "Importance Sampling for the Simulation of Highly Reliable Markovian Systems",
//! 1994).

use rand::RngExt;
use rand_xoshiro::Xoshiro256PlusPlus;

use super::groups::{Groups, Table};
use super::moments::{Moments, WeightedRun, shrink};
use super::weights::total_weight;
use crate::stats::special::least_where;

/// A branch is rare if a run takes it less often than this, so that no elite is made of it.
const RARE_PER_RUN: f64 = 0.1;
/// How often a run takes a rare branch that is favoured alone, and each when all are.
const TIMES_ALONE: f64 = 1.0;
const TIMES_TOGETHER: f64 = 3.0;
/// A leaning gives its cell at most this share, so that runs also try the others.
const MAX_LEANING_SHARE: f64 = 0.97;
/// Only so many cells of a slot get a leaning.
const MAX_LEANING_CELLS: usize = 8;
/// A fit leaves about one sample of a run to the model's chances, and at most one in this many.
const MIN_SAMPLES_PER_PLAIN: f64 = 4.0;
/// A fit deals out this many samples evenly, so that every cell stays in play.
const PRIOR_SAMPLES: f64 = 1.0;
/// A ratio is kept within this factor of 1, so that its product with another is a number.
const LARGEST_RATIO: f64 = 1e150;

/// For each table. One that has none, or lies past the end, keeps the model's chances.
#[derive(Clone, Default)]
pub struct Odds(Vec<Option<Shares>>);

/// The probabilities of one table's cells.
#[derive(Clone)]
pub struct Shares {
    shares: Vec<f64>,
    /// Each over its chance in the model, and the logarithm of that.
    ratios: Vec<f64>,
    log_ratios: Vec<f64>,
    /// The index of the first cell's moments.
    first: usize,
}

/// A table and one of its cells.
type TableCell = (usize, usize);

impl Shares {
    /// The amounts are positive, in any scale.
    pub fn new(table: &Table, amounts: Vec<f64>) -> Self {
        let total: f64 = amounts.iter().sum();
        let shares: Vec<f64> = amounts.iter().map(|amount| amount / total).collect();
        let pairs = shares.iter().zip(&table.cells.chances);
        let ratios: Vec<f64> = pairs.map(|(share, chance)| share / chance).collect();
        Self {
            log_ratios: ratios.iter().map(|ratio| ratio.ln()).collect(),
            ratios,
            shares,
            first: table.first,
        }
    }

    /// The maximum-likelihood fit, shrunk toward the model. `None` if the runs hardly drew here.
    /// A `plain_share` of the samples keep the model's chances.
    fn fit(table: &Table, runs: &[WeightedRun], plain_share: f64) -> Option<Self> {
        let chances = &table.cells.chances;
        let count_of = |cell: usize| -> f64 {
            let weighted = |(weight, run): &WeightedRun| weight * run[table.first + cell].count;
            runs.iter().map(weighted).sum()
        };
        let counts: Vec<f64> = (0..chances.len()).map(count_of).collect();
        let total: f64 = counts.iter().sum();
        if total < 1.0 {
            return None;
        }

        let prior = PRIOR_SAMPLES / chances.len() as f64;
        let amount = |(count, chance): (&f64, &f64)| {
            let variance = chance * (1.0 - chance).max(0.0) / total;
            let fitted = shrink(count / total, *chance, variance);
            prior + total * ((1.0 - plain_share) * fitted + plain_share * chance)
        };
        let amounts = counts.iter().zip(chances).map(amount).collect();
        Some(Self::new(table, amounts))
    }

    /// Favours one cell so much that a sample differs from the model's as a normal number does
    /// after this `shift`, by their Kullback-Leibler divergence. `None` if it is that likely already.
    fn leaning(table: &Table, cell: usize, shift: f64) -> Option<Self> {
        let chances = &table.cells.chances;
        let chance = *chances.get(cell).filter(|own| **own < MAX_LEANING_SHARE)?;
        let divergence = |share: f64| {
            share * (share / chance).ln() + (1.0 - share) * ((1.0 - share) / (1.0 - chance)).ln()
        };
        let is_far_enough = |share| divergence(share) >= shift * shift / 2.0;
        let share = least_where(chance, MAX_LEANING_SHARE, is_far_enough);

        let left = (1.0 - share) / (1.0 - chance);
        let mut amounts: Vec<f64> = chances.iter().map(|other| left * other).collect();
        amounts[cell] = share;
        Some(Self::new(table, amounts))
    }

    #[inline(always)]
    pub fn ratio(&self, cell: usize) -> f64 {
        self.ratios[cell]
    }

    pub fn pick(&self, generator: &mut Xoshiro256PlusPlus) -> usize {
        let mut left: f64 = generator.random();
        let mut cell = 0;
        while cell + 1 < self.shares.len() && left >= self.shares[cell] {
            left -= self.shares[cell];
            cell += 1;
        }
        cell
    }
}

impl Odds {
    /// The weights of the runs add up to their effective sample size.
    ///
    /// A failure may need one cell in all rounds but one. Fits that follow each other would drive
    /// the other cells' shares to 0, and lose the failures that differ in that round. So some samples
    /// stay plain.
    pub fn fit(groups: &Groups, runs: &[WeightedRun]) -> Self {
        let in_cells = |(weight, run): &WeightedRun| {
            weight
                * run[groups.count..]
                    .iter()
                    .map(|cell| cell.count)
                    .sum::<f64>()
        };
        let samples_per_run = runs.iter().map(in_cells).sum::<f64>() / total_weight(runs);
        let plain_share = 1.0 / samples_per_run.max(MIN_SAMPLES_PER_PLAIN);

        let tables = groups.tables.iter();
        Self(
            tables
                .map(|table| Shares::fit(table, runs, plain_share))
                .collect(),
        )
    }

    /// The odds to search from, the most important first. All of them balance the branches that
    /// runs seldom get to. Then they favour no rare branch, all together, or one at a time.
    pub fn starting_points(groups: &Groups) -> Vec<Self> {
        let rare = rare_branches(groups);
        let mut points = vec![Self::favouring(groups, &[], 0.0)];
        if rare.len() > 1 {
            points.push(Self::favouring(groups, &rare, TIMES_TOGETHER));
        }
        for branch in rare {
            points.push(Self::favouring(groups, &[branch], TIMES_ALONE));
        }

        points.retain(|odds| !odds.is_empty());
        points
    }

    /// Odds under which these slots lean toward their first cell, toward their second, and so on.
    pub fn leanings(groups: &Groups, slots: &[usize], shift: f64) -> Vec<Self> {
        let toward = |cell| {
            let mut shares = vec![None; groups.tables.len()];
            for table in slots
                .iter()
                .filter_map(|slot| groups.table_of_sample(*slot, 0))
            {
                shares[table] = Shares::leaning(&groups.tables[table], cell, shift);
            }
            Self(shares)
        };
        let all = (0..MAX_LEANING_CELLS).map(toward);
        all.filter(|odds| !odds.is_empty()).collect()
    }

    /// A run takes each of `branches` about so many times.
    fn favouring(groups: &Groups, branches: &[TableCell], times: f64) -> Self {
        let shares_of = |(index, table): (usize, &Table)| {
            let mut amounts = table.cells.chances.clone();
            if table.is_seldom_reached {
                amounts[table.cells.branches.clone()].fill(1.0);
            }
            for (_, cell) in branches.iter().filter(|(own, _)| *own == index) {
                amounts[*cell] = (times / table.samples).min(1.0);
            }
            (amounts != table.cells.chances).then(|| Shares::new(table, amounts))
        };
        Self(groups.tables.iter().enumerate().map(shares_of).collect())
    }

    /// Whether these are the model's own chances.
    pub fn is_empty(&self) -> bool {
        self.0.iter().all(Option::is_none)
    }

    /// The shares of a sample's table, if it has one and these odds govern it.
    #[inline(always)]
    pub fn of_table(&self, table: Option<usize>) -> Option<&Shares> {
        self.0.get(table?)?.as_ref()
    }

    /// The probability of a run's cells under these odds, over that under the model.
    pub fn ratio(&self, run: &[Moments]) -> f64 {
        let mut log_ratio = 0.0;
        for shares in self.0.iter().flatten() {
            for (own, moments) in shares.log_ratios.iter().zip(&run[shares.first..]) {
                log_ratio += own * moments.count;
            }
        }
        log_ratio.exp().clamp(1.0 / LARGEST_RATIO, LARGEST_RATIO)
    }
}

/// The branches that most runs get to and few take, the likeliest first.
fn rare_branches(groups: &Groups) -> Vec<TableCell> {
    let times_taken = |&(table, cell): &TableCell| {
        let table = &groups.tables[table];
        table.samples * table.cells.chances[cell]
    };

    let mut rare = Vec::new();
    for (index, table) in groups.tables.iter().enumerate() {
        if !table.is_seldom_reached && table.samples > 0.0 {
            rare.extend(table.cells.branches.clone().map(|cell| (index, cell)));
        }
    }
    rare.retain(|branch| times_taken(branch) < RARE_PER_RUN);
    rare.sort_by(|one, other| times_taken(other).total_cmp(&times_taken(one)));
    rare
}
