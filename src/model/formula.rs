//! Arithmetic on numbers and on values that a run has drawn.

use std::fmt;
use std::ops::{Add, Div, Mul, Neg, Sub};
use std::sync::Arc;

use crate::digits::{exact, rounded};

/// An expression that draws nothing itself, so it may be evaluated any number of times. Its
/// operators fold whatever is known before a run.
#[derive(Clone, Debug, PartialEq)]
pub enum Formula {
    Number(f64),
    Symbol(Arc<Symbol>),
    Negated(Arc<Formula>),
    Binary(Operator, Arc<[Formula; 2]>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator {
    Add,
    Subtract,
    Multiply,
    Divide,
    Min,
    Max,
}

/// Stands for the value that a [`Binding`](super::Binding) gave it last.
#[derive(Debug, PartialEq)]
pub struct Symbol {
    /// Differs from that of every other symbol of the model.
    pub index: usize,
    /// That of its `let`. Names may repeat, and a sample inside an expression has none.
    pub name: Option<String>,
    /// The least and greatest value, which may be infinite.
    pub range: (f64, f64),
    /// About its mean.
    pub typical: f64,
    pub is_whole: bool,
    /// It stands for a `param` or a field of a [`ParametricModel`](super::ParametricModel), and has no binding.
    pub is_parameter: bool,
}

impl Operator {
    #[inline]
    pub fn apply(self, left: f64, right: f64) -> f64 {
        match self {
            Self::Add => left + right,
            Self::Subtract => left - right,
            Self::Multiply => left * right,
            Self::Divide => left / right,
            Self::Min => left.min(right),
            Self::Max => left.max(right),
        }
    }

    /// Interval arithmetic.
    fn range(self, left: (f64, f64), right: (f64, f64)) -> (f64, f64) {
        match self {
            Self::Add | Self::Min | Self::Max => {
                (self.apply(left.0, right.0), self.apply(left.1, right.1))
            }
            Self::Subtract => (left.0 - right.1, left.1 - right.0),
            Self::Multiply => {
                // Zero times an unbounded value is zero.
                let corners = [
                    left.0 * right.0,
                    left.0 * right.1,
                    left.1 * right.0,
                    left.1 * right.1,
                ]
                .map(|product| if product.is_nan() { 0.0 } else { product });
                let least = corners.into_iter().fold(f64::INFINITY, f64::min);
                (least, corners.into_iter().fold(least, f64::max))
            }
            Self::Divide if right.0 >= 0.0 => {
                Self::Multiply.range(left, (1.0 / right.1, 1.0 / right.0.abs()))
            }
            Self::Divide if right.1 < 0.0 => {
                Self::Multiply.range(left, (1.0 / right.1, 1.0 / right.0))
            }
            Self::Divide => (f64::NEG_INFINITY, f64::INFINITY),
        }
    }
}

impl Formula {
    fn binary(self, operator: Operator, other: Self) -> Self {
        use Formula::{Negated, Number};
        use Operator::*;

        match (operator, self, other) {
            (_, Number(left), Number(right)) => Number(operator.apply(left, right)),
            (Add | Subtract, kept, Number(0.0)) | (Add, Number(0.0), kept) => kept,
            (Multiply | Divide, kept, Number(1.0)) | (Multiply, Number(1.0), kept) => kept,
            (Multiply, _, Number(0.0)) | (Multiply | Divide, Number(0.0), _) => Number(0.0),
            (Add, left, Negated(right)) => left - (*right).clone(),
            (Add, left, Number(right)) if right < 0.0 => left - Number(-right),
            (_, left, right) => Self::Binary(operator, Arc::new([left, right])),
        }
    }

    pub fn min(self, other: Self) -> Self {
        self.binary(Operator::Min, other)
    }

    pub fn max(self, other: Self) -> Self {
        self.binary(Operator::Max, other)
    }

    pub fn fixed(&self) -> Option<f64> {
        match self {
            Self::Number(number) => Some(*number),
            _ => None,
        }
    }

    /// Whether it is the same in every run, as it names only parameters.
    pub fn is_constant(&self) -> bool {
        match self {
            Self::Number(_) => true,
            Self::Symbol(symbol) => symbol.is_parameter,
            Self::Negated(inner) => inner.is_constant(),
            Self::Binary(_, operands) => operands.iter().all(Self::is_constant),
        }
    }

    /// Whether it names parameters, and nothing else.
    pub fn is_parametric(&self) -> bool {
        self.fixed().is_none() && self.is_constant()
    }

    /// Its value where each symbol has the one that `value_of` gives.
    pub fn evaluate_with(&self, value_of: &impl Fn(&Symbol) -> f64) -> f64 {
        match self {
            Self::Number(number) => *number,
            Self::Symbol(symbol) => value_of(symbol),
            Self::Negated(inner) => -inner.evaluate_with(value_of),
            Self::Binary(operator, operands) => operator.apply(
                operands[0].evaluate_with(value_of),
                operands[1].evaluate_with(value_of),
            ),
        }
    }

    /// `values` holds each symbol's at its index.
    #[inline]
    pub fn evaluate(&self, values: &[f64]) -> f64 {
        match self {
            Self::Number(number) => *number,
            _ => self.evaluate_with(&|symbol| values[symbol.index]),
        }
    }

    /// Its value where every symbol has its typical one.
    pub fn typical(&self) -> f64 {
        self.evaluate_with(&|symbol| symbol.typical)
    }

    /// Bounds on its value, where each symbol is within the range that `range_of` gives.
    pub fn range_with(&self, range_of: &impl Fn(&Symbol) -> (f64, f64)) -> (f64, f64) {
        match self {
            Self::Number(number) => (*number, *number),
            Self::Symbol(symbol) => range_of(symbol),
            Self::Negated(inner) => {
                let (least, greatest) = inner.range_with(range_of);
                (-greatest, -least)
            }
            Self::Binary(operator, operands) => operator.range(
                operands[0].range_with(range_of),
                operands[1].range_with(range_of),
            ),
        }
    }

    /// Bounds on its value, which may be infinite.
    pub fn range(&self) -> (f64, f64) {
        self.range_with(&|symbol| symbol.range)
    }

    /// Whether it is a whole number in every run.
    pub fn is_whole(&self) -> bool {
        match self {
            Self::Number(number) => number.fract() == 0.0,
            Self::Symbol(symbol) => symbol.is_whole,
            Self::Negated(inner) => inner.is_whole(),
            Self::Binary(operator, operands) => {
                *operator != Operator::Divide && operands.iter().all(Self::is_whole)
            }
        }
    }

    /// Calls `visit` for each occurrence of a symbol.
    pub fn for_each_symbol(&self, visit: &mut impl FnMut(&Arc<Symbol>)) {
        match self {
            Self::Number(_) => {}
            Self::Symbol(symbol) => visit(symbol),
            Self::Negated(inner) => inner.for_each_symbol(visit),
            Self::Binary(_, operands) => operands
                .iter()
                .for_each(|operand| operand.for_each_symbol(visit)),
        }
    }

    pub fn has(&self, wanted: &Symbol) -> bool {
        let mut is_found = false;
        self.for_each_symbol(&mut |symbol| {
            is_found |= symbol.index == wanted.index && symbol.is_parameter == wanted.is_parameter;
        });
        is_found
    }

    /// The same, with a number in place of each symbol for which `value_of` has one.
    pub fn with_values(&self, value_of: &impl Fn(&Symbol) -> Option<f64>) -> Self {
        match self {
            Self::Number(_) => self.clone(),
            Self::Symbol(symbol) => value_of(symbol).map_or_else(|| self.clone(), Self::Number),
            Self::Negated(inner) => -inner.with_values(value_of),
            Self::Binary(operator, operands) => {
                let left = operands[0].with_values(value_of);
                left.binary(*operator, operands[1].with_values(value_of))
            }
        }
    }

    /// How many numbers, symbols and operators it has.
    pub fn size(&self) -> usize {
        match self {
            Self::Number(_) | Self::Symbol(_) => 1,
            Self::Negated(inner) => 1 + inner.size(),
            Self::Binary(_, operands) => 1 + operands[0].size() + operands[1].size(),
        }
    }
}

impl Default for Formula {
    fn default() -> Self {
        Self::Number(0.0)
    }
}

impl From<f64> for Formula {
    fn from(number: f64) -> Self {
        Self::Number(number)
    }
}

impl Neg for Formula {
    type Output = Self;

    fn neg(self) -> Self {
        match self {
            Self::Number(number) => Self::Number(-number),
            Self::Negated(inner) => (*inner).clone(),
            _ => Self::Negated(Arc::new(self)),
        }
    }
}

macro_rules! implement_operator {
    ($trait:ident, $method:ident, $operator:ident) => {
        impl<T: Into<Formula>> $trait<T> for Formula {
            type Output = Self;

            fn $method(self, other: T) -> Self {
                self.binary(Operator::$operator, other.into())
            }
        }
    };
}

implement_operator!(Add, add, Add);
implement_operator!(Sub, sub, Subtract);
implement_operator!(Mul, mul, Multiply);
implement_operator!(Div, div, Divide);

impl fmt::Display for Symbol {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.name {
            Some(name) => formatter.write_str(name),
            None => write!(formatter, "sample{}", self.index + 1),
        }
    }
}

/// As the language writes it, in bare numbers. The precision counts significant digits.
impl fmt::Display for Formula {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let digits = formatter.precision().unwrap_or(6);
        let operand = |formula: &Self| match formula {
            Self::Binary(operator, _) if !matches!(operator, Operator::Min | Operator::Max) => {
                format!("({formula:.digits$})")
            }
            _ => format!("{formula:.digits$}"),
        };

        match self {
            Self::Number(number) => formatter.write_str(&exact(rounded(*number, digits))),
            Self::Symbol(symbol) => write!(formatter, "{symbol}"),
            Self::Negated(inner) => write!(formatter, "-{}", operand(inner)),
            Self::Binary(operator, operands) => {
                let [left, right] = &**operands;
                let sign = match operator {
                    Operator::Add => "+",
                    Operator::Subtract => "-",
                    Operator::Multiply => "*",
                    Operator::Divide => "/",
                    Operator::Min => {
                        return write!(formatter, "min({left:.digits$}, {right:.digits$})");
                    }
                    Operator::Max => {
                        return write!(formatter, "max({left:.digits$}, {right:.digits$})");
                    }
                };
                write!(formatter, "{} {sign} {}", operand(left), operand(right))
            }
        }
    }
}
