//! The variables and the decision of a bank, which both encodings share.

use super::battery::{Stations, urgent};
use crate::automaton::NetPower;
use crate::automaton::reactive::{Initial, Next, ReactiveBank, Register};
use crate::emit::system::{Kind, Location, System, Transition, action, ending};
use crate::model::Policy;

pub fn declare(bank: &ReactiveBank, system: &mut System) {
    system.is_open = bank.policy == Policy::Open;

    let number = Kind::counter(bank.members.len() as u64);
    for register in bank.registers() {
        let Register {
            name,
            initial,
            comment,
        } = register;
        match initial {
            Initial::Flag(is_set) => system.declare(&name, Kind::Flag, is_set, &comment),
            Initial::First => system.declare(&name, number.clone(), 1.0, &comment),
            Initial::Zero => system.declare(&name, Kind::Real, 0.0, &comment),
        }
    }
}

/// The locations from [`Stations::deciding`] on.
pub fn decision(bank: &ReactiveBank, power: &NetPower, stations: Stations) -> Vec<Location> {
    let mut locations = Vec::new();
    for stage in bank.decision(power) {
        let mut transitions = Vec::new();
        for option in stage.options {
            let (outcomes, target) = match &option.next {
                Next::Stage(index) => (option.outcomes, stations.deciding + index),
                Next::Running => (option.outcomes, stations.resting),
                Next::Failure(cause) => (vec![Vec::from_iter(ending(cause))], stations.error),
            };
            let label = option.label.as_deref().and_then(action);
            transitions.push(Transition::uniform(option.guard, label, outcomes, target));
        }

        let name = format!("Loc_{}", stage.name);
        locations.push(urgent(&name, stage.description, transitions));
    }
    locations
}
