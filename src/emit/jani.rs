//! The JANI target. It is serialised straight from the system, so that no second tree is built.

use std::io;

use serde::ser::SerializeMap;
use serde::{Serialize, Serializer};
use serde_json::json;

use super::header::Header;
use super::system::{
    self, Declaration, Kind, Location, PARAMS_FIT, Parameters, Process, Property, System,
    Transition,
};
use super::wrap::{Syntax, wrapped};
use crate::automaton::Constant;
use crate::automaton::expression::{Assignment, Expression, Operator, Unary};
use crate::automaton::reactive::Branch;

/// JSON is indented down to this depth, at which each location and each edge has one line.
const LINE_DEPTH: usize = 4;

/// Serialises a map from `key => value` pairs. `key =>? option` leaves out a `None`.
macro_rules! object {
    (
        $serializer:expr;
        $($key:literal => $value:expr),*
        $(; $($optional_key:literal =>? $option:expr),*)?
    ) => {{
        let mut map = $serializer.serialize_map(None)?;
        $(map.serialize_entry($key, &$value)?;)*
        $($(if let Some(value) = $option { map.serialize_entry($optional_key, &value)?; })*)?
        map.end()
    }};
}

/// A list that is made while it is written.
struct List<F>(F);

impl<I: IntoIterator<Item: Serialize>, F: Fn() -> I> Serialize for List<F> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.0())
    }
}

/// JANI puts a guard or an invariant into an object of its own.
#[derive(Serialize)]
struct Wrapped<T> {
    exp: T,
}

#[derive(Clone, Copy)]
enum Formula<'a> {
    Of(&'a Expression),
    /// Operands under one binary operator, in a balanced tree.
    Joined(Operator, &'a [Expression]),
    /// Equations for derivatives, and an invariant.
    Progress(&'a [Assignment], &'a Expression),
    Flow(&'a Assignment),
}

fn symbol(operator: Operator) -> &'static str {
    match operator {
        Operator::Or => "∨",
        Operator::And => "∧",
        Operator::Equal => "=",
        Operator::AtMost => "≤",
        Operator::Below => "<",
        Operator::AtLeast => "≥",
        Operator::Above => ">",
        Operator::Add => "+",
        Operator::Subtract => "-",
        Operator::Multiply => "*",
        Operator::Divide => "/",
        Operator::Min => "min",
        Operator::Max => "max",
    }
}

impl Serialize for Formula<'_> {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        match *self {
            Self::Of(expression) => write_expression(out, expression),
            Self::Joined(_, [only]) | Self::Progress([], only) => write_expression(out, only),
            Self::Joined(operator, operands) => {
                let (left, right) = operands.split_at(operands.len().div_ceil(2));
                write_binary(
                    out,
                    operator,
                    Self::Joined(operator, left),
                    Self::Joined(operator, right),
                )
            }
            Self::Progress([flow], Expression::Bool(true)) => Self::Flow(flow).serialize(out),
            Self::Progress([flow, rest @ ..], invariant) => write_binary(
                out,
                Operator::And,
                Self::Flow(flow),
                Self::Progress(rest, invariant),
            ),
            Self::Flow(flow) => {
                let derivative = json!({"op": "der", "var": flow.variable});
                write_binary(out, Operator::Equal, derivative, Self::Of(&flow.value))
            }
        }
    }
}

fn write_binary<S: Serializer>(
    out: S,
    operator: Operator,
    left: impl Serialize,
    right: impl Serialize,
) -> Result<S::Ok, S::Error> {
    object!(out; "op" => symbol(operator), "left" => left, "right" => right)
}

fn write_expression<S: Serializer>(out: S, expression: &Expression) -> Result<S::Ok, S::Error> {
    let is_integer = |value: f64| value.fract() == 0.0 && value.abs() <= f64::from(i32::MAX);
    match expression {
        Expression::Bool(value) => out.serialize_bool(*value),
        Expression::Number(value) if is_integer(*value) => out.serialize_i32(*value as i32),
        Expression::Number(value) => out.serialize_f64(*value),
        Expression::Name(name) => out.serialize_str(name),
        Expression::Unary(operator, inner) => match operator {
            Unary::Not => object!(out; "op" => "¬", "exp" => Formula::Of(inner)),
            Unary::Abs => object!(out; "op" => "abs", "exp" => Formula::Of(inner)),
            // JANI has no unary minus.
            Unary::Negate => write_binary(out, Operator::Subtract, 0, Formula::Of(inner)),
        },
        Expression::Apply(operator, operands) => {
            Formula::Joined(*operator, operands).serialize(out)
        }
        Expression::If(parts) => object!(out;
            "op" => "ite",
            "if" => Formula::Of(&parts[0]),
            "then" => Formula::Of(&parts[1]),
            "else" => Formula::Of(&parts[2])
        ),
        Expression::Sample(family, arguments) => {
            let argument = |argument: &Expression| match argument {
                Expression::Number(real) => json!(real),
                _ => json!(Formula::Of(argument)),
            };
            let arguments = List(|| arguments.iter().map(argument));
            object!(out; "distribution" => family, "args" => arguments)
        }
    }
}

/// A part of the file, with what is needed to write it.
enum Part<'a> {
    Model(&'a System, &'a Header),
    /// With the flows that hold in all its locations.
    Automaton(&'a Process, &'a [Assignment]),
    Location(&'a Location, &'a [Assignment]),
    /// With its process and its source.
    Edge(&'a Process, &'a Location, &'a Transition),
    /// With its process, and the number of its edge's branches.
    Destination(&'a Process, &'a Branch, usize),
    Assignment(&'a Assignment),
}

impl Serialize for Part<'_> {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        match *self {
            Self::Model(system, header) => write_model(out, system, header),
            Self::Automaton(process, flows) => write_automaton(out, process, flows),
            Self::Location(location, flows) => write_location(out, location, flows),
            Self::Edge(process, source, transition) => write_edge(out, process, source, transition),
            Self::Destination(process, branch, choices) => {
                let probability = || match &branch.chance {
                    Some(chance) => json!({"exp": Formula::Of(chance)}),
                    None => json!({"exp": {"op": "/", "left": 1, "right": choices}}),
                };
                object!(out;
                    "location" => process.locations[branch.target].name,
                    "assignments" => List(|| branch.assignments.iter().map(Self::Assignment));
                    "probability" =>? (choices > 1).then(probability)
                )
            }
            Self::Assignment(Assignment { variable, value }) => {
                object!(out; "ref" => variable, "value" => Formula::Of(value))
            }
        }
    }
}

fn write_model<S: Serializer>(out: S, system: &System, header: &Header) -> Result<S::Ok, S::Error> {
    let System {
        parameters,
        constants,
        variables,
        // `metadata` takes these.
        legends: _,
        flows,
        processes,
        // It shows in the properties.
        can_overload: _,
        is_open: _,
    } = system;

    // Each action belongs to one process, and synchronises with nothing.
    let mut actions = Vec::new();
    let mut syncs = Vec::new();
    for (owner, process) in processes.iter().enumerate() {
        for action in process.actions() {
            let mut row = vec![None; processes.len()];
            row[owner] = Some(action);
            actions.push(json!({"name": action}));
            syncs.push(json!({"synchronise": row, "result": action}));
        }
    }

    // JANI has no global flows, so the first process carries them.
    let automaton =
        |(index, process)| Part::Automaton(process, if index == 0 { flows } else { &[] });
    let element = |process: &Process| json!({"automaton": process.name});
    let elements = List(|| processes.iter().map(element));

    object!(out;
        "jani-version" => 1,
        "name" => header.source,
        "type" => "sha",
        "metadata" => metadata(system, header),
        "features" => ["derived-operators"],
        "actions" => actions,
        "constants" => List(|| {
            let others = constants.iter().map(constant);
            let fit = parameters.condition.iter().map(fit);
            parameter_constants(parameters).into_iter().chain(others).chain(fit)
        }),
        "variables" => List(|| variables.iter().map(variable)),
        "properties" => List(|| system.properties().into_iter().map(property)),
        "automata" => List(|| processes.iter().enumerate().map(automaton)),
        "system" => json!({"elements": elements, "syncs": syncs})
    )
}

fn write_automaton<S: Serializer>(
    out: S,
    process: &Process,
    flows: &[Assignment],
) -> Result<S::Ok, S::Error> {
    let locations = || {
        process
            .locations
            .iter()
            .map(|location| Part::Location(location, flows))
    };
    let edges = || {
        process.locations.iter().flat_map(|source| {
            source
                .transitions
                .iter()
                .map(|transition| Part::Edge(process, source, transition))
        })
    };

    object!(out;
        "name" => process.name,
        "initial-locations" => [&process.locations[0].name],
        "locations" => List(locations),
        "edges" => List(edges)
    )
}

fn write_location<S: Serializer>(
    out: S,
    location: &Location,
    shared_flows: &[Assignment],
) -> Result<S::Ok, S::Error> {
    let Location {
        name,
        comment,
        flows,
        invariant,
        transitions: _,
    } = location;
    let flows = if shared_flows.is_empty() {
        flows
    } else {
        shared_flows
    };
    let is_constrained = !flows.is_empty() || *invariant != Expression::Bool(true);
    let progress = Wrapped {
        exp: Formula::Progress(flows, invariant),
    };

    object!(out;
        "name" => name;
        // momba warns of a location's `comment`, and passes over an extension.
        "x-comment" =>? (!comment.is_empty()).then_some(comment),
        "time-progress" =>? is_constrained.then_some(progress)
    )
}

fn write_edge<S: Serializer>(
    out: S,
    process: &Process,
    source: &Location,
    transition: &Transition,
) -> Result<S::Ok, S::Error> {
    let Transition {
        guard,
        action,
        branches,
    } = transition;
    let destination = |branch| Part::Destination(process, branch, branches.len());
    let destinations = || branches.iter().map(destination);

    object!(out;
        "location" => source.name,
        "guard" => Wrapped { exp: Formula::Of(guard) },
        "destinations" => List(destinations);
        "action" =>? action
    )
}

fn constant(constant: &Constant) -> serde_json::Value {
    json!({
        "name": constant.name,
        "type": "real",
        "value": Formula::Of(&constant.value),
        "comment": constant.comment,
    })
}

fn parameter_constants(parameters: &Parameters) -> Vec<serde_json::Value> {
    let mut constants = Vec::new();
    for parameter in &parameters.constants {
        let mut json = constant(&parameter.constant);
        if parameter.is_whole {
            json["type"] = json!("int");
        }
        if let (Some(_), Some(members)) = (parameter.left_open, json.as_object_mut()) {
            members.shift_remove("value");
        }
        constants.push(json);
    }
    constants
}

fn fit(condition: &Expression) -> serde_json::Value {
    json!({"name": PARAMS_FIT, "type": "bool", "value": Formula::Of(condition)})
}

/// What a Modest file says in comments. A string cannot be wrapped, so each sentence has its own.
fn metadata(system: &System, header: &Header) -> serde_json::Value {
    let mut flags = String::new();
    if system.is_open {
        flags += " --resolve uniform";
    }
    if let Some(values) = system.parameters.open_values() {
        flags += &format!(" --set {values}");
    }

    let bounded = system::BOUNDED_FAILURE;
    let mut notes = vec![
        format!("Run it with `wattle simulate {}{flags}`.", header.file),
        format!("{bounded} looks no further than {} h.", header.time_bound),
        format!(
            "The probability cut off is at most {}: add it to any upper bound.",
            header.cut_off
        ),
    ];
    if system.is_open {
        notes.push("Which storage is connected in Loc_connecting is left open.".to_owned());
    }
    notes.extend_from_slice(&system.parameters.notes);
    for legend in &system.legends {
        let line = |(values, meaning): &(String, String)| {
            format!("{} = {values}: {meaning}", legend.counter)
        };
        notes.extend(legend.entries.iter().map(line));
    }

    let class = &header.class;
    let description =
        format!("A stochastic hybrid automaton ({class}) in W, Wh and h, written by Wattle.");
    json!({"description": description, "x-notes": notes})
}

fn variable(variable: &Declaration) -> serde_json::Value {
    let kind = match &variable.kind {
        Kind::Flag => json!("bool"),
        Kind::Counter(greatest) => {
            json!({"kind": "bounded", "base": "int", "lower-bound": 0, "upper-bound": Formula::Of(greatest)})
        }
        Kind::Real => json!("real"),
        Kind::Clock => json!("clock"),
        Kind::Continuous => json!("continuous"),
    };

    json!({
        "name": variable.name,
        "type": kind,
        "initial-value": Formula::Of(&variable.initial),
        "comment": variable.comment,
    })
}

fn property(property: Property) -> serde_json::Value {
    let mut path = json!({"op": "U", "left": true, "right": Formula::Of(&property.goal)});
    if property.is_bounded {
        path["time-bounds"] = json!({"upper": "TIME_BOUND"});
    }

    json!({
        "name": property.name,
        "expression": {
            "op": "filter",
            "fun": "max",
            "values": {"op": property.operator, "exp": path},
            "states": {"op": "initial"},
        },
    })
}

pub fn render(system: &System, header: &Header) -> io::Result<String> {
    let text = super::layout::to_text(&Part::Model(system, header), LINE_DEPTH)?;
    Ok(wrapped(text, Syntax::Json))
}
