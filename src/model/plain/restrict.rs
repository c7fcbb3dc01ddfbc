//! Makes a plain model from any model, or names what is not plain in it.

use super::{Device, Item, PlainModel, Power, Repeat, Step};
use crate::diagnostic::Span;
use crate::model::{self, Distribution, Model, Node, Storage, Unsupported, Value};

impl PlainModel {
    pub fn new(model: &Model) -> Result<Self, Unsupported> {
        let Model {
            storage,
            scheduling,
            devices,
            horizon,
        } = model;

        Ok(Self {
            storage: plain_storage(storage),
            scheduling: *scheduling,
            devices: devices.iter().map(Device::new).collect::<Result<_, _>>()?,
            horizon: *horizon,
        })
    }
}

/// Every field of a storage is plain.
fn plain_storage(storage: &Storage) -> Storage {
    let Storage {
        kind: _,
        capacity: _,
        health: _,
        variables: _,
        when_full: _,
        charge_efficiency: _,
        discharge_efficiency: _,
        noise_limit: _,
        shares: _,
        voltage: _,
        span: _,
    } = storage;
    storage.clone()
}

impl Device {
    pub fn new(device: &model::Device) -> Result<Self, Unsupported> {
        let model::Device {
            name,
            nodes,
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
            Node::Repeat { count, end: _ } => Item::Repeat(Repeat {
                count: *count,
                body: block(nodes)?,
            }),
            Node::EndRepeat { start: _ } => break,
        });
    }

    items.shrink_to_fit();
    Ok(items)
}

impl Step {
    pub fn new(step: &model::Step) -> Result<Self, Unsupported> {
        let model::Step {
            power,
            duration,
            span,
        } = step;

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
        Value::Negated(_) => Err(Unsupported {
            feature: "arithmetic on a distribution",
            span,
        }),
    }
}
