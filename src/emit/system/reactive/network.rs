//! A process per device beside one for the battery. A variable says whose turn it is.

use super::battery::{Battery, Pass, Rates};
use super::protocol::{Protocol, set};
use crate::automaton::expression::{Expression, name};
use crate::emit::system::{Kind, Location, Process, System, TURN, Transition};

/// The value of [`TURN`] between passes.
const NOBODY: usize = 0;
/// The storage's flows are not defined before its fields are drawn, and stop when the run ends.
const IS_RUNNING: &str = "is_running";

pub fn lower(protocol: &Protocol, system: &mut System) {
    let network = protocol.network;
    let count = network.controllers.len();
    let comment = "the number of the device whose turn it is, or 0";
    system.declare(TURN, Kind::counter(count as u64), NOBODY, comment);
    system.declare_flag(IS_RUNNING, "the location is running");

    let battery = Battery::new(protocol);
    let resting = battery.stations.resting;
    let mut locations = battery.locations(Pass {
        begin: vec![set(TURN, 1.0)],
        first_location: battery.stations.passed,
        is_over: name(TURN).equals(NOBODY),
    });
    let (running, flows) = battery.running(resting, &network.net_power(), Rates::Stored);
    locations.push(running);

    // The flag follows the battery into and out of its one timed location.
    for (source, location) in locations.iter_mut().enumerate() {
        let transitions = location.transitions.iter_mut();
        for branch in transitions.flat_map(|transition| &mut transition.branches) {
            let enters = branch.target == resting;
            if enters != (source == resting) {
                branch.assignments.push(set(IS_RUNNING, enters));
            }
        }
    }

    system.processes.push(Process {
        name: "Battery".to_owned(),
        comment: "lets time pass, and has the devices take turns when one may act".to_owned(),
        locations,
    });
    let at_rest = battery.flows(std::iter::repeat(0.0.into()));
    let at_rest: Vec<Expression> = at_rest.into_iter().map(|flow| flow.value).collect();
    let while_running = |flow| name(IS_RUNNING).then_else(flow, 0.0);
    system.set_flows(battery.flows(flows), &at_rest, resting, while_running);

    for index in 0..count {
        system.processes.push(device(protocol, index));
    }
}

/// A device keeps the turn while it moves, so only a place of rest tests for it.
fn device(protocol: &Protocol, index: usize) -> Process {
    let controllers = &protocol.network.controllers;
    let controller = &controllers[index];
    let number = index + 1;
    let has_turn = name(TURN).equals(number);
    let next = if number == controllers.len() {
        NOBODY
    } else {
        number + 1
    };

    let mut locations = Vec::with_capacity(controller.places.len());
    for (own, place) in controller.places.iter().enumerate() {
        let mut transitions = protocol.moves(controller, place, &has_turn);
        if let Some((stays, mut assignments)) = protocol.stay(controller, place) {
            let guard = Expression::all([has_turn.clone(), stays]);
            assignments.push(set(TURN, next));
            transitions.push(Transition::new(guard, None, assignments, own));
        }

        let name = place.name.clone();
        let comment = place.description.as_str();
        locations.push(Location::new(name, comment, true.into(), transitions));
    }

    Process {
        name: format!("Device_{}", controller.stem),
        comment: format!("{}, device number {number}", controller.name),
        locations,
    }
}
