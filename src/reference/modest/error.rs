//! The errors of the Modest reader.

use crate::diagnostic::{Diagnostic, Span};

pub type Read<T> = Result<T, Diagnostic>;

/// The remedy for a construct that has no replacement in the supported subset.
pub const SEE_MANUAL: &str =
    "the manual's page on the reference simulator lists the part of Modest that it runs";

pub fn fail<T>(span: Span, message: impl Into<String>, help: impl Into<String>) -> Read<T> {
    Err(Diagnostic::error(message).at(span).help(help))
}
