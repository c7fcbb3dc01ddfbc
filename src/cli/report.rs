//! `wattle report`

use std::path::PathBuf;

use anyhow::{Result, bail};

use super::console::Bar;
use super::files::is_standard_stream;
use super::session::{ModelArguments, Session};
use super::{Verdict, values};
use crate::library::ReportOptions;
use crate::sampling::DEFAULT_SEED;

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

pub fn run(arguments: &Arguments, session: &mut Session) -> Result<Verdict> {
    let model = session.load(&arguments.model)?;
    let output = arguments.output.clone();
    let output = output.unwrap_or_else(|| model.file_name("html").into());
    if session.json && is_standard_stream(&output) {
        bail!("--json and the page both want standard output; name a file with -o");
    }
    session.files.check_output(&output)?;

    let options = ReportOptions {
        runs: arguments.runs,
        seed: arguments.seed,
    };
    let mut report = Bar::during(|bar| model.report(&options, bar))?;
    session.files.write(&output, &report.html)?;

    if !is_standard_stream(&output) {
        report.value.path = Some(output.display().to_string());
        session.answer(&report, || {
            format!("{}\n{}\n", report.sentence, output.display())
        })?;
    }
    session.show(&report.messages);
    Ok(Verdict::Passed)
}
