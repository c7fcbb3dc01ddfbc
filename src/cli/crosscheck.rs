//! `wattle crosscheck`

use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::Result;

use super::console::{Bar, table};
use super::files::Files;
use super::session::{ModelArguments, Session};
use super::solve::are_close;
use super::toolset::{self, Toolset};
use super::{Verdict, values};
use crate::digits::{grouped, round_up, supported};
use crate::library::{
    Comparison, ComparisonKind, CompiledFile, Crosscheck, CrosscheckHost, CrosscheckOptions,
    Encoding, SolveOptions, ToolCall, ToolOutcome,
};
use crate::sampling::DEFAULT_SEED;

const HEADINGS: [&str; 7] = [
    "source",
    "probability",
    "95 % interval",
    "overcharged",
    "overloaded",
    "runs",
    "",
];
/// These columns are left out where no run fails in that way.
const OVERCHARGED_COLUMN: usize = 3;
const OVERLOADED_COLUMN: usize = 4;

/// Compile the model, run each emitted file, and compare with the direct answer
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  wattle crosscheck evening.watt
  wattle crosscheck evening.watt -o out --modest /opt/modest/modest")]
pub struct Arguments {
    #[command(flatten)]
    model: ModelArguments,
    /// The runs of each file; the direct answer gets ten times as many [default: 1e5, fewer for
    /// long models]
    #[arg(long, value_name = "N", value_parser = values::runs)]
    runs: Option<u64>,
    /// One seed gives one result, on any number of threads
    #[arg(long, default_value_t = DEFAULT_SEED)]
    seed: u64,
    /// How Modest and JANI hold the devices [default: locations, up to 1,026 of them]
    #[arg(long)]
    encoding: Option<Encoding>,
    /// Keep the files in this folder
    #[arg(long, short, value_name = "DIR")]
    output: Option<PathBuf>,
    /// Also run modes and prohver of this Modest Toolset [default: `modest`, if it is on the PATH]
    #[arg(long, value_name = "PATH")]
    modest: Option<PathBuf>,
    /// The time that modes and prohver each get, in seconds if bare
    #[arg(long, value_name = "TIME", default_value = "60s", value_parser = values::time_limit)]
    time_limit: Duration,
}

pub struct Host<'a> {
    pub files: &'a Files,
    /// Where to keep the emitted files.
    pub folder: Option<&'a Path>,
    pub toolset: Option<Toolset>,
    pub before_tool: &'a dyn Fn(),
}

impl CrosscheckHost for Host<'_> {
    fn keep(&mut self, file: &CompiledFile) -> Result<(), String> {
        let Some(folder) = self.folder else {
            return Ok(());
        };
        let written = self.files.write(&folder.join(&file.name), &file.text);
        written.map_err(|error| format!("{error:#}"))
    }

    fn run_toolset(&mut self, call: &ToolCall) -> Result<ToolOutcome, String> {
        let Some(toolset) = &self.toolset else {
            return Ok(ToolOutcome::NotInstalled);
        };
        (self.before_tool)();
        toolset.run(call).map_err(|error| format!("{error:#}"))
    }
}

pub fn run(arguments: &Arguments, session: &mut Session) -> Result<Verdict> {
    let model = session.load(&arguments.model)?;
    let options = CrosscheckOptions {
        runs: arguments.runs,
        seed: arguments.seed,
        encoding: arguments.encoding,
    };
    let program = arguments.modest.clone().or_else(toolset::on_path);
    let toolset = program.map(|program| Toolset {
        program,
        time_limit: arguments.time_limit,
    });

    let crosscheck = Bar::during(|bar| {
        let mut host = Host {
            files: &session.files,
            folder: arguments.output.as_deref(),
            toolset,
            // The bar cannot tell how far another program has got.
            before_tool: &|| bar.clear(),
        };
        model.crosscheck(&options, &mut host, bar)
    })?;
    session.conclude(&crosscheck, || describe(&crosscheck))?;
    Ok(Verdict::of(crosscheck.agree))
}

pub fn describe(crosscheck: &Crosscheck) -> String {
    let results = &crosscheck.results;
    let mut lines = vec![HEADINGS.map(str::to_owned).to_vec()];
    lines.extend(results.iter().map(line));

    let occurs = |share: Option<f64>| share.is_some_and(|share| share > 0.0);
    let overloads = results.iter().any(|result| occurs(result.overloaded));
    let overcharges = results.iter().any(|result| occurs(result.overcharged));
    for line in &mut lines {
        if !overloads {
            line.remove(OVERLOADED_COLUMN);
        }
        if !overcharges {
            line.remove(OVERCHARGED_COLUMN);
        }
    }

    let verdict = if crosscheck.agree {
        "All agree.".to_owned()
    } else {
        let disagreeing = results.iter().filter(|result| !result.agrees);
        let mut wrong: Vec<&str> = disagreeing.map(|result| result.source.as_str()).collect();
        wrong.extend(
            crosscheck
                .failed
                .iter()
                .map(|failed| failed.source.as_str()),
        );
        format!("DISAGREE: {}.", wrong.join(", "))
    };
    let odds = grouped((1.0 / crosscheck.false_alarm_rate).round());
    format!(
        "{}\n{verdict} The false-alarm rate is at most 1 in {odds}.\n",
        table(&lines)
    )
}

fn line(result: &Comparison) -> Vec<String> {
    let digits = |value: f64| supported(value, result.low, result.high);
    let [probability, low, high] = digits(result.probability);
    let part = |share: Option<f64>| share.map_or(String::new(), |share| digits(share)[0].clone());

    let range = format!("{low} to {high}");
    let (probability, range, runs) = match result.kind {
        ComparisonKind::Direct | ComparisonKind::Sampled => {
            (probability, range, grouped(result.runs.unwrap_or(0)))
        }
        ComparisonKind::Bounds => {
            let is_converged = result.high - result.low <= SolveOptions::default().tolerance;
            let has_middle = is_converged && are_close(result.low, result.high);
            let middle = if has_middle {
                probability
            } else {
                String::new()
            };
            (middle, range, "guaranteed".to_owned())
        }
        ComparisonKind::UpperBound => {
            let range = format!("at most {}", round_up(result.high, 4));
            (String::new(), range, "upper bound".to_owned())
        }
    };
    let verdict = match result.kind {
        ComparisonKind::Direct => "",
        _ if result.agrees => "agrees",
        _ => "DISAGREES",
    };

    vec![
        result.source.clone(),
        probability,
        range,
        part(result.overcharged),
        part(result.overloaded),
        runs,
        verdict.to_owned(),
    ]
}
