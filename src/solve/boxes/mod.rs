//! Boxes: the solver for any load on either battery, as long as it has few random values.
//!
//! It is a branch-and-bound search. The space of the random durations and powers is cut into boxes.
//! Each is decided as a whole, or else halved. The boxes that must fail give the lower bound, and
//! those that may fail the upper.

mod enclosure;
mod interval;
mod restrict;
mod search;
mod space;
mod switches;

pub use self::restrict::{Boxes, MAX_RANDOM_VALUES, MAX_STEPS, Refusal};
