//! Follows the control flow that takes no step: calls, sequences, loops and the start of a `par`.

use std::collections::{HashMap, HashSet};

use super::state::{Frame, Point, Stack, State};
use crate::diagnostic::Span;
use crate::reference::modest::declarations::{Declarations, ThreadId};
use crate::reference::modest::error::{Read, fail};
use crate::reference::modest::label::Alphabet;
use crate::reference::modest::syntax::{BehaviourId, Expression, File, Form, Label, Name};
use crate::reference::network::Layer;

/// The most calls and prefixes before a step, and the most frames on a stack. Recursion that would
/// never end reaches it before it exhausts the reader's own stack.
const MAX_DEPTH: usize = 200;
/// The work that any file may ask for. A unit is about one behaviour visited or one edge built.
/// The limit makes a state-space explosion an error instead of a hang.
const BASE_WORK: usize = 300_000;
/// Further work for each behaviour or outcome that is written, so that mere length is no error.
const WORK_PER_BEHAVIOUR: usize = 20;

/// Builds the automata of one file.
pub struct Control<'a> {
    pub declarations: Declarations<'a>,
    /// The thread of each branch of a `par`, by the thread that starts it.
    threads: HashMap<(ThreadId, BehaviourId), ThreadId>,
    /// The results of [`Control::alphabet`].
    alphabets: HashMap<Point, Alphabet>,
    /// The results of [`Control::entry_layers`]. Many edges may lead to one point.
    entries: HashMap<Point, Vec<Layer>>,
    work_left: usize,
}

impl<'a> Control<'a> {
    pub fn new(declarations: Declarations<'a>) -> Self {
        Self {
            work_left: work_limit(declarations.file),
            declarations,
            threads: HashMap::new(),
            alphabets: HashMap::new(),
            entries: HashMap::new(),
        }
    }

    pub fn form(&self, point: Point) -> &'a Form<'a> {
        &self.declarations.file.behaviours[point.behaviour].form
    }

    pub fn span(&self, point: Point) -> Span {
        self.declarations.file.behaviours[point.behaviour].span
    }

    /// The number of a label that is written at `point`.
    pub fn label(&self, label: Label, point: Point) -> Read<usize> {
        self.declarations.names.label(label, point.scope)
    }

    pub fn check_depth(&self, point: Point, depth: usize) -> Read<()> {
        if depth > MAX_DEPTH {
            return fail(
                self.span(point),
                "this is nested too deeply, or recurses without end",
                "a process may call itself only after a step, as its last act",
            );
        }
        Ok(())
    }

    /// Counts work against the file's limit, and blames `point` if that is used up.
    pub fn spend(&mut self, point: Point, work: usize) -> Read<()> {
        if work > self.work_left {
            return fail(
                self.span(point),
                "this behaviour has too many locations",
                "start parallel processes in the top-level `par`",
            );
        }
        self.work_left -= work;
        Ok(())
    }

    /// One branch of the `par` at `point`, on a thread of its own.
    pub fn fork(&mut self, point: Point, branch: BehaviourId) -> Point {
        // Thread 0 is the top level's.
        let unused = self.threads.len() + 1;
        let thread = *self.threads.entry((point.thread, branch)).or_insert(unused);
        Point {
            behaviour: branch,
            scope: point.scope,
            thread,
        }
    }

    /// The body of a process that is called at `point`. Adds the call's assignments to `layers`.
    pub fn call(
        &mut self,
        point: Point,
        name: Name,
        arguments: &[Expression],
        layers: &mut Vec<Layer>,
    ) -> Read<Point> {
        let Point { scope, thread, .. } = point;
        let call = self.declarations.call(name, arguments, scope, thread)?;
        layers.extend(call.layers);
        Ok(Point {
            behaviour: call.body,
            scope: call.scope,
            thread,
        })
    }

    /// The labels that are written in a behaviour or in what it calls, whether or not a run can
    /// reach them. Checks every label and call on the way.
    pub fn alphabet(&mut self, start: Point) -> Read<Alphabet> {
        if let Some(known) = self.alphabets.get(&start) {
            return Ok(known.clone());
        }

        // A depth-first search.
        let mut alphabet = Alphabet::new();
        let mut seen = HashSet::new();
        let mut pending = vec![start];
        while let Some(point) = pending.pop() {
            let is_new = seen.insert(point);
            if !is_new {
                continue;
            }
            self.spend(point, 1)?;

            match self.form(point) {
                Form::Stop | Form::Break(_) => {}
                Form::Step { label, outcomes } => {
                    if let Some(label) = label {
                        alphabet.insert(self.label(*label, point)?);
                    }
                    let following = outcomes.iter().filter_map(|outcome| outcome.then);
                    pending.extend(following.map(|then| point.at(then)));
                }
                Form::Call(name, arguments) => {
                    let body = self.call(point, *name, arguments, &mut Vec::new())?;
                    pending.push(body);
                }
                Form::Sequence(first, second) => {
                    pending.push(point.at(*first));
                    pending.push(point.at(*second));
                }
                Form::When(_, inner)
                | Form::Invariant(_, inner)
                | Form::BlockInvariant(_, inner)
                | Form::Restrict(_, inner)
                | Form::Loop(inner) => pending.push(point.at(*inner)),
                Form::Alt(parts) | Form::Par(parts) => {
                    pending.extend(parts.iter().map(|&part| point.at(part)));
                }
            }
        }

        self.alphabets.insert(start, alphabet.clone());
        Ok(alphabet)
    }

    /// The state in which a behaviour waits for its first step, with `stack` to follow it. Adds the
    /// assignments of the calls that it makes before that step to `layers`.
    pub fn enter(&mut self, point: Point, stack: Stack, layers: &mut Vec<Layer>) -> Read<State> {
        self.enter_nested(point, stack, layers, 0)
    }

    /// The state after a behaviour has ended, with `stack` to follow it.
    pub fn resume(&mut self, mut stack: Stack, layers: &mut Vec<Layer>) -> Read<State> {
        while let Some(frame) = stack.pop() {
            match frame {
                Frame::Next(point) | Frame::Loop(point) => return self.enter(point, stack, layers),
                Frame::BlockInvariant(_) => {}
            }
        }
        Ok(State::Terminated)
    }

    fn enter_nested(
        &mut self,
        point: Point,
        mut stack: Stack,
        layers: &mut Vec<Layer>,
        depth: usize,
    ) -> Read<State> {
        self.check_depth(point, depth.max(stack.len()))?;
        self.spend(point, 1)?;

        let inner = match self.form(point) {
            // These lead straight on to another behaviour.
            Form::Call(name, arguments) => self.call(point, *name, arguments, layers)?,
            Form::Sequence(first, second) => {
                stack.push(Frame::Next(point.at(*second)));
                point.at(*first)
            }
            Form::Loop(body) => {
                stack.push(Frame::Loop(point));
                point.at(*body)
            }
            Form::BlockInvariant(_, block) => {
                push_invariant(&mut stack, point);
                point.at(*block)
            }

            // Control waits at these.
            Form::Stop | Form::Step { .. } | Form::Break(_) => return Ok(State::At(point, stack)),
            Form::When(_, inner) | Form::Invariant(_, inner) => {
                layers.extend(self.entry_layers(point, &[*inner], depth)?);
                return Ok(State::At(point, stack));
            }
            Form::Alt(choices) => {
                layers.extend(self.entry_layers(point, choices, depth)?);
                return Ok(State::At(point, stack));
            }
            Form::Par(branches) => {
                let mut states = Vec::new();
                for &branch in branches {
                    let branch = self.fork(point, branch);
                    states.push(self.enter_nested(branch, Stack::new(), layers, depth + 1)?);
                }
                return Ok(State::Parallel(point, states, stack));
            }

            Form::Restrict(..) => {
                return fail(
                    self.span(point),
                    "`restrict` is supported only before any step",
                    "put it around the top-level behaviour",
                );
            }
        };
        self.enter_nested(inner, stack, layers, depth + 1)
    }

    /// The assignments of the calls with which the `parts` of the behaviour at `point` start. They
    /// are made on entering `point`, since the guards of its edges may read the parameters.
    fn entry_layers(
        &mut self,
        point: Point,
        parts: &[BehaviourId],
        depth: usize,
    ) -> Read<Vec<Layer>> {
        if let Some(layers) = self.entries.get(&point).cloned() {
            self.spend(point, layers.len())?;
            return Ok(layers);
        }

        let mut layers = Vec::new();
        for &part in parts {
            self.enter_nested(point.at(part), Stack::new(), &mut layers, depth + 1)?;
        }
        self.entries.insert(point, layers.clone());
        Ok(layers)
    }
}

fn work_limit(file: &File) -> usize {
    let written: usize = file
        .behaviours
        .iter()
        .map(|behaviour| match &behaviour.form {
            Form::Step { outcomes, .. } => outcomes.len(),
            _ => 1,
        })
        .sum();
    BASE_WORK + WORK_PER_BEHAVIOUR * written
}

/// Pushes the invariant at `point`, unless a tail call has left it on top of the stack already.
/// Otherwise a process that calls itself inside its invariant would have no end of states.
fn push_invariant(stack: &mut Stack, point: Point) {
    let new = Frame::BlockInvariant(point);
    let is_on_top = stack
        .iter()
        .rev()
        .take_while(|frame| matches!(frame, Frame::BlockInvariant(_)))
        .any(|frame| *frame == new);
    if !is_on_top {
        stack.push(new);
    }
}
