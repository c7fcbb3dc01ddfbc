//! A shift that holds only in *bursts*, for failures that take a few unusual samples in a row and
//! may come at any of many moments, such as a row of dark days.
//!
//! This is a hidden Markov model. Before each sample a chain moves between calm and burst, and a
//! sample in a burst is shifted, or has other shares if its slot has cells. The forward algorithm
//! gives a run's density, and the Baum-Welch algorithm fits the chain (Rabiner, "A Tutorial on
//! Hidden Markov Models", 1989).

use std::array::from_fn;

use super::cells::Cells;
use super::groups::Groups;
use super::odds::Shares;
use super::weights::total_weight;
use crate::dynamics::Failure;
use crate::simulate::workload::{Effect, SlotUse};

/// A fit need not converge, as the next level of the search carries it on.
const BAUM_WELCH_ROUNDS: usize = 4;
/// More bursts in a run than this would be a tilt, done badly.
const MAX_BURSTS: f64 = 2.0;
/// A fit starts from this many samples' worth of its prior, so that seldom-seen slots have one.
const PRIOR_SAMPLES: f64 = 2.0;
/// A run this much likelier than under the model has no weight worth keeping.
const LARGEST_RATIO: f64 = 1e200;
/// A guessed burst is a little longer than asked, since a fit cannot leave a probability of 0.
const GUESSED_END_FACTOR: f64 = 0.9;

/// The chain's two states, as indices.
const CALM: usize = 0;
const BURST: usize = 1;

/// A number for each move of the chain: by the state before a sample, and then the sample's own.
type Moves = [[f64; 2]; 2];

/// A normal number, and the slot that drew it.
#[derive(Clone, Copy, Default)]
pub struct Sample {
    pub slot: usize,
    pub normal: f64,
    /// If the slot has cells.
    pub cell: Option<usize>,
}

/// The forward variables: the density ratio of a run so far, split by the chain's present state.
#[derive(Clone, Copy)]
pub struct Forward([f64; 2]);

/// How the chain treats the samples of one slot.
#[derive(Clone, Copy)]
struct Rule {
    /// The probability that a sample is in a burst, by the state before it.
    burst_chance: [f64; 2],
    shift: f64,
}

#[derive(Clone)]
pub struct Bursts {
    /// For each slot.
    rules: Vec<Rule>,
    /// For each slot that has cells, their shares in a burst. They stand in for its shift.
    shares: Vec<Option<Shares>>,
}

/// What the expectation step of Baum-Welch counts.
#[derive(Clone, Copy, Default)]
struct Counts {
    moves: Moves,
    /// The sum of the normal numbers in bursts.
    sum: f64,
}

/// The sign of a shift that probably leads toward this failure.
fn direction(effect: Effect, toward: Failure) -> f64 {
    match (effect, toward) {
        (Effect::LongerDrain | Effect::LessPower, Failure::Depleted | Failure::Overloaded)
        | (Effect::LongerFeed | Effect::MorePower, Failure::Overcharged) => 1.0,
        _ => -1.0,
    }
}

/// Halfway between the model's chances and equal ones.
fn guessed_shares(cells: &Cells) -> Vec<f64> {
    let equal = 1.0 / cells.chances.len() as f64;
    cells
        .chances
        .iter()
        .map(|chance| (chance + equal) / 2.0)
        .collect()
}

/// For each slot, the samples in each of its cells that a fit starts from.
fn prior_amounts(groups: &Groups) -> Vec<Vec<f64>> {
    let amounts = |slot| {
        let shares = groups
            .table_of_slot(slot)
            .map(|table| guessed_shares(&table.cells));
        shares
            .into_iter()
            .flatten()
            .map(|share| PRIOR_SAMPLES * share)
            .collect()
    };
    (0..groups.of_slot.len()).map(amounts).collect()
}

fn normalised(pair: [f64; 2]) -> [f64; 2] {
    pair.map(|part| part / (pair[CALM] + pair[BURST]))
}

impl Forward {
    pub const START: Self = Self([1.0, 0.0]);

    /// The run's density under the chain, over that under the model.
    pub fn ratio(self) -> f64 {
        self.0[CALM] + self.0[BURST]
    }

    #[inline(always)]
    fn after(self, moves: &Moves) -> [f64; 2] {
        let [calm, burst] = self.0;
        [
            calm * moves[CALM][CALM] + burst * moves[BURST][CALM],
            calm * moves[CALM][BURST] + burst * moves[BURST][BURST],
        ]
    }
}

impl Rule {
    /// The probability of each move, times the sample's density ratio after it, which is `ratio`
    /// in a burst.
    #[inline(always)]
    fn moves(&self, ratio: f64) -> Moves {
        let [starts, goes_on] = self.burst_chance;
        [
            [1.0 - starts, starts * ratio],
            [1.0 - goes_on, goes_on * ratio],
        ]
    }
}

impl Counts {
    fn add(&mut self, other: &Self) {
        let moves = self.moves.as_flattened_mut();
        for (own, more) in moves.iter_mut().zip(other.moves.as_flattened()) {
            *own += more;
        }
        self.sum += other.sum;
    }

    /// The maximisation step.
    fn rule(&self, prior: Rule) -> Rule {
        let [[stays_calm, starts], [ends, goes_on]] = self.moves;

        // A start is rare, so its prior is worth one start and not a few samples.
        let start_chance = (starts + 1.0) / (starts + stays_calm + 1.0 / prior.burst_chance[CALM]);
        let prior_goes_on = PRIOR_SAMPLES * prior.burst_chance[BURST];
        let onward_chance = (goes_on + prior_goes_on) / (goes_on + ends + PRIOR_SAMPLES);

        Rule {
            burst_chance: [start_chance, onward_chance],
            shift: (self.sum + PRIOR_SAMPLES * prior.shift) / (starts + goes_on + PRIOR_SAMPLES),
        }
    }
}

impl Bursts {
    /// About one burst of this mean length in a run, as strong as the strongest that
    /// comes by chance.
    pub fn guess(slots: &[SlotUse], groups: &Groups, toward: Failure, length: f64) -> Self {
        let samples = groups.samples;
        let strength = (2.0 * (samples + 1.0).ln() / length).sqrt();
        let rule = |slot: &SlotUse| Rule {
            burst_chance: [1.0 / (samples + 1.0), 1.0 - GUESSED_END_FACTOR / length],
            shift: strength * direction(slot.effect, toward),
        };
        let shares = |slot| {
            let table = groups.table_of_slot(slot)?;
            Some(Shares::new(table, guessed_shares(&table.cells)))
        };
        Self {
            rules: slots.iter().map(rule).collect(),
            shares: (0..slots.len()).map(shares).collect(),
        }
    }

    /// The probability that the slot's next sample is in a burst.
    pub fn burst_chance(&self, slot: usize, was_in_burst: bool) -> f64 {
        self.rules[slot].burst_chance[usize::from(was_in_burst)]
    }

    pub fn shift(&self, slot: usize) -> f64 {
        self.rules[slot].shift
    }

    /// The shares of the slot's cells in a burst, if it has any.
    pub fn shares(&self, slot: usize) -> Option<&Shares> {
        self.shares[slot].as_ref()
    }

    #[inline(always)]
    fn moves(&self, sample: Sample) -> Moves {
        let rule = &self.rules[sample.slot];
        rule.moves(match (self.shares(sample.slot), sample.cell) {
            (Some(shares), Some(cell)) => shares.ratio(cell),
            _ => (rule.shift * (sample.normal - rule.shift / 2.0)).exp(),
        })
    }

    /// One step of the forward algorithm.
    #[inline(always)]
    pub fn record(&self, forward: &mut Forward, sample: Sample) {
        let [calm, burst] = forward.after(&self.moves(sample));
        forward.0 = [calm.min(LARGEST_RATIO), burst.min(LARGEST_RATIO)];
    }

    /// Moves toward the chain under which these runs are likeliest. Their weights add up to their
    /// effective sample size.
    pub fn fit(&mut self, groups: &Groups, runs: &[(f64, Vec<Sample>)]) {
        let run_count = total_weight(runs);
        let sample_count: f64 = runs
            .iter()
            .map(|(weight, samples)| weight * samples.len() as f64)
            .sum();
        let vague = Rule {
            burst_chance: [run_count / (sample_count + run_count), 0.5],
            shift: 0.0,
        };

        for _ in 0..BAUM_WELCH_ROUNDS {
            let mut of_slot = vec![Counts::default(); self.rules.len()];
            let mut of_cell = prior_amounts(groups);
            for (weight, samples) in runs {
                self.count(*weight, samples, &mut of_slot, &mut of_cell);
            }
            for (slot, amounts) in of_cell.into_iter().enumerate() {
                let table = groups.table_of_slot(slot);
                self.shares[slot] = table.map(|table| Shares::new(table, amounts));
            }

            // All slots with one effect together give the prior for each of them.
            let mut of_effect = vec![Counts::default(); groups.effect_count];
            for (counts, effect) in of_slot.iter().zip(&groups.effect_of_slot) {
                of_effect[*effect].add(counts);
            }

            let starts: f64 = of_effect.iter().map(|all| all.moves[CALM][BURST]).sum();
            let thinning = (MAX_BURSTS * run_count / starts).min(1.0);
            for (slot, rule) in self.rules.iter_mut().enumerate() {
                let prior = of_effect[groups.effect_of_slot[slot]].rule(vague);
                *rule = of_slot[slot].rule(prior);
                rule.burst_chance[CALM] *= thinning;
            }
        }
    }

    /// The expectation step, by the forward-backward algorithm: adds how often each move is
    /// expected to have been made in a run, and each cell to have been taken in a burst.
    fn count(
        &self,
        weight: f64,
        samples: &[Sample],
        of_slot: &mut [Counts],
        of_cell: &mut [Vec<f64>],
    ) {
        let mut forward = Forward::START;
        let mut path = Vec::with_capacity(samples.len());
        for sample in samples {
            let moves = self.moves(*sample);
            path.push((forward, moves));
            forward = Forward(normalised(forward.after(&moves)));
        }

        let mut backward = [1.0; 2];
        for (sample, (forward, moves)) in samples.iter().zip(path).rev() {
            let onward = moves.map(|row| from_fn(|state| row[state] * backward[state]));
            backward = normalised(onward.map(|row: [f64; 2]| row[CALM] + row[BURST]));

            let joint: Moves = from_fn(|before| onward[before].map(|to| forward.0[before] * to));
            let scale = weight / joint.as_flattened().iter().sum::<f64>();
            let moves = joint.map(|row| row.map(|part| part * scale));
            let in_burst = moves[CALM][BURST] + moves[BURST][BURST];
            if let Some(cell) = sample.cell {
                of_cell[sample.slot][cell] += in_burst;
            }
            let sum = in_burst * sample.normal;
            of_slot[sample.slot].add(&Counts { moves, sum });
        }
    }
}
