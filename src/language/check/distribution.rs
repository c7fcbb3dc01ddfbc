//! Checks a distribution's arguments.

use super::quantity::Quantity;
use super::scope::{MAX_MAGNITUDE, Scope};
use crate::diagnostic::{Span, suggest};
use crate::language::stray::DECIMAL_COMMA_HELP;
use crate::language::syntax::{Call, Expression};
use crate::language::units::Dimension;
use crate::model::Distribution;

const SIGNATURES: &[(&str, &[&str])] = &[
    ("exp", &["rate"]),
    ("uniform", &["low", "high"]),
    ("folded_normal", &["mean", "sd"]),
    ("normal", &["mean", "sd"]),
    ("lognormal", &["median", "sigma"]),
    ("weibull", &["shape", "scale"]),
    ("gamma", &["shape", "scale"]),
    ("triangular", &["low", "mode", "high"]),
    ("empirical", &[]),
];

/// The range in which the special functions and samplers are accurate.
const SHAPES: std::ops::RangeInclusive<f64> = 0.01..=1e6;

struct Argument<'a> {
    role: &'static str,
    expression: &'a Expression,
}

impl<'a> Scope<'a> {
    /// The distribution of `call`, whose samples have `dimension`. A `normal` is not folded here.
    pub fn distribution(
        &mut self,
        call: &'a Call,
        span: Span,
        dimension: Dimension,
    ) -> Option<Distribution> {
        let name = call.name.text.to_lowercase();
        let Some((name, roles)) = SIGNATURES.iter().find(|(known, _)| *known == name) else {
            let names: Vec<&str> = SIGNATURES.iter().map(|(name, _)| *name).collect();
            let meant = match name.as_str() {
                "exponential" => "exp",
                "gauss" | "gaussian" => "normal",
                other => other,
            };
            let help = suggest(meant, &names, "the distributions are");
            return self.fail(
                call.name.span,
                format!("unknown distribution `{}`", call.name.text),
                help,
            );
        };
        let arguments = self.arguments(call, span, name, roles)?;
        let values = self.values(&arguments, dimension)?;
        for (argument, value) in arguments.iter().zip(&values) {
            let (holds, demand) = match (*name, argument.role) {
                ("exp", _) | (_, "median" | "scale") => (*value > 0.0, "be above 0"),
                (_, "sd" | "sigma") => (*value >= 0.0, "not be negative"),
                (_, "shape") => (SHAPES.contains(value), "lie between 0.01 and 1e6"),
                _ => continue,
            };
            if !holds {
                let help = format!("the arguments are `{name}({})`", roles.join(", "));
                return self.fail(
                    argument.expression.span,
                    format!("`{}` must {demand}", argument.role),
                    help,
                );
            }
        }
        let distribution = match (*name, &values[..]) {
            ("exp", &[mean]) if arguments[0].role == "mean" => {
                Distribution::Exponential { rate: 1.0 / mean }
            }
            ("exp", &[rate]) => Distribution::Exponential { rate },
            ("uniform" | "triangular", _) if !values.is_sorted() => {
                return self.fail(
                    span,
                    format!("`{name}` needs {}", roles.join(" <= ")),
                    "put the arguments in that order",
                );
            }
            ("uniform", &[low, high]) if low < high => Distribution::Uniform { low, high },
            ("triangular", &[low, mode, high]) if low < high => {
                Distribution::Triangular { low, mode, high }
            }
            ("normal", &[mean, sd]) if sd > 0.0 => Distribution::Normal { mean, sd },
            ("folded_normal", &[mean, sd]) if sd > 0.0 => Distribution::FoldedNormal { mean, sd },
            ("folded_normal", &[mean, _]) => Distribution::Fixed(mean.abs()),
            ("lognormal", &[median, sigma]) if sigma > 0.0 => {
                Distribution::Lognormal { median, sigma }
            }
            ("weibull", &[shape, scale]) => Distribution::Weibull { shape, scale },
            ("gamma", &[shape, scale]) => Distribution::Gamma { shape, scale },
            ("empirical", _) if values.iter().any(|value| *value != values[0]) => {
                let mut values = values;
                values.sort_by(f64::total_cmp);
                Distribution::Empirical(values)
            }
            // No spread is left.
            _ => Distribution::Fixed(values[0]),
        };
        if distribution.mean().abs() <= MAX_MAGNITUDE {
            Some(distribution)
        } else {
            self.fail(
                span,
                "this distribution's mean is out of range",
                "check its shape argument",
            )
        }
    }

    /// Matches positional and named arguments to their roles.
    fn arguments(
        &mut self,
        call: &'a Call,
        span: Span,
        name: &str,
        roles: &[&'static str],
    ) -> Option<Vec<Argument<'a>>> {
        let labels = || {
            call.arguments
                .iter()
                .filter_map(|(label, _)| label.as_ref())
        };
        let by_mean = labels().any(|label| label.text.eq_ignore_ascii_case("mean"));
        let (roles, usage) = match name {
            "exp" => (
                if by_mean { &["mean"] } else { roles }.to_vec(),
                "exp(rate)` or `exp(mean = 4 h)".to_owned(),
            ),
            "empirical" => (
                vec!["value"; call.arguments.len().max(1)],
                "empirical(1 h, 1.5 h, 4 h)".to_owned(),
            ),
            _ => (roles.to_vec(), format!("{name}({})", roles.join(", "))),
        };
        let usage = format!("write `{usage}`");
        if call.arguments.len() > roles.len() {
            let plural = if roles.len() == 1 { "" } else { "s" };
            let message = format!(
                "`{name}` takes {} argument{plural}, not {}",
                roles.len(),
                call.arguments.len()
            );
            return self.fail(span, message, format!("{usage}; {DECIMAL_COMMA_HELP}"));
        }
        let mut slots: Vec<Option<&Expression>> = vec![None; roles.len()];
        for (position, (label, value)) in call.arguments.iter().enumerate() {
            let slot = match label {
                None => position,
                Some(label) => roles
                    .iter()
                    .position(|role| role.eq_ignore_ascii_case(&label.text))
                    .or_else(|| {
                        let known = if name == "exp" {
                            &["rate", "mean"]
                        } else {
                            &roles[..roles.len().min(3)]
                        };
                        let help = suggest(&label.text, known, "its arguments are");
                        self.fail(
                            label.span,
                            format!("`{name}` has no argument `{}`", label.text),
                            help,
                        )
                    })?,
            };
            if slots[slot].replace(value).is_some() {
                return self.fail(
                    value.span,
                    format!("`{}` is given twice", roles[slot]),
                    usage,
                );
            }
        }
        let filled = roles.iter().zip(slots).map(|(role, slot)| match slot {
            Some(expression) => Some(Argument { role, expression }),
            None => self.fail(span, format!("`{name}` lacks its `{role}`"), usage.as_str()),
        });
        filled.collect()
    }

    fn values(&mut self, arguments: &[Argument<'a>], dimension: Dimension) -> Option<Vec<f64>> {
        let quantities: Vec<Option<Quantity>> = arguments
            .iter()
            .map(|argument| self.evaluate(argument.expression))
            .collect();
        let quantities: Vec<Quantity> = quantities.into_iter().collect::<Option<_>>()?;
        let is_shape = |argument: &Argument| ["shape", "sigma"].contains(&argument.role);
        let any_unit = arguments
            .iter()
            .zip(&quantities)
            .any(|(argument, value)| value.has_unit && !is_shape(argument));
        let mut values = Vec::new();
        for (argument, quantity) in arguments.iter().zip(quantities) {
            let span = argument.expression.span;
            if any_unit && !quantity.has_unit && quantity.value != 0.0 && !is_shape(argument) {
                let help = format!("give every value its unit; {DECIMAL_COMMA_HELP}");
                return self.fail(
                    span,
                    "this distribution mixes bare numbers with units",
                    help,
                );
            }
            let wanted = match argument.role {
                "rate"
                    if quantity.has_unit
                        && quantity.dimension.time >= 0
                        && quantity.dimension.power >= 0 =>
                {
                    return self.fail(
                        span,
                        "`exp` takes a rate, and this is none",
                        "for a mean, write `exp(mean = ...)`",
                    );
                }
                "rate" => Dimension::NONE.times(dimension, -1),
                _ if is_shape(argument) => Dimension::NONE,
                _ => dimension,
            };
            values.push(self.in_place(quantity, wanted, span)?.value);
        }
        Some(values)
    }
}
