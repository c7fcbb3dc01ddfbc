//! The model as text and as JSON, for `check --dump model`.

use std::fmt;

use serde::{Serialize, Serializer};
use serde_json::json;

use super::{
    Count, Device, Distribution, Model, Node, Step, Storage, StorageKind, Value, Variable, WhenFull,
};
use crate::digits::{exact, rounded};

/// Few enough to hide the rounding that a change of units brings.
const DIGITS: usize = 12;
const INDENT: usize = 2;

fn number(value: f64) -> String {
    exact(rounded(value, DIGITS))
}

impl fmt::Display for Model {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write_storage(out, &self.storage)?;
        if let Some(horizon) = self.horizon {
            writeln!(out, "horizon {}", number(horizon.hours))?;
        }

        for device in &self.devices {
            writeln!(out, "{} {}", self.scheduling, device.name)?;
            write_device(out, device)?;
        }
        Ok(())
    }
}

fn write_storage(out: &mut fmt::Formatter<'_>, storage: &Storage) -> fmt::Result {
    match storage.kind {
        StorageKind::Linear { .. } => writeln!(out, "storage linear")?,
        StorageKind::Kibam { c, k, .. } => {
            writeln!(out, "storage kibam, c = {}, k = {}", number(c), number(k))?
        }
        StorageKind::Custom => writeln!(out, "storage custom")?,
    }

    let when_full = match storage.when_full {
        WhenFull::Clamp => "clamp",
        WhenFull::Error => "error",
    };
    let efficiencies = [storage.charge_efficiency, storage.discharge_efficiency].map(number);
    writeln!(out, "  capacity = {}", number(storage.capacity))?;
    writeln!(out, "  when_full = {when_full}")?;
    writeln!(out, "  efficiencies = {}", efficiencies.join(", "))?;

    for variable in &storage.variables {
        write_variable(out, variable, storage)?;
    }
    Ok(())
}

fn write_variable(
    out: &mut fmt::Formatter<'_>,
    variable: &Variable,
    storage: &Storage,
) -> fmt::Result {
    let Variable {
        name,
        initial,
        bounds,
        flow,
    } = variable;

    write!(out, "  var {name} = {}", number(*initial))?;
    if let Some(bounds) = bounds {
        write!(out, " in [{}]", bounds.map(number).join(", "))?;
    }
    writeln!(out)?;

    write!(out, "  der({name}) = {}", number(flow.constant))?;
    let names = storage.variables.iter().map(|other| other.name.as_str());
    let terms = flow.coefficients.iter().zip(names);
    for (factor, name) in terms.chain([(&flow.power, "power")]) {
        if *factor != 0.0 {
            write!(out, " + {} * {name}", number(*factor))?;
        }
    }
    writeln!(out)
}

fn write_device(out: &mut fmt::Formatter<'_>, device: &Device) -> fmt::Result {
    if device.random_start.is_some() {
        writeln!(out, "  start = random")?;
    }

    let mut indent = INDENT;
    for node in &device.nodes {
        match node {
            Node::Step(Step {
                power,
                duration,
                span: _,
            }) => {
                writeln!(out, "{:indent$}({power:.DIGITS$}, {duration:.DIGITS$})", "")?;
            }
            Node::Repeat { count, .. } => {
                match count {
                    Count::Times(times) => writeln!(out, "{:indent$}repeat {times}", "")?,
                    Count::Forever => writeln!(out, "{:indent$}repeat forever", "")?,
                }
                indent += INDENT;
            }
            Node::EndRepeat { .. } => indent -= INDENT,
        }
    }
    Ok(())
}

/// Loops nest, as they are written.
impl Serialize for Device {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut device = json!({ "name": self.name, "items": items(&mut self.nodes.iter()) });
        if self.random_start.is_some() {
            device["start"] = json!("random");
        }
        device.serialize(serializer)
    }
}

/// Takes nodes up to the end of the loop that they are in, or of the device.
fn items(nodes: &mut std::slice::Iter<Node>) -> Vec<serde_json::Value> {
    let mut block = Vec::new();
    while let Some(node) = nodes.next() {
        block.push(match node {
            Node::Step(Step {
                power,
                duration,
                span: _,
            }) => {
                let power = match power {
                    Value::Negated(size) => json!({ "distribution": value(size), "negated": true }),
                    _ => json!({ "distribution": value(power) }),
                };
                json!({ "power": power, "duration": value(duration) })
            }
            Node::Repeat { count, .. } => json!({ "count": count, "body": items(nodes) }),
            Node::EndRepeat { .. } => break,
        });
    }
    block
}

fn value(value: &Value) -> serde_json::Value {
    match value {
        Value::Number(number) => json!(Distribution::Fixed(*number)),
        Value::Sample(distribution) => json!(distribution),
        Value::Negated(_) => json!({ "expression": format!("{value:.DIGITS$}") }),
    }
}
