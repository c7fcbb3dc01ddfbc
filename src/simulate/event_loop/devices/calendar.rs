//! Keeps the devices in step with the recorded series.

use super::Devices;
use crate::model::calendar::Ticks;
use crate::simulate::draws::Draws;
use crate::simulate::event_loop::agenda::Entry;
use crate::simulate::event_loop::code::Instruction;
use crate::simulate::event_loop::playback::Playback;
use crate::simulate::event_loop::work::operations;

impl<D: Draws> Devices<'_, D> {
    /// Where on the calendar this run has started.
    #[inline(always)]
    pub fn calendar_start(&self) -> Ticks {
        self.playback.as_ref().map_or(0, |playback| playback.start)
    }

    /// When a series changes next, which is never if there is none.
    #[inline(always)]
    pub fn next_change(&self) -> f64 {
        let playback = self.playback.as_ref();
        playback.map_or(f64::INFINITY, Playback::next_change)
    }

    /// Gives the series their values at `time`, and with them the powers that follow them.
    #[inline(always)]
    pub fn follow_calendar(&mut self, time: f64) {
        let reached = time * (1.0 + self.code.instant_share());
        while self.next_change() <= reached && !self.has_fault() {
            self.change_series(time);
        }
    }

    #[inline(never)]
    fn change_series(&mut self, time: f64) {
        let Some(playback) = &mut self.playback else {
            return;
        };
        playback.advance(&mut self.values);
        self.has_switched = true;

        // Without a horizon, the calendar would wrap for ever under a step that waits in vain.
        let is_endless = self.horizon.is_infinite() && self.stall_detector.count_change();
        if is_endless || playback.is_exhausted() {
            return self.report_endless_calendar(time);
        }

        if self.sleepers.is_some() {
            self.wake_for_series();
        }
        for device in 0..self.states.len() {
            let own = self.states[device];
            if own.follows_series
                && let Instruction::Wait(wait) = &self.code.instructions[own.next - 1]
            {
                let power = self.evaluate(&wait.power, device);
                self.powers[device] = power;
                self.follow_noise(device, own.next - 1);
                self.agenda.set(Entry {
                    time: own.step_end.value,
                    device,
                    power,
                });
            }
        }
    }

    /// A changed series costs time for each of many devices, and may end any of their waits.
    fn wake_for_series(&mut self) {
        self.untimed_work.add(operations::JUMP * self.states.len());
        if !self.code.tests_series {
            return;
        }
        for device in 0..self.states.len() {
            if self.states[device].is_waiting {
                self.wake(device);
            }
        }
    }
}
