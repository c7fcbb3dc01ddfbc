//! One device: every lane is in the same step, and differs only in its samples.

use fearless_simd::prelude::*;

use super::column::{Column, VECTORS, Vector, filled};
use super::noise::NoisyStep;
use super::sampler::Sampler;
use super::storage::StorageLanes;
use crate::dynamics::INSTANT_SHARE;
use crate::model::plain::{Device, Program, Step};

/// How many steps pass between two looks at whether every lane has ended.
const STEPS_PER_LOOK: usize = 16;

pub struct Sequence {
    program: Program,
    /// That of each step's white noise. Empty if the device has none.
    intensities: Vec<f64>,
}

impl Sequence {
    pub fn new(device: &Device, intensities: Vec<f64>) -> Self {
        Self {
            program: Program::new(device),
            intensities,
        }
    }

    #[inline(always)]
    pub fn run<S: Simd>(
        &self,
        horizon: f64,
        sampler: &mut Sampler<S>,
        lanes: &mut StorageLanes<S>,
        [left, hours, watts]: &mut [Column<S>; 3],
    ) {
        *left = filled(sampler.simd, horizon);
        let mut noisy_step = None;
        for (count, index) in self.program.unrolled().enumerate() {
            let Step {
                power,
                duration,
                span: _,
            } = &self.program.steps[index];
            sampler.fill(duration, hours);
            sampler.fill_power(power, watts);

            let is_cut = horizon.is_finite() && cut_to_horizon(sampler.simd, horizon, left, hours);
            match self.intensities.get(index) {
                Some(&intensity) if intensity > 0.0 => {
                    let (battery, lanes) = lanes.linear().expect("noise has a linear battery");
                    let step = noisy_step.get_or_insert_with(|| NoisyStep::new(sampler.simd));
                    step.advance(battery, intensity, [watts, hours], sampler, lanes);
                }
                _ => lanes.advance(watts, hours, duration.fixed().is_some() && !is_cut),
            }
            if (count + 1) % STEPS_PER_LOOK == 0 && lanes.have_ended(left) {
                break;
            }
        }
    }
}

/// Shortens `hours` to the time that is `left`, takes them from it, and says whether any was
/// shortened.
#[inline(always)]
pub fn cut_to_horizon<S: Simd>(
    simd: S,
    horizon: f64,
    left: &mut Column<S>,
    hours: &mut Column<S>,
) -> bool {
    let zero = Vector::splat(simd, 0.0);
    let mut cut = zero;
    for at in 0..VECTORS {
        // A tiny remainder is a rounding error, and must not count as time in which to fail.
        let room = left[at]
            .simd_gt(INSTANT_SHARE * horizon)
            .select(left[at], zero);
        cut = cut.max(hours[at] - room);
        hours[at] = hours[at].min(room);
        left[at] = room - hours[at];
    }
    !cut.simd_le(0.0).all_true()
}
