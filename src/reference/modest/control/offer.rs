//! What one state offers: its first steps, and what must hold until one is taken.

use std::mem;

use super::product::{self, ProductEdge};
use super::state::{Frame, Point, Stack, State};
use super::walk::Control;
use crate::reference::modest::error::{Read, fail};
use crate::reference::modest::label::{self, Alphabet};
use crate::reference::modest::syntax::{Assignment, Direction, Form, Label, Outcome};
use crate::reference::network::{Branch, Edge, Flow, Layer};
use crate::reference::term::{TRUE, Term};

/// A location whose edges still lead to states, and not to numbers.
#[derive(Default)]
pub struct Offer {
    pub invariants: Vec<Term>,
    pub flows: Vec<Flow>,
    pub edges: Vec<Edge<State>>,
}

impl Control<'_> {
    pub(super) fn offer(&mut self, state: &State, depth: usize) -> Read<Offer> {
        let mut offer = Offer::default();
        self.add_state(state, 0, &mut offer, depth)?;
        Ok(offer)
    }

    /// The invariants of the lowest `frames_done` frames of the stack are in the offer already.
    fn add_state(
        &mut self,
        state: &State,
        frames_done: usize,
        offer: &mut Offer,
        depth: usize,
    ) -> Read<()> {
        let (State::At(point, stack) | State::Parallel(point, _, stack)) = state else {
            return Ok(());
        };
        self.check_depth(*point, depth)?;
        self.spend(*point, 1)?;

        for frame in &stack[frames_done..] {
            if let Frame::BlockInvariant(invariant) = frame {
                self.add_invariant(*invariant, offer)?;
            }
        }

        match state {
            State::Parallel(_, states, _) => self.add_parallel(*point, states, stack, offer, depth),
            _ => self.add_behaviour(*point, stack, offer, depth),
        }
    }

    /// Adds the invariant that is written at `point`.
    fn add_invariant(&self, point: Point, offer: &mut Offer) -> Read<()> {
        if let Form::Invariant(written, _) | Form::BlockInvariant(written, _) = self.form(point) {
            let (invariant, flows) = self.declarations.names.invariant(written, point.scope)?;
            offer.invariants.push(invariant);
            offer.flows.extend(flows);
        }
        Ok(())
    }

    fn add_behaviour(
        &mut self,
        point: Point,
        stack: &Stack,
        offer: &mut Offer,
        depth: usize,
    ) -> Read<()> {
        match self.form(point) {
            Form::Stop => {}
            Form::Alt(choices) => {
                for &choice in choices {
                    self.add_part(point.at(choice), stack, offer, depth)?;
                }
            }
            Form::Invariant(_, inner) => {
                self.add_invariant(point, offer)?;
                self.add_part(point.at(*inner), stack, offer, depth)?;
            }
            Form::When(condition, inner) => {
                let guard = self.declarations.names.condition(condition, point.scope)?;
                let first_guarded = offer.edges.len();
                self.add_part(point.at(*inner), stack, offer, depth)?;

                for edge in &mut offer.edges[first_guarded..] {
                    let own_guard = mem::replace(&mut edge.guard, TRUE);
                    edge.guard = Term::all([guard.clone(), own_guard]);
                    edge.span = self.span(point);
                }
            }
            Form::Break(assignments) => {
                let edge = self.break_edge(point, assignments, stack)?;
                offer.edges.push(edge);
            }
            Form::Step { label, outcomes } => {
                let edge = self.step_edge(point, *label, outcomes, stack)?;
                offer.edges.push(edge);
            }
            // `enter` never gives a `State::At` for these.
            Form::Call(..)
            | Form::Sequence(..)
            | Form::BlockInvariant(..)
            | Form::Restrict(..)
            | Form::Loop(_)
            | Form::Par(_) => {}
        }
        Ok(())
    }

    /// Adds a choice of an `alt`, or the behaviour after a `when` or an `invariant`.
    fn add_part(
        &mut self,
        part: Point,
        stack: &Stack,
        offer: &mut Offer,
        depth: usize,
    ) -> Read<()> {
        // The edges into this location make these assignments already.
        let mut entry_layers = Vec::new();
        let state = self.enter(part, stack.clone(), &mut entry_layers)?;
        self.add_state(&state, stack.len(), offer, depth + 1)
    }

    /// A step to what follows the innermost loop.
    fn break_edge(
        &mut self,
        point: Point,
        assignments: &[Assignment],
        stack: &Stack,
    ) -> Read<Edge<State>> {
        let span = self.span(point);
        let is_loop = |frame: &Frame| matches!(frame, Frame::Loop(_));
        let Some(innermost_loop) = stack.iter().rposition(is_loop) else {
            return fail(
                span,
                "this `break` is in no loop",
                "put it inside `do { }`, with no `par` between",
            );
        };

        let mut layers = vec![self.declarations.names.layer(assignments, point.scope)?];
        let target = self.resume(stack[..innermost_loop].to_vec(), &mut layers)?;
        let branch = Branch::certain(layers, target);
        Ok(Edge::unguarded(span, None, vec![branch]))
    }

    fn step_edge(
        &mut self,
        point: Point,
        label: Option<Label>,
        outcomes: &[Outcome],
        stack: &Stack,
    ) -> Read<Edge<State>> {
        let is_receiver = label.is_some_and(|label| label.direction == Direction::Receive);

        let mut branches = Vec::new();
        for outcome in outcomes {
            let names = &self.declarations.names;
            let weight = match &outcome.weight {
                Some(weight) => names.expression(weight, point.scope)?.into_weight()?,
                None => Term::Constant(1.0),
            };

            // As in the Modest Toolset's simulator `modes`, a receiver's assignments come after
            // the sender's, and see them. So its first layer is empty.
            let mut layers = Vec::new();
            if is_receiver {
                layers.push(Layer::new());
            }
            layers.push(names.layer(&outcome.assignments, point.scope)?);

            let target = match outcome.then {
                Some(then) => self.enter(point.at(then), stack.clone(), &mut layers)?,
                None => self.resume(stack.clone(), &mut layers)?,
            };
            branches.push(Branch {
                weight,
                layers,
                target,
            });
        }

        let label = label.map(|label| self.label(label, point)).transpose()?;
        Ok(Edge::unguarded(self.span(point), label, branches))
    }

    /// Adds a `par` that has started after a step, whose processes are in these `states`. It stays
    /// within its automaton, as a product of their locations.
    fn add_parallel(
        &mut self,
        point: Point,
        states: &[State],
        stack: &Stack,
        offer: &mut Offer,
        depth: usize,
    ) -> Read<()> {
        let alphabets = self.parallel_alphabets(point)?;

        // The invariants of all the processes hold together.
        let mut edges = Vec::new();
        for state in states {
            let own = self.offer(state, depth + 1)?;
            offer.invariants.extend(own.invariants);
            offer.flows.extend(own.flows);
            edges.push(own.edges);
        }

        for (process, own_edges) in edges.iter().enumerate() {
            for edge in own_edges {
                // The first process that takes part leads, so that no combination is built twice.
                let participants = product::participants(process, edge.label, &alphabets);
                if participants[0] != process {
                    continue;
                }

                let mut combined = vec![product::standing_still(edge, states)];
                for participant in participants {
                    let options: Vec<&Edge<State>> = if participant == process {
                        vec![edge]
                    } else {
                        let all = edges[participant].iter();
                        all.filter(|other| other.label == edge.label).collect()
                    };
                    let branch_count = product::joined_branch_count(&combined, &options);
                    self.spend(point, branch_count * states.len())?;
                    combined = product::join_all(&combined, participant, &options);
                }

                for edge in combined {
                    offer.edges.push(self.product_edge(point, edge, stack)?);
                }
            }
        }
        Ok(())
    }

    /// The alphabet of each process of the `par` at `point`.
    fn parallel_alphabets(&mut self, point: Point) -> Read<Vec<Alphabet>> {
        let mut alphabets = Vec::new();
        if let Form::Par(processes) = self.form(point) {
            for &process in processes {
                alphabets.push(self.alphabet(point.at(process))?);
            }
        }

        let is_broadcast = |&label: &usize| label::direction(label) != Direction::Shared;
        if alphabets.iter().flatten().any(is_broadcast) {
            return fail(
                self.span(point),
                "a `par` with broadcast actions must start before any step",
                "move it into the top-level behaviour",
            );
        }
        Ok(alphabets)
    }

    /// Leads an edge back into the `par` at `point`, or past it once all its processes have ended.
    fn product_edge(
        &mut self,
        point: Point,
        edge: ProductEdge,
        stack: &Stack,
    ) -> Read<Edge<State>> {
        edge.map_targets(|states, layers| {
            if states.iter().all(|state| *state == State::Terminated) {
                self.resume(stack.clone(), layers)
            } else {
                Ok(State::Parallel(point, states, stack.clone()))
            }
        })
    }
}
