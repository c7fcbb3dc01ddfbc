//! Several devices in step: every lane's switching times go through one merging network.

use fearless_simd::prelude::*;

use super::batcher::{Comparisons, Extent, Place, needs_comparing};
use super::column::{Column, VECTORS, Vector, add, add_product, filled};
use super::lanes::BatteryLanes;
use super::sampler::Sampler;
use super::storage::StorageLanes;
use crate::dynamics::{Battery, INSTANT_SHARE};
use crate::model::Distribution;
use crate::model::plain::{Power, Program, Step};

/// Beyond this the rows outgrow the cache, and the network's `n log^2 n` loses to the event loop.
const MAX_STEPS: usize = 400;
/// From this many rows on, so many lie apart in all lanes that it pays to find out which.
const MIN_ROWS_TO_PRUNE: usize = 24;

/// A row is one switch: when it happens, and how it changes the net power.
pub struct Merge {
    devices: Vec<Vec<UnrolledStep>>,
    greatest_fixed_power: f64,
    comparisons: Vec<[usize; 2]>,
    /// The places in the order of time, once the comparisons are made.
    order: Vec<usize>,
}

struct UnrolledStep {
    power: Power,
    duration: Distribution,
    /// The power changes at its end, which therefore takes a row.
    switches: bool,
}

/// Memory that every block uses again.
pub struct Scratch<S: Simd> {
    rows: Vec<Row<S>>,
    /// The row at each place of the network.
    places: Vec<Place>,
    /// The sample of each step that has a random power.
    powers: Vec<Column<S>>,
}

#[derive(Clone, Copy)]
struct Row<S: Simd> {
    time: Column<S>,
    change: Column<S>,
}

impl<S: Simd> Default for Scratch<S> {
    fn default() -> Self {
        Self {
            rows: Vec::new(),
            places: Vec::new(),
            powers: Vec::new(),
        }
    }
}

impl Merge {
    /// `None` if too many steps can start before the horizon, or if rounding their times could
    /// move the charge by more than `allowance`.
    pub fn new(
        programs: &[Program],
        horizon: f64,
        allowance: f64,
        can_fail_at_rest: bool,
    ) -> Option<Self> {
        let mut devices = Vec::new();
        let mut room = MAX_STEPS;
        for program in programs {
            let steps = program.starting_by(horizon, room)?;
            room -= steps.len();
            devices.push(unroll(steps, can_fail_at_rest));
        }
        if devices
            .iter()
            .map(|steps| rounding(steps, horizon))
            .sum::<f64>()
            > allowance
        {
            return None;
        }

        // Each device's rows are in order already. The shortest lists are merged first.
        let mut lists: Vec<Vec<usize>> = Vec::new();
        let mut rows = 0;
        for steps in &devices {
            let own = steps.iter().filter(|step| step.switches).count();
            lists.push((rows..rows + own).collect());
            rows += own;
        }
        let mut comparisons = Vec::new();
        while lists.len() > 1 {
            lists.sort_by_key(Vec::len);
            let merged = lists[..2].concat();
            let pairs = Comparisons::new(lists[0].len(), lists[1].len());
            comparisons.extend(pairs.map(|pair| pair.map(|place| merged[place])));
            lists.splice(..2, [merged]);
        }

        let fixed_powers = devices
            .iter()
            .flatten()
            .filter_map(|step| step.power.fixed());
        Some(Self {
            greatest_fixed_power: fixed_powers.fold(0.0, f64::max),
            devices,
            comparisons,
            order: lists.pop()?,
        })
    }

    /// Otherwise every comparison is made, and each row stays at its own place.
    #[inline(always)]
    fn prunes(&self) -> bool {
        self.order.len() >= MIN_ROWS_TO_PRUNE
    }

    fn steps(&self) -> impl Iterator<Item = &UnrolledStep> {
        self.devices.iter().flatten()
    }

    fn random_powers(&self) -> impl Iterator<Item = &Power> {
        self.steps()
            .map(|step| &step.power)
            .filter(|power| power.fixed().is_none())
    }

    #[inline(always)]
    pub fn run<S: Simd>(
        &self,
        horizon: f64,
        sampler: &mut Sampler<S>,
        lanes: &mut StorageLanes<S>,
        Scratch {
            rows,
            places,
            powers,
        }: &mut Scratch<S>,
    ) {
        let zero = filled(sampler.simd, 0.0);
        if rows.len() < self.order.len() {
            rows.resize(
                self.order.len(),
                Row {
                    time: zero,
                    change: zero,
                },
            );
            powers.resize(self.random_powers().count(), zero);
        }

        let mut greatest = Vector::splat(sampler.simd, self.greatest_fixed_power);
        for (power, column) in self.random_powers().zip(powers.iter_mut()) {
            sampler.fill_power(power, column);
            for watts in column {
                greatest = greatest.max(*watts);
            }
        }

        // A normal power can feed, but in most blocks none does, and then order does not matter.
        if let Some((battery, lanes)) = lanes.linear()
            && horizon.is_infinite()
            && greatest.simd_le(0.0).all_true()
        {
            return self.sum(battery, sampler, lanes, powers);
        }

        let mut power = self.sample(sampler, horizon, rows, places, powers);
        self.sort(rows, places);

        let mut now = zero;
        let mut hours = zero;
        for &place in &self.order {
            let Place { row, extent } = places[place];
            let Row { time, change } = &rows[row];
            for at in 0..VECTORS {
                let end = time[at].min(horizon);
                let length = end - now[at];
                hours[at] = length.simd_gt(end * INSTANT_SHARE).select(length, zero[0]);
                now[at] = end;
            }
            lanes.advance(&power, &hours, false);
            if extent.first >= horizon {
                break;
            }
            add(&mut power, change);
        }
    }

    #[inline(always)]
    fn sum<S: Simd>(
        &self,
        battery: &Battery,
        sampler: &mut Sampler<S>,
        lanes: &mut BatteryLanes<S>,
        powers: &[Column<S>],
    ) {
        let [mut energy, mut hours, mut power] = [filled(sampler.simd, 0.0); 3];
        let mut powers = powers.iter();
        for step in self.steps().filter(|step| step.power.fixed() != Some(0.0)) {
            sampler.fill(&step.duration, &mut hours);
            load(&step.power, &mut powers, &mut power);
            add_product(&mut energy, &power, &hours);
        }
        lanes.draw(battery, &energy);
    }

    /// Fills the rows device by device, each at its own place, and returns the net power at the start.
    #[inline(always)]
    fn sample<S: Simd>(
        &self,
        sampler: &mut Sampler<S>,
        horizon: f64,
        rows: &mut [Row<S>],
        places: &mut Vec<Place>,
        powers: &[Column<S>],
    ) -> Column<S> {
        let [mut first, mut hours, mut power, mut next] = [filled(sampler.simd, 0.0); 4];
        let mut rows = rows.iter_mut();
        let mut powers = powers.iter();
        places.clear();

        for steps in self.devices.iter().filter(|steps| !steps.is_empty()) {
            let mut end = filled(sampler.simd, 0.0);
            load(&steps[0].power, &mut powers, &mut power);
            add(&mut first, &power);

            for (position, step) in steps.iter().enumerate() {
                sampler.fill(&step.duration, &mut hours);
                add(&mut end, &hours);
                if !step.switches {
                    continue;
                }

                match steps.get(position + 1) {
                    Some(following) => load(&following.power, &mut powers, &mut next),
                    None => next = filled(sampler.simd, 0.0),
                }
                let row = rows.next().expect("each switch has a row");
                for at in 0..VECTORS {
                    row.time[at] = end[at];
                    row.change[at] = next[at] - power[at];
                    power[at] = next[at];
                }
                places.push(Place {
                    row: places.len(),
                    extent: self.extent(&end, horizon),
                });
            }
        }
        first
    }

    /// All times from the `horizon` on count as equal, since their order decides nothing.
    #[inline(always)]
    fn extent<S: Simd>(&self, times: &Column<S>, horizon: f64) -> Extent {
        if !self.prunes() {
            return Extent {
                first: 0.0,
                last: horizon,
            };
        }

        let [mut first, mut last] = [times[0]; 2];
        for at in 1..VECTORS {
            first = first.min(times[at]);
            last = last.max(times[at]);
        }
        Extent {
            first: first.reduce_min().min(horizon),
            last: last.reduce_max().min(horizon),
        }
    }

    /// Makes the comparisons, after which `self.order` lists the places by every lane's times.
    #[inline(always)]
    fn sort<S: Simd>(&self, rows: &mut [Row<S>], places: &mut [Place]) {
        let prunes = self.prunes();
        for &(mut pair) in &self.comparisons {
            if prunes {
                let Some(own_rows) = needs_comparing(places, pair) else {
                    continue;
                };
                pair = own_rows;
            }

            let [early, late] = rows
                .get_disjoint_mut(pair)
                .expect("a comparison has two rows");
            for at in 0..VECTORS {
                let times = [early.time[at], late.time[at]];
                let changes = [early.change[at], late.change[at]];
                let swap = times[1].simd_lt(times[0]);

                early.time[at] = times[0].min(times[1]);
                late.time[at] = times[0].max(times[1]);
                early.change[at] = swap.select(changes[1], changes[0]);
                late.change[at] = swap.select(changes[0], changes[1]);
            }
        }
    }
}

fn unroll(mut steps: Vec<&Step>, can_fail_at_rest: bool) -> Vec<UnrolledStep> {
    // A battery at rest cannot fail, so the last idle steps decide nothing.
    while steps
        .pop_if(|step| !can_fail_at_rest && step.power.fixed() == Some(0.0))
        .is_some()
    {}

    let unrolled = steps.iter().enumerate().map(|(position, step)| {
        let Step {
            power,
            duration,
            span: _,
        } = step;
        let stays = power.fixed().is_some()
            && steps
                .get(position + 1)
                .is_some_and(|next| next.power == *power);
        UnrolledStep {
            power: power.clone(),
            duration: duration.clone(),
            switches: !stays,
        }
    });
    unrolled.collect()
}

/// About how much energy the rounding of a device's switching times can move, as for a brief pulse
/// after a month.
fn rounding(steps: &[UnrolledStep], horizon: f64) -> f64 {
    let mut time = 0.0;
    let mut energy = 0.0;
    for step in steps {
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
