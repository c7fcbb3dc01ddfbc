//! Storage fields and the horizon as symbols, in the check that keeps parameters symbolic.
//!
//! An emitted file has a constant for each, such as `CAPACITY`. Whatever the model writes with one,
//! such as the threshold `40 %`, names its symbol, and so follows when a user sets that constant.

use super::capacity_tie::Tie;
use super::preview::Preview;
use super::scope::Scope;
use crate::model::{Assumption, Field, Formula, Parameter, Parameters};

/// Among the names of the pinned parameters, this one stands for all fields.
pub const ALL_FIELDS: &str = "*";

/// What the second check collects about fields.
#[derive(Default)]
pub struct FieldNaming {
    /// The index of the storage that is being checked, if it is one of several.
    member: Option<usize>,
    /// How many fields have a symbol.
    count: usize,
}

impl Scope<'_> {
    /// Whether this is the second check, and the value is the same in every run.
    pub fn can_name(&self, value: &Formula) -> bool {
        self.naming.is_some() && value.is_constant()
    }

    /// From now on the fields are those of the bank's member with this index, or else the model's.
    pub fn name_fields_of(&mut self, member: Option<usize>) {
        if let Some(naming) = &mut self.naming {
            naming.fields.member = member;
        }
    }

    /// What a field stands for: its symbol if it [can be named](Self::can_name), or else `value`.
    pub fn name_field(&mut self, field: Field, value: Formula) -> Formula {
        let Some(naming) = self.naming.as_mut().filter(|_| value.is_constant()) else {
            return value;
        };

        // Emitted names such as `sample3` hold a symbol's index, so the fields count from the top.
        let index = usize::MAX - naming.fields.count;
        naming.fields.count += 1;
        let parameter = Parameter {
            field: Some((field, naming.fields.member)),
            ..Parameter::new(index, Some(field.name()), value, field.comment().to_owned())
        };
        let symbol = Formula::Symbol(parameter.symbol.clone());
        naming.parameters.named.push(parameter);

        if naming.pinned.contains(ALL_FIELDS) {
            return self.pin(symbol);
        }
        symbol
    }

    /// The same for a field that must stay above 0.
    pub fn name_positive_field(&mut self, field: Field, value: Formula) -> Formula {
        let named = self.name_field(field, value);
        if named.is_parametric() {
            self.assume_sign(&named);
        }
        named
    }

    /// The same for the horizon. A file holds series only up to its present value, so with series
    /// it stands for that number, and may only be lowered.
    pub fn name_horizon(&mut self, value: Formula, has_series: bool) -> Formula {
        let named = self.name_positive_field(Field::Horizon, value);
        if !has_series || !named.is_parametric() {
            return named;
        }

        let hours = Formula::from(named.typical());
        self.assume(Assumption::AtMost(named, hours.clone()));
        hours
    }

    /// Assumes that a named field is not set apart from its definition.
    pub fn keep_defined(&mut self, named: &Formula, definition: Formula) {
        if named.is_parametric() {
            self.assume(Assumption::Equal(named.clone(), definition));
        }
    }
}

/// In `capacity = pack` beside `draw pack / 10 h`, a new capacity must not leave the draw behind. So
/// the capacity stands in for such a parameter. If it is not just that parameter, it can be set only
/// through its definition.
pub fn tie_capacities(parameters: &mut Parameters, has_bank: bool, preview: &mut Preview) {
    for index in 0..parameters.named.len() {
        let capacity = parameters.named[index].clone();
        let storage = match capacity.field {
            Some((Field::Capacity, Some(member))) => member,
            Some((Field::Capacity, None)) if !has_bank => 0,
            _ => continue,
        };

        let whole = match preview.capacity_tie(storage) {
            Tie::Free => continue,
            Tie::Parameter(name) if !has_bank => parameters.named.iter().position(|parameter| {
                parameter.symbol.name.as_deref() == Some(name)
                    && capacity.definition == Formula::Symbol(parameter.symbol.clone())
                    && !parameter.is_count
            }),
            Tie::Parameter(_) | Tie::Several(_) => None,
        };
        match whole {
            Some(position) => {
                // The parameters that come after that one may use it.
                parameters.named[position + 1..=index].rotate_right(1);
                parameters.read_as_capacity = Some(parameters.named[position].symbol.index);
            }
            None => {
                let symbol = Formula::Symbol(capacity.symbol);
                let assumption = Assumption::Equal(symbol, capacity.definition);
                parameters.assumptions.push(assumption);
            }
        }
    }
}
