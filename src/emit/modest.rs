//! The Modest target, for modes and prohver.

use std::fmt;

use askama::Template;
use rayon::prelude::*;

use super::header::{Header, comment};
use super::system::{self, Declaration, Kind, Location, Process, Property, System, Transition};
use crate::automaton::expression::{Assignment, Expression};
use crate::automaton::reactive::Branch;
use crate::automaton::{Automaton, Class};
use crate::digits::exact;

/// A longer list of conditions gets a line for each.
const LINE_WIDTH: usize = 100;
/// Comments are aligned up to this column, so that one long declaration does not push all aside.
const MAX_COMMENT_COLUMN: usize = 48;

#[derive(Template)]
#[template(path = "modest.txt", escape = "none")]
struct File<'a> {
    header: &'a Header,
    modes_flags: String,
    suits_prohver: bool,
    bounded_property: &'static str,
    is_network: bool,
    is_open: bool,
    is_bank: bool,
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
    locations: Vec<LocationView>,
}

struct LocationView {
    name: String,
    comment: String,
    /// Empty, or ending in a space.
    invariant: String,
    branches: Vec<String>,
}

/// How the file's opening comment says to analyse it.
pub struct Analysis {
    modes_flags: Vec<String>,
    suits_prohver: bool,
    is_bank: bool,
}

impl Analysis {
    pub fn new(automaton: &Automaton) -> Self {
        Self {
            modes_flags: modes_flags(automaton),
            suits_prohver: automaton.class() == Class::Singular,
            is_bank: automaton.bank().is_some(),
        }
    }
}

/// The flags that modes needs for this automaton, beyond the number of runs.
pub fn modes_flags(automaton: &Automaton) -> Vec<String> {
    let infinity = format!("infinity={}", exact(automaton.time_bound.hours));
    let mut flags = vec!["--max-run-length", "0"];

    // Rates that depend on the charge need numerical integration, and root finding for the guards.
    if !automaton.has_constant_rates() {
        flags.extend(["-M", "NonlinearSHA"]);
        flags.extend(["--int", "DormandPrince54", &infinity]);
        flags.extend(["--int-events", "BracketingNthOrderBrent"]);
    }
    if automaton.is_open() {
        flags.extend(["-R", "Uniform"]);
    }
    flags.into_iter().map(str::to_owned).collect()
}

pub fn render(system: &System, analysis: &Analysis, header: &Header) -> askama::Result<String> {
    let System {
        constants,
        variables,
        flows,
        processes,
        // It shows in the properties.
        can_overload: _,
        is_open,
    } = system;

    let constants = constants.iter().map(|constant| Line {
        code: format!("const real {} = {};", constant.name, constant.value),
        comment: comment(&constant.comment),
    });
    let actions: Vec<&str> = processes.iter().flat_map(Process::actions).collect();
    let is_network = processes.len() > 1;
    let indent = if is_network { "    " } else { "  " };

    let file = File {
        header,
        modes_flags: analysis.modes_flags.join(" "),
        suits_prohver: analysis.suits_prohver,
        bounded_property: system::BOUNDED_FAILURE,
        is_network,
        is_open: *is_open,
        is_bank: analysis.is_bank,
        actions: actions.join(", "),
        constants: aligned(constants.collect()),
        variables: aligned(variables.iter().map(declaration).collect()),
        flows,
        properties: system.properties().iter().map(property).collect(),
        processes: processes
            .iter()
            .map(|process| ProcessView::new(process, indent))
            .collect(),
    };
    file.render()
}

fn declaration(variable: &Declaration) -> Line {
    let kind = match variable.kind {
        Kind::Flag => "bool".to_owned(),
        Kind::Counter(greatest) => format!("int(0..{greatest})"),
        Kind::Real => "real".to_owned(),
        Kind::Clock => "clock".to_owned(),
        Kind::Continuous => "var".to_owned(),
    };
    Line {
        code: format!("{kind} {} = {};", variable.name, variable.initial),
        comment: comment(&variable.comment),
    }
}

fn property(property: &Property) -> String {
    let bound = if property.is_bounded {
        "[T<=TIME_BOUND]"
    } else {
        ""
    };
    let Property {
        name,
        operator,
        goal,
        ..
    } = property;
    format!("{name} = {operator}(<>{bound} ({goal}))")
}

/// Pads the code, so that the comments line up.
fn aligned(mut lines: Vec<Line>) -> Vec<Line> {
    let longest = lines.iter().map(|line| line.code.len()).max().unwrap_or(0);
    let width = longest.min(MAX_COMMENT_COLUMN);
    for line in &mut lines {
        line.code = format!("{:width$}", line.code);
    }
    lines
}

impl ProcessView {
    fn new(process: &Process, indent: &str) -> Self {
        let location = |location: &Location| LocationView {
            name: location.name.to_string(),
            comment: comment(&location.comment),
            invariant: invariant(location, indent),
            branches: location
                .transitions
                .iter()
                .map(|transition| branch(transition, process, indent))
                .collect(),
        };
        Self {
            name: process.name.clone(),
            comment: comment(&process.comment),
            locations: process.locations.par_iter().map(location).collect(),
        }
    }
}

/// The location's flows and invariant, as a prefix of its behaviour.
fn invariant(location: &Location, indent: &str) -> String {
    // A location in which no time may pass says so in a clause of its own.
    let is_urgent = location.invariant == Expression::Bool(false);

    let mut conditions = Vec::new();
    for flow in &location.flows {
        conditions.push(format!(
            "der({}) == {}",
            flow.variable,
            flow.value.as_operand()
        ));
    }
    if !is_urgent {
        for condition in location.invariant.conjuncts() {
            conditions.push(condition.as_operand().to_string());
        }
    }

    let mut separator = " && ".to_owned();
    let length: usize = conditions
        .iter()
        .map(|condition| condition.len() + separator.len())
        .sum();
    if length > LINE_WIDTH {
        separator = format!("\n{indent}  && ");
    }

    let mut text = String::new();
    if !conditions.is_empty() {
        text = format!("invariant({}) ", conditions.join(&separator));
    }
    if is_urgent {
        text.push_str("invariant(false) ");
    }
    text
}

fn assignment_block(assignments: &[Assignment]) -> String {
    let Some((first, rest)) = assignments.split_first() else {
        return "{==}".to_owned();
    };

    let rest = fmt::from_fn(|out| {
        rest.iter()
            .try_for_each(|assignment| write!(out, ", {assignment}"))
    });
    format!("{{= {first}{rest} =}}")
}

/// The assignments and the call of the next location, in a `palt` if there are several branches.
fn effect(branches: &[Branch], process: &Process, indent: &str) -> String {
    let call = |branch: &Branch| format!("; {}()", process.locations[branch.target].name);
    let first = &branches[0];
    if branches.len() == 1 {
        return assignment_block(&first.assignments) + &call(first);
    }

    // Branches that have one target share the call.
    let shares_call = branches.iter().all(|branch| branch.target == first.target);
    let mut text = "palt {".to_owned();
    for branch in branches {
        let weight = exact(branch.chance.unwrap_or(1.0));
        let assignments = assignment_block(&branch.assignments);
        text += &format!("\n{indent}   :{weight}: {assignments}");
        if !shares_call {
            text += &call(branch);
        }
    }

    text += &format!("\n{indent}   }}");
    if shares_call {
        text += &call(first);
    }
    text
}

/// A transition as `when(GUARD) ACTION EFFECT; TARGET()`.
fn branch(transition: &Transition, process: &Process, indent: &str) -> String {
    let Transition {
        guard,
        action,
        branches,
    } = transition;

    let action = action
        .as_ref()
        .map_or(String::new(), |action| format!("{action} "));
    let body = format!("{action}{}", effect(branches, process, indent));
    if *guard == Expression::Bool(true) {
        return body;
    }

    let guard = format!("when({guard})");
    if guard.len() + body.len() > LINE_WIDTH {
        format!("{guard}\n{indent}   {body}")
    } else {
        format!("{guard} {body}")
    }
}
