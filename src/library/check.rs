//! `check`: a model's class and size, the targets that take it, and its intermediate forms.

use std::fmt;

use num_bigint::BigUint;
use serde::ser::SerializeStruct;
use serde::{Serialize, Serializer};

use super::calendar::CalendarSummary;
use super::error::Error;
use super::model::Model;
use crate::automaton::{Automaton, Class};
use crate::diagnostic::Message;
use crate::emit::Target;
use crate::model::{Member, Scheduling, Storage, StorageKind};

/// Above this, a reader that takes JSON numbers as doubles would round them.
const MAX_EXACT_IN_JSON: u64 = 1 << 53;

/// What [`Model::check`] finds. The sizes are those of the paper's automaton.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Overview {
    /// Whether the model has one profile or several devices.
    pub scheduling: Scheduling,
    /// The automaton's class.
    pub class: Class,
    /// The number of locations.
    pub locations: Count,
    /// The number of continuous variables.
    pub variables: Count,
    /// The number of labels.
    pub labels: Count,
    /// The number of edges.
    pub edges: Count,
    /// The capacity, after ageing. Of several storages it is the sum.
    pub capacity_wh: f64,
    /// Some field of the storage is random, so its numbers here are those of a typical run.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub storage_is_typical: bool,
    /// The greatest net demand that the storage can meet.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub max_discharge_w: Option<f64>,
    /// The greatest net surplus that it takes.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub max_charge_w: Option<f64>,
    /// The power that it loses all the time.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub self_discharge_w: Option<f64>,
    /// Each storage, if there are several. Only these then have limits and leaks.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub storages: Vec<NamedStorage>,
    /// The name of the policy that chooses between them.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub policy: Option<&'static str>,
    /// The recorded series, if there are any. Where the targets refuse them, the sizes are those of
    /// a model with a constant in place of each.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub calendar: Option<CalendarSummary>,
    /// The time bound that emitted files get by default.
    pub time_bound_h: f64,
    /// Each target, and whether it takes the model.
    #[serde(serialize_with = "by_target")]
    pub targets: Vec<Support>,
    /// The kind of storage.
    #[serde(flatten)]
    pub storage: StorageSummary,
}

/// A storage's kind, with the constants that only that kind has.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(untagged)]
#[non_exhaustive]
pub enum StorageSummary {
    /// One well, whose charge follows the power.
    Linear,
    /// The kinetic battery model, with two wells.
    #[non_exhaustive]
    Kibam {
        /// The available well's share of the capacity.
        c: f64,
        /// The conductance between the wells, per hour.
        k: f64,
        /// `k / (c (1 - c))`, per hour.
        k_prime: f64,
    },
    /// Variables and flows that the model states itself.
    Custom,
    /// More than one storage: see [`Overview::storages`].
    Several,
}

/// One of several storages. Its fields mean what those of an [`Overview`] mean for a single one.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct NamedStorage {
    /// As written.
    pub name: String,
    /// The capacity, after ageing.
    pub capacity_wh: f64,
    /// Some field is random, so these numbers are those of a typical run.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub storage_is_typical: bool,
    /// The greatest demand that it can meet.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub max_discharge_w: Option<f64>,
    /// The greatest surplus that it takes.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub max_charge_w: Option<f64>,
    /// The power that it loses all the time.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub self_discharge_w: Option<f64>,
    /// Its kind.
    #[serde(flatten)]
    pub storage: StorageSummary,
}

/// Whether a target takes a model.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Support {
    /// The target.
    pub target: Target,
    /// Why it does not take the model, if so.
    pub refusal: Option<Message>,
}

/// A whole number of any size. It serialises as a number up to 2^53, and as a string above that.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Count(BigUint);

/// An intermediate form of a model.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum Representation {
    /// The checked model, in W, Wh and h
    Model,
    /// Every location and edge, as built
    Automaton,
}

/// A [`Representation`] of a model, to display or to serialise.
#[derive(Clone, Debug)]
pub struct Dump<'a>(Dumped<'a>);

#[derive(Clone, Debug)]
enum Dumped<'a> {
    Model(&'a crate::model::Model),
    Automaton(Box<Automaton>),
}

impl Model {
    /// The model's class and size, and the targets that can take it.
    pub fn check(&self) -> Result<Overview, Error> {
        let automaton = self.automaton(None)?;
        let size = automaton.nominal_size();
        let storage = &self.family.model.storage;

        let support = |target: Target| {
            let refusal = target.accepts(&automaton, None).err();
            Support {
                target,
                refusal: refusal.map(|refusal| self.origin.sources.message(&refusal)),
            }
        };

        let bank = self.family.model.bank.as_ref();
        let members = bank.iter().flat_map(|bank| &bank.members);
        let only = bank.is_none().then_some(storage);
        let [max_discharge_w, max_charge_w, self_discharge_w] = only.map_or([None; 3], powers);

        Ok(Overview {
            scheduling: automaton.scheduling,
            class: automaton.class(),
            locations: Count(size.locations),
            variables: Count(size.variables),
            labels: Count(size.labels),
            edges: Count(size.edges),
            capacity_wh: storage.capacity,
            storage_is_typical: self.family.model.drawn_storage.is_some(),
            max_discharge_w,
            max_charge_w,
            self_discharge_w,
            storages: members.map(NamedStorage::of).collect(),
            policy: bank.map(|bank| bank.policy.value.name()),
            calendar: self
                .family
                .model
                .calendar
                .as_ref()
                .map(|calendar| CalendarSummary::of(calendar, &self.family.document)),
            time_bound_h: automaton.time_bound.hours,
            targets: Target::ALL.map(support).into(),
            storage: only.map_or(StorageSummary::Several, StorageSummary::of),
        })
    }

    /// An intermediate form of the model. Fails for an automaton that is too large to build.
    pub fn dump(&self, representation: Representation) -> Result<Dump<'_>, Error> {
        match representation {
            Representation::Model => Ok(Dump(Dumped::Model(&self.family.model))),
            Representation::Automaton => {
                let automaton = self.automaton(None)?;
                automaton
                    .check_complete()
                    .and_then(|()| automaton.check_product_size())
                    .map_err(|problem| self.error(problem))?;
                Ok(Dump(Dumped::Automaton(Box::new(automaton))))
            }
        }
    }
}

/// Its `max_discharge`, its `max_charge` and its leak, in W.
fn powers(storage: &Storage) -> [Option<f64>; 3] {
    [
        storage.max_discharge.map(|limit| limit.value),
        storage.max_charge.map(|limit| limit.value),
        storage.self_discharge.map(|_| storage.leak()),
    ]
}

impl StorageSummary {
    fn of(storage: &Storage) -> Self {
        match storage.kind {
            StorageKind::Linear { .. } => Self::Linear,
            StorageKind::Kibam { c, k, .. } => Self::Kibam {
                c,
                k,
                k_prime: k / (c * (1.0 - c)),
            },
            StorageKind::Custom => Self::Custom,
        }
    }
}

impl NamedStorage {
    fn of(member: &Member) -> Self {
        let [max_discharge_w, max_charge_w, self_discharge_w] = powers(&member.storage);
        Self {
            name: member.name.clone(),
            capacity_wh: member.storage.capacity,
            storage_is_typical: member.drawn_storage.is_some(),
            max_discharge_w,
            max_charge_w,
            self_discharge_w,
            storage: StorageSummary::of(&member.storage),
        }
    }
}

impl Count {
    /// The number, if it fits.
    pub fn to_u64(&self) -> Option<u64> {
        u64::try_from(&self.0).ok()
    }
}

impl fmt::Display for Count {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(formatter)
    }
}

impl Serialize for Count {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self.to_u64() {
            Some(number) if number <= MAX_EXACT_IN_JSON => serializer.serialize_u64(number),
            _ => serializer.collect_str(self),
        }
    }
}

impl Serialize for Support {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let reason = self.refusal.as_ref().map(|refusal| &refusal.message);
        let mut object = serializer.serialize_struct("Support", 2)?;
        object.serialize_field("supported", &reason.is_none())?;
        object.serialize_field("reason", &reason)?;
        object.end()
    }
}

fn by_target<S: Serializer>(targets: &[Support], serializer: S) -> Result<S::Ok, S::Error> {
    let entries = targets
        .iter()
        .map(|support| (support.target.to_string(), support));
    serializer.collect_map(entries)
}

impl fmt::Display for Dump<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Dumped::Model(model) => model.fmt(formatter),
            Dumped::Automaton(automaton) => automaton.dump().fmt(formatter),
        }
    }
}

impl Serialize for Dump<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match &self.0 {
            Dumped::Model(model) => model.serialize(serializer),
            Dumped::Automaton(automaton) => automaton.dump().serialize(serializer),
        }
    }
}
