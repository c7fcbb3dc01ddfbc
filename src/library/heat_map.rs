//! The report's heat map on its own: the risk by the month and the hour in which a mission starts.

use serde::Serialize;

use super::error::Error;
use super::job::{Answer, Job};
use super::limits::check_runs;
use super::model::Model;
use super::report::ReportOptions;
use crate::diagnostic::Diagnostic;
use crate::progress::Progress;
use crate::simulate::{Simulation, Simulator};
use crate::study::heat_map;

/// What [`Model::heat_map`] finds.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct HeatMap {
    /// The probability of failure over all starts.
    #[serde(flatten)]
    pub simulation: Simulation,
    /// For each month from January, the share that fails of the runs that start in each hour from
    /// midnight. It is absent where none starts.
    pub probabilities: Vec<Vec<Option<f64>>>,
    /// The picture, as an SVG file.
    #[serde(skip)]
    pub svg: String,
}

impl Model {
    /// Draws the probability of failure by the month and the hour in which a mission starts. Fails
    /// unless the model has a dated series, and `start every` or `start random`.
    pub fn heat_map(
        &self,
        options: &ReportOptions,
        progress: &dyn Progress,
    ) -> Result<Answer<HeatMap>, Error> {
        Job::run(&self.origin.sources, progress, |job| {
            check_runs(options.runs)?;
            let simulator = Simulator::new(&self.family.model)?;
            let map = heat_map::HeatMap::new(&simulator, options.runs, options.seed, job.progress)?;
            let svg = map
                .to_file(self.title())
                .map_err(|error| Diagnostic::error(format!("cannot write the plot: {error}")))?;

            let months = map.grid.0.iter();
            let shares = months.map(|hours| hours.iter().map(heat_map::share).collect());
            Ok(HeatMap {
                simulation: map.simulation,
                probabilities: shares.collect(),
                svg,
            })
        })
    }
}
