//! A model as a network to draw: the storage's automaton, and a small one for each device.
//!
//! A step's box gives its power and its delay kernel, as the paper's locations do. So the clocks
//! and the assignments that merely carry out a step are left to the legend.

use std::collections::HashMap;

use super::graph::{Arrow, Graph, Kind, Node};
use super::legend::Legend;
use super::notation::{Notation, chance, step_lines};
use super::text::{Line, Style};
use crate::automaton::expression::{Assignment, Expression, name};
use crate::automaton::reactive::{Controller, HAS_STEPPED, Member, Network, Place, Storages};
use crate::automaton::{
    Automaton, Component, Edge, HORIZON, Location, LocationId, NetPower, TIME, Trigger,
};
use crate::model::Count;

/// Stands in a guard for the end of a step's delay.
const EXPIRED: &str = "expired";
/// Stands for the sum of several devices' powers.
const NET_POWER: &str = "P";
/// Chances that add up to this much are a certainty, but for round-off.
const CERTAIN: f64 = 1.0 - 1e-9;

pub struct Graphs {
    pub storage: Graph,
    /// The first few.
    pub devices: Vec<Graph>,
    /// How many devices the model has.
    pub count: usize,
    pub legend: Legend,
}

pub fn describe(automaton: &Automaton, most_devices: usize) -> Graphs {
    match automaton.network() {
        Some(network) => of_reactive(automaton, &network, most_devices),
        None => of_plain(automaton, most_devices),
    }
}

fn of_plain(automaton: &Automaton, most_devices: usize) -> Graphs {
    let components = &automaton.components;
    let mut range = (0.0, 0.0);
    for component in components {
        let ranges = || component.levels.iter().map(|level| level.power.range());
        range.0 += ranges().map(|(low, _)| low).fold(0.0, f64::min);
        range.1 += ranges().map(|(_, high)| high).fold(0.0, f64::max);
    }
    let value = Expression::sum(components.iter().map(|one| (&one.power_variable).into()));
    let (notation, mut legend) = conventions(automaton, &value, &[]);
    if let Some(flag) = &automaton.storage.clamp_flag {
        legend.note(format!("The end of every step clears {flag}."));
    }

    let mut locations = vec![running(automaton, &NetPower { value, range })];
    locations.extend(Location::final_ones(0));
    Graphs {
        storage: storage_graph(automaton, &locations, 0, &notation),
        devices: (components.iter().take(most_devices).map(plain_device)).collect(),
        count: components.len(),
        legend,
    }
}

fn of_reactive(automaton: &Automaton, network: &Network, most_devices: usize) -> Graphs {
    let members = network.storage.bank().map_or(&[][..], |bank| &bank.members);
    let (notation, mut legend) = conventions(automaton, &network.net_power().value, members);
    let mut places = network.controllers.iter().flat_map(|one| &one.places);
    if places.any(|place| place.rest.as_ref().is_some_and(|rest| rest.until.is_some())) {
        legend.note("A step whose edge has a guard ends as soon as that holds instead.");
    }

    let step_flag = match &network.storage {
        Storages::One(storage) => storage.clamp_flag.as_deref().map(|flag| ("clears", flag)),
        Storages::Bank(_) => Some(("sets", HAS_STEPPED)),
    };
    if let Some((verb, flag)) = step_flag {
        legend.note(format!("The end of every step {verb} {flag}."));
    }

    // The overview lists the storage's locations, then each device's, then `error` and `done`.
    let overview = network.overview();
    let mut locations = overview.locations;
    let mut devices = Vec::new();
    let starts = overview.also_initial.iter().map(|start| start.0);
    for (controller, start) in network.controllers.iter().zip(starts).take(most_devices) {
        let flag = step_flag.map(|(_, flag)| flag);
        devices.push(reactive_device(
            controller, &locations, start, flag, &notation,
        ));
    }
    let written = automaton.reactive.iter().flat_map(|one| &one.graphs);
    for (graph, written) in devices.iter_mut().zip(written) {
        graph.heading.extend(mode_numbers(&written.device.modes));
    }

    let places: usize = network.controllers.iter().map(|one| one.places.len()).sum();
    let error = network.working_locations();
    locations.drain(error - places..error);
    Graphs {
        storage: storage_graph(automaton, &locations, places, &notation),
        devices,
        count: network.controllers.len(),
        legend,
    }
}

/// The notation of the storage's automaton, and a legend that explains it.
fn conventions(
    automaton: &Automaton,
    power: &Expression,
    members: &[Member],
) -> (Notation, Legend) {
    let mut notation = Notation::of_storages(members);
    let mut legend = Legend::new(automaton, &notation);
    legend.note("The automata run in parallel. A step sets its device's power and draws a delay.");
    legend.note("It ends when the delay has expired.");

    if !members.is_empty() {
        let entry = |one: &Member| format!("index {}: {}", one.number, one.name);
        let entries: Vec<String> = members.iter().map(entry).collect();
        legend.add_paragraph(vec![Style::Plain.line(entries.join(", "))]);
    }

    // A sum of powers would fill every flow and guard.
    if matches!(power, Expression::Apply(..)) {
        let definition = format!("{NET_POWER} = {}", notation.formula(power));
        legend.add_paragraph(vec![Style::Plain.line(definition)]);
        notation.abbreviations = vec![(power.clone(), NET_POWER.to_owned())];
    }
    (notation, legend)
}

/// The one location of a plain model's storage, which `error` and `done` follow.
fn running(automaton: &Automaton, power: &NetPower) -> Location {
    let [own, error, done] = [0, 1, 2].map(LocationId);
    let behaviour = automaton.storage.under(power);
    let mut invariant = behaviour.invariant;
    let mut edges = vec![
        Edge::new("err", Trigger::Depleted, behaviour.depleted, error),
        Edge::new("err", Trigger::Overcharged, behaviour.overcharged, error),
    ];

    if let Some(saturation) = behaviour.saturation {
        let mut clamp = Edge::new("clamp", Trigger::Saturated, saturation.guard, own);
        clamp.resets = saturation.resets;
        edges.push(clamp);
    }
    if !automaton.components.iter().any(|one| one.is_endless) {
        let guard = name("every device is in Finished");
        edges.push(Edge::new("fin", Trigger::Finished, guard, done));
    }
    if automaton.horizon.is_some() {
        invariant = Expression::all([invariant, name(TIME).at_most(name(HORIZON))]);
        let guard = name(TIME).at_least(name(HORIZON));
        edges.push(Edge::new("fin", Trigger::Horizon, guard, done));
    }
    edges.retain(|edge| edge.guard != false.into());

    Location {
        name: "running".into(),
        description: String::new(),
        flows: behaviour.flows,
        invariant,
        edges,
    }
}

/// The edges number `error` and `done` as if `removed` more locations came before them.
fn storage_graph(
    automaton: &Automaton,
    locations: &[Location],
    removed: usize,
    notation: &Notation,
) -> Graph {
    let variables = automaton.storage_variables();
    let title = automaton.bank().map_or("the storage", |_| "the storages");
    let mut graph = Graph {
        heading: vec![Style::Heading.line(title)],
        initial_lines: notation.initial_values(&variables),
        ..Graph::default()
    };

    let error = locations.len() - 2;
    for (index, location) in locations.iter().enumerate() {
        let is_urgent = location.invariant == false.into();
        let notes = Vec::from_iter(is_urgent.then(|| Style::Note.line(&location.description)));
        graph.nodes.push(notation.node(location, notes, &variables));

        let notation = notation.within(location, &variables);
        for edge in &location.edges {
            let mut arrow = notation.arrow(index, edge);
            if arrow.target >= error {
                arrow.target -= removed;
            }
            graph.arrows.push(arrow);
        }
    }
    graph
}

fn device_graph(name: &str, power: &str) -> Graph {
    Graph {
        heading: vec![
            Style::Heading.line(name),
            Style::Note.line(format!("sets {power}")),
        ],
        ..Graph::default()
    }
}

/// What the values of a device's variable for its mode stand for.
fn mode_numbers(modes: &[String]) -> Option<Line> {
    let entry = |(index, mode): (usize, &String)| format!("{} {mode}", index + 1);
    let entries: Vec<String> = modes.iter().enumerate().map(entry).collect();
    (!modes.is_empty()).then(|| Style::Note.line(format!("modes: {}", entries.join(", "))))
}

fn step_node(name: &str, description: &str) -> Node {
    let mut lines = vec![Style::Name.line(name)];
    lines.extend(step_lines(description, Style::Plain));
    Node {
        kind: Kind::Timed,
        lines,
    }
}

/// A location for each step as it is written. A repeat is an edge back, with a counter of rounds.
fn plain_device(component: &Component) -> Graph {
    let program = &component.program;
    let mut graph = device_graph(&component.name, &component.power_variable);

    for step in 0..program.steps.len() {
        let name = format!("Step{}", step + 1);
        let node = step_node(&name, &component.describe(step));
        graph.nodes.push(node);

        // An outer loop is reached once the inner ones are through, and they then start afresh.
        let mut guards: Vec<Line> = Vec::new();
        let mut resets: Vec<Line> = Vec::new();
        let mut next = step + 1;
        for index in program.loops_ending_at(step) {
            let repeat = &program.loops[index];
            let Count::Times(times) = repeat.count else {
                next = repeat.first;
                break;
            };

            let counter = format!("n{}", index + 1);
            let has_more = Style::Guard.line(format!("[{counter} < {times}]"));
            let counting = Style::Assignment.line(format!("{counter} := {counter} + 1"));
            graph.arrows.push(Arrow {
                source: step,
                target: repeat.first,
                lines: [&guards[..], &[has_more], &resets, &[counting]].concat(),
            });

            let restart = Style::Assignment.line(format!("{counter} := 1"));
            guards.push(Style::Guard.line(format!("[{counter} = {times}]")));
            resets.push(restart.clone());
            graph.initial_lines.push(restart);
        }
        graph.arrows.push(Arrow {
            source: step,
            target: next,
            lines: [guards, resets].concat(),
        });
    }

    if !component.is_endless {
        graph.nodes.push(step_node("Finished", "idle"));
    }
    graph
}

/// The device whose locations begin at `start`. Every step's end assigns the `step_flag`.
fn reactive_device(
    controller: &Controller,
    locations: &[Location],
    start: usize,
    step_flag: Option<&str>,
    notation: &Notation,
) -> Graph {
    let mut notation = notation.clone();
    let mut implied = vec![&*controller.power];
    implied.extend(step_flag);
    if let Some(timer) = &controller.timer {
        implied.extend([&*timer.clock, &*timer.delay]);
        let expiry = Expression::from(&timer.clock).at_least(&timer.delay);
        notation.abbreviations.push((expiry, EXPIRED.to_owned()));
    }

    let mut graph = device_graph(&controller.name, &controller.power);
    for (index, place) in controller.places.iter().enumerate() {
        graph.nodes.push(place_node(place, &controller.stem));
        let edges = &locations[start + index].edges;
        for (target, lines) in distinct_branches(edges, &notation, &implied) {
            graph.arrows.push(Arrow {
                source: index,
                target: target - start,
                lines,
            });
        }
    }
    without_start(graph)
}

fn place_node(place: &Place, stem: &str) -> Node {
    let suffix = format!("_{stem}");
    let name = place.name.strip_suffix(&suffix).unwrap_or(&place.name);
    if let Some(rest) = place.rest.as_ref().filter(|rest| rest.level.is_some()) {
        // An `until` is left to the guard of the step's edge. Only `Finished` has no description.
        let description = match place.description.rsplit_once(" until ") {
            Some((before, _)) if rest.until.is_some() => before,
            _ if place.description.is_empty() => "idle",
            _ => &place.description,
        };
        return step_node(name, description);
    }

    // What such a place does stands on its edges.
    Node {
        kind: Kind::Urgent,
        lines: vec![Style::Name.line(name)],
    }
}

/// The target and label of each edge. Those that differ only in `implied` variables become one.
fn distinct_branches(
    edges: &[Edge],
    notation: &Notation,
    implied: &[&str],
) -> Vec<(usize, Vec<Line>)> {
    let is_shown = |reset: &&Assignment| !implied.contains(&&*reset.variable);
    let only_expiry = format!("[{EXPIRED}]");

    let mut index_of = HashMap::new();
    let mut branches = Vec::new();
    for edge in edges {
        let mut guard = notation.guard(&edge.guard);
        guard.retain(|line| line.text != only_expiry);
        let resets = notation.assignments(edge.resets.iter().filter(is_shown));

        let branch = (edge.target.0, guard, resets);
        let index = *index_of.entry(branch.clone()).or_insert(branches.len());
        if index == branches.len() {
            branches.push((branch, 0.0));
        }
        branches[index].1 += edge.probability.unwrap_or(1.0);
    }

    let mut labelled = Vec::with_capacity(branches.len());
    for ((target, mut lines, resets), probability) in branches {
        lines.extend((probability < CERTAIN).then(|| chance(probability)));
        lines.extend(resets);
        labelled.push((target, lines));
    }
    labelled
}

/// Turns the first place, which is left at once and for good, into the initial arrow.
fn without_start(mut graph: Graph) -> Graph {
    let touches_start = |arrow: &&Arrow| arrow.source == 0 || arrow.target == 0;
    if graph.arrows.iter().filter(touches_start).count() != 1 {
        return graph;
    }

    let first = graph.arrows.remove(0);
    graph.nodes.remove(0);
    graph.initial = first.target - 1;
    graph.initial_lines = first.lines;
    for arrow in &mut graph.arrows {
        arrow.source -= 1;
        arrow.target -= 1;
    }
    graph
}
