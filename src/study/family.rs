//! A model under different values of its parameters.

use std::sync::Arc;

use crate::diagnostic::{Diagnostic, Severity, Span};
use crate::digits::{round_up, tidy};
use crate::language::{Dimension, Document, Measure, Override, Unit};
use crate::model::{Model, Subject};

/// Significant digits of a capacity, which `size` finds to one part in 10,000.
const CAPACITY_DIGITS: usize = 5;

/// Capacities that differ by less than this share differ only by round-off.
const ROUND_OFF: f64 = 1e-12;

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

    /// Gives it this value, in base units.
    pub fn set_to(&self, value: f64) -> Override {
        let dimension = self.dimension;
        let setting = Override::to(&self.name, Measure { value, dimension }, self.span);
        if self.is_field {
            setting.of_storage()
        } else {
            setting
        }
    }

    /// The unit of values in JSON and CSV, which is empty for numbers and shares.
    pub fn base_unit(&self) -> &'static str {
        self.dimension.and_then(Dimension::base_unit).unwrap_or("")
    }
}

/// Whether the capacity before ageing differs from run to run.
pub fn has_random_capacity(model: &Model) -> bool {
    let Some(drawn) = &model.drawn_storage else {
        return false;
    };

    // A fixed one only scales the range of the health.
    let rated = model.storage.capacity / model.storage.health;
    let (least, greatest) = drawn.value.capacity.range();
    let (least_health, greatest_health) = drawn.value.health.range();
    let differs =
        |capacity: f64, health: f64| (capacity / (rated * health) - 1.0).abs() > ROUND_OFF;
    differs(least, least_health) || differs(greatest, greatest_health)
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

    /// Why more capacity might raise the risk, if it might.
    pub fn capacity_may_harm(&self) -> Option<&'static str> {
        let mut reacts = false;
        for condition in self.model.conditions() {
            condition.for_each_comparison(&mut |comparison| {
                reacts |= matches!(comparison.subject, Subject::Charge);
            });
        }

        if reacts {
            Some("the devices react to the charge")
        } else {
            let leak = self.model.storage.self_discharge;
            leak.map(|_| "the leak grows with the capacity")
        }
    }

    /// The capacity as stated, before ageing. If it is random, this is its typical value.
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
            .check(&self.overrides_with([parameter.set_to(value)]));
        let Ok(checked) = checked else {
            return Vec::new();
        };

        let mut warnings = checked.warnings;
        warnings.retain(|warning| warning.span == Some(parameter.span));
        if has_random_capacity(&self.model) && !has_random_capacity(&checked.model) {
            let warning =
                Diagnostic::warning("these values replace the random capacity by a fixed one");
            warnings.push(warning.at(parameter.span).help(
                "to keep its spread, write it like `capacity = rated * normal(1, 0.05)` \
                 and vary the parameter `rated`",
            ));
        }
        warnings
    }

    fn overrides_with(&self, more: impl IntoIterator<Item = Override>) -> Vec<Override> {
        self.overrides.iter().cloned().chain(more).collect()
    }

    /// The model with these values, in base units, or the first reason why there is none.
    pub fn member<'a>(
        &self,
        values: impl IntoIterator<Item = (&'a Parameter, f64)>,
    ) -> Result<Model, Diagnostic> {
        let values = values.into_iter();
        self.under(values.map(|(parameter, value)| parameter.set_to(value)))
    }

    /// The model under further overrides, or the first reason why there is none.
    pub fn under(&self, more: impl IntoIterator<Item = Override>) -> Result<Model, Diagnostic> {
        let first_error = |problems: Vec<Diagnostic>| {
            problems
                .into_iter()
                .find(|problem| problem.severity == Severity::Error)
        };
        self.document
            .check(&self.overrides_with(more))
            .map(|checked| checked.model)
            .map_err(|problems| first_error(problems).expect("a failed check has an error"))
    }
}
