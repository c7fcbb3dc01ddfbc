//! Several storages, of which a policy connects one at a time, or all. `docs/batteries.md` has the
//! rules.
//!
//! | file | job |
//! |---|---|
//! | `member` | one storage, under names of its own |
//! | `decision` | the locations in which the policy connects storages |
//! | `sharing` | the power that each is given |

mod decision;
mod member;
mod sharing;

pub use decision::Next;
pub use member::Member;

use super::storage::still;
use super::symbols::Symbols;
use crate::automaton::expression::{Assignment, Expression, assign, name};
use crate::automaton::names::member_prefixes;
use crate::automaton::{Constant, NetPower, StorageVariable};
use crate::model::{Bank, Policy, Storage};

/// The devices set this flag when a step starts or one of them finishes.
pub const HAS_STEPPED: &str = "has_stepped";
const HAS_EMPTIED: &str = "has_emptied";
const HAS_FILLED: &str = "has_filled";
const IS_FILLING: &str = "is_filling";
const IS_FLOATING: &str = "is_floating";
const UPKEEP: &str = "upkeep";
/// These hold the number of a storage, counted from 1.
const CONNECTED: &str = "connected";
const LAST_FILLED: &str = "last_filled";
const NEXT_IN_TURN: &str = "next_in_turn";
const LOT: &str = "lot";
const HAS_TAKEN_OVER: &str = "has_taken_over";
const TAKEOVER_CHARGE: &str = "takeover_charge";

pub struct ReactiveBank {
    pub policy: Policy,
    pub members: Vec<Member>,
    /// Each comes after those that it uses. Some may depend on drawn values.
    pub definitions: Vec<Constant>,
    /// Those of each member in turn.
    pub variables: Vec<StorageVariable>,
}

/// A variable that only edges change.
pub struct Register {
    pub name: String,
    pub initial: Initial,
    pub comment: String,
}

#[derive(Clone, Copy)]
pub enum Initial {
    Flag(bool),
    /// The number of the first storage.
    First,
    /// The real number 0.
    Zero,
}

/// The storages while time passes.
pub struct Running {
    pub flows: Vec<Expression>,
    pub invariant: Expression,
    /// A connected storage is at a limit, and moves toward it.
    pub at_limit: Expression,
    /// Record each such storage. Every edge that stops time makes them.
    pub marks: Vec<Assignment>,
}

impl ReactiveBank {
    /// `total` is the model's summed storage, of which only the noise limit is read.
    pub fn new(bank: &Bank, total: &Storage, symbols: &Symbols) -> Self {
        let Bank { members, policy } = bank;
        let members: Vec<Member> = (members.iter().zip(1..).zip(member_prefixes(bank)))
            .map(|((member, number), prefix)| Member::new(member, number, prefix, symbols))
            .collect();

        let mut definitions: Vec<Constant> = members.iter().flat_map(Member::definitions).collect();
        let capacity = Expression::sum(members.iter().map(Member::capacity));
        let tie = Expression::sum(members.iter().map(Member::tie));
        let noise = still(&capacity, total.noise_limit);
        for (constant, value, comment) in [
            ("CAPACITY", capacity, "Wh; of all storages together"),
            ("TIE", tie, "Wh; the shifts of all storages together"),
            ("STILL", noise, "W; a smaller net power counts as 0"),
        ] {
            definitions.push(Constant {
                name: constant.into(),
                value,
                comment: comment.to_owned(),
            });
        }

        Self {
            policy: policy.value,
            variables: members.iter().flat_map(Member::variables).collect(),
            members,
            definitions,
        }
    }

    /// The sum of the members' charges.
    pub fn charge(&self) -> Expression {
        Expression::sum(self.members.iter().map(Member::charge))
    }

    /// The member that is connected in each kind of timed location. Under `parallel` there is one
    /// kind, in which flags tell.
    pub fn connections(&self) -> Vec<Option<&Member>> {
        match self.policy {
            Policy::Parallel => vec![None],
            _ => self.members.iter().map(Some).collect(),
        }
    }

    pub fn is_connected(&self, member: &Member) -> Expression {
        match self.policy {
            Policy::Parallel => (&member.is_connected).into(),
            _ => name(CONNECTED).equals(member.number),
        }
    }

    /// Whether storages that are full can stay connected together, and each discard its surplus.
    fn can_float(&self) -> bool {
        let clamps = |member: &Member| member.is_clamped.is_some();
        self.policy == Policy::Parallel && self.members.iter().any(clamps)
    }

    pub fn registers(&self) -> Vec<Register> {
        let numbered = |member: &Member| format!("{} = {}", member.number, member.name);
        let legend: Vec<String> = self.members.iter().map(numbered).collect();
        let legend = legend.join(", ");

        let off = Initial::Flag(false);
        let mut shared = vec![
            (HAS_STEPPED, off, "a step has started, or a device finished"),
            (HAS_EMPTIED, off, "a connected storage has just run empty"),
            (HAS_FILLED, off, "a connected storage has just filled up"),
            (IS_FILLING, off, "the decision is one for charging"),
        ];
        shared.push(match self.policy {
            Policy::Parallel => (LAST_FILLED, Initial::First, &legend),
            _ => (CONNECTED, Initial::First, &legend),
        });
        match self.policy {
            Policy::RoundRobin => shared.extend([
                (NEXT_IN_TURN, Initial::First, "the storage to try first"),
                (HAS_TAKEN_OVER, off, "a limit caused the last decision"),
                (
                    TAKEOVER_CHARGE,
                    Initial::Zero,
                    "Wh; the charge connected then",
                ),
            ]),
            Policy::Random => shared.push((LOT, Initial::First, "which of those left is taken")),
            Policy::Sequential | Policy::Fullest | Policy::Parallel | Policy::Open => {}
        }

        if self.can_float() {
            shared.push((IS_FLOATING, off, "all that clamp share the surplus"));
        }
        if self.has_upkeep() {
            shared.push((
                UPKEEP,
                Initial::Zero,
                "W; what makes up the full ones' leaks",
            ));
        }

        let mut registers: Vec<Register> = (shared.into_iter())
            .map(|(name, initial, comment)| Register::new(name, initial, comment))
            .collect();
        for member in &self.members {
            registers.extend(member.registers(self.policy == Policy::Parallel));
        }
        registers
    }

    /// The flows and limits under the devices' net `power`. Where one member is known to be
    /// `connected`, the rates follow from that power, and otherwise from the members' variables.
    pub fn running(&self, power: &NetPower, connected: Option<&Member>) -> Running {
        let mut flows = Vec::new();
        let mut invariant = Vec::new();
        let mut at_limit = Vec::new();
        let mut marks = Vec::new();
        let mut emptied = Vec::new();
        let mut filled = Vec::new();
        let mut last_filled = name(LAST_FILLED);

        for member in &self.members {
            let (is_connected, rate) = match connected {
                None => (self.is_connected(member), (&member.inflow).into()),
                Some(one) if one.number == member.number => (true.into(), member.inflow_of(power)),
                Some(_) => {
                    flows.extend(member.flows(&member.inflow_at_rest()));
                    continue;
                }
            };
            flows.extend(member.flows(&rate));

            let if_connected = |condition| Expression::all([is_connected.clone(), condition]);
            let limits = member.limits(power.range);
            invariant.push(Expression::any([!is_connected.clone(), limits.invariant]));
            at_limit.push(if_connected(limits.guard));

            let is_empty = if_connected(limits.is_empty);
            let is_full = if_connected(limits.is_full);
            marks.extend(raise(&member.is_spent, is_empty.clone()));
            // One that a leak empties while it is charged must not be tried again and again.
            let is_passed_over = Expression::any([is_full.clone(), is_empty.clone()]);
            marks.extend(raise(&member.is_filled, is_passed_over));
            if is_full != false.into() {
                last_filled = is_full.clone().then_else(member.number, last_filled);
            }
            emptied.push(is_empty);
            filled.push(is_full);
        }

        marks.extend(raise(HAS_EMPTIED, Expression::any(emptied)));
        marks.extend(raise(HAS_FILLED, Expression::any(filled)));
        if self.policy == Policy::Parallel && last_filled != name(LAST_FILLED) {
            marks.push(assign(&LAST_FILLED.into(), last_filled));
        }
        Running {
            flows,
            invariant: Expression::all(invariant),
            at_limit: Expression::any(at_limit),
            marks,
        }
    }
}

impl Register {
    fn new(name: &str, initial: Initial, comment: &str) -> Self {
        Self {
            name: name.to_owned(),
            initial,
            comment: comment.to_owned(),
        }
    }
}

/// Sets a flag if `condition` holds, and otherwise leaves it alone.
fn raise(flag: &str, condition: Expression) -> Option<Assignment> {
    let can_hold = condition != false.into();
    can_hold.then(|| assign(&flag.into(), Expression::any([name(flag), condition])))
}
