//! The reference simulator: reads a Modest, JANI or RealySt file and executes it.
//!
//! It knows nothing of batteries, and shares no code with what wrote the file, so that its
//! agreement with the fast simulator is evidence. May import only the base.
//!
//! A file goes through three stages:
//!
//! 1. A reader (`modest`, `jani` or `realyst`) turns its text into a `network` of stochastic
//!    hybrid automata. Expressions are type-checked by `typed`, and stored as `term`s.
//! 2. `run` executes the network once, and says which properties held.
//! 3. `estimate` repeats that with many seeds, and counts.

mod distribution;
mod estimate;
mod jani;
mod modest;
mod network;
mod notation;
mod operator;
mod realyst;
mod run;
mod settings;
mod syntax_error;
mod term;
mod typed;
mod types;

pub use network::Property;
pub use notation::{MAX_FILE_BYTES, Notation};
pub use run::Policy;
pub use settings::Settings;

/// The most steps in one run unless the user allows more, so that an endless run is an error.
pub const DEFAULT_RUN_LENGTH: u64 = 10_000_000;
