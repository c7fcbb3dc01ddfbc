//! The locations and edges of one device's automaton.

use super::reading::Reading;
use crate::automaton::expression::{Assignment, Expression, Identifier};
use crate::model::Condition;

/// A location of one device.
pub struct Place {
    pub name: Identifier,
    pub description: String,
    /// Absent where the device only passes through, in no time.
    pub rest: Option<Rest>,
    /// Their guards exclude each other. Once the rest is over, one of them holds.
    pub moves: Vec<Move>,
}

/// A stay in a place, which is over once its timing or its condition says so.
pub struct Rest {
    /// An index into the device's levels. Absent before its first step.
    pub level: Option<usize>,
    pub timing: Timing,
    pub until: Option<Condition>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Timing {
    /// It is over at the device's first turn.
    AtOnce,
    /// It is over when the device's clock reaches its delay.
    Delayed,
    Unlimited,
}

pub struct Move {
    pub guard: Guard,
    pub branches: Vec<Branch>,
}

/// Conditions are kept as such, since a target decides how they are [read](Reading).
pub enum Guard {
    Expression(Expression),
    Holds(Condition),
    Fails(Condition),
}

/// One outcome of an edge.
pub struct Branch {
    /// Absent if all of the edge's branches are equally likely.
    pub chance: Option<Expression>,
    /// They are made together.
    pub assignments: Vec<Assignment>,
    /// An index into the locations of the same automaton.
    pub target: usize,
}

impl Guard {
    pub const ALWAYS: Self = Self::Expression(Expression::Bool(true));

    pub fn expression(&self, reading: &Reading) -> Expression {
        match self {
            Self::Expression(expression) => expression.clone(),
            Self::Holds(condition) => reading.holds(condition),
            Self::Fails(condition) => !reading.holds(condition),
        }
    }
}

impl Branch {
    /// The only branch of its edge, or one of several that are equally likely.
    pub fn new(assignments: Vec<Assignment>, target: usize) -> Self {
        Self {
            chance: None,
            assignments,
            target,
        }
    }
}
