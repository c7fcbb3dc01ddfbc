//! The synchronous product of edges, for a `par` that starts after a step.
//!
//! A product edge starts as one on which no process moves. Each process that takes part then joins
//! it with an edge of its own: guards are conjoined, and weights are multiplied.

use super::state::State;
use crate::reference::modest::label::Alphabet;
use crate::reference::network::{Branch, Edge, Layer};
use crate::reference::term::Term;

/// An edge that leads to a state for each process of the `par`.
pub type ProductEdge = Edge<Vec<State>>;

/// The processes that must take part if `process` takes an edge with this label, itself included.
pub fn participants(process: usize, label: Option<usize>, alphabets: &[Alphabet]) -> Vec<usize> {
    let Some(label) = label else {
        return vec![process];
    };
    (0..alphabets.len())
        .filter(|&other| other == process || alphabets[other].contains(&label))
        .collect()
}

/// An edge with the place and label of `leader`, which leaves the processes in their `states`.
pub fn standing_still(leader: &Edge<State>, states: &[State]) -> ProductEdge {
    let branch = Branch::certain(vec![Layer::new()], states.to_vec());
    Edge::unguarded(leader.span, leader.label, vec![branch])
}

/// The number of branches that [`join_all`] would build.
pub fn joined_branch_count(products: &[ProductEdge], options: &[&Edge<State>]) -> usize {
    let of_products: usize = products.iter().map(|edge| edge.branches.len()).sum();
    let of_options: usize = options.iter().map(|edge| edge.branches.len()).sum();
    of_products * of_options
}

/// Every way for `process` to join one of the `products` with one of its `options`.
pub fn join_all(
    products: &[ProductEdge],
    process: usize,
    options: &[&Edge<State>],
) -> Vec<ProductEdge> {
    let mut joined = Vec::new();
    for product in products {
        for option in options {
            joined.push(join(product, process, option));
        }
    }
    joined
}

fn join(product: &ProductEdge, process: usize, edge: &Edge<State>) -> ProductEdge {
    let mut branches = Vec::new();
    for so_far in &product.branches {
        for added in &edge.branches {
            let mut branch = so_far.clone();
            branch.weight = Term::product(branch.weight, added.weight.clone());
            branch.target[process] = added.target.clone();

            // The steps' own assignments are simultaneous. Those of the calls after them follow.
            branch.layers[0].extend_from_slice(&added.layers[0]);
            branch.layers.extend_from_slice(&added.layers[1..]);
            branches.push(branch);
        }
    }

    Edge {
        span: product.span,
        guard: Term::all([product.guard.clone(), edge.guard.clone()]),
        label: product.label,
        branches,
    }
}
