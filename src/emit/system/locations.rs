//! The paper's automaton as one process, with every location of the product.

use super::timer::{Folding, Timer, is_folded};
use super::{
    Input, Kind, Legend, Location, Outcome, Process, System, Transition, action, before_horizon,
    ending,
};
use crate::automaton::expression::{Assignment, Expression, assign};
use crate::automaton::{self, Component, Edge, LocationId, Product, Trigger, Unrolled};
use crate::model::Scheduling;

/// A legend lists this many of the positions at which a step is served, and then the last.
const LISTED_POSITIONS: usize = 3;

struct Device<'a> {
    component: &'a Component,
    sequence: Unrolled,
    timer: Timer,
    /// Whether each step's duration is a folded normal.
    folded_steps: Vec<bool>,
}

struct Lowering<'a> {
    input: &'a Input<'a>,
    devices: Vec<Device<'a>>,
    /// How many locations for the first samples come before those of the product.
    offset: usize,
}

pub fn lower(input: &Input, system: &mut System) {
    let mut devices = Vec::new();
    for component in input.components {
        devices.push(Device::declare(component, input.scheduling, system));
    }
    let first_samples = first_samples(&devices);
    let lowering = Lowering {
        input,
        devices,
        offset: first_samples.len(),
    };

    let Product {
        initial,
        // Only a reactive model has any.
        also_initial: _,
        locations: product,
    } = input.product();
    let mut locations = Vec::with_capacity(lowering.offset + product.len());
    for (index, outcomes) in first_samples.into_iter().enumerate() {
        locations.push(lowering.start(index, outcomes, initial));
    }
    for (index, location) in product.into_iter().enumerate() {
        locations.push(lowering.location(LocationId(index), location));
    }

    system.processes.push(Process {
        name: "Battery".to_owned(),
        comment: String::new(),
        locations,
    });
}

/// The outcomes of each transition that samples first steps. One serves all devices, except that a
/// choice among empirical values gets its own, so that the choices do not multiply.
fn first_samples(devices: &[Device]) -> Vec<Vec<Outcome>> {
    let mut shared = Outcome::new();
    let mut transitions = Vec::new();
    for device in devices {
        let outcomes = device.timer.start(device.component, 0, Folding::Later, &[]);
        match &outcomes[..] {
            [only] => shared.extend_from_slice(only),
            _ => transitions.push(outcomes),
        }
    }

    if !shared.is_empty() {
        transitions.insert(0, vec![shared]);
    }
    transitions
}

impl<'a> Device<'a> {
    fn declare(component: &'a Component, scheduling: Scheduling, system: &mut System) -> Self {
        let sequence = component.unrolled();
        let length = sequence.steps.len();

        // A composed profile needs no counter, since the location tells its step.
        let mut finished = Expression::Bool(false);
        if scheduling == Scheduling::Decomposed {
            let comment = format!("steps that {} has served", component.name);
            system.declare(
                &component.counter,
                Kind::counter(length as u64),
                0.0,
                &comment,
            );
            system.legends.push(legend(component, &sequence));
            if !component.is_endless {
                finished = Expression::from(&component.counter).equals(length);
            }
        }

        let timer = Timer::declare(system, component, finished);
        if component.has_random_power() {
            let comment = "W; that step's sampled power";
            system.declare(&component.power_variable, Kind::Real, 0.0, comment);
        }
        let steps = 0..component.program.steps.len();
        Self {
            component,
            sequence,
            timer,
            folded_steps: steps.map(|step| is_folded(component, step)).collect(),
        }
    }

    fn is_folded(&self, position: usize) -> bool {
        self.folded_steps[self.sequence.steps[position]]
    }
}

/// The step that a device serves at each value of its counter.
fn legend(component: &Component, sequence: &Unrolled) -> Legend {
    let mut positions = vec![Vec::new(); component.program.steps.len()];
    for (position, step) in sequence.steps.iter().enumerate() {
        positions[*step].push(position);
    }

    let mut entries = Vec::new();
    for (step, all) in positions.iter().enumerate() {
        let mut listed: Vec<String> = all
            .iter()
            .take(LISTED_POSITIONS)
            .map(usize::to_string)
            .collect();
        if all.len() > LISTED_POSITIONS + 1 {
            listed.push("...".to_owned());
        }
        listed.extend(
            all.iter()
                .skip(LISTED_POSITIONS)
                .last()
                .map(usize::to_string),
        );
        entries.push((listed.join(", "), component.describe(step)));
    }
    if !component.is_endless {
        entries.push((sequence.steps.len().to_string(), "finished".to_owned()));
    }

    Legend {
        counter: component.counter.clone(),
        entries,
    }
}

impl Lowering<'_> {
    fn index_of(&self, location: LocationId) -> usize {
        self.offset + location.0
    }

    fn flows(&self, rates: impl IntoIterator<Item = Expression>) -> Vec<Assignment> {
        let variables = self.input.storage.variables.iter();
        variables
            .zip(rates)
            .map(|(variable, rate)| assign(&variable.name, rate))
            .collect()
    }

    /// A location before the product's, which is left at once with one of `outcomes`.
    fn start(&self, index: usize, outcomes: Vec<Outcome>, initial: LocationId) -> Location {
        let name = match index {
            0 => "Start".to_owned(),
            _ => format!("Start{}", index + 1),
        };
        let is_last = index + 1 == self.offset;
        let target = if is_last {
            self.index_of(initial)
        } else {
            index + 1
        };

        Location {
            name: name.into(),
            comment: "samples the first step of each profile, in no time".to_owned(),
            flows: self.flows(std::iter::repeat(0.0.into())),
            invariant: false.into(),
            transitions: vec![Transition::uniform(true.into(), None, outcomes, target)],
        }
    }

    /// Holds if neither the horizon nor any of the first `count` devices is due.
    fn none_due(&self, count: usize) -> Expression {
        let waiting = self.devices[..count]
            .iter()
            .map(|device| device.timer.waiting());
        Expression::all(waiting.chain([before_horizon(self.input)]))
    }

    fn location(&self, id: LocationId, location: automaton::Location) -> Location {
        let automaton::Location {
            name,
            description,
            flows,
            invariant,
            edges,
        } = location;
        let unfinished = edges
            .iter()
            .find(|edge| matches!(edge.trigger, Trigger::Finished))
            .map_or(true.into(), |edge| !edge.guard.clone());

        // Note on the way which devices have a delay running here, and which a folded one.
        let mut is_timed = vec![false; self.devices.len()];
        let mut is_folded = vec![false; self.devices.len()];
        let mut transitions = Vec::new();
        for edge in &edges {
            match &edge.trigger {
                Trigger::Resample => {}
                Trigger::Reaction | Trigger::Overloaded => unreachable!("the model is plain"),
                Trigger::Delay { device, positions } => {
                    is_timed[*device] = true;
                    for &position in positions {
                        is_folded[*device] |= self.devices[*device].is_folded(position);
                        transitions.push(self.end_step(edge, *device, position));
                    }
                }
                Trigger::Horizon => transitions.push(self.forced(edge, true.into())),
                Trigger::Finished => {
                    transitions.push(self.forced(edge, before_horizon(self.input)))
                }
                Trigger::Depleted | Trigger::Overcharged | Trigger::Saturated => {
                    let priority =
                        Expression::all([self.none_due(self.devices.len()), unfinished.clone()]);
                    transitions.push(self.forced(edge, priority));
                }
            }
        }

        let mut invariants = vec![invariant];
        for (index, device) in self.devices.iter().enumerate() {
            if is_timed[index] {
                invariants.push(device.timer.invariant());
            }
            if is_folded[index] {
                transitions.push(self.fold_delay(index, id));
            }
        }
        invariants.push(unfinished);

        transitions.shrink_to_fit();
        Location {
            name: format!("Loc_{name}").into(),
            comment: description,
            flows: self.flows(flows),
            invariant: Expression::all(invariants),
            transitions,
        }
    }

    /// A forced edge. `priority` holds when nothing that comes before it is due.
    fn forced(&self, edge: &Edge, priority: Expression) -> Transition {
        let Edge {
            label,
            trigger,
            guard,
            probability: _,
            resets,
            target,
        } = edge;

        let guard = Expression::all([guard.clone(), priority]);
        let assignments = resets.iter().cloned().chain(ending(trigger)).collect();
        Transition::new(guard, action(label), assignments, self.index_of(*target))
    }

    /// Negates a negative delay. It has expired already, so this happens before any time passes.
    fn fold_delay(&self, device: usize, location: LocationId) -> Transition {
        let delay = &self.devices[device].timer.delay;
        let guard = Expression::all([Expression::from(delay).below(0.0), self.none_due(device)]);
        let negation = assign(delay, -Expression::from(delay));
        Transition::new(guard, None, vec![negation], self.index_of(location))
    }

    /// The part of a delayed `edge` that ends the step at `position`, and starts the next.
    fn end_step(&self, edge: &Edge, index: usize, position: usize) -> Transition {
        // The edge's guard only lists its positions, of which this transition serves one.
        let Edge {
            label,
            trigger: _,
            guard: _,
            probability: _,
            resets,
            target,
        } = edge;
        let device = &self.devices[index];
        let counter = &device.component.counter;
        let next = device.sequence.after(position);
        let is_composed = self.input.scheduling == Scheduling::Composed;

        let mut conditions = Vec::new();
        let mut resets = resets.clone();
        if !is_composed {
            conditions.push(Expression::from(counter).equals(position));
            // The first reset advances the counter, to a value that is known here.
            resets[0] = assign(counter, next);
        }
        conditions.push(device.timer.expired());
        if device.is_folded(position) {
            conditions.push(Expression::from(&device.timer.delay).at_least(0.0));
        }
        conditions.push(self.none_due(index));

        let outcomes = match device.sequence.steps.get(next) {
            Some(step) => device
                .timer
                .start(device.component, *step, Folding::Later, &resets),
            None => {
                // A composed profile's last edge leads straight to `done`.
                if is_composed {
                    resets.extend(ending(&Trigger::Finished));
                }
                vec![resets]
            }
        };
        let guard = Expression::all(conditions);
        Transition::uniform(guard, action(label), outcomes, self.index_of(*target))
    }
}
