//! A `par` that starts after a step, as a product of locations within its automaton.

use super::{Control, Offer, Point, Stack, State};
use crate::reference::modest::scope::{LABELS_PER_ACTION, Read};
use crate::reference::modest::syntax::Form;
use crate::reference::network::{Branch, Edge, Layer};
use crate::reference::term::{TRUE, Term};

impl Control<'_> {
    pub(super) fn add_parallel(
        &mut self,
        point: Point,
        states: &[State],
        stack: &Stack,
        offer: &mut Offer,
        depth: usize,
    ) -> Read<()> {
        let Form::Par(behaviours) = self.form(point) else {
            return Ok(());
        };
        let alphabets = behaviours
            .iter()
            .map(|behaviour| {
                self.alphabet(Point {
                    behaviour: *behaviour,
                    ..point
                })
            })
            .collect::<Read<Vec<_>>>()?;
        if alphabets
            .iter()
            .flatten()
            .any(|label| label % LABELS_PER_ACTION != 0)
        {
            return self.fail(
                point,
                "a `par` with broadcast actions must start before any step",
                "move it into the top-level behaviour",
            );
        }
        let mut edges = Vec::new();
        for state in states {
            let own = self.offer(state, depth + 1)?;
            offer.invariants.extend(own.invariants);
            offer.flows.extend(own.flows);
            edges.push(own.edges);
        }
        for (leader, edge) in edges
            .iter()
            .enumerate()
            .flat_map(|(leader, edges)| edges.iter().map(move |edge| (leader, edge)))
        {
            let shares = |index: &usize| {
                *index == leader
                    || edge
                        .label
                        .is_some_and(|label| alphabets[*index].contains(&label))
            };
            if (0..leader).any(|index| shares(&index)) {
                continue;
            }
            let unmoved = Branch {
                weight: TRUE,
                layers: vec![Layer::new()],
                target: states.to_vec(),
            };
            let mut joint = vec![Edge {
                span: edge.span,
                guard: TRUE,
                label: edge.label,
                branches: vec![unmoved],
            }];
            for index in (leader..states.len()).filter(shares) {
                let options: Vec<_> = if index == leader {
                    vec![edge]
                } else {
                    edges[index]
                        .iter()
                        .filter(|other| other.label == edge.label)
                        .collect()
                };
                let branches = |edges: &mut dyn Iterator<Item = usize>| edges.sum::<usize>();
                let size = branches(&mut joint.iter().map(|edge| edge.branches.len()))
                    * branches(&mut options.iter().map(|edge| edge.branches.len()));
                self.spend(point, size * states.len(), 0)?;
                joint = joint
                    .iter()
                    .flat_map(|so_far| {
                        options
                            .iter()
                            .map(move |option| join(so_far, index, option))
                    })
                    .collect();
            }
            for Edge {
                span,
                guard,
                label,
                branches,
            } in joint
            {
                let branches = branches.into_iter().map(
                    |Branch {
                         weight,
                         mut layers,
                         target,
                     }| {
                        let is_over = target.iter().all(|state| *state == State::Terminated);
                        let target = if is_over {
                            self.resume(stack.clone(), &mut layers)?
                        } else {
                            State::Parallel(point, target, stack.clone())
                        };
                        Ok(Branch {
                            weight,
                            layers,
                            target,
                        })
                    },
                );
                offer.edges.push(Edge {
                    span,
                    guard,
                    label,
                    branches: branches.collect::<Read<_>>()?,
                });
            }
        }
        Ok(())
    }
}

/// A joint edge in which branch number `index` of the `par` takes `edge` too.
fn join(joint: &Edge<Vec<State>>, index: usize, edge: &Edge<State>) -> Edge<Vec<State>> {
    let pair = |so_far: &Branch<Vec<State>>, added: &Branch<State>| {
        let mut branch = so_far.clone();
        branch.weight = Term::Product(Box::new([branch.weight, added.weight.clone()]));
        branch.layers[0].extend_from_slice(&added.layers[0]);
        branch.layers.extend_from_slice(&added.layers[1..]);
        branch.target[index] = added.target.clone();
        branch
    };
    let branches = joint
        .branches
        .iter()
        .flat_map(|so_far| edge.branches.iter().map(move |added| pair(so_far, added)))
        .collect();
    Edge {
        guard: Term::all([joint.guard.clone(), edge.guard.clone()]),
        branches,
        ..*joint
    }
}
