//! The types of expressions, and the kinds of variables.

use std::fmt;

/// Just under 2^53, up to which an `f64` holds every integer exactly.
const LARGEST_INT: f64 = 9e15;

/// The type of an expression.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Type {
    Bool,
    Int,
    Real,
}

/// What a variable is declared as: its type, its range, and whether time changes it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Bool,
    Int {
        low: f64,
        high: f64,
    },
    /// A real that only assignments change.
    Real,
    /// A real that grows at rate 1, unless a flow gives it another.
    Clock,
    /// A real that needs a flow whenever time passes.
    Continuous,
}

impl Type {
    /// The narrowest type that holds a number.
    pub fn of_number(value: f64) -> Self {
        if value.fract() == 0.0 {
            Self::Int
        } else {
            Self::Real
        }
    }

    /// Whether a value of type `found` may stand where this type is wanted. An int is a real too.
    pub fn accepts(self, found: Self) -> bool {
        self == found || (self == Self::Real && found == Self::Int)
    }
}

impl fmt::Display for Type {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::Bool => "a bool",
            Self::Int => "an int",
            Self::Real => "a real",
        })
    }
}

impl Kind {
    /// An int that is declared without a range.
    pub const ANY_INT: Self = Self::Int {
        low: -LARGEST_INT,
        high: LARGEST_INT,
    };

    pub fn changes_with_time(self) -> bool {
        matches!(self, Self::Clock | Self::Continuous)
    }

    pub fn of_type(self) -> Type {
        match self {
            Self::Bool => Type::Bool,
            Self::Int { .. } => Type::Int,
            Self::Real | Self::Clock | Self::Continuous => Type::Real,
        }
    }
}
