//! Questions that take several engines, or many runs of one.
//!
//! May import every folder but `cli` and `measure`.

pub mod crosscheck;
