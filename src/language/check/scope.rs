//! Evaluates expressions against the parameters.
//!
//! A method that returns `None` has recorded why, or depends on a mistake that was recorded.

use std::collections::{HashMap, HashSet};

use super::bank::NamedStorage;
use super::bindings::Bindings;
use super::exponential::BareExps;
use super::mode_names::ModeNames;
use super::noise::{NOISE_PLACE_HELP, Noises};
use super::parameters::Naming;
use super::quantity::{Mistake, Quantity};
use super::ranges::Cuts;
use super::series::{SeriesNames, Usage};
use crate::diagnostic::{Diagnostic, Problems, Span, closest};
use crate::digits::{short, tidy};
use crate::language::habits;
use crate::language::syntax::{Expression, Form, Name, Operator};
use crate::language::units::{Dimension, Unit};
use crate::model::Formula;

/// Far beyond any real value, and small enough that products and sums stay finite.
pub const MAX_MAGNITUDE: f64 = 1e18;
/// How deep evaluation may recurse, through brackets and parameters defined further down.
const MAX_DEPTH: usize = 400;

/// What stands behind parameters and minus signs.
pub struct Aliased<'a> {
    pub expression: &'a Expression,
    pub is_negated: bool,
    /// The parameter in whose definition it stands.
    pub param: Option<&'a str>,
}

enum Evaluation {
    Running,
    Done(Option<Quantity>),
}

#[derive(Default)]
pub struct Scope<'a> {
    pub problems: Problems,
    /// Some text could not be read, so whatever seems to be missing may stand there.
    pub incomplete: bool,
    pub voltage: Option<Formula>,
    /// The storage's own voltage could not be evaluated, which is reported once.
    pub voltage_is_broken: bool,
    /// A limit has been passed, so that nothing more is evaluated.
    pub is_hopeless: bool,
    /// The definitions of the parameters and of the top-level `let`s.
    pub params: HashMap<&'a str, &'a Expression>,
    /// Which of them are `let`s.
    pub lets: HashSet<&'a str>,
    /// Names that hold only in the current block, storage or condition. They hide parameters, and
    /// later ones hide earlier ones. One that has a mistake has no value.
    pub locals: Vec<(&'a str, Option<Quantity>)>,
    /// After ageing, once the storage has been checked.
    pub capacity: Option<Formula>,
    /// That of a built-in battery, in Wh.
    pub reserve: Option<Formula>,
    /// The storages that have names, as written.
    pub storages: Vec<NamedStorage<'a>>,
    pub modes: ModeNames<'a>,
    pub series: SeriesNames<'a>,
    pub is_in_condition: bool,
    pub bindings: Bindings<'a>,
    pub bare_exps: BareExps,
    pub cuts: Cuts,
    pub noises: Noises,
    /// Only in the check that keeps parameters as symbols.
    pub naming: Option<Naming>,
    evaluations: HashMap<&'a str, Evaluation>,
    depth: usize,
}

impl<'a> Scope<'a> {
    /// Records an error, after which checking goes on.
    pub fn error(&mut self, span: Span, message: impl Into<String>, help: impl Into<String>) {
        self.problems
            .push(Diagnostic::error(message).at(span).help(help));
    }

    /// Records an error that leaves no value.
    pub fn fail<T>(
        &mut self,
        span: Span,
        message: impl Into<String>,
        help: impl Into<String>,
    ) -> Option<T> {
        self.error(span, message, help);
        None
    }

    /// Like [`Self::fail`], but silent if what is missing may stand in text that could not be read.
    pub fn missing<T>(
        &mut self,
        span: Span,
        message: impl Into<String>,
        help: impl Into<String>,
    ) -> Option<T> {
        if !self.incomplete {
            self.error(span, message, help);
        }
        None
    }

    pub fn warn(&mut self, span: Span, message: impl Into<String>, help: impl Into<String>) {
        self.problems
            .push(Diagnostic::warning(message).at(span).help(help));
    }

    /// The value, or `None` with the mistake recorded at `span`.
    pub fn keep<T>(&mut self, result: Result<T, Mistake>, span: Span) -> Option<T> {
        match result {
            Ok(value) => Some(value),
            // The voltage may well be given, in a place that has its own error.
            Err(Mistake::NoVoltage(_)) if self.voltage_is_broken || self.incomplete => None,
            Err(Mistake::NotAffine(_)) if self.noises.is_allowed => {
                let message = "white noise cannot be multiplied by noise, or be a divisor";
                self.fail(span, message, NOISE_PLACE_HELP)
            }
            Err(Mistake::NotAffine(cause)) if self.is_in_condition => {
                let help = "put `charge` or `time` alone on one side";
                self.fail(span, format!("this comparison {cause}"), help)
            }
            Err(Mistake::NotAffine(cause)) => {
                let help = "a flow is a sum of constants times a variable or `power`";
                self.fail(span, format!("this flow is not affine: it {cause}"), help)
            }
            Err(Mistake::NoVoltage(problem) | Mistake::Other(problem)) => {
                self.problems.push(problem.at(span));
                None
            }
        }
    }

    /// The value of `expression` in the base unit of `wanted`.
    pub fn formula(&mut self, expression: &'a Expression, wanted: Dimension) -> Option<Formula> {
        let quantity = self.evaluate(expression)?;
        self.convert(quantity, wanted, expression.span)
            .map(|quantity| quantity.value)
    }

    /// The quantity in the base unit of `wanted`, if it is in range.
    pub fn convert(
        &mut self,
        quantity: Quantity,
        wanted: Dimension,
        span: Span,
    ) -> Option<Quantity> {
        self.warn_of_exp_in_use(&quantity, wanted);
        let quantity = self.keep(quantity.convert(wanted, self.voltage.as_ref()), span)?;

        let range = 1.0 / MAX_MAGNITUDE..=MAX_MAGNITUDE;
        for value in quantity.parts().filter_map(Formula::fixed) {
            if value != 0.0 && !range.contains(&value.abs()) {
                let help = format!(
                    "in W, Wh and h, values lie between 1e-18 and {MAX_MAGNITUDE:e}: check the unit"
                );
                return self.fail(span, format!("{} is out of range", short(value)), help);
            }
        }
        Some(quantity.map(|part| part.fixed().map_or(part, |number| tidy(number).into())))
    }

    /// Looks through parameters and minus signs.
    pub fn unalias(&self, expression: &'a Expression) -> Aliased<'a> {
        let mut found = Aliased {
            expression,
            is_negated: false,
            param: None,
        };
        for _ in 0..MAX_DEPTH {
            match &found.expression.form {
                Form::Negated(inner) => {
                    found.expression = inner;
                    found.is_negated = !found.is_negated;
                }
                Form::Name(name) => {
                    let is_hidden = found.param.is_none() && self.local(name).is_some();
                    match self.params.get(name.as_str()) {
                        Some(definition) if !is_hidden && !self.lets.contains(name.as_str()) => {
                            found.expression = definition;
                            found.param = Some(name);
                        }
                        _ => break,
                    }
                }
                _ => break,
            }
        }
        found
    }

    /// Checks a part of the definition of the parameter `name`, which is used at `span`.
    pub fn within_param<T>(
        &mut self,
        name: &'a str,
        span: Span,
        check: impl FnOnce(&mut Self) -> T,
    ) -> T {
        // A parameter cannot see the local names of the place where it is used.
        let locals = std::mem::take(&mut self.locals);
        let outer = self.bindings.in_param;
        self.bindings.in_param = Some((name, outer.map_or(span, |(_, used_at)| used_at)));

        let result = self.with_usage(Usage::Changing, check);

        self.locals = locals;
        self.bindings.in_param = outer;
        result
    }

    pub fn evaluate(&mut self, expression: &'a Expression) -> Option<Quantity> {
        if self.is_hopeless {
            return None;
        }
        if self.depth >= MAX_DEPTH {
            let message = "this depends on too long a chain of parameters";
            return self.fail(expression.span, message, "define each before its use");
        }

        self.depth += 1;
        let quantity = self.evaluate_form(expression);
        self.depth -= 1;

        let quantity = quantity?;
        if !quantity.is_finite() {
            let help = "use an ordinary number, like 20 or 1.5e3";
            return self.fail(expression.span, "this is not a finite number", help);
        }
        Some(quantity)
    }

    fn evaluate_form(&mut self, expression: &'a Expression) -> Option<Quantity> {
        let span = expression.span;
        match &expression.form {
            Form::Number(value) => Some(Quantity::bare(*value)),
            Form::Name(name) => {
                let value = self.name(name, span)?;
                self.check_usage(name, &value.value, span)?;
                if self.is_in_condition {
                    self.warn_of_hiding(name, &value, span);
                }
                Some(value)
            }
            Form::Negated(inner) => Some(self.evaluate(inner)?.map(|value| -value)),
            Form::WithUnits(inner, units) => {
                let mut quantity = self.evaluate(inner)?;
                for unit in units {
                    quantity = quantity.with_unit(self.unit(unit)?);
                }
                Some(quantity)
            }
            Form::Call(call) => self.call(call, None, span),
            Form::Chain(first, rest) => self.chain(first, rest, span),
        }
    }

    fn unit(&mut self, name: &Name) -> Option<Unit> {
        if self.is_defined(&name.text) && Unit::exactly(&name.text).is_none() {
            let message = format!("`{}` is no unit", name.text);
            return self.fail(name.span, message, "put `*` before it to multiply");
        }
        if let Some(unit) = Unit::long_time(&name.text) {
            return Some(unit);
        }
        let unit = Unit::named(&name.text).map_err(|unknown| {
            Mistake::Other(habits::in_place_of_unit(&name.text).unwrap_or(unknown))
        });
        self.keep(unit, name.span)
    }

    /// Evaluates every operand, even after a mistake, so that all are reported together.
    fn chain(
        &mut self,
        first: &'a Expression,
        rest: &'a [(Operator, Expression)],
        span: Span,
    ) -> Option<Quantity> {
        let mut total = self.evaluate(first);
        for (operator, operand) in rest {
            let value = self.operand(*operator, operand);
            let so_far = Span {
                end: operand.span.end,
                ..span
            };
            total = match total.zip(value) {
                Some((left, right)) => self.apply(left, *operator, right, so_far),
                None => None,
            };
        }
        total
    }

    fn apply(
        &mut self,
        left: Quantity,
        operator: Operator,
        right: Quantity,
        span: Span,
    ) -> Option<Quantity> {
        self.warn_of_exp_as_factor(&left, operator, &right);
        let result = self.keep(left.apply(operator, right, self.voltage.as_ref()), span)?;
        let value = self.keep_small(result.value, span)?;
        let slopes = result
            .slopes
            .into_iter()
            .map(|slope| self.keep_small(slope, span));
        Some(Quantity {
            value,
            slopes: slopes.collect::<Option<_>>()?,
            ..result
        })
    }

    fn local(&self, name: &str) -> Option<&Option<Quantity>> {
        let (_, quantity) = self.locals.iter().rfind(|(local, _)| *local == name)?;
        Some(quantity)
    }

    pub fn is_defined(&self, name: &str) -> bool {
        self.local(name).is_some()
            || self.params.contains_key(name)
            || self.series.declared.contains(name)
    }

    fn operand(&mut self, operator: Operator, operand: &'a Expression) -> Option<Quantity> {
        // `0.2 / h` is ambiguous if there is a parameter `h`.
        if operator == Operator::Divide
            && let Form::Name(name) = &operand.form
            && self.is_defined(name)
            && Unit::exactly(name).is_some()
        {
            let message = format!("`{name}` is both a unit and a name of yours");
            let help = format!("rename yours, or write `/ (1 {name})` for the unit");
            return self.fail(operand.span, message, help);
        }

        let value = self.evaluate(operand)?;
        if operator == Operator::Divide && value.is_constant() && value.value.fixed().is_none() {
            self.check_divisor(&value.value, operand.span)?;
        }
        Some(value)
    }

    /// The value of a local name, or else of a parameter or a series, or else of a unit.
    pub fn name(&mut self, name: &'a str, span: Span) -> Option<Quantity> {
        if let Some(local) = self.local(name) {
            return local.clone();
        }
        if self.params.contains_key(name) {
            return self.param(name, span);
        }
        if self.series.declared.contains(name) {
            return self.series.value(name);
        }
        if let Some((storage, part)) = name.split_once('.') {
            return self.storage_value(storage, part, span);
        }

        // Only a unit of time may be in another case, as in `0.2 / H`.
        let time = || Unit::unmistakable(name).filter(|unit| unit.dimension == Dimension::TIME);
        match Unit::exactly(name)
            .or_else(time)
            .or_else(|| Unit::long_time(name))
        {
            Some(unit) => Some(Quantity::bare(1.0).with_unit(unit)),
            None => self.unknown_name(name, span),
        }
    }

    /// Evaluates a parameter or a top-level `let`, and remembers the result unless it is a
    /// parameter that draws anew at each use.
    fn param(&mut self, name: &'a str, span: Span) -> Option<Quantity> {
        match self.evaluations.get(name) {
            Some(Evaluation::Done(quantity)) => return quantity.clone(),
            Some(Evaluation::Running) => {
                let message = format!("`{name}` is defined in terms of itself");
                return self.fail(span, message, "give one of the parameters a value");
            }
            None => {}
        }
        self.evaluations.insert(name, Evaluation::Running);

        let definition = self.params[name];
        let drawn_before = self.bindings.pending.len();
        let noises_before = self.noises.terms.len();
        let quantity = self.within_param(name, span, |scope| {
            if scope.lets.contains(name) {
                scope.once_per_run(|scope| scope.bind_named(name, definition))
            } else {
                let value = scope.evaluate(definition)?;
                Some(scope.name_parameter(name, value))
            }
        });

        let has_noise = self.noises.terms.len() > noises_before;
        if quantity.is_some() && (has_noise || self.bindings.pending.len() > drawn_before) {
            self.evaluations.remove(name);
        } else {
            self.evaluations
                .insert(name, Evaluation::Done(quantity.clone()));
        }
        quantity
    }

    fn unknown_name<T>(&mut self, name: &str, span: Span) -> Option<T> {
        // Looking for a similar name is slow, and the message would be dropped.
        if self.problems.is_full() {
            return None;
        }

        let mut known: Vec<&str> = self
            .params
            .keys()
            .chain(self.locals.iter().map(|(local, _)| local))
            .chain(&self.series.declared)
            .copied()
            .collect();
        known.sort_unstable();
        let message = format!("unknown name `{name}`");
        if ["nan", "inf", "infinity"].contains(&name.to_lowercase().as_str()) {
            return self.missing(span, message, "values must be finite");
        }
        if ["charge", "time"].contains(&name) {
            let help = format!("`{name}` can only stand in the condition of an `if` or an `until`");
            return self.missing(span, message, help);
        }
        if self.bindings.block_lets.contains(name) {
            let help = format!(
                "a `let` holds only to the end of its block: move `let {name}` up, before the \
                 blocks that use it"
            );
            return self.missing(span, message, help);
        }
        if ["capacity", "reserve"].contains(&name) && !self.is_in_condition {
            let help = format!(
                "a condition can name the storage's `{name}`; elsewhere, use a `param` for both"
            );
            return self.missing(span, message, help);
        }
        if self.is_in_condition
            && ["soc", "battery", "level"].contains(&name.to_lowercase().as_str())
        {
            return self.missing(span, message, "the state of charge is called `charge`");
        }
        if ["month", "months"].contains(&name) {
            return self.missing(span, message, "months differ in length: write `(30 d)`");
        }
        if name == "forever" {
            return self.missing(
                span,
                message,
                "set a `horizon`, and leave out the step's `for` or use `repeat forever { }`",
            );
        }
        if let Some(meant) = closest(name, known) {
            return self.missing(span, message, format!("did you mean `{meant}`?"));
        }

        if self.is_in_condition {
            let help = "a condition can name `charge`, `time`, `capacity`, a battery's `reserve`, \
                        and your own `param`s, `let`s and series";
            return self.missing(span, message, help);
        }

        if !self.incomplete {
            let help = format!("define it with `param {name} = ...`");
            self.problems
                .push(Diagnostic::error(message).at(span).help_for_models(help));
        }
        None
    }
}
