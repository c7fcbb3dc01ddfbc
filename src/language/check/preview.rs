//! Evaluates single values of a model, without checking the rest of it.

use super::Parts;
use super::overrides::{Measure, Override};
use super::quantity::Quantity;
use super::scope::Scope;
use super::storage::Fields;
use crate::language::document::Document;
use crate::language::syntax::Expression;
use crate::language::units::Dimension;
use crate::model::{Distribution, Formula};

/// A model under some overrides. A value that has a mistake is `None`: the full check reports it.
pub struct Preview<'a> {
    pub(super) parts: Parts<'a>,
    pub scope: Scope<'a>,
    /// Each storage's fields, with its voltage.
    pub fields: Vec<(Fields<'a>, Option<Formula>)>,
}

impl Quantity {
    /// Its typical value.
    pub fn measure(&self) -> Measure {
        Measure {
            value: self.value.typical(),
            dimension: self.has_unit.then_some(self.dimension),
        }
    }
}

impl<'a> Preview<'a> {
    pub fn new(document: &'a Document, overrides: &'a [Override]) -> Self {
        let mut scope = Scope::default();
        let parts = Parts::of(document, overrides, &mut scope);
        let fields = parts.storages.fields(&mut scope);
        Self {
            parts,
            scope,
            fields,
        }
    }

    /// The definition of a parameter or of a top-level `let`.
    pub fn definition(&self, name: &str) -> Option<&'a Expression> {
        self.scope.params.get(name).copied()
    }

    pub fn parameter(&mut self, name: &str) -> Option<Quantity> {
        self.scope.evaluate(self.definition(name)?)
    }

    /// A value in Wh, by the voltage of the storage with this index.
    pub fn energy(&mut self, storage: usize, value: &'a Expression) -> Option<Formula> {
        let shared = std::mem::replace(&mut self.scope.voltage, self.fields[storage].1.clone());
        let energy = self.scope.formula(value, Dimension::ENERGY);
        self.scope.voltage = shared;
        energy
    }

    /// The capacity of the storage with this index, in Wh and before ageing.
    pub fn capacity(&mut self, storage: usize) -> Option<Formula> {
        self.energy(storage, self.fields[storage].0.get("capacity")?)
    }

    /// About the standard deviation of a value that was evaluated here: each sample moves by its
    /// own, and their effects add in quadrature.
    pub fn spread(&self, value: &Formula) -> f64 {
        let sources = &self.scope.bindings.sources;
        let with_moved = |moved: usize, deviations: f64| {
            let mut values = Vec::new();
            for (index, source) in sources.iter().enumerate() {
                let deviations = if index == moved { deviations } else { 0.0 };
                let sample = |own: &Distribution| own.mean() + deviations * own.variance().sqrt();
                values.push(source.evaluate(&values, sample));
            }
            value.evaluate(&values)
        };

        let effect = |source| (with_moved(source, 1.0) - with_moved(source, -1.0)) / 2.0;
        (0..sources.len()).map(effect).fold(0.0, f64::hypot)
    }
}
