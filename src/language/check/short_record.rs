//! Notices a mission that lasts longer than its series were recorded.

use crate::diagnostic::{Diagnostic, Span};
use crate::language::Unit;
use crate::language::open_end::OPEN_END_HOURS;
use crate::language::series::show_length;
use crate::model::calendar::hours_of;
use crate::model::{
    Calendar, Device, Formula, Model, Node, NodeId, Source, Subject, Symbol, Value,
};

/// A mission may be this many times as long as the record in silence, as a leap year is.
const MAX_SILENT_RATIO: f64 = 1.01;
/// A random horizon counts as so long that only about this share of the runs are longer.
const LONGER_SHARE: f64 = 0.01;

/// A warning if the model's text shows that a run may outlast the record. `horizon` is where that is
/// written.
pub fn warning(model: &Model, horizon: Option<Span>) -> Option<Diagnostic> {
    let calendar = model.calendar.as_ref()?;
    let end = late_horizon(model);
    // Without a horizon, only a run can tell how long a wait is, or when the storage fails.
    let wait = if end.is_finite() { end } else { 0.0 };

    let lengths = readers(model, calendar).map(|device| (longest_path(device, wait), device.span));
    let (hours, device) = lengths.max_by(|one, other| one.0.total_cmp(&other.0))?;

    let warning = repeated_record(calendar, hours.min(end))?;
    Some(warning.at(horizon.filter(|_| hours >= end).unwrap_or(device)))
}

/// A warning if runs have lasted so many `hours` that they outlast the record, which the model's
/// text did not show.
pub fn outlasted_record(model: &Model, hours: f64) -> Option<Diagnostic> {
    let calendar = model.calendar.as_ref()?;
    if late_horizon(model).is_finite() || warning(model, None).is_some() {
        return None;
    }
    let reader = readers(model, calendar).next()?;
    Some(repeated_record(calendar, hours)?.at(reader.span))
}

fn repeated_record(calendar: &Calendar, hours: f64) -> Option<Diagnostic> {
    if hours <= MAX_SILENT_RATIO * hours_of(calendar.length) {
        return None;
    }

    let length = show_length(calendar.length);
    let message = format!(
        "a mission can last {}, but the series cover only {length}, so the record repeats",
        Unit::show_lifetime(hours)
    );
    let help = format!(
        "the result then knows no other season or year: use a longer record, or a `horizon` of at \
         most {length}"
    );
    Some(Diagnostic::warning(message).help(help))
}

/// Infinite if the model states none.
fn late_horizon(model: &Model) -> f64 {
    if model.end() == OPEN_END_HOURS {
        return f64::INFINITY;
    }
    let Some(horizon) = &model.drawn_horizon else {
        return model.end();
    };
    let likely_range = |symbol: &Symbol| {
        let mut bindings = model.drawn_once.iter();
        let binding = bindings.find(|binding| binding.symbol.index == symbol.index);
        match binding.map(|binding| &binding.source) {
            Some(Source::Sample(distribution)) => distribution.central_range(LONGER_SHARE),
            _ => (symbol.typical, symbol.typical),
        }
    };
    let (_, latest) = horizon.value.range_with(&likely_range);
    if latest.is_finite() {
        latest
    } else {
        model.end()
    }
}

/// The devices that a series concerns.
fn readers<'a>(model: &'a Model, calendar: &'a Calendar) -> impl Iterator<Item = &'a Device> {
    model
        .devices
        .iter()
        .filter(|device| reads_series(device, calendar))
}

fn reads_series(device: &Device, calendar: &Calendar) -> bool {
    let mut formulas: Vec<&Formula> = Vec::new();
    for step in device.steps() {
        if let Value::Formula(power) = &step.power {
            formulas.push(power);
        }
        formulas.extend(step.noises.iter().map(|noise| &noise.sd));
    }
    for condition in device.nodes.iter().filter_map(Node::condition) {
        condition.for_each_comparison(&mut |comparison| {
            formulas.push(&comparison.threshold);
            if let Subject::Value(value) = &comparison.subject {
                formulas.push(value);
            }
        });
    }
    formulas.into_iter().any(|formula| calendar.is_in(formula))
}

/// About how many hours the device runs if it takes the longest branches. A step without a duration
/// counts as `wait` hours, and so do the further rounds of an open loop.
fn longest_path(device: &Device, wait: f64) -> f64 {
    // The latest time at which each node is reached.
    let mut reached = vec![0.0_f64; device.nodes.len() + 1];
    let mut longest = 0.0_f64;

    for (index, node) in device.nodes.iter().enumerate() {
        let hours = match node {
            Node::Step(step) => step.duration.as_ref().map_or(wait, Value::typical),
            Node::EndRepeat { start } => {
                let round = reached[index] - reached[start.0];
                match &device.nodes[start.0] {
                    Node::Repeat { rounds, .. } if rounds.typical().is_finite() => {
                        round * (rounds.typical() - 1.0).max(0.0)
                    }
                    _ => wait,
                }
            }
            Node::Jump { target, .. } if target.0 <= index => wait,
            _ => 0.0,
        };

        let left = reached[index] + hours;
        longest = longest.max(left);
        for NodeId(next) in device.successors(NodeId(index)) {
            if next > index {
                reached[next] = reached[next].max(left);
            }
        }
    }
    longest
}
