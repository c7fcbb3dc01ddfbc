//! The linear battery under noise, whose charge is Brownian motion with a drift.
//!
//! A piece lasts for as long as one of the two barriers is out of reach. The bridge's extreme then
//! says exactly whether the other is touched, or how much a clamp turns away (Skorokhod's
//! reflection). So most stretches are one piece.

use rand::SeedableRng;
use rand_xoshiro::SplitMix64;

use super::barrier::{Barrier, Effect, REACH, time_out_of_reach};
use super::bridge::{Bridge, Path, excursion, normal};
use super::{Course, Diffusion, Recorder, Walk};
use crate::dynamics::{Linear, Motion, Passage, Window};

/// A bridge's two extremes are drawn as if they were independent. So where both matter, for the
/// upper barrier and the lowest charge, a piece is cut into this many.
const PIECES_FOR_BOTH_EXTREMES: f64 = 32.0;

impl Diffusion for Linear {
    type State = f64;
    type Shape = Path;

    fn start(&self) -> f64 {
        self.initial()
    }

    #[inline(always)]
    fn shown(&self, charge: &f64) -> f64 {
        *charge
    }

    fn pass_calmly(&self, start: f64, power: f64, hours: f64, window: &Window) -> Passage<f64> {
        self.pass(start, power, hours, window)
    }

    fn calm_rate(&self, charge: &f64, power: f64) -> f64 {
        self.rate(charge, power)
    }

    #[inline(always)]
    fn calm_lowest(&self, start: &f64, _: f64, _: f64) -> f64 {
        *start
    }

    fn calm_longest_wait(&self) -> f64 {
        self.longest_wait()
    }

    #[inline(always)]
    fn advance_if_clear(&self, charge: &mut f64, course: &Course, seed: u64) -> bool {
        let Course {
            power,
            intensity,
            hours,
            window,
        } = course;
        if *intensity == 0.0 {
            return self.advance_if_uneventful(charge, *power, *hours, window);
        }

        let battery = &self.battery;
        let [low, high] = window.clear_range([battery.low, battery.high]);
        let gain = battery.after_losses(*power) * hours;
        let spread = (intensity * hours).sqrt();
        if *charge + gain.min(0.0) - REACH * spread <= low {
            return false;
        }

        let generator = &mut SplitMix64::seed_from_u64(seed);
        let bridge = Bridge {
            from: *charge,
            to: *charge + gain + spread * normal(generator),
            variance: intensity * hours,
            hours: *hours,
        };
        *charge = bridge.to;
        if bridge.from + gain.max(0.0) + REACH * spread < high {
            return true;
        }

        let peak = bridge.extreme(1.0, excursion(generator));
        let reflects = battery.clamps && window.high.is_infinite();
        *charge -= (peak - battery.high).max(0.0);
        reflects || peak < high
    }

    #[inline(always)]
    fn walk(&self, charge: &mut f64, walk: &mut Walk, mut record: Recorder<Path>) {
        let barriers = Barrier::of_battery(&self.battery, &walk.course.window);
        let drift = self.battery.after_losses(walk.course.power);

        while walk.goes_on() {
            let (barrier, hours) = next_piece(*charge, drift, barriers, walk);
            let start = walk.elapsed;
            let path = cross(charge, drift, hours, barrier, walk);
            if let Some(pieces) = &mut record {
                pieces.push((start, path));
            }
        }
    }

    fn shown_within(&self, path: &Path, _: &Course, hours: f64, seed: u64) -> f64 {
        path.at(hours, seed)
    }
}

/// The one barrier that the next piece may touch, and that piece's length.
#[inline(always)]
fn next_piece(
    charge: f64,
    drift: f64,
    [below, above]: [Barrier; 2],
    walk: &Walk,
) -> (Barrier, f64) {
    let spread = walk.course.intensity.sqrt();
    let clear_below = time_out_of_reach(below.distance(charge), -drift, spread);
    let clear_above = time_out_of_reach(above.distance(charge), drift, spread);

    let left = walk.left();
    if clear_above >= clear_below.min(left) {
        // A charge that is at both can only be at a lower edge that lies at the clamp.
        return (below, clear_above.min(left));
    }

    let mut hours = clear_below;
    if let Some(lowest) = walk.lowest {
        let shortest = hours.min(walk.course.hours) / PIECES_FOR_BOTH_EXTREMES;
        let clear_of_lowest = time_out_of_reach(charge - lowest, -drift, spread);
        hours = hours.min(clear_of_lowest.max(clear_above).max(shortest));
    }
    (above, hours.min(left))
}

/// Moves through one piece, or up to the barrier if that ends the walk.
#[inline(always)]
fn cross(charge: &mut f64, drift: f64, hours: f64, barrier: Barrier, walk: &mut Walk) -> Path {
    let generator = &mut walk.generator;
    let variance = walk.course.intensity * hours;
    let mut bridge = Bridge {
        from: *charge,
        to: *charge + drift * hours + variance.sqrt() * normal(generator),
        variance,
        hours,
    };
    let extreme = bridge.extreme(barrier.sign, excursion(generator));
    let overshoot = -barrier.distance(extreme);

    let mut path = Path::Near {
        bridge,
        barrier,
        extreme,
    };
    if overshoot < 0.0 {
        *charge = bridge.to;
    } else if barrier.effect == Effect::Reflects {
        *charge = (bridge.to - overshoot).min(barrier.level);
    } else {
        let is_beyond = barrier.distance(*charge) <= 0.0;
        bridge = if is_beyond {
            bridge.cut(0.0, *charge)
        } else {
            bridge.cut(bridge.share_until(&barrier, generator), barrier.level)
        };
        path = Path::Stopped(bridge);
        *charge = bridge.to;
        walk.ended_by = Some(barrier.effect);
    }

    if let Some(lowest) = &mut walk.lowest {
        let dip = match walk.ended_by {
            _ if barrier.sign > 0.0 => bridge.extreme(-1.0, excursion(generator)),
            None => extreme,
            Some(_) => *charge,
        };
        *lowest = lowest.min(dip).min(*charge);
    }
    walk.move_on(bridge.hours);
    path
}
