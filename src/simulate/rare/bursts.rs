//! A tilt that holds only in bursts, for failures that may come at any of many moments: one very long
//! step, or a row of dark days.
//!
//! Before each sample a hidden chain moves between calm and burst, and a sample in a burst is shifted.
//! The forward algorithm gives a run's density, and Baum and Welch's method fits the chain to runs.

use std::array::from_fn;

use crate::dynamics::Failure;
use crate::simulate::workload::Effect;

const FITTING_ROUNDS: usize = 6;
/// More bursts in a run than this would be a steady tilt, done badly.
const MAX_BURSTS: f64 = 2.0;
/// A slot's fit starts from this many samples' worth of its role's, so that seldom-seen slots have one.
const PRIOR_SAMPLES: f64 = 2.0;
/// A run this much likelier than under the plain law has no weight worth keeping.
const LARGEST_RATIO: f64 = 1e200;

const ROLES: usize = Effect::MorePower as usize + 1;

/// A slot, and the normal number that it drew.
pub type Sample = (usize, f64);

/// The density of a run so far over the plain one, in the part that is now calm and the part in a burst.
pub type Forward = [f64; 2];

pub const CALM: Forward = [1.0, 0.0];

#[derive(Clone, Copy)]
struct Rule {
    /// The probability that a sample is in a burst, after a calm one and after one in a burst.
    bursting: [f64; 2],
    shift: f64,
}

/// A rule for each slot.
#[derive(Clone)]
pub struct Bursts(Vec<Rule>);

/// Expected numbers of samples.
#[derive(Clone, Copy, Default)]
struct Counts {
    /// By the state before the sample, and then its own.
    moves: [[f64; 2]; 2],
    /// Of the normal numbers in bursts.
    sum: f64,
}

impl Effect {
    fn direction(self, toward: Failure) -> f64 {
        match (self, toward) {
            (Self::LongerDrain | Self::LessPower, Failure::Depleted)
            | (Self::LongerFeed | Self::MorePower, Failure::Overcharged) => 1.0,
            _ => -1.0,
        }
    }
}

impl Rule {
    /// For each state before and after, the probability of that move times the sample's density ratio.
    fn moves(&self, normal: f64) -> [[f64; 2]; 2] {
        let ratio = (self.shift * (normal - self.shift / 2.0)).exp();
        self.bursting.map(|chance| [1.0 - chance, chance * ratio])
    }
}

fn onward(forward: Forward, moves: &[[f64; 2]; 2]) -> Forward {
    from_fn(|state| forward[0] * moves[0][state] + forward[1] * moves[1][state])
}

impl Counts {
    fn add(&mut self, other: &Self) {
        self.moves = from_fn(|before| {
            from_fn(|state| self.moves[before][state] + other.moves[before][state])
        });
        self.sum += other.sum;
    }

    fn rule(&self, prior: Rule) -> Rule {
        let [[stays_calm, starts], [ends, goes_on]] = self.moves;
        Rule {
            bursting: [
                // A start is rare, so its prior is worth one start and not a few samples.
                (starts + 1.0) / (starts + stays_calm + 1.0 / prior.bursting[0]),
                (goes_on + PRIOR_SAMPLES * prior.bursting[1]) / (goes_on + ends + PRIOR_SAMPLES),
            ],
            shift: (self.sum + PRIOR_SAMPLES * prior.shift) / (starts + goes_on + PRIOR_SAMPLES),
        }
    }
}

impl Bursts {
    /// About one burst of this mean length in a run of `samples`, as strong as the strongest by chance.
    pub fn guess(roles: &[Effect], toward: Failure, samples: f64, length: f64) -> Self {
        let strength = (2.0 * (samples + 1.0).ln() / length).sqrt();
        let bursting = [1.0 / (samples + 1.0), 1.0 - 0.9 / length];
        Self(
            roles
                .iter()
                .map(|role| Rule {
                    bursting,
                    shift: strength * role.direction(toward),
                })
                .collect(),
        )
    }

    /// The next state of the chain, given a uniform number, and the shift of the slot's sample.
    pub fn next(&self, slot: usize, was_bursting: bool, uniform: f64) -> (bool, f64) {
        let rule = &self.0[slot];
        if uniform < rule.bursting[usize::from(was_bursting)] {
            (true, rule.shift)
        } else {
            (false, 0.0)
        }
    }

    pub fn forward(&self, forward: Forward, (slot, normal): Sample) -> Forward {
        onward(forward, &self.0[slot].moves(normal)).map(|part| part.min(LARGEST_RATIO))
    }

    /// Moves toward the chain under which these runs are likeliest. Their weights add up to their effective number.
    pub fn fit(&mut self, roles: &[Effect], runs: &[(f64, Vec<Sample>)]) {
        let run_count: f64 = runs.iter().map(|(weight, _)| weight).sum();
        let sample_count: f64 = runs
            .iter()
            .map(|(weight, samples)| weight * samples.len() as f64)
            .sum();
        let vague = Rule {
            bursting: [run_count / (sample_count + run_count), 0.5],
            shift: 0.0,
        };
        for _ in 0..FITTING_ROUNDS {
            let mut slots = vec![Counts::default(); roles.len()];
            runs.iter()
                .for_each(|(weight, samples)| self.count(*weight, samples, &mut slots));
            let mut pooled = [Counts::default(); ROLES];
            slots
                .iter()
                .zip(roles)
                .for_each(|(counts, role)| pooled[*role as usize].add(counts));
            let starts: f64 = pooled.iter().map(|counts| counts.moves[0][1]).sum();
            let priors = pooled.map(|counts| counts.rule(vague));
            for ((rule, counts), role) in self.0.iter_mut().zip(&slots).zip(roles) {
                *rule = counts.rule(priors[*role as usize]);
                rule.bursting[0] *= (MAX_BURSTS * run_count / starts).min(1.0);
            }
        }
    }

    /// Adds how often each move is expected to have been made in a run.
    fn count(&self, weight: f64, samples: &[Sample], slots: &mut [Counts]) {
        let scaled = |pair: [f64; 2]| pair.map(|part| part / (pair[0] + pair[1]));
        let (mut forward, mut path) = (CALM, Vec::with_capacity(samples.len()));
        for &(slot, normal) in samples {
            let moves = self.0[slot].moves(normal);
            path.push((forward, moves));
            forward = scaled(onward(forward, &moves));
        }
        let mut backward = [1.0; 2];
        for (&(slot, normal), (forward, moves)) in samples.iter().zip(path).rev() {
            let onward = moves.map(|row| [row[0] * backward[0], row[1] * backward[1]]);
            backward = scaled(onward.map(|row| row[0] + row[1]));
            let joint: [[f64; 2]; 2] =
                from_fn(|before| onward[before].map(|part| forward[before] * part));
            let factor = weight / joint.as_flattened().iter().sum::<f64>();
            let moves = joint.map(|row| row.map(|part| part * factor));
            slots[slot].add(&Counts {
                moves,
                sum: (moves[0][1] + moves[1][1]) * normal,
            });
        }
    }
}
