//! A reactive model as a network: an automaton for each device, beside the storage.

use std::collections::HashSet;

use super::bank::{Member, ReactiveBank};
use super::controller::{Controller, NEVER};
use super::graph::{Graph, Reactive};
use super::reading::{Band, Reading};
use super::storage::ReactiveStorage;
use super::symbols::Symbols;
use crate::automaton::expression::{Assignment, Expression, Identifier, assign, name};
use crate::automaton::{Constant, HORIZON, NetPower, StorageDynamics, StorageVariable, TIME};
use crate::model::{Field, Horizon};

/// The value of [`NEVER`]: far beyond any time or charge, and far from overflowing.
const HUGE: f64 = 1e30;

pub struct Network {
    pub symbols: Symbols,
    /// Each after those that it uses.
    pub constants: Vec<Constant>,
    /// What would be constants if they did not depend on drawn values. The setup assigns them.
    pub drawn: Vec<Constant>,
    /// What happens before the devices start, one stage after another.
    pub setup: Vec<Stage>,
    pub storage: Storages,
    pub controllers: Vec<Controller>,
    /// Each device's variable for its mode, which counts the modes from 1. Only a device that has
    /// modes uses it.
    pub modes: Vec<Identifier>,
    pub has_horizon: bool,
}

pub enum Storages {
    One(Box<ReactiveStorage>),
    Bank(ReactiveBank),
}

/// Equally likely outcomes, each of assignments that are made together.
pub type Stage = Vec<Vec<Assignment>>;

/// Collects the setup, in as few stages as its order allows.
#[derive(Default)]
struct Setup {
    stages: Vec<Stage>,
    assigned: HashSet<Identifier>,
    /// What the last stage assigns, if more may join it.
    in_open_stage: HashSet<Identifier>,
}

impl Network {
    pub fn new(reactive: &Reactive, typical: &StorageDynamics, horizon: Option<Horizon>) -> Self {
        let Reactive {
            drawn_once,
            drawn_storage,
            bank,
            drawn_horizon,
            graphs,
            parameters,
        } = reactive;
        let symbols = Symbols::new(reactive.bindings(), parameters, bank.as_ref());

        let mut storage = match bank {
            Some(bank) => Storages::Bank(ReactiveBank::new(bank, &typical.stated, &symbols)),
            None => {
                let stated = typical.stated.formulas(drawn_storage.as_ref());
                let can_clamp = typical.clamp_flag.is_some();
                Storages::One(ReactiveStorage::new(&stated, &symbols, can_clamp).into())
            }
        };

        let (definitions, variables) = match &mut storage {
            Storages::One(one) => (&one.definitions, &mut one.variables),
            Storages::Bank(bank) => (&bank.definitions, &mut bank.variables),
        };
        let mut definitions = definitions.clone();
        let end = match drawn_horizon {
            Some(drawn) => Some(symbols.formula(&drawn.value)),
            None => horizon.map(|Horizon { hours }| hours.into()),
        };
        let has_horizon = end.is_some();
        definitions.extend(end.map(|value| Constant {
            name: HORIZON.into(),
            value,
            comment: Field::Horizon.comment().to_owned(),
        }));
        definitions.push(Constant {
            name: NEVER.into(),
            value: HUGE.into(),
            comment: "stands for infinity".to_owned(),
        });

        // Draw the values, and then compute all that depends on them.
        let mut setup = Setup::default();
        for binding in drawn_once {
            let variable = symbols.variable(&binding.symbol);
            setup.add(variable, symbols.source(&binding.source));
        }
        let mut constants = Vec::new();
        let mut drawn = Vec::new();
        for definition in definitions {
            if setup.decides(&definition.value) {
                setup.add(&definition.name, vec![definition.value.clone()]);
                drawn.push(definition);
            } else {
                constants.push(definition);
            }
        }
        for variable in variables {
            if setup.decides(&variable.initial) {
                setup.add(&variable.name, vec![variable.initial.clone()]);
                variable.initial = 0.0.into();
            }
        }

        let mode_of = |graph: &Graph| format!("mode_{}", graph.stem).into();
        let mut network = Self {
            symbols,
            constants,
            drawn,
            setup: setup.stages,
            storage,
            controllers: Vec::new(),
            modes: graphs.iter().map(mode_of).collect(),
            has_horizon,
        };

        let reading = network.exact_reading();
        let mut controllers = Vec::with_capacity(graphs.len());
        for (index, Graph { stem, device }) in graphs.iter().enumerate() {
            controllers.push(Controller::new(device, stem, index, &reading));
        }
        network.controllers = controllers;
        network
    }

    /// Reads conditions as they are written, with no tolerance.
    pub fn exact_reading(&self) -> Reading<'_> {
        let (charge, members) = match &self.storage {
            Storages::One(storage) => (storage.charge(), &[][..]),
            Storages::Bank(bank) => (bank.charge(), &bank.members[..]),
        };
        Reading {
            symbols: &self.symbols,
            modes: &self.modes,
            charge: Band::exactly(charge),
            members: members
                .iter()
                .map(Member::charge)
                .map(Band::exactly)
                .collect(),
            time: Band::exactly(name(TIME)),
            rounding: 0.0.into(),
        }
    }

    /// The sum of the devices' power variables, over all their levels.
    pub fn net_power(&self) -> NetPower {
        let mut least = 0.0;
        let mut greatest = 0.0;
        for controller in &self.controllers {
            let ranges = || controller.levels.iter().map(|level| level.range);
            least += ranges().map(|(low, _)| low).fold(0.0, f64::min);
            greatest += ranges().map(|(_, high)| high).fold(0.0, f64::max);
        }

        let powers = self.controllers.iter().map(|one| (&one.power).into());
        NetPower {
            value: Expression::sum(powers),
            range: (least, greatest),
        }
    }

    pub fn all_finished(&self) -> Expression {
        let flags = self.controllers.iter().map(|one| one.finished.as_ref());
        Expression::all(flags.map(|flag| flag.map_or(false.into(), Expression::from)))
    }

    /// In how many combinations of the devices' power levels and the connected storage time could
    /// pass, roughly if it is huge.
    pub fn combinations(&self) -> f64 {
        let counts = self.controllers.iter().map(|one| one.levels.len() as f64);
        counts.product::<f64>() * self.storage.connections().len() as f64
    }
}

impl Storages {
    pub fn variables(&self) -> &[StorageVariable] {
        match self {
            Self::One(storage) => &storage.variables,
            Self::Bank(bank) => &bank.variables,
        }
    }

    pub fn bank(&self) -> Option<&ReactiveBank> {
        match self {
            Self::One(_) => None,
            Self::Bank(bank) => Some(bank),
        }
    }

    /// As [`ReactiveBank::connections`]. A single storage needs one kind of timed location.
    pub fn connections(&self) -> Vec<Option<&Member>> {
        self.bank().map_or(vec![None], ReactiveBank::connections)
    }

    pub fn can_overload(&self) -> bool {
        match self {
            Self::One(storage) => storage.can_overload(),
            Self::Bank(bank) => bank.members.iter().any(Member::can_overload),
        }
    }
}

impl Setup {
    fn decides(&self, value: &Expression) -> bool {
        value.mentions(&|name| self.assigned.contains(name))
    }

    /// Gives the variable one of these equally likely values.
    fn add(&mut self, variable: &Identifier, values: Vec<Expression>) {
        self.assigned.insert(variable.clone());
        let [value] = &values[..] else {
            let outcome = |value| vec![assign(variable, value)];
            self.stages.push(values.into_iter().map(outcome).collect());
            self.in_open_stage.clear();
            return;
        };

        let must_wait = value.mentions(&|name| self.in_open_stage.contains(name));
        if must_wait || self.in_open_stage.is_empty() {
            self.stages.push(vec![Vec::new()]);
            self.in_open_stage.clear();
        }
        let last = self.stages.len() - 1;
        self.stages[last][0].push(assign(variable, value.clone()));
        self.in_open_stage.insert(variable.clone());
    }
}
