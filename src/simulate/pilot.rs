//! Measures the workload of a model that is not plain, by a few runs.

use super::draws::{Draws, Streams};
use super::event_loop::{Code, EventLoop, Observer, Purpose, Stretch};
use super::workload::{Effect, SlotUse, Workload};
use crate::diagnostic::Diagnostic;
use crate::dynamics::{Dynamics, Motion};
use crate::model::{Distribution, Model, Node, NodeId};

const PILOT_RUNS: u64 = 64;
/// The pilot stops after this many stretches, even in the middle of a run.
const MAX_STRETCHES: u64 = 200_000;

struct CountingDraws {
    streams: Streams,
    samples: Vec<u64>,
    gamma_samples: u64,
}

impl Draws for CountingDraws {
    fn start(&mut self, run: u64) {
        self.streams.start(run);
    }

    fn draw(&mut self, device: usize, slot: usize, distribution: &Distribution) -> f64 {
        self.samples[slot] += 1;
        self.gamma_samples += u64::from(matches!(distribution, Distribution::Gamma { .. }));
        self.streams.draw(device, slot, distribution)
    }
}

struct StretchCounter(u64);

impl Observer for StretchCounter {
    fn observe<M: Motion>(&mut self, _: &Stretch<M>) {
        self.0 += 1;
    }

    fn has_seen_enough(&self) -> bool {
        self.0 >= MAX_STRETCHES
    }
}

/// The pilot has a seed of its own, so that the workload depends on the model alone.
pub fn workload(model: &Model, code: &Code, dynamics: &Dynamics) -> Result<Workload, Diagnostic> {
    let draws = CountingDraws {
        streams: Streams::new(0, model),
        samples: vec![0; code.slots.len()],
        gamma_samples: 0,
    };
    let mut event_loop = EventLoop::new(model, code, dynamics, draws);
    let mut stretches = StretchCounter(0);

    // A run that is cut short counts as the share of it that was made.
    let mut runs = 0.0;
    for run in 0..PILOT_RUNS {
        let ending = event_loop.run(run, &mut stretches)?;
        if stretches.has_seen_enough() && ending.failure.is_none() {
            runs += share_made(model, ending.time);
            break;
        }
        runs += 1.0;
    }

    let longest = model
        .devices
        .iter()
        .max_by(|one, other| one.nominal_steps().total_cmp(&other.nominal_steps()));
    let counts = event_loop.draws();
    let uses = code
        .slots
        .iter()
        .zip(&counts.samples)
        .map(|(slot, samples)| SlotUse {
            samples: *samples as f64 / runs,
            effect: effect(model, slot.device, slot.purpose),
        });
    Ok(Workload {
        steps: (stretches.0 as f64 / runs).max(1.0),
        longest_device: longest.expect("a model has a device").span,
        gamma_samples: counts.gamma_samples as f64 / runs,
        slots: uses.collect(),
    })
}

/// About what share of a run the pilot's stretches are, if they took it to `time`.
fn share_made(model: &Model, time: f64) -> f64 {
    let steps: f64 = model
        .devices
        .iter()
        .map(|device| device.nominal_steps())
        .sum();
    let by_steps = MAX_STRETCHES as f64 / steps;
    let by_time = time / model.end();

    // A run that only chance or a threshold ends is taken to be half done.
    match by_steps.max(by_time) {
        0.0 => 0.5,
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
    }
}
