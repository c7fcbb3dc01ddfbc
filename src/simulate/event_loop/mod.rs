//! The event loop, which runs any model: a discrete-event simulation with next-event time advance.
//!
//! It takes turns at two things. The device that is due runs on to its next step. Then the storage
//! moves under the net power, until the next device is due, the charge reaches a level that a step
//! waits for, or it fails. Counting, lifetimes and traces are [`Observer`]s of it, and importance
//! sampling is a source of [`Draws`] for it.
//!
//! A run takes constant memory, and `log(devices)` time for each step and for each device that an
//! instant concerns. A change of a series takes time for every device.

mod agenda;
mod code;
mod compensated;
mod cycle;
mod devices;
mod instant;
mod lanes;
mod noise;
mod observer;
mod playback;
mod policy;
mod sleepers;
mod stall;
mod steering;
mod storage;
mod waiting;
mod work;

pub use code::{Code, Purpose};
pub use cycle::Cycle;
pub use lanes::LanePlan;
pub use observer::{Ending, Observer, Stretch};
pub use stall::MAX_STEPS_PER_RUN;
pub use steering::{Demand, Recording};
pub use work::UntimedWork;

use std::cell::OnceCell;
use std::sync::atomic::{AtomicBool, Ordering};

use self::agenda::Entry;
use self::compensated::CompensatedSum;
use self::devices::Devices;
use self::noise::run_noisy;
use self::policy::Switchboard;
use self::steering::Steering;
use self::storage::{Stop, StorageState};
use self::waiting::Watch;
use super::draws::Draws;
use crate::diagnostic::Diagnostic;
use crate::dynamics::{Dynamics, Enduring, Flows, Holding, Linear, Motion, Pack, Shortage};
use crate::model::{Model, Policy, Storage};

/// Without a horizon, a wait for the charge is followed for this many hours at first, and then for
/// this many times as long again and again.
const FIRST_WAIT: f64 = 1.0;
const WAIT_GROWTH: f64 = 4.0;

/// Makes runs of one model, one after another, in the same memory.
pub struct EventLoop<'a, D> {
    model: &'a Model,
    /// Those of the model's storage, which every run has unless it draws its own.
    dynamics: &'a Dynamics,
    /// Its equations under noise, once a run has needed them.
    flows: OnceCell<Flows>,
    devices: Devices<'a, D>,
    /// It is set when a run is a [close call](Ending::is_close_call).
    has_close_call: Option<&'a AtomicBool>,
}

impl<'a, D: Draws> EventLoop<'a, D> {
    pub fn new(model: &'a Model, code: &'a Code, dynamics: &'a Dynamics, draws: D) -> Self {
        Self {
            model,
            dynamics,
            flows: OnceCell::new(),
            devices: Devices::new(model, code, draws),
            has_close_call: None,
        }
    }

    pub fn noting_close_calls(self, flag: &'a AtomicBool) -> Self {
        Self {
            has_close_call: Some(flag),
            ..self
        }
    }

    pub fn draws(&mut self) -> &mut D {
        &mut self.devices.draws
    }

    /// What the latest run has done while no time passed.
    pub fn untimed_work(&self) -> UntimedWork {
        self.devices.untimed_work
    }

    /// How many rounds the loops of the latest run have made.
    pub fn rounds(&self) -> u64 {
        self.devices.rounds()
    }

    /// Makes run number `run`. It fails if the devices get nowhere, or a value is not finite.
    pub fn run<O: Observer>(&mut self, run: u64, observer: &mut O) -> Result<Ending, Diagnostic> {
        let ending = self.with_storage_of(run, |own, storage, dynamics| {
            own.run_with(storage, dynamics, observer)
        })?;

        // Writing only once keeps the threads from fighting over the flag.
        if ending.is_close_call
            && let Some(flag) = self.has_close_call
            && !flag.load(Ordering::Relaxed)
        {
            flag.store(true, Ordering::Relaxed);
        }
        Ok(ending)
    }

    /// Makes a run that goes on past its failures, and gives its length too. The storage is one
    /// built-in battery.
    pub fn run_to_the_end(
        &mut self,
        run: u64,
        observer: &mut impl Observer,
    ) -> Result<(Shortage, f64), Diagnostic> {
        self.with_storage_of(run, |own, storage, dynamics| match dynamics {
            Dynamics::Linear(linear) => endure(&mut own.devices, storage, linear, observer),
            Dynamics::Kibam(kibam) => endure(&mut own.devices, storage, kibam, observer),
            Dynamics::Affine(_) | Dynamics::Pack(_) => unreachable!("it has been refused"),
        })
    }

    /// Follows the devices of a run that do not react to the charge, and lets `judge` see its pack,
    /// what they demand, and when the mission ends.
    pub fn with_demands<T>(
        &mut self,
        run: u64,
        recording: &mut Recording,
        judge: impl FnOnce(&Pack, &[Demand], f64) -> T,
    ) -> Result<T, Diagnostic> {
        self.with_storage_of(run, |own, fields, dynamics| {
            let Dynamics::Pack(pack) = dynamics else {
                unreachable!("the model has a bank")
            };

            let end = record(&mut own.devices, fields, recording);
            judge(pack, &recording.demands, end)
        })
    }

    /// Begins run number `run`, and lets `follow` make it with that run's storage.
    #[inline(always)]
    fn with_storage_of<T>(
        &mut self,
        run: u64,
        follow: impl FnOnce(&mut Self, &Storage, &Dynamics) -> T,
    ) -> Result<T, Diagnostic> {
        self.devices.draws.start(run);
        self.devices.reset();
        self.devices.check()?;

        let outcome = match &self.model.drawn_storage {
            None => follow(self, &self.model.storage, self.dynamics),
            Some(drawn) => {
                let storage = drawn
                    .value
                    .map(&|field| field.evaluate(&self.devices.values));
                let dynamics = Dynamics::of_run(self.model, &storage, &self.devices.values);
                follow(self, &storage, &dynamics)
            }
        };
        self.devices.check()?;
        Ok(outcome)
    }

    #[inline(always)]
    fn run_with<O: Observer>(
        &mut self,
        storage: &Storage,
        dynamics: &Dynamics,
        observer: &mut O,
    ) -> Ending {
        if self.devices.code.has_noise() {
            if self.model.drawn_storage.is_some() {
                self.flows.take();
            }
            return run_noisy(&mut self.devices, storage, dynamics, &self.flows, observer);
        }

        // A plain model needs fewer tests at each step, which is worth a loop of its own.
        let is_plain = self.devices.code.is_plain;
        let devices = &mut self.devices;
        match dynamics {
            Dynamics::Linear(linear) if O::IS_HOT && is_plain => {
                run::<true, _, _>(devices, storage, linear, observer)
            }
            Dynamics::Kibam(kibam) if O::IS_HOT && is_plain => {
                run::<true, _, _>(devices, storage, kibam, observer)
            }
            Dynamics::Linear(linear) => run::<false, _, _>(devices, storage, linear, observer),
            Dynamics::Kibam(kibam) => run::<false, _, _>(devices, storage, kibam, observer),
            Dynamics::Affine(affine) => run::<false, _, _>(devices, storage, &**affine, observer),
            Dynamics::Pack(pack) => {
                let bank = self.model.bank.as_ref().expect("a pack comes from a bank");
                run_pack(devices, storage, pack, bank.policy.value, observer)
            }
        }
    }
}

/// One run from its start. With `IS_PLAIN`, no step waits and the storage has no power limits.
#[inline(never)]
fn run<const IS_PLAIN: bool, M: Motion, D: Draws>(
    devices: &mut Devices<D>,
    fields: &Storage,
    motion: &M,
    observer: &mut impl Observer,
) -> Ending {
    let mut storage = StorageState::new(motion, fields, devices.code.instant_share());
    follow::<IS_PLAIN, _, _, _>(devices, &mut storage, &mut (), observer);
    storage.ending(devices.calendar_start())
}

/// One run of several storages, whose sum `fields` stands for.
#[inline(never)]
fn run_pack<D: Draws>(
    devices: &mut Devices<D>,
    fields: &Storage,
    pack: &Pack,
    policy: Policy,
    observer: &mut impl Observer,
) -> Ending {
    let mut switchboard = Switchboard::new(pack, policy);
    let storage = StorageState::new(pack, fields, devices.code.instant_share());
    let mut storage = storage.without_power_limits();
    storage.state = switchboard.initial();

    follow::<false, _, _, _>(devices, &mut storage, &mut switchboard, observer);
    storage.ending(devices.calendar_start())
}

/// One run of the devices alone. Returns when it ends.
#[inline(never)]
fn record<D: Draws>(devices: &mut Devices<D>, fields: &Storage, recording: &mut Recording) -> f64 {
    let boundless = Linear::boundless();
    let storage = StorageState::new(&boundless, fields, devices.code.instant_share());
    let mut storage = storage.without_power_limits();

    recording.demands.clear();
    follow::<false, _, _, _>(devices, &mut storage, recording, &mut ());
    storage.time()
}

/// One run that goes on past its failures.
#[inline(never)]
fn endure<M: Holding, D: Draws>(
    devices: &mut Devices<D>,
    fields: &Storage,
    motion: &M,
    observer: &mut impl Observer,
) -> (Shortage, f64) {
    let enduring = Enduring::new(motion, fields);
    let storage = StorageState::new(&enduring, fields, devices.code.instant_share());
    let mut storage = storage.without_power_limits();

    follow::<false, _, _, _>(devices, &mut storage, &mut (), observer);
    (storage.state.1, storage.time())
}

#[inline(always)]
fn follow<const IS_PLAIN: bool, M: Motion, D: Draws, S: Steering<M>>(
    devices: &mut Devices<D>,
    storage: &mut StorageState<M>,
    steering: &mut S,
    observer: &mut impl Observer,
) {
    let mut watch = devices.idle_watch();
    watch.is_alert |= S::IS_ALERT;

    loop {
        let limit = if IS_PLAIN {
            devices.horizon
        } else {
            devices.horizon.min(watch.time)
        };
        let stop = if devices.agenda.all().time < limit {
            take_turns::<IS_PLAIN, _, _, _>(devices, limit, &watch, storage, observer)
        } else if devices.running == 0 {
            Stop::Over
        } else {
            wait::<IS_PLAIN, _, _>(devices, limit, &watch, storage, observer)
        };

        match stop {
            Stop::Arrived => {}
            Stop::Alerted if !IS_PLAIN => {
                steering.inform(&storage.state, devices);
                watch = devices.settle(storage.snapshot(), &watch);
                watch.is_alert |= S::IS_ALERT;

                let time = storage.time();
                if let Some(failure) = steering.steer(&mut storage.state, devices, time) {
                    return storage.fail(failure);
                }
            }
            Stop::Alerted | Stop::Over => return,
        }
        if !IS_PLAIN && devices.has_fault() {
            return;
        }
    }
}

/// Runs the device that is due first, step after step until another is due, and then that one, and
/// so on until the time `limit`. Looking at the agenda after every step would make each step wait
/// for the one before.
#[inline(always)]
fn take_turns<const IS_PLAIN: bool, M: Motion, D: Draws, O: Observer>(
    devices: &mut Devices<D>,
    limit: f64,
    watch: &Watch,
    storage: &mut StorageState<M>,
    observer: &mut O,
) -> Stop {
    let mut device = devices.agenda.all().device;
    loop {
        let (mut power, others) = devices.agenda.take(device);
        let turn_end = if others.time < limit {
            others.time
        } else {
            limit
        };
        let mut own = devices.states[device];
        let must_settle = !IS_PLAIN && (watch.is_alert || own.is_waiting);

        let stop = loop {
            let stop = storage.advance_to::<IS_PLAIN>(
                own.step_end,
                others.power + power,
                &watch.window,
                devices.activities(),
                observer,
            );
            if stop != Stop::Arrived {
                break stop;
            }
            if must_settle {
                break Stop::Alerted;
            }

            power =
                devices.start_next_step::<IS_PLAIN, false>(device, &mut own, || storage.instant());
            if !O::IS_HOT {
                devices.powers[device] = power;
            }
            if !IS_PLAIN && own.is_waiting {
                break Stop::Alerted;
            }
            if own.step_end.value >= turn_end {
                break Stop::Arrived;
            }
        };

        devices.states[device] = own;
        devices.agenda.set(Entry {
            time: own.step_end.value,
            device,
            power,
        });
        if stop != Stop::Arrived || others.time >= limit {
            return stop;
        }
        device = others.device;
    }
}

/// Moves on to `limit`, before which no device is due: the horizon, a time that a step waits
/// for, or a change of a series. Where there is none, it moves on for a while.
#[inline(always)]
fn wait<const IS_PLAIN: bool, M: Motion, D: Draws>(
    devices: &mut Devices<D>,
    limit: f64,
    watch: &Watch,
    storage: &mut StorageState<M>,
    observer: &mut impl Observer,
) -> Stop {
    let mut end = limit;
    if limit.is_infinite() {
        end = FIRST_WAIT + WAIT_GROWTH * storage.time();
        if storage.time() > storage.longest_wait() {
            devices.report_endless_wait();
            return Stop::Over;
        }
    }

    let power = devices.net_power();
    let stop = storage.advance_to::<IS_PLAIN>(
        CompensatedSum::new(end),
        power,
        &watch.window,
        devices.activities(),
        observer,
    );
    match stop {
        Stop::Over => Stop::Over,
        _ if storage.has_reached(devices.horizon) => Stop::Over,
        Stop::Arrived | Stop::Alerted => Stop::Alerted,
    }
}
