//! Confidence intervals and special functions.
//!
//! Imports nothing else from the crate.

pub mod digits;
pub mod special;
