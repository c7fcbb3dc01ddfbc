//! What was understood about a file.

use serde::Serialize;

/// One thing that was understood about a file, for people to read.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Fact {
    /// What it is about, like `time` or `gaps`.
    pub label: &'static str,
    /// What was found.
    pub text: String,
}

impl Fact {
    pub(crate) fn new(label: &'static str, text: impl Into<String>) -> Self {
        let text = text.into();
        Self { label, text }
    }
}
