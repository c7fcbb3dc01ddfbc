//! Checks where a device's graph can lead: to its end, to a step that takes time, and to each mode.

use super::scope::Scope;
use crate::model::{Device, Node, NodeId};

impl Scope<'_> {
    pub fn check_paths(&mut self, device: &Device, has_horizon: bool) -> Option<()> {
        // Steps and loops alone have had all their checks already, and there may be very many.
        let is_simple = |node: &Node| match node {
            Node::Step(step) => !step.lasts_to_the_end(),
            _ => matches!(node, Node::Repeat { .. } | Node::EndRepeat { .. }),
        };
        if device.nodes.iter().all(is_simple) {
            return Some(());
        }

        let ids = || (0..device.nodes.len()).map(NodeId);
        let mut successors: Vec<Vec<NodeId>> = ids().map(|node| device.successors(node)).collect();
        successors.push(Vec::new());
        let predecessors = reversed(&successors);

        let is_reached = reachable(&successors, vec![NodeId(0)]);
        for (node, is_reached) in device.nodes.iter().zip(&is_reached) {
            if let Node::Mode { mode, span } = node
                && !is_reached
            {
                let name = &device.modes[*mode];
                let help = format!(
                    "add `goto {name}` where it should begin; a device finishes at the end of a \
                     mode"
                );
                self.warn(*span, format!("the mode `{name}` is never entered"), help);
            }
        }

        // The last node of a trap is what closes it.
        let trap = |goals: Vec<NodeId>| {
            let gets_there = reachable(&predecessors, goals);
            ids().rfind(|node| is_reached[node.0] && !gets_there[node.0])
        };
        let takes_time = |node: &NodeId| match &device.nodes[node.0] {
            Node::Step(step) => step.can_take_time(),
            _ => false,
        };
        if let Some(node) = trap(ids().filter(takes_time).chain([device.end()]).collect()) {
            let help = "put a step with a duration above 0 into it";
            return self.fail(
                device.span_of(node),
                "this closes a loop that takes no time",
                help,
            );
        }
        if !has_horizon && let Some(node) = trap(vec![device.end()]) {
            let message = match &device.nodes[node.0] {
                Node::Step(_) => {
                    "a step without `for` or `until` lasts to the end of the mission, so it needs \
                     a horizon"
                }
                _ => "this device may go on for ever, so it needs a horizon",
            };
            return self.missing(
                device.span_of(node),
                message,
                "say when the mission ends, like `horizon 72 h`, or ask `wattle simulate --lifetime`",
            );
        }
        Some(())
    }
}

fn reversed(edges: &[Vec<NodeId>]) -> Vec<Vec<NodeId>> {
    let mut reversed = vec![Vec::new(); edges.len()];
    for (from, targets) in edges.iter().enumerate() {
        for target in targets {
            reversed[target.0].push(NodeId(from));
        }
    }
    reversed
}

/// For each node, whether a depth-first search from those that are `open` finds it.
fn reachable(edges: &[Vec<NodeId>], mut open: Vec<NodeId>) -> Vec<bool> {
    let mut is_found = vec![false; edges.len()];
    while let Some(node) = open.pop() {
        if !is_found[node.0] {
            is_found[node.0] = true;
            open.extend(&edges[node.0]);
        }
    }
    is_found
}
