//! What happens at one instant, worked out in regions when the file is written.
//!
//! The devices act in their order, again and again until none can. Then the waiting steps are
//! tested for just after the instant, as `model::Condition` describes. The limits come last.

use std::cmp::Ordering;
use std::collections::BTreeMap;

use super::axis::Region;
use super::bank::{Limit, Wiring};
use super::program::{Instruction, Step, Test};
use super::system::System;
use super::timetable::{Window, can_overlap};
use crate::diagnostic::Diagnostic;
use crate::emit::realyst::rational::simple_sum;
use crate::emit::realyst::schedule::SLACK;
use crate::model::{Count, WhenFull};

/// Devices that pass more nodes than this at one instant are taken never to come to rest.
const MAX_MOVES: usize = 100_000;
/// A `BTreeMap` allocates room for so many entries at a time.
const ENTRIES_IN_A_MAP_NODE: usize = 11;

/// A step, with the node and the round of each counted loop around it.
#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Position {
    pub node: usize,
    rounds: Vec<(usize, u64)>,
}

#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub struct DeviceState {
    /// Past its last node once it has finished.
    pub position: Position,
    mode: Option<usize>,
    /// How often it has started each random delay that is in an open loop.
    pub starts: BTreeMap<Position, u32>,
    /// Only for a device that has a timetable.
    window: Option<Window>,
}

/// All that a location stands for.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct State {
    pub devices: Vec<DeviceState>,
    /// For each of the system's axes.
    pub regions: Vec<Region>,
    pub time: Region,
    /// The side of its level on which the charge counts as lying.
    side: Ordering,
    /// In place of the regions and the side, if there are several storages.
    wiring: Option<Wiring>,
}

#[derive(Clone)]
pub enum Outcome {
    Running(State),
    /// A tool may pick any of these.
    Choice(Vec<Outcome>),
    Depleted,
    Overcharged,
    Overloaded,
    Done,
    /// The instant cannot come, or not within the time bound.
    OutOfReach,
}

pub struct Instant<'a> {
    system: &'a System<'a>,
    pub state: State,
    time_side: Ordering,
    /// For each device whose delay is over, the node at which it goes on.
    due: Vec<Option<usize>>,
    /// Whether each device has ended a step.
    pub has_acted: Vec<bool>,
    /// The members of a bank that have reached a limit, as written.
    pub reached: Vec<(usize, Limit)>,
    moves: usize,
    is_too_late: bool,
}

impl Outcome {
    /// The outcome if a tool takes the first option of each choice.
    pub fn into_first_option(self) -> Self {
        match self {
            Self::Choice(mut options) => options.swap_remove(0).into_first_option(),
            other => other,
        }
    }
}

impl State {
    /// About how much memory it takes.
    pub fn bytes(&self) -> usize {
        let of_device = |device: &DeviceState| {
            let rounds = size_of_val(&device.position.rounds[..]);
            let map_nodes = device.starts.len().div_ceil(ENTRIES_IN_A_MAP_NODE);
            let starts = map_nodes * ENTRIES_IN_A_MAP_NODE * size_of::<(Position, u32)>();
            size_of::<DeviceState>() + rounds + starts
        };
        let devices: usize = self.devices.iter().map(of_device).sum();
        size_of::<Self>() + devices + self.wiring.as_ref().map_or(0, Wiring::bytes)
    }

    pub fn step<'a>(&self, system: &'a System, device: usize) -> Option<&'a Step> {
        system.programs[device].step(self.devices[device].position.node)
    }

    fn steps<'a>(&'a self, system: &'a System) -> impl Iterator<Item = &'a Step> {
        (0..self.devices.len()).filter_map(|device| self.step(system, device))
    }

    pub fn wiring(&self) -> &Wiring {
        self.wiring.as_ref().expect("the system has a bank")
    }

    pub fn with_wiring(&self, wiring: Wiring) -> Self {
        Self {
            wiring: Some(wiring),
            ..self.clone()
        }
    }

    pub fn net_power(&self, system: &System) -> f64 {
        simple_sum(self.steps(system).map(|step| step.watts))
    }

    /// The rate of a storage variable.
    pub fn rate(&self, system: &System, variable: usize) -> f64 {
        let rate = system.rate(variable, self.net_power(system));
        let is_full = self.regions[0] == Region::At(system.charge().top());
        let is_held = system.storage.when_full == WhenFull::Clamp && is_full && rate > 0.0;
        if is_held { 0.0 } else { rate }
    }
}

impl<'a> Instant<'a> {
    pub fn new(system: &'a System, state: State) -> Self {
        let count = state.devices.len();
        Self {
            system,
            state,
            time_side: Ordering::Equal,
            due: vec![None; count],
            has_acted: vec![false; count],
            reached: Vec::new(),
            moves: 0,
            is_too_late: false,
        }
    }

    /// The start of the mission, at which every device is due.
    pub fn first(system: &'a System) -> Self {
        let storage = system.storage;
        let devices = system.programs.iter().map(|program| DeviceState {
            mode: program.device.initial_mode(),
            ..DeviceState::default()
        });
        let regions = system.axes.iter().map(|(variable, axis)| {
            axis.region_of(storage.variables[*variable].initial, storage.tie())
        });
        let state = State {
            devices: devices.collect(),
            regions: regions.collect(),
            time: Region::At(0),
            side: Ordering::Equal,
            wiring: system.bank.as_ref().map(Wiring::first),
        };

        let mut instant = Self::new(system, state);
        instant.due.fill(Some(0));
        instant
    }

    /// Whether a step would stop waiting if the charge fell to the reserve, and so act before the
    /// storage fails.
    pub fn guards_the_reserve(system: &'a System, state: &State) -> bool {
        let mut just_empty = Self::new(system, state.clone());
        just_empty.state.regions[0] = Region::At(0);
        just_empty.state.side = Ordering::Less;
        just_empty.ends_a_wait()
    }

    pub fn end_delay(&mut self, device: usize) {
        self.due[device] = Some(self.state.devices[device].position.node + 1);
    }

    /// Lets the devices act until none can, and says how the run goes on.
    pub fn settle(&mut self) -> Result<Outcome, Diagnostic> {
        let system = self.system;
        loop {
            let has_acted = self.act_in_order()?;
            let windows = self.state.devices.iter().filter_map(|own| own.window);
            if self.is_too_late || !can_overlap(windows, system.time_bound) {
                return Ok(Outcome::OutOfReach);
            }
            if has_acted {
                continue;
            }

            // A strict comparison may hold from just after this instant on.
            let charge = system.axes.first();
            let rate = charge.map_or(0.0, |(variable, _)| self.state.rate(system, *variable));
            if rate != 0.0 {
                self.state.side = rate.total_cmp(&0.0);
            }
            self.time_side = Ordering::Greater;
            if !self.ends_a_wait() {
                return Ok(self.outcome());
            }
        }
    }

    /// Gives each device one turn, and says whether any has acted.
    fn act_in_order(&mut self) -> Result<bool, Diagnostic> {
        let mut has_acted = false;
        for device in 0..self.due.len() {
            while let Some(node) = self.way_on(device) {
                self.run_to_step(device, node)?;
                self.has_acted[device] = true;
                has_acted = true;
            }
        }
        Ok(has_acted)
    }

    /// The node at which a device goes on, if its step is over.
    fn way_on(&self, device: usize) -> Option<usize> {
        if self.due[device].is_some() {
            return self.due[device];
        }
        let until = self.state.step(self.system, device)?.until.as_ref()?;
        let next = self.state.devices[device].position.node + 1;
        self.holds(until).then_some(next)
    }

    fn ends_a_wait(&self) -> bool {
        let steps = self.state.steps(self.system);
        let mut waits = steps.filter_map(|step| step.until.as_ref());
        waits.any(|test| self.holds(test))
    }

    fn holds(&self, test: &Test) -> bool {
        let system = self.system;
        let state = &self.state;
        match test {
            Test::Charge(member, limit) => match &system.bank {
                Some(bank) => state.wiring().holds(bank, *member, limit),
                None => system.charge().holds(limit, state.regions[0], state.side),
            },
            Test::Time(limit) => system.time.holds(limit, state.time, self.time_side),
            Test::Constant(holds) => *holds,
            Test::InMode {
                device,
                mode,
                is_negated,
            } => (state.devices[*device].mode == Some(*mode)) != *is_negated,
            Test::All(parts) => parts.iter().all(|part| self.holds(part)),
            Test::Any(parts) => parts.iter().any(|part| self.holds(part)),
        }
    }

    /// Runs a device from a node on, to its next step or its end.
    fn run_to_step(&mut self, device: usize, mut node: usize) -> Result<(), Diagnostic> {
        let program = &self.system.programs[device];
        while node < program.nodes.len() && program.step(node).is_none() {
            self.moves += 1;
            if self.moves > MAX_MOVES {
                let message = "RealySt cannot take devices that may switch again and again while \
                               no time passes";
                let help = "move the thresholds apart, or give the loop a step that takes time";
                let span = program.span_of(self.state.devices[device].position.node);
                return Err(Diagnostic::error(message).at(span).help(help));
            }
            node = self.pass(device, node);
        }

        let own = &mut self.state.devices[device];
        own.position.node = node;
        if self.system.has_timetable[device] {
            let before = own.window.unwrap_or_default();
            own.window = Some(before.followed_by(program.step(node)));
        }

        let Some(step) = program.step(node) else {
            own.position.rounds.clear();
            own.starts.clear();
            self.due[device] = None;
            return Ok(());
        };
        self.due[device] = (step.fixed_hours() == Some(0.0)).then_some(node + 1);

        if let Some(period) = self.system.periods.get(&(device, node)) {
            let starts = own.starts.entry(own.position.clone()).or_default();
            let earliest = f64::from(*starts) * period;
            self.is_too_late |= earliest > self.system.time_bound * (1.0 + SLACK);
            *starts += 1;
        }
        Ok(())
    }

    /// Carries out a node that takes no time, and returns the next.
    fn pass(&mut self, device: usize, node: usize) -> usize {
        let nodes = &self.system.programs[device].nodes;
        let rounds = &mut self.state.devices[device].position.rounds;
        match nodes[node] {
            Instruction::Step(_) => node,
            Instruction::Repeat { count, end: _ } => {
                if let Count::Times(count) = count {
                    rounds.push((node, count));
                }
                node + 1
            }
            Instruction::EndRepeat { start } => match rounds.last_mut() {
                Some((counted, 1)) if *counted == start => {
                    rounds.pop();
                    node + 1
                }
                Some((counted, left)) if *counted == start => {
                    *left -= 1;
                    start + 1
                }
                _ => start + 1,
            },
            Instruction::If {
                ref test,
                otherwise,
            } => {
                if self.holds(test) {
                    node + 1
                } else {
                    otherwise
                }
            }
            Instruction::Jump { target } => {
                // It may leave some loops.
                rounds.retain(|&(start, _)| {
                    matches!(nodes[start], Instruction::Repeat { end, .. }
                        if start < target && target <= end)
                });
                target
            }
            Instruction::Mode(mode) => {
                self.state.devices[device].mode = Some(mode);
                node + 1
            }
        }
    }

    /// Applies the limits, and moves the time and each variable off the level that it is leaving.
    fn outcome(&self) -> Outcome {
        let system = self.system;
        let mut state = self.state.clone();
        if state.steps(system).next().is_none() {
            return Outcome::Done;
        }
        if let Region::At(level) = state.time {
            state.time = Region::Above(level);
        }
        if let Some(bank) = &system.bank {
            let has_stepped = self.has_acted.contains(&true);
            return bank.decide(&state, state.net_power(system), has_stepped, &self.reached);
        }
        if system.is_overloaded(state.net_power(system)) {
            return Outcome::Overloaded;
        }

        for (index, (variable, axis)) in system.axes.iter().enumerate() {
            let Region::At(level) = state.regions[index] else {
                continue;
            };
            let rate = self.state.rate(system, *variable);
            if rate < 0.0 && level == 0 {
                return Outcome::Depleted;
            }

            // Otherwise it stays at the level until it has moved by `TIE`. That is needed at both
            // limits too, since they are lifted by as much.
            let leaves_at_once = rate != 0.0 && !system.is_slow(rate);
            if leaves_at_once && rate < 0.0 {
                state.regions[index] = Region::Above(level - 1);
            } else if leaves_at_once && level != 0 && level != axis.top() {
                state.regions[index] = Region::Above(level);
            }
        }

        // Only a charge that rests at a level keeps its side.
        let is_moving = self.state.rate(system, system.axes[0].0) != 0.0;
        if is_moving || matches!(state.regions[0], Region::Above(_)) {
            state.side = Ordering::Equal;
        }
        Outcome::Running(state)
    }
}
