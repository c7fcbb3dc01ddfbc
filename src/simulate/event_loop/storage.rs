//! The storage's part of a run: its state, and the time that it has reached.

use super::compensated::CompensatedSum;
use super::instant::Instant;
use super::observer::{Ending, Observer, Stretch};
use crate::dynamics::{Failure, Motion, Window};
use crate::model::Storage;

pub struct StorageState<'a, M: Motion> {
    motion: &'a M,
    fields: &'a Storage,
    /// The least and greatest net power that the storage takes.
    power_limits: [f64; 2],
    /// A stretch shorter than this share of the time so far is a rounding error.
    instant_share: f64,
    state: M::State,
    /// The state at the start of the latest stretch.
    before: M::State,
    now: CompensatedSum,
    failure: Option<Failure>,
}

/// Why the storage has stopped moving.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Stop {
    /// It has got to the time that was asked for.
    Arrived,
    /// Then or earlier, something has happened that may end a waiting step.
    Alerted,
    /// The run is over.
    Over,
}

/// What the devices need to know of the storage while no time passes.
pub struct Snapshot<'a, M: Motion> {
    pub instant: Instant,
    pub fields: &'a Storage,
    motion: &'a M,
    state: M::State,
    max_charge: f64,
}

impl<M: Motion> Snapshot<'_, M> {
    /// How fast the charge changes under the devices' net `power`, or 0 if that is rounding noise.
    pub fn rate(&self, power: f64) -> f64 {
        self.motion.rate(&self.state, power.min(self.max_charge))
    }
}

impl<'a, M: Motion> StorageState<'a, M> {
    #[inline(always)]
    pub fn new(motion: &'a M, fields: &'a Storage, instant_share: f64) -> Self {
        let max_discharge = fields.max_discharge.map_or(f64::INFINITY, |limit| {
            fields.overload_threshold(limit.value)
        });
        let max_charge = fields.max_charge.map_or(f64::INFINITY, |limit| limit.value);
        Self {
            motion,
            fields,
            power_limits: [-max_discharge, max_charge],
            instant_share,
            state: motion.initial(),
            before: motion.initial(),
            now: CompensatedSum::default(),
            failure: None,
        }
    }

    /// Moves on under the devices' net `power` to the time `end`, or to a failure or an edge of
    /// the `window` before it.
    #[inline(always)]
    pub fn advance_to<const IS_PLAIN: bool>(
        &mut self,
        end: CompensatedSum,
        power: f64,
        window: &Window,
        powers: &[f64],
        observer: &mut impl Observer,
    ) -> Stop {
        // Steps that end together leave no stretch between them, and so no failure.
        let hours = end.minus(self.now);
        let rounding = self.instant_share * end.value.abs();
        if hours > rounding {
            self.before.clone_from(&self.state);
            let (lasted, power) = if IS_PLAIN {
                (self.advance_freely(power, hours), power)
            } else {
                self.advance_within(power, hours, window)
            };
            observer.observe(&self.stretch(lasted, power, powers));

            if self.failure.is_some() {
                self.now.add(lasted);
                return Stop::Over;
            }
            if !IS_PLAIN && hours - lasted > rounding {
                self.now.add(lasted);
                return Stop::Alerted;
            }
            self.now = end;
        }

        if observer.has_seen_enough() {
            Stop::Over
        } else if !IS_PLAIN && window.is_near_an_edge(self.motion.charge(&self.state)) {
            Stop::Alerted
        } else {
            Stop::Arrived
        }
    }

    /// Returns how long the stretch lasts.
    #[inline(always)]
    fn advance_freely(&mut self, power: f64, hours: f64) -> f64 {
        self.failure = self.motion.advance(&mut self.state, power, hours);
        if self.failure.is_none() {
            return hours;
        }

        let (lasted, state) = self.motion.up_to_failure(self.before.clone(), power, hours);
        self.state = state;
        lasted
    }

    /// Returns how long the stretch lasts, and the power that the storage takes in it.
    #[inline(always)]
    fn advance_within(&mut self, power: f64, hours: f64, window: &Window) -> (f64, f64) {
        let [least, greatest] = self.power_limits;
        if power < least {
            self.failure = Some(Failure::Overloaded);
            return (0.0, power);
        }

        let power = if power < greatest { power } else { greatest };
        let (lasted, failure) = self
            .motion
            .advance_within(&mut self.state, power, hours, window);
        self.failure = failure;
        (lasted, power)
    }

    #[inline(always)]
    fn stretch<'s>(&'s self, hours: f64, power: f64, powers: &'s [f64]) -> Stretch<'s, M> {
        Stretch {
            start: self.now.value,
            hours,
            power,
            powers,
            least_power: self.power_limits[0],
            motion: self.motion,
            before: &self.before,
            after: &self.state,
        }
    }

    #[inline(always)]
    pub fn time(&self) -> f64 {
        self.now.value
    }

    #[inline(always)]
    pub fn has_reached(&self, time: f64) -> bool {
        self.now.value >= time * (1.0 - self.instant_share)
    }

    #[inline(always)]
    pub fn longest_wait(&self) -> f64 {
        self.motion.longest_wait()
    }

    #[inline(always)]
    pub fn instant(&self) -> Instant {
        Instant::new(self.now, self.motion.charge(&self.state), self.fields.tie())
    }

    #[inline(always)]
    pub fn snapshot(&self) -> Snapshot<'a, M> {
        Snapshot {
            instant: self.instant(),
            fields: self.fields,
            motion: self.motion,
            state: self.state.clone(),
            max_charge: self.power_limits[1],
        }
    }

    #[inline(always)]
    pub fn ending(&self) -> Ending {
        Ending {
            failure: self.failure,
            time: self.now.value,
            charge: self.motion.charge(&self.state),
            shown_range: self.fields.shown_range(),
        }
    }
}
