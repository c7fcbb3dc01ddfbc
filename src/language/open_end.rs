//! A horizon for a model that states none, where only its failure is of interest.

use super::syntax::Statement;
use super::{Dimension, Document, Measure, Override};

/// A thousand years, which is beyond the life of any battery.
pub const OPEN_END_HOURS: f64 = 1000.0 * 365.0 * 24.0;

impl Document {
    /// The setting that gives it a very late horizon, unless it states one itself.
    pub fn open_end(&self) -> Option<Override> {
        let is_horizon = |statement: &Statement| matches!(statement, Statement::Horizon(_));
        if self.statements.iter().any(is_horizon) {
            return None;
        }

        let hours = Measure {
            value: OPEN_END_HOURS,
            dimension: Some(Dimension::TIME),
        };
        Some(Override::to("horizon", hours, self.start).of_storage())
    }
}
