//! Doubts readings without a sign beside a column of modes that cannot be told, like `1` and `2`.

use super::flow::{has_word, is_rest, names_flow};
use crate::diagnostic::{Diagnostic, Remedy};
use crate::language::Dimension;
use crate::measure::read::layout::Layout;
use crate::measure::setting::CHARGING;
use crate::measure::table::Row;
use crate::measure::table::cell::Kind;
use crate::measure::wording::quoted;

/// A column with more texts than this holds measurements or remarks.
const MAX_CODES: usize = 8;
/// Headings of a column that may give the direction of any load.
const DIRECTIONS: &str = "mode md modus modo direction dir richtung richting sens flow ox";
/// States in which a device draws.
const DEVICE_STATES: &str = "on off run running active sleep standby awake tx rx ok normal";

/// A column that may say when a battery charges.
pub struct Codes {
    column: usize,
    name: String,
    /// The column as `--charging` takes it.
    flag_name: String,
    /// Words may be modes too. Away from a battery, only numbers and letters are suspect.
    doubts_words: bool,
    /// The texts of the rows in which something flows, up to one too many.
    flowing: Vec<String>,
}

impl Codes {
    /// `taken` columns hold the times and the readings.
    pub fn find_all(layout: &Layout, taken: &[usize]) -> Vec<Self> {
        let headings = || layout.columns.iter().map(|column| &column.heading);
        let has = |wanted| headings().any(|heading| heading.dimension() == Some(wanted));
        let is_alternating = headings().any(|heading| heading.is_of_alternating_current());
        let is_of_battery = headings().any(|heading| heading.is_of_battery())
            || (has(Dimension::CURRENT) && has(Dimension::VOLTAGE) && !is_alternating);

        let mut all = Vec::new();
        for (column, heading) in headings().enumerate() {
            let is_text = layout.columns[column].kind == Kind::Text;
            let is_about_flow = names_flow(&heading.text);
            let may_be_mode = is_about_flow
                || has_word(&heading.text, DIRECTIONS)
                || (heading.is_state() && (is_of_battery || has(Dimension::CURRENT)))
                || (is_text && is_of_battery && !heading.is_identifier());
            let has_fractions = || layout.numbers(column).iter().any(|it| it.fract() != 0.0);
            let is_measured = heading.dimension().is_some() || heading.is_unrelated();
            if may_be_mode
                && !is_measured
                && !has_fractions()
                && !has_word(&heading.text, "wind")
                && !taken.contains(&column)
            {
                all.push(Self {
                    column,
                    name: layout.name(column),
                    flag_name: match heading.text.as_str() {
                        text if text.is_empty() || text.contains('=') => (column + 1).to_string(),
                        text => text.to_owned(),
                    },
                    doubts_words: is_of_battery || is_about_flow,
                    flowing: Vec::new(),
                });
            }
        }
        all
    }

    /// For a row whose reading is not zero.
    pub fn add(&mut self, row: &Row) {
        let cell = row.cell(self.column);
        if self.flowing.len() <= MAX_CODES && self.flowing.iter().all(|known| known != cell) {
            self.flowing.push(cell.to_owned());
        }
    }

    /// For readings that all have one sign.
    pub fn warning(&self) -> Option<Diagnostic> {
        let is_suspect = |text: &str| {
            let is_code = text.chars().filter(|c| c.is_alphabetic()).count() <= 1;
            let is_known = names_flow(text) || is_rest(text) || has_word(text, DEVICE_STATES);
            !text.is_empty() && !is_known && (is_code || self.doubts_words)
        };
        let suspect = self.flowing.iter().find(|text| is_suspect(text))?;
        let is_other = |text: &&String| *text != suspect && !text.is_empty() && !is_rest(text);
        let other = self.flowing.iter().find(is_other)?;
        if self.flowing.len() > MAX_CODES {
            return None;
        }

        let message = format!(
            "{} is {} in some rows and {} in others, but the readings all count with one sign",
            self.name,
            quoted(suspect),
            quoted(other)
        );
        let example = format!("{}={suspect}", self.flag_name);
        let help = Remedy::new(
            "if one means that the battery charges, say so, like {}",
            [CHARGING.to(example)],
        );
        Some(Diagnostic::warning(message).help(help))
    }
}
