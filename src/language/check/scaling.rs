//! The parameters and storage fields of a model, and overrides that multiply them.

use super::distribution::extremum;
use super::signature::Role;
use super::storage::FIELDS;
use super::{Override, Parts, Scope};
use crate::language::document::Document;
use crate::language::syntax::{Call, Expression, Form, Name, Operator};

/// A parameter, a top-level `let` or a storage field, as the model or an override states it.
#[derive(Clone)]
pub struct Setting {
    pub name: String,
    pub is_field: bool,
    /// The value of a parameter that is a fixed number without a unit.
    pub bare_number: Option<f64>,
    /// For a distribution, what each of its arguments means.
    roles: Vec<Role>,
    value: Expression,
}

impl Document {
    /// The parameters and then the numeric storage fields, of a model that is valid under
    /// `overrides`.
    pub fn settings(&self, overrides: &[Override]) -> Vec<Setting> {
        let mut scope = Scope::default();
        let mut parts = Parts::sort(&self.statements, &mut scope);
        for setting in overrides {
            parts.apply(setting, &mut scope);
        }
        let fields = parts.storages.fields(&mut scope);

        let mut settings = Vec::new();
        for param in &parts.params {
            let name = param.name.text.as_str();
            let mut value = scope.params[name];

            // A distribution behind another name is drawn anew here, so it may be copied.
            let aliased = scope.unalias(value);
            if matches!(aliased.expression.form, Form::Call(_)) && !aliased.is_negated {
                value = aliased.expression;
            }

            let quantity = scope.evaluate(value).filter(|quantity| !quantity.has_unit);
            settings.push(Setting {
                bare_number: quantity.and_then(|quantity| quantity.value.fixed()),
                ..scope.setting(name, false, value)
            });
        }
        for (written, (own, _)) in parts.storages.written.iter().zip(&fields) {
            let prefix = match &written.block.name {
                Some(name) if fields.len() > 1 => format!("{}.", name.text),
                _ => String::new(),
            };
            for name in FIELDS.into_iter().filter(|name| *name != "when_full") {
                let value = own.get(name);
                let name = format!("{prefix}{name}");
                settings.extend(value.map(|value| scope.setting(&name, true, value)));
            }
        }
        settings
    }
}

impl<'a> Scope<'a> {
    fn setting(&mut self, name: &str, is_field: bool, value: &'a Expression) -> Setting {
        Setting {
            name: name.to_owned(),
            is_field,
            bare_number: None,
            roles: self.roles(value).unwrap_or_default(),
            value: value.clone(),
        }
    }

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
    /// Makes every value so many times as large. A distribution stays one of its kind, so that the
    /// same engine takes the model and the same random numbers give the samples.
    ///
    /// It cannot reach a field `capacity` that a parameter of that name hides.
    pub fn times(&self, factor: f64) -> Override {
        Override {
            name: Name {
                text: self.name.clone(),
                span: self.value.span,
            },
            value: Ok(scaled(&self.value, &self.roles, factor)),
            as_start: None,
            // For the capacity, `field_only` would take the value for a typical one.
            field_only: self.is_field && !self.name.ends_with("capacity"),
        }
    }
}

fn scaled(value: &Expression, roles: &[Role], factor: f64) -> Expression {
    let span = value.span;
    let form = match &value.form {
        Form::Negated(inner) => Form::Negated(Box::new(scaled(inner, roles, factor))),
        Form::Call(call) if !roles.is_empty() => {
            Form::Call(Box::new(scaled_distribution(call, roles, factor)))
        }
        _ => {
            let form = Form::Number(factor);
            let product = vec![(Operator::Multiply, Expression { form, span })];
            Form::Chain(Box::new(value.clone()), product)
        }
    };
    Expression { form, span }
}

fn scaled_distribution(call: &Call, roles: &[Role], factor: f64) -> Call {
    let mut call = call.clone();
    for ((_, argument), role) in call.arguments.iter_mut().zip(roles) {
        if *role == Role::Rate {
            *argument = scaled(argument, &[], 1.0 / factor);
        } else if !role.is_dimensionless() {
            *argument = scaled(argument, &[], factor);
        }
    }
    call
}
