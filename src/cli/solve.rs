//! `wattle solve`

use std::time::Duration;

use anyhow::Result;

use super::console::table;
use super::session::{ModelArguments, Session};
use super::{Verdict, values};
use crate::diagnostic::Diagnostic;
use crate::digits::{exact, round_up, supported};
use crate::solve::{Budget, DEFAULT_TOLERANCE, solve};

/// Compute a lower and an upper bound that always contain the probability of failure
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  wattle solve evening.watt\n  wattle solve evening.watt --tolerance 1e-6 --time-limit 1min"
)]
pub struct Arguments {
    #[command(flatten)]
    model: ModelArguments,
    /// Refine until the bounds are at most this far apart
    #[arg(long, value_name = "W", default_value_t = DEFAULT_TOLERANCE, value_parser = values::fraction)]
    tolerance: f64,
    /// Then give the bounds reached so far; in seconds if bare
    #[arg(long, value_name = "TIME", default_value = "10s", value_parser = values::time_limit)]
    time_limit: Duration,
    /// Exit with 1 unless the upper bound is at most this
    #[arg(long, value_name = "P", value_parser = values::probability)]
    max_risk: Option<f64>,
}

pub fn run(arguments: &Arguments, session: &mut Session) -> Result<Verdict> {
    let model = session.load(&arguments.model)?.model;
    let solution = solve(
        &model,
        &Budget::timed(arguments.tolerance, arguments.time_limit),
    )?;
    let [probability, low, high] = supported(solution.probability, solution.low, solution.high);
    let rows = [
        ("probability of failure", probability),
        ("guaranteed bounds", format!("{low} to {high}")),
        ("method", solution.method.to_owned()),
    ];
    session.answer(&solution, || {
        table(&rows.map(|(name, value)| [name.to_owned(), value]))
    })?;
    if !solution.converged {
        let note = Diagnostic::note(format!(
            "not converged: the bounds hold, but are {} apart",
            exact(round_up(solution.high - solution.low, 2))
        ));
        session.report(&note.help(
            "a longer --time-limit may narrow them; `wattle simulate` gives a statistical interval",
        ));
    }
    Ok(session.judge_risk(
        arguments.max_risk,
        (solution.low, solution.high),
        "a smaller --tolerance",
    ))
}
