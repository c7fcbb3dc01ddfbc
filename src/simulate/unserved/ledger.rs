//! What each device draws, feeds and does.

use serde::Serialize;

use crate::dynamics::Motion;
use crate::model::Model;
use crate::simulate::event_loop::{Observer, Stretch};

/// What a device does in a run, on average.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct DeviceUse {
    /// Its name.
    pub name: String,
    /// What it asks for, whether it is served or not.
    pub drawn_wh: f64,
    /// What it offers, whether that is used or not.
    pub fed_wh: f64,
    /// The time during which it draws or feeds.
    pub active_h: f64,
    /// The hours that it spends in each of its modes, by name.
    #[serde(serialize_with = "as_map")]
    pub modes: Vec<(String, f64)>,
}

fn as_map<S: serde::Serializer>(pairs: &[(String, f64)], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_map(pairs.iter().map(|(name, hours)| (name, hours)))
}

/// Adds up what the devices do, over any number of runs.
pub struct Ledger {
    devices: Vec<DeviceTotals>,
    /// Each device that has modes, with its hours in each.
    modes: Vec<(usize, Vec<f64>)>,
    /// After this many more it cuts the run short.
    pub stretches_left: u64,
}

#[derive(Clone, Copy, Default)]
struct DeviceTotals {
    drawn: f64,
    fed: f64,
    active: f64,
}

impl Ledger {
    pub fn new(model: &Model) -> Self {
        let devices = model.devices.iter().enumerate();
        let with_modes = devices.filter(|(_, device)| !device.modes.is_empty());
        Self {
            devices: vec![DeviceTotals::default(); model.devices.len()],
            modes: with_modes
                .map(|(index, device)| (index, vec![0.0; device.modes.len()]))
                .collect(),
            stretches_left: u64::MAX,
        }
    }

    /// What all devices have drawn, and what they have fed.
    pub fn energies(&self) -> [f64; 2] {
        let add = |[drawn, fed]: [f64; 2], own: &DeviceTotals| [drawn + own.drawn, fed + own.fed];
        self.devices.iter().fold([0.0; 2], add)
    }

    /// Adds another's totals, and leaves that one empty.
    pub fn absorb(&mut self, other: &mut Self) {
        for (own, other) in self.devices.iter_mut().zip(&mut other.devices) {
            let DeviceTotals { drawn, fed, active } = std::mem::take(other);
            own.drawn += drawn;
            own.fed += fed;
            own.active += active;
        }
        for ((_, own), (_, other)) in self.modes.iter_mut().zip(&mut other.modes) {
            for (hours, more) in own.iter_mut().zip(other) {
                *hours += std::mem::take(more);
            }
        }
    }

    pub fn means(&self, model: &Model, runs: f64) -> Vec<DeviceUse> {
        let mut uses = Vec::new();
        for (device, totals) in model.devices.iter().zip(&self.devices) {
            uses.push(DeviceUse {
                name: device.name.clone(),
                drawn_wh: totals.drawn / runs,
                fed_wh: totals.fed / runs,
                active_h: totals.active / runs,
                modes: Vec::new(),
            });
        }
        for (device, hours) in &self.modes {
            let names = model.devices[*device].modes.iter().cloned();
            uses[*device].modes = names.zip(hours.iter().map(|total| total / runs)).collect();
        }
        uses
    }
}

impl Observer for Ledger {
    #[inline(always)]
    fn observe<M: Motion>(&mut self, stretch: &Stretch<M>) {
        let hours = stretch.hours;
        self.stretches_left = self.stretches_left.saturating_sub(1);

        for (totals, &power) in self.devices.iter_mut().zip(stretch.powers) {
            // Written so that no branch depends on the power.
            let energy = power * hours;
            let fed = if energy > 0.0 { energy } else { 0.0 };
            totals.fed += fed;
            totals.drawn += fed - energy;
            totals.active += f64::from(u8::from(power != 0.0)) * hours;
        }

        for (device, hours_in) in &mut self.modes {
            if let Some(mode) = stretch.modes[*device] {
                hours_in[mode] += hours;
            }
        }
    }

    #[inline(always)]
    fn has_seen_enough(&self) -> bool {
        self.stretches_left == 0
    }
}
