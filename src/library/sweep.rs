//! `sweep`: the probability of failure over a grid of parameter values.

use serde::{Serialize, Serializer};

use super::error::Error;
use super::job::{Answer, Job};
use super::limits::check_runs;
use super::model::Model;
use super::workers::{Batch, Workers};
use crate::diagnostic::{Diagnostic, Sources};
use crate::digits::grouped;
use crate::language::Unit;
use crate::progress::Progress;
use crate::sampling::{DEFAULT_SEED, Effort};
use crate::simulate::{Failures, Simulation, mismatched_reply};
use crate::study::family::Family;
use crate::study::sweep::{self, Axis};
use crate::study::table::{Csv, number};
use crate::study::vary;

const DEFAULT_RUNS: u64 = 100_000;

/// The grid of [`Model::sweep`], and the work at each point.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct SweepOptions {
    /// One or more axes, each like `capacity=100Wh..400Wh:31` or `health=100%,90%,80%`.
    pub vary: Vec<String>,
    /// The runs at each point. By default 100,000.
    pub runs: u64,
    /// Make fewer runs, with a note, if those would take more than seconds. It applies only while
    /// `runs` has its default. By default true.
    pub fit_runs: bool,
    /// Every point has this seed, so that curves are smooth. By default 1.
    pub seed: u64,
}

impl Default for SweepOptions {
    fn default() -> Self {
        Self {
            vary: Vec::new(),
            runs: DEFAULT_RUNS,
            fit_runs: true,
            seed: DEFAULT_SEED,
        }
    }
}

/// A sweep that has been checked but not yet run.
#[derive(Clone, Debug)]
pub struct SweepPlan<'a> {
    model: &'a Model,
    grid: Grid,
    effort: Effort,
}

/// What [`Model::sweep`] finds.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Sweep {
    /// One for each axis.
    pub parameters: Vec<SweptParameter>,
    /// One for each point. The first axis changes fastest.
    pub rows: Vec<SweepRow>,
    #[serde(skip)]
    grid: Grid,
    #[serde(skip)]
    title: String,
}

/// What varies along one axis.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct SweptParameter {
    /// Its name.
    pub name: String,
    /// The unit of its values, which is empty for numbers and shares.
    pub unit: &'static str,
    #[serde(skip)]
    handy_unit: Unit,
}

/// One point of the grid.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct SweepRow {
    /// The probability of failure there.
    #[serde(flatten)]
    pub simulation: Simulation,
    /// Each parameter's name and value, in the order of the axes.
    #[serde(serialize_with = "as_object")]
    pub values: Vec<(String, f64)>,
}

/// How [`Sweep::plot`] draws.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct PlotOptions {
    /// Give the probability a logarithmic axis.
    pub logarithmic: bool,
}

/// The axes, with the texts that they were read from.
#[derive(Clone, Debug)]
struct Grid {
    axes: Vec<Axis>,
    sources: Sources,
}

impl Model {
    /// Simulates the model at every point of a grid.
    pub fn sweep(
        &self,
        options: &SweepOptions,
        progress: &dyn Progress,
    ) -> Result<Answer<Sweep>, Error> {
        let plan = self.plan_sweep(options)?;
        plan.messages
            .iter()
            .for_each(|message| progress.announce(message));

        let sweep = plan.run(progress)?;
        Ok(Answer {
            value: sweep.value,
            messages: [plan.messages, sweep.messages].concat(),
        })
    }

    /// The first half of [`Self::sweep`]: reads the grid, and warns of doubtful values.
    pub fn plan_sweep(&self, options: &SweepOptions) -> Result<Answer<SweepPlan<'_>>, Error> {
        Job::run(&self.origin.sources, &(), |job| {
            check_runs(Some(options.runs))?;
            let axes = options
                .vary
                .iter()
                .map(|text| vary::axis(&mut job.sources, text))
                .collect::<Result<Vec<_>, _>>()?;
            sweep::check_grid(&axes)?;

            for remark in remarks_on_corners(&self.family, &axes) {
                job.remark(&remark);
            }

            let mut runs = options.runs;
            if options.fit_runs && runs == DEFAULT_RUNS {
                runs = sweep::affordable_runs(&self.family, &axes, runs);
            }
            if runs < options.runs {
                let note = format!(
                    "each point has {} runs, so that this grid takes only seconds",
                    grouped(runs)
                );
                job.remark(&Diagnostic::note(note).help("ask for more with --runs"));
            }

            let sources = job.sources.clone();
            Ok(SweepPlan {
                model: self,
                grid: Grid { axes, sources },
                effort: Effort::of(runs, options.seed),
            })
        })
    }
}

impl SweepPlan<'_> {
    /// Fails if [`Sweep::plot`] would, so that a caller can ask before the work is done.
    pub fn check_plottable(&self) -> Result<(), Error> {
        sweep::check_plottable(&self.grid.axes).map_err(|problem| self.grid.error(problem))
    }

    /// The second half of [`Model::sweep`]: makes the runs.
    pub fn run(&self, progress: &dyn Progress) -> Result<Answer<Sweep>, Error> {
        let family = &self.model.family;
        let axes = &self.grid.axes;
        self.conclude(progress, |progress| {
            sweep::sweep(family, axes, &self.effort, progress)
        })
    }

    /// As [`Self::run`], with a batch for each point that `workers` count.
    pub fn run_on(
        &self,
        workers: &dyn Workers,
        progress: &dyn Progress,
    ) -> Result<Answer<Sweep>, Error> {
        let axes = &self.grid.axes;
        let batch = |point| Batch {
            point,
            runs: 0..self.effort.runs,
        };
        let point = |(index, failures): (usize, &Failures)| {
            let simulation = failures.simulation(&self.effort)?;
            let values = sweep::values_at(axes, index);
            Some(sweep::Point { values, simulation })
        };

        self.conclude(progress, |progress| {
            sweep::check_points(&self.model.family, axes, progress)?;
            let batches: Vec<Batch> = (0..sweep::point_count(axes)).map(batch).collect();
            let replies = workers.count(&batches).map_err(Diagnostic::error)?;

            let points: Option<Vec<_>> = replies.iter().enumerate().map(point).collect();
            points
                .filter(|points| points.len() == batches.len())
                .ok_or_else(mismatched_reply)
        })
    }

    /// A worker's part of [`Self::run_on`].
    pub fn count(
        &self,
        batches: &[Batch],
        progress: &dyn Progress,
    ) -> Result<Vec<Failures>, Error> {
        let axes = &self.grid.axes;
        let count = |batch: &Batch, progress: &dyn Progress| {
            if batch.point >= sweep::point_count(axes) || batch.runs != (0..self.effort.runs) {
                return Err(Diagnostic::error("this batch is no part of this sweep"));
            }
            let found = sweep::simulate_point(
                &self.model.family,
                axes,
                batch.point,
                &self.effort,
                progress,
            )?;
            Ok(Failures::of(&found))
        };

        let answer = Job::run(&self.grid.sources, progress, |job| {
            batches
                .iter()
                .map(|batch| count(batch, job.progress))
                .collect()
        });
        Ok(answer?.value)
    }

    fn conclude(
        &self,
        progress: &dyn Progress,
        points: impl FnOnce(&dyn Progress) -> Result<Vec<sweep::Point>, Diagnostic>,
    ) -> Result<Answer<Sweep>, Error> {
        let axes = &self.grid.axes;
        let parameter = |axis: &Axis| SweptParameter {
            name: axis.parameter.name.clone(),
            unit: axis.parameter.base_unit(),
            handy_unit: axis.unit(),
        };
        let row = |point: sweep::Point| {
            let names = axes.iter().map(|axis| axis.parameter.name.clone());
            SweepRow {
                simulation: point.simulation,
                values: names.zip(point.values).collect(),
            }
        };

        Job::run(&self.grid.sources, progress, |job| {
            let points = points(job.progress)?;
            let runs = grouped(self.effort.runs);
            Ok(Sweep {
                parameters: axes.iter().map(parameter).collect(),
                rows: points.into_iter().map(row).collect(),
                grid: self.grid.clone(),
                title: format!("{}, {runs} runs a point", self.model.title()),
            })
        })
    }
}

impl Sweep {
    /// The table for a spreadsheet.
    pub fn to_csv(&self) -> String {
        let names = self
            .grid
            .axes
            .iter()
            .map(|axis| axis.parameter.name.as_str());
        let headings = names.chain([
            "probability",
            "low",
            "high",
            "depleted",
            "overcharged",
            "overloaded",
        ]);
        let mut csv = Csv::new(headings.map(str::to_owned));

        for SweepRow { simulation, values } in &self.rows {
            let results = [
                simulation.estimate.probability,
                simulation.estimate.low,
                simulation.estimate.high,
                simulation.depleted,
                simulation.overcharged,
                simulation.overloaded,
            ];
            let cells = values.iter().map(|(_, value)| *value).chain(results);
            csv.row(cells.map(number));
        }
        csv.finish()
    }

    /// An SVG file, with a curve along the first axis for each combination of the others.
    pub fn plot(&self, options: &PlotOptions) -> Result<String, Error> {
        let rows = self.rows.iter();
        let estimates: Vec<_> = rows.map(|row| row.simulation.estimate).collect();
        sweep::plot(
            &self.grid.axes,
            &estimates,
            options.logarithmic,
            &self.title,
        )
        .map_err(|problem| self.grid.error(problem))
    }
}

impl SweptParameter {
    /// A value of the parameter in an everyday unit, to so many significant digits.
    pub fn show(&self, value: f64, digits: usize) -> String {
        self.handy_unit.show(value, digits)
    }
}

impl Grid {
    fn error(&self, problem: Diagnostic) -> Error {
        Error::new(&self.sources, &[problem])
    }
}

fn as_object<S: Serializer>(values: &[(String, f64)], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_map(values.iter().map(|(name, value)| (name, value)))
}

/// What a user should know of the grid's greatest values, and of its least.
fn remarks_on_corners(family: &Family, axes: &[Axis]) -> Vec<Diagnostic> {
    let mut remarks = Vec::new();
    for extreme in [f64::max, f64::min] {
        let end_of = |axis: &Axis| axis.values.iter().copied().fold(f64::NAN, extreme);
        let corner: Vec<_> = axes
            .iter()
            .map(|axis| (&axis.parameter, end_of(axis)))
            .collect();
        for remark in family.remarks(&corner) {
            if !remarks.contains(&remark) {
                remarks.push(remark);
            }
        }
    }
    remarks
}
