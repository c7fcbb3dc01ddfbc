//! How likely is this battery to fail under these uncertain loads?

mod diagnostic;

mod language;
mod model;

mod stats;
