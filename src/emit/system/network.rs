//! A process per device beside one for the battery, linear in the model's size.
//!
//! Guards that name every earlier device would be quadratic. So the battery alone watches the clocks,
//! and gives the turn to the first device that is due. Repeats stay loops over a counter. A device's
//! steps have no action, since JANI would need a row as long as the network for each.

use super::timer::Timer;
use super::{Kind, Place, Process, System, Transition, action, before_horizon, ending};
use crate::automaton::expression::{Assignment, Expression, Identifier, assign, name};
use crate::automaton::{Automaton, Component, NetPower, TIME, Trigger};
use crate::model::Count;

const TURN: &str = "whose_turn";

struct Device<'a> {
    component: &'a Component,
    /// Counted from 1, as `whose_turn` does.
    number: usize,
    timer: Timer,
    finished: Identifier,
    rounds: Vec<Identifier>,
    /// What every step does besides: hand back the turn, and let a clamped battery go.
    release: Vec<Assignment>,
}

pub fn lower(automaton: &Automaton, system: &mut System) {
    let count = automaton.components.len();
    system.declare(
        &TURN.into(),
        Kind::Counter(count as u64),
        0.0,
        "the number of the device that switches now, or 0",
    );
    let devices: Vec<Device> = (0..count)
        .map(|index| Device::declare(automaton, index, system))
        .collect();
    let battery = battery(automaton, &devices, system);
    system.processes.push(battery);
    system.processes.extend(devices.iter().map(Device::process));
}

fn battery(automaton: &Automaton, devices: &[Device], system: &mut System) -> Process {
    let mut range = (0.0, 0.0);
    for Device { component, .. } in devices {
        let ranges = component.levels.iter().map(|level| level.power.range());
        let (low, high) = ranges.fold((0.0_f64, 0.0_f64), |hull, range| {
            (hull.0.min(range.0), hull.1.max(range.1))
        });
        range = (range.0 + low, range.1 + high);
    }
    let value = Expression::sum(
        devices
            .iter()
            .map(|device| (&device.component.power_variable).into()),
    );
    let behaviour = automaton.plant.under(&NetPower { value, range });
    let stopped = Expression::any(["is_depleted", "is_overcharged", "is_done"].map(name));
    let flows = automaton.plant.variables.iter().zip(behaviour.flows);
    system.flows = flows
        .map(|(variable, flow)| assign(&variable.name, stopped.clone().then_else(0.0, flow)))
        .collect();

    let free = Expression::all([name(TURN).equals(0.0), before_horizon(automaton)]);
    let all_finished = Expression::all(devices.iter().map(|device| (&device.finished).into()));
    let calm = Expression::all(
        [free.clone(), !all_finished.clone()]
            .into_iter()
            .chain(devices.iter().map(|device| device.timer.waiting())),
    );
    let some_due = Expression::any(devices.iter().map(Device::is_due));
    let give_turn = assign(&TURN.into(), first_due(devices, None));
    let (running, error, done) = (0, 1, 2);
    let mut transitions = vec![Transition::new(
        Expression::all([free.clone(), some_due]),
        None,
        vec![give_turn],
        running,
    )];
    let mut invariant = vec![
        name(TURN).equals(0.0),
        !all_finished.clone(),
        behaviour.invariant,
    ];
    invariant.extend(devices.iter().map(|device| device.timer.invariant()));
    let mut endings = vec![
        (
            "err",
            Trigger::Depleted,
            Expression::all([behaviour.depleted, calm.clone()]),
            error,
        ),
        (
            "err",
            Trigger::Overcharged,
            Expression::all([behaviour.overcharged, calm.clone()]),
            error,
        ),
        (
            "fin",
            Trigger::Finished,
            Expression::all([all_finished, free]),
            done,
        ),
    ];
    if automaton.horizon.is_some() {
        invariant.push(name(TIME).at_most(name("HORIZON")));
        endings.push((
            "fin",
            Trigger::Horizon,
            name(TIME).at_least(name("HORIZON")),
            done,
        ));
    }
    if let Some((guard, resets)) = behaviour.saturation {
        transitions.push(Transition::new(
            Expression::all([guard, calm]),
            action("clamp"),
            resets,
            running,
        ));
    }
    for (label, trigger, guard, target) in endings
        .into_iter()
        .filter(|(_, _, guard, _)| *guard != false.into())
    {
        transitions.push(Transition::new(
            guard,
            action(label),
            ending(&trigger).into_iter().collect(),
            target,
        ));
    }
    let places = vec![
        Place::new("Loc_running", "", Expression::all(invariant), transitions),
        Place::new(
            "Loc_error",
            "the battery has failed",
            true.into(),
            Vec::new(),
        ),
        Place::new("Loc_done", "the mission is over", true.into(), Vec::new()),
    ];
    Process {
        name: "Battery".to_owned(),
        comment: "watches the limits, and gives the turn to the first device that is due"
            .to_owned(),
        places,
    }
}

/// The number of the first device that is due, or else `otherwise`. Long lists are halved, so that
/// no reader has to nest deeply.
fn first_due(devices: &[Device], otherwise: Option<usize>) -> Expression {
    let last = devices[devices.len() - 1].number;
    if devices.len() > 8 {
        let (early, late) = devices.split_at(devices.len() / 2);
        return first_due(early, otherwise.or(Some(last))).min(first_due(late, otherwise));
    }
    let tested = &devices[..devices.len() - usize::from(otherwise.is_none())];
    tested.iter().rfold(
        otherwise.unwrap_or(last).into(),
        |rest: Expression, device| device.is_due().then_else(device.number, rest),
    )
}

impl<'a> Device<'a> {
    fn declare(automaton: &'a Automaton, index: usize, system: &mut System) -> Self {
        let component = &automaton.components[index];
        let stem = &component.stem;
        let finished = Identifier::from(format!("finished_{stem}"));
        let timer = Timer::declare(system, component, (&finished).into());
        system.declare(
            &component.power_variable,
            Kind::Real,
            0.0,
            "W; that step's power",
        );
        system.declare(&finished, Kind::Flag, false, "every step has been served");
        let rounds: Vec<Identifier> = (1..=component.program.loops.len())
            .map(|number| format!("round{number}_{stem}").into())
            .collect();
        for (counter, repeat) in rounds.iter().zip(&component.program.loops) {
            if let Count::Times(times) = repeat.count {
                system.declare(
                    counter,
                    Kind::Counter(times - 1),
                    0.0,
                    &format!("finished rounds of `repeat {times}`"),
                );
            }
        }
        let unclamp = automaton
            .plant
            .clamp_flag
            .iter()
            .map(|flag| assign(flag, false));
        let release = unclamp.chain([assign(&TURN.into(), 0.0)]).collect();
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

    /// Place 0 waits for the first turn, place `i + 1` serves step `i`, and the last place rests.
    fn process(&self) -> Process {
        let Component {
            stem,
            program,
            name,
            ..
        } = self.component;
        let place = |name: String, comment, transitions| {
            Place::new(name, comment, true.into(), transitions)
        };
        let mut places = vec![place(
            format!("Start_{stem}"),
            String::new(),
            vec![self.enter(0, &[], &[])],
        )];
        places.extend((0..program.steps.len()).map(|step| {
            place(
                format!("Step{}_{stem}", step + 1),
                self.component.describe(step),
                self.exits(step),
            )
        }));
        if !self.component.is_endless {
            places.push(place(format!("Finished_{stem}"), String::new(), Vec::new()));
        }
        Process {
            name: format!("Device_{stem}"),
            comment: format!("{name}, device number {}", self.number),
            places,
        }
    }

    /// The innermost loop with rounds left goes round again; those inside it start afresh.
    fn exits(&self, step: usize) -> Vec<Transition> {
        let program = &self.component.program;
        let (mut transitions, mut exhausted, mut resets) =
            (Vec::with_capacity(1), Vec::new(), Vec::new());
        for index in program.loops_ending_at(step) {
            let (repeat, counter) = (program.loops[index], &self.rounds[index]);
            let Count::Times(times) = repeat.count else {
                transitions.push(self.enter(repeat.first, &exhausted, &resets));
                return transitions;
            };
            let (rounds, last) = (Expression::from(counter), (times - 1) as f64);
            let conditions = [&exhausted[..], &[rounds.clone().below(last)]].concat();
            let counting = [&resets[..], &[assign(counter, rounds.clone() + 1.0.into())]].concat();
            transitions.push(self.enter(repeat.first, &conditions, &counting));
            exhausted.push(rounds.equals(last));
            resets.push(assign(counter, 0.0));
        }
        transitions.push(self.enter(step + 1, &exhausted, &resets));
        transitions
    }

    fn enter(&self, step: usize, conditions: &[Expression], counting: &[Assignment]) -> Transition {
        let component = self.component;
        let mut before = [&self.release[..], counting].concat();
        let outcomes = match component
            .level_of
            .get(step)
            .map(|level| &component.levels[*level])
        {
            Some(level) => {
                before.extend(
                    level
                        .power
                        .fixed()
                        .map(|_| assign(&component.power_variable, level.value.clone())),
                );
                self.timer.start(component, step, true, &before)
            }
            None => vec![
                [
                    before,
                    vec![
                        assign(&component.power_variable, 0.0),
                        assign(&self.finished, true),
                    ],
                ]
                .concat(),
            ],
        };
        let guard = Expression::all(
            [name(TURN).equals(self.number)]
                .into_iter()
                .chain(conditions.iter().cloned()),
        );
        Transition {
            guard,
            action: None,
            outcomes,
            target: step + 1,
        }
    }
}
