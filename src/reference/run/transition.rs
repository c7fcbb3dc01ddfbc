//! Combines enabled edges into the transitions that the network can take.

use rand::RngExt;

use crate::diagnostic::Span;
use crate::reference::distribution::Generator;
use crate::reference::network::{Edge, Network, Partner};

/// An edge out of a current location whose guard holds.
#[derive(Clone, Copy)]
pub struct EnabledEdge<'a> {
    pub automaton: usize,
    pub edge: &'a Edge,
}

/// An enabled edge that has all the partners it needs. Their edges are chosen only when it fires.
#[derive(Clone, Copy)]
pub struct Transition<'a> {
    leader: EnabledEdge<'a>,
    partners: &'a [Partner],
    /// The number of ways to choose the partners' edges. As a product it could overflow an integer.
    pub combinations: f64,
}

/// Fills `transitions` with all those that the `enabled` edges allow.
pub fn collect<'a>(
    network: &'a Network,
    enabled: &[EnabledEdge<'a>],
    transitions: &mut Vec<Transition<'a>>,
) {
    transitions.clear();
    for &leader in enabled {
        let Some(label) = leader.edge.label else {
            transitions.push(Transition {
                leader,
                partners: &[],
                combinations: 1.0,
            });
            continue;
        };

        for synchronisation in &network.synchronisations[label] {
            if synchronisation.leader != leader.automaton {
                continue;
            }
            let partners = &synchronisation.partners;
            let combinations = count_combinations(partners, enabled);
            if combinations > 0.0 {
                transitions.push(Transition {
                    leader,
                    partners,
                    combinations,
                });
            }
        }
    }
}

fn count_combinations(partners: &[Partner], enabled: &[EnabledEdge]) -> f64 {
    let choices = |partner: &Partner| match edges_of(partner, enabled).count() {
        // Its one choice is to stay out.
        0 if partner.is_optional => 1.0,
        count => count as f64,
    };
    partners.iter().map(choices).product()
}

/// The enabled edges with which a partner can take part.
fn edges_of<'a>(
    partner: &Partner,
    enabled: &[EnabledEdge<'a>],
) -> impl Iterator<Item = EnabledEdge<'a>> {
    enabled.iter().copied().filter(|candidate| {
        candidate.automaton == partner.automaton && candidate.edge.label == Some(partner.label)
    })
}

impl<'a> Transition<'a> {
    /// The place of the leading edge.
    pub fn span(&self) -> Span {
        self.leader.edge.span
    }

    /// Fills `edges` with the leader and one edge of each partner, chosen uniformly.
    pub fn choose_edges(
        &self,
        enabled: &[EnabledEdge<'a>],
        generator: &mut Generator,
        edges: &mut Vec<EnabledEdge<'a>>,
    ) {
        edges.clear();
        edges.push(self.leader);

        for partner in self.partners {
            let chosen = match edges_of(partner, enabled).count() {
                0 | 1 => 0,
                count => generator.random_range(0..count),
            };
            edges.extend(edges_of(partner, enabled).nth(chosen));
        }
    }
}

/// Draws an index with a probability in proportion to its weight, by inverse transform sampling.
/// The total must be positive. If rounding leaves a remainder, the last positive weight takes it.
pub fn pick_weighted(
    weights: impl Iterator<Item = f64> + Clone,
    generator: &mut Generator,
) -> usize {
    let total: f64 = weights.clone().sum();
    let mut remainder = generator.random::<f64>() * total;

    let mut chosen = 0;
    for (index, weight) in weights.enumerate().filter(|(_, weight)| *weight > 0.0) {
        chosen = index;
        remainder -= weight;
        if remainder < 0.0 {
            break;
        }
    }
    chosen
}
