//! One process, in which time passes in a location for each combination of the devices' power
//! levels. All of them share the locations in which the devices take their turns, in no time. A
//! counter remembers the step in which each device rests. A bank that connects one storage at a
//! time has each timed location once for each storage.

use super::battery::{Battery, Pass, Rates, urgent};
use super::protocol::Protocol;
use crate::automaton::NetPower;
use crate::automaton::expression::{Assignment, Expression, Identifier, assign};
use crate::automaton::reactive::{Controller, Level, Symbols, describe_power};
use crate::emit::system::{Kind, Legend, Location, Process, System, Transition};
use crate::model::Value;

struct Device<'a> {
    controller: &'a Controller,
    /// Holds the index of the place in which it rests.
    place: Identifier,
    /// Holds the index of its level. Absent if it has only one.
    level: Option<Identifier>,
    /// The location in which it has the turn and rests.
    turn: usize,
    /// The location of each place.
    location_of: Vec<usize>,
}

pub fn lower(protocol: &Protocol, system: &mut System) {
    let network = protocol.network;
    let battery = Battery::new(protocol);
    let stations = battery.stations;

    // After the battery's locations come those of each device, and then the timed ones.
    let mut next_free = stations.resting + 1;
    let mut devices = Vec::with_capacity(network.controllers.len());
    for controller in &network.controllers {
        devices.push(Device::declare(controller, &mut next_free, system));
    }

    let mut timed = Vec::new();
    let mut entries = Vec::new();
    let connections = network.storage.connections();
    for number in 0..network.combinations() as usize {
        let own = next_free + number;
        let levels = combination(&devices, number / connections.len());
        let connected = connections[number % connections.len()];

        let mut comment = describe(&levels);
        let mut tests = Vec::from_iter(levels.iter().map(|(device, level)| device.is_at(*level)));
        if let Some((bank, member)) = network.storage.bank().zip(connected) {
            comment += &format!("; {} is connected", member.name);
            tests.push(bank.is_connected(member));
        }
        entries.push(Transition::new(
            Expression::all(tests),
            None,
            Vec::new(),
            own,
        ));

        let power = net_power(&levels, &network.symbols);
        let (location, flows) = battery.running(own, &power, Rates::OfPower(connected));
        timed.push(Location {
            name: format!("Loc_l{number}").into(),
            comment,
            flows: battery.flows(flows),
            ..location
        });
    }

    let mut locations = battery.locations(Pass {
        begin: Vec::new(),
        first_location: devices[0].turn,
        is_over: true.into(),
    });
    let comment = "goes to the location of the devices' levels";
    locations.push(urgent("Loc_levels", comment, entries));
    for (index, device) in devices.iter().enumerate() {
        let next = devices.get(index + 1);
        let next_turn = next.map_or(stations.passed, |next| next.turn);
        locations.extend(device.locations(protocol, next_turn));
    }
    for location in &mut locations {
        location.flows = battery.flows(std::iter::repeat(0.0.into()));
    }

    locations.extend(timed);
    system.processes.push(Process {
        name: "Battery".to_owned(),
        comment: String::new(),
        locations,
    });
}

/// Each device with the index of its level.
type Combination<'a> = Vec<(&'a Device<'a>, usize)>;

/// Combinations are numbered in a mixed radix, with the first device as the lowest digit.
fn combination<'a>(devices: &'a [Device], mut number: usize) -> Combination<'a> {
    let mut levels = Vec::with_capacity(devices.len());
    for device in devices {
        let radix = device.controller.levels.len();
        levels.push((device, number % radix));
        number /= radix;
    }
    levels
}

fn net_power(levels: &Combination, symbols: &Symbols) -> NetPower {
    let mut terms = Vec::new();
    let mut least = 0.0;
    let mut greatest = 0.0;
    for (Device { controller, .. }, index) in levels {
        let level = &controller.levels[*index];
        let variable = Expression::from(&controller.power);
        terms.push(
            level
                .power
                .as_ref()
                .map_or(variable, |power| symbols.formula(power)),
        );
        least += level.range.0;
        greatest += level.range.1;
    }

    NetPower {
        value: Expression::sum(terms),
        range: (least, greatest),
    }
}

fn describe(levels: &Combination) -> String {
    let mut parts = Vec::with_capacity(levels.len());
    for (Device { controller, .. }, index) in levels {
        let power = describe_level(&controller.levels[*index]);
        parts.push(format!("{}: {power}", controller.name));
    }
    parts.join(", ")
}

fn describe_level(level: &Level) -> String {
    match &level.power {
        Some(power) => describe_power(&Value::from(power.clone())),
        None => "a random power".to_owned(),
    }
}

fn place_legend(controller: &Controller, counter: &Identifier) -> Legend {
    let mut entries = Vec::new();
    for (index, place) in controller.places.iter().enumerate() {
        let meaning = match &place.rest {
            None => continue,
            Some(_) if !place.description.is_empty() => &place.description,
            Some(rest) if rest.level.is_none() => "not started",
            Some(_) => "finished",
        };
        entries.push((index.to_string(), meaning.to_owned()));
    }
    Legend {
        counter: counter.clone(),
        entries,
    }
}

fn level_legend(controller: &Controller, counter: &Identifier) -> Legend {
    let entry = |(index, level): (usize, &Level)| (index.to_string(), describe_level(level));
    Legend {
        counter: counter.clone(),
        entries: controller.levels.iter().enumerate().map(entry).collect(),
    }
}

impl<'a> Device<'a> {
    /// Numbers its locations from `next_free` on.
    fn declare(controller: &'a Controller, next_free: &mut usize, system: &mut System) -> Self {
        let stem = &controller.stem;
        let place = Identifier::from(format!("place_{stem}"));
        let kind = Kind::counter(controller.places.len() as u64 - 1);
        let comment = format!("where {} rests", controller.name);
        system.declare(&place, kind, 0.0, &comment);
        system.legends.push(place_legend(controller, &place));

        let last_level = controller.levels.len() as u64 - 1;
        let level = (last_level > 0).then(|| Identifier::from(format!("level_{stem}")));
        if let Some(level) = &level {
            system.declare(level, Kind::counter(last_level), 0.0, "its power level");
            system.legends.push(level_legend(controller, level));
        }

        let turn = *next_free;
        *next_free += 1;
        let mut location_of = Vec::with_capacity(controller.places.len());
        for place in &controller.places {
            if place.rest.is_some() {
                location_of.push(turn);
            } else {
                location_of.push(*next_free);
                *next_free += 1;
            }
        }

        Self {
            controller,
            place,
            level,
            turn,
            location_of,
        }
    }

    fn is_at(&self, level: usize) -> Expression {
        match &self.level {
            Some(variable) => Expression::from(variable).equals(level),
            None => true.into(),
        }
    }

    /// One location for all places of rest, and one for each other place.
    fn locations(&self, protocol: &Protocol, next_turn: usize) -> Vec<Location> {
        let controller = self.controller;
        let mut in_turn = Vec::new();
        let mut passages = Vec::new();

        for (index, place) in controller.places.iter().enumerate() {
            let is_here = Expression::from(&self.place).equals(index);
            let mut transitions = protocol.moves(controller, place, &is_here);
            for branch in transitions.iter_mut().flat_map(|one| &mut one.branches) {
                branch.assignments.extend(self.remember(branch.target));
                branch.target = self.location_of[branch.target];
            }

            if place.rest.is_none() {
                passages.push(urgent(&place.name, &place.description, transitions));
                continue;
            }
            in_turn.extend(transitions);
            if let Some((stays, assignments)) = protocol.stay(controller, place) {
                let guard = Expression::all([is_here, stays]);
                in_turn.push(Transition::new(guard, None, assignments, next_turn));
            }
        }

        let name = format!("Turn_{}", controller.stem);
        let comment = format!("the turn of {}", controller.name);
        passages.insert(0, urgent(&name, &comment, in_turn));
        passages
    }

    /// What an edge into the place with this index assigns.
    fn remember(&self, index: usize) -> Vec<Assignment> {
        let Some(rest) = &self.controller.places[index].rest else {
            return Vec::new();
        };

        let mut assignments = vec![assign(&self.place, index)];
        if let (Some(variable), Some(level)) = (&self.level, rest.level) {
            assignments.push(assign(variable, level));
        }
        assignments
    }
}
