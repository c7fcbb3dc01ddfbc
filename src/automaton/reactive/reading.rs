//! A model's conditions as guards.

use super::symbols::Symbols;
use crate::automaton::expression::{Expression, Identifier};
use crate::model::{Comparison, Condition, Formula, Relation, Subject};

/// How guards read the state of a run.
#[derive(Clone)]
pub struct Reading<'a> {
    pub symbols: &'a Symbols,
    /// Each device's variable for its mode, which counts the modes from 1.
    pub modes: &'a [Identifier],
    pub charge: Band,
    /// The charge of each member of a bank.
    pub members: Vec<Band>,
    pub time: Band,
    /// A value within this share of a threshold equals it.
    pub rounding: Expression,
}

/// A quantity with its tolerance: it equals every threshold from `low` to `high`.
#[derive(Clone)]
pub struct Band {
    pub low: Expression,
    pub high: Expression,
}

impl Band {
    pub fn exactly(value: Expression) -> Self {
        Self {
            low: value.clone(),
            high: value,
        }
    }

    fn compare(self, relation: Relation, threshold: Expression) -> Expression {
        match relation {
            Relation::Below => self.high.below(threshold),
            Relation::AtMost => self.low.at_most(threshold),
            Relation::AtLeast => self.high.at_least(threshold),
            Relation::Above => self.low.above(threshold),
        }
    }
}

impl Reading<'_> {
    pub fn holds(&self, condition: &Condition) -> Expression {
        match condition {
            Condition::Compare(comparison) => self.compare(comparison),
            Condition::InMode {
                device,
                mode,
                is_negated,
            } => {
                let is_in_mode = Expression::from(&self.modes[*device]).equals(mode + 1);
                if *is_negated { !is_in_mode } else { is_in_mode }
            }
            Condition::All(parts) => Expression::all(parts.iter().map(|part| self.holds(part))),
            Condition::Any(parts) => Expression::any(parts.iter().map(|part| self.holds(part))),
        }
    }

    pub fn compare(&self, comparison: &Comparison) -> Expression {
        let Comparison {
            subject,
            relation,
            threshold,
            span: _,
        } = comparison;

        let band = match subject {
            Subject::ChargeOf(member) => self.members[*member].clone(),
            Subject::Charge => self.charge.clone(),
            Subject::Time => self.time.clone(),
            Subject::Value(value) => self.band_around(value, threshold),
        };
        band.compare(*relation, self.symbols.formula(threshold))
    }

    fn band_around(&self, value: &Formula, threshold: &Formula) -> Band {
        let centre = self.symbols.formula(value);
        let size = match threshold.fixed() {
            Some(number) => number.abs().into(),
            None => self.symbols.formula(threshold).abs(),
        };

        let tolerance = self.rounding.clone() * size;
        if tolerance == 0.0.into() {
            return Band::exactly(centre);
        }
        Band {
            low: centre.clone() - tolerance.clone(),
            high: centre + tolerance,
        }
    }
}
