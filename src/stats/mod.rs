//! Confidence intervals, quantiles and special functions.
//!
//! Imports nothing else from the crate.

pub mod binomial;
pub mod mean;
pub mod quantiles;
pub mod special;
