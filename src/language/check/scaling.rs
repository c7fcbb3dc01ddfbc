//! The parameters and storage fields of a model, and overrides that move them.

use super::distribution::extremum;
use super::overrides::{Measure, Override};
use super::preview::Preview;
use super::quantity::Quantity;
use super::scope::Scope;
use super::signature::Role;
use super::storage::FIELDS;
use crate::language::document::Document;
use crate::language::syntax::{Call, Expression, Field, Form, Name, Operator};
use crate::language::units::Dimension;
use crate::model::{Family, Formula};

/// A parameter, a top-level `let` or a storage field, as the model or an override states it.
#[derive(Clone)]
pub struct Setting {
    pub name: String,
    pub is_field: bool,
    /// Absent for a value that needs more than parameters, such as a series or the capacity.
    pub typical: Option<Measure>,
    /// Its least and greatest value, and about its standard deviation.
    pub range: (f64, f64),
    pub spread: f64,
    /// For a distribution, what each of its arguments means.
    roles: Vec<Role>,
    value: Expression,
}

impl Document {
    /// The parameters and then the numeric storage fields, of a model that is valid under
    /// `overrides`.
    pub fn settings(&self, overrides: &[Override]) -> Vec<Setting> {
        let mut preview = Preview::new(self, overrides);

        let params = preview.parts.params.clone();
        let of_param = |param: &Field| preview.parameter_setting(&param.name.text);
        let mut settings: Vec<Setting> = params.into_iter().filter_map(of_param).collect();

        let storages = preview.fields.clone();
        for (index, (fields, _)) in storages.iter().enumerate() {
            let prefix = match &preview.parts.storages.written[index].block.name {
                Some(name) if storages.len() > 1 => format!("{}.", name.text),
                _ => String::new(),
            };
            for name in FIELDS.into_iter().filter(|name| *name != "when_full") {
                let value = fields.get(name);
                let name = format!("{prefix}{name}");
                settings.extend(value.map(|value| preview.setting(&name, true, value)));
            }
        }
        settings
    }
}

impl<'a> Preview<'a> {
    pub fn parameter_setting(&mut self, name: &str) -> Option<Setting> {
        let mut value = self.definition(name)?;

        // A distribution behind another name is drawn anew here, so it may be copied.
        let aliased = self.scope.unalias(value);
        if matches!(aliased.expression.form, Form::Call(_)) && !aliased.is_negated {
            value = aliased.expression;
        }
        Some(self.setting(name, false, value))
    }

    pub fn setting(&mut self, name: &str, is_field: bool, value: &'a Expression) -> Setting {
        let quantity = self.scope.evaluate(value);
        let formula = quantity.as_ref().map(|quantity| &quantity.value);
        let random = formula.filter(|formula| !formula.is_constant());
        Setting {
            name: name.to_owned(),
            is_field,
            typical: quantity.as_ref().map(Quantity::measure),
            range: formula.map_or((f64::NEG_INFINITY, f64::INFINITY), Formula::range),
            spread: random.map_or(0.0, |formula| self.spread(formula)),
            roles: self.scope.roles(value).unwrap_or_default(),
            value: value.clone(),
        }
    }
}

impl<'a> Scope<'a> {
    /// The roles of a distribution's arguments, in their written order.
    fn roles(&mut self, value: &'a Expression) -> Option<Vec<Role>> {
        let call = match &value.form {
            Form::Negated(inner) => return self.roles(inner),
            Form::Call(call) if extremum(call).is_none() => call,
            _ => return None,
        };

        let signature = self.signature(&call.name)?;
        let arguments = self.arguments(call, value.span, signature)?;
        let role_of = |(_, written): &(_, Expression)| {
            let mut arguments = arguments.iter();
            let found = arguments.find(|argument| std::ptr::eq(argument.expression, written));
            found.map(|argument| argument.role)
        };
        call.arguments.iter().map(role_of).collect()
    }
}

impl Setting {
    /// Its value, if that is a fixed number without a unit.
    pub fn bare_number(&self) -> Option<f64> {
        let bare = self.typical.filter(|own| own.dimension.is_none());
        bare.filter(|_| self.spread == 0.0).map(|own| own.value)
    }

    /// Makes every value so many times as large. A distribution stays one of its kind, so that the
    /// same engine takes the model and the same random numbers give the samples.
    ///
    /// It cannot reach a field `capacity` that a parameter of that name hides.
    pub fn times(&self, factor: f64) -> Override {
        let factor = Measure {
            value: factor,
            dimension: None,
        };
        let factor = factor.expression(self.value.span);
        self.set_to(scaled(&self.value, &self.roles, &factor))
    }

    /// Adds an amount in base units to every value.
    pub fn plus(&self, amount: f64) -> Override {
        let amount = Measure {
            value: amount,
            dimension: self.typical.and_then(|own| own.dimension),
        };
        let amount = amount.expression(self.value.span);
        self.set_to(operation(&self.value, Operator::Add, &amount))
    }

    /// The override that states this bare value, in the base unit of a dimension.
    pub(super) fn in_base_unit(&self, dimension: Dimension, stated: &Override) -> Override {
        let unit = Measure {
            value: 1.0,
            dimension: Some(dimension),
        };

        // The mean of a count can have no unit, so the count itself gets it.
        let is_count = matches!(&self.value.form, Form::Call(call) if call.name.text.eq_ignore_ascii_case(Family::Poisson.name()));
        let roles = if is_count { &[] } else { &self.roles[..] };
        Override {
            value: Ok(scaled(
                &self.value,
                roles,
                &unit.expression(self.value.span),
            )),
            ..stated.clone()
        }
    }

    fn set_to(&self, value: Expression) -> Override {
        Override {
            name: Name {
                text: self.name.clone(),
                span: self.value.span,
            },
            value: Ok(value),
            as_start: None,
            // For the capacity, `field_only` would take the value for a typical one.
            field_only: self.is_field && !self.name.ends_with("capacity"),
        }
    }
}

fn operation(left: &Expression, operator: Operator, right: &Expression) -> Expression {
    Expression {
        form: Form::Chain(Box::new(left.clone()), vec![(operator, right.clone())]),
        span: left.span,
    }
}

fn scaled(value: &Expression, roles: &[Role], factor: &Expression) -> Expression {
    let form = match &value.form {
        Form::Negated(inner) => Form::Negated(Box::new(scaled(inner, roles, factor))),
        Form::Call(call) if !roles.is_empty() => {
            Form::Call(Box::new(scaled_distribution(call, roles, factor)))
        }
        _ => return operation(value, Operator::Multiply, factor),
    };
    Expression {
        form,
        span: value.span,
    }
}

fn scaled_distribution(call: &Call, roles: &[Role], factor: &Expression) -> Call {
    let mut call = call.clone();
    for ((_, argument), role) in call.arguments.iter_mut().zip(roles) {
        if *role == Role::Rate {
            *argument = operation(argument, Operator::Divide, factor);
        } else if !role.is_dimensionless() {
            *argument = scaled(argument, &[], factor);
        }
    }
    call
}
