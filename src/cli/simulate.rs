//! `wattle simulate`

use anyhow::Result;

use super::console::{Bar, table};
use super::session::{ModelArguments, Session};
use super::{Verdict, values};
use crate::diagnostic::Diagnostic;
use crate::simulate::{Simulation, Simulator};
use crate::stats::digits::{grouped, round_up, short, supported};
use crate::stats::sampling::{DEFAULT_CONFIDENCE, DEFAULT_RUNS, DEFAULT_SEED, Effort, Estimate, MAX_RUNS};

/// Estimate the probability of failure, with a Clopper-Pearson interval
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  wattle simulate evening.watt\n  wattle simulate evening.watt --width 1e-4 --max-risk 5%"
)]
pub struct Arguments {
    #[command(flatten)]
    model: ModelArguments,
    /// The number of runs, or with --width the most [default: 1e6]
    #[arg(long, value_name = "N", value_parser = values::runs)]
    runs: Option<u64>,
    /// Run until the interval is at most this wide
    #[arg(long, value_name = "W", value_parser = values::fraction)]
    width: Option<f64>,
    /// The share of such intervals that hold the true probability
    #[arg(long, value_name = "C", default_value_t = DEFAULT_CONFIDENCE, value_parser = values::fraction)]
    confidence: f64,
    /// One seed gives one result, on any number of threads
    #[arg(long, default_value_t = DEFAULT_SEED)]
    seed: u64,
    /// Exit with 1 unless the interval's upper end is at most this
    #[arg(long, value_name = "P", value_parser = values::probability)]
    max_risk: Option<f64>,
}

pub fn run(arguments: &Arguments, session: &mut Session) -> Result<Verdict> {
    let runs = arguments.runs.unwrap_or(if arguments.width.is_some() { MAX_RUNS } else { DEFAULT_RUNS });
    let effort = Effort { runs, width: arguments.width, confidence: arguments.confidence, seed: arguments.seed };
    let model = session.load(&arguments.model)?.model;
    let simulation = Simulator::new(&model)?.estimate(&effort, &Bar::new());
    session.answer(&simulation, || table(&rows(&simulation)))?;
    Ok(judge(arguments, &simulation.estimate, session))
}

fn rows(Simulation { estimate, depleted, overcharged }: &Simulation) -> Vec<[String; 2]> {
    let [probability, low, high] = supported(estimate.probability, estimate.low, estimate.high);
    let mut rows = vec![["probability of failure".to_owned(), probability]];
    if *overcharged > 0.0 {
        let part = |name: &str, share| [format!("  {name}"), supported(share, estimate.low, estimate.high)[0].clone()];
        rows.extend([part("depleted", *depleted), part("overcharged", *overcharged)]);
    }
    rows.push([format!("{} % interval", short(100.0 * estimate.confidence)), format!("{low} to {high}")]);
    rows.push(["runs".to_owned(), format!("{} (seed {})", grouped(estimate.runs), estimate.seed)]);
    rows
}

fn judge(arguments: &Arguments, estimate: &Estimate, session: &Session) -> Verdict {
    if arguments.width.is_some_and(|width| estimate.high - estimate.low > width) {
        session.report(&Diagnostic::warning("the interval is still wider than --width").help("allow more --runs"));
    }
    let Some(risk) = arguments.max_risk.filter(|risk| estimate.high > *risk) else { return Verdict::Passed };
    let problem = Diagnostic::error(format!(
        "the risk may be as high as {}, above --max-risk {}",
        short(round_up(estimate.high, 3)),
        short(risk)
    ));
    session.report(&if estimate.low <= risk {
        problem.help("the interval holds the limit, so more --runs may settle it")
    } else {
        problem
    });
    Verdict::Failed
}
