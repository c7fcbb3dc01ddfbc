//! Compares other answers with the direct one.
//!
//! Sampled answers are compared by Fisher's exact test, and bounds with a Clopper-Pearson interval.
//! The false-alarm rate is shared out over the comparisons (the Bonferroni correction).

use serde::Serialize;

use crate::automaton::Automaton;
use crate::diagnostic::{Diagnostic, SourceId, Sources};
use crate::digits::rounded;
use crate::emit::{self, Target};
use crate::progress::Progress;
use crate::reference::{DEFAULT_RUN_LENGTH, Notation, Policy, Property, Settings};
use crate::sampling::{Counts, Effort, Estimate, MAX_RUNS, split};
use crate::simulate::Simulator;
use crate::solve::Solution;
use crate::stats::binomial::same_probability;

/// The most that correct files are called wrong, over all comparisons together.
pub const FALSE_ALARM_RATE: f64 = 1e-5;
/// The probability and two of its parts for three files, and one each for modes and two bounds.
const MAX_COMPARISONS: f64 = 12.0;
const SIGNIFICANCE: f64 = FALSE_ALARM_RATE / MAX_COMPARISONS;
/// The direct simulator is this much faster at least, so its extra runs are nearly free.
const DIRECT_RUNS_FACTOR: u64 = 10;
/// The reference simulator looks at each process in each step, about this often in a second.
const VISITS_PER_SECOND: f64 = 1e7;
/// The processes that a file may have beside the devices.
const OTHER_PROCESSES: usize = 2;
/// In a decision, each storage costs about as much as the turns of this many devices.
const TURNS_PER_STORAGE: usize = 4;
const MIN_DEFAULT_RUNS: f64 = 10.0;
const MAX_DEFAULT_RUNS: f64 = 1e5;
/// A file may take this many steps for each that the model is expected to, before it counts as
/// running for ever.
const FILE_STEPS_PER_STEP: f64 = 100.0;

/// The targets whose files can be run, with the notation in which each is read back.
pub const TARGETS: [(Target, Notation); 3] = [
    (Target::Modest, Notation::Modest),
    (Target::Jani, Notation::Jani),
    (Target::Realyst, Notation::Realyst),
];

/// One source's answer, compared with the direct one.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Comparison {
    /// `direct`, `solve`, or the name of a target or a tool.
    pub source: String,
    /// What kind of answer it is.
    #[serde(skip)]
    pub kind: ComparisonKind,
    /// The probability of failure.
    pub probability: f64,
    /// The lower end of its 95 % interval, or its lower bound.
    pub low: f64,
    /// The upper end, or the upper bound.
    pub high: f64,
    /// The number of runs. It is absent for bounds.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub runs: Option<u64>,
    /// The part of the probability in which the battery overcharges, if the source tells.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub overcharged: Option<f64>,
    /// The part in which it is overloaded, if the source tells.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub overloaded: Option<f64>,
    /// Whether chance can explain its difference from the direct answer.
    pub agrees: bool,
}

/// What kind of answer a [`Comparison`] holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ComparisonKind {
    /// Runs of the model itself, with which the others are compared.
    Direct,
    /// Runs of an emitted file.
    Sampled,
    /// A lower and an upper bound, both guaranteed.
    Bounds,
    /// An upper bound alone.
    UpperBound,
}

/// The direct answer, and how the files are run.
pub struct Baseline {
    pub direct: Comparison,
    /// How many runs the direct answer is worth. Where nothing is random, one stands for them all.
    direct_runs: u64,
    /// For each file.
    effort: Effort,
    policy: Policy,
}

impl Comparison {
    /// Not yet compared.
    fn of_runs(
        source: &str,
        kind: ComparisonKind,
        estimate: &Estimate,
        [overcharged, overloaded]: [f64; 2],
    ) -> Self {
        Self {
            source: source.to_owned(),
            kind,
            probability: estimate.probability,
            low: estimate.low,
            high: estimate.high,
            runs: Some(estimate.runs),
            overcharged: Some(overcharged),
            overloaded: Some(overloaded),
            agrees: true,
        }
    }
}

/// How many of the `runs` this share of them is, and of how many.
fn count(share: f64, runs: u64) -> (u64, u64) {
    ((share * runs as f64).round() as u64, runs)
}

impl Baseline {
    /// Finds the direct answer. Without `runs`, each file gets about a second's worth.
    pub fn new(
        simulator: &Simulator,
        automaton: &Automaton,
        runs: Option<u64>,
        seed: u64,
        progress: &dyn Progress,
    ) -> Result<Self, Diagnostic> {
        // In a reactive model's file, each step gives every device a turn.
        let decision = automaton
            .bank()
            .map_or(0, |bank| TURNS_PER_STORAGE * bank.members.len());
        let (devices, turns) = match &automaton.reactive {
            Some(reactive) => (
                reactive.graphs.len(),
                OTHER_PROCESSES + reactive.graphs.len() + decision,
            ),
            None => (automaton.components.len(), 1),
        };
        let file_steps = simulator.steps * turns as f64;
        let visits = file_steps * (OTHER_PROCESSES + devices) as f64;
        let affordable = rounded(VISITS_PER_SECOND / visits, 1);
        let runs = runs.unwrap_or(affordable.clamp(MIN_DEFAULT_RUNS, MAX_DEFAULT_RUNS) as u64);

        let direct_effort = Effort::of((DIRECT_RUNS_FACTOR * runs).min(MAX_RUNS), seed);
        let direct = simulator.estimate(&direct_effort, progress)?;

        let further_steps = (FILE_STEPS_PER_STEP * file_steps) as u64;
        let kind = ComparisonKind::Direct;
        Ok(Self {
            direct: Comparison::of_runs(
                "direct",
                kind,
                &direct.estimate,
                [direct.overcharged, direct.overloaded],
            ),
            direct_runs: direct_effort.runs,
            effort: Effort::of(runs, seed),
            policy: Policy {
                uniform: automaton.is_open(),
                earliest: false,
                max_run_length: DEFAULT_RUN_LENGTH.saturating_add(further_steps),
            },
        })
    }

    /// The runs of each file.
    pub fn runs(&self) -> u64 {
        self.effort.runs
    }

    /// Reads a file back and runs it. Unless the job is cancelled, an error is the file's fault.
    pub fn run(
        &self,
        target: Target,
        notation: Notation,
        sources: &Sources,
        file: SourceId,
        progress: &dyn Progress,
    ) -> Result<Comparison, Diagnostic> {
        let network = notation.read(sources, file, &Settings::default())?;
        let [failure, overcharge, overload] = match notation {
            Notation::Modest | Notation::Jani => {
                [emit::FAILURE, emit::OVERCHARGED, emit::OVERLOADED]
            }
            Notation::Realyst => ["GOAL", "l_overcharged", "l_overloaded"],
        };

        // RealySt's tables have no location for a failure that the model rules out.
        let impossible = Property::impossible();
        let overload = match network.property(Some(overload)) {
            Err(_) if notation == Notation::Realyst => &impossible,
            found => found?,
        };
        let properties = [
            network.property(Some(failure))?,
            network.property(Some(overcharge))?,
            overload,
        ];

        // Files that sampled alike would share their luck, and so be less evidence.
        let effort = Effort {
            seed: split(self.effort.seed, notation as u64),
            ..self.effort
        };
        let (estimate, Counts([_, overcharged, overloaded])) =
            network.estimate(properties, self.policy, &effort, progress)?;

        let parts = [overcharged, overloaded].map(|count| count as f64 / estimate.runs as f64);
        let kind = ComparisonKind::Sampled;
        Ok(self.judge_runs(Comparison::of_runs(
            &target.to_string(),
            kind,
            &estimate,
            parts,
        )))
    }

    /// Compares the runs that another tool has made.
    pub fn sampled(
        &self,
        source: &str,
        probability: f64,
        (low, high): (f64, f64),
        runs: u64,
    ) -> Comparison {
        self.judge_runs(Comparison {
            source: source.to_owned(),
            kind: ComparisonKind::Sampled,
            probability,
            low,
            high,
            runs: Some(runs),
            overcharged: None,
            overloaded: None,
            agrees: true,
        })
    }

    /// Compares guaranteed bounds.
    pub fn bounds(&self, source: &str, solution: &Solution) -> Comparison {
        let ends = (solution.low, solution.high);
        self.judge_bounds(source, ComparisonKind::Bounds, solution.probability, ends)
    }

    /// Compares a bound on failing within a time that runs outlast with probability `cut_off`.
    pub fn upper_bound(&self, source: &str, bound: f64, cut_off: f64) -> Comparison {
        let ends = (0.0, (bound + cut_off).min(1.0));
        self.judge_bounds(source, ComparisonKind::UpperBound, bound, ends)
    }

    /// Runs agree if the probability and its overcharged and overloaded parts do.
    fn judge_runs(&self, other: Comparison) -> Comparison {
        let shares = [
            Some((self.direct.probability, other.probability)),
            self.direct.overcharged.zip(other.overcharged),
            self.direct.overloaded.zip(other.overloaded),
        ];
        let is_plausible = |(direct, share)| {
            same_probability(
                count(direct, self.direct_runs),
                count(share, other.runs.unwrap_or(0)),
            ) >= SIGNIFICANCE
        };
        Comparison {
            agrees: shares.into_iter().flatten().all(is_plausible),
            ..other
        }
    }

    /// Bounds agree unless the direct runs rule out all that lies between them.
    fn judge_bounds(
        &self,
        source: &str,
        kind: ComparisonKind,
        probability: f64,
        (low, high): (f64, f64),
    ) -> Comparison {
        let (failures, runs) = count(self.direct.probability, self.direct_runs);
        let cautious = Effort {
            confidence: 1.0 - SIGNIFICANCE,
            ..self.effort
        };
        let direct = cautious.estimate(failures, runs);

        Comparison {
            source: source.to_owned(),
            kind,
            probability,
            low,
            high,
            runs: None,
            overcharged: None,
            overloaded: None,
            agrees: low <= direct.high && direct.low <= high,
        }
    }
}
