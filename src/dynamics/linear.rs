//! The linear battery, whose state is its charge.

use super::{Battery, Direction, Failure, Holding, Motion, Passage, Window};
use crate::model::Losses;

/// A [`Battery`] that has no wells.
#[derive(Clone, Copy)]
pub struct Linear {
    pub(super) battery: Battery,
    /// Where a clamp holds the charge, or else infinite.
    top: f64,
    /// The least charge above the upper limit.
    past_high: f64,
}

impl Linear {
    #[inline(always)]
    pub(super) fn new(battery: Battery) -> Self {
        let top = if battery.clamps {
            battery.high
        } else {
            f64::INFINITY
        };
        Self {
            battery,
            top,
            past_high: battery.high.next_up(),
        }
    }

    /// A battery that no load can fill or empty.
    pub fn boundless() -> Self {
        Self::new(Battery {
            initial: 0.0,
            low: f64::NEG_INFINITY,
            high: f64::INFINITY,
            clamps: false,
            wells: None,
            still: 0.0,
            losses: Losses::new(1.0, 1.0),
            leak: 0.0,
            tie: 0.0,
        })
    }

    /// The power is after losses.
    #[inline(always)]
    fn move_on(&self, charge: &mut f64, power: f64, hours: f64) {
        let unclamped = *charge + power * hours;
        *charge = if unclamped < self.top {
            unclamped
        } else {
            self.top
        };
    }
}

impl Motion for Linear {
    type State = f64;

    #[inline(always)]
    fn initial(&self) -> f64 {
        self.battery.initial
    }

    #[inline(always)]
    fn charge(&self, charge: &f64) -> f64 {
        *charge
    }

    #[inline(always)]
    fn advance(&self, charge: &mut f64, power: f64, hours: f64) -> Option<Failure> {
        let power = self.battery.after_losses(power);
        self.move_on(charge, power, hours);
        self.battery.failure(*charge, power)
    }

    #[inline(always)]
    fn pass(&self, start: f64, power: f64, hours: f64, window: &Window) -> Passage<f64> {
        self.battery.pass(self, start, power, hours, window)
    }

    #[inline(always)]
    fn advance_if_uneventful(
        &self,
        charge: &mut f64,
        power: f64,
        hours: f64,
        window: &Window,
    ) -> bool {
        self.move_on(charge, self.battery.after_losses(power), hours);
        let [low, high] = window.clear_range([self.battery.low, self.past_high]);
        low < *charge && *charge < high
    }

    fn rate(&self, charge: &f64, power: f64) -> f64 {
        self.battery.rate(*charge, self.battery.after_losses(power))
    }

    #[inline(always)]
    fn first_crossing(
        &self,
        start: &f64,
        power: f64,
        hours: f64,
        level: f64,
        direction: Direction,
    ) -> Option<f64> {
        let power = self.battery.after_losses(power);
        let time = (self.battery.reachable(level)? - start) / power;
        let is_reached = direction.sign() * power > self.battery.still && time <= hours;
        is_reached.then(|| time.max(0.0))
    }

    #[inline(always)]
    fn lowest_before_end(&self, start: &f64, _: f64, _: f64) -> f64 {
        *start
    }

    #[inline(always)]
    fn distance(&self, toward: Failure, end: &f64, power: f64) -> f64 {
        self.battery.distance(toward, *end, power)
    }
}

impl Holding for Linear {
    fn clamping(&self) -> Self {
        Self::new(self.battery.clamping())
    }

    #[inline(always)]
    fn spilled(&self, before: &f64, after: &f64, power: f64, hours: f64) -> f64 {
        self.battery.spilled(*after, after - before, power, hours)
    }

    fn stays_empty(&self, charge: &f64, power: f64) -> bool {
        *charge <= self.battery.low && self.rate(charge, power) < 0.0
    }

    fn hold_empty(&self, charge: &mut f64, _: f64) -> f64 {
        *charge = self.battery.low;
        0.0
    }
}
