//! A model's formulas and values as expressions over named variables.

use std::collections::{BTreeMap, HashMap};

use crate::automaton::definitions::Constant;
use crate::automaton::expression::{Expression, Identifier};
use crate::automaton::names::{CAPACITY, Stems, constant_of, member_prefixes};
use crate::automaton::sample::{compound_samples, sample_with_spread, samples};
use crate::model::{
    Bank, Binding, Formula, Operator, Parameter, Parameters, Source, Symbol, Value,
};

#[derive(Clone, Debug)]
pub struct Symbols {
    /// The variable that holds each bound symbol, by the symbol's index.
    variables: BTreeMap<usize, Identifier>,
    /// The constant that holds each parameter, likewise.
    constants: HashMap<usize, Identifier>,
    /// The own constant of the parameter that is [read as the capacity](Parameters::read_as_capacity),
    /// after its index.
    behind_capacity: Option<(usize, Identifier)>,
}

impl Symbols {
    pub fn new<'a>(
        bindings: impl Iterator<Item = &'a Binding>,
        parameters: &Parameters,
        bank: Option<&Bank>,
    ) -> Self {
        let mut stems = Stems::default();
        let mut variables = BTreeMap::new();
        for Binding { symbol, .. } in bindings {
            let variable = match &symbol.name {
                Some(name) => format!("let_{}", stems.claim(name)),
                None => symbol.to_string(),
            };
            variables.insert(symbol.index, variable.into());
        }

        let mut stems = Stems::default();
        let mut constants = HashMap::new();
        let prefixes = bank.map(member_prefixes).unwrap_or_default();
        for Parameter { symbol, field, .. } in &parameters.named {
            let constant = match (*field, &symbol.name) {
                (Some((field, None)), _) => constant_of(field).to_owned(),
                (Some((field, Some(member))), _) => {
                    format!("{}_{}", prefixes[member], constant_of(field))
                }
                (None, Some(name)) => format!("PARAM_{}", stems.claim(name)),
                (None, None) => format!("PART{}", symbol.index + 1),
            };
            constants.insert(symbol.index, constant.into());
        }

        let behind_capacity = (parameters.read_as_capacity)
            .and_then(|index| Some((index, constants.insert(index, CAPACITY.into())?)));
        Self {
            variables,
            constants,
            behind_capacity,
        }
    }

    pub fn variables(&self) -> impl Iterator<Item = &Identifier> {
        self.variables.values()
    }

    pub fn variable(&self, symbol: &Symbol) -> &Identifier {
        if symbol.is_parameter {
            &self.constants[&symbol.index]
        } else {
            &self.variables[&symbol.index]
        }
    }

    /// The constant that declares a parameter.
    pub fn declaration(&self, parameter: &Parameter) -> Constant {
        let mut name = self.variable(&parameter.symbol).clone();
        let mut value = self.formula(&parameter.definition);
        match &self.behind_capacity {
            Some((index, own)) if *index == parameter.symbol.index => name = own.clone(),
            Some((_, own)) if *name == *CAPACITY => value = own.into(),
            _ => {}
        }
        Constant {
            name,
            value,
            comment: parameter.unit.clone(),
        }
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
                let written: Vec<_> = arguments.iter().map(|one| self.formula(one)).collect();
                let typical: Vec<f64> = arguments.iter().map(Formula::typical).collect();
                let has_spread = arguments.iter().all(Formula::is_constant)
                    && family
                        .distribution(&typical)
                        .is_some_and(|one| one.fixed().is_none());
                match has_spread
                    .then(|| sample_with_spread(*family, &written))
                    .flatten()
                {
                    Some(sample) => vec![sample],
                    None => compound_samples(*family, written),
                }
            }
        }
    }
}
