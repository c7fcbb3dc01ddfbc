//! Builds terms for the readers, checking their types and folding constants.

use std::fmt;

use super::network::{Flow, Kind};
use super::term::{Function, Law, Relation, Term};
use crate::diagnostic::{Diagnostic, Span};

/// Evaluation recurses, so deeper terms are refused.
pub const MAX_DEPTH: usize = 200;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Type {
    Bool,
    Int,
    Real,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator {
    Not,
    Negate,
    And,
    Or,
    Implies,
    Compare(Relation),
    Add,
    Subtract,
    Multiply,
    Divide,
    If,
    Call(Function),
    Sample(Law),
}

/// How a value changes while time passes, from best to worst.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Change {
    Never,
    /// Only by assignments.
    Stepwise,
    /// An affine number, or a condition on such numbers.
    Affine,
    Other,
    Random,
}

#[derive(Clone, Debug)]
pub struct Typed {
    term: Term,
    pub of_type: Type,
    pub span: Span,
    change: Change,
    depth: usize,
}

type Checked<T> = Result<T, Diagnostic>;

impl fmt::Display for Type {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::Bool => "a bool",
            Self::Int => "an int",
            Self::Real => "a real",
        })
    }
}

pub fn too_deep(span: Span) -> Diagnostic {
    Diagnostic::error("this is nested too deeply")
        .at(span)
        .help("split it into constants, variables or processes")
}

impl Typed {
    pub fn constant(value: f64, of_type: Type, span: Span) -> Self {
        Self {
            term: Term::Constant(value),
            of_type,
            span,
            change: Change::Never,
            depth: 0,
        }
    }

    pub fn variable(index: usize, kind: Kind, span: Span) -> Self {
        let (term, change) = if kind.moves() {
            (Term::Moving(index), Change::Affine)
        } else {
            (Term::Discrete(index), Change::Stepwise)
        };
        Self {
            term,
            of_type: kind.of_type(),
            span,
            change,
            depth: 0,
        }
    }

    /// Refuses a value that `wanted` cannot hold. An int is a real too.
    pub fn expect(self, wanted: Type) -> Checked<Self> {
        if self.of_type == wanted || (self.of_type, wanted) == (Type::Int, Type::Real) {
            return Ok(self);
        }
        let help = if (self.of_type, wanted) == (Type::Real, Type::Int) {
            "round it with floor or ceil"
        } else {
            "compare numbers to get a bool"
        };
        Err(
            Diagnostic::error(format!("expected {wanted}, found {}", self.of_type))
                .at(self.span)
                .help(help),
        )
    }

    fn at_most(self, change: Change, message: &str, help: &str) -> Checked<Term> {
        match self.change {
            own if own <= change => Ok(self.term),
            Change::Random => Err(Diagnostic::error("a sample cannot stand here")
                .at(self.span)
                .help("assign it to a real variable first")),
            _ => Err(Diagnostic::error(message).at(self.span).help(help)),
        }
    }

    pub fn fixed(self, wanted: Type) -> Checked<f64> {
        let span = self.span;
        let value = self
            .expect(wanted)?
            .at_most(
                Change::Never,
                "this must be constant",
                "use only numbers and constants",
            )?
            .value(&[]);
        if value.is_finite() {
            Ok(value)
        } else {
            Err(Diagnostic::error("this is not a finite number")
                .at(span)
                .help("check its divisors"))
        }
    }

    /// A guard, an invariant or a goal, or with `Type::Real` a rate.
    pub fn affine(self, wanted: Type) -> Checked<Term> {
        let help = "the reference simulator takes sums of clocks and continuous variables with discrete factors";
        self.expect(wanted)?.at_most(
            Change::Affine,
            "this is not affine in the variables that change with time",
            help,
        )
    }

    pub fn weight(self) -> Checked<Term> {
        self.expect(Type::Real)?.at_most(Change::Other, "", "")
    }

    pub fn rate_of(self, variable: usize, kind: Kind) -> Checked<Flow> {
        if !kind.moves() {
            return Err(
                Diagnostic::error("only a continuous variable has a derivative")
                    .at(self.span)
                    .help("declare it as `var`"),
            );
        }
        Ok(Flow {
            variable,
            span: self.span,
            is_constant: self.change < Change::Affine,
            rate: self.affine(Type::Real)?,
        })
    }

    pub fn assigned_to(self, kind: Kind) -> Checked<Term> {
        if kind == Kind::Clock && self.change == Change::Random {
            return Err(Diagnostic::error("a clock cannot be assigned a sample")
                .at(self.span)
                .help("sample into a real, and compare the clock with it"));
        }
        Ok(self.expect(kind.of_type())?.term)
    }

    pub fn apply(operator: Operator, mut operands: Vec<Self>, span: Span) -> Checked<Self> {
        let arity = operator.arity();
        if operands.len() != arity {
            return Err(Diagnostic::error(format!(
                "expected {arity} arguments, found {}",
                operands.len()
            ))
            .at(span)
            .help("check the commas"));
        }
        let of_type = operator.check(&operands)?;
        if operator == Operator::Multiply && operands[1].change > operands[0].change {
            operands.swap(0, 1);
        }
        let moves = |index: usize| {
            operands
                .get(index)
                .is_some_and(|operand| operand.change >= Change::Affine)
        };
        let own = match operator {
            Operator::Sample(_) => Change::Random,
            Operator::Multiply | Operator::Divide if moves(1) => Change::Other,
            Operator::Call(_) if moves(0) || moves(1) => Change::Other,
            Operator::If if moves(0) && of_type != Type::Bool => Change::Other,
            Operator::Compare(_) if operands[0].of_type == Type::Bool && (moves(0) || moves(1)) => {
                Change::Other
            }
            _ => Change::Never,
        };
        let change = operands
            .iter()
            .map(|operand| operand.change)
            .fold(own, Change::max);
        let extends = matches!(
            (operator, &operands[0].term),
            (Operator::And, Term::All(_))
                | (Operator::Or, Term::Any(_))
                | (Operator::Add | Operator::Subtract, Term::Sum(_))
        );
        let depth = operands
            .iter()
            .enumerate()
            .map(|(index, operand)| operand.depth + usize::from(index > 0 || !extends))
            .fold(0, usize::max);
        if depth > MAX_DEPTH {
            return Err(too_deep(span));
        }
        let term = operator.build(operands.into_iter().map(|operand| operand.term).collect());
        Ok(match change {
            Change::Never => Self::constant(term.value(&[]), of_type, span),
            _ => Self {
                term,
                of_type,
                span,
                change,
                depth,
            },
        })
    }
}

impl Operator {
    pub fn arity(self) -> usize {
        match self {
            Self::Not | Self::Negate | Self::Sample(Law::Exponential) => 1,
            Self::Call(
                Function::Abs | Function::Floor | Function::Ceil | Function::Exp | Function::Sqrt,
            ) => 1,
            Self::If | Self::Sample(Law::Triangular) => 3,
            _ => 2,
        }
    }

    /// The type of the result.
    fn check(self, operands: &[Typed]) -> Checked<Type> {
        let values = &operands[usize::from(self == Self::If)..];
        let expect = |operand: &Typed, wanted| {
            Typed::constant(0.0, operand.of_type, operand.span)
                .expect(wanted)
                .map(drop)
        };
        let wanted = match self {
            Self::Not | Self::And | Self::Or | Self::Implies => Type::Bool,
            Self::If | Self::Compare(Relation::Equal | Relation::Unequal)
                if values[0].of_type == Type::Bool =>
            {
                Type::Bool
            }
            Self::Sample(Law::DiscreteUniform) => Type::Int,
            _ => Type::Real,
        };
        if self == Self::If {
            expect(&operands[0], Type::Bool)?;
        }
        values
            .iter()
            .try_for_each(|operand| expect(operand, wanted))?;
        Ok(match self {
            Self::Compare(_) => Type::Bool,
            Self::Call(Function::Floor | Function::Ceil) | Self::Sample(Law::DiscreteUniform) => {
                Type::Int
            }
            Self::Divide | Self::Sample(_) | Self::Call(Function::Exp | Function::Sqrt) => {
                Type::Real
            }
            _ if values.iter().all(|operand| operand.of_type == Type::Int) => Type::Int,
            _ => wanted,
        })
    }

    fn build(self, mut terms: Vec<Term>) -> Term {
        let negated = |term| Term::Product(Box::new([term, Term::Constant(-1.0)]));
        match self {
            Self::Call(function) => return Term::Call(function, terms),
            Self::Sample(law) => return Term::Sample(law, terms),
            Self::Subtract => {
                terms[1] = negated(std::mem::replace(&mut terms[1], Term::Constant(0.0)))
            }
            _ => {}
        }
        let mut terms = terms.into_iter();
        let mut next = || terms.next().expect("the arity is checked");
        let extended = |mut list: Vec<Term>, term| {
            list.push(term);
            list
        };
        match (self, next()) {
            (Self::Not, inner) => Term::Not(Box::new(inner)),
            (Self::Negate, inner) => negated(inner),
            (Self::And, Term::All(list)) => Term::All(extended(list, next())),
            (Self::And, first) => Term::All(vec![first, next()]),
            (Self::Or, Term::Any(list)) => Term::Any(extended(list, next())),
            (Self::Or, first) => Term::Any(vec![first, next()]),
            (Self::Implies, first) => Term::Any(vec![Term::Not(Box::new(first)), next()]),
            (Self::Compare(relation), first) => Term::compare(relation, first, next()),
            (Self::Multiply, first) => Term::Product(Box::new([first, next()])),
            (Self::Divide, first) => Term::Quotient(Box::new([first, next()])),
            (Self::If, first) => Term::If(Box::new([first, next(), next()])),
            (_, Term::Sum(list)) => Term::Sum(extended(list, next())),
            (_, first) => Term::Sum(vec![first, next()]),
        }
    }
}
