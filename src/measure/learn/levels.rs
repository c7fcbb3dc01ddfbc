//! Splits a trace at its change points into segments, each at one of a few power levels.
//!
//! The levels are the least-squares clusters of the readings, found exactly on a histogram. The segmentation is the
//! one with the least squared error plus a penalty of `ln n` for each change, found by dynamic programming.

use crate::measure::trace::{Stretch, totals};

pub const MAX_LEVELS: usize = 8;
const BINS: usize = 256;
/// Two clusters closer than this many of their standard deviations are one level. The halves of a uniform lie 3.5 apart.
const SEPARATION: f64 = 4.5;

#[derive(Clone, Copy)]
pub struct Segment {
    pub level: u8,
    pub hours: f64,
    pub energy: f64,
    pub rows: usize,
}

/// The count, sum and sum of squares of some values.
#[derive(Clone, Copy, Default, PartialEq)]
struct Cluster([f64; 3]);

impl Cluster {
    fn plus(self, other: Self, sign: f64) -> Self {
        Self(std::array::from_fn(|at| self.0[at] + sign * other.0[at]))
    }

    fn mean(self) -> f64 {
        self.0[1] / self.0[0]
    }

    fn error(self) -> f64 {
        (self.0[2] - self.0[1] * self.mean()).max(0.0)
    }

    fn separation(self, above: Self) -> f64 {
        (above.mean() - self.mean())
            / ((self.error() / self.0[0] + above.error() / above.0[0]) / 2.0).sqrt()
    }
}

/// Calls `take` with a segmentation for each plausible set of levels.
pub fn each_segmentation(stretches: &[Stretch], mut take: impl FnMut(&[Segment])) {
    let scale = 0.05
        * stretches
            .iter()
            .map(|[hours, watts]| hours * watts.abs())
            .sum::<f64>()
        / totals(stretches)[0];
    // A logarithmic scale tells a sensor's small levels apart, and a linear one copes better with noise near zero.
    for is_logarithmic in [true, false] {
        let values: Vec<f64> = stretches
            .iter()
            .map(|[_, watts]| {
                if is_logarithmic {
                    (watts / scale).asinh()
                } else {
                    watts / scale
                }
            })
            .collect();
        let mut tried = Vec::new();
        for levels in clusterings(&values).into_iter().map(separated) {
            if !tried.contains(&levels) {
                take(&segments(stretches, &label(&values, &levels)));
                tried.push(levels);
            }
        }
    }
}

/// The best clusters for each count from 2 up.
fn clusterings(values: &[f64]) -> Vec<Vec<Cluster>> {
    let (low, high) = values
        .iter()
        .fold((f64::MAX, f64::MIN), |(low, high), value| {
            (value.min(low), value.max(high))
        });
    let mut bins = [Cluster::default(); BINS];
    for value in values.iter().filter(|value| value.is_finite()) {
        let bin = &mut bins[(((value - low) / (high - low) * BINS as f64) as usize).min(BINS - 1)];
        *bin = bin.plus(Cluster([1.0, *value, value * value]), 1.0);
    }
    let mut sums = vec![Cluster::default()];
    for bin in bins.iter().filter(|bin| bin.0[0] > 0.0) {
        sums.push(sums[sums.len() - 1].plus(*bin, 1.0));
    }
    let between = |start: usize, end: usize| sums[end].plus(sums[start], -1.0);
    // For each number of leading bins, their least error and the clusters that give it.
    let mut best: Vec<(f64, Vec<Cluster>)> = (0..sums.len())
        .map(|end| (between(0, end).error(), vec![between(0, end)]))
        .collect();
    let mut found = Vec::new();
    for count in 2..=MAX_LEVELS.min(sums.len().saturating_sub(1)) {
        let extended = |end: usize| {
            let errors =
                (count - 1..end).map(|start| (best[start].0 + between(start, end).error(), start));
            let least = errors.min_by(|one, other| one.0.total_cmp(&other.0));
            least.map_or((f64::INFINITY, Vec::new()), |(error, start)| {
                (error, [&best[start].1[..], &[between(start, end)]].concat())
            })
        };
        best = (0..sums.len()).map(extended).collect();
        found.push(best[sums.len() - 1].1.clone());
    }
    found
}

fn separated(mut clusters: Vec<Cluster>) -> Vec<Cluster> {
    while clusters.len() > 2 {
        let gaps = clusters
            .windows(2)
            .map(|pair| pair[0].separation(pair[1]))
            .enumerate();
        let Some((at, _)) = gaps
            .filter(|(_, gap)| *gap < SEPARATION)
            .min_by(|one, other| one.1.total_cmp(&other.1))
        else {
            break;
        };
        let above = clusters.remove(at + 1);
        clusters[at] = clusters[at].plus(above, 1.0);
    }
    clusters
}

/// The level of each value.
fn label(values: &[f64], levels: &[Cluster]) -> Vec<u8> {
    let count = values.len() as f64;
    let penalty = 2.0 * count.ln() * levels.iter().map(|level| level.error()).sum::<f64>() / count;
    let means: Vec<f64> = levels.iter().map(|level| level.mean()).collect();
    let mut costs = vec![0.0; means.len()];
    // For each value, the best level before it, and as bits the levels that are best reached from that one.
    let mut choices: Vec<(u8, u8)> = Vec::with_capacity(values.len());
    let cheapest = |costs: &[f64]| {
        (1..costs.len()).fold(0, |best, level| {
            if costs[level] < costs[best] {
                level
            } else {
                best
            }
        })
    };
    for value in values {
        let best = cheapest(&costs);
        let (least, mut changes) = (costs[best], 0);
        for (level, (cost, mean)) in costs.iter_mut().zip(&means).enumerate() {
            changes |= u8::from(*cost - least > penalty) << level;
            *cost = (*cost - least).min(penalty) + (value - mean).powi(2);
        }
        choices.push((best as u8, changes));
    }
    let mut level = cheapest(&costs) as u8;
    let mut labels = vec![0; values.len()];
    for (label, (best, changes)) in labels.iter_mut().zip(choices).rev() {
        *label = level;
        if changes >> level & 1 == 1 {
            level = best;
        }
    }
    labels
}

fn segments(stretches: &[Stretch], labels: &[u8]) -> Vec<Segment> {
    let mut found: Vec<Segment> = Vec::new();
    let mut start = 0;
    for run in labels.chunk_by(PartialEq::eq) {
        let [hours, energy] = totals(&stretches[start..start + run.len()]);
        start += run.len();
        let mut next = Segment {
            level: run[0],
            hours,
            energy,
            rows: run.len(),
        };
        if let [.., before, lone] = &mut found[..]
            && is_blend(before, lone, &next)
        {
            // Each neighbour gets the share of the reading that explains its power.
            let share =
                ((lone.watts() - next.watts()) / (before.watts() - next.watts())).clamp(0.0, 1.0);
            let (hours, energy) = (share * lone.hours, share * lone.hours * before.watts());
            (before.hours, before.energy) = (before.hours + hours, before.energy + energy);
            (next.hours, next.energy) = (
                next.hours + lone.hours - hours,
                next.energy + lone.energy - energy,
            );
            found.pop();
        }
        found.push(next);
    }
    found
}

/// Whether `lone` is one reading that averages over the change from one level to the next.
fn is_blend(before: &Segment, lone: &Segment, after: &Segment) -> bool {
    lone.rows == 1
        && (before.level < lone.level) == (lone.level < after.level)
        && [before, after]
            .iter()
            .all(|side| side.rows > 1 && lone.hours <= 1.5 * side.hours / side.rows as f64)
}

impl Segment {
    pub fn watts(&self) -> f64 {
        self.energy / self.hours
    }
}
