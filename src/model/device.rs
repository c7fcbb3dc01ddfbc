//! A device, as a control-flow graph of steps.

use serde::Serialize;

use super::{Binding, Condition, Formula, Noise, Value};
use crate::diagnostic::Span;

/// A load or a source. It begins at its first node, and each node leads to the one after it unless
/// it says otherwise. The device finishes when it passes its last node.
///
/// Invariants: `Repeat` and `EndRepeat` pair up like brackets, and no edge enters a loop but at its
/// `Repeat`; only a `Jump` to a `Mode` and an `EndRepeat` lead backward; every path to a use of a
/// symbol passes its `Let`; from every node that can be reached, so can the end or a step that may
/// take time. With a random start, one `repeat forever` holds all the nodes, which are only steps
/// of fixed durations and loops of fixed counts.
#[derive(Clone, Debug)]
pub struct Device {
    pub name: String,
    /// In the order in which they are written.
    pub nodes: Vec<Node>,
    /// The names of its modes, as written.
    pub modes: Vec<String>,
    /// Where the device is told to begin at a uniformly random moment of its cycle.
    pub random_start: Option<Span>,
    pub span: Span,
}

/// An index into a device's nodes. The one past the last stands for the device's end.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct NodeId(pub usize);

/// Only a step takes time.
#[derive(Clone, Debug)]
pub enum Node {
    Step(Step),
    Let(Binding),
    /// Begins the first round of a loop, which closes at `end`. With no rounds, it leads past that.
    Repeat {
        rounds: Rounds,
        end: NodeId,
        span: Span,
    },
    /// Leads back to the node after `start` while the loop has rounds left.
    EndRepeat {
        start: NodeId,
    },
    /// Leads to `otherwise` unless the condition holds.
    If {
        condition: Box<Condition>,
        otherwise: NodeId,
        span: Span,
    },
    /// Takes one of two or more branches by chance.
    Choose {
        branches: Vec<Branch>,
        span: Span,
    },
    /// A `goto`, a `stop`, or the end of a branch or of a mode.
    Jump {
        target: NodeId,
        span: Span,
    },
    /// The device is from now on in the mode with this index.
    Mode {
        mode: usize,
        span: Span,
    },
}

/// Holds a power until its duration is over or its condition holds, whichever comes first. With
/// neither, it lasts for the rest of the mission. Its duration and then its power are evaluated
/// when it starts.
#[derive(Clone, Debug)]
pub struct Step {
    /// Into the storage, so that a negative power drains.
    pub power: Value,
    /// Added to the power for as long as the step lasts.
    pub noises: Vec<Noise>,
    /// Never negative.
    pub duration: Option<Value>,
    pub until: Option<Box<Condition>>,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum Rounds {
    Fixed(Count),
    /// A whole number that is not negative, evaluated when the loop is entered.
    Drawn(Formula),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Count {
    /// At least 1.
    Times(u64),
    Forever,
}

/// The chances of a choice's branches add up to 1.
#[derive(Clone, Debug)]
pub struct Branch {
    /// A number above 0, or a formula in parameters. Random chances make a chain of `If`s instead.
    pub chance: Formula,
    pub target: NodeId,
}

impl Rounds {
    /// Infinite for `repeat forever`.
    pub fn typical(&self) -> f64 {
        match self {
            Self::Fixed(Count::Times(count)) => *count as f64,
            Self::Fixed(Count::Forever) => f64::INFINITY,
            Self::Drawn(count) => count.typical(),
        }
    }
}

impl NodeId {
    pub fn next(self) -> Self {
        Self(self.0 + 1)
    }
}

impl Step {
    pub fn can_take_time(&self) -> bool {
        self.duration
            .as_ref()
            .is_none_or(|duration| duration.range().1 > 0.0)
    }

    pub fn lasts_to_the_end(&self) -> bool {
        self.duration.is_none() && self.until.is_none()
    }
}

impl Node {
    /// The condition that it tests or waits for.
    pub fn condition(&self) -> Option<&Condition> {
        match self {
            Self::Step(step) => step.until.as_deref(),
            Self::If { condition, .. } => Some(condition),
            _ => None,
        }
    }
}

impl Device {
    /// Every step as written, with repeats left rolled up.
    pub fn steps(&self) -> impl Iterator<Item = &Step> {
        self.nodes.iter().filter_map(|node| match node {
            Node::Step(step) => Some(step),
            _ => None,
        })
    }

    pub fn end(&self) -> NodeId {
        NodeId(self.nodes.len())
    }

    /// The mode that it is in before any device has acted.
    pub fn initial_mode(&self) -> Option<usize> {
        match self.nodes.first() {
            Some(Node::Mode { mode, .. }) => Some(*mode),
            _ => None,
        }
    }

    /// About how many steps it has if it takes every branch. Infinite if it has an open loop.
    pub fn nominal_steps(&self) -> f64 {
        self.nominal_total(|_| 1.0)
    }

    /// About how long it runs if it takes every branch, and no condition ends a step.
    pub fn nominal_hours(&self) -> f64 {
        self.nominal_total(|step| {
            step.duration
                .as_ref()
                .map_or(f64::INFINITY, Value::typical_size)
        })
    }

    fn nominal_total(&self, value: impl Fn(&Step) -> f64) -> f64 {
        let mut total = 0.0;
        let mut times = 1.0;
        let mut outer_times = Vec::new();

        for (index, node) in self.nodes.iter().enumerate() {
            match node {
                Node::Step(step) => total += times * value(step),
                Node::Repeat { rounds, .. } => {
                    outer_times.push(times);
                    times *= match rounds {
                        Rounds::Fixed(Count::Times(count)) => *count as f64,
                        Rounds::Fixed(Count::Forever) => return f64::INFINITY,
                        Rounds::Drawn(count) => count.typical().max(1.0),
                    };
                }
                Node::EndRepeat { .. } => times = outer_times.pop().unwrap_or(1.0),
                Node::Jump { target, .. } if target.0 <= index => return f64::INFINITY,
                _ => {}
            }
        }
        total
    }

    /// Where a run may go from a node.
    pub fn successors(&self, node: NodeId) -> Vec<NodeId> {
        match &self.nodes[node.0] {
            Node::Step(step) if step.lasts_to_the_end() => Vec::new(),
            Node::Repeat {
                rounds: Rounds::Drawn(_),
                end,
                ..
            } => vec![node.next(), end.next()],
            Node::Step(_) | Node::Let(_) | Node::Mode { .. } | Node::Repeat { .. } => {
                vec![node.next()]
            }
            Node::EndRepeat { start } => match self.nodes[start.0] {
                Node::Repeat {
                    rounds: Rounds::Fixed(Count::Forever),
                    ..
                } => vec![start.next()],
                _ => vec![start.next(), node.next()],
            },
            Node::If { otherwise, .. } => vec![node.next(), *otherwise],
            Node::Choose { branches, .. } => branches.iter().map(|branch| branch.target).collect(),
            Node::Jump { target, .. } => vec![*target],
        }
    }

    /// Where a node is written.
    pub fn span_of(&self, node: NodeId) -> Span {
        match self.nodes.get(node.0) {
            Some(Node::EndRepeat { start }) => self.span_of(*start),
            Some(
                Node::Step(Step { span, .. })
                | Node::Let(Binding { span, .. })
                | Node::Repeat { span, .. }
                | Node::If { span, .. }
                | Node::Choose { span, .. }
                | Node::Jump { span, .. }
                | Node::Mode { span, .. },
            ) => *span,
            None => self.span,
        }
    }
}
