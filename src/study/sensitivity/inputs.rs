//! What can be moved in a model, and the model with one such input moved.

use serde::Serialize;

use crate::diagnostic::Diagnostic;
use crate::language::{Dimension, Measure, Override, Setting};
use crate::model::{Model, StorageKind};
use crate::study::family::{Family, Parameter, rated};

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
    pub handle: Handle,
    /// It moves down and up by this share: of its value, or of the amount of a [`Handle::Shift`].
    pub step: f64,
    /// Its step as people read it, if that is not the study's.
    pub own_step: Option<String>,
    /// What a reader should know before comparing its effect with the others.
    pub note: Option<Diagnostic>,
}

pub enum Handle {
    Setting(Setting),
    /// A setting to which an amount is added, in base units.
    Shift(Setting, f64),
    /// With its value.
    Capacity(Parameter, f64),
    /// These two have the index of a device.
    Powers(usize),
    Durations(usize),
    Horizon,
}

/// A model with one input moved.
pub struct Moved {
    pub model: Model,
    /// One plus the share by which it has moved, in the sense of [`Input::step`].
    pub factor: f64,
    /// How and why the move differs from the one that was asked for.
    pub note: Option<String>,
}

/// Every input of the model, in the order in which models are usually written, with this `step`.
pub fn inputs(family: &Family, step: f64) -> Vec<Input> {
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
    let mut add = |name, kind, handle| {
        inputs.push(Input {
            name,
            kind,
            handle,
            step,
            own_step: None,
            note: None,
        })
    };
    for setting in &settings {
        let handle = Handle::Setting(setting.clone());
        if !setting.is_field {
            add(setting.name.clone(), InputKind::Parameter, handle);
            continue;
        }

        let name = unless_taken(&setting.name, "storage");
        let capacity = capacity_named(family, &setting.name);
        add(name, InputKind::Storage, capacity.unwrap_or(handle));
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

/// The handle for a field like `capacity` or `main.capacity`.
fn capacity_named(family: &Family, field: &str) -> Option<Handle> {
    let Some(bank) = &family.model.bank else {
        let handle = || Handle::Capacity(family.capacity(), family.rated_capacity());
        return (field == "capacity").then(handle);
    };

    bank.members.iter().find_map(|member| {
        let parameter = Parameter::capacity_of(member);
        (parameter.name == field).then(|| Handle::Capacity(parameter, rated(&member.storage)))
    })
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
            .or_else(|| self.to_inverse(family, change));
        match found {
            Some(moved) => Ok(Moved {
                note: Some(obstacle),
                ..moved
            }),
            None => Err(obstacle),
        }
    }

    /// A value that divides another into a count may suit the inverse of the opposite step.
    fn to_inverse(&self, family: &Family, change: f64) -> Option<Moved> {
        match self.handle {
            Handle::Shift(..) => None,
            _ => self.times(family, 1.0 / (1.0 - change)).ok(),
        }
    }

    /// Moves a count by a whole number, and by at least 1.
    fn to_whole_number(&self, family: &Family, change: f64) -> Option<Moved> {
        let Handle::Setting(setting) = &self.handle else {
            return None;
        };
        let count = setting.bare_number().filter(|count| count.fract() == 0.0)?;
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
            Handle::Shift(setting, amount) => {
                overridden(family, setting.plus((factor - 1.0) * amount))
            }
            Handle::Capacity(parameter, value) => {
                overridden(family, parameter.set_to(factor * value))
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
    let problem = match family.with(vec![setting.clone()]) {
        Ok(moved) => return Ok((moved.model, None)),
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
    match family.with(vec![setting, full]) {
        Ok(Family { model, .. }) if model.storage.capacity < initial => {
            let note = "`initial` is cut to the smaller capacity";
            Ok((model, Some(note.to_owned())))
        }
        _ => Err(problem),
    }
}
