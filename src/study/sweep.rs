//! The probability of failure over a grid of parameter values.

use rayon::prelude::*;

use super::allowance::Allowance;
use super::chart::{Chart, Scale, Series};
use super::family::{Family, Parameter};
use crate::diagnostic::Diagnostic;
use crate::digits::grouped;
use crate::language::Unit;
use crate::model::Model;
use crate::progress::{Cancelled, Progress};
use crate::sampling::{Effort, Estimate};
use crate::simulate::{Simulation, Simulator};

/// Each point is checked and simulated, so even these take minutes.
pub const MAX_POINTS: usize = 100_000;
/// More curves than this cannot be told apart.
const MAX_CURVES: usize = 12;
/// Along a curve with more points, dots would merge into a thick line.
const MAX_DOTS: usize = 80;
/// The processor time for a whole grid, and the least runs at a point, where the runs are fitted.
const SECONDS: f64 = 5.0;
const MIN_RUNS: u64 = 20;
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

/// As many runs for each point as keep the grid to seconds, and at most `most`. The cost of a run
/// is judged at the grid's first, middle and last point.
pub fn affordable_runs(family: &Family, axes: &[Axis], most: u64) -> u64 {
    let count = point_count(axes);

    // The sweep itself reports a point that has no model.
    let cost_at = |index: usize| {
        let model = member(family, axes, &values_at(axes, index)).ok()?;
        let simulator = Simulator::new(&model).ok()?;
        let runs = simulator.case_count().unwrap_or(most).min(most);
        Some((simulator.seconds_per_run(false), runs as f64))
    };
    let probes = [0, count / 2, count - 1].map(|index| cost_at(index).unwrap_or_default());
    let mut per_run = 0.0;
    let mut per_point = 0.0;
    for (seconds, runs) in probes {
        per_run += seconds / probes.len() as f64;
        per_point += seconds * runs / probes.len() as f64;
    }

    let seconds = SECONDS / count as f64;
    if per_point <= seconds {
        return most;
    }
    let allowance = Allowance {
        seconds,
        min_runs: MIN_RUNS.min(most) as f64,
        max_runs: most as f64,
    };
    allowance.runs(per_run)
}

/// The first axis changes fastest. Every point has the same seed (common random numbers), so that
/// curves are smooth.
pub fn sweep(
    family: &Family,
    axes: &[Axis],
    effort: &Effort,
    progress: &dyn Progress,
) -> Result<Vec<Point>, Diagnostic> {
    check_points(family, axes, progress)?;
    let count = point_count(axes);
    progress.plan(effort.runs.saturating_mul(count as u64));

    let point = |index| {
        let simulation = simulate_point(family, axes, index, effort, progress)?;
        let values = values_at(axes, index);
        Ok(Point { values, simulation })
    };
    (0..count).into_par_iter().map(point).collect()
}

pub fn point_count(axes: &[Axis]) -> usize {
    axes.iter().map(|axis| axis.values.len()).product()
}

/// A bad value at the end of the grid should not cost the work before it.
pub fn check_points(
    family: &Family,
    axes: &[Axis],
    progress: &dyn Progress,
) -> Result<(), Diagnostic> {
    let check = |index| {
        Cancelled::check(progress)?;
        member(family, axes, &values_at(axes, index)).map(drop)
    };
    let points = (0..point_count(axes)).into_par_iter();
    points
        .find_map_first(|index| check(index).err())
        .map_or(Ok(()), Err)
}

/// Its runs have been planned already.
pub fn simulate_point(
    family: &Family,
    axes: &[Axis],
    index: usize,
    effort: &Effort,
    progress: &dyn Progress,
) -> Result<Simulation, Diagnostic> {
    Cancelled::check(progress)?;
    let values = values_at(axes, index);
    let model = member(family, axes, &values)?;
    Simulator::new(&model)
        .and_then(|simulator| simulator.estimate(effort, &AlreadyPlanned(progress)))
        .map_err(|problem| at_point(axes, &values, problem))
}

/// The values at a point, whose index is a mixed-radix number with a digit for each axis.
pub fn values_at(axes: &[Axis], mut index: usize) -> Vec<f64> {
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

/// An SVG file with a curve along the first axis for each combination of the others. There is an
/// estimate for each point, in the order of [`sweep`].
pub fn plot(
    axes: &[Axis],
    estimates: &[Estimate],
    logarithmic: bool,
    title: &str,
) -> Result<String, Diagnostic> {
    check_plottable(axes)?;
    let along = &axes[0];
    let unit = along.unit();
    let positions = || along.values.iter().map(|value| unit.count(*value));

    let x = Scale::spanning(&unit.label(&along.parameter.name), positions());
    let heights = estimates.iter().flat_map(|one| [one.probability, one.high]);
    let y = if logarithmic {
        Scale::logarithmic("probability of failure", heights)
    } else {
        Scale::covering("probability of failure", heights.chain([0.0]))
    };
    let [floor, _] = y.ends();

    let mut series = Vec::new();
    for (index, estimates) in estimates.chunks(along.values.len()).enumerate() {
        let mut curve: Vec<_> = positions().zip(estimates).collect();
        curve.sort_by(|one, other| one.0.total_cmp(&other.0));
        let points: Vec<_> = curve.iter().map(|(x, one)| [*x, one.probability]).collect();
        let intervals = curve
            .iter()
            .map(|(x, one)| [*x, one.low.max(floor), one.high]);

        series.push(Series::whiskers(index, intervals));
        if points.len() <= MAX_DOTS {
            series.push(Series::dots(index, &points));
        }
        let label = describe(&axes[1..], &values_at(&axes[1..], index), LEGEND_DIGITS);
        series.push(Series::line(label, index, points));
    }

    Chart::new(x, y, series)
        .to_file(title, &notes(estimates, logarithmic))
        .map_err(|error| Diagnostic::error(format!("cannot write the plot: {error}")))
}

/// What the plot's marks mean, and what its axis hides.
fn notes(estimates: &[Estimate], logarithmic: bool) -> Vec<String> {
    let is_exact = estimates.iter().all(Estimate::is_exact);
    let mut notes = vec![if is_exact {
        "Every point is exact.".to_owned()
    } else {
        "Upright strokes are 95 % intervals. Some may be smaller than their dots.".to_owned()
    }];

    let hidden = estimates
        .iter()
        .filter(|one| one.probability == 0.0)
        .count();
    if logarithmic && hidden > 0 {
        let all = grouped(estimates.len());
        let hidden = grouped(hidden);
        notes.push(format!(
            "No run failed at {hidden} of the {all} points, and a logarithmic axis cannot show 0."
        ));
        if !is_exact {
            notes.push("They have only a stroke, up to the risk that they may have.".to_owned());
        }
    }
    notes
}
