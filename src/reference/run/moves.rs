//! Combines enabled edges into the steps that the network can take.

use rand::RngExt;

use crate::reference::network::{Edge, Joint, Network, Partner};
use crate::reference::term::Generator;

#[derive(Clone, Copy)]
pub struct Enabled<'a> {
    pub automaton: usize,
    pub edge: &'a Edge,
}

/// An edge that can lead a step, with the number of ways to find its partners.
#[derive(Clone, Copy)]
pub struct Move<'a> {
    pub leader: Enabled<'a>,
    joint: Option<&'a Joint>,
    pub ways: f64,
}

fn matching<'a>(enabled: &[Enabled<'a>], partner: &Partner) -> impl Iterator<Item = Enabled<'a>> {
    enabled.iter().copied().filter(|other| {
        other.automaton == partner.automaton && other.edge.label == Some(partner.label)
    })
}

pub fn collect<'a>(network: &'a Network, enabled: &[Enabled<'a>], moves: &mut Vec<Move<'a>>) {
    moves.clear();
    for &leader in enabled {
        let Some(label) = leader.edge.label else {
            moves.push(Move {
                leader,
                joint: None,
                ways: 1.0,
            });
            continue;
        };
        for joint in network.joints[label]
            .iter()
            .filter(|joint| joint.leader == leader.automaton)
        {
            let options = |partner: &Partner| {
                matching(enabled, partner)
                    .count()
                    .max(usize::from(partner.is_optional)) as f64
            };
            let ways: f64 = joint.partners.iter().map(options).product();
            if ways > 0.0 {
                moves.push(Move {
                    leader,
                    joint: Some(joint),
                    ways,
                });
            }
        }
    }
}

impl<'a> Move<'a> {
    /// The edges of this step, with each partner's chosen uniformly.
    pub fn edges(
        &self,
        enabled: &[Enabled<'a>],
        generator: &mut Generator,
        edges: &mut Vec<Enabled<'a>>,
    ) {
        edges.clear();
        edges.push(self.leader);
        for partner in self.joint.iter().flat_map(|joint| &joint.partners) {
            let count = matching(enabled, partner).count();
            edges.extend(matching(enabled, partner).nth(if count > 1 {
                generator.random_range(0..count)
            } else {
                0
            }));
        }
    }
}

/// An index, with a probability in proportion to its weight. The total is positive.
pub fn pick(weights: impl Iterator<Item = f64> + Clone, generator: &mut Generator) -> usize {
    let mut left = generator.random::<f64>() * weights.clone().sum::<f64>();
    let mut chosen = 0;
    for (index, weight) in weights.enumerate().filter(|(_, weight)| *weight > 0.0) {
        chosen = index;
        left -= weight;
        if left < 0.0 {
            break;
        }
    }
    chosen
}
