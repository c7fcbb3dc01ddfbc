//! A battery that goes on past its failures, and counts what it cannot serve or take.
//!
//! An empty one gives what it can, an overloaded one gives `max_discharge`, and surplus is
//! discarded. Until its first failure it moves exactly as the battery itself does.

use super::{Direction, Failure, Motion, Passage, Window};
use crate::model::Storage;

/// A storage that has closed forms for staying empty and staying full.
pub trait Holding: Motion + Sized {
    /// The same storage, but that it discards its surplus.
    fn clamping(&self) -> Self;

    /// What a clamp has turned away of the devices' net `power` during a stretch, before losses.
    fn spilled(&self, before: &Self::State, after: &Self::State, power: f64, hours: f64) -> f64;

    /// Whether it is empty, and would fall further under this power.
    fn stays_empty(&self, state: &Self::State, power: f64) -> bool;

    /// Keeps it empty for `hours`, and returns the energy that reaches the devices meanwhile.
    fn hold_empty(&self, state: &mut Self::State, hours: f64) -> f64;
}

/// As a [`Motion`] it never fails, and it applies the limits on the power itself.
pub struct Enduring<'a, M> {
    own: &'a M,
    /// Takes over at the first failure.
    clamping: M,
    max_charge: f64,
    max_discharge: f64,
    /// A lower net power is an overload.
    least_power: f64,
    /// A smaller demand is rounding noise.
    still: f64,
}

/// What a run has missed so far.
#[derive(Clone, Copy, Debug, Default)]
pub struct Shortage {
    pub first_failure: Option<Failure>,
    pub unserved_wh: f64,
    pub unserved_h: f64,
    pub discarded_wh: f64,
}

impl<'a, M: Holding> Enduring<'a, M> {
    pub fn new(own: &'a M, fields: &Storage) -> Self {
        let max_discharge = fields
            .max_discharge
            .map_or(f64::INFINITY, |limit| limit.value);
        Self {
            own,
            clamping: own.clamping(),
            max_charge: fields.max_charge.map_or(f64::INFINITY, |limit| limit.value),
            max_discharge,
            least_power: -fields.overload_threshold(max_discharge),
            still: fields.still(),
        }
    }

    #[inline(always)]
    fn motion(&self, shortage: &Shortage) -> &M {
        match shortage.first_failure {
            Some(_) => &self.clamping,
            None => self.own,
        }
    }

    /// The part of the devices' net power that the limits let through.
    #[inline(always)]
    fn limited(&self, power: f64) -> f64 {
        if power < self.least_power {
            -self.max_discharge
        } else if power < self.max_charge {
            power
        } else {
            self.max_charge
        }
    }

    /// Moves on until `hours` are over, the window's edge is reached, or the storage meets a limit.
    fn pass_freely(
        &self,
        (state, shortage): &mut (M::State, Shortage),
        power: f64,
        hours: f64,
        window: &Window,
    ) -> (f64, Option<Failure>) {
        let taken = self.limited(power);
        let passage = self
            .motion(shortage)
            .pass(state.clone(), taken, hours, window);

        if power < self.least_power {
            shortage.unserved_wh += (taken - power) * passage.hours;
            shortage.unserved_h += passage.hours;
        } else {
            shortage.discarded_wh += (power - taken) * passage.hours;
            shortage.discarded_wh +=
                self.motion(shortage)
                    .spilled(state, &passage.end, taken, passage.hours);
        }

        *state = passage.end;
        (passage.hours, passage.failure)
    }

    /// The demand only outgrows what an empty storage gives, so it stays empty for the whole time.
    fn pass_empty(&self, (state, shortage): &mut (M::State, Shortage), power: f64, hours: f64) {
        let given = self.own.hold_empty(state, hours);

        // A leak alone may keep it empty, and then no device goes without.
        if power < -self.still {
            shortage.unserved_wh += (-power * hours - given).max(0.0);
            shortage.unserved_h += hours;
        } else {
            shortage.discarded_wh += (power - self.limited(power)) * hours;
        }
    }
}

impl<M: Holding> Motion for Enduring<'_, M> {
    type State = (M::State, Shortage);

    #[inline(always)]
    fn initial(&self) -> Self::State {
        (self.own.initial(), Shortage::default())
    }

    #[inline(always)]
    fn charge(&self, (state, _): &Self::State) -> f64 {
        self.own.charge(state)
    }

    fn advance(&self, state: &mut Self::State, power: f64, hours: f64) -> Option<Failure> {
        *state = self.pass(state.clone(), power, hours, &Window::OPEN).end;
        None
    }

    fn pass(
        &self,
        mut state: Self::State,
        power: f64,
        hours: f64,
        window: &Window,
    ) -> Passage<Self::State> {
        if power < self.least_power {
            state.1.first_failure.get_or_insert(Failure::Overloaded);
        }

        // This saves the search for a crossing that lies at the very start.
        let is_still_empty = state.1.first_failure.is_some()
            && !window.guards_reserve
            && self.own.stays_empty(&state.0, self.limited(power));
        let (mut passed, failure) = if is_still_empty {
            (0.0, Some(Failure::Depleted))
        } else {
            self.pass_freely(&mut state, power, hours, window)
        };

        if let Some(failure) = failure {
            state.1.first_failure.get_or_insert(failure);
            if failure == Failure::Depleted {
                self.pass_empty(&mut state, power, hours - passed);
                passed = hours;
            } else {
                passed += self
                    .pass_freely(&mut state, power, hours - passed, window)
                    .0;
            }
        }
        Passage {
            end: state,
            hours: passed,
            failure: None,
        }
    }

    #[inline(always)]
    fn advance_if_uneventful(
        &self,
        (state, shortage): &mut Self::State,
        power: f64,
        hours: f64,
        window: &Window,
    ) -> bool {
        let motion = self.motion(shortage);
        let taken = self.limited(power);
        let before = state.clone();
        if power < self.least_power || !motion.advance_if_uneventful(state, taken, hours, window) {
            return false;
        }

        shortage.discarded_wh +=
            (power - taken) * hours + motion.spilled(&before, state, taken, hours);
        true
    }

    fn rate(&self, (state, shortage): &Self::State, power: f64) -> f64 {
        self.motion(shortage).rate(state, self.limited(power))
    }

    fn first_crossing(
        &self,
        (start, shortage): &Self::State,
        power: f64,
        hours: f64,
        level: f64,
        direction: Direction,
    ) -> Option<f64> {
        let motion = self.motion(shortage);
        motion.first_crossing(start, self.limited(power), hours, level, direction)
    }

    fn lowest_before_end(&self, (start, _): &Self::State, power: f64, hours: f64) -> f64 {
        self.own
            .lowest_before_end(start, self.limited(power), hours)
    }

    fn distance(&self, toward: Failure, (end, _): &Self::State, power: f64) -> f64 {
        self.own.distance(toward, end, self.limited(power))
    }
}
