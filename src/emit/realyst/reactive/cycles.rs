//! How soon a device can be back at a step, by Dijkstra's shortest paths in its graph.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashSet};

use super::program::{Instruction, Program};
use crate::model::{Count, NodeId};

/// The loops by which a device may come back.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Loops {
    Any,
    /// Its way must pass the end of a `repeat forever`, or a `goto` that leads back.
    Open,
}

/// The least hours from the end of the step at `start` to its next beginning, or `None` if the
/// device cannot come back to it.
pub fn time_to_return(program: &Program, start: usize, loops: Loops) -> Option<f64> {
    // The bits of floats that are not negative are in the floats' order.
    let mut queue = BinaryHeap::from([Reverse((0, start + 1, loops == Loops::Any))]);
    let mut settled = HashSet::new();

    while let Some(Reverse((bits, node, has_looped))) = queue.pop() {
        let hours = f64::from_bits(bits);
        if node == start && has_looped {
            return Some(hours);
        }
        let is_new = settled.insert((node, has_looped));
        if !is_new || node == program.nodes.len() {
            continue;
        }

        let later = hours + program.step(node).map_or(0.0, |step| step.shortest);
        let has_looped = has_looped || closes_an_open_loop(program, node);
        for next in program.device.successors(NodeId(node)) {
            queue.push(Reverse((later.to_bits(), next.0, has_looped)));
        }
    }
    None
}

pub fn closes_an_open_loop(program: &Program, node: usize) -> bool {
    match program.nodes[node] {
        Instruction::Jump { target } => target <= node,
        Instruction::EndRepeat { start } => matches!(
            program.nodes[start],
            Instruction::Repeat {
                count: Count::Forever,
                ..
            }
        ),
        _ => false,
    }
}
