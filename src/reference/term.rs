//! Expressions over a state, in which every value is a number and truth is 1.

use rand::RngExt;
use rand_distr::{Distribution, Exp1, Gamma, StandardNormal, Triangular};

pub type Generator = rand_xoshiro::Xoshiro256PlusPlus;

#[derive(Clone, Debug, PartialEq)]
pub enum Term {
    Constant(f64),
    /// A variable that only assignments change.
    Discrete(usize),
    /// A clock or a continuous variable.
    Moving(usize),
    Not(Box<Term>),
    All(Vec<Term>),
    Any(Vec<Term>),
    Compare(Relation, Box<[Term; 2]>),
    Sum(Vec<Term>),
    /// In a condition or a flow, only the first factor moves.
    Product(Box<[Term; 2]>),
    Quotient(Box<[Term; 2]>),
    If(Box<[Term; 3]>),
    Call(Function, Vec<Term>),
    Sample(Law, Vec<Term>),
}

/// For a difference below, at and above zero, a bit each that says whether it holds.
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

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Law {
    Uniform,
    DiscreteUniform,
    Exponential,
    Normal,
    LogNormal,
    Weibull,
    Gamma,
    Triangular,
}

pub const TRUE: Term = Term::Constant(1.0);
pub const FALSE: Term = Term::Constant(0.0);

impl Relation {
    #[inline(always)]
    pub fn holds(self, difference: f64) -> bool {
        (self as u8 >> (u8::from(difference >= 0.0) + u8::from(difference > 0.0))) & 1 == 1
    }
}

impl Term {
    pub fn compare(relation: Relation, left: Self, right: Self) -> Self {
        Self::Compare(relation, Box::new([left, right]))
    }

    pub fn all(conditions: impl IntoIterator<Item = Self>) -> Self {
        let mut kept = Vec::new();
        for condition in conditions {
            match condition {
                Self::All(inner) => kept.extend(inner),
                Self::Constant(0.0) => return FALSE,
                Self::Constant(_) => {}
                _ => kept.push(condition),
            }
        }
        if kept.len() > 1 {
            Self::All(kept)
        } else {
            kept.pop().unwrap_or(TRUE)
        }
    }

    /// The value of a term that samples nothing.
    #[inline(always)]
    pub fn value(&self, state: &[f64]) -> f64 {
        self.sampled(state, &mut None)
    }

    /// A sample from a law with impossible arguments is NaN.
    #[inline(always)]
    pub fn sampled(&self, state: &[f64], generator: &mut Option<&mut Generator>) -> f64 {
        match self {
            Self::Constant(value) => *value,
            Self::Discrete(index) | Self::Moving(index) => state[*index],
            _ => self.compound(state, generator),
        }
    }

    fn compound(&self, state: &[f64], generator: &mut Option<&mut Generator>) -> f64 {
        let mut of = |term: &Self| term.sampled(state, generator);
        match self {
            Self::Constant(_) | Self::Discrete(_) | Self::Moving(_) => of(self),
            Self::Not(inner) => f64::from(of(inner) == 0.0),
            Self::All(terms) => f64::from(terms.iter().all(|term| of(term) != 0.0)),
            Self::Any(terms) => f64::from(terms.iter().any(|term| of(term) != 0.0)),
            Self::Compare(relation, sides) => {
                f64::from(relation.holds(of(&sides[0]) - of(&sides[1])))
            }
            Self::Sum(terms) => terms.iter().map(of).sum(),
            Self::Product(factors) => of(&factors[0]) * of(&factors[1]),
            Self::Quotient(parts) => of(&parts[0]) / of(&parts[1]),
            Self::If(parts) => {
                let branch = if of(&parts[0]) != 0.0 { 1 } else { 2 };
                of(&parts[branch])
            }
            Self::Call(function, arguments) => {
                function.apply(of(&arguments[0]), arguments.get(1).map_or(0.0, of))
            }
            Self::Sample(law, arguments) => {
                let values = std::array::from_fn(|index| arguments.get(index).map_or(0.0, &mut of));
                generator
                    .as_mut()
                    .and_then(|generator| law.sample(values, generator))
                    .unwrap_or(f64::NAN)
            }
        }
    }

    /// Adds `factor` times each moving variable's coefficient to `weights`, for an affine term.
    pub fn add_weights(&self, state: &[f64], factor: f64, weights: &mut impl FnMut(usize, f64)) {
        match self {
            Self::Moving(index) => weights(*index, factor),
            Self::Sum(terms) => terms
                .iter()
                .for_each(|term| term.add_weights(state, factor, weights)),
            Self::Product(parts) => {
                parts[0].add_weights(state, factor * parts[1].value(state), weights)
            }
            Self::Quotient(parts) => {
                parts[0].add_weights(state, factor / parts[1].value(state), weights)
            }
            Self::If(parts) => parts[if parts[0].value(state) != 0.0 { 1 } else { 2 }]
                .add_weights(state, factor, weights),
            _ => {}
        }
    }
}

impl Function {
    fn apply(self, first: f64, second: f64) -> f64 {
        match self {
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

impl Law {
    /// By its name in JANI.
    pub fn named(name: &str) -> Option<Self> {
        Some(match name {
            "Uniform" => Self::Uniform,
            "DiscreteUniform" => Self::DiscreteUniform,
            "Exponential" => Self::Exponential,
            "Normal" => Self::Normal,
            "LogNormal" => Self::LogNormal,
            "Weibull" => Self::Weibull,
            "Gamma" => Self::Gamma,
            "Triangular" => Self::Triangular,
            _ => return None,
        })
    }

    fn sample(self, [first, second, third]: [f64; 3], generator: &mut Generator) -> Option<f64> {
        let normal = |generator: &mut Generator| {
            (second >= 0.0).then(|| first + second * generator.sample::<f64, _>(StandardNormal))
        };
        match self {
            Self::Uniform => {
                (first <= second).then(|| first + (second - first) * generator.random::<f64>())
            }
            Self::DiscreteUniform => (first <= second)
                .then(|| generator.random_range(first as i64..=second as i64) as f64),
            Self::Exponential => (first > 0.0).then(|| generator.sample::<f64, _>(Exp1) / first),
            Self::Normal => normal(generator),
            Self::LogNormal => normal(generator).map(f64::exp),
            Self::Weibull => Some(
                rand_distr::Weibull::new(second, first)
                    .ok()?
                    .sample(generator),
            ),
            Self::Gamma => Some(Gamma::new(first, 1.0 / second).ok()?.sample(generator)),
            Self::Triangular => Some(
                Triangular::new(first, second, third)
                    .ok()?
                    .sample(generator),
            ),
        }
    }
}
