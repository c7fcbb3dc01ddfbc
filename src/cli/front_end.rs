//! What the Python package shares with the command, so that both take the same values, read the
//! same files and print the same texts. None of it is promised.

pub use super::crosscheck::Host;
pub use super::files::Files;
pub use super::run_command;
pub use super::toolset::{Toolset, on_path as toolset_on_path};

/// Parsers for the values of flags.
pub mod values {
    pub use crate::cli::fit::{capacity, point};
    pub use crate::cli::import::{charging, tolerance};
    pub use crate::cli::reading::{decimal_mark, filter, step, voltage};
    pub use crate::cli::values::*;
    pub use crate::measure::read::seconds_in;
}

/// Each job's result as text.
pub mod text {
    pub use crate::cli::check::describe as check;
    pub use crate::cli::crosscheck::describe as crosscheck;
    pub use crate::cli::fit::residuals as fit;
    pub use crate::cli::import::summary as import;
    pub use crate::cli::schedule::describe as schedule;
    pub use crate::cli::sensitivity::as_text as sensitivity;
    pub use crate::cli::simulation_text::{describe as simulate, describe_estimate as estimate};
    pub use crate::cli::size::describe as size;
    pub use crate::cli::solve::{describe as solve, describe_grouped as solve_by};
    pub use crate::cli::sweep::as_text as sweep;
}
