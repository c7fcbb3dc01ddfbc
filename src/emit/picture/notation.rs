//! Expressions, locations and edges as a paper writes them.

use std::collections::HashMap;

use super::graph::{Arrow, Kind, Node};
use super::text::{Line, Style};
use crate::automaton::expression::{Assignment, Expression, Identifier, Operator, name};
use crate::automaton::reactive::Member;
use crate::automaton::{Edge, Location, StorageVariable};
use crate::digits::{rounded, short};

/// The significant digits of a number.
const DIGITS: usize = 6;
/// Longer operators come before those that they contain.
const SYMBOLS: [(&str, &str); 10] = [
    (">=", "≥"),
    ("<=", "≤"),
    ("==", "="),
    ("&&", "∧"),
    ("||", "∨"),
    ("!", "¬"),
    ("*", "·"),
    ("-", "−"),
    ("e−", "e-"),
    ("+ −", "− "),
];
/// The letters by which the literature knows these constants.
const LETTERS: [(&str, &str); 4] = [
    ("KIBAM_C", "c"),
    ("KIBAM_K", "k"),
    ("CHARGE_EFFICIENCY", "η_in"),
    ("DISCHARGE_EFFICIENCY", "η_out"),
];
const SUBSCRIPTS: [char; 10] = ['₀', '₁', '₂', '₃', '₄', '₅', '₆', '₇', '₈', '₉'];

#[derive(Clone, Default)]
pub struct Notation {
    /// For each of several storages, how its names begin and the subscript that stands for that.
    storages: Vec<(String, String)>,
    /// Constants that are shown as their values.
    pub values: HashMap<Identifier, f64>,
    /// Expressions that are shown as a name, each with that name.
    pub abbreviations: Vec<(Expression, String)>,
}

impl Notation {
    /// Writes `s2_spare_soc` as `soc₂`.
    pub fn of_storages(members: &[Member]) -> Self {
        let entry = |one: &Member| (format!("{}_", one.prefix), subscript(one.number));
        Self {
            storages: members.iter().map(entry).collect(),
            ..Self::default()
        }
    }

    /// How a variable or a constant is written.
    pub fn symbol(&self, identifier: &str) -> String {
        let mut storages = self.storages.iter();
        let (word, index) = storages
            .find_map(|(prefix, index)| Some((identifier.strip_prefix(prefix)?, index.as_str())))
            .unwrap_or((identifier, ""));
        let letter = LETTERS.iter().find(|(long, _)| *long == word);
        format!("{}{index}", letter.map_or(word, |(_, letter)| letter))
    }

    pub fn formula(&self, expression: &Expression) -> String {
        let mut text = self.simplified(expression).to_string();
        for (code, symbol) in SYMBOLS {
            text = text.replace(code, symbol);
        }
        text
    }

    fn simplified(&self, expression: &Expression) -> Expression {
        let mut abbreviations = self.abbreviations.iter();
        if let Some((_, short)) = abbreviations.find(|(long, _)| long == expression) {
            return name(short);
        }

        let each = |parts: &[Expression]| parts.iter().map(|one| self.simplified(one)).collect();
        match expression {
            Expression::Bool(_) => expression.clone(),
            Expression::Number(value) => rounded(*value, DIGITS).into(),
            Expression::Name(constant) => match self.values.get(constant) {
                Some(value) => rounded(*value, DIGITS).into(),
                None => name(&self.symbol(constant)),
            },
            Expression::Unary(operator, inner) => {
                Expression::Unary(*operator, self.simplified(inner).into())
            }
            Expression::Apply(operator, parts) => match (operator, self.total(parts)) {
                (Operator::Add, Some(total)) => rounded(total, DIGITS).into(),
                _ => Expression::Apply(*operator, each(parts)),
            },
            Expression::Sample(family, parts) => Expression::Sample(*family, each(parts)),
            Expression::If(parts) => {
                Expression::If(parts.each_ref().map(|one| self.simplified(one)).into())
            }
        }
    }

    /// The sum of these terms, if all are shown as numbers.
    fn total(&self, terms: &[Expression]) -> Option<f64> {
        let value = |term: &Expression| match term {
            Expression::Number(value) => Some(*value),
            Expression::Name(constant) => self.values.get(constant).copied(),
            _ => None,
        };
        terms.iter().map(value).sum()
    }

    /// A line for each conjunct.
    pub fn guard(&self, guard: &Expression) -> Vec<Line> {
        let line = |condition| {
            let text = as_membership(condition).unwrap_or_else(|| self.formula(condition));
            Style::Guard.line(format!("[{text}]"))
        };
        guard.conjuncts().iter().map(line).collect()
    }

    pub fn assignment(&self, variable: &str, value: &Expression) -> Line {
        let variable = self.symbol(variable);
        Style::Assignment.line(format!("{variable} := {}", self.formula(value)))
    }

    pub fn initial_values(&self, variables: &[StorageVariable]) -> Vec<Line> {
        let line = |one: &StorageVariable| self.assignment(&one.name, &one.initial);
        variables.iter().map(line).collect()
    }

    /// The notation for a location's conditions, in which a long flow of `x` is written `x′`.
    pub fn within(&self, location: &Location, variables: &[StorageVariable]) -> Self {
        let mut notation = self.clone();
        for (variable, flow) in variables.iter().zip(&location.flows) {
            if flow.mentions(&|name| *name == *variable.name) {
                let derivative = format!("{}′", self.symbol(&variable.name));
                notation.abbreviations.push((flow.clone(), derivative));
            }
        }
        notation
    }

    /// A location's name, then the `notes`, its flows and its invariant.
    pub fn node(&self, location: &Location, notes: Vec<Line>, all: &[StorageVariable]) -> Node {
        let kind = match &*location.name {
            "error" => Kind::Error,
            "done" => Kind::Done,
            _ if location.invariant == false.into() => Kind::Urgent,
            _ => Kind::Timed,
        };

        let mut lines = vec![Style::Name.line(&*location.name)];
        if !kind.is_final() {
            lines.extend(notes);
        }
        if kind == Kind::Timed {
            for (variable, flow) in all.iter().zip(&location.flows) {
                let equation = format!("{}′ = {}", self.symbol(&variable.name), self.formula(flow));
                lines.push(Style::Flow.line(equation));
            }
            let notation = self.within(location, all);
            for condition in location.invariant.conjuncts() {
                lines.push(Style::Invariant.line(notation.formula(condition)));
            }
        }
        Node { kind, lines }
    }

    /// An edge's action, guard, chance and assignments.
    pub fn arrow(&self, source: usize, edge: &Edge) -> Arrow {
        let mut lines = vec![Style::Action.line(&*edge.label)];
        lines.extend(self.guard(&edge.guard));
        lines.extend(edge.probability.map(chance));
        lines.extend(self.assignments(edge.resets.iter()));
        Arrow {
            source,
            target: edge.target.0,
            lines,
        }
    }

    pub fn assignments<'a>(&self, resets: impl Iterator<Item = &'a Assignment>) -> Vec<Line> {
        let line = |reset: &Assignment| self.assignment(&reset.variable, &reset.value);
        resets.map(line).collect()
    }
}

fn subscript(number: usize) -> String {
    let lowered = |digit: u8| SUBSCRIPTS[usize::from(digit - b'0')];
    number.to_string().bytes().map(lowered).collect()
}

pub fn chance(probability: f64) -> Line {
    Style::Chance.line(format!("p = {}", short(probability)))
}

/// `q ∈ {0, 2}`, or `q = 0` for one value.
pub fn membership(variable: &str, values: &[String]) -> String {
    match values {
        [only] => format!("{variable} = {only}"),
        _ => format!("{variable} ∈ {{{}}}", values.join(", ")),
    }
}

/// A disjunction of values of one variable, as a set.
fn as_membership(condition: &Expression) -> Option<String> {
    let Expression::Apply(Operator::Or, options) = condition else {
        return None;
    };

    let mut subject = None;
    let mut values = Vec::new();
    for option in options.iter() {
        let Expression::Apply(Operator::Equal, sides) = option else {
            return None;
        };
        let [Expression::Name(variable), Expression::Number(value)] = &sides[..] else {
            return None;
        };
        if *subject.get_or_insert(variable) != variable {
            return None;
        }
        values.push(short(*value));
    }
    Some(membership(subject?, &values))
}

/// A step's description, with its power and its duration on a line each.
pub fn step_lines(description: &str, style: Style) -> Vec<Line> {
    let timed = description.replace('*', "·");
    let (power, duration) = timed.split_at(timed.find(" for ").unwrap_or(timed.len()));
    let parts = [power, duration].into_iter().filter(|one| !one.is_empty());
    parts.map(|part| style.line(part.trim())).collect()
}
