//! The paper's automaton of a small plain model, as a graph to draw.

use std::collections::BTreeMap;

use super::graph::Graph;
use super::legend::Legend;
use super::notation::{Notation, membership, step_lines};
use super::text::{Line, Style};
use crate::automaton::expression::Expression;
use crate::automaton::{Automaton, Component, Trigger};
use crate::model::Scheduling;

/// With edges from more locations than this, `error` or `done` is drawn anew for each.
const MAX_CONVERGING_SOURCES: usize = 4;

pub fn describe(automaton: &Automaton) -> (Graph, Legend) {
    let product = automaton.product();
    let components = &automaton.components;
    let variables = automaton.storage_variables();
    let notation = with_powers_as_numbers(components);

    let mut graph = Graph {
        initial: product.initial.0,
        initial_lines: notation.initial_values(&variables),
        ..Graph::default()
    };
    for (index, location) in product.locations.iter().enumerate() {
        let notes = match automaton.scheduling {
            Scheduling::Composed => step_lines(&location.description, Style::Note),
            Scheduling::Decomposed => active_devices(&location.description, components),
        };
        let mut node = notation.node(location, notes, &variables);
        if !node.kind.is_final() {
            node.lines[0].text = format!("ℓ{index}");
        }
        graph.nodes.push(node);

        let notation = notation.within(location, &variables);
        for edge in &location.edges {
            if !matches!(edge.trigger, Trigger::Resample) {
                graph.arrows.push(notation.arrow(index, edge));
            }
        }
    }

    let mut legend = Legend::new(automaton, &notation);
    legend.note("Loops that resample a delay are not drawn.");
    for node in 0..graph.nodes.len() {
        if graph.nodes[node].kind.is_final() && split(&mut graph, node) {
            let name = &graph.nodes[node].lines[0].text;
            legend.note(format!("All boxes named {name} are one location."));
        }
    }

    if automaton.scheduling == Scheduling::Decomposed {
        for component in components {
            let start = notation.assignment(&component.counter, &0.0.into());
            graph.initial_lines.push(start);
            legend.add_paragraph(delay_kernel(component));
        }
    }
    (graph, legend)
}

/// The paper writes a location's rate as one number.
fn with_powers_as_numbers(components: &[Component]) -> Notation {
    let mut notation = Notation::default();
    for level in components.iter().flat_map(|component| &component.levels) {
        if let Expression::Name(constant) = &level.value
            && let Some(watts) = level.power.fixed()
        {
            notation.values.insert(constant.clone(), watts);
        }
    }
    notation
}

/// A line for each device that is not idle, from a description like `lamp: idle, pump: draw 5 W`.
fn active_devices(description: &str, components: &[Component]) -> Vec<Line> {
    let mut parts = Vec::new();
    let mut rest = description;
    for next in components.iter().skip(1) {
        if let Some(end) = rest.find(&format!(", {}: ", next.name)) {
            parts.push(&rest[..end]);
            rest = &rest[end + ", ".len()..];
        }
    }
    parts.push(rest);

    parts.retain(|part| !part.ends_with(": idle"));
    if parts.is_empty() {
        parts.push("all idle");
    }
    parts.iter().map(|part| Style::Note.line(*part)).collect()
}

/// Gives each source its own copy of a final location, if their wires would cross the picture.
fn split(graph: &mut Graph, node: usize) -> bool {
    let incoming = graph.arrows.iter().filter(|arrow| arrow.target == node);
    let mut sources: Vec<usize> = incoming.map(|arrow| arrow.source).collect();
    sources.dedup();
    if sources.len() <= MAX_CONVERGING_SOURCES {
        return false;
    }

    for source in sources.into_iter().skip(1) {
        for arrow in &mut graph.arrows {
            if arrow.source == source && arrow.target == node {
                arrow.target = graph.nodes.len();
            }
        }
        graph.nodes.push(graph.nodes[node].clone());
    }
    true
}

/// The step that each value of the device's counter stands for.
fn delay_kernel(component: &Component) -> Vec<Line> {
    let mut positions: BTreeMap<usize, Vec<String>> = BTreeMap::new();
    for (position, step) in component.unrolled().steps.into_iter().enumerate() {
        let of_step = positions.entry(step).or_default();
        of_step.push(position.to_string());
    }

    let line = |(step, values): (usize, Vec<String>)| {
        let condition = membership(&component.counter, &values);
        Style::Plain.line(format!("{condition}: {}", component.describe(step)))
    };
    positions.into_iter().map(line).collect()
}
