//! The linear battery and the KiBaM, in closed form.
//!
//! A state is `[total, gap]`, as in [`Wells`]; a linear battery has no gap. Under constant power
//! neither comes back across a limit, so the end of a stretch decides whether it fails.

use super::{Direction, Failure, Motion, Wells};
use crate::model::{Losses, Storage, StorageKind, WhenFull};

/// A crossing is timed to this share of its stretch. Newton's method has then long converged.
const CROSSING_TOLERANCE: f64 = 1e-12;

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
    pub losses: Losses,
}

impl Battery {
    /// `None` for a custom storage.
    pub fn new(storage: &Storage) -> Option<Self> {
        let Storage {
            kind,
            capacity,
            when_full,
            charge_efficiency,
            discharge_efficiency,
            // The kind and the capacity say the same.
            health: _,
            variables: _,
            shares: _,
            // Only for messages.
            voltage: _,
            span: _,
        } = *storage;

        let (initial, reserve, wells) = match kind {
            StorageKind::Linear { initial, reserve } => (initial, reserve, None),
            StorageKind::Kibam {
                initial,
                reserve,
                c,
                k,
            } => (initial, reserve, Some(Wells::new(c, k))),
            StorageKind::Custom => return None,
        };
        let high = match when_full {
            WhenFull::Clamp => capacity,
            WhenFull::Error => capacity + storage.tie(),
        };

        Some(Self {
            initial,
            low: reserve + storage.tie(),
            high,
            clamps: when_full == WhenFull::Clamp,
            wells,
            still: storage.still(),
            losses: Losses::new(charge_efficiency, discharge_efficiency),
        })
    }

    #[inline(always)]
    pub fn after_losses(&self, power: f64) -> f64 {
        self.losses.apply(power)
    }

    #[inline(always)]
    pub fn height(&self, state: [f64; 2]) -> f64 {
        match &self.wells {
            Some(wells) => wells.height(state),
            None => state[0],
        }
    }

    /// The end of a stretch under the devices' net `power`, and whether it fails.
    #[inline(always)]
    pub fn advance(&self, start: [f64; 2], power: f64, hours: f64) -> ([f64; 2], Option<Failure>) {
        let power = self.after_losses(power);
        let end = match &self.wells {
            Some(wells) => wells.at(start, power, hours),
            None if self.clamps => {
                // Without a branch, since a processor cannot foresee when the battery is full.
                let total = start[0] + power * hours;
                [if total < self.high { total } else { self.high }, 0.0]
            }
            None => [start[0] + power * hours, 0.0],
        };

        let height = self.height(end);
        if height <= self.low && power < -self.still {
            return (end, Some(Failure::Depleted));
        }
        if height <= self.high || power <= 0.0 {
            return (end, None);
        }
        match &self.wells {
            Some(wells) if self.clamps => (wells.clamped(start, power, hours, self.high), None),
            _ => (end, Some(Failure::Overcharged)),
        }
    }

    /// When the height passes `level`, which it has done once by `hours`. The power is after losses.
    fn passage(
        &self,
        start: [f64; 2],
        power: f64,
        hours: f64,
        level: f64,
        direction: Direction,
    ) -> f64 {
        match &self.wells {
            Some(wells) => wells.passage(
                start,
                power,
                hours,
                level,
                direction.sign(),
                CROSSING_TOLERANCE * hours,
            ),
            None => ((level - start[0]) / power).clamp(0.0, hours),
        }
    }
}

impl Motion for Battery {
    type State = [f64; 2];

    #[inline(always)]
    fn initial(&self) -> [f64; 2] {
        [self.initial, 0.0]
    }

    #[inline(always)]
    fn charge(&self, state: &[f64; 2]) -> f64 {
        self.height(*state)
    }

    #[inline(always)]
    fn advance(&self, state: &mut [f64; 2], power: f64, hours: f64) -> Option<Failure> {
        let (end, failure) = Battery::advance(self, *state, power, hours);
        *state = end;
        failure
    }

    fn time_to_failure(&self, start: &[f64; 2], power: f64, hours: f64) -> f64 {
        let crossing = if power < 0.0 {
            self.first_crossing(start, power, hours, self.low, Direction::Falling)
        } else {
            self.first_crossing(start, power, hours, self.high, Direction::Rising)
        };
        crossing.unwrap_or(hours)
    }

    fn first_crossing(
        &self,
        start: &[f64; 2],
        power: f64,
        hours: f64,
        level: f64,
        direction: Direction,
    ) -> Option<f64> {
        if self.clamps && level > self.high {
            return None;
        }
        let power = self.after_losses(power);
        let sign = direction.sign();

        // Find the moment at which the height has gone furthest in that direction.
        let (furthest, height) = match &self.wells {
            None if sign * power <= 0.0 => return None,
            None => (hours, start[0] + power * hours),
            Some(wells) => {
                let is_heading_there = sign * wells.rise(start[1], power) > 0.0;
                let furthest = match wells.turn(start[1], power) {
                    Some(turn) if is_heading_there => turn.min(hours),
                    None if !is_heading_there && sign * power <= 0.0 => return None,
                    _ => hours,
                };
                (furthest, wells.height(wells.at(*start, power, furthest)))
            }
        };

        let is_reached = sign * (height - level) >= 0.0;
        is_reached.then(|| self.passage(*start, power, furthest, level, direction))
    }

    #[inline(always)]
    fn lowest_before_end(&self, start: &[f64; 2], power: f64, hours: f64) -> f64 {
        let Some(wells) = &self.wells else {
            return start[0];
        };

        let power = self.after_losses(power);
        let dip = (power > 0.0).then(|| wells.turn(start[1], power)).flatten();
        match dip {
            Some(dip) => wells.height(wells.at(*start, power, dip.min(hours))),
            None => wells.height(*start),
        }
    }

    #[inline(always)]
    fn distance(&self, toward: Failure, end: &[f64; 2], power: f64) -> f64 {
        match toward {
            Failure::Depleted if power < 0.0 => self.height(*end) - self.low,
            Failure::Overcharged if power > 0.0 => self.high - self.height(*end),
            Failure::Depleted | Failure::Overcharged => f64::INFINITY,
        }
    }
}
