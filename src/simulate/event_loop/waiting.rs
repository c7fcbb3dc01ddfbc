//! Ends the steps that wait for a condition, and finds out what the others wait for.

use std::cmp::Ordering;

use super::agenda::Entry;
use super::devices::Devices;
use super::instant::Instant;
use super::storage::Snapshot;
use crate::dynamics::{Motion, Window};
use crate::model::{Comparison, Condition, Relation, Subject};
use crate::simulate::draws::Draws;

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
        let mut now = Instant {
            charge_side: watch.resting_side,
            ..storage.instant
        };
        self.follow_calendar(now.time.value);

        loop {
            // One device can let another act only by its mode.
            while self.act_in_order(&now) && self.code.tests_modes {}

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

            if self.has_fault() || !self.code.has_strict_comparisons || !self.ends_a_wait(&now) {
                let resting_side = if rate == 0.0 {
                    now.charge_side
                } else {
                    Ordering::Equal
                };
                return self.renew(watch, &now, resting_side, storage.fields.charge_limits()[0]);
            }
        }
    }

    /// Gives each device one turn, and says whether any has acted.
    #[inline(always)]
    fn act_in_order(&mut self, now: &Instant) -> bool {
        let mut has_acted = false;
        for place in 0..self.followed.len() {
            let device = self.followed[place];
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
                has_acted = true;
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

    fn all_awaited(&self) -> impl Iterator<Item = &Condition> {
        let awaited = |device: &usize| self.awaited(&self.states[*device]);
        self.followed.iter().filter_map(awaited)
    }

    fn ends_a_wait(&self, instant: &Instant) -> bool {
        self.all_awaited()
            .any(|condition| instant.holds(condition, self.memory()))
    }

    /// A condition has no `not`, so it can come to hold only when one of its comparisons does.
    #[inline(always)]
    fn renew(&mut self, watch: &mut Watch, now: &Instant, resting_side: Ordering, reserve: f64) {
        *watch = self.idle_watch();
        watch.is_alert |= resting_side.is_ne();
        watch.resting_side = resting_side;
        watch.window.margin = Window::MARGIN_TIES * now.tie;

        self.member_windows.fill(Window::OPEN);
        for place in 0..self.followed.len() {
            let device = self.followed[place];
            let Some(condition) = self.awaited(&self.states[device]) else {
                continue;
            };
            match condition {
                Condition::Compare(comparison) => self.watch_for(comparison, now, watch),
                _ => self.watch_for_parts(condition, now, watch),
            }
        }

        // A step that waits for the reserve acts there, before the battery can fail.
        let just_empty = Instant {
            charge: reserve,
            charge_side: Ordering::Less,
            ..*now
        };
        let Window { low, margin, .. } = watch.window;
        let waits_down_there = low.is_finite() && low <= reserve + margin;
        watch.window.guards_reserve = waits_down_there && self.ends_a_wait(&just_empty);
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
