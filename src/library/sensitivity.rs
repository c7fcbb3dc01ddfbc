//! `sensitivity`: which inputs move the probability of failure most.

use serde::Serialize;

use super::error::Error;
use super::job::{Answer, Job};
use super::limits::{check_fraction, check_runs};
use super::model::Model;
use crate::diagnostic::Diagnostic;
use crate::digits::{grouped, round_up, short};
use crate::progress::Progress;
use crate::sampling::{DEFAULT_SEED, Estimate};
use crate::simulate::Simulator;
use crate::study::rare::Evidence;
use crate::study::sensitivity::{
    DEFAULT_RUNS, DEFAULT_STEP, Effect, Findings, OwnStep, StandIn, Study, Tornado,
    affordable_runs, signed_percent,
};

/// The processor time for all plain runs by default, and that for importance sampling.
const SECONDS: f64 = 4.0;
const RARE_SECONDS: f64 = 8.0;
/// A taller chart could not be taken in at a glance.
const MAX_PLOTTED: usize = 30;

/// How far [`Model::sensitivity`] moves the inputs, and the work for each.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct SensitivityOptions {
    /// The share by which each input moves down and up. By default 0.1.
    pub step: f64,
    /// Inputs that move by an amount or by another share, each like `temp=5` or `pump.power=20%`.
    pub own_steps: Vec<String>,
    /// The runs for each move. By default a million, and fewer for long models.
    pub runs: Option<u64>,
    /// Every move has this seed, so that noise cancels in their differences. By default 1.
    pub seed: u64,
}

impl Default for SensitivityOptions {
    fn default() -> Self {
        Self {
            step: DEFAULT_STEP,
            own_steps: Vec::new(),
            runs: None,
            seed: DEFAULT_SEED,
        }
    }
}

/// What [`Model::sensitivity`] finds.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Sensitivity {
    /// The probability of failure of the model as it stands.
    #[serde(flatten)]
    pub estimate: Estimate,
    /// What kind of interval that has.
    pub evidence: Evidence,
    /// The share by which each input was to move.
    pub step: f64,
    /// One for each input, the largest first.
    pub effects: Vec<Effect>,
    /// Where the model fails too seldom or too surely for a full ranking, that of a battery of
    /// another capacity.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub stand_in: Option<StandIn>,
    #[serde(skip)]
    title: String,
}

impl Model {
    /// Moves each parameter, each storage field, the horizon, and each device's powers and
    /// durations down and up, one at a time, and ranks them by what that does to the risk.
    pub fn sensitivity(
        &self,
        options: &SensitivityOptions,
        progress: &dyn Progress,
    ) -> Result<Answer<Sensitivity>, Error> {
        Job::run(&self.origin.sources, progress, |job| {
            check_runs(options.runs)?;
            check_fraction("step", Some(options.step))?;
            let parse = |text: &String| OwnStep::parse(&mut job.sources, text);
            let own_steps = options
                .own_steps
                .iter()
                .map(parse)
                .collect::<Result<Vec<_>, _>>()?;

            let simulator = Simulator::new(&self.family.model)?;
            let affordable = affordable_runs(&self.family, &simulator, SECONDS);
            let runs = options.runs.unwrap_or(affordable);
            let study = Study {
                family: &self.family,
                step: options.step,
                own_steps: &own_steps,
                runs,
                rare_seconds: RARE_SECONDS * (runs as f64 / affordable as f64).max(1.0),
                seed: options.seed,
                progress: job.progress,
            };
            let findings = study.findings(&simulator)?;

            let is_counted = findings.evidence == Evidence::Confidence;
            if options.runs.is_none() && runs < DEFAULT_RUNS && is_counted {
                let note = format!(
                    "each move has {} runs, so that this model takes only seconds",
                    grouped(runs)
                );
                job.remark(&Diagnostic::note(note).help("ask for more with --runs"));
            }
            let notes = findings.notes.iter().cloned();
            for remark in notes.chain(adjustments(&findings)).chain(doubt(&findings)) {
                job.remark(&remark);
            }

            Ok(Sensitivity {
                estimate: findings.estimate,
                evidence: findings.evidence,
                step: options.step,
                effects: findings.effects,
                stand_in: findings.stand_in,
                title: format!("{}: what moves the risk", self.title()),
            })
        })
    }
}

impl Sensitivity {
    /// A tornado chart of the largest effects, as an SVG file. It shows the stand-in's, if there is
    /// one.
    pub fn plot(&self) -> Result<String, Error> {
        let own = self.estimate.probability;
        let tornado = match &self.stand_in {
            Some(stand_in) => Tornado::of_stand_in(stand_in, self.step, MAX_PLOTTED),
            None => Tornado::new(&self.effects, own, self.step, MAX_PLOTTED),
        };
        tornado.to_file(&self.title).map_err(|error| {
            Error::unplaced(Diagnostic::error(format!("cannot write the plot: {error}")))
        })
    }
}

/// A note for each move that was not the plain step.
fn adjustments(findings: &Findings) -> impl Iterator<Item = Diagnostic> {
    findings.effects.iter().flat_map(|effect| {
        let name = &effect.name;
        let moves = [("lowered", &effect.lowered), ("raised", &effect.raised)];
        moves.into_iter().filter_map(move |(moved, variant)| {
            let cause = variant.note.as_ref()?;
            Some(Diagnostic::note(match (variant.shift, variant.change) {
                (Some(0.0), _) | (None, 0.0) => format!("`{name}` cannot be {moved}: {cause}"),
                (Some(_), _) => format!("`{name}` is {moved} by less than its step: {cause}"),
                (None, change) => format!("`{name}` moves by {}: {cause}", signed_percent(change)),
            }))
        })
    })
}

/// A warning if the ranking says less than it seems to.
fn doubt(findings: &Findings) -> Option<Diagnostic> {
    let cause = if findings.is_flat() {
        match findings.estimate.probability {
            0.0 => "no run fails, whatever moves",
            1.0 => "every run fails, whatever moves",
            _ => "the risk stays the same, whatever moves",
        }
        .to_owned()
    } else if findings.is_coarse {
        "the model fails too seldom for these runs, so only large effects show".to_owned()
    } else {
        let highest = short(round_up(findings.unresolved_risk()?, 2));
        format!("some moves showed few failures or none, and their risk may be up to {highest}")
    };

    let help = match &findings.stand_in {
        Some(stand_in) => format!(
            "the second ranking is for a battery of {}, whose order may differ from this one's",
            stand_in.capacity
        ),
        None => "try more --runs, a larger --step, or `--set capacity=...`".to_owned(),
    };
    Some(Diagnostic::warning(cause).help(help))
}
