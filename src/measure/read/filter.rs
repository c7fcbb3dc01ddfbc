//! Keeps the rows that the user asks for.

use super::layout::Layout;
use super::request::Request;
use crate::diagnostic::Diagnostic;
use crate::measure::setting::WHERE;
use crate::measure::table::Row;

/// Each column of a `--where`, with the text that it must hold.
pub struct Filters(Vec<(usize, String)>);

impl Filters {
    pub fn new(layout: &Layout, request: &Request) -> Result<Self, Diagnostic> {
        let mut filters = Vec::new();
        for (name, text) in &request.filters {
            filters.push((layout.named(WHERE, name)?, text.clone()));
        }
        Ok(Self(filters))
    }

    pub fn pass(&self, row: &Row) -> bool {
        self.0
            .iter()
            .all(|(column, text)| matches(row.cell(*column), text))
    }
}

/// Whether a filter's text is the cell, or whole words of it, in any case.
pub fn matches(cell: &str, text: &str) -> bool {
    let padded = |text: &str| format!(" {} ", text.to_lowercase());
    cell == text || padded(cell).contains(&padded(text))
}
