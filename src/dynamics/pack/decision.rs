//! When a decision falls, which units it may connect, and what connecting them does.
//! `docs/batteries.md` has the rules. Which one to take is up to a policy or a search.

use super::unit::Role;
use super::{Pack, PackState};
use crate::dynamics::{Direction, Failure};

impl Pack {
    /// Takes note of an instant at which the devices have settled at this net power. It returns the
    /// way in which the charge is to move if there is a choice to make, and the run's failure if no
    /// unit is left. `has_switched` says that a step has started or a device has finished.
    pub fn decision(
        &self,
        state: &mut PackState,
        power: f64,
        has_switched: bool,
    ) -> Result<Option<Direction>, Failure> {
        // Of several that reach a limit together, the last as written counts as the last.
        let mut last = None;
        let mut at_limit = None;
        for unit in 0..self.len() {
            if let Some(failure) = state.slots[unit].limit.take() {
                let direction = self.put_aside(state, unit, failure);
                at_limit = at_limit
                    .filter(|way| *way == Direction::Falling)
                    .or(Some(direction));
                last = Some(unit);
            }
        }

        let direction = if has_switched {
            state.slots.iter_mut().for_each(|slot| slot.is_full = false);
            self.direction_of(power)
        } else {
            at_limit
        };
        let Some(direction) = direction else {
            return Ok(None);
        };
        if self.left(state, direction).next().is_some() {
            return Ok(Some(direction));
        }

        match (direction, last) {
            (Direction::Rising, Some(last)) if self.units[last].clamps => {
                self.connect(state, last, direction);
                state.slots[last].role = Role::Clamped;
                Ok(None)
            }
            (Direction::Rising, _) => Err(Failure::Overcharged),
            (Direction::Falling, _) => Err(Failure::Depleted),
        }
    }

    /// Marks a unit that has reached a limit, and returns the way in which it was moving.
    fn put_aside(&self, state: &mut PackState, unit: usize, failure: Failure) -> Direction {
        let slot = &mut state.slots[unit];

        // One that a leak empties while it is charged must not be tried again and again.
        slot.is_full = true;
        if failure == Failure::Depleted {
            slot.is_empty = true;
            return Direction::Falling;
        }

        self.units[unit].leave_upper_limit(&mut slot.state);
        Direction::Rising
    }

    fn direction_of(&self, power: f64) -> Option<Direction> {
        if power.abs() <= self.still {
            None
        } else if power < 0.0 {
            Some(Direction::Falling)
        } else {
            Some(Direction::Rising)
        }
    }

    /// The units that are left for a decision, as written.
    #[inline]
    pub fn left<'a>(
        &self,
        state: &'a PackState,
        direction: Direction,
    ) -> impl Iterator<Item = usize> + Clone + use<'a> {
        (0..self.len()).filter(move |unit| match direction {
            Direction::Falling => !state.slots[*unit].is_empty,
            Direction::Rising => !state.slots[*unit].is_full,
        })
    }

    /// The energy that a unit has at hand, or its room.
    pub fn margin(&self, state: &PackState, unit: usize, direction: Direction) -> f64 {
        self.units[unit].margin(&state.slots[unit].state, direction)
    }

    /// Of some units the one with the greatest margin, and of equals the first.
    pub fn fullest(
        &self,
        state: &PackState,
        units: impl Iterator<Item = usize>,
        direction: Direction,
    ) -> Option<usize> {
        let mut best = None;
        let mut greatest = f64::NEG_INFINITY;
        for unit in units {
            let margin = self.margin(state, unit, direction);
            if margin > greatest + self.equal_charge() {
                best = Some(unit);
                greatest = margin;
            }
        }
        best
    }

    /// Charges that differ by at most this are equal.
    pub fn equal_charge(&self) -> f64 {
        crate::model::Bank::EQUAL_TIES * self.tie
    }

    /// Connects one unit, and lets the others rest.
    pub fn connect(&self, state: &mut PackState, chosen: usize, direction: Direction) {
        self.share_out(state, direction, |unit| f64::from(u8::from(unit == chosen)));
    }

    /// Connects all that are left, with shares in proportion to their capacities.
    pub fn connect_all(&self, state: &mut PackState, direction: Direction) {
        let left = self
            .left(state, direction)
            .fold(0_u64, |mask, unit| mask | 1 << unit);
        let capacity = |unit: usize| match left >> unit & 1 {
            0 => 0.0,
            _ => self.units[unit].capacity,
        };
        let total: f64 = (0..self.len()).map(capacity).sum();
        self.share_out(state, direction, |unit| capacity(unit) / total);
    }

    #[inline]
    fn share_out(&self, state: &mut PackState, direction: Direction, share: impl Fn(usize) -> f64) {
        for (unit, slot) in state.slots.iter_mut().enumerate() {
            slot.share = share(unit);
            if slot.share == 0.0 {
                slot.role = Role::Resting;
            } else {
                slot.role = Role::Stopping;
                slot.is_empty &= direction == Direction::Falling;
            }
        }
    }
}
