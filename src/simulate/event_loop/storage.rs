//! The storage's part of a run: its state, and the time that it has reached.

use super::compensated::CompensatedSum;
use super::instant::Instant;
use super::observer::{Activities, Ending, Observer, Stretch};
use crate::dynamics::{Failure, Motion, Passage, Window};
use crate::model::Storage;
use crate::model::calendar::Ticks;

/// A depletion is a close call if the rest of its stretch would have lowered the charge by at most
/// this many times the shift that breaks ties.
const CLOSE_CALL_TIES: f64 = 4.0;

pub struct StorageState<'a, M: Motion> {
    motion: &'a M,
    fields: &'a Storage,
    /// The least and greatest net power that the storage takes.
    power_limits: [f64; 2],
    /// The first of those as the fields state it, even if the motion applies it.
    least_power: f64,
    /// A stretch shorter than this share of the time so far is a rounding error.
    instant_share: f64,
    pub state: M::State,
    /// The state at the start of the latest stretch.
    before: M::State,
    now: CompensatedSum,
    failure: Option<Failure>,
    /// Of the latest stretch that met a limit or an edge of its window.
    remainder: Remainder,
}

/// What was left of a stretch when it was cut short.
#[derive(Clone, Copy, Default)]
struct Remainder {
    hours: f64,
    power: f64,
    is_noisy: bool,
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
            least_power: -max_discharge,
            instant_share,
            state: motion.initial(),
            before: motion.initial(),
            now: CompensatedSum::default(),
            failure: None,
            remainder: Remainder::default(),
        }
    }

    /// For a motion that applies the limits on the power itself.
    #[inline(always)]
    pub fn without_power_limits(self) -> Self {
        Self {
            power_limits: [f64::NEG_INFINITY, f64::INFINITY],
            ..self
        }
    }

    /// The same storage, at a later time of a run that has not failed.
    #[inline(always)]
    pub fn resumed(&self, now: CompensatedSum, state: M::State) -> Self {
        Self {
            before: state.clone(),
            state,
            now,
            failure: None,
            ..*self
        }
    }

    pub fn power_limits(&self) -> [f64; 2] {
        self.power_limits
    }

    pub fn fail(&mut self, failure: Failure) {
        self.failure = Some(failure);
    }

    /// Moves on under the devices' net `power` to the time `end`, or to a failure or an edge of
    /// the `window` before it.
    #[inline(always)]
    pub fn advance_to<const IS_PLAIN: bool>(
        &mut self,
        end: CompensatedSum,
        power: f64,
        window: &Window,
        activities: Activities,
        observer: &mut impl Observer,
    ) -> Stop {
        // Steps that end together leave no stretch between them, and so no failure.
        let hours = end.minus(self.now);
        let rounding = self.instant_share * self.now.value;
        if hours <= rounding {
            let is_near = !IS_PLAIN && window.is_near_an_edge(self.motion.charge(&self.state));
            return if is_near {
                Stop::Alerted
            } else {
                Stop::Arrived
            };
        }

        self.motion
            .begin_stretch(&mut self.state, activities.intensity);
        self.before.clone_from(&self.state);
        let [least, greatest] = self.power_limits;
        let power = if IS_PLAIN || power < greatest {
            power
        } else {
            greatest
        };
        let is_uneventful = if IS_PLAIN {
            self.motion
                .advance_if_uneventful(&mut self.state, power, hours, &Window::OPEN)
        } else {
            power >= least
                && self
                    .motion
                    .advance_if_uneventful(&mut self.state, power, hours, window)
        };
        if is_uneventful {
            observer.observe(&self.stretch(hours, power, activities));
            self.now = end;
            return if observer.has_seen_enough() {
                Stop::Over
            } else {
                Stop::Arrived
            };
        }

        // Go through the stretch again, with care.
        std::hint::cold_path();
        let passage = if power < least {
            Passage {
                end: self.before.clone(),
                hours: 0.0,
                failure: Some(Failure::Overloaded),
            }
        } else {
            self.motion.pass(self.before.clone(), power, hours, window)
        };
        self.state = passage.end;
        self.failure = passage.failure;
        self.remainder = Remainder {
            hours: hours - passage.hours,
            power,
            is_noisy: activities.intensity > 0.0,
        };
        observer.observe(&self.stretch(passage.hours, power, activities));

        let is_cut_short = hours - passage.hours > self.instant_share * end.value;
        if is_cut_short || self.failure.is_some() {
            self.now.add(passage.hours);
        } else {
            self.now = end;
        }

        if self.failure.is_some() || observer.has_seen_enough() {
            Stop::Over
        } else if is_cut_short || window.is_near_an_edge(self.motion.charge(&self.state)) {
            Stop::Alerted
        } else {
            Stop::Arrived
        }
    }

    #[inline(always)]
    fn stretch<'s>(&'s self, hours: f64, power: f64, activities: Activities<'s>) -> Stretch<'s, M> {
        Stretch {
            start: self.now.value,
            hours,
            power,
            powers: activities.powers,
            modes: activities.modes,
            untimed_work: activities.untimed_work,
            least_power: self.least_power,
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
        Instant::new(
            self.now,
            self.motion.charge(&self.state),
            M::EQUAL_TIES * self.fields.tie(),
        )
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

    /// Whether the stretch in which the charge reached its limit would have taken it hardly further.
    #[inline(always)]
    fn was_nearly_through(&self) -> bool {
        let Remainder {
            hours,
            power,
            is_noisy,
        } = self.remainder;

        // The motion of several storages gives a rate of 0, so the net power stands in for it.
        let rate = match self.motion.rate(&self.state, power) {
            0.0 => power - self.fields.leak(),
            rate => rate,
        };
        !is_noisy && hours * rate.abs() <= CLOSE_CALL_TIES * self.fields.tie()
    }

    #[inline(always)]
    pub fn ending(&self, start: Ticks) -> Ending {
        Ending {
            start,
            failure: self.failure,
            is_close_call: self.failure == Some(Failure::Depleted) && self.was_nearly_through(),
            time: self.now.value,
            charge: self.motion.charge(&self.state),
            shown_range: self.fields.shown_range(),
        }
    }
}
