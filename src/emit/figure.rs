//! The automaton as boxes and arrows with their text, for Graphviz to lay out.

use crate::automaton::expression::Expression;
use crate::automaton::{
    Automaton, Component, Edge, Location, Product, StorageVariable, Trigger, refuse_omission,
};
use crate::diagnostic::Diagnostic;
use crate::digits::short;
use crate::model::Scheduling;

/// Operators as the paper writes them.
const SYMBOLS: [(&str, &str); 6] = [
    (">=", "≥"),
    ("<=", "≤"),
    ("==", "="),
    ("&&", "∧"),
    ("||", "∨"),
    ("!", "¬"),
];

/// An automaton that a drawing can show, and that is small enough to build.
///
/// This file names every field of the automaton and its parts, with no `..`. So a new field does
/// not compile until it is drawn, or refused by name with `Unsupported::refusal`.
pub struct Drawable<'a> {
    is_composed: bool,
    variables: Vec<StorageVariable>,
    components: &'a [Component],
    /// Only to build the constants and the product from.
    automaton: &'a Automaton,
}

pub struct Figure {
    pub is_composed: bool,
    pub initial: usize,
    pub initial_lines: Vec<String>,
    /// The last two are `error` and `done`.
    pub nodes: Vec<Node>,
    /// Ordered by their source.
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
    /// The first is the edge's label.
    pub lines: Vec<String>,
    pub is_resampling: bool,
}

impl<'a> Drawable<'a> {
    pub fn new(automaton: &'a Automaton) -> Result<Self, Diagnostic> {
        let Automaton {
            scheduling,
            // It shows in the product and the constants.
            storage: _,
            components,
            // Its network is the product.
            reactive,
            // It shows in the product's guards and invariants.
            horizon: _,
            // It limits an analysis, and is no part of a drawing.
            time_bound: _,
            omission,
            // It takes the automaton in numbers.
            parametric: _,
        } = automaton;

        refuse_omission(omission)?;
        automaton.check_product_size()?;
        Ok(Self {
            is_composed: *scheduling == Scheduling::Composed && reactive.is_none(),
            variables: automaton.storage_variables(),
            components,
            automaton,
        })
    }
}

impl Figure {
    pub fn new(drawable: &Drawable) -> Self {
        let Product {
            initial,
            also_initial,
            locations,
        } = drawable.automaton.product();
        let mut figure = Self {
            is_composed: drawable.is_composed,
            initial: initial.0,
            initial_lines: Vec::new(),
            nodes: Vec::with_capacity(locations.len()),
            arrows: Vec::new(),
            legend: Vec::new(),
        };

        for location in &locations {
            figure.add_location(location, &drawable.variables);
        }
        for variable in &drawable.variables {
            let StorageVariable {
                name,
                initial,
                comment: _,
                limits: _,
            } = variable;
            figure.initial_lines.push(format!("{name} := {initial}"));
        }
        for first in also_initial {
            let name = &locations[first.0].name;
            figure.initial_lines.push(format!("beside {name}"));
        }
        for constant in drawable.automaton.constants() {
            figure
                .legend
                .push(format!("{} = {}", constant.name, constant.value));
        }

        // A composed location describes its own step.
        if !drawable.is_composed {
            for component in drawable.components {
                figure.add_kernel(component);
            }
        }
        figure
    }

    fn add_location(&mut self, location: &Location, variables: &[StorageVariable]) {
        let Location {
            name,
            description,
            flows,
            invariant,
            edges,
        } = location;

        // The names `error` and `done` need no description.
        let mut lines = vec![name.to_string()];
        if flows.is_empty() || !edges.iter().all(is_resampling) {
            lines.push(description.clone());
        }
        for (variable, flow) in variables.iter().zip(flows) {
            lines.push(mathematical(format!("{}' = {flow}", variable.name)));
        }
        lines.extend(conditions(invariant));

        // As in the paper, the resampling loops of a decomposed location are not drawn.
        let source = self.nodes.len();
        for edge in edges {
            if self.is_composed || !is_resampling(edge) {
                self.arrows.push(Arrow::new(source, edge));
            }
        }
        self.nodes.push(Node { lines });
    }

    /// Lists the step that each value of the device's counter stands for.
    fn add_kernel(&mut self, component: &Component) {
        let Component {
            counter,
            // The rest shows in the product, or through `unrolled` and `describe`.
            name: _,
            stem: _,
            span: _,
            levels: _,
            program: _,
            level_of: _,
            weights: _,
            is_endless: _,
            power_variable: _,
            exact_length: _,
            written: _,
        } = component;

        self.initial_lines.push(format!("{counter} := 0"));
        for (position, step) in component.unrolled().steps.into_iter().enumerate() {
            let description = component.describe(step);
            self.legend
                .push(format!("{counter} = {position}: {description}"));
        }
    }
}

impl Arrow {
    fn new(source: usize, edge: &Edge) -> Self {
        let Edge {
            label,
            trigger: _,
            guard,
            probability,
            resets,
            target,
        } = edge;
        let is_resampling = is_resampling(edge);

        let heading = if is_resampling { "resample" } else { label };
        let mut lines = vec![heading.to_owned()];
        lines.extend(conditions(guard));
        if let Some(probability) = probability {
            lines.push(format!("with probability {}", short(*probability)));
        }
        for reset in resets {
            lines.push(mathematical(format!(
                "{} := {}",
                reset.variable, reset.value
            )));
        }
        Self {
            source,
            target: target.0,
            lines,
            is_resampling,
        }
    }
}

fn is_resampling(edge: &Edge) -> bool {
    match edge.trigger {
        Trigger::Resample => true,
        Trigger::Delay {
            device: _,
            positions: _,
        }
        | Trigger::Reaction
        | Trigger::Overloaded
        | Trigger::Depleted
        | Trigger::Overcharged
        | Trigger::Saturated
        | Trigger::Finished
        | Trigger::Horizon => false,
    }
}

/// A line for each conjunct.
fn conditions(expression: &Expression) -> impl Iterator<Item = String> {
    expression
        .conjuncts()
        .iter()
        .map(|condition| mathematical(condition.to_string()))
}

fn mathematical(mut line: String) -> String {
    for (code, symbol) in SYMBOLS {
        if line.contains(code) {
            line = line.replace(code, symbol);
        }
    }
    line
}
