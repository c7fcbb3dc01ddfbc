//! Conditions on the charge, the time, drawn values and the devices' modes.
//!
//! Rounding never decides a comparison: two values that are within a tolerance count as equal. A
//! strict comparison of the charge or the time can also hold *just after* an instant. Once no
//! device can act, the conditions of waiting steps are tested again with an equal charge taken to
//! be on the side that it is moving to, and an equal time to be later. If one then holds, that side
//! stays in force for every test until the devices come to rest again.

use std::cmp::Ordering;
use std::fmt;

use super::Formula;
use crate::diagnostic::Span;

/// In negation normal form: `not` has been pushed into the comparisons.
#[derive(Clone, Debug)]
pub enum Condition {
    Compare(Comparison),
    /// Whether the device with this index last entered the mode with that one, or with
    /// `is_negated` whether it did not.
    InMode {
        device: usize,
        mode: usize,
        is_negated: bool,
    },
    /// At least two.
    All(Vec<Condition>),
    /// At least two.
    Any(Vec<Condition>),
}

#[derive(Clone, Debug)]
pub struct Comparison {
    pub subject: Subject,
    pub relation: Relation,
    pub threshold: Formula,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum Subject {
    /// What results show, in Wh. It equals a threshold within [`Storage::tie`](super::Storage::tie).
    /// In a bank it is the sum of the members' charges.
    Charge,
    /// That of the member of the bank with this index.
    ChargeOf(usize),
    /// Hours since the start. It equals a threshold within [`Comparison::EQUAL_SHARE`] of that.
    Time,
    /// It equals a threshold as the time does.
    Value(Formula),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Relation {
    Below,
    AtMost,
    AtLeast,
    Above,
}

impl Comparison {
    /// Far above the rounding of a sum of times, and far below any difference that is meant.
    pub const EQUAL_SHARE: f64 = 1e-12;
}

impl Relation {
    /// Whether it holds for a subject that compares so with the threshold.
    pub fn holds(self, order: Ordering) -> bool {
        match self {
            Self::Below => order.is_lt(),
            Self::AtMost => order.is_le(),
            Self::AtLeast => order.is_ge(),
            Self::Above => order.is_gt(),
        }
    }

    pub fn is_strict(self) -> bool {
        matches!(self, Self::Below | Self::Above)
    }

    /// Whether it holds for low values of the subject.
    pub fn is_downward(self) -> bool {
        matches!(self, Self::Below | Self::AtMost)
    }

    /// The relation that holds exactly when this does not.
    pub fn negated(self) -> Self {
        match self {
            Self::Below => Self::AtLeast,
            Self::AtMost => Self::Above,
            Self::AtLeast => Self::Below,
            Self::Above => Self::AtMost,
        }
    }

    /// The same relation with its two sides exchanged.
    pub fn mirrored(self) -> Self {
        match self {
            Self::Below => Self::Above,
            Self::AtMost => Self::AtLeast,
            Self::AtLeast => Self::AtMost,
            Self::Above => Self::Below,
        }
    }
}

impl Condition {
    /// Calls `visit` for each comparison and each test of a mode in it.
    pub fn for_each_test<'a>(&'a self, visit: &mut impl FnMut(&'a Condition)) {
        match self {
            Self::Compare(_) | Self::InMode { .. } => visit(self),
            Self::All(parts) | Self::Any(parts) => {
                parts.iter().for_each(|part| part.for_each_test(visit))
            }
        }
    }

    pub fn for_each_comparison<'a>(&'a self, visit: &mut impl FnMut(&'a Comparison)) {
        self.for_each_test(&mut |test| {
            if let Self::Compare(comparison) = test {
                visit(comparison);
            }
        });
    }
}

/// As the language writes it, in bare numbers. The precision counts significant digits.
impl fmt::Display for Comparison {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let digits = formatter.precision().unwrap_or(6);
        match &self.subject {
            Subject::Charge => formatter.write_str("charge")?,
            Subject::ChargeOf(member) => write!(formatter, "storage{}.charge", member + 1)?,
            Subject::Time => formatter.write_str("time")?,
            Subject::Value(value) => write!(formatter, "{value:.digits$}")?,
        }

        let sign = match self.relation {
            Relation::Below => "<",
            Relation::AtMost => "<=",
            Relation::AtLeast => ">=",
            Relation::Above => ">",
        };
        write!(formatter, " {sign} {:.digits$}", self.threshold)
    }
}
