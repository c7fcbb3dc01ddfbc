//! Questions that take several engines, or many runs of one.
//!
//! May import every folder but `cli`, `library` and `measure`.

pub mod allowance;
pub mod cases;
pub mod crosscheck;
pub mod family;
pub mod groups;
pub mod heat_map;
mod parametric;
pub mod rare;
pub mod report;
mod resizing;
pub mod schedule;
pub mod sensitivity;
pub mod size;
pub mod sweep;
pub mod table;
pub mod trace;
pub mod vary;

mod chart;
