//! Notices a full storage that rests, and so leaks, for much of a long charging step.
//!
//! A policy that connects one storage at a time looks at a full one again only when a step starts.

use crate::diagnostic::Diagnostic;
use crate::digits::rounded;
use crate::language::units::Unit;
use crate::model::{Device, Model, Policy, Step, Value, WhenFull};

/// A storage may lose this share of its capacity in one step without a warning.
const MAX_SILENT_LOSS: f64 = 0.05;

pub fn leak_beside_a_charger(model: &Model) -> Option<Diagnostic> {
    let bank = model.bank.as_ref()?;
    let clamps = model.storages().any(|one| one.when_full == WhenFull::Clamp);

    // Each row of a series causes a decision too.
    if bank.policy.value == Policy::Parallel || !clamps || model.calendar.is_some() {
        return None;
    }

    let leaks = model.storages().filter_map(|one| one.self_discharge);
    let fastest_leak = leaks.map(|leak| leak.value).reduce(f64::max)?;
    let long_hours = MAX_SILENT_LOSS / fastest_leak;

    // A device whose steps are all short causes decisions for as long as it runs.
    let is_long = |step: &Step| hours_of(step, model) > long_hours;
    let keeps_deciding =
        |device: &Device| device.nominal_hours() > long_hours && !device.steps().any(is_long);
    if model.devices.iter().any(keeps_deciding) {
        return None;
    }

    let step = model
        .steps()
        .find(|step| step.power.typical() > 0.0 && is_long(step))?;
    let message = format!(
        "under `policy {}`, a storage that fills up in this step rests until the next, and leaks up \
         to {} % of its capacity",
        bank.policy.value,
        rounded(100.0 * (fastest_leak * hours_of(step, model)).min(1.0), 2)
    );
    let help = format!(
        "`policy parallel` keeps all full; or repeat a step of under {}, which tops each up",
        Unit::show_time(rounded(long_hours, 2))
    );
    Some(Diagnostic::warning(message).at(step.span).help(help))
}

/// About how long a step lasts, or 0 if only its condition tells.
fn hours_of(step: &Step, model: &Model) -> f64 {
    let unlimited = if step.lasts_to_the_end() {
        f64::INFINITY
    } else {
        0.0
    };
    let hours = step
        .duration
        .as_ref()
        .map_or(unlimited, Value::typical_size);
    hours.min(model.end())
}
