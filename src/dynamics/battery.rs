//! Closed forms for the linear battery and the KiBaM.
//!
//! A state is `[total, gap]`: the charge in both wells, and the height of the available well over that
//! of the bound one. Then `total' = p` and `gap' = p / c - k' gap`, and the available well stands at
//! `total + (1 - c) gap`. Under constant power it never comes back across a limit, so the end of a
//! stretch decides. A linear battery has no gap.

use super::Failure;
use crate::model::{Storage, StorageKind, WhenFull};

#[derive(Clone, Copy, Debug)]
pub struct Battery {
    pub initial: f64,
    /// The limits on the available well's height, lifted to break ties. A clamp is not lifted.
    pub low: f64,
    pub high: f64,
    pub clamps: bool,
    pub wells: Option<Wells>,
    /// A smaller net power is rounding noise.
    pub still: f64,
    charge_factor: f64,
    discharge_factor: f64,
}

#[derive(Clone, Copy, Debug)]
pub struct Wells {
    pub c: f64,
    pub k_prime: f64,
    /// The gap that one watt settles at, `1 / (c k')`.
    pub gap_per_watt: f64,
}

impl Battery {
    /// `None` for a custom storage.
    pub fn new(storage: &Storage) -> Option<Self> {
        let (initial, reserve, wells) = match storage.kind {
            StorageKind::Linear { initial, reserve } => (initial, reserve, None),
            StorageKind::Kibam { initial, reserve, c, k } => {
                (initial, reserve, Some(Wells { c, k_prime: k / (c * (1.0 - c)), gap_per_watt: (1.0 - c) / k }))
            }
            StorageKind::Custom => return None,
        };
        let clamps = storage.when_full == WhenFull::Clamp;
        Some(Self {
            initial,
            low: reserve + storage.tie(),
            high: storage.capacity + if clamps { 0.0 } else { storage.tie() },
            clamps,
            wells,
            still: storage.still(),
            charge_factor: storage.charge_efficiency,
            discharge_factor: 1.0 / storage.discharge_efficiency,
        })
    }

    /// Losses always lower the power, which makes this one minimum and no branch.
    #[inline(always)]
    pub fn after_losses(&self, power: f64) -> f64 {
        let (charging, draining) = (power * self.charge_factor, power * self.discharge_factor);
        if charging < draining { charging } else { draining }
    }

    #[inline]
    pub fn height(&self, [total, gap]: [f64; 2]) -> f64 {
        self.wells.map_or(total, |wells| wells.height([total, gap]))
    }

    #[inline]
    pub fn advance(&self, start: [f64; 2], power: f64, hours: f64) -> ([f64; 2], Option<Failure>) {
        let power = self.after_losses(power);
        let end = match self.wells {
            Some(wells) => wells.after(start, power, hours, -(-wells.k_prime * hours).exp_m1()),
            None => [start[0] + power * hours, 0.0],
        };
        let height = self.height(end);
        if height <= self.low && power < -self.still {
            (end, Some(Failure::Depleted))
        } else if height <= self.high || power <= 0.0 {
            (end, None)
        } else if self.clamps {
            (self.wells.map_or([self.high, 0.0], |wells| wells.clamped(start, power, hours, self.high)), None)
        } else {
            (end, Some(Failure::Overcharged))
        }
    }
}

impl Wells {
    /// Newton's method stops at a step under this many time constants. The bound well is smooth across
    /// the moment of clamping, so its error is of the order of the square of what is left.
    pub const FILL_TOLERANCE: f64 = 1e-4;

    #[inline(always)]
    pub fn height(&self, [total, gap]: [f64; 2]) -> f64 {
        total + (1.0 - self.c) * gap
    }

    /// The state after `hours`, ignoring the limits. `settled` is `1 - exp(-k' hours)`.
    #[inline(always)]
    pub fn after(&self, [total, gap]: [f64; 2], power: f64, hours: f64, settled: f64) -> [f64; 2] {
        [total + power * hours, gap + (power * self.gap_per_watt - gap) * settled]
    }

    /// The rate at which the available well's height changes.
    #[inline(always)]
    pub fn rise(&self, gap: f64, power: f64) -> f64 {
        power + (1.0 - self.c) * self.k_prime * (power * self.gap_per_watt - gap)
    }

    /// Where Newton's method finds the well's last passage through `top` without overshooting: from
    /// the start if the height is concave, and from the end if it is convex and may dip first.
    #[inline(always)]
    pub fn fill_guess(&self, gap: f64, power: f64, hours: f64) -> f64 {
        if gap < power * self.gap_per_watt { 0.0 } else { hours }
    }

    /// One Newton step toward the time at which the available well reaches `top`, from a `state`.
    #[inline(always)]
    pub fn fill_step(&self, state: [f64; 2], power: f64, top: f64) -> f64 {
        let rise = self.rise(state[1], power);
        if rise > 0.0 { (top - self.height(state)) / rise } else { 0.0 }
    }

    /// The state after the available well has stood at `top` since `reached`, while the bound well
    /// closed all but the share `left` of its distance, at the rate `c k'`.
    #[inline(always)]
    pub fn held(&self, reached: [f64; 2], top: f64, left: f64) -> [f64; 2] {
        let gap = (top - (reached[0] - self.c * reached[1])) * left;
        [top - (1.0 - self.c) * gap, gap]
    }

    /// The end of a stretch in which the available well would rise above `top`.
    fn clamped(&self, start: [f64; 2], power: f64, hours: f64, top: f64) -> [f64; 2] {
        let at = |time: f64| self.after(start, power, time, -(-self.k_prime * time).exp_m1());
        let mut time = self.fill_guess(start[1], power, hours);
        for _ in 0..60 {
            let next = (time + self.fill_step(at(time), power, top)).clamp(0.0, hours);
            let step = next - std::mem::replace(&mut time, next);
            if step.abs() * self.k_prime < Self::FILL_TOLERANCE {
                break;
            }
        }
        self.held(at(time), top, (-self.c * self.k_prime * (hours - time)).exp())
    }
}
