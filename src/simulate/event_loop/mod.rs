//! The event loop, which runs any model: a discrete-event simulation with next-event time advance.
//!
//! It takes turns at two things. The device that is due runs on to its next step. Then the storage
//! moves under the net power, until the next device is due or it fails. Counting, lifetimes and
//! traces are [`Observer`]s of it, and importance sampling is a source of [`Draws`] for it.
//!
//! A run takes constant memory, and `log(devices)` time for each step.

mod agenda;
mod code;
mod compensated;
mod cycle;
mod observer;
mod storage;

pub use code::{Code, Purpose};
pub use cycle::Cycle;
pub use observer::{Ending, Observer, Stretch};

use self::agenda::{Agenda, Entry};
use self::code::{Instruction, Operand};
use self::compensated::CompensatedSum;
use self::storage::StorageState;
use super::draws::Draws;
use crate::dynamics::{Dynamics, Motion};
use crate::model::NodeId;

/// Makes runs of one model, one after another, in the same memory.
pub struct EventLoop<'a, D> {
    pub draws: D,
    code: &'a Code,
    dynamics: &'a Dynamics,
    horizon: f64,
    agenda: Agenda,
    devices: Vec<DeviceState>,
    /// Each device's power in its current step.
    powers: Vec<f64>,
    /// How many rounds each loop has left, the current one included.
    rounds_left: Vec<u64>,
}

#[derive(Clone, Copy, Default)]
struct DeviceState {
    /// The instruction after its current step.
    next: usize,
    step_end: CompensatedSum,
}

impl<'a, D: Draws> EventLoop<'a, D> {
    pub fn new(code: &'a Code, dynamics: &'a Dynamics, horizon: f64, draws: D) -> Self {
        let devices = code.devices.len();
        Self {
            draws,
            code,
            dynamics,
            horizon,
            agenda: Agenda::new(devices),
            devices: vec![DeviceState::default(); devices],
            powers: vec![0.0; devices],
            rounds_left: vec![0; code.counters],
        }
    }

    /// Makes run number `run`.
    pub fn run(&mut self, run: u64, observer: &mut impl Observer) -> Ending {
        self.reset(run);
        match self.dynamics {
            Dynamics::Linear(linear) => self.run_on(linear, observer),
            Dynamics::Kibam(kibam) => self.run_on(kibam, observer),
            Dynamics::Affine(affine) => self.run_on(&**affine, observer),
        }
    }

    /// Makes every device due at time 0.
    fn reset(&mut self, run: u64) {
        self.draws.start(run);
        self.powers.fill(0.0);

        let code = self.code;
        for (device, own) in code.devices.iter().enumerate() {
            let mut state = DeviceState {
                next: own.entry,
                step_end: CompensatedSum::default(),
            };

            if let Some(start) = &own.random_start {
                let moment = self.evaluate(&start.moment, device);
                let mut enter = |start: NodeId, rounds_left| {
                    if let Instruction::Repeat { counter, .. } =
                        code.instructions[own.entry + start.0]
                    {
                        self.rounds_left[counter] = rounds_left;
                    }
                };
                let (step, elapsed) = start.cycle.seek(moment, &mut enter);
                state.next += step.0;
                // Its first step began before the run did.
                state.step_end.add(-elapsed);
            }

            self.devices[device] = state;
            self.agenda.set(Entry {
                time: 0.0,
                device,
                power: 0.0,
            });
        }
    }

    #[inline(never)]
    fn run_on<M: Motion>(&mut self, motion: &M, observer: &mut impl Observer) -> Ending {
        let mut storage = StorageState::new(motion);

        while self.agenda.all().time < self.horizon {
            // A device keeps its turn until another is due. Looking at the agenda after every step
            // would make each step wait for the one before.
            let device = self.agenda.all().device;
            let others = self.agenda.all_but(device);
            let turn_end = if others.time < self.horizon {
                others.time
            } else {
                self.horizon
            };
            let mut own = self.devices[device];
            let mut power = self.powers[device];

            loop {
                storage.advance_to(own.step_end, others.power + power, &self.powers, observer);
                if storage.failure.is_some() || observer.has_seen_enough() {
                    return storage.ending();
                }

                power = self.start_next_step(device, &mut own);
                self.powers[device] = power;
                if own.step_end.value >= turn_end {
                    break;
                }
            }

            self.devices[device] = own;
            self.agenda.set(Entry {
                time: own.step_end.value,
                device,
                power,
            });
        }

        let Entry { time, power, .. } = self.agenda.all();
        if time.is_finite() {
            storage.advance_to(
                CompensatedSum::new(self.horizon),
                power,
                &self.powers,
                observer,
            );
        }
        storage.ending()
    }

    /// Runs a device on to its next step or to its end, and returns its power from now on.
    #[inline(always)]
    fn start_next_step(&mut self, device: usize, own: &mut DeviceState) -> f64 {
        let code = self.code;
        loop {
            let instruction = &code.instructions[own.next];
            own.next += 1;

            // Nearly all are steps, and a test is quicker than a table of jumps.
            if let Instruction::Step {
                duration,
                power,
                next,
            } = instruction
            {
                own.next = *next;
                own.step_end.add(self.evaluate(duration, device));
                return self.evaluate(power, device);
            }

            match *instruction {
                Instruction::Step { .. } => unreachable!("taken above"),
                Instruction::Repeat { counter, rounds } => self.rounds_left[counter] = rounds,
                Instruction::EndRepeat { counter, body } => {
                    self.rounds_left[counter] -= 1;
                    if self.rounds_left[counter] > 0 {
                        own.next = body;
                    }
                }
                Instruction::Jump(target) => own.next = target,
                Instruction::Finish => {
                    own.step_end = CompensatedSum::new(f64::INFINITY);
                    return 0.0;
                }
            }
        }
    }

    #[inline(always)]
    fn evaluate(&mut self, operand: &Operand, device: usize) -> f64 {
        match *operand {
            Operand::Number(number) => number,
            Operand::Sample {
                ref distribution,
                slot,
                sign,
            } => sign * self.draws.draw(device, slot, distribution),
        }
    }
}
