//! Executes a network once, by next-event simulation.
//!
//! A run alternates between transitions, which take no time, and delays, in which the variables
//! follow their flows. A delay ends at the first instant at which any guard, invariant or goal can
//! change its truth. That instant is computed from the flows, so no event falls between two steps.
//!
//! | file | job |
//! |---|---|
//! | `interpreter` | the main loop: take a transition, or let time pass |
//! | `state` | the time, the variables' values, and assignments to them |
//! | `transition` | which enabled edges can fire together |
//! | `verdicts` | which properties are decided |
//! | `forecast` | how long a condition keeps its truth |
//! | `trajectory` | how the variables change while time passes |
//! | `polynomial` | the first zero of a polynomial |

mod forecast;
mod interpreter;
mod polynomial;
mod state;
mod trajectory;
mod transition;
mod verdicts;

pub use interpreter::{Interpreter, Policy};
