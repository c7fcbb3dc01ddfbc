//! What can be moved in a model, and the model with one such input moved.

use serde::Serialize;

use crate::diagnostic::Diagnostic;
use crate::language::{Dimension, Measure, Override, Setting};
use crate::model::{Model, StorageKind};
use crate::study::family::Family;

/// Halvings that find the edge of a range, to about one part in 1e7 of the step.
const HALVINGS: u32 = 24;
/// An input that cannot go this share of its step does not move. A tinier change of a count would
/// pass as rounding.
const LEAST_MOVE: f64 = 1e-3;

/// The part of a model that an input belongs to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum InputKind {
    /// A `param`, or a `let` at the top level.
    Parameter,
    /// A field of the storage.
    Storage,
    /// All powers of one device.
    Power,
    /// All durations of one device.
    Duration,
    /// The mission's length.
    Horizon,
}

pub struct Input {
    pub name: String,
    pub kind: InputKind,
    handle: Handle,
}

enum Handle {
    Setting(Setting),
    Capacity,
    /// These two have the index of a device.
    Powers(usize),
    Durations(usize),
    Horizon,
}

/// A model with one input moved.
pub struct Moved {
    pub model: Model,
    /// What the input was multiplied by.
    pub factor: f64,
    /// How and why the move differs from the one that was asked for.
    pub note: Option<String>,
}

/// Every input of the model, in the order in which models are usually written.
pub fn inputs(family: &Family) -> Vec<Input> {
    let settings = family.document.settings(&family.overrides);
    let is_parameter = |name: &str| {
        let mut settings = settings.iter();
        settings.any(|setting| !setting.is_field && setting.name == name)
    };
    let unless_taken = |name: &str, owner: &str| {
        if is_parameter(name) {
            format!("{owner}.{name}")
        } else {
            name.to_owned()
        }
    };

    let mut inputs = Vec::new();
    let mut add = |name, kind, handle| inputs.push(Input { name, kind, handle });
    for setting in &settings {
        let handle = Handle::Setting(setting.clone());
        if !setting.is_field {
            add(setting.name.clone(), InputKind::Parameter, handle);
            continue;
        }

        let name = unless_taken(&setting.name, "storage");
        match setting.name.as_str() {
            "capacity" => add(name, InputKind::Storage, Handle::Capacity),
            _ => add(name, InputKind::Storage, handle),
        }
    }

    if family.model.horizon.is_some() {
        let name = unless_taken("horizon", "mission");
        add(name, InputKind::Horizon, Handle::Horizon);
    }

    for (index, device) in family.model.devices.iter().enumerate() {
        if device
            .steps()
            .any(|step| step.power.fixed() != Some(0.0) || !step.noises.is_empty())
        {
            let name = format!("{}.power", device.name);
            add(name, InputKind::Power, Handle::Powers(index));
        }
        if device.steps().any(|step| step.duration.is_some()) {
            let name = format!("{}.duration", device.name);
            add(name, InputKind::Duration, Handle::Durations(index));
        }
    }
    inputs
}

impl Input {
    /// The model with the input changed by this share, or by the nearest that gives a model. The
    /// error says why it cannot move at all.
    pub fn moved(&self, family: &Family, change: f64) -> Result<Moved, String> {
        let factor = 1.0 + change;
        let obstacle = match self.times(family, factor) {
            Ok(moved) => return Ok(moved),
            Err(problem) => problem.message,
        };

        let found = self
            .to_whole_number(family, change)
            .or_else(|| self.to_edge(family, change))
            // A value that divides another into a count may suit the opposite step's inverse.
            .or_else(|| self.times(family, 1.0 / (1.0 - change)).ok());
        match found {
            Some(moved) => Ok(Moved {
                note: Some(obstacle),
                ..moved
            }),
            None => Err(obstacle),
        }
    }

    /// Moves a count by a whole number, and by at least 1.
    fn to_whole_number(&self, family: &Family, change: f64) -> Option<Moved> {
        let Handle::Setting(setting) = &self.handle else {
            return None;
        };
        let count = setting.bare_number.filter(|count| count.fract() == 0.0)?;
        if self.times(family, 1.0 + LEAST_MOVE * change).is_ok() {
            return None;
        }

        let shift = (count * change).abs().round().max(1.0).copysign(change);
        self.times(family, 1.0 + shift / count.abs()).ok()
    }

    /// Moves as far as the input's range allows, by bisection.
    fn to_edge(&self, family: &Family, change: f64) -> Option<Moved> {
        let mut valid = self.times(family, 1.0 + LEAST_MOVE * change).ok()?;
        let mut invalid = 1.0 + change;
        for _ in 0..HALVINGS {
            let middle = (valid.factor + invalid) / 2.0;
            match self.times(family, middle) {
                Ok(moved) => valid = moved,
                Err(_) => invalid = middle,
            }
        }
        Some(valid)
    }

    fn times(&self, family: &Family, factor: f64) -> Result<Moved, Diagnostic> {
        let changed = |change: &dyn Fn(&mut Model)| {
            let mut model = family.model.clone();
            change(&mut model);
            Ok((model, None))
        };

        let (model, note) = match &self.handle {
            Handle::Setting(setting) => overridden(family, setting.times(factor)),
            Handle::Capacity => {
                let capacity = factor * family.rated_capacity();
                overridden(family, family.capacity().set_to(capacity))
            }
            Handle::Powers(device) => changed(&|model| model.scale_powers(*device, factor)),
            Handle::Durations(device) => changed(&|model| model.scale_durations(*device, factor)),
            Handle::Horizon => changed(&|model| model.scale_horizon(factor)),
        }?;
        Ok(Moved {
            model,
            factor,
            note,
        })
    }
}

/// The model under one more override. A battery that gets too small for its `initial` starts full,
/// with a note, or else the capacity would seem not to matter.
fn overridden(family: &Family, setting: Override) -> Result<(Model, Option<String>), Diagnostic> {
    let problem = match family.under([setting.clone()]) {
        Ok(model) => return Ok((model, None)),
        Err(problem) => problem,
    };

    let storage = &family.model.storage;
    let (StorageKind::Linear { initial, .. } | StorageKind::Kibam { initial, .. }) = storage.kind
    else {
        return Err(problem);
    };
    let whole = Measure {
        value: 1.0,
        dimension: Some(Dimension::NONE),
    };
    let full = Override::to("initial", whole, storage.span).of_storage();
    match family.under([setting, full]) {
        Ok(model) if model.storage.capacity < initial => {
            let note = "`initial` is cut to the smaller capacity";
            Ok((model, Some(note.to_owned())))
        }
        _ => Err(problem),
    }
}
