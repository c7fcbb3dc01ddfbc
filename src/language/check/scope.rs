//! Evaluates expressions against the parameters.
//!
//! A method that returns `None` has recorded why, or depends on a mistake that is already recorded.

use std::collections::HashMap;

use super::quantity::Quantity;
use crate::diagnostic::{Diagnostic, Problems, Span, closest};
use crate::digits::{short, tidy};
use crate::language::syntax::{Expression, Form, Operator};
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
    pub fn fail<T>(
        &mut self,
        span: Span,
        message: impl Into<String>,
        help: impl Into<String>,
    ) -> Option<T> {
        self.problems
            .push(Diagnostic::error(message).at(span).help(help));
        None
    }

    pub fn missing<T>(
        &mut self,
        span: Span,
        message: impl Into<String>,
        help: impl Into<String>,
    ) -> Option<T> {
        if self.incomplete {
            None
        } else {
            self.fail(span, message, help)
        }
    }

    pub fn warn(&mut self, span: Span, message: impl Into<String>, help: impl Into<String>) {
        self.problems
            .push(Diagnostic::warning(message).at(span).help(help));
    }

    fn keep<T>(&mut self, result: Result<T, Diagnostic>, span: Span) -> Option<T> {
        match result {
            Err(problem)
                if problem.message.ends_with("voltage")
                    && (self.voltage_is_broken || self.incomplete) =>
            {
                None
            }
            result => self
                .problems
                .keep(result.map_err(|problem| problem.at(span))),
        }
    }

    /// The value of `expression` in the base unit of `wanted`.
    pub fn number(&mut self, expression: &'a Expression, wanted: Dimension) -> Option<f64> {
        let quantity = self.evaluate(expression)?;
        self.in_place(quantity, wanted, expression.span)
            .map(|quantity| quantity.value)
    }

    pub fn in_place(
        &mut self,
        quantity: Quantity,
        wanted: Dimension,
        span: Span,
    ) -> Option<Quantity> {
        let quantity = self.keep(quantity.convert(wanted, self.voltage), span)?;
        let is_extreme = |value: &f64| {
            *value != 0.0 && !(1.0 / MAX_MAGNITUDE..=MAX_MAGNITUDE).contains(&value.abs())
        };
        let extreme = quantity
            .slopes
            .iter()
            .chain([&quantity.value])
            .copied()
            .find(is_extreme);
        match extreme {
            Some(value) => {
                let help = format!(
                    "in W, Wh and h, values lie between 1e-18 and {MAX_MAGNITUDE:e}: check the unit"
                );
                self.fail(span, format!("{} is out of range", short(value)), help)
            }
            None => Some(quantity.map(tidy)),
        }
    }

    /// Looks through parameters and minus signs for a distribution, and says whether it is negated.
    pub fn unalias(&self, mut expression: &'a Expression) -> (&'a Expression, bool) {
        let mut negated = false;
        for _ in 0..MAX_DEPTH {
            match &expression.form {
                Form::Negated(inner) => (expression, negated) = (inner, !negated),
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
            return self.fail(
                expression.span,
                "this depends on too long a chain of parameters",
                "define each before its use",
            );
        }
        self.depth += 1;
        let quantity = self.evaluate_form(expression);
        self.depth -= 1;
        if quantity
            .as_ref()
            .is_some_and(|quantity| !quantity.is_finite())
        {
            return self.fail(
                expression.span,
                "this is not a finite number",
                "use an ordinary number, like 20 or 1.5e3",
            );
        }
        quantity
    }

    fn evaluate_form(&mut self, expression: &'a Expression) -> Option<Quantity> {
        let span = expression.span;
        match &expression.form {
            Form::Number(value) => Some(Quantity::bare(*value)),
            Form::Name(name) => self.name(name, span),
            Form::Negated(inner) => Some(self.evaluate(inner)?.map(|value| -value)),
            Form::WithUnits(inner, units) => units.iter().try_fold(self.evaluate(inner)?, |quantity, unit| {
                if self.is_defined(&unit.text) && Unit::exactly(&unit.text).is_none() {
                    return self.fail(
                        unit.span,
                        format!("`{}` is no unit", unit.text),
                        "put `*` before it to multiply",
                    );
                }
                Some(quantity.with_unit(self.keep(Unit::named(&unit.text), unit.span)?))
            }),
            Form::Call(call) => self.fail(
                span,
                format!("`{}(...)` cannot stand here: a fixed value is needed", call.name.text),
                "a distribution can only be a step's whole power or duration, with the units inside its brackets",
            ),
            Form::Chain(first, rest) => {
                let mut total = self.evaluate(first);
                for (operator, operand) in rest {
                    let value = self.operand(*operator, operand);
                    let result = total.zip(value).map(|(total, value)| total.apply(*operator, value, self.voltage));
                    total = result.and_then(|result| self.keep(result, Span { end: operand.span.end, ..span }));
                }
                total
            }
        }
    }

    fn is_defined(&self, name: &str) -> bool {
        self.locals.contains_key(name) || self.params.contains_key(name)
    }

    fn operand(&mut self, operator: Operator, operand: &'a Expression) -> Option<Quantity> {
        match &operand.form {
            Form::Name(name)
                if operator == Operator::Divide
                    && self.is_defined(name)
                    && Unit::exactly(name).is_some() =>
            {
                let message = format!("`{name}` is both a unit and a name of yours");
                self.fail(
                    operand.span,
                    message,
                    format!("rename yours, or write `/ (1 {name})` for the unit"),
                )
            }
            _ => self.evaluate(operand),
        }
    }

    pub fn name(&mut self, name: &'a str, span: Span) -> Option<Quantity> {
        if let Some(local) = self.locals.get(name) {
            return Some(local.clone());
        }
        match (self.evaluations.get(name), self.params.get(name)) {
            (Some(Evaluation::Done(quantity)), _) => quantity.clone(),
            (Some(Evaluation::Running), _) => self.fail(
                span,
                format!("`{name}` is defined in terms of itself"),
                "give one of the parameters a value",
            ),
            (None, Some(&definition)) => {
                self.evaluations.insert(name, Evaluation::Running);
                let locals = std::mem::take(&mut self.locals);
                let quantity = self.evaluate(definition);
                self.locals = locals;
                self.evaluations
                    .insert(name, Evaluation::Done(quantity.clone()));
                quantity
            }
            (None, None) => {
                let time = || {
                    Unit::named(name)
                        .ok()
                        .filter(|unit| unit.dimension == Dimension::TIME)
                };
                match Unit::exactly(name).or_else(time) {
                    Some(unit) => Some(Quantity::bare(1.0).with_unit(unit)),
                    None => self.unknown_name(name, span),
                }
            }
        }
    }

    fn unknown_name<T>(&mut self, name: &str, span: Span) -> Option<T> {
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
        let help = match closest(name, known) {
            _ if ["nan", "inf", "infinity"].contains(&name.to_lowercase().as_str()) => {
                "values must be finite".to_owned()
            }
            _ if name == "forever" => "set a `horizon` and use `repeat forever { }`".to_owned(),
            Some(meant) => format!("did you mean `{meant}`?"),
            None if self.incomplete => return None,
            None => {
                let help = format!("define it with `param {name} = ...`");
                let problem = Diagnostic::error(message).at(span).help_for_models(help);
                return self.problems.keep(Err(problem));
            }
        };
        self.missing(span, message, help)
    }
}
