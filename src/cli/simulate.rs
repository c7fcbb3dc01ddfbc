//! `wattle simulate`

use std::path::PathBuf;

use anyhow::{Result, bail};
use serde_json::json;

use super::console::{Bar, table};
use super::files::{display_name, is_standard_stream};
use super::session::{ModelArguments, Session};
use super::{Verdict, values};
use crate::diagnostic::{Diagnostic, SourceId};
use crate::digits::{grouped, rounded, short, supported};
use crate::language::{MAX_TEXT_BYTES, Unit};
use crate::model::Model;
use crate::reference::{DEFAULT_RUN_LENGTH, MAX_FILE_BYTES, Notation, Policy, Settings};
use crate::sampling::{DEFAULT_CONFIDENCE, DEFAULT_RUNS, DEFAULT_SEED, Effort, Estimate, MAX_RUNS};
use crate::simulate::{DEFAULT_RELATIVE_WIDTH, Simulation, Simulator, Spread};
use crate::study::trace::trace;

/// Estimate the probability of failure, with a Clopper-Pearson interval
///
/// A .modest, .jani or emitted .cpp file goes to the reference simulator, where --set gives values to constants.
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  wattle simulate evening.watt\n  wattle simulate evening.watt --width 1e-4 --max-risk 5%\n  wattle simulate out/evening.modest --property PDepleted"
)]
pub struct Arguments {
    #[command(flatten)]
    model: ModelArguments,
    /// The number of runs, or with --width or --rare the most [default: 1e6]
    #[arg(long, value_name = "N", value_parser = values::runs)]
    runs: Option<u64>,
    /// Run until the interval is at most this wide
    #[arg(long, value_name = "W", value_parser = values::fraction)]
    width: Option<f64>,
    /// The share of such intervals that hold the true probability
    #[arg(long, value_name = "C", default_value_t = DEFAULT_CONFIDENCE, value_parser = values::confidence)]
    confidence: f64,
    /// One seed gives one result, on any number of threads
    #[arg(long, default_value_t = DEFAULT_SEED)]
    seed: u64,
    /// Exit with 1 unless the interval's upper end is at most this
    #[arg(long, value_name = "P", value_parser = values::probability)]
    max_risk: Option<f64>,
    /// Also give quantiles of the time to failure and of the lowest charge
    #[arg(long)]
    lifetime: bool,
    /// Write a few runs to this file, for your own plots
    #[arg(long, value_name = "FILE.csv")]
    trace: Option<PathBuf>,
    /// How many runs to write [default: 10, fewer for long models]
    #[arg(long, value_name = "N", requires = "trace", value_parser = values::runs)]
    trace_runs: Option<u64>,
    /// Estimate a small probability by importance sampling; the interval is then asymptotic
    #[arg(long, conflicts_with_all = ["lifetime", "width"])]
    rare: bool,
    /// With --rare, run until the interval's width is at most this share of the estimate [default: 0.1]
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

pub fn run(arguments: &Arguments, session: &mut Session) -> Result<Verdict> {
    let runs = arguments.runs.unwrap_or(if arguments.width.is_some() {
        MAX_RUNS
    } else {
        DEFAULT_RUNS
    });
    let effort = Effort {
        runs,
        width: arguments.width,
        confidence: arguments.confidence,
        seed: arguments.seed,
    };
    let (path, name) = (&arguments.model.path, display_name(&arguments.model.path));
    let named = Notation::of_name(&name);
    let text = session.files.read_text(
        path,
        if named.is_some() {
            MAX_FILE_BYTES
        } else {
            MAX_TEXT_BYTES
        },
    )?;
    let estimate = match named.or_else(|| {
        Notation::of_text(&text).filter(|_| path.extension().is_none_or(|ending| ending != "watt"))
    }) {
        Some(_) if arguments.lifetime || arguments.rare || arguments.trace.is_some() => {
            bail!(
                "--lifetime, --rare and --trace need the model, since an emitted file says nothing of batteries"
            )
        }
        Some(notation) => {
            let source = session.sources.add(name, text);
            run_file(arguments, notation, source, &effort, session)?
        }
        None if arguments.reference != ReferenceArguments::default() => {
            bail!(
                "--property, --resolve, --schedule and --max-run-length are for a .modest, .jani or .cpp file; leave them out"
            )
        }
        None => run_model(
            arguments,
            &session.load_text(&arguments.model, text)?.model,
            &effort,
            session,
        )?,
    };
    Ok(judge(arguments, &estimate, session))
}

fn run_model(
    arguments: &Arguments,
    model: &Model,
    effort: &Effort,
    session: &Session,
) -> Result<Estimate> {
    let simulator = Simulator::new(model)?;
    if let Some(path) = &arguments.trace {
        if is_standard_stream(path) {
            bail!("standard output has the result; name a file, like --trace runs.csv");
        }
        session.files.write(
            path,
            &trace(model, &simulator, arguments.trace_runs, effort.seed)?,
        )?;
    }
    if arguments.rare {
        return run_rare(arguments, &simulator, effort, session);
    }
    if arguments.runs.is_none()
        && arguments.width.is_none()
        && simulator.seconds_per_run(arguments.lifetime) * effort.runs as f64 > 60.0
    {
        let note = Diagnostic::note(format!(
            "a million runs of about {} steps each will take a while",
            grouped(rounded(simulator.steps, 2))
        ));
        session.report(&note.help("ask for less with --runs or --width"));
    }
    if arguments.lifetime {
        let lifetimes = simulator.lifetimes(effort, &Bar::new())?;
        let spread = |name: &str, Spread { p05, p50, p95 }, show: fn(f64) -> String| {
            [
                Some(name.to_owned()),
                p05.map(show),
                p50.map(show),
                p95.map(show),
            ]
            .map(|cell| cell.unwrap_or("no failure".to_owned()))
        };
        let spreads = [
            ["quantile", "5 %", "50 %", "95 %"].map(str::to_owned),
            spread("time to failure", lifetimes.lifetime_h, Unit::show_time),
            spread(
                "lowest charge",
                lifetimes.lowest_charge_wh,
                Unit::show_energy,
            ),
        ];
        session.answer(&lifetimes, || {
            format!("{}\n{}", describe(&lifetimes.simulation), table(&spreads))
        })?;
        return Ok(lifetimes.simulation.estimate);
    }
    let simulation = simulator.estimate(effort, &Bar::new())?;
    session.answer(&simulation, || describe(&simulation))?;
    if simulation.estimate.probability == 0.0 {
        session.report(
            &Diagnostic::note("no run failed")
                .help("--rare estimates how small the probability is"),
        );
    }
    Ok(simulation.estimate)
}

fn run_rare(
    arguments: &Arguments,
    simulator: &Simulator,
    effort: &Effort,
    session: &Session,
) -> Result<Estimate> {
    let relative_width = arguments.relative_width.unwrap_or(DEFAULT_RELATIVE_WIDTH);
    let rare = simulator.rare(effort, arguments.runs, relative_width, &Bar::new())?;
    let estimate = rare.simulation.estimate;
    let method = if rare.asymptotic {
        "By importance sampling; the interval is asymptotic."
    } else {
        "By plain runs; the interval is exact."
    };
    session.answer(&rare, || {
        format!("{}\n{method}\n", describe(&rare.simulation))
    })?;
    let help =
        "allow more --runs, try another --seed, or see whether `wattle solve` takes the model";
    if rare.degenerate {
        let cause = format!(
            "the weights degenerate: the failures are worth {} of equal weight, so do not trust the interval",
            short(rounded(rare.effective_failures, 2))
        );
        session.report(&Diagnostic::warning(cause).help(help));
    } else if estimate.probability == 0.0 {
        session.report(
            &Diagnostic::warning("the search found no failure, which may be impossible")
                .help("`wattle solve` can show that it is"),
        );
    } else if estimate.high - estimate.low > relative_width * estimate.probability {
        session.report(
            &Diagnostic::warning("the interval is still wider than --relative-width").help(help),
        );
    }
    Ok(estimate)
}

fn describe(
    &Simulation {
        estimate,
        depleted,
        overcharged,
    }: &Simulation,
) -> String {
    let parts = if overcharged > 0.0 {
        &[("depleted", depleted), ("overcharged", overcharged)][..]
    } else {
        &[]
    };
    table(&rows("probability of failure", &estimate, parts))
}

fn run_file(
    arguments: &Arguments,
    notation: Notation,
    source: SourceId,
    effort: &Effort,
    session: &mut Session,
) -> Result<Estimate> {
    let flags = &arguments.reference;
    let settings = Settings::parse(&mut session.sources, &arguments.model.settings)?;
    let network = notation.read(&session.sources, source, &settings)?;
    network
        .skipped
        .iter()
        .take(20)
        .for_each(|(_, note)| session.report(note));
    let property = network.property(flags.property.as_deref())?;
    let max_run_length = flags.max_run_length.unwrap_or(DEFAULT_RUN_LENGTH);
    let policy = Policy {
        uniform: flags.resolve.is_some(),
        earliest: flags.schedule.is_some(),
        max_run_length,
    };
    let (estimate, _) = network.estimate([property], policy, effort, &Bar::new())?;
    let mut answer = json!(estimate);
    answer["property"] = json!(property.name);
    session.answer(&answer, || {
        table(&rows(
            &format!("probability of {}", property.name),
            &estimate,
            &[],
        ))
    })?;
    Ok(estimate)
}

fn rows(what: &str, estimate: &Estimate, parts: &[(&str, f64)]) -> Vec<[String; 2]> {
    let [probability, low, high] = supported(estimate.probability, estimate.low, estimate.high);
    let mut rows = vec![[what.to_owned(), probability]];
    rows.extend(parts.iter().map(|(name, share)| {
        [
            format!("  {name}"),
            supported(*share, estimate.low, estimate.high)[0].clone(),
        ]
    }));
    rows.push([
        format!("{} % interval", short(100.0 * estimate.confidence)),
        format!("{low} to {high}"),
    ]);
    rows.push([
        "runs".to_owned(),
        format!("{} (seed {})", grouped(estimate.runs), estimate.seed),
    ]);
    rows
}

fn judge(arguments: &Arguments, estimate: &Estimate, session: &Session) -> Verdict {
    if arguments
        .width
        .is_some_and(|width| estimate.high - estimate.low > width)
    {
        session.report(
            &Diagnostic::warning("the interval is still wider than --width")
                .help("allow more --runs"),
        );
    }
    session.judge_risk(
        arguments.max_risk,
        (estimate.low, estimate.high),
        "more --runs",
    )
}
