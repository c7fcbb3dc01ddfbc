//! The automaton of a model whose `param`s and fields are named constants, for Modest and JANI.
//!
//! It serves every value of the parameters that meets its assumptions. A plain model keeps the
//! paper's automaton, with expressions laid over its numbers.

mod assumptions;
mod plain;
mod powers;

use std::collections::HashSet;

use super::expression::Expression;
use super::reactive::Symbols;
use super::{Automaton, Constant};
use crate::model::{Assumption, ParametricModel};

#[derive(Clone, Debug)]
pub struct Parametric {
    pub automaton: Automaton,
    /// Each after those that it uses.
    pub parameters: Vec<NamedParameter>,
    /// The parameters that are no constants, since they hold a distribution or a series.
    pub written_out: Vec<String>,
    assumptions: Vec<Assumption>,
    /// What the paper's automaton assumes too, since it writes out every round.
    when_unrolled: Vec<Assumption>,
    symbols: Symbols,
}

#[derive(Clone, Debug)]
pub struct NamedParameter {
    /// As the model calls it. A field and a part of a long formula have no name.
    pub written_name: Option<String>,
    pub constant: Constant,
    pub value: f64,
    pub is_count: bool,
}

impl Parametric {
    /// `numeric` is the automaton of the same model in numbers. `None` if there is no automaton for
    /// other values of some parameter.
    pub fn new(parametric: &ParametricModel, numeric: &Automaton) -> Option<Self> {
        let ParametricModel { model, parameters } = parametric;
        let model = model.with_series_as_steps().ok()?;
        let symbols = Symbols::new(std::iter::empty(), parameters, model.bank.as_ref());
        let time_bound = numeric.time_bound;

        let mut assumptions = parameters.assumptions.clone();
        let mut when_unrolled = Vec::new();
        let is_plain = numeric.reactive.is_none();
        let overlay = is_plain.then(|| plain::Overlay::new(&model, &symbols));
        let automaton = match overlay.flatten() {
            Some(overlay) => {
                assumptions.extend_from_slice(&overlay.single_rounds);
                when_unrolled.clone_from(&overlay.counts);
                overlay.into_automaton(time_bound)
            }
            None => Automaton::of_reactive(&model, parameters, |_, _| time_bound),
        };

        let mut named = Vec::new();
        for parameter in &parameters.named {
            named.push(NamedParameter {
                written_name: (parameter.symbol.name.clone()).filter(|_| parameter.field.is_none()),
                constant: symbols.declaration(parameter),
                value: parameter.symbol.typical,
                is_count: parameter.is_count,
            });
        }

        Some(Self {
            automaton,
            parameters: named,
            written_out: parameters.written_out.clone(),
            assumptions,
            when_unrolled,
            symbols,
        })
    }

    /// The automaton's constants that are not among the parameters, after which they come.
    pub fn constants(&self) -> Vec<Constant> {
        let parameters = self.parameters.iter();
        let defined: HashSet<_> = parameters.map(|one| &one.constant.name).collect();

        let mut constants = self.automaton.constants();
        constants.retain(|constant| !defined.contains(&constant.name));
        constants
    }

    /// The value of a parameter or a field, by the name of its constant.
    pub fn definition(&self, name: &str) -> Option<&Expression> {
        let mut constants = self.parameters.iter().map(|one| &one.constant);
        Some(&constants.find(|one| *one.name == *name)?.value)
    }

    /// The conditions under which the automaton is the model's.
    pub fn conditions(&self, is_unrolled: bool) -> Vec<Expression> {
        let of_rounds = self.when_unrolled.iter().filter(|_| is_unrolled);
        let all: Vec<&Assumption> = self.assumptions.iter().chain(of_rounds).collect();
        let mut conditions = assumptions::conditions(&all, &self.symbols);
        conditions.extend(powers::conditions(&self.automaton, is_unrolled));
        conditions
    }

    /// Whether a parameter counts rounds that the paper's automaton writes out.
    pub fn has_counts_to_unroll(&self) -> bool {
        !self.when_unrolled.is_empty()
    }
}
