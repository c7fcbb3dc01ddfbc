//! Checks a device's items, and builds its graph.

mod branches;
mod loops;
mod modes;

use super::redraws::Site;
use super::scope::Scope;
use crate::diagnostic::Span;
use crate::language::syntax::{Condition, Demand, Expression, Item, Name, StepsBlock};
use crate::model::{Device, Node, NodeId, Step};

/// A device's or a mode's name is repeated in many identifiers of an emitted file.
const MAX_NAME_LENGTH: usize = 200;

/// Builds one device's nodes.
struct GraphBuilder<'s, 'a> {
    scope: &'s mut Scope<'a>,
    /// The device's index in the model.
    device: usize,
    has_horizon: bool,
    nodes: Vec<Node>,
    /// Each jump whose target is not yet known, with the mode that it leads to, or `None` for the
    /// device's end.
    open_jumps: Vec<(NodeId, Option<usize>)>,
}

/// What the checks around a block of items need to know of it.
#[derive(Clone, Copy, Default)]
struct Shape {
    can_take_time: bool,
    /// It holds a `goto` or a `stop`.
    can_leave: bool,
    /// Why no run gets past it, if none does.
    dead_end: Option<DeadEnd>,
}

#[derive(Clone, Copy)]
enum DeadEnd {
    Forever(Span),
    LastingStep,
    Jump,
}

impl<'a> Scope<'a> {
    fn check_name(&mut self, name: &Name, kind: &str, example: &str) -> Option<()> {
        let is_too_long = name.text.chars().count() > MAX_NAME_LENGTH;
        if name.text.trim().is_empty() || is_too_long || name.text.contains(char::is_control) {
            let message =
                format!("a {kind}'s name must be one line of 1 to {MAX_NAME_LENGTH} characters");
            return self.fail(name.span, message, format!("call it `{example}`, say"));
        }
        Some(())
    }

    /// Checks the device with this index.
    pub fn device(
        &mut self,
        index: usize,
        block: &'a StepsBlock,
        has_horizon: bool,
    ) -> Option<Device> {
        let name = &block.name;
        self.check_name(name, "device", "fridge")?;

        let mut builder = GraphBuilder {
            scope: self,
            device: index,
            has_horizon,
            nodes: Vec::new(),
            open_jumps: Vec::new(),
        };
        let random_start = builder.whole_device(block);
        let mut nodes = builder.nodes;
        self.locals.clear();
        self.bindings.pending.clear();

        nodes.shrink_to_fit();
        let modes = self.modes.devices[index]
            .1
            .iter()
            .map(|mode| (*mode).to_owned());
        let device = Device {
            name: name.text.clone(),
            nodes,
            modes: modes.collect(),
            random_start: random_start?,
            span: name.span,
        };
        self.check_paths(&device, has_horizon)?;
        Some(device)
    }
}

impl<'a> GraphBuilder<'_, 'a> {
    /// Builds all nodes, and returns where the device is told to start at random, if it is.
    fn whole_device(&mut self, block: &'a StepsBlock) -> Option<Option<Span>> {
        let items = &block.items;
        self.require_items(items, block.name.span)?;

        let first_mode = items
            .iter()
            .position(|item| matches!(item, Item::Mode { .. }));
        let (opening, modes) = items.split_at(first_mode.unwrap_or(items.len()));
        let shape = self.sequence(opening);
        let has_valid_modes = self.modes(opening, modes);
        let shape = shape?;
        has_valid_modes?;
        self.close_jumps();

        let random_start = self.random_start(&block.starts)?;
        if let Some(span) = random_start {
            self.make_cycle(shape, items.len(), span)?;
        }
        Some(random_start)
    }

    fn next_id(&self) -> NodeId {
        NodeId(self.nodes.len())
    }

    /// Adds a node after the samples that its values need.
    fn push(&mut self, node: Node) -> NodeId {
        self.push_pending();
        self.nodes.push(node);
        NodeId(self.nodes.len() - 1)
    }

    fn push_pending(&mut self) {
        let site = Site::At {
            device: self.device,
            node: self.next_id(),
        };
        self.scope.bindings.param_draws.place(site);
        self.nodes
            .extend(self.scope.bindings.pending.drain(..).map(Node::Let));
    }

    /// Adds a jump, whose target the caller sets later.
    fn push_jump(&mut self, span: Span) -> NodeId {
        self.push(Node::Jump {
            target: NodeId(0),
            span,
        })
    }

    /// Makes the jump or the `if` at `node` lead to `destination`.
    fn lead(&mut self, node: NodeId, destination: NodeId) {
        if let Node::Jump { target, .. }
        | Node::If {
            otherwise: target, ..
        } = &mut self.nodes[node.0]
        {
            *target = destination;
        }
    }

    fn require_items(&mut self, items: &[Item], owner: Span) -> Option<()> {
        if items.is_empty() {
            return self.scope.missing(
                owner,
                "this block has no steps",
                "add one, like `draw 20 W for 2 h`",
            );
        }
        Some(())
    }

    /// Items between braces, at which their `let`s end.
    fn block(&mut self, items: &'a [Item]) -> Option<Shape> {
        let outer = self.scope.locals.len();
        let shape = self.sequence(items);
        self.scope.locals.truncate(outer);
        shape
    }

    fn sequence(&mut self, items: &'a [Item]) -> Option<Shape> {
        let outer = self.scope.locals.len();
        let mut shape = Shape::default();
        let mut is_valid = true;

        for item in items {
            if self.scope.is_hopeless {
                return None;
            }
            if let Some(dead_end) = shape.dead_end {
                return self
                    .scope
                    .fail(item.span(), "this is never reached", dead_end.help());
            }
            if let Item::Let(binding) = item
                && self.scope.locals[outer..]
                    .iter()
                    .any(|(name, _)| *name == binding.name.text)
            {
                let message = format!("this block has a second `let {}`", binding.name.text);
                return self
                    .scope
                    .fail(item.span(), message, "give it another name");
            }

            // A mistake does not stop the checks, so that all are reported together.
            match self.item(item) {
                Some(own) => {
                    shape.can_take_time |= own.can_take_time;
                    shape.can_leave |= own.can_leave;
                    shape.dead_end = own.dead_end;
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
                until,
                span,
            } => self.step(demand, duration.as_ref(), until.as_deref(), *span),
            Item::Let(binding) => {
                self.scope.define_local(binding)?;
                self.push_pending();
                Some(Shape::default())
            }
            Item::Repeat { count, body, span } => self.repeat(count.as_ref(), body, *span),
            Item::If {
                cases,
                otherwise,
                span,
            } => self.conditional(cases, otherwise, *span),
            Item::Choose {
                branches,
                otherwise,
                span,
            } => self.choice(branches, otherwise, *span),
            Item::Goto(name) => {
                let mode = self.scope.mode_of(self.device, name)?;
                Some(self.leave(Some(mode), name.span))
            }
            Item::Stop(span) => Some(self.leave(None, *span)),
            Item::Mode { name, .. } => {
                let help = "move it to the top level of its device, and enter it by `goto`";
                self.scope
                    .fail(name.span, "a mode cannot stand inside another block", help)
            }
        }
    }

    fn step(
        &mut self,
        demand: &'a Demand,
        duration: Option<&'a Expression>,
        until: Option<&'a Condition>,
        span: Span,
    ) -> Option<Shape> {
        let (power, noises) = self.scope.with_noises(|scope| scope.power(demand));
        let duration = duration.map(|duration| self.scope.duration(duration));
        let until = until.map(|condition| self.scope.condition(condition).map(Box::new));

        let step = Step {
            power: power?,
            noises,
            duration: if_valid(duration)?,
            until: if_valid(until)?,
            span,
        };
        let shape = Shape {
            can_take_time: step.can_take_time(),
            can_leave: false,
            dead_end: step.lasts_to_the_end().then_some(DeadEnd::LastingStep),
        };
        self.push(Node::Step(step));
        Some(shape)
    }
}

/// An optional part of an item, or `None` if it is there and has a mistake.
fn if_valid<T>(part: Option<Option<T>>) -> Option<Option<T>> {
    part.map_or(Some(None), |checked| checked.map(Some))
}

impl DeadEnd {
    fn help(self) -> &'static str {
        match self {
            Self::Forever(_) => "nothing can follow `repeat forever`: move it up",
            Self::LastingStep => {
                "the step before has no `for` or `until`, so it lasts for the rest of the mission"
            }
            Self::Jump => "a `goto` or `stop` comes before it: move it up",
        }
    }
}
