//! A device, as a control-flow graph of steps.

use serde::Serialize;

use super::Value;
use crate::diagnostic::Span;

/// A load or a source. It begins at its first node, and each node leads to the one after it unless
/// it says otherwise. The device finishes when it passes its last node.
///
/// Invariants: there is at least one step; `Repeat` and `EndRepeat` pair up like brackets, with a
/// step between them; a `repeat forever` can take time, and no step comes after it. With a random
/// start, one `repeat forever` holds all the nodes, and every duration is fixed.
#[derive(Clone, Debug)]
pub struct Device {
    pub name: String,
    /// In the order in which they are written.
    pub nodes: Vec<Node>,
    /// Where the device is told to begin at a uniformly random moment of its cycle.
    pub random_start: Option<Span>,
    pub span: Span,
}

/// An index into a device's nodes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct NodeId(pub usize);

/// Only a step takes time.
#[derive(Clone, Debug)]
pub enum Node {
    Step(Step),
    /// Begins the first round of a loop, which closes at `end`.
    Repeat {
        count: Count,
        end: NodeId,
    },
    /// Leads back to the node after `start` while the loop has rounds left.
    EndRepeat {
        start: NodeId,
    },
}

/// Holds a power for a time. Both are evaluated when the step starts, the duration first.
#[derive(Clone, Debug)]
pub struct Step {
    /// Into the storage, so that a negative power drains.
    pub power: Value,
    /// Never negative.
    pub duration: Value,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Count {
    /// At least 1.
    Times(u64),
    Forever,
}

impl NodeId {
    pub fn next(self) -> Self {
        Self(self.0 + 1)
    }
}

impl Device {
    /// Every step as written, with repeats left rolled up.
    pub fn steps(&self) -> impl Iterator<Item = &Step> {
        self.nodes.iter().filter_map(|node| match node {
            Node::Step(step) => Some(step),
            Node::Repeat { .. } | Node::EndRepeat { .. } => None,
        })
    }
}
