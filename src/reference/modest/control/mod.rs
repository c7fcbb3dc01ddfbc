//! Turns a sequential behaviour into an automaton: a location is a behaviour with what remains after it.

mod parallel;

use std::collections::{BTreeSet, HashMap, HashSet};

use super::scope::{Read, ScopeId, Scopes};
use super::syntax::{Direction, Expression, Form, Name};
use crate::diagnostic::{Diagnostic, Span};
use crate::reference::network::{Automaton, Branch, Edge, Flow, Layer, Location};
use crate::reference::term::{TRUE, Term};
use crate::reference::typed::Type;

/// Of calls and prefixes before a step, and of frames on the stack.
const MAX_DEPTH: usize = 200;
/// Locations and edges allowed beyond a multiple of the file's own size.
const SPARE_WORK: usize = 300_000;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Point {
    pub behaviour: usize,
    pub scope: ScopeId,
    /// Tells parallel instances of a process apart.
    pub thread: usize,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Frame {
    /// Comes next.
    Then(Point),
    /// Starts again, unless broken out of.
    Loop(Point),
    /// An invariant that holds until this frame is left.
    Throughout(Point),
}

type Stack = Vec<Frame>;

#[derive(Clone, PartialEq, Eq, Hash)]
enum State {
    Terminated,
    At(Point, Stack),
    Parallel(Point, Vec<State>, Stack),
}

/// The first steps of a behaviour, and what holds until one is taken.
#[derive(Default)]
struct Offer {
    invariants: Vec<Term>,
    flows: Vec<Flow>,
    edges: Vec<Edge<State>>,
}

pub struct Control<'a> {
    pub scopes: Scopes<'a>,
    threads: HashMap<(usize, usize), usize>,
    alphabets: HashMap<Point, BTreeSet<usize>>,
    /// What the calls at the start of a guarded behaviour or a choice assign. Many edges lead to each.
    starts: HashMap<Point, Vec<Layer>>,
    work_left: usize,
}

impl<'a> Control<'a> {
    pub fn new(scopes: Scopes<'a>) -> Self {
        let size = |form: &Form| {
            if let Form::Step { outcomes, .. } = form {
                outcomes.len()
            } else {
                1
            }
        };
        let written: usize = scopes
            .file
            .behaviours
            .iter()
            .map(|behaviour| size(&behaviour.form))
            .sum();
        let work_left = SPARE_WORK + 20 * written;
        Self {
            scopes,
            threads: HashMap::new(),
            alphabets: HashMap::new(),
            starts: HashMap::new(),
            work_left,
        }
    }

    pub fn form(&self, point: Point) -> &'a Form<'a> {
        &self.scopes.file.behaviours[point.behaviour].form
    }

    fn span(&self, point: Point) -> Span {
        self.scopes.file.behaviours[point.behaviour].span
    }

    fn fail<T>(&self, point: Point, message: &str, help: &str) -> Read<T> {
        Err(Diagnostic::error(message).at(self.span(point)).help(help))
    }

    pub fn spend(&mut self, point: Point, work: usize, depth: usize) -> Read<()> {
        if depth > MAX_DEPTH {
            return self.fail(
                point,
                "this is nested too deeply, or recurses without end",
                "a process may call itself only after a step, as its last act",
            );
        }
        let Some(left) = self.work_left.checked_sub(work) else {
            return self.fail(
                point,
                "this behaviour has too many locations",
                "start parallel processes in the top-level `par`",
            );
        };
        self.work_left = left;
        Ok(())
    }

    /// One branch of a `par`, on a thread of its own.
    pub fn fork(&mut self, point: Point, behaviour: usize) -> Point {
        let fresh = self.threads.len() + 1;
        Point {
            behaviour,
            thread: *self
                .threads
                .entry((point.thread, behaviour))
                .or_insert(fresh),
            ..point
        }
    }

    pub fn call(
        &mut self,
        point: Point,
        name: Name,
        arguments: &[Expression],
        layers: &mut Vec<Layer>,
    ) -> Read<Point> {
        let (behaviour, scope, resets) =
            self.scopes
                .call(name, arguments, point.scope, point.thread)?;
        layers.extend(resets);
        Ok(Point {
            behaviour,
            scope,
            ..point
        })
    }

    /// The labels that a behaviour can ever use. Checks every expression on the way, reachable or not.
    pub fn alphabet(&mut self, start: Point) -> Read<BTreeSet<usize>> {
        if let Some(known) = self.alphabets.get(&start) {
            return Ok(known.clone());
        }
        let (mut labels, mut seen, mut pending) = (BTreeSet::new(), HashSet::new(), vec![start]);
        while let Some(point) = pending.pop() {
            if !seen.insert(point) {
                continue;
            }
            self.spend(point, 1, 0)?;
            let at = |behaviour: &usize| Point {
                behaviour: *behaviour,
                ..point
            };
            match self.form(point) {
                Form::Stop | Form::Break(_) => {}
                Form::Step { label, outcomes } => {
                    labels.extend(
                        label
                            .map(|label| self.scopes.label(label, point.scope))
                            .transpose()?,
                    );
                    pending.extend(
                        outcomes
                            .iter()
                            .filter_map(|outcome| outcome.then.as_ref())
                            .map(at),
                    );
                }
                Form::Call(name, arguments) => {
                    pending.push(self.call(point, *name, arguments, &mut Vec::new())?)
                }
                Form::Then(first, second) => pending.extend([first, second].map(at)),
                Form::When(_, inner)
                | Form::Invariant(_, inner)
                | Form::Throughout(_, inner)
                | Form::Restrict(_, inner)
                | Form::Loop(inner) => pending.push(at(inner)),
                Form::Alt(choices) | Form::Par(choices) => pending.extend(choices.iter().map(at)),
            }
        }
        self.alphabets.insert(start, labels.clone());
        Ok(labels)
    }

    /// The automaton of a behaviour. Adds the assignments that its start makes to the network's setup.
    pub fn automaton(&mut self, start: Point) -> Read<Automaton> {
        let mut setup = Vec::new();
        let mut states = vec![self.enter(start, Stack::new(), &mut setup, 0)?];
        self.scopes.network.setup.extend(setup);
        let mut indices = HashMap::from([(states[0].clone(), 0)]);
        let mut locations = Vec::new();
        while let Some(state) = states.get(locations.len()).cloned() {
            let point = if let State::At(point, _) | State::Parallel(point, ..) = state {
                point
            } else {
                start
            };
            let Offer {
                invariants,
                flows,
                edges,
            } = self.offer(&state, 0)?;
            self.spend(point, 1 + edges.len(), 0)?;
            let mut index_of = |target: State| {
                *indices.entry(target).or_insert_with_key(|target| {
                    states.push(target.clone());
                    states.len() - 1
                })
            };
            let edges = edges.into_iter().map(
                |Edge {
                     span,
                     guard,
                     label,
                     branches,
                 }| {
                    let branches = branches.into_iter().map(
                        |Branch {
                             weight,
                             layers,
                             target,
                         }| Branch {
                            weight,
                            layers,
                            target: index_of(target),
                        },
                    );
                    Edge {
                        span,
                        guard,
                        label,
                        branches: branches.collect(),
                    }
                },
            );
            locations.push(Location {
                span: self.span(point),
                invariant: Term::all(invariants),
                flows,
                edges: edges.collect(),
            });
        }
        Ok(Automaton {
            initial: 0,
            locations,
        })
    }

    /// The state in which a behaviour starts, with the assignments of the calls that it makes at once.
    fn enter(
        &mut self,
        point: Point,
        mut stack: Stack,
        layers: &mut Vec<Layer>,
        depth: usize,
    ) -> Read<State> {
        self.spend(point, 1, depth.max(stack.len()))?;
        let at = |behaviour: &usize| Point {
            behaviour: *behaviour,
            ..point
        };
        let inner = match self.form(point) {
            Form::Call(name, arguments) => self.call(point, *name, arguments, layers)?,
            Form::Then(first, second) => {
                stack.push(Frame::Then(at(second)));
                at(first)
            }
            Form::Loop(body) => {
                stack.push(Frame::Loop(point));
                at(body)
            }
            Form::Throughout(_, inner) => {
                // A tail call under the same invariant adds nothing.
                if !stack
                    .iter()
                    .rev()
                    .take_while(|frame| matches!(frame, Frame::Throughout(_)))
                    .any(|frame| *frame == Frame::Throughout(point))
                {
                    stack.push(Frame::Throughout(point));
                }
                at(inner)
            }
            Form::Par(branches) => {
                let branches: Vec<Point> = branches
                    .iter()
                    .map(|branch| self.fork(point, *branch))
                    .collect();
                let states = branches
                    .into_iter()
                    .map(|branch| self.enter(branch, Stack::new(), layers, depth + 1))
                    .collect::<Read<_>>()?;
                return Ok(State::Parallel(point, states, stack));
            }
            Form::Restrict(..) => {
                return self.fail(
                    point,
                    "`restrict` is supported only before any step",
                    "put it around the top-level behaviour",
                );
            }
            form => {
                let parts = match form {
                    Form::When(_, inner) | Form::Invariant(_, inner) => std::slice::from_ref(inner),
                    Form::Alt(choices) => choices,
                    _ => return Ok(State::At(point, stack)),
                };
                layers.extend(self.start_of(point, parts, depth)?);
                return Ok(State::At(point, stack));
            }
        };
        self.enter(inner, stack, layers, depth + 1)
    }

    fn start_of(&mut self, point: Point, parts: &[usize], depth: usize) -> Read<Vec<Layer>> {
        if let Some(layers) = self.starts.get(&point).cloned() {
            self.spend(point, layers.len(), 0)?;
            return Ok(layers);
        }
        let mut layers = Vec::new();
        for &behaviour in parts {
            self.enter(
                Point { behaviour, ..point },
                Stack::new(),
                &mut layers,
                depth + 1,
            )?;
        }
        self.starts.insert(point, layers.clone());
        Ok(layers)
    }

    /// The state after a behaviour has ended.
    fn resume(&mut self, mut stack: Stack, layers: &mut Vec<Layer>) -> Read<State> {
        while let Some(frame) = stack.pop() {
            if let Frame::Then(point) | Frame::Loop(point) = frame {
                return self.enter(point, stack, layers, 0);
            }
        }
        Ok(State::Terminated)
    }

    fn require(&self, point: Point, offer: &mut Offer) -> Read<()> {
        if let Form::Invariant(condition, _) | Form::Throughout(condition, _) = self.form(point) {
            let (invariant, flows) = self.scopes.with_flows(condition, point.scope)?;
            offer.invariants.push(invariant.affine(Type::Bool)?);
            offer.flows.extend(flows);
        }
        Ok(())
    }

    fn offer(&mut self, state: &State, depth: usize) -> Read<Offer> {
        let mut offer = Offer::default();
        self.add_state(state, 0, &mut offer, depth)?;
        Ok(offer)
    }

    /// The invariants of the first `known` frames are in the offer already.
    fn add_state(
        &mut self,
        state: &State,
        known: usize,
        offer: &mut Offer,
        depth: usize,
    ) -> Read<()> {
        let (State::At(point, stack) | State::Parallel(point, _, stack)) = state else {
            return Ok(());
        };
        self.spend(*point, 1, depth)?;
        for frame in &stack[known..] {
            if let Frame::Throughout(scoped) = frame {
                self.require(*scoped, offer)?;
            }
        }
        match state {
            State::Parallel(_, branches, _) => {
                self.add_parallel(*point, branches, stack, offer, depth)
            }
            _ => self.add_behaviour(*point, stack, offer, depth),
        }
    }

    fn add_behaviour(
        &mut self,
        point: Point,
        stack: &Stack,
        offer: &mut Offer,
        depth: usize,
    ) -> Read<()> {
        let add_inner = |control: &mut Self, offer: &mut Offer, behaviour: usize| {
            let inner = control.enter(
                Point { behaviour, ..point },
                stack.clone(),
                &mut Vec::new(),
                0,
            )?;
            control.add_state(&inner, stack.len(), offer, depth + 1)
        };
        let (span, scope) = (self.span(point), point.scope);
        match self.form(point) {
            Form::Alt(choices) => choices
                .iter()
                .try_for_each(|choice| add_inner(self, offer, *choice))?,
            Form::Invariant(_, inner) => {
                self.require(point, offer)?;
                add_inner(self, offer, *inner)?;
            }
            Form::When(condition, inner) => {
                let (guard, first) = (self.scopes.condition(condition, scope)?, offer.edges.len());
                add_inner(self, offer, *inner)?;
                for edge in &mut offer.edges[first..] {
                    (edge.guard, edge.span) = (
                        Term::all([guard.clone(), std::mem::replace(&mut edge.guard, TRUE)]),
                        span,
                    );
                }
            }
            Form::Break(assignments) => {
                let Some(exit) = stack
                    .iter()
                    .rposition(|frame| matches!(frame, Frame::Loop(_)))
                else {
                    return self.fail(
                        point,
                        "this `break` is in no loop",
                        "put it inside `do { }`, with no `par` between",
                    );
                };
                let mut layers = vec![self.scopes.layer(assignments, scope)?];
                let target = self.resume(stack[..exit].to_vec(), &mut layers)?;
                offer.edges.push(Edge {
                    span,
                    guard: TRUE,
                    label: None,
                    branches: vec![Branch {
                        weight: TRUE,
                        layers,
                        target,
                    }],
                });
            }
            Form::Step { label, outcomes } => {
                let mut branches = Vec::new();
                for outcome in outcomes {
                    let weight = outcome.weight.as_ref().map_or(Ok(TRUE), |weight| {
                        self.scopes.expression(weight, scope)?.weight()
                    })?;
                    // As in modes, a receiver's assignments come after the sender's, and see them.
                    let receives = label.is_some_and(|label| label.direction == Direction::Receive);
                    let mut layers = vec![Layer::new(); usize::from(receives)];
                    layers.push(self.scopes.layer(&outcome.assignments, scope)?);
                    let target = match outcome.then {
                        Some(behaviour) => {
                            self.enter(Point { behaviour, ..point }, stack.clone(), &mut layers, 0)?
                        }
                        None => self.resume(stack.clone(), &mut layers)?,
                    };
                    branches.push(Branch {
                        weight,
                        layers,
                        target,
                    });
                }
                offer.edges.push(Edge {
                    span,
                    guard: TRUE,
                    label: label
                        .map(|label| self.scopes.label(label, scope))
                        .transpose()?,
                    branches,
                });
            }
            _ => {}
        }
        Ok(())
    }
}
