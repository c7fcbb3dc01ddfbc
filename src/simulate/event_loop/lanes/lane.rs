//! What happens in one lane alone, by the rules of the event loop's `follow` and `take_turns`.

use super::column::LaneSet;
use super::tape::Tape;
use crate::dynamics::Motion;
use crate::simulate::draws::Streams;
use crate::simulate::event_loop::agenda::Entry;
use crate::simulate::event_loop::compensated::CompensatedSum;
use crate::simulate::event_loop::devices::Devices;
use crate::simulate::event_loop::observer::Ending;
use crate::simulate::event_loop::storage::{Stop, StorageState};
use crate::simulate::event_loop::wait;
use crate::simulate::event_loop::waiting::Watch;

/// What a run remembers beside its columns.
pub struct Lane<'a> {
    pub devices: Devices<'a, Streams>,
    pub watch: Watch,
}

/// How far a lane goes alone.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Goal {
    /// Until its devices are in their first steps.
    Start,
    /// Until it has made the switch of the tape's current row.
    Switch,
}

pub enum Progress {
    GoesOn,
    Ended(Ending),
}

/// The tape as one lane sees it.
pub struct Reader<'t, 'a> {
    pub tape: &'t mut Tape<'a>,
    pub live: LaneSet,
    pub lane: usize,
    /// The net power of the taped devices.
    pub power: f64,
    /// How many switches it has made, from the current row on.
    pub made: usize,
}

impl Reader<'_, '_> {
    #[inline(always)]
    fn next_time(&mut self) -> Option<CompensatedSum> {
        Some(self.tape.ahead(self.made, self.live)?.time_in(self.lane))
    }

    #[inline(always)]
    fn switch(&mut self) -> Option<()> {
        let row = self.tape.ahead(self.made, self.live)?;
        row.made |= 1 << self.lane;
        self.power += row.change[self.lane];
        self.made += 1;
        Some(())
    }
}

impl Lane<'_> {
    /// `None` after a fault, or when the block has no `events_left`.
    #[inline(always)]
    pub fn go_to<M: Motion>(
        &mut self,
        goal: Goal,
        storage: &mut StorageState<M>,
        reader: &mut Reader,
        events_left: &mut u64,
    ) -> Option<Progress> {
        loop {
            *events_left = events_left.checked_sub(1)?;
            let stop = match goal {
                Goal::Start => Stop::Alerted,
                Goal::Switch => self.take_an_event(storage, reader)?,
            };
            if stop == Stop::Alerted {
                self.settle(storage, reader)?;
            }

            if self.devices.has_fault() {
                return None;
            } else if stop == Stop::Over {
                return Some(Progress::Ended(storage.ending(0)));
            } else if goal == Goal::Start || reader.made > 0 {
                return Some(Progress::GoesOn);
            }
        }
    }

    /// The time up to which only the tape and the charge can make anything happen.
    #[inline(always)]
    pub fn limit(&self) -> f64 {
        self.devices.horizon.min(self.watch.time)
    }

    /// Moves on to the next event. Unless the instant must be settled, the device that is due acts.
    #[inline(always)]
    fn take_an_event<M: Motion>(
        &mut self,
        storage: &mut StorageState<M>,
        reader: &mut Reader,
    ) -> Option<Stop> {
        let limit = self.limit();
        let switch = reader.next_time()?;
        let Self { devices, watch } = self;
        devices.taped_power = reader.power;

        let own = devices.agenda.all();
        let is_own = own.time < switch.value;
        let stop = if own.time < limit || switch.value < limit {
            let end = match is_own {
                true => devices.states[devices.followed[own.device]].step_end,
                false => switch,
            };
            let power = own.power + reader.power;
            storage.advance_to::<false>(end, power, &watch.window, devices.activities(), &mut ())
        } else if devices.running == 0 && switch.value.is_infinite() {
            Stop::Over
        } else {
            wait::<false, _, _>(devices, limit, watch, storage, &mut ())
        };

        if stop != Stop::Arrived {
            return Some(stop);
        }
        if watch.is_alert || is_own && self.start_own_step(own.device, storage) {
            return Some(Stop::Alerted);
        }
        if !is_own {
            reader.switch()?;
        }
        Some(Stop::Arrived)
    }

    /// Starts the next step of the device at this `place` in the agenda, unless it is waiting.
    /// Says whether it is waiting then.
    #[inline(always)]
    fn start_own_step<M: Motion>(&mut self, place: usize, storage: &StorageState<M>) -> bool {
        let devices = &mut self.devices;
        let device = devices.followed[place];
        let mut own = devices.states[device];
        if own.is_waiting {
            return true;
        }

        let power = devices.start_next_step::<false, false>(device, &mut own, || storage.instant());
        devices.states[device] = own;
        devices.agenda.set(Entry {
            time: own.step_end.value,
            device: place,
            power,
        });
        own.is_waiting
    }

    /// Lets all devices act that can at this instant. The taped ones go first, which is as good as
    /// their written order, since no condition can tell when they act.
    #[inline(always)]
    fn settle<M: Motion>(&mut self, storage: &StorageState<M>, reader: &mut Reader) -> Option<()> {
        let snapshot = storage.snapshot();
        let now = snapshot.instant.time;
        let rounding = self.devices.code.instant_share() * now.value;
        while reader.next_time()?.minus(now) <= rounding {
            reader.switch()?;
        }

        self.devices.taped_power = reader.power;
        self.devices.settle_inline(snapshot, &mut self.watch);
        Some(())
    }
}
