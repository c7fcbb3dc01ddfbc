//! The tables of a model with conditions, modes or power limits.
//!
//! RealySt has no tests and no priorities, and picks the worst of any open choice. So every test is
//! decided here. The thresholds cut the charge and the time into regions, and a location holds a
//! step of each device and a region of each. A jump is a whole instant: its guard says which delays
//! and levels have come, within their margins, and which have not. Its target is where the devices
//! come to rest after that. Jumps that are enabled together therefore have the same effect, unless
//! a value lies exactly on the edge of a margin.

mod axis;
mod bank;
mod cycles;
mod depth;
mod explore;
mod instant;
mod orders;
mod pauses;
mod plain;
mod program;
mod signal;
mod system;
mod timetable;

use self::program::Program;
use self::system::System;
use super::delay::refusal;
use super::input::check_storage;
use super::margins::Drift;
use super::rows::Tables;
use crate::automaton::{Automaton, Reactive};
use crate::diagnostic::Diagnostic;

/// Tables with the model's own margins, which are enough to tell that RealySt takes it.
pub struct Draft {
    pub tables: Tables,
    pub drift: Drift,
}

/// Names every field of the reactive part, so that a new one is taken or refused.
pub fn tables(automaton: &Automaton, reactive: &Reactive) -> Result<Draft, Diagnostic> {
    let Reactive {
        // A model in numbers has none.
        parameters: _,
        drawn_once,
        drawn_storage,
        bank,
        drawn_horizon,
        graphs,
    } = reactive;

    if let Some(bank) = bank {
        bank::check(bank)?;
    }
    check_storage(&automaton.storage.stated)?;
    if let Some(storage) = drawn_storage {
        return Err(refusal(
            "RealySt cannot take a random storage field",
            storage.span,
        ));
    }
    if let Some(horizon) = drawn_horizon {
        return Err(refusal(
            "RealySt cannot take a random horizon",
            horizon.span,
        ));
    }
    if let Some(binding) = drawn_once.first() {
        let message = "RealySt cannot take a value that is drawn once by `let`";
        return Err(refusal(message, binding.span));
    }

    let programs = graphs
        .iter()
        .map(|graph| Program::new(&graph.device, &graph.stem));
    tabulate(automaton, programs.collect::<Result<_, _>>()?)
}

/// The tables of a plain model, in which an empty storage fails as soon as it is drained.
pub fn tables_of_plain(automaton: &Automaton) -> Result<Draft, Diagnostic> {
    let components = &automaton.components;
    let devices: Vec<_> = components.iter().map(plain::graph_of).collect();
    let programs = devices
        .iter()
        .zip(components)
        .map(|(device, component)| Program::new(device, &component.stem));
    tabulate(automaton, programs.collect::<Result<_, _>>()?)
}

fn tabulate(automaton: &Automaton, programs: Vec<Program>) -> Result<Draft, Diagnostic> {
    let system = System::new(automaton, programs)?;
    let found = explore::explore(&system)?;
    let tables = Tables {
        jump_depth: depth::jump_depth(&system, &found)?,
        tie: system.storage.tie(),
        ..found.tables
    };

    let drift = match &system.bank {
        None => Drift::None,
        Some(bank) if bank.gauges.is_empty() => Drift::Charges,
        Some(_) => Drift::ChargesAndClocks,
    };
    Ok(Draft { tables, drift })
}
