//! A second check of a valid model, in which each `param` stays a symbol, as some
//! [fields](super::fields) do.
//!
//! The rest of the checker treats such a symbol like a drawn value, which is right for every value
//! that it can take. Where it would have to cut a value or needs a number, it records an assumption.

use std::collections::HashSet;
use std::sync::Arc;

use super::distribution::extremum;
use super::fields::{FieldNaming, tie_capacities};
use super::preview::Preview;
use super::quantity::Quantity;
use super::scope::{MAX_MAGNITUDE, Scope};
use super::{Override, Parts};
use crate::digits::tidy;
use crate::language::document::Document;
use crate::language::syntax::{Form, Statement};
use crate::language::units::Dimension;
use crate::model::{
    Assumption, Family, Formula, Parameter, Parameters, ParametricModel, Source, Symbol,
};

/// What the second check collects.
#[derive(Default)]
pub struct Naming {
    pub parameters: Parameters,
    pub fields: FieldNaming,
    /// These are declared, but stand for their numbers.
    pub pinned: HashSet<String>,
    /// The assumptions so far, as text.
    assumed: HashSet<String>,
}

impl Document {
    pub fn parameter_names(&self) -> Vec<&str> {
        let mut names = Vec::new();
        for statement in &self.statements {
            if let Statement::Param(param) = statement {
                names.push(param.name.text.as_str());
            }
        }
        names
    }

    /// The model in terms of its parameters, of which the `pinned` ones must keep their values.
    /// `None` if the checker needs the number of another.
    pub fn check_parametric(
        &self,
        overrides: &[Override],
        pinned: &[&str],
    ) -> Option<ParametricModel> {
        let mut scope = Scope::default();
        scope.naming = Some(Naming {
            pinned: pinned.iter().map(|name| (*name).to_owned()).collect(),
            ..Naming::default()
        });

        let parts = Parts::of(self, overrides, &mut scope);
        let model = parts.model(&mut scope, self.start)?;
        if scope.problems.has_errors() {
            return None;
        }

        let mut parameters = scope.naming?.parameters;
        let mut preview = Preview::new(self, overrides);
        tie_capacities(&mut parameters, model.bank.is_some(), &mut preview);

        let named = parameters.named.iter().filter(|one| one.field.is_none());
        let constants: HashSet<_> = named.filter_map(|one| one.symbol.name.clone()).collect();
        let others = self.parameter_names().into_iter().map(str::to_owned);
        parameters.written_out = others.filter(|name| !constants.contains(name)).collect();
        Some(ParametricModel { model, parameters })
    }
}

impl Parameter {
    /// Its range is all of its own sign, unless its definition can change that.
    pub(super) fn new(index: usize, name: Option<&str>, definition: Formula, unit: String) -> Self {
        let typical = tidy(definition.typical());
        let definition = definition.fixed().map_or(definition, |_| typical.into());
        let (least, greatest) = definition.range();
        let smallest = 1.0 / MAX_MAGNITUDE;
        let range = if least >= 0.0 {
            (smallest.min(typical), MAX_MAGNITUDE)
        } else if greatest <= 0.0 {
            (-MAX_MAGNITUDE, (-smallest).max(typical))
        } else {
            (-MAX_MAGNITUDE, MAX_MAGNITUDE)
        };

        let symbol = Symbol {
            index,
            name: name.map(str::to_owned),
            range,
            typical,
            is_whole: definition.is_whole(),
            is_parameter: true,
        };
        Self {
            symbol: Arc::new(symbol),
            definition,
            unit,
            is_count: false,
            field: None,
        }
    }
}

impl Scope<'_> {
    /// What the parameter `name` stands for: its symbol in the second check, or else its `value`.
    pub fn name_parameter(&mut self, name: &str, value: Quantity) -> Quantity {
        let Some(naming) = &self.naming else {
            return value;
        };
        let is_pinned = naming.pinned.contains(name);
        if !value.is_constant() || !value.value.is_constant() || self.is_distribution(name) {
            return value;
        }

        let unit = match value.dimension.base_unit() {
            _ if value.is_share() => "a share, where 1 is 100 %".to_owned(),
            _ if value.dimension == Dimension::NONE => "a number".to_owned(),
            Some(unit) => unit.to_owned(),
            None => format!("{}, in W, V and h", value.dimension),
        };
        let symbol = self.define_constant(Some(name), value.value.clone(), unit);
        Quantity {
            value: if is_pinned { self.pin(symbol) } else { symbol },
            ..value
        }
    }

    /// A step reads such a parameter's call itself, even if that leaves no spread.
    fn is_distribution(&self, name: &str) -> bool {
        let definition = self.unalias(self.params[name]).expression;
        matches!(&definition.form, Form::Call(call) if extremum(call).is_none())
    }

    /// A symbol for a formula in parameters. It keeps its sign, unless the formula can change it.
    pub fn define_constant(
        &mut self,
        name: Option<&str>,
        definition: Formula,
        unit: String,
    ) -> Formula {
        let parameter = Parameter::new(self.bindings.sources.len(), name, definition, unit);
        let range = parameter.symbol.range;
        let value = Formula::Symbol(parameter.symbol.clone());
        let source = Source::Formula(parameter.definition.clone());
        self.bindings.sources.push(source);
        if let Some(naming) = &mut self.naming {
            naming.parameters.named.push(parameter);
        }

        if range.0 >= 0.0 {
            self.assume(Assumption::AtMost(0.0.into(), value.clone()));
        } else if range.1 <= 0.0 {
            self.assume(Assumption::AtMost(value.clone(), 0.0.into()));
        }
        value
    }

    pub fn assume(&mut self, assumption: Assumption) {
        if let Some(naming) = &mut self.naming
            && naming.assumed.insert(format!("{assumption:?}"))
        {
            naming.parameters.assumptions.push(assumption);
        }
    }

    /// Assumes that a formula in parameters stays on its side of 0, and off it.
    pub fn assume_sign(&mut self, value: &Formula) {
        let zero = Formula::default();
        self.assume(if value.typical() > 0.0 {
            Assumption::Below(zero, value.clone())
        } else {
            Assumption::Below(value.clone(), zero)
        });
    }

    /// The number of a formula in parameters, which must then keep it. Any other stays as it is.
    pub fn pin(&mut self, value: Formula) -> Formula {
        if !value.is_parametric() {
            return value;
        }
        let number = tidy(value.typical());
        self.assume(Assumption::Unchanged(value));
        number.into()
    }

    /// Marks the parameters that must stay whole for this count to be so.
    pub fn mark_as_count(&mut self, count: &Formula) {
        let Some(naming) = &mut self.naming else {
            return;
        };

        let mut found = HashSet::new();
        let mut open = vec![count];
        while let Some(formula) = open.pop() {
            formula.for_each_symbol(&mut |symbol| {
                let source = &self.bindings.sources[symbol.index];
                let is_rounded = matches!(source, Source::Compound(Family::Poisson, _));
                if found.insert(symbol.index) && !is_rounded {
                    open.extend(source.formulas());
                }
            });
        }
        for parameter in &mut naming.parameters.named {
            parameter.is_count |= found.contains(&parameter.symbol.index);
        }
    }
}
