//! Expressions in flows, invariants, guards and resets. Constructors fold what is trivial.

use std::fmt;
use std::ops;
use std::sync::Arc;

use serde::{Serialize, Serializer};

use crate::digits::exact;

pub type Identifier = Arc<str>;

#[derive(Clone, Debug, PartialEq)]
pub enum Expression {
    Bool(bool),
    Number(f64),
    Name(Identifier),
    Unary(Unary, Arc<Expression>),
    /// Two or more operands, combined from left to right.
    Apply(Operator, Arc<[Expression]>),
    If(Arc<[Expression; 3]>),
    Sample(Law, Arc<[f64]>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unary {
    Not,
    Negate,
    Abs,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator {
    Or,
    And,
    Equal,
    AtMost,
    Below,
    AtLeast,
    Add,
    Subtract,
    Multiply,
    Divide,
    Min,
}

/// A distribution as Modest and JANI know it, with their arguments.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub enum Law {
    Exponential,
    Uniform,
    Normal,
    LogNormal,
    Weibull,
    Gamma,
    Triangular,
}

#[derive(Clone, Debug, Serialize)]
pub struct Assignment {
    pub variable: Identifier,
    pub value: Expression,
}

pub fn assign(variable: &Identifier, value: impl Into<Expression>) -> Assignment {
    Assignment {
        variable: variable.clone(),
        value: value.into(),
    }
}

pub fn name(text: &str) -> Expression {
    Expression::Name(text.into())
}

impl From<&Identifier> for Expression {
    fn from(identifier: &Identifier) -> Self {
        Self::Name(identifier.clone())
    }
}

impl From<bool> for Expression {
    fn from(value: bool) -> Self {
        Self::Bool(value)
    }
}

impl From<f64> for Expression {
    fn from(value: f64) -> Self {
        Self::Number(value)
    }
}

impl From<usize> for Expression {
    fn from(value: usize) -> Self {
        Self::Number(value as f64)
    }
}

impl Expression {
    fn binary(self, operator: Operator, other: impl Into<Self>) -> Self {
        Self::Apply(operator, Arc::new([self, other.into()]))
    }

    fn join(operator: Operator, neutral: Self, operands: impl IntoIterator<Item = Self>) -> Self {
        let mut kept = Vec::new();
        for operand in operands {
            match operand {
                _ if operand == neutral => {}
                Self::Bool(_) => return operand,
                Self::Apply(inner, parts) if inner == operator => kept.extend_from_slice(&parts),
                _ => kept.push(operand),
            }
        }
        if kept.len() > 1 {
            Self::Apply(operator, kept.into())
        } else {
            kept.pop().unwrap_or(neutral)
        }
    }

    pub fn all(conditions: impl IntoIterator<Item = Self>) -> Self {
        Self::join(Operator::And, true.into(), conditions)
    }

    pub fn any(conditions: impl IntoIterator<Item = Self>) -> Self {
        Self::join(Operator::Or, false.into(), conditions)
    }

    pub fn sum(terms: impl IntoIterator<Item = Self>) -> Self {
        Self::join(Operator::Add, 0.0.into(), terms)
    }

    pub fn equals(self, other: impl Into<Self>) -> Self {
        self.binary(Operator::Equal, other)
    }

    pub fn at_most(self, other: impl Into<Self>) -> Self {
        self.binary(Operator::AtMost, other)
    }

    pub fn below(self, other: impl Into<Self>) -> Self {
        self.binary(Operator::Below, other)
    }

    pub fn at_least(self, other: impl Into<Self>) -> Self {
        self.binary(Operator::AtLeast, other)
    }

    pub fn min(self, other: Self) -> Self {
        self.binary(Operator::Min, other)
    }

    pub fn abs(self) -> Self {
        Self::Unary(Unary::Abs, Arc::new(self))
    }

    pub fn then_else(self, then: impl Into<Self>, otherwise: impl Into<Self>) -> Self {
        Self::If(Arc::new([self, then.into(), otherwise.into()]))
    }

    /// The conditions that must all hold.
    pub fn conjuncts(&self) -> &[Self] {
        match self {
            Self::Bool(true) => &[],
            Self::Apply(Operator::And, conditions) => conditions,
            _ => std::slice::from_ref(self),
        }
    }

    /// How tightly the text binds, from `?:` at 0 to an atom at 7.
    fn precedence(&self) -> u8 {
        match self {
            Self::If(_) => 0,
            Self::Apply(Operator::Or, _) => 1,
            Self::Apply(Operator::And, _) => 2,
            Self::Apply(
                Operator::Equal | Operator::AtMost | Operator::Below | Operator::AtLeast,
                _,
            ) => 3,
            Self::Apply(Operator::Add | Operator::Subtract, _) => 4,
            Self::Apply(Operator::Multiply | Operator::Divide, _) => 5,
            Self::Unary(Unary::Not | Unary::Negate, _) => 6,
            Self::Number(value) if *value < 0.0 => 6,
            _ => 7,
        }
    }

    /// The text, in brackets unless it binds at least as tightly as `least`.
    fn bound(&self, least: u8) -> impl fmt::Display {
        fmt::from_fn(move |formatter| {
            if self.precedence() < least {
                write!(formatter, "({self})")
            } else {
                fmt::Display::fmt(self, formatter)
            }
        })
    }

    /// The text as one side of a comparison, or as one of several conditions.
    pub fn as_operand(&self) -> impl fmt::Display {
        self.bound(2)
    }
}

impl ops::Not for Expression {
    type Output = Self;

    fn not(self) -> Self {
        match self {
            Self::Bool(value) => Self::Bool(!value),
            _ => Self::Unary(Unary::Not, Arc::new(self)),
        }
    }
}

impl ops::Neg for Expression {
    type Output = Self;

    fn neg(self) -> Self {
        match self {
            Self::Number(value) => Self::Number(0.0 - value),
            _ => Self::Unary(Unary::Negate, Arc::new(self)),
        }
    }
}

impl ops::Add for Expression {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self::sum([self, other])
    }
}

impl ops::Sub for Expression {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        if self == Self::Number(0.0) {
            -other
        } else {
            self.binary(Operator::Subtract, other)
        }
    }
}

impl ops::Mul for Expression {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        match (&self, &other) {
            (Self::Number(0.0), _) | (_, Self::Number(1.0)) => self,
            (_, Self::Number(0.0)) | (Self::Number(1.0), _) => other,
            _ => self.binary(Operator::Multiply, other),
        }
    }
}

impl ops::Div for Expression {
    type Output = Self;

    fn div(self, other: Self) -> Self {
        if self == Self::Number(0.0) || other == Self::Number(1.0) {
            self
        } else {
            self.binary(Operator::Divide, other)
        }
    }
}

/// In the C-like notation that Modest shares.
impl fmt::Display for Expression {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Bool(value) => write!(formatter, "{value}"),
            Self::Number(value) => formatter.write_str(&exact(*value)),
            Self::Name(name) => formatter.write_str(name),
            Self::Unary(Unary::Not, inner) => write!(formatter, "!{}", inner.bound(7)),
            Self::Unary(Unary::Negate, inner) => write!(formatter, "-{}", inner.bound(7)),
            Self::Unary(Unary::Abs, inner) => write!(formatter, "abs({inner})"),
            Self::If(parts) => write!(
                formatter,
                "{} ? {} : {}",
                parts[0].bound(1),
                parts[1].bound(1),
                parts[2]
            ),
            Self::Sample(law, arguments) => {
                let arguments = arguments
                    .iter()
                    .map(|argument| exact(*argument))
                    .collect::<Vec<_>>()
                    .join(", ");
                match law {
                    Law::Exponential => write!(formatter, "Exp({arguments})"),
                    _ => write!(formatter, "{law:?}({arguments})"),
                }
            }
            Self::Apply(operator, operands) => {
                let symbol = match operator {
                    Operator::Or => "||",
                    Operator::And => "&&",
                    Operator::Equal => "==",
                    Operator::AtMost => "<=",
                    Operator::Below => "<",
                    Operator::AtLeast => ">=",
                    Operator::Add => "+",
                    Operator::Subtract => "-",
                    Operator::Multiply => "*",
                    Operator::Divide => "/",
                    Operator::Min => {
                        return write!(formatter, "min({}, {})", operands[0], operands[1]);
                    }
                };
                // A conjunction inside a disjunction keeps its brackets, for the reader.
                let own = self.precedence().max(2);
                write!(
                    formatter,
                    "{}",
                    operands[0].bound(own + u8::from(*operator == Operator::Or))
                )?;
                operands[1..].iter().try_for_each(|operand| {
                    write!(formatter, " {symbol} {}", operand.bound(own + 1))
                })
            }
        }
    }
}

impl Serialize for Expression {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

impl fmt::Display for Assignment {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{} = {}", self.variable, self.value)
    }
}
