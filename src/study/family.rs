//! A model under different values of its parameters.

use std::sync::Arc;

use crate::diagnostic::{Diagnostic, Severity, Span};
use crate::digits::{round_up, tidy};
use crate::language::{Dimension, Document, Measure, Override, Unit};
use crate::model::Model;

/// Significant digits of a capacity, which `size` finds to one part in 10,000.
const CAPACITY_DIGITS: usize = 5;

/// A model with what it was made from.
#[derive(Clone, Debug)]
pub struct Family {
    pub document: Arc<Document>,
    pub overrides: Vec<Override>,
    pub model: Model,
}

/// A parameter or a storage field to vary.
#[derive(Clone, Debug)]
pub struct Parameter {
    pub name: String,
    /// `None` for bare numbers.
    pub dimension: Option<Dimension>,
    /// Where messages about its values point.
    pub span: Span,
    /// The storage's field is meant, even if a parameter has its name.
    pub is_field: bool,
}

impl Parameter {
    /// The unit in which to show values up to `size`.
    pub fn unit(&self, size: f64) -> Unit {
        self.dimension
            .map_or(Unit::BARE, |dimension| Unit::fitting(size, dimension))
    }

    /// The unit of values in JSON and CSV, which is empty for numbers and shares.
    pub fn base_unit(&self) -> &'static str {
        self.dimension.and_then(Dimension::base_unit).unwrap_or("")
    }
}

impl Family {
    pub fn capacity(&self) -> Parameter {
        Parameter {
            name: "capacity".to_owned(),
            dimension: Some(Dimension::ENERGY),
            span: self.model.storage.span,
            is_field: true,
        }
    }

    /// The capacity as stated, before ageing.
    pub fn rated_capacity(&self) -> f64 {
        self.model.storage.capacity / self.model.storage.health
    }

    /// A capacity as an energy, and as a charge too if the storage has a voltage.
    pub fn show_capacity(&self, watt_hours: f64) -> String {
        let show = |value, dimension| Unit::fitting(value, dimension).show(value, CAPACITY_DIGITS);
        let energy = show(watt_hours, Dimension::ENERGY);
        let Some(voltage) = self.model.storage.voltage else {
            return energy;
        };

        // Rounded up, so that a battery bought by this figure is large enough.
        let amp_hours = round_up(tidy(watt_hours / voltage), CAPACITY_DIGITS);
        format!("{energy} ({})", show(amp_hours, Dimension::CHARGE))
    }

    /// What is doubtful about giving the parameter this value.
    pub fn warnings(&self, parameter: &Parameter, value: f64) -> Vec<Diagnostic> {
        let checked = self
            .document
            .check(&self.overrides_with([(parameter, value)]));
        let warnings = checked.map(|checked| checked.warnings).unwrap_or_default();
        warnings
            .into_iter()
            .filter(|warning| warning.span == Some(parameter.span))
            .collect()
    }

    fn overrides_with<'a>(
        &self,
        values: impl IntoIterator<Item = (&'a Parameter, f64)>,
    ) -> Vec<Override> {
        let mut overrides = self.overrides.clone();
        for (parameter, value) in values {
            let dimension = parameter.dimension;
            let measure = Measure { value, dimension };
            let setting = Override::to(&parameter.name, measure, parameter.span);
            overrides.push(if parameter.is_field {
                setting.of_storage()
            } else {
                setting
            });
        }
        overrides
    }

    /// The model with these values, in base units, or the first reason why there is none.
    pub fn member<'a>(
        &self,
        values: impl IntoIterator<Item = (&'a Parameter, f64)>,
    ) -> Result<Model, Diagnostic> {
        let first_error = |problems: Vec<Diagnostic>| {
            problems
                .into_iter()
                .find(|problem| problem.severity == Severity::Error)
        };
        self.document
            .check(&self.overrides_with(values))
            .map(|checked| checked.model)
            .map_err(|problems| first_error(problems).expect("a failed check has an error"))
    }
}
