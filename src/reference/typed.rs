//! Type checking and constant folding of expressions, for all the readers.
//!
//! A reader builds a [`Typed`] from the leaves up, with [`Typed::apply`]. It gets the [`Term`] out
//! through one of the `into_` methods, each of which checks what one use requires. That is how the
//! guarantees of a network come to hold.

use super::distribution::Distribution;
use super::network::Flow;
use super::operator::Operator;
use super::term::{Function, Relation, Term};
use super::types::{Kind, Type};
use crate::diagnostic::{Diagnostic, Span};

/// Evaluation recurses, so deeper terms are refused before they can exhaust the stack.
pub const MAX_DEPTH: usize = 200;

/// How a value can vary, from the most restricted to the least. An expression varies at least as
/// much as each of its operands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Variability {
    Constant,
    /// Only assignments change it.
    Discrete,
    /// A number that is affine in the variables that change with time, or a condition on such
    /// numbers.
    Affine,
    /// It changes with time in any other way.
    Nonlinear,
    /// It samples a distribution.
    Random,
}

/// An expression that has passed the type check.
#[derive(Clone, Debug)]
pub struct Typed {
    term: Term,
    of_type: Type,
    pub span: Span,
    variability: Variability,
    /// How deeply `term` is nested. A leaf has depth 0.
    depth: usize,
}

type Checked<T> = Result<T, Diagnostic>;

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
            variability: Variability::Constant,
            depth: 0,
        }
    }

    pub fn boolean(value: bool, span: Span) -> Self {
        Self::constant(f64::from(value), Type::Bool, span)
    }

    /// A constant that is an int if it is whole, and otherwise a real.
    pub fn number(value: f64, span: Span) -> Self {
        Self::constant(value, Type::of_number(value), span)
    }

    pub fn variable(index: usize, kind: Kind, span: Span) -> Self {
        let (term, variability) = if kind.changes_with_time() {
            (Term::Continuous(index), Variability::Affine)
        } else {
            (Term::Discrete(index), Variability::Discrete)
        };
        Self {
            term,
            of_type: kind.of_type(),
            span,
            variability,
            depth: 0,
        }
    }

    /// Applies an operator to operands of the right number and types.
    pub fn apply(operator: Operator, mut operands: Vec<Self>, span: Span) -> Checked<Self> {
        let arity = operator.arity();
        if operands.len() != arity {
            let message = format!("expected {arity} arguments, found {}", operands.len());
            return Err(Diagnostic::error(message).at(span).help("check the commas"));
        }
        let of_type = result_type(operator, &operands)?;

        // `Term::Product` needs the factor that changes with time to come first.
        if operator == Operator::Multiply && operands[1].variability > operands[0].variability {
            operands.swap(0, 1);
        }
        let variability = result_variability(operator, &operands, of_type);
        let depth = result_depth(operator, &operands);
        if depth > MAX_DEPTH {
            return Err(too_deep(span));
        }

        let terms = operands.into_iter().map(|operand| operand.term).collect();
        let term = operator.build(terms);
        if variability == Variability::Constant {
            return Ok(Self::constant(term.value(&[]), of_type, span));
        }
        Ok(Self {
            term,
            of_type,
            span,
            variability,
            depth,
        })
    }

    /// The value of an expression that must be a finite constant.
    pub fn into_constant(self, wanted: Type) -> Checked<f64> {
        self.check_type(wanted)?;
        self.check_not_random()?;
        if self.variability != Variability::Constant {
            return self.fail("this must be constant", "use only numbers and constants");
        }

        let value = self.term.value(&[]);
        if !value.is_finite() {
            return self.fail("this is not a finite number", "check its divisors");
        }
        Ok(value)
    }

    /// The term of a guard, an invariant or a goal.
    pub fn into_condition(self) -> Checked<Term> {
        self.check_type(Type::Bool)?;
        self.check_affine()?;
        Ok(self.term)
    }

    /// The term of a branch's weight.
    pub fn into_weight(self) -> Checked<Term> {
        self.check_type(Type::Real)?;
        self.check_not_random()?;
        Ok(self.term)
    }

    /// The flow in which this is the derivative of `variable`.
    pub fn into_flow(self, variable: usize, kind: Kind) -> Checked<Flow> {
        if !kind.changes_with_time() {
            return self.fail(
                "only a continuous variable has a derivative",
                "declare it as `var`",
            );
        }
        self.check_type(Type::Real)?;
        self.check_affine()?;

        Ok(Flow {
            variable,
            is_constant: !self.changes_with_time(),
            rate: self.term,
            span: self.span,
        })
    }

    /// The term of a value that is assigned to a variable of this kind.
    pub fn into_value_for(self, kind: Kind) -> Checked<Term> {
        if kind == Kind::Clock && self.variability == Variability::Random {
            return self.fail(
                "a clock cannot be assigned a sample",
                "sample into a real, and compare the clock with it",
            );
        }
        self.check_type(kind.of_type())?;
        Ok(self.term)
    }

    fn changes_with_time(&self) -> bool {
        self.variability >= Variability::Affine
    }

    fn fail<T>(&self, message: &str, help: &str) -> Checked<T> {
        Err(Diagnostic::error(message).at(self.span).help(help))
    }

    fn check_type(&self, wanted: Type) -> Checked<()> {
        let found = self.of_type;
        if wanted.accepts(found) {
            return Ok(());
        }

        let help = if found == Type::Real && wanted == Type::Int {
            "round it with floor or ceil"
        } else {
            "compare numbers to get a bool"
        };
        self.fail(&format!("expected {wanted}, found {found}"), help)
    }

    fn check_not_random(&self) -> Checked<()> {
        if self.variability == Variability::Random {
            return self.fail(
                "a sample cannot stand here",
                "assign it to a real variable first",
            );
        }
        Ok(())
    }

    fn check_affine(&self) -> Checked<()> {
        self.check_not_random()?;
        if self.variability > Variability::Affine {
            return self.fail(
                "this is not affine in the variables that change with time",
                "the reference simulator takes sums of clocks and continuous variables with \
                 discrete factors",
            );
        }
        Ok(())
    }
}

/// Checks the types of the operands, and gives that of the result.
fn result_type(operator: Operator, mut operands: &[Typed]) -> Checked<Type> {
    // The test of an `if` stands apart. Its two values are typed like any other operands.
    if operator == Operator::If {
        operands[0].check_type(Type::Bool)?;
        operands = &operands[1..];
    }

    let starts_with_bool = operands[0].of_type == Type::Bool;
    let operand_type = match operator {
        Operator::Not | Operator::And | Operator::Or | Operator::Implies => Type::Bool,
        Operator::If | Operator::Compare(Relation::Equal | Relation::Unequal)
            if starts_with_bool =>
        {
            Type::Bool
        }
        Operator::Sample(Distribution::DiscreteUniform) => Type::Int,
        _ => Type::Real,
    };
    for operand in operands {
        operand.check_type(operand_type)?;
    }

    let are_all_ints = operands.iter().all(|operand| operand.of_type == Type::Int);
    Ok(match operator {
        Operator::Compare(_) => Type::Bool,
        Operator::Call(Function::Floor | Function::Ceil)
        | Operator::Sample(Distribution::DiscreteUniform | Distribution::Poisson) => Type::Int,
        Operator::Divide | Operator::Sample(_) | Operator::Call(Function::Exp | Function::Sqrt) => {
            Type::Real
        }
        _ if are_all_ints => Type::Int,
        _ => operand_type,
    })
}

fn result_variability(operator: Operator, operands: &[Typed], of_type: Type) -> Variability {
    let any_changes = operands.iter().any(Typed::changes_with_time);
    let is_nonlinear = match operator {
        Operator::Multiply | Operator::Divide => operands[1].changes_with_time(),
        Operator::Call(_) => any_changes,
        // Such a number jumps while time passes.
        Operator::If => operands[0].changes_with_time() && of_type != Type::Bool,
        // The interpreter foresees changes only in comparisons of numbers.
        Operator::Compare(_) => operands[0].of_type == Type::Bool && any_changes,
        _ => false,
    };

    let of_operator = match operator {
        Operator::Sample(_) => Variability::Random,
        _ if is_nonlinear => Variability::Nonlinear,
        _ => Variability::Constant,
    };
    operands
        .iter()
        .map(|operand| operand.variability)
        .fold(of_operator, Variability::max)
}

fn result_depth(operator: Operator, operands: &[Typed]) -> usize {
    let first = &operands[0];
    let through_first = if operator.appends_to(&first.term) {
        first.depth
    } else {
        first.depth + 1
    };
    operands[1..]
        .iter()
        .map(|operand| operand.depth + 1)
        .fold(through_first, usize::max)
}
