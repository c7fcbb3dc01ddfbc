//! Expressions as the interpreter evaluates them.
//!
//! Every value is an `f64`: true is 1 and false is 0. A variable is an index into `values`, which
//! holds the current value of each.

use super::distribution::{Distribution, Generator, MAX_PARAMETERS};

#[derive(Clone, Debug, PartialEq)]
pub enum Term {
    Constant(f64),
    /// A variable that only assignments change.
    Discrete(usize),
    /// A variable that changes with time: a clock or a continuous variable.
    Continuous(usize),
    Not(Box<Term>),
    /// A conjunction.
    All(Vec<Term>),
    /// A disjunction.
    Any(Vec<Term>),
    Compare(Relation, Box<[Term; 2]>),
    Sum(Vec<Term>),
    /// In a condition or a flow, only the first factor may change with time.
    Product(Box<[Term; 2]>),
    Quotient(Box<[Term; 2]>),
    /// A condition, the value if it holds, and the value otherwise.
    If(Box<[Term; 3]>),
    Call(Function, Vec<Term>),
    Sample(Distribution, Vec<Term>),
}

/// A comparison. Each discriminant is a truth table, which lets [`Relation::holds`] do without a
/// branch: bit 0 says whether it holds if left < right, bit 1 if they are equal, and bit 2 if
/// left > right.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Relation {
    Below = 0b001,
    Equal = 0b010,
    AtMost = 0b011,
    Above = 0b100,
    Unequal = 0b101,
    AtLeast = 0b110,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Function {
    Min,
    Max,
    Abs,
    Floor,
    Ceil,
    Remainder,
    Power,
    Exp,
    Sqrt,
}

pub const TRUE: Term = Term::Constant(1.0);
pub const FALSE: Term = Term::Constant(0.0);

impl Relation {
    /// Whether it holds, given the left side minus the right.
    #[inline(always)]
    pub fn holds(self, difference: f64) -> bool {
        let truth_table = self as u8;
        let bit = u8::from(difference >= 0.0) + u8::from(difference > 0.0);
        (truth_table >> bit) & 1 == 1
    }
}

impl Term {
    pub fn compare(relation: Relation, left: Self, right: Self) -> Self {
        Self::Compare(relation, Box::new([left, right]))
    }

    pub fn product(first: Self, second: Self) -> Self {
        Self::Product(Box::new([first, second]))
    }

    /// The conjunction of `conditions`, with nested conjunctions flattened and constants folded.
    pub fn all(conditions: impl IntoIterator<Item = Self>) -> Self {
        let mut conjuncts = Vec::new();
        for condition in conditions {
            match condition {
                Self::All(inner) => conjuncts.extend(inner),
                Self::Constant(0.0) => return FALSE,
                Self::Constant(_) => {}
                _ => conjuncts.push(condition),
            }
        }

        if conjuncts.len() > 1 {
            Self::All(conjuncts)
        } else {
            conjuncts.pop().unwrap_or(TRUE)
        }
    }

    /// The value of a term that samples nothing.
    #[inline(always)]
    pub fn value(&self, values: &[f64]) -> f64 {
        self.evaluate(values, &mut None)
    }

    /// The value of any term, with its distributions sampled from left to right. A distribution
    /// with impossible parameters gives NaN.
    #[inline(always)]
    pub fn sample(&self, values: &[f64], generator: &mut Generator) -> f64 {
        self.evaluate(values, &mut Some(generator))
    }

    /// Most terms are leaves, so those are evaluated inline, without a call.
    #[inline(always)]
    fn evaluate(&self, values: &[f64], generator: &mut Option<&mut Generator>) -> f64 {
        match self {
            Self::Constant(value) => *value,
            Self::Discrete(variable) | Self::Continuous(variable) => values[*variable],
            _ => self.evaluate_compound(values, generator),
        }
    }

    fn evaluate_compound(&self, values: &[f64], generator: &mut Option<&mut Generator>) -> f64 {
        let mut value_of = |term: &Self| term.evaluate(values, generator);
        match self {
            Self::Constant(_) | Self::Discrete(_) | Self::Continuous(_) => value_of(self),
            Self::Not(inner) => f64::from(value_of(inner) == 0.0),
            Self::All(terms) => f64::from(terms.iter().all(|term| value_of(term) != 0.0)),
            Self::Any(terms) => f64::from(terms.iter().any(|term| value_of(term) != 0.0)),
            Self::Compare(relation, sides) => {
                let difference = value_of(&sides[0]) - value_of(&sides[1]);
                f64::from(relation.holds(difference))
            }
            Self::Sum(terms) => terms.iter().map(value_of).sum(),
            Self::Product(factors) => value_of(&factors[0]) * value_of(&factors[1]),
            Self::Quotient(parts) => value_of(&parts[0]) / value_of(&parts[1]),
            Self::If(parts) => {
                let [test, then, otherwise] = &**parts;
                let holds = value_of(test) != 0.0;
                value_of(if holds { then } else { otherwise })
            }
            Self::Call(function, arguments) => {
                let first = value_of(&arguments[0]);
                let second = arguments.get(1).map_or(0.0, value_of);
                function.apply(first, second)
            }
            Self::Sample(distribution, arguments) => {
                let mut parameters = [0.0; MAX_PARAMETERS];
                for (parameter, argument) in parameters.iter_mut().zip(arguments) {
                    *parameter = value_of(argument);
                }

                let Some(generator) = generator else {
                    return f64::NAN;
                };
                distribution
                    .sample(parameters, generator)
                    .unwrap_or(f64::NAN)
            }
        }
    }

    /// Calls `visit` with each [`Term::Continuous`] of an affine term, and its coefficient times
    /// `factor`. A variable that occurs twice is visited twice.
    pub fn for_each_coefficient(
        &self,
        values: &[f64],
        factor: f64,
        visit: &mut impl FnMut(usize, f64),
    ) {
        match self {
            Self::Continuous(variable) => visit(*variable, factor),
            Self::Sum(terms) => {
                for term in terms {
                    term.for_each_coefficient(values, factor, visit);
                }
            }
            Self::Product(parts) => {
                let [affine, multiplier] = &**parts;
                affine.for_each_coefficient(values, factor * multiplier.value(values), visit);
            }
            Self::Quotient(parts) => {
                let [affine, divisor] = &**parts;
                affine.for_each_coefficient(values, factor / divisor.value(values), visit);
            }
            Self::If(parts) => {
                let [test, then, otherwise] = &**parts;
                let holds = test.value(values) != 0.0;
                let chosen = if holds { then } else { otherwise };
                chosen.for_each_coefficient(values, factor, visit);
            }
            // In an affine term, nothing else changes with time.
            _ => {}
        }
    }
}

impl Function {
    /// The number of its arguments.
    pub fn arity(self) -> usize {
        match self {
            Self::Abs | Self::Floor | Self::Ceil | Self::Exp | Self::Sqrt => 1,
            Self::Min | Self::Max | Self::Remainder | Self::Power => 2,
        }
    }

    /// A function of one argument ignores `second`.
    fn apply(self, first: f64, second: f64) -> f64 {
        match self {
            // `f64::min` and `f64::max` drop a NaN, which would hide the fault that made it.
            Self::Min | Self::Max if first.is_nan() || second.is_nan() => f64::NAN,
            Self::Min => first.min(second),
            Self::Max => first.max(second),
            Self::Abs => first.abs(),
            Self::Floor => first.floor(),
            Self::Ceil => first.ceil(),
            Self::Remainder => first.rem_euclid(second),
            Self::Power => first.powf(second),
            Self::Exp => first.exp(),
            Self::Sqrt => first.sqrt(),
        }
    }
}
