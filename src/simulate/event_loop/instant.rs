//! Tests conditions at one instant of a run. [`Condition`]'s module has the rules.

use std::cmp::Ordering;

use super::compensated::CompensatedSum;
use crate::model::{Comparison, Condition, Subject};

#[derive(Clone, Copy)]
pub struct Instant {
    pub time: CompensatedSum,
    pub charge: f64,
    /// A charge this near a threshold equals it.
    pub tie: f64,
    /// How a charge and a time that equal a threshold are taken to compare with it.
    pub charge_side: Ordering,
    pub time_side: Ordering,
}

/// What a condition may name besides the charge and the time.
#[derive(Clone, Copy)]
pub struct Memory<'a> {
    /// Each symbol's value.
    pub values: &'a [f64],
    /// Each storage's charge and its tolerance, if there are several.
    pub members: &'a [(f64, f64)],
    /// Each device's mode.
    pub modes: &'a [Option<usize>],
}

impl Instant {
    #[inline(always)]
    pub fn new(time: CompensatedSum, charge: f64, tie: f64) -> Self {
        Self {
            time,
            charge,
            tie,
            charge_side: Ordering::Equal,
            time_side: Ordering::Equal,
        }
    }

    /// Most conditions are one comparison, which is worth being tested in line.
    #[inline(always)]
    pub fn holds(&self, condition: &Condition, memory: Memory) -> bool {
        match condition {
            Condition::Compare(comparison) => self.compare(comparison, memory),
            _ => self.holds_by_parts(condition, memory),
        }
    }

    fn holds_by_parts(&self, condition: &Condition, memory: Memory) -> bool {
        match condition {
            Condition::Compare(comparison) => self.compare(comparison, memory),
            Condition::InMode {
                device,
                mode,
                is_negated,
            } => (memory.modes[*device] == Some(*mode)) != *is_negated,
            Condition::All(parts) => parts.iter().all(|part| self.holds(part, memory)),
            Condition::Any(parts) => parts.iter().any(|part| self.holds(part, memory)),
        }
    }

    #[inline(always)]
    pub fn compare(&self, comparison: &Comparison, memory: Memory) -> bool {
        let values = memory.values;
        let Comparison {
            subject,
            relation,
            threshold,
            span: _,
        } = comparison;
        let threshold = threshold.evaluate(values);
        let rounding = Comparison::EQUAL_SHARE * threshold.abs();

        let (value, tolerance, side) = match subject {
            Subject::ChargeOf(member) => {
                let (charge, tolerance) = memory.members[*member];
                (charge, tolerance, Ordering::Equal)
            }
            Subject::Charge => (self.charge, self.tie, self.charge_side),
            Subject::Time => (self.time.value, rounding, self.time_side),
            Subject::Value(formula) => (formula.evaluate(values), rounding, Ordering::Equal),
        };
        let is_equal = (value - threshold).abs() <= tolerance;
        relation.holds(if is_equal {
            side
        } else {
            value.total_cmp(&threshold)
        })
    }
}
