//! The event loop for a block of runs at once, with one run in each lane.
//!
//! The devices that only go through timed steps are sampled for all lanes together, and their
//! switches are merged onto one [`tape`]. The lanes go from switch to switch in step, in
//! [vector registers](stretch). Where anything else happens on the way, such as a threshold, a
//! failure or a step of another device, that [`lane`] catches up alone, by the event loop's code.
//!
//! Each lane draws the event loop's own random numbers. So a run ends the same in both, but for
//! rounding. One that meets a fault, holds up its block or is a close call is made again by the
//! event loop.

// Indexing several columns together reads better than zipping them.
#![allow(clippy::needless_range_loop)]

mod block;
mod column;
mod generators;
mod lane;
mod stretch;
mod tape;
mod writer;

use std::ops::Range;
use std::sync::OnceLock;

use self::block::{Block, LaneMotion, Work};
use self::column::{LANES, members};
use super::{Code, EventLoop};
use crate::diagnostic::Diagnostic;
use crate::dynamics::{Battery, Dynamics};
use crate::model::{Device, Model};
use crate::simulate::draws::Streams;
use crate::simulate::{Tally, scalar_tally, tally_of};

/// Each lane has its own copy of the devices' states, the symbols and the counters.
const MAX_DEVICES: usize = 200;
const MAX_VARIABLES: usize = 2000;
/// A block of longer runs could not be cancelled soon enough.
const MAX_STEPS: f64 = 2.5e5;
/// A block costs the same however few runs it has, so fewer than this are left to the event loop.
const MIN_RUNS: u64 = 20;
/// So is a run once it has this many times its usual steps, and some more.
const PATIENCE: f64 = 8.0;
const SPARE_ROWS: f64 = 4096.0;
/// Rounding may move the charge by this share of the shift that breaks ties.
const ROUNDING_ALLOWANCE: f64 = 0.1;

/// How far the trial follows its block.
const TRIAL_ROWS: u64 = 1000;
/// What the parts of a block cost, in events of the event loop.
const ROW_COST: f64 = 8.0;
const COMPARISON_COST: f64 = 2.5;
const CATCH_UP_COST: f64 = 1.5;
/// How much dearer such an event is for a KiBaM, and where modes are tested.
const KIBAM_EVENT_COST: f64 = 2.0;
const ALERT_EVENT_COST: f64 = 3.0;
/// Where the lanes drift further apart than this many rows, the tape outgrows the cache.
const MAX_DRIFT: f64 = 250.0;

/// A model as the lanes take it.
pub struct LanePlan {
    battery: Battery,
    /// The devices that go onto the tape, of which there is at least one, and the others.
    taped: Vec<usize>,
    untaped: Vec<usize>,
    precision: Precision,
    /// About how many steps a run has.
    steps: f64,
    is_worthwhile: OnceLock<bool>,
}

/// How the tape keeps rounding from deciding a tie.
#[derive(Clone, Copy)]
struct Precision {
    /// Adding and subtracting this rounds a power to a grid on which sums are exact. A net power
    /// can then be kept up by its changes, and no errors pile up in it.
    power_rounder: f64,
    /// Times keep what rounding drops from them, as for a brief pulse after a month.
    is_compensated: bool,
}

impl Precision {
    /// For these taped `devices`, and so many `steps`. `None` if the grid would be too coarse.
    fn new(model: &Model, devices: &[usize], steps: f64) -> Option<Self> {
        let peak = |device: &Device| {
            let sizes = device.steps().map(|step| step.power.typical_size());
            sizes.fold(f64::MIN_POSITIVE, f64::max)
        };
        let devices = devices.iter().map(|device| &model.devices[*device]);
        let watts: f64 = devices.clone().map(peak).sum();
        let longest = devices
            .clone()
            .map(Device::nominal_hours)
            .fold(0.0, f64::max);
        let hours = longest.min(model.end());

        let power_rounder = 3.0 * watts.log2().ceil().exp2();
        let rounding = f64::EPSILON * power_rounder * hours;
        let allowance = ROUNDING_ALLOWANCE * model.storage.tie();
        (rounding * devices.len() as f64 <= allowance).then_some(Self {
            power_rounder,
            is_compensated: f64::EPSILON * watts * hours * steps > allowance,
        })
    }
}

impl LanePlan {
    /// How many runs are made together.
    pub const BLOCK: u64 = LANES as u64;

    /// `steps` is about how many a run has. `None` if the model is not for lanes.
    pub fn new(model: &Model, code: &Code, steps: f64) -> Option<Self> {
        let Model {
            storage,
            devices,
            drawn_storage: None,
            bank: None,
            calendar: None,
            // Each lane has these of its own.
            drawn_once: _,
            horizon: _,
            drawn_horizon: _,
            // Only the automaton tells a profile from a device.
            scheduling: _,
        } = model
        else {
            return None;
        };

        let fits = devices.len() <= MAX_DEVICES
            && steps <= MAX_STEPS
            && code.symbols + code.counters <= MAX_VARIABLES;
        if !fits || code.has_noise() || !code.draws_anything() {
            return None;
        }

        let can_tape = |device: &usize| writer::can_tape(code, &code.devices[*device]);
        let (taped, untaped): (Vec<_>, Vec<_>) = (0..devices.len()).partition(can_tape);
        if taped.is_empty() {
            return None;
        }

        Some(Self {
            battery: Battery::new(storage)?,
            precision: Precision::new(model, &taped, steps)?,
            taped,
            untaped,
            steps,
            is_worthwhile: OnceLock::new(),
        })
    }

    /// Whether lanes are quicker than the event loop alone, which a trial shows once.
    pub fn is_worthwhile(&self, model: &Model, code: &Code, dynamics: &Dynamics) -> bool {
        *self.is_worthwhile.get_or_init(|| match dynamics {
            Dynamics::Linear(linear) => self.try_out(linear, model, code),
            Dynamics::Kibam(kibam) => self.try_out(kibam, model, code),
            Dynamics::Affine(_) | Dynamics::Pack(_) => false,
        })
    }

    /// Counts the failures among these runs of the `event_loop`.
    pub fn tally(
        &self,
        event_loop: EventLoop<Streams>,
        runs: Range<u64>,
    ) -> Result<Tally, Diagnostic> {
        match event_loop.dynamics {
            Dynamics::Linear(linear) => self.tally_with(linear, event_loop, runs),
            Dynamics::Kibam(kibam) => self.tally_with(kibam, event_loop, runs),
            Dynamics::Affine(_) | Dynamics::Pack(_) => scalar_tally(event_loop, runs),
        }
    }

    fn tally_with<M: LaneMotion>(
        &self,
        motion: &M,
        mut event_loop: EventLoop<Streams>,
        runs: Range<u64>,
    ) -> Result<Tally, Diagnostic> {
        if runs.end - runs.start < MIN_RUNS {
            return scalar_tally(event_loop, runs);
        }

        let devices = &event_loop.devices;
        let mut block = Block::new(self, motion, event_loop.model, devices.code, &devices.draws);

        let max_rows = (PATIENCE * self.steps + SPARE_ROWS) as u64;
        let mut tally = Tally::default();
        for first in runs.clone().step_by(LANES) {
            let outcome = block.run(first..runs.end.min(first + Self::BLOCK), max_rows);
            tally = tally + outcome.tally;

            for lane in members(outcome.given_up) {
                let ending = event_loop.run(first + lane as u64, &mut ())?;
                tally = tally + tally_of(ending.failure);
            }
        }
        Ok(tally)
    }

    /// The trial has a seed of its own, so that what it finds depends on the model alone.
    fn try_out<M: LaneMotion>(&self, motion: &M, model: &Model, code: &Code) -> bool {
        let streams = Streams::new(0, model);
        let mut block = Block::new(self, motion, model, code, &streams);
        let outcome = block.run(0..Self::BLOCK, TRIAL_ROWS);
        let Work {
            rows,
            comparisons,
            drift,
            switches,
            catch_ups,
        } = outcome.work;

        // The events that a lane has alone cost the same either way.
        let cost = ROW_COST * rows as f64
            + COMPARISON_COST * comparisons as f64
            + CATCH_UP_COST * catch_ups as f64;
        let event_cost = match self.battery.wells {
            _ if code.tests_modes => ALERT_EVENT_COST,
            Some(_) => KIBAM_EVENT_COST,
            None => 1.0,
        };

        // Lanes drift apart like random walks.
        let final_drift = drift as f64 * (self.steps / TRIAL_ROWS as f64).max(1.0).sqrt();
        !outcome.is_stuck && cost < event_cost * switches as f64 && final_drift <= MAX_DRIFT
    }
}
