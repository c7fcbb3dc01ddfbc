//! The stochastic hybrid automaton of a model, by the paper's two construction rules.
//!
//! An [`Automaton`] keeps its devices apart, so it is linear in the model's size; [`Product`] is the
//! paper's automaton with every location. May import `model` and the base.

mod component;
mod dump;
pub mod expression;
mod names;
mod plant;
mod product;
mod size;
mod time_bound;

use std::fmt;

pub use component::{Component, Level, Unrolled};
pub use plant::{Constant, NetPower, Plant, PlantVariable};
pub use product::{Edge, Location, LocationId, Product, Trigger};
use serde::Serialize;
pub use time_bound::TimeBound;

use self::expression::Expression;
use crate::diagnostic::{Diagnostic, Span};
use crate::model::plain::PlainModel;
use crate::model::{Horizon, Model, Scheduling};

/// The clock that a horizon is measured on.
pub const TIME: &str = "mission_time";

/// Allows 500,000 composed steps, or about 12 on/off devices.
const MAX_PRODUCT_COST: f64 = 2.5e6;

/// Invariants: there is at least one component, and exactly one when composed; identifiers differ.
#[derive(Clone, Debug)]
pub struct Automaton {
    pub scheduling: Scheduling,
    pub plant: Plant,
    pub components: Vec<Component>,
    pub horizon: Option<Horizon>,
    pub time_bound: TimeBound,
    /// The model has a random start here, which the automaton lacks.
    random_start: Option<Span>,
}

/// The paper's "resulting class of SHA".
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Class {
    /// Every rate is constant.
    Singular,
    /// A linear hybrid automaton whose rates depend on its variables.
    Lha2,
}

impl fmt::Display for Class {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(if *self == Self::Singular {
            "singular"
        } else {
            "LHA II"
        })
    }
}

impl Automaton {
    /// Without a `time_bound` in hours, takes one that a run outlasts with probability under 1e-9.
    pub fn new(model: &Model, time_bound: Option<f64>) -> Result<Self, Diagnostic> {
        let model = PlainModel::new(model)
            .map_err(|cause| cause.refusal("the automaton cannot express"))?;

        let mut stems = names::Stems::default();
        let named = model.scheduling == Scheduling::Decomposed;
        let components: Vec<Component> = model
            .devices
            .iter()
            .map(|device| Component::new(device, stems.claim(&device.name), named))
            .collect();
        Ok(Self {
            scheduling: model.scheduling,
            plant: Plant::new(&model.storage, model.can_feed()),
            time_bound: TimeBound::new(
                &components,
                model.horizon.map(|horizon| horizon.hours),
                time_bound,
            ),
            horizon: model.horizon,
            random_start: model.random_start(),
            components,
        })
    }

    pub fn class(&self) -> Class {
        let is_singular = self.plant.storage.has_constant_rates()
            && !self.components.iter().any(Component::has_random_power);
        if is_singular {
            Class::Singular
        } else {
            Class::Lha2
        }
    }

    /// Every constant that an expression may name, each after those that it uses.
    pub fn constants(&self) -> Vec<Constant> {
        let mut constants = self.plant.constants.clone();
        if let Some(horizon) = self.horizon {
            constants.push(Constant {
                name: "HORIZON".into(),
                value: horizon.hours.into(),
                comment: "h; the mission ends here".to_owned(),
            });
        }
        for component in &self.components {
            for level in &component.levels {
                if let (Expression::Name(name), Some(watts)) = (&level.value, level.power.fixed()) {
                    constants.push(Constant {
                        name: name.clone(),
                        value: watts.into(),
                        comment: format!("W; {}", component.name),
                    });
                }
            }
        }
        constants
    }

    /// Where a message about the automaton's size should point: at the longest device.
    pub fn bulkiest(&self) -> Span {
        self.components
            .iter()
            .max_by(|one, other| one.length().total_cmp(&other.length()))
            .map_or(self.plant.storage.span, |part| part.span)
    }

    /// Refuses an automaton that does not say all that its model does.
    pub fn check_complete(&self) -> Result<(), Diagnostic> {
        let Some(span) = self.random_start else {
            return Ok(());
        };
        Err(
            Diagnostic::error("the automaton has one initial state, so it cannot start at random")
                .at(span)
                .help("use `simulate`, `size`, `sweep` or `report`, or remove `start = random`"),
        )
    }

    /// Refuses an automaton whose [`Product`] is too large to build.
    pub fn check_product_size(&self) -> Result<(), Diagnostic> {
        if self.product_cost() <= MAX_PRODUCT_COST {
            return Ok(());
        }
        let locations = self.working_locations() + 2.0;
        let count = if locations.is_finite() {
            crate::digits::short(locations)
        } else {
            "over 1e308".to_owned()
        };
        Err(Diagnostic::error(format!(
            "the automaton is too large to write out: {count} locations, and every step's edges in them"
        ))
        .at(self.bulkiest())
        .help("`compile --target modest --encoding network` is linear in size, and `simulate` builds no locations"))
    }
}
