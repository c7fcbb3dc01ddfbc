//! When each reading was taken.

pub mod calendar;
pub mod offsets;
pub mod parts;
pub mod survey;
mod yearless;
