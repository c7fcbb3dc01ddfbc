//! The Modest target, for modes and prohver.

use std::fmt;

use askama::Template;
use rayon::prelude::*;

use super::header::{Header, comment};
use super::system::{
    self, Declaration, Kind, Legend, Location, PARAMS_FIT, ParameterConstant, Parameters, Process,
    Property, System, Transition,
};
use super::wrap::{MAX_WIDTH, Syntax, paragraph, wrapped};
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
    /// Lines of shell commands.
    commands: Vec<String>,
    suits_prohver: bool,
    bounded_property: &'static str,
    is_network: bool,
    is_open: bool,
    is_bank: bool,
    actions: String,
    parameter_notes: Vec<String>,
    parameters: Vec<Line>,
    constants: Vec<Line>,
    variables: Vec<Line>,
    legends: Vec<Vec<String>>,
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

    /// The commands that analyse the file, continued by `\` where they are long.
    fn commands(&self, header: &Header, parameters: &Parameters) -> Vec<String> {
        /// What a line leaves for the comment's mark, the indent and the backslash.
        const MARGIN: usize = 10;

        let file = &header.file;
        let values = parameters
            .open_values()
            .map(|values| format!(" -E {values}"));
        let values = values.unwrap_or_default();
        let flags = self.modes_flags.join(" ");
        let mut commands = vec![format!("modest modes {file} -N 1000000 {flags}{values}")];
        if self.suits_prohver {
            commands.push(format!(
                "modest prohver {file} --interval-probability 0.1{values}"
            ));
        }

        let continued = |command: &String| paragraph(command, MAX_WIDTH - MARGIN).join(" \\\n  ");
        let text: Vec<String> = commands.iter().map(continued).collect();
        text.join("\n").lines().map(str::to_owned).collect()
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
        parameters,
        constants,
        variables,
        legends,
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
    let fit = parameters.condition.iter().map(|condition| Line {
        code: format!("const bool {PARAMS_FIT} = {condition};"),
        comment: "must be true".to_owned(),
    });
    let actions: Vec<&str> = processes.iter().flat_map(Process::actions).collect();
    let is_network = processes.len() > 1;
    let indent = if is_network { "    " } else { "  " };

    let file = File {
        header,
        commands: analysis.commands(header, parameters),
        suits_prohver: analysis.suits_prohver,
        bounded_property: system::BOUNDED_FAILURE,
        is_network,
        is_open: *is_open,
        is_bank: analysis.is_bank,
        actions: actions.join(", "),
        parameter_notes: parameters.notes.iter().map(|note| comment(note)).collect(),
        parameters: aligned(parameter_lines(parameters)),
        legends: legends.iter().map(legend).collect(),
        constants: aligned(constants.chain(fit).collect()),
        variables: aligned(variables.iter().map(declaration).collect()),
        flows,
        properties: system.properties().iter().map(property).collect(),
        processes: processes
            .iter()
            .map(|process| ProcessView::new(process, indent))
            .collect(),
    };
    Ok(wrapped(file.render()?, Syntax::Modest))
}

fn parameter_lines(parameters: &Parameters) -> Vec<Line> {
    let mut lines = Vec::new();
    for parameter in &parameters.constants {
        let ParameterConstant {
            constant,
            is_whole,
            left_open,
        } = parameter;
        let kind = if *is_whole { "int" } else { "real" };
        let code = match left_open {
            Some(_) => format!("const {kind} {};", constant.name),
            None => format!("const {kind} {} = {};", constant.name, constant.value),
        };
        let comment = comment(&constant.comment);
        lines.push(Line { code, comment });
    }
    lines
}

/// A heading, and a line for each entry.
fn legend(Legend { counter, entries }: &Legend) -> Vec<String> {
    let width = entries
        .iter()
        .map(|(values, _)| values.len())
        .max()
        .unwrap_or(0);
    let mut lines = vec![format!("The values of {counter}:")];
    for (values, meaning) in entries {
        lines.push(format!("  {values:width$}  {}", comment(meaning)));
    }
    lines
}

fn declaration(variable: &Declaration) -> Line {
    let kind = match &variable.kind {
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
    let mut conditions = Vec::new();
    for flow in &location.flows {
        conditions.push(format!(
            "der({}) == {}",
            flow.variable,
            flow.value.as_operand()
        ));
    }
    for condition in location.invariant.conjuncts() {
        conditions.push(condition.as_operand().to_string());
    }
    if conditions.is_empty() {
        return String::new();
    }

    let mut separator = " && ".to_owned();
    let length: usize = conditions
        .iter()
        .map(|condition| condition.len() + separator.len())
        .sum();
    if length > LINE_WIDTH {
        separator = format!("\n{indent}  && ");
    }

    format!("invariant({}) ", conditions.join(&separator))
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
        let weight = branch.chance.clone().unwrap_or(1.0.into());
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
