//! Takes a block of runs from their start to their ends, one row of the tape at a time.

use std::ops::Range;

use fearless_simd::Level;

use super::LanePlan;
use super::column::{LANES, LaneSet, members};
use super::lane::{Goal, Lane, Progress, Reader};
use super::stretch::{Front, Outlook, Rules, Stretch};
use super::tape::Tape;
use crate::dynamics::{Kibam, Linear, Motion};
use crate::model::Model;
use crate::simulate::draws::Streams;
use crate::simulate::event_loop::Code;
use crate::simulate::event_loop::compensated::CompensatedSum;
use crate::simulate::event_loop::devices::Devices;
use crate::simulate::event_loop::storage::StorageState;
use crate::simulate::{Tally, tally_of};

/// Lanes that have more events alone gain little from the tape, and are given up.
const LONE_EVENTS_PER_ROW: u64 = 2 * LANES as u64;

/// A battery whose state is a total charge and perhaps a gap.
pub trait LaneMotion: Motion {
    fn state(total_and_gap: [f64; 2]) -> Self::State;
    fn total_and_gap(state: &Self::State) -> [f64; 2];
}

impl LaneMotion for Linear {
    fn state([total, _]: [f64; 2]) -> f64 {
        total
    }

    fn total_and_gap(total: &f64) -> [f64; 2] {
        [*total, 0.0]
    }
}

impl LaneMotion for Kibam {
    fn state(total_and_gap: [f64; 2]) -> [f64; 2] {
        total_and_gap
    }

    fn total_and_gap(state: &[f64; 2]) -> [f64; 2] {
        *state
    }
}

/// Makes blocks of runs of one model, one after another, in the same memory.
pub struct Block<'a, M: LaneMotion> {
    plan: &'a LanePlan,
    model: &'a Model,
    code: &'a Code,
    streams: Streams,
    level: Level,
    rules: Rules,
    storage_at_start: StorageState<'a, M>,

    /// At the start of the latest stretch, and at its end.
    before: Box<Front>,
    front: Box<Front>,
    outlook: Outlook,
    tape: Tape<'a>,
    lanes: Vec<Lane<'a>>,
    /// The lanes whose runs go on.
    live: LaneSet,
    /// Those whose limit is their horizon.
    ending_at_their_limit: LaneSet,
    /// How many more events the lanes may have alone.
    events_left: u64,
    outcome: Outcome,
}

#[derive(Default)]
pub struct Outcome {
    /// Of the runs that have ended in their lanes.
    pub tally: Tally,
    /// The lanes of the others.
    pub given_up: LaneSet,
    /// They were given up before the rows had run out.
    pub is_stuck: bool,
    pub work: Work,
}

/// What a block has taken.
#[derive(Default)]
pub struct Work {
    /// For all lanes together: rows of the tape, and comparisons of two rows.
    pub rows: u64,
    pub comparisons: u64,
    /// The most rows that were left over, as the lanes had drifted apart.
    pub drift: usize,
    /// Summed over the lanes: switches that were made in step, and those that were made alone.
    pub switches: u64,
    pub catch_ups: u64,
}

impl<'a, M: LaneMotion> Block<'a, M> {
    pub fn new(
        plan: &'a LanePlan,
        motion: &'a M,
        model: &'a Model,
        code: &'a Code,
        streams: &Streams,
    ) -> Self {
        let storage = StorageState::new(motion, &model.storage, code.instant_share());
        Self {
            plan,
            model,
            code,
            streams: streams.clone(),
            level: Level::new(),
            rules: Rules {
                battery: plan.battery,
                power_limits: storage.power_limits(),
                instant_share: code.instant_share(),
                is_compensated: plan.precision.is_compensated,
            },
            storage_at_start: storage,
            before: Box::new(Front::ZERO),
            front: Box::new(Front::ZERO),
            outlook: Outlook::ZERO,
            tape: Tape::new(plan, code),
            lanes: Vec::new(),
            live: 0,
            ending_at_their_limit: 0,
            events_left: 0,
            outcome: Outcome::default(),
        }
    }

    /// Makes these runs, of which there are from 1 to [`LANES`], for at most so many rows.
    pub fn run(&mut self, runs: Range<u64>, max_rows: u64) -> Outcome {
        self.events_left = max_rows * LONE_EVENTS_PER_ROW;
        let mut is_sound = self.start(runs).is_some();
        while is_sound && self.live != 0 && self.outcome.work.rows < max_rows {
            is_sound = self.take_a_row().is_some();
        }

        // After a fault in one lane, the others would most likely take long to meet theirs.
        if !is_sound {
            self.lanes.clear();
            self.outcome.is_stuck = true;
        }
        self.outcome.given_up |= self.live;
        self.outcome.work.comparisons = std::mem::take(&mut self.tape.comparisons);
        self.outcome.work.drift = std::mem::take(&mut self.tape.drift);
        std::mem::take(&mut self.outcome)
    }

    /// `None` after a fault.
    fn start(&mut self, runs: Range<u64>) -> Option<()> {
        let count = (runs.end - runs.start) as usize;
        let untaped = self.plan.untaped.as_slice();
        while self.lanes.len() < count {
            let devices = Devices::new(self.model, self.code, self.streams.clone());
            let devices = devices.following_only(untaped);
            let watch = devices.idle_watch();
            self.lanes.push(Lane { devices, watch });
        }

        self.live = LaneSet::MAX >> (LANES - count);
        self.front.now.fill(0.0);
        self.front.now_error.fill(0.0);
        self.front.total.fill(self.rules.battery.initial);
        self.front.gap.fill(0.0);

        // Where the tape holds all that is drawn, a lane's own devices never change.
        let lanes_draw = !untaped.is_empty() || !self.code.drawn_once.is_empty();
        let mut last_horizon = 0.0_f64;
        for (lane, run) in runs.clone().enumerate() {
            let Lane { devices, watch } = &mut self.lanes[lane];
            if lanes_draw {
                devices.draws.start_only(run, untaped);
                devices.reset();
                devices.check().ok()?;
                *watch = devices.idle_watch();
            }
            last_horizon = last_horizon.max(devices.horizon);
        }

        let power = &mut self.front.taped_power;
        self.tape
            .start(&self.streams, runs.start, last_horizon, self.live, power);
        for lane in 0..count {
            if untaped.is_empty() {
                self.show(lane);
            } else {
                self.go_alone(lane, Goal::Start)?;
            }
        }
        Some(())
    }

    /// Takes every live lane through its next switch. `None` if some lane is stuck.
    fn take_a_row(&mut self) -> Option<()> {
        let row = self.tape.ahead(0, self.live)?;
        let made = row.made & self.live;
        std::mem::swap(&mut self.before, &mut self.front);
        let stretch = Stretch {
            rules: &self.rules,
            outlook: &self.outlook,
            start: &self.before,
            row,
        };
        let moved = stretch.pass(self.level, &mut self.front);

        let uneventful = moved.uneventful & self.live & !made;
        let switched = uneventful & moved.switching;
        self.outcome.work.rows += 1;
        self.outcome.work.switches += u64::from(switched.count_ones());

        // A run that gets to its horizon has not failed, and so adds nothing to the tally.
        self.live &= !(uneventful & !switched & self.ending_at_their_limit);
        for lane in members(self.live & !switched) {
            self.front.copy_lane(&self.before, lane);
            if made & (1 << lane) == 0 {
                self.outcome.work.catch_ups += 1;
                self.go_alone(lane, Goal::Switch)?;
            }
        }
        self.tape.move_on();
        Some(())
    }

    /// Takes one lane to a `goal`. `None` if it is stuck.
    #[inline(never)]
    fn go_alone(&mut self, lane: usize, goal: Goal) -> Option<()> {
        let front = &mut self.front;
        let now = CompensatedSum {
            value: front.now[lane],
            error: front.now_error[lane],
        };
        let state = M::state([front.total[lane], front.gap[lane]]);
        let mut storage = self.storage_at_start.resumed(now, state);
        let mut reader = Reader {
            tape: &mut self.tape,
            live: self.live,
            lane,
            power: front.taped_power[lane],
            made: 0,
        };

        match self.lanes[lane].go_to(goal, &mut storage, &mut reader, &mut self.events_left)? {
            Progress::GoesOn => {
                let now = storage.instant().time;
                front.now[lane] = now.value;
                if self.rules.is_compensated {
                    front.now_error[lane] = now.error;
                }
                front.taped_power[lane] = reader.power;
                [front.total[lane], front.gap[lane]] = M::total_and_gap(&storage.state);
                self.show(lane);
            }
            Progress::Ended(ending) => {
                if ending.is_close_call {
                    self.outcome.given_up |= 1 << lane;
                } else {
                    self.outcome.tally = self.outcome.tally + tally_of(ending.failure);
                }
                self.live &= !(1 << lane);
            }
        }
        Some(())
    }

    /// Tells the vector code what a lane's own devices draw, and how far it may take that lane.
    #[inline(always)]
    fn show(&mut self, lane: usize) {
        let Lane { devices, watch } = &self.lanes[lane];
        let own = devices.agenda.all();
        let limit = self.lanes[lane].limit().min(own.time);
        self.outlook.power[lane] = own.power;
        self.outlook.limit[lane] = limit;

        let ends_there = limit.is_finite() && limit == devices.horizon;
        self.ending_at_their_limit &= !(1 << lane);
        self.ending_at_their_limit |= u64::from(ends_there) << lane;

        // A charge that rests at a threshold has every instant settled.
        let battery = &self.rules.battery;
        let [low, high] = watch
            .window
            .clear_range([battery.low, battery.high.next_up()]);
        self.outlook.low[lane] = if watch.is_resting() { high } else { low };
        self.outlook.high[lane] = high;
    }
}
