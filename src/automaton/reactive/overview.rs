//! A network's automata side by side, to count, print and draw them.
//!
//! Conditions stand as they are written, and each edge is taken as soon as its guard holds. The
//! order at one instant and the tolerances are left to the targets that can be run.

use super::bank::{HAS_STEPPED, Next, ReactiveBank};
use super::controller::Controller;
use super::network::{Network, Storages};
use super::place::{Branch, Timing};
use super::storage::ReactiveStorage;
use crate::automaton::expression::{Assignment, Expression, assign, name};
use crate::automaton::product::{Edge, Location, LocationId, Product, Trigger};
use crate::automaton::storage::{Behaviour, Saturation};
use crate::automaton::{HORIZON, TIME};

impl Network {
    /// The number of locations other than `error` and `done`.
    pub fn working_locations(&self) -> usize {
        let places: usize = self.controllers.iter().map(|one| one.places.len()).sum();
        let stages = |bank: &ReactiveBank| bank.decision(&self.net_power()).len();
        self.setup.len() + 1 + self.storage.bank().map_or(0, stages) + places
    }

    pub fn overview(&self) -> Product {
        let variables = self.storage.variables().len();
        let mut locations = Vec::new();
        for (index, stage) in self.setup.iter().enumerate() {
            let outcome = |one: &Vec<Assignment>| Branch::new(one.clone(), index + 1);
            let branches: Vec<Branch> = stage.iter().map(outcome).collect();
            locations.push(Location {
                name: format!("setup{}", index + 1).into(),
                description: "before the devices start".to_owned(),
                flows: vec![0.0.into(); variables],
                invariant: false.into(),
                edges: edges("draw", &true.into(), &branches, 0),
            });
        }
        match &self.storage {
            Storages::One(storage) => locations.push(self.running(storage)),
            Storages::Bank(bank) => {
                locations.push(self.running_bank(bank));
                locations.extend(self.decision(bank));
            }
        }

        let mut also_initial = Vec::new();
        for controller in &self.controllers {
            also_initial.push(LocationId(locations.len()));
            self.add_device(controller, &mut locations);
        }

        locations.extend(Location::final_ones(variables));
        Product {
            initial: LocationId(0),
            also_initial,
            locations,
        }
    }

    /// The storage's one location before the run ends.
    fn running(&self, storage: &ReactiveStorage) -> Location {
        let own = LocationId(self.setup.len());
        let error = LocationId(self.working_locations());
        let done = LocationId(error.0 + 1);

        let power = self.net_power();
        let inflow = storage.inflow(&power);
        let Behaviour {
            flows,
            invariant,
            depleted,
            overcharged,
            saturation,
        } = storage.under(&power, &inflow, &inflow, None);

        let overloaded = storage.is_overloaded(&power);
        let mut edges = vec![
            Edge::new("err", Trigger::Depleted, depleted, error),
            Edge::new("err", Trigger::Overcharged, overcharged, error),
            Edge::new("err", Trigger::Overloaded, overloaded, error),
            Edge::new("fin", Trigger::Finished, self.all_finished(), done),
        ];
        if let Some(Saturation { guard, resets }) = saturation {
            let mut clamp = Edge::new("clamp", Trigger::Saturated, guard, own);
            clamp.resets = resets;
            edges.push(clamp);
        }
        self.timed("the storage", flows, invariant, edges)
    }

    /// The location of a bank in which time passes. The devices' steps and the limits end it.
    fn running_bank(&self, bank: &ReactiveBank) -> Location {
        let asking = LocationId(self.setup.len() + 1);
        let done = LocationId(self.working_locations() + 1);
        let running = bank.running(&self.net_power(), None);

        let mut limit = Edge::new("limit", Trigger::Reaction, running.at_limit, asking);
        limit.resets = running.marks;
        let edges = vec![
            limit,
            Edge::new("step", Trigger::Reaction, name(HAS_STEPPED), asking),
            Edge::new("fin", Trigger::Finished, self.all_finished(), done),
        ];
        self.timed("the storages", running.flows, running.invariant, edges)
    }

    fn decision(&self, bank: &ReactiveBank) -> Vec<Location> {
        let running = self.setup.len();
        let error = self.working_locations();

        let mut locations = Vec::new();
        for stage in bank.decision(&self.net_power()) {
            let mut all_edges = Vec::new();
            for option in stage.options {
                let (trigger, target) = match option.next {
                    Next::Stage(index) => (Trigger::Reaction, running + 1 + index),
                    Next::Running => (Trigger::Reaction, running),
                    Next::Failure(cause) => (cause, error),
                };
                let branch = |outcome| Branch::new(outcome, target);
                let branches: Vec<Branch> = option.outcomes.into_iter().map(branch).collect();
                let label = option.label.as_deref().unwrap_or("decide");
                for edge in edges(label, &option.guard, &branches, 0) {
                    let trigger = trigger.clone();
                    all_edges.push(Edge { trigger, ..edge });
                }
            }

            locations.push(Location {
                name: stage.name.into(),
                description: stage.description.to_owned(),
                flows: Vec::new(),
                invariant: false.into(),
                edges: all_edges,
            });
        }
        locations
    }

    /// The location `running`, with the horizon added to these parts.
    fn timed(
        &self,
        description: &str,
        flows: Vec<Expression>,
        mut invariant: Expression,
        mut edges: Vec<Edge>,
    ) -> Location {
        if self.has_horizon {
            let done = LocationId(self.working_locations() + 1);
            invariant = Expression::all([invariant, name(TIME).at_most(name(HORIZON))]);
            let guard = name(TIME).at_least(name(HORIZON));
            edges.push(Edge::new("fin", Trigger::Horizon, guard, done));
        }
        edges.retain(|edge| edge.guard != false.into());

        Location {
            name: "running".into(),
            description: description.to_owned(),
            flows,
            invariant,
            edges,
        }
    }

    /// What the end of a step means for the storage.
    fn end_of_step(&self) -> Option<Assignment> {
        match &self.storage {
            // Clamping starts again if the battery still rises.
            Storages::One(storage) => Some(assign(storage.clamp_flag.as_ref()?, false)),
            Storages::Bank(_) => Some(assign(&HAS_STEPPED.into(), true)),
        }
    }

    fn add_device(&self, controller: &Controller, locations: &mut Vec<Location>) {
        let reading = self.exact_reading();
        let label = format!("a_{}", controller.stem);
        let offset = locations.len();

        for place in &controller.places {
            let mut is_over = Expression::from(true);
            let mut invariant = Expression::from(false);
            if let Some(rest) = &place.rest {
                is_over = controller.is_over(rest, &reading, 0.0.into());
                invariant = match (rest.timing, &controller.timer) {
                    (Timing::Delayed, Some(timer)) => {
                        Expression::from(&timer.clock).at_most(&timer.delay)
                    }
                    (timing, _) => (timing != Timing::AtOnce).into(),
                };
            }

            let mut all_edges = Vec::new();
            for one in &place.moves {
                let guard = Expression::all([is_over.clone(), one.guard.expression(&reading)]);
                all_edges.extend(edges(&label, &guard, &one.branches, offset));
            }

            if place.rest.is_some() {
                for edge in &mut all_edges {
                    edge.resets.extend(self.end_of_step());
                }
            }

            let description = match place.description.as_str() {
                "" => controller.name.clone(),
                own => format!("{}: {own}", controller.name),
            };
            locations.push(Location {
                name: place.name.clone(),
                description,
                flows: Vec::new(),
                invariant,
                edges: all_edges,
            });
        }
    }
}

/// An edge for each branch, in an automaton whose locations are numbered from `offset`.
fn edges(label: &str, guard: &Expression, branches: &[Branch], offset: usize) -> Vec<Edge> {
    let equal_chance = (branches.len() > 1).then(|| 1.0 / branches.len() as f64);
    let edge = |branch: &Branch| Edge {
        label: label.into(),
        trigger: Trigger::Reaction,
        guard: guard.clone(),
        probability: match branch.chance {
            Some(Expression::Number(chance)) => Some(chance),
            _ => equal_chance,
        },
        resets: branch.assignments.clone(),
        target: LocationId(offset + branch.target),
    };
    branches.iter().map(edge).collect()
}
