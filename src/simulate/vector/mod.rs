//! Blocks of runs in vector registers.
//!
//! Each operation is a loop over a column of lanes. It is compiled for each instruction set, of which
//! the best is chosen at run time. Whatever touches a vector must be inlined into that code.

// Indexing several columns together reads better than zipping them.
#![allow(clippy::needless_range_loop)]

mod cells;
mod math;
mod merge;
mod replay;
mod sampler;

use std::ops::Range;

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, f64x8};

use self::cells::{Cells, lanes};
use self::merge::Merge;
use self::replay::Replay;
use self::sampler::Sampler;
use super::Tally;
use crate::dynamics::{Battery, INSTANT_SHARE};
use crate::model::plain::{PlainModel, Program, Step};
use crate::sampling::Counts;

/// Enough to hide a step's dispatch, and few enough for the first-level cache.
pub const LANES: usize = 128;
const WIDTH: usize = 8;
const VECTORS: usize = LANES / WIDTH;

/// One width for every processor, so that a seed gives the same samples on all of them.
type Vector<S> = f64x8<S>;
type Column<S> = [Vector<S>; VECTORS];

#[inline(always)]
fn filled<S: Simd>(simd: S, value: f64) -> Column<S> {
    [Vector::splat(simd, value); VECTORS]
}

#[inline(always)]
fn add_product<S: Simd>(sum: &mut Column<S>, factor: &Column<S>, other: &Column<S>) {
    for at in 0..VECTORS {
        sum[at] = factor[at].mul_add(other[at], sum[at]);
    }
}

pub struct Blocks {
    battery: Battery,
    horizon: f64,
    only_drains: bool,
    plan: Plan,
}

enum Plan {
    /// A linear battery that only drains, with no horizon, fails exactly when the energies add up.
    Sum {
        fixed: f64,
        random: Vec<(Step, u64)>,
    },
    Sequence(Program),
    Merge(Merge),
    Replay(Replay),
}

impl Blocks {
    /// `None` for a model whose runs cannot proceed in step.
    pub fn new(model: &PlainModel, programs: &[Program]) -> Option<Self> {
        let battery = Battery::new(&model.storage)?;
        let plan = if battery.wells.is_none() && model.horizon.is_none() && !model.can_feed() {
            let (mut fixed, mut random) = (0.0, Vec::new());
            for (step, times) in model
                .devices
                .iter()
                .flat_map(|device| device.weighted_steps())
            {
                match (step.power.fixed(), step.duration.fixed()) {
                    (Some(0.0), _) => {}
                    (Some(power), Some(hours)) => fixed += power * hours * times,
                    _ => random.push((step.clone(), times as u64)),
                }
            }
            Plan::Sum { fixed, random }
        } else if model.random_start().is_some() {
            let [program] = programs else { return None };
            Plan::Replay(Replay::new(program)?)
        } else if let [program] = programs {
            Plan::Sequence(program.clone())
        } else {
            Plan::Merge(Merge::new(
                programs,
                model.end(),
                0.1 * model.storage.tie(),
            )?)
        };
        Some(Self {
            battery,
            horizon: model.end(),
            only_drains: !model.can_feed() && battery.initial > battery.low,
            plan,
        })
    }

    /// The steps that a run takes, where that is fewer than the model has.
    pub fn shortened_steps(&self) -> Option<f64> {
        match &self.plan {
            Plan::Sum { random, .. } => Some(random.iter().map(|(_, times)| *times as f64).sum()),
            Plan::Sequence(_) | Plan::Merge(_) | Plan::Replay(_) => None,
        }
    }

    pub fn tally(&self, level: Level, seed: u64, runs: Range<u64>) -> Tally {
        dispatch!(level, simd => self.tally_with(simd, seed, runs))
    }

    #[inline(always)]
    fn tally_with<S: Simd>(&self, simd: S, seed: u64, runs: Range<u64>) -> Tally {
        let mut cells = Cells::new(simd, self.only_drains);
        let mut columns = [filled(simd, 0.0); 3];
        let mut scratch = if let Plan::Merge(merge) = &self.plan {
            Some(merge.scratch(simd))
        } else {
            None
        };
        let (mut tally, size) = (Tally::default(), LANES as u64);
        for block in runs.start / size..runs.end.div_ceil(size) {
            let mut sampler = Sampler::new(simd, seed, block);
            cells.reset(&self.battery);
            match &self.plan {
                Plan::Sum { fixed, random } => {
                    self.sum(*fixed, random, &mut sampler, &mut cells, &mut columns)
                }
                Plan::Sequence(program) => {
                    self.sequence(program, &mut sampler, &mut cells, &mut columns)
                }
                Plan::Replay(replay) => replay.run(
                    &self.battery,
                    self.horizon,
                    &mut sampler,
                    &mut cells,
                    &mut columns,
                ),
                Plan::Merge(merge) => merge.run(
                    &self.battery,
                    self.horizon,
                    &mut sampler,
                    &mut cells,
                    scratch.as_mut().expect("made above"),
                ),
            }
            let wanted = (u128::MAX << runs.start.saturating_sub(block * size))
                & (u128::MAX >> ((block + 1) * size).saturating_sub(runs.end));
            tally = tally
                + Counts(
                    [lanes(&cells.failed), lanes(&cells.overcharged)]
                        .map(|bits| (bits & wanted).count_ones().into()),
                );
        }
        tally
    }

    #[inline(always)]
    fn sum<S: Simd>(
        &self,
        fixed: f64,
        random: &[(Step, u64)],
        sampler: &mut Sampler<S>,
        cells: &mut Cells<S>,
        [energy, hours, power]: &mut [Column<S>; 3],
    ) {
        *energy = filled(sampler.simd, fixed);
        for (step, times) in random {
            for _ in 0..*times {
                sampler.fill(&step.duration, hours);
                sampler.fill_power(&step.power, power);
                add_product(energy, power, hours);
            }
        }
        cells.draw(&self.battery, energy);
    }

    #[inline(always)]
    fn sequence<S: Simd>(
        &self,
        program: &Program,
        sampler: &mut Sampler<S>,
        cells: &mut Cells<S>,
        [left, hours, power]: &mut [Column<S>; 3],
    ) {
        *left = filled(sampler.simd, self.horizon);
        for (count, index) in program.unrolled().enumerate() {
            let step = &program.steps[index];
            sampler.fill(&step.duration, hours);
            sampler.fill_power(&step.power, power);
            let is_cut =
                self.horizon.is_finite() && cut_to_horizon(sampler.simd, self.horizon, left, hours);
            cells.advance(
                &self.battery,
                power,
                hours,
                step.duration.fixed().is_some() && !is_cut,
            );
            if count % 16 == 15 && is_over(cells, left) {
                break;
            }
        }
    }
}

/// Shortens `hours` to the time that is `left`, takes them from it, and says whether any was shortened.
#[inline(always)]
fn cut_to_horizon<S: Simd>(
    simd: S,
    horizon: f64,
    left: &mut Column<S>,
    hours: &mut Column<S>,
) -> bool {
    let zero = Vector::splat(simd, 0.0);
    let mut cut = zero;
    for at in 0..VECTORS {
        // What rounding leaves of the time is no stretch.
        let room = left[at]
            .simd_gt(INSTANT_SHARE * horizon)
            .select(left[at], zero);
        cut = cut.max(hours[at] - room);
        hours[at] = hours[at].min(room);
        left[at] = room - hours[at];
    }
    !cut.simd_le(0.0).all_true()
}

#[inline(always)]
fn is_over<S: Simd>(cells: &Cells<S>, left: &Column<S>) -> bool {
    for at in 0..VECTORS {
        if (cells.failed[at] | left[at].simd_le(0.0)).any_false() {
            return false;
        }
    }
    true
}
