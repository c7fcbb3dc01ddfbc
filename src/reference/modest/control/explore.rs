//! Finds the states that a behaviour can reach, breadth first, and numbers them as locations.

use std::collections::HashMap;

use super::state::{Point, Stack, State};
use super::walk::Control;
use crate::reference::modest::error::Read;
use crate::reference::network::{Automaton, Location};
use crate::reference::term::Term;

/// The states that have been found, numbered in that order.
#[derive(Default)]
struct Numbering {
    states: Vec<State>,
    indices: HashMap<State, usize>,
}

impl Numbering {
    /// The number of a state, which is added if it is new.
    fn number(&mut self, state: State) -> usize {
        if let Some(&index) = self.indices.get(&state) {
            return index;
        }

        let index = self.states.len();
        self.states.push(state.clone());
        self.indices.insert(state, index);
        index
    }
}

impl Control<'_> {
    /// The automaton of a behaviour. The assignments that its start makes join the network's setup.
    pub fn automaton(&mut self, start: Point) -> Read<Automaton> {
        let mut setup = Vec::new();
        let first = self.enter(start, Stack::new(), &mut setup)?;
        self.declarations.network.setup.extend(setup);

        // The states that have no location yet are the queue of the search.
        let mut numbering = Numbering::default();
        let initial = numbering.number(first);
        let mut locations = Vec::new();
        while let Some(state) = numbering.states.get(locations.len()) {
            let point = match state {
                State::At(point, _) | State::Parallel(point, ..) => *point,
                State::Terminated => start,
            };
            let offer = self.offer(state, 0)?;
            self.spend(point, 1 + offer.edges.len())?;

            let mut edges = Vec::with_capacity(offer.edges.len());
            for edge in offer.edges {
                edges.push(edge.map_targets(|target, _| Ok(numbering.number(target)))?);
            }
            locations.push(Location {
                span: self.span(point),
                invariant: Term::all(offer.invariants),
                flows: offer.flows,
                edges,
            });
        }
        Ok(Automaton { initial, locations })
    }
}
