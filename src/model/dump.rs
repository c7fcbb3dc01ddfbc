//! The model as text and as JSON, for `check --dump model`.

use std::fmt;

use serde::{Serialize, Serializer};
use serde_json::json;

use super::calendar::{Series, Start, hours_of};
use super::{
    Bank, Branch, Calendar, Condition, Count, Device, Distribution, Formula, Member, Model, Node,
    NodeId, Rounds, Stated, Step, Storage, StorageKind, Value, Variable, WhenFull,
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
        if let Some(calendar) = &self.calendar {
            write_calendar(out, calendar)?;
        }
        for binding in &self.drawn_once {
            writeln!(out, "{binding:.DIGITS$}")?;
        }
        match &self.bank {
            Some(bank) => write_bank(out, bank)?,
            None => write_storage(out, &storage_text(&self.storage, &self.drawn_storage))?,
        }
        if let Some(horizon) = &self.drawn_horizon {
            writeln!(out, "horizon {:.DIGITS$}", horizon.value)?;
        } else if let Some(horizon) = self.horizon {
            writeln!(out, "horizon {}", number(horizon.hours))?;
        }

        for device in &self.devices {
            writeln!(out, "{} {}", self.scheduling, device.name)?;
            self.write_device(out, device)?;
        }
        Ok(())
    }
}

fn write_calendar(out: &mut fmt::Formatter<'_>, calendar: &Calendar) -> fmt::Result {
    writeln!(out, "calendar {}", number(hours_of(calendar.length)))?;
    for (time, reading) in calendar.clock.iter().flat_map(|clock| &clock.settings) {
        writeln!(out, "  clock at {} = {reading}", number(hours_of(*time)))?;
    }
    for Series {
        symbol,
        record,
        offset,
        is_power: _,
        span: _,
    } in &calendar.series
    {
        let [offset, least, greatest, mean] = [
            hours_of(*offset),
            symbol.range.0,
            symbol.range.1,
            symbol.typical,
        ]
        .map(number);
        let rows = record.values.len();
        write!(out, "  series {symbol}, rows = {rows}, offset = {offset}")?;
        writeln!(out, ", mean = {mean} in [{least}, {greatest}]")?;
    }
    writeln!(out, "  start {}", start_text(calendar.start))
}

fn start_text(start: Start) -> String {
    match start {
        Start::At(time) => number(hours_of(time)),
        Start::Random => "random".to_owned(),
        Start::Every(step) => format!("every {}", number(hours_of(step))),
    }
}

fn calendar_json(calendar: &Calendar) -> serde_json::Value {
    let settings = calendar.clock.iter().flat_map(|clock| &clock.settings);
    let clock = settings
        .map(|(time, reading)| json!({ "hours": hours_of(*time), "reading": reading.to_string() }));
    let series = calendar.series.iter().map(|series| {
        json!({
            "name": series.symbol.name,
            "rows": series.record.values.len(),
            "offset_h": hours_of(series.offset),
            "mean": series.symbol.typical,
            "range": series.symbol.range,
        })
    });
    json!({
        "hours": hours_of(calendar.length),
        "clock": clock.collect::<Vec<_>>(),
        "series": series.collect::<Vec<_>>(),
        "start": start_text(calendar.start),
    })
}

/// A storage with each of its numbers or formulas as text.
fn storage_text(typical: &Storage, drawn: &Option<Stated<Storage<Formula>>>) -> Storage<String> {
    match drawn {
        Some(storage) => storage.value.map(&|formula| format!("{formula:.DIGITS$}")),
        None => typical.map(&|value| number(*value)),
    }
}

fn write_bank(out: &mut fmt::Formatter<'_>, bank: &Bank) -> fmt::Result {
    for (index, member) in bank.members.iter().enumerate() {
        write!(out, "storage{} = {}: ", index + 1, member.name)?;
        write_storage(out, &storage_text(&member.storage, &member.drawn_storage))?;
    }
    writeln!(out, "policy {}", bank.policy.value)
}

fn member_json(member: &Member) -> serde_json::Value {
    let mut json = json!({ "name": member.name, "storage": member.storage });
    if member.drawn_storage.is_some() {
        json["drawn_storage"] = json!(storage_text(&member.storage, &member.drawn_storage));
    }
    json
}

fn write_storage(out: &mut fmt::Formatter<'_>, storage: &Storage<String>) -> fmt::Result {
    match &storage.kind {
        StorageKind::Linear { initial, reserve } if storage.variables.is_empty() => writeln!(
            out,
            "storage linear, initial = {initial}, reserve = {reserve}"
        )?,
        StorageKind::Kibam {
            initial,
            reserve,
            c,
            k,
        } if storage.variables.is_empty() => writeln!(
            out,
            "storage kibam, initial = {initial}, reserve = {reserve}, c = {c}, k = {k}"
        )?,
        StorageKind::Linear { .. } => writeln!(out, "storage linear")?,
        StorageKind::Kibam { c, k, .. } => writeln!(out, "storage kibam, c = {c}, k = {k}")?,
        StorageKind::Custom => writeln!(out, "storage custom")?,
    }

    let when_full = match storage.when_full {
        WhenFull::Clamp => "clamp",
        WhenFull::Error => "error",
    };
    let efficiencies = [&*storage.charge_efficiency, &*storage.discharge_efficiency];
    writeln!(out, "  capacity = {}", storage.capacity)?;
    writeln!(out, "  when_full = {when_full}")?;
    writeln!(out, "  efficiencies = {}", efficiencies.join(", "))?;

    for (name, field) in [
        ("max_discharge", &storage.max_discharge),
        ("max_charge", &storage.max_charge),
        ("self_discharge", &storage.self_discharge),
    ] {
        if let Some(field) = field {
            writeln!(out, "  {name} = {}", field.value)?;
        }
    }

    for variable in &storage.variables {
        write_variable(out, variable, storage)?;
    }
    Ok(())
}

fn write_variable(
    out: &mut fmt::Formatter<'_>,
    variable: &Variable<String>,
    storage: &Storage<String>,
) -> fmt::Result {
    let Variable {
        name,
        initial,
        bounds,
        flow,
    } = variable;

    write!(out, "  var {name} = {initial}")?;
    if let Some(bounds) = bounds {
        write!(out, " in [{}]", bounds.join(", "))?;
    }
    writeln!(out)?;

    write!(out, "  der({name}) = {}", flow.constant)?;
    let names = storage.variables.iter().map(|other| other.name.as_str());
    let terms = flow.coefficients.iter().zip(names);
    for (factor, name) in terms.chain([(&flow.power, "power")]) {
        if factor != "0" {
            write!(out, " + {factor} * {name}")?;
        }
    }
    writeln!(out)
}

impl Model {
    /// Where nodes lead to others by their numbers, each line starts with its own.
    fn write_device(&self, out: &mut fmt::Formatter<'_>, device: &Device) -> fmt::Result {
        if device.random_start.is_some() {
            writeln!(out, "  start = random")?;
        }

        let is_numbered = device.nodes.iter().any(|node| {
            matches!(
                node,
                Node::If { .. } | Node::Choose { .. } | Node::Jump { .. }
            )
        });
        let mut indent = INDENT;
        for (index, node) in device.nodes.iter().enumerate() {
            if let Node::EndRepeat { .. } = node {
                indent -= INDENT;
            }
            if is_numbered {
                writeln!(
                    out,
                    "{index:4}{:indent$}{}",
                    "",
                    self.node_text(device, node)
                )?;
            } else if !matches!(node, Node::EndRepeat { .. }) {
                writeln!(out, "{:indent$}{}", "", self.node_text(device, node))?;
            }
            if let Node::Repeat { .. } = node {
                indent += INDENT;
            }
        }
        Ok(())
    }

    fn node_text(&self, device: &Device, node: &Node) -> String {
        let place = |target: NodeId| {
            if target == device.end() {
                "the end".to_owned()
            } else {
                target.0.to_string()
            }
        };

        match node {
            Node::Step(Step {
                power,
                noises,
                duration,
                until,
                span: _,
            }) => {
                let mut power = format!("{power:.DIGITS$}");
                for noise in noises {
                    power += &format!(" + {noise:.DIGITS$}");
                }
                let mut text = match duration {
                    Some(duration) => format!("({power}, {duration:.DIGITS$})"),
                    None => format!("({power})"),
                };
                if let Some(until) = until {
                    text += &format!(" until {}", self.condition_text(until, DIGITS));
                }
                text
            }
            Node::Let(binding) => format!("{binding:.DIGITS$}"),
            Node::Repeat { rounds, .. } => match rounds {
                Rounds::Fixed(Count::Times(times)) => format!("repeat {times}"),
                Rounds::Fixed(Count::Forever) => "repeat forever".to_owned(),
                Rounds::Drawn(count) => format!("repeat {count:.DIGITS$}"),
            },
            Node::EndRepeat { .. } => "end of a round".to_owned(),
            Node::If {
                condition,
                otherwise,
                ..
            } => {
                format!(
                    "if {}, else go to {}",
                    self.condition_text(condition, DIGITS),
                    place(*otherwise)
                )
            }
            Node::Choose { branches, .. } => {
                let branch = |branch: &Branch| {
                    format!(
                        "{} to go to {}",
                        number(branch.chance.typical()),
                        place(branch.target)
                    )
                };
                format!(
                    "choose {}",
                    branches.iter().map(branch).collect::<Vec<_>>().join(", ")
                )
            }
            Node::Jump { target, .. } => format!("go to {}", place(*target)),
            Node::Mode { mode, .. } => format!("mode {}", device.modes[*mode]),
        }
    }

    /// As the language writes it, in bare numbers of so many digits.
    pub fn condition_text(&self, condition: &Condition, digits: usize) -> String {
        let join = |parts: &[Condition], word: &str| {
            let texts = parts.iter().map(|part| match part {
                Condition::All(_) | Condition::Any(_) => {
                    format!("({})", self.condition_text(part, digits))
                }
                _ => self.condition_text(part, digits),
            });
            texts.collect::<Vec<_>>().join(word)
        };

        match condition {
            Condition::Compare(comparison) => format!("{comparison:.digits$}"),
            Condition::InMode {
                device,
                mode,
                is_negated,
            } => {
                let Device { name, modes, .. } = &self.devices[*device];
                let negation = if *is_negated { "not " } else { "" };
                format!("{negation}{name} is {}", modes[*mode])
            }
            Condition::All(parts) => join(parts, " and "),
            Condition::Any(parts) => join(parts, " or "),
        }
    }

    fn device_json(&self, device: &Device) -> serde_json::Value {
        let items = self.items_json(device, &mut device.nodes.iter().enumerate());
        let mut json = json!({ "name": device.name, "items": items });
        if device.random_start.is_some() {
            json["start"] = json!("random");
        }
        json
    }

    /// Takes nodes up to the end of the loop that they are in, or of the device. Loops nest, as they
    /// are written, and a node that is neither a loop nor a step of some duration is its text.
    fn items_json<'a>(
        &self,
        device: &Device,
        nodes: &mut impl Iterator<Item = (usize, &'a Node)>,
    ) -> Vec<serde_json::Value> {
        let mut block = Vec::new();
        while let Some((index, node)) = nodes.next() {
            block.push(match node {
                Node::Step(Step {
                    power,
                    noises,
                    duration: Some(duration),
                    until: None,
                    span: _,
                }) if noises.is_empty() => {
                    let power = match power {
                        Value::Negated(size) => {
                            json!({ "distribution": value(size), "negated": true })
                        }
                        _ => json!({ "distribution": value(power) }),
                    };
                    json!({ "power": power, "duration": value(duration) })
                }
                Node::Repeat { rounds, .. } => {
                    let count = match rounds {
                        Rounds::Fixed(count) => json!(count),
                        Rounds::Drawn(count) => {
                            json!({ "expression": format!("{count:.DIGITS$}") })
                        }
                    };
                    json!({ "count": count, "body": self.items_json(device, nodes) })
                }
                Node::EndRepeat { .. } => break,
                _ => json!({ "node": index, "text": self.node_text(device, node) }),
            });
        }
        block
    }
}

/// `storage` and `horizon` are those of a typical run, and the `drawn` keys say how they vary.
impl Serialize for Model {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let devices: Vec<_> = self
            .devices
            .iter()
            .map(|device| self.device_json(device))
            .collect();
        let mut json = json!({ "storage": self.storage, "scheduling": self.scheduling, "devices": devices, "horizon": self.horizon });

        if !self.drawn_once.is_empty() {
            let bindings = self
                .drawn_once
                .iter()
                .map(|binding| format!("{binding:.DIGITS$}"));
            json["drawn_once"] = bindings.collect();
        }
        if self.drawn_storage.is_some() {
            json["drawn_storage"] = json!(storage_text(&self.storage, &self.drawn_storage));
        }
        if let Some(bank) = &self.bank {
            json["storages"] = bank.members.iter().map(member_json).collect();
            json["policy"] = json!(bank.policy.value);
        }
        if let Some(horizon) = &self.drawn_horizon {
            json["drawn_horizon"] = json!(format!("{:.DIGITS$}", horizon.value));
        }
        if let Some(calendar) = &self.calendar {
            json["calendar"] = calendar_json(calendar);
        }
        json.serialize(serializer)
    }
}

fn value(value: &Value) -> serde_json::Value {
    match value {
        Value::Number(number) => json!(Distribution::Fixed(*number)),
        Value::Sample(distribution) => json!(distribution),
        Value::Negated(_) | Value::Formula(_) => {
            json!({ "expression": format!("{value:.DIGITS$}") })
        }
    }
}
