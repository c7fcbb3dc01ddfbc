//! The tilted law that runs are drawn from.
//!
//! Every sample is a function of a standard normal number, and a tilt gives those another mean and
//! spread. A proposal mixes tilts: one for each way in which failures were seen to come about,
//! which holds throughout a run or in bursts.

use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus;

use super::bursts::{Bursts, CALM, Forward, Sample};
use super::groups::Groups;
use crate::model::Distribution;
use crate::sampling::split;
use crate::simulate::draws::Draws;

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
enum Part {
    Steady(Tilt),
    Bursts(Bursts),
}

#[derive(Clone)]
pub struct Proposal {
    /// The shares add up to 1.
    parts: Vec<(f64, Part)>,
}

/// What a run's weight depends on.
pub struct Footprint {
    pub moments: Vec<Moments>,
    /// What the parts with bursts add to the proposal's density over the plain one.
    bursts: f64,
}

impl Tilt {
    /// The logarithm of this tilt's density over the plain one.
    fn log_ratio(&self, run: &[Moments]) -> f64 {
        let term = |(&(mean, spread), &Moments([count, sum, squares])): (&(f64, f64), &Moments)| {
            match spread {
                1.0 => mean * (sum - count * mean / 2.0),
                _ => {
                    (squares
                        - (squares - 2.0 * mean * sum + count * mean * mean) / (spread * spread))
                        / 2.0
                        - count * spread.ln()
                }
            }
        };
        self.0.iter().zip(run).map(term).sum()
    }

    /// The tilt nearest in cross-entropy to these weighted runs.
    fn fit(runs: &[(f64, &[Moments])]) -> Self {
        let effective = effective_size(runs);
        let total: f64 = runs.iter().map(|(weight, _)| weight).sum();
        let group = |index: usize| {
            let [count, sum, squares] = [0, 1, 2].map(|part| {
                runs.iter()
                    .map(|(weight, run)| weight * run[index].0[part])
                    .sum::<f64>()
                    / total
            });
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

pub fn effective_size<T>(runs: &[(f64, T)]) -> f64 {
    let total: f64 = runs.iter().map(|(weight, _)| weight).sum();
    1.0 / runs
        .iter()
        .map(|(weight, _)| (weight / total).powi(2))
        .sum::<f64>()
}

impl Proposal {
    /// No shift, and this spread for every group.
    pub fn centred(groups: usize, spread: f64) -> Self {
        Self {
            parts: vec![(1.0, Part::Steady(Tilt(vec![(0.0, spread); groups])))],
        }
    }

    pub fn of_bursts(chains: &[Bursts]) -> Self {
        Self {
            parts: chains
                .iter()
                .map(|chain| (1.0 / chains.len() as f64, Part::Bursts(chain.clone())))
                .collect(),
        }
    }

    /// One tilt for all these runs, and one for those of each most unusual group. A single tilt would
    /// settle on one cause and miss the others, such as which of several steps runs very long.
    pub fn fit(runs: &[(f64, &[Moments])]) -> Self {
        let mut causes = std::collections::BTreeMap::<(usize, bool), Vec<_>>::new();
        for &(weight, run) in runs {
            let surprise =
                |index: &usize| run[*index].0[1].abs() / run[*index].0[0].max(1.0).sqrt();
            if let Some(group) =
                (0..run.len()).max_by(|one, other| surprise(one).total_cmp(&surprise(other)))
            {
                causes
                    .entry((group, run[group].0[1] > 0.0))
                    .or_default()
                    .push((weight, run));
            }
        }
        // The square root keeps a minor cause in play, which may yet be the major one further out.
        let part = |runs: &Vec<(f64, &[Moments])>| {
            (
                runs.iter().map(|(weight, _)| weight).sum::<f64>().sqrt(),
                Part::Steady(Tilt::fit(runs)),
            )
        };
        let mut parts: Vec<(f64, Part)> = causes
            .values()
            .filter(|runs| effective_size(runs) >= 4.0)
            .map(part)
            .collect();
        parts.sort_by(|one, other| other.0.total_cmp(&one.0));
        parts.truncate(MAX_CAUSES);
        Self::mix(&[
            (
                0.3,
                Self {
                    parts: vec![(1.0, Part::Steady(Tilt::fit(runs)))],
                },
            ),
            (0.7, Self { parts }),
        ])
    }

    /// The shares need not add up to 1.
    pub fn mix(proposals: &[(f64, Self)]) -> Self {
        let mut parts = Vec::new();
        for (share, proposal) in proposals {
            let total: f64 = proposal.parts.iter().map(|(own, _)| own).sum();
            parts.extend(
                proposal
                    .parts
                    .iter()
                    .map(|(own, part)| (share * own / total, part.clone())),
            );
        }
        let total: f64 = parts.iter().map(|(share, _)| share).sum();
        parts.iter_mut().for_each(|(share, _)| *share /= total);
        Self { parts }
    }

    /// The plain density of a run over the proposal's.
    pub fn weight(&self, run: &Footprint) -> f64 {
        let steady = |(share, part): &(f64, Part)| match part {
            Part::Steady(tilt) => share * tilt.log_ratio(&run.moments).exp(),
            Part::Bursts(_) => 0.0,
        };
        1.0 / (self.parts.iter().map(steady).sum::<f64>() + run.bursts)
    }
}

pub struct TiltedDraws<'a> {
    proposal: &'a Proposal,
    groups: &'a Groups,
    seed: u64,
    generator: Xoshiro256PlusPlus,
    part: &'a Part,
    is_bursting: bool,
    moments: Vec<Moments>,
    /// How many of a slot's groups this run has used up, at the index of its first.
    used: Vec<usize>,
    /// Each part with bursts, after its share.
    chains: Vec<(f64, &'a Bursts, Forward)>,
    /// Collects what is drawn, if it is set.
    pub samples: Option<Vec<Sample>>,
}

impl<'a> TiltedDraws<'a> {
    pub fn new(proposal: &'a Proposal, groups: &'a Groups, seed: u64) -> Self {
        let chain = |(share, part): &'a (f64, Part)| match part {
            Part::Bursts(chain) => Some((*share, chain, CALM)),
            Part::Steady(_) => None,
        };
        Self {
            proposal,
            groups,
            seed,
            generator: Xoshiro256PlusPlus::seed_from_u64(0),
            part: &proposal.parts[0].1,
            is_bursting: false,
            moments: vec![Moments::default(); groups.count],
            used: vec![0; groups.count],
            chains: proposal.parts.iter().filter_map(chain).collect(),
            samples: None,
        }
    }

    pub fn footprint(&self) -> Footprint {
        let bursts = self
            .chains
            .iter()
            .map(|(share, _, [calm, bursting])| share * (calm + bursting))
            .sum();
        Footprint {
            moments: self.moments.clone(),
            bursts,
        }
    }
}

impl Draws for TiltedDraws<'_> {
    fn start(&mut self, run: u64) {
        self.generator = Xoshiro256PlusPlus::seed_from_u64(split(self.seed, run));
        let mut left: f64 = self.generator.random();
        for (share, part) in &self.proposal.parts {
            (self.part, left) = (part, left - share);
            if left < 0.0 {
                break;
            }
        }
        self.is_bursting = false;
        self.moments.fill(Moments::default());
        self.used.fill(0);
        self.chains
            .iter_mut()
            .for_each(|(_, _, forward)| *forward = CALM);
    }

    fn draw(&mut self, _: usize, slot: usize, distribution: &Distribution) -> f64 {
        let (first, count) = self.groups.slots[slot];
        let group = first + self.used[first];
        self.used[first] = (self.used[first] + 1).min(count - 1);
        let (mean, spread) = match self.part {
            Part::Steady(tilt) => tilt.0[group],
            Part::Bursts(chain) => {
                let shift;
                (self.is_bursting, shift) =
                    chain.next(slot, self.is_bursting, self.generator.random());
                (shift, 1.0)
            }
        };
        let normal = mean + spread * self.generator.sample::<f64, _>(StandardNormal);
        let Moments([count, sum, squares]) = &mut self.moments[group];
        (*count, *sum, *squares) = (*count + 1.0, *sum + normal, *squares + normal * normal);
        for (_, chain, forward) in &mut self.chains {
            *forward = chain.forward(*forward, (slot, normal));
        }
        if let Some(samples) = &mut self.samples {
            samples.push((slot, normal));
        }
        distribution.of_normal(normal)
    }
}
