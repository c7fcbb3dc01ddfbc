//! What an observer of the event loop sees.

use super::work::UntimedWork;
use crate::dynamics::{Failure, Motion};
use crate::model::ShownRange;
use crate::model::calendar::Ticks;

/// Sees each stretch of a run, in order.
pub trait Observer {
    /// It sees so many runs that it gets the quickest loop, and does without [`Stretch::powers`].
    const IS_HOT: bool = false;

    fn observe<M: Motion>(&mut self, stretch: &Stretch<M>);

    /// Whether it asks for [`Stretch::lowest_before_end`], which is dear under noise.
    #[inline(always)]
    fn needs_lowest(&self) -> bool {
        false
    }

    /// Whether to end the run here, as if it were done.
    #[inline(always)]
    fn has_seen_enough(&self) -> bool {
        false
    }
}

/// For runs of which only the ending counts.
impl Observer for () {
    const IS_HOT: bool = true;

    #[inline(always)]
    fn observe<M: Motion>(&mut self, _: &Stretch<M>) {}
}

/// What each device is doing.
#[derive(Clone, Copy)]
pub(super) struct Activities<'a> {
    pub powers: &'a [f64],
    pub modes: &'a [Option<usize>],
    /// That of all their white noise.
    pub intensity: f64,
    pub untimed_work: UntimedWork,
}

/// A part of a run during which no power changes. A failure cuts it short.
pub struct Stretch<'a, M: Motion> {
    pub start: f64,
    pub hours: f64,
    /// The devices' net power, less any surplus that the storage does not take.
    pub power: f64,
    /// Each device's power.
    pub powers: &'a [f64],
    /// The mode that each device is in.
    pub modes: &'a [Option<usize>],
    /// That of the run so far.
    pub untimed_work: UntimedWork,
    /// A lower net power overloads the storage.
    pub(super) least_power: f64,
    pub(super) motion: &'a M,
    pub(super) before: &'a M::State,
    pub(super) after: &'a M::State,
}

impl<M: Motion> Stretch<'_, M> {
    pub fn charge_after(&self, hours: f64) -> f64 {
        if hours > 0.0 {
            self.motion.charge_after(self.before, self.power, hours)
        } else {
            self.motion.charge(self.before)
        }
    }

    /// Each storage's charge, if there are several.
    pub fn member_charges_after(&self, hours: f64) -> Vec<f64> {
        let at_start = self.motion.member_charges(self.before);
        if at_start.is_empty() || hours <= 0.0 {
            return at_start;
        }

        let mut state = self.before.clone();
        self.motion.advance(&mut state, self.power, hours);
        self.motion.member_charges(&state)
    }

    /// The least charge at its start and at any dip within it.
    #[inline(always)]
    pub fn lowest_before_end(&self) -> f64 {
        self.motion
            .lowest_before_end(self.before, self.power, self.hours)
    }

    /// How many steps it has cost, which under noise may be many.
    pub fn pieces(&self) -> u64 {
        self.motion.latest_pieces()
    }

    /// How far it has ended from a failure, on a scale that only suits comparisons.
    #[inline(always)]
    pub fn distance(&self, toward: Failure) -> f64 {
        match toward {
            Failure::Overloaded => self.power - self.least_power,
            _ => self.motion.distance(toward, self.after, self.power),
        }
    }
}

/// How and when a run ended.
#[derive(Clone, Copy, Debug)]
pub struct Ending {
    pub failure: Option<Failure>,
    /// It was depleted at the very end of a stretch, so it may have failed only by a tie.
    pub is_close_call: bool,
    /// Where on the calendar the run has started, or 0 if there is none.
    pub start: Ticks,
    pub time: f64,
    pub charge: f64,
    /// That of the run's own storage.
    pub shown_range: ShownRange,
}

impl Ending {
    /// A charge of this run as results show it.
    pub fn shown(&self, charge: f64) -> f64 {
        self.shown_range.show(charge)
    }
}
