//! What Modest and JANI take of an automaton.
//!
//! [`Input::new`] names every field of the automaton and its parts, with no `..`. So a new field
//! does not compile until it is lowered, or refused by name with `Unsupported::refusal`.

use super::MAX_ROUNDS;
use crate::automaton::expression::{Expression, name};
use crate::automaton::reactive::Network;
use crate::automaton::{
    Automaton, Component, Constant, HORIZON, Level, Parametric, Product, Reactive, StorageDynamics,
    StorageVariable, refuse_omission,
};
use crate::diagnostic::Diagnostic;
use crate::emit::Encoding;
use crate::model::plain::{Power, Step};
use crate::model::{Count, Distribution, Horizon, Scheduling};

/// The most branches for the empirical values of all steps together.
const MAX_BRANCHES: f64 = 1e6;
/// The most conditions in the timed locations of a reactive model, about 16 MB of Modest.
const MAX_CONDITIONS: f64 = 5e5;
/// A timed location names each device about this often.
const CONDITIONS_PER_DEVICE: f64 = 5.0;

/// An automaton that Modest and JANI can express, and that is small enough for its encoding.
pub struct Input<'a> {
    pub encoding: Encoding,
    pub scheduling: Scheduling,
    pub storage: &'a StorageDynamics,
    pub components: &'a [Component],
    /// In place of components, for a model that is not plain.
    pub reactive: Option<(&'a Reactive, Network)>,
    pub has_horizon: bool,
    /// In hours.
    pub time_bound: Expression,
    pub parametric: Option<&'a Parametric>,
    /// Only to build the constants and the product from.
    automaton: &'a Automaton,
}

impl<'a> Input<'a> {
    pub fn new(numeric: &'a Automaton, encoding: Encoding) -> Result<Self, Diagnostic> {
        let automaton = numeric.with_named_parameters();
        let Automaton {
            scheduling,
            storage,
            components,
            reactive,
            horizon,
            time_bound,
            omission,
            // This is the automaton that it holds.
            parametric: _,
        } = automaton;
        let parametric = numeric.parametric.as_deref();

        refuse_omission(omission)?;
        check_size(automaton, encoding)?;
        take_storage(storage);
        components.iter().for_each(take_component);

        // A bound that is the horizon follows it.
        let has_named_horizon = parametric.is_some_and(|one| one.definition(HORIZON).is_some());
        let time_bound = match numeric.horizon {
            Some(Horizon { hours }) if has_named_horizon && hours == time_bound.hours => {
                name(HORIZON)
            }
            _ => time_bound.hours.into(),
        };

        Ok(Self {
            encoding,
            scheduling: *scheduling,
            storage,
            components,
            reactive: reactive.as_ref().zip(automaton.network()),
            has_horizon: matches!(horizon, Some(Horizon { hours: _ })),
            time_bound,
            parametric,
            automaton,
        })
    }

    pub fn constants(&self) -> Vec<Constant> {
        match self.parametric {
            Some(parametric) => parametric.constants(),
            None => self.automaton.constants(),
        }
    }

    pub fn storage_variables(&self) -> Vec<StorageVariable> {
        self.automaton.storage_variables()
    }

    /// Only for [`Encoding::Locations`], for which its size has been checked.
    pub fn product(&self) -> Product {
        self.automaton.product()
    }
}

/// Both encodings express all of these fields. The stated storage reaches them as expressions.
fn take_storage(storage: &StorageDynamics) {
    let StorageDynamics {
        stated: _,
        fields: _,
        constants: _,
        variables,
        clamp_flag: _,
    } = storage;
    for variable in variables {
        let StorageVariable {
            name: _,
            initial: _,
            comment: _,
            limits: _,
        } = variable;
    }
}

/// Both encodings express all of these fields. `extra_branches` names those of a step.
fn take_component(component: &Component) {
    let Component {
        name: _,
        stem: _,
        span: _,
        levels,
        program: _,
        level_of: _,
        weights: _,
        is_endless: _,
        power_variable: _,
        counter: _,
        exact_length: _,
        written: _,
    } = component;
    for level in levels {
        let Level {
            power: _,
            value: _,
            written: _,
        } = level;
    }
}

/// Refuses an automaton that is too large for `encoding`, without building it.
pub fn check_size(automaton: &Automaton, encoding: Encoding) -> Result<(), Diagnostic> {
    if let Some(network) = automaton.network() {
        return match encoding {
            Encoding::Locations => check_combinations(automaton, &network),
            Encoding::Network => Ok(()),
        };
    }
    if encoding == Encoding::Locations {
        automaton.check_product_size()?;
    }

    let locations = automaton.working_locations();
    let mut branches = 0.0;
    for component in &automaton.components {
        // The product repeats a device's steps for each combination of the others' levels.
        let copies = match automaton.components.len() {
            1 => 1.0,
            _ => locations / component.levels.len() as f64,
        };

        for (step, times) in component.program.steps.iter().zip(&component.weights) {
            branches += match encoding {
                Encoding::Locations => extra_branches(step) * times * copies,
                Encoding::Network => extra_branches(step),
            };
            if branches > MAX_BRANCHES {
                let message =
                    format!("the empirical values need more than {MAX_BRANCHES} branches");
                let help =
                    "use fewer values, or `--encoding network`; `simulate` has no such limit";
                return Err(Diagnostic::error(message).at(step.span).help(help));
            }
        }
        check_rounds(component)?;
    }
    Ok(())
}

/// All else of a reactive model's file is linear in the model's size.
fn check_combinations(automaton: &Automaton, network: &Network) -> Result<(), Diagnostic> {
    let in_guards = CONDITIONS_PER_DEVICE * network.controllers.len() as f64;
    let in_flows = network.storage.variables().len().pow(2) as f64;
    if network.combinations() * (in_guards + in_flows) <= MAX_CONDITIONS {
        return Ok(());
    }

    let message = "the devices have too many combinations of power levels for a location each";
    let help = "`--encoding network` is linear in size, and `simulate` builds no locations";
    Err(Diagnostic::error(message)
        .at(automaton.longest_device())
        .help(help))
}

/// A step has a branch for each combination of its empirical values. This counts all but one.
fn extra_branches(step: &Step) -> f64 {
    let Step {
        power: Power {
            distribution: power,
            negated: _,
        },
        duration,
        span: _,
    } = step;
    let choices = |distribution: &Distribution| match distribution {
        Distribution::Empirical(values) => values.len() as f64,
        _ => 1.0,
    };
    choices(duration) * choices(power) - 1.0
}

fn check_rounds(component: &Component) -> Result<(), Diagnostic> {
    for repeat in &component.program.loops {
        if let Count::Times(times) = repeat.count
            && times > MAX_ROUNDS
        {
            let message =
                format!("a repeat here has more than {MAX_ROUNDS} rounds, too many for a counter");
            let help = "write it as one repeat inside another";
            return Err(Diagnostic::error(message).at(component.span).help(help));
        }
    }
    Ok(())
}
