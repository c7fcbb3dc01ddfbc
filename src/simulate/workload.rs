//! About how much happens in a run, for budgets and for limits.

use super::event_loop::{Code, Purpose};
use crate::diagnostic::Span;
use crate::model::plain::{self, PlainModel};
use crate::model::{Device, Distribution, Model, Node, Step};

pub struct Workload {
    /// A run's stretches, or more if most of its work is done while no time passes.
    pub steps: f64,
    /// The share of the steps that are stretches.
    pub stretch_share: f64,
    /// The device with the most steps, for a message about length to point at.
    pub longest_device: Span,
    /// Gamma samples are far dearer than all others.
    pub gamma_samples: f64,
    /// For each of the code's slots.
    pub slots: Vec<SlotUse>,
    /// Only a pilot measures it, so a plain model has none.
    pub activity: Option<Activity>,
}

/// How long a run lasts, and how busy its devices are.
pub struct Activity {
    pub hours: f64,
    /// For each device, the share of the time in which it draws about as much as it ever does.
    pub heavy_shares: Vec<f64>,
    /// The share of the steps that are pieces into which noise has cut a stretch.
    pub cut_share: f64,
}

/// How a run uses one place at which samples are drawn.
#[derive(Clone, Copy)]
pub struct SlotUse {
    /// About how many samples it draws there.
    pub samples: f64,
    pub effect: Effect,
}

/// What a greater sample does.
#[derive(Clone, Copy)]
pub enum Effect {
    LongerDrain,
    LongerRest,
    LongerFeed,
    LessPower,
    MorePower,
    /// Importance sampling puts the starts in order, from the one that comes nearest to failing.
    MilderStart,
    LaterStorage,
}

impl Effect {
    /// That of the duration of a step with this typical power.
    pub fn of_longer(power: f64) -> Self {
        match power {
            0.0 => Self::LongerRest,
            ..0.0 => Self::LongerDrain,
            _ => Self::LongerFeed,
        }
    }
}

/// About how much energy the devices move in a run, or more where they react.
pub fn typical_energy(model: &Model) -> f64 {
    if let Ok(plain) = PlainModel::new(model) {
        return plain
            .expected_total(|step| step.power.distribution.typical_size() * step.duration.mean());
    }

    let of_device = |device: &Device| {
        let peak = device
            .steps()
            .map(|step| step.power.typical().abs())
            .fold(0.0, f64::max);
        let intensities = device.steps().filter_map(Step::intensity);
        let intensity = intensities.map(|one| one.typical()).fold(0.0, f64::max);
        let hours = device.nominal_hours().min(model.end());
        let energy = peak * hours + (intensity * hours).sqrt();
        // A device that only thresholds end moves about as much as there is.
        if energy.is_finite() {
            energy
        } else {
            model.storage.capacity
        }
    };
    model.devices.iter().map(of_device).sum()
}

impl Workload {
    /// `plain` is the model as a plain one.
    pub fn of_plain(model: &Model, plain: &PlainModel, code: &Code) -> Self {
        let gamma_samples = |step: &plain::Step| {
            let distributions = [&step.duration, &step.power.distribution];
            distributions
                .iter()
                .filter(|distribution| matches!(distribution, Distribution::Gamma { .. }))
                .count() as f64
        };
        Self {
            steps: plain
                .devices
                .iter()
                .map(|device| device.expected_steps(plain.end()))
                .sum(),
            stretch_share: 1.0,
            longest_device: plain.longest_device().span,
            gamma_samples: plain.expected_total(gamma_samples),
            slots: slot_uses(model, plain, code),
            activity: None,
        }
    }
}

fn slot_uses(model: &Model, plain: &PlainModel, code: &Code) -> Vec<SlotUse> {
    // For each node of each device that is a step: the plain step, and how often it runs.
    let mut steps = Vec::new();
    for (device, plain_device) in model.devices.iter().zip(&plain.devices) {
        let weighted = plain_device.weighted_steps();
        let per_round: f64 = weighted.iter().map(|(_, times)| times).sum();
        let rounds = match plain_device.endless_repeat() {
            Some(_) => (plain_device.expected_steps(plain.end()) / per_round).ceil(),
            None => 1.0,
        };

        let mut weighted = weighted
            .into_iter()
            .map(|(step, times)| (step, times * rounds));
        let of_node = |node: &Node| {
            if let Node::Step(_) = node {
                weighted.next()
            } else {
                None
            }
        };
        steps.push(device.nodes.iter().map(of_node).collect::<Vec<_>>());
    }

    let uses = code.slots.iter().map(|slot| {
        let (node, effect): (_, fn(&plain::Power) -> Effect) = match slot.purpose {
            Purpose::Start => {
                return SlotUse {
                    samples: 1.0,
                    effect: Effect::LongerRest,
                };
            }
            Purpose::Binding | Purpose::Choice | Purpose::MissionStart | Purpose::Lot(_) => {
                unreachable!("the model is plain")
            }
            Purpose::Duration(node) => (node, duration_effect),
            Purpose::Power(node) => (node, power_effect),
        };
        let (step, samples) = steps[slot.device][node.0].expect("the node is a step");
        SlotUse {
            samples,
            effect: effect(&step.power),
        }
    });
    uses.collect()
}

fn duration_effect(power: &plain::Power) -> Effect {
    Effect::of_longer(power.sign() * power.distribution.mean())
}

fn power_effect(power: &plain::Power) -> Effect {
    if power.negated {
        Effect::LessPower
    } else {
        Effect::MorePower
    }
}
