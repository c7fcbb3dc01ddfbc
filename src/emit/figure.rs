//! The automaton as boxes and arrows with their text, for the targets that draw it.

use crate::automaton::{Automaton, Edge, Location, LocationId, Trigger, Unrolled};
use crate::model::Scheduling;

pub struct Figure {
    pub initial: usize,
    pub initial_lines: Vec<String>,
    /// The last two are `error` and `done`.
    pub nodes: Vec<Node>,
    pub arrows: Vec<Arrow>,
    /// The constants, and the delay kernels of a decomposed model.
    pub legend: Vec<String>,
}

pub struct Node {
    /// The first is the location's name.
    pub lines: Vec<String>,
}

pub struct Arrow {
    pub source: usize,
    pub target: usize,
    pub lines: Vec<String>,
    pub is_resampling: bool,
}

impl Figure {
    pub fn new(automaton: &Automaton) -> Self {
        let product = automaton.product();
        let is_composed = automaton.scheduling == Scheduling::Composed;
        let variables = &automaton.plant.variables;
        let node = |location: &Location| {
            let mut lines = vec![location.name.to_string()];
            if location
                .edges
                .iter()
                .any(|edge| !matches!(edge.trigger, Trigger::Resample))
            {
                lines.push(location.description.clone());
            }
            lines.extend(
                variables
                    .iter()
                    .zip(&location.flows)
                    .map(|(variable, flow)| format!("{}' = {flow}", variable.name)),
            );
            lines.extend(
                location
                    .invariant
                    .conjuncts()
                    .iter()
                    .map(ToString::to_string),
            );
            Node {
                lines: mathematical(lines, 2),
            }
        };
        let mut arrows = Vec::new();
        for (source, location) in product.locations.iter().enumerate() {
            // As in the paper, the k resampling loops of a decomposed location are not drawn.
            let drawn = location
                .edges
                .iter()
                .filter(|edge| is_composed || !matches!(edge.trigger, Trigger::Resample));
            arrows.extend(drawn.map(|edge| Arrow::new(LocationId(source), edge)));
        }
        let mut initial_lines: Vec<String> = variables
            .iter()
            .map(|variable| format!("{} := {}", variable.name, variable.initial))
            .collect();
        let mut legend: Vec<String> = automaton
            .constants()
            .iter()
            .map(|constant| format!("{} = {}", constant.name, constant.value))
            .collect();
        for component in automaton.components.iter().filter(|_| !is_composed) {
            initial_lines.push(format!("{} := 0", component.counter));
            let Unrolled { steps, .. } = component.unrolled();
            let kernel = steps.iter().enumerate().map(|(position, step)| {
                format!(
                    "{} = {position}: {}",
                    component.counter,
                    component.describe(*step)
                )
            });
            legend.extend(kernel);
        }
        Self {
            initial: product.initial.0,
            initial_lines,
            nodes: product.locations.iter().map(node).collect(),
            arrows,
            legend,
        }
    }
}

impl Arrow {
    fn new(source: LocationId, edge: &Edge) -> Self {
        let is_resampling = matches!(edge.trigger, Trigger::Resample);
        let mut lines = vec![if is_resampling {
            "resample".to_owned()
        } else {
            edge.label.to_string()
        }];
        lines.extend(edge.guard.conjuncts().iter().map(ToString::to_string));
        lines.extend(
            edge.resets
                .iter()
                .map(|reset| format!("{} := {}", reset.variable, reset.value)),
        );
        Self {
            source: source.0,
            target: edge.target.0,
            lines: mathematical(lines, 1),
            is_resampling,
        }
    }
}

/// Writes operators as the paper does, in all lines but the first `names`.
fn mathematical(mut lines: Vec<String>, names: usize) -> Vec<String> {
    for line in lines.iter_mut().skip(names) {
        for (code, symbol) in [
            (">=", "≥"),
            ("<=", "≤"),
            ("==", "="),
            ("&&", "∧"),
            ("||", "∨"),
            ("!", "¬"),
        ] {
            if line.contains(code) {
                *line = line.replace(code, symbol);
            }
        }
    }
    lines
}
