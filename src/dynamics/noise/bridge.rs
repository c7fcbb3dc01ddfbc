//! Brownian motion between two known ends, which is the same whatever its drift.
//!
//! Its extreme has a closed form (Glasserman, "Monte Carlo Methods in Financial Engineering", 2004,
//! section 6.4). The time at which it first touches a level is a transformed inverse Gaussian. On
//! its way to an extreme it is a Bessel bridge, the length of a bridge in three dimensions
//! (Asmussen, Glynn and Pitman, "Discretization Error in Simulation of One-Dimensional Reflecting
//! Brownian Motion", 1995).

use rand::{RngExt, SeedableRng};
use rand_distr::{Exp1, StandardNormal};
use rand_xoshiro::SplitMix64;

use super::barrier::{Barrier, Effect};
use crate::sampling::split;

/// A path is shown at `2^HALVINGS` points of each piece, and is straight between them.
const HALVINGS: usize = 12;

#[inline(always)]
pub fn normal(generator: &mut SplitMix64) -> f64 {
    generator.sample(StandardNormal)
}

/// A sample that says how far a bridge strays, for [`Bridge::extreme`].
#[inline(always)]
pub fn excursion(generator: &mut SplitMix64) -> f64 {
    generator.sample(Exp1)
}

#[derive(Clone, Copy)]
pub struct Bridge {
    pub from: f64,
    pub to: f64,
    /// That of the free motion over the same time.
    pub variance: f64,
    pub hours: f64,
}

/// A bridge, with what has been drawn of its inside.
#[derive(Clone, Copy)]
pub enum Path {
    Free(Bridge),
    /// It comes this near to the barrier, or goes this far beyond one that reflects it.
    Near {
        bridge: Bridge,
        barrier: Barrier,
        extreme: f64,
    },
    /// Its end is its first touch of the barrier.
    Stopped(Bridge),
}

impl Bridge {
    /// Its greatest value if `sign` is 1, and its least if that is -1.
    #[inline(always)]
    pub fn extreme(&self, sign: f64, excursion: f64) -> f64 {
        let rise = self.to - self.from;
        let width = (rise * rise + 2.0 * self.variance * excursion).sqrt();
        0.5 * (self.from + self.to + sign * width)
    }

    /// After what share of its time it first touches a barrier, given that it does.
    pub fn share_until(&self, barrier: &Barrier, generator: &mut SplitMix64) -> f64 {
        let distances = [self.from, self.to].map(|end| barrier.distance(end).abs());
        share_until_touch(distances, self.variance, generator)
    }

    /// Its part up to the moment at which it has come to `level`.
    pub fn cut(&self, share: f64, level: f64) -> Self {
        Self {
            from: self.from,
            to: level,
            variance: share * self.variance,
            hours: share * self.hours,
        }
    }
}

/// The ratio of the times before and after the touch is inverse Gaussian. This is the sampler of
/// Michael, Schucany and Haas (1976), arranged so that either distance and the variance may be 0.
fn share_until_touch([start, end]: [f64; 2], variance: f64, generator: &mut SplitMix64) -> f64 {
    if start <= 0.0 {
        return 0.0;
    }

    let scatter = normal(generator).powi(2) * variance / (2.0 * start);
    let root = end + scatter + (scatter * (scatter + 2.0 * end)).sqrt();
    if generator.random::<f64>() * (root + end) <= root {
        start / (start + root)
    } else {
        start * root / (start * root + end * end)
    }
}

impl Path {
    /// Its value after so many hours. One seed gives one continuous path.
    pub fn at(&self, hours: f64, seed: u64) -> f64 {
        let (Self::Free(bridge) | Self::Near { bridge, .. } | Self::Stopped(bridge)) = self;
        let Bridge {
            from, to, variance, ..
        } = *bridge;
        let share = (hours / bridge.hours).min(1.0);

        match self {
            Self::Free(_) => from + share * (to - from) + variance.sqrt() * standard(share, seed),
            Self::Stopped(_) => {
                to + (from - to).signum() * bessel((from - to).abs(), variance, share, seed)
            }
            Self::Near {
                barrier, extreme, ..
            } => near(bridge, barrier, *extreme, share, seed),
        }
    }
}

/// The value, after this `share` of its time, of a bridge with a known extreme.
fn near(bridge: &Bridge, barrier: &Barrier, extreme: f64, share: f64, seed: u64) -> f64 {
    let generator = &mut SplitMix64::seed_from_u64(seed);
    let variance = bridge.variance;
    let [start, end] = [bridge.from, bridge.to].map(|end| (extreme - end).abs());
    let turn = if generator.random::<f64>() * (start + end) < end {
        share_until_touch([start, end], variance, generator)
    } else {
        1.0 - share_until_touch([end, start], variance, generator)
    };

    let [before, after]: [u64; 2] = generator.random();
    let distance = if share <= turn {
        bessel(start, turn * variance, share / turn, before)
    } else {
        let rest = 1.0 - turn;
        bessel(end, rest * variance, (1.0 - share) / rest, after)
    };
    let free = extreme - barrier.sign * distance;
    if barrier.effect != Effect::Reflects {
        return free;
    }

    // A clamp has turned away as much as the free path has been above it so far.
    let mut peak = extreme;
    if share < turn {
        let so_far = bridge.cut(share, free);
        let chance_below = -(-2.0 * start * distance / so_far.variance).exp_m1();
        let excursion = -(-chance_below * generator.random::<f64>()).ln_1p();
        peak = peak.min(so_far.extreme(1.0, excursion));
    }
    free - (peak - barrier.level).max(0.0)
}

/// A bridge from `start` that first comes to 0 at its end, after this share of its time.
fn bessel(start: f64, variance: f64, share: f64, seed: u64) -> f64 {
    let [x, y, z] = [0, 1, 2].map(|axis| variance.sqrt() * standard(share, split(seed, axis)));
    (x + (1.0 - share) * start).hypot(y).hypot(z)
}

/// The standard bridge from 0 to 0, by Lévy's construction: each half has a seed of its own.
fn standard(mut share: f64, mut seed: u64) -> f64 {
    let mut value = 0.0;
    let mut spread = 0.5;
    for _ in 0..HALVINGS {
        let middle = spread * normal(&mut SplitMix64::seed_from_u64(!seed));
        value += middle * 2.0 * share.min(1.0 - share);

        let is_late = share > 0.5;
        share = 2.0 * share - f64::from(is_late);
        seed = split(seed, u64::from(is_late));
        spread *= std::f64::consts::FRAC_1_SQRT_2;
    }
    value
}
