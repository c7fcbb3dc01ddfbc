//! Why an engine cannot take a model.

use crate::diagnostic::{Diagnostic, Span};

/// A feature of a model that an engine does not take, and where it is written.
#[derive(Clone, Copy, Debug)]
pub struct Unsupported {
    /// Fit to end a sentence, like "a random start".
    pub feature: &'static str,
    pub span: Span,
}

impl Unsupported {
    /// The error whose message is `opening` and then the feature, as in "RealySt cannot take ...".
    pub fn refusal(self, opening: &str) -> Diagnostic {
        Diagnostic::error(format!("{opening} {}", self.feature)).at(self.span)
    }
}
