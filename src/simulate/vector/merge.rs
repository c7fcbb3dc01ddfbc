//! Several devices in step: every lane's switching times go through one merging network.

use fearless_simd::prelude::*;

use super::cells::Cells;
use super::sampler::Sampler;
use super::{Column, VECTORS, Vector, add_product, filled};
use crate::dynamics::{Battery, INSTANT_SHARE};
use crate::model::plain::{Power, Program, Step};

/// Beyond this the rows outgrow the cache, and the network's `n log^2 n` loses to a heap.
const MAX_STEPS: usize = 400;

/// A row is one switch: when it happens, and how it changes the net power.
pub struct Merge {
    /// Each device's steps, with whether the power changes at the end, which then takes a row.
    devices: Vec<Vec<(Step, bool)>>,
    greatest_fixed_power: f64,
    comparisons: Vec<[usize; 2]>,
    /// The rows in the order of time, once the comparisons are made.
    order: Vec<usize>,
}

pub struct Scratch<S: Simd> {
    rows: Vec<Row<S>>,
    /// The sample of each step that has a random power.
    powers: Vec<Column<S>>,
}

#[derive(Clone, Copy)]
struct Row<S: Simd> {
    time: Column<S>,
    change: Column<S>,
}

impl Merge {
    /// `None` if too many steps can start before the horizon, or if rounding their times could move the
    /// charge by more than `allowance`.
    pub fn new(programs: &[Program], horizon: f64, allowance: f64) -> Option<Self> {
        let (mut devices, mut lists, mut rows, mut room) = (Vec::new(), Vec::new(), 0, MAX_STEPS);
        for program in programs {
            let mut steps = program.starting_by(horizon, room)?;
            room -= steps.len();
            // A battery at rest cannot fail, so the last idle steps decide nothing.
            while steps
                .pop_if(|step| step.power.fixed() == Some(0.0))
                .is_some()
            {}
            let switches = |at: usize| {
                steps[at].power.fixed().is_none()
                    || steps
                        .get(at + 1)
                        .is_none_or(|next| next.power != steps[at].power)
            };
            let steps: Vec<(Step, bool)> = (0..steps.len())
                .map(|at| (steps[at].clone(), switches(at)))
                .collect();
            let own = steps.iter().filter(|(_, switches)| *switches).count();
            lists.push((rows..rows + own).collect::<Vec<_>>());
            rows += own;
            devices.push(steps);
        }
        if devices
            .iter()
            .map(|steps| rounding(steps, horizon))
            .sum::<f64>()
            > allowance
        {
            return None;
        }
        let mut comparisons = Vec::new();
        while lists.len() > 1 {
            lists.sort_by_key(Vec::len);
            let merged = merge(&lists[0], &lists[1], &mut comparisons);
            lists.splice(..2, [merged]);
        }
        let greatest_fixed_power = devices
            .iter()
            .flatten()
            .filter_map(|(step, _)| step.power.fixed())
            .fold(0.0, f64::max);
        Some(Self {
            devices,
            greatest_fixed_power,
            comparisons,
            order: lists.pop()?,
        })
    }

    fn steps(&self) -> impl Iterator<Item = &Step> {
        self.devices.iter().flatten().map(|(step, _)| step)
    }

    fn random_powers(&self) -> impl Iterator<Item = &Power> {
        self.steps()
            .map(|step| &step.power)
            .filter(|power| power.fixed().is_none())
    }

    #[inline(always)]
    pub fn scratch<S: Simd>(&self, simd: S) -> Scratch<S> {
        let zero = filled(simd, 0.0);
        Scratch {
            rows: vec![
                Row {
                    time: zero,
                    change: zero
                };
                self.order.len()
            ],
            powers: vec![zero; self.random_powers().count()],
        }
    }

    #[inline(always)]
    pub fn run<S: Simd>(
        &self,
        battery: &Battery,
        horizon: f64,
        sampler: &mut Sampler<S>,
        cells: &mut Cells<S>,
        Scratch { rows, powers }: &mut Scratch<S>,
    ) {
        let mut greatest = Vector::splat(sampler.simd, self.greatest_fixed_power);
        for (power, column) in self.random_powers().zip(powers.iter_mut()) {
            sampler.fill_power(power, column);
            for watts in column {
                greatest = greatest.max(*watts);
            }
        }
        // A normal power can feed, but in most blocks it never does, and then the order does not matter.
        if battery.wells.is_none() && horizon.is_infinite() && greatest.simd_le(0.0).all_true() {
            return self.sum(battery, sampler, cells, powers);
        }
        let mut power = self.sample(sampler, rows, powers);
        for &pair in &self.comparisons {
            let Ok([early, late]) = rows.get_disjoint_mut(pair) else {
                continue;
            };
            for at in 0..VECTORS {
                let (one, other, first, second) = (
                    early.time[at],
                    late.time[at],
                    early.change[at],
                    late.change[at],
                );
                let swap = other.simd_lt(one);
                (early.time[at], late.time[at]) = (one.min(other), one.max(other));
                (early.change[at], late.change[at]) =
                    (swap.select(second, first), swap.select(first, second));
            }
        }
        let [mut now, mut hours] = [filled(sampler.simd, 0.0); 2];
        let zero = now[0];
        for &row in &self.order {
            let Row { time, change } = &rows[row];
            for at in 0..VECTORS {
                let end = time[at].min(horizon);
                let length = end - now[at];
                hours[at] = length.simd_gt(end * INSTANT_SHARE).select(length, zero);
                now[at] = end;
            }
            cells.advance(battery, &power, &hours, false);
            add(&mut power, change);
        }
    }

    #[inline(always)]
    fn sum<S: Simd>(
        &self,
        battery: &Battery,
        sampler: &mut Sampler<S>,
        cells: &mut Cells<S>,
        powers: &[Column<S>],
    ) {
        let [mut energy, mut hours, mut power] = [filled(sampler.simd, 0.0); 3];
        let mut powers = powers.iter();
        for step in self.steps().filter(|step| step.power.fixed() != Some(0.0)) {
            sampler.fill(&step.duration, &mut hours);
            load(&step.power, &mut powers, &mut power);
            add_product(&mut energy, &power, &hours);
        }
        cells.draw(battery, &energy);
    }

    /// Fills the rows device by device, and returns the net power at the start.
    #[inline(always)]
    fn sample<S: Simd>(
        &self,
        sampler: &mut Sampler<S>,
        rows: &mut [Row<S>],
        powers: &[Column<S>],
    ) -> Column<S> {
        let [mut first, mut hours, mut power, mut next] = [filled(sampler.simd, 0.0); 4];
        let (mut rows, mut powers) = (rows.iter_mut(), powers.iter());
        for steps in self.devices.iter().filter(|steps| !steps.is_empty()) {
            let mut end = filled(sampler.simd, 0.0);
            load(&steps[0].0.power, &mut powers, &mut power);
            add(&mut first, &power);
            for (position, (step, switches)) in steps.iter().enumerate() {
                sampler.fill(&step.duration, &mut hours);
                add(&mut end, &hours);
                let Some(row) = switches.then(|| rows.next()).flatten() else {
                    continue;
                };
                match steps.get(position + 1) {
                    Some((step, _)) => load(&step.power, &mut powers, &mut next),
                    None => next = filled(sampler.simd, 0.0),
                }
                for at in 0..VECTORS {
                    (row.time[at], row.change[at]) = (end[at], next[at] - power[at]);
                    power[at] = next[at];
                }
            }
        }
        first
    }
}

/// About how much energy the rounding of a device's switching times can move, as for a brief pulse after a month.
fn rounding(steps: &[(Step, bool)], horizon: f64) -> f64 {
    let (mut time, mut energy) = (0.0, 0.0);
    for (step, _) in steps {
        time = horizon.min(time + step.duration.typical_size());
        energy += f64::EPSILON * time * step.power.distribution.typical_size();
    }
    energy
}

/// Fills a column with a fixed power, or with the next of the sampled ones.
#[inline(always)]
fn load<S: Simd>(power: &Power, sampled: &mut std::slice::Iter<Column<S>>, column: &mut Column<S>) {
    match power.fixed() {
        Some(watts) => *column = filled(column[0].simd, watts),
        None => *column = *sampled.next().expect("each random power has a column"),
    }
}

#[inline(always)]
fn add<S: Simd>(sum: &mut Column<S>, term: &Column<S>) {
    for at in 0..VECTORS {
        sum[at] += term[at];
    }
}

/// Batcher's odd-even merge of two sorted lists of rows. Returns the rows in their new order.
fn merge(left: &[usize], right: &[usize], comparisons: &mut Vec<[usize; 2]>) -> Vec<usize> {
    if left.is_empty() || right.is_empty() {
        return [left, right].concat();
    }
    if let (&[one], &[other]) = (left, right) {
        comparisons.push([one, other]);
        return vec![one, other];
    }
    let alternate = |rows: &[usize], skip| {
        rows.iter()
            .copied()
            .skip(skip)
            .step_by(2)
            .collect::<Vec<_>>()
    };
    let [even, odd] =
        [0, 1].map(|skip| merge(&alternate(left, skip), &alternate(right, skip), comparisons));
    let mut order = vec![even[0]];
    for at in 0..even.len() {
        let pair = [odd.get(at), even.get(at + 1)];
        if let [Some(one), Some(other)] = pair {
            comparisons.push([*one, *other]);
        }
        order.extend(pair.into_iter().flatten());
    }
    order
}

#[cfg(test)]
mod tests {
    /// A network that merges all sorted lists of zeros and ones merges all sorted lists.
    #[test]
    fn merges_lists_of_any_lengths() {
        for (left, right) in (0..10).flat_map(|left| (0..10).map(move |right| (left, right))) {
            let rows: Vec<usize> = (0..left + right).collect();
            let mut comparisons = Vec::new();
            let order = super::merge(&rows[..left], &rows[left..], &mut comparisons);
            assert_eq!(order.len(), rows.len());
            for (first, second) in
                (0..=left).flat_map(|first| (0..=right).map(move |second| (first, second)))
            {
                let mut values: Vec<bool> = rows
                    .iter()
                    .map(|&row| {
                        if row < left {
                            row >= first
                        } else {
                            row >= left + second
                        }
                    })
                    .collect();
                for &[early, late] in &comparisons {
                    (values[early], values[late]) =
                        (values[early] & values[late], values[early] | values[late]);
                }
                assert!(order.iter().map(|row| values[*row]).is_sorted());
            }
        }
    }
}
