//! What both encodings share of a device's turn, and the variables that they need for it.
//!
//! Conditions are tested on a *band* around the charge and the time, so that rounding never decides
//! one. A strict comparison may hold only just after an instant. For that, the devices take further
//! turns with the band moved to the *side* that the charge or the time is heading for.

use super::bank;
use super::gauges::Gauges;
use crate::automaton::expression::{Assignment, Expression, Identifier, assign, name};
use crate::automaton::reactive::{
    Band, Branch, Controller, HAS_STEPPED, NEVER, Network, Place, Reactive, Reading, Rest, Storages,
};
use crate::automaton::{Constant, TIME};
use crate::emit::system::{IS_OVERLOADED, Kind, MAX_ROUNDS, System, Transition};
use crate::model::{Comparison, Condition, Node, Storage, Subject};

pub const ROUNDING: &str = "ROUNDING";
pub const INSTANT: &str = "INSTANT";
pub const INFLOW: &str = "inflow";
pub const TIME_TIE: &str = "time_tie";
pub const TIME_LOW: &str = "time_low";
pub const TIME_HIGH: &str = "time_high";
pub const CHARGE_LOW: &str = "charge_low";
pub const CHARGE_HIGH: &str = "charge_high";
pub const CHARGE_SIDE: &str = "charge_side";
pub const CHARGE_TREND: &str = "charge_trend";
pub const IS_AFTER: &str = "is_just_after";
pub const HAS_ACTED: &str = "has_acted";
pub const WAKE_TIME: &str = "wake_time";
pub const WAKE_BELOW: &str = "wake_below";
pub const WAKE_ABOVE: &str = "wake_above";
pub const GUARDS_RESERVE: &str = "guards_reserve";
pub const FLOOR: &str = "lower_limit";

/// How far a battery may fall under its lifted limit while a step waits for the reserve, in `TIE`.
pub const GUARD_TIES: f64 = 4.0;
/// A charge that is at a threshold has left it after this many `TIE`.
const LEAVING_TIES: f64 = 2.0;
/// The value of [`INSTANT`], in hours.
const SHORTEST_TIME: f64 = 1e-30;

/// A quantity, the level that it must not pass while time passes, and whether it lies under that.
pub type WakeLevel = (Expression, Expression, bool);

pub struct Protocol<'a> {
    pub network: &'a Network,
    pub needs: Needs,
    reactive: &'a Reactive,
    reading: Reading<'a>,
}

/// The parts of the protocol that a model uses. A file has no others.
#[derive(Default)]
pub struct Needs {
    /// Some condition reads the charge, or the time.
    pub charge: bool,
    pub time: bool,
    /// Some step waits for the charge to fall, for it to rise, or for a time.
    pub wake_below: bool,
    pub wake_above: bool,
    pub wake_time: bool,
    /// Some step waits for a strict comparison of the charge or the time.
    pub sides: bool,
    /// Some step waits for a mode, so one device's turn can end another's step.
    pub passes: bool,
    /// Some step may wait for the reserve.
    pub floor: bool,
    /// What a bank has in place of all that concerns the charge above.
    pub gauges: Gauges,
}

impl Needs {
    pub fn charge_side(&self) -> bool {
        self.sides && self.charge
    }

    fn add_test(&mut self, test: &Condition, is_awaited: bool) {
        let Condition::Compare(comparison) = test else {
            self.passes |= is_awaited;
            return;
        };

        let is_of_bank = self.gauges.add(comparison, is_awaited);
        if is_of_bank {
            return;
        }

        let is_downward = comparison.relation.is_downward();
        match comparison.subject {
            Subject::Charge | Subject::ChargeOf(_) => {
                self.charge = true;
                self.wake_below |= is_awaited && is_downward;
                self.wake_above |= is_awaited && !is_downward;
            }
            Subject::Time => {
                self.time = true;
                self.wake_time |= is_awaited && !is_downward;
            }
            Subject::Value(_) => return,
        }
        self.sides |= is_awaited && comparison.relation.is_strict();
    }
}

impl<'a> Protocol<'a> {
    pub fn new(reactive: &'a Reactive, network: &'a Network) -> Self {
        let band = |low, high| Band {
            low: name(low),
            high: name(high),
        };
        let gauges = network.storage.bank().map(Gauges::new).unwrap_or_default();
        let members = gauges.bands();
        let mut protocol = Self {
            network,
            needs: Needs {
                gauges,
                ..Needs::default()
            },
            reactive,
            reading: Reading {
                charge: band(CHARGE_LOW, CHARGE_HIGH),
                members,
                time: band(TIME_LOW, TIME_HIGH),
                rounding: name(ROUNDING),
                ..network.exact_reading()
            },
        };

        for node in reactive.nodes() {
            let Some(condition) = node.condition() else {
                continue;
            };
            let is_awaited = matches!(node, Node::Step(_));
            condition.for_each_test(&mut |test| protocol.needs.add_test(test, is_awaited));
            protocol.needs.floor |= is_awaited && protocol.may_await_reserve(condition);
        }
        protocol
    }

    /// A threshold that is well above the reserve is reached first, and needs no room under it.
    fn may_await_reserve(&self, condition: &Condition) -> bool {
        // In a bank the devices act at the lifted limit, before a decision can fail.
        let Storages::One(storage) = &self.network.storage else {
            return false;
        };
        let slack = 2.0 * GUARD_TIES * Storage::TIE_SHARE * storage.capacity.range().1;
        let highest = storage.reserve.range().1 + slack;

        let mut may = false;
        condition.for_each_comparison(&mut |comparison| {
            may |= matches!(comparison.subject, Subject::Charge)
                && comparison.relation.is_downward()
                && comparison.threshold.range().0 <= highest;
        });
        may
    }

    /// Declares all that both encodings have, beside what every system has.
    pub fn declare(&self, system: &mut System) {
        let network = self.network;
        let mut define = |name: &str, value: f64, comment: &str| {
            system.constants.push(Constant {
                name: name.into(),
                value: value.into(),
                comment: comment.to_owned(),
            });
        };
        let comment = "times and values that differ by this share are equal";
        define(ROUNDING, Comparison::EQUAL_SHARE, comment);
        if self.needs.time {
            define(INSTANT, SHORTEST_TIME, "h; just after 0");
        }

        system.can_overload = network.storage.can_overload();
        if system.can_overload {
            system.declare_flag(IS_OVERLOADED, "the location is error, by the demand");
        }
        system.declare(TIME, Kind::Continuous, 0.0, "h");
        for variable in network.symbols.variables() {
            system.declare(variable, Kind::Real, 0.0, "a drawn or computed value");
        }
        for drawn in &network.drawn {
            system.declare(&drawn.name, Kind::Real, 0.0, &drawn.comment);
        }

        self.declare_instants(system);
        self.needs.gauges.declare(system);
        if let Some(bank) = network.storage.bank() {
            bank::declare(bank, system);
        }
        for index in 0..network.controllers.len() {
            self.declare_device(index, system);
        }
    }

    fn declare_instants(&self, system: &mut System) {
        let needs = &self.needs;
        let has_side = needs.charge_side();
        let is_single = self.network.storage.bank().is_none();
        for (is_needed, variable, comment) in [
            (is_single, INFLOW, "W; what reaches the storage"),
            (true, TIME_TIE, "h; a delay this near its end has expired"),
            (needs.time, TIME_LOW, "h; the time equals all from here"),
            (needs.time, TIME_HIGH, "h; up to here"),
            (
                needs.charge,
                CHARGE_LOW,
                "Wh; the charge equals all from here",
            ),
            (needs.charge, CHARGE_HIGH, "Wh; up to here"),
            (has_side, CHARGE_TREND, "the sign of the charge's rate"),
            (
                has_side,
                CHARGE_SIDE,
                "an equal charge counts as lower (-1) or higher (1)",
            ),
            (
                needs.wake_time,
                WAKE_TIME,
                "h; the next time that a step waits for",
            ),
            (
                needs.wake_below,
                WAKE_BELOW,
                "Wh; a step waits for a fall to here",
            ),
            (
                needs.wake_above,
                WAKE_ABOVE,
                "Wh; a step waits for a rise to here",
            ),
            (needs.floor, FLOOR, "Wh; the lower limit that is in force"),
        ] {
            if is_needed {
                system.declare(variable, Kind::Real, 0.0, comment);
            }
        }

        for (is_needed, flag, comment) in [
            (
                needs.sides,
                IS_AFTER,
                "conditions are tested for just after this instant",
            ),
            (needs.passes, HAS_ACTED, "a device has acted in this pass"),
            (
                needs.floor,
                GUARDS_RESERVE,
                "a step ends at the reserve, before a failure",
            ),
        ] {
            if is_needed {
                system.declare_flag(flag, comment);
            }
        }
    }

    fn declare_device(&self, index: usize, system: &mut System) {
        let Controller {
            name,
            power,
            timer,
            finished,
            counters,
            // Each encoding lowers these in its own way.
            stem: _,
            levels: _,
            places: _,
        } = &self.network.controllers[index];

        system.declare(power, Kind::Real, 0.0, &format!("W; the power of {name}"));
        if let Some(timer) = timer {
            system.declare(&timer.clock, Kind::Clock, 0.0, "h; time in its step");
            system.declare(&timer.delay, Kind::Real, 0.0, "h; that step's duration");
        }
        if let Some(flag) = finished {
            system.declare_flag(flag, "it has reached its end");
        }
        for counter in counters.values() {
            let kind = match counter.most {
                Some(most) if most <= MAX_ROUNDS => Kind::counter(most),
                _ => Kind::Real,
            };
            system.declare(&counter.variable, kind, 0.0, "rounds left in a repeat");
        }

        let device = &self.reactive.graphs[index].device;
        if !device.modes.is_empty() {
            let numbered = |(mode, name)| format!("{} = {name}", mode + 1_usize);
            let modes: Vec<String> = device.modes.iter().enumerate().map(numbered).collect();
            let kind = Kind::counter(modes.len() as u64);
            let initial = device.initial_mode().map_or(0, |mode| mode + 1);
            system.declare(&self.network.modes[index], kind, initial, &modes.join(", "));
        }
    }

    /// The transitions on which a device leaves a place, provided that `has_turn` holds. Their
    /// targets are indices into its places.
    pub fn moves(
        &self,
        controller: &Controller,
        place: &Place,
        has_turn: &Expression,
    ) -> Vec<Transition> {
        let mut may_move = Expression::from(true);
        let mut noting = Vec::new();
        if let Some(rest) = &place.rest {
            may_move = Expression::all([has_turn.clone(), self.is_over(controller, rest)]);
            noting.extend(self.needs.passes.then(|| set(HAS_ACTED, true)));
            noting.extend(self.network.storage.bank().map(|_| set(HAS_STEPPED, true)));
        }

        let mut transitions = Vec::new();
        for one in &place.moves {
            let noted = |branch: &Branch| Branch {
                assignments: [&branch.assignments[..], &noting].concat(),
                chance: branch.chance.clone(),
                target: branch.target,
            };
            transitions.push(Transition {
                guard: Expression::all([may_move.clone(), one.guard.expression(&self.reading)]),
                action: None,
                branches: one.branches.iter().map(noted).collect(),
            });
        }
        transitions
    }

    /// The guard under which a device stays in a place and gives up its turn, with what it then
    /// assigns. `None` if it never stays there.
    pub fn stay(
        &self,
        controller: &Controller,
        place: &Place,
    ) -> Option<(Expression, Vec<Assignment>)> {
        let rest = place.rest.as_ref()?;
        let guard = !self.is_over(controller, rest);
        let watching = rest.until.as_ref().map(|condition| self.watch(condition));
        (guard != false.into()).then(|| (guard, watching.unwrap_or_default()))
    }

    fn is_over(&self, controller: &Controller, rest: &Rest) -> Expression {
        controller.is_over(rest, &self.reading, name(TIME_TIE))
    }

    /// Moves the wake levels to where a condition that fails could come to hold.
    fn watch(&self, condition: &Condition) -> Vec<Assignment> {
        let mut assignments = Vec::new();
        self.watch_part(condition, true, &mut assignments);

        if let Storages::One(storage) = &self.network.storage
            && self.may_await_reserve(condition)
        {
            let reserve = self.network.symbols.formula(&storage.reserve);
            let just_empty = Reading {
                charge: Band::exactly(reserve - name("TIE")),
                ..self.reading.clone()
            };
            let guards = Expression::any([name(GUARDS_RESERVE), just_empty.holds(condition)]);
            assignments.push(set(GUARDS_RESERVE, guards));
        }
        assignments
    }

    /// A condition has no `not`, so it can come to hold only when one of its comparisons does.
    fn watch_part(&self, part: &Condition, is_false: bool, assignments: &mut Vec<Assignment>) {
        match part {
            Condition::InMode { .. } => {}
            Condition::Compare(comparison) => self.watch_level(comparison, is_false, assignments),
            Condition::Any(parts) => {
                for part in parts {
                    self.watch_part(part, is_false, assignments);
                }
            }
            Condition::All(parts) => {
                for part in parts {
                    self.watch_part(part, false, assignments);
                }
            }
        }
    }

    fn watch_level(&self, comparison: &Comparison, is_false: bool, all: &mut Vec<Assignment>) {
        let is_downward = comparison.relation.is_downward();
        let variable = match comparison.subject {
            Subject::Charge | Subject::ChargeOf(_) if is_downward => WAKE_BELOW,
            Subject::Charge | Subject::ChargeOf(_) => WAKE_ABOVE,
            Subject::Time if !is_downward => WAKE_TIME,
            Subject::Time | Subject::Value(_) => return,
        };
        let threshold = self.network.symbols.formula(&comparison.threshold);
        let of_bank = self.needs.gauges.watch(comparison, threshold.clone());
        let (variable, mut level) = of_bank.unwrap_or((variable.to_owned(), threshold));
        let variable = variable.as_str();

        // With sides, a comparison can fail at its threshold. The charge must then leave that.
        if let Storages::One(storage) = &self.network.storage
            && self.needs.sides
            && matches!(comparison.subject, Subject::Charge)
        {
            let charge = storage.charge();
            let distance = Expression::from(LEAVING_TIES) * name("TIE");
            level = match is_downward {
                true => level.min(charge - distance),
                false => level.max(charge + distance),
            };
        }
        if !is_false {
            let nowhere = if is_downward {
                -name(NEVER)
            } else {
                name(NEVER)
            };
            level = self.reading.compare(comparison).then_else(nowhere, level);
        }

        // The nearest level counts.
        let earlier = all.iter().position(|one| *one.variable == *variable);
        let nearest = earlier.map_or(name(variable), |index| all.remove(index).value);
        all.push(match is_downward {
            true => set(variable, nearest.max(level)),
            false => set(variable, nearest.min(level)),
        });
    }
}

pub fn set(variable: &str, value: impl Into<Expression>) -> Assignment {
    assign(&Identifier::from(variable), value)
}
