//! The data of one run: its time, its variables' values and its random numbers.

use rand::SeedableRng;

use crate::diagnostic::{Diagnostic, Span};
use crate::digits::short;
use crate::reference::distribution::Generator;
use crate::reference::network::{Branch, Layer, Network};
use crate::reference::types::Kind;

/// A result, or the fault in the model that ended the run.
pub type Run<T = ()> = Result<T, Diagnostic>;

pub struct State<'a> {
    network: &'a Network,
    pub time: f64,
    /// The value of each variable.
    pub values: Vec<f64>,
    pub generator: Generator,
    /// The current layer's assignments, which wait here until all their values are computed.
    updates: Vec<Update>,
}

/// An assignment whose value is computed.
#[derive(Clone, Copy)]
struct Update {
    variable: usize,
    value: f64,
    span: Span,
}

impl<'a> State<'a> {
    pub fn new(network: &'a Network) -> Self {
        Self {
            network,
            time: 0.0,
            values: vec![0.0; network.variables.len()],
            generator: Generator::seed_from_u64(0),
            updates: Vec::new(),
        }
    }

    /// Returns to time 0, with the initial values that this seed gives.
    pub fn reset(&mut self, seed: u64) -> Run {
        self.generator = Generator::seed_from_u64(seed);
        self.time = 0.0;

        for (index, variable) in self.network.variables.iter().enumerate() {
            let value = variable.initial.sample(&self.values, &mut self.generator);
            self.store(index, value, variable.span)?;
        }

        for layer in &self.network.setup {
            self.updates.clear();
            self.compute_updates(layer);
            self.store_updates()?;
        }
        Ok(())
    }

    /// Makes the assignments of branches that fire together: all their first layers at once, then
    /// all their second layers, and so on.
    pub fn assign(&mut self, branches: &[&Branch]) -> Run {
        let layer_counts = branches.iter().map(|branch| branch.layers.len());
        for index in 0..layer_counts.max().unwrap_or(0) {
            self.updates.clear();
            for branch in branches {
                if let Some(layer) = branch.layers.get(index) {
                    self.compute_updates(layer);
                }
            }

            self.store_updates()?;
            if branches.len() > 1 {
                self.check_updates_agree()?;
            }
        }
        Ok(())
    }

    /// An error in the model that shows at the current time.
    #[cold]
    pub fn fault(&self, cause: &str, span: Span, help: &str) -> Diagnostic {
        Diagnostic::error(format!("{cause}, at time {}", short(self.time)))
            .at(span)
            .help(help)
    }

    fn compute_updates(&mut self, layer: &Layer) {
        for assignment in layer {
            let value = assignment.value.sample(&self.values, &mut self.generator);
            self.updates.push(Update {
                variable: assignment.variable,
                value,
                span: assignment.span,
            });
        }
    }

    fn store_updates(&mut self) -> Run {
        for index in 0..self.updates.len() {
            let update = self.updates[index];
            self.store(update.variable, update.value, update.span)?;
        }
        Ok(())
    }

    /// If two updates gave one variable different values, the earlier has been overwritten.
    fn check_updates_agree(&self) -> Run {
        for update in &self.updates {
            if self.values[update.variable] != update.value {
                return Err(self.fault(
                    "edges that synchronise assign different values here",
                    update.span,
                    "let only one assign it",
                ));
            }
        }
        Ok(())
    }

    /// Sets a variable, and refuses a value that it cannot hold.
    #[inline]
    fn store(&mut self, index: usize, value: f64, span: Span) -> Run {
        self.values[index] = value;

        let variable = &self.network.variables[index];
        let (problem, help) = match variable.kind {
            _ if !value.is_finite() => (
                "is not a finite number",
                "check the divisors, and the arguments of any distribution",
            ),
            Kind::Int { low, high } if value < low || value > high => (
                "leaves its range",
                "widen the range, or guard the assignment",
            ),
            _ => return Ok(()),
        };

        let name = &variable.name;
        let cause = format!("`{name}` {problem} with the value {}", short(value));
        Err(self.fault(&cause, span, help))
    }
}
