//! What a location holds of a bank's storages, and how a decision changes that.

use std::cmp::Ordering;

use super::Bank;
use crate::emit::realyst::reactive::axis::Region;
use crate::emit::realyst::reactive::instant::{Outcome, State};
use crate::emit::realyst::reactive::program::Threshold;
use crate::model::{Policy, WhenFull};

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Wiring {
    pub(super) slots: Vec<Slot>,
    pub(super) clamp: Clamp,
    /// For each of the bank's gauges.
    pub(super) readings: Vec<Reading>,
    /// Under `round_robin`, the index of the storage to try first.
    next_in_turn: usize,
    /// Under `round_robin`, the connected storage took over at a limit, and has hardly moved since.
    pub is_unused: bool,
}

#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(super) struct Slot {
    pub is_connected: bool,
    /// It is not left for draining.
    is_spent: bool,
    /// It is not left for charging.
    is_filled: bool,
    /// It has started under its lifted lower limit, and has not risen to that yet.
    pub is_under: bool,
}

/// How the storage that has filled up last discards the surplus.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Clamp {
    Off,
    /// It goes back from its lifted limit to its capacity, which no jump could assign.
    Settling,
    Holding,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Reading {
    pub region: Region,
    /// The level that it was last at, if it is next to that.
    pub came_from: Option<usize>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Limit {
    Empty,
    Full,
}

impl Reading {
    const FORGOTTEN: Self = Self {
        region: Region::Above(0),
        came_from: None,
    };
}

impl Wiring {
    /// Without leaks it does not matter what is connected while the net power is 0, so nothing is.
    pub fn first(bank: &Bank) -> Self {
        let slot = |member| Slot {
            is_under: bank.initial(Some(member)) < bank.limits(Some(member))[0],
            ..Slot::default()
        };
        let readings = bank.gauges.iter().map(|gauge| Reading {
            region: gauge.axis.region_of(bank.initial(gauge.member), gauge.band),
            came_from: None,
        });
        Self {
            slots: (0..bank.members.len()).map(slot).collect(),
            clamp: Clamp::Off,
            readings: readings.collect(),
            next_in_turn: 0,
            is_unused: false,
        }
    }

    /// About how much memory it takes beside itself.
    pub fn bytes(&self) -> usize {
        size_of_val(&self.slots[..]) + size_of_val(&self.readings[..])
    }

    /// Whether a comparison holds for a member's charge, or with `None` for the sum.
    pub fn holds(&self, bank: &Bank, member: Option<usize>, threshold: &Threshold) -> bool {
        let mut gauges = bank.gauges.iter().zip(&self.readings);
        let (gauge, reading) = gauges
            .find(|(gauge, _)| gauge.member == member)
            .expect("each charge that is tested has a gauge");
        gauge.axis.holds(threshold, reading.region, Ordering::Equal)
    }

    pub(super) fn connected(&self) -> impl Iterator<Item = usize> {
        (0..self.slots.len()).filter(|member| self.slots[*member].is_connected)
    }

    /// A member's part of the net power.
    fn given_to(&self, bank: &Bank, member: usize, power: f64) -> f64 {
        if !self.slots[member].is_connected {
            return 0.0;
        }
        let capacity = |member: usize| bank.members[member].storage.capacity;
        power * (capacity(member) / self.connected().map(capacity).sum::<f64>())
    }

    /// The rate of a member's charge, or with `None` of the sum.
    pub(super) fn rate(&self, bank: &Bank, member: Option<usize>, power: f64) -> f64 {
        let Some(member) = member else {
            let rates = self
                .connected()
                .map(|one| self.rate(bank, Some(one), power));
            return rates.sum();
        };

        let storage = &bank.members[member].storage;
        let most = storage
            .max_charge
            .map_or(f64::INFINITY, |limit| limit.value);
        let rate = storage.after_losses(self.given_to(bank, member, power).min(most));
        match self.clamp {
            Clamp::Off => rate,
            Clamp::Settling => -rate,
            Clamp::Holding => 0.0,
        }
    }

    fn is_overloaded(&self, bank: &Bank, power: f64) -> bool {
        self.connected().any(|member| {
            let storage = &bank.members[member].storage;
            let demand = -self.given_to(bank, member, power);
            (storage.max_discharge)
                .is_some_and(|limit| demand > storage.overload_threshold(limit.value))
        })
    }

    fn mark(&mut self, member: usize, limit: Limit) {
        match limit {
            Limit::Empty => self.slots[member].is_spent = true,
            Limit::Full => self.slots[member].is_filled = true,
        }
    }

    /// Drops what holds only until a step starts.
    fn forget_at_a_step(&mut self) {
        let kept = self.connected().next().filter(|_| self.is_unused);
        self.next_in_turn = kept.unwrap_or(self.next_in_turn);
        self.is_unused = false;
        self.clamp = Clamp::Off;
        for slot in &mut self.slots {
            slot.is_connected = false;
            slot.is_filled = false;
        }
    }

    /// The members that are left for a move toward this limit.
    fn left(&self, toward: Limit) -> Vec<usize> {
        let is_left = |member: &usize| match toward {
            Limit::Empty => !self.slots[*member].is_spent,
            Limit::Full => !self.slots[*member].is_filled,
        };
        (0..self.slots.len()).filter(is_left).collect()
    }

    fn connect(&mut self, members: &[usize], toward: Limit) {
        for (member, slot) in self.slots.iter_mut().enumerate() {
            slot.is_connected = members.contains(&member);
            if slot.is_connected && toward == Limit::Full {
                slot.is_spent = false;
            }
        }
    }
}

/// The end of an instant at which the devices have come to rest in `state`.
struct Decision<'a> {
    bank: &'a Bank<'a>,
    state: &'a State,
    power: f64,
    toward: Limit,
}

impl Bank<'_> {
    /// How the run goes on from `state`, once the devices have settled at this net `power`, and
    /// these members have `reached` a limit.
    pub fn decide(
        &self,
        state: &State,
        power: f64,
        has_stepped: bool,
        reached: &[(usize, Limit)],
    ) -> Outcome {
        let mut wiring = state.wiring().clone();
        for (member, limit) in reached {
            wiring.mark(*member, *limit);
        }
        if has_stepped {
            wiring.forget_at_a_step();
        }
        for (gauge, reading) in self.gauges.iter().zip(&mut wiring.readings) {
            if !gauge.is_needed_in(state) {
                *reading = Reading::FORGOTTEN;
            }
        }

        let decision = Decision {
            bank: self,
            state,
            power,
            toward: if power < 0.0 {
                Limit::Empty
            } else {
                Limit::Full
            },
        };
        match reached.last() {
            _ if power.abs() <= self.total.still() => decision.goes_on(wiring),
            _ if has_stepped => decision.make(wiring, None),
            Some((last, _)) => decision.make(wiring, Some(*last)),
            None => decision.goes_on(wiring),
        }
    }
}

impl Decision<'_> {
    fn goes_on(&self, wiring: Wiring) -> Outcome {
        Outcome::Running(self.state.with_wiring(wiring))
    }

    /// `cause` is the member whose limit has caused it, unless a step has.
    fn make(&self, mut wiring: Wiring, cause: Option<usize>) -> Outcome {
        let left = wiring.left(self.toward);
        let Some(&first) = left.first() else {
            return self.run_out(wiring, cause);
        };

        match self.bank.policy {
            Policy::Parallel => self.connect(wiring, &left),
            Policy::Open if left.len() > 1 => {
                let option = |member: &usize| self.connect(wiring.clone(), &[*member]);
                Outcome::Choice(left.iter().map(option).collect())
            }
            Policy::Sequential | Policy::Open => self.connect(wiring, &[first]),
            Policy::RoundRobin => {
                let in_turn = left.iter().find(|member| **member >= wiring.next_in_turn);
                let chosen = in_turn.copied().unwrap_or(first);
                wiring.next_in_turn = (chosen + 1) % wiring.slots.len();
                wiring.is_unused = cause.is_some();
                self.connect(wiring, &[chosen])
            }
            Policy::Fullest | Policy::Random => unreachable!("`check` has refused these"),
        }
    }

    fn run_out(&self, mut wiring: Wiring, cause: Option<usize>) -> Outcome {
        let clamps = |member: usize| self.bank.members[member].storage.when_full == WhenFull::Clamp;
        match (self.toward, cause) {
            (Limit::Empty, _) => Outcome::Depleted,
            (Limit::Full, Some(last)) if clamps(last) => {
                wiring.connect(&[last], Limit::Full);
                wiring.clamp = Clamp::Settling;
                self.goes_on(wiring)
            }
            (Limit::Full, _) => Outcome::Overcharged,
        }
    }

    fn connect(&self, mut wiring: Wiring, members: &[usize]) -> Outcome {
        wiring.connect(members, self.toward);
        if wiring.is_overloaded(self.bank, self.power) {
            return Outcome::Overloaded;
        }

        // One that is under its limit reaches it at once. No invariant could say so.
        let mut cause = None;
        for &member in members {
            if self.toward == Limit::Empty && wiring.slots[member].is_under {
                wiring.mark(member, Limit::Empty);
                cause = Some(member);
            }
        }
        match cause {
            Some(_) => self.make(wiring, cause),
            None => self.goes_on(wiring),
        }
    }
}
