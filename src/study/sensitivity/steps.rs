//! Inputs that do not move by the study's share: those with a step of their own, and those near 0.
//!
//! A share of a temperature of -1 °C is next to nothing, however much the temperature matters.

use super::inputs::{Handle, Input, InputKind};
use crate::diagnostic::{Diagnostic, Sources, Span, suggest};
use crate::digits::{rounded, short};
use crate::language::{Dimension, Measure, Setting};
use crate::model::{Model, Subject};
use crate::study::family::Family;

/// A bare number up to this size may be near 0 on a scale such as degrees Celsius.
const MAX_SMALL_NUMBER: f64 = 10.0;
/// Such a number is near 0 if no value of the model changes by this share of what it does. For a
/// value with a unit, whose 0 is not arbitrary, it takes the second share.
const SMALL_ELASTICITY: f64 = 0.5;
const TINY_ELASTICITY: f64 = 0.02;
const TRIAL_CHANGE: f64 = 0.01;
const SPREAD_DIGITS: usize = 3;
const SHOWN_DIGITS: usize = 4;

/// What `NAME=AMOUNT` says.
pub struct OwnStep {
    name: String,
    amount: Measure,
    span: Span,
}

impl OwnStep {
    /// Adds the text to `sources`, for messages to point at.
    pub fn parse(sources: &mut Sources, text: &str) -> Result<Self, Diagnostic> {
        let span = Span::new(sources.add("--step", text), 0, text.len());
        let problem = |cause: &str| {
            let problem = Diagnostic::error(cause).at(span);
            problem.help("write it like `temp=5`, `capacity=1kWh` or `pump.power=20%`")
        };

        let (name, amount) = text
            .split_once('=')
            .ok_or_else(|| problem("expected NAME=AMOUNT"))?;
        let amount = Measure::parse(amount).map_err(|cause| problem(&cause.one_line()))?;
        if amount.value <= 0.0 {
            return Err(problem("a step must be above 0"));
        }
        Ok(Self {
            name: name.trim().to_owned(),
            amount,
            span,
        })
    }

    fn refusal(&self, cause: &str, help: &str) -> Diagnostic {
        let message = format!("`{}` {cause}", self.name);
        Diagnostic::error(message).at(self.span).help(help)
    }

    /// The amount in the kind of the input's `value`, which a bare one takes. A `voltage` converts
    /// between charges and energies, and between currents and powers.
    fn in_kind_of(&self, value: Measure, voltage: Option<f64>) -> Result<Measure, Diagnostic> {
        let factor = match (value.dimension, self.amount.dimension, voltage) {
            (Some(own), Some(given), Some(volts)) if own.as_held() == given.as_held() => {
                volts.powi(own.voltage - given.voltage)
            }
            (Some(own), Some(given), _) if own != given => {
                let kind = |dimension: Dimension| match dimension {
                    Dimension::NONE => "a share".to_owned(),
                    _ => dimension.to_string(),
                };
                let cause = format!("is {}, and this is {}", kind(own), kind(given));
                return Err(self.refusal(&cause, "give the step in the same kind of unit"));
            }
            _ => 1.0,
        };
        Ok(Measure {
            value: factor * self.amount.value,
            dimension: value.dimension.or(self.amount.dimension),
        })
    }
}

/// Gives each input its own step, if it has one or needs one, and notes what may mislead.
pub fn adjust(
    inputs: &mut [Input],
    family: &Family,
    own_steps: &[OwnStep],
) -> Result<(), Diagnostic> {
    for step in own_steps {
        let Some(input) = inputs.iter_mut().find(|input| input.name == step.name) else {
            let names: Vec<&str> = inputs.iter().map(|input| input.name.as_str()).collect();
            let help = suggest(&step.name, &names, "the inputs are");
            return Err(step.refusal("is no input", &help));
        };
        if input.own_step.is_some() {
            return Err(step.refusal("has two steps", "keep one of them"));
        }
        input.take(step, &family.model)?;
    }

    for input in inputs {
        if input.own_step.is_none() {
            input.allow_for_nearness_to_zero(family);
        }
        input.note_untied_capacity(family);
    }
    Ok(())
}

impl Input {
    fn take(&mut self, step: &OwnStep, model: &Model) -> Result<(), Diagnostic> {
        let measure = |value, dimension| {
            let dimension = Some(dimension);
            Some(Measure { value, dimension })
        };
        let value = match &self.handle {
            Handle::Setting(setting) | Handle::Shift(setting, _) => setting.typical,
            Handle::Capacity(_, capacity) => measure(*capacity, Dimension::ENERGY),
            Handle::Horizon => measure(model.end(), Dimension::TIME),
            Handle::Powers(_) | Handle::Durations(_) => None,
        };

        // For an input that is a share itself, `5 %` is five points.
        let is_share = |measure: Measure| measure.dimension == Some(Dimension::NONE);
        let is_relative = is_share(step.amount) && !value.is_some_and(is_share);
        let voltage = model.storage.voltage;
        let (share, shown) = match (value, &self.handle) {
            _ if is_relative => (step.amount.value, step.amount),
            (None, _) => {
                let help = format!("give it a share, like `{}=20%`", self.name);
                return Err(step.refusal("has no one value to add an amount to", &help));
            }
            (Some(value), Handle::Setting(setting)) => {
                self.shift(setting.clone(), step.in_kind_of(value, voltage)?);
                return Ok(());
            }
            (Some(value), _) => {
                let amount = step.in_kind_of(value, voltage)?;
                (amount.value / value.value, amount)
            }
        };

        if share >= 1.0 {
            return Err(step.refusal("would be lowered to 0 or less", "give it a smaller step"));
        }
        self.step = share;
        self.own_step = Some(shown.show(SHOWN_DIGITS));
        Ok(())
    }

    fn shift(&mut self, setting: Setting, amount: Measure) {
        self.handle = Handle::Shift(setting, amount.value);
        self.step = 1.0;
        self.own_step = Some(amount.show(SHOWN_DIGITS));
    }

    fn allow_for_nearness_to_zero(&mut self, family: &Family) {
        let Handle::Setting(setting) = &self.handle else {
            return;
        };
        let Some(value) = setting
            .typical
            .filter(|own| self.is_near_zero(setting, *own, family))
        else {
            return;
        };

        let name = &self.name;
        let help = format!("give it a step of its own with `--step {name}=AMOUNT`");
        let percent = short(100.0 * self.step);
        let with_size = |size| Measure {
            value: size,
            ..value
        };
        let note = if setting.spread > 0.0 {
            let spread = with_size(rounded(setting.spread, SPREAD_DIGITS));
            let shown = spread.show(SHOWN_DIGITS);
            let note = format!(
                "`{name}` is near 0, so it moves by its spread of {shown}, and not by {percent} %"
            );
            self.shift(setting.clone(), spread);
            note
        } else {
            let moved = with_size(self.step * value.value.abs()).show(SHOWN_DIGITS);
            format!(
                "`{name}` is near 0, so {percent} % moves it by only {moved}, and it may matter more than it seems"
            )
        };
        self.note = Some(Diagnostic::note(note).help(help));
    }

    /// Whether the value is 0, or could as well have the other sign and is small beside what it is
    /// added to.
    fn is_near_zero(&self, setting: &Setting, typical: Measure, family: &Family) -> bool {
        let size = typical.value.abs();
        if size == 0.0 && setting.spread == 0.0 {
            return true;
        }

        // A distribution of positive values alone, such as a lognormal, is meant as a factor.
        let is_a_factor = setting.range == (0.0, f64::INFINITY);
        if self.kind != InputKind::Parameter || is_a_factor {
            return false;
        }

        let Ok(grown) = family.with(vec![setting.times(1.0 + TRIAL_CHANGE)]) else {
            return false;
        };
        let elasticity = greatest_change(&family.model, &grown.model) / TRIAL_CHANGE;
        let is_small_number = typical.dimension.is_none() && size <= MAX_SMALL_NUMBER;
        let is_small = if is_small_number || size < setting.spread {
            elasticity < SMALL_ELASTICITY
        } else {
            elasticity > 0.0 && elasticity < TINY_ELASTICITY
        };
        is_small
            && family
                .with(vec![setting.plus(-2.0 * typical.value)])
                .is_ok()
    }

    fn note_untied_capacity(&mut self, family: &Family) {
        if let Handle::Capacity(parameter, value) = &self.handle
            && let Ok(interpretation) = family.interpret([(parameter, (1.0 + self.step) * value)])
            && let Some(untied) = interpretation.untied
        {
            let warning = Diagnostic::warning(format!("`{}` moves alone: {untied}", self.name));
            self.note =
                Some(warning.help("the rows of those parameters move all that depends on them"));
        }
    }
}

/// The greatest share by which one of the models' sizes differs.
fn greatest_change(before: &Model, after: &Model) -> f64 {
    let pairs = sizes(before).into_iter().zip(sizes(after));
    let changes = pairs.map(|(before, after)| (after / before - 1.0).abs());
    changes
        .filter(|change| change.is_finite())
        .fold(0.0, f64::max)
}

/// The typical powers, times and energies of a model, whose 0 is not arbitrary.
fn sizes(model: &Model) -> Vec<f64> {
    let mut sizes = vec![model.end()];
    for step in model.steps() {
        sizes.push(step.power.typical_size());
        sizes.extend(step.duration.as_ref().map(|hours| hours.typical_size()));
    }
    for storage in model.storages() {
        sizes.extend(storage.charge_limits());
        sizes.extend(storage.variables.iter().map(|variable| variable.initial));
        let limits = [storage.max_discharge, storage.max_charge];
        sizes.extend(limits.into_iter().flatten().map(|limit| limit.value));
    }
    for condition in model.conditions() {
        condition.for_each_comparison(&mut |comparison| {
            if !matches!(comparison.subject, Subject::Value(_)) {
                sizes.push(comparison.threshold.typical());
            }
        });
    }
    sizes
}
