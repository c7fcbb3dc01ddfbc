//! A decision, as locations in which no time passes. They follow the devices at every instant.
//!
//! | location | job |
//! |---|---|
//! | `asking` | whether a decision falls, for draining or charging, and which storages are left |
//! | `narrowing` | `round_robin` and `fullest` strike out some of those, and `random` draws a lot |
//! | `connecting` | an edge for each storage, and the failures for which none is left |
//! | `sharing` | gives each storage its power, or fails by an overload |
//!
//! The guards of a location exclude each other, except in `connecting` under `open`.

use super::{
    CONNECTED, HAS_EMPTIED, HAS_FILLED, HAS_STEPPED, HAS_TAKEN_OVER, IS_FILLING, IS_FLOATING,
    LAST_FILLED, LOT, Member, NEXT_IN_TURN, ReactiveBank, TAKEOVER_CHARGE,
};
use crate::automaton::expression::{Assignment, Expression, assign, name};
use crate::automaton::product::Trigger;
use crate::automaton::storage::NetPower;
use crate::model::{Bank, Policy};

/// One location of a decision.
pub struct Stage {
    pub name: &'static str,
    pub description: &'static str,
    pub options: Vec<Choice>,
}

/// An edge out of a [`Stage`].
pub struct Choice {
    /// Only an edge that connects or fails has one.
    pub label: Option<String>,
    pub guard: Expression,
    /// Equally likely, each of assignments that are made together.
    pub outcomes: Vec<Vec<Assignment>>,
    pub next: Next,
}

#[derive(Clone)]
pub enum Next {
    /// The stage with this index.
    Stage(usize),
    /// Time passes.
    Running,
    Failure(Trigger),
}

impl Choice {
    fn new(guard: Expression, assignments: Vec<Assignment>, next: Next) -> Self {
        Self {
            label: None,
            guard,
            outcomes: vec![assignments],
            next,
        }
    }

    fn failure(guard: Expression, trigger: Trigger) -> Self {
        Self::new(guard, Vec::new(), Next::Failure(trigger)).labelled("err")
    }

    fn labelled(self, label: impl Into<String>) -> Self {
        Self {
            label: Some(label.into()),
            ..self
        }
    }
}

impl ReactiveBank {
    /// The stages under the devices' net `power`. Each instant enters the first.
    pub fn decision(&self, power: &NetPower) -> Vec<Stage> {
        let after_narrowing = Next::Stage(2);
        let narrowing = match self.policy {
            Policy::RoundRobin => Some(self.keep_those_in_turn(&after_narrowing)),
            Policy::Fullest => Some(self.keep_the_fullest(&after_narrowing)),
            Policy::Random => Some(self.draw_lot(&after_narrowing)),
            Policy::Sequential | Policy::Parallel | Policy::Open => None,
        };
        let sharing = Next::Stage(2 + usize::from(narrowing.is_some()));

        let mut stages = vec![Stage {
            name: "asking",
            description: "finds whether a decision falls, and which storages are left",
            options: self.ask(power, &sharing),
        }];
        stages.extend(narrowing.map(|options| Stage {
            name: "narrowing",
            description: "applies the policy",
            options,
        }));
        stages.push(Stage {
            name: "connecting",
            description: match self.policy {
                Policy::Open => "connects any storage that is left: the open choice",
                _ => "connects what the policy has chosen",
            },
            options: [self.connect(&sharing), self.run_out(&sharing)]
                .into_iter()
                .flatten()
                .collect(),
        });
        stages.push(Stage {
            name: "sharing",
            description: "gives each storage its power",
            options: self.share(power),
        });

        for stage in &mut stages {
            stage.options.retain(|option| option.guard != false.into());
        }
        stages
    }

    /// After a step the net power gives the direction, and otherwise the limit that was reached.
    fn ask(&self, power: &NetPower, sharing: &Next) -> Vec<Choice> {
        let stepped = || name(HAS_STEPPED);
        let either = |after_step, otherwise| {
            Expression::any([
                Expression::all([stepped(), after_step]),
                Expression::all([!stepped(), otherwise]),
            ])
        };
        let drains = either(power.value.clone().below(-name("STILL")), name(HAS_EMPTIED));
        let has_only_filled = Expression::all([name(HAS_FILLED), !name(HAS_EMPTIED)]);
        let fills = either(power.value.clone().above(name("STILL")), has_only_filled);
        let stays = Expression::all([!drains.clone(), !fills.clone()]);

        let forgetting = self.forget_at_a_step();
        let mut draining = vec![set(IS_FILLING, false)];
        let mut filling = vec![set(IS_FILLING, true)];
        for member in &self.members {
            let has_room = Expression::any([stepped(), !Expression::from(&member.is_filled)]);
            draining.push(assign(&member.is_left, !Expression::from(&member.is_spent)));
            filling.push(assign(&member.is_left, has_room));
        }

        let decide = |guard, listing| {
            Choice::new(
                guard,
                [listing, forgetting.clone()].concat(),
                Next::Stage(1),
            )
        };
        vec![
            decide(drains, draining),
            decide(fills, filling),
            Choice::new(stays, forgetting.clone(), sharing.clone()),
        ]
    }

    /// Drops what holds only until a step starts.
    fn forget_at_a_step(&self) -> Vec<Assignment> {
        let until_step = |flag: &str| set(flag, Expression::all([name(flag), !name(HAS_STEPPED)]));
        let mut assignments = Vec::new();
        for member in &self.members {
            assignments.push(until_step(&member.is_filled));
            assignments.extend(member.is_clamped.as_deref().map(until_step));
        }
        assignments.extend(self.can_float().then(|| until_step(IS_FLOATING)));

        // A storage that took over just before the step's end has not had its turn.
        if self.policy == Policy::RoundRobin {
            let is_unused = |member: &Member| {
                let moved = (member.charge() - name(TAKEOVER_CHARGE)).abs();
                Expression::all([self.is_connected(member), moved.at_most(equal_within())])
            };
            let is_unused = Expression::any(self.members.iter().map(is_unused));
            let keeps = Expression::all([name(HAS_STEPPED), name(HAS_TAKEN_OVER), is_unused]);
            let next = keeps.then_else(name(CONNECTED), name(NEXT_IN_TURN));
            assignments.extend([set(NEXT_IN_TURN, next), until_step(HAS_TAKEN_OVER)]);
        }
        assignments
    }

    /// Strikes out those before the one whose turn it is, unless that would leave none.
    fn keep_those_in_turn(&self, next: &Next) -> Vec<Choice> {
        let is_in_turn = |member: &Member| {
            Expression::all([is_left(member), name(NEXT_IN_TURN).at_most(member.number)])
        };
        let has_some = Expression::any(self.members.iter().map(is_in_turn));
        let keep = |member: &Member| assign(&member.is_left, is_in_turn(member));
        let keeping = self.members.iter().map(keep).collect();
        vec![
            Choice::new(has_some.clone(), keeping, next.clone()),
            Choice::new(!has_some, Vec::new(), next.clone()),
        ]
    }

    /// Strikes out each that another surpasses.
    fn keep_the_fullest(&self, next: &Next) -> Vec<Choice> {
        let by = |guard, amount: fn(&Member) -> Expression| {
            let mut keeping = Vec::new();
            for member in &self.members {
                let mut conditions = vec![is_left(member)];
                for other in self
                    .members
                    .iter()
                    .filter(|one| one.number != member.number)
                {
                    let is_matched = amount(member).at_least(amount(other) - equal_within());
                    conditions.push(Expression::any([!is_left(other), is_matched]));
                }
                keeping.push(assign(&member.is_left, Expression::all(conditions)));
            }
            Choice::new(guard, keeping, next.clone())
        };
        vec![
            by(!name(IS_FILLING), Member::available),
            by(name(IS_FILLING), Member::room),
        ]
    }

    /// An edge for each number of storages that may be left, so that its chances are constants.
    fn draw_lot(&self, next: &Next) -> Vec<Choice> {
        let count = || count_left(&self.members);
        let only = Choice::new(count().at_most(1.0), vec![set(LOT, 1.0)], next.clone());
        let among = |left: usize| Choice {
            outcomes: (1..=left).map(|lot| vec![set(LOT, lot)]).collect(),
            ..Choice::new(count().equals(left), Vec::new(), next.clone())
        };
        let several = (2..=self.members.len()).map(among);
        [only].into_iter().chain(several).collect()
    }

    fn connect(&self, next: &Next) -> Vec<Choice> {
        if self.policy == Policy::Parallel {
            return vec![self.connect_all(next)];
        }

        let mut options = Vec::new();
        for (index, member) in self.members.iter().enumerate() {
            let earlier = &self.members[..index];
            let is_chosen = match self.policy {
                Policy::Open | Policy::Parallel => true.into(),
                Policy::Random => name(LOT).equals(count_left(earlier) + 1.0.into()),
                Policy::Sequential | Policy::RoundRobin | Policy::Fullest => none_left(earlier),
            };

            let mut assignments = vec![set(CONNECTED, member.number), revive(member)];
            if self.policy == Policy::RoundRobin {
                assignments.extend([
                    set(NEXT_IN_TURN, member.number % self.members.len() + 1),
                    set(HAS_TAKEN_OVER, !name(HAS_STEPPED)),
                    set(TAKEOVER_CHARGE, member.charge()),
                ]);
            }
            let guard = Expression::all([is_left(member), is_chosen]);
            let option = Choice::new(guard, assignments, next.clone());
            options.push(option.labelled(format!("connect_{}", member.prefix)));
        }
        options
    }

    fn connect_all(&self, next: &Next) -> Choice {
        let mut assignments = Vec::new();
        for member in &self.members {
            assignments.extend([
                assign(&member.is_connected, is_left(member)),
                revive(member),
            ]);
            assignments.extend(member.is_clamped.iter().map(|flag| assign(flag, false)));
        }
        assignments.extend(self.can_float().then(|| set(IS_FLOATING, false)));
        assignments.extend(self.sum_upkeep());

        let has_some = Expression::any(self.members.iter().map(is_left));
        Choice::new(has_some, assignments, next.clone()).labelled("connect")
    }

    /// The edges for when no storage is left.
    fn run_out(&self, next: &Next) -> Vec<Choice> {
        let is_parallel = self.policy == Policy::Parallel;
        let last_filled = name(if is_parallel { LAST_FILLED } else { CONNECTED });
        let if_none = |condition| Expression::all([none_left(&self.members), condition]);

        let mut options = vec![Choice::failure(
            if_none(!name(IS_FILLING)),
            Trigger::Depleted,
        )];
        for member in &self.members {
            let is_last = last_filled.clone().equals(member.number);
            let guard = if_none(Expression::all([name(IS_FILLING), is_last]));
            let Some(clamping) = member.clamping() else {
                options.push(Choice::failure(guard, Trigger::Overcharged));
                continue;
            };

            // Under `parallel` the power is first shared anew, after which it may no longer rise.
            let mut may_clamp = guard.clone();
            if is_parallel {
                options.push(self.float(guard, next));
                may_clamp = Expression::all([may_clamp, name(IS_FLOATING)]);
            }
            options.push(Choice::new(may_clamp, clamping, next.clone()).labelled("clamp"));
        }
        options
    }

    /// Connects all storages that clamp, once `is_all_full` holds. Each that still rises then
    /// reaches its limit again, and starts its clamp.
    fn float(&self, is_all_full: Expression, next: &Next) -> Choice {
        let mut assignments = vec![set(IS_FLOATING, true)];
        for member in &self.members {
            let clamps = Expression::from(member.is_clamped.is_some());
            let floats = Expression::all([clamps, !Expression::from(&member.is_spent)]);
            assignments.push(assign(&member.is_connected, floats));
        }
        assignments.extend(self.sum_upkeep());

        let guard = Expression::all([is_all_full, !name(IS_FLOATING)]);
        Choice::new(guard, assignments, next.clone()).labelled("connect")
    }

    fn share(&self, power: &NetPower) -> Vec<Choice> {
        let mut overloads = Vec::new();
        let mut assignments = Vec::new();
        for member in &self.members {
            let given = self.given_to(member, power);
            overloads.push(member.is_overloaded(&given));
            assignments.push(assign(&member.inflow, member.inflow_of(&given)));
        }
        assignments.extend([HAS_STEPPED, HAS_EMPTIED, HAS_FILLED].map(|flag| set(flag, false)));

        let is_overloaded = Expression::any(overloads);
        vec![
            Choice::failure(is_overloaded.clone(), Trigger::Overloaded),
            Choice::new(!is_overloaded, assignments, Next::Running),
        ]
    }
}

fn set(variable: &str, value: impl Into<Expression>) -> Assignment {
    assign(&variable.into(), value)
}

fn is_left(member: &Member) -> Expression {
    (&member.is_left).into()
}

fn none_left(members: &[Member]) -> Expression {
    Expression::all(members.iter().map(|member| !is_left(member)))
}

fn count_left(members: &[Member]) -> Expression {
    Expression::sum(members.iter().map(|one| is_left(one).then_else(1.0, 0.0)))
}

/// A storage that is connected for charging may be drained again.
fn revive(member: &Member) -> Assignment {
    let is_charged = Expression::all([name(IS_FILLING), is_left(member)]);
    let stays_spent = Expression::all([(&member.is_spent).into(), !is_charged]);
    assign(&member.is_spent, stays_spent)
}

/// Two charges that differ by no more than this are equal.
fn equal_within() -> Expression {
    Expression::from(Bank::EQUAL_TIES) * name("TIE")
}
