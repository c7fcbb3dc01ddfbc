//! The syntax tree to a checked model.

mod custom;
mod distribution;
mod overrides;
mod profile;
mod quantity;
mod scope;
mod step;
mod storage;

use std::collections::HashSet;

pub use overrides::{Measure, Override};

use self::scope::Scope;
use self::storage::{FIELDS, Fields, field_named};
use super::Document;
use super::syntax::{Expression, Field, Form, Statement, StepsBlock, StorageBlock};
use super::units::Dimension;
use crate::diagnostic::{Diagnostic, Span, suggest};
use crate::model::{Device, Horizon, Model, Scheduling, StorageKind};

pub struct Checked {
    pub model: Model,
    pub warnings: Vec<Diagnostic>,
}

/// The statements sorted by kind, with the overrides applied.
#[derive(Default)]
struct Parts<'a> {
    params: Vec<&'a Field>,
    storage: Option<&'a StorageBlock>,
    field_overrides: Fields<'a>,
    horizon: Option<&'a Expression>,
    scheduling: Option<Scheduling>,
    devices: Vec<&'a StepsBlock>,
}

impl Document {
    /// The model under `overrides`, or its errors together with its warnings.
    pub fn check(&self, overrides: &[Override]) -> Result<Checked, Vec<Diagnostic>> {
        let mut scope = Scope::default();
        scope.problems = self.problems.clone();
        scope.incomplete = self.problems.has_errors();
        let mut parts = Parts::sort(&self.statements, &mut scope);
        parts.apply(overrides, &mut scope);
        match parts.model(&mut scope, self.start) {
            Some(model) if !scope.problems.has_errors() => Ok(Checked {
                model,
                warnings: scope.problems.into_sorted(),
            }),
            _ => Err(scope.problems.into_sorted()),
        }
    }
}

impl<'a> Parts<'a> {
    fn sort(statements: &'a [Statement], scope: &mut Scope<'a>) -> Self {
        let mut parts = Self::default();
        let mut names = HashSet::new();
        for statement in statements {
            let repeated = match statement {
                Statement::Param(param) => {
                    parts.params.push(param);
                    let earlier = scope.params.insert(&param.name.text, &param.value);
                    earlier.map(|_| (param.name.span, format!("parameter `{}`", param.name.text)))
                }
                Statement::Horizon(value) => parts
                    .horizon
                    .replace(value)
                    .map(|_| (value.span, "horizon".to_owned())),
                Statement::Storage(block) => parts
                    .storage
                    .replace(block)
                    .map(|_| (block.kind.span, "storage".to_owned())),
                Statement::Profile(block) | Statement::Device(block) => {
                    let is_profile = matches!(statement, Statement::Profile(_));
                    let scheduling = if is_profile {
                        Scheduling::Composed
                    } else {
                        Scheduling::Decomposed
                    };
                    if *parts.scheduling.get_or_insert(scheduling) != scheduling {
                        let help = "turn the profile into a device: `device NAME { }`";
                        scope.fail::<()>(
                            block.name.span,
                            "a model has one profile or some devices, not both",
                            help,
                        );
                    }
                    parts.devices.push(block);
                    let what = if is_profile {
                        "profile".to_owned()
                    } else {
                        format!("device `{}`", block.name.text)
                    };
                    (!names.insert(what.clone())).then_some((block.name.span, what))
                }
                Statement::Include(_) => None,
            };
            if let Some((span, what)) = repeated {
                scope.fail::<()>(
                    span,
                    format!("duplicate {what}"),
                    "keep one of the two, or rename it if it has a name",
                );
            }
        }
        parts
    }

    fn apply(&mut self, overrides: &'a [Override], scope: &mut Scope<'a>) {
        for Override {
            name,
            value,
            field_only,
        } in overrides
        {
            let replaced = if let Some(param) = scope
                .params
                .get_mut(name.text.as_str())
                .filter(|_| !field_only)
            {
                Some(std::mem::replace(param, value))
            } else if let Some(field) = field_named(&name.text) {
                self.field_overrides.insert(field, value);
                let mut stated = self.storage.iter().flat_map(|block| &block.fields);
                stated
                    .find(|stated| field_named(&stated.name.text) == Some(field))
                    .map(|stated| &stated.value)
            } else if name.text.eq_ignore_ascii_case("horizon") {
                self.horizon.replace(value)
            } else {
                let params = self.params.iter().map(|param| param.name.text.as_str());
                let known: Vec<&str> = params.chain(FIELDS).chain(["horizon"]).collect();
                let message = format!("there is no parameter or storage field `{}`", name.text);
                scope.missing(
                    name.span,
                    message,
                    suggest(&name.text, &known, "you can set"),
                )
            };
            if let Some(warning) =
                replaced.and_then(|replaced| overrides::lost_unit(&name.text, replaced, value))
            {
                scope.problems.push(warning);
            }
        }
    }

    fn model(&self, scope: &mut Scope<'a>, start: Span) -> Option<Model> {
        let fields = self
            .storage
            .map(|block| scope.storage_fields(block, &self.field_overrides));
        // A mistake in an unused parameter is still a mistake. A distribution is checked where it is used.
        for Field { name, .. } in &self.params {
            if !matches!(
                scope.unalias(scope.params[name.text.as_str()]).0.form,
                Form::Call(_)
            ) {
                scope.name(&name.text, name.span);
            }
        }
        let storage = match self.storage.zip(fields.as_ref()) {
            Some((block, fields)) => scope.storage(block, fields),
            None => scope.missing(
                start,
                "the model has no storage",
                "add one, like `storage linear { capacity = 200 Wh }`",
            ),
        };
        let horizon = self.horizon.map(|value| {
            Some(Horizon {
                hours: scope.positive("horizon", value, Dimension::TIME)?,
            })
        });
        let devices: Vec<Option<Device>> = self
            .devices
            .iter()
            .map(|block| scope.device(block, horizon.is_some()))
            .collect();
        let scheduling = self.scheduling.or_else(|| {
            scope.missing(
                start,
                "the model has no profile and no device",
                "add one, like `device tv { draw 20 W for 2 h }`",
            )
        });
        let model = Model {
            storage: storage?,
            scheduling: scheduling?,
            devices: devices.into_iter().collect::<Option<_>>()?,
            horizon: horizon.map_or(Some(None), |horizon| horizon.map(Some))?,
        };
        if model.storage.kind != StorageKind::Custom
            && !fields?.contains_key("when_full")
            && let Some(step) = model.steps().find(|step| step.power.range().1 > 0.0)
        {
            let help = "say so with `when_full = error` in the storage, or discard the surplus with `when_full = clamp`";
            scope.warn(
                step.span,
                "this step feeds, and overcharging counts as a failure",
                help,
            );
        }
        Some(model)
    }
}
