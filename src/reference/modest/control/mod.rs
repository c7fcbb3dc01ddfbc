//! Turns a behaviour into an automaton, by Modest's operational semantics.
//!
//! A location is a behaviour together with its continuation: a stack of what remains to be done
//! after it. For example, `do { a; b }` has two locations:
//!
//! | behaviour | stack, from the bottom | edge |
//! |---|---|---|
//! | the loop's body, which starts with `a` | the loop | `a`, to the second |
//! | `b` | the loop | `b`, to the first |
//!
//! | file | job |
//! |---|---|
//! | `state` | locations, before they are numbered |
//! | `walk` | follows calls, sequences and loops up to the next step |
//! | `offer` | the invariant and edges of one location |
//! | `product` | combines the edges of a `par` that starts after a step |
//! | `explore` | finds and numbers all the locations |

mod explore;
mod offer;
mod product;
mod state;
mod walk;

pub use state::Point;
pub use walk::Control;
