//! Values given from outside a model: `--set`, and the quantities in other flags.

use super::scope::Scope;
use crate::diagnostic::{Diagnostic, Problems, SourceId, Sources, Span};
use crate::language::parse::Reader;
use crate::language::syntax::{Expression, Form, MissionStart, Name, Operator, StartRule};
use crate::language::units::{Dimension, Unit};

/// A setting seldom changes a value by more than this factor.
const UNLIKELY_FACTOR: f64 = 100.0;

/// Replaces a parameter, a storage field, the horizon or the start. A parameter comes first if
/// names coincide.
#[derive(Clone, Debug)]
pub struct Override {
    pub(super) name: Name,
    /// An error only for `start`, whose value need be no expression.
    pub(super) value: Result<Expression, Diagnostic>,
    /// For the name `start`: what the value means unless a parameter is called so.
    pub(super) as_start: Option<Result<MissionStart, Diagnostic>>,
    pub(super) field_only: bool,
}

/// A value in base units, with the dimension that it was written in.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Measure {
    pub value: f64,
    /// `None` for a bare number, and `Dimension::NONE` for a share.
    pub dimension: Option<Dimension>,
}

fn fragment<T>(
    text: &str,
    origin: Span,
    read: impl FnOnce(&mut Reader) -> Option<T>,
) -> Result<T, Diagnostic> {
    let mut problems = Problems::default();
    let fragment = read(&mut Reader {
        text,
        origin,
        problems: &mut problems,
    });
    fragment.ok_or_else(|| problems.into_sorted().remove(0))
}

fn expression(text: &str, origin: Span) -> Result<Expression, Diagnostic> {
    fragment(text, origin, |reader| reader.lone_expression())
}

fn is_start(name: &str) -> bool {
    name.trim().eq_ignore_ascii_case("start")
}

/// A warning where a bare number replaces a value such as `2 kWh`, since it is then read in Wh.
/// There is none for a number like 2500, which can hardly be meant in kWh.
pub(super) fn lost_unit(
    name: &str,
    replaced: &Expression,
    value: &Expression,
) -> Option<Diagnostic> {
    let (Form::WithUnits(stated, units), Form::Number(number)) = (&replaced.form, &value.form)
    else {
        return None;
    };
    let [unit] = &units[..] else {
        return None;
    };
    let unit = Unit::unmistakable(&unit.text)?;
    let base = unit.dimension.as_held().base_unit()?;
    if *number == 0.0 || base.is_empty() || base == unit.symbol {
        return None;
    }
    if let Form::Number(stated) = stated.form {
        let distance = |number: f64| (number / stated).abs().ln().abs();
        let in_its_unit = distance(*number);
        if in_its_unit > UNLIKELY_FACTOR.ln() && distance(unit.count(*number)) < in_its_unit {
            return None;
        }
    }

    let message = format!(
        "a bare number is in {base}, but the model has `{name}` in {}",
        unit.symbol
    );
    Some(
        Diagnostic::warning(message)
            .at(value.span)
            .help("write the unit that you mean after the number"),
    )
}

impl Measure {
    /// In an everyday unit, to so many significant digits.
    pub fn show(self, digits: usize) -> String {
        let fitting = |dimension| Unit::fitting(self.value, dimension);
        self.dimension
            .map_or(Unit::BARE, fitting)
            .show(self.value, digits)
    }

    /// The same value as a model could state it.
    pub(super) fn expression(self, span: Span) -> Expression {
        let at = |form| Expression { form, span };
        let mut value = at(Form::Number(self.value));
        if let Some(dimension) = self.dimension {
            // The dimension is written as factors of 1 W, 1 h and 1 V. The last two cancel, and
            // mark a share as having a unit without the rounding that `%` would bring.
            let factors = [
                ("W", dimension.power),
                ("h", dimension.time),
                ("V", dimension.voltage),
                ("W", 1),
                ("W", -1),
            ];
            let operands = factors.into_iter().flat_map(|(symbol, exponent)| {
                let unit = Name {
                    text: symbol.to_owned(),
                    span,
                };
                let operator = if exponent > 0 {
                    Operator::Multiply
                } else {
                    Operator::Divide
                };
                let one = at(Form::WithUnits(Box::new(at(Form::Number(1.0))), vec![unit]));
                std::iter::repeat_n((operator, one), exponent.unsigned_abs() as usize)
            });
            value = at(Form::Chain(Box::new(value), operands.collect()));
        }
        value
    }

    /// Reads a constant expression, such as `90 min`. An error has no place.
    pub fn parse(text: &str) -> Result<Self, Diagnostic> {
        let unplaced = |problem| Diagnostic {
            span: None,
            ..problem
        };
        let expression =
            expression(text, Span::new(SourceId::default(), 0, text.len())).map_err(unplaced)?;

        let mut scope = Scope::default();
        match scope.evaluate(&expression) {
            Some(quantity) => match quantity.value.fixed() {
                Some(value) => Ok(Self {
                    value,
                    dimension: quantity.has_unit.then_some(quantity.dimension),
                }),
                None => Err(Diagnostic::error(
                    "a distribution cannot stand here: a fixed value is needed",
                )),
            },
            None => Err(unplaced(scope.problems.into_sorted().remove(0))),
        }
    }
}

impl Override {
    /// Reads `NAME=VALUE`, and adds it to `sources` for messages to point at.
    pub fn parse(sources: &mut Sources, setting: &str) -> Result<Self, Diagnostic> {
        let source = sources.add("--set", setting);
        let whole = Span::new(source, 0, setting.len());
        let (name, value) = setting.split_once('=').ok_or_else(|| {
            Diagnostic::error("expected NAME=VALUE")
                .at(whole)
                .help("write it like `--set capacity=250Wh`")
        })?;

        let origin = Span {
            start: name.len() + 1,
            ..whole
        };
        let as_start = is_start(name).then(|| fragment(value, origin, |text| text.lone_start()));
        let value = match expression(value, origin) {
            Err(problem) if as_start.is_none() => return Err(problem),
            value => value,
        };
        let name = Name {
            text: name.trim().to_owned(),
            span: Span {
                end: name.len(),
                ..whole
            },
        };
        Ok(Self {
            name,
            value,
            as_start,
            field_only: false,
        })
    }

    /// Sets `name` to a computed value. Messages about it point at `span`.
    pub fn to(name: &str, measure: Measure, span: Span) -> Self {
        let value = measure.expression(span);
        let as_start = is_start(name).then(|| {
            let rule = StartRule::After(value.clone());
            Ok(MissionStart { rule, span })
        });
        Self {
            name: Name {
                text: name.to_owned(),
                span,
            },
            value: Ok(value),
            as_start,
            field_only: false,
        }
    }

    /// Passes over a parameter of the same name. A random capacity is not replaced, but scaled so
    /// that the value is its typical one.
    pub fn of_storage(self) -> Self {
        Self {
            field_only: true,
            ..self
        }
    }
}
