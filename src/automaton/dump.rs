//! The automaton as text, for `check --dump automaton`.

use std::fmt;

use serde::Serialize;

use super::{
    Automaton, Class, Constant, Edge, Location, Product, StorageVariable, TimeBound, Trigger,
};
use crate::model::Scheduling;

#[derive(Serialize)]
pub struct Dump<'a> {
    scheduling: Scheduling,
    class: Class,
    time_bound: TimeBound,
    constants: Vec<Constant>,
    variables: Vec<StorageVariable>,
    kernels: Vec<Kernel<'a>>,
    #[serde(flatten)]
    product: Product,
}

/// A device's delay, and its stochastic reset if any, in each position.
#[derive(Serialize)]
struct Kernel<'a> {
    device: &'a str,
    steps: Vec<String>,
}

impl Automaton {
    /// The caller has made sure that [`Self::product_cost`] is affordable.
    pub fn dump(&self) -> Dump<'_> {
        let kernels = self.components.iter().map(|component| Kernel {
            device: &component.name,
            steps: component
                .unrolled()
                .steps
                .into_iter()
                .map(|step| component.describe(step))
                .collect(),
        });
        Dump {
            scheduling: self.scheduling,
            class: self.class(),
            time_bound: self.time_bound,
            constants: self.constants(),
            variables: self.storage_variables(),
            kernels: kernels.collect(),
            product: self.product(),
        }
    }
}

impl fmt::Display for Dump<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(
            out,
            "{} automaton, {}, time bound {} h",
            self.scheduling, self.class, self.time_bound.hours
        )?;
        for constant in &self.constants {
            writeln!(out, "const {} = {}", constant.name, constant.value)?;
        }
        for variable in &self.variables {
            writeln!(out, "var {} = {}", variable.name, variable.initial)?;
        }

        for Kernel { device, steps } in &self.kernels {
            writeln!(out, "kernel of {device}")?;
            for (position, step) in steps.iter().enumerate() {
                writeln!(out, "  {position}: {step}")?;
            }
        }

        let Product {
            initial,
            also_initial,
            locations,
        } = &self.product;
        for first in [initial].into_iter().chain(also_initial) {
            writeln!(out, "initial {}", locations[first.0].name)?;
        }
        for location in locations {
            self.write_location(out, location)?;
        }
        Ok(())
    }
}

impl Dump<'_> {
    fn write_location(&self, out: &mut fmt::Formatter<'_>, location: &Location) -> fmt::Result {
        let Location {
            name,
            description,
            flows,
            invariant,
            edges,
        } = location;

        writeln!(out, "location {name} ({description})")?;
        for (variable, flow) in self.variables.iter().zip(flows) {
            writeln!(out, "  der({}) = {flow}", variable.name)?;
        }
        writeln!(out, "  invariant {invariant}")?;
        edges.iter().try_for_each(|edge| self.write_edge(out, edge))
    }

    fn write_edge(&self, out: &mut fmt::Formatter<'_>, edge: &Edge) -> fmt::Result {
        let Edge {
            label,
            trigger,
            guard,
            probability,
            resets,
            target,
        } = edge;
        let kind = match trigger {
            Trigger::Delay { .. } => "delayed",
            Trigger::Resample => "resampling",
            Trigger::Reaction
            | Trigger::Overloaded
            | Trigger::Depleted
            | Trigger::Overcharged
            | Trigger::Saturated
            | Trigger::Finished
            | Trigger::Horizon => "forced",
        };
        let target = &self.product.locations[target.0].name;

        write!(out, "  {kind} {label} -> {target}")?;
        if *guard != true.into() {
            write!(out, " when {guard}")?;
        }
        if let Some(probability) = probability {
            write!(out, " with probability {probability}")?;
        }
        for reset in resets {
            write!(out, "; {reset}")?;
        }
        writeln!(out)
    }
}
