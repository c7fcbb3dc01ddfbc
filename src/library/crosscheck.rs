//! `crosscheck`: every way to an answer, compared with the direct one.

use serde::Serialize;

use super::compile::{CompileOptions, emit, skipping};
use super::error::Error;
use super::job::{Answer, Job};
use super::limits::check_runs;
use super::model::Model;
use super::toolset::{CrosscheckHost, ToolCall, ToolOutcome, ToolResults};
use crate::automaton::{Automaton, Class};
use crate::diagnostic::Diagnostic;
use crate::emit::{BOUNDED_FAILURE, Encoding, FAILURE, Target, modes_flags};
use crate::model::Policy;
use crate::progress::{Cancelled, Progress};
use crate::sampling::DEFAULT_SEED;
use crate::simulate::Simulator;
use crate::solve::{Budget, DEFAULT_TOLERANCE, solve};
use crate::study::crosscheck::{Baseline, Comparison, FALSE_ALARM_RATE, TARGETS};

/// modes takes a seed as a signed integer of 32 bits.
const MODES_SEEDS: u64 = 1 << 31;
/// prohver cuts each distribution into intervals of this probability.
const PROHVER_INTERVAL: &str = "0.1";
const RESOLVED: &str =
    "the files' open choice is resolved uniformly, and compared with `policy random`";
const TOO_SLOW: &str = "it did not finish within --time-limit";

/// How [`Model::crosscheck`] makes and runs the files.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct CrosscheckOptions {
    /// The runs of each file; the direct answer gets ten times as many. By default 100,000, and
    /// fewer for long models.
    pub runs: Option<u64>,
    /// One seed gives one result. By default 1.
    pub seed: u64,
    /// How Modest and JANI hold the devices. By default it is chosen by size.
    pub encoding: Option<Encoding>,
}

impl Default for CrosscheckOptions {
    fn default() -> Self {
        Self {
            runs: None,
            seed: DEFAULT_SEED,
            encoding: None,
        }
    }
}

/// What [`Model::crosscheck`] finds.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Crosscheck {
    /// Every result agrees with the direct one, and no source has failed.
    pub agree: bool,
    /// The direct answer first, and then each other source that gave one.
    pub results: Vec<Comparison>,
    /// Correct files are called wrong with at most this probability.
    pub false_alarm_rate: f64,
    /// Sources that do not take the model.
    pub skipped: Vec<Absence>,
    /// Sources that should have given a result, and did not.
    pub failed: Vec<Absence>,
}

/// A source that gave no result.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Absence {
    /// The name of a target or a tool, or `solve`.
    pub source: String,
    /// Why it gave none.
    pub reason: String,
}

impl Model {
    /// Compiles the model, runs each file, and compares with the direct answer. Disagreement is a
    /// result, and no error. Pass `&mut ()` as the `host` to do without files and other tools.
    pub fn crosscheck(
        &self,
        options: &CrosscheckOptions,
        host: &mut dyn CrosscheckHost,
        progress: &dyn Progress,
    ) -> Result<Answer<Crosscheck>, Error> {
        Job::run(&self.origin.sources, progress, |job| {
            check_runs(options.runs)?;
            let mut automaton = Automaton::new(&self.family.model, None)?;
            self.family.name_parameters(&mut automaton);
            let model = &self.family.model;
            let resolved = automaton
                .is_open()
                .then(|| model.with_policy(Policy::Random));
            let simulator = Simulator::new(resolved.as_ref().unwrap_or(model))?;
            Target::Modest.accepts(&automaton, options.encoding)?;
            if let (_, Some(note)) = Encoding::choose(&automaton, options.encoding) {
                job.announce(&note);
            }
            if resolved.is_some() {
                job.announce(&Diagnostic::note(RESOLVED));
            }

            let CrosscheckOptions { runs, seed, .. } = *options;
            let baseline = Baseline::new(&simulator, &automaton, runs, seed, job.progress)?;
            let mut findings = Findings {
                model: self,
                automaton: &automaton,
                options,
                host,
                job,
                results: vec![baseline.direct.clone()],
                skipped: Vec::new(),
                failed: Vec::new(),
                baseline,
            };

            let modest_text = findings.run_files()?;
            findings.solve();
            findings.consult_toolset(&modest_text)?;
            Ok(findings.conclude())
        })
    }
}

/// A crosscheck under way.
struct Findings<'a, 'job> {
    model: &'a Model,
    automaton: &'a Automaton,
    options: &'a CrosscheckOptions,
    host: &'a mut dyn CrosscheckHost,
    job: &'a mut Job<'job>,
    baseline: Baseline,
    results: Vec<Comparison>,
    skipped: Vec<Absence>,
    failed: Vec<Absence>,
}

impl Findings<'_, '_> {
    /// Emits each file, reads it back and runs it. Returns the text of the Modest file.
    fn run_files(&mut self) -> Result<String, Diagnostic> {
        let mut modest_text = String::new();
        let mut too_large = None;
        for (target, notation) in TARGETS {
            let name = self.model.file_name(target.extension());
            let options = CompileOptions {
                encoding: self.options.encoding,
                ..CompileOptions::default()
            };
            let file = match emit(self.model, self.automaton, target, &options, name) {
                Ok(file) => file,
                Err(refusal) => {
                    self.skip(&target.to_string(), &refusal.message);
                    continue;
                }
            };
            self.host.keep(&file).map_err(Diagnostic::error)?;
            if target == Target::Modest {
                modest_text.clone_from(&file.text);
            }

            if let Err(refusal) = notation.check_memory(&file.text) {
                self.skip(&target.to_string(), &refusal.message);
                too_large = Some(refusal);
                continue;
            }

            let source = self.job.sources.add(file.name, file.text);
            let Job {
                sources, progress, ..
            } = &*self.job;
            let result = self
                .baseline
                .run(target, notation, sources, source, *progress);

            // A file is not at fault for having been interrupted.
            Cancelled::check(*progress)?;
            match result {
                Ok(comparison) => self.results.push(comparison),
                Err(fault) => self.fail(&target.to_string(), &fault),
            }
        }

        // With no file run, there is nothing that could disagree.
        match too_large {
            Some(refusal) if self.skipped.len() == TARGETS.len() => Err(refusal),
            _ => Ok(modest_text),
        }
    }

    fn solve(&mut self) {
        let budget = Budget::quick(DEFAULT_TOLERANCE).with_progress(self.job.progress);
        match solve(&self.model.family.model, &budget) {
            Ok(solution) => self.results.push(self.baseline.bounds("solve", &solution)),
            Err(_) if self.job.progress.is_cancelled() => {}
            Err(refusal) => self.skip("solve", &refusal.message),
        }
    }

    fn consult_toolset(&mut self, text: &str) -> Result<(), Diagnostic> {
        let runs = self.baseline.runs().to_string();
        let seed = (self.options.seed % MODES_SEEDS).to_string();
        let mut flags = vec!["-N".to_owned(), runs, "--seed".to_owned(), seed];
        flags.extend(modes_flags(self.automaton));
        match self.call("modes", text, &flags)? {
            ToolOutcome::NotInstalled => return Ok(()),
            ToolOutcome::TimedOut => self.skip("modes", TOO_SLOW),
            ToolOutcome::Finished { output, failure } => {
                self.compare_modes(ToolResults::read(&output, failure, FAILURE));
            }
        }

        if self.automaton.class() != Class::Singular {
            self.skip("prohver", "it takes only constant rates");
            return Ok(());
        }
        let flags = ["--interval-probability", PROHVER_INTERVAL].map(str::to_owned);
        match self.call("prohver", text, &flags)? {
            ToolOutcome::NotInstalled => {}
            ToolOutcome::TimedOut => self.skip("prohver", TOO_SLOW),
            ToolOutcome::Finished { output, failure } => {
                self.compare_prohver(ToolResults::read(&output, failure, BOUNDED_FAILURE));
            }
        }
        Ok(())
    }

    fn call(
        &mut self,
        tool: &str,
        text: &str,
        flags: &[String],
    ) -> Result<ToolOutcome, Diagnostic> {
        Cancelled::check(self.job.progress)?;
        let call = ToolCall { tool, text, flags };
        self.host.run_toolset(&call).map_err(Diagnostic::error)
    }

    fn compare_modes(&mut self, results: Result<ToolResults, String>) {
        let results = match results {
            Ok(results) => results,
            Err(cause) => {
                let fault = Diagnostic::error(format!("modes failed: {cause}"))
                    .help("keep the file with -o, and run the command in its header");
                return self.fail("modes", &fault);
            }
        };

        let point = results.probability.zip(results.probability);
        let (low, high) = results.interval.or(point).unwrap_or((0.0, 1.0));
        let probability = results.probability.unwrap_or((low + high) / 2.0);
        let runs = results.runs.unwrap_or(self.baseline.runs());
        let comparison = self
            .baseline
            .sampled("modes", probability, (low, high), runs);
        self.results.push(comparison);
    }

    fn compare_prohver(&mut self, results: Result<ToolResults, String>) {
        let results = match results {
            Ok(results) => results,
            // Its command is only inferred, so a failure says little about the file.
            Err(cause) => return self.skip("prohver", &cause),
        };

        let upper_end = results.interval.map(|(_, high)| high);
        let printed = results.probability.into_iter().chain(upper_end);
        let bound = printed.fold(0.0, f64::max);
        let cut_off = self.automaton.time_bound.cut_off;
        let comparison = self.baseline.upper_bound("prohver", bound, cut_off);
        self.results.push(comparison);
    }

    fn skip(&mut self, source: &str, reason: &str) {
        self.job.announce(&skipping(source, reason));
        self.skipped.push(Absence {
            source: source.to_owned(),
            reason: reason.to_owned(),
        });
    }

    fn fail(&mut self, source: &str, fault: &Diagnostic) {
        self.job.announce(fault);
        self.failed.push(Absence {
            source: source.to_owned(),
            reason: fault.message.clone(),
        });
    }

    fn conclude(self) -> Crosscheck {
        Crosscheck {
            agree: self.failed.is_empty() && self.results.iter().all(|result| result.agrees),
            results: self.results,
            false_alarm_rate: FALSE_ALARM_RATE,
            skipped: self.skipped,
            failed: self.failed,
        }
    }
}
