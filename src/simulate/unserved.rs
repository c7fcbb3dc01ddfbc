//! Runs that go on past their first failure: what goes unserved, and what each device does.

use std::ops::Range;

use serde::Serialize;

use super::event_loop::{Observer, Stretch};
use super::pilot::{MAX_STRETCHES, pilot_runs, share_made};
use super::{Simulation, Simulator, Tally, tally_of};
use crate::diagnostic::Diagnostic;
use crate::dynamics::{Motion, Shortage};
use crate::model::{Model, StorageKind, Unsupported};
use crate::progress::Progress;
use crate::sampling::Effort;
use crate::stats::mean::{Mean, ShareSums, Sums, z_score};

/// What goes unserved when every run goes on to its end. Each figure is a mean over the runs.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Unserved {
    /// The energy that the devices ask for, and do not get.
    pub unserved_wh: Mean,
    /// The time during which they get less than they ask for.
    pub unserved_h: Mean,
    /// The mean unserved energy over the mean energy that the devices ask for.
    pub unserved_share: Mean,
    /// The surplus that the storage does not take, before losses.
    pub discarded_wh: Mean,
    /// In the model's order.
    pub devices: Vec<DeviceUse>,
}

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
struct Ledger {
    devices: Vec<DeviceTotals>,
    /// Each device that has modes, with its hours in each.
    modes: Vec<(usize, Vec<f64>)>,
    /// After this many more it cuts the run short.
    stretches_left: u64,
}

#[derive(Clone, Copy, Default)]
struct DeviceTotals {
    drawn: f64,
    fed: f64,
    active: f64,
}

impl Ledger {
    fn new(model: &Model) -> Self {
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
    fn energies(&self) -> [f64; 2] {
        let add = |[drawn, fed]: [f64; 2], own: &DeviceTotals| [drawn + own.drawn, fed + own.fed];
        self.devices.iter().fold([0.0; 2], add)
    }

    /// Adds another's totals, and leaves that one empty.
    fn absorb(&mut self, other: &mut Self) {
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

    fn means(&self, model: &Model, runs: f64) -> Vec<DeviceUse> {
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

/// What is kept of some runs.
struct Totals {
    /// The unserved energy, of that asked for.
    energy: ShareSums,
    unserved_hours: Sums,
    discarded: Sums,
    hours: f64,
    ledger: Ledger,
}

impl Totals {
    fn new(model: &Model) -> Self {
        Self {
            energy: ShareSums::default(),
            unserved_hours: Sums::default(),
            discarded: Sums::default(),
            hours: 0.0,
            ledger: Ledger::new(model),
        }
    }

    fn add_run(&mut self, shortage: &Shortage, hours: f64, ledger: &mut Ledger) {
        let [asked, _] = ledger.energies();
        self.energy.add(shortage.unserved_wh, asked);
        self.unserved_hours.add(shortage.unserved_h);
        self.discarded.add(shortage.discarded_wh);
        self.hours += hours;
        self.ledger.absorb(ledger);
    }

    fn absorb(&mut self, mut other: Self) {
        self.energy += other.energy;
        self.unserved_hours += other.unserved_hours;
        self.discarded += other.discarded;
        self.hours += other.hours;
        self.ledger.absorb(&mut other.ledger);
    }

    fn means(&self, model: &Model, simulation: &Simulation) -> Unserved {
        let estimate = &simulation.estimate;
        let runs = estimate.runs as f64;
        let devices = self.ledger.means(model, runs);
        if estimate.is_exact() {
            return Unserved {
                unserved_wh: Mean::exactly(self.energy.part.mean()),
                unserved_h: Mean::exactly(self.unserved_hours.mean()),
                unserved_share: Mean::exactly(self.energy.share()),
                discarded_wh: Mean::exactly(self.discarded.mean()),
                devices,
            };
        }

        let z = z_score(estimate.confidence);
        let [asked, offered] = self.ledger.energies().map(|total| total / runs);
        Unserved {
            unserved_wh: self.energy.part.interval(z, asked),
            unserved_h: self.unserved_hours.interval(z, self.hours / runs),
            unserved_share: self.energy.interval(z),
            discarded_wh: self.discarded.interval(z, offered),
            devices,
        }
    }
}

impl<'a> Simulator<'a> {
    /// A simulator for [`Self::unserved`], which knows how long a run is that no failure ends.
    pub fn enduring(model: &'a Model) -> Result<Self, Diagnostic> {
        check_enduring(model)?;
        let simulator = Self::new(model)?;
        if simulator.is_plain() {
            return Ok(simulator);
        }

        let steps = simulator.steps_to_the_end()?.max(simulator.steps);
        Ok(simulator.with_steps(steps))
    }

    fn steps_to_the_end(&self) -> Result<f64, Diagnostic> {
        let mut event_loop = self.seeded_loop(0);
        let mut ledger = Ledger::new(self.model);

        let mut runs = 0;
        let mut stretches = 0.0;
        while runs < pilot_runs(self.model, &self.code) && stretches < MAX_STRETCHES as f64 {
            ledger.stretches_left = MAX_STRETCHES;
            let (_, hours) = event_loop.run_to_the_end(runs, &mut ledger)?;
            stretches += match ledger.stretches_left {
                0 => MAX_STRETCHES as f64 / share_made(self.model, hours),
                left => (MAX_STRETCHES - left) as f64,
            };
            runs += 1;
        }
        Ok(stretches / runs as f64)
    }

    /// Lets each run go on to its end. The probability is still that of failing at all.
    pub fn unserved(
        &self,
        effort: &Effort,
        progress: &dyn Progress,
    ) -> Result<(Simulation, Unserved), Diagnostic> {
        check_enduring(self.model)?;
        self.check_followable()?;

        let work = |runs: Range<u64>| {
            let mut event_loop = self.loop_for(effort);
            let mut ledger = Ledger::new(self.model);
            let mut totals = Totals::new(self.model);
            let mut tally = Tally::default();
            for run in runs {
                let (shortage, hours) = event_loop.run_to_the_end(run, &mut ledger)?;
                totals.add_run(&shortage, hours, &mut ledger);
                tally = tally + tally_of(shortage.first_failure);
            }
            Ok((tally, totals))
        };

        let mut totals = Totals::new(self.model);
        let piece_size = Self::piece_size(self.steps);
        let simulation = self.spend(effort, piece_size, progress, work, |more| {
            totals.absorb(more)
        })?;
        Ok((simulation, totals.means(self.model, &simulation)))
    }
}

/// Refuses a model whose runs cannot go on past a failure.
fn check_enduring(model: &Model) -> Result<(), Diagnostic> {
    if let Some(noise) = model.first_noise() {
        return Err(noise.refusal("unserved energy cannot be computed for"));
    }
    if let Some(bank) = &model.bank {
        let several = Unsupported {
            feature: "several storages",
            span: bank.members[1].storage.span,
        };
        let remedy =
            "no policy says which gives what once all are empty; use one storage of their sum";
        return Err(several
            .refusal("unserved energy cannot be computed for")
            .help(remedy));
    }
    if model.storage.kind != StorageKind::Custom {
        return Ok(());
    }

    let custom = Unsupported {
        feature: "a custom storage",
        span: model.storage.span,
    };
    let remedy = "its flows do not say what it gives when empty; use a `linear` or `kibam` storage";
    Err(custom
        .refusal("unserved energy cannot be computed for")
        .help(remedy))
}
