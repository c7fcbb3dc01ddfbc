//! The tilted law that runs are drawn from.
//!
//! Every sample is a function of a standard normal number, and a tilt gives those another mean and
//! spread. A proposal mixes tilts: one for each way in which failures were seen to come about.

use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::model::Distribution;
use crate::simulate::draws::Draws;
use crate::stats::sampling::split;

/// Below `sqrt(1/2)` the weights could have no variance.
const SPREADS: (f64, f64) = (0.8, 3.0);
/// A fitted mean or variance counts only this many standard errors away from the plain one.
const SIGNIFICANCE: f64 = 2.5;
const MAX_CAUSES: usize = 32;

/// The count, sum and sum of squares of the normal numbers that one group drew in a run.
#[derive(Clone, Copy, Default)]
pub struct Moments([f64; 3]);

/// A mean and a spread for each group.
#[derive(Clone)]
struct Tilt(Vec<(f64, f64)>);

#[derive(Clone)]
pub struct Proposal {
    /// The shares add up to 1.
    parts: Vec<(f64, Tilt)>,
}

/// Which samples share a tilt.
pub struct Groups {
    /// The first group of each slot, and how many it has. Its later samples share the last.
    pub slots: Vec<(usize, usize)>,
    pub count: usize,
}

impl Tilt {
    /// The logarithm of this tilt's density over the plain one.
    fn log_ratio(&self, run: &[Moments]) -> f64 {
        let term = |(&(mean, spread), &Moments([count, sum, squares])): (&(f64, f64), &Moments)| match spread {
            1.0 => mean * (sum - count * mean / 2.0),
            _ => {
                (squares - (squares - 2.0 * mean * sum + count * mean * mean) / (spread * spread)) / 2.0
                    - count * spread.ln()
            }
        };
        self.0.iter().zip(run).map(term).sum()
    }

    /// The tilt nearest in cross-entropy to these weighted runs.
    fn fit(runs: &[(f64, &[Moments])]) -> Self {
        let effective = effective_size(runs);
        let total: f64 = runs.iter().map(|(weight, _)| weight).sum();
        let group = |index: usize| {
            let [count, sum, squares] =
                [0, 1, 2].map(|part| runs.iter().map(|(weight, run)| weight * run[index].0[part]).sum::<f64>() / total);
            let noise = SIGNIFICANCE / (effective * count).sqrt();
            let (mean, variance) = (sum / count, squares / count - (sum / count).powi(2));
            let spread = if (variance - 1.0).abs() > noise * 2_f64.sqrt() {
                variance.max(0.0).sqrt().clamp(SPREADS.0, SPREADS.1)
            } else {
                1.0
            };
            (if mean.abs() > noise { mean } else { 0.0 }, spread)
        };
        Self((0..runs[0].1.len()).map(group).collect())
    }
}

fn effective_size(runs: &[(f64, &[Moments])]) -> f64 {
    let total: f64 = runs.iter().map(|(weight, _)| weight).sum();
    1.0 / runs.iter().map(|(weight, _)| (weight / total).powi(2)).sum::<f64>()
}

impl Proposal {
    /// No shift, and this spread for every group.
    pub fn centred(groups: usize, spread: f64) -> Self {
        Self { parts: vec![(1.0, Tilt(vec![(0.0, spread); groups]))] }
    }

    /// One tilt for all these runs, and one for those of each most unusual group. A single tilt would
    /// settle on one cause and miss the others, such as which of several steps runs very long.
    pub fn fit(runs: &[(f64, &[Moments])]) -> Self {
        let mut causes = std::collections::BTreeMap::<(usize, bool), Vec<_>>::new();
        for &(weight, run) in runs {
            let surprise = |index: &usize| run[*index].0[1].abs() / run[*index].0[0].max(1.0).sqrt();
            if let Some(group) = (0..run.len()).max_by(|one, other| surprise(one).total_cmp(&surprise(other))) {
                causes.entry((group, run[group].0[1] > 0.0)).or_default().push((weight, run));
            }
        }
        // The square root keeps a minor cause in play, which may yet be the major one further out.
        let part = |runs: &Vec<(f64, &[Moments])>| {
            (runs.iter().map(|(weight, _)| weight).sum::<f64>().sqrt(), Tilt::fit(runs))
        };
        let mut parts: Vec<(f64, Tilt)> =
            causes.values().filter(|runs| effective_size(runs) >= 4.0).map(part).collect();
        parts.sort_by(|one, other| other.0.total_cmp(&one.0));
        parts.truncate(MAX_CAUSES);
        Self::mix(&[(0.3, Self { parts: vec![(1.0, Tilt::fit(runs))] }), (0.7, Self { parts })])
    }

    /// The shares need not add up to 1.
    pub fn mix(proposals: &[(f64, Self)]) -> Self {
        let mut parts = Vec::new();
        for (share, proposal) in proposals {
            let total: f64 = proposal.parts.iter().map(|(own, _)| own).sum();
            parts.extend(proposal.parts.iter().map(|(own, tilt)| (share * own / total, tilt.clone())));
        }
        let total: f64 = parts.iter().map(|(share, _)| share).sum();
        parts.iter_mut().for_each(|(share, _)| *share /= total);
        Self { parts }
    }

    /// The plain density of a run over the proposal's.
    pub fn weight(&self, run: &[Moments]) -> f64 {
        1.0 / self.parts.iter().map(|(share, tilt)| share * tilt.log_ratio(run).exp()).sum::<f64>()
    }
}

pub struct TiltedDraws<'a> {
    proposal: &'a Proposal,
    groups: &'a Groups,
    seed: u64,
    generator: Xoshiro256PlusPlus,
    tilt: &'a Tilt,
    pub moments: Vec<Moments>,
    /// How many of a slot's groups this run has used up, at the index of its first.
    used: Vec<usize>,
}

impl<'a> TiltedDraws<'a> {
    pub fn new(proposal: &'a Proposal, groups: &'a Groups, seed: u64) -> Self {
        let (moments, used) = (vec![Moments::default(); groups.count], vec![0; groups.count]);
        Self {
            proposal,
            groups,
            seed,
            generator: Xoshiro256PlusPlus::seed_from_u64(0),
            tilt: &proposal.parts[0].1,
            moments,
            used,
        }
    }
}

impl Draws for TiltedDraws<'_> {
    fn start(&mut self, run: u64) {
        self.generator = Xoshiro256PlusPlus::seed_from_u64(split(self.seed, run));
        let mut left: f64 = self.generator.random();
        for (share, tilt) in &self.proposal.parts {
            (self.tilt, left) = (tilt, left - share);
            if left < 0.0 {
                break;
            }
        }
        self.moments.fill(Moments::default());
        self.used.fill(0);
    }

    fn draw(&mut self, _: usize, slot: usize, distribution: &Distribution) -> f64 {
        let (first, count) = self.groups.slots[slot];
        let group = first + self.used[first];
        self.used[first] = (self.used[first] + 1).min(count - 1);
        let (mean, spread) = self.tilt.0[group];
        let normal = mean + spread * self.generator.sample::<f64, _>(StandardNormal);
        let Moments([count, sum, squares]) = &mut self.moments[group];
        (*count, *sum, *squares) = (*count + 1.0, *sum + normal, *squares + normal * normal);
        distribution.of_normal(normal)
    }
}
