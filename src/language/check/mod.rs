//! The syntax tree to a checked model.

mod bank;
mod bindings;
mod capacity_moves;
mod capacity_tie;
mod charges;
mod condition;
mod custom;
mod daily_cycles;
mod distribution;
mod exponential;
mod fields;
mod graph;
mod interpret;
mod mode_names;
mod noise;
mod overrides;
mod parameters;
mod preview;
mod quantity;
mod ranges;
mod reachability;
mod redraws;
mod resting;
mod scaling;
mod scope;
mod series;
mod short_record;
mod signature;
mod step;
mod storage;

use std::collections::HashSet;

pub use capacity_moves::MovedParameter;
pub use fields::ALL_FIELDS;
pub use interpret::Interpretation;
pub use overrides::{Measure, Override};
pub use scaling::Setting;
pub use short_record::outlasted_record;

use self::bank::{CheckedStorages, Storages};
use self::distribution::extremum;
use self::scope::Scope;
use self::series::Usage;
use self::storage::FIELDS;
use super::document::Document;
use super::series::Aligned;
use super::syntax::{Expression, Field, Form, Item, MissionStart, Name, Statement, StepsBlock};
use super::units::Dimension;
use crate::diagnostic::{Diagnostic, Span, suggest};
use crate::model::{Calendar, Device, Horizon, Model, Scheduling, Stated};

pub struct Checked {
    pub model: Model,
    pub warnings: Vec<Diagnostic>,
}

/// The statements sorted by kind, with the overrides applied.
#[derive(Default)]
struct Parts<'a> {
    /// With the top-level `let`s.
    params: Vec<&'a Field>,
    storages: Storages<'a>,
    horizon: Option<&'a Expression>,
    series: Option<&'a Aligned>,
    mission_start: Option<&'a MissionStart>,
    scheduling: Option<Scheduling>,
    devices: Vec<&'a StepsBlock>,
    /// The names in use, apart for profiles and devices.
    names: HashSet<(bool, &'a str)>,
}

impl Document {
    /// The model under `overrides`, or its errors together with its warnings.
    pub fn check(&self, overrides: &[Override]) -> Result<Checked, Vec<Diagnostic>> {
        let mut scope = Scope::default();
        scope.problems = self.problems.clone();
        scope.incomplete = self.problems.has_errors();

        let parts = Parts::of(self, overrides, &mut scope);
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
    fn of(document: &'a Document, overrides: &'a [Override], scope: &mut Scope<'a>) -> Self {
        let mut parts = Self::sort(&document.statements, scope);
        parts.series = document.series.as_ref();
        for setting in overrides {
            parts.apply(setting, scope);
        }
        parts
    }

    fn sort(statements: &'a [Statement], scope: &mut Scope<'a>) -> Self {
        let mut parts = Self::default();
        let mut series: Vec<&Name> = Vec::new();
        for statement in statements {
            match statement {
                Statement::Param(param) | Statement::Let(param) => {
                    let Field { name, value } = param;
                    if let Statement::Let(_) = statement {
                        scope.lets.insert(&name.text);
                    }
                    parts.params.push(param);
                    let earlier = scope.params.insert(&name.text, value);
                    if earlier.is_some() {
                        duplicate(scope, name.span, &format!("parameter `{}`", name.text));
                    }
                }
                Statement::Horizon(value) => {
                    if parts.horizon.is_some() {
                        duplicate(scope, value.span, "horizon");
                    }
                    parts.horizon = Some(value);
                }
                Statement::Storage(block) => parts.storages.add(block, scope),
                Statement::Policy(name) => {
                    if parts.storages.policy.replace(name.clone()).is_some() {
                        duplicate(scope, name.span, "policy");
                    }
                }
                Statement::Profile(block) => parts.add_device(block, Scheduling::Composed, scope),
                Statement::Device(block) => parts.add_device(block, Scheduling::Decomposed, scope),
                Statement::Series(block) => series.push(&block.name),
                Statement::Start(start) => {
                    if parts.mission_start.replace(start).is_some() {
                        duplicate(scope, start.span, "start");
                    }
                }
                Statement::Include(_) => {}
            }
        }

        for name in series {
            if scope.is_defined(&name.text) {
                duplicate(scope, name.span, &format!("name `{}`", name.text));
            }
            scope.series.declared.insert(&name.text);
        }
        parts
    }

    fn add_device(&mut self, block: &'a StepsBlock, scheduling: Scheduling, scope: &mut Scope<'a>) {
        let name = &block.name;
        self.devices.push(block);

        // A condition may name a mode that is written further down.
        let modes = block.items.iter().filter_map(|item| match item {
            Item::Mode { name, .. } => Some(name.text.as_str()),
            _ => None,
        });
        scope.modes.add_device(&name.text, modes.collect());

        // The first block decides the scheduling.
        let decided = *self.scheduling.get_or_insert(scheduling);
        if scheduling != decided {
            let message = "a model has one profile or some devices, not both";
            let help = "turn the profile into a device: `device NAME { }`";
            scope.error(name.span, message, help);
        }

        let is_profile = scheduling == Scheduling::Composed;
        let is_new = self.names.insert((is_profile, &name.text));
        if !is_new {
            let what = if is_profile {
                "profile".to_owned()
            } else {
                format!("device `{}`", name.text)
            };
            duplicate(scope, name.span, &what);
        }
    }

    fn apply(&mut self, setting: &'a Override, scope: &mut Scope<'a>) {
        let Override {
            name,
            value,
            as_start,
            field_only,
        } = setting;
        let is_param = !field_only && scope.params.contains_key(name.text.as_str());

        if let Some(start) = as_start.as_ref().filter(|_| !is_param) {
            self.mission_start = scope.problems.keep(start.as_ref().map_err(Clone::clone));
            return;
        }
        let Some(value) = scope.problems.keep(value.as_ref().map_err(Clone::clone)) else {
            return;
        };

        let replaced = if is_param {
            scope.params.insert(&name.text, value)
        } else if Storages::is_field(&name.text) {
            self.storages.set_field(setting, value, scope)
        } else if name.text.eq_ignore_ascii_case("policy") {
            self.storages.set_policy(value);
            None
        } else if name.text.eq_ignore_ascii_case("horizon") {
            self.horizon.replace(value)
        } else if scope.series.declared.contains(name.text.as_str()) {
            let message = format!("`{}` is a series, which cannot be set", name.text);
            scope.fail(name.span, message, "multiply it by a `param`, and set that")
        } else {
            let params = self.params.iter().map(|param| param.name.text.as_str());
            let known: Vec<&str> = params.chain(FIELDS).chain(["horizon"]).collect();
            let message = format!("there is no parameter or storage field `{}`", name.text);
            let help = suggest(&name.text, &known, "you can set");
            scope.missing(name.span, message, help)
        };

        if let Some(replaced) = replaced
            && let Some(warning) = overrides::lost_unit(&name.text, replaced, value)
        {
            scope.problems.push(warning);
        }
    }

    /// Checks every part before it gives up on any, so that all mistakes are reported together.
    fn model(&self, scope: &mut Scope<'a>, start: Span) -> Option<Model> {
        if let Some(series) = self.series {
            scope.define_series(series);
        }

        // The fields come first, since any value may need the voltage.
        let fields = self.storages.fields(scope);
        scope.with_usage(Usage::Changing, |scope| self.check_params(scope));
        let calendar = self.calendar(scope);

        let storages = if fields.is_empty() {
            let help = "add one, like `storage linear { capacity = 200 Wh }`";
            scope.missing(start, "the model has no storage", help)
        } else {
            self.storages.check(&fields, scope)
        };
        let horizon = self.horizon.map(|expression| {
            let value = scope
                .once_per_run(|scope| scope.positive("horizon", expression, Dimension::TIME))?;
            let value = scope.name_horizon(value, self.series.is_some());
            Some(Stated {
                value,
                span: expression.span,
            })
        });
        let devices: Vec<Option<Device>> = (self.devices.iter().enumerate())
            .map(|(index, block)| scope.device(index, block, self.horizon.is_some()))
            .collect();
        let Some(scheduling) = self.scheduling else {
            let help = "add one, like `device tv { draw 20 W for 2 h }`";
            return scope.missing(start, "the model has no profile and no device", help);
        };

        let CheckedStorages {
            storage,
            drawn_storage,
            bank,
        } = storages?;
        let horizon = match horizon {
            Some(checked) => Some(checked?),
            None => None,
        };
        let mut model = Model {
            drawn_once: std::mem::take(&mut scope.bindings.once),
            storage,
            drawn_storage,
            bank,
            scheduling,
            devices: devices.into_iter().collect::<Option<_>>()?,
            horizon: horizon.as_ref().map(|horizon| Horizon {
                hours: horizon.value.typical(),
            }),
            drawn_horizon: horizon.filter(|horizon| horizon.value.fixed().is_none()),
            calendar: calendar?,
        };
        model.set_noise_limits();

        for warning in scope.bindings.param_draws.warnings(&model.devices) {
            scope.problems.push(warning);
        }
        if let Some(warning) = series::independent_starts(&model.devices) {
            scope.problems.push(warning);
        }
        for warning in daily_cycles::warnings(&model) {
            scope.problems.push(warning);
        }
        if let Some(warning) = short_record::warning(&model, self.horizon.map(|own| own.span)) {
            scope.problems.push(warning);
        }
        scope.warn_of_unreachable_thresholds(&model);
        scope.check_noisy_storage(&model, &fields);
        scope.warn_of_overcharging(&model, &fields);
        if let Some(warning) = resting::leak_beside_a_charger(&model) {
            scope.problems.push(warning);
        }
        Some(model)
    }

    /// The inner value is `None` for a model without series.
    fn calendar(&self, scope: &mut Scope<'a>) -> Option<Option<Calendar>> {
        match (self.series, self.mission_start) {
            (Some(series), start) => scope.calendar(series, start).map(Some),
            (None, Some(start)) if !scope.incomplete => {
                scope.problems.push(series::start_without_series(start));
                None
            }
            (None, _) => Some(None),
        }
    }

    /// A mistake in an unused parameter is still a mistake.
    fn check_params(&self, scope: &mut Scope<'a>) {
        let (lets, params): (Vec<&Field>, Vec<&Field>) = self
            .params
            .iter()
            .partition(|param| scope.lets.contains(param.name.text.as_str()));
        for Field { name, .. } in lets {
            scope.name(&name.text, name.span);
        }

        // No run draws what is sampled here.
        for Field { name, .. } in params {
            // A distribution is checked where it is used, which gives it its dimension.
            let definition = scope.unalias(scope.params[name.text.as_str()]).expression;
            let is_checked_here = match &definition.form {
                Form::Call(call) => scope.naming.is_some() && extremum(call).is_some(),
                _ => true,
            };
            if is_checked_here {
                scope.check_param(&name.text, name.span);
            }
        }
        scope.bindings.param_draws.unplaced.clear();
        scope.bindings.pending.clear();
    }
}

fn duplicate(scope: &mut Scope, span: Span, what: &str) {
    let help = "keep one of the two, or rename it if it has a name";
    scope.error(span, format!("duplicate {what}"), help);
}
