//! Makes a plain model from any model, or names what is not plain in it.

use super::{Device, Item, PlainModel, Power, Repeat, Step};
use crate::diagnostic::Span;
use crate::model::{self, Distribution, Model, Node, Rounds, Storage, Unsupported, Value};

fn refuse<T>(feature: &'static str, span: Span) -> Result<T, Unsupported> {
    Err(Unsupported { feature, span })
}

impl PlainModel {
    pub fn new(model: &Model) -> Result<Self, Unsupported> {
        let Model {
            drawn_once,
            storage,
            drawn_storage,
            scheduling,
            devices,
            horizon,
            drawn_horizon,
            calendar,
            bank,
        } = model;

        if let Some(bank) = bank {
            return refuse("several storages", bank.members[1].storage.span);
        }
        if let Some(calendar) = calendar {
            return refuse("a recorded series", calendar.series[0].span);
        }
        if let Some(storage) = drawn_storage {
            return refuse("a random storage field", storage.span);
        }
        if let Some(horizon) = drawn_horizon {
            return refuse("a random horizon", horizon.span);
        }
        if let Some(binding) = drawn_once.first() {
            return refuse("a value that is drawn once by `let`", binding.span);
        }

        Ok(Self {
            storage: plain_storage(storage)?,
            scheduling: *scheduling,
            devices: devices.iter().map(Device::new).collect::<Result<_, _>>()?,
            horizon: *horizon,
        })
    }
}

fn plain_storage(storage: &Storage) -> Result<Storage, Unsupported> {
    let Storage {
        max_discharge,
        max_charge,
        self_discharge,
        // The rest is plain.
        kind: _,
        capacity: _,
        health: _,
        variables: _,
        when_full: _,
        charge_efficiency: _,
        discharge_efficiency: _,
        noise_limit: _,
        voltage: _,
        span: _,
    } = storage;

    for (field, feature) in [
        (max_discharge, "`max_discharge`"),
        (max_charge, "`max_charge`"),
        (self_discharge, "`self_discharge`"),
    ] {
        if let Some(field) = field {
            return refuse(feature, field.span);
        }
    }
    Ok(storage.clone())
}

impl Device {
    pub fn new(device: &model::Device) -> Result<Self, Unsupported> {
        let model::Device {
            name,
            nodes,
            // Each is refused at its node.
            modes: _,
            random_start,
            span,
        } = device;

        Ok(Self {
            name: name.clone(),
            items: block(&mut nodes.iter())?,
            random_start: *random_start,
            span: *span,
        })
    }
}

/// Takes nodes up to the end of the loop that they are in, or of the device.
fn block(nodes: &mut std::slice::Iter<Node>) -> Result<Vec<Item>, Unsupported> {
    let mut items = Vec::new();
    while let Some(node) = nodes.next() {
        items.push(match node {
            Node::Step(step) => Item::Step(Step::new(step)?),
            Node::Repeat {
                rounds,
                end: _,
                span,
            } => match rounds {
                Rounds::Fixed(count) => Item::Repeat(Repeat {
                    count: *count,
                    body: block(nodes)?,
                }),
                Rounds::Drawn(_) => return refuse("a random count", *span),
            },
            Node::EndRepeat { start: _ } => break,
            Node::Let(binding) if binding.symbol.name.is_some() => {
                return refuse("`let`", binding.span);
            }
            Node::Let(binding) => {
                return refuse(
                    "a distribution inside an expression, a count or a condition",
                    binding.span,
                );
            }
            Node::If { span, .. } => return refuse("`if`", *span),
            Node::Choose { span, .. } => return refuse("`choose`", *span),
            Node::Jump { span, .. } => return refuse("`goto` or `stop`", *span),
            Node::Mode { span, .. } => return refuse("`mode`", *span),
        });
    }

    items.shrink_to_fit();
    Ok(items)
}

impl Step {
    pub fn new(step: &model::Step) -> Result<Self, Unsupported> {
        let model::Step {
            power,
            noises,
            duration,
            until,
            span,
        } = step;

        if let Some(noise) = noises.first() {
            return Err(noise.unsupported());
        }
        if until.is_some() {
            return refuse("`until`", *span);
        }
        let Some(duration) = duration else {
            return refuse("a step that lasts for the rest of the mission", *span);
        };

        let power = match power {
            Value::Negated(magnitude) => Power::new(distribution(magnitude, *span)?, true),
            _ => Power::new(distribution(power, *span)?, false),
        };
        Ok(Self {
            power,
            duration: distribution(duration, *span)?,
            span: *span,
        })
    }
}

fn distribution(value: &Value, span: Span) -> Result<Distribution, Unsupported> {
    match value {
        Value::Number(number) => Ok(Distribution::Fixed(*number)),
        Value::Sample(distribution) => Ok(distribution.clone()),
        Value::Negated(_) | Value::Formula(_) => refuse("arithmetic on a random value", span),
    }
}
