//! A model's formulas and values as expressions over named variables.

use std::collections::BTreeMap;

use crate::automaton::expression::{Expression, Identifier};
use crate::automaton::names::Stems;
use crate::automaton::sample::{compound_samples, samples};
use crate::model::{Binding, Formula, Operator, Source, Symbol, Value};

/// The variable that holds each symbol, by the symbol's index.
pub struct Symbols(BTreeMap<usize, Identifier>);

impl Symbols {
    pub fn new<'a>(bindings: impl Iterator<Item = &'a Binding>) -> Self {
        let mut stems = Stems::default();
        let mut variables = BTreeMap::new();
        for Binding { symbol, .. } in bindings {
            let variable = match &symbol.name {
                Some(name) => format!("let_{}", stems.claim(name)),
                None => symbol.to_string(),
            };
            variables.insert(symbol.index, variable.into());
        }
        Self(variables)
    }

    pub fn variables(&self) -> impl Iterator<Item = &Identifier> {
        self.0.values()
    }

    pub fn variable(&self, symbol: &Symbol) -> &Identifier {
        &self.0[&symbol.index]
    }

    pub fn formula(&self, formula: &Formula) -> Expression {
        match formula {
            Formula::Number(number) => (*number).into(),
            Formula::Symbol(symbol) => self.variable(symbol).into(),
            Formula::Negated(inner) => -self.formula(inner),
            Formula::Binary(operator, operands) => {
                let left = self.formula(&operands[0]);
                let right = self.formula(&operands[1]);
                match operator {
                    Operator::Add => left + right,
                    Operator::Subtract => left - right,
                    Operator::Multiply => left * right,
                    Operator::Divide => left / right,
                    Operator::Min => left.min(right),
                    Operator::Max => left.max(right),
                }
            }
        }
    }

    /// Equally likely expressions for a power or a duration.
    pub fn value(&self, value: &Value) -> Vec<Expression> {
        match value {
            Value::Number(number) => vec![(*number).into()],
            Value::Sample(distribution) => samples(distribution),
            Value::Negated(inner) => self.value(inner).into_iter().map(|one| -one).collect(),
            Value::Formula(formula) => vec![self.formula(formula)],
        }
    }

    /// Equally likely expressions for a symbol's new value.
    pub fn source(&self, source: &Source) -> Vec<Expression> {
        match source {
            Source::Formula(formula) => vec![self.formula(formula)],
            Source::Sample(distribution) => samples(distribution),
            Source::Compound(family, arguments) => {
                let arguments = arguments.iter().map(|argument| self.formula(argument));
                compound_samples(*family, arguments.collect())
            }
        }
    }
}
