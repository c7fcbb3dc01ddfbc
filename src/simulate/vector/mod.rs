//! Blocks of runs in vector registers.
//!
//! Each operation is a plain loop over a column of lanes. The whole block is compiled once for each
//! instruction set, and the best one is chosen at run time; any other processor gets the same loops.

// Indexing several columns by lane reads better than zipping them.
#![allow(clippy::needless_range_loop)]

mod cells;
mod math;
mod merge;
mod sampler;

use std::ops::{Deref, DerefMut, Range};

use multiversion::multiversion;
use multiversion::target::target_cfg_f;

use self::cells::{Cells, DEPLETED, OVERCHARGED};
use self::merge::Merge;
use self::sampler::Sampler;
use super::Tally;
use crate::dynamics::Battery;
use crate::model::{Model, Power, Program, Step};
use crate::stats::sampling::Counts;

/// Enough to hide a step's dispatch, and few enough for the first-level cache.
pub const LANES: usize = 128;

#[derive(Clone, Copy)]
#[repr(align(64))]
struct Column([f64; LANES]);

impl Default for Column {
    #[inline(always)]
    fn default() -> Self {
        Self([0.0; LANES])
    }
}

impl Deref for Column {
    type Target = [f64; LANES];

    #[inline(always)]
    fn deref(&self) -> &Self::Target {
        &self.0
    }
}

impl DerefMut for Column {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut Self::Target {
        &mut self.0
    }
}

pub struct Blocks {
    battery: Battery,
    horizon: f64,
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
}

impl Blocks {
    /// `None` for a model whose runs cannot proceed in step.
    pub fn new(model: &Model, programs: &[Program]) -> Option<Self> {
        let battery = Battery::new(&model.storage)?;
        let plan = if battery.wells.is_none() && model.horizon.is_none() && !model.can_feed() {
            let (mut fixed, mut random) = (0.0, Vec::new());
            for (step, times) in model.devices.iter().flat_map(|device| device.weighted_steps()) {
                match (step.power.fixed(), step.duration.fixed()) {
                    (Some(0.0), _) => {}
                    (Some(power), Some(hours)) => fixed += power * hours * times,
                    _ => random.push((step.clone(), times as u64)),
                }
            }
            Plan::Sum { fixed, random }
        } else if let [program] = programs {
            Plan::Sequence(program.clone())
        } else {
            Plan::Merge(Merge::new(programs, model.end())?)
        };
        Some(Self { battery, horizon: model.end(), plan })
    }

    /// The steps that a run takes, where that is fewer than the model has.
    pub fn shortened_steps(&self) -> Option<f64> {
        match &self.plan {
            Plan::Sum { random, .. } => Some(random.iter().map(|(_, times)| *times as f64).sum()),
            Plan::Sequence(_) | Plan::Merge(_) => None,
        }
    }

    pub fn tally(&self, seed: u64, runs: Range<u64>) -> Tally {
        dispatch(self, seed, runs)
    }

    #[inline(always)]
    pub(super) fn tally_with<const FMA: bool>(&self, seed: u64, runs: Range<u64>) -> Tally {
        let mut cells = Cells::<FMA>::default();
        let mut rows = if let Plan::Merge(merge) = &self.plan { merge.rows() } else { Vec::new() };
        let mut columns = [Column::default(); 3];
        let (mut depleted, mut overcharged) = (0, 0);
        let width = LANES as u64;
        for block in runs.start / width..runs.end.div_ceil(width) {
            let mut sampler = Sampler::new(seed, block);
            cells.reset(&self.battery);
            match &self.plan {
                Plan::Sum { fixed, random } => self.sum(*fixed, random, &mut sampler, &mut cells, &mut columns),
                Plan::Sequence(program) => self.sequence(program, &mut sampler, &mut cells, &mut columns),
                Plan::Merge(merge) => merge.run(&self.battery, self.horizon, &mut sampler, &mut cells, &mut rows),
            }
            let wanted =
                runs.start.saturating_sub(block * width) as usize..(runs.end - block * width).min(width) as usize;
            for fate in &cells.fate[wanted] {
                depleted += u64::from(*fate == DEPLETED);
                overcharged += u64::from(*fate == OVERCHARGED);
            }
        }
        Counts([depleted + overcharged, overcharged])
    }

    #[inline(always)]
    fn sum<const FMA: bool>(
        &self,
        fixed: f64,
        random: &[(Step, u64)],
        sampler: &mut Sampler<FMA>,
        cells: &mut Cells<FMA>,
        [energy, hours, power]: &mut [Column; 3],
    ) {
        energy.fill(fixed);
        for (step, times) in random {
            for _ in 0..*times {
                sampler.fill(&step.duration, hours);
                fill_power(sampler, &step.power, power);
                for lane in 0..LANES {
                    energy[lane] += power[lane] * hours[lane];
                }
            }
        }
        // The whole energy, drawn in one hour, decides the same.
        hours.fill(1.0);
        cells.advance(&self.battery, energy, hours, true);
    }

    #[inline(always)]
    fn sequence<const FMA: bool>(
        &self,
        program: &Program,
        sampler: &mut Sampler<FMA>,
        cells: &mut Cells<FMA>,
        [left, hours, power]: &mut [Column; 3],
    ) {
        left.fill(self.horizon);
        for (count, index) in program.unrolled().enumerate() {
            let step = &program.steps[index];
            sampler.fill(&step.duration, hours);
            fill_power(sampler, &step.power, power);
            let mut is_cut = false;
            if self.horizon.is_finite() {
                // What rounding leaves of the time is no stretch.
                let noise = crate::dynamics::INSTANT_SHARE * self.horizon;
                for lane in 0..LANES {
                    let room = if left[lane] > noise { left[lane] } else { 0.0 };
                    is_cut |= room < hours[lane];
                    hours[lane] = if hours[lane] < room { hours[lane] } else { room };
                    left[lane] = room - hours[lane];
                }
            }
            cells.advance(&self.battery, power, hours, step.duration.fixed().is_some() && !is_cut);
            if count % 16 == 15 && (0..LANES).all(|lane| cells.fate[lane] != 0.0 || left[lane] <= 0.0) {
                break;
            }
        }
    }
}

#[inline(always)]
fn fill_power<const FMA: bool>(sampler: &mut Sampler<FMA>, power: &Power, column: &mut Column) {
    match power.fixed() {
        Some(watts) => column.fill(watts),
        None => {
            sampler.fill(&power.distribution, column);
            for watts in column.iter_mut() {
                *watts *= power.sign();
            }
        }
    }
}

#[multiversion(targets("x86_64+avx512f+avx512dq+avx512vl+avx2+fma", "x86_64+avx2+fma"))]
fn dispatch(blocks: &Blocks, seed: u64, runs: Range<u64>) -> Tally {
    if target_cfg_f!(any(target_feature = "fma", target_arch = "aarch64")) {
        blocks.tally_with::<true>(seed, runs)
    } else {
        blocks.tally_with::<false>(seed, runs)
    }
}
