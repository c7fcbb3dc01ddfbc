//! When a solver stops: at a width of its bounds, a time, an amount of work, or a cancellation.

use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use super::bounds::Bounds;
use super::obstacle::Obstacle;
use crate::progress::{Cancelled, Progress};

/// About 0.15 s. Work is counted in lattice cells, which take roughly 50 ns each.
const QUICK_WORK: usize = 3_000_000;
/// Less than that, because a search makes dozens of decisions.
const DECIDING_WORK: usize = 1_500_000;
/// Work that would not fit the time even at this pace is not worth starting.
const MAX_WORK_PER_SECOND: f64 = 4e7;
/// A preliminary stage gets one part in this many, which leaves most for the main stage.
const PRELIMINARY_PARTS: u32 = 8;
/// The share of the tolerance that cutting off the distributions' tails may use up.
const TAILS_SHARE: f64 = 1e-3;
/// A smaller tail would be lost in the round-off of a probability near 1.
const MIN_TAIL_CUT: f64 = 1e-17;

/// How narrow the bounds should get, and what may be spent on them.
pub struct Budget<'a> {
    tolerance: f64,
    /// It is enough to know on which side of this the probability lies.
    threshold: Option<f64>,
    deadline: Option<Instant>,
    /// In lattice cells.
    work_left: AtomicUsize,
    progress: &'a dyn Progress,
    /// What stopped the lattice solver that last worked within this budget.
    obstacle: Mutex<Option<Obstacle>>,
}

impl<'a> Budget<'a> {
    /// Any amount of work, until `limit` has passed.
    pub fn timed(tolerance: f64, limit: Duration) -> Self {
        Self {
            deadline: Instant::now().checked_add(limit),
            ..Self::of_work(tolerance, usize::MAX)
        }
    }

    /// A fraction of a second. The work is counted, so the result does not depend on speed.
    pub fn quick(tolerance: f64) -> Self {
        Self::of_work(tolerance, QUICK_WORK)
    }

    /// Like [`Self::quick`], but met as soon as the bounds lie on one side of `threshold`.
    pub fn deciding(threshold: f64, tolerance: f64) -> Self {
        Self {
            threshold: Some(threshold),
            ..Self::of_work(tolerance, DECIDING_WORK)
        }
    }

    /// The same with so many times the work.
    pub fn times(mut self, factor: usize) -> Self {
        let work = self.work_left.get_mut();
        *work = work.saturating_mul(factor);
        self
    }

    /// Lets `progress` cancel the work, which then fails with [`Cancelled`].
    pub fn with_progress(self, progress: &'a dyn Progress) -> Self {
        Self { progress, ..self }
    }

    fn of_work(tolerance: f64, work: usize) -> Self {
        Self {
            tolerance,
            threshold: None,
            deadline: None,
            work_left: work.into(),
            progress: &(),
            obstacle: Mutex::default(),
        }
    }

    /// A small budget of its own, for a stage that comes before the main one.
    pub(super) fn preliminary(&self, tolerance: f64) -> Self {
        let time = self.time_left().map(|time| time / PRELIMINARY_PARTS);
        let work = self.work_left.load(Ordering::Relaxed) / PRELIMINARY_PARTS as usize;

        Self {
            tolerance,
            threshold: self.threshold,
            deadline: time.map(|time| Instant::now() + time),
            work_left: work.into(),
            progress: self.progress,
            obstacle: Mutex::default(),
        }
    }

    /// The same with little work, to try a method out.
    pub(super) fn probe(&self) -> Self {
        let mut probe = self.preliminary(self.tolerance);
        let work = probe.work_left.get_mut();
        *work = QUICK_WORK.min(*work);
        probe
    }

    /// Runs `stage` with one part in `parts` of what is left, and takes out the work that it used.
    pub(super) fn stage<T>(&self, tolerance: f64, parts: u32, stage: impl FnOnce(&Self) -> T) -> T {
        let time = self.time_left().map(|time| time / parts);
        let work = self.work_left() / parts as usize;
        let own = Self {
            threshold: self.threshold,
            deadline: time.and_then(|time| Instant::now().checked_add(time)),
            progress: self.progress,
            ..Self::of_work(tolerance, work)
        };

        let result = self.paying_for(&own, stage);
        if let Some(obstacle) = own.obstacle() {
            self.record(obstacle);
        }
        result
    }

    /// The same for a stage whose probability is not the answer, so that no threshold applies to
    /// it, and which may do at most `max_work`.
    pub(super) fn side_stage<T>(
        &self,
        tolerance: f64,
        max_work: usize,
        stage: impl FnOnce(&Self) -> T,
    ) -> T {
        let work = self.work_left().min(max_work);
        let own = Self {
            deadline: self.deadline,
            progress: self.progress,
            ..Self::of_work(tolerance, work)
        };

        self.paying_for(&own, stage)
    }

    /// Runs `stage` on a budget of its `own`, and takes the work that it used out of this one.
    fn paying_for<T>(&self, own: &Self, stage: impl FnOnce(&Self) -> T) -> T {
        let before = own.work_left();
        let result = stage(own);
        self.work_left
            .fetch_sub(before - own.work_left(), Ordering::Relaxed);
        result
    }

    pub(super) fn work_left(&self) -> usize {
        self.work_left.load(Ordering::Relaxed)
    }

    /// The most work that is left, and that a fast machine could do in the time that is left.
    pub(super) fn affordable_work(&self) -> usize {
        let in_time = |time: Duration| (time.as_secs_f64() * MAX_WORK_PER_SECOND) as usize;
        let in_time = self.time_left().map_or(usize::MAX, in_time);
        in_time.min(self.work_left())
    }

    pub(super) fn record(&self, obstacle: Obstacle) {
        *self.obstacle.lock().expect("no holder panics") = Some(obstacle);
    }

    pub(super) fn obstacle(&self) -> Option<Obstacle> {
        *self.obstacle.lock().expect("no holder panics")
    }

    pub(super) fn tolerance(&self) -> f64 {
        self.tolerance
    }

    pub(super) fn has_threshold(&self) -> bool {
        self.threshold.is_some()
    }

    /// The probability that may be cut from either tail of each of so many samples.
    pub(super) fn tail_cut(&self, samples: f64) -> f64 {
        (self.tolerance * TAILS_SHARE / samples).max(MIN_TAIL_CUT)
    }

    /// Whether these bounds are good enough.
    pub(super) fn is_met(&self, bounds: Bounds) -> bool {
        let is_on_one_side = |threshold| bounds.low > threshold || bounds.high <= threshold;
        bounds.width() <= self.tolerance || self.threshold.is_some_and(is_on_one_side)
    }

    /// `None` if there is no time limit.
    pub(super) fn time_left(&self) -> Option<Duration> {
        let deadline = self.deadline?;
        Some(deadline.saturating_duration_since(Instant::now()))
    }

    pub(super) fn check_cancelled(&self) -> Result<(), Cancelled> {
        Cancelled::check(self.progress)
    }

    /// Whether the time has run out, or the job has been cancelled.
    pub(super) fn must_stop(&self) -> bool {
        self.progress.is_cancelled() || self.time_left().is_some_and(|time| time.is_zero())
    }

    /// Takes `work` out of the budget. `None` if there is not that much, or the solver must stop.
    #[must_use]
    pub(super) fn spend(&self, work: usize) -> Option<()> {
        if self.must_stop() {
            return None;
        }

        let take = |left: usize| left.checked_sub(work);
        self.work_left
            .fetch_update(Ordering::Relaxed, Ordering::Relaxed, take)
            .ok()?;
        Some(())
    }
}
