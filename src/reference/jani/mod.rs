//! Reads a JANI file (Budde et al., "JANI: Quantitative Model and Tool Interaction", TACAS 2017).
//!
//! JANI describes a network of automata already, so each part translates directly. A member that is
//! not supported is refused, and never ignored.

mod automaton;
mod declarations;
mod expression;
mod index;
mod json;
mod property;
mod system;

use self::expression::Scope;
use self::index::NameIndex;
use self::json::{Json, Object, Read};
use super::network::Network;
use super::settings::Settings;
use crate::diagnostic::SourceId;

/// The model types that are special cases of a stochastic hybrid automaton.
const MODEL_TYPES: [&str; 9] = ["sha", "pha", "ha", "sta", "pta", "ta", "mdp", "dtmc", "lts"];

const MODEL_MEMBERS: [&str; 12] = [
    "jani-version",
    "name",
    "metadata",
    "type",
    "features",
    "actions",
    "constants",
    "variables",
    "restrict-initial",
    "properties",
    "automata",
    "system",
];

pub fn read(text: &str, source: SourceId, settings: &Settings) -> Read<Network> {
    let model = Json::parse(text, source)?.object_of(&MODEL_MEMBERS)?;
    check_header(&model)?;
    let actions = NameIndex::of(&model.list("actions")?)?;

    let mut scope = Scope::default();
    let mut network = Network {
        has_probabilities: true,
        ..Network::default()
    };
    declarations::declare_constants(&model, settings, &mut scope)?;
    declarations::declare_variables(&model, &mut scope, &mut network)?;
    property::add_properties(&model, &scope, &mut network)?;
    system::add_system(&model, text.len(), &actions, &mut scope, &mut network)?;
    Ok(network)
}

fn check_header(model: &Object) -> Read<()> {
    let version = model.get("jani-version")?;
    let model_type = model.get("type")?;

    if version.text != "1" {
        return version.fail("only JANI version 1 is supported");
    }
    if !MODEL_TYPES.contains(&model_type.string()?.as_str()) {
        let written = model_type.text;
        return model_type.fail(format!("the model type {written} is not supported"));
    }
    Ok(())
}
