//! Evaluates expressions against the parameters.
//!
//! A method that returns `None` has recorded why, or depends on a mistake that was recorded.

use std::collections::HashMap;

use super::quantity::{Mistake, Quantity};
use crate::diagnostic::{Diagnostic, Problems, Span, closest};
use crate::digits::{short, tidy};
use crate::language::syntax::{Expression, Form, Name, Operator};
use crate::language::units::{Dimension, Unit};

/// Far beyond any real value, and small enough that products and sums stay finite.
pub const MAX_MAGNITUDE: f64 = 1e18;
/// How deep evaluation may recurse, through brackets and parameters defined further down.
const MAX_DEPTH: usize = 400;

enum Evaluation {
    Running,
    Done(Option<Quantity>),
}

#[derive(Default)]
pub struct Scope<'a> {
    pub problems: Problems,
    /// Some text could not be read, so whatever seems to be missing may stand there.
    pub incomplete: bool,
    pub voltage: Option<f64>,
    /// The storage's own voltage could not be evaluated, which is reported once.
    pub voltage_is_broken: bool,
    pub params: HashMap<&'a str, &'a Expression>,
    /// Names that hold only inside the storage, and come before parameters.
    pub locals: HashMap<&'a str, Quantity>,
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
    fn keep<T>(&mut self, result: Result<T, Mistake>, span: Span) -> Option<T> {
        match result {
            Ok(value) => Some(value),
            // The voltage may well be given, in a place that has its own error.
            Err(Mistake::NoVoltage(_)) if self.voltage_is_broken || self.incomplete => None,
            Err(Mistake::NoVoltage(problem) | Mistake::Other(problem)) => {
                self.problems.push(problem.at(span));
                None
            }
        }
    }

    /// The value of `expression` in the base unit of `wanted`.
    pub fn number(&mut self, expression: &'a Expression, wanted: Dimension) -> Option<f64> {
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
        let quantity = self.keep(quantity.convert(wanted, self.voltage), span)?;

        let range = 1.0 / MAX_MAGNITUDE..=MAX_MAGNITUDE;
        for &value in quantity.slopes.iter().chain([&quantity.value]) {
            if value != 0.0 && !range.contains(&value.abs()) {
                let help = format!(
                    "in W, Wh and h, values lie between 1e-18 and {MAX_MAGNITUDE:e}: check the unit"
                );
                return self.fail(span, format!("{} is out of range", short(value)), help);
            }
        }
        Some(quantity.map(tidy))
    }

    /// Looks through parameters and minus signs for a distribution, and says whether it is negated.
    pub fn unalias(&self, mut expression: &'a Expression) -> (&'a Expression, bool) {
        let mut negated = false;
        for _ in 0..MAX_DEPTH {
            match &expression.form {
                Form::Negated(inner) => {
                    expression = inner;
                    negated = !negated;
                }
                Form::Name(name) if self.params.contains_key(name.as_str()) => {
                    expression = self.params[name.as_str()]
                }
                _ => break,
            }
        }
        (expression, negated)
    }

    pub fn evaluate(&mut self, expression: &'a Expression) -> Option<Quantity> {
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
            Form::Name(name) => self.name(name, span),
            Form::Negated(inner) => Some(self.evaluate(inner)?.map(|value| -value)),
            Form::WithUnits(inner, units) => {
                let mut quantity = self.evaluate(inner)?;
                for unit in units {
                    quantity = quantity.with_unit(self.unit(unit)?);
                }
                Some(quantity)
            }
            Form::Call(call) => {
                let name = &call.name.text;
                let message = format!("`{name}(...)` cannot stand here: a fixed value is needed");
                let help = "a distribution can only be a step's whole power or duration, with the \
                            units inside its brackets";
                self.fail(span, message, help)
            }
            Form::Chain(first, rest) => self.chain(first, rest, span),
        }
    }

    fn unit(&mut self, name: &Name) -> Option<Unit> {
        if self.is_defined(&name.text) && Unit::exactly(&name.text).is_none() {
            let message = format!("`{}` is no unit", name.text);
            return self.fail(name.span, message, "put `*` before it to multiply");
        }
        self.keep(Unit::named(&name.text).map_err(Mistake::Other), name.span)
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
                Some((left, right)) => {
                    self.keep(left.apply(*operator, right, self.voltage), so_far)
                }
                None => None,
            };
        }
        total
    }

    pub fn is_defined(&self, name: &str) -> bool {
        self.locals.contains_key(name) || self.params.contains_key(name)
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
        self.evaluate(operand)
    }

    /// The value of a local name, or else of a parameter, or else of a unit.
    pub fn name(&mut self, name: &'a str, span: Span) -> Option<Quantity> {
        if let Some(local) = self.locals.get(name) {
            return Some(local.clone());
        }
        if self.params.contains_key(name) {
            return self.param(name, span);
        }

        // Only a unit of time may be in another case, as in `0.2 / H`.
        let time = || Unit::unmistakable(name).filter(|unit| unit.dimension == Dimension::TIME);
        match Unit::exactly(name).or_else(time) {
            Some(unit) => Some(Quantity::bare(1.0).with_unit(unit)),
            None => self.unknown_name(name, span),
        }
    }

    /// Evaluates a parameter on its first use, and remembers the result.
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

        // A parameter cannot see the local names of the place where it is used.
        let locals = std::mem::take(&mut self.locals);
        let quantity = self.evaluate(self.params[name]);
        self.locals = locals;

        self.evaluations
            .insert(name, Evaluation::Done(quantity.clone()));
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
            .chain(self.locals.keys())
            .copied()
            .collect();
        known.sort_unstable();
        let message = format!("unknown name `{name}`");
        if ["nan", "inf", "infinity"].contains(&name.to_lowercase().as_str()) {
            return self.missing(span, message, "values must be finite");
        }
        if name == "forever" {
            return self.missing(
                span,
                message,
                "set a `horizon` and use `repeat forever { }`",
            );
        }
        if let Some(meant) = closest(name, known) {
            return self.missing(span, message, format!("did you mean `{meant}`?"));
        }

        if !self.incomplete {
            let help = format!("define it with `param {name} = ...`");
            self.problems
                .push(Diagnostic::error(message).at(span).help_for_models(help));
        }
        None
    }
}
