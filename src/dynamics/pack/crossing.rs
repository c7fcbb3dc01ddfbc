//! When a unit's charge, or the sum of all, first reaches a threshold.
//!
//! The sum may turn many times. It is followed by conservative advancement: its distance from the
//! threshold is shared out among the units, and it cannot get there before one of them has used up
//! its share. Shares in proportion to the units' speeds close in as fast as Newton's method.

use super::{Pack, PackState};
use crate::dynamics::{Direction, Window};

/// This part of the distance is shared out evenly, for units that turn toward the threshold later.
const EVEN_SHARE: f64 = 0.02;
/// The sum has reached a threshold within this share of the shift that breaks ties.
const REACHED_TIES: f64 = 0.01;
/// Where one unit rises just as another falls, the sum may stay near the threshold for the whole
/// stretch. After this many moves each is at least [`LEAST_MOVE_SHARE`] of the stretch.
const CAREFUL_MOVES: u32 = 200;
const LEAST_MOVE_SHARE: f64 = 1e-3;

impl Pack {
    /// The time until any watched charge reaches an edge, or else `hours`.
    pub(super) fn up_to_a_threshold(
        &self,
        state: &PackState,
        power: f64,
        mut hours: f64,
        window: &Window,
    ) -> f64 {
        for (unit, slot) in self.each(state) {
            for edge in slot.window.edges() {
                let power = slot.power(unit, power);
                hours = unit
                    .first_crossing(&slot.state, slot.role, power, hours, edge)
                    .unwrap_or(hours);
            }
        }
        for (level, direction) in window.edges() {
            hours = self
                .sum_crossing(state, power, hours, level, direction)
                .unwrap_or(hours);
        }
        hours
    }

    pub(super) fn sum_crossing(
        &self,
        start: &PackState,
        power: f64,
        hours: f64,
        level: f64,
        direction: Direction,
    ) -> Option<f64> {
        let mut state = start.clone();
        let mut elapsed = 0.0;
        for moves in 0.. {
            let sum: f64 = self
                .each(&state)
                .map(|(unit, slot)| unit.charge(&slot.state))
                .sum();
            let distance = direction.sign() * (level - sum);
            if distance <= REACHED_TIES * self.tie {
                return Some(elapsed);
            }

            let least = if moves < CAREFUL_MOVES {
                0.0
            } else {
                LEAST_MOVE_SHARE * hours
            };
            let safe = self.safe_time(&state, power, hours - elapsed, distance, direction)?;
            let length = safe.max(least);
            elapsed += length;
            if elapsed >= hours {
                break;
            }
            self.move_on(&mut state, power, length);
        }
        None
    }

    /// When the first unit has used up its share of the `distance`, or `None` if none does.
    fn safe_time(
        &self,
        state: &PackState,
        power: f64,
        hours: f64,
        distance: f64,
        direction: Direction,
    ) -> Option<f64> {
        let sign = direction.sign();
        let speeds = self.each(state).map(|(unit, slot)| {
            (sign * unit.rate(&slot.state, slot.role, slot.power(unit, power))).max(0.0)
        });
        let speeds: Vec<f64> = speeds.collect();
        let total_speed: f64 = speeds.iter().sum();
        let even = 1.0 / self.len() as f64;

        let mut safe = None;
        for ((unit, slot), speed) in self.each(state).zip(speeds) {
            let by_speed = if total_speed > 0.0 {
                speed / total_speed
            } else {
                even
            };
            let share = EVEN_SHARE * even + (1.0 - EVEN_SHARE) * by_speed;
            let edge = (
                unit.charge(&slot.state) + sign * share * distance,
                direction,
            );

            let power = slot.power(unit, power);
            let within = safe.unwrap_or(hours);
            safe = unit
                .first_crossing(&slot.state, slot.role, power, within, edge)
                .or(safe);
        }
        safe
    }
}
