//! The distributions' names and arguments.

use super::scope::Scope;
use crate::diagnostic::{Span, suggest};
use crate::language::syntax::{Call, Expression, Name};
use crate::language::syntax_error::DECIMAL_COMMA_HELP;
use crate::model::Family;

/// What an argument means.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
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

pub struct Signature {
    pub name: &'static str,
    pub family: Family,
    pub roles: &'static [Role],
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
    signature("poisson", Family::Poisson, &[Role::Mean]),
];

/// No family has more distinct roles, so a message lists no more of `empirical`'s values.
const MAX_ROLES: usize = 3;

pub struct Argument<'a> {
    pub role: Role,
    pub expression: &'a Expression,
}

impl Role {
    pub fn name(self) -> &'static str {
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

    pub fn is_dimensionless(self) -> bool {
        matches!(self, Self::Shape | Self::Sigma)
    }
}

pub fn names(roles: &[Role]) -> Vec<&'static str> {
    roles.iter().map(|role| role.name()).collect()
}

impl Signature {
    /// Such as `uniform(low, high)`.
    pub fn form(&self) -> String {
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
    pub fn signature(&mut self, name: &Name) -> Option<&'static Signature> {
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

    /// Matches positional and named arguments to their roles.
    pub fn arguments(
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
}
