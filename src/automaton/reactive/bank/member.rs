//! One storage of a bank. It is built like a storage that stands alone, and then each of its names
//! gets a prefix.

use std::collections::HashSet;

use super::{Initial, Register};
use crate::automaton::expression::{Assignment, Expression, Identifier, assign, name};
use crate::automaton::reactive::storage::ReactiveStorage;
use crate::automaton::reactive::symbols::Symbols;
use crate::automaton::storage::Limit;
use crate::automaton::{Constant, NetPower, StorageVariable};
use crate::model::{self, Bank, Storage, WhenFull};

/// A storage that is marked at a limit moves at this share of `STILL` at least. Rounding cannot
/// deny that where the limit's guard holds.
const REACHED_STILLS: f64 = 0.5;

pub struct Member {
    pub name: String,
    /// Its position, counted from 1.
    pub number: usize,
    /// Begins each of its identifiers.
    pub prefix: String,
    /// Holds what reaches it.
    pub inflow: Identifier,
    /// It has run empty, and has not been connected for charging since.
    pub is_spent: Identifier,
    /// It has reached a limit since the last step started.
    pub is_filled: Identifier,
    /// The decision that is under way may connect it.
    pub is_left: Identifier,
    /// Only under `parallel`.
    pub is_connected: Identifier,
    /// Set while it discards the surplus. Absent if it does not clamp.
    pub is_clamped: Option<Identifier>,
    storage: ReactiveStorage,
    /// The names that `storage` defines.
    own_names: HashSet<Identifier>,
}

/// The limits of a member while it is connected.
pub struct Limits {
    pub invariant: Expression,
    pub guard: Expression,
    /// One of these holds if the guard does.
    pub is_empty: Expression,
    pub is_full: Expression,
}

impl Member {
    pub fn new(member: &model::Member, number: usize, prefix: String, symbols: &Symbols) -> Self {
        let model::Member {
            name,
            storage,
            drawn_storage,
        } = member;
        // Even a clamp has its limit lifted, since reaching it causes a decision.
        let stated = Storage {
            when_full: WhenFull::Error,
            ..storage.formulas(drawn_storage.as_ref())
        };
        let clamps = storage.when_full == WhenFull::Clamp;
        let storage = ReactiveStorage::new(&stated, symbols, false);

        let constants = storage.definitions.iter().map(|one| one.name.clone());
        let variables = storage.variables.iter().map(|one| one.name.clone());
        let own = |word: &str| Identifier::from(format!("{prefix}_{word}"));
        Self {
            name: name.clone(),
            number,
            inflow: own("inflow"),
            is_spent: own("is_spent"),
            is_filled: own("is_filled"),
            is_left: own("is_left"),
            is_connected: own("is_connected"),
            is_clamped: clamps.then(|| own("is_clamped")),
            own_names: constants.chain(variables).collect(),
            prefix,
            storage,
        }
    }

    fn own_name(&self, word: &str) -> Identifier {
        format!("{}_{word}", self.prefix).into()
    }

    /// An expression of the storage, with the prefix on each of its names.
    fn own(&self, expression: &Expression) -> Expression {
        expression.renamed(&|word| self.own_names.contains(word).then(|| self.own_name(word)))
    }

    pub(super) fn definitions(&self) -> impl Iterator<Item = Constant> {
        self.storage.definitions.iter().map(|constant| Constant {
            name: self.own_name(&constant.name),
            value: self.own(&constant.value),
            comment: constant.comment.clone(),
        })
    }

    pub(super) fn variables(&self) -> impl Iterator<Item = StorageVariable> {
        let own_limits = |limits: &[Expression; 2]| limits.each_ref().map(|one| self.own(one));
        (self.storage.variables.iter()).map(move |variable| StorageVariable {
            name: self.own_name(&variable.name),
            initial: self.own(&variable.initial),
            comment: variable.comment.clone(),
            limits: variable.limits.as_ref().map(own_limits),
        })
    }

    pub(super) fn registers(&self, is_parallel: bool) -> Vec<Register> {
        let flag = |name: &str, comment| Register::new(name, Initial::Flag(false), comment);
        let mut registers = vec![
            Register::new(&self.inflow, Initial::Zero, "W; what reaches it"),
            flag(&self.is_spent, "it is not left for draining"),
            flag(&self.is_filled, "it is not left for charging"),
            flag(&self.is_left, "this decision may connect it"),
        ];
        if let Some(name) = &self.is_clamped {
            registers.push(flag(name, "it is full and discards the surplus"));
        }
        if is_parallel {
            let comment = "it shares the power";
            registers.push(Register::new(
                &self.is_connected,
                Initial::Flag(true),
                comment,
            ));
        }
        registers
    }

    pub fn capacity(&self) -> Expression {
        self.own(&name("CAPACITY"))
    }

    pub fn tie(&self) -> Expression {
        self.own(&name("TIE"))
    }

    pub fn charge(&self) -> Expression {
        self.own(&self.storage.charge())
    }

    /// What the variable that shows its charge holds above the reserve.
    pub(super) fn available(&self) -> Expression {
        let [low, _] = self.storage.stated_limits();
        self.own(&(Expression::from(&self.storage.shown().name) - low))
    }

    /// What that variable lacks of being full.
    pub(super) fn room(&self) -> Expression {
        let [_, high] = self.storage.stated_limits();
        self.own(&(high - (&self.storage.shown().name).into()))
    }

    pub fn can_overload(&self) -> bool {
        self.storage.can_overload()
    }

    pub(super) fn is_overloaded(&self, power: &NetPower) -> Expression {
        self.own(&self.storage.is_overloaded(power))
    }

    /// What reaches it of the power that it is given.
    pub(super) fn inflow_of(&self, power: &NetPower) -> Expression {
        self.own(&self.storage.inflow(power))
    }

    /// The power that makes up its leak. `None` if it has none.
    pub(super) fn upkeep(&self) -> Option<Expression> {
        Some(self.own(&self.storage.upkeep()?))
    }

    pub(super) fn inflow_at_rest(&self) -> Expression {
        self.inflow_of(&NetPower {
            value: 0.0.into(),
            range: (0.0, 0.0),
        })
    }

    /// The derivative of each of its variables. A clamp holds the first, which shows the charge.
    pub(super) fn flows(&self, inflow: &Expression) -> Vec<Expression> {
        let mut flows = self.storage.flows(inflow);
        if let Some(flag) = &self.is_clamped
            && flows[0] != 0.0.into()
        {
            flows[0] = Expression::from(flag).then_else(0.0, flows[0].clone());
        }
        flows.iter().map(|flow| self.own(flow)).collect()
    }

    /// What starts its clamp, if it has one.
    pub(super) fn clamping(&self) -> Option<Vec<Assignment>> {
        let flag = self.is_clamped.as_ref()?;
        let variable = self.own_name(&self.storage.shown().name);
        let [_, full] = self.storage.stated_limits();
        Some(vec![assign(flag, true), assign(&variable, self.own(&full))])
    }

    /// Its limits under a net power in this range. Each counts only while a variable moves toward
    /// it, since a storage may be connected at one limit in order to leave it.
    pub(super) fn limits(&self, power: (f64, f64)) -> Limits {
        let storage = &self.storage;
        let inflow = Expression::from(&self.inflow);
        let margin = Expression::from(Bank::TOGETHER_TIES) * name("TIE");
        let slowest = Expression::from(REACHED_STILLS) * name("STILL");
        let is_held = self
            .is_clamped
            .as_ref()
            .map_or(false.into(), Expression::from);

        let mut limits = Vec::new();
        let mut is_empty = Vec::new();
        let mut is_full = Vec::new();
        for (variable, flow) in storage.variables.iter().zip(storage.flows(&inflow)) {
            let Some([empty, full]) = &variable.limits else {
                continue;
            };
            let value = || Expression::from(&variable.name);

            if storage.can_fall(power) {
                let mut limit = Limit::lower(&variable.name, empty);
                let mut is_reached = vec![value().at_most(empty.clone() + margin.clone())];
                for rate in storage.signs_of_motion(&flow, &inflow) {
                    limit = limit.only_while_falling(rate);
                    is_reached.push(rate.clone().at_most(-slowest.clone()));
                }
                limits.push(limit);
                is_empty.push(Expression::all(is_reached));
            }

            if storage.can_rise(power) {
                let mut limit = Limit::upper(&variable.name, full);
                let is_at_top = value().at_least(full.clone() - margin.clone());
                let mut is_reached = vec![!is_held.clone(), is_at_top];
                for rate in storage.signs_of_motion(&flow, &inflow) {
                    limit = limit.only_while_rising(rate);
                    is_reached.push(rate.clone().at_least(slowest.clone()));
                }
                limits.push(Limit {
                    guard: Expression::all([!is_held.clone(), limit.guard]),
                    ..limit
                });
                is_full.push(Expression::all(is_reached));
            }
        }

        let invariants = limits.iter().map(|limit| limit.invariant.clone());
        let guards = limits.iter().map(|limit| limit.guard.clone());
        Limits {
            invariant: self.own(&Expression::all(invariants)),
            guard: self.own(&Expression::any(guards)),
            is_empty: self.own(&Expression::any(is_empty)),
            is_full: self.own(&Expression::any(is_full)),
        }
    }
}
