//! How likely is this battery to fail under these uncertain loads?

mod automaton;
mod cli;
mod diagnostic;
mod dynamics;
mod emit;
mod language;
mod measure;
mod model;
mod reference;
mod simulate;
mod solve;
mod stats;
mod study;
mod text;

#[doc(hidden)]
pub use cli::main as command_line;
