//! The RealySt target: tables in C++, and a function that fills a HyPro automaton from them.

mod rational;
mod schedule;
mod tables;

use askama::Template;

use self::schedule::{Slot, schedules};
use self::tables::{Tables, law, quoted};
use super::header::{Header, comment};
use crate::automaton::Automaton;
use crate::diagnostic::Diagnostic;
use crate::model::StorageKind;

#[derive(Template)]
#[template(path = "realyst.txt", escape = "none")]
struct File<'a> {
    header: &'a Header,
    devices: String,
    tie: String,
    time_bound: String,
    tables: Tables,
}

/// The steps to unroll, if RealySt can take the automaton.
pub fn accept(automaton: &Automaton) -> Result<Vec<Vec<Slot>>, Diagnostic> {
    let refuse = |cause: String, span| {
        Err(Diagnostic::error(cause)
            .at(span)
            .help("use `--target modest` and its simulator modes, or `wattle simulate`"))
    };
    let storage = &automaton.plant.storage;
    if !storage.has_constant_rates() {
        let what = if storage.kind == StorageKind::Custom {
            "this storage's flows"
        } else {
            "a KiBaM's flows"
        };
        return refuse(
            format!("RealySt takes only constant rates, and {what} depend on the charge"),
            storage.span,
        );
    }
    for step in automaton
        .components
        .iter()
        .flat_map(|component| &component.program.steps)
    {
        if step.power.fixed().is_none() {
            return refuse(
                "RealySt takes only constant rates, and this power is random".to_owned(),
                step.span,
            );
        }
        if step.duration.fixed().is_none() && law(&step.duration).is_none() {
            let cause = format!(
                "RealySt is known to take uniform, exp and folded_normal delays, but not {}",
                step.duration.name()
            );
            return refuse(cause, step.span);
        }
    }
    schedules(automaton)
}

pub fn render(
    automaton: &Automaton,
    schedules: &[Vec<Slot>],
    header: &Header,
) -> askama::Result<String> {
    let mut tables = Tables::new(automaton, schedules);
    tables
        .clocks
        .iter_mut()
        .for_each(|clock| clock.comment = comment(&clock.comment));
    let devices: Vec<String> = automaton
        .components
        .iter()
        .map(|component| comment(&component.name))
        .collect();
    let (tie, time_bound) = (
        quoted(automaton.plant.storage.tie()),
        quoted(automaton.time_bound.hours),
    );
    File {
        header,
        devices: devices.join(", "),
        tie,
        time_bound,
        tables,
    }
    .render()
}
