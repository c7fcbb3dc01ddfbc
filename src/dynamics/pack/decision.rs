//! When a decision falls, which units it may connect, and what connecting them does.
//! `docs/batteries.md` has the rules. Which one to take is up to a policy or a search.

use super::unit::{Role, Unit};
use super::{Pack, PackState, Slot};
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
        state.surplus = power.max(0.0);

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
                self.discard_surplus(state, last);
                Ok(None)
            }
            (Direction::Rising, _) => Err(Failure::Overcharged),
            (Direction::Falling, _) => Err(Failure::Depleted),
        }
    }

    /// Clamps the unit that has filled up `last`, or in a parallel pack all that can.
    fn discard_surplus(&self, state: &mut PackState, last: usize) {
        if state.is_parallel {
            let floats = |unit: &usize| self.units[*unit].clamps && !state.slots[*unit].is_empty;
            let floating = mask_of((0..self.len()).filter(floats));
            self.share_out(state, Direction::Rising, floating);
        } else {
            self.connect(state, last, Direction::Rising);
        }

        let slots = state.slots.iter_mut();
        for slot in slots.filter(|slot| slot.role != Role::Resting) {
            slot.role = Role::Clamped;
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
        for (unit, slot) in state.slots.iter_mut().enumerate() {
            slot.share = f64::from(u8::from(unit == chosen));
            slot.set_connected(unit == chosen, direction);
        }
    }

    /// Connects all that are left.
    pub fn connect_all(&self, state: &mut PackState, direction: Direction) {
        state.is_parallel = true;
        self.share_out(state, direction, mask_of(self.left(state, direction)));
    }

    /// Gives each unit that has filled up its upkeep. The units whose bits are in `connected` share
    /// the rest of the power in proportion to their capacities.
    fn share_out(&self, state: &mut PackState, direction: Direction, connected: u64) {
        let is_connected = |unit: usize| connected >> unit & 1 == 1;
        let capacities = (0..self.len()).filter(|unit| is_connected(*unit));
        let total_capacity: f64 = capacities.map(|unit| self.units[unit].capacity).sum();

        // A unit that a leak has emptied is marked as full too, so that it is passed over.
        let is_fed = direction == Direction::Rising && state.surplus > 0.0;
        let upkeep = |unit: &Unit, slot: &Slot| match is_fed && slot.is_full && !slot.is_empty {
            true => unit.upkeep,
            false => 0.0,
        };
        let total_upkeep: f64 = self
            .each(state)
            .map(|(unit, slot)| upkeep(unit, slot))
            .sum();

        // A surplus that is too small for all upkeep covers the same share of each.
        let whole = state.surplus.max(total_upkeep).max(f64::MIN_POSITIVE);
        let rest = 1.0 - total_upkeep / whole;
        for (index, (unit, slot)) in self.units.iter().zip(&mut state.slots).enumerate() {
            slot.share = upkeep(unit, slot) / whole;
            if is_connected(index) {
                slot.share += rest * (unit.capacity / total_capacity);
            }
            slot.set_connected(is_connected(index), direction);
        }
    }
}

impl Slot {
    #[inline]
    fn set_connected(&mut self, is_connected: bool, direction: Direction) {
        if is_connected {
            self.role = Role::Stopping;
            self.is_empty &= direction == Direction::Falling;
        } else {
            self.role = Role::Resting;
        }
    }
}

/// A bit for each of these units.
fn mask_of(units: impl Iterator<Item = usize>) -> u64 {
    units.fold(0, |mask, unit| mask | 1 << unit)
}
