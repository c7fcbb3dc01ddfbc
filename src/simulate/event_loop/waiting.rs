//! Ends the steps that wait for a condition, and finds out what the others wait for.

use std::cmp::Ordering;

use super::agenda::Entry;
use super::devices::Devices;
use super::instant::Instant;
use super::sleepers::{CHARGE, FIRST_MEMBER, Sleepers, TIME};
use super::storage::Snapshot;
use super::work::operations;
use crate::dynamics::{Motion, Window};
use crate::model::{Comparison, Condition, Relation, Subject};
use crate::simulate::draws::Draws;

/// A device that is due within this share of the time so far is woken. It covers every rounding.
const NEARLY_DUE_SHARE: f64 = 1e-9;

/// What could end a waiting step before its device is due.
#[derive(Clone, Copy)]
pub struct Watch {
    /// No waiting step ends while the charge stays inside this.
    pub window: Window,
    /// The next time that a step waits for, or at which a series changes.
    pub time: f64,
    /// Every instant at which a device is due must be settled.
    pub is_alert: bool,
    /// The side of a threshold on which a charge counts as lying that rests at it.
    resting_side: Ordering,
}

impl Watch {
    /// Whether a charge that rests at a threshold counts as lying on one side of it.
    pub fn is_resting(&self) -> bool {
        self.resting_side.is_ne()
    }
}

/// Makes a window end where a comparison of a charge, which does not hold `now`, comes to hold.
#[inline(always)]
fn narrow(
    window: &mut Window,
    relation: Relation,
    threshold: f64,
    now: &Instant,
    is_resting: bool,
) {
    let sign = if relation.is_downward() { -1.0 } else { 1.0 };
    let is_at_threshold = (now.charge - threshold).abs() <= now.tie;

    // A charge that rests at the threshold must leave it. A moving one must return.
    let level = match is_at_threshold {
        false => threshold,
        true if is_resting => threshold + sign * 2.0 * now.tie,
        true => sign * (sign * threshold).max(sign * now.charge),
    };
    if relation.is_downward() {
        window.low = window.low.max(level);
    } else {
        window.high = window.high.min(level);
    }
}

impl<D: Draws> Devices<'_, D> {
    /// For when no step waits. The order of what happens at one instant matters only where a mode
    /// or a series is tested.
    #[inline(always)]
    pub fn idle_watch(&self) -> Watch {
        Watch {
            window: Window::OPEN,
            time: self.next_change(),
            is_alert: self.code.tests_modes || self.code.tests_series,
            resting_side: Ordering::Equal,
        }
    }

    /// Lets the devices act in their order, again and again until none can, while no time passes.
    #[inline(never)]
    pub fn settle<M: Motion>(&mut self, storage: Snapshot<M>, before: &Watch) -> Watch {
        let mut watch = *before;
        self.settle_inline(storage, &mut watch);
        watch
    }

    /// The same, for a caller that is out of the way itself. It renews the `watch` in place.
    #[inline(always)]
    pub fn settle_inline<M: Motion>(&mut self, storage: Snapshot<M>, watch: &mut Watch) {
        if self.sleepers.is_some() {
            self.settle_many(storage, watch);
        } else {
            self.settle_awake::<false, M>(storage, watch);
        }
    }

    #[inline(never)]
    fn settle_many<M: Motion>(&mut self, storage: Snapshot<M>, watch: &mut Watch) {
        self.settle_awake::<true, M>(storage, watch);
    }

    /// Without `MAY_SLEEP`, every device is always awake.
    #[inline(always)]
    fn settle_awake<const MAY_SLEEP: bool, M: Motion>(
        &mut self,
        storage: Snapshot<M>,
        watch: &mut Watch,
    ) {
        let mut now = Instant {
            charge_side: watch.resting_side,
            ..storage.instant
        };
        self.follow_calendar(now.time.value);
        if MAY_SLEEP {
            self.wake_those_concerned(&now);
        }

        loop {
            // One device can let another act only by its mode.
            while self.act_in_order::<MAY_SLEEP>(&now) && self.code.tests_modes {}

            // A strict comparison may hold from just after this instant on.
            let mut rate = storage.rate(self.net_power());
            if self.intensities.total > 0.0 {
                // A noisy charge has no direction, so it must leave a threshold like a resting one.
                rate = 0.0;
                now.charge_side = Ordering::Equal;
            } else if rate != 0.0 {
                now.charge_side = rate.total_cmp(&0.0);
            }
            now.time_side = Ordering::Greater;

            if self.has_fault()
                || !self.code.has_strict_comparisons
                || !self.ends_a_wait::<MAY_SLEEP>(&now)
            {
                let resting_side = if rate == 0.0 {
                    now.charge_side
                } else {
                    Ordering::Equal
                };
                let [reserve, _] = storage.fields.charge_limits();
                return self.renew::<MAY_SLEEP>(watch, &now, resting_side, reserve);
            }
        }
    }

    /// The place of the first device that is awake, from this place on.
    #[inline(always)]
    fn next_awake<const MAY_SLEEP: bool>(&self, from: usize) -> Option<usize> {
        match &self.sleepers {
            Some(sleepers) if MAY_SLEEP => sleepers.next_awake(from),
            _ => (from < self.followed.len()).then_some(from),
        }
    }

    /// Gives each device that is awake one turn, and says whether any has acted.
    #[inline(always)]
    fn act_in_order<const MAY_SLEEP: bool>(&mut self, now: &Instant) -> bool {
        let mut has_acted = false;
        let mut from = 0;
        while let Some(place) = self.next_awake::<MAY_SLEEP>(from) {
            from = place + 1;
            let device = self.followed[place];
            let mode_before = MAY_SLEEP.then(|| self.memory().modes[device]);

            while self.can_act(device, now) {
                let mut own = self.states[device];
                if !self.is_due(device, now) {
                    own.step_end = now.time;
                }

                let power = self.start_next_step::<false, true>(device, &mut own, || *now);
                self.states[device] = own;
                self.powers[device] = power;
                self.agenda.set(Entry {
                    time: own.step_end.value,
                    device: place,
                    power,
                });
                self.untimed_work.add(operations::TURN);
                has_acted = true;
            }

            if mode_before.is_some_and(|before| before != self.memory().modes[device]) {
                for watcher in &self.code.devices[device].mode_watchers {
                    self.wake(*watcher);
                }
            }
        }
        self.has_switched |= has_acted;
        has_acted
    }

    #[inline(always)]
    fn is_due(&self, device: usize, now: &Instant) -> bool {
        let end = &self.states[device].step_end;
        end.value < f64::INFINITY
            && end.minus(now.time) <= self.code.instant_share() * now.time.value
    }

    #[inline(always)]
    fn can_act(&self, device: usize, now: &Instant) -> bool {
        let is_met = |condition| now.holds(condition, self.memory());
        !self.has_fault()
            && (self.is_due(device, now) || self.awaited(&self.states[device]).is_some_and(is_met))
    }

    /// With `ONLY_AWAKE`, the `instant` must be the one for which the devices were woken.
    fn ends_a_wait<const ONLY_AWAKE: bool>(&self, instant: &Instant) -> bool {
        let next = |place: &usize| self.next_awake::<ONLY_AWAKE>(place + 1);
        std::iter::successors(self.next_awake::<ONLY_AWAKE>(0), next)
            .any(|place| self.ends_wait_of(place, instant))
    }

    /// Whether the device at this place waits for a condition that holds at the `instant`.
    #[inline(always)]
    fn ends_wait_of(&self, place: usize, instant: &Instant) -> bool {
        let awaited = self.awaited(&self.states[self.followed[place]]);
        awaited.is_some_and(|condition| instant.holds(condition, self.memory()))
    }

    /// A condition has no `not`, so it can come to hold only when one of its comparisons does.
    #[inline(always)]
    fn renew<const MAY_SLEEP: bool>(
        &mut self,
        watch: &mut Watch,
        now: &Instant,
        resting_side: Ordering,
        reserve: f64,
    ) {
        *watch = self.idle_watch();
        watch.is_alert |= resting_side.is_ne();
        watch.resting_side = resting_side;
        watch.window.margin = Window::MARGIN_TIES * now.tie;

        if MAY_SLEEP {
            self.put_all_to_sleep(now, watch);
        } else {
            self.member_windows.fill(Window::OPEN);
            for place in 0..self.followed.len() {
                self.watch_device(place, now, watch);
            }
            self.untimed_work
                .add(operations::FURTHER_TEST * self.code.unusual_tests);
        }

        // A step that waits for the reserve acts there, before the battery can fail.
        let just_empty = Instant {
            charge: reserve,
            charge_side: Ordering::Less,
            ..*now
        };
        let Window { low, margin, .. } = watch.window;
        let waits_down_there = low.is_finite() && low <= reserve + margin;
        watch.window.guards_reserve = waits_down_there
            && match &self.sleepers {
                Some(sleepers) if MAY_SLEEP => sleepers
                    .any_that_waits_for_a_fall(&|place| self.ends_wait_of(place, &just_empty)),
                _ => self.ends_a_wait::<false>(&just_empty),
            };
    }

    /// Narrows the `watch` and the members' windows to what the device at this place waits for.
    #[inline(always)]
    fn watch_device(&mut self, place: usize, now: &Instant, watch: &mut Watch) {
        match self.awaited(&self.states[self.followed[place]]) {
            Some(Condition::Compare(comparison)) => self.watch_for(comparison, now, watch),
            Some(condition) => self.watch_for_parts(condition, now, watch),
            None => {}
        }
    }

    #[inline(never)]
    fn watch_for_parts(&mut self, condition: &Condition, now: &Instant, watch: &mut Watch) {
        condition.for_each_comparison(&mut |comparison| self.watch_for(comparison, now, watch));
    }

    /// Watches for a comparison, unless it holds `now`.
    #[inline(always)]
    fn watch_for(&mut self, comparison: &Comparison, now: &Instant, watch: &mut Watch) {
        if now.compare(comparison, self.memory()) {
            return;
        }

        let relation = comparison.relation;
        let threshold = comparison.threshold.evaluate(&self.values);
        match comparison.subject {
            Subject::Charge => {
                let is_resting = now.charge_side.is_eq() || watch.resting_side.is_ne();
                narrow(&mut watch.window, relation, threshold, now, is_resting);
            }
            Subject::ChargeOf(member) => {
                let (charge, tie) = self.member_readings[member];
                let own = Instant::new(now.time, charge, tie);
                narrow(
                    &mut self.member_windows[member],
                    relation,
                    threshold,
                    &own,
                    true,
                );
            }
            Subject::Time if !relation.is_downward() => watch.time = watch.time.min(threshold),
            Subject::Time | Subject::Value(_) => {}
        }
    }
}

/// Where there are many devices.
impl<D: Draws> Devices<'_, D> {
    /// Wakes the devices that are due, and those for which a gauge has come near a threshold.
    fn wake_those_concerned(&mut self, now: &Instant) {
        let Some(sleepers) = &mut self.sleepers else {
            return;
        };

        let time = now.time.value;
        let soon = time * (1.0 + NEARLY_DUE_SHARE);
        self.agenda
            .for_each_due(soon, &mut |place| sleepers.wake(place));

        sleepers.wake_for(TIME, time);
        sleepers.wake_for(CHARGE, now.charge);
        for (member, (charge, _)) in self.member_readings.iter().enumerate() {
            sleepers.wake_for(FIRST_MEMBER + member, *charge);
        }
    }

    /// Then narrows the `watch` and the members' windows to what all sleepers wait for.
    fn put_all_to_sleep(&mut self, now: &Instant, watch: &mut Watch) {
        let Some(mut sleepers) = self.sleepers.take() else {
            return;
        };
        while let Some(place) = sleepers.take_awake() {
            if let Some(condition) = self.awaited(&self.states[self.followed[place]]) {
                self.draft_windows(place, now, *watch, &mut sleepers);
                self.draft_quiet_ranges(condition, now, &mut sleepers);
            }
            sleepers.put_to_sleep(place);

            let further_tests = self.code.devices[self.followed[place]].further_tests;
            self.untimed_work
                .add(operations::WAKING + operations::FURTHER_TEST * further_tests);
        }

        let [_, next_time] = sleepers.window(TIME);
        watch.time = watch.time.min(next_time);
        [watch.window.low, watch.window.high] = sleepers.window(CHARGE);
        for (member, window) in self.member_windows.iter_mut().enumerate() {
            [window.low, window.high] = sleepers.window(FIRST_MEMBER + member);
        }
        self.sleepers = Some(sleepers);
    }

    /// `watch` is one that no device has narrowed yet.
    #[inline(always)]
    fn draft_windows(
        &mut self,
        place: usize,
        now: &Instant,
        mut watch: Watch,
        sleepers: &mut Sleepers,
    ) {
        watch.time = f64::INFINITY;
        self.member_windows.fill(Window::OPEN);
        self.watch_device(place, now, &mut watch);

        let draft = &mut sleepers.draft;
        draft[TIME].window = [f64::NEG_INFINITY, watch.time];
        draft[CHARGE].window = [watch.window.low, watch.window.high];
        for (member, window) in self.member_windows.iter().enumerate() {
            draft[FIRST_MEMBER + member].window = [window.low, window.high];
        }
    }

    #[inline(always)]
    fn draft_quiet_ranges(&self, condition: &Condition, now: &Instant, sleepers: &mut Sleepers) {
        condition.for_each_comparison(&mut |comparison| {
            let threshold = comparison.threshold.evaluate(&self.values);
            let (gauge, (reading, tolerance)) = match comparison.subject {
                Subject::Time => {
                    let rounding = Comparison::EQUAL_SHARE * threshold.abs();
                    (TIME, (now.time.value, rounding))
                }
                Subject::Charge => (CHARGE, (now.charge, now.tie)),
                Subject::ChargeOf(member) => (FIRST_MEMBER + member, self.member_readings[member]),
                // Only the device's own steps and the series change a value, and both wake it.
                Subject::Value(_) => return,
            };
            sleepers.draft[gauge].keep_clear(reading, threshold, tolerance);
        });
    }
}
