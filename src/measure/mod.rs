//! From measurements to models: a trace to a device, and discharge data to a KiBaM.
//!
//! A file passes through `table` (bytes to rows of text), `read` (rows to readings) and `trace` (readings to
//! power over time). May import `language`, `model` and the base.

pub mod block;
pub mod discharge;
pub mod kibam;
pub mod learn;
mod meter;
mod order;
pub mod read;
mod table;
pub mod trace;

use crate::diagnostic::Diagnostic;

/// A trace is not kept as text, so a message names the line and shows no excerpt.
fn at_line(line: u64, message: impl std::fmt::Display) -> Diagnostic {
    Diagnostic::error(format!("line {line}: {message}"))
}

/// A cell as a message shows it.
fn quoted(cell: &str) -> String {
    let start: String = cell
        .chars()
        .take(60)
        .map(|c| if c.is_control() { ' ' } else { c })
        .collect();
    format!(
        "`{start}{}`",
        if cell.chars().nth(60).is_some() {
            "..."
        } else {
            ""
        }
    )
}

/// `1 row`, `2 rows`.
pub fn counted(count: usize, noun: &str) -> String {
    format!(
        "{} {noun}{}",
        crate::digits::grouped(count),
        if count == 1 { "" } else { "s" }
    )
}
