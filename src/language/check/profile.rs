//! Checks a device's steps and repeats, and builds its graph.

use super::scope::Scope;
use crate::diagnostic::Span;
use crate::digits::exact;
use crate::language::syntax::{Expression, Item, Name, StepsBlock};
use crate::language::units::Dimension;
use crate::model::{Count, Device, Node, NodeId, Step};

/// Whole numbers up to here are exact, with room for rounding.
const MAX_REPEAT: f64 = 1e15;
/// How far a count may be from a whole number: a share of it, plus a fixed amount.
const RELATIVE_ROUNDING: f64 = 1e-15;
const ABSOLUTE_ROUNDING: f64 = 1e-9;
/// A device's name is repeated in many identifiers of an emitted file.
const MAX_NAME_LENGTH: usize = 200;

/// Builds one device's nodes.
struct GraphBuilder<'s, 'a> {
    scope: &'s mut Scope<'a>,
    has_horizon: bool,
    nodes: Vec<Node>,
}

/// What the checks around a block of items need to know of it.
#[derive(Clone, Copy, Default)]
struct Shape {
    can_take_time: bool,
    /// Where the `repeat forever` is that it ends in, if it does.
    endless: Option<Span>,
}

impl<'a> Scope<'a> {
    pub fn device(&mut self, block: &'a StepsBlock, has_horizon: bool) -> Option<Device> {
        let name = &block.name;
        let is_too_long = name.text.chars().count() > MAX_NAME_LENGTH;
        if name.text.trim().is_empty() || is_too_long || name.text.contains(char::is_control) {
            let message =
                format!("a device's name must be one line of 1 to {MAX_NAME_LENGTH} characters");
            return self.fail(name.span, message, "call it `fridge`, say");
        }

        let mut builder = GraphBuilder {
            scope: self,
            has_horizon,
            nodes: Vec::new(),
        };
        let shape = builder.block(&block.items, name.span)?;
        let random_start = builder.random_start(&block.starts)?;
        if let Some(span) = random_start {
            builder.make_cycle(shape, block.items.len(), span)?;
        }

        builder.nodes.shrink_to_fit();
        Some(Device {
            name: name.text.clone(),
            nodes: builder.nodes,
            random_start,
            span: name.span,
        })
    }
}

impl<'a> GraphBuilder<'_, 'a> {
    fn next_id(&self) -> NodeId {
        NodeId(self.nodes.len())
    }

    /// Where the device is told to start at random, if it is.
    fn random_start(&mut self, starts: &[Name]) -> Option<Option<Span>> {
        match starts {
            [] => Some(None),
            [start] if start.text.eq_ignore_ascii_case("random") => Some(Some(start.span)),
            [start] => self.scope.fail(
                start.span,
                format!("unknown start `{}`", start.text),
                "write `start = random`, or leave it out to start with the first step",
            ),
            [_, second, ..] => {
                self.scope
                    .fail(second.span, "`start` is given twice", "keep one of the two")
            }
        }
    }

    /// Makes the device's items one endless cycle, for the random start at `span`.
    fn make_cycle(&mut self, shape: Shape, item_count: usize, span: Span) -> Option<()> {
        if !self.has_horizon {
            let help = "say when the mission ends, like `horizon 24 h`";
            return self
                .scope
                .missing(span, "`start = random` needs a horizon", help);
        }
        for node in &self.nodes {
            if let Node::Step(step) = node
                && step.duration.fixed().is_none()
            {
                let help = "give this step a fixed duration, or replace `start = random` by a \
                            first step of random length";
                return self
                    .scope
                    .fail(step.span, "`start = random` needs fixed durations", help);
            }
        }

        match shape.endless {
            Some(_) if item_count == 1 => Some(()),
            Some(repeat) => {
                let help =
                    "move the steps before this `repeat forever` into it, or into another device";
                self.scope
                    .fail(repeat, "with `start = random`, all steps must repeat", help)
            }
            None if !shape.can_take_time => self.scope.fail(
                span,
                "these steps take no time to start in",
                "give a step a duration above 0",
            ),
            None => {
                self.repeat_all_forever();
                Some(())
            }
        }
    }

    fn repeat_all_forever(&mut self) {
        // Every node moves one place down.
        for node in &mut self.nodes {
            match node {
                Node::Step(_) => {}
                Node::Repeat { end: target, .. } | Node::EndRepeat { start: target } => {
                    *target = target.next()
                }
            }
        }

        let end = self.next_id().next();
        self.nodes.insert(
            0,
            Node::Repeat {
                count: Count::Forever,
                end,
            },
        );
        self.nodes.push(Node::EndRepeat { start: NodeId(0) });
    }

    fn block(&mut self, items: &'a [Item], owner: Span) -> Option<Shape> {
        if items.is_empty() {
            return self.scope.missing(
                owner,
                "this block has no steps",
                "add one, like `draw 20 W for 2 h`",
            );
        }

        let mut shape = Shape::default();
        let mut is_valid = true;
        for item in items {
            if shape.endless.is_some() {
                let (Item::Step { span, .. } | Item::Repeat { span, .. }) = *item;
                let help = "nothing can follow `repeat forever`: move it up";
                return self.scope.fail(span, "this is never reached", help);
            }

            // A mistake does not stop the checks, so that all are reported together.
            match self.item(item) {
                Some(own) => {
                    shape.can_take_time |= own.can_take_time;
                    shape.endless = own.endless;
                }
                None => is_valid = false,
            }
        }
        is_valid.then_some(shape)
    }

    fn item(&mut self, item: &'a Item) -> Option<Shape> {
        match item {
            Item::Step {
                demand,
                duration,
                span,
            } => {
                let power = self.scope.power(demand);
                let duration = self.scope.duration(duration)?;
                let can_take_time = duration.range().1 > 0.0;
                self.nodes.push(Node::Step(Step {
                    power: power?,
                    duration,
                    span: *span,
                }));
                Some(Shape {
                    can_take_time,
                    endless: None,
                })
            }
            Item::Repeat { count, body, span } => self.repeat(count.as_ref(), body, *span),
        }
    }

    fn repeat(
        &mut self,
        count: Option<&'a Expression>,
        body: &'a [Item],
        span: Span,
    ) -> Option<Shape> {
        let count = match count {
            Some(count) => self.count(count),
            None if self.has_horizon => Some(Count::Forever),
            None => {
                let help = "say when the mission ends, like `horizon 72 h`";
                self.scope
                    .missing(span, "`repeat forever` needs a horizon", help)
            }
        };

        // This holds the place of the loop's start, until its end is known.
        let start = self.next_id();
        self.nodes.push(Node::EndRepeat { start });
        let shape = self.block(body, span)?;
        let count = count?;
        self.nodes[start.0] = Node::Repeat {
            count,
            end: self.next_id(),
        };
        self.nodes.push(Node::EndRepeat { start });

        if shape.endless.is_some() {
            let help = "it holds a `repeat forever`: remove one of the two";
            return self
                .scope
                .fail(span, "this never gets to a second round", help);
        }
        let is_endless = count == Count::Forever;
        if is_endless && !shape.can_take_time {
            let message = "this loop takes no time, so it never reaches the horizon";
            return self
                .scope
                .fail(span, message, "give a step a duration above 0");
        }
        Some(Shape {
            endless: is_endless.then_some(span),
            ..shape
        })
    }

    fn count(&mut self, expression: &'a Expression) -> Option<Count> {
        let count = self.scope.number(expression, Dimension::NONE)?;

        // `1 d / 10 min` is whole up to rounding.
        let is_whole =
            (count - count.round()).abs() <= RELATIVE_ROUNDING * count + ABSOLUTE_ROUNDING;
        if is_whole && (1.0..=MAX_REPEAT).contains(&count.round()) {
            return Some(Count::Times(count.round() as u64));
        }

        let message = format!("cannot repeat {} times", exact(count));
        let help = format!(
            "the count is a whole number from 1 to {MAX_REPEAT:e}, or `forever` with a horizon"
        );
        self.scope.fail(expression.span, message, help)
    }
}
