//! A battery in each lane, moved through stretches of constant power.

use fearless_simd::prelude::*;

use super::column::{Column, LANES, Mask, VECTORS, Vector, WIDTH, filled, have_ended, lane_bits};
use super::math::{exp, settled};
use crate::dynamics::{Battery, Wells};

pub struct BatteryLanes<S: Simd> {
    simd: S,
    /// Nothing feeds and the battery starts above its lower limit, so only that limit matters.
    only_drains: bool,
    pub total: Column<S>,
    gap: Column<S>,
    pub failed: [Mask<S>; VECTORS],
    /// Where the first failure was by the upper limit.
    pub overcharged: [Mask<S>; VECTORS],
    /// The share of the gap's way to rest that this stretch covers.
    settled: Column<S>,
    /// The lanes in which a KiBaM hits its clamp in this stretch, packed together, since they are
    /// few and dear. There is a row each for `TOTAL`, `GAP`, the power and `HOURS`.
    filling: [[f64; LANES + WIDTH]; 4],
}

const TOTAL: usize = 0;
const GAP: usize = 1;
const HOURS: usize = 3;

impl<S: Simd> BatteryLanes<S> {
    #[inline(always)]
    pub fn new(simd: S, only_drains: bool) -> Self {
        let zero = filled(simd, 0.0);
        let none = [Mask::splat(simd, false); VECTORS];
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

    /// Whether every lane has failed or has no time `left`.
    #[inline(always)]
    pub fn have_ended(&self, left: &Column<S>) -> bool {
        have_ended(&self.failed, left)
    }

    /// Takes a run's whole energy at once, which decides the same for a linear battery that only
    /// drains.
    #[inline(always)]
    pub fn draw(&mut self, battery: &Battery, energy: &Column<S>) {
        // An energy is no rate. Where nothing feeds, no powers cancel, so none of it is noise.
        let battery = Battery {
            still: 0.0,
            ..*battery
        };
        self.advance(&battery, energy, &filled(self.simd, 1.0), true);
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
                Some(wells) if self.only_drains && same_hours => {
                    let share = settled(wells.k_prime, hours[0]);
                    for at in 0..VECTORS {
                        self.drain_wells(at, &battery, &wells, [power[at], hours[at], share]);
                    }
                }
                Some(wells) if self.only_drains => {
                    for at in 0..VECTORS {
                        let share = settled(wells.k_prime, hours[at]);
                        self.drain_wells(at, &battery, &wells, [power[at], hours[at], share]);
                    }
                }
                Some(wells) => {
                    self.settle(&wells, hours, same_hours);
                    self.advance_wells(&battery, &wells, power, hours);
                }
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
            self.check_limits(at, battery, self.total[at], power, hours[at]);
        }
    }

    #[inline(always)]
    fn settle(&mut self, wells: &Wells, hours: &Column<S>, same_hours: bool) {
        if same_hours {
            self.settled = [settled(wells.k_prime, hours[0]); VECTORS];
        } else {
            for at in 0..VECTORS {
                self.settled[at] = settled(wells.k_prime, hours[at]);
            }
        }
    }

    /// [`Wells::after`] and [`Wells::height`] in fused multiply-adds, which halve their work.
    #[inline(always)]
    fn drain_wells(
        &mut self,
        at: usize,
        battery: &Battery,
        wells: &Wells,
        [power, hours, settled]: [Vector<S>; 3],
    ) {
        let power = power * battery.losses.draining;
        let lag = power.mul_sub(wells.gap_per_watt, self.gap[at]);
        self.total[at] = power.mul_add(hours, self.total[at]);
        self.gap[at] = lag.mul_add(settled, self.gap[at]);

        let height = self.gap[at].mul_add(1.0 - wells.c, self.total[at]);
        self.failed[at] |= height.simd_le(battery.low);
    }

    #[inline(always)]
    fn advance_wells(
        &mut self,
        battery: &Battery,
        wells: &Wells,
        power: &Column<S>,
        hours: &Column<S>,
    ) {
        let mut is_filling = [Mask::splat(self.simd, false); VECTORS];
        let mut filling = 0;
        for at in 0..VECTORS {
            let start = [self.total[at], self.gap[at]];
            let power = after_losses(battery, power[at]);
            let end = wells.after(start, power, hours[at], self.settled[at]);
            [self.total[at], self.gap[at]] = end;

            let mut height = wells.height(end);
            if battery.clamps {
                is_filling[at] =
                    height.simd_gt(battery.high) & power.simd_gt(0.0) & !self.failed[at];
                height = height.min(battery.high);
                filling = self.pack(
                    filling,
                    is_filling[at],
                    [start[0], start[1], power, hours[at]],
                );
            }
            self.check_limits(at, battery, height, power, hours[at]);
        }

        if filling > 0 {
            self.clamp(wells, battery.high, filling);
            self.unpack(&is_filling);
        }
    }

    #[inline(always)]
    fn check_limits(
        &mut self,
        at: usize,
        battery: &Battery,
        height: Vector<S>,
        power: Vector<S>,
        hours: Vector<S>,
    ) {
        let is_falling = power.simd_lt(-battery.still) & hours.simd_gt(0.0);
        let is_depleted = height.simd_le(battery.low) & is_falling;
        let is_overcharged = height.simd_gt(battery.high);
        self.overcharged[at] |= is_overcharged & !self.failed[at];
        self.failed[at] |= is_depleted | is_overcharged;
    }

    /// Adds the chosen lanes of `rows` to the `count` that are packed, and returns the new count.
    #[inline(always)]
    fn pack(&mut self, mut count: usize, chosen: Mask<S>, rows: [Vector<S>; 4]) -> usize {
        let mut lanes = chosen.to_bitmask();
        while lanes != 0 {
            let lane = lanes.trailing_zeros() as usize % WIDTH;
            for (packed, row) in self.filling.iter_mut().zip(&rows) {
                packed[count] = row[lane];
            }
            lanes &= lanes - 1;
            count += 1;
        }
        count
    }

    /// Redoes the stretch of the packed lanes, by the method of the scalar battery.
    #[inline(always)]
    fn clamp(&mut self, wells: &Wells, top: f64, count: usize) {
        let vectors = count.div_ceil(WIDTH);
        let zero = Vector::splat(self.simd, 0.0);
        let top = Vector::splat(self.simd, top);
        self.filling[HOURS][count..count + WIDTH].fill(0.0);

        // Newton's method finds when each lane reaches the top.
        let mut time = [zero; VECTORS];
        for at in 0..vectors {
            let [_, gap, power, hours] = self.packed(at);
            time[at] = wells.lag(gap, power).simd_gt(0.0).select(zero, hours);
        }
        for _ in 0..Wells::NEWTON_ROUNDS {
            let mut moved = zero;
            for at in 0..vectors {
                let [total, gap, power, hours] = self.packed(at);
                let state = wells.after(
                    [total, gap],
                    power,
                    time[at],
                    settled(wells.k_prime, time[at]),
                );
                let speed = wells.rise(state[1], power).max(f64::MIN_POSITIVE);
                let step = (top - wells.height(state)) / speed;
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

        // From then on the available well is held there.
        for at in 0..vectors {
            let [total, gap, power, hours] = self.packed(at);
            let reached = wells.after(
                [total, gap],
                power,
                time[at],
                settled(wells.k_prime, time[at]),
            );
            let left = exp((time[at] - hours) * (wells.c * wells.k_prime));
            let [total, gap] = wells.held(reached, top, left);
            total.store_slice(&mut self.filling[TOTAL][at * WIDTH..][..WIDTH]);
            gap.store_slice(&mut self.filling[GAP][at * WIDTH..][..WIDTH]);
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

    /// Puts the packed states back into the lanes that they came from.
    #[inline(always)]
    fn unpack(&mut self, chosen: &[Mask<S>; VECTORS]) {
        let mut lanes = lane_bits(chosen);
        let mut count = 0;
        while lanes != 0 {
            let lane = lanes.trailing_zeros() as usize % LANES;
            self.total[lane / WIDTH][lane % WIDTH] = self.filling[TOTAL][count];
            self.gap[lane / WIDTH][lane % WIDTH] = self.filling[GAP][count];
            lanes &= lanes - 1;
            count += 1;
        }
    }
}

#[inline(always)]
pub fn after_losses<S: Simd>(battery: &Battery, power: Vector<S>) -> Vector<S> {
    battery.losses.apply_with(
        power,
        #[inline(always)]
        |one, other| one.min(other),
    )
}
