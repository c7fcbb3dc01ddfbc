//! `wattle simulate`

use std::path::PathBuf;

use anyhow::{Result, bail};

use super::console::Bar;
use super::files::is_standard_stream;
use super::session::{ModelArguments, Session};
use super::simulation_text::{describe, describe_estimate};
use super::{Verdict, values};
use crate::diagnostic::Diagnostic;
use crate::library::{
    EmittedFile, EmittedOptions, Grouping, Sampling, SimulateOptions, SimulationDetails,
    SourceText, TraceOptions,
};
use crate::sampling::{DEFAULT_CONFIDENCE, DEFAULT_SEED, Estimate};

/// Estimate the probability of failure, with a Clopper-Pearson interval
///
/// A .modest, .jani or emitted .cpp file goes to the reference simulator, where --set gives values
/// to constants.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  wattle simulate evening.watt
  wattle simulate evening.watt --width 1e-4 --max-risk 5%
  wattle simulate outage.watt --unserved
  wattle simulate out/evening.modest --property PDepleted")]
pub struct Arguments {
    #[command(flatten)]
    model: ModelArguments,
    /// The number of runs, or with --width or --rare the most [default: 1e6, fewer for long models]
    #[arg(long, value_name = "N", value_parser = values::runs)]
    runs: Option<u64>,
    /// Run until the interval is at most this wide
    #[arg(long, value_name = "W", value_parser = values::fraction)]
    width: Option<f64>,
    /// The share of such intervals that hold the true probability
    #[arg(long, value_name = "C", default_value_t = DEFAULT_CONFIDENCE)]
    #[arg(value_parser = values::confidence)]
    confidence: f64,
    /// One seed gives one result, on any number of threads
    #[arg(long, default_value_t = DEFAULT_SEED)]
    seed: u64,
    /// Exit with 1 unless the interval's upper end is at most this, and the interval can be trusted
    #[arg(long, value_name = "P", value_parser = values::probability)]
    max_risk: Option<f64>,
    /// Also give quantiles of the time to failure and of the lowest charge; this needs no horizon
    #[arg(long)]
    lifetime: bool,
    /// Also let each run go on to its end, and give the unserved energy and each device's use
    #[arg(long)]
    unserved: bool,
    /// Also give the probability by the month or the hour in which the mission starts
    #[arg(long, ignore_case = true, value_name = "WHEN", value_parser = values::grouping())]
    by: Option<Grouping>,
    /// Write a few runs to this file, for your own plots
    #[arg(long, value_name = "FILE.csv")]
    trace: Option<PathBuf>,
    /// How many runs to write [default: 10, fewer for long models]
    #[arg(long, value_name = "N", requires = "trace", value_parser = values::runs)]
    trace_runs: Option<u64>,
    /// Estimate a small probability by importance sampling; the interval is then asymptotic
    #[arg(long, conflicts_with_all = ["lifetime", "width", "unserved", "by"])]
    rare: bool,
    /// With --rare, run until the interval's width is at most this share of the estimate [default:
    /// 0.1]
    #[arg(long, value_name = "W", requires = "rare", value_parser = values::fraction)]
    relative_width: Option<f64>,
    #[command(flatten)]
    reference: ReferenceArguments,
}

#[derive(clap::Args, Default, PartialEq)]
#[command(next_help_heading = "For a .modest, .jani or .cpp file")]
struct ReferenceArguments {
    /// The property to estimate [default: the first]
    #[arg(long, value_name = "NAME")]
    property: Option<String>,
    /// Settle a choice between edges, which is otherwise an error
    #[arg(long, ignore_case = true, value_name = "HOW", value_parser = ["uniform"])]
    resolve: Option<String>,
    /// Settle a choice of delay, which is otherwise an error
    #[arg(long, ignore_case = true, value_name = "HOW", value_parser = ["asap"])]
    schedule: Option<String>,
    /// The most steps in one run [default: 1e7]
    #[arg(long, value_name = "N", value_parser = values::runs)]
    max_run_length: Option<u64>,
}

impl Arguments {
    fn sampling(&self) -> Sampling {
        Sampling {
            runs: self.runs,
            width: self.width,
            confidence: self.confidence,
            seed: self.seed,
        }
    }
}

pub fn run(arguments: &Arguments, session: &mut Session) -> Result<Verdict> {
    let source = session.files.read_text(&arguments.model.path)?;
    let estimate = if EmittedFile::recognises(&source) {
        run_file(arguments, source, session)?
    } else {
        let details = run_model(arguments, source, session)?;
        let is_doubted = details.rare.is_some_and(|rare| !rare.trusted);
        if is_doubted && arguments.max_risk.is_some() {
            session.report(&Diagnostic::error(
                "the interval cannot be trusted, so the risk may be above --max-risk",
            ));
            return Ok(Verdict::Failed);
        }
        details.simulation.estimate
    };

    let range = (estimate.low, estimate.high);
    Ok(session.judge_risk(arguments.max_risk, range, "more --runs"))
}

fn run_model(
    arguments: &Arguments,
    source: SourceText,
    session: &mut Session,
) -> Result<SimulationDetails> {
    if arguments.reference != ReferenceArguments::default() {
        bail!(
            "--property, --resolve, --schedule and --max-run-length are for a .modest, .jani or \
             .cpp file; leave them out"
        );
    }
    let model = session.load_text(&arguments.model, source, arguments.lifetime)?;

    if let Some(path) = &arguments.trace {
        if is_standard_stream(path) {
            bail!("standard output has the result; name a file, like --trace runs.csv");
        }
        let options = TraceOptions {
            runs: arguments.trace_runs,
            seed: arguments.seed,
        };
        let trace = Bar::during(|bar| model.trace(&options, bar))?;
        session.files.write(path, &trace.csv)?;
        session.show(&trace.messages);
    }

    let options = SimulateOptions {
        sampling: arguments.sampling(),
        lifetime: arguments.lifetime,
        unserved: arguments.unserved,
        by: arguments.by,
        rare: arguments.rare,
        relative_width: arguments.relative_width,
    };
    let details = Bar::during(|bar| model.simulate_with(&options, bar))?;
    session.conclude(&details, || describe(&details))?;
    Ok(SimulationDetails::clone(&details))
}

fn run_file(arguments: &Arguments, source: SourceText, session: &Session) -> Result<Estimate> {
    if arguments.lifetime || arguments.rare || arguments.trace.is_some() {
        bail!(
            "--lifetime, --rare and --trace need the model, since an emitted file says nothing of \
             batteries"
        );
    }
    if arguments.unserved || arguments.by.is_some() {
        bail!(
            "--unserved and --by need the model, since an emitted file says nothing of batteries"
        );
    }

    let flags = &arguments.reference;
    let options = EmittedOptions {
        sampling: arguments.sampling(),
        settings: arguments.model.settings.clone(),
        property: flags.property.clone(),
        resolve_uniformly: flags.resolve.is_some(),
        schedule_earliest: flags.schedule.is_some(),
        max_run_length: flags.max_run_length,
    };
    let file = EmittedFile::new(source)?;
    let found = Bar::during(|bar| file.simulate(&options, bar))?;
    session.conclude(&found, || {
        describe_estimate(&found.property, &found.estimate, &[])
    })?;
    Ok(found.estimate)
}
