//! Checks a distribution's arguments.

use super::quantity::Quantity;
use super::scope::{MAX_MAGNITUDE, Scope};
use crate::diagnostic::{Span, suggest};
use crate::language::syntax::{Call, Expression, Name};
use crate::language::syntax_error::DECIMAL_COMMA_HELP;
use crate::language::units::Dimension;
use crate::model::Distribution;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Family {
    Exponential,
    Uniform,
    FoldedNormal,
    Normal,
    Lognormal,
    Weibull,
    Gamma,
    Triangular,
    Empirical,
}

/// What an argument means.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Role {
    Rate,
    Mean,
    Low,
    Mode,
    High,
    Sd,
    Median,
    Sigma,
    Shape,
    Scale,
    Value,
}

struct Signature {
    name: &'static str,
    family: Family,
    roles: &'static [Role],
}

const fn signature(name: &'static str, family: Family, roles: &'static [Role]) -> Signature {
    Signature {
        name,
        family,
        roles,
    }
}

const SIGNATURES: &[Signature] = &[
    signature("exp", Family::Exponential, &[Role::Rate]),
    signature("uniform", Family::Uniform, &[Role::Low, Role::High]),
    signature(
        "folded_normal",
        Family::FoldedNormal,
        &[Role::Mean, Role::Sd],
    ),
    signature("normal", Family::Normal, &[Role::Mean, Role::Sd]),
    signature("lognormal", Family::Lognormal, &[Role::Median, Role::Sigma]),
    signature("weibull", Family::Weibull, &[Role::Shape, Role::Scale]),
    signature("gamma", Family::Gamma, &[Role::Shape, Role::Scale]),
    signature(
        "triangular",
        Family::Triangular,
        &[Role::Low, Role::Mode, Role::High],
    ),
    signature("empirical", Family::Empirical, &[]),
];

/// No family has more distinct roles, so a message lists no more of `empirical`'s values.
const MAX_ROLES: usize = 3;

/// The range in which the special functions and samplers are accurate.
const SHAPES: std::ops::RangeInclusive<f64> = 0.01..=1e6;

struct Argument<'a> {
    role: Role,
    expression: &'a Expression,
}

impl Role {
    fn name(self) -> &'static str {
        match self {
            Self::Rate => "rate",
            Self::Mean => "mean",
            Self::Low => "low",
            Self::Mode => "mode",
            Self::High => "high",
            Self::Sd => "sd",
            Self::Median => "median",
            Self::Sigma => "sigma",
            Self::Shape => "shape",
            Self::Scale => "scale",
            Self::Value => "value",
        }
    }

    fn is_named(self, label: &Name) -> bool {
        self.name().eq_ignore_ascii_case(&label.text)
    }

    fn is_dimensionless(self) -> bool {
        matches!(self, Self::Shape | Self::Sigma)
    }
}

fn names(roles: &[Role]) -> Vec<&'static str> {
    roles.iter().map(|role| role.name()).collect()
}

impl Signature {
    /// Such as `uniform(low, high)`.
    fn form(&self) -> String {
        format!("{}({})", self.name, names(self.roles).join(", "))
    }

    fn usage(&self) -> String {
        match self.family {
            Family::Exponential => "write `exp(rate)` or `exp(mean = 4 h)`".to_owned(),
            Family::Empirical => "write `empirical(1 h, 1.5 h, 4 h)`".to_owned(),
            _ => format!("write `{}`", self.form()),
        }
    }

    /// The roles that `call` must fill.
    fn roles_in(&self, call: &Call) -> Vec<Role> {
        let labels = || call.arguments.iter().flat_map(|(label, _)| label);
        match self.family {
            Family::Exponential if labels().any(|label| Role::Mean.is_named(label)) => {
                vec![Role::Mean]
            }
            Family::Empirical => vec![Role::Value; call.arguments.len().max(1)],
            _ => self.roles.to_vec(),
        }
    }
}

impl<'a> Scope<'a> {
    /// The distribution of `call`, whose samples have `dimension`. A `normal` is not folded here.
    pub fn distribution(
        &mut self,
        call: &'a Call,
        span: Span,
        dimension: Dimension,
    ) -> Option<Distribution> {
        let signature = self.signature(&call.name)?;
        let arguments = self.arguments(call, span, signature)?;
        let values = self.values(&arguments, dimension)?;

        for (argument, value) in arguments.iter().zip(&values) {
            self.check_range(signature, argument, *value)?;
        }
        let needs_order = matches!(signature.family, Family::Uniform | Family::Triangular);
        if needs_order && !values.is_sorted() {
            let order = names(signature.roles).join(" <= ");
            let message = format!("`{}` needs {order}", signature.name);
            return self.fail(span, message, "put the arguments in that order");
        }

        let distribution = build(signature.family, arguments[0].role, values);
        if distribution.mean().abs() <= MAX_MAGNITUDE {
            return Some(distribution);
        }
        let message = "this distribution's mean is out of range";
        self.fail(span, message, "check its shape argument")
    }

    fn signature(&mut self, name: &Name) -> Option<&'static Signature> {
        let word = name.text.to_lowercase();
        if let Some(signature) = SIGNATURES.iter().find(|known| known.name == word) {
            return Some(signature);
        }

        let known: Vec<&str> = SIGNATURES.iter().map(|known| known.name).collect();
        let meant = match word.as_str() {
            "exponential" => "exp",
            "gauss" | "gaussian" => "normal",
            other => other,
        };
        let help = suggest(meant, &known, "the distributions are");
        self.fail(
            name.span,
            format!("unknown distribution `{}`", name.text),
            help,
        )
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
            (_, Role::Sd | Role::Sigma) if value < 0.0 => "not be negative",
            (_, Role::Shape) if !SHAPES.contains(&value) => "lie between 0.01 and 1e6",
            _ => return Some(()),
        };

        let message = format!("`{}` must {demand}", argument.role.name());
        let help = format!("the arguments are `{}`", signature.form());
        self.fail(argument.expression.span, message, help)
    }

    /// Matches positional and named arguments to their roles.
    fn arguments(
        &mut self,
        call: &'a Call,
        span: Span,
        signature: &Signature,
    ) -> Option<Vec<Argument<'a>>> {
        let name = signature.name;
        let roles = signature.roles_in(call);
        let wanted = roles.len();
        let given = call.arguments.len();
        if given > wanted {
            let plural = if wanted == 1 { "" } else { "s" };
            let message = format!("`{name}` takes {wanted} argument{plural}, not {given}");
            let help = format!("{}; {DECIMAL_COMMA_HELP}", signature.usage());
            return self.fail(span, message, help);
        }

        let mut slots: Vec<Option<&Expression>> = vec![None; wanted];
        for (position, (label, value)) in call.arguments.iter().enumerate() {
            let slot = match label {
                None => position,
                Some(label) => self.slot_named(label, signature, &roles)?,
            };
            if slots[slot].is_some() {
                let message = format!("`{}` is given twice", roles[slot].name());
                return self.fail(value.span, message, signature.usage());
            }
            slots[slot] = Some(value);
        }

        let mut arguments = Vec::with_capacity(wanted);
        for (role, slot) in roles.into_iter().zip(slots) {
            let Some(expression) = slot else {
                let message = format!("`{name}` lacks its `{}`", role.name());
                return self.fail(span, message, signature.usage());
            };
            arguments.push(Argument { role, expression });
        }
        Some(arguments)
    }

    fn slot_named(&mut self, label: &Name, signature: &Signature, roles: &[Role]) -> Option<usize> {
        if let Some(slot) = roles.iter().position(|role| role.is_named(label)) {
            return Some(slot);
        }

        let known = match signature.family {
            Family::Exponential => names(&[Role::Rate, Role::Mean]),
            _ => names(&roles[..roles.len().min(MAX_ROLES)]),
        };
        let message = format!("`{}` has no argument `{}`", signature.name, label.text);
        let help = suggest(&label.text, &known, "its arguments are");
        self.fail(label.span, message, help)
    }

    /// The arguments in base units, for samples of `dimension`.
    fn values(&mut self, arguments: &[Argument<'a>], dimension: Dimension) -> Option<Vec<f64>> {
        // All are evaluated, so that their mistakes are reported together.
        let quantities: Vec<Option<Quantity>> = arguments
            .iter()
            .map(|argument| self.evaluate(argument.expression))
            .collect();
        let quantities: Vec<Quantity> = quantities.into_iter().collect::<Option<_>>()?;
        let any_unit = arguments
            .iter()
            .zip(&quantities)
            .any(|(argument, value)| value.has_unit && !argument.role.is_dimensionless());

        let mut values = Vec::new();
        for (&Argument { role, expression }, quantity) in arguments.iter().zip(quantities) {
            let span = expression.span;
            if any_unit && !quantity.has_unit && quantity.value != 0.0 && !role.is_dimensionless() {
                let message = "this distribution mixes bare numbers with units";
                let help = format!("give every value its unit; {DECIMAL_COMMA_HELP}");
                return self.fail(span, message, help);
            }
            let is_reciprocal = quantity.dimension.time < 0 || quantity.dimension.power < 0;
            if role == Role::Rate && quantity.has_unit && !is_reciprocal {
                let help = "for a mean, write `exp(mean = ...)`";
                return self.fail(span, "`exp` takes a rate, and this is none", help);
            }

            let wanted = match role {
                Role::Rate => Dimension::NONE.times(dimension, -1),
                _ if role.is_dimensionless() => Dimension::NONE,
                _ => dimension,
            };
            values.push(self.convert(quantity, wanted, span)?.value);
        }
        Some(values)
    }
}

/// The distribution with these checked values. One without any spread becomes a fixed value.
fn build(family: Family, first_role: Role, mut values: Vec<f64>) -> Distribution {
    match (family, &values[..]) {
        (Family::Exponential, &[mean]) if first_role == Role::Mean => {
            Distribution::Exponential { rate: 1.0 / mean }
        }
        (Family::Exponential, &[rate]) => Distribution::Exponential { rate },
        (Family::Uniform, &[low, high]) if low < high => Distribution::Uniform { low, high },
        (Family::Triangular, &[low, mode, high]) if low < high => {
            Distribution::Triangular { low, mode, high }
        }
        (Family::Normal, &[mean, sd]) if sd > 0.0 => Distribution::Normal { mean, sd },
        (Family::FoldedNormal, &[mean, sd]) if sd > 0.0 => Distribution::FoldedNormal { mean, sd },
        (Family::FoldedNormal, &[mean, _]) => Distribution::Fixed(mean.abs()),
        (Family::Lognormal, &[median, sigma]) if sigma > 0.0 => {
            Distribution::Lognormal { median, sigma }
        }
        (Family::Weibull, &[shape, scale]) => Distribution::Weibull { shape, scale },
        (Family::Gamma, &[shape, scale]) => Distribution::Gamma { shape, scale },
        (Family::Empirical, _) if values.iter().any(|value| *value != values[0]) => {
            values.sort_by(f64::total_cmp);
            Distribution::Empirical(values)
        }
        _ => Distribution::Fixed(values[0]),
    }
}
