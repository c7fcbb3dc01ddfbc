//! What a location waits for, and which of those things make one instant.

use super::bank::Event;
use crate::emit::realyst::rows::Bound;

/// Something that a location waits for, and that may come at one instant with others.
pub struct Signal {
    pub cause: Cause,
    /// The invariant that ends when it comes.
    pub limit: Bound,
    /// Holds once it is so near that it counts as having come.
    pub near: Bound,
}

#[derive(Clone, Copy)]
pub enum Cause {
    /// This device's fixed delay is over.
    Timer(usize),
    /// The time reaches this level.
    Time(usize),
    /// The variable of an axis reaches a level.
    Level {
        axis: usize,
        level: usize,
    },
    Bank(Event),
}

impl Cause {
    /// Whether a storage of a bank reaches a limit.
    pub fn is_limit(self) -> bool {
        matches!(self, Self::Bank(Event::Limit(..)))
    }

    /// Whether `other` comes with it if it is near. A lifted limit must stay just before the end of
    /// a step, however wide the clocks' margins are.
    pub fn takes_along(self, other: Self) -> bool {
        matches!(other, Self::Bank(Event::Region { .. })) || self.is_limit() == other.is_limit()
    }

    /// Whether the time bound limits how often it can come in a bank's run.
    pub fn takes_time(self) -> bool {
        match self {
            Self::Timer(_) | Self::Time(_) => true,
            Self::Bank(Event::Region { has_crossed, .. }) => has_crossed,
            Self::Level { .. } | Self::Bank(Event::Limit(..)) => false,
        }
    }
}
