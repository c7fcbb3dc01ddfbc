//! Whether a linear battery fails in a noisy stretch whose free end is known, but not when.
//!
//! The Brownian bridge is halved until each part can reach only one of the two limits. A known end
//! shows that much sooner than a length that is chosen in advance does.

use rand::SeedableRng;
use rand_xoshiro::SplitMix64;

use super::bridge::{Bridge, excursion, normal};
use crate::dynamics::{Battery, Failure};

/// A bridge strays further than this excursion with the chance `exp(-23)`, or 1e-10.
pub const FURTHEST_EXCURSION: f64 = 23.0;
/// A bridge that rises by `r` falls by `w` from a peak with about the chance
/// `exp(-2 w (w + r) / variance)` for each of its peaks. From this exponent on, it never does.
pub const DRAWDOWN_EXPONENT: f64 = 40.0;

impl Battery {
    /// Moves the charge along a bridge that would `rise` so far without limits.
    #[inline(never)]
    pub fn follow_bridge(
        &self,
        charge: &mut f64,
        rise: f64,
        variance: f64,
        seed: u64,
    ) -> Option<Failure> {
        self.follow_halves(charge, rise, variance, &mut SplitMix64::seed_from_u64(seed))
    }

    fn follow_halves(
        &self,
        charge: &mut f64,
        rise: f64,
        variance: f64,
        generator: &mut SplitMix64,
    ) -> Option<Failure> {
        if *charge <= self.low {
            return Some(Failure::Depleted);
        }

        let bridge = Bridge {
            from: *charge,
            to: *charge + rise,
            variance,
            // No time is asked for.
            hours: 1.0,
        };
        let range = self.high - self.low;
        let can_fall_through = 2.0 * range * (range + rise) < DRAWDOWN_EXPONENT * variance;
        let is_near_low = bridge.extreme(-1.0, FURTHEST_EXCURSION) <= self.low;
        let is_near_high = bridge.extreme(1.0, FURTHEST_EXCURSION) >= self.high;

        if is_near_high && (is_near_low || (self.clamps && can_fall_through)) && variance > 0.0 {
            let first = 0.5 * (rise + variance.sqrt() * normal(generator));
            let half = 0.5 * variance;
            return self
                .follow_halves(charge, first, half, generator)
                .or_else(|| self.follow_halves(charge, rise - first, half, generator));
        }

        *charge = bridge.to;
        if is_near_low {
            let least = bridge.extreme(-1.0, excursion(generator));
            return (least <= self.low).then_some(Failure::Depleted);
        }
        let overshoot = bridge.extreme(1.0, excursion(generator)) - self.high;
        *charge -= overshoot.max(0.0);
        (overshoot > 0.0 && !self.clamps).then_some(Failure::Overcharged)
    }
}
