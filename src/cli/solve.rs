//! `wattle solve`

use std::time::Duration;

use anyhow::Result;

use super::console::{row, table};
use super::session::{ModelArguments, Session};
use super::simulation_text::{describe_groups, probability_digits};
use super::{Verdict, values};
use crate::digits::grouped;
use crate::library::{GroupedSolution, Grouping, Solution, SolveOptions};

/// Bounds have no middle worth showing if the upper one is over this many times the lower one.
const MAX_RATIO_OF_BOUNDS: f64 = 1.5;

/// Compute a lower and an upper bound that always contain the probability of failure
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  wattle solve evening.watt
  wattle solve evening.watt --tolerance 1e-6 --time-limit 1min")]
pub struct Arguments {
    #[command(flatten)]
    model: ModelArguments,
    /// Refine until the bounds are at most this far apart
    #[arg(long, value_name = "W", default_value_t = SolveOptions::default().tolerance)]
    #[arg(value_parser = values::fraction)]
    tolerance: f64,
    /// Then give the bounds reached so far; in seconds if bare
    #[arg(long, value_name = "TIME", default_value = "10s", value_parser = values::time_limit)]
    time_limit: Duration,
    /// Exit with 1 unless the upper bound is at most this
    #[arg(long, value_name = "P", value_parser = values::probability)]
    max_risk: Option<f64>,
    /// Also give the probability by the month or the hour in which the mission starts
    #[arg(long, ignore_case = true, value_name = "WHEN", value_parser = values::grouping())]
    by: Option<Grouping>,
}

pub fn run(arguments: &Arguments, session: &mut Session) -> Result<Verdict> {
    let model = session.load(&arguments.model)?;
    let options = SolveOptions {
        tolerance: arguments.tolerance,
        time_limit: arguments.time_limit,
    };
    let solution = match arguments.by {
        Some(grouping) => {
            let found = model.solve_by(grouping, &options, &())?;
            session.conclude(&found, || describe_grouped(&found))?;
            found.solution
        }
        None => {
            let solution = model.solve_with(&options, &())?;
            session.conclude(&solution, || describe(&solution))?;
            solution.value
        }
    };

    let range = (solution.low, solution.high);
    let remedy = if solution.converged {
        "a smaller --tolerance"
    } else {
        "narrower bounds or `wattle simulate`"
    };
    Ok(session.judge_risk(arguments.max_risk, range, remedy))
}

pub fn describe(solution: &Solution) -> String {
    let [probability, low, high] =
        probability_digits(solution.probability, solution.low, solution.high);

    let mut rows = if solution.converged && are_close(solution.low, solution.high) {
        vec![
            row("probability of failure", probability),
            row("guaranteed bounds", format!("{low} to {high}")),
        ]
    } else {
        let bounds = format!("{low} to {high} (guaranteed bounds)");
        vec![row("probability of failure", bounds)]
    };
    rows.push(row("method", solution.method));
    table(&rows)
}

pub fn describe_grouped(found: &GroupedSolution) -> String {
    let whole = describe(&found.solution);
    if found.solution.converged {
        return format!("{whole}\n{}", describe_groups(&found.groups));
    }

    let mut rows = vec![["start", "guaranteed bounds", "runs"].map(str::to_owned)];
    for group in &found.groups {
        let [_, low, high] = probability_digits(group.probability, group.low, group.high);
        let bounds = format!("{low} to {high}");
        rows.push([group.label.clone(), bounds, grouped(group.runs)]);
    }
    format!("{whole}\n{}", table(&rows))
}

/// Whether the middle of two bounds is near every probability between them. Bounds on a small
/// probability can meet the tolerance and still be orders of magnitude apart.
pub fn are_close(low: f64, high: f64) -> bool {
    high <= MAX_RATIO_OF_BOUNDS * low
}
