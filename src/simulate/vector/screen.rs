//! One short profile on a KiBaM that only drains, with no horizon.
//!
//! The available well trails the total charge by a lag, which is at most what the heaviest draw
//! settles at. So a run fails if its energy uses up the charge, and survives if it leaves more than
//! that lag. Only the vectors with a run in between follow the wells step by step.

use fearless_simd::prelude::*;

use super::column::{Column, Mask, VECTORS, Vector, add_multiple, add_product, filled};
use super::math::settled;
use super::sampler::Sampler;
use crate::dynamics::{Battery, Wells};
use crate::model::plain::{Device, Program, Step};

/// Beyond this the samples, which are all kept, outgrow the cache.
const MAX_STEPS: usize = 128;

pub struct Screen {
    battery: Battery,
    wells: Wells,
    /// With every repeat unrolled.
    steps: Vec<Step>,
    /// The least of the fixed powers.
    heaviest_fixed: f64,
}

/// The power and the duration of one step. Every block uses them again.
#[derive(Clone, Copy)]
pub struct Samples<S: Simd> {
    watts: Column<S>,
    hours: Column<S>,
}

impl Screen {
    /// `None` for a linear battery, or if the device has too many steps.
    pub fn new(battery: Battery, device: &Device) -> Option<Self> {
        let program = Program::new(device);
        let steps = program.starting_by(f64::INFINITY, MAX_STEPS)?;
        let fixed_powers = steps.iter().filter_map(|step| step.power.fixed());
        Some(Self {
            battery,
            wells: battery.wells?,
            heaviest_fixed: fixed_powers.fold(0.0, f64::min),
            steps: steps.into_iter().cloned().collect(),
        })
    }

    /// The lanes that fail.
    #[inline(always)]
    pub fn run<S: Simd>(
        &self,
        sampler: &mut Sampler<S>,
        samples: &mut Vec<Samples<S>>,
    ) -> [Mask<S>; VECTORS] {
        let simd = sampler.simd;
        for step in &self.steps[samples.len()..] {
            samples.push(Samples {
                watts: filled(simd, step.power.fixed().unwrap_or(0.0)),
                hours: filled(simd, step.duration.fixed().unwrap_or(0.0)),
            });
        }

        let mut energy = filled(simd, 0.0);
        let mut heaviest = filled(simd, self.heaviest_fixed);
        for (step, Samples { watts, hours }) in self.steps.iter().zip(samples.iter_mut()) {
            let Step {
                power,
                duration,
                span: _,
            } = step;
            if duration.fixed().is_none() {
                sampler.fill(duration, hours);
            }

            if let Some(watts) = power.fixed() {
                add_multiple(&mut energy, watts, hours);
                continue;
            }
            sampler.fill_power(power, watts);
            add_product(&mut energy, watts, hours);
            for at in 0..VECTORS {
                heaviest[at] = heaviest[at].min(watts[at]);
            }
        }

        let Self { battery, wells, .. } = self;
        let mut failed = [Mask::splat(simd, false); VECTORS];
        for at in 0..VECTORS {
            let total = energy[at].mul_add(battery.losses.draining, battery.initial);
            let widest_gap = heaviest[at] * (battery.losses.draining * wells.gap_per_watt);
            failed[at] = total.simd_le(battery.low);

            let may_fail = wells.height([total, widest_gap]).simd_le(battery.low);
            if (may_fail & !failed[at]).any_true() {
                failed[at] |= self.follow(simd, samples, at);
            }
        }
        failed
    }

    /// The lanes of one vector whose available well runs empty.
    #[inline(always)]
    fn follow<S: Simd>(&self, simd: S, samples: &[Samples<S>], at: usize) -> Mask<S> {
        let Self { battery, wells, .. } = self;
        let mut lowest = Vector::splat(simd, battery.initial);
        let mut state = [lowest, Vector::splat(simd, 0.0)];

        for Samples { watts, hours } in samples {
            let power = watts[at] * battery.losses.draining;
            state = wells.after(state, power, hours[at], settled(wells.k_prime, hours[at]));
            lowest = lowest.min(wells.height(state));
        }
        lowest.simd_le(battery.low)
    }
}
