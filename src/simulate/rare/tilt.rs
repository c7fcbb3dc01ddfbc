//! A *tilt* gives the normal numbers of each group another mean and spread, throughout a run. It
//! suits failures to which many samples each add a little.

use std::collections::BTreeMap;

use super::groups::Groups;
use super::moments::{Moments, WeightedRun, shrink};
use super::odds::Odds;
use super::weights::{clip_and_scale, total_weight};

/// Below `sqrt(1/2)` the weights could have no variance.
const MIN_SPREAD: f64 = 0.8;
/// A wider fit comes from runs with different causes, which have tilts of their own.
const MAX_SPREAD: f64 = 3.0;
/// Each tilt adds to the cost of every weight. Jumps and bursts cover the causes beyond these.
const MAX_CAUSES: usize = 24;
/// Fewer runs say too little about a cause to fit a tilt to it.
const MIN_RUNS_OF_CAUSE: usize = 4;
/// The share of the tilt that is fitted to all runs, beside those for single causes.
const OVERALL_SHARE: f64 = 0.3;
/// The part of the causes' share that is dealt out evenly. A cause that seems minor may only be
/// badly fitted so far, or be the major one further out.
const EVEN_SHARE: f64 = 0.5;

/// The normal distribution of one group.
#[derive(Clone, Copy)]
struct Normal {
    mean: f64,
    spread: f64,
    /// The logarithm of its density over the standard one is a polynomial with these coefficients,
    /// from the constant up.
    log_ratio: [f64; 3],
}

#[derive(Clone)]
pub struct Tilt(Vec<Normal>);

/// The weighted samples of one or more groups.
#[derive(Clone, Copy, Default)]
struct Pool {
    count: f64,
    sum: f64,
    /// The squared distances from each group's own mean.
    scatter: f64,
}

impl Normal {
    fn new(mean: f64, spread: f64) -> Self {
        let precision = 1.0 / (spread * spread);
        let constant = -spread.ln() - mean * mean * precision / 2.0;
        Self {
            mean,
            spread,
            log_ratio: [constant, mean * precision, (1.0 - precision) / 2.0],
        }
    }

    fn standard() -> Self {
        Self::new(0.0, 1.0)
    }
}

impl Pool {
    fn of_group(group: usize, runs: &[WeightedRun]) -> Self {
        let mut pool = Self::default();
        for (weight, moments) in runs {
            pool.count += weight * moments[group].count;
            pool.sum += weight * moments[group].sum;
            pool.scatter += weight * moments[group].squares;
        }
        if pool.count > 0.0 {
            pool.scatter -= pool.sum * (pool.sum / pool.count);
        }
        pool
    }

    fn add(&mut self, other: Self) {
        self.count += other.count;
        self.sum += other.sum;
        self.scatter += other.scatter;
    }

    /// The maximum-likelihood fit, shrunk toward `prior`.
    fn fit(self, prior: Normal) -> Normal {
        if self.count < 1.0 {
            return prior;
        }

        let mean = shrink(self.sum / self.count, prior.mean, 1.0 / self.count);
        let prior_variance = prior.spread * prior.spread;
        let variance = shrink(self.scatter / self.count, prior_variance, 2.0 / self.count);
        Normal::new(mean, variance.max(0.0).sqrt().clamp(MIN_SPREAD, MAX_SPREAD))
    }
}

impl Tilt {
    /// No shift, and this spread for every group. A spread of 1 is the model itself.
    pub fn centred(groups: &Groups, spread: f64) -> Self {
        Self(vec![Normal::new(0.0, spread); groups.count])
    }

    /// Shifts the samples of these slots, and leaves the others as they are.
    pub fn shifted(groups: &Groups, slots: &[usize], shift: f64) -> Self {
        let mut tilt = Self::centred(groups, 1.0);
        for slot in slots {
            tilt.0[groups.of_slot[*slot].clone()].fill(Normal::new(shift, 1.0));
        }
        tilt
    }

    /// Turns a standard normal number into one of this group.
    #[inline(always)]
    pub fn apply(&self, group: usize, normal: f64) -> f64 {
        self.0[group].mean + self.0[group].spread * normal
    }

    /// A run's density under this tilt, over that under the model.
    pub fn ratio(&self, run: &[Moments]) -> f64 {
        let mut log_ratio = 0.0;
        for (normal, moments) in self.0.iter().zip(run) {
            let [constant, linear, quadratic] = normal.log_ratio;
            log_ratio +=
                constant * moments.count + linear * moments.sum + quadratic * moments.squares;
        }
        log_ratio.exp()
    }

    /// Tilts with their shares and odds: one for all these runs, and one for those of each *cause*,
    /// which is a run's most unusual group or cell. A single tilt would settle on one cause and
    /// miss the others.
    pub fn fit_by_cause(groups: &Groups, runs: &[WeightedRun]) -> Vec<(f64, (Self, Odds))> {
        let mut by_cause = BTreeMap::<(usize, bool), Vec<WeightedRun>>::new();
        for &(weight, moments) in runs {
            if let Some(cause) = cause_of(groups, moments) {
                by_cause.entry(cause).or_default().push((weight, moments));
            }
        }

        let mut causes: Vec<_> = by_cause
            .into_iter()
            .filter(|(_, runs)| runs.len() >= MIN_RUNS_OF_CAUSE)
            .map(|((group, _), runs)| (total_weight(&runs).sqrt(), (group, runs)))
            .collect();
        causes.sort_by(|one, other| other.0.total_cmp(&one.0));
        causes.truncate(MAX_CAUSES);

        let total = total_weight(&causes);
        let even_share = EVEN_SHARE / causes.len() as f64;
        let mut tilts = vec![(OVERALL_SHARE, Self::fit(groups, runs.to_vec(), None))];
        for (importance, (group, runs)) in causes {
            let share = even_share + (1.0 - EVEN_SHARE) * importance / total;
            let tilt = Self::fit(groups, runs, Some(group));
            tilts.push(((1.0 - OVERALL_SHARE) * share, tilt));
        }
        tilts
    }

    /// The tilt nearest in cross-entropy to these runs. Noise in many separate fits would ruin the
    /// weights, so each group is shrunk toward its slot, and each slot toward all with its effect.
    fn fit(groups: &Groups, mut runs: Vec<WeightedRun>, cause: Option<usize>) -> (Self, Odds) {
        clip_and_scale(&mut runs);
        let of_group: Vec<Pool> = (0..groups.count)
            .map(|group| Pool::of_group(group, &runs))
            .collect();

        // The cause is unlike the other groups, so it stays out of their pools.
        let mut of_slot = vec![Pool::default(); groups.of_slot.len()];
        let mut of_effect = vec![Pool::default(); groups.effect_count];
        for (slot, members) in groups.of_slot.iter().enumerate() {
            for group in members.clone().filter(|group| Some(*group) != cause) {
                of_slot[slot].add(of_group[group]);
            }
            of_effect[groups.effect_of_slot[slot]].add(of_slot[slot]);
        }

        let mut normals = Vec::with_capacity(groups.count);
        for (slot, members) in groups.of_slot.iter().enumerate() {
            let effect_fit = of_effect[groups.effect_of_slot[slot]].fit(Normal::standard());
            let slot_fit = of_slot[slot].fit(effect_fit);
            normals.extend(members.clone().map(|group| of_group[group].fit(slot_fit)));
        }
        (Self(normals), Odds::fit(groups, &runs))
    }
}

/// A run's most unusual group or cell, and whether its samples are high.
fn cause_of(groups: &Groups, run: &[Moments]) -> Option<(usize, bool)> {
    let of_groups = run[..groups.count].iter().map(Moments::z_score);
    let of_cells = groups.tables.iter().flat_map(|table| table.surprises(run));
    let scores = of_groups.chain(of_cells).enumerate();
    let (group, score) = scores.max_by(|one, other| one.1.abs().total_cmp(&other.1.abs()))?;
    Some((group, score > 0.0))
}
