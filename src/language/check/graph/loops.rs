//! `repeat`, and the endless cycle that `start = random` makes.

use super::{DeadEnd, GraphBuilder, Shape};
use crate::diagnostic::Span;
use crate::digits::exact;
use crate::language::syntax::{Expression, Item, Name};
use crate::language::units::Dimension;
use crate::model::{Count, Formula, Node, NodeId, Rounds};

/// Whole numbers up to here are exact, with room for rounding.
const MAX_REPEAT: f64 = 1e15;
/// How far a count may be from a whole number: a share of it, plus a fixed amount.
const RELATIVE_ROUNDING: f64 = 1e-15;
const ABSOLUTE_ROUNDING: f64 = 1e-9;

impl<'a> GraphBuilder<'_, 'a> {
    pub(super) fn repeat(
        &mut self,
        count: Option<&'a Expression>,
        body: &'a [Item],
        span: Span,
    ) -> Option<Shape> {
        let rounds = match count {
            Some(count) => self.rounds(count),
            None => Some(Rounds::Fixed(Count::Forever)),
        };

        // This holds the place of the loop's start, until its end is known.
        let start = self.push_jump(span);
        let shape = self
            .require_items(body, span)
            .and_then(|()| self.block(body));

        let is_forever = count.is_none();
        if is_forever && !self.has_horizon && !shape.is_some_and(|shape| shape.can_leave) {
            let help = "say when the mission ends, like `horizon 72 h`, or ask `wattle simulate --lifetime`";
            return self
                .scope
                .missing(span, "`repeat forever` needs a horizon", help);
        }
        let shape = shape?;
        let end = self.push(Node::EndRepeat { start });
        self.nodes[start.0] = Node::Repeat {
            rounds: rounds?,
            end,
            span,
        };

        let obstacle = match shape.dead_end {
            Some(DeadEnd::Forever(_)) => Some("it holds a `repeat forever`: remove one of the two"),
            Some(DeadEnd::LastingStep) => {
                Some("its last step has no `for` or `until`, so it never ends")
            }
            Some(DeadEnd::Jump) => Some("every round ends in a `goto` or `stop`"),
            None => None,
        };
        if let Some(help) = obstacle {
            return self
                .scope
                .fail(span, "this never gets to a second round", help);
        }
        if is_forever && !shape.can_take_time && !shape.can_leave {
            let message = "this loop takes no time, so it never reaches the horizon";
            return self
                .scope
                .fail(span, message, "give a step a duration above 0");
        }
        Some(Shape {
            dead_end: is_forever.then_some(DeadEnd::Forever(span)),
            ..shape
        })
    }

    fn rounds(&mut self, expression: &'a Expression) -> Option<Rounds> {
        let span = expression.span;
        let mut count = self.scope.formula(expression, Dimension::NONE)?;
        if !count.is_whole() {
            count = self.scope.pin(count);
        }
        let Some(count) = count.fixed() else {
            return self.drawn_rounds(count, span);
        };

        // `1 d / 10 min` is whole up to rounding.
        let is_whole =
            (count - count.round()).abs() <= RELATIVE_ROUNDING * count + ABSOLUTE_ROUNDING;
        if is_whole && (1.0..=MAX_REPEAT).contains(&count.round()) {
            return Some(Rounds::Fixed(Count::Times(count.round() as u64)));
        }

        let message = format!("cannot repeat {} times", exact(count));
        let help = format!(
            "the count is a whole number from 1 to {MAX_REPEAT:e}, or `forever` with a horizon"
        );
        self.scope.fail(span, message, help)
    }

    fn drawn_rounds(&mut self, count: Formula, span: Span) -> Option<Rounds> {
        if !count.is_whole() {
            let help = "use `poisson(mean)` or an `empirical` of whole numbers, with `+`, `-`, \
                        `*`, `min` and `max`";
            return self
                .scope
                .fail(span, "this count may not be a whole number", help);
        }

        // Only a count that is drawn may be 0.
        self.scope.mark_as_count(&count);
        let least = if count.is_parametric() { 1.0 } else { 0.0 };
        let count = self.scope.at_least(count, least, "this count", span);
        Some(Rounds::Drawn(count))
    }

    /// Where the device is told to start at random, if it is.
    pub(super) fn random_start(&mut self, starts: &[Name]) -> Option<Option<Span>> {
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
    pub(super) fn make_cycle(&mut self, shape: Shape, item_count: usize, span: Span) -> Option<()> {
        if !self.has_horizon {
            let help = "say when the mission ends, like `horizon 24 h`";
            return self
                .scope
                .missing(span, "`start = random` needs a horizon", help);
        }
        self.check_cycle_is_fixed(span)?;

        match shape.dead_end {
            Some(DeadEnd::Forever(_)) if item_count == 1 => Some(()),
            Some(DeadEnd::Forever(repeat)) => {
                let help =
                    "move the steps before this `repeat forever` into it, or into another device";
                self.scope
                    .fail(repeat, "with `start = random`, all steps must repeat", help)
            }
            _ if !shape.can_take_time => self.scope.fail(
                span,
                "these steps take no time to start in",
                "give a step a duration above 0",
            ),
            _ => {
                self.repeat_all_forever(span);
                Some(())
            }
        }
    }

    fn check_cycle_is_fixed(&mut self, start: Span) -> Option<()> {
        for node in &self.nodes {
            match node {
                Node::Step(step) => {
                    let is_fixed = step
                        .duration
                        .as_ref()
                        .is_some_and(|duration| duration.fixed().is_some());
                    if !is_fixed || step.until.is_some() {
                        let help = "give this step a fixed duration, or replace `start = random` \
                                    by a first step of random length";
                        return self.scope.fail(
                            step.span,
                            "`start = random` needs fixed durations",
                            help,
                        );
                    }
                }
                Node::Repeat {
                    rounds: Rounds::Fixed(_),
                    ..
                }
                | Node::EndRepeat { .. } => {}
                _ => {
                    let message = "`start = random` takes only steps and repeats of fixed lengths";
                    let help = "move branches, modes and `let`s to another device or the top \
                                level, or begin with a step of random length";
                    return self.scope.fail(start, message, help);
                }
            }
        }
        Some(())
    }

    fn repeat_all_forever(&mut self, span: Span) {
        // Every node moves one place down.
        for node in &mut self.nodes {
            if let Node::Repeat { end: target, .. } | Node::EndRepeat { start: target } = node {
                *target = target.next();
            }
        }

        let end = self.next_id().next();
        self.nodes.insert(
            0,
            Node::Repeat {
                rounds: Rounds::Fixed(Count::Forever),
                end,
                span,
            },
        );
        self.nodes.push(Node::EndRepeat { start: NodeId(0) });
    }
}
