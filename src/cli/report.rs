//! `wattle report`

use std::path::PathBuf;

use anyhow::{Result, bail};
use askama::Template;
use serde_json::json;

use super::compile::source_name;
use super::console::Bar;
use super::files::{is_standard_stream, stem};
use super::session::{ModelArguments, Session};
use super::{Verdict, values};
use crate::sampling::DEFAULT_SEED;
use crate::study::report::{Report, Request};
use crate::text::shell_word;

/// Write one self-contained HTML page with the answer and its pictures
#[derive(clap::Args)]
#[command(after_help = "Example:\n  wattle report outage.watt -o outage.html")]
pub struct Arguments {
    #[command(flatten)]
    model: ModelArguments,
    /// The file to write, or - for standard output [default: the model's name with .html]
    #[arg(long, short, value_name = "FILE.html")]
    output: Option<PathBuf>,
    /// The runs behind the answer [default: 1e6, fewer for long models]
    #[arg(long, value_name = "N", value_parser = values::runs)]
    runs: Option<u64>,
    /// One seed gives one page, on any number of threads
    #[arg(long, default_value_t = DEFAULT_SEED)]
    seed: u64,
}

impl Arguments {
    /// Leaves out the output, so that a page does not depend on where it is written.
    fn command(&self) -> String {
        let mut words = vec![
            "wattle".to_owned(),
            "report".to_owned(),
            self.model.path.display().to_string(),
        ];
        words.extend(
            self.model
                .settings
                .iter()
                .flat_map(|setting| ["--set".to_owned(), setting.clone()]),
        );
        words.extend(
            self.runs
                .iter()
                .flat_map(|runs| ["--runs".to_owned(), runs.to_string()]),
        );
        words.extend(["--seed".to_owned(), self.seed.to_string()]);
        words
            .iter()
            .map(|word| shell_word(word))
            .collect::<Vec<_>>()
            .join(" ")
    }
}

pub fn run(arguments: &Arguments, session: &mut Session) -> Result<Verdict> {
    let family = session.load(&arguments.model)?;
    let output = arguments
        .output
        .clone()
        .unwrap_or_else(|| format!("{}.html", stem(&arguments.model.path)).into());
    if session.json && is_standard_stream(&output) {
        bail!("--json and the page both want standard output; name a file with -o");
    }
    session.files.check_output(&output)?;
    let (name, bar) = (source_name(&arguments.model.path), Bar::new());
    let texts = session
        .sources
        .texts()
        .filter(|(name, _)| *name != "--set")
        .collect();
    let request = Request {
        family: &family,
        name: &name,
        texts,
        command: arguments.command(),
        runs: arguments.runs,
        seed: arguments.seed,
        progress: &bar,
    };
    let report = Report::new(&request)?;
    bar.clear();
    session.files.write(&output, &report.render()?)?;
    if !is_standard_stream(&output) {
        let mut answer = json!(report.simulation);
        answer["path"] = json!(output.display().to_string());
        answer["failure_by_time"] = report
            .failure_curve
            .iter()
            .map(|[time, failed]| json!({"time_h": time, "probability": failed}))
            .collect();
        session.answer(&answer, || {
            format!("{}\n{}\n", report.sentence, output.display())
        })?;
    }
    Ok(Verdict::Passed)
}
