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
    /// The condition, the value if it holds, and the value otherwise.
    If(Arc<[Expression; 3]>),
    /// With the arguments that Modest and JANI take.
    Sample(Family, Arc<[Expression]>),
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
    Above,
    Add,
    Subtract,
    Multiply,
    Divide,
    Min,
    Max,
}

/// A family of distributions, by its name in JANI.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub enum Family {
    Exponential,
    Uniform,
    Normal,
    LogNormal,
    Weibull,
    Gamma,
    Triangular,
    Poisson,
}

/// How tightly an expression's text binds, from loosest to tightest.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Precedence {
    Conditional,
    Or,
    And,
    Comparison,
    Sum,
    Product,
    Prefix,
    Atom,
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

    /// Applies an associative operator. Drops neutral operands, and flattens nested applications.
    fn join(operator: Operator, neutral: Self, operands: impl IntoIterator<Item = Self>) -> Self {
        let mut kept = Vec::new();
        for operand in operands {
            match operand {
                _ if operand == neutral => {}
                // The truth value that is not neutral decides the whole.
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

    pub fn above(self, other: impl Into<Self>) -> Self {
        self.binary(Operator::Above, other)
    }

    pub fn max(self, other: Self) -> Self {
        self.binary(Operator::Max, other)
    }

    pub fn abs(self) -> Self {
        Self::Unary(Unary::Abs, Arc::new(self))
    }

    pub fn then_else(self, then: impl Into<Self>, otherwise: impl Into<Self>) -> Self {
        Self::If(Arc::new([self, then.into(), otherwise.into()]))
    }

    pub fn is_number(&self) -> bool {
        matches!(self, Self::Number(_))
    }

    /// Its operands, or a sample's arguments.
    pub fn parts(&self) -> &[Self] {
        match self {
            Self::Bool(_) | Self::Number(_) | Self::Name(_) => &[],
            Self::Unary(_, inner) => std::slice::from_ref(inner),
            Self::Apply(_, parts) | Self::Sample(_, parts) => parts,
            Self::If(parts) => &parts[..],
        }
    }

    /// With each part that `replace` has another for replaced, from the outside in.
    pub fn replaced(&self, replace: &mut impl FnMut(&Self) -> Option<Self>) -> Self {
        if let Some(other) = replace(self) {
            return other;
        }
        let mut each = |part: &Self| part.replaced(replace);
        match self {
            Self::Bool(_) | Self::Number(_) | Self::Name(_) => self.clone(),
            Self::Unary(operator, inner) => Self::Unary(*operator, each(inner).into()),
            Self::Apply(operator, parts) => {
                Self::Apply(*operator, parts.iter().map(each).collect())
            }
            Self::Sample(family, parts) => Self::Sample(*family, parts.iter().map(each).collect()),
            Self::If(parts) => Self::If(parts.each_ref().map(each).into()),
        }
    }

    /// Whether it has a name for which `is_sought` holds.
    pub fn mentions(&self, is_sought: &impl Fn(&str) -> bool) -> bool {
        match self {
            Self::Name(name) => is_sought(name),
            _ => self.parts().iter().any(|part| part.mentions(is_sought)),
        }
    }

    /// With another name for each one that `rename` has one for.
    pub fn renamed(&self, rename: &impl Fn(&str) -> Option<Identifier>) -> Self {
        self.replaced(&mut |part| match part {
            Self::Name(name) => rename(name).map(Self::Name),
            _ => None,
        })
    }

    /// The conditions that must all hold.
    pub fn conjuncts(&self) -> &[Self] {
        match self {
            Self::Bool(true) => &[],
            Self::Apply(Operator::And, conditions) => conditions,
            _ => std::slice::from_ref(self),
        }
    }

    fn precedence(&self) -> Precedence {
        match self {
            Self::If(_) => Precedence::Conditional,
            Self::Apply(operator, _) => operator.precedence(),
            Self::Unary(Unary::Not | Unary::Negate, _) => Precedence::Prefix,
            Self::Number(value) if *value < 0.0 => Precedence::Prefix,
            _ => Precedence::Atom,
        }
    }

    /// The text, in brackets unless it binds more tightly than `outer`.
    fn inside(&self, outer: Precedence) -> impl fmt::Display {
        self.bracketed_if(self.precedence() <= outer)
    }

    fn bracketed_if(&self, needs_brackets: bool) -> impl fmt::Display {
        fmt::from_fn(move |formatter| {
            if needs_brackets {
                write!(formatter, "({self})")
            } else {
                fmt::Display::fmt(self, formatter)
            }
        })
    }

    /// The text as one side of a comparison, or as one of several conditions.
    pub fn as_operand(&self) -> impl fmt::Display {
        self.inside(Precedence::Or)
    }
}

impl Operator {
    fn precedence(self) -> Precedence {
        match self {
            Self::Or => Precedence::Or,
            Self::And => Precedence::And,
            Self::Equal | Self::AtMost | Self::Below | Self::AtLeast | Self::Above => {
                Precedence::Comparison
            }
            Self::Add | Self::Subtract => Precedence::Sum,
            Self::Multiply | Self::Divide => Precedence::Product,
            Self::Min | Self::Max => Precedence::Atom,
        }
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
        } else if other == Self::Number(0.0) {
            self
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
            Self::Number(value) => formatter.write_str(&literal(*value)),
            Self::Name(name) => formatter.write_str(name),
            Self::Unary(Unary::Not, inner) => {
                write!(formatter, "!{}", inner.inside(Precedence::Prefix))
            }
            Self::Unary(Unary::Negate, inner) => {
                write!(formatter, "-{}", inner.inside(Precedence::Prefix))
            }
            Self::Unary(Unary::Abs, inner) => write!(formatter, "abs({inner})"),
            Self::If(parts) => {
                let [condition, then, otherwise] = &**parts;
                let condition = condition.inside(Precedence::Conditional);
                let then = then.inside(Precedence::Conditional);
                write!(formatter, "{condition} ? {then} : {otherwise}")
            }
            Self::Sample(family, arguments) => {
                let arguments: Vec<String> = arguments.iter().map(Self::to_string).collect();
                let arguments = arguments.join(", ");
                match family {
                    Family::Exponential => write!(formatter, "Exp({arguments})"),
                    _ => write!(formatter, "{family:?}({arguments})"),
                }
            }
            Self::Apply(operator, operands) => write_application(formatter, *operator, operands),
        }
    }
}

/// A number with no positive exponent, which no public Modest file has. The point keeps a large one
/// from being read as an integer of 32 bits.
fn literal(value: f64) -> String {
    let text = exact(value);
    if value.abs() < 1.0 || !text.contains('e') {
        text
    } else if value.fract() == 0.0 {
        format!("{value}.0")
    } else {
        value.to_string()
    }
}

fn write_application(
    formatter: &mut fmt::Formatter<'_>,
    operator: Operator,
    operands: &[Expression],
) -> fmt::Result {
    let symbol = match operator {
        Operator::Or => "||",
        Operator::And => "&&",
        Operator::Equal => "==",
        Operator::AtMost => "<=",
        Operator::Below => "<",
        Operator::AtLeast => ">=",
        Operator::Above => ">",
        Operator::Add => "+",
        Operator::Subtract => "-",
        Operator::Multiply => "*",
        Operator::Divide => "/",
        Operator::Max => {
            return write!(formatter, "max({}, {})", operands[0], operands[1]);
        }
        Operator::Min => {
            return write!(formatter, "min({}, {})", operands[0], operands[1]);
        }
    };

    // A conjunction inside a disjunction keeps its brackets, for the reader.
    let own = operator.precedence().max(Precedence::And);

    // Operators associate to the left, so the first operand may bind as loosely as the whole.
    let first = &operands[0];
    let needs_brackets = match operator {
        Operator::Or => first.precedence() <= own,
        _ => first.precedence() < own,
    };
    write!(formatter, "{}", first.bracketed_if(needs_brackets))?;

    for operand in &operands[1..] {
        write!(formatter, " {symbol} {}", operand.inside(own))?;
    }
    Ok(())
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
