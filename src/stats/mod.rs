//! Confidence intervals and special functions.
//!
//! Imports nothing else from the crate.

pub mod binomial;
pub mod digits;
pub mod quantiles;
pub mod sampling;
pub mod special;
