//! Rewrites a model with series and a fixed start as one without series, which runs the same.
//!
//! | file | job |
//! |---|---|
//! | `timetable` | the series' values over the mission, as pieces |
//! | `scheduled` | a device whose every step begins at a known time gets one step for each piece |
//! | `reacting` | any other device finds its piece by testing the time |
//! | `conditions` | conditions with the series' values put in |

mod conditions;
mod reacting;
mod scheduled;
mod timetable;

use self::timetable::Timetable;
use super::calendar::Start;
use super::{Calendar, Device, Formula, Model, Node, Scheduling, Symbol, Unsupported, Value};

impl Model {
    /// The same model with each series as fixed steps, up to the horizon. It is plain if its
    /// devices are only steps and repeats of fixed lengths, and it has nothing else that is not. It
    /// may have more devices, which come after its own.
    pub fn with_series_as_steps(&self) -> Result<Self, Unsupported> {
        let mut model = self.clone();
        let Some(calendar) = model.calendar.take() else {
            return Ok(model);
        };
        if let Some(noise) = self.first_noise() {
            return Err(noise.unsupported());
        }
        let start = match calendar.start {
            Start::At(start) => start,
            Start::Every(_) if calendar.start_count() == Some(1) => 0,
            Start::Every(_) => return refuse(&calendar, "a series with `start every`"),
            Start::Random => return refuse(&calendar, "a series with `start random`"),
        };
        let drawn_end = self.drawn_horizon.as_ref();
        let end = drawn_end.map_or(self.end(), |horizon| horizon.value.range().1);
        let mut timetable = Timetable::new(&calendar, start, end);

        let symbols = self.bindings().map(|binding| binding.symbol.index + 1);
        let mut rewriter = reacting::Rewriter::new(symbols.fold(calendar.series.len(), usize::max));
        for (index, device) in model.devices.iter_mut().enumerate() {
            if !uses_series(device, &calendar) {
                continue;
            }
            match scheduled::unroll(device, &mut timetable)? {
                Some(nodes) => device.nodes = nodes,
                None => rewriter.rewrite(index, device, &mut timetable)?,
            }
        }

        rewriter.finish(&mut model.devices);
        if model.devices.len() > 1 {
            model.scheduling = Scheduling::Decomposed;
        }
        Ok(model)
    }

    /// A model of the same shape, with each series held at its mean. It does not run the same.
    pub fn with_series_as_means(&self) -> Self {
        let mut model = self.clone();
        let Some(calendar) = model.calendar.take() else {
            return model;
        };

        let mean = |symbol: &Symbol| calendar.is_series(symbol).then_some(symbol.typical);
        for node in model.devices.iter_mut().flat_map(|one| &mut one.nodes) {
            if let Node::Step(step) = node {
                step.power = power_with(&step.power, &mean);
                for noise in &mut step.noises {
                    noise.sd = noise.sd.with_values(&mean);
                }
            }
            if let Some(condition) = conditions::of_node(node) {
                *condition = conditions::with_values(condition, &mean);
            }
        }
        model
    }
}

fn refuse<T>(calendar: &Calendar, feature: &'static str) -> Result<T, Unsupported> {
    let span = calendar.span;
    Err(Unsupported { feature, span })
}

fn uses_series(device: &Device, calendar: &Calendar) -> bool {
    let mut formulas = device.nodes.iter().flat_map(formulas_of);
    formulas.any(|formula| calendar.is_in(formula))
}

/// Those of a node's formulas in which a series may stand.
fn formulas_of(node: &Node) -> Vec<&Formula> {
    let mut formulas = Vec::new();
    if let Node::Step(step) = node {
        formulas.extend(formula_of(&step.power));
    }
    if let Some(condition) = node.condition() {
        condition.for_each_comparison(&mut |test| formulas.extend(conditions::sides(test)));
    }
    formulas
}

fn formula_of(power: &Value) -> Option<&Formula> {
    match power {
        Value::Formula(formula) => Some(formula),
        Value::Number(_) | Value::Sample(_) | Value::Negated(_) => None,
    }
}

fn power_with(power: &Value, value_of: &impl Fn(&Symbol) -> Option<f64>) -> Value {
    match formula_of(power) {
        Some(formula) => formula.with_values(value_of).into(),
        None => power.clone(),
    }
}
