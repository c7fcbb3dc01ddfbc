//! Several linear storages in the tables. `docs/batteries.md` has the rules.
//!
//! A location also holds which storages are connected and which are left, so each decision is made
//! when the file is written. Only `open` leaves one: a location in which no time passes, with a
//! jump for each storage that is left. The sum of the charges is a variable of its own.
//!
//! | file | job |
//! |---|---|
//! | `wiring` | what a location holds of the storages, and a decision |
//! | `jumps` | the rates and signals of a location |

mod jumps;
mod wiring;

pub use jumps::{Event, TAKEOVER};
pub use wiring::{Limit, Wiring};

use super::axis::Axis;
use super::instant::State;
use super::program::{Program, Threshold, cannot_take};
use super::system::CHARGE_CLEARANCE;
use crate::automaton::Automaton;
use crate::diagnostic::Diagnostic;
use crate::emit::realyst::input::check_storage;
use crate::model::{self, Member, NodeId, Policy, Storage, StorageKind};

/// The variable for the sum of the charges.
const SUM: &str = "v_charge";
/// An open choice may try the empty storages in every order at one instant.
const MAX_EMPTY_UNDER_OPEN: usize = 4;

/// A bank that RealySt takes: linear members that do not leak, under a policy that needs neither
/// chance nor a comparison of two charges.
pub struct Bank<'a> {
    policy: Policy,
    members: Vec<&'a Member>,
    /// The identifier of each member's charge.
    names: Vec<String>,
    /// The charges that conditions read.
    pub gauges: Vec<Gauge>,
    /// The members' sums.
    total: &'a Storage,
}

pub struct Gauge {
    /// The index of its member, or `None` for the sum.
    member: Option<usize>,
    /// Its ends are out of reach, since the limits have jumps of their own.
    pub axis: Axis,
    /// The charge equals a threshold within this.
    pub band: f64,
    /// By device and node, whether a test of it may still come. Otherwise locations forget it.
    is_needed: Vec<Vec<bool>>,
}

impl Gauge {
    fn is_needed_in(&self, state: &State) -> bool {
        let mut devices = self.is_needed.iter().zip(&state.devices);
        devices.any(|(nodes, device)| nodes[device.position.node])
    }
}

/// For each node of a device and for its end, whether it can lead to a test of this charge.
fn leads_to_a_test(program: &Program, member: Option<usize>) -> Vec<bool> {
    let mut sources = vec![Vec::new(); program.nodes.len() + 1];
    let mut pending = Vec::new();
    for (node, instruction) in program.nodes.iter().enumerate() {
        for next in program.device.successors(NodeId(node)) {
            sources[next.0].push(node);
        }

        let mut charges = Vec::new();
        if let Some(test) = instruction.test() {
            test.collect(&mut charges, &mut Vec::new());
        }
        if charges.iter().any(|(owner, _)| *owner == member) {
            pending.push(node);
        }
    }

    let mut leads = vec![false; sources.len()];
    while let Some(node) = pending.pop() {
        if !leads[node] {
            leads[node] = true;
            pending.extend(&sources[node]);
        }
    }
    leads
}

/// Names every field of the bank, so that a new one is taken or refused.
pub fn check(bank: &model::Bank) -> Result<(), Diagnostic> {
    let model::Bank { members, policy } = bank;
    for member in members {
        let Member {
            name: _,
            storage,
            drawn_storage,
        } = member;

        check_storage(storage)?;
        if storage.kind == StorageKind::Custom {
            return cannot_take("a custom storage as one of several", storage.span);
        }
        if let Some(drawn) = drawn_storage {
            return cannot_take("a random storage field", drawn.span);
        }
        if let Some(leak) = storage.self_discharge.filter(|leak| leak.value > 0.0) {
            return cannot_take("`self_discharge` in one of several storages", leak.span);
        }
    }

    let starts_empty = |storage: &&Storage| {
        storage.variables[0].initial < storage.charge_limits()[0] + storage.tie()
    };
    let mut empty = members
        .iter()
        .map(|member| &member.storage)
        .filter(starts_empty);
    if let (Policy::Open, Some(extra)) = (policy.value, empty.nth(MAX_EMPTY_UNDER_OPEN)) {
        let feature =
            format!("an open choice among over {MAX_EMPTY_UNDER_OPEN} storages that start empty");
        return cannot_take(&feature, extra.span);
    }

    match policy.value {
        Policy::Sequential | Policy::RoundRobin | Policy::Parallel | Policy::Open => Ok(()),
        Policy::Fullest => cannot_take("`policy fullest`, which compares two charges", policy.span),
        Policy::Random => cannot_take("`policy random`: it has no choice by chance", policy.span),
    }
}

impl<'a> Bank<'a> {
    /// `None` for a single storage. A bank has passed [`check`].
    pub fn new(automaton: &'a Automaton, programs: &[Program]) -> Result<Option<Self>, Diagnostic> {
        let Some(stated) = automaton.bank() else {
            return Ok(None);
        };
        let variables = automaton.storage_variables();
        let mut bank = Self {
            policy: stated.policy.value,
            members: stated.members.iter().collect(),
            names: variables
                .iter()
                .map(|one| format!("v_{}", one.name))
                .collect(),
            gauges: Vec::new(),
            total: &automaton.storage.stated,
        };

        let mut charges = Vec::new();
        for test in programs.iter().flat_map(Program::tests) {
            test.collect(&mut charges, &mut Vec::new());
        }
        for member in (0..bank.members.len()).map(Some).chain([None]) {
            let own = charges.iter().filter(|(owner, _)| *owner == member);
            let thresholds: Vec<Threshold> = own.map(|(_, threshold)| *threshold).collect();
            if thresholds.is_empty() {
                continue;
            }

            let band = model::Bank::EQUAL_TIES * bank.storage(member).tie();
            let axis = Axis::new([f64::MIN, f64::MAX], &thresholds, CHARGE_CLEARANCE * band)?;
            let of_device = |program| leads_to_a_test(program, member);
            let is_needed = programs.iter().map(of_device).collect();
            bank.gauges.push(Gauge {
                member,
                axis,
                band,
                is_needed,
            });
        }
        Ok(Some(bank))
    }

    /// A member, or with `None` the sum.
    fn storage(&self, member: Option<usize>) -> &'a Storage {
        member.map_or(self.total, |index| &self.members[index].storage)
    }

    fn name(&self, member: Option<usize>) -> &str {
        member.map_or(SUM, |index| &self.names[index])
    }

    fn initial(&self, member: Option<usize>) -> f64 {
        self.storage(member).variables[0].initial
    }

    /// A member's lower and upper limit, both lifted.
    fn limits(&self, member: Option<usize>) -> [f64; 2] {
        let storage = self.storage(member);
        storage.charge_limits().map(|limit| limit + storage.tie())
    }

    /// The members, and then the sum if a condition reads it.
    fn charges(&self) -> impl Iterator<Item = Option<usize>> + use<> {
        let has_sum = self.gauges.iter().any(|gauge| gauge.member.is_none());
        (0..self.members.len())
            .map(Some)
            .chain(has_sum.then_some(None))
    }

    /// The identifier and the initial value of each charge.
    pub fn variables(&self) -> impl Iterator<Item = (&str, f64)> {
        self.charges()
            .map(|member| (self.name(member), self.initial(member)))
    }
}
