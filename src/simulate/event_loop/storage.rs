//! The storage's part of a run: its state, and the time that it has reached.

use super::compensated::CompensatedSum;
use super::observer::{Ending, Observer, Stretch};
use crate::dynamics::{Failure, INSTANT_SHARE, Motion};

pub struct StorageState<'a, M: Motion> {
    motion: &'a M,
    state: M::State,
    /// The state at the start of the latest stretch.
    before: M::State,
    now: CompensatedSum,
    pub failure: Option<Failure>,
}

impl<'a, M: Motion> StorageState<'a, M> {
    #[inline(always)]
    pub fn new(motion: &'a M) -> Self {
        Self {
            motion,
            state: motion.initial(),
            before: motion.initial(),
            now: CompensatedSum::default(),
            failure: None,
        }
    }

    /// Moves on under the net `power` to the time `end`, or to a failure before it.
    #[inline(always)]
    pub fn advance_to(
        &mut self,
        end: CompensatedSum,
        power: f64,
        powers: &[f64],
        observer: &mut impl Observer,
    ) {
        // Steps that end together leave no stretch between them, and so no failure.
        let hours = end.minus(self.now);
        if hours <= INSTANT_SHARE * end.value.abs() {
            return;
        }

        self.before.clone_from(&self.state);
        self.failure = self.motion.advance(&mut self.state, power, hours);
        if self.failure.is_some() {
            let hours = self.move_back_to_failure(power, hours);
            observer.observe(&self.stretch(hours, power, powers));
            self.now = CompensatedSum::new(self.now.value + hours);
        } else {
            observer.observe(&self.stretch(hours, power, powers));
            self.now = end;
        }
    }

    /// Puts the state at the moment at which the latest stretch fails, and returns when that is.
    #[inline(always)]
    fn move_back_to_failure(&mut self, power: f64, hours: f64) -> f64 {
        let start = self.before.clone();
        let hours = self.motion.time_to_failure(&start, power, hours);
        self.state = start;
        self.motion.advance(&mut self.state, power, hours);
        hours
    }

    #[inline(always)]
    fn stretch<'s>(&'s self, hours: f64, power: f64, powers: &'s [f64]) -> Stretch<'s, M> {
        Stretch {
            start: self.now.value,
            hours,
            power,
            powers,
            motion: self.motion,
            before: &self.before,
            after: &self.state,
        }
    }

    #[inline(always)]
    pub fn ending(&self) -> Ending {
        Ending {
            failure: self.failure,
            time: self.now.value,
            charge: self.motion.charge(&self.state),
        }
    }
}
