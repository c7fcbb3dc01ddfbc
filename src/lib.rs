//! How likely is this battery to fail under these uncertain loads?
//!
//! A [`Model`] is a battery with its power profiles. Every job of the `wattle` command is a call:
//! it can be simulated, solved with guaranteed bounds, sized, and compiled for other tools. The
//! library takes text and returns values: it neither prints nor opens files.
//!
//! A job takes options that have defaults, and a [`Progress`] that can cancel it. It gives an
//! [`Answer`] or an [`Error`], each with its [`Message`]s. Turn off the default feature `cli` to
//! leave out the command and its dependencies.
//!
//! ```
//! use std::time::Duration;
//! use wattle::{Format, Model, Target};
//!
//! let text = "storage linear { capacity = 100 Wh }
//!             profile { draw 20 W for uniform(2 h, 6 h) }";
//! let model = Model::parse(text, Format::Watt)?;
//!
//! // It fails when the step lasts 5 h or more.
//! let estimate = model.simulate(100_000, 1)?.estimate;
//! assert!((estimate.probability - 0.25).abs() < 0.01);
//!
//! let larger = model.with("capacity", "110 Wh")?;
//! let bounds = larger.solve(1e-4, Duration::from_secs(10))?;
//! assert!(bounds.low <= 0.125 && 0.125 <= bounds.high + 1e-8);
//!
//! assert!(model.compile(Target::Modest)?.contains("property PFailure"));
//! # Ok::<(), wattle::Error>(())
//! ```

mod automaton;
#[cfg(feature = "cli")]
#[allow(missing_docs, reason = "only the hidden `front_end` exports any of it")]
mod cli;
mod diagnostic;
mod digits;
mod dynamics;
mod emit;
#[doc(hidden)]
pub mod fuzzing;
mod language;
mod library;
mod measure;
mod model;
mod progress;
mod reference;
mod sampling;
mod simulate;
mod solve;
mod stats;
mod study;
mod text;

// For `main.rs` and the Python package alone.
#[cfg(feature = "cli")]
#[doc(hidden)]
pub use cli::{front_end, main as command_line};
pub use library::*;

/// Runs the examples in the manual's page on the library.
#[cfg(doctest)]
#[doc = include_str!("../docs/library.md")]
struct Manual;
