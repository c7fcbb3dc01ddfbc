//! JANI's constants, variables and types.

use super::expression::{Meaning, Scope};
use super::json::{Json, Object, Read};
use crate::reference::network::Network;
use crate::reference::settings::Settings;
use crate::reference::term::Term;
use crate::reference::types::{Kind, Type};

/// Declares the model's constants, before any variable. A setting replaces the value in the file.
pub fn declare_constants(model: &Object, settings: &Settings, scope: &mut Scope) -> Read<()> {
    let mut constants = Vec::new();
    let mut names = Vec::new();
    for json in model.list("constants")? {
        let constant = json.object_of(&["name", "type", "value"])?;
        names.push(constant.get("name")?.string()?);
        constants.push(constant);
    }
    let names: Vec<&str> = names.iter().map(String::as_str).collect();
    let settings = settings.for_constants(&names)?;

    for constant in constants {
        let name = constant.get("name")?;
        let of_type = kind(constant.get("type")?, scope)?.of_type();
        let declared = match constant.optional("value") {
            Some(value) => Some(scope.expression(value)?),
            None => None,
        };

        let value = settings.value(&name.string()?, of_type, declared, name.span)?;
        scope.define(name, Meaning::Constant(value, of_type))?;
    }
    Ok(())
}

/// Declares the variables of a model or an automaton, and returns their names.
pub fn declare_variables(
    owner: &Object,
    scope: &mut Scope,
    network: &mut Network,
) -> Read<Vec<String>> {
    if let Some(restriction) = owner.wrapped("restrict-initial")?
        && restriction.text != "true"
    {
        return restriction
            .fail("`restrict-initial` is not supported: give each variable an `initial-value`");
    }

    let mut names = Vec::new();
    for json in owner.list("variables")? {
        let variable = json.object_of(&["name", "type", "initial-value", "transient"])?;
        let name = variable.get("name")?;
        let kind = kind(variable.get("type")?, scope)?;
        if variable.has_flag("transient") {
            return json.fail("`transient` variables are not supported");
        }
        let initial = scope.constant(variable.get("initial-value")?, kind.of_type())?;

        let text = name.string()?;
        let index = network.declare(&text, kind, Term::Constant(initial), name.span);
        scope.define(name, Meaning::Variable(index, kind))?;
        names.push(text);
    }
    Ok(names)
}

/// A basic type is a string, and a compound type an object.
fn kind(json: Json, scope: &Scope) -> Read<Kind> {
    let Ok(name) = json.string() else {
        return bounded_int(json, scope);
    };
    match name.as_str() {
        "bool" => Ok(Kind::Bool),
        "int" => Ok(Kind::ANY_INT),
        "real" => Ok(Kind::Real),
        "clock" => Ok(Kind::Clock),
        "continuous" => Ok(Kind::Continuous),
        other => json.fail(format!("the type `{other}` is not supported")),
    }
}

fn bounded_int(json: Json, scope: &Scope) -> Read<Kind> {
    let compound = json.object_of(&["kind", "base", "lower-bound", "upper-bound"])?;
    if !compound.get("kind")?.is_word("bounded") || !compound.get("base")?.is_word("int") {
        return json.fail("of the compound types, only bounded integers are supported");
    }

    let bound = |key, unbounded| match compound.optional(key) {
        Some(bound) => scope.constant(bound, Type::Int),
        None => Ok(unbounded),
    };
    Ok(Kind::Int {
        low: bound("lower-bound", f64::MIN)?,
        high: bound("upper-bound", f64::MAX)?,
    })
}
