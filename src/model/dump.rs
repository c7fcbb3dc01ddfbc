//! The model as text, for `check --dump model`.

use std::fmt;

use super::{Count, Item, Model, StorageKind, WhenFull};
use crate::stats::digits::{exact, rounded};

/// Twelve digits hide the rounding that a change of units brings.
fn number(value: f64) -> String {
    exact(rounded(value, 12))
}

impl fmt::Display for Model {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let storage = &self.storage;
        match storage.kind {
            StorageKind::Linear { .. } => writeln!(out, "storage linear")?,
            StorageKind::Kibam { c, k, .. } => {
                writeln!(out, "storage kibam, c = {}, k = {}", number(c), number(k))?
            }
            StorageKind::Custom => writeln!(out, "storage custom")?,
        }
        writeln!(out, "  capacity = {}", number(storage.capacity))?;
        writeln!(
            out,
            "  when_full = {}",
            if storage.when_full == WhenFull::Clamp {
                "clamp"
            } else {
                "error"
            }
        )?;
        writeln!(
            out,
            "  efficiencies = {}, {}",
            number(storage.charge_efficiency),
            number(storage.discharge_efficiency)
        )?;
        for variable in &storage.variables {
            let bounds = variable.bounds.map_or(String::new(), |bounds| {
                format!(" in [{}]", bounds.map(number).join(", "))
            });
            writeln!(
                out,
                "  var {} = {}{bounds}",
                variable.name,
                number(variable.initial)
            )?;
            let flow = &variable.flow;
            let factors = flow.coefficients.iter().chain([&flow.power]).zip(
                storage
                    .variables
                    .iter()
                    .map(|other| other.name.as_str())
                    .chain(["power"]),
            );
            let terms: String = factors
                .filter(|(factor, _)| **factor != 0.0)
                .map(|(factor, name)| format!(" + {} * {name}", number(*factor)))
                .collect();
            writeln!(
                out,
                "  der({}) = {}{terms}",
                variable.name,
                number(flow.constant)
            )?;
        }
        if let Some(horizon) = self.horizon {
            writeln!(out, "horizon {}", number(horizon.hours))?;
        }
        self.devices.iter().try_for_each(|device| {
            writeln!(out, "{} {}", self.scheduling, device.name)?;
            if device.random_start.is_some() {
                writeln!(out, "  start = random")?;
            }
            write_items(out, &device.items, 2)
        })
    }
}

fn write_items(out: &mut fmt::Formatter<'_>, items: &[Item], indent: usize) -> fmt::Result {
    items.iter().try_for_each(|item| match item {
        Item::Step(step) => {
            let sign = if step.power.negated { "-" } else { "" };
            writeln!(
                out,
                "{:indent$}({sign}{:.12}, {:.12})",
                "", step.power.distribution, step.duration
            )
        }
        Item::Repeat(repeat) => {
            let count = if let Count::Times(times) = repeat.count {
                times.to_string()
            } else {
                "forever".to_owned()
            };
            writeln!(out, "{:indent$}repeat {count}", "")?;
            write_items(out, &repeat.body, indent + 2)
        }
    })
}
