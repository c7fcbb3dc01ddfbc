//! The delays that RealySt takes, and the form of its refusals.

use crate::diagnostic::{Diagnostic, Span};
use crate::model::Distribution;

/// The names of the families in the C++ file.
pub const UNIFORM: &str = "UNIFORM";
pub const EXPONENTIAL: &str = "EXPONENTIAL";
const FOLDED_NORMAL: &str = "FOLDED_NORMAL";

pub enum Delay {
    /// In hours.
    Fixed(f64),
    Random {
        /// The distribution's name in the C++ file.
        family: &'static str,
        parameters: Vec<f64>,
        /// The step in the words of the language.
        description: String,
    },
}

impl Delay {
    pub fn new(
        duration: &Distribution,
        description: String,
        span: Span,
    ) -> Result<Self, Diagnostic> {
        let family = match duration {
            Distribution::Fixed(hours) => return Ok(Self::Fixed(*hours)),
            Distribution::Uniform { .. } => UNIFORM,
            Distribution::Exponential { .. } => EXPONENTIAL,
            Distribution::FoldedNormal { .. } => FOLDED_NORMAL,
            _ => {
                let message = format!(
                    "RealySt is known to take uniform, exp and folded_normal delays, but not {}",
                    duration.name()
                );
                return Err(refusal(message, span));
            }
        };
        Ok(Self::Random {
            family,
            parameters: duration.arguments(),
            description,
        })
    }
}

pub fn refusal(message: impl Into<String>, span: Span) -> Diagnostic {
    let help = "use `--target modest` and its simulator modes, or `wattle simulate`";
    Diagnostic::error(message).at(span).help(help)
}
