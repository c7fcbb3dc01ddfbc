//! A *jump* makes one sample of a run extreme, and leaves the others as they are. That is how a
//! heavy tail usually causes a failure: the principle of a single big jump.
//!
//! A jump picks a slot, then one of that slot's rounds, then a bin of the normal numbers. Within
//! the bin it follows the standard normal distribution, so its density ratio is constant there.

use std::array::from_fn;
use std::collections::BTreeMap;

use rand::RngExt;
use rand_xoshiro::Xoshiro256PlusPlus;

use super::bursts::Sample;
use super::weights::total_weight;
use crate::simulate::workload::SlotUse;
use crate::stats::special::normal_cdf;

/// Jumps reach this far to either side. Further out, the square of a weight underflows.
const REACH: f64 = 26.0;
/// At 6 standard deviations, the normal density changes about twentyfold within a bin.
const BIN_WIDTH: f64 = 0.5;
const BINS: usize = (2.0 * REACH / BIN_WIDTH) as usize;
/// Defensive jumps are spread evenly between these, which are tails of 2e-2 and 6e-16. Plain runs
/// cover what is nearer, and the jumps thin out beyond.
const NEAREST_DEFENDED: f64 = 2.0;
const FARTHEST_EVEN: f64 = 8.0;
/// The share of defensive runs with two jumps, such as a high power that also lasts long.
const DOUBLE_SHARE: f64 = 0.3;
/// The share of jumps that aim past the expected number of a slot's rounds, which is only a guess.
const LATE_SHARE: f64 = 0.1;
/// How a failing sample's weight is spread, from the bin outside its own toward the centre. Most of
/// the probability lies at the least jump that fails, which may not have been seen yet.
const SMOOTHING: [f64; 6] = [0.15, 0.55, 0.15, 0.05, 0.05, 0.05];

/// The distribution of a jump's normal number.
#[derive(Clone)]
struct Histogram {
    shares: [f64; BINS],
    /// Each bin's share, over its probability under the standard normal distribution.
    ratios: [f64; BINS],
}

#[derive(Clone, Copy)]
struct SlotJumps {
    /// The probability that a jump picks any one of the expected rounds.
    share_of_round: f64,
    /// The probability that it picks this slot or an earlier one.
    cumulative_share: f64,
    /// The expected number of rounds: whole, and at least 1.
    rounds: f64,
    histogram: usize,
}

#[derive(Clone)]
pub struct Jumps {
    slots: Vec<SlotJumps>,
    histograms: Vec<Histogram>,
    /// The probability of a second, independent jump.
    double_share: f64,
}

/// The sample that a jump replaces, if the run gets that far.
#[derive(Clone, Copy, PartialEq)]
pub struct Target {
    pub slot: usize,
    pub round: u64,
}

/// Sums over the samples of a run so far, from which its density ratio follows. A sample's *term*
/// is the probability that a jump picks it, times its density ratio under that jump.
#[derive(Clone, Copy, Default)]
pub struct JumpSums {
    /// The probability that a jump picks one of these samples.
    reached: f64,
    terms: f64,
    /// The same as `terms` for two jumps that both pick one of these samples.
    pairs: f64,
}

/// `None` beyond the reach of jumps.
#[inline(always)]
fn bin_of(normal: f64) -> Option<usize> {
    let bin = ((normal + REACH) / BIN_WIDTH) as usize;
    (normal >= -REACH && bin < BINS).then_some(bin)
}

/// How far from 0 a bin begins.
fn inner_edge(bin: usize) -> f64 {
    let middle = (bin as f64 + 0.5) * BIN_WIDTH - REACH;
    middle.abs() - BIN_WIDTH / 2.0
}

impl Histogram {
    fn new(amounts: [f64; BINS]) -> Self {
        let total: f64 = amounts.iter().sum();
        let shares = amounts.map(|amount| amount / total);
        let ratios = from_fn(|bin| {
            let edge = inner_edge(bin);
            shares[bin] / (normal_cdf(-edge) - normal_cdf(-edge - BIN_WIDTH))
        });
        Self { shares, ratios }
    }

    fn defensive() -> Self {
        Self::new(from_fn(|bin| match inner_edge(bin) {
            ..NEAREST_DEFENDED => 0.0,
            edge => (FARTHEST_EVEN / edge).min(1.0).powi(3),
        }))
    }

    /// A smoothed histogram of these weighted normal numbers, which are within reach.
    fn fit(normals: &[(f64, f64)]) -> Self {
        let mut amounts = [0.0; BINS];
        for &(weight, normal) in normals {
            let own = bin_of(normal).unwrap_or(BINS / 2);
            let inward = if normal > 0.0 { -1 } else { 1 };
            for (offset, share) in (-1..).zip(SMOOTHING) {
                let bin = own.saturating_add_signed(inward * offset).min(BINS - 1);
                amounts[bin] += weight * share;
            }
        }
        Self::new(amounts)
    }

    fn sample(&self, generator: &mut Xoshiro256PlusPlus) -> f64 {
        let mut left: f64 = generator.random();
        let mut bin = 0;
        while bin < BINS - 1 && left >= self.shares[bin] {
            left -= self.shares[bin];
            bin += 1;
        }

        // Rejection sampling, from a uniform distribution over the bin.
        let edge = inner_edge(bin);
        let sign = if bin < BINS / 2 { -1.0 } else { 1.0 };
        loop {
            let distance = edge + BIN_WIDTH * generator.random::<f64>();
            let acceptance = ((edge * edge - distance * distance) / 2.0).exp();
            if generator.random::<f64>() < acceptance {
                return sign * distance;
            }
        }
    }
}

impl Jumps {
    /// An equal share for every slot, in both directions and at every scale. It rests on nothing
    /// that a search has seen. There must be a slot.
    pub fn defensive(uses: &[SlotUse]) -> Self {
        let choices = vec![(1.0, 0); uses.len()];
        Self {
            slots: slot_jumps(uses, &choices),
            histograms: vec![Histogram::defensive()],
            double_share: DOUBLE_SHARE,
        }
    }

    /// Fits jumps to the most extreme sample of each failing run, if there is any. A slot's share
    /// follows its runs' weight to the power `tempering`, so that a low power keeps all in play.
    pub fn fit(uses: &[SlotUse], extremes: &[(f64, Sample)], tempering: f64) -> Option<Self> {
        let mut by_slot = BTreeMap::<usize, Vec<(f64, f64)>>::new();
        for &(weight, Sample { slot, normal, .. }) in extremes {
            if bin_of(normal).is_some() {
                by_slot.entry(slot).or_default().push((weight, normal));
            }
        }
        if by_slot.is_empty() {
            return None;
        }

        let mut choices = vec![(0.0, 0); uses.len()];
        let mut histograms = Vec::new();
        for (slot, normals) in by_slot {
            choices[slot] = (total_weight(&normals).powf(tempering), histograms.len());
            histograms.push(Histogram::fit(&normals));
        }

        Some(Self {
            slots: slot_jumps(uses, &choices),
            histograms,
            double_share: 0.0,
        })
    }

    /// Picks the samples that jump in one run.
    pub fn targets(&self, generator: &mut Xoshiro256PlusPlus) -> [Option<Target>; 2] {
        let first = self.target(generator);
        let is_double = generator.random::<f64>() < self.double_share;
        [Some(first), is_double.then(|| self.target(generator))]
    }

    fn target(&self, generator: &mut Xoshiro256PlusPlus) -> Target {
        let uniform: f64 = generator.random();
        let slot = self
            .slots
            .partition_point(|slot| slot.cumulative_share <= uniform)
            .min(self.slots.len() - 1);

        // Late rounds have a Pareto distribution, which reaches any number of them.
        let rounds = self.slots[slot].rounds;
        let is_late = generator.random::<f64>() < LATE_SHARE;
        let uniform: f64 = generator.random();
        let round = if is_late {
            rounds / (1.0 - uniform)
        } else {
            rounds * uniform
        };

        Target {
            slot,
            round: round as u64,
        }
    }

    /// The normal number of a sample that jumps.
    pub fn sample(&self, slot: usize, generator: &mut Xoshiro256PlusPlus) -> f64 {
        self.histograms[self.slots[slot].histogram].sample(generator)
    }

    /// Adds a sample to the sums of its run, whether or not it was a jump.
    #[inline(always)]
    pub fn record(&self, sums: &mut JumpSums, target: Target, normal: f64) {
        let slot = &self.slots[target.slot];
        let round = target.round as f64;
        let chance = if round < slot.rounds {
            slot.share_of_round * (1.0 - LATE_SHARE)
        } else {
            let late = LATE_SHARE * slot.rounds / (round * (round + 1.0));
            slot.share_of_round * slot.rounds * late
        };
        let ratio = bin_of(normal).map_or(0.0, |bin| self.histograms[slot.histogram].ratios[bin]);

        // Two jumps pick this sample and an earlier one, in either order, or both pick this one.
        let term = chance * ratio;
        sums.pairs += term * (2.0 * sums.terms + chance);
        sums.terms += term;
        sums.reached += chance;
    }

    /// A run's density under these jumps, over that under the model.
    pub fn ratio(&self, sums: &JumpSums) -> f64 {
        // A jump whose sample the run never draws changes nothing.
        let missed = (1.0 - sums.reached).max(0.0);
        let single = sums.terms + missed;
        let double = sums.pairs + missed * (2.0 * sums.terms + missed);
        (1.0 - self.double_share) * single + self.double_share * double
    }
}

/// `choices` has each slot's share, in any scale, and the index of its histogram.
fn slot_jumps(uses: &[SlotUse], choices: &[(f64, usize)]) -> Vec<SlotJumps> {
    let total = total_weight(choices);
    let mut cumulative_share = 0.0;

    let mut slots = Vec::with_capacity(uses.len());
    for (slot, &(amount, histogram)) in uses.iter().zip(choices) {
        let rounds = slot.samples.ceil().max(1.0);
        cumulative_share += amount / total;
        slots.push(SlotJumps {
            share_of_round: amount / total / rounds,
            cumulative_share,
            rounds,
            histogram,
        });
    }
    slots
}
