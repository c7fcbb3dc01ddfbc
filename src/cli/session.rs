//! What every command shares: the files, and how to load a model and give an answer.

use std::fmt;
use std::path::{Path, PathBuf};

use anyhow::{Result, bail};
use serde::Serialize;

use super::files::{Files, display_name, is_standard_stream};
use super::{Verdict, console};
use crate::diagnostic::{Diagnostic, Sources};
use crate::digits::{round_up, short};
use crate::library::{Answer, Error, Format, LoadOptions, Message, Model, SourceText};

/// Significant digits of a risk that is over the limit.
const RISK_DIGITS: usize = 3;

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
    pub files: Files,
    pub json: bool,
}

/// Carries a problem of the command's own through `anyhow`, with its remedy kept apart.
#[derive(Debug)]
struct Rejected(Diagnostic);

impl fmt::Display for Rejected {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.0.message)
    }
}

impl std::error::Error for Rejected {}

impl From<Diagnostic> for anyhow::Error {
    fn from(problem: Diagnostic) -> Self {
        Rejected(problem).into()
    }
}

impl Session {
    /// Reads and checks the model, and prints its warnings.
    pub fn load(&mut self, arguments: &ModelArguments) -> Result<Model> {
        let source = self.files.read_text(&arguments.path)?;
        self.load_text(arguments, source, false)
    }

    /// As [`Self::load`], for a model whose file has been read. With `until_failure`, it needs no
    /// horizon.
    pub fn load_text(
        &mut self,
        arguments: &ModelArguments,
        source: SourceText,
        until_failure: bool,
    ) -> Result<Model> {
        let options = LoadOptions {
            settings: arguments.settings.clone(),
            until_failure,
            ..LoadOptions::default()
        };
        let model = Model::load(source, &options, &mut self.files)?;
        self.show(model.messages());
        Ok(model)
    }

    /// Prints the library's messages.
    pub fn show(&self, messages: &[Message]) {
        messages.iter().for_each(console::show);
    }

    /// Prints a message of the command's own, which has no place.
    pub fn report(&self, diagnostic: &Diagnostic) {
        console::show(&Sources::default().message(diagnostic));
    }

    /// Prints `value` under `--json`, and otherwise the text.
    pub fn answer(&self, value: &impl Serialize, text: impl FnOnce() -> String) -> Result<()> {
        if self.json {
            console::print(&console::as_json(value)?)
        } else {
            console::print(&text())
        }
    }

    /// Prints a job's answer, and then its messages.
    pub fn conclude(
        &self,
        answer: &Answer<impl Serialize>,
        text: impl FnOnce() -> String,
    ) -> Result<()> {
        self.answer(answer, text)?;
        self.show(&answer.messages);
        Ok(())
    }

    /// Hands over `.watt` text that the command made. It goes to its file, and the summary is
    /// printed; or else it is printed itself, and the summary goes to standard error.
    pub fn deliver(
        &self,
        output: Option<&Path>,
        text: &str,
        value: &impl Serialize,
        summary: &str,
    ) -> Result<()> {
        let Some(path) = output.filter(|path| !is_standard_stream(path)) else {
            if !self.json && !summary.is_empty() {
                console::remark(summary);
            }
            return self.answer(value, || text.to_owned());
        };

        if Format::of(&display_name(path), "") != Format::Watt {
            let better = path.with_extension("watt");
            bail!(
                "this command writes the .watt language; name the file like {}",
                better.display()
            );
        }
        self.files.write(path, text)?;
        self.answer(value, || summary.to_owned())
    }

    /// Fails unless the probability's whole range is at most `limit`. `remedy` could narrow it.
    pub fn judge_risk(&self, limit: Option<f64>, (low, high): (f64, f64), remedy: &str) -> Verdict {
        let Some(limit) = limit.filter(|limit| high > *limit) else {
            return Verdict::Passed;
        };

        let mut problem = Diagnostic::error(format!(
            "the risk may be as high as {}, above --max-risk {}",
            short(round_up(high, RISK_DIGITS)),
            short(limit)
        ));
        if low <= limit {
            problem = problem.help(format!("it may also be below, which {remedy} could show"));
        }
        self.report(&problem);
        Verdict::Failed
    }

    pub fn report_failure(&self, error: &anyhow::Error) {
        if let Some(error) = error.downcast_ref::<Error>() {
            self.show(error.messages());
        } else if let Some(Rejected(problem)) = error.downcast_ref() {
            self.report(problem);
        } else {
            self.report(&Diagnostic::error(format!("{error:#}")));
        }
    }
}
