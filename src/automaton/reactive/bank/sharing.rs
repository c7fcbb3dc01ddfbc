//! How the net power is divided among the storages that a decision has connected.
//!
//! Under `parallel`, a storage that has filled up is first given its *upkeep*: the power that makes
//! up its leak. Those that are connected share the rest in proportion to their capacities.

use super::{IS_FILLING, Member, ReactiveBank, UPKEEP};
use crate::automaton::expression::{Assignment, Expression, assign, name};
use crate::automaton::storage::NetPower;
use crate::model::Policy;

impl ReactiveBank {
    /// Whether a storage can be given an upkeep.
    pub(super) fn has_upkeep(&self) -> bool {
        let leaks = |member: &Member| member.upkeep().is_some();
        self.policy == Policy::Parallel && self.members.iter().any(leaks)
    }

    /// Adds up the upkeep of the storages that are full.
    pub(super) fn sum_upkeep(&self) -> Option<Assignment> {
        let sum = || Expression::sum(self.members.iter().map(wanted_upkeep));
        self.has_upkeep().then(|| assign(&UPKEEP.into(), sum()))
    }

    /// A member's part of the net power.
    pub(super) fn given_to(&self, member: &Member, power: &NetPower) -> NetPower {
        let mut shared = power.value.clone();
        let mut upkeep = Expression::from(0.0);
        if self.has_upkeep() {
            // A surplus that is too small for all upkeep covers the same share of each.
            let surplus = power.value.clone().max(0.0.into());
            let covered = name(UPKEEP).min(surplus);
            shared = shared - covered.clone();
            upkeep = wanted_upkeep(member) * (covered / name(UPKEEP).max(name("STILL")));
        }

        if self.policy == Policy::Parallel {
            let weight = |one: &Member| self.is_connected(one).then_else(one.capacity(), 0.0);
            let total = Expression::sum(self.members.iter().map(weight));
            shared = shared * (member.capacity() / total);
        }
        NetPower {
            value: self.is_connected(member).then_else(shared, 0.0) + upkeep,
            range: power.range,
        }
    }
}

/// Its upkeep if it has filled up, and otherwise 0. One that a leak has emptied is marked as filled
/// too, so that it is passed over.
fn wanted_upkeep(member: &Member) -> Expression {
    let is_full = Expression::all([
        name(IS_FILLING),
        (&member.is_filled).into(),
        !Expression::from(&member.is_spent),
    ]);
    let upkeep = member.upkeep();
    upkeep.map_or(0.0.into(), |watts| is_full.then_else(watts, 0.0))
}
