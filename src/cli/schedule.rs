//! `wattle schedule`

use std::path::PathBuf;

use anyhow::{Result, bail};

use super::console::{Bar, row, table};
use super::files::check_plot_name;
use super::session::{ModelArguments, Session};
use super::simulation_text::probability_digits;
use super::{Verdict, values};
use crate::digits::grouped;
use crate::language::{Dimension, Unit};
use crate::library::{BestDecisions, PolicyRow, Schedule, ScheduleOptions};
use crate::sampling::DEFAULT_SEED;

const TIME_DIGITS: usize = 6;
/// A longer schedule is left to the JSON.
const MAX_TURNS_SHOWN: usize = 60;

/// Compare the policies for several storages, and find the best that any could do
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  wattle schedule packs.watt
  wattle schedule packs.watt --plot charges.svg")]
pub struct Arguments {
    #[command(flatten)]
    model: ModelArguments,
    /// The runs for each row [default: 1e5, fewer for long models]
    #[arg(long, value_name = "N", value_parser = values::runs)]
    runs: Option<u64>,
    /// Every row has the same runs, so that noise cancels in their differences
    #[arg(long, default_value_t = DEFAULT_SEED)]
    seed: u64,
    /// Draw each storage's charge under the best schedule, if nothing is random
    #[arg(long, value_name = "FILE.svg")]
    plot: Option<PathBuf>,
}

pub fn run(arguments: &Arguments, session: &mut Session) -> Result<Verdict> {
    let model = session.load(&arguments.model)?;
    if let Some(plot) = &arguments.plot {
        check_plot_name(plot, None)?;
        session.files.check_output(plot)?;
    }

    let options = ScheduleOptions {
        runs: arguments.runs,
        seed: arguments.seed,
    };
    let found = Bar::during(|bar| model.schedule(&options, bar))?;
    if let Some(path) = &arguments.plot {
        let Some(best) = &found.best else {
            session.show(&found.messages);
            bail!(
                "--plot draws the one best schedule, which needs loads that are neither random nor \
                 react to the charge; `wattle report` draws a run under the model's policy"
            );
        };
        session.files.write(path, &best.plot)?;
    }
    session.conclude(&found, || describe(&found))?;
    Ok(Verdict::Passed)
}

pub fn describe(found: &Schedule) -> String {
    let lifetimes = found.policies.iter().filter_map(|policy| policy.lifetime_h);
    let longest = lifetimes.reduce(f64::max);
    let last_turn = found.best.as_ref().and_then(|best| best.turns.last());
    let span = longest.or(last_turn.map(|turn| turn.from_h));
    let unit = Unit::fitting(span.unwrap_or(0.0), Dimension::TIME);

    let lifetime_heading = if longest.is_some() { "lifetime" } else { "" };
    let headings = [
        "policy",
        "probability",
        "95 % interval",
        "runs",
        lifetime_heading,
    ];
    let mut rows = vec![headings.map(str::to_owned)];
    rows.extend(
        found
            .policies
            .iter()
            .map(|policy| describe_policy(policy, unit)),
    );

    let mut paragraphs = vec![table(&rows)];
    paragraphs.extend(found.best.as_ref().map(|best| describe_best(best, unit)));
    paragraphs.join("\n")
}

fn describe_policy(policy: &PolicyRow, unit: Unit) -> [String; 5] {
    let estimate = &policy.estimate;
    let [probability, low, high] =
        probability_digits(estimate.probability, estimate.low, estimate.high);
    let interval = if estimate.is_exact() {
        "exact".to_owned()
    } else {
        format!("{low} to {high}")
    };
    let [at_least, at_most] = if policy.cut_short {
        ["at least ", "at most "]
    } else {
        [""; 2]
    };

    let at_least = if estimate.probability < 1.0 {
        at_least
    } else {
        ""
    };

    let lifetime = |hours| format!("{at_most}{}", unit.show(hours, TIME_DIGITS));
    [
        policy.name.to_owned(),
        format!("{at_least}{probability}"),
        interval,
        grouped(estimate.runs),
        policy.lifetime_h.map(lifetime).unwrap_or_default(),
    ]
}

fn describe_best(best: &BestDecisions, unit: Unit) -> String {
    let mut rows = vec![row("from", "connected")];
    for turn in best.turns.iter().take(MAX_TURNS_SHOWN) {
        rows.push(row(unit.show(turn.from_h, TIME_DIGITS), &turn.storage));
    }
    if best.turns.len() > MAX_TURNS_SHOWN {
        rows.push(row(
            "...",
            format!("--json has all {}", grouped(best.turns.len())),
        ));
    }

    let outcome = match best.lifetime_h {
        Some(hours) => format!("lasts {}", unit.show(hours, TIME_DIGITS)),
        None => "does not fail".to_owned(),
    };
    format!("The best schedule found {outcome}:\n{}", table(&rows))
}
