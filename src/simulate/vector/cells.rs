//! A battery in each lane, moved through stretches of constant power.

use fearless_simd::mask64x8;
use fearless_simd::prelude::*;

use super::math::{exp, settled};
use super::{Column, LANES, VECTORS, Vector, WIDTH, filled};
use crate::dynamics::{Battery, Wells};

type Mask<S> = mask64x8<S>;

pub struct Cells<S: Simd> {
    simd: S,
    /// Nothing feeds and the battery starts above its lower limit, so that only that limit matters.
    only_drains: bool,
    total: Column<S>,
    gap: Column<S>,
    pub failed: [Mask<S>; VECTORS],
    /// Where the first failure was by the upper limit.
    pub overcharged: [Mask<S>; VECTORS],
    /// The share of the gap's way to rest that this stretch covers.
    settled: Column<S>,
    /// Total, gap, power and hours of the lanes in which a KiBaM hits its clamp, packed together.
    filling: [[f64; LANES + WIDTH]; 4],
}

impl<S: Simd> Cells<S> {
    #[inline(always)]
    pub fn new(simd: S, only_drains: bool) -> Self {
        let (zero, none) = (filled(simd, 0.0), [Mask::splat(simd, false); VECTORS]);
        Self {
            simd,
            only_drains,
            total: zero,
            gap: zero,
            failed: none,
            overcharged: none,
            settled: zero,
            filling: [[0.0; LANES + WIDTH]; 4],
        }
    }

    #[inline(always)]
    pub fn reset(&mut self, battery: &Battery) {
        self.total = filled(self.simd, battery.initial);
        self.gap = filled(self.simd, 0.0);
        self.failed = [Mask::splat(self.simd, false); VECTORS];
        self.overcharged = self.failed;
    }

    /// For a linear battery that only drains, the whole energy drawn in one hour decides the same.
    #[inline(always)]
    pub fn draw(&mut self, battery: &Battery, energy: &Column<S>) {
        self.advance(battery, energy, &filled(self.simd, 1.0), true);
    }

    /// `same_hours` says that all lanes have one duration. A lane with no time does not change.
    #[inline(always)]
    pub fn advance(
        &mut self,
        battery: &Battery,
        power: &Column<S>,
        hours: &Column<S>,
        same_hours: bool,
    ) {
        let battery = *battery;
        self.simd.vectorize(
            #[inline(always)]
            || match battery.wells {
                None => self.advance_linear(&battery, power, hours),
                Some(wells) => self.advance_wells(&battery, &wells, power, hours, same_hours),
            },
        );
    }

    #[inline(always)]
    fn advance_linear(&mut self, battery: &Battery, power: &Column<S>, hours: &Column<S>) {
        let top = if battery.clamps {
            battery.high
        } else {
            f64::INFINITY
        };
        for at in 0..VECTORS {
            let power = after_losses(battery, power[at]);
            self.total[at] = power.mul_add(hours[at], self.total[at]).min(top);
            self.judge(at, battery, self.total[at], power, hours[at]);
        }
    }

    #[inline(always)]
    fn advance_wells(
        &mut self,
        battery: &Battery,
        wells: &Wells,
        power: &Column<S>,
        hours: &Column<S>,
        same_hours: bool,
    ) {
        if same_hours {
            self.settled = [settled(wells.k_prime, hours[0]); VECTORS];
        } else {
            for at in 0..VECTORS {
                self.settled[at] = settled(wells.k_prime, hours[at]);
            }
        }
        if self.only_drains {
            for at in 0..VECTORS {
                let end = wells.after(
                    [self.total[at], self.gap[at]],
                    power[at] * battery.loss_factors[1],
                    hours[at],
                    self.settled[at],
                );
                [self.total[at], self.gap[at]] = end;
                self.failed[at] |= wells.height(end).simd_le(battery.low);
            }
            return;
        }
        let (mut filling, mut count) = ([Mask::splat(self.simd, false); VECTORS], 0);
        for at in 0..VECTORS {
            let (power, start) = (
                after_losses(battery, power[at]),
                [self.total[at], self.gap[at]],
            );
            let end = wells.after(start, power, hours[at], self.settled[at]);
            [self.total[at], self.gap[at]] = end;
            let mut height = wells.height(end);
            if battery.clamps {
                filling[at] = height.simd_gt(battery.high) & power.simd_gt(0.0) & !self.failed[at];
                height = height.min(battery.high);
                let mut lanes = filling[at].to_bitmask();
                while lanes != 0 {
                    let lane = lanes.trailing_zeros() as usize % WIDTH;
                    for (packed, source) in self.filling.iter_mut().zip([
                        start[0][lane],
                        start[1][lane],
                        power[lane],
                        hours[at][lane],
                    ]) {
                        packed[count] = source;
                    }
                    (lanes, count) = (lanes & (lanes - 1), count + 1);
                }
            }
            self.judge(at, battery, height, power, hours[at]);
        }
        if count > 0 {
            self.clamp(wells, battery.high, count);
            self.unpack(&filling);
        }
    }

    #[inline(always)]
    fn judge(
        &mut self,
        at: usize,
        battery: &Battery,
        height: Vector<S>,
        power: Vector<S>,
        hours: Vector<S>,
    ) {
        let is_depleted =
            height.simd_le(battery.low) & power.simd_lt(-battery.still) & hours.simd_gt(0.0);
        let is_overcharged = height.simd_gt(battery.high);
        self.overcharged[at] |= is_overcharged & !self.failed[at];
        self.failed[at] |= is_depleted | is_overcharged;
    }

    /// Redoes the stretch of the packed lanes, by the method of the scalar battery.
    #[inline(always)]
    fn clamp(&mut self, wells: &Wells, top: f64, count: usize) {
        let (simd, vectors) = (self.simd, count.div_ceil(WIDTH));
        let (zero, top) = (Vector::splat(simd, 0.0), Vector::splat(simd, top));
        self.filling[3][count..count + WIDTH].fill(0.0);
        let mut time = [zero; VECTORS];
        for at in 0..vectors {
            let [_, gap, power, hours] = self.packed(at);
            time[at] = wells.lag(gap, power).simd_gt(0.0).select(zero, hours);
        }
        for _ in 0..Wells::FILL_ROUNDS {
            let mut moved = zero;
            for at in 0..vectors {
                let [total, gap, power, hours] = self.packed(at);
                let state = wells.after(
                    [total, gap],
                    power,
                    time[at],
                    settled(wells.k_prime, time[at]),
                );
                let step = (top - wells.height(state))
                    / wells.rise(state[1], power).max(f64::MIN_POSITIVE);
                let next = (time[at] + step).max(0.0).min(hours);
                moved = moved.max((next - time[at]).abs());
                time[at] = next;
            }
            if (moved * wells.k_prime)
                .simd_lt(Wells::FILL_TOLERANCE)
                .all_true()
            {
                break;
            }
        }
        for at in 0..vectors {
            let [total, gap, power, hours] = self.packed(at);
            let reached = wells.after(
                [total, gap],
                power,
                time[at],
                settled(wells.k_prime, time[at]),
            );
            let [total, gap] = wells.held(
                reached,
                top,
                exp((time[at] - hours) * (wells.c * wells.k_prime)),
            );
            total.store_slice(&mut self.filling[0][at * WIDTH..][..WIDTH]);
            gap.store_slice(&mut self.filling[1][at * WIDTH..][..WIDTH]);
        }
    }

    #[inline(always)]
    fn packed(&self, at: usize) -> [Vector<S>; 4] {
        let mut vectors = [Vector::splat(self.simd, 0.0); 4];
        for (vector, packed) in vectors.iter_mut().zip(&self.filling) {
            *vector = Vector::from_slice(self.simd, &packed[at * WIDTH..][..WIDTH]);
        }
        vectors
    }

    #[inline(always)]
    fn unpack(&mut self, filling: &[Mask<S>; VECTORS]) {
        let (mut lanes, mut count) = (lanes(filling), 0);
        while lanes != 0 {
            let lane = lanes.trailing_zeros() as usize % LANES;
            self.total[lane / WIDTH][lane % WIDTH] = self.filling[0][count];
            self.gap[lane / WIDTH][lane % WIDTH] = self.filling[1][count];
            (lanes, count) = (lanes & (lanes - 1), count + 1);
        }
    }
}

/// A bit for each lane.
#[inline(always)]
pub fn lanes<S: Simd>(masks: &[Mask<S>; VECTORS]) -> u128 {
    let mut bytes = [0; VECTORS];
    for at in 0..VECTORS {
        bytes[at] = masks[at].to_bitmask() as u8;
    }
    u128::from_le_bytes(bytes)
}

#[inline(always)]
fn after_losses<S: Simd>(battery: &Battery, power: Vector<S>) -> Vector<S> {
    (power * battery.loss_factors[0]).min(power * battery.loss_factors[1])
}
