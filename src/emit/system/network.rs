//! A process per device beside one for the battery, linear in the model's size.
//!
//! Guards that name every earlier device would be quadratic. So the battery alone watches the
//! clocks, and gives the turn to the first device that is due. Repeats stay loops over a counter. A
//! device's steps have no action, since JANI would need a row as long as the network for each.

use super::timer::{Folding, Timer};
use super::{
    IS_DEPLETED, IS_DONE, IS_OVERCHARGED, Input, Kind, Location, Process, System, TURN, Transition,
    action, before_horizon, end_run,
};
use crate::automaton::expression::{Assignment, Expression, Identifier, assign, name};
use crate::automaton::{Behaviour, Component, HORIZON, NetPower, Saturation, TIME, Trigger};
use crate::model::Count;

/// The value of [`TURN`] while no device is switching.
const NOBODY: usize = 0;

/// The battery's locations.
const RUNNING: usize = 0;
const ERROR: usize = 1;
const DONE: usize = 2;

/// The most devices in one chain of `?:`, so that no parser has to nest deeply.
const MAX_CHAIN: usize = 8;

struct Device<'a> {
    component: &'a Component,
    /// Counted from 1, as [`TURN`] does.
    number: usize,
    timer: Timer,
    finished: Identifier,
    /// The counter of each loop.
    rounds: Vec<Identifier>,
    /// What every switch also does: end clamping, and hand back the turn.
    release: Vec<Assignment>,
}

pub fn lower(input: &Input, system: &mut System) {
    let count = input.components.len();
    let comment = "the number of the device that switches now, or 0";
    system.declare(TURN, Kind::counter(count as u64), NOBODY, comment);

    let mut devices = Vec::with_capacity(count);
    for index in 0..count {
        devices.push(Device::declare(input, index, system));
    }

    let behaviour = input.storage.under(&net_power(input.components));
    let variables = input.storage.variables.iter();
    let flows = variables.zip(&behaviour.flows);
    let flows = flows.map(|(variable, flow)| assign(&variable.name, flow.clone()));
    let flows: Vec<Assignment> = flows.collect();

    system.processes.push(battery(input, &devices, behaviour));
    system.processes.extend(devices.iter().map(Device::process));

    // The storage's flows stop when the run ends.
    let has_ended = Expression::any([IS_DEPLETED, IS_OVERCHARGED, IS_DONE].map(name));
    let resting = vec![0.0.into(); flows.len()];
    system.set_flows(flows, &resting, RUNNING, |flow| {
        has_ended.clone().then_else(0.0, flow)
    });
}

/// The sum of the devices' power variables, over all their levels.
fn net_power(components: &[Component]) -> NetPower {
    let mut least = 0.0;
    let mut greatest = 0.0;
    for component in components {
        let ranges = || component.levels.iter().map(|level| level.range());
        least += ranges().map(|(low, _)| low).fold(0.0, f64::min);
        greatest += ranges().map(|(_, high)| high).fold(0.0, f64::max);
    }

    let powers = components
        .iter()
        .map(|component| (&component.power_variable).into());
    NetPower {
        value: Expression::sum(powers),
        range: (least, greatest),
    }
}

fn battery(input: &Input, devices: &[Device], behaviour: Behaviour) -> Process {
    // The caller sets the flows.
    let Behaviour {
        flows: _,
        invariant,
        depleted,
        overcharged,
        saturation,
    } = behaviour;

    // The battery may act between the devices' turns, and on a limit only if no device is due.
    let nobodys_turn = name(TURN).equals(NOBODY);
    let may_act = Expression::all([nobodys_turn.clone(), before_horizon(input)]);
    let all_finished = Expression::all(devices.iter().map(|device| (&device.finished).into()));
    let all_waiting = Expression::all(devices.iter().map(|device| device.timer.waiting()));
    let may_hit_limit = Expression::all([may_act.clone(), !all_finished.clone(), all_waiting]);
    let at_limit = |guard| Expression::all([guard, may_hit_limit.clone()]);

    let mut invariants = vec![nobodys_turn, !all_finished.clone(), invariant];
    invariants.extend(devices.iter().map(|device| device.timer.invariant()));

    // The transitions after which the run goes on.
    let some_due = Expression::any(devices.iter().map(Device::is_due));
    let guard = Expression::all([may_act.clone(), some_due]);
    let give_turn = assign(&TURN.into(), first_due(devices, None));
    let mut transitions = vec![Transition::new(guard, None, vec![give_turn], RUNNING)];
    if let Some(Saturation { guard, resets }) = saturation {
        transitions.push(Transition::new(
            at_limit(guard),
            action("clamp"),
            resets,
            RUNNING,
        ));
    }

    // Those that end it.
    let finished = Expression::all([all_finished, may_act]);
    transitions.extend(end_run("err", Trigger::Depleted, at_limit(depleted), ERROR));
    transitions.extend(end_run(
        "err",
        Trigger::Overcharged,
        at_limit(overcharged),
        ERROR,
    ));
    transitions.extend(end_run("fin", Trigger::Finished, finished, DONE));
    if input.has_horizon {
        invariants.push(name(TIME).at_most(name(HORIZON)));
        let guard = name(TIME).at_least(name(HORIZON));
        transitions.extend(end_run("fin", Trigger::Horizon, guard, DONE));
    }

    let comment = "watches the limits, and gives the turn to the first device that is due";
    Process {
        name: "Battery".to_owned(),
        comment: comment.to_owned(),
        locations: vec![
            Location::new("Loc_running", "", Expression::all(invariants), transitions),
            Location::new(
                "Loc_error",
                "the battery has failed",
                true.into(),
                Vec::new(),
            ),
            Location::new("Loc_done", "the mission is over", true.into(), Vec::new()),
        ],
    }
}

/// The number of the first device that is due, or else `otherwise`. Without `otherwise`, one is
/// known to be due, so the last needs no test.
fn first_due(devices: &[Device], otherwise: Option<usize>) -> Expression {
    let (last, all_but_last) = devices.split_last().expect("there is a device");
    let fallback = otherwise.unwrap_or(last.number);

    // The fallback is at least every number here, so the lesser of two halves is the first.
    if devices.len() > MAX_CHAIN {
        let (early, late) = devices.split_at(devices.len() / 2);
        return first_due(early, Some(fallback)).min(first_due(late, otherwise));
    }

    let tested = if otherwise.is_some() {
        devices
    } else {
        all_but_last
    };
    let mut chain = Expression::from(fallback);
    for device in tested.iter().rev() {
        chain = device.is_due().then_else(device.number, chain);
    }
    chain
}

/// The number of the last round of the loop with this index, counted from 0.
fn last_round(component: &Component, index: usize, times: u64) -> Expression {
    match component.written.counts.get(&index) {
        Some(count) => count.clone() - 1.0.into(),
        None => ((times - 1) as f64).into(),
    }
}

impl<'a> Device<'a> {
    fn declare(input: &Input<'a>, index: usize, system: &mut System) -> Self {
        let component = &input.components[index];
        let stem = &component.stem;

        let finished = Identifier::from(format!("finished_{stem}"));
        let timer = Timer::declare(system, component, (&finished).into());
        system.declare(
            &component.power_variable,
            Kind::Real,
            0.0,
            "W; that step's power",
        );
        system.declare_flag(&finished, "every step has been served");

        let mut rounds = Vec::new();
        for (index, repeat) in component.program.loops.iter().enumerate() {
            let counter = Identifier::from(format!("round{}_{stem}", index + 1));
            match repeat.count {
                Count::Times(times) => {
                    let written = component.written.counts.get(&index);
                    let count = written.map_or(times.to_string(), Expression::to_string);
                    let comment = format!("finished rounds of `repeat {count}`");
                    let kind = Kind::Counter(last_round(component, index, times));
                    system.declare(&counter, kind, 0.0, &comment);
                }
                Count::Forever => {}
            }
            rounds.push(counter);
        }

        let mut release = Vec::new();
        if let Some(flag) = &input.storage.clamp_flag {
            release.push(assign(flag, false));
        }
        release.push(assign(&TURN.into(), NOBODY));

        Self {
            component,
            number: index + 1,
            timer,
            finished,
            rounds,
            release,
        }
    }

    fn is_due(&self) -> Expression {
        Expression::all([!Expression::from(&self.finished), self.timer.expired()])
    }

    /// Location 0 waits for the first turn, location `i + 1` serves step `i`, and a device that
    /// finishes has one more to rest in.
    fn process(&self) -> Process {
        let component = self.component;
        let stem = &component.stem;
        let location = |name: String, comment, transitions| {
            Location::new(name, comment, true.into(), transitions)
        };

        let start = self.enter(0, &[], &[]);
        let mut locations = vec![location(
            format!("Start_{stem}"),
            String::new(),
            vec![start],
        )];
        for step in 0..component.program.steps.len() {
            let name = format!("Step{}_{stem}", step + 1);
            locations.push(location(name, component.describe(step), self.exits(step)));
        }
        if !component.is_endless {
            locations.push(location(
                format!("Finished_{stem}"),
                String::new(),
                Vec::new(),
            ));
        }

        Process {
            name: format!("Device_{stem}"),
            comment: format!("{}, device number {}", component.name, self.number),
            locations,
        }
    }

    /// The innermost loop with rounds left goes round again; those inside it start afresh.
    fn exits(&self, step: usize) -> Vec<Transition> {
        let program = &self.component.program;
        let mut transitions = Vec::with_capacity(1);

        // That the loops seen so far are in their last round, and the resets of their counters.
        let mut exhausted = Vec::new();
        let mut resets = Vec::new();
        for index in program.loops_ending_at(step) {
            let repeat = program.loops[index];
            let times = match repeat.count {
                Count::Times(times) => times,
                Count::Forever => {
                    transitions.push(self.enter(repeat.first, &exhausted, &resets));
                    return transitions;
                }
            };
            let counter = &self.rounds[index];
            let round = || Expression::from(counter);
            let last_round = last_round(self.component, index, times);

            let mut conditions = exhausted.clone();
            conditions.push(round().below(last_round.clone()));
            let mut counting = resets.clone();
            counting.push(assign(counter, round() + 1.0.into()));
            transitions.push(self.enter(repeat.first, &conditions, &counting));

            exhausted.push(round().equals(last_round));
            resets.push(assign(counter, 0.0));
        }

        transitions.push(self.enter(step + 1, &exhausted, &resets));
        transitions
    }

    /// Starts `step` in the device's turn, or finishes the device if there is no such step.
    fn enter(&self, step: usize, conditions: &[Expression], counting: &[Assignment]) -> Transition {
        let component = self.component;
        let mut assignments = [&self.release[..], counting].concat();

        let outcomes = if step < component.program.steps.len() {
            // The timer samples a random power.
            let level = component.level_of_step(step);
            if level.fixed().is_some() {
                assignments.push(assign(&component.power_variable, level.value.clone()));
            }
            self.timer
                .start(component, step, Folding::AtOnce, &assignments)
        } else {
            assignments.push(assign(&component.power_variable, 0.0));
            assignments.push(assign(&self.finished, true));
            vec![assignments]
        };

        let mut guard = vec![name(TURN).equals(self.number)];
        guard.extend_from_slice(conditions);
        Transition::uniform(Expression::all(guard), None, outcomes, step + 1)
    }
}
