//! The nominal size of an automaton, by the formulas of the paper's Table 1.

use num_bigint::BigUint;

use super::Automaton;
use crate::model::Scheduling;

#[derive(Clone, Debug)]
pub struct Size {
    pub locations: BigUint,
    pub variables: BigUint,
    pub labels: BigUint,
    pub edges: BigUint,
}

impl Automaton {
    /// Counts without building. Leaves out self-loops, and what clamping, a horizon or a random power adds.
    pub fn nominal_size(&self) -> Size {
        let storage_variables = self.plant.variables.len();
        match self.scheduling {
            Scheduling::Composed => {
                let steps = self.components[0].exact_length();
                Size {
                    locations: &steps + 2_u8,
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
                    locations: &combinations + 2_u8,
                    variables: (storage_variables + devices).into(),
                    labels: (devices + 2).into(),
                    edges: combinations * (2 + 2 * devices) + 2 * devices,
                }
            }
        }
    }

    /// The number of locations other than `error` and `done`, roughly if it is huge.
    pub fn working_locations(&self) -> f64 {
        match self.scheduling {
            Scheduling::Composed => self.components[0].length(),
            Scheduling::Decomposed => self
                .components
                .iter()
                .map(|component| component.levels.len() as f64)
                .product(),
        }
    }

    /// About how many conditions the product has once it is written out, which is what it costs.
    pub fn product_cost(&self) -> f64 {
        let per_location = match self.scheduling {
            Scheduling::Composed => 4.0,
            Scheduling::Decomposed => {
                let edges: f64 = self
                    .components
                    .iter()
                    .map(|part| 1.0 + part.length() / part.levels.len() as f64)
                    .sum();
                edges * (self.components.len() + 3) as f64
            }
        };
        self.working_locations() * (per_location + (self.plant.variables.len().pow(2) / 4) as f64)
    }
}
