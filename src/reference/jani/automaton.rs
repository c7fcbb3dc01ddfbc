//! JANI's automata: locations, edges, destinations and assignments.

use super::declarations::declare_variables;
use super::expression::Scope;
use super::index::NameIndex;
use super::json::{Json, Object, Read};
use crate::reference::network::{Assignment, Automaton, Branch, Edge, Layer, Location, Network};
use crate::reference::term::{TRUE, Term};

const AUTOMATON_MEMBERS: [&str; 6] = [
    "name",
    "variables",
    "restrict-initial",
    "locations",
    "initial-locations",
    "edges",
];

/// The names that an edge can use.
struct EdgeReader<'a> {
    scope: &'a Scope,
    actions: &'a NameIndex,
    locations: &'a NameIndex,
}

/// Reads one copy of an automaton, and adds its local variables to the network.
pub fn read_automaton(
    json: Json,
    actions: &NameIndex,
    scope: &mut Scope,
    network: &mut Network,
) -> Read<Automaton> {
    let automaton = json.object_of(&AUTOMATON_MEMBERS)?;
    let local_names = declare_variables(&automaton, scope, network)?;

    let declared = automaton.list("locations")?;
    let location_names = NameIndex::of(&declared)?;
    let mut locations = Vec::new();
    for location in declared {
        locations.push(read_location(location, scope)?);
    }

    let reader = EdgeReader {
        scope,
        actions,
        locations: &location_names,
    };
    for edge in automaton.list("edges")? {
        let (source, edge) = reader.edge(edge)?;
        locations[source].edges.push(edge);
    }

    // The next automaton may use the same names for its own variables.
    for name in &local_names {
        scope.forget(name);
    }

    let [initial] = automaton.list("initial-locations")?[..] else {
        return json.fail("expected exactly one initial location");
    };
    Ok(Automaton {
        initial: location_names.find(initial)?,
        locations,
    })
}

/// A location, without its edges.
fn read_location(json: Json, scope: &Scope) -> Read<Location> {
    let location = json.object_of(&["name", "time-progress"])?;
    let (invariant, flows) = match location.wrapped("time-progress")? {
        Some(condition) => scope.time_progress(condition)?,
        None => (TRUE, Vec::new()),
    };
    Ok(Location {
        span: json.span,
        invariant,
        flows,
        edges: Vec::new(),
    })
}

impl EdgeReader<'_> {
    /// The location that an edge leaves, and the edge.
    fn edge(&self, json: Json) -> Read<(usize, Edge)> {
        let edge = json.object_of(&["location", "action", "guard", "destinations"])?;
        let guard = match edge.wrapped("guard")? {
            Some(guard) => self.scope.condition(guard)?,
            None => TRUE,
        };
        let label = match edge.optional("action") {
            Some(action) => Some(self.actions.find(action)?),
            None => None,
        };

        let mut branches = Vec::new();
        for destination in edge.list("destinations")? {
            branches.push(self.branch(destination)?);
        }
        if branches.is_empty() {
            return json.fail("this edge has no destination");
        }

        let source = self.locations.find(edge.get("location")?)?;
        let edge = Edge {
            span: json.span,
            guard,
            label,
            branches,
        };
        Ok((source, edge))
    }

    fn branch(&self, json: Json) -> Read<Branch> {
        let destination = json.object_of(&["location", "probability", "assignments"])?;
        let layers = self.layers(&destination)?;
        let weight = match destination.wrapped("probability")? {
            Some(probability) => self.scope.expression(probability)?.into_weight()?,
            None => Term::Constant(1.0),
        };
        let target = self.locations.find(destination.get("location")?)?;
        Ok(Branch {
            weight,
            layers,
            target,
        })
    }

    /// Puts each assignment in the layer of its `index`. An unused index leaves an empty layer, so
    /// that the layers of edges that synchronise line up.
    fn layers(&self, destination: &Object) -> Read<Vec<Layer>> {
        let mut layers = Vec::new();
        for json in destination.list("assignments")? {
            let assignment = json.object_of(&["ref", "value", "index"])?;
            let (variable, kind) = self.scope.variable(assignment.get("ref")?)?;
            let value = self.scope.expression(assignment.get("value")?)?;
            let value = value.into_value_for(kind)?;
            let index = match assignment.optional("index") {
                Some(index) => usize::from(index.deserialize::<u8>("an index from 0 to 255")?),
                None => 0,
            };

            if layers.len() <= index {
                layers.resize_with(index + 1, Layer::new);
            }
            layers[index].push(Assignment {
                variable,
                value,
                span: json.span,
            });
        }
        Ok(layers)
    }
}
