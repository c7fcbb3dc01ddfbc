//! Several storages, of which a policy connects one at a time, or all.
//!
//! `docs/batteries.md` has the rules of a decision, which the event loop and the automaton each
//! follow in their own way.

use std::fmt;

use serde::Serialize;

use super::{Formula, Stated, Storage};

/// Invariants: there are at least two members, whose names differ.
#[derive(Clone, Debug)]
pub struct Bank {
    /// As written.
    pub members: Vec<Member>,
    /// Its span is that of the second storage if no policy is written.
    pub policy: Stated<Policy>,
}

/// One storage of a bank.
#[derive(Clone, Debug)]
pub struct Member {
    pub name: String,
    /// With a `drawn_storage`, only that of a typical run.
    pub storage: Storage,
    /// As [`Model::drawn_storage`](super::Model::drawn_storage).
    pub drawn_storage: Option<Stated<Storage<Formula>>>,
}

/// Which of the storages that are left a decision connects.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Policy {
    /// The first as written.
    Sequential,
    /// The next after the one last connected.
    RoundRobin,
    /// The one with the most charge available, or with the most room when charging.
    Fullest,
    /// Any, each as likely.
    Random,
    /// All, which share the power in proportion to their capacities.
    Parallel,
    /// Any: the choice is left to the tool that reads an emitted file.
    Open,
}

impl Bank {
    /// Two charges of a bank are equal within this many times the shift that breaks ties. So a
    /// storage that has stopped at a lifted limit is at the stated one.
    pub const EQUAL_TIES: f64 = 2.0;

    /// When one connected storage reaches a limit, so does each that is within this share of its
    /// own shift of one. So rounding cannot part storages that get there together.
    pub const TOGETHER_TIES: f64 = 1e-3;
}

impl Member {
    pub fn formulas(&self) -> Storage<Formula> {
        self.storage.formulas(self.drawn_storage.as_ref())
    }
}

impl Policy {
    pub const ALL: [Self; 6] = [
        Self::Sequential,
        Self::RoundRobin,
        Self::Fullest,
        Self::Random,
        Self::Parallel,
        Self::Open,
    ];

    /// The name in the language.
    pub fn name(self) -> &'static str {
        match self {
            Self::Sequential => "sequential",
            Self::RoundRobin => "round_robin",
            Self::Fullest => "fullest",
            Self::Random => "random",
            Self::Parallel => "parallel",
            Self::Open => "open",
        }
    }
}

impl fmt::Display for Policy {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(self.name())
    }
}
