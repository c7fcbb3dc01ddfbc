//! `report`: one self-contained HTML page with the answer and its pictures.

use askama::Template;
use serde::Serialize;

use super::error::Error;
use super::job::{Answer, Job};
use super::limits::check_runs;
use super::model::Model;
use super::source::SourceText;
use super::ties;
use crate::diagnostic::Diagnostic;
use crate::digits::grouped;
use crate::progress::Progress;
use crate::sampling::DEFAULT_SEED;
use crate::simulate::{Simulation, Simulator};
use crate::study::report::{self, Request};
use crate::text::shell_word;

/// The runs behind [`Model::report`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ReportOptions {
    /// The runs behind the answer. By default a million, and fewer for long models.
    pub runs: Option<u64>,
    /// One seed gives one page. By default 1.
    pub seed: u64,
}

impl Default for ReportOptions {
    fn default() -> Self {
        Self {
            runs: None,
            seed: DEFAULT_SEED,
        }
    }
}

/// A page, and the numbers on it.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Report {
    /// The probability of failure.
    #[serde(flatten)]
    pub simulation: Simulation,
    /// Where the page is saved. It is for the caller to fill in.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub path: Option<String>,
    /// How the probability grows over the mission.
    pub failure_by_time: Vec<FailureByTime>,
    /// The capacities that the page recommends.
    pub capacities: Vec<RecommendedCapacity>,
    /// The answer in words, as the page opens.
    #[serde(skip)]
    pub sentence: String,
    /// The page.
    #[serde(skip)]
    pub html: String,
}

/// The probability of having failed by some time.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct FailureByTime {
    /// The time since the start.
    pub time_h: f64,
    /// The probability.
    pub probability: f64,
}

/// A capacity that was shown to meet a risk. [`Model::size`] may find a slightly smaller one.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct RecommendedCapacity {
    /// The probability of failure that is allowed.
    pub risk: f64,
    /// Before ageing. It is absent if none was found, or if almost any would do.
    pub capacity_wh: Option<f64>,
}

impl Model {
    /// Makes one self-contained HTML page with the answer and its pictures.
    pub fn report(
        &self,
        options: &ReportOptions,
        progress: &dyn Progress,
    ) -> Result<Answer<Report>, Error> {
        Job::run(&self.origin.sources, progress, |job| {
            check_runs(options.runs)?;
            let request = Request {
                family: &self.family,
                name: self.title(),
                texts: self.origin.files().collect(),
                settings: &self.origin.settings,
                command: self.report_command(options),
                runs: options.runs,
                seed: options.seed,
                progress: job.progress,
            };
            let page = report::Report::new(&request)?;
            let model = &self.family.model;
            ties::note_for_runs(model, &Simulator::new(model)?, &page.simulation, job);

            let html = page
                .render()
                .map_err(|error| Diagnostic::error(format!("cannot write the page: {error}")))?;

            let estimate = &page.simulation.estimate;
            if options.runs.is_none() && page.has_fewer_runs {
                let note = format!(
                    "the answer has {} runs, so that this model takes only seconds",
                    grouped(estimate.runs)
                );
                job.remark(&Diagnostic::note(note).help("ask for more with --runs"));
            }

            let point = |&[time_h, probability]: &[f64; 2]| FailureByTime {
                time_h,
                probability,
            };
            let capacities = page.sizes.iter().map(|size| RecommendedCapacity {
                risk: size.risk,
                capacity_wh: size.capacity_wh,
            });
            Ok(Report {
                simulation: page.simulation,
                path: None,
                failure_by_time: page.failure_curve.iter().map(point).collect(),
                capacities: capacities.collect(),
                sentence: page.sentence,
                html,
            })
        })
    }

    /// The command that makes the same page. It leaves out the output, so that a page does not
    /// depend on where it is written.
    fn report_command(&self, options: &ReportOptions) -> String {
        let path = match self.origin.name.as_str() {
            SourceText::STANDARD_INPUT => "-",
            path => path,
        };

        let mut command = format!("wattle report {}", shell_word(path));
        for setting in &self.origin.settings {
            command += &format!(" --set {}", shell_word(setting));
        }
        if let Some(runs) = options.runs {
            command += &format!(" --runs {runs}");
        }
        command + &format!(" --seed {}", options.seed)
    }
}
