//! The devices' part of a run: where each is in its code, and what it remembers.

mod calendar;
mod faults;

use super::agenda::Agenda;
use super::code::{Code, Instruction, Operand, Sampling};
use super::compensated::CompensatedSum;
use super::instant::{Instant, Memory};
use super::noise::Intensities;
use super::observer::Activities;
use super::playback::Playback;
use super::sleepers::Sleepers;
use super::stall::StallDetector;
use super::work::UntimedWork;
use crate::diagnostic::{Diagnostic, Span};
use crate::dynamics::Window;
use crate::model::{Binding, Condition, Distribution, Formula, Model, NodeId};
use crate::simulate::draws::Draws;

pub struct Devices<'a, D> {
    model: &'a Model,
    pub code: &'a Code,
    pub draws: D,
    /// That of this run, and infinite if there is none.
    pub horizon: f64,
    pub agenda: Agenda,
    /// The devices that are run here, by their places in the agenda. That is all of them, unless a
    /// tape stands in for some, with this net power.
    pub followed: Vec<usize>,
    pub taped_power: f64,
    /// How many of those have not finished.
    pub running: usize,
    pub states: Vec<DeviceState>,
    /// Only where many devices are followed, and the model is not plain.
    pub sleepers: Option<Box<Sleepers>>,
    /// What this run has done so far while no time passed.
    pub untimed_work: UntimedWork,
    /// Each device's power in its current step, unless the observer is a hot one.
    pub powers: Vec<f64>,
    pub intensities: Intensities,
    modes: Vec<Option<usize>>,
    /// Each storage's charge and its tolerance, if a condition names one of several.
    pub member_readings: Vec<(f64, f64)>,
    /// For each of those, the range of its charge in which no waiting step ends.
    pub member_windows: Vec<Window>,
    /// A step has started, a device has finished or a series has changed.
    pub has_switched: bool,
    playback: Option<Playback<'a>>,
    /// Each symbol's value.
    pub values: Vec<f64>,
    /// How many rounds each loop has left, the current one included.
    rounds_left: Vec<u64>,
    stall_detector: StallDetector,
    /// Why this run cannot be finished.
    fault: Option<Diagnostic>,
}

#[derive(Clone, Copy, Default)]
pub struct DeviceState {
    /// The instruction after its current step.
    next: usize,
    /// Infinite once it has finished, and in a step that has no duration.
    pub step_end: CompensatedSum,
    /// Its current step is the `Wait` just before `next`, and has a condition.
    pub is_waiting: bool,
    /// Its current step is the `Wait` just before `next`, and its power has a series.
    follows_series: bool,
}

impl<'a, D: Draws> Devices<'a, D> {
    pub fn new(model: &'a Model, code: &'a Code, draws: D) -> Self {
        let count = code.devices.len();
        Self {
            model,
            code,
            draws,
            horizon: model.end(),
            agenda: Agenda::new(count),
            followed: (0..count).collect(),
            taped_power: 0.0,
            running: count,
            states: vec![DeviceState::default(); count],
            sleepers: Sleepers::new(count, code),
            untimed_work: UntimedWork::default(),
            powers: vec![0.0; count],
            intensities: Intensities::new(count),
            modes: vec![None; count],
            member_readings: vec![(0.0, 0.0); code.tested_members],
            member_windows: vec![Window::OPEN; code.tested_members],
            has_switched: false,
            playback: model.calendar.as_ref().map(Playback::new),
            values: vec![0.0; code.symbols],
            rounds_left: vec![0; code.counters],
            stall_detector: StallDetector::default(),
            fault: None,
        }
    }

    /// The same, where a tape stands in for all but these.
    pub fn following_only(self, devices: &[usize]) -> Self {
        Self {
            followed: devices.to_vec(),
            agenda: Agenda::new(devices.len()),
            running: devices.len(),
            sleepers: Sleepers::new(devices.len(), self.code),
            ..self
        }
    }

    #[inline(always)]
    pub fn net_power(&self) -> f64 {
        self.agenda.all().power + self.taped_power
    }

    /// Draws what holds for the run that the draws have started, and makes every device due.
    pub fn reset(&mut self) {
        let code = self.code;
        self.running = self.followed.len();
        self.stall_detector = StallDetector::default();
        self.untimed_work = UntimedWork::default();
        if let Some(sleepers) = &mut self.sleepers {
            sleepers.reset();
        }

        if let Some((playback, calendar)) = self.playback.as_mut().zip(self.model.calendar.as_ref())
        {
            let start = match code.start_slot {
                Some(slot) => self.draws.mission_start(slot, calendar),
                None => calendar.nth_start(0),
            };
            playback.rewind(start, &mut self.values);
        }

        // These have the stream after those of the devices.
        let stream = code.devices.len();
        let mut drawn = 0;
        for Sampling { binding, slot } in &code.drawn_once {
            self.bind(binding, |draws, distribution| {
                drawn += 1;
                draws.draw_once(drawn - 1, stream, *slot, distribution)
            });
        }
        if let Some(horizon) = &self.model.drawn_horizon {
            self.horizon = self.finite(horizon.value.evaluate(&self.values), horizon.span);
        }

        for place in 0..self.followed.len() {
            let device = self.followed[place];
            self.states[device] = self.first_state(device);
            self.powers[device] = 0.0;
            self.modes[device] = code.devices[device].initial_mode;
        }
        if code.has_noise() {
            self.intensities.clear();
        }
        self.agenda.reset();
    }

    fn first_state(&mut self, device: usize) -> DeviceState {
        let code = self.code;
        let own = &code.devices[device];
        let Some(start) = &own.random_start else {
            return DeviceState {
                next: own.entry,
                ..DeviceState::default()
            };
        };

        let moment = self.evaluate(&start.moment, device);
        let mut enter = |start: NodeId, rounds_left| {
            if let Instruction::Repeat { counter, .. } = code.instructions[own.entry + start.0] {
                self.rounds_left[counter] = rounds_left;
            }
        };
        let (step, elapsed) = start.cycle.seek(moment, &mut enter);

        // Its first step began before the run did.
        DeviceState {
            next: own.entry + step.0,
            step_end: CompensatedSum::new(-elapsed),
            ..DeviceState::default()
        }
    }

    /// Whether they have switched since this was last asked.
    pub fn take_switch(&mut self) -> bool {
        std::mem::take(&mut self.has_switched)
    }

    /// Has a device's condition tested when the devices are next settled, if others may sleep then.
    #[inline]
    pub fn wake(&mut self, device: usize) {
        let Some(sleepers) = &mut self.sleepers else {
            return;
        };
        if self.followed.get(device) == Some(&device) {
            sleepers.wake(device);
        } else if let Ok(place) = self.followed.binary_search(&device) {
            sleepers.wake(place);
        }
    }

    pub fn rounds(&self) -> u64 {
        self.stall_detector.rounds()
    }

    /// The condition that a device's current step waits for.
    #[inline]
    pub fn awaited(&self, state: &DeviceState) -> Option<&'a Condition> {
        if !state.is_waiting {
            return None;
        }
        match &self.code.instructions[state.next - 1] {
            Instruction::Wait(wait) => wait.until.as_ref(),
            _ => None,
        }
    }

    #[inline(always)]
    pub fn activities(&self) -> Activities<'_> {
        Activities {
            powers: &self.powers,
            modes: &self.modes,
            intensity: self.intensities.total,
            untimed_work: self.untimed_work,
        }
    }

    pub fn memory(&self) -> Memory<'_> {
        Memory {
            values: &self.values,
            members: &self.member_readings,
            modes: &self.modes,
        }
    }

    /// Runs a device on to its next step or to its end, and returns its power from now on. The
    /// caller records that, and moves it in the agenda. With `OFTEN_WAITS`, a wait is started in
    /// line too.
    #[inline(always)]
    pub fn start_next_step<const IS_PLAIN: bool, const OFTEN_WAITS: bool>(
        &mut self,
        device: usize,
        own: &mut DeviceState,
        now: impl FnOnce() -> Instant,
    ) -> f64 {
        let code = self.code;
        let mut instruction = &code.instructions[own.next];

        // Nearly all are steps of some duration, so the rest is kept out of the way.
        if !matches!(instruction, Instruction::Step { .. }) {
            own.next = if IS_PLAIN {
                self.skip_plain_loops(own.next)
            } else {
                self.run_to_step(device, own.next, own.is_waiting, &now())
            };
            instruction = &code.instructions[own.next];
        }
        if !IS_PLAIN {
            self.follow_noise(device, own.next);
        }

        if let Instruction::Step {
            duration,
            power,
            next,
        } = instruction
        {
            own.next = *next;
            own.is_waiting = false;
            own.follows_series = false;
            own.step_end.add(self.evaluate(duration, device));
            self.evaluate(power, device)
        } else if OFTEN_WAITS {
            self.start_wait_or_finish(device, own)
        } else {
            let (state, power) = self.wait_or_finish_out_of_line(device, *own);
            *own = state;
            power
        }
    }

    /// Gives a device the white noise of the instruction `at`, if the model has any.
    #[inline(always)]
    fn follow_noise(&mut self, device: usize, at: usize) {
        if let Some(intensity) = self.code.intensities.get(at) {
            let intensity = self.evaluate(intensity, device);
            self.intensities.set(device, intensity);
        }
    }

    /// The device's new state and power.
    #[inline(never)]
    fn wait_or_finish_out_of_line(
        &mut self,
        device: usize,
        mut own: DeviceState,
    ) -> (DeviceState, f64) {
        let power = self.start_wait_or_finish(device, &mut own);
        if own.is_waiting {
            self.wake(device);
        }
        (own, power)
    }

    /// Returns the device's new power.
    #[inline(always)]
    fn start_wait_or_finish(&mut self, device: usize, own: &mut DeviceState) -> f64 {
        let never = CompensatedSum::new(f64::INFINITY);
        let Instruction::Wait(wait) = &self.code.instructions[own.next] else {
            self.running -= 1;
            own.step_end = never;
            own.is_waiting = false;
            own.follows_series = false;
            return 0.0;
        };

        own.next += 1;
        own.is_waiting = wait.until.is_some();
        own.follows_series = wait.follows_series;
        match &wait.duration {
            Some(duration) => own.step_end.add(self.evaluate(duration, device)),
            None => own.step_end = never,
        }
        self.evaluate(&wait.power, device)
    }

    /// The next step or end of a plain device, from the instruction `at` on.
    #[inline(always)]
    fn skip_plain_loops(&mut self, mut at: usize) -> usize {
        loop {
            at = match self.code.instructions[at] {
                Instruction::Repeat { counter, rounds } => self.enter_loop(counter, rounds, at),
                Instruction::EndRepeat { counter, body } => self.end_round(counter, body, at),
                Instruction::Jump(target) => target,
                _ => return at,
            }
        }
    }

    #[inline(always)]
    fn enter_loop(&mut self, counter: usize, rounds: u64, at: usize) -> usize {
        self.rounds_left[counter] = rounds;
        at + 1
    }

    #[inline(always)]
    fn end_round(&mut self, counter: usize, body: usize, at: usize) -> usize {
        self.rounds_left[counter] -= 1;
        if self.rounds_left[counter] > 0 {
            body
        } else {
            at + 1
        }
    }

    /// The device's next step or its end, from the instruction `from` on. `has_waited` says that the
    /// step before that had a condition. A fault ends the device.
    #[inline(never)]
    fn run_to_step(
        &mut self,
        device: usize,
        from: usize,
        has_waited: bool,
        now: &Instant,
    ) -> usize {
        let code = self.code;
        let mut at = from;
        loop {
            let next = match code.instructions[at] {
                Instruction::Step { .. } | Instruction::Wait(_) | Instruction::Finish => return at,
                Instruction::Jump(target) => target,
                Instruction::Repeat { counter, rounds } => self.enter_loop(counter, rounds, at),
                Instruction::EndRepeat { counter, body } => self.end_round(counter, body, at),
                Instruction::DrawnRepeat {
                    counter,
                    ref rounds,
                    exit,
                } => match rounds.evaluate(&self.values) as u64 {
                    0 => exit,
                    rounds => self.enter_loop(counter, rounds, at),
                },
                Instruction::Let(Sampling { ref binding, slot }) => {
                    self.bind(binding, |draws, distribution| {
                        draws.draw(device, slot, distribution)
                    });
                    at + 1
                }
                Instruction::If {
                    ref condition,
                    otherwise,
                } => {
                    let holds = now.holds(condition, self.memory());
                    let node = NodeId(at - code.devices[device].entry);
                    self.draws.note_test(device, node, holds);
                    if holds { at + 1 } else { otherwise }
                }
                Instruction::Choose { ref branches, slot } => {
                    let sample = self.draws.draw(device, slot, &Distribution::UNIT);
                    let taken = branches.partition_point(|(up_to, _)| *up_to <= sample);
                    branches[taken.min(branches.len() - 1)].1
                }
                Instruction::Mode(mode) => {
                    self.modes[device] = Some(mode);
                    at + 1
                }
            };

            self.untimed_work.add(code.instructions[at].operations());
            let is_open = matches!(code.instructions[at], Instruction::Jump(_));
            if next <= at && self.stall_detector.count(is_open) {
                self.look_for_a_stall(has_waited.then(|| from - 1), at, now.time.value);
            }
            at = if self.has_fault() {
                code.devices[device].finish
            } else {
                next
            };
        }
    }

    #[inline(always)]
    pub fn has_fault(&self) -> bool {
        self.fault.is_some()
    }

    #[inline(always)]
    pub fn check(&mut self) -> Result<(), Diagnostic> {
        if self.has_fault() {
            self.fault.take().map_or(Ok(()), Err)
        } else {
            Ok(())
        }
    }

    fn bind(&mut self, binding: &Binding, draw: impl FnOnce(&mut D, &Distribution) -> f64) {
        let draw = |distribution: &Distribution| draw(&mut self.draws, distribution);
        let value = binding.source.evaluate(&self.values, draw);
        self.values[binding.symbol.index] = self.finite(value, binding.span);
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
            Operand::Formula(ref formula) => self.evaluate_formula(&formula.0, formula.1),
        }
    }

    #[inline(never)]
    fn evaluate_formula(&mut self, formula: &Formula, span: Span) -> f64 {
        self.finite(formula.evaluate(&self.values), span)
    }

    /// The value, or 0 with a fault if it is infinite or not a number.
    fn finite(&mut self, value: f64, span: Span) -> f64 {
        if value.is_finite() {
            return value;
        }
        let problem = Diagnostic::error("in some runs a value here is not a finite number");
        self.fault = Some(
            problem
                .at(span)
                .help("keep every divisor away from 0, for instance by `max`"),
        );
        0.0
    }
}
