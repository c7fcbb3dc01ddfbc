//! Notices a heavy step behind an `if` that no run has got past.
//!
//! Until a run takes such a step, none comes nearer to failing by it. So no search can tell whether
//! it is impossible, or only rare and yet the likeliest way to fail.

use std::sync::atomic::{AtomicBool, Ordering};

use crate::diagnostic::Span;
use crate::model::{Condition, Device, Model, Node, NodeId, Step, Subject, WhenFull};

/// For each node of each device: whether a run has found its condition false, and true.
pub struct TestResults(Vec<Vec<[AtomicBool; 2]>>);

/// About the power and the energy with which steps push toward a limit that is a failure.
#[derive(Clone, Copy, Default, PartialEq)]
struct Harm {
    power: f64,
    energy: f64,
}

impl TestResults {
    pub fn new(model: &Model) -> Self {
        let of_device = |device: &Device| device.nodes.iter().map(|_| Default::default()).collect();
        Self(model.devices.iter().map(of_device).collect())
    }

    pub fn record(&self, device: usize, node: NodeId, holds: bool) {
        // Threads that only read a flag do not slow each other down.
        let seen = &self.0[device][node.0][usize::from(holds)];
        if !seen.load(Ordering::Relaxed) {
            seen.store(true, Ordering::Relaxed);
        }
    }

    /// A step that no run could get to, and that is heavier than all of its device that runs could.
    pub fn hidden_step(&self, model: &Model) -> Option<Span> {
        model
            .devices
            .iter()
            .enumerate()
            .find_map(|(index, device)| {
                let tried =
                    reachable_steps(device, |from, to| self.was_taken(model, index, from, to));
                let harms = tried.into_iter().map(|step| Harm::of(step, model));
                let worst = harms.fold(Harm::default(), Harm::max);

                let mut possible = reachable_steps(device, |_, _| true).into_iter();
                let heavier = possible.find(|step| Harm::of(step, model).max(worst) != worst);
                heavier.map(|step| step.span)
            })
    }

    /// False only where runs have made a test that chance decides, and none has gone this way.
    fn was_taken(&self, model: &Model, device: usize, from: NodeId, to: NodeId) -> bool {
        let Node::If { condition, .. } = &model.devices[device].nodes[from.0] else {
            return true;
        };
        let results = self.0[device][from.0].each_ref();
        let [failed, held] = results.map(|seen| seen.load(Ordering::Relaxed));

        let was_made = failed || held;
        let went_this_way = if to == from.next() { held } else { failed };
        went_this_way || !was_made || !is_left_to_chance(model, condition)
    }
}

impl Harm {
    fn of(step: &Step, model: &Model) -> Self {
        let only_feeds = step.power.range().0 >= 0.0;
        if only_feeds && model.storage.when_full == WhenFull::Clamp {
            return Self::default();
        }

        let power = step.power.typical_size();
        let hours = step.duration.as_ref().map_or(0.0, |own| own.typical_size());
        Self {
            power,
            energy: power * hours,
        }
    }

    fn max(self, other: Self) -> Self {
        Self {
            power: self.power.max(other.power),
            energy: self.energy.max(other.energy),
        }
    }
}

/// Whether it tests a charge or a drawn value. The time, a mode or a series may simply never pass.
fn is_left_to_chance(model: &Model, condition: &Condition) -> bool {
    let mut is_left = false;
    condition.for_each_comparison(&mut |comparison| {
        is_left |= match &comparison.subject {
            Subject::Charge | Subject::ChargeOf(_) => true,
            Subject::Value(value) => !model.calendar.iter().any(|own| own.is_in(value)),
            Subject::Time => false,
        };
    });
    is_left
}

/// The steps that a device can get to by the moves that `is_open` allows.
fn reachable_steps(device: &Device, is_open: impl Fn(NodeId, NodeId) -> bool) -> Vec<&Step> {
    let mut steps = Vec::new();
    let mut is_reached = vec![false; device.nodes.len()];
    let mut pending = vec![NodeId(0)];
    while let Some(node) = pending.pop() {
        if node == device.end() || std::mem::replace(&mut is_reached[node.0], true) {
            continue;
        }
        if let Node::Step(step) = &device.nodes[node.0] {
            steps.push(step);
        }
        let successors = device.successors(node).into_iter();
        pending.extend(successors.filter(|next| is_open(node, *next)));
    }
    steps
}
