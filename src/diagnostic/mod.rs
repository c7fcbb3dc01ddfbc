//! Places in source text, messages about them, and the one renderer of both.
//!
//! A stage reports a [`Diagnostic`], whose [`Span`] points into the [`Sources`]. The library turns
//! it into a [`Message`], which stands on its own. May import `text`.

mod fact;
mod message;
mod problems;
mod remedy;
mod sources;
mod span;
mod spelling;

pub use fact::Fact;
pub use message::{Message, Place, Severity};
pub use problems::{Diagnostic, Problems};
pub use remedy::{Remedy, Setting, Spelling};
pub use sources::Sources;
pub use span::{SourceId, Span};
pub use spelling::{closest, suggest};
