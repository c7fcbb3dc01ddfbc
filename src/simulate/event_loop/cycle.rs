//! Finds the step that runs at any moment of a cycle of fixed steps, in logarithmic time.

use crate::model::{Count, Device, Node, NodeId, Rounds, Value};

/// One round of a loop.
#[derive(Clone, Debug)]
pub struct Cycle {
    /// When each part ends, in hours from the round's start.
    ends: Vec<f64>,
    parts: Vec<Part>,
}

#[derive(Clone, Debug)]
enum Part {
    Step(NodeId),
    Loop(Box<Loop>),
}

#[derive(Clone, Debug)]
struct Loop {
    start: NodeId,
    rounds: u64,
    round: Cycle,
}

impl Cycle {
    /// `None` unless the device starts at a random moment.
    pub fn new(device: &Device) -> Option<Self> {
        device.random_start?;
        // The first node opens the `repeat forever` that holds all others.
        Some(Self::round(&mut device.nodes.iter().enumerate().skip(1)))
    }

    /// Takes nodes up to the end of the loop that they are in.
    fn round<'a>(nodes: &mut impl Iterator<Item = (usize, &'a Node)>) -> Self {
        let mut cycle = Self {
            ends: Vec::new(),
            parts: Vec::new(),
        };
        while let Some((index, node)) = nodes.next() {
            match node {
                Node::Step(step) => {
                    let hours = step
                        .duration
                        .as_ref()
                        .and_then(Value::fixed)
                        .expect("a random start has fixed durations");
                    cycle.push(Part::Step(NodeId(index)), hours);
                }
                Node::Repeat { rounds, .. } => {
                    let Rounds::Fixed(Count::Times(rounds)) = *rounds else {
                        unreachable!("a random start has loops of fixed counts")
                    };
                    let round = Self::round(nodes);
                    let hours = round.hours() * rounds as f64;
                    cycle.push(
                        Part::Loop(Box::new(Loop {
                            start: NodeId(index),
                            rounds,
                            round,
                        })),
                        hours,
                    );
                }
                Node::EndRepeat { .. } => break,
                _ => unreachable!("a random start has only steps and loops"),
            }
        }
        cycle
    }

    fn push(&mut self, part: Part, hours: f64) {
        self.ends.push(self.hours() + hours);
        self.parts.push(part);
    }

    pub fn hours(&self) -> f64 {
        self.ends.last().copied().unwrap_or(0.0)
    }

    /// The step that runs at `moment`, and how long it has run by then. `enter` hears of the start
    /// of each loop around that step, and of how many rounds it has left, this one included.
    pub fn seek(&self, moment: f64, enter: &mut impl FnMut(NodeId, u64)) -> (NodeId, f64) {
        let index = self
            .ends
            .partition_point(|end| *end <= moment)
            .min(self.ends.len() - 1);
        let part_start = index.checked_sub(1).map_or(0.0, |before| self.ends[before]);
        let within = moment - part_start;

        match &self.parts[index] {
            Part::Step(step) => (*step, within.max(0.0)),
            Part::Loop(inner) => {
                let Loop {
                    start,
                    rounds,
                    round,
                } = &**inner;
                let done = ((within / round.hours()) as u64).min(rounds - 1);
                enter(*start, rounds - done);
                round.seek(within - done as f64 * round.hours(), enter)
            }
        }
    }
}
