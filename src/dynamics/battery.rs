//! Closed forms for the linear battery and the KiBaM.
//!
//! A state is `[total, gap]`: the charge in both wells, and the height of the available well over that
//! of the bound one. Then `total' = p` and `gap' = p / c - k' gap`, and the available well stands at
//! `total + (1 - c) gap`. Under constant power it never comes back across a limit, so the end of a
//! stretch decides. A linear battery has no gap.

use std::ops::{Add, Mul, Sub};

use super::Failure;
use crate::model::{Storage, StorageKind, WhenFull};

/// One number or a vector of them, so that both simulators share the formulas.
pub trait Number:
    Copy + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> + Mul<f64, Output = Self>
{
}

impl<T: Copy + Add<Output = T> + Sub<Output = T> + Mul<Output = T> + Mul<f64, Output = T>> Number
    for T
{
}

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
    /// What a net power is multiplied by. Losses always lower it, so the lesser product applies.
    pub loss_factors: [f64; 2],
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
            StorageKind::Kibam {
                initial,
                reserve,
                c,
                k,
            } => (
                initial,
                reserve,
                Some(Wells {
                    c,
                    k_prime: k / (c * (1.0 - c)),
                    gap_per_watt: (1.0 - c) / k,
                }),
            ),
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
            loss_factors: [
                storage.charge_efficiency,
                1.0 / storage.discharge_efficiency,
            ],
        })
    }

    #[inline]
    pub fn after_losses(&self, power: f64) -> f64 {
        power * self.loss_factors[usize::from(power < 0.0)]
    }

    #[inline]
    pub fn height(&self, [total, gap]: [f64; 2]) -> f64 {
        self.wells.map_or(total, |wells| wells.height([total, gap]))
    }

    #[inline]
    pub fn advance(&self, start: [f64; 2], power: f64, hours: f64) -> ([f64; 2], Option<Failure>) {
        let power = self.after_losses(power);
        let end = match self.wells {
            Some(wells) => wells.at(start, power, hours),
            None => [start[0] + power * hours, 0.0],
        };
        let height = self.height(end);
        if height <= self.low && power < -self.still {
            (end, Some(Failure::Depleted))
        } else if height <= self.high || power <= 0.0 {
            (end, None)
        } else if self.clamps {
            (
                self.wells.map_or([self.high, 0.0], |wells| {
                    wells.clamped(start, power, hours, self.high)
                }),
                None,
            )
        } else {
            (end, Some(Failure::Overcharged))
        }
    }

    /// How far into a stretch that is known to fail it does so.
    pub fn time_to_failure(&self, start: [f64; 2], power: f64, hours: f64) -> f64 {
        let power = self.after_losses(power);
        let limit = if power < 0.0 { self.low } else { self.high };
        match self.wells {
            Some(wells) => wells.passage(start, power, hours, limit, 1e-12 * hours),
            None => ((limit - start[0]) / power).clamp(0.0, hours),
        }
    }

    /// The least height at the start of a stretch, and where the available well turns upward within it.
    #[inline]
    pub fn lowest_before_end(&self, start: [f64; 2], power: f64, hours: f64) -> f64 {
        let power = self.after_losses(power);
        let turn = self.wells.filter(|_| power > 0.0).and_then(|wells| {
            Some(wells.at(start, power, wells.turn(start[1], power)?.min(hours)))
        });
        self.height(turn.unwrap_or(start))
    }
}

impl Wells {
    /// Newton's method stops at a step under this many time constants. The bound well is smooth across
    /// the moment of clamping, so its error is of the order of the square of what is left.
    pub const FILL_TOLERANCE: f64 = 1e-4;
    pub const FILL_ROUNDS: usize = 60;

    #[inline(always)]
    pub fn height<T: Number>(&self, [total, gap]: [T; 2]) -> T {
        total + gap * (1.0 - self.c)
    }

    /// How much the gap has yet to grow under this power. The height is concave while it is positive.
    #[inline(always)]
    pub fn lag<T: Number>(&self, gap: T, power: T) -> T {
        power * self.gap_per_watt - gap
    }

    /// The state after `hours`, ignoring the limits. `settled` is `1 - exp(-k' hours)`.
    #[inline(always)]
    pub fn after<T: Number>(&self, [total, gap]: [T; 2], power: T, hours: T, settled: T) -> [T; 2] {
        [total + power * hours, gap + self.lag(gap, power) * settled]
    }

    /// The rate at which the available well's height changes.
    #[inline(always)]
    pub fn rise<T: Number>(&self, gap: T, power: T) -> T {
        power + self.lag(gap, power) * ((1.0 - self.c) * self.k_prime)
    }

    /// The state after the available well has stood at `top` since `reached`, while the bound well
    /// closed all but the share `left` of its distance, at the rate `c k'`.
    #[inline(always)]
    pub fn held<T: Number>(&self, reached: [T; 2], top: T, left: T) -> [T; 2] {
        let gap = (top - (reached[0] - reached[1] * self.c)) * left;
        [top - gap * (1.0 - self.c), gap]
    }

    /// When the available well, having first gone against the power, turns to follow it.
    #[inline]
    pub fn turn(&self, gap: f64, power: f64) -> Option<f64> {
        let rise = self.rise(gap, power);
        (rise * power < 0.0).then(|| (-rise / power).ln_1p() / self.k_prime)
    }

    pub fn at(&self, start: [f64; 2], power: f64, hours: f64) -> [f64; 2] {
        self.after(start, power, hours, -(-self.k_prime * hours).exp_m1())
    }

    /// When the height passes through `limit` in the direction of the power, in a stretch that ends beyond it.
    ///
    /// Newton's method finds that without overshooting: from the start if the height slows down on
    /// its way, and from the end if it speeds up, and so may go the other way first.
    fn passage(&self, start: [f64; 2], power: f64, hours: f64, limit: f64, tolerance: f64) -> f64 {
        let sign = power.signum();
        let mut time = if sign * self.lag(start[1], power) > 0.0 {
            0.0
        } else {
            hours
        };
        for _ in 0..Self::FILL_ROUNDS {
            let state = self.at(start, power, time);
            let step = sign * (limit - self.height(state))
                / (sign * self.rise(state[1], power)).max(f64::MIN_POSITIVE);
            let before = time;
            time = (time + step).clamp(0.0, hours);
            if (time - before).abs() <= tolerance {
                break;
            }
        }
        time
    }

    /// The end of a stretch in which the available well would rise above `top`.
    fn clamped(&self, start: [f64; 2], power: f64, hours: f64, top: f64) -> [f64; 2] {
        let time = self.passage(
            start,
            power,
            hours,
            top,
            Self::FILL_TOLERANCE / self.k_prime,
        );
        self.held(
            self.at(start, power, time),
            top,
            (-self.c * self.k_prime * (hours - time)).exp(),
        )
    }
}
