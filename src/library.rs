//! The public API. May import the engines and what they import.

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use crate::automaton::Automaton;
use crate::diagnostic::{Diagnostic, Sources};
use crate::emit::{Options, Target};
use crate::language::{Document, Format, Included, Loader, Override};
use crate::sampling::{Effort, MAX_RUNS};
use crate::simulate::{Simulation, Simulator};
use crate::solve::{Budget, Solution, solve};
use crate::text::decode;

/// The name of the main text in messages.
const NAME: &str = "model";

/// A battery and its loads, checked and ready to analyse.
#[derive(Clone, Debug)]
pub struct Model {
    sources: Sources,
    document: Arc<Document>,
    overrides: Vec<Override>,
    checked: crate::model::Model,
    warnings: Vec<String>,
}

/// What went wrong. It displays as the command prints it, with each mistake's line and a remedy.
#[derive(Clone, PartialEq, Eq)]
pub struct Error(String);

impl Model {
    /// Reads and checks a model that includes no files.
    pub fn parse(text: &str, format: Format) -> Result<Self, Error> {
        Self::parse_with_includes(text, format, |_| {
            Err("use `Model::parse_with_includes`".to_owned())
        })
    }

    /// Reads and checks a model. `load` gets the path of each included file, relative to the model's folder, and returns
    /// its text or the reason why it cannot.
    pub fn parse_with_includes(
        text: &str,
        format: Format,
        load: impl FnMut(&str) -> Result<String, String>,
    ) -> Result<Self, Error> {
        let mut sources = Sources::default();
        let text = decode(text.as_bytes()).map_err(|cause| Error(format!("error: {cause}")))?;
        let document = Document::parse(&mut sources, NAME, text, format, &mut Includes(load));
        Self::check(sources, Arc::new(document), Vec::new())
    }

    /// The model with another value for a parameter, a storage field or the horizon, as `--set` gives it.
    pub fn with(&self, name: &str, value: &str) -> Result<Self, Error> {
        let mut sources = self.sources.clone();
        let setting = Override::parse(&mut sources, &format!("{name}={value}"));
        let setting = setting.map_err(|problem| Error::new(&sources, &[problem]))?;
        Self::check(
            sources,
            self.document.clone(),
            [&self.overrides[..], &[setting]].concat(),
        )
    }

    fn check(
        sources: Sources,
        document: Arc<Document>,
        overrides: Vec<Override>,
    ) -> Result<Self, Error> {
        let checked = document
            .check(&overrides)
            .map_err(|problems| Error::new(&sources, &problems))?;
        let warnings = checked
            .warnings
            .iter()
            .map(|warning| sources.render(warning, false))
            .collect();
        Ok(Self {
            sources,
            document,
            overrides,
            checked: checked.model,
            warnings,
        })
    }

    /// What is valid in the model, but may surprise.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// Estimates the probability of failure on all cores, with a 95 % Clopper-Pearson interval. One seed gives one result.
    pub fn simulate(&self, runs: u64, seed: u64) -> Result<Simulation, Error> {
        if !(1..=MAX_RUNS).contains(&runs) {
            return Err(self.error(Diagnostic::error(format!(
                "the runs must number from 1 to {MAX_RUNS:e}"
            ))));
        }
        let simulator = Simulator::new(&self.checked).map_err(|problem| self.error(problem))?;
        simulator
            .estimate(&Effort::of(runs, seed), &())
            .map_err(|cancelled| self.error(cancelled.into()))
    }

    /// Bounds the probability of failure, until the bounds are `tolerance` apart or the time is up. Fails for a model
    /// that no method takes.
    pub fn solve(&self, tolerance: f64, time_limit: Duration) -> Result<Solution, Error> {
        if tolerance.is_nan() || tolerance <= 0.0 {
            return Err(self.error(Diagnostic::error("the tolerance must be above 0")));
        }
        solve(&self.checked, &Budget::timed(tolerance, time_limit))
            .map_err(|problem| self.error(problem))
    }

    /// The text of the model's automaton for a target. Fails if the target cannot express the model.
    pub fn compile(&self, target: Target) -> Result<String, Error> {
        let options = Options {
            encoding: None,
            source: NAME,
            file: &format!("{NAME}.{}", target.extension()),
        };
        Automaton::new(&self.checked, None)
            .and_then(|automaton| target.emit(&automaton, &options))
            .map_err(|problem| self.error(problem))
    }

    fn error(&self, problem: Diagnostic) -> Error {
        Error::new(&self.sources, &[problem])
    }
}

struct Includes<F>(F);

impl<F: FnMut(&str) -> Result<String, String>> Loader for Includes<F> {
    fn load(&mut self, from: &str, path: &str) -> Result<Included, String> {
        let mut parts: Vec<&str> = if path.starts_with('/') {
            Vec::new()
        } else {
            from.split('/').collect()
        };
        parts.pop();
        // One file must get one name, or a cycle would go unnoticed.
        for part in path.split('/').filter(|part| *part != ".") {
            match parts.last() {
                Some(last) if part == ".." && *last != ".." => _ = parts.pop(),
                _ => parts.push(part),
            }
        }
        let name = parts.join("/");
        Ok(Included {
            text: decode(self.0(&name)?.as_bytes())?,
            name,
        })
    }
}

impl Error {
    fn new(sources: &Sources, problems: &[Diagnostic]) -> Self {
        Self(
            problems
                .iter()
                .map(|problem| sources.render(problem, false))
                .collect::<Vec<_>>()
                .join("\n\n"),
        )
    }
}

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.0)
    }
}

/// As it displays, so that `unwrap` and `main` show something readable.
impl fmt::Debug for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, formatter)
    }
}

impl std::error::Error for Error {}
