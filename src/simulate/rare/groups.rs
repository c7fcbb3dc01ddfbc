//! Which of a model's samples share a tilt.

use super::bursts::Role;
use crate::model::plain::{PlainModel, Power};

/// With at most this many samples in a run, each round of a repeat gets its own tilt.
const MAX_OWN_TILTS: f64 = 100.0;

pub struct Groups {
    /// The first group of each slot, and how many it has. Its later samples share the last.
    pub slots: Vec<(usize, usize)>,
    pub count: usize,
    /// Of each slot.
    pub roles: Vec<Role>,
    /// About how many a run draws.
    pub samples: f64,
}

/// Of a step's duration and of its power.
fn roles(power: &Power) -> [Role; 2] {
    let duration = match power.sign() * power.distribution.mean() {
        0.0 => Role::LongerRest,
        ..0.0 => Role::LongerDrain,
        _ => Role::LongerFeed,
    };
    [
        duration,
        if power.negated {
            Role::LessPower
        } else {
            Role::MorePower
        },
    ]
}

impl Groups {
    pub fn new(model: &PlainModel) -> Self {
        let (mut samples, mut slot_roles) = (Vec::new(), Vec::new());
        for device in &model.devices {
            let steps = device.weighted_steps();
            let per_round: f64 = steps.iter().map(|(_, times)| times).sum();
            let rounds = if device.endless_repeat().is_some() {
                (device.expected_steps(model.end()) / per_round).ceil()
            } else {
                1.0
            };
            let laws = steps.iter().flat_map(|(step, times)| {
                [(&step.duration, times), (&step.power.distribution, times)]
            });
            samples.push(f64::from(device.random_start.is_some()));
            samples.extend(laws.map(|(law, times)| {
                if law.fixed().is_some() {
                    0.0
                } else {
                    times * rounds
                }
            }));
            slot_roles.push(Role::LongerRest);
            slot_roles.extend(steps.iter().flat_map(|(step, _)| roles(&step.power)));
        }
        // The least repeated steps get tilts of their own first.
        let mut sorted = samples.clone();
        sorted.sort_by(f64::total_cmp);
        let fits = |most: &f64| {
            samples.iter().filter(|count| *count <= most).sum::<f64>() <= MAX_OWN_TILTS
        };
        let most = sorted[..sorted.partition_point(fits)]
            .last()
            .copied()
            .unwrap_or(0.0);
        let mut count = 0;
        let slot = |samples: &f64| {
            let own = if *samples <= most {
                *samples as usize
            } else {
                1
            };
            count += own;
            (count - own, own)
        };
        Self {
            slots: samples.iter().map(slot).collect(),
            count,
            roles: slot_roles,
            samples: samples.iter().sum(),
        }
    }
}
