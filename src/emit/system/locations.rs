//! The paper's automaton: one process with a place per location.

use super::timer::Timer;
use super::{Kind, Place, Process, System, Transition, action, before_horizon, ending};
use crate::automaton::expression::{Assignment, Expression, assign};
use crate::automaton::{Automaton, Component, Edge, Location, Trigger, Unrolled};
use crate::model::{Distribution, Scheduling};

struct Device<'a> {
    component: &'a Component,
    sequence: Unrolled,
    timer: Timer,
}

struct Lowering<'a> {
    automaton: &'a Automaton,
    devices: Vec<Device<'a>>,
    /// How many places for the first samples come before the locations.
    offset: usize,
}

pub fn lower(automaton: &Automaton, system: &mut System) {
    let devices = automaton
        .components
        .iter()
        .map(|component| Device::declare(automaton, component, system))
        .collect();
    let mut lowering = Lowering {
        automaton,
        devices,
        offset: 0,
    };
    let product = automaton.product();
    let mut places = lowering.starts(product.initial.0);
    lowering.offset = places.len();
    places.extend(
        product
            .locations
            .into_iter()
            .enumerate()
            .map(|(index, location)| lowering.place(index, location)),
    );
    system.processes.push(Process {
        name: "Battery".to_owned(),
        comment: String::new(),
        places,
    });
}

impl<'a> Device<'a> {
    fn declare(automaton: &Automaton, component: &'a Component, system: &mut System) -> Self {
        let sequence = component.unrolled();
        let mut finished = Expression::Bool(false);
        if automaton.scheduling == Scheduling::Decomposed {
            let comment = format!("steps that {} has served", component.name);
            system.declare(
                &component.counter,
                Kind::Counter(sequence.steps.len() as u64),
                0.0,
                &comment,
            );
            if !component.is_endless {
                finished = Expression::from(&component.counter).equals(sequence.steps.len());
            }
        }
        let timer = Timer::declare(system, component, finished);
        if component.has_random_power() {
            system.declare(
                &component.power_variable,
                Kind::Real,
                0.0,
                "W; that step's sampled power",
            );
        }
        Self {
            component,
            sequence,
            timer,
        }
    }

    fn is_folded(&self, position: usize) -> bool {
        matches!(
            self.component.program.steps[self.sequence.steps[position]].duration,
            Distribution::FoldedNormal { .. }
        )
    }
}

impl Lowering<'_> {
    fn with_flows(&self, flows: impl IntoIterator<Item = Expression>, place: Place) -> Place {
        let variables = self.automaton.plant.variables.iter();
        Place {
            flows: variables
                .zip(flows)
                .map(|(variable, flow)| assign(&variable.name, flow))
                .collect(),
            ..place
        }
    }

    /// One immediate step samples for all devices, except that each choice among values gets its own.
    fn starts(&self, initial: usize) -> Vec<Place> {
        let mut rounds: Vec<Vec<Vec<Assignment>>> = vec![vec![Vec::new()]];
        for Device {
            component, timer, ..
        } in &self.devices
        {
            match &timer.start(component, 0, false, &[])[..] {
                [only] => rounds[0][0].extend_from_slice(only),
                several => rounds.push(several.to_vec()),
            }
        }
        rounds.retain(|outcomes| !outcomes[0].is_empty());
        let count = rounds.len();
        let place = |(index, outcomes): (usize, _)| {
            let target = if index + 1 == count {
                count + initial
            } else {
                index + 1
            };
            let name = if index == 0 {
                "Start".to_owned()
            } else {
                format!("Start{}", index + 1)
            };
            let transitions = vec![Transition {
                guard: true.into(),
                action: None,
                outcomes,
                target,
            }];
            let place = Place::new(
                name,
                "samples the first step of each profile, in no time",
                false.into(),
                transitions,
            );
            self.with_flows(std::iter::repeat(0.0.into()), place)
        };
        rounds.into_iter().enumerate().map(place).collect()
    }

    /// Nothing that comes before device number `turn` is due.
    fn clear_before(&self, turn: usize) -> impl Iterator<Item = Expression> {
        self.devices[..turn]
            .iter()
            .map(|device| device.timer.waiting())
            .chain([before_horizon(self.automaton)])
    }

    fn place(&self, index: usize, location: Location) -> Place {
        let mut transitions = Vec::new();
        let mut timed = vec![false; self.devices.len()];
        let mut folds = vec![false; self.devices.len()];
        let finish = location
            .edges
            .iter()
            .find(|edge| matches!(edge.trigger, Trigger::Finished));
        let unfinished = finish.map(|edge| !edge.guard.clone());
        for edge in &location.edges {
            let after_devices = match &edge.trigger {
                Trigger::Resample => continue,
                Trigger::Delay { device, positions } => {
                    timed[*device] = true;
                    folds[*device] |= positions
                        .iter()
                        .any(|position| self.devices[*device].is_folded(*position));
                    transitions.extend(
                        positions
                            .iter()
                            .map(|position| self.step(edge, *device, *position)),
                    );
                    continue;
                }
                Trigger::Horizon => Vec::new(),
                Trigger::Finished => self.clear_before(0).collect(),
                Trigger::Depleted | Trigger::Overcharged | Trigger::Saturated => self
                    .clear_before(self.devices.len())
                    .chain(unfinished.clone())
                    .collect(),
            };
            let guard = Expression::all([edge.guard.clone()].into_iter().chain(after_devices));
            let assignments = edge
                .resets
                .iter()
                .cloned()
                .chain(ending(&edge.trigger))
                .collect();
            transitions.push(Transition::new(
                guard,
                action(&edge.label),
                assignments,
                self.offset + edge.target.0,
            ));
        }
        // A negative sample has expired already, so it is negated before any time passes.
        for (turn, device) in self
            .devices
            .iter()
            .enumerate()
            .filter(|(turn, _)| folds[*turn])
        {
            let delay = &device.timer.delay;
            let guard = Expression::all(
                [Expression::from(delay).below(0.0)]
                    .into_iter()
                    .chain(self.clear_before(turn)),
            );
            transitions.push(Transition::new(
                guard,
                None,
                vec![assign(delay, -Expression::from(delay))],
                self.offset + index,
            ));
        }
        let timers = self
            .devices
            .iter()
            .zip(timed)
            .filter(|(_, timed)| *timed)
            .map(|(device, _)| device.timer.invariant());
        let invariant = Expression::all(
            [location.invariant]
                .into_iter()
                .chain(timers)
                .chain(unfinished),
        );
        transitions.shrink_to_fit();
        self.with_flows(
            location.flows,
            Place::new(
                format!("Loc_{}", location.name),
                location.description,
                invariant,
                transitions,
            ),
        )
    }

    fn step(&self, edge: &Edge, turn: usize, position: usize) -> Transition {
        let device @ Device {
            component,
            sequence,
            timer,
        } = &self.devices[turn];
        let next = sequence.after(position);
        let mut guard = vec![timer.expired()];
        let mut resets = edge.resets.clone();
        if self.automaton.scheduling == Scheduling::Decomposed {
            guard.insert(0, Expression::from(&component.counter).equals(position));
            resets[0] = assign(&component.counter, next);
        }
        if device.is_folded(position) {
            guard.push(Expression::from(&timer.delay).at_least(0.0));
        }
        let outcomes = match sequence.steps.get(next) {
            Some(step) => timer.start(component, *step, false, &resets),
            None if self.automaton.scheduling == Scheduling::Composed => {
                vec![
                    resets
                        .into_iter()
                        .chain(ending(&Trigger::Finished))
                        .collect(),
                ]
            }
            None => vec![resets],
        };
        let guard = Expression::all(guard.into_iter().chain(self.clear_before(turn)));
        Transition {
            guard,
            action: action(&edge.label),
            outcomes,
            target: self.offset + edge.target.0,
        }
    }
}
