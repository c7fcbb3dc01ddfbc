//! Splits a trace at its change points into segments, each at one of a few power levels.
//!
//! The segmentation has the least squared error plus a penalty for each change, which is that of
//! the Bayesian information criterion (Schwarz, 1978). The Viterbi algorithm (1967) finds it.

use super::clusters::{Cluster, level_sets};
use crate::measure::stretch::{Stretch, Totals};

/// The logarithmic scale turns linear below this share of the mean absolute power.
const LINEAR_SHARE: f64 = 0.05;
/// A reading that lasts over this many of its neighbours' rows is a step, and no blend of them.
const MAX_BLEND_ROWS: f64 = 1.5;

/// Consecutive stretches at one level.
#[derive(Clone, Copy)]
pub struct Segment {
    /// 0 is the lowest.
    pub level: u8,
    pub hours: f64,
    /// In Wh.
    pub energy: f64,
    pub rows: usize,
}

impl Segment {
    pub fn watts(&self) -> f64 {
        self.energy / self.hours
    }
}

pub fn totals<'a>(segments: impl IntoIterator<Item = &'a Segment>) -> Totals {
    let mut totals = Totals::default();
    for segment in segments {
        totals.hours += segment.hours;
        totals.energy += segment.energy;
    }
    totals
}

/// Calls `take` with a segmentation for each plausible set of levels.
pub fn each_segmentation(stretches: &[Stretch], mut take: impl FnMut(&[Segment])) {
    let gross_energy: f64 = stretches
        .iter()
        .map(|stretch| stretch.hours * stretch.watts.abs())
        .sum();
    let unit_watts = LINEAR_SHARE * gross_energy / Totals::of(stretches).hours;

    // A logarithmic scale tells a sensor's small levels apart. A linear one copes better with
    // noise near zero.
    let scales: [fn(f64) -> f64; 2] = [f64::asinh, std::convert::identity];
    for scale in scales {
        let values: Vec<f64> = stretches
            .iter()
            .map(|stretch| scale(stretch.watts / unit_watts))
            .collect();
        for levels in level_sets(&values) {
            let labels = viterbi(&values, &levels);
            take(&segments(stretches, &labels));
        }
    }
}

/// How the cheapest paths reach one value.
struct BackPointer {
    /// The level of the cheapest path up to the value before.
    cheapest: u8,
    /// As bits, the levels that are best reached by a change from that one, and not by staying.
    changed: u8,
}

/// The level of each value.
fn viterbi(values: &[f64], levels: &[Cluster]) -> Vec<u8> {
    let count = values.len() as f64;
    let squared_error: f64 = levels.iter().map(|level| level.squared_error()).sum();
    let penalty = 2.0 * count.ln() * squared_error / count;
    let means: Vec<f64> = levels.iter().map(|level| level.mean()).collect();

    // Forward: the cost of the cheapest path that ends at each level, less the least before it.
    let mut costs = vec![0.0; means.len()];
    let mut pointers = Vec::with_capacity(values.len());
    for value in values {
        let cheapest = index_of_least(&costs);
        let least = costs[usize::from(cheapest)];
        let mut changed = 0;
        for (level, (cost, mean)) in costs.iter_mut().zip(&means).enumerate() {
            let staying = *cost - least;
            changed |= u8::from(staying > penalty) << level;
            *cost = staying.min(penalty) + (value - mean).powi(2);
        }
        pointers.push(BackPointer { cheapest, changed });
    }

    // Backward: follow the cheapest path from its end.
    let mut level = index_of_least(&costs);
    let mut labels = vec![0; values.len()];
    for (label, pointer) in labels.iter_mut().zip(pointers).rev() {
        *label = level;
        if pointer.changed & (1 << level) != 0 {
            level = pointer.cheapest;
        }
    }
    labels
}

fn index_of_least(costs: &[f64]) -> u8 {
    let mut least = 0;
    for index in 1..costs.len() {
        if costs[index] < costs[least] {
            least = index;
        }
    }
    least as u8
}

fn segments(stretches: &[Stretch], labels: &[u8]) -> Vec<Segment> {
    let mut found: Vec<Segment> = Vec::new();
    let mut start = 0;
    for run in labels.chunk_by(PartialEq::eq) {
        let Totals { hours, energy } = Totals::of(&stretches[start..start + run.len()]);
        start += run.len();
        let mut next = Segment {
            level: run[0],
            hours,
            energy,
            rows: run.len(),
        };

        if let [.., before, middle] = &mut found[..]
            && is_blend(before, middle, &next)
        {
            share_out(before, middle, &mut next);
            found.pop();
        }
        found.push(next);
    }
    found
}

/// Whether `middle` is one reading that averages over the change from one level to the next.
fn is_blend(before: &Segment, middle: &Segment, after: &Segment) -> bool {
    let lies_between = (before.level < middle.level) == (middle.level < after.level);
    let is_like_a_row_of = |side: &Segment| {
        side.rows > 1 && middle.hours <= MAX_BLEND_ROWS * side.hours / side.rows as f64
    };
    middle.rows == 1 && lies_between && is_like_a_row_of(before) && is_like_a_row_of(after)
}

/// Gives each neighbour of a blend the share of its time that explains its power.
fn share_out(before: &mut Segment, blend: &Segment, after: &mut Segment) {
    let share = (blend.watts() - after.watts()) / (before.watts() - after.watts());
    let hours = share.clamp(0.0, 1.0) * blend.hours;
    let energy = hours * before.watts();

    before.hours += hours;
    before.energy += energy;
    after.hours = after.hours + blend.hours - hours;
    after.energy = after.energy + blend.energy - energy;
}
