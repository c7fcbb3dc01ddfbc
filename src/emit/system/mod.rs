//! The automaton in the terms of Modest and JANI, where a delay kernel is a clock and a sample.
//!
//! Every transition has one firing time, and the guards of simultaneous ones exclude each other: the
//! horizon comes first, then the devices in order, and the storage only once no delay has expired.
//! So a stretch of no length never fails.

mod locations;
mod network;
mod timer;

use super::Encoding;
use crate::automaton::expression::{Assignment, Expression, Identifier, assign, name};
use crate::automaton::{Automaton, Constant, TIME, Trigger};

/// Property names, in the order in which they are written.
pub const FAILURE: &str = "PFailure";
pub const DEPLETED: &str = "PDepleted";
pub const OVERCHARGED: &str = "POvercharged";
pub const BOUNDED_FAILURE: &str = "PFailureBounded";

pub struct System {
    pub constants: Vec<Constant>,
    pub variables: Vec<Declaration>,
    /// Flows that hold in every place. Only the network encoding has any.
    pub flows: Vec<Assignment>,
    pub processes: Vec<Process>,
}

pub struct Declaration {
    pub name: Identifier,
    pub kind: Kind,
    pub initial: Expression,
    pub comment: String,
}

#[derive(Clone, Copy)]
pub enum Kind {
    Flag,
    /// From 0 to this value.
    Counter(u64),
    Real,
    Clock,
    Continuous,
}

/// Starts in its first place. No action occurs in two processes.
pub struct Process {
    pub name: String,
    pub comment: String,
    pub places: Vec<Place>,
}

pub struct Place {
    pub name: Identifier,
    pub comment: String,
    pub flows: Vec<Assignment>,
    pub invariant: Expression,
    pub transitions: Vec<Transition>,
}

pub struct Transition {
    pub guard: Expression,
    pub action: Option<Identifier>,
    /// One of these is taken, each with the same probability.
    pub outcomes: Vec<Vec<Assignment>>,
    pub target: usize,
}

pub struct Property {
    pub name: &'static str,
    pub goal: Expression,
    pub is_bounded: bool,
}

impl System {
    pub fn new(automaton: &Automaton, encoding: Encoding) -> Self {
        let mut constants = automaton.constants();
        constants.push(Constant {
            name: "TIME_BOUND".into(),
            value: automaton.time_bound.hours.into(),
            comment: format!("h; for {BOUNDED_FAILURE} only"),
        });
        let mut system = Self {
            constants,
            variables: Vec::new(),
            flows: Vec::new(),
            processes: Vec::new(),
        };
        for variable in &automaton.plant.variables {
            system.declare(
                &variable.name,
                Kind::Continuous,
                variable.initial.clone(),
                &variable.comment,
            );
        }
        system.declare(
            &"is_depleted".into(),
            Kind::Flag,
            false,
            "the location is error, by the lower limit",
        );
        system.declare(
            &"is_overcharged".into(),
            Kind::Flag,
            false,
            "the location is error, by the upper limit",
        );
        system.declare(&"is_done".into(), Kind::Flag, false, "the location is done");
        if let Some(flag) = &automaton.plant.clamp_flag {
            system.declare(
                flag,
                Kind::Flag,
                false,
                "the battery is full and discards the surplus",
            );
        }
        if automaton.horizon.is_some() {
            system.declare(&TIME.into(), Kind::Clock, 0.0, "h");
        }
        match encoding {
            Encoding::Locations => locations::lower(automaton, &mut system),
            Encoding::Network => network::lower(automaton, &mut system),
        }
        system
    }

    fn declare(
        &mut self,
        name: &Identifier,
        kind: Kind,
        initial: impl Into<Expression>,
        comment: &str,
    ) {
        self.variables.push(Declaration {
            name: name.clone(),
            kind,
            initial: initial.into(),
            comment: comment.to_owned(),
        });
    }

    pub fn properties() -> [Property; 4] {
        let failed = || Expression::any([name("is_depleted"), name("is_overcharged")]);
        [
            Property {
                name: FAILURE,
                goal: failed(),
                is_bounded: false,
            },
            Property {
                name: DEPLETED,
                goal: name("is_depleted"),
                is_bounded: false,
            },
            Property {
                name: OVERCHARGED,
                goal: name("is_overcharged"),
                is_bounded: false,
            },
            Property {
                name: BOUNDED_FAILURE,
                goal: failed(),
                is_bounded: true,
            },
        ]
    }
}

impl Process {
    /// In alphabetical order.
    pub fn actions(&self) -> std::collections::BTreeSet<&str> {
        self.places
            .iter()
            .flat_map(|place| &place.transitions)
            .filter_map(|transition| transition.action.as_deref())
            .collect()
    }
}

impl Place {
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
        Self {
            guard,
            action,
            outcomes: vec![assignments],
            target,
        }
    }
}

/// Labels get a prefix, since `next` and its like may be reserved.
fn action(label: &str) -> Option<Identifier> {
    Some(format!("act_{label}").into())
}

/// Records in a flag how the run ended, since properties can only name variables.
fn ending(trigger: &Trigger) -> Option<Assignment> {
    let flag = match trigger {
        Trigger::Depleted => "is_depleted",
        Trigger::Overcharged => "is_overcharged",
        Trigger::Finished | Trigger::Horizon => "is_done",
        Trigger::Delay { .. } | Trigger::Resample | Trigger::Saturated => return None,
    };
    Some(assign(&flag.into(), true))
}

fn before_horizon(automaton: &Automaton) -> Expression {
    if automaton.horizon.is_some() {
        name(TIME).below(name("HORIZON"))
    } else {
        true.into()
    }
}
