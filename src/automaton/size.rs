//! The nominal size of an automaton, by the formulas of the paper's Table 1.

use std::collections::HashSet;

use num_bigint::BigUint;

use super::{Automaton, Component};
use crate::model::Scheduling;

/// `error` and `done`.
const FINAL_LOCATIONS: u8 = 2;

#[derive(Clone, Debug)]
pub struct Size {
    pub locations: BigUint,
    pub variables: BigUint,
    pub labels: BigUint,
    pub edges: BigUint,
}

impl Automaton {
    /// Counts without building. Leaves out self-loops, and what clamping, a horizon or a random
    /// power adds. A reactive model's network is linear in size, and is counted in full.
    pub fn nominal_size(&self) -> Size {
        let storage_variables = self.storage_variables().len();
        if let Some(network) = self.network() {
            let devices = network.controllers.len();
            let locations = network.overview().locations;
            let edges = || locations.iter().flat_map(|location| &location.edges);
            let labels: HashSet<&str> = edges().map(|edge| &*edge.label).collect();
            return Size {
                locations: locations.len().into(),
                variables: (storage_variables + devices).into(),
                labels: labels.len().into(),
                edges: edges().count().into(),
            };
        }

        match self.scheduling {
            Scheduling::Composed => {
                let steps = &self.components[0].exact_length;
                Size {
                    locations: steps + FINAL_LOCATIONS,
                    variables: storage_variables.into(),
                    labels: 2_u8.into(),
                    edges: steps * 3_u8 + 2_u8,
                }
            }
            Scheduling::Decomposed => {
                let devices = self.components.len();
                let combinations: BigUint = self
                    .components
                    .iter()
                    .map(|component| BigUint::from(component.levels.len()))
                    .product();
                Size {
                    locations: &combinations + FINAL_LOCATIONS,
                    variables: (storage_variables + devices).into(),
                    labels: (devices + 2).into(),
                    edges: combinations * (2 + 2 * devices) + 2 * devices,
                }
            }
        }
    }

    /// The number of locations other than `error` and `done`, roughly if it is huge.
    pub fn working_locations(&self) -> f64 {
        if let Some(network) = self.network() {
            return network.working_locations() as f64;
        }
        match self.scheduling {
            Scheduling::Composed => self.components[0].length(),
            Scheduling::Decomposed => self
                .components
                .iter()
                .map(|component| component.levels.len() as f64)
                .product(),
        }
    }

    /// The number of locations with `error` and `done`, roughly if it is huge.
    pub fn all_locations(&self) -> f64 {
        self.working_locations() + f64::from(FINAL_LOCATIONS)
    }

    /// About how many conditions the product has once it is written out. Time and memory grow in
    /// proportion.
    pub fn product_cost(&self) -> f64 {
        let in_edges = match self.scheduling {
            // One edge leads on, and up to three end the run.
            Scheduling::Composed => 4.0,
            // A place of a network has about as many.
            Scheduling::Decomposed if self.reactive.is_some() => 4.0,
            Scheduling::Decomposed => {
                // A device's steps are spread over its levels, and a guard may name every device.
                let edges_of =
                    |device: &Component| 1.0 + device.length() / device.levels.len() as f64;
                let edges: f64 = self.components.iter().map(edges_of).sum();
                edges * (self.components.len() + 3) as f64
            }
        };

        // Each flow may name every variable. A term counts as a quarter of a condition.
        let in_flows = self.storage_variables().len().pow(2) / 4;
        self.working_locations() * (in_edges + in_flows as f64)
    }
}
