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

        let mut index = 0;
        for item in modes {
            is_valid &= self.mode(index, item).is_some();
            index += usize::from(matches!(item, Item::Mode { .. }));
        }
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
            has_jumped |= has_goto(item);
        }
        Some(())
    }

    /// Builds the item, which should be the mode with this index.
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

        self.scope.check_name(name, "mode", "safe")?;
        let mode = self.scope.modes.mode(self.device, &name.text)?;
        if mode != index {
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
        let starts: Vec<NodeId> = (0..self.nodes.len())
            .filter(|index| matches!(self.nodes[*index], Node::Mode { .. }))
            .map(NodeId)
            .collect();
        for (jump, mode) in std::mem::take(&mut self.open_jumps) {
            self.lead(jump, mode.map_or(self.next_id(), |mode| starts[mode]));
        }
    }
}

fn has_goto(item: &Item) -> bool {
    let blocks: Vec<&Vec<Item>> = match item {
        Item::Goto(_) => return true,
        Item::Step { .. } | Item::Let(_) | Item::Stop(_) => return false,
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
    blocks.into_iter().flatten().any(has_goto)
}
