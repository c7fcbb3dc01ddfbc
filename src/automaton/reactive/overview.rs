//! A network's automata side by side, to count, print and draw them.
//!
//! Conditions stand as they are written, and each edge is taken as soon as its guard holds. The
//! order at one instant and the tolerances are left to the targets that can be run.

use super::controller::Controller;
use super::network::Network;
use super::place::{Branch, Timing};
use crate::automaton::expression::{Assignment, Expression, assign, name};
use crate::automaton::product::{Edge, Location, LocationId, Product, Trigger};
use crate::automaton::storage::{Behaviour, Saturation};
use crate::automaton::{HORIZON, TIME};

impl Network {
    /// The number of locations other than `error` and `done`.
    pub fn working_locations(&self) -> usize {
        let places: usize = self.controllers.iter().map(|one| one.places.len()).sum();
        self.setup.len() + 1 + places
    }

    pub fn overview(&self) -> Product {
        let variables = self.storage.variables.len();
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
        locations.push(self.running());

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
    fn running(&self) -> Location {
        let own = LocationId(self.setup.len());
        let error = LocationId(self.working_locations());
        let done = LocationId(error.0 + 1);

        let power = self.net_power();
        let inflow = self.storage.inflow(&power);
        let Behaviour {
            flows,
            mut invariant,
            depleted,
            overcharged,
            saturation,
        } = self.storage.under(&power, &inflow, &inflow, None);

        let overloaded = self.storage.is_overloaded(&power);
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
        if self.has_horizon {
            invariant = Expression::all([invariant, name(TIME).at_most(name(HORIZON))]);
            let guard = name(TIME).at_least(name(HORIZON));
            edges.push(Edge::new("fin", Trigger::Horizon, guard, done));
        }
        edges.retain(|edge| edge.guard != false.into());

        Location {
            name: "running".into(),
            description: "the storage".to_owned(),
            flows,
            invariant,
            edges,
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

            // Clamping ends whenever a step does, and starts again if the battery still rises.
            if let (Some(flag), Some(_)) = (&self.storage.clamp_flag, &place.rest) {
                for edge in &mut all_edges {
                    edge.resets.push(assign(flag, false));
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
        probability: branch.chance.or(equal_chance),
        resets: branch.assignments.clone(),
        target: LocationId(offset + branch.target),
    };
    branches.iter().map(edge).collect()
}
