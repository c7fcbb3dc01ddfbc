//! Where control stands in a Modest model. Each distinct [`State`] becomes a location.

use crate::reference::modest::declarations::ThreadId;
use crate::reference::modest::names::ScopeId;
use crate::reference::modest::syntax::{BehaviourId, File};

/// A behaviour in one instance of its process.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Point {
    pub behaviour: BehaviourId,
    pub scope: ScopeId,
    pub thread: ThreadId,
}

/// One part of what remains after the current behaviour.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Frame {
    /// The second half of a sequence.
    Next(Point),
    /// A loop, which starts again unless a `break` leaves it.
    Loop(Point),
    /// An invariant on a block, which holds as long as this frame is on the stack.
    BlockInvariant(Point),
}

/// A continuation, with the innermost frame last.
pub type Stack = Vec<Frame>;

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum State {
    Terminated,
    /// Waiting for the first step of a behaviour.
    At(Point, Stack),
    /// Inside a `par`, with the state of each of its branches.
    Parallel(Point, Vec<State>, Stack),
}

impl Point {
    /// Where the whole model starts, on thread 0.
    pub fn top_level(file: &File) -> Self {
        Self {
            behaviour: file.top_level.body,
            scope: ScopeId::GLOBAL,
            thread: 0,
        }
    }

    /// Another behaviour, in the same scope and thread.
    pub fn at(self, behaviour: BehaviourId) -> Self {
        Self { behaviour, ..self }
    }
}
