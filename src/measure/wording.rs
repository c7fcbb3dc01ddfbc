//! The pieces that messages about measurements are made of.

use crate::diagnostic::{Diagnostic, Remedy};
use crate::digits::grouped;
use crate::language::{Dimension, Unit};

/// A longer cell is cut short, so that a message stays readable.
const MAX_QUOTED_CHARACTERS: usize = 60;

/// Why one row cannot be read. The reader decides whether that is an error: it may be a footer.
#[derive(Clone)]
pub struct RowFault {
    pub line: u64,
    /// Completes "the file is read only up to line N, where".
    pub cause: String,
    pub error: Box<Diagnostic>,
}

impl RowFault {
    pub fn new(line: u64, cause: impl Into<String>, help: impl Into<Remedy>) -> Self {
        let cause = cause.into();
        let error = Box::new(at_line(line, &cause).help(help));
        Self { line, cause, error }
    }
}

impl From<RowFault> for Diagnostic {
    fn from(fault: RowFault) -> Self {
        *fault.error
    }
}

/// A trace is not kept as text, so an error names the line and shows no excerpt.
pub fn at_line(line: u64, cause: impl std::fmt::Display) -> Diagnostic {
    Diagnostic::error(format!("line {line}: {cause}")).at_data_line(line)
}

/// A cell as a message shows it.
pub fn quoted(cell: &str) -> String {
    let start: String = cell
        .chars()
        .take(MAX_QUOTED_CHARACTERS)
        .map(|c| if c.is_control() { ' ' } else { c })
        .collect();
    let is_cut = cell.chars().nth(MAX_QUOTED_CHARACTERS).is_some();
    let ellipsis = if is_cut { "..." } else { "" };
    format!("`{start}{ellipsis}`")
}

/// `1 row`, `2 rows`, `2 glitches`.
pub fn counted(count: usize, noun: &str) -> String {
    let ending = match count {
        1 => "",
        _ if noun.ends_with("ch") => "es",
        _ => "s",
    };
    format!("{} {noun}{ending}", grouped(count))
}

pub fn show_power(watts: f64) -> String {
    Unit::fitting(watts, Dimension::POWER).show(watts, 4)
}

pub fn percent(share: f64) -> String {
    format!("{:.2} %", 100.0 * share).replace("-0.00", "0.00")
}
