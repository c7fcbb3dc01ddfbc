//! The probability of failure over a grid of parameter values.

use rayon::prelude::*;

use super::chart::{Chart, Scale, Series};
use super::family::{Family, Parameter};
use crate::diagnostic::Diagnostic;
use crate::language::Unit;
use crate::progress::Progress;
use crate::sampling::Effort;
use crate::simulate::{Simulation, Simulator};

pub const MAX_POINTS: usize = 100_000;
/// More curves than this cannot be told apart.
const MAX_CURVES: usize = 12;

#[derive(Clone)]
pub struct Axis {
    pub parameter: Parameter,
    /// In base units.
    pub values: Vec<f64>,
}

pub struct Row {
    /// One for each axis.
    pub values: Vec<f64>,
    pub simulation: Simulation,
}

/// Counts only the work done, since the whole is planned at the start.
struct Planned<'a>(&'a dyn Progress);

impl Progress for Planned<'_> {
    fn advance(&self, runs: u64) {
        self.0.advance(runs);
    }
}

impl Axis {
    pub fn unit(&self) -> Unit {
        self.parameter.unit(
            self.values
                .iter()
                .fold(0.0, |size, value| value.abs().max(size)),
        )
    }
}

/// The first axis changes fastest. Every point has the same seed, so that curves are smooth.
pub fn sweep(
    family: &Family,
    axes: &[Axis],
    effort: &Effort,
    progress: &dyn Progress,
) -> Result<Vec<Row>, Diagnostic> {
    let count: usize = axes.iter().map(|axis| axis.values.len()).product();
    let point = |mut index: usize| {
        let mut digit = |axis: &Axis| {
            let value = axis.values[index % axis.values.len()];
            index /= axis.values.len();
            value
        };
        let values: Vec<f64> = axes.iter().map(&mut digit).collect();
        let model = family
            .member(
                axes.iter()
                    .map(|axis| &axis.parameter)
                    .zip(values.iter().copied()),
            )
            .map_err(|problem| {
                let settings = axes.iter().zip(&values).map(|(axis, value)| {
                    format!("{} = {}", axis.parameter.name, axis.unit().show(*value, 6))
                });
                Diagnostic {
                    message: format!(
                        "with {}: {}",
                        settings.collect::<Vec<_>>().join(", "),
                        problem.message
                    ),
                    ..problem
                }
            })?;
        Ok::<_, Diagnostic>((values, model))
    };
    // A bad value at the end of the grid should not cost the work before it.
    if let Some(problem) = (0..count)
        .into_par_iter()
        .find_map_first(|index| point(index).err())
    {
        return Err(problem);
    }
    progress.plan(effort.runs.saturating_mul(count as u64));
    let row = |index| {
        let (values, model) = point(index)?;
        Ok(Row {
            values,
            simulation: Simulator::new(&model)?.estimate(effort, &Planned(progress))?,
        })
    };
    (0..count).into_par_iter().map(row).collect()
}

pub fn check_plottable(axes: &[Axis]) -> Result<(), Diagnostic> {
    match axes[1..]
        .iter()
        .map(|axis| axis.values.len())
        .product::<usize>()
    {
        ..=MAX_CURVES => Ok(()),
        curves => Err(Diagnostic::error(format!(
            "the plot would have {curves} curves, and takes {MAX_CURVES}"
        ))
        .at(axes[1].parameter.span)
        .help(
            "the first --vary runs along the axis: put the longest first, and shorten the others",
        )),
    }
}

/// A curve along the first axis for each combination of the others.
pub fn chart(axes: &[Axis], rows: &[Row], logarithmic: bool) -> Chart {
    let unit = axes[0].unit();
    let curve = |(index, rows): (usize, &[Row])| {
        let settings = axes
            .iter()
            .zip(&rows[0].values)
            .skip(1)
            .map(|(axis, value)| {
                format!("{} = {}", axis.parameter.name, axis.unit().show(*value, 4))
            });
        let mut points: Vec<[f64; 2]> = rows
            .iter()
            .map(|row| {
                [
                    unit.count(row.values[0]),
                    row.simulation.estimate.probability,
                ]
            })
            .collect();
        points.sort_by(|one, other| one[0].total_cmp(&other[0]));
        Series::line(settings.collect::<Vec<_>>().join(", "), index, points)
    };
    let series: Vec<Series> = rows
        .chunks(axes[0].values.len())
        .enumerate()
        .map(curve)
        .collect();
    let probabilities = rows.iter().map(|row| row.simulation.estimate.probability);
    let y = if logarithmic {
        Scale::logarithmic("probability of failure", probabilities)
    } else {
        Scale::covering("probability of failure", probabilities.chain([0.0]))
    };
    Chart::new(
        Scale::spanning(
            &unit.label(&axes[0].parameter.name),
            axes[0].values.iter().map(|value| unit.count(*value)),
        ),
        y,
        series,
    )
}
