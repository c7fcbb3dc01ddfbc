//! A device whose steps begin at times that depend on the run.
//!
//! A step without a duration becomes a *chain*: one step for each piece, which lasts until the
//! piece's end. Those that lie in the past end at once.
//!
//! A duration cannot be shared out between pieces, since nothing knows when its step began. Such a
//! step idles instead, in a mode of its own, and a *follower* gives its power: a further device
//! that runs the chain while that mode lasts. The new modes stand for the one that the device was
//! in, so tests of that are widened to them.

use std::sync::Arc;

use super::conditions::{self, change_tests, compare, joined, spell_out, time_is, with_values};
use super::timetable::Timetable;
use super::{formula_of, formulas_of, power_with};
use crate::diagnostic::Span;
use crate::model::{
    Binding, Condition, Device, Formula, Node, NodeId, Relation, Source, Step, Subject, Symbol,
    Unsupported, Value,
};

pub struct Rewriter {
    /// No symbol has this index or a higher one.
    free_symbol: usize,
    followers: Vec<Device>,
    added_modes: Vec<AddedMode>,
}

#[derive(Clone, Copy)]
struct AddedMode {
    device: usize,
    mode: usize,
    /// The written mode that the device counts as being in.
    within: Option<usize>,
}

/// A device while it is rewritten.
struct Draft<'d> {
    index: usize,
    modes: &'d mut Vec<String>,
    nodes: Vec<Node>,
    /// The written mode that the last node belongs to.
    within: Option<usize>,
    added_modes: Vec<AddedMode>,
    /// Each step that needs a follower, with its mode.
    followed: Vec<(usize, &'d Step)>,
    /// The modes in which it has finished.
    final_modes: Vec<usize>,
}

impl Rewriter {
    pub fn new(free_symbol: usize) -> Self {
        Self {
            free_symbol,
            followers: Vec::new(),
            added_modes: Vec::new(),
        }
    }

    /// Rewrites the device with this index.
    pub fn rewrite(
        &mut self,
        index: usize,
        device: &mut Device,
        timetable: &mut Timetable,
    ) -> Result<(), Unsupported> {
        let written = std::mem::take(&mut device.nodes);
        let mut draft = Draft {
            index,
            modes: &mut device.modes,
            nodes: Vec::new(),
            within: None,
            added_modes: Vec::new(),
            followed: Vec::new(),
            final_modes: Vec::new(),
        };
        draft.add_all(&written, device.span, timetable)?;

        for &(mode, step) in &draft.followed {
            self.followers.push(Device {
                name: format!("{} {}", device.name, draft.modes[mode]),
                nodes: follower(&draft, mode, step, &mut self.free_symbol, timetable)?,
                modes: vec!["following".to_owned()],
                random_start: None,
                span: step.span,
            });
        }
        self.added_modes.extend(draft.added_modes);
        device.nodes = draft.nodes;
        Ok(())
    }

    /// Widens the tests of modes, and adds the followers.
    pub fn finish(self, devices: &mut Vec<Device>) {
        let nodes = devices.iter_mut().flat_map(|device| &mut device.nodes);
        for condition in nodes.filter_map(conditions::of_node) {
            change_tests(condition, &mut |test| self.widen(test));
        }

        for mut follower in self.followers {
            while devices.iter().any(|device| device.name == follower.name) {
                follower.name.push('_');
            }
            devices.push(follower);
        }
    }

    fn widen(&self, test: &mut Condition) {
        let Condition::InMode {
            device,
            mode,
            is_negated,
        } = *test
        else {
            return;
        };

        let stands_for = |added: &&AddedMode| added.device == device && added.within == Some(mode);
        let added = self.added_modes.iter().filter(stands_for);
        let modes = [mode].into_iter().chain(added.map(|added| added.mode));
        let tests = modes.map(|mode| in_mode(device, mode, is_negated));
        let join = if is_negated {
            Condition::All
        } else {
            Condition::Any
        };
        if let Some(widened) = joined(join, tests.collect()) {
            *test = widened;
        }
    }
}

impl<'d> Draft<'d> {
    fn add_all(
        &mut self,
        written: &'d [Node],
        span: Span,
        timetable: &mut Timetable,
    ) -> Result<(), Unsupported> {
        let calendar = timetable.calendar;
        let needs_follower = |step: &Step| {
            let power = formula_of(&step.power);
            step.duration.is_some() && power.is_some_and(|power| calendar.is_in(power))
        };
        let is_followed = |node: &Node| matches!(node, Node::Step(step) if needs_follower(step));
        let has_followers = written.iter().any(is_followed);

        // Where each written node begins, and which new nodes still lead to written ones.
        let mut places = Vec::with_capacity(written.len() + 1);
        let mut copies = Vec::new();
        let mut stops = Vec::new();
        for node in written {
            places.push(self.next_id());
            let has_series = formulas_of(node).iter().any(|one| calendar.is_in(one));
            match node {
                Node::Step(step) if needs_follower(step) => self.add_followed(step, timetable)?,
                Node::Step(step) if has_series && step.duration.is_none() => {
                    let chain = chain(step, self.next_id(), timetable)?;
                    self.nodes.extend(chain);
                }
                Node::Jump { target, span } if has_followers && target.0 == written.len() => {
                    self.add_final_mode(*span);
                    stops.push(self.next_id());
                    self.nodes.push(node.clone());
                }
                _ => {
                    copies.push(self.next_id());
                    self.add_copy(node.clone(), timetable)?;
                }
            }
        }
        places.push(self.next_id());
        if has_followers {
            self.add_final_mode(span);
        }

        let end = self.next_id();
        for copy in copies {
            redirect(&mut self.nodes[copy.0], |target| places[target.0]);
        }
        for stop in stops {
            redirect(&mut self.nodes[stop.0], |_| end);
        }
        Ok(())
    }

    fn next_id(&self) -> NodeId {
        NodeId(self.nodes.len())
    }

    fn add_copy(&mut self, mut node: Node, timetable: &mut Timetable) -> Result<(), Unsupported> {
        if let Node::Mode { mode, .. } = node {
            self.within = Some(mode);
        }
        if let Some(condition) = conditions::of_node(&mut node) {
            spell_out(condition, timetable)?;
        }
        self.nodes.push(node);
        Ok(())
    }

    fn add_followed(
        &mut self,
        step: &'d Step,
        timetable: &mut Timetable,
    ) -> Result<(), Unsupported> {
        let mode = self.add_mode("series", step.span);
        self.followed.push((mode, step));

        let idle = Step {
            power: Value::Number(0.0),
            ..step.clone()
        };
        self.add_copy(Node::Step(idle), timetable)?;
        self.add_mode("after", step.span);
        Ok(())
    }

    /// The mission ends when all devices have finished, so the followers must learn of it.
    fn add_final_mode(&mut self, span: Span) {
        let mode = self.add_mode("finished", span);
        self.final_modes.push(mode);
    }

    /// Adds a node that enters a new mode.
    fn add_mode(&mut self, word: &str, span: Span) -> usize {
        let mode = self.modes.len();
        self.modes.push(format!("{word} {}", mode + 1));
        self.added_modes.push(AddedMode {
            device: self.index,
            mode,
            within: self.within,
        });
        self.nodes.push(Node::Mode { mode, span });
        mode
    }
}

fn redirect(node: &mut Node, place_of: impl Fn(NodeId) -> NodeId) {
    match node {
        Node::Repeat { end: target, .. }
        | Node::EndRepeat { start: target }
        | Node::If {
            otherwise: target, ..
        }
        | Node::Jump { target, .. } => *target = place_of(*target),
        Node::Choose { branches, .. } => {
            for branch in branches {
                branch.target = place_of(branch.target);
            }
        }
        Node::Step(_) | Node::Let(_) | Node::Mode { .. } => {}
    }
}

fn in_mode(device: usize, mode: usize, is_negated: bool) -> Condition {
    Condition::InMode {
        device,
        mode,
        is_negated,
    }
}

/// The nodes for a step without a duration, of which the first will be at `first`.
fn chain(step: &Step, first: NodeId, timetable: &mut Timetable) -> Result<Vec<Node>, Unsupported> {
    let span = step.span;
    let whole = Node::Step(step.clone());
    let pieces = timetable.pieces(&formulas_of(&whole), [0.0, f64::INFINITY], span)?;

    let mut nodes = Vec::new();
    for (index, piece) in pieces.iter().enumerate() {
        let value_of = |symbol: &Symbol| piece.value_of(symbol);
        let own = step.until.as_ref().map(|own| with_values(own, &value_of));
        let is_last = index + 1 == pieces.len();
        let is_over = (!is_last).then(|| time_is(Relation::AtLeast, piece.end, span));

        let endings = is_over.iter().chain(&own).cloned().collect();
        nodes.push(Node::Step(Step {
            power: power_with(&step.power, &value_of),
            noises: Vec::new(),
            duration: None,
            until: joined(Condition::Any, endings).map(Box::new),
            span,
        }));
        // A step that has ended before its piece has met its own condition, and leaves the chain.
        if let Some(is_over) = is_over.filter(|_| own.is_some()) {
            nodes.push(Node::If {
                condition: Box::new(is_over),
                otherwise: first,
                span,
            });
        }
    }

    let exit = NodeId(first.0 + nodes.len());
    nodes.iter_mut().for_each(|node| redirect(node, |_| exit));
    Ok(nodes)
}

/// The nodes of the device that gives a step's power while `leader` is in its `mode`.
fn follower(
    leader: &Draft,
    mode: usize,
    step: &Step,
    free_symbol: &mut usize,
    timetable: &mut Timetable,
) -> Result<Vec<Node>, Unsupported> {
    let span = step.span;
    let is_active = in_mode(leader.index, mode, false);
    let final_modes = leader.final_modes.iter();
    let mut wakers: Vec<_> = final_modes
        .map(|last| in_mode(leader.index, *last, false))
        .collect();
    wakers.push(is_active.clone());

    let mut nodes = vec![
        Node::Mode { mode: 0, span },
        Node::Step(Step {
            power: Value::Number(0.0),
            noises: Vec::new(),
            duration: None,
            until: joined(Condition::Any, wakers).map(Box::new),
            span,
        }),
    ];
    let test = nodes.len();
    nodes.push(Node::If {
        condition: Box::new(is_active),
        otherwise: NodeId(0),
        span,
    });

    // The leader may begin the step anew within one instant, which only its new samples show.
    let mut endings = vec![in_mode(leader.index, mode, true)];
    for symbol in own_symbols(leader, step) {
        let value = Formula::Symbol(symbol);
        let source = Source::Formula(value.clone());
        let symbol = Arc::new(source.symbol(*free_symbol, None));
        *free_symbol += 1;
        for relation in [Relation::Below, Relation::Above] {
            let copy = Formula::Symbol(symbol.clone());
            endings.push(compare(Subject::Value(value.clone()), relation, copy, span));
        }
        nodes.push(Node::Let(Binding {
            symbol,
            source,
            span,
        }));
    }

    let serving = Step {
        power: step.power.clone(),
        noises: Vec::new(),
        duration: None,
        until: joined(Condition::Any, endings).map(Box::new),
        span,
    };
    nodes.extend(chain(&serving, NodeId(nodes.len()), timetable)?);
    nodes.push(Node::Jump {
        target: NodeId(0),
        span,
    });
    let end = NodeId(nodes.len());
    redirect(&mut nodes[test], |_| end);
    Ok(nodes)
}

/// The symbols in a step's power that its own device binds.
fn own_symbols(leader: &Draft, step: &Step) -> Vec<Arc<Symbol>> {
    let bound = leader.nodes.iter().filter_map(|node| match node {
        Node::Let(binding) => Some(&binding.symbol),
        _ => None,
    });
    let power = formula_of(&step.power);
    let used = bound.filter(|symbol| power.is_some_and(|power| power.has(symbol)));
    used.cloned().collect()
}
