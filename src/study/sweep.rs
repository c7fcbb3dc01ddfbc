//! The probability of failure over a grid of parameter values.

use rayon::prelude::*;

use super::chart::{Chart, Scale, Series};
use super::family::{Family, Parameter};
use crate::diagnostic::Diagnostic;
use crate::digits::grouped;
use crate::language::Unit;
use crate::model::Model;
use crate::progress::{Cancelled, Progress};
use crate::sampling::Effort;
use crate::simulate::{Simulation, Simulator};

/// Each point is checked and simulated, so even these take minutes.
pub const MAX_POINTS: usize = 100_000;
/// More curves than this cannot be told apart.
const MAX_CURVES: usize = 12;
/// Significant digits of a value in a message, and in a plot's legend.
const MESSAGE_DIGITS: usize = 6;
const LEGEND_DIGITS: usize = 4;

#[derive(Clone, Debug)]
pub struct Axis {
    pub parameter: Parameter,
    /// In base units.
    pub values: Vec<f64>,
}

pub struct Point {
    /// One for each axis.
    pub values: Vec<f64>,
    pub simulation: Simulation,
}

/// Passes on all but the plans of single points, since the whole sweep is planned at the start.
struct AlreadyPlanned<'a>(&'a dyn Progress);

impl Progress for AlreadyPlanned<'_> {
    fn advance(&self, runs: u64) {
        self.0.advance(runs);
    }

    fn is_cancelled(&self) -> bool {
        self.0.is_cancelled()
    }
}

impl Axis {
    /// The unit in which to show its values.
    pub fn unit(&self) -> Unit {
        let sizes = self.values.iter().map(|value| value.abs());
        self.parameter.unit(sizes.fold(0.0, f64::max))
    }
}

pub fn check_grid(axes: &[Axis]) -> Result<(), Diagnostic> {
    if axes.is_empty() {
        return Err(Diagnostic::error("a sweep needs something to vary")
            .help("name it with its values, like `capacity=100Wh..400Wh:31`"));
    }

    let mut points = 1_usize;
    for (index, Axis { parameter, values }) in axes.iter().enumerate() {
        let name = &parameter.name;
        if axes[..index]
            .iter()
            .any(|other| other.parameter.name == *name)
        {
            return Err(Diagnostic::error(format!("`{name}` is varied twice"))
                .at(parameter.span)
                .help("keep one --vary for it"));
        }

        points = points.saturating_mul(values.len());
        if points > MAX_POINTS {
            let limit = grouped(MAX_POINTS);
            return Err(
                Diagnostic::error(format!("the grid has more than {limit} points"))
                    .at(parameter.span)
                    .help("use fewer values"),
            );
        }
    }
    Ok(())
}

/// The first axis changes fastest. Every point has the same seed (common random numbers), so that
/// curves are smooth.
pub fn sweep(
    family: &Family,
    axes: &[Axis],
    effort: &Effort,
    progress: &dyn Progress,
) -> Result<Vec<Point>, Diagnostic> {
    let count: usize = axes.iter().map(|axis| axis.values.len()).product();
    let model_at = |values: &[f64]| {
        Cancelled::check(progress)?;
        member(family, axes, values)
    };

    // A bad value at the end of the grid should not cost the work before it.
    let first_problem = (0..count)
        .into_par_iter()
        .find_map_first(|index| model_at(&values_at(axes, index)).err());
    if let Some(problem) = first_problem {
        return Err(problem);
    }

    progress.plan(effort.runs.saturating_mul(count as u64));
    let simulate = |index| {
        let values = values_at(axes, index);
        let model = model_at(&values)?;
        let simulation = Simulator::new(&model)
            .and_then(|simulator| simulator.estimate(effort, &AlreadyPlanned(progress)))
            .map_err(|problem| at_point(axes, &values, problem))?;
        Ok(Point { values, simulation })
    };
    (0..count).into_par_iter().map(simulate).collect()
}

/// The values at a point, whose index is a mixed-radix number with a digit for each axis.
fn values_at(axes: &[Axis], mut index: usize) -> Vec<f64> {
    let mut values = Vec::new();
    for axis in axes {
        values.push(axis.values[index % axis.values.len()]);
        index /= axis.values.len();
    }
    values
}

/// The model at a point, or an error that says which point has none.
fn member(family: &Family, axes: &[Axis], values: &[f64]) -> Result<Model, Diagnostic> {
    let parameters = axes.iter().map(|axis| &axis.parameter);
    let model = family.member(parameters.zip(values.iter().copied()));
    model.map_err(|problem| at_point(axes, values, problem))
}

fn at_point(axes: &[Axis], values: &[f64], problem: Diagnostic) -> Diagnostic {
    let settings = describe(axes, values, MESSAGE_DIGITS);
    Diagnostic {
        message: format!("with {settings}: {}", problem.message),
        ..problem
    }
}

/// Like `capacity = 400 Wh, health = 90 %`.
fn describe(axes: &[Axis], values: &[f64], digits: usize) -> String {
    let setting = |(axis, value): (&Axis, &f64)| {
        let value = axis.unit().show(*value, digits);
        format!("{} = {value}", axis.parameter.name)
    };
    let settings: Vec<String> = axes.iter().zip(values).map(setting).collect();
    settings.join(", ")
}

pub fn check_plottable(axes: &[Axis]) -> Result<(), Diagnostic> {
    let curves: usize = axes[1..].iter().map(|axis| axis.values.len()).product();
    if curves <= MAX_CURVES {
        return Ok(());
    }

    let problem = format!("the plot would have {curves} curves, and takes {MAX_CURVES}");
    let help =
        "the first --vary runs along the axis: put the longest first, and shorten the others";
    Err(Diagnostic::error(problem)
        .at(axes[1].parameter.span)
        .help(help))
}

/// An SVG file with a curve along the first axis for each combination of the others. There is a
/// probability for each point, in the order of [`sweep`].
pub fn plot(
    axes: &[Axis],
    probabilities: &[f64],
    logarithmic: bool,
    title: &str,
) -> Result<String, Diagnostic> {
    check_plottable(axes)?;
    let along = &axes[0];
    let unit = along.unit();
    let positions = || along.values.iter().map(|value| unit.count(*value));

    let curve = |(index, probabilities): (usize, &[f64])| {
        let label = describe(&axes[1..], &values_at(&axes[1..], index), LEGEND_DIGITS);
        let mut points: Vec<[f64; 2]> = positions()
            .zip(probabilities)
            .map(|(position, probability)| [position, *probability])
            .collect();
        points.sort_by(|one, other| one[0].total_cmp(&other[0]));
        Series::line(label, index, points)
    };
    let curves = probabilities
        .chunks(along.values.len())
        .enumerate()
        .map(curve);

    let x = Scale::spanning(&unit.label(&along.parameter.name), positions());
    let heights = probabilities.iter().copied();
    let y = if logarithmic {
        Scale::logarithmic("probability of failure", heights)
    } else {
        Scale::covering("probability of failure", heights.chain([0.0]))
    };
    Chart::new(x, y, curves.collect())
        .to_file(title)
        .map_err(|error| Diagnostic::error(format!("cannot write the plot: {error}")))
}
