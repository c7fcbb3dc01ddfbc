//! The automaton as text, for `check --dump automaton`.

use std::fmt::{self, Write};

use serde::Serialize;

use super::{Automaton, Class, Constant, PlantVariable, Product, TimeBound, Trigger};
use crate::model::Scheduling;

#[derive(Serialize)]
pub struct Dump<'a> {
    scheduling: Scheduling,
    class: Class,
    time_bound: TimeBound,
    constants: Vec<Constant>,
    variables: &'a [PlantVariable],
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
            variables: &self.plant.variables,
            kernels: kernels.collect(),
            product: self.product(),
        }
    }
}

impl fmt::Display for Dump<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let locations = &self.product.locations;
        writeln!(
            out,
            "{} automaton, {}, time bound {} h",
            self.scheduling, self.class, self.time_bound.hours
        )?;
        for Constant { name, value, .. } in &self.constants {
            writeln!(out, "const {name} = {value}")?;
        }
        for PlantVariable { name, initial, .. } in self.variables {
            writeln!(out, "var {name} = {initial}")?;
        }
        for Kernel { device, steps } in &self.kernels {
            writeln!(out, "kernel of {device}")?;
            steps
                .iter()
                .enumerate()
                .try_for_each(|(position, step)| writeln!(out, "  {position}: {step}"))?;
        }
        writeln!(out, "initial {}", locations[self.product.initial.0].name)?;
        for location in locations {
            writeln!(out, "location {} ({})", location.name, location.description)?;
            for (variable, flow) in self.variables.iter().zip(&location.flows) {
                writeln!(out, "  der({}) = {flow}", variable.name)?;
            }
            writeln!(out, "  invariant {}", location.invariant)?;
            for edge in &location.edges {
                let kind = match edge.trigger {
                    Trigger::Delay { .. } => "delayed",
                    Trigger::Resample => "resampling",
                    _ => "forced",
                };
                write!(
                    out,
                    "  {kind} {} -> {}",
                    edge.label, locations[edge.target.0].name
                )?;
                if edge.guard != true.into() {
                    write!(out, " when {}", edge.guard)?;
                }
                edge.resets
                    .iter()
                    .try_for_each(|reset| write!(out, "; {reset}"))?;
                out.write_char('\n')?;
            }
        }
        Ok(())
    }
}
