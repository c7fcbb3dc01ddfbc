//! JANI's properties. Those of this shape can be estimated, and all others are skipped:
//!
//! ```json
//! {"op": "filter", "fun": "values", "states": {"op": "initial"},
//!  "values": {"op": "Pmax", "exp": {"op": "F", "exp": "failed", "time-bounds": {"upper": 24}}}}
//! ```
//!
//! `Pmin` may stand for `Pmax`, and an until `U` for the eventually `F`.

use super::expression::Scope;
use super::index::NameIndex;
use super::json::{Json, Object, Read};
use crate::reference::network::{Network, Property};
use crate::reference::term::TRUE;
use crate::reference::types::Type;

/// Over the one initial state, each of these filter functions gives just that state's value.
const VALUE_FILTERS: [&str; 5] = ["values", "min", "max", "avg", "sum"];

pub fn add_properties(model: &Object, scope: &Scope, network: &mut Network) -> Read<()> {
    let properties = model.list("properties")?;
    // This refuses a name that is used twice.
    NameIndex::of(&properties)?;

    for json in properties {
        let property = json.object_of(&["name", "expression"])?;
        let name = property.get("name")?;
        let text = name.string()?;

        match reachability(&text, property.get("expression")?, scope)? {
            Some(property) => network.properties.push(property),
            None => network.skip_property(&text, name.span),
        }
    }
    Ok(())
}

/// `None` for a property of another shape.
fn reachability(name: &str, expression: Json, scope: &Scope) -> Read<Option<Property>> {
    let Some(probability) = initial_probability(expression) else {
        return Ok(None);
    };
    let path_members = ["op", "exp", "left", "right", "time-bounds"];
    let Ok(path) = probability.get("exp")?.object_of(&path_members) else {
        return Ok(None);
    };

    let condition = |key| scope.condition(path.get(key)?);
    let (meanwhile, goal) = match path.operator().as_str() {
        "F" => (TRUE, condition("exp")?),
        "U" => (condition("left")?, condition("right")?),
        _ => return Ok(None),
    };
    let Some(bound) = time_bound(&path, scope)? else {
        return Ok(None);
    };

    Ok(Some(Property {
        name: name.to_owned(),
        meanwhile,
        goal,
        bound,
    }))
}

/// The `Pmax` or `Pmin` inside a filter that asks for its value in the initial state.
fn initial_probability(expression: Json<'_>) -> Option<Object<'_>> {
    let filter = expression.object().ok()?;
    let function = filter.optional("fun")?;
    let states = filter.optional("states")?.object().ok()?;
    let values = filter.optional("values")?.object().ok()?;

    let is_supported = filter.operator() == "filter"
        && VALUE_FILTERS.iter().any(|name| function.is_word(name))
        && states.operator() == "initial"
        && matches!(values.operator().as_str(), "Pmax" | "Pmin");
    is_supported.then_some(values)
}

/// Infinite if the path formula has no bound. `None` for any but an inclusive upper bound.
fn time_bound(path: &Object, scope: &Scope) -> Read<Option<f64>> {
    let Some(bounds) = path.optional("time-bounds") else {
        return Ok(Some(f64::INFINITY));
    };
    let Ok(bounds) = bounds.object_of(&["upper", "upper-exclusive"]) else {
        return Ok(None);
    };
    if bounds.has_flag("upper-exclusive") {
        return Ok(None);
    }
    scope.constant(bounds.get("upper")?, Type::Real).map(Some)
}
