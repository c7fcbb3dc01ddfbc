//! Powers and durations, as expressions that a run evaluates.

use std::fmt;

use super::{Distribution, Formula};

/// A value in W, Wh and h. Whatever is known before a run is folded into a number.
#[derive(Clone, Debug, PartialEq)]
pub enum Value {
    Number(f64),
    /// Drawn anew each time that it is evaluated. Never [`Distribution::Fixed`].
    Sample(Distribution),
    /// Of a sample.
    Negated(Box<Value>),
    /// Never [`Formula::Number`].
    Formula(Formula),
}

impl From<Distribution> for Value {
    fn from(distribution: Distribution) -> Self {
        match distribution.fixed() {
            Some(number) => Self::Number(number),
            None => Self::Sample(distribution),
        }
    }
}

impl From<Formula> for Value {
    fn from(formula: Formula) -> Self {
        match formula.fixed() {
            // Adding zero turns -0 into 0.
            Some(number) => Self::Number(number + 0.0),
            None => Self::Formula(formula),
        }
    }
}

impl std::ops::Neg for Value {
    type Output = Self;

    fn neg(self) -> Self {
        match self {
            // Subtracting from zero never gives -0, so all idle steps are equal bit for bit.
            Self::Number(number) => Self::Number(0.0 - number),
            Self::Negated(inner) => *inner,
            Self::Formula(formula) => Self::Formula(-formula),
            Self::Sample(_) => Self::Negated(Box::new(self)),
        }
    }
}

impl Value {
    pub fn fixed(&self) -> Option<f64> {
        match self {
            Self::Number(number) => Some(*number),
            Self::Sample(_) | Self::Negated(_) | Self::Formula(_) => None,
        }
    }

    /// About its mean.
    pub fn typical(&self) -> f64 {
        match self {
            Self::Number(number) => *number,
            Self::Sample(distribution) => distribution.mean(),
            Self::Negated(inner) => -inner.typical(),
            Self::Formula(formula) => formula.typical(),
        }
    }

    /// About how far from 0 it lies.
    pub fn typical_size(&self) -> f64 {
        match self {
            Self::Sample(distribution) => distribution.typical_size(),
            Self::Negated(inner) => inner.typical_size(),
            Self::Number(_) | Self::Formula(_) => self.typical().abs(),
        }
    }

    /// The least and greatest value, which may be infinite.
    pub fn range(&self) -> (f64, f64) {
        match self {
            Self::Number(number) => (*number, *number),
            Self::Sample(distribution) => distribution.support(),
            Self::Formula(formula) => formula.range(),
            Self::Negated(inner) => {
                let (least, greatest) = inner.range();
                (-greatest, -least)
            }
        }
    }
}

/// As the language writes it, in bare numbers. The precision counts significant digits.
impl fmt::Display for Value {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Number(number) => Distribution::Fixed(*number).fmt(formatter),
            Self::Sample(distribution) => distribution.fmt(formatter),
            Self::Formula(formula) => formula.fmt(formatter),
            Self::Negated(inner) => {
                formatter.write_str("-")?;
                inner.fmt(formatter)
            }
        }
    }
}
