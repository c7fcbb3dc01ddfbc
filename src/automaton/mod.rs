//! The stochastic hybrid automaton of a model, by the two construction rules of Willemsen, Remke
//! and Hurink, "Stochastic Hybrid Automata for Power Profile Modeling in Energy Systems".
//!
//! An [`Automaton`] keeps its devices apart, so it is linear in the model's size; [`Product`] is
//! the paper's automaton with every location. May import `model` and the base.
//!
//! [`Automaton::new`] names every field of a plain model and its parts, with no `..`, so a new one
//! does not compile until it is taken or refused. Each target does the same with this module's
//! types, which is why their fields are public.

mod component;
mod definitions;
mod dump;
pub mod expression;
mod names;
mod parametric;
mod product;
pub mod reactive;
mod sample;
mod size;
mod storage;
mod time_bound;

use std::fmt;

pub use component::{Component, Level, Unrolled};
pub use definitions::{Constant, StorageVariable};
pub use names::{CAPACITY, HORIZON, INITIAL};
pub use parametric::{NamedParameter, Parametric};
pub use product::{Edge, Location, LocationId, Product, Trigger};
pub use reactive::Reactive;
use serde::Serialize;
pub use storage::{Behaviour, NetPower, Saturation, StorageDynamics};
pub use time_bound::TimeBound;

use self::component::Written;
use self::expression::Expression;
use self::reactive::Network;
use crate::diagnostic::{Diagnostic, Span};
use crate::model::plain::PlainModel;
use crate::model::{Bank, Field, Horizon, Model, Parameters, Policy, Scheduling, Unsupported};

/// The clock that a horizon is measured on.
pub const TIME: &str = "mission_time";

/// Allows 500,000 composed steps, or about 12 on/off devices.
const MAX_PRODUCT_COST: f64 = 2.5e6;

/// Invariants: it has either components or a reactive part; there is exactly one device when
/// composed; identifiers differ.
#[derive(Clone, Debug)]
pub struct Automaton {
    pub scheduling: Scheduling,
    /// That of a typical run, if the storage is random. For a bank it only gives scales.
    pub storage: StorageDynamics,
    /// The devices of a plain model.
    pub components: Vec<Component>,
    /// The devices and drawn values of any other model.
    pub reactive: Option<Reactive>,
    /// That of a typical run, if the horizon is random.
    pub horizon: Option<Horizon>,
    pub time_bound: TimeBound,
    /// What the model has that the locations do not express, such as a random start. Such an
    /// automaton can be counted and classified, but whatever writes it out must refuse it.
    pub omission: Option<Diagnostic>,
    /// The same automaton with the model's parameters and fields as constants, if that has been asked for.
    pub parametric: Option<Box<Parametric>>,
}

/// The paper's "resulting class of SHA".
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Class {
    /// Every rate is a constant of its location.
    Singular,
    /// A linear hybrid automaton of type II, whose rates may depend on its variables.
    Lha2,
}

impl fmt::Display for Class {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::Singular => "singular",
            Self::Lha2 => "LHA II",
        })
    }
}

impl Automaton {
    /// Without a `time_bound` in hours, takes one that a run outlasts with probability under 1e-9.
    pub fn new(model: &Model, time_bound: Option<f64>) -> Result<Self, Diagnostic> {
        if let Some(noise) = model.first_noise() {
            return Ok(Self {
                omission: Some(noise.refusal("the automaton cannot take")),
                ..Self::without_series(&model.with_series_as_means(), time_bound)
            });
        }
        if model.calendar.is_none() {
            return Ok(Self::without_series(model, time_bound));
        }

        // A change of a series causes a decision even where it starts no step.
        let replayed = match (&model.bank, &model.calendar) {
            (Some(_), Some(calendar)) => Err(series_in_bank_refusal(calendar.series[0].span)),
            _ => model.with_series_as_steps().map_err(series_refusal),
        };
        Ok(match replayed {
            Ok(replayed) => Self::without_series(&replayed, time_bound),
            Err(refusal) => Self {
                omission: Some(refusal),
                ..Self::without_series(&model.with_series_as_means(), time_bound)
            },
        })
    }

    fn without_series(model: &Model, time_bound: Option<f64>) -> Self {
        let Ok(plain) = PlainModel::new(model) else {
            let bound = |reactive: &Reactive, end| reactive.time_bound(end, time_bound);
            return Self::of_reactive(model, &Parameters::default(), bound);
        };

        let storage = StorageDynamics::new(&plain.storage, plain.can_feed());
        let bound = |components: &[Component], end| TimeBound::new(components, end, time_bound);
        Self::of_plain(&plain, storage, Vec::new(), bound)
    }

    /// `time_bound` gets the devices and the horizon.
    fn of_reactive(
        model: &Model,
        parameters: &Parameters,
        time_bound: impl FnOnce(&Reactive, Option<f64>) -> TimeBound,
    ) -> Self {
        let reactive = Reactive::new(model, parameters);
        // The members of a bank have clamps of their own.
        let can_clamp = model.can_feed() && model.bank.is_none();
        let random_start = model.devices.iter().find_map(|device| device.random_start);
        let end = model.horizon.map(|Horizon { hours }| hours);
        Self {
            scheduling: model.scheduling,
            storage: StorageDynamics::new(&model.storage, can_clamp),
            components: Vec::new(),
            horizon: model.horizon,
            time_bound: time_bound(&reactive, end),
            omission: random_start.map(random_start_refusal),
            reactive: Some(reactive),
            parametric: None,
        }
    }

    /// `written` is empty for a model in numbers.
    fn of_plain(
        model: &PlainModel,
        storage: StorageDynamics,
        written: Vec<Written>,
        time_bound: impl FnOnce(&[Component], Option<f64>) -> TimeBound,
    ) -> Self {
        let PlainModel {
            storage: _,
            scheduling,
            devices,
            horizon,
        } = model;

        let mut stems = names::Stems::default();
        let mut components = Vec::with_capacity(devices.len());
        let mut written = written.into_iter();
        for device in devices {
            let stem = stems.claim(&device.name);
            let written = written.next().unwrap_or_default();
            components.push(Component::new(device, stem, *scheduling, written));
        }

        let end = horizon.map(|Horizon { hours }| hours);
        Self {
            scheduling: *scheduling,
            storage,
            time_bound: time_bound(&components, end),
            components,
            reactive: None,
            horizon: *horizon,
            omission: model.random_start().map(random_start_refusal),
            parametric: None,
        }
    }

    /// The automaton that Modest and JANI files hold.
    pub fn with_named_parameters(&self) -> &Self {
        self.parametric.as_ref().map_or(self, |one| &one.automaton)
    }

    /// Builds the network of a reactive model, in time linear in the model's size.
    pub fn network(&self) -> Option<Network> {
        let reactive = self.reactive.as_ref()?;
        Some(Network::new(reactive, &self.storage, self.horizon))
    }

    /// The storage's variables, with the initial values that the locations expect.
    pub fn storage_variables(&self) -> Vec<StorageVariable> {
        match self.network() {
            Some(network) => network.storage.variables().to_vec(),
            None => self.storage.variables.clone(),
        }
    }

    /// Says so if nothing is known of how long a reactive model's runs last.
    pub fn time_bound_note(&self) -> Option<Diagnostic> {
        let is_unknown = self.reactive.is_some() && self.time_bound.cut_off >= 1.0;
        let message = format!(
            "any share of the runs may outlast the time bound of {} h, so a time-bounded result \
             is only a lower bound",
            crate::digits::short(self.time_bound.hours)
        );
        let help = "a `horizon` within the time bound ends every run; `--time-bound` sets another";
        is_unknown.then(|| Diagnostic::note(message).help(help))
    }

    pub fn bank(&self) -> Option<&Bank> {
        self.reactive.as_ref()?.bank.as_ref()
    }

    /// Whether it leaves to a tool which storage a decision connects.
    pub fn is_open(&self) -> bool {
        self.bank()
            .is_some_and(|bank| bank.policy.value == Policy::Open)
    }

    /// Whether every flow of every storage depends on the power alone.
    pub fn has_constant_rates(&self) -> bool {
        match self.bank() {
            Some(bank) => (bank.members.iter()).all(|one| one.storage.has_constant_rates()),
            None => self.storage.stated.has_constant_rates(),
        }
    }

    pub fn class(&self) -> Class {
        let has_fixed_numbers = match &self.reactive {
            Some(reactive) => reactive.is_rectangular(),
            None => !self.components.iter().any(Component::has_random_power),
        };
        if self.has_constant_rates() && has_fixed_numbers {
            Class::Singular
        } else {
            Class::Lha2
        }
    }

    /// Every constant that an expression may name, each after those that it uses.
    pub fn constants(&self) -> Vec<Constant> {
        if let Some(network) = self.network() {
            return network.constants;
        }

        let mut constants = self.storage.constants.clone();
        if let Some(horizon) = self.horizon {
            constants.push(Constant {
                name: HORIZON.into(),
                value: horizon.hours.into(),
                comment: Field::Horizon.comment().to_owned(),
            });
        }

        for component in &self.components {
            for level in &component.levels {
                if self.scheduling == Scheduling::Decomposed
                    && let Expression::Name(name) = &level.value
                    && let Some(value) = level.fixed()
                {
                    constants.push(Constant {
                        name: name.clone(),
                        value,
                        comment: format!("W; {}", component.name),
                    });
                }
            }
        }
        constants
    }

    /// Where a message about the automaton's size should point.
    pub fn longest_device(&self) -> Span {
        let graphs = self.reactive.iter().flat_map(|reactive| &reactive.graphs);
        if let Some(graph) = graphs.max_by_key(|graph| graph.device.nodes.len()) {
            return graph.device.span;
        }

        self.components
            .iter()
            .max_by(|one, other| one.length().total_cmp(&other.length()))
            .map_or(self.storage.stated.span, |component| component.span)
    }

    /// Refuses an automaton that does not say all that its model does.
    pub fn check_complete(&self) -> Result<(), Diagnostic> {
        refuse_omission(&self.omission)
    }

    /// Refuses an automaton whose [`Product`] is too large to build.
    pub fn check_product_size(&self) -> Result<(), Diagnostic> {
        if self.product_cost() <= MAX_PRODUCT_COST {
            return Ok(());
        }

        let locations = self.all_locations();
        let count = if locations.is_finite() {
            crate::digits::short(locations)
        } else {
            "over 1e308".to_owned()
        };
        let message = format!(
            "the automaton is too large to write out: {count} locations, and every step's edges \
             in them"
        );
        let help = "`compile --target modest --encoding network` is linear in size, and \
                    `simulate` builds no locations";
        Err(Diagnostic::error(message)
            .at(self.longest_device())
            .help(help))
    }
}

/// The refusal of [`Automaton::omission`], which is the same for every target.
pub fn refuse_omission(omission: &Option<Diagnostic>) -> Result<(), Diagnostic> {
    omission.clone().map_or(Ok(()), Err)
}

fn series_refusal(unsupported: Unsupported) -> Diagnostic {
    let help = "give one start, like `--set start=0h`, and a short, fixed horizon; or use \
                `simulate`, `size`, `sweep` or `report`";
    unsupported.refusal("the automaton cannot take").help(help)
}

fn series_in_bank_refusal(span: Span) -> Diagnostic {
    let message = "the automaton cannot take a recorded series beside several storages";
    let help = "use `simulate`, `size`, `sweep` or `report`, or write the series as steps";
    Diagnostic::error(message).at(span).help(help)
}

fn random_start_refusal(span: Span) -> Diagnostic {
    let message = "the automaton has one initial state, so it cannot start at random";
    let help = "use `simulate`, `size`, `sweep` or `report`, or remove `start = random`";
    Diagnostic::error(message).at(span).help(help)
}
