//! What RealySt takes of a plain model: constant rates, and delays of three families.
//!
//! [`Input::new`] names every field of the automaton and its parts, with no `..`. So a new field
//! does not compile until it is tabulated, or refused by name with `Unsupported::refusal`.

use super::delay::{Delay, refusal};
use super::schedule::{Slot, schedules};
use crate::automaton::{Automaton, Component, StorageDynamics, StorageVariable};
use crate::diagnostic::Diagnostic;
use crate::model::{self, Distribution, Flow, Storage, StorageKind, plain};

pub struct Input<'a> {
    /// For its losses and tolerances.
    pub storage: &'a Storage,
    pub variables: Vec<Variable<'a>>,
    pub can_clamp: bool,
    pub devices: Vec<Device<'a>>,
    /// For each device, the steps that can start within the time bound.
    pub schedules: Vec<Vec<Slot>>,
    /// In hours.
    pub time_bound: f64,
}

/// A storage variable whose rate is `constant_rate + power_factor * p`, for `p` after losses.
pub struct Variable<'a> {
    pub name: &'a str,
    pub initial: f64,
    /// As stated, before they are lifted to break ties.
    pub bounds: Option<[f64; 2]>,
    pub starts_empty: bool,
    pub constant_rate: f64,
    pub power_factor: f64,
}

pub struct Device<'a> {
    pub name: &'a str,
    pub stem: &'a str,
    /// As written, with repeats left rolled up.
    pub steps: Vec<Step>,
}

pub struct Step {
    pub watts: f64,
    /// In hours.
    pub mean: f64,
    pub delay: Delay,
}

impl<'a> Input<'a> {
    pub fn new(automaton: &'a Automaton) -> Result<Self, Diagnostic> {
        let Automaton {
            // Both kinds are unrolled into combinations of steps.
            scheduling: _,
            storage,
            components,
            // A plain model has none.
            reactive: _,
            // The time bound is never past the horizon, and ends the analysis.
            horizon: _,
            time_bound,
            // Both forms of the file have refused it.
            omission: _,
            // It takes the automaton in numbers.
            parametric: _,
        } = automaton;
        // The tables have their own constants, as exact fractions.
        let StorageDynamics {
            fields: _,
            stated,
            constants: _,
            variables,
            clamp_flag,
        } = storage;

        check_storage(stated)?;
        let devices = components
            .iter()
            .map(Device::new)
            .collect::<Result<_, _>>()?;

        let variables = variables
            .iter()
            .zip(&stated.variables)
            .map(|(variable, stated)| {
                Variable::new(variable, stated, storage.starts_empty(stated))
            });
        Ok(Self {
            storage: stated,
            variables: variables.collect(),
            can_clamp: clamp_flag.is_some(),
            devices,
            schedules: schedules(components, time_bound.hours)?,
            time_bound: time_bound.hours,
        })
    }
}

/// The tables are computed from the stated numbers, so each field must be accounted for here.
pub fn check_storage(storage: &Storage) -> Result<(), Diagnostic> {
    let Storage {
        kind,
        // These are in the variables' bounds and initial values.
        capacity: _,
        health: _,
        variables: _,
        // This is in the clamp flag.
        when_full: _,
        // These are in `Storage::after_losses`.
        charge_efficiency: _,
        discharge_efficiency: _,
        // This is in `Storage::still`.
        noise_limit: _,
        // These are in `reactive::System`, and no plain model has them.
        max_discharge: _,
        max_charge: _,
        self_discharge: _,
        // Only for showing results.
        voltage: _,
        span,
    } = storage;
    if storage.has_constant_rates() {
        return Ok(());
    }

    let flows = match kind {
        StorageKind::Kibam { .. } => "a KiBaM's flows",
        StorageKind::Linear { .. } | StorageKind::Custom => "this storage's flows",
    };
    let message = format!("RealySt takes only constant rates, and {flows} depend on the charge");
    Err(refusal(message, *span))
}

impl<'a> Variable<'a> {
    fn new(variable: &'a StorageVariable, stated: &model::Variable, starts_empty: bool) -> Self {
        // The name is the automaton's identifier, and the numbers are the model's.
        let StorageVariable {
            name,
            initial: _,
            comment: _,
            limits: _,
        } = variable;
        let model::Variable {
            name: _,
            initial,
            bounds,
            flow,
        } = stated;
        // `check_storage` has found every coefficient to be 0.
        let Flow {
            coefficients: _,
            power,
            constant,
        } = flow;

        Self {
            name,
            initial: *initial,
            bounds: *bounds,
            starts_empty,
            constant_rate: *constant,
            power_factor: *power,
        }
    }
}

impl<'a> Device<'a> {
    fn new(component: &'a Component) -> Result<Self, Diagnostic> {
        let Component {
            name,
            stem,
            program,
            span: _,
            // The rest serves the product, which these tables replace.
            levels: _,
            level_of: _,
            weights: _,
            is_endless: _,
            power_variable: _,
            counter: _,
            exact_length: _,
            written: _,
        } = component;

        let steps = (0..program.steps.len())
            .map(|index| Step::new(component, index))
            .collect::<Result<_, _>>()?;
        Ok(Self { name, stem, steps })
    }
}

impl Step {
    fn new(component: &Component, index: usize) -> Result<Self, Diagnostic> {
        let plain::Step {
            power,
            duration,
            span,
        } = &component.program.steps[index];

        // A fixed power carries its own sign.
        let plain::Power {
            distribution: Distribution::Fixed(watts),
            negated: false,
        } = *power
        else {
            let message = "RealySt takes only constant rates, and this power is random";
            return Err(refusal(message, *span));
        };

        let delay = Delay::new(duration, component.describe(index), *span)?;
        Ok(Self {
            watts,
            mean: duration.mean(),
            delay,
        })
    }
}
