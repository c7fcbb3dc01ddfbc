//! The model IR: a storage and the devices that it serves, in W, Wh and h.
//!
//! Only the simulator's event loop takes every [`Model`]. Each other engine takes a restricted
//! type, such as [`plain::PlainModel`]. May import the base.

mod bank;
mod binding;
pub mod calendar;
mod condition;
mod device;
mod distribution;
mod dump;
mod formula;
mod losses;
mod noise;
mod parameters;
pub mod plain;
pub mod quantile;
mod replay;
mod scaling;
mod still;
mod storage;
mod unsupported;
mod value;

pub use bank::{Bank, Member, Policy};
pub use binding::{Binding, Family, Source};
pub use calendar::Calendar;
pub use condition::{Comparison, Condition, Relation, Subject};
pub use device::{Branch, Count, Device, Node, NodeId, Rounds, Step};
pub use distribution::Distribution;
pub use formula::{Formula, Operator, Symbol};
pub use losses::Losses;
pub use noise::Noise;
pub use parameters::{Assumption, Field, Parameter, Parameters, ParametricModel};
pub use storage::{Flow, ShownRange, Stated, Storage, StorageKind, Variable, WhenFull};
pub use unsupported::Unsupported;
pub use value::Value;

use serde::Serialize;

use crate::diagnostic::Span;

/// A checked model.
///
/// Invariants: every number is finite; there is at least one device, and exactly one when the
/// scheduling is composed; device names differ; without a horizon, every device can reach its end
/// from wherever it gets to.
#[derive(Clone, Debug)]
pub struct Model {
    /// What a run draws before it starts, each after those that it uses.
    pub drawn_once: Vec<Binding>,
    /// With a `drawn_storage`, only that of a typical run. With a `bank`, it is a linear battery
    /// whose capacity and charges are the members' sums, which gives scales and is never run.
    pub storage: Storage,
    /// The storage of each run, if any of its fields is random. It lists no variables of a built-in
    /// battery, and every field is in its range in every run.
    pub drawn_storage: Option<Stated<Storage<Formula>>>,
    /// The storages, if there are several.
    pub bank: Option<Bank>,
    pub scheduling: Scheduling,
    /// A composed profile is the one device named `profile`.
    pub devices: Vec<Device>,
    /// With a `drawn_horizon`, only that of a typical run.
    pub horizon: Option<Horizon>,
    /// The horizon of each run, if it is random. It is not negative.
    pub drawn_horizon: Option<Stated<Formula>>,
    /// The recorded series, if it has any.
    pub calendar: Option<Calendar>,
}

/// How a model states its loads, in the paper's words.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Scheduling {
    /// As one profile.
    Composed,
    /// As devices that run side by side.
    Decomposed,
}

/// The positive time at which the mission ends.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Horizon {
    pub hours: f64,
}

impl Model {
    /// Every step as written, with repeats left rolled up.
    pub fn steps(&self) -> impl Iterator<Item = &Step> {
        self.devices.iter().flat_map(Device::steps)
    }

    /// Each storage that is run: the only one, or the members of the bank.
    pub fn storages(&self) -> impl Iterator<Item = &Storage> + Clone {
        let only = self.bank.is_none().then_some(&self.storage);
        let members = self.bank.iter().flat_map(|bank| &bank.members);
        only.into_iter()
            .chain(members.map(|member| &member.storage))
    }

    /// The same model, whose bank has another policy.
    pub fn with_policy(&self, policy: Policy) -> Self {
        let mut model = self.clone();
        if let Some(bank) = &mut model.bank {
            bank.policy.value = policy;
        }
        model
    }

    /// The first comparison of a charge, if the devices react to one.
    pub fn reaction_to_charge(&self) -> Option<Span> {
        let mut first = None;
        for condition in self.conditions() {
            condition.for_each_comparison(&mut |comparison| {
                if let Subject::Charge | Subject::ChargeOf(_) = comparison.subject {
                    first.get_or_insert(comparison.span);
                }
            });
        }
        first
    }

    /// Whether some step can put energy into the storage, as noise does too.
    pub fn can_feed(&self) -> bool {
        self.steps()
            .any(|step| step.power.range().1 > 0.0 || !step.noises.is_empty())
    }

    /// Every binding: those drawn once, and then those of each device.
    pub fn bindings(&self) -> impl Iterator<Item = &Binding> {
        let nodes = self.devices.iter().flat_map(|device| &device.nodes);
        let in_devices = nodes.filter_map(|node| match node {
            Node::Let(binding) => Some(binding),
            _ => None,
        });
        self.drawn_once.iter().chain(in_devices)
    }

    /// Every condition that a device tests or waits for.
    pub fn conditions(&self) -> impl Iterator<Item = &Condition> {
        self.devices
            .iter()
            .flat_map(|device| &device.nodes)
            .filter_map(Node::condition)
    }

    /// The horizon in hours, of a typical run if it is random, and infinite when there is none.
    pub fn end(&self) -> f64 {
        self.horizon.map_or(f64::INFINITY, |horizon| horizon.hours)
    }
}

impl std::fmt::Display for Scheduling {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str(match self {
            Self::Composed => "composed",
            Self::Decomposed => "decomposed",
        })
    }
}
