//! Numbers the network's labels. Each action `a` has three: those of `a`, `a!` and `a?`.

use std::collections::BTreeSet;

use super::syntax::Direction;

/// The labels that a behaviour can use.
pub type Alphabet = BTreeSet<usize>;

const LABELS_PER_ACTION: usize = 3;

/// The number of labels that this many actions have.
pub fn count(actions: usize) -> usize {
    actions * LABELS_PER_ACTION
}

pub fn of_action(action: usize, direction: Direction) -> usize {
    let offset = match direction {
        Direction::Shared => 0,
        Direction::Send => 1,
        Direction::Receive => 2,
    };
    action * LABELS_PER_ACTION + offset
}

pub fn direction(label: usize) -> Direction {
    match label % LABELS_PER_ACTION {
        0 => Direction::Shared,
        1 => Direction::Send,
        _ => Direction::Receive,
    }
}

/// The label `a?` that goes with `a!`.
pub fn receiving(sending: usize) -> usize {
    of_action(sending / LABELS_PER_ACTION, Direction::Receive)
}
