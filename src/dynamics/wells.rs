//! Closed forms for the kinetic battery model (KiBaM) of Manwell and McGowan, "Lead acid battery
//! storage model for hybrid energy systems", 1993. Powers are after losses.
//!
//! A state is `[total, gap]`: the charge in both wells, and the height of the available well over
//! that of the bound one. Then `total' = p` and `gap' = p / c - k' gap`, and the available well
//! stands at `total + (1 - c) gap`. Under constant power that height turns at most once.

use std::ops::{Add, Mul, Sub};

/// One number or a vector of them, so that both simulators share the formulas.
pub trait Number:
    Copy + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> + Mul<f64, Output = Self>
{
}

impl<T: Copy + Add<Output = T> + Sub<Output = T> + Mul<Output = T> + Mul<f64, Output = T>> Number
    for T
{
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Wells {
    /// The available well's share of the capacity.
    pub c: f64,
    /// The rate at which the gap relaxes.
    pub k_prime: f64,
    /// The gap that one watt settles at, `1 / (c k')`.
    pub gap_per_watt: f64,
}

impl Wells {
    /// The search for the moment of clamping stops at a step under this many time constants. The
    /// bound well is smooth across that moment, so its error is about the square of this.
    pub const FILL_TOLERANCE: f64 = 1e-4;
    /// Where the height only just touches a level, Newton's method gains one bit a round.
    pub const NEWTON_ROUNDS: usize = 60;

    /// `k` is the conductance between the wells.
    pub fn new(c: f64, k: f64) -> Self {
        Self {
            c,
            k_prime: k / (c * (1.0 - c)),
            gap_per_watt: (1.0 - c) / k,
        }
    }

    #[inline(always)]
    pub fn height<T: Number>(&self, [total, gap]: [T; 2]) -> T {
        total + gap * (1.0 - self.c)
    }

    #[inline(always)]
    pub fn bound_height<T: Number>(&self, [total, gap]: [T; 2]) -> T {
        total - gap * self.c
    }

    /// How much the gap has yet to grow under this power. The height is concave while this is
    /// positive.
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

    /// The state after the available well has been held at `top` since the state `reached`. The
    /// bound well has meanwhile closed all but the share `left` of its distance, at the rate `c k'`.
    #[inline(always)]
    pub fn held<T: Number>(&self, reached: [T; 2], top: T, left: T) -> [T; 2] {
        let gap = (top - self.bound_height(reached)) * left;
        [top - gap * (1.0 - self.c), gap]
    }

    /// When the available well, having first gone against the power, turns to follow it.
    #[inline]
    pub fn turn(&self, gap: f64, power: f64) -> Option<f64> {
        let rise = self.rise(gap, power);
        (rise * power < 0.0).then(|| (-rise / power).ln_1p() / self.k_prime)
    }

    /// The state after `hours`, ignoring the limits.
    #[inline]
    pub fn at(&self, start: [f64; 2], power: f64, hours: f64) -> [f64; 2] {
        self.after(start, power, hours, -(-self.k_prime * hours).exp_m1())
    }

    /// When the height passes `level`, upward if `sign` is 1 and downward if it is -1. It must be
    /// beyond the level after `hours`, and cross it only once before.
    ///
    /// Newton's method finds that without overshooting: from the start if the height slows down on
    /// its way, and from the end if it speeds up, and so may go the other way first.
    pub(super) fn passage(
        &self,
        start: [f64; 2],
        power: f64,
        hours: f64,
        level: f64,
        sign: f64,
        tolerance: f64,
    ) -> f64 {
        let slows_down = sign * self.lag(start[1], power) > 0.0;
        let mut time = if slows_down { 0.0 } else { hours };

        for _ in 0..Self::NEWTON_ROUNDS {
            let state = self.at(start, power, time);
            let distance = sign * (level - self.height(state));
            let speed = (sign * self.rise(state[1], power)).max(f64::MIN_POSITIVE);

            let before = time;
            time = (time + distance / speed).clamp(0.0, hours);
            if (time - before).abs() <= tolerance {
                break;
            }
        }
        time
    }

    /// The end of a stretch in which the available well would rise above `top`.
    pub(super) fn clamped(&self, start: [f64; 2], power: f64, hours: f64, top: f64) -> [f64; 2] {
        let tolerance = Self::FILL_TOLERANCE / self.k_prime;
        let filled = self.passage(start, power, hours, top, 1.0, tolerance);
        let left = (-self.c * self.k_prime * (hours - filled)).exp();
        self.held(self.at(start, power, filled), top, left)
    }
}
