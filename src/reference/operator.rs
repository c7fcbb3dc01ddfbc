//! The operators that the readers know, and the term that each builds.

use super::distribution::Distribution;
use super::term::{Function, Relation, Term};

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
    Sample(Distribution),
}

impl Operator {
    /// The number of its operands.
    pub fn arity(self) -> usize {
        match self {
            Self::Not | Self::Negate => 1,
            Self::And
            | Self::Or
            | Self::Implies
            | Self::Compare(_)
            | Self::Add
            | Self::Subtract
            | Self::Multiply
            | Self::Divide => 2,
            Self::If => 3,
            Self::Call(function) => function.arity(),
            Self::Sample(distribution) => distribution.arity(),
        }
    }

    /// Whether [`Operator::build`] appends to the list in its `first` operand instead of nesting
    /// it. That keeps a long chain such as `a + b + c + ...` flat.
    pub fn appends_to(self, first: &Term) -> bool {
        matches!(
            (self, first),
            (Self::And, Term::All(_))
                | (Self::Or, Term::Any(_))
                | (Self::Add | Self::Subtract, Term::Sum(_))
        )
    }

    /// The term that applies this operator. There must be as many operands as its arity.
    pub fn build(self, operands: Vec<Term>) -> Term {
        match self {
            Self::Not => {
                let [inner] = exactly(operands);
                Term::Not(Box::new(inner))
            }
            Self::Negate => {
                let [inner] = exactly(operands);
                negated(inner)
            }
            Self::And => match exactly(operands) {
                [Term::All(conjuncts), last] => Term::All(appended(conjuncts, last)),
                both => Term::All(both.into()),
            },
            Self::Or => match exactly(operands) {
                [Term::Any(disjuncts), last] => Term::Any(appended(disjuncts, last)),
                both => Term::Any(both.into()),
            },
            Self::Implies => {
                let [premise, conclusion] = exactly(operands);
                Term::Any(vec![Term::Not(Box::new(premise)), conclusion])
            }
            Self::Compare(relation) => Term::Compare(relation, Box::new(exactly(operands))),
            Self::Add => {
                let [left, right] = exactly(operands);
                sum(left, right)
            }
            Self::Subtract => {
                let [left, right] = exactly(operands);
                sum(left, negated(right))
            }
            Self::Multiply => Term::Product(Box::new(exactly(operands))),
            Self::Divide => Term::Quotient(Box::new(exactly(operands))),
            Self::If => Term::If(Box::new(exactly(operands))),
            Self::Call(function) => Term::Call(function, operands),
            Self::Sample(distribution) => Term::Sample(distribution, operands),
        }
    }
}

fn exactly<const N: usize>(operands: Vec<Term>) -> [Term; N] {
    operands.try_into().expect("the arity is checked")
}

fn negated(term: Term) -> Term {
    Term::product(term, Term::Constant(-1.0))
}

fn sum(left: Term, right: Term) -> Term {
    match left {
        Term::Sum(summands) => Term::Sum(appended(summands, right)),
        _ => Term::Sum(vec![left, right]),
    }
}

fn appended(mut terms: Vec<Term>, last: Term) -> Vec<Term> {
    terms.push(last);
    terms
}
