//! Runs every emitted file, and compares each with the direct answer.

use serde::Serialize;

use crate::automaton::Automaton;
use crate::diagnostic::{Diagnostic, SourceId, Sources};
use crate::digits::rounded;
use crate::emit::{self, Target};
use crate::progress::Progress;
use crate::reference::{DEFAULT_RUN_LENGTH, Notation, Policy, Settings};
use crate::sampling::{Counts, Effort, Estimate, MAX_RUNS, split};
use crate::simulate::Simulator;
use crate::stats::binomial::same_probability;

/// The most that correct files are called wrong, over all comparisons together.
pub const FALSE_ALARM_RATE: f64 = 1e-5;
/// Both parts of the probability for three files, and one comparison each for modes and two kinds of bounds.
const MAX_COMPARISONS: f64 = 9.0;
/// The direct simulator is this much faster at least, so its extra runs are nearly free.
const DIRECT_RUNS_FACTOR: u64 = 10;

pub const TARGETS: [(Target, Notation); 3] = [
    (Target::Modest, Notation::Modest),
    (Target::Jani, Notation::Jani),
    (Target::Realyst, Notation::Realyst),
];

#[derive(Clone, Debug, Serialize)]
pub struct Row {
    pub source: String,
    pub probability: f64,
    pub low: f64,
    pub high: f64,
    /// Absent for bounds.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub runs: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub overcharged: Option<f64>,
    pub agrees: bool,
}

pub struct Crosscheck {
    effort: Effort,
    policy: Policy,
    pub direct: Row,
}

impl Row {
    fn sampled(source: &str, estimate: &Estimate, overcharged: Option<f64>) -> Self {
        let Estimate {
            probability,
            low,
            high,
            runs,
            ..
        } = *estimate;
        Self {
            source: source.to_owned(),
            probability,
            low,
            high,
            runs: Some(runs),
            overcharged,
            agrees: true,
        }
    }

    fn count(&self, share: f64) -> (u64, u64) {
        let runs = self.runs.unwrap_or(0);
        ((share * runs as f64).round() as u64, runs)
    }
}

impl Crosscheck {
    /// Finds the direct answer. Without `runs`, each file gets about a second's worth.
    pub fn new(
        simulator: &Simulator,
        automaton: &Automaton,
        runs: Option<u64>,
        seed: u64,
        progress: &dyn Progress,
    ) -> Result<Self, Diagnostic> {
        let work = simulator.steps * (2 + automaton.components.len()) as f64;
        let effort = Effort::of(
            runs.unwrap_or(rounded(1e7 / work, 1).clamp(10.0, 1e5) as u64),
            seed,
        );
        let direct = simulator.estimate(
            &Effort {
                runs: (DIRECT_RUNS_FACTOR * effort.runs).min(MAX_RUNS),
                ..effort
            },
            progress,
        )?;
        let max_run_length = DEFAULT_RUN_LENGTH.saturating_add((100.0 * simulator.steps) as u64);
        let policy = Policy {
            uniform: false,
            earliest: false,
            max_run_length,
        };
        Ok(Self {
            effort,
            policy,
            direct: Row::sampled("direct", &direct.estimate, Some(direct.overcharged)),
        })
    }

    pub fn runs(&self) -> u64 {
        self.effort.runs
    }

    /// Reads a file back and runs it. An error means that the file is at fault.
    pub fn run(
        &self,
        (target, notation): (Target, Notation),
        sources: &Sources,
        file: SourceId,
        progress: &dyn Progress,
    ) -> Result<Row, Diagnostic> {
        let network = notation.read(sources, file, &Settings::default())?;
        let names = if notation == Notation::Realyst {
            ["GOAL", "l_overcharged"]
        } else {
            [emit::FAILURE, emit::OVERCHARGED]
        };
        let properties = [
            network.property(Some(names[0]))?,
            network.property(Some(names[1]))?,
        ];
        // Files that sampled alike would share their luck, and so be less evidence.
        let effort = Effort {
            seed: split(self.effort.seed, notation as u64),
            ..self.effort
        };
        let (estimate, Counts([_, overcharged])) =
            network.estimate(properties, self.policy, &effort, progress)?;
        Ok(self.judge(Row::sampled(
            &target.to_string(),
            &estimate,
            Some(overcharged as f64 / estimate.runs as f64),
        )))
    }

    /// Compares a sampled row with the direct one, in both parts, by Fisher's exact test.
    pub fn judge(&self, row: Row) -> Row {
        let shares = [
            Some((self.direct.probability, row.probability)),
            self.direct.overcharged.zip(row.overcharged),
        ];
        let is_plausible = |(direct, other)| {
            same_probability(self.direct.count(direct), row.count(other))
                >= FALSE_ALARM_RATE / MAX_COMPARISONS
        };
        Row {
            agrees: shares.into_iter().flatten().all(is_plausible),
            ..row
        }
    }

    /// A row for guaranteed bounds, which agree unless the direct runs rule all of them out.
    pub fn bounds(&self, source: &str, probability: f64, low: f64, high: f64) -> Row {
        let (failures, runs) = self.direct.count(self.direct.probability);
        let wide = Effort {
            confidence: 1.0 - FALSE_ALARM_RATE / MAX_COMPARISONS,
            ..self.effort
        }
        .estimate(failures, runs);
        Row {
            source: source.to_owned(),
            probability,
            low,
            high,
            runs: None,
            overcharged: None,
            agrees: low <= wide.high && wide.low <= high,
        }
    }
}
