//! How the variables move from now on.
//!
//! With constant rates the motion is a line, valid for ever. With affine flows `x' = A x + b` it is the
//! Taylor series of the solution, valid for a step of `1 / |A|`, where 18 terms reach rounding. Once
//! `A x'` has decayed to rounding the rest is a line again, so a stiff transient costs only its own length.

use crate::diagnostic::Diagnostic;
use crate::reference::network::{Flow, Kind, Network};

pub const TERMS: usize = 19;
/// A result under this share of the terms that made it is zero.
pub const ROUNDING: f64 = 4e-15;

pub struct Motion<'a> {
    network: &'a Network,
    /// The clocks and continuous variables.
    moving: Vec<usize>,
    /// The first derivative of every variable.
    pub rates: Vec<f64>,
    /// The flow that each variable follows.
    sources: Vec<Option<&'a Flow>>,
    /// The entries of `A`: row, column and value.
    couplings: Vec<(usize, usize, f64)>,
    /// For each variable, its change as a polynomial in the share of the step.
    pub series: Vec<[f64; TERMS]>,
    /// Infinite for a line.
    pub step: f64,
    /// For a line that follows a transient, `1 / |A|`. Otherwise infinite.
    relaxation: f64,
}

impl<'a> Motion<'a> {
    pub fn new(network: &'a Network) -> Self {
        let count = network.variables.len();
        let moving = (0..count)
            .filter(|index| network.variables[*index].kind.moves())
            .collect();
        Self {
            network,
            moving,
            rates: vec![0.0; count],
            sources: vec![None; count],
            couplings: Vec::new(),
            series: vec![[0.0; TERMS]; count],
            step: f64::INFINITY,
            relaxation: f64::INFINITY,
        }
    }

    pub fn is_timeless(&self) -> bool {
        self.moving.is_empty()
    }

    pub fn is_curved(&self) -> bool {
        self.step.is_finite()
    }

    /// Whether the variable leaves its tangent during the step.
    #[inline]
    pub fn bends(&self, variable: usize) -> bool {
        self.is_curved() && self.sources[variable].is_some_and(|flow| !flow.is_constant)
    }

    pub fn follow(
        &mut self,
        flows: impl Iterator<Item = &'a Flow>,
        state: &[f64],
    ) -> Result<(), Diagnostic> {
        for &variable in &self.moving {
            self.sources[variable] = None;
            self.rates[variable] = f64::from(self.network.variables[variable].kind == Kind::Clock);
        }
        self.couplings.clear();
        for flow in flows {
            let (variable, rate) = (flow.variable, flow.rate.value(state));
            let problem = match self.sources[variable].replace(flow) {
                _ if !rate.is_finite() => "is not a finite number",
                Some(other)
                    if other.rate == flow.rate
                        || (other.is_constant
                            && flow.is_constant
                            && self.rates[variable] == rate) =>
                {
                    continue;
                }
                Some(_) => "is given twice, with different values",
                None => {
                    self.rates[variable] = rate;
                    if !flow.is_constant {
                        flow.rate.add_weights(state, 1.0, &mut |column, weight| {
                            self.couplings.push((variable, column, weight))
                        });
                    }
                    continue;
                }
            };
            let name = &self.network.variables[variable].name;
            return Err(
                Diagnostic::error(format!("the derivative of `{name}` {problem}"))
                    .at(flow.span)
                    .help("give it one finite value in each location"),
            );
        }
        (self.step, self.relaxation) = (f64::INFINITY, f64::INFINITY);
        if !self.couplings.is_empty() {
            self.expand(state);
        }
        Ok(())
    }

    fn expand(&mut self, state: &[f64]) {
        let (mut norm, mut scale) = (0.0_f64, 0.0_f64);
        let rows = || self.couplings.chunk_by(|one, other| one.0 == other.0);
        for row in rows() {
            let size: f64 = row
                .iter()
                .map(|&(_, column, weight)| (weight * state[column]).abs())
                .sum();
            norm = norm.max(row.iter().map(|entry| entry.2.abs()).sum());
            scale = scale.max(size);
            if self.rates[row[0].0].abs() <= ROUNDING * size {
                self.rates[row[0].0] = 0.0;
            }
        }
        let curvature = |row: &[(usize, usize, f64)]| {
            row.iter()
                .map(|&(_, column, weight)| weight * self.rates[column])
                .sum::<f64>()
                .abs()
        };
        let is_negligible = |row: &[(usize, usize, f64)]| {
            curvature(row)
                <= 4.0 * ROUNDING * scale * row.iter().map(|entry| entry.2.abs()).sum::<f64>()
        };
        if rows().all(is_negligible) {
            self.relaxation = 1.0 / norm;
            return;
        }
        self.step = 1.0 / norm;
        for &variable in &self.moving {
            self.series[variable] = [0.0; TERMS];
            self.series[variable][1] = self.rates[variable] * self.step;
        }
        for power in 2..TERMS {
            let factor = self.step / power as f64;
            for &(row, column, weight) in &self.couplings {
                self.series[row][power] += factor * weight * self.series[column][power - 1];
            }
        }
    }

    /// How far to go toward an arrival. A long line strays from the solution by rounding, so it stops short and settles again.
    pub fn approach(&self, delay: f64) -> f64 {
        if delay > 1e3 * self.relaxation {
            0.9 * delay
        } else {
            delay
        }
    }

    /// A continuous variable that no flow moves.
    pub fn undefined(&self) -> Option<usize> {
        let lacks = |variable: &usize| {
            self.sources[*variable].is_none()
                && self.network.variables[*variable].kind == Kind::Continuous
        };
        if self.network.is_tabular {
            None
        } else {
            self.moving.iter().copied().find(lacks)
        }
    }

    pub fn advance(&self, state: &mut [f64], time: f64) {
        for &variable in &self.moving {
            state[variable] += if self.bends(variable) {
                self.series[variable].iter().rfold(0.0, |sum, coefficient| {
                    sum * (time / self.step) + coefficient
                })
            } else {
                self.rates[variable] * time
            };
        }
    }
}
