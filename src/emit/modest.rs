//! The Modest target, for modes and prohver.

use std::fmt;

use askama::Template;

use rayon::prelude::*;

use super::header::{Header, comment};
use super::system::{self, Kind, Place, Process, System, Transition};
use crate::automaton::expression::{Assignment, Expression};
use crate::automaton::{Automaton, Class};
use crate::digits::exact;

/// A longer list of conditions gets a line for each.
const LINE_WIDTH: usize = 100;

#[derive(Template)]
#[template(path = "modest.txt", escape = "none")]
struct File<'a> {
    header: &'a Header,
    modes_flags: String,
    suits_prohver: bool,
    bounded_property: &'static str,
    is_network: bool,
    actions: String,
    constants: Vec<Line>,
    variables: Vec<Line>,
    flows: &'a [Assignment],
    properties: Vec<String>,
    processes: Vec<ProcessView>,
}

struct Line {
    code: String,
    comment: String,
}

struct ProcessView {
    name: String,
    comment: String,
    places: Vec<PlaceView>,
}

struct PlaceView {
    name: String,
    comment: String,
    /// Empty, or ending in a space.
    invariant: String,
    branches: Vec<String>,
}

/// The flags that modes needs for this automaton, beyond the number of runs.
pub fn modes_flags(automaton: &Automaton) -> Vec<String> {
    let mut flags = vec!["--max-run-length".to_owned(), "0".to_owned()];
    if !automaton.plant.storage.has_constant_rates() {
        let infinity = format!("infinity={}", exact(automaton.time_bound.hours));
        flags.extend(
            [
                "-M",
                "NonlinearSHA",
                "--int",
                "DormandPrince54",
                &infinity,
                "--int-events",
                "BracketingNthOrderBrent",
            ]
            .map(str::to_owned),
        );
    }
    flags
}

pub fn render(automaton: &Automaton, system: &System, header: &Header) -> askama::Result<String> {
    let constants = system.constants.iter().map(|constant| {
        (
            format!("const real {} = {};", constant.name, constant.value),
            &constant.comment,
        )
    });
    let variables = system.variables.iter().map(|variable| {
        let kind = match variable.kind {
            Kind::Flag => "bool".to_owned(),
            Kind::Counter(greatest) => format!("int(0..{greatest})"),
            Kind::Real => "real".to_owned(),
            Kind::Clock => "clock".to_owned(),
            Kind::Continuous => "var".to_owned(),
        };
        (
            format!("{kind} {} = {};", variable.name, variable.initial),
            &variable.comment,
        )
    });
    let properties = System::properties().map(|property| {
        let bound = if property.is_bounded {
            "[T<=TIME_BOUND]"
        } else {
            ""
        };
        format!("{} = Pmax(<>{bound} ({}))", property.name, property.goal)
    });
    let is_network = system.processes.len() > 1;
    let indent = if is_network { "    " } else { "  " };
    File {
        header,
        modes_flags: modes_flags(automaton).join(" "),
        suits_prohver: automaton.class() == Class::Singular,
        bounded_property: system::BOUNDED_FAILURE,
        is_network,
        actions: system
            .processes
            .iter()
            .flat_map(Process::actions)
            .collect::<Vec<_>>()
            .join(", "),
        constants: aligned(constants.collect()),
        variables: aligned(variables.collect()),
        flows: &system.flows,
        properties: properties.into(),
        processes: system
            .processes
            .iter()
            .map(|process| ProcessView::new(process, indent))
            .collect(),
    }
    .render()
}

fn aligned(lines: Vec<(String, &String)>) -> Vec<Line> {
    let width = lines
        .iter()
        .map(|(code, _)| code.len())
        .max()
        .unwrap_or(0)
        .min(48);
    lines
        .into_iter()
        .map(|(code, text)| Line {
            code: format!("{code:width$}"),
            comment: comment(text),
        })
        .collect()
}

impl ProcessView {
    fn new(process: &Process, indent: &str) -> Self {
        let place = |place: &Place| PlaceView {
            name: place.name.to_string(),
            comment: comment(&place.comment),
            invariant: invariant(place, indent),
            branches: place
                .transitions
                .iter()
                .map(|transition| branch(transition, process, indent))
                .collect(),
        };
        Self {
            name: process.name.clone(),
            comment: comment(&process.comment),
            places: process.places.par_iter().map(place).collect(),
        }
    }
}

fn invariant(place: &Place, indent: &str) -> String {
    let flows = place
        .flows
        .iter()
        .map(|flow| format!("der({}) == {}", flow.variable, flow.value.as_operand()));
    let mut conditions: Vec<String> = flows.collect();
    if place.invariant != Expression::Bool(false) {
        conditions.extend(
            place
                .invariant
                .conjuncts()
                .iter()
                .map(|condition| condition.as_operand().to_string()),
        );
    }
    let is_long = conditions
        .iter()
        .map(|condition| condition.len() + 4)
        .sum::<usize>()
        > LINE_WIDTH;
    let separator = if is_long {
        format!("\n{indent}  && ")
    } else {
        " && ".to_owned()
    };
    let lasting = if conditions.is_empty() {
        String::new()
    } else {
        format!("invariant({}) ", conditions.join(&separator))
    };
    if place.invariant == Expression::Bool(false) {
        lasting + "invariant(false) "
    } else {
        lasting
    }
}

fn branch(transition: &Transition, process: &Process, indent: &str) -> String {
    let step = |assignments: &[Assignment]| match assignments.split_first() {
        None => "{==}".to_owned(),
        Some((first, rest)) => {
            let rest = fmt::from_fn(|out| {
                rest.iter()
                    .try_for_each(|assignment| write!(out, ", {assignment}"))
            });
            format!("{{= {first}{rest} =}}")
        }
    };
    let guard = if transition.guard == Expression::Bool(true) {
        String::new()
    } else {
        format!("when({})", transition.guard)
    };
    let action = transition
        .action
        .as_ref()
        .map_or(String::new(), |action| format!("{action} "));
    let effect = match &transition.outcomes[..] {
        [only] => step(only),
        several => {
            let options: String = several
                .iter()
                .map(|outcome| format!("\n{indent}   :1: {}", step(outcome)))
                .collect();
            format!("palt {{{options}\n{indent}   }}")
        }
    };
    let rest = format!(
        "{action}{effect}; {}()",
        process.places[transition.target].name
    );
    match guard.len() {
        0 => rest,
        length if length + rest.len() > LINE_WIDTH => format!("{guard}\n{indent}   {rest}"),
        _ => format!("{guard} {rest}"),
    }
}
