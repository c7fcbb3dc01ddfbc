//! A plain device as a graph, for the plain models that need the finer tables.

use crate::automaton::Component;
use crate::model::{Device, Node, NodeId, Rounds, Step, Value};

pub fn graph_of(component: &Component) -> Device {
    let program = &component.program;
    let mut nodes = Vec::new();
    let mut open_loops = Vec::new();

    for (index, step) in program.steps.iter().enumerate() {
        // Outer loops are listed last, and open first. Each learns its end when it closes.
        for repeat in program.loops.iter().rev().filter(|one| one.first == index) {
            open_loops.push(NodeId(nodes.len()));
            nodes.push(Node::Repeat {
                rounds: Rounds::Fixed(repeat.count),
                end: NodeId(0),
                span: step.span,
            });
        }

        let size = Value::from(step.power.distribution.clone());
        nodes.push(Node::Step(Step {
            power: if step.power.negated { -size } else { size },
            noises: Vec::new(),
            duration: Some(step.duration.clone().into()),
            until: None,
            span: step.span,
        }));

        for _ in program.loops_ending_at(index) {
            let start = open_loops.pop().expect("loops nest");
            let here = NodeId(nodes.len());
            if let Node::Repeat { end, .. } = &mut nodes[start.0] {
                *end = here;
            }
            nodes.push(Node::EndRepeat { start });
        }
    }

    Device {
        name: component.name.clone(),
        nodes,
        modes: Vec::new(),
        random_start: None,
        span: component.span,
    }
}
