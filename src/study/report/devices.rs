//! Which devices the page names, and each one's share of the energy.

use super::runs::DetailedRuns;
use crate::model::Model;
use crate::simulate::Summary;

/// The most panels of a chart, or rows of a table. Further devices share the last.
const MAX_GROUPS: usize = 8;

/// One device, or all those that are too small to be shown by name.
pub struct Group {
    pub name: String,
    devices: Vec<usize>,
}

#[derive(Clone, Copy)]
pub enum Direction {
    Drawn,
    Fed,
}

/// What one group drew or fed, as a share of what all did.
pub struct Share {
    pub name: String,
    /// In the failing runs, unless they moved no energy.
    pub failing: Option<f64>,
    /// In all runs.
    pub all: f64,
}

impl Group {
    /// The group's total of `values`, which has one for each device of the model.
    pub fn total(&self, values: &[f64]) -> f64 {
        self.devices.iter().map(|device| values[*device]).sum()
    }
}

impl Direction {
    pub fn word(self) -> &'static str {
        match self {
            Self::Drawn => "drawn",
            Self::Fed => "fed",
        }
    }

    fn select(self, [drawn, fed]: [f64; 2]) -> f64 {
        match self {
            Self::Drawn => drawn,
            Self::Fed => fed,
        }
    }
}

impl Share {
    pub fn percent(share: &f64) -> String {
        format!("{:.1}", 100.0 * share)
    }
}

/// The devices that have a positive weight, the heaviest first.
pub fn groups(model: &Model, weights: &[f64]) -> Vec<Group> {
    let mut named: Vec<usize> = (0..weights.len())
        .filter(|device| weights[*device] > 0.0)
        .collect();
    named.sort_by(|one, other| weights[*other].total_cmp(&weights[*one]));

    let mut others = None;
    if named.len() > MAX_GROUPS {
        let devices = named.split_off(MAX_GROUPS - 1);
        let name = format!("{} others", devices.len());
        others = Some(Group { name, devices });
    }

    let alone = |device: usize| Group {
        name: model.devices[device].name.clone(),
        devices: vec![device],
    };
    named.into_iter().map(alone).chain(others).collect()
}

/// Each group's share of the energy that is drawn, or fed. Empty if there is none.
pub fn shares(model: &Model, direction: Direction, runs: &DetailedRuns) -> Vec<Share> {
    let energy_by_device = |runs: &[Summary]| -> Vec<f64> {
        let energy_of = |device: usize| -> f64 {
            let energies = runs.iter().map(|run| run.energies[device]);
            energies.map(|energy| direction.select(energy)).sum()
        };
        (0..model.devices.len()).map(energy_of).collect()
    };
    let in_all = energy_by_device(&runs.all);
    let in_failing = energy_by_device(&runs.failures);

    // A device on a rare branch may have run only in the failing runs.
    let weight = |(all, failing): (&f64, &f64)| all.max(failing.min(f64::MIN_POSITIVE));
    let weights: Vec<f64> = in_all.iter().zip(&in_failing).map(weight).collect();

    let row = |group: Group| Share {
        failing: share_of(&group, &in_failing),
        all: share_of(&group, &in_all).unwrap_or(0.0),
        name: group.name,
    };
    groups(model, &weights).into_iter().map(row).collect()
}

/// `None` if the devices have no energy to share.
fn share_of(group: &Group, energies: &[f64]) -> Option<f64> {
    let share = group.total(energies) / energies.iter().sum::<f64>();
    share.is_finite().then_some(share)
}
