//! A battery in each lane, moved through stretches of constant power.

use super::math::{exp, settled};
use super::{Column, LANES};
use crate::dynamics::{Battery, Wells};

pub const DEPLETED: f64 = -1.0;
pub const OVERCHARGED: f64 = 1.0;

#[derive(Default)]
pub struct Cells<const FMA: bool> {
    total: Column,
    gap: Column,
    /// 0 until the run fails, and then how it first did.
    pub fate: Column,
    /// The share of the gap's way to rest that this stretch covers.
    settled: Column,
    filling: Filling,
}

/// The lanes in which a KiBaM hits its clamp, packed together for Newton's method.
#[derive(Default)]
struct Filling {
    total: Column,
    gap: Column,
    power: Column,
    hours: Column,
    time: Column,
}

impl<const FMA: bool> Cells<FMA> {
    #[inline(always)]
    pub fn reset(&mut self, battery: &Battery) {
        self.total.fill(battery.initial);
        self.gap.fill(0.0);
        self.fate.fill(0.0);
    }

    /// `same_hours` says that all lanes have one duration. A lane with no time does not change.
    #[inline(always)]
    pub fn advance(&mut self, battery: &Battery, power: &Column, hours: &Column, same_hours: bool) {
        let Some(wells) = battery.wells else { return self.advance_linear(battery, power, hours) };
        if same_hours {
            self.settled.fill(settled::<FMA>(wells.k_prime * hours[0]));
        } else {
            for lane in 0..LANES {
                self.settled[lane] = settled::<FMA>(wells.k_prime * hours[lane]);
            }
        }
        let may_clamp = battery.clamps && power.iter().fold(false, |any, power| any | (*power > 0.0));
        if may_clamp {
            (self.filling.total, self.filling.gap) = (self.total, self.gap);
        }
        let ceiling = if battery.clamps { f64::INFINITY } else { battery.high };
        for lane in 0..LANES {
            let power = battery.after_losses(power[lane]);
            let state = wells.after([self.total[lane], self.gap[lane]], power, hours[lane], self.settled[lane]);
            [self.total[lane], self.gap[lane]] = state;
            self.fate[lane] = judge(self.fate[lane], battery, ceiling, wells.height(state), power, hours[lane]);
        }
        if may_clamp {
            self.clamp(battery, &wells, power, hours);
        }
    }

    #[inline(always)]
    fn advance_linear(&mut self, battery: &Battery, power: &Column, hours: &Column) {
        let top = if battery.clamps { battery.high } else { f64::INFINITY };
        for lane in 0..LANES {
            let power = battery.after_losses(power[lane]);
            let total = self.total[lane] + power * hours[lane];
            let total = if total < top { total } else { top };
            self.total[lane] = total;
            self.fate[lane] = judge(self.fate[lane], battery, battery.high, total, power, hours[lane]);
        }
    }

    /// Redoes the stretch in the lanes that ended above the limit.
    #[inline(always)]
    fn clamp(&mut self, battery: &Battery, wells: &Wells, power: &Column, hours: &Column) {
        let (packed, top) = (&mut self.filling, battery.high);
        let (mut lanes, mut count) = ([0; LANES], 0);
        for lane in 0..LANES {
            lanes[count % LANES] = lane;
            count += usize::from(
                (wells.height([self.total[lane], self.gap[lane]]) > top)
                    & (power[lane] > 0.0)
                    & (self.fate[lane] == 0.0),
            );
        }
        let count = count.min(LANES);
        for (at, &lane) in lanes[..count].iter().enumerate() {
            (packed.total[at], packed.gap[at]) = (packed.total[lane], packed.gap[lane]);
            (packed.power[at], packed.hours[at]) = (battery.after_losses(power[lane]), hours[lane]);
            packed.time[at] = wells.fill_guess(packed.gap[at], packed.power[at], hours[lane]);
        }
        // Whole vectors are cheaper than a scalar remainder. What the spare lanes compute is not used.
        let padded = count.next_multiple_of(8).min(LANES);
        packed.hours[count..padded].fill(0.0);
        packed.time[count..padded].fill(0.0);
        for _ in 0..60 {
            let mut is_moving = false;
            for at in 0..padded {
                let time = packed.time[at] + wells.fill_step(packed.state::<FMA>(wells, at), packed.power[at], top);
                let time = if time > 0.0 { time } else { 0.0 };
                let time = if time < packed.hours[at] { time } else { packed.hours[at] };
                is_moving |= (time - packed.time[at]).abs() * wells.k_prime >= Wells::FILL_TOLERANCE;
                packed.time[at] = time;
            }
            if !is_moving {
                break;
            }
        }
        for at in 0..padded {
            let left = exp::<FMA>(-wells.c * wells.k_prime * (packed.hours[at] - packed.time[at]));
            [packed.total[at], packed.gap[at]] = wells.held(packed.state::<FMA>(wells, at), top, left);
        }
        for (at, &lane) in lanes[..count].iter().enumerate() {
            (self.total[lane], self.gap[lane]) = (packed.total[at], packed.gap[at]);
        }
    }
}

impl Filling {
    #[inline(always)]
    fn state<const FMA: bool>(&self, wells: &Wells, at: usize) -> [f64; 2] {
        let time = self.time[at];
        wells.after([self.total[at], self.gap[at]], self.power[at], time, settled::<FMA>(wells.k_prime * time))
    }
}

#[inline(always)]
fn judge(fate: f64, battery: &Battery, ceiling: f64, height: f64, power: f64, hours: f64) -> f64 {
    let is_depleted = (height <= battery.low) & (power < -battery.still) & (hours > 0.0);
    let verdict = if is_depleted { DEPLETED } else { 0.0 } + if height > ceiling { OVERCHARGED } else { 0.0 };
    fate + if fate == 0.0 { verdict } else { 0.0 }
}
