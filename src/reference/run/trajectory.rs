//! How the variables change while time passes in the current locations.
//!
//! With constant rates the trajectory is a straight line, valid for ever.
//!
//! Affine flows `x' = A x + b` are solved by the Taylor series method. The series is used for a
//! step of `1 / |A|`, where `|A|` is the largest absolute row sum. Over such a step, term `n`
//! shrinks like `1 / n!`.
//!
//! Once the second derivative `A x'` has decayed to the size of rounding errors, the rest is a line
//! again. So a stiff transient needs short steps only while it lasts.

use crate::diagnostic::Diagnostic;
use crate::reference::network::{Flow, Location, Network};
use crate::reference::types::Kind;

/// The series has the powers 0 to 18, since `1 / 18!` is below the precision of an `f64`.
pub const SERIES_TERMS: usize = 19;
/// A sum that is below this share of its terms' sizes is only rounding error, and counts as zero.
const ROUNDING: f64 = 4e-15;
/// The same for a second derivative, which is computed from rates that are rounded already.
const CURVATURE_ROUNDING: f64 = 4.0 * ROUNDING;
/// A line that follows a transient counts as long after this many time constants.
const LONG_LINE: f64 = 1e3;
/// The share of a long line that is covered in one step.
const LONG_LINE_SHARE: f64 = 0.9;

/// A polynomial in the share of the step that has passed, from the constant term up.
pub type Series = [f64; SERIES_TERMS];

pub struct Trajectory<'a> {
    network: &'a Network,
    /// The clocks and continuous variables.
    timed_variables: Vec<usize>,
    /// The first derivative of each variable, at the current instant.
    pub rates: Vec<f64>,
    /// The flow that each variable follows.
    flows: Vec<Option<&'a Flow>>,
    /// The sparse matrix `A`. The entries of a row are next to each other.
    matrix: Vec<Entry>,
    /// The change of each variable. Meaningful only while the trajectory is curved.
    pub series: Vec<Series>,
    /// The length of the series' step. Infinite for a line.
    pub valid_for: f64,
    /// For a line that follows a transient, `1 / |A|`. Otherwise infinite.
    time_constant: f64,
}

/// The rate of the variable `row` includes `coefficient` times the variable `column`.
struct Entry {
    row: usize,
    column: usize,
    coefficient: f64,
}

/// Zero if `sum` is only what rounding left of terms whose sizes add up to `magnitude`.
#[inline]
pub fn without_rounding_error(sum: f64, magnitude: f64) -> f64 {
    if sum.abs() <= ROUNDING * magnitude {
        0.0
    } else {
        sum
    }
}

impl<'a> Trajectory<'a> {
    pub fn new(network: &'a Network) -> Self {
        let count = network.variables.len();
        let timed_variables = (0..count)
            .filter(|&variable| network.variables[variable].kind.changes_with_time())
            .collect();
        Self {
            network,
            timed_variables,
            rates: vec![0.0; count],
            flows: vec![None; count],
            matrix: Vec::new(),
            series: vec![[0.0; SERIES_TERMS]; count],
            valid_for: f64::INFINITY,
            time_constant: f64::INFINITY,
        }
    }

    /// Whether the network has no variable that changes with time.
    pub fn is_untimed(&self) -> bool {
        self.timed_variables.is_empty()
    }

    pub fn is_curved(&self) -> bool {
        self.valid_for.is_finite()
    }

    /// Whether this variable follows its series, and not a line.
    #[inline]
    pub fn is_curved_in(&self, variable: usize) -> bool {
        self.is_curved() && self.flows[variable].is_some_and(|flow| !flow.is_constant)
    }

    /// Computes the trajectory that starts at `values`, under the flows of these locations.
    pub fn follow(&mut self, locations: &[&'a Location], values: &[f64]) -> Result<(), Diagnostic> {
        // Without a flow, a clock runs and any other variable stands still.
        for &variable in &self.timed_variables {
            let is_clock = self.network.variables[variable].kind == Kind::Clock;
            self.rates[variable] = f64::from(is_clock);
            self.flows[variable] = None;
        }
        self.matrix.clear();

        for flow in &self.network.flows {
            self.add_flow(flow, values)?;
        }
        for location in locations {
            for flow in &location.flows {
                self.add_flow(flow, values)?;
            }
        }

        self.valid_for = f64::INFINITY;
        self.time_constant = f64::INFINITY;
        if !self.matrix.is_empty() {
            self.solve_affine(values);
        }
        Ok(())
    }

    #[inline(always)]
    fn add_flow(&mut self, flow: &'a Flow, values: &[f64]) -> Result<(), Diagnostic> {
        let variable = flow.variable;
        let rate = flow.rate.value(values);
        if !rate.is_finite() {
            return Err(self.bad_flow(flow, "is not a finite number"));
        }

        // Several locations may state a variable's flow, if they agree.
        let earlier = self.flows[variable];
        self.flows[variable] = Some(flow);
        if let Some(earlier) = earlier {
            let is_same_constant =
                earlier.is_constant && flow.is_constant && self.rates[variable] == rate;
            if is_same_constant || earlier.rate == flow.rate {
                return Ok(());
            }
            return Err(self.bad_flow(flow, "is given twice, with different values"));
        }

        self.rates[variable] = rate;
        if !flow.is_constant {
            let mut add_entry = |column, coefficient| {
                self.matrix.push(Entry {
                    row: variable,
                    column,
                    coefficient,
                });
            };
            flow.rate.for_each_coefficient(values, 1.0, &mut add_entry);
        }
        Ok(())
    }

    #[cold]
    fn bad_flow(&self, flow: &Flow, problem: &str) -> Diagnostic {
        let name = &self.network.variables[flow.variable].name;
        Diagnostic::error(format!("the derivative of `{name}` {problem}"))
            .at(flow.span)
            .help("give it one finite value in each location")
    }

    /// Expands the solution as a series, unless it has become a line.
    fn solve_affine(&mut self, values: &[f64]) {
        // Measure `A` and `A x`. A rate whose terms cancel is at rest.
        let mut norm = 0.0_f64;
        let mut max_magnitude = 0.0_f64;
        for row in rows(&self.matrix) {
            let magnitude: f64 = row
                .iter()
                .map(|entry| (entry.coefficient * values[entry.column]).abs())
                .sum();
            norm = norm.max(absolute_sum(row));
            max_magnitude = max_magnitude.max(magnitude);

            let rate = &mut self.rates[row[0].row];
            *rate = without_rounding_error(*rate, magnitude);
        }

        let is_straight = rows(&self.matrix).all(|row| {
            let curvature: f64 = row
                .iter()
                .map(|entry| entry.coefficient * self.rates[entry.column])
                .sum();
            curvature.abs() <= CURVATURE_ROUNDING * max_magnitude * absolute_sum(row)
        });
        if is_straight {
            self.time_constant = 1.0 / norm;
        } else {
            self.valid_for = 1.0 / norm;
            self.expand_series();
        }
    }

    /// For a step `h`, term 1 is `h x'`, and term `n` is `h / n` times `A` times term `n - 1`.
    fn expand_series(&mut self) {
        let step = self.valid_for;
        for &variable in &self.timed_variables {
            self.series[variable] = [0.0; SERIES_TERMS];
            self.series[variable][1] = self.rates[variable] * step;
        }

        for power in 2..SERIES_TERMS {
            let factor = step / power as f64;
            for entry in &self.matrix {
                let previous = self.series[entry.column][power - 1];
                self.series[entry.row][power] += factor * entry.coefficient * previous;
            }
        }
    }

    /// How far to go toward a crossing that is `delay` away.
    ///
    /// After a transient, the rates of the line carry rounding errors, which a long delay
    /// magnifies. So such a step stops short, and the rest is foreseen again from closer by.
    pub fn safe_delay(&self, delay: f64) -> f64 {
        if delay > LONG_LINE * self.time_constant {
            LONG_LINE_SHARE * delay
        } else {
            delay
        }
    }

    /// A continuous variable that needs a flow and has none.
    pub fn variable_without_flow(&self) -> Option<usize> {
        if self.network.has_realyst_rules {
            return None;
        }
        self.timed_variables.iter().copied().find(|&variable| {
            self.flows[variable].is_none()
                && self.network.variables[variable].kind == Kind::Continuous
        })
    }

    /// Moves `values` along the trajectory. `delay` is at most `valid_for`.
    pub fn advance(&self, values: &mut [f64], delay: f64) {
        for &variable in &self.timed_variables {
            let change = if self.is_curved_in(variable) {
                evaluate(&self.series[variable], delay / self.valid_for)
            } else {
                self.rates[variable] * delay
            };
            values[variable] += change;
        }
    }
}

fn rows(matrix: &[Entry]) -> impl Iterator<Item = &[Entry]> {
    matrix.chunk_by(|one, next| one.row == next.row)
}

fn absolute_sum(row: &[Entry]) -> f64 {
    row.iter().map(|entry| entry.coefficient.abs()).sum()
}

/// Horner's method.
fn evaluate(series: &Series, share_of_step: f64) -> f64 {
    series
        .iter()
        .rfold(0.0, |sum, coefficient| sum * share_of_step + coefficient)
}
