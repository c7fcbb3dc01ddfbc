//! Modes, `goto` and `stop`.

use super::{DeadEnd, GraphBuilder, Shape};
use crate::diagnostic::Span;
use crate::language::syntax::Item;
use crate::model::{Node, NodeId};

impl<'a> GraphBuilder<'_, 'a> {
    /// Builds the items from the first mode on. The `opening` items come before them, and lead
    /// into the first.
    pub(super) fn modes(&mut self, opening: &[Item], modes: &'a [Item]) -> Option<()> {
        if modes.is_empty() {
            return Some(());
        }
        let mut is_valid = self.check_opening_lets(opening).is_some();

        // A mode can run twice only if some `goto` leads back to it, or to one before it.
        let mut earliest_return = vec![usize::MAX; modes.len() + 1];
        for (index, item) in modes.iter().enumerate().rev() {
            let mut earliest = earliest_return[index + 1];
            for_each_goto(item, &mut |name| {
                let target = self.scope.device_modes[self.device]
                    .1
                    .iter()
                    .position(|mode| *mode == name);
                earliest = earliest.min(target.unwrap_or(usize::MAX));
            });
            earliest_return[index] = earliest;
        }

        for (index, item) in modes.iter().enumerate() {
            self.scope.bindings.is_repeated = earliest_return[index] <= index;
            is_valid &= self.mode(index, item).is_some();
        }
        self.scope.bindings.is_repeated = false;
        is_valid.then_some(())
    }

    /// The modes see the `let`s before them, so no `goto` may jump past one.
    fn check_opening_lets(&mut self, opening: &[Item]) -> Option<()> {
        let mut has_jumped = false;
        for item in opening {
            if has_jumped && let Item::Let(binding) = item {
                let message = "a `goto` above would skip this `let`";
                return self
                    .scope
                    .fail(binding.name.span, message, "move it before that `goto`");
            }
            for_each_goto(item, &mut |_| has_jumped = true);
        }
        Some(())
    }

    fn mode(&mut self, index: usize, item: &'a Item) -> Option<()> {
        let Item::Mode { name, body } = item else {
            let help =
                "move it into a mode, or before the first; a device finishes at the end of a mode";
            return self.scope.fail(
                item.span(),
                "this comes after a mode, so it is never reached",
                help,
            );
        };

        let names = &self.scope.device_modes[self.device].1;
        let mode = names.iter().position(|mode| *mode == name.text)?;
        if mode != index && self.nodes_of_modes().any(|(_, built)| built == mode) {
            return self.scope.fail(
                name.span,
                format!("duplicate mode `{}`", name.text),
                "give it another name",
            );
        }

        self.push(Node::Mode {
            mode,
            span: name.span,
        });
        if self.block(body)?.dead_end.is_none() {
            self.leave(None, name.span);
        }
        Some(())
    }

    fn nodes_of_modes(&self) -> impl Iterator<Item = (NodeId, usize)> {
        self.nodes
            .iter()
            .enumerate()
            .filter_map(|(index, node)| match node {
                Node::Mode { mode, .. } => Some((NodeId(index), *mode)),
                _ => None,
            })
    }

    /// Jumps to a mode, or with `None` to the device's end.
    pub(super) fn leave(&mut self, mode: Option<usize>, span: Span) -> Shape {
        let jump = self.push_jump(span);
        self.open_jumps.push((jump, mode));
        Shape {
            can_take_time: false,
            can_leave: true,
            dead_end: Some(DeadEnd::Jump),
        }
    }

    /// Sets the targets of `goto` and `stop`, once all nodes are built.
    pub(super) fn close_jumps(&mut self) {
        let starts: Vec<NodeId> = self.nodes_of_modes().map(|(node, _)| node).collect();
        for (jump, mode) in std::mem::take(&mut self.open_jumps) {
            self.lead(jump, mode.map_or(self.next_id(), |mode| starts[mode]));
        }
    }
}

/// Calls `visit` with the target of each `goto` in an item.
fn for_each_goto(item: &Item, visit: &mut impl FnMut(&str)) {
    let blocks: Vec<&Vec<Item>> = match item {
        Item::Goto(name) => return visit(&name.text),
        Item::Step { .. } | Item::Let(_) | Item::Stop(_) => return,
        Item::Repeat { body, .. } | Item::Mode { body, .. } => vec![body],
        Item::If {
            cases, otherwise, ..
        } => cases
            .iter()
            .map(|(_, body)| body)
            .chain([otherwise])
            .collect(),
        Item::Choose {
            branches,
            otherwise,
            ..
        } => branches
            .iter()
            .map(|(_, body)| body)
            .chain([otherwise])
            .collect(),
    };
    blocks
        .into_iter()
        .flatten()
        .for_each(|inner| for_each_goto(inner, visit));
}
