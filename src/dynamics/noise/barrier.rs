//! The levels at which a noisy walk ends or turns, and how long each is out of reach.

use crate::dynamics::{Battery, Direction, Failure, Window};

/// A level this many standard deviations away is out of reach. Brownian motion gets there with a
/// chance of 8e-11.
pub const REACH: f64 = 6.5;
/// A drift `v` away from a level at the distance `d` keeps it out of reach for any time once
/// `2 v d / intensity` is this large. Each approach then has the chance `exp(-60)`.
const ESCAPE_EXPONENT: f64 = 60.0;

#[derive(Clone, Copy)]
pub struct Barrier {
    pub level: f64,
    /// 1 if it lies above, and -1 if below.
    pub sign: f64,
    pub effect: Effect,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Effect {
    Fails(Failure),
    /// It is an edge of the window.
    Alerts,
    Reflects,
}

impl Effect {
    pub fn failure(self) -> Option<Failure> {
        match self {
            Self::Fails(failure) => Some(failure),
            Self::Alerts | Self::Reflects => None,
        }
    }
}

impl Barrier {
    /// The nearest barriers below and above a variable that fails at these limits.
    #[inline(always)]
    pub fn around([low, high]: [f64; 2], window: &Window) -> [Self; 2] {
        let floor = if window.guards_reserve {
            low - window.margin
        } else {
            low
        };
        let below = if window.low > floor {
            Self::new(window.low, Direction::Falling, Effect::Alerts)
        } else {
            Self::new(floor, Direction::Falling, Effect::Fails(Failure::Depleted))
        };

        // A step that waits for the charge to pass the capacity acts before the battery fails.
        let above = if window.high <= high + window.margin {
            Self::new(window.high, Direction::Rising, Effect::Alerts)
        } else {
            Self::new(high, Direction::Rising, Effect::Fails(Failure::Overcharged))
        };
        [below, above]
    }

    /// The same for a battery's height, which may have a clamp.
    #[inline(always)]
    pub fn of_battery(battery: &Battery, window: &Window) -> [Self; 2] {
        let [below, above] = Self::around([battery.low, battery.high], window);
        if !battery.clamps {
            return [below, above];
        }

        let above = match battery.reachable(window.high) {
            Some(level) => Self::new(level, Direction::Rising, Effect::Alerts),
            None => Self::new(battery.high, Direction::Rising, Effect::Reflects),
        };
        [below, above]
    }

    #[inline(always)]
    pub fn new(level: f64, direction: Direction, effect: Effect) -> Self {
        Self {
            level,
            sign: direction.sign(),
            effect,
        }
    }

    /// Negative for a value that lies beyond it.
    #[inline(always)]
    pub fn distance(&self, value: f64) -> f64 {
        self.sign * (self.level - value)
    }
}

/// How long a level at this `distance` stays out of reach of a Brownian motion that drifts toward
/// it at `speed`, and has the standard deviation `spread` after an hour.
#[inline(always)]
pub fn time_out_of_reach(distance: f64, speed: f64, spread: f64) -> f64 {
    if distance <= 0.0 {
        return 0.0;
    }
    if -2.0 * speed * distance >= ESCAPE_EXPONENT * spread * spread {
        return f64::INFINITY;
    }

    // Solve `speed t + reach sqrt(t) = distance`.
    let reach = REACH * spread;
    let discriminant = reach * reach + 4.0 * speed.max(0.0) * distance;
    let root = 2.0 * distance / (reach + discriminant.sqrt());
    root * root
}
