//! A model under different values of its parameters.

use std::sync::Arc;

use crate::diagnostic::{Diagnostic, Severity, Span};
use crate::digits::{round_up, tidy};
use crate::language::{Dimension, Document, Interpretation, Measure, Override, Unit};
use crate::model::{Formula, Member, Model, Stated, Storage};
use crate::simulate::cold_start_warning;

/// Significant digits of a capacity, which `size` finds to one part in 10,000.
const CAPACITY_DIGITS: usize = 5;

/// Capacities that differ by less than this share differ only by round-off.
const ROUND_OFF: f64 = 1e-12;

/// A model with what it was made from.
#[derive(Clone, Debug)]
pub struct Family {
    pub document: Arc<Document>,
    /// The settings as they were given. They are interpreted together, however they were grouped.
    pub stated: Vec<Override>,
    /// What they come to for this document.
    pub overrides: Vec<Override>,
    pub model: Model,
    /// The member of the bank whose capacity is *the* capacity. Otherwise that is the sum of all.
    pub sized_member: Option<usize>,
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
    fn capacity(name: String, storage: &Storage) -> Self {
        Self {
            name,
            dimension: Some(Dimension::ENERGY),
            span: storage.span,
            is_field: true,
        }
    }

    pub fn capacity_of(member: &Member) -> Self {
        Self::capacity(format!("{}.capacity", member.name), &member.storage)
    }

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
    let is_random = |member: &Member| is_capacity_drawn(&member.storage, &member.drawn_storage);
    match &model.bank {
        Some(bank) => bank.members.iter().any(is_random),
        None => is_capacity_drawn(&model.storage, &model.drawn_storage),
    }
}

/// The capacity before ageing.
pub fn rated(storage: &Storage) -> f64 {
    storage.capacity / storage.health
}

fn is_capacity_drawn(typical: &Storage, drawn: &Option<Stated<Storage<Formula>>>) -> bool {
    let Some(drawn) = drawn else {
        return false;
    };

    // A fixed one only scales the range of the health.
    let rated = rated(typical);
    let (least, greatest) = drawn.value.capacity.range();
    let (least_health, greatest_health) = drawn.value.health.range();
    let differs =
        |capacity: f64, health: f64| (capacity / (rated * health) - 1.0).abs() > ROUND_OFF;
    differs(least, least_health) || differs(greatest, greatest_health)
}

impl Family {
    pub fn capacity(&self) -> Parameter {
        match self.member_to_size() {
            Some(member) => Parameter::capacity_of(member),
            None => Parameter::capacity("capacity".to_owned(), &self.model.storage),
        }
    }

    fn member_to_size(&self) -> Option<&Member> {
        Some(&self.model.bank.as_ref()?.members[self.sized_member?])
    }

    fn storage_to_size(&self) -> &Storage {
        self.member_to_size()
            .map_or(&self.model.storage, |member| &member.storage)
    }

    /// The overrides that give a parameter this value. The capacity of a whole bank scales that of
    /// each member.
    fn settings_for(&self, parameter: &Parameter, value: f64) -> Vec<Override> {
        let is_whole_capacity = parameter.is_field && parameter.name == "capacity";
        let Some(bank) = self.model.bank.as_ref().filter(|_| is_whole_capacity) else {
            return vec![parameter.set_to(value)];
        };

        let factor = value / rated(&self.model.storage);
        let scaled = |member: &Member| {
            Parameter::capacity_of(member).set_to(factor * rated(&member.storage))
        };
        bank.members.iter().map(scaled).collect()
    }

    /// The capacity as stated, before ageing. If it is random, this is its typical value.
    pub fn rated_capacity(&self) -> f64 {
        rated(self.storage_to_size())
    }

    /// The same in a member of the family.
    pub fn rated_capacity_in(&self, model: &Model) -> f64 {
        let sized = self
            .sized_member
            .and_then(|index| model.storages().nth(index));
        rated(sized.unwrap_or(&model.storage))
    }

    /// A capacity as an energy, and as a charge too if the storage has a voltage.
    pub fn show_capacity(&self, watt_hours: f64) -> String {
        let show = |value, dimension| Unit::fitting(value, dimension).show(value, CAPACITY_DIGITS);
        let energy = show(watt_hours, Dimension::ENERGY);
        let Some(voltage) = self.storage_to_size().voltage else {
            return energy;
        };

        // Rounded up, so that a battery bought by this figure is large enough.
        let amp_hours = round_up(tidy(watt_hours / voltage), CAPACITY_DIGITS);
        format!("{energy} ({})", show(amp_hours, Dimension::CHARGE))
    }

    /// What a user should know of giving these parameters these values.
    pub fn remarks(&self, values: &[(&Parameter, f64)]) -> Vec<Diagnostic> {
        let Ok(interpretation) = self.interpret(values.iter().copied()) else {
            return Vec::new();
        };

        // What the earlier settings bring has been said already.
        let earlier = self.document.interpret(&[], self.stated.clone());
        let earlier = earlier.map(|own| own.remarks()).unwrap_or_default();
        let mut remarks = interpretation.remarks();
        remarks.retain(|remark| !earlier.contains(remark));
        let Ok(checked) = self.document.check(&interpretation.overrides) else {
            return remarks;
        };

        let is_own = |warning: &Diagnostic| {
            let mut parameters = values.iter();
            parameters.any(|(parameter, _)| warning.points_at(parameter.span))
        };
        remarks.extend(checked.warnings.into_iter().filter(is_own));
        if cold_start_warning(&self.model).is_none() {
            remarks.extend(cold_start_warning(&checked.model));
        }
        if has_random_capacity(&self.model) && !has_random_capacity(&checked.model) {
            let warning =
                Diagnostic::warning("these values replace the random capacity by a fixed one");
            let mut parameters = values.iter().map(|(parameter, _)| parameter);
            let capacity = parameters.find(|own| own.name.ends_with("capacity"));
            let span = capacity.unwrap_or(&values[0].0).span;
            remarks.push(warning.at(span).help(
                "to keep its spread, write it like `capacity = rated * normal(1, 0.05)` \
                 and vary the parameter `rated`",
            ));
        }
        remarks
    }

    /// What it means to give these parameters these values, in base units.
    pub fn interpret<'a>(
        &self,
        values: impl IntoIterator<Item = (&'a Parameter, f64)>,
    ) -> Result<Interpretation, Diagnostic> {
        let values: Vec<_> = values.into_iter().collect();
        let settings =
            (values.iter()).flat_map(|(parameter, value)| self.settings_for(parameter, *value));
        let settings: Vec<Override> = settings.collect();

        // A search for the capacity starts from the model that the user's settings give. Values that
        // the user varies are more of those settings.
        if values.iter().all(|(parameter, _)| parameter.is_field) {
            self.document.interpret(&self.overrides, settings)
        } else {
            self.document
                .interpret(&[], [self.stated.clone(), settings].concat())
        }
    }

    /// The model with these values, in base units, or the first reason why there is none.
    pub fn member<'a>(
        &self,
        values: impl IntoIterator<Item = (&'a Parameter, f64)>,
    ) -> Result<Model, Diagnostic> {
        self.model_under(&self.interpret(values)?.overrides)
    }

    /// The family under further settings, or the first reason why they give no model.
    pub fn with(&self, settings: Vec<Override>) -> Result<Self, Diagnostic> {
        let overrides = self
            .document
            .interpret(&self.overrides, settings)?
            .overrides;
        Ok(Self {
            model: self.model_under(&overrides)?,
            stated: overrides.clone(),
            overrides,
            document: self.document.clone(),
            sized_member: self.sized_member,
        })
    }

    fn model_under(&self, overrides: &[Override]) -> Result<Model, Diagnostic> {
        let first_error = |problems: Vec<Diagnostic>| {
            problems
                .into_iter()
                .find(|problem| problem.severity == Severity::Error)
        };
        self.document
            .check(overrides)
            .map(|checked| checked.model)
            .map_err(|problems| first_error(problems).expect("a failed check has an error"))
    }
}
