//! The automaton in the terms of Modest and JANI, where a delay kernel is a clock and a sample.
//!
//! Every transition has one firing time, and the guards of simultaneous ones exclude each other:
//! the horizon comes first, then the devices in order, and the storage only once no delay has
//! expired. So a step that lasts no time never fails.

mod attested;
mod input;
mod locations;
mod network;
mod parameters;
mod reactive;
mod timer;

pub use input::{Input, check_size};
pub use parameters::{PARAMS_FIT, ParameterConstant, Parameters};

use super::Encoding;
use crate::automaton::expression::{Assignment, Expression, Identifier, assign, name};
use crate::automaton::reactive::{Branch, Network};
use crate::automaton::{Constant, HORIZON, Reactive, TIME, Trigger};

/// The flags that record how a run ended, since properties can only name variables.
const IS_DEPLETED: &str = "is_depleted";
const IS_OVERCHARGED: &str = "is_overcharged";
const IS_OVERLOADED: &str = "is_overloaded";
const IS_DONE: &str = "is_done";

/// In the network encoding, the number of the device that may act, counted from 1.
const TURN: &str = "whose_turn";
/// Modest's integers have 32 bits.
const MAX_ROUNDS: u64 = 1_000_000_000;

/// Property names, in the order in which they are written.
pub const FAILURE: &str = "PFailure";
pub const DEPLETED: &str = "PDepleted";
pub const OVERCHARGED: &str = "POvercharged";
pub const BOUNDED_FAILURE: &str = "PFailureBounded";
pub const OVERLOADED: &str = "POverloaded";
pub const LEAST_FAILURE: &str = "PFailureMin";
pub const LEAST_BOUNDED_FAILURE: &str = "PFailureBoundedMin";

pub struct System {
    pub parameters: Parameters,
    pub constants: Vec<Constant>,
    pub variables: Vec<Declaration>,
    /// What the numbers in counters stand for.
    pub legends: Vec<Legend>,
    /// Flows that hold in every location. Only the network encoding has any.
    pub flows: Vec<Assignment>,
    pub processes: Vec<Process>,
    /// Only then does it have the flag for that.
    pub can_overload: bool,
    /// Whether it leaves open which storage a decision connects.
    pub is_open: bool,
}

pub struct Legend {
    pub counter: Identifier,
    /// Some of its values, with what they stand for.
    pub entries: Vec<(String, String)>,
}

pub struct Declaration {
    pub name: Identifier,
    pub kind: Kind,
    pub initial: Expression,
    pub comment: String,
}

#[derive(Clone)]
pub enum Kind {
    Flag,
    /// From 0 to this value.
    Counter(Expression),
    Real,
    Clock,
    Continuous,
}

/// Starts in its first location. No action occurs in two processes.
pub struct Process {
    pub name: String,
    pub comment: String,
    pub locations: Vec<Location>,
}

pub struct Location {
    pub name: Identifier,
    pub comment: String,
    pub flows: Vec<Assignment>,
    pub invariant: Expression,
    pub transitions: Vec<Transition>,
}

pub struct Transition {
    pub guard: Expression,
    pub action: Option<Identifier>,
    /// One of these is taken.
    pub branches: Vec<Branch>,
}

/// Assignments that are made together.
pub type Outcome = Vec<Assignment>;

pub struct Property {
    pub name: &'static str,
    pub goal: Expression,
    pub is_bounded: bool,
    /// `Pmax` or `Pmin`, which differ only if a choice is open.
    pub operator: &'static str,
}

impl Kind {
    fn counter(greatest: u64) -> Self {
        Self::Counter((greatest as f64).into())
    }
}

impl System {
    pub fn new(input: &Input, parameters: Parameters) -> Self {
        let mut constants = input.constants();
        constants.push(Constant {
            name: "TIME_BOUND".into(),
            value: input.time_bound.clone(),
            comment: format!("h; for {BOUNDED_FAILURE} only"),
        });
        let mut system = Self {
            parameters,
            constants,
            variables: Vec::new(),
            legends: Vec::new(),
            flows: Vec::new(),
            processes: Vec::new(),
            can_overload: false,
            is_open: false,
        };

        // The variables that both encodings have.
        for variable in &input.storage_variables() {
            let initial = variable.initial.clone();
            system.declare(&variable.name, Kind::Continuous, initial, &variable.comment);
        }
        system.declare_flag(IS_DEPLETED, "the location is error, by the lower limit");
        system.declare_flag(IS_OVERCHARGED, "the location is error, by the upper limit");
        system.declare_flag(IS_DONE, "the location is done");
        if let Some(flag) = &input.storage.clamp_flag {
            system.declare_flag(flag, "the battery is full and discards the surplus");
        }

        match &input.reactive {
            Some((reactive, network)) => system.lower_reactive(reactive, network, input.encoding),
            None => system.lower_plain(input),
        }
        system.draw_before_folding();
        system
    }

    fn lower_plain(&mut self, input: &Input) {
        if input.has_horizon {
            self.declare(TIME, Kind::Clock, 0.0, "h");
        }
        match input.encoding {
            Encoding::Locations => locations::lower(input, self),
            Encoding::Network => network::lower(input, self),
        }
    }

    fn lower_reactive(&mut self, reactive: &Reactive, network: &Network, encoding: Encoding) {
        let protocol = reactive::Protocol::new(reactive, network);
        protocol.declare(self);
        match encoding {
            Encoding::Locations => reactive::locations::lower(&protocol, self),
            Encoding::Network => reactive::network::lower(&protocol, self),
        }
    }

    fn declare_flag(&mut self, name: &str, comment: &str) {
        self.declare(name, Kind::Flag, false, comment);
    }

    fn declare(&mut self, name: &str, kind: Kind, initial: impl Into<Expression>, comment: &str) {
        self.variables.push(Declaration {
            name: name.into(),
            kind,
            initial: initial.into(),
            comment: comment.to_owned(),
        });
    }

    pub fn properties(&self) -> Vec<Property> {
        let overloaded = || Expression::all([self.can_overload.into(), name(IS_OVERLOADED)]);
        let failed = || Expression::any([name(IS_DEPLETED), name(IS_OVERCHARGED), overloaded()]);
        let property = |name, operator, goal, is_bounded| Property {
            name,
            goal,
            is_bounded,
            operator,
        };

        let mut properties = vec![
            property(FAILURE, "Pmax", failed(), false),
            property(DEPLETED, "Pmax", name(IS_DEPLETED), false),
            property(OVERCHARGED, "Pmax", name(IS_OVERCHARGED), false),
            property(BOUNDED_FAILURE, "Pmax", failed(), true),
            property(OVERLOADED, "Pmax", overloaded(), false),
        ];
        if self.is_open {
            properties.push(property(LEAST_FAILURE, "Pmin", failed(), false));
            properties.push(property(LEAST_BOUNDED_FAILURE, "Pmin", failed(), true));
        }
        properties
    }
}

impl Process {
    /// In alphabetical order.
    pub fn actions(&self) -> std::collections::BTreeSet<&str> {
        self.locations
            .iter()
            .flat_map(|location| &location.transitions)
            .filter_map(|transition| transition.action.as_deref())
            .collect()
    }
}

impl Location {
    fn new(
        name: impl Into<Identifier>,
        comment: impl Into<String>,
        invariant: Expression,
        transitions: Vec<Transition>,
    ) -> Self {
        Self {
            name: name.into(),
            comment: comment.into(),
            flows: Vec::new(),
            invariant,
            transitions,
        }
    }
}

impl Transition {
    fn new(
        guard: Expression,
        action: Option<Identifier>,
        assignments: Vec<Assignment>,
        target: usize,
    ) -> Self {
        Self::uniform(guard, action, vec![assignments], target)
    }

    /// Takes one of the outcomes, each with the same probability.
    fn uniform(
        guard: Expression,
        action: Option<Identifier>,
        outcomes: Vec<Outcome>,
        target: usize,
    ) -> Self {
        let branch = |outcome| Branch::new(outcome, target);
        Self {
            guard,
            action,
            branches: outcomes.into_iter().map(branch).collect(),
        }
    }
}

/// A transition that ends the run, unless its guard never holds.
fn end_run(label: &str, trigger: Trigger, guard: Expression, target: usize) -> Option<Transition> {
    if guard == Expression::Bool(false) {
        return None;
    }

    let assignments = ending(&trigger).into_iter().collect();
    Some(Transition::new(guard, action(label), assignments, target))
}

/// Labels get a prefix, since `next` and its like may be reserved.
fn action(label: &str) -> Option<Identifier> {
    Some(format!("act_{label}").into())
}

/// Sets the flag that says how the run ended, if `trigger` ends it.
fn ending(trigger: &Trigger) -> Option<Assignment> {
    let flag = match trigger {
        Trigger::Depleted => IS_DEPLETED,
        Trigger::Overcharged => IS_OVERCHARGED,
        Trigger::Overloaded => IS_OVERLOADED,
        Trigger::Finished | Trigger::Horizon => IS_DONE,
        Trigger::Delay { .. } | Trigger::Resample | Trigger::Reaction | Trigger::Saturated => {
            return None;
        }
    };
    Some(assign(&flag.into(), true))
}

fn before_horizon(input: &Input) -> Expression {
    if input.has_horizon {
        name(TIME).below(name(HORIZON))
    } else {
        true.into()
    }
}
