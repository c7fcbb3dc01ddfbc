//! The automaton of a model that is not plain: one that draws values once, branches, reacts to the
//! charge, or limits the power.
//!
//! Where a device is depends on the run, so the paper's rules, which count steps, do not apply.
//! Each device is an automaton of its own instead, and they share the storage's variables.
//!
//! | file | job |
//! |---|---|
//! | `graph` | what is kept of the model |
//! | `network` | all the automata, and what is drawn before they start |
//! | `controller`, `place` | one device's automaton |
//! | `storage` | the storage's constants, flows and guards |
//! | `bank` | several storages, and the decisions between them |
//! | `symbols`, `reading` | values and conditions as expressions |
//! | `overview` | the network's locations in one list |
//! | `length` | the time bound |

mod bank;
mod controller;
mod graph;
mod length;
mod network;
mod overview;
mod place;
mod reading;
mod storage;
mod symbols;

pub use bank::{HAS_STEPPED, Initial, Member, Next, ReactiveBank, Register};
pub use controller::{Controller, Level, NEVER, describe_power};
pub use graph::Reactive;
pub use network::{Network, Storages};
pub use place::{Branch, Place, Rest};
pub use reading::{Band, Reading};
pub use storage::ReactiveStorage;
pub use symbols::Symbols;
