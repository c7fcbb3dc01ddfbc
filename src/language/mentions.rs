//! The names that a part of a model's text mentions.
//!
//! A name that a block's `let` hides is listed all the same.

use std::collections::HashSet;

use super::syntax::{Condition, Demand, Expression, Form, Item, MissionStart, StartRule};

/// Each name once, in the written order.
#[derive(Clone, Default)]
pub struct Mentions<'a> {
    pub names: Vec<&'a str>,
    known: HashSet<&'a str>,
}

impl<'a> Mentions<'a> {
    pub fn of(expression: &'a Expression) -> Self {
        let mut mentions = Self::default();
        mentions.add(expression);
        mentions
    }

    pub fn contains(&self, name: &str) -> bool {
        self.known.contains(name)
    }

    pub fn add_name(&mut self, name: &'a str) {
        if self.known.insert(name) {
            self.names.push(name);
        }
    }

    pub fn add(&mut self, expression: &'a Expression) {
        match &expression.form {
            Form::Number(_) => {}
            Form::Name(name) => self.add_name(name),
            Form::Call(call) => call.arguments.iter().for_each(|(_, value)| self.add(value)),
            Form::Negated(inner) | Form::WithUnits(inner, _) => self.add(inner),
            Form::Chain(first, rest) => {
                self.add(first);
                rest.iter().for_each(|(_, operand)| self.add(operand));
            }
        }
    }

    pub fn add_start(&mut self, start: &'a MissionStart) {
        match &start.rule {
            StartRule::After(time) | StartRule::Every(time) => self.add(time),
            StartRule::Date(_) | StartRule::Random => {}
        }
    }

    pub fn add_items(&mut self, items: &'a [Item]) {
        items.iter().for_each(|item| self.add_item(item));
    }

    fn add_item(&mut self, item: &'a Item) {
        match item {
            Item::Step {
                demand,
                duration,
                until,
                span: _,
            } => {
                match demand {
                    Demand::Draw(power) | Demand::Feed(power) | Demand::Signed(power) => {
                        self.add(power);
                    }
                    Demand::Idle => {}
                }
                duration.iter().for_each(|duration| self.add(duration));
                until.iter().for_each(|until| self.add_condition(until));
            }
            Item::Repeat {
                count,
                body,
                span: _,
            } => {
                count.iter().for_each(|count| self.add(count));
                self.add_items(body);
            }
            Item::Let(field) => self.add(&field.value),
            Item::If {
                cases,
                otherwise,
                span: _,
            } => {
                for (condition, body) in cases {
                    self.add_condition(condition);
                    self.add_items(body);
                }
                self.add_items(otherwise);
            }
            Item::Choose {
                branches,
                otherwise,
                span: _,
            } => {
                for (chance, body) in branches {
                    self.add(chance);
                    self.add_items(body);
                }
                self.add_items(otherwise);
            }
            Item::Mode { name: _, body } => self.add_items(body),
            Item::Goto(_) | Item::Stop(_) => {}
        }
    }

    fn add_condition(&mut self, condition: &'a Condition) {
        match condition {
            Condition::Compare { left, right, .. } => {
                self.add(left);
                self.add(right);
            }
            Condition::InMode { .. } => {}
            Condition::Not(inner) => self.add_condition(inner),
            Condition::All(parts) | Condition::Any(parts) => {
                parts.iter().for_each(|part| self.add_condition(part));
            }
        }
    }
}
