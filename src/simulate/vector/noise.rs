//! A linear battery under one device with white noise.
//!
//! Where one of the two limits is out of reach, a step is one exact increment and the extreme of
//! its Brownian bridge, as in the scalar battery. A lane that may reach both has its bridge halved.

use fearless_simd::prelude::*;

use super::column::{Column, LANES, Mask, VECTORS, Vector, WIDTH, filled, lane_bits};
use super::lanes::{BatteryLanes, after_losses};
use super::math::ln;
use super::sampler::Sampler;
use crate::dynamics::{Battery, DRAWDOWN_EXPONENT, FURTHEST_EXCURSION, Failure, REACH};
use crate::model::Distribution;

const STANDARD_NORMAL: Distribution = Distribution::Normal { mean: 0.0, sd: 1.0 };

/// The columns of one noisy step.
pub struct NoisyStep<S: Simd> {
    /// Where the charge would end without limits.
    ends: Column<S>,
    /// Uniform numbers, which say how far each bridge strays.
    shares: Column<S>,
    /// The lanes in which both limits are within reach, and which have not failed.
    near_both: [Mask<S>; VECTORS],
}

impl<S: Simd> NoisyStep<S> {
    #[inline(always)]
    pub fn new(simd: S) -> Self {
        Self {
            ends: filled(simd, 0.0),
            shares: filled(simd, 0.0),
            near_both: [Mask::splat(simd, false); VECTORS],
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

            let least = spread.mul_add(-REACH, start + gain.min(0.0));
            let greatest = spread.mul_add(REACH, start + gain.max(0.0));
            let is_near = least.simd_le(battery.low) | greatest.simd_ge(battery.high);
            near_any |= is_near & !lanes.failed[at];
        }

        // These are drawn in any case, so that no limit changes the samples of later steps.
        sampler.fill(&Distribution::UNIT, &mut self.shares);
        if near_any.any_true() {
            self.meet_limits(battery, intensity, hours, lanes);
            self.walk_lanes(battery, intensity, hours, lanes);
        } else {
            lanes.total = self.ends;
        }
    }

    /// Moves on the lanes that can reach one limit at most.
    #[inline(always)]
    fn meet_limits(
        &mut self,
        battery: &Battery,
        intensity: f64,
        hours: &Column<S>,
        lanes: &mut BatteryLanes<S>,
    ) {
        for at in 0..VECTORS {
            let start = lanes.total[at];
            let mut end = self.ends[at];
            let rise = end - start;
            let variance = hours[at] * intensity;
            let is_live = hours[at].simd_gt(0.0) & !lanes.failed[at];

            // A level at the distances `a` and `b` from the ends is touched if `a b` is small.
            let furthest = variance * (0.5 * FURTHEST_EXCURSION);
            let near_low = ((start - battery.low).max(0.0) * (end - battery.low)).simd_le(furthest);
            let mut near_both = near_low;
            if battery.clamps {
                let range = battery.high - battery.low;
                near_both |= ((rise + range) * (2.0 * range)).simd_lt(variance * DRAWDOWN_EXPONENT);
            }
            let near_high = ((start - battery.high) * (end - battery.high)).simd_le(furthest);
            self.near_both[at] = near_both & near_high & is_live;

            let straying: Vector<S> = ln(self.shares[at]) * variance * -2.0;
            let width = rise.mul_add(rise, straying).sqrt();
            let least = (start + end - width) * 0.5;
            let greatest = (start + end + width) * 0.5;

            let is_decided = is_live & !self.near_both[at];
            if battery.clamps {
                end = (end - (greatest - battery.high).max(0.0)).min(battery.high);
            } else {
                lanes.overcharged[at] |= greatest.simd_gt(battery.high) & is_decided;
            }
            lanes.failed[at] |= (least.simd_le(battery.low) & is_decided) | lanes.overcharged[at];
            lanes.total[at] = self.near_both[at].select(start, end);
        }
    }

    /// Moves on the others, one by one.
    #[inline(always)]
    fn walk_lanes(
        &self,
        battery: &Battery,
        intensity: f64,
        hours: &Column<S>,
        lanes: &mut BatteryLanes<S>,
    ) {
        let mut left = lane_bits(&self.near_both);
        while left != 0 {
            let index = left.trailing_zeros() as usize % LANES;
            let [at, lane] = [index / WIDTH, index % WIDTH];
            left &= left - 1;

            let seed = self.shares[at][lane].to_bits();
            let charge = &mut lanes.total[at][lane];
            let rise = self.ends[at][lane] - *charge;
            let failure = battery.follow_bridge(charge, rise, intensity * hours[at][lane], seed);
            if let Some(failure) = failure {
                lanes.failed[at].set(lane, true);
                lanes.overcharged[at].set(lane, failure == Failure::Overcharged);
            }
        }
    }
}
