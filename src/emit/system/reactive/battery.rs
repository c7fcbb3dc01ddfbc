//! The locations that set up a run, conduct each of its instants, and let time pass.

use super::bank;
use super::protocol::{
    CHARGE_HIGH, CHARGE_LOW, CHARGE_SIDE, CHARGE_TREND, FLOOR, GUARD_TIES, GUARDS_RESERVE,
    HAS_ACTED, INFLOW, INSTANT, IS_AFTER, Protocol, ROUNDING, TIME_HIGH, TIME_LOW, TIME_TIE,
    WAKE_ABOVE, WAKE_BELOW, WAKE_TIME, WakeLevel, set,
};
use crate::automaton::expression::{Assignment, Expression, assign, name};
use crate::automaton::reactive::{Member, NEVER, ReactiveBank, ReactiveStorage, Storages};
use crate::automaton::{Behaviour, HORIZON, NetPower, Saturation, TIME, Trigger};
use crate::emit::system::{Location, Transition, action, end_run};

/// A wake level this share of `TIE` above a clamp is at the clamp, but for rounding.
const CLAMP_TIES: f64 = 0.5;

/// The indices of the locations that both encodings have. Those of the setup come before them.
#[derive(Clone, Copy)]
pub struct Stations {
    instant: usize,
    /// Where a pass over the devices ends.
    pub passed: usize,
    settled: usize,
    pub error: usize,
    done: usize,
    /// The first location of a bank's decision.
    pub deciding: usize,
    /// The first of the encoding's own locations, which is entered to let time pass.
    pub resting: usize,
}

pub struct Battery<'a> {
    protocol: &'a Protocol<'a>,
    pub stations: Stations,
}

/// How an encoding hands the turn to the first device, and knows that the last has given it up.
pub struct Pass {
    pub begin: Vec<Assignment>,
    pub first_location: usize,
    pub is_over: Expression,
}

/// Where the flows of a timed location come from.
#[derive(Clone, Copy)]
pub enum Rates<'a> {
    /// From the variables that each instant sets.
    Stored,
    /// From the location's own power, which goes to this member if it is one of a bank's.
    OfPower(Option<&'a Member>),
}

/// A location in which time passes, and the flows of the storages' variables there.
type Timed = (Location, Vec<Expression>);

/// Conditions on all wake levels together.
struct Waking {
    invariant: Expression,
    reached: Expression,
    unreached: Expression,
}

fn timed(invariants: [Expression; 2], transitions: Vec<Transition>) -> Location {
    let invariant = Expression::all(invariants);
    Location::new("Loc_running", "time passes", invariant, transitions)
}

pub fn urgent(name: &str, comment: &str, transitions: Vec<Transition>) -> Location {
    Location::new(name, comment, false.into(), transitions)
}

fn silent(guard: Expression, assignments: Vec<Assignment>, target: usize) -> Transition {
    Transition::new(guard, None, assignments, target)
}

impl<'a> Battery<'a> {
    pub fn new(protocol: &'a Protocol<'a>) -> Self {
        let network = protocol.network;
        let stages = |bank: &ReactiveBank| bank.decision(&network.net_power()).len();
        let instant = network.setup.len();
        let settled = instant + 2 + usize::from(protocol.needs.charge_side());
        let stations = Stations {
            instant,
            passed: instant + 1,
            settled,
            error: settled + 1,
            done: settled + 2,
            deciding: settled + 3,
            resting: settled + 3 + network.storage.bank().map_or(0, stages),
        };
        Self { protocol, stations }
    }

    /// All locations before [`Stations::resting`].
    pub fn locations(&self, pass: Pass) -> Vec<Location> {
        let network = self.protocol.network;
        let mut locations = Vec::new();
        for (index, stage) in network.setup.iter().enumerate() {
            let drawing = Transition::uniform(true.into(), None, stage.clone(), index + 1);
            let name = format!("Loc_setup{}", index + 1);
            locations.push(urgent(&name, "sets what holds for the run", vec![drawing]));
        }
        locations.push(self.instant(&pass));

        match &network.storage {
            Storages::One(storage) => locations.extend(self.summing(storage, pass.is_over)),
            Storages::Bank(_) => {
                let waiting = silent(pass.is_over, Vec::new(), self.stations.settled);
                let comment = "waits until each device has had its turn";
                locations.push(urgent("Loc_passed", comment, vec![waiting]));
            }
        }

        let ended = |name: &str, comment| Location::new(name, comment, true.into(), Vec::new());
        locations.push(self.settled());
        locations.push(ended("Loc_error", "the battery has failed"));
        locations.push(ended("Loc_done", "the mission is over"));
        if let Some(bank) = network.storage.bank() {
            locations.extend(bank::decision(bank, &network.net_power(), self.stations));
        }
        locations
    }

    /// Finds what the devices' new powers do to a single storage.
    fn summing(&self, storage: &ReactiveStorage, pass_is_over: Expression) -> Vec<Location> {
        let inflow = set(INFLOW, storage.inflow(&self.protocol.network.net_power()));
        let summing = silent(pass_is_over, vec![inflow], self.stations.passed + 1);
        let comment = "adds up the powers, once each device has had its turn";
        let mut locations = vec![urgent("Loc_passed", comment, vec![summing])];

        if self.protocol.needs.charge_side() {
            let trend = set(CHARGE_TREND, storage.trend(&name(INFLOW)));
            let finding = silent(true.into(), vec![trend], self.stations.settled);
            let comment = "finds where the charge is heading";
            locations.push(urgent("Loc_trend", comment, vec![finding]));
        }
        locations
    }

    fn instant(&self, pass: &Pass) -> Location {
        let mut has_ended = Expression::from(false);
        if self.protocol.network.has_horizon {
            has_ended = name(TIME).at_least(name(HORIZON) - name(ROUNDING) * name(HORIZON));
        }

        let assignments = [self.readings(), self.fresh_pass(), pass.begin.clone()].concat();
        let beginning = silent(!has_ended.clone(), assignments, pass.first_location);
        let ending = end_run("fin", Trigger::Horizon, has_ended, self.stations.done);
        let transitions = ending.into_iter().chain([beginning]).collect();
        urgent("Loc_instant", "begins a pass over the devices", transitions)
    }

    /// Sets the bands on which conditions are tested.
    fn readings(&self) -> Vec<Assignment> {
        let needs = &self.protocol.needs;
        let time_tie = name(ROUNDING) * name(TIME);
        let mut assignments = vec![set(TIME_TIE, time_tie.clone())];

        if needs.time {
            let high = name(TIME) + time_tie.clone() + name(INSTANT);
            let mut low = name(TIME) - time_tie;
            if needs.sides {
                low = name(IS_AFTER).then_else(high.clone(), low);
            }
            assignments.extend([set(TIME_LOW, low), set(TIME_HIGH, high)]);
        }

        assignments.extend(needs.gauges.begin_pass());
        if let Storages::One(storage) = &self.protocol.network.storage
            && needs.charge
        {
            let charge = storage.charge();
            let under = charge.clone() - name("TIE");
            let over = charge + name("TIE");
            let mut low = under.clone();
            let mut high = over.clone();
            if needs.sides {
                low = name(CHARGE_SIDE).above(0.0).then_else(over, low);
                high = name(CHARGE_SIDE).below(0.0).then_else(under, high);
            }
            assignments.extend([set(CHARGE_LOW, low), set(CHARGE_HIGH, high)]);
        }
        assignments
    }

    /// Clears what the devices set in a pass.
    fn fresh_pass(&self) -> Vec<Assignment> {
        let needs = &self.protocol.needs;
        [
            needs.wake_time.then(|| set(WAKE_TIME, name(NEVER))),
            needs.wake_below.then(|| set(WAKE_BELOW, -name(NEVER))),
            needs.wake_above.then(|| set(WAKE_ABOVE, name(NEVER))),
            needs.floor.then(|| set(GUARDS_RESERVE, false)),
            needs.passes.then(|| set(HAS_ACTED, false)),
        ]
        .into_iter()
        .flatten()
        .collect()
    }

    fn settled(&self) -> Location {
        let Protocol { network, needs, .. } = self.protocol;
        let stations = self.stations;
        let mut transitions = Vec::new();

        // Another pass follows one that has changed a mode or the side.
        let mut is_quiet = Expression::from(true);
        if needs.passes {
            transitions.push(silent(name(HAS_ACTED), Vec::new(), stations.instant));
            is_quiet = !name(HAS_ACTED);
        }
        if needs.sides {
            let mut is_current = name(IS_AFTER);
            let mut turning = vec![set(IS_AFTER, true)];
            if needs.charge_side() {
                let rests = name(CHARGE_TREND).equals(0.0);
                let agrees = name(CHARGE_TREND).equals(name(CHARGE_SIDE));
                let side = rests
                    .clone()
                    .then_else(name(CHARGE_SIDE), name(CHARGE_TREND));
                is_current = Expression::all([is_current, Expression::any([rests, agrees])]);
                turning.push(set(CHARGE_SIDE, side));
            }
            let guard = Expression::all([is_quiet.clone(), !is_current.clone()]);
            transitions.push(silent(guard, turning, stations.instant));
            is_quiet = Expression::all([is_quiet, is_current]);
        }

        // Otherwise the run ends here, or time passes.
        let finished = Expression::all([is_quiet.clone(), network.all_finished()]);
        let goes_on = Expression::all([is_quiet, !network.all_finished()]);
        transitions.extend(end_run("fin", Trigger::Finished, finished, stations.done));
        let mut leaving = Vec::from_iter(needs.sides.then(|| set(IS_AFTER, false)));
        match &network.storage {
            Storages::One(storage) => {
                let is_overloaded = storage.is_overloaded(&network.net_power());
                let fails = Expression::all([goes_on.clone(), is_overloaded.clone()]);
                let rests = Expression::all([goes_on, !is_overloaded]);
                leaving.extend(self.end_of_instant(storage));
                transitions.extend(end_run("err", Trigger::Overloaded, fails, stations.error));
                transitions.push(silent(rests, leaving, stations.resting));
            }
            Storages::Bank(_) => transitions.push(silent(goes_on, leaving, stations.deciding)),
        }

        let comment = "decides on another pass, an end of the run, or the passing of time";
        urgent("Loc_settled", comment, transitions)
    }

    /// Drops what holds only for an instant, and turns the wake levels into values of the variable
    /// that holds the charge.
    fn end_of_instant(&self, storage: &ReactiveStorage) -> Vec<Assignment> {
        let needs = &self.protocol.needs;
        let mut assignments = Vec::new();

        if needs.charge_side() {
            let rests = name(CHARGE_TREND).equals(0.0);
            assignments.push(set(CHARGE_SIDE, rests.then_else(name(CHARGE_SIDE), 0.0)));
        }

        // Clamping starts again if the battery still rises.
        let mut above = name(WAKE_ABOVE);
        if let Some(flag) = &storage.clamp_flag {
            assignments.push(assign(flag, false));
            let top = name("CAPACITY") + Expression::from(CLAMP_TIES) * name("TIE");
            let at_clamp = above.clone().min(name("CAPACITY"));
            above = above.clone().at_most(top).then_else(at_clamp, above);
        }
        for (is_needed, variable, level) in [
            (needs.wake_below, WAKE_BELOW, name(WAKE_BELOW)),
            (needs.wake_above, WAKE_ABOVE, above),
        ] {
            let content = storage.content_at(level);
            if is_needed && content != name(variable) {
                assignments.push(set(variable, content));
            }
        }

        if let (true, Some([empty, _])) = (needs.floor, &storage.shown().limits) {
            let margin = storage.content_at(Expression::from(GUARD_TIES) * name("TIE"));
            let floor = name(GUARDS_RESERVE).then_else(empty.clone() - margin, empty.clone());
            assignments.push(set(FLOOR, floor));
        }
        assignments
    }

    fn wake_levels(&self) -> Vec<WakeLevel> {
        let Protocol { network, needs, .. } = self.protocol;
        let timers = network.controllers.iter().flat_map(|one| &one.timer);

        let mut levels: Vec<_> = timers
            .map(|timer| ((&timer.clock).into(), (&timer.delay).into(), true))
            .collect();
        levels.extend(
            network
                .has_horizon
                .then(|| (name(TIME), name(HORIZON), true)),
        );
        levels.extend(needs.wake_time.then(|| (name(TIME), name(WAKE_TIME), true)));
        if let Storages::One(storage) = &network.storage {
            let level = |level, is_under| ((&storage.shown().name).into(), name(level), is_under);
            levels.extend(needs.wake_below.then(|| level(WAKE_BELOW, false)));
            levels.extend(needs.wake_above.then(|| level(WAKE_ABOVE, true)));
        }
        levels.extend(needs.gauges.wake_levels());
        levels
    }

    fn waking(&self) -> Waking {
        let mut invariants = Vec::new();
        let mut reached = Vec::new();
        let mut unreached = Vec::new();
        for (variable, level, is_under) in self.wake_levels() {
            let at_most = variable.clone().at_most(level.clone());
            let at_least = variable.clone().at_least(level.clone());
            if is_under {
                invariants.push(at_most);
                reached.push(at_least);
                unreached.push(variable.below(level));
            } else {
                invariants.push(at_least);
                reached.push(at_most);
                unreached.push(variable.above(level));
            }
        }
        Waking {
            invariant: Expression::all(invariants),
            reached: Expression::any(reached),
            unreached: Expression::all(unreached),
        }
    }

    /// A location with the index `own` in which time passes, and the storages' flows there.
    pub fn running(&self, own: usize, power: &NetPower, rates: Rates) -> Timed {
        match (&self.protocol.network.storage, rates) {
            (Storages::One(storage), Rates::Stored) => {
                self.running_one(storage, own, power, &name(INFLOW))
            }
            (Storages::One(storage), Rates::OfPower(_)) => {
                self.running_one(storage, own, power, &storage.inflow(power))
            }
            (Storages::Bank(bank), Rates::Stored) => self.running_bank(bank, power, None),
            (Storages::Bank(bank), Rates::OfPower(connected)) => {
                self.running_bank(bank, power, connected)
            }
        }
    }

    /// The flows take the inflow from `rate`.
    fn running_one(
        &self,
        storage: &ReactiveStorage,
        own: usize,
        power: &NetPower,
        rate: &Expression,
    ) -> Timed {
        let floor = self.protocol.needs.floor.then(|| name(FLOOR));
        let Behaviour {
            flows,
            invariant,
            depleted,
            overcharged,
            saturation,
        } = storage.under(power, &name(INFLOW), rate, floor.as_ref());
        let waking = self.waking();

        // The limits come after all that the devices do at the same instant.
        let last = |guard| Expression::all([guard, waking.unreached.clone()]);
        let fail = |trigger, guard| end_run("err", trigger, last(guard), self.stations.error);
        let mut transitions = vec![self.wake(waking.reached.clone(), Vec::new())];
        if let Some(Saturation { guard, resets }) = saturation {
            transitions.push(Transition::new(last(guard), action("clamp"), resets, own));
        }
        transitions.extend(fail(Trigger::Depleted, depleted));
        transitions.extend(fail(Trigger::Overcharged, overcharged));

        (timed([invariant, waking.invariant], transitions), flows)
    }

    /// A limit only begins an instant, like a wake level, so one edge serves for all.
    fn running_bank(
        &self,
        bank: &ReactiveBank,
        power: &NetPower,
        connected: Option<&Member>,
    ) -> Timed {
        let running = bank.running(power, connected);
        let waking = self.waking();

        let guard = Expression::any([waking.reached, running.at_limit]);
        let transitions = vec![self.wake(guard, running.marks)];
        let location = timed([running.invariant, waking.invariant], transitions);
        (location, running.flows)
    }

    fn wake(&self, guard: Expression, assignments: Vec<Assignment>) -> Transition {
        Transition::new(guard, action("wake"), assignments, self.stations.instant)
    }

    /// The derivative of each continuous variable, given those of the storage's.
    pub fn flows(&self, rates: impl IntoIterator<Item = Expression>) -> Vec<Assignment> {
        let variables = self.protocol.network.storage.variables().iter();
        let of_storage = variables
            .zip(rates)
            .map(|(variable, rate)| assign(&variable.name, rate));
        of_storage.chain([set(TIME, 1.0)]).collect()
    }
}
