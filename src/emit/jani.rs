//! The JANI target. It is serialised straight from the system, so that no second tree is built.

use std::io;

use serde::ser::SerializeMap;
use serde::{Serialize, Serializer};
use serde_json::json;

use super::header::Header;
use super::system::{self, Declaration, Kind, Place, Process, Property, System, Transition};
use crate::automaton::expression::{Assignment, Expression, Operator, Unary};

/// Serialises a map from `key => value` pairs. `key =>? option` leaves out a `None`.
macro_rules! object {
    ($serializer:expr; $($key:literal => $value:expr),* $(; $($optional_key:literal =>? $option:expr),*)?) => {{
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
        Operator::Add => "+",
        Operator::Subtract => "-",
        Operator::Multiply => "*",
        Operator::Divide => "/",
        Operator::Min => "min",
    }
}

impl Serialize for Formula<'_> {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        match *self {
            Self::Joined(_, [only]) | Self::Progress([], only) => Self::Of(only).serialize(out),
            Self::Joined(operator, operands) => {
                let (left, right) = operands.split_at(operands.len().div_ceil(2));
                object!(out; "op" => symbol(operator), "left" => Self::Joined(operator, left), "right" => Self::Joined(operator, right))
            }
            Self::Progress([flow], Expression::Bool(true)) => Self::Flow(flow).serialize(out),
            Self::Progress([flow, rest @ ..], invariant) => {
                object!(out; "op" => "∧", "left" => Self::Flow(flow), "right" => Self::Progress(rest, invariant))
            }
            Self::Flow(flow) => {
                object!(out; "op" => "=", "left" => json!({"op": "der", "var": flow.variable}), "right" => Self::Of(&flow.value))
            }
            Self::Of(expression) => match expression {
                Expression::Bool(value) => out.serialize_bool(*value),
                Expression::Number(value)
                    if value.fract() == 0.0 && value.abs() <= f64::from(i32::MAX) =>
                {
                    out.serialize_i32(*value as i32)
                }
                Expression::Number(value) => out.serialize_f64(*value),
                Expression::Name(name) => out.serialize_str(name),
                Expression::Unary(Unary::Not, inner) => {
                    object!(out; "op" => "¬", "exp" => Self::Of(inner))
                }
                Expression::Unary(Unary::Abs, inner) => {
                    object!(out; "op" => "abs", "exp" => Self::Of(inner))
                }
                Expression::Unary(Unary::Negate, inner) => {
                    object!(out; "op" => "-", "left" => 0, "right" => Self::Of(inner))
                }
                Expression::Apply(operator, operands) => {
                    Self::Joined(*operator, operands).serialize(out)
                }
                Expression::If(parts) => {
                    object!(out; "op" => "ite", "if" => Self::Of(&parts[0]), "then" => Self::Of(&parts[1]), "else" => Self::Of(&parts[2]))
                }
                Expression::Sample(law, arguments) => {
                    object!(out; "distribution" => law, "args" => arguments)
                }
            },
        }
    }
}

enum Part<'a> {
    Model(&'a System, &'a Header),
    /// With the flows that hold in all its locations.
    Automaton(&'a Process, &'a [Assignment]),
    Location(&'a Place, &'a [Assignment]),
    Edge(&'a Process, &'a Place, &'a Transition),
    Destination(&'a Place, &'a [Assignment], usize),
    Assignment(&'a Assignment),
}

impl Serialize for Part<'_> {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        match *self {
            Self::Model(system, header) => {
                let processes = &system.processes;
                let actions = || {
                    processes.iter().enumerate().flat_map(|(owner, process)| {
                        process
                            .actions()
                            .into_iter()
                            .map(move |action| (owner, action))
                    })
                };
                let sync = |(owner, action)| json!({"synchronise": List(|| (0..processes.len()).map(|index| (index == owner).then_some(action))), "result": action});
                let flows = |index| if index == 0 { &system.flows[..] } else { &[] };
                object!(out;
                    "jani-version" => 1,
                    "name" => header.source,
                    "type" => "sha",
                    "metadata" => json!({"description": description(header)}),
                    "features" => ["derived-operators"],
                    "actions" => List(|| actions().map(|(_, name)| json!({"name": name}))),
                    "constants" => List(|| system.constants.iter().map(|constant| {
                        json!({"name": constant.name, "type": "real", "value": Formula::Of(&constant.value), "comment": constant.comment})
                    })),
                    "variables" => List(|| system.variables.iter().map(variable)),
                    "properties" => System::properties().map(property),
                    "automata" => List(|| processes.iter().enumerate().map(|(index, process)| Self::Automaton(process, flows(index)))),
                    "system" => json!({
                        "elements": List(|| processes.iter().map(|process| json!({"automaton": process.name}))),
                        "syncs": List(|| actions().map(sync)),
                    })
                )
            }
            Self::Automaton(process, flows) => object!(out;
                "name" => process.name,
                "initial-locations" => [&process.places[0].name],
                "locations" => List(|| process.places.iter().map(|place| Self::Location(place, flows))),
                "edges" => List(|| process.places.iter().flat_map(|place| place.transitions.iter().map(|edge| Self::Edge(process, place, edge))))
            ),
            Self::Location(place, shared) => {
                let flows = if shared.is_empty() {
                    &place.flows
                } else {
                    shared
                };
                let is_free = flows.is_empty() && place.invariant == Expression::Bool(true);
                object!(out; "name" => place.name;
                    "x-comment" =>? (!place.comment.is_empty()).then_some(&place.comment),
                    "time-progress" =>? (!is_free).then_some(Wrapped { exp: Formula::Progress(flows, &place.invariant) })
                )
            }
            Self::Edge(
                process,
                source,
                Transition {
                    guard,
                    action,
                    outcomes,
                    target,
                },
            ) => object!(out;
                "location" => source.name,
                "guard" => Wrapped { exp: Formula::Of(guard) },
                "destinations" => List(|| outcomes.iter().map(|outcome| Self::Destination(&process.places[*target], outcome, outcomes.len())));
                "action" =>? action
            ),
            Self::Destination(target, assignments, choices) => object!(out;
                "location" => target.name,
                "assignments" => List(|| assignments.iter().map(Self::Assignment));
                "probability" =>? (choices > 1).then(|| json!({"exp": {"op": "/", "left": 1, "right": choices}}))
            ),
            Self::Assignment(assignment) => {
                object!(out; "ref" => assignment.variable, "value" => Formula::Of(&assignment.value))
            }
        }
    }
}

fn description(header: &Header) -> String {
    format!(
        "A stochastic hybrid automaton ({}) in W, Wh and h, written by Wattle. Run it with `wattle simulate {}`. \
         {} looks no further than {} h. The probability cut off is at most {}: add it to any upper bound.",
        header.class,
        header.file,
        system::BOUNDED_FAILURE,
        header.time_bound,
        header.cut_off
    )
}

fn variable(variable: &Declaration) -> serde_json::Value {
    let kind = match variable.kind {
        Kind::Flag => json!("bool"),
        Kind::Counter(greatest) => {
            json!({"kind": "bounded", "base": "int", "lower-bound": 0, "upper-bound": greatest})
        }
        Kind::Real => json!("real"),
        Kind::Clock => json!("clock"),
        Kind::Continuous => json!("continuous"),
    };
    json!({"name": variable.name, "type": kind, "initial-value": Formula::Of(&variable.initial), "comment": variable.comment})
}

fn property(property: Property) -> serde_json::Value {
    let mut path = json!({"op": "U", "left": true, "right": Formula::Of(&property.goal)});
    if property.is_bounded {
        path["time-bounds"] = json!({"upper": "TIME_BOUND"});
    }
    json!({"name": property.name, "expression": {"op": "filter", "fun": "max", "values": {"op": "Pmax", "exp": path}, "states": {"op": "initial"}}})
}

pub fn render(system: &System, header: &Header) -> io::Result<String> {
    // Deep enough for each location and each edge to have one line.
    super::layout::to_text(&Part::Model(system, header), 4)
}
