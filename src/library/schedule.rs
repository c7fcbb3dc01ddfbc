//! `schedule`: the policies of several storages side by side, and the best that any could do.

use serde::Serialize;

use super::error::Error;
use super::job::{Answer, Job};
use super::limits::check_runs;
use super::model::Model;
use crate::diagnostic::{Diagnostic, Severity};
use crate::digits::grouped;
use crate::model::Bank;
use crate::progress::Progress;
use crate::sampling::DEFAULT_SEED;
use crate::simulate::BestSchedule;
use crate::study::schedule::{self, Comparison, PolicyRow};

/// The runs of [`Model::schedule`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ScheduleOptions {
    /// For each row. By default 100,000, and fewer for long models.
    pub runs: Option<u64>,
    /// All rows have the same runs. By default 1.
    pub seed: u64,
}

impl Default for ScheduleOptions {
    fn default() -> Self {
        Self {
            runs: None,
            seed: DEFAULT_SEED,
        }
    }
}

/// What [`Model::schedule`] finds.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Schedule {
    /// Each policy, and last `clairvoyant` unless that is refused.
    pub policies: Vec<PolicyRow>,
    /// Why there is no row `clairvoyant`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub refused: Option<String>,
    /// The best decisions that were found, if nothing is random.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub best: Option<BestDecisions>,
}

/// One schedule.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct BestDecisions {
    /// When it fails, if it does.
    pub lifetime_h: Option<f64>,
    /// In order.
    pub turns: Vec<Turn>,
    /// Each storage's charge under it, as an SVG file.
    #[serde(skip)]
    pub plot: String,
}

/// A storage is connected until the next turn.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Turn {
    /// From when.
    pub from_h: f64,
    /// Its name.
    pub storage: String,
}

impl Model {
    /// Compares every policy, whichever the model states, with the best decisions for each run.
    pub fn schedule(
        &self,
        options: &ScheduleOptions,
        progress: &dyn Progress,
    ) -> Result<Answer<Schedule>, Error> {
        Job::run(&self.origin.sources, progress, |job| {
            check_runs(options.runs)?;
            let model = &self.family.model;
            let bank = model.bank.as_ref().ok_or_else(|| {
                Diagnostic::error("there is nothing to schedule with one storage")
                    .at(model.storage.span)
                    .help(
                        "name it and add another, like `storage linear spare { capacity = 60 Wh }`",
                    )
            })?;

            let found = Comparison::new(model, options.runs, options.seed, job.progress)?;
            for remark in remarks(&found) {
                job.remark(&remark);
            }
            Ok(Schedule {
                best: found
                    .best
                    .map(|best| BestDecisions::new(bank, &best))
                    .transpose()?,
                refused: found.refusal.map(|refusal| refusal.message),
                policies: found.rows,
            })
        })
    }
}

impl BestDecisions {
    fn new(bank: &Bank, best: &BestSchedule) -> Result<Self, Diagnostic> {
        let turn = |&(from_h, member): &(f64, usize)| Turn {
            from_h,
            storage: bank.members[member].name.clone(),
        };
        let plot = schedule::plot(bank, best);
        Ok(Self {
            lifetime_h: best.lifetime,
            turns: best.turns.iter().map(turn).collect(),
            plot: plot
                .map_err(|cause| Diagnostic::error(format!("cannot draw the plot: {cause}")))?,
        })
    }
}

fn remarks(found: &Comparison) -> Vec<Diagnostic> {
    let mut remarks = Vec::new();
    if let Some(runs) = found.fewer_runs {
        let note = format!("the runs are long, so each row has only {}", grouped(runs));
        remarks.push(Diagnostic::note(note).help("ask for more with --runs"));
    }
    if let Some(refusal) = &found.refusal {
        remarks.push(Diagnostic {
            severity: Severity::Warning,
            ..refusal.clone()
        });
    }

    if found.undecided > 0 {
        let warning = match found.best {
            Some(_) => "the search was cut short, so the best schedule lasts at least as long as \
                        the one shown, and at most as long as the row `clairvoyant`"
                .to_owned(),
            None => format!(
                "the search was cut short in {} runs, which count as not failing, so the row \
                 `clairvoyant` is only a lower bound",
                grouped(found.undecided)
            ),
        };
        remarks.push(
            Diagnostic::warning(warning).help("a mission with fewer decisions is searched in full"),
        );
    }
    remarks
}
