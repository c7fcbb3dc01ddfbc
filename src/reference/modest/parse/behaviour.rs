//! Parses behaviours, and rewrites `if`, `do` and updates such as `x++` in terms of simpler forms.

use super::expression::{applying, expression};
use super::node::{Children, Node, Rule};
use crate::diagnostic::Span;
use crate::reference::modest::error::Read;
use crate::reference::modest::syntax::{
    Assignment, Behaviour, BehaviourId, Direction, Expression, Form, Label, Outcome, Token,
};
use crate::reference::operator::Operator;
use crate::reference::types::Type;

/// The behaviours that have been parsed so far.
#[derive(Default)]
pub struct Behaviours<'a> {
    pub list: Vec<Behaviour<'a>>,
}

impl<'a> Behaviours<'a> {
    /// `a; b; c`, which is nested as `a; (b; c)`.
    pub fn sequence(&mut self, node: Node<'a>) -> Read<BehaviourId> {
        let mut parts = Vec::new();
        for part in node.children() {
            parts.push(self.prefixed(part)?);
        }

        let mut rest = parts.pop().expect("a sequence is not empty");
        for first in parts.into_iter().rev() {
            rest = self.add(Form::Sequence(first, rest), self.list[first].span);
        }
        Ok(rest)
    }

    fn add(&mut self, form: Form<'a>, span: Span) -> BehaviourId {
        self.list.push(Behaviour { form, span });
        self.list.len() - 1
    }

    /// A behaviour after any number of `when`, `invariant` and `restrict`, from the inside out.
    fn prefixed(&mut self, node: Node<'a>) -> Read<BehaviourId> {
        let mut children = node.children();
        let primary = children.required_last();
        let mut is_inner_a_block = primary.rule() == Rule::block;
        let mut inner = self.primary(primary)?;

        for prefix in children.rev() {
            let rule = prefix.rule();
            let span = prefix.span();
            let mut parts = prefix.children();

            let form = match rule {
                Rule::restrict => Form::Restrict(parts.map(label).collect(), inner),
                Rule::when => Form::When(expression(parts.required())?, inner),
                _ if is_inner_a_block => Form::BlockInvariant(expression(parts.required())?, inner),
                _ => Form::Invariant(expression(parts.required())?, inner),
            };
            inner = self.add(form, span);
            is_inner_a_block = false;
        }
        Ok(inner)
    }

    fn primary(&mut self, node: Node<'a>) -> Read<BehaviourId> {
        let rule = node.rule();
        let span = node.span();
        let mut children = node.children();

        let form = match rule {
            Rule::block => return self.sequence(children.required()),
            Rule::if_else => return self.if_else(children, span),
            Rule::stop => Form::Stop,
            Rule::break_step => Form::Break(assignments(&mut children)?),
            Rule::call => {
                let name = children.required().name();
                let arguments = children.required().children().map(expression);
                Form::Call(name, arguments.collect::<Read<_>>()?)
            }
            Rule::step => self.step(children)?,
            Rule::par => Form::Par(self.choices(children)?),
            Rule::alt => Form::Alt(self.choices(children)?),
            // The grammar leaves only `do`, which is a loop around an `alt`.
            _ => {
                let body = Form::Alt(self.choices(children)?);
                Form::Loop(self.add(body, span))
            }
        };
        Ok(self.add(form, span))
    }

    fn choices(&mut self, children: Children<'a>) -> Read<Vec<BehaviourId>> {
        children.map(|choice| self.sequence(choice)).collect()
    }

    /// `if (c) { P } else { Q }` becomes `alt { :: when(c) P :: when(!c) Q }`. A chain of `else if`
    /// is built from its end.
    fn if_else(&mut self, mut children: Children<'a>, span: Span) -> Read<BehaviourId> {
        let mut otherwise = self.primary(children.required_last())?;

        while let Some(block) = children.next_back() {
            let then = self.primary(block)?;
            let condition = expression(children.required_last())?;
            let mut negation = condition.clone();
            negation.tokens.push((applying(Operator::Not), span));

            let if_true = self.add(Form::When(condition, then), span);
            let if_false = self.add(Form::When(negation, otherwise), span);
            otherwise = self.add(Form::Alt(vec![if_true, if_false]), span);
        }
        Ok(otherwise)
    }

    fn step(&mut self, mut children: Children<'a>) -> Read<Form<'a>> {
        let label = children.optional(Rule::label).map(label);

        let is_palt = children.is_next(Rule::outcome);
        let outcomes = if is_palt {
            children
                .map(|outcome| self.outcome(outcome.children()))
                .collect::<Read<_>>()?
        } else {
            vec![self.outcome(children)?]
        };
        Ok(Form::Step { label, outcomes })
    }

    fn outcome(&mut self, mut parts: Children<'a>) -> Read<Outcome<'a>> {
        let weight = parts.optional(Rule::expression);
        let weight = weight.map(expression).transpose()?;
        let assignments = assignments(&mut parts)?;
        let then = parts.next().map(|rest| self.sequence(rest)).transpose()?;
        Ok(Outcome {
            weight,
            assignments,
            then,
        })
    }
}

fn label(node: Node<'_>) -> Label<'_> {
    let mut parts = node.children();
    let name = parts.required().name();
    let direction = match parts.next().map(|mark| mark.text()) {
        None => Direction::Shared,
        Some("!") => Direction::Send,
        Some(_) => Direction::Receive,
    };
    Label { name, direction }
}

/// Takes the block `{= ... =}` from `parts`, if one is next.
fn assignments<'a>(parts: &mut Children<'a>) -> Read<Vec<Assignment<'a>>> {
    match parts.optional(Rule::assignments) {
        Some(block) => block.children().map(assignment).collect(),
        None => Ok(Vec::new()),
    }
}

fn assignment(node: Node<'_>) -> Read<Assignment<'_>> {
    let span = node.span();
    let mut parts = node.children();
    let variable = parts.required().name();
    let symbol = parts.required().text();

    // `x++` is `x += 1`.
    let mut value = match parts.next() {
        Some(value) => expression(value)?,
        None => Expression {
            tokens: vec![(Token::Literal(1.0, Type::Int), span)],
        },
    };

    // `x += e` is `x = x + e`.
    let update = match symbol {
        "++" | "+=" => Some(Operator::Add),
        "--" | "-=" => Some(Operator::Subtract),
        _ => None,
    };
    if let Some(operator) = update {
        let old_value = (Token::Name(variable.text), variable.span);
        value.tokens.insert(0, old_value);
        value.tokens.push((applying(operator), span));
    }
    Ok(Assignment { variable, value })
}
