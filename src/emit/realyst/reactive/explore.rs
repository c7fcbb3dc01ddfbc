//! Finds the locations and jumps, by breadth-first search over the states between instants.

use std::collections::{HashMap, HashSet, VecDeque};
use std::rc::Rc;

use super::axis::Region;
use super::bank::TAKEOVER;
use super::instant::{Instant, Outcome, Position, State};
use super::orders::has_independent_delays;
use super::signal::{Cause, Signal};
use super::system::{MAX_STOPWATCHES, System, too_many_stopwatches};
use crate::diagnostic::Diagnostic;
use crate::digits::short;
use crate::emit::header::comment;
use crate::emit::realyst::delay::{Delay, refusal};
use crate::emit::realyst::footprint::{self, Footprint, MAX_BYTES};
use crate::emit::realyst::rows::{
    Bound, ClockRow, DEPLETED, DONE, JumpRow, LocationRow, OVERCHARGED, OVERLOADED, TIME, Tables,
    quoted,
};

/// About 30 MB of tables.
const MAX_JUMPS: usize = 200_000;
/// So many random delays that can end in any order need more than [`MAX_JUMPS`].
const TOO_MANY_DELAYS: usize = 15;
const _: () = assert!(TOO_MANY_DELAYS << (TOO_MANY_DELAYS - 1) > MAX_JUMPS);

/// Where an instant leads, and the timers of the steps that it ends.
struct Effect {
    target: String,
    resets: Vec<String>,
}

/// The tables without their jump depth, and what that is computed from.
#[derive(Default)]
pub struct Exploration {
    pub tables: Tables,
    /// The greatest size of the charge's rate.
    pub fastest: f64,
    /// The most jumps that follow another only to reset a timer.
    pub longest_chain: usize,
    /// Whether a variable has a jump of its own for leaving a level.
    pub has_departures: bool,
    /// The indices of the forced jumps with a cause that [takes time](Cause::takes_time).
    pub slow_jumps: HashSet<usize>,
}

pub struct Explorer<'a> {
    pub system: &'a System<'a>,
    known: HashMap<Rc<State>, String>,
    /// The states that have been reached, and have no row yet.
    queue: VecDeque<Rc<State>>,
    /// By device, position and the number of the start.
    stopwatches: HashMap<(usize, Position, u32), String>,
    /// The timers and the locations for resets that have a row.
    pub declared: HashSet<String>,
    /// The number of each open choice, by its targets.
    pub choices: HashMap<Vec<String>, usize>,
    pub footprint: Footprint,
    pub found: Exploration,
}

pub fn explore(system: &System) -> Result<Exploration, Diagnostic> {
    let first = Instant::first(system).settle()?;
    if let Outcome::Running(start) = first.clone().into_first_option()
        && has_independent_delays(system, &start, TOO_MANY_DELAYS)?
    {
        return Err(too_many_jumps(system));
    }

    let mut explorer = Explorer {
        system,
        known: HashMap::new(),
        queue: VecDeque::new(),
        stopwatches: HashMap::new(),
        declared: HashSet::new(),
        choices: HashMap::new(),
        footprint: Footprint::default(),
        found: Exploration::default(),
    };
    explorer.declare(TIME, 0.0);
    for (name, variable) in system.names.iter().zip(&system.storage.variables) {
        explorer.declare_energy(name, variable.initial);
    }
    for (name, initial) in system.bank.iter().flat_map(|bank| bank.variables()) {
        explorer.declare_energy(name, initial);
    }

    let start = explorer.location_of(first);
    explorer.found.tables.start = start.expect("the start is within the time bound");
    while let Some(state) = explorer.queue.pop_front() {
        explorer.expand(&state)?;
    }

    let tables = &mut explorer.found.tables;
    tables.goals = vec![DEPLETED, OVERCHARGED, OVERLOADED];
    for end in [DEPLETED, OVERCHARGED, OVERLOADED, DONE] {
        tables.locations.push(LocationRow::timed(end.to_owned()));
    }
    Ok(explorer.found)
}

fn too_many_jumps(system: &System) -> Diagnostic {
    let message = format!(
        "RealySt needs jumps for each combination of steps and thresholds, and here there are over \
         {MAX_JUMPS}"
    );
    refusal(message, system.longest_device())
}

impl Explorer<'_> {
    /// Adds a variable, unless it is there already.
    pub fn declare(&mut self, name: &str, initial: f64) {
        let is_new = self.declared.insert(name.to_owned());
        if is_new {
            let row = (name.to_owned(), quoted(initial));
            self.found.tables.variables.push(row);
        }
    }

    pub fn declare_energy(&mut self, name: &str, initial: f64) {
        if !self.declared.contains(name) {
            self.found.tables.energies.push(name.to_owned());
        }
        self.declare(name, initial);
    }

    pub fn timer(&self, device: usize) -> String {
        format!("timer_{}", self.system.programs[device].stem)
    }

    /// The location of an outcome, which is queued if it is new.
    pub fn location_of(&mut self, outcome: Outcome) -> Option<String> {
        let state = match outcome {
            Outcome::Running(state) => state,
            Outcome::Choice(options) => {
                let targets = options.into_iter().map(|option| self.location_of(option));
                let targets = targets.collect::<Option<_>>()?;
                return Some(self.choice_between(targets));
            }
            Outcome::Overcharged => return Some(OVERCHARGED.to_owned()),
            Outcome::Depleted => return Some(DEPLETED.to_owned()),
            Outcome::Overloaded => return Some(OVERLOADED.to_owned()),
            Outcome::Done => return Some(DONE.to_owned()),
            Outcome::OutOfReach => return None,
        };
        if let Some(id) = self.known.get(&state) {
            return Some(id.clone());
        }

        let mut id = format!("l{}", self.known.len());
        for device in 0..state.devices.len() {
            match state.step(self.system, device) {
                Some(step) => id += &format!("_{}", step.number),
                None => id += "_end",
            }
        }
        self.footprint.add(state.bytes() + footprint::of_text(&id));
        let state = Rc::new(state);
        self.queue.push_back(Rc::clone(&state));
        self.known.insert(state, id.clone());
        Some(id)
    }

    /// Adds the row of `state`, and the jumps out of it.
    fn expand(&mut self, state: &State) -> Result<(), Diagnostic> {
        let system = self.system;
        let mut row = LocationRow::timed(self.known[state].clone());

        let mut signals = Vec::new();
        for device in 0..state.devices.len() {
            signals.extend(self.add_delay(state, device, &mut row)?);
        }
        signals.extend(self.next_time(state));
        for (variable, name) in system.names.iter().enumerate() {
            let rate = state.rate(system, variable);
            if rate != 0.0 {
                row.rates.push((name.clone(), quoted(rate)));
            }
        }
        for axis in 0..system.axes.len() {
            signals.extend(self.next_level(state, axis, &mut row));
        }
        match &system.bank {
            Some(bank) => signals.extend(self.add_bank(bank, state, &mut row)),
            None => row.comment = Some(self.describe_charge(state)),
        }

        // Each set of signals that may come together is one instant.
        self.check_size(signals.len())?;
        for set in 1..1_usize << signals.len() {
            self.add_instant(state, &row.id, &signals, set)?;
        }

        let limits = signals.into_iter().map(|signal| signal.limit);
        row.invariant.extend(limits);
        self.found.tables.locations.push(row);
        Ok(())
    }

    fn describe_charge(&self, state: &State) -> String {
        let levels = &self.system.charge().levels;
        match state.regions[0] {
            Region::At(level) => format!("charge at {}", short(levels[level])),
            Region::Above(level) => {
                let low = short(levels[level]);
                format!("charge from {low} to {}", short(levels[level + 1]))
            }
        }
    }

    /// Refuses a location with this many signals if its jumps would be too many.
    fn check_size(&self, signals: usize) -> Result<(), Diagnostic> {
        let more = signals as f64 * (signals as f64 - 1.0).exp2();
        if self.found.tables.jumps.len() as f64 + more <= MAX_JUMPS as f64 {
            return Ok(());
        }
        Err(too_many_jumps(self.system))
    }

    /// Runs a device's clock. A fixed delay is a signal, and a random one gets its jump here.
    fn add_delay(
        &mut self,
        state: &State,
        device: usize,
        row: &mut LocationRow,
    ) -> Result<Option<Signal>, Diagnostic> {
        let system = self.system;
        let step = state.step(system, device);
        match step.and_then(|step| step.delay.as_ref()) {
            None => Ok(None),
            Some(&Delay::Fixed(hours)) => {
                let timer = self.timer(device);
                self.declare(&timer, 0.0);
                row.rates.push((timer.clone(), quoted(1.0)));
                Ok(Some(self.clock_signal(Cause::Timer(device), &timer, hours)))
            }
            Some(Delay::Random {
                family,
                parameters,
                description,
            }) => {
                let name = &system.programs[device].device.name;
                let stopwatch = self.stopwatch(state, device, |variable| ClockRow {
                    variable,
                    family,
                    parameters: parameters.iter().copied().map(quoted).collect(),
                    comment: comment(&format!("{name}: {description}")),
                })?;
                row.rates.push((stopwatch.clone(), quoted(1.0)));

                // It ends together with anything else with probability 0.
                let mut instant = Instant::new(system, state.clone());
                instant.end_delay(device);
                if let Some(Effect { target, resets }) = self.effect(state, instant)? {
                    let target = self.after_resets(target, &resets);
                    self.found.tables.jumps.push(JumpRow {
                        source: row.id.clone(),
                        target,
                        clock: Some(stopwatch),
                        guard: Vec::new(),
                        reset: None,
                    });
                }
                Ok(None)
            }
        }
    }

    /// The stopwatch of a device's current step. A new one gets the row that `describe` makes.
    fn stopwatch(
        &mut self,
        state: &State,
        device: usize,
        describe: impl FnOnce(String) -> ClockRow,
    ) -> Result<String, Diagnostic> {
        let own = &state.devices[device];
        let start = own.starts.get(&own.position).copied().unwrap_or(1);
        let key = (device, own.position.clone(), start);
        if let Some(name) = self.stopwatches.get(&key) {
            return Ok(name.clone());
        }

        let program = &self.system.programs[device];
        if self.stopwatches.len() == MAX_STOPWATCHES {
            return Err(too_many_stopwatches(program, own.position.node));
        }
        let name = format!("x{}_{}", self.stopwatches.len(), program.stem);
        self.declare(&name, 0.0);
        self.found.tables.clocks.push(describe(name.clone()));
        self.stopwatches.insert(key, name.clone());
        Ok(name)
    }

    fn clock_signal(&self, cause: Cause, clock: &str, hours: f64) -> Signal {
        Signal {
            cause,
            limit: Bound::at_most(clock, &quoted(hours), 0),
            near: Bound::at_least(clock, &quoted(hours), 0).shifted(-self.system.instant),
        }
    }

    /// The next threshold of the time. The horizon is none, since it ends the analysis.
    fn next_time(&self, state: &State) -> Option<Signal> {
        let time = &self.system.time;
        let (Region::At(passed) | Region::Above(passed)) = state.time;
        let next = passed + 1;
        (next < time.top()).then(|| self.clock_signal(Cause::Time(next), TIME, time.levels[next]))
    }

    /// The level that a variable moves toward. Where no device can act at the end of its region,
    /// that end is no signal, and gets its jump here.
    fn next_level(&mut self, state: &State, axis: usize, row: &mut LocationRow) -> Option<Signal> {
        let system = self.system;
        let (variable, range) = &system.axes[axis];
        let rate = state.rate(system, *variable);
        if rate == 0.0 {
            return None;
        }
        if axis == 0 {
            self.found.fastest = self.found.fastest.max(rate.abs());
        }

        // The invariant that ends `ties` beyond a level, in the direction of the rate.
        let name = &system.names[*variable];
        let up_to = |level: usize, ties: i32| {
            let value = quoted(range.levels[level]);
            if rate > 0.0 {
                Bound::at_most(name, &value, ties)
            } else {
                Bound::at_least(name, &value, -ties)
            }
        };

        let level = match state.regions[axis] {
            Region::Above(level) if rate > 0.0 => level + 1,
            Region::Above(level) => level,
            Region::At(level) if rate > 0.0 && level == range.top() => {
                self.force(row, up_to(level, 1), OVERCHARGED.to_owned());
                return None;
            }
            Region::At(level) => {
                let mut next = state.clone();
                next.regions[axis] = Region::Above(if rate > 0.0 { level } else { level - 1 });
                let target = self.location_of(Outcome::Running(next))?;
                self.force(row, up_to(level, 1), target);
                self.found.has_departures = true;
                return None;
            }
        };

        let is_guarded = || axis == 0 && Instant::guards_the_reserve(system, state);
        if level == 0 && !is_guarded() {
            self.force(row, up_to(level, -1), DEPLETED.to_owned());
            return None;
        }
        Some(Signal {
            cause: Cause::Level { axis, level },
            limit: up_to(level, 0),
            near: up_to(level, -1).flipped(),
        })
    }

    /// Adds `limit` to the invariant, and a jump on its boundary.
    pub fn force(&mut self, row: &mut LocationRow, limit: Bound, target: String) {
        self.add_jump(&row.id, vec![limit.flipped()], target, &[]);
        row.invariant.push(limit);
    }

    /// Adds the jumps for the instant at which just those signals come whose bits are in `set`.
    fn add_instant(
        &mut self,
        state: &State,
        source: &str,
        signals: &[Signal],
        set: usize,
    ) -> Result<(), Diagnostic> {
        let system = self.system;
        let has_come = |index: &usize| set & (1 << index) != 0;
        let members: Vec<usize> = (0..signals.len()).filter(has_come).collect();

        // Any of them that takes the others along may be the first to reach its boundary.
        let causes = || members.iter().map(|index| signals[*index].cause);
        let can_lead = |index: &&usize| causes().all(|one| signals[**index].cause.takes_along(one));
        let leaders: Vec<usize> = members.iter().filter(can_lead).copied().collect();
        if leaders.is_empty() {
            return Ok(());
        }

        let mut instant = Instant::new(system, state.clone());
        for &index in &members {
            match signals[index].cause {
                Cause::Timer(device) => instant.end_delay(device),
                Cause::Time(level) => instant.state.time = Region::At(level),
                Cause::Level { axis, level } => instant.state.regions[axis] = Region::At(level),
                Cause::Bank(event) => event.apply(&mut instant),
            }
        }
        let Some(Effect { target, resets }) = self.effect(state, instant)? else {
            return Ok(());
        };

        for first in leaders {
            let cause = signals[first].cause;
            let mut guard = vec![signals[first].limit.flipped()];
            for (index, signal) in signals.iter().enumerate() {
                if !cause.takes_along(signal.cause) {
                    continue;
                }
                if !has_come(&index) {
                    guard.push(signal.near.flipped());
                } else if index != first {
                    guard.push(signal.near.clone());
                }
            }

            // The horizon comes before a failure that would begin at it. In a bank that may be
            // several jumps away.
            let may_fail = match system.bank {
                Some(_) => !cause.is_limit() && target != DONE,
                None => target == DEPLETED || target == OVERLOADED,
            };
            if may_fail && let Some(horizon) = system.horizon {
                let is_over = Bound::at_least(TIME, &quoted(horizon), 0).shifted(-system.instant);
                let mut at_the_horizon = guard.clone();
                guard.push(is_over.flipped());
                at_the_horizon.push(is_over);
                self.add_jump(source, at_the_horizon, DONE.to_owned(), &[]);
            }
            self.add_jump(source, guard, target.clone(), &resets);
            if causes().any(Cause::takes_time) {
                let index = self.found.tables.jumps.len() - 1;
                self.found.slow_jumps.insert(index);
            }
        }
        Ok(())
    }

    /// Settles an instant that comes in `state`. `None` if it is out of reach.
    fn effect(
        &mut self,
        state: &State,
        mut instant: Instant,
    ) -> Result<Option<Effect>, Diagnostic> {
        if self.footprint.with_new_rows(&self.found.tables) > MAX_BYTES {
            return Err(footprint::too_large(self.system.longest_device()));
        }
        let outcome = instant.settle()?;

        let mut resets = Vec::new();
        if matches!(outcome, Outcome::Running(_) | Outcome::Choice(_)) {
            for (device, has_acted) in instant.has_acted.iter().enumerate() {
                let step = state.step(self.system, device);
                if *has_acted && step.is_some_and(|step| step.fixed_hours().is_some()) {
                    resets.push(self.timer(device));
                }
            }
        }
        let has_decided = instant.has_acted.contains(&true) || !instant.reached.is_empty();
        if let (Some(_), Outcome::Running(next)) = (&self.system.bank, &outcome)
            && next.wiring().is_unused
            && has_decided
        {
            resets.push(TAKEOVER.to_owned());
        }

        let target = self.location_of(outcome);
        Ok(target.map(|target| Effect { target, resets }))
    }

    pub fn add_jump(&mut self, source: &str, guard: Vec<Bound>, target: String, resets: &[String]) {
        let target = self.after_resets(target, resets.get(1..).unwrap_or_default());
        self.found.tables.jumps.push(JumpRow {
            source: source.to_owned(),
            target,
            clock: None,
            guard,
            reset: resets.first().cloned(),
        });
    }
}
