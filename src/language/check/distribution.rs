//! Checks calls: distributions, `min` and `max`.

use std::ops::RangeInclusive;

use super::noise::is_noise;
use super::quantity::Quantity;
use super::scope::{MAX_MAGNITUDE, Scope};
use super::series::Usage;
use super::signature::{Argument, Role, Signature, names};
use crate::diagnostic::Span;
use crate::language::syntax::Call;
use crate::language::syntax_error::DECIMAL_COMMA_HELP;
use crate::language::units::Dimension;
use crate::model::{Distribution, Family, Formula, Source};

/// The range in which the special functions and samplers are accurate.
const SHAPES: RangeInclusive<f64> = 0.01..=1e6;
const MAX_POISSON_MEAN: f64 = 1e6;

/// A checked distribution.
pub struct Sample {
    /// A formula if it has no spread.
    pub source: Source,
    pub dimension: Dimension,
    pub has_unit: bool,
}

/// How `min` or `max` joins two values.
type Pick = fn(Formula, Formula) -> Formula;

pub fn extremum(call: &Call) -> Option<Pick> {
    match call.name.text.to_lowercase().as_str() {
        "min" => Some(Formula::min),
        "max" => Some(Formula::max),
        _ => None,
    }
}

impl<'a> Scope<'a> {
    /// The value of a call, which gets a symbol if it is random. `name` is that of its `let`.
    pub fn call(&mut self, call: &'a Call, name: Option<&str>, span: Span) -> Option<Quantity> {
        if is_noise(call) {
            return self.noise(call, span);
        }

        let Sample {
            source,
            dimension,
            has_unit,
        } = match extremum(call) {
            Some(pick) => self.least_or_greatest(call, pick, span)?,
            None => self.sample(call, span, None)?,
        };

        let value = match source {
            Source::Formula(formula) if name.is_none() => formula,
            _ => self.bind(source, name, span)?,
        };
        let quantity = Quantity {
            value,
            slopes: Vec::new(),
            dimension,
            has_unit,
        };
        self.note_bare_exp(call, &quantity, span);
        Some(quantity)
    }

    fn least_or_greatest(&mut self, call: &'a Call, pick: Pick, span: Span) -> Option<Sample> {
        let name = &call.name.text;
        if call.arguments.len() < 2 || call.arguments.iter().any(|(label, _)| label.is_some()) {
            let help = format!("write it like `{name}(2 h, exp(mean = 1 h))`");
            return self.fail(
                span,
                format!("`{name}` takes two or more values, without names"),
                help,
            );
        }

        let arguments: Vec<Argument> = call
            .arguments
            .iter()
            .map(|(_, expression)| Argument {
                role: Role::Value,
                expression,
            })
            .collect();
        let (values, dimension, has_unit) =
            self.allowing_noise(false, |scope| scope.values(&arguments, None))?;

        let mut picked = values[0].clone();
        for value in &values[1..] {
            picked = self.keep_small(pick(picked, value.clone()), span)?;
        }
        Some(Sample {
            source: Source::Formula(picked),
            dimension,
            has_unit,
        })
    }

    /// The distribution of `call`. Its samples have the `wanted` dimension, or else that of its
    /// arguments. A `normal` is not folded here.
    pub fn sample(
        &mut self,
        call: &'a Call,
        span: Span,
        wanted: Option<Dimension>,
    ) -> Option<Sample> {
        let signature = self.signature(&call.name)?;
        let arguments = self.arguments(call, span, signature)?;
        let is_count = signature.family == Family::Poisson;
        let wanted = is_count.then_some(Dimension::NONE).or(wanted);
        let (values, dimension, has_unit) = self.allowing_noise(false, |scope| {
            scope.with_usage(Usage::Argument, |scope| scope.values(&arguments, wanted))
        })?;

        // Random arguments must be valid in a typical run, and are cut to their ranges in the rest.
        let typical: Vec<f64> = values.iter().map(Formula::typical).collect();
        if !has_unit {
            self.refuse_negative_exponent(call, &values[0], span)?;
        }
        for (argument, value) in arguments.iter().zip(&typical) {
            self.check_range(signature, argument, *value)?;
        }
        if needs_order(signature.family) && !typical.is_sorted() {
            let order = names(signature.roles).join(" <= ");
            let message = format!("`{}` needs {order}", signature.name);
            return self.fail(span, message, "put the arguments in that order");
        }

        let distribution = match arguments[0].role {
            Role::Rate => Some(Distribution::Exponential { rate: typical[0] }),
            _ => signature.family.distribution(&typical),
        };
        if !distribution
            .as_ref()
            .is_none_or(|distribution| distribution.mean().abs() <= MAX_MAGNITUDE)
        {
            return self.fail(
                span,
                "this distribution's mean is out of range",
                "check its shape argument",
            );
        }

        let has_fixed_arguments = values.iter().all(|value| value.fixed().is_some());
        let source = match distribution.filter(|_| has_fixed_arguments) {
            Some(Distribution::Fixed(value)) => Source::Formula(value.into()),
            Some(distribution) => Source::Sample(distribution),
            None => Source::Compound(
                signature.family,
                self.in_range(signature.family, &arguments, values),
            ),
        };
        if !matches!(source, Source::Formula(_)) {
            self.count_draw(call);
        }
        Some(Sample {
            source,
            dimension,
            has_unit: has_unit && !is_count,
        })
    }

    fn check_range(
        &mut self,
        signature: &Signature,
        argument: &Argument,
        value: f64,
    ) -> Option<()> {
        let demand = match (signature.family, argument.role) {
            (Family::Exponential, _) | (_, Role::Median | Role::Scale) if value <= 0.0 => {
                "be above 0"
            }
            (Family::Poisson, _) if !(0.0..=MAX_POISSON_MEAN).contains(&value) => {
                "lie between 0 and 1e6"
            }
            (_, Role::Sd | Role::Sigma) if value < 0.0 => "not be negative",
            (_, Role::Shape) if !SHAPES.contains(&value) => "lie between 0.01 and 1e6",
            _ => return Some(()),
        };

        let message = format!("`{}` must {demand}", argument.role.name());
        let help = format!("the arguments are `{}`", signature.form());
        self.fail(argument.expression.span, message, help)
    }

    /// The arguments of a compound distribution, cut to their ranges and put in order.
    fn in_range(
        &mut self,
        family: Family,
        arguments: &[Argument],
        values: Vec<Formula>,
    ) -> Vec<Formula> {
        let mut checked: Vec<Formula> = Vec::new();
        for (Argument { role, expression }, value) in arguments.iter().zip(values) {
            let what = &format!("`{}`", role.name());
            let span = expression.span;

            let is_positive =
                family == Family::Exponential || matches!(role, Role::Median | Role::Scale);
            if is_positive && value.is_parametric() {
                self.assume_sign(&value);
            }

            let value = match (family, role, checked.last()) {
                (_, Role::Rate, _) if value.is_parametric() => Formula::from(1.0) / value,
                (_, Role::Rate, _) => {
                    Formula::from(1.0) / self.at_least(value, 1.0 / MAX_MAGNITUDE, what, span)
                }
                (Family::Poisson, ..) => self.within(value, 0.0..=MAX_POISSON_MEAN, what, span),
                (_, Role::Shape, _) => self.within(value, SHAPES, what, span),
                (Family::Exponential, ..)
                | (_, Role::Median | Role::Scale | Role::Sd | Role::Sigma, _) => {
                    self.at_least(value, 0.0, what, span)
                }
                (.., Some(before)) if needs_order(family) => {
                    self.at_least(value, before.clone(), what, span)
                }
                _ => value,
            };
            checked.push(value);
        }
        checked
    }

    /// The arguments in base units, the dimension of a sample, and whether any unit was written.
    fn values(
        &mut self,
        arguments: &[Argument<'a>],
        wanted: Option<Dimension>,
    ) -> Option<(Vec<Formula>, Dimension, bool)> {
        // All are evaluated, so that their mistakes are reported together.
        let quantities: Vec<Option<Quantity>> = arguments
            .iter()
            .map(|argument| self.evaluate(argument.expression))
            .collect();
        let quantities: Vec<Quantity> = quantities.into_iter().collect::<Option<_>>()?;

        let with_dimension = arguments
            .iter()
            .zip(&quantities)
            .filter(|(argument, _)| !argument.role.is_dimensionless());
        let (leader, leading) = with_dimension.max_by_key(|(_, quantity)| quantity.rank())?;
        let any_unit = leading.has_unit;
        let dimension = wanted.unwrap_or(match leader.role {
            Role::Rate => Dimension::NONE.times(leading.dimension, -1),
            _ => leading.dimension,
        });

        let mut values = Vec::new();
        for (argument, quantity) in arguments.iter().zip(quantities) {
            values.push(self.value(argument, quantity, dimension, any_unit)?);
        }
        Some((values, dimension, any_unit))
    }

    fn value(
        &mut self,
        argument: &Argument,
        quantity: Quantity,
        dimension: Dimension,
        any_unit: bool,
    ) -> Option<Formula> {
        let role = argument.role;
        let span = argument.expression.span;

        if !quantity.is_constant() {
            let help = "an argument can have numbers, parameters, `let` names and distributions";
            return self.fail(span, "this argument changes with time", help);
        }
        if any_unit
            && quantity.is_bare()
            && quantity.dimension == Dimension::NONE
            && !role.is_dimensionless()
        {
            let message = "this list of arguments mixes bare numbers with units";
            let help = format!("give every value its unit; {DECIMAL_COMMA_HELP}");
            return self.fail(span, message, help);
        }
        let is_reciprocal = quantity.dimension.time < 0 || quantity.dimension.power < 0;
        if role == Role::Rate && quantity.has_unit && !is_reciprocal {
            let help = if quantity.dimension == Dimension::NONE {
                "`exp` is the exponential distribution, not e^x; for e^x, write its value"
            } else {
                "for a mean, write `exp(mean = ...)`"
            };
            return self.fail(span, "`exp` takes a rate, and this is none", help);
        }

        let wanted = match role {
            Role::Rate => Dimension::NONE.times(dimension, -1),
            _ if role.is_dimensionless() => Dimension::NONE,
            _ => dimension,
        };
        Some(self.convert(quantity, wanted, span)?.value)
    }
}

fn needs_order(family: Family) -> bool {
    matches!(family, Family::Uniform | Family::Triangular)
}
