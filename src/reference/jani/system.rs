//! JANI's `system`: the automata that run in parallel, and their synchronisation vectors.

use super::automaton::read_automaton;
use super::expression::Scope;
use super::index::NameIndex;
use super::json::{Json, Object, Read};
use crate::reference::network::{Network, Partner, Synchronisation};

/// Each element of the system is read as a copy of its automaton. All the copies together may be
/// this many times as long as the file, which bounds the work that a short list can ask for.
const MAX_EXPANSION: usize = 16;

pub fn add_system(
    model: &Object,
    file_length: usize,
    actions: &NameIndex,
    scope: &mut Scope,
    network: &mut Network,
) -> Read<()> {
    let automata = model.list("automata")?;
    let system = model.get("system")?.object_of(&["elements", "syncs"])?;
    let automaton_names = NameIndex::of(&automata)?;
    let elements = system.get("elements")?;

    let mut copied_length = 0;
    for element in elements.list()? {
        let name = element.object_of(&["automaton"])?.get("automaton")?;
        let definition = automata[automaton_names.find(name)?];
        copied_length += definition.text.len();
        if copied_length > MAX_EXPANSION * file_length {
            return element.fail("there are too many copies of this automaton");
        }

        let automaton = read_automaton(definition, actions, scope, network)?;
        network.automata.push(automaton);
    }
    if network.automata.is_empty() {
        return elements.fail("the system has no automaton");
    }

    network
        .synchronisations
        .resize_with(actions.count(), Vec::new);
    for json in system.list("syncs")? {
        let sync = json.object_of(&["synchronise", "result"])?;
        add_synchronisation(sync.get("synchronise")?, actions, network)?;
    }
    Ok(())
}

/// A vector has an action for each automaton that takes part, and `null` for each other one.
fn add_synchronisation(vector: Json, actions: &NameIndex, network: &mut Network) -> Read<()> {
    let entries = vector.list()?;
    let mut partners = Vec::new();
    for (automaton, &action) in entries.iter().enumerate() {
        if action.text != "null" {
            partners.push(Partner {
                automaton,
                label: actions.find(action)?,
                is_optional: false,
            });
        }
    }
    if entries.len() != network.automata.len() || partners.is_empty() {
        return vector
            .fail("expected an entry for each element of the system, and an action among them");
    }

    let leader = partners.remove(0);
    network.synchronisations[leader.label].push(Synchronisation {
        leader: leader.automaton,
        partners,
    });
    Ok(())
}
