//! A linear battery under one device with white noise.
//!
//! Where one of the two limits is out of reach, a step is one exact increment and the extreme of
//! its Brownian bridge, as in the scalar battery. A lane that may reach both is left to that one.

use fearless_simd::prelude::*;

use super::column::{Column, LANES, Mask, VECTORS, Vector, WIDTH, filled, lane_bits};
use super::lanes::{BatteryLanes, after_losses};
use super::math::ln;
use super::sampler::Sampler;
use crate::dynamics::{Battery, Failure, REACH};
use crate::model::Distribution;

const STANDARD_NORMAL: Distribution = Distribution::Normal { mean: 0.0, sd: 1.0 };

/// The columns of one noisy step.
pub struct NoisyStep<S: Simd> {
    /// Where the charge would end without limits.
    ends: Column<S>,
    /// Uniform numbers, which say how far each bridge strays.
    shares: Column<S>,
    /// The lanes in which the lower limit is within reach.
    near_low: [Mask<S>; VECTORS],
    /// Those in which both are, and which have not failed.
    near_both: [Mask<S>; VECTORS],
}

impl<S: Simd> NoisyStep<S> {
    #[inline(always)]
    pub fn new(simd: S) -> Self {
        let none = [Mask::splat(simd, false); VECTORS];
        Self {
            ends: filled(simd, 0.0),
            shares: filled(simd, 0.0),
            near_low: none,
            near_both: none,
        }
    }

    /// [`BatteryLanes::advance`] under a noise of this `intensity`.
    #[inline(always)]
    pub fn advance(
        &mut self,
        battery: &Battery,
        intensity: f64,
        [power, hours]: [&Column<S>; 2],
        sampler: &mut Sampler<S>,
        lanes: &mut BatteryLanes<S>,
    ) {
        sampler.fill(&STANDARD_NORMAL, &mut self.ends);
        let mut near_any = Mask::splat(sampler.simd, false);
        for at in 0..VECTORS {
            let start = lanes.total[at];
            let gain = after_losses(battery, power[at]) * hours[at];
            let spread = (hours[at] * intensity).sqrt();
            self.ends[at] = spread.mul_add(self.ends[at], start + gain);

            let is_live = hours[at].simd_gt(0.0) & !lanes.failed[at];
            let least = spread.mul_add(-REACH, start + gain.min(0.0));
            let greatest = spread.mul_add(REACH, start + gain.max(0.0));
            let near_high = greatest.simd_ge(battery.high) & is_live;
            self.near_low[at] = least.simd_le(battery.low) & is_live;
            self.near_both[at] = self.near_low[at] & near_high;
            near_any |= self.near_low[at] | near_high;
        }

        // These are drawn in any case, so that no limit changes the samples of later steps.
        sampler.fill(&Distribution::UNIT, &mut self.shares);
        if near_any.any_true() {
            self.meet_limits(battery, intensity, hours, lanes);
            self.walk_lanes(battery, intensity, [power, hours], lanes);
        } else {
            lanes.total = self.ends;
        }
    }

    /// Moves on the lanes that can reach one limit at most.
    #[inline(always)]
    fn meet_limits(
        &self,
        battery: &Battery,
        intensity: f64,
        hours: &Column<S>,
        lanes: &mut BatteryLanes<S>,
    ) {
        for at in 0..VECTORS {
            let start = lanes.total[at];
            let mut end = self.ends[at];
            let rise = end - start;
            let straying: Vector<S> = ln(self.shares[at]) * hours[at] * (-2.0 * intensity);
            let width = rise.mul_add(rise, straying).sqrt();
            let least = (start + end - width) * 0.5;
            let greatest = (start + end + width) * 0.5;

            let is_depleted = least.simd_le(battery.low) & self.near_low[at] & !self.near_both[at];
            if battery.clamps {
                end -= (greatest - battery.high).max(0.0);
            } else {
                let is_counted = !(self.near_low[at] | lanes.failed[at]);
                lanes.overcharged[at] |= greatest.simd_gt(battery.high) & is_counted;
            }
            lanes.failed[at] |= is_depleted | lanes.overcharged[at];
            lanes.total[at] = self.near_both[at].select(start, end);
        }
    }

    /// Moves on the others, one by one.
    #[inline(always)]
    fn walk_lanes(
        &self,
        battery: &Battery,
        intensity: f64,
        [power, hours]: [&Column<S>; 2],
        lanes: &mut BatteryLanes<S>,
    ) {
        let mut left = lane_bits(&self.near_both);
        while left != 0 {
            let index = left.trailing_zeros() as usize % LANES;
            let [at, lane] = [index / WIDTH, index % WIDTH];
            left &= left - 1;

            let seed = self.shares[at][lane].to_bits();
            let charge = &mut lanes.total[at][lane];
            let failure =
                battery.advance_noisily(charge, power[at][lane], intensity, hours[at][lane], seed);
            if let Some(failure) = failure {
                lanes.failed[at].set(lane, true);
                lanes.overcharged[at].set(lane, failure == Failure::Overcharged);
            }
        }
    }
}
