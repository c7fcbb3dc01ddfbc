//! Measures the workload of a model that is not plain, by a few runs.

use super::draws::{Draws, Streams};
use super::event_loop::{
    Code, EventLoop, MAX_STEPS_PER_RUN, Observer, Purpose, Stretch, UntimedWork,
};
use super::workload::{Activity, Effect, SlotUse, Workload};
use crate::diagnostic::Diagnostic;
use crate::dynamics::{Dynamics, Motion};
use crate::model::calendar::Ticks;
use crate::model::{Calendar, Device, Distribution, Model, Node, NodeId};

const PILOT_RUNS: u64 = 64;
/// The pilot cuts a run short at this many steps, and starts none once it has seen as many.
const MAX_STEPS: u64 = 200_000;
/// It looks at each device in each stretch, and starts no run after this many looks.
const MAX_LOOKS: f64 = 2e7;
/// A run that only chance or a threshold ends is taken to be half done when it is cut short.
const UNKNOWN_SHARE: f64 = 0.5;
/// A draw is heavy from this share of the device's greatest typical one.
const HEAVY_SHARE: f64 = 0.5;

struct CountingDraws {
    streams: Streams,
    /// In the latest run.
    samples: Vec<u64>,
    gamma_samples: u64,
}

impl Draws for CountingDraws {
    fn start(&mut self, run: u64) {
        self.streams.start(run);
        self.samples.fill(0);
        self.gamma_samples = 0;
    }

    fn noise_seed(&mut self) -> u64 {
        self.streams.noise_seed()
    }

    fn mission_start(&mut self, slot: usize, calendar: &Calendar) -> Ticks {
        self.samples[slot] += 1;
        self.streams.mission_start(slot, calendar)
    }

    fn draw(&mut self, device: usize, slot: usize, distribution: &Distribution) -> f64 {
        self.samples[slot] += 1;
        self.gamma_samples += u64::from(matches!(distribution, Distribution::Gamma { .. }));
        self.streams.draw(device, slot, distribution)
    }
}

struct Survey {
    /// In the latest run. Under noise, each piece of a stretch counts as one.
    stretches: u64,
    untimed_work: UntimedWork,
    most_steps: u64,
    needs_lowest: bool,
    /// The charge at the start of the latest run.
    first_charge: f64,
    /// For each device, the least heavy draw, and for how long all runs have had one.
    heavy_draws: Vec<f64>,
    heavy_hours: Vec<f64>,
    hours: f64,
    /// Of all runs: their pieces, and those of stretches that had several.
    pieces: u64,
    cut_pieces: u64,
}

impl Survey {
    fn new(model: &Model) -> Self {
        let heavy_draw = |device: &Device| {
            let draws = device.steps().map(|step| -step.power.typical());
            HEAVY_SHARE * draws.fold(0.0, f64::max)
        };
        Self {
            stretches: 0,
            untimed_work: UntimedWork::default(),
            most_steps: MAX_STEPS,
            needs_lowest: false,
            first_charge: 0.0,
            heavy_draws: model.devices.iter().map(heavy_draw).collect(),
            heavy_hours: vec![0.0; model.devices.len()],
            hours: 0.0,
            pieces: 0,
            cut_pieces: 0,
        }
    }

    /// The steps that the latest run counts as so far.
    fn steps(&self) -> u64 {
        self.untimed_work.steps_beside(self.stretches)
    }
}

impl Observer for Survey {
    fn observe<M: Motion>(&mut self, stretch: &Stretch<M>) {
        if self.stretches == 0 {
            self.first_charge = stretch.charge_after(0.0);
        }
        let pieces = stretch.pieces();
        self.stretches += pieces;
        self.untimed_work = stretch.untimed_work;
        self.pieces += pieces;
        if pieces > 1 {
            self.cut_pieces += pieces;
        }

        self.hours += stretch.hours;
        for (device, power) in stretch.powers.iter().enumerate() {
            if -power >= self.heavy_draws[device] {
                self.heavy_hours[device] += stretch.hours;
            }
        }
    }

    fn needs_lowest(&self) -> bool {
        self.needs_lowest
    }

    fn has_seen_enough(&self) -> bool {
        self.steps() >= self.most_steps
    }
}

/// Makes trial runs. It has a seed of its own, so that what it finds depends on the model alone.
pub struct Pilot<'a> {
    model: &'a Model,
    event_loop: EventLoop<'a, CountingDraws>,
    survey: Survey,
    /// Its runs go on past their failures.
    endures: bool,
}

/// A run of the pilot.
pub struct Trial {
    pub hours: f64,
    /// As in a [`Workload`].
    pub steps: u64,
    /// It was stopped before its end.
    pub is_cut: bool,
    /// The share of its charge above the reserve that it has used up, or 0 if it endures.
    pub used_share: f64,
}

impl<'a> Pilot<'a> {
    pub fn new(model: &'a Model, code: &'a Code, dynamics: &'a Dynamics) -> Self {
        let draws = CountingDraws {
            streams: Streams::new(0, model),
            samples: vec![0; code.slots.len()],
            gamma_samples: 0,
        };
        Self {
            model,
            event_loop: EventLoop::new(model, code, dynamics, draws),
            survey: Survey::new(model),
            endures: false,
        }
    }

    pub fn run(&mut self, run: u64, most_steps: u64) -> Result<Trial, Diagnostic> {
        self.survey.stretches = 0;
        self.survey.untimed_work = UntimedWork::default();
        self.survey.most_steps = most_steps;

        // The charge is `None` after a failure.
        let (hours, last_charge) = if self.endures {
            let (_, hours) = self.event_loop.run_to_the_end(run, &mut self.survey)?;
            (hours, Some(self.survey.first_charge))
        } else {
            let ending = self.event_loop.run(run, &mut self.survey)?;
            (
                ending.time,
                ending.failure.is_none().then_some(ending.charge),
            )
        };
        let is_cut = self.survey.has_seen_enough() && last_charge.is_some();

        // No stretch has shown what the run did at its last instant.
        self.survey.untimed_work = self.event_loop.untimed_work();

        let first = self.survey.first_charge;
        let [reserve, _] = self.model.storage.charge_limits();
        Ok(Trial {
            hours,
            steps: self.survey.steps(),
            is_cut,
            used_share: last_charge.map_or(1.0, |last| (first - last) / (first - reserve)),
        })
    }
}

/// How many runs a pilot should make at most. One is enough where all are alike.
pub fn pilot_runs(model: &Model, code: &Code) -> u64 {
    let starts = model
        .calendar
        .as_ref()
        .map_or(Some(1), Calendar::start_count);
    if !code.draws_anything() && starts == Some(1) {
        1
    } else {
        PILOT_RUNS
    }
}

pub fn workload(model: &Model, code: &Code, dynamics: &Dynamics) -> Result<Workload, Diagnostic> {
    measure(Pilot::new(model, code, dynamics), code)
}

/// The steps of a run in which the lowest charge is wanted. Under noise they are more.
pub fn steps_with_lowest(model: &Model, code: &Code, dynamics: &Dynamics) -> Option<f64> {
    let mut pilot = Pilot::new(model, code, dynamics);
    pilot.survey.needs_lowest = true;
    Some(measure(pilot, code).ok()?.steps)
}

/// The steps of a run that goes on past its failures.
pub fn steps_to_the_end(
    model: &Model,
    code: &Code,
    dynamics: &Dynamics,
) -> Result<f64, Diagnostic> {
    let mut pilot = Pilot::new(model, code, dynamics);
    pilot.endures = true;
    Ok(measure(pilot, code)?.steps)
}

fn measure(mut pilot: Pilot, code: &Code) -> Result<Workload, Diagnostic> {
    let model = pilot.model;

    // Totals over the runs. One that is cut short counts as if it had gone on in the same way.
    let mut runs = 0;
    let mut steps = 0.0;
    let mut stretches = 0.0;
    let mut hours = 0.0;
    let mut gamma_samples = 0.0;
    let mut samples = vec![0.0; code.slots.len()];
    let enough_steps = (MAX_STEPS as f64).min(MAX_LOOKS / model.devices.len() as f64);
    while runs < pilot_runs(model, code) && steps < enough_steps {
        let trial = pilot.run(runs, MAX_STEPS)?;
        let share = if trial.is_cut {
            // A round that takes no time has still passed a written step.
            let passed = pilot.survey.stretches.max(pilot.event_loop.rounds());
            share_made(model, trial.hours, passed)
        } else {
            1.0
        };

        let counts = pilot.event_loop.draws();
        runs += 1;
        steps += trial.steps as f64 / share;
        stretches += pilot.survey.stretches as f64 / share;
        hours += trial.hours / share;
        gamma_samples += counts.gamma_samples as f64 / share;
        for (total, own) in samples.iter_mut().zip(&counts.samples) {
            *total += *own as f64 / share;
        }
    }

    let runs = runs as f64;
    let uses = code
        .slots
        .iter()
        .zip(samples)
        .map(|(slot, samples)| SlotUse {
            samples: samples / runs,
            effect: effect(model, slot.device, slot.purpose),
        });
    let survey = &pilot.survey;
    let heavy_shares = survey.heavy_hours.iter().map(|heavy| heavy / survey.hours);
    let stretch_share = if steps > stretches {
        stretches / steps
    } else {
        1.0
    };
    let (longest, steps) = match overlong_device(model) {
        Some(overlong) => overlong,
        None => (longest_device(model), (steps / runs).max(1.0)),
    };
    Ok(Workload {
        steps,
        stretch_share,
        longest_device: longest.span,
        gamma_samples: gamma_samples / runs,
        slots: uses.collect(),
        activity: Some(Activity {
            hours: hours / runs,
            heavy_shares: heavy_shares.collect(),
            cut_share: survey.cut_pieces as f64 / survey.pieces.max(1) as f64,
        }),
    })
}

fn longest_device(model: &Model) -> &Device {
    let devices = model.devices.iter();
    let longest =
        devices.max_by(|one, other| one.nominal_steps().total_cmp(&other.nominal_steps()));
    longest.expect("a model has a device")
}

/// A device whose counted loops have more steps than a run may, with their number. The pilot's runs
/// may all have failed before those loops, or have taken another branch.
fn overlong_device(model: &Model) -> Option<(&Device, f64)> {
    let bound_to_their_counts = model
        .devices
        .iter()
        .filter(|device| !can_leave_a_loop(device));
    let mut lengths = bound_to_their_counts.map(|device| {
        let share_in_time = (model.end() / device.nominal_hours()).min(1.0);
        (device, share_in_time * device.nominal_steps())
    });
    lengths.find(|(_, steps)| steps.is_finite() && *steps > MAX_STEPS_PER_RUN)
}

/// Whether a `goto` or a `stop` may end a loop before its count does.
fn can_leave_a_loop(device: &Device) -> bool {
    device.nodes.iter().enumerate().any(|(start, node)| {
        let Node::Repeat { end, .. } = node else {
            return false;
        };
        let body = start..end.0;
        let leaves = |node: &Node| match node {
            Node::Jump { target, .. } => target.0 < start || target > end,
            _ => false,
        };
        device.nodes[body].iter().any(leaves)
    })
}

/// About what share of a run is made once it has `passed` so many steps, and reached `time`.
fn share_made(model: &Model, time: f64, passed: u64) -> f64 {
    // A noisy step may be any number of pieces, so only the time tells.
    if model.first_noise().is_some() {
        let lengths = model.devices.iter().map(Device::nominal_hours);
        let share = time / lengths.fold(0.0, f64::max).min(model.end());
        return if share > 0.0 {
            share.min(1.0)
        } else {
            UNKNOWN_SHARE
        };
    }

    // A step that follows a series is many stretches.
    let steps: f64 = match model.calendar {
        Some(_) => f64::INFINITY,
        None => model.devices.iter().map(Device::nominal_steps).sum(),
    };
    let by_steps = passed as f64 / steps;
    let by_time = time / model.end();

    match by_steps.max(by_time) {
        0.0 => UNKNOWN_SHARE,
        share => share.min(1.0),
    }
}

fn effect(model: &Model, device: usize, purpose: Purpose) -> Effect {
    let power = |node: NodeId| match &model.devices[device].nodes[node.0] {
        Node::Step(step) => step.power.typical(),
        _ => unreachable!("only a step has a power or a duration"),
    };

    match purpose {
        Purpose::Start => Effect::LongerRest,
        Purpose::Duration(node) => Effect::of_longer(power(node)),
        Purpose::Power(node) if power(node) < 0.0 => Effect::LessPower,
        // A small sample takes a rare branch, which is the likelier one to do harm.
        Purpose::Power(_) | Purpose::Choice => Effect::MorePower,
        // Most such values scale a load. The search corrects a wrong guess.
        Purpose::Binding => Effect::LessPower,
        Purpose::MissionStart => Effect::MilderStart,
        Purpose::Lot(_) => Effect::LaterStorage,
    }
}
