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

pub use code::{Code, Purpose};
pub use cycle::Cycle;
pub use observer::{Ending, Observer, Stretch};

use self::agenda::Agenda;
use self::code::{Instruction, Operand};
use self::compensated::CompensatedSum;
use super::draws::Draws;
use crate::dynamics::{Dynamics, INSTANT_SHARE, Motion};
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
            Dynamics::Battery(battery) => self.run_on(battery, observer),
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
            self.agenda.schedule(device, 0.0);
        }
    }

    #[inline(always)]
    fn run_on<M: Motion>(&mut self, motion: &M, observer: &mut impl Observer) -> Ending {
        let mut state = motion.initial();
        let mut before = state.clone();
        let mut now = CompensatedSum::default();
        let mut net_power = CompensatedSum::default();

        while let Some(device) = self.agenda.first() {
            let due = self.devices[device].step_end;
            let is_last = due.value >= self.horizon;
            let end = if is_last {
                CompensatedSum::new(self.horizon)
            } else {
                due
            };

            // Steps that end together leave no stretch between them, and so no failure.
            let hours = end.minus(now);
            if hours > INSTANT_SHARE * end.value {
                let power = net_power.value;
                before.clone_from(&state);
                let failure = motion.advance(&mut state, power, hours);
                let hours = match failure {
                    Some(_) => motion.time_to_failure(&before, power, hours),
                    None => hours,
                };

                let stretch = Stretch {
                    start: now.value,
                    hours,
                    power,
                    powers: &self.powers,
                    motion,
                    before: &before,
                    after: &state,
                };
                observer.observe(&stretch);
                if failure.is_some() {
                    return Ending {
                        failure,
                        time: now.value + hours,
                        charge: motion.charge_after(&before, power, hours),
                    };
                }
                now = end;
            }
            if is_last || observer.has_seen_enough() {
                break;
            }

            let power = self.start_next_step(device);
            net_power.replace(self.powers[device], power);
            self.powers[device] = power;
        }

        Ending {
            failure: None,
            time: now.value,
            charge: motion.charge(&state),
        }
    }

    /// Runs a device on to its next step or to its end, and returns its power from now on.
    #[inline(always)]
    fn start_next_step(&mut self, device: usize) -> f64 {
        let code = self.code;
        let mut next = self.devices[device].next;
        loop {
            match code.instructions[next] {
                Instruction::Step {
                    ref duration,
                    ref power,
                } => {
                    let hours = self.evaluate(duration, device);
                    let state = &mut self.devices[device];
                    state.next = next + 1;
                    state.step_end.add(hours);
                    self.agenda.schedule(device, state.step_end.value);
                    return self.evaluate(power, device);
                }
                Instruction::Repeat { counter, rounds } => {
                    self.rounds_left[counter] = rounds;
                    next += 1;
                }
                Instruction::EndRepeat { counter, body } => {
                    self.rounds_left[counter] -= 1;
                    next = if self.rounds_left[counter] > 0 {
                        body
                    } else {
                        next + 1
                    };
                }
                Instruction::Jump(target) => next = target,
                Instruction::Finish => {
                    self.agenda.remove(device);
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
