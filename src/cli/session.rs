//! What every command shares: the texts that messages point into, the files, and how to answer.

use std::fmt;
use std::path::{Path, PathBuf};

use anyhow::{Result, bail};
use serde::Serialize;

use super::files::{Files, display_name, is_standard_stream};
use super::{Verdict, console};
use crate::diagnostic::{Diagnostic, Severity, Sources};
use crate::digits::{round_up, short};
use crate::language::{Document, Format, MAX_TEXT_BYTES, Override};
use crate::progress::Cancelled;
use crate::reference::Notation;
use crate::study::family::Family;

#[derive(clap::Args)]
pub struct ModelArguments {
    /// A .watt, .yaml or .json file, or - for standard input
    #[arg(value_name = "MODEL")]
    pub path: PathBuf,
    /// Override a parameter, a storage field or the horizon, like capacity=250Wh
    #[arg(long = "set", value_name = "NAME=VALUE")]
    pub settings: Vec<String>,
}

#[derive(Default)]
pub struct Session {
    pub sources: Sources,
    pub files: Files,
    pub json: bool,
}

/// Carries diagnostics through `anyhow` to where their sources are known.
#[derive(Debug)]
pub struct Rejected(pub Vec<Diagnostic>);

impl fmt::Display for Rejected {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0
            .iter()
            .try_for_each(|problem| writeln!(formatter, "{}", problem.message))
    }
}

impl std::error::Error for Rejected {}

impl From<Diagnostic> for anyhow::Error {
    fn from(problem: Diagnostic) -> Self {
        Rejected(vec![problem]).into()
    }
}

impl From<Cancelled> for anyhow::Error {
    fn from(cancelled: Cancelled) -> Self {
        Diagnostic::from(cancelled).into()
    }
}

impl Session {
    pub fn load(&mut self, arguments: &ModelArguments) -> Result<Family> {
        let text = self.files.read_text(&arguments.path, MAX_TEXT_BYTES)?;
        self.load_text(arguments, text)
    }

    pub fn load_text(&mut self, arguments: &ModelArguments, text: String) -> Result<Family> {
        let name = display_name(&arguments.path);
        if Notation::of_name(&name).is_some() {
            let problem = Diagnostic::error(format!(
                "{name} is a file for another tool, and this command needs a model"
            ));
            return Err(problem
                .help(
                    "give the .watt, .yaml or .json model, or run this file with `wattle simulate`",
                )
                .into());
        }
        let format = Format::of(&name, &text);
        let document = Document::parse(&mut self.sources, &name, text, format, &mut self.files);
        let overrides = arguments
            .settings
            .iter()
            .map(|setting| Override::parse(&mut self.sources, setting));
        let overrides = overrides.collect::<Result<Vec<_>, _>>()?;
        let checked = document.check(&overrides).map_err(Rejected)?;
        checked
            .warnings
            .iter()
            .for_each(|warning| self.report(warning));
        Ok(Family {
            document,
            overrides,
            model: checked.model,
        })
    }

    pub fn report(&self, diagnostic: &Diagnostic) {
        let gap = if diagnostic.span.is_some() { "\n" } else { "" };
        console::remark(&(self.sources.render(diagnostic, console::wants_colour()) + gap));
    }

    /// Prints `value` under `--json`, and otherwise the text.
    pub fn answer(&self, value: &impl Serialize, text: impl FnOnce() -> String) -> Result<()> {
        if self.json {
            console::print_json(value)
        } else {
            console::print(&text())
        }
    }

    /// Hands over `.watt` text that the command made: to its file with the summary printed, or else printed itself with the
    /// summary on standard error.
    pub fn deliver(
        &self,
        output: Option<&Path>,
        text: &str,
        value: &impl Serialize,
        summary: &str,
    ) -> Result<()> {
        match output.filter(|path| !is_standard_stream(path)) {
            Some(path) if Format::of(&display_name(path), "") != Format::Watt => {
                bail!(
                    "this command writes the .watt language; name the file like {}",
                    path.with_extension("watt").display()
                )
            }
            Some(path) => self
                .files
                .write(path, text)
                .and_then(|()| self.answer(value, || summary.to_owned())),
            None => self.answer(value, || {
                if !summary.is_empty() {
                    console::remark(summary);
                }
                text.to_owned()
            }),
        }
    }

    /// Fails unless the whole range of the probability is at most `limit`. `remedy` could narrow it.
    pub fn judge_risk(&self, limit: Option<f64>, (low, high): (f64, f64), remedy: &str) -> Verdict {
        let Some(limit) = limit.filter(|limit| high > *limit) else {
            return Verdict::Passed;
        };
        let problem = Diagnostic::error(format!(
            "the risk may be as high as {}, above --max-risk {}",
            short(round_up(high, 3)),
            short(limit)
        ));
        self.report(&if low <= limit {
            problem.help(format!("it may also be below, which {remedy} could show"))
        } else {
            problem
        });
        Verdict::Failed
    }

    pub fn report_failure(&self, error: anyhow::Error) {
        let problems = error.downcast().map_or_else(
            |other| vec![Diagnostic::error(format!("{other:#}"))],
            |Rejected(problems)| problems,
        );
        problems.iter().for_each(|problem| self.report(problem));
    }
}

/// A refusal as a note, for a command that carries on without the thing refused.
pub fn skipped(what: impl fmt::Display, refusal: Diagnostic) -> Diagnostic {
    Diagnostic {
        severity: Severity::Note,
        message: format!("skipping {what}: {}", refusal.message),
        span: None,
        help: None,
    }
}
