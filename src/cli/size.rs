//! `wattle size`

use anyhow::Result;

use super::console::{Bar, row, table};
use super::session::{ModelArguments, Session};
use super::simulation_text::{describe_unserved, probability_digits};
use super::solve::are_close;
use super::{Verdict, values};
use crate::digits::{grouped, short};
use crate::library::{
    Assumption, Evidence, Goal, Model, ParameterSearch, Reading, SizeOptions, Sizing,
};
use crate::sampling::DEFAULT_SEED;

/// Significant digits of a range's end, and of a value that only came near.
const END_DIGITS: usize = 6;
const NEAREST_DIGITS: usize = 4;

/// Find the smallest capacity, or the range of a parameter, that meets a risk or an unserved share
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  wattle size outage.watt --risk 1%
  wattle size outage.watt --risk 1% --vary panels=1kW..20kW
  wattle size outage.watt --unserved 0.1%")]
pub struct Arguments {
    #[command(flatten)]
    model: ModelArguments,
    /// The greatest probability of failure to accept
    #[arg(long, value_name = "P", value_parser = values::fraction)]
    #[arg(required_unless_present = "unserved")]
    risk: Option<f64>,
    /// Instead, the greatest mean share of the demand that may go unserved
    #[arg(long, value_name = "SHARE", value_parser = values::fraction, conflicts_with = "risk")]
    unserved: Option<f64>,
    /// Search this parameter or storage field instead of the capacity
    #[arg(long, value_name = "NAME=LOW..HIGH")]
    vary: Option<String>,
    /// Size this one of several storages [default: all together, in proportion]
    #[arg(long, value_name = "NAME")]
    storage: Option<String>,
    /// One seed gives one result, on any number of threads
    #[arg(long, default_value_t = DEFAULT_SEED)]
    seed: u64,
}

pub fn run(arguments: &Arguments, session: &mut Session) -> Result<Verdict> {
    let model = session.load(&arguments.model)?;
    let options = SizeOptions {
        vary: arguments.vary.clone(),
        storage: arguments.storage.clone(),
        seed: arguments.seed,
    };
    let risk = arguments.risk.map(Goal::Risk);
    let goal = risk.or(arguments.unserved.map(Goal::Unserved));
    let goal = goal.expect("the parser requires one of the two");

    let sizing = Bar::during(|bar| model.size(goal, &options, bar))?;
    session.conclude(&sizing, || describe(&model, &sizing))?;
    Ok(Verdict::of(sizing.reached))
}

pub fn describe(model: &Model, sizing: &Sizing) -> String {
    let mut paragraphs = vec![describe_search(model, sizing)];
    paragraphs.extend(sizing.unserved.as_ref().map(describe_unserved));
    paragraphs.join("\n")
}

fn describe_search(model: &Model, sizing: &Sizing) -> String {
    let reading = &sizing.reading;
    let Some(search) = &sizing.search else {
        return describe_capacity(model, sizing);
    };

    match search.nearest {
        Some(nearest) => format!(
            "at {} = {}, the probability of failure is {}\n",
            search.parameter,
            search.show(nearest, NEAREST_DIGITS),
            probability(reading)
        ),
        None => describe_ranges(search),
    }
}

fn describe_capacity(model: &Model, sizing: &Sizing) -> String {
    let capacity = sizing.capacity_wh.map(|found| model.show_capacity(found));
    let mut capacity = capacity.unwrap_or_default();
    if sizing.capacity_is_typical {
        capacity.push_str(" typically; the random capacity is scaled to this");
    }

    let mut rows = vec![row("capacity", capacity)];
    for parameter in &sizing.capacity_parameters {
        rows.push(row(format!("  with {}", parameter.name), &parameter.shown));
    }
    rows.push(row("probability of failure", probability(&sizing.reading)));
    rows.push(row("evidence", evidence(&sizing.reading)));
    if let Some(too_small) = sizing.capacity_low_wh {
        rows.push(row("shown to be too small", model.show_capacity(too_small)));
    }
    if let Some(assumption) = &sizing.assumption {
        rows.push(row("assumed", describe_assumption(assumption)));
    }
    table(&rows)
}

fn describe_assumption(assumption: &Assumption) -> String {
    let assumed = assumption.assumed;
    let tested = assumption.neighbours.len();
    if assumption.monotone {
        format!("{assumed}; {tested} other capacities agree")
    } else {
        format!("{assumed}, which is not so here")
    }
}

fn describe_ranges(search: &ParameterSearch) -> String {
    let mut rows = Vec::new();
    for range in &search.ranges {
        let from = search.show(range.from, END_DIGITS);
        let to = search.show(range.to, END_DIGITS);
        rows.push(row(&search.parameter, format!("{from} to {to}")));

        for (end, reading) in [(from, &range.at_from), (to, &range.at_to)] {
            let finding = format!("{}; {}", probability(reading), evidence(reading));
            rows.push(row(format!("  at {end}"), finding));
        }
    }
    table(&rows)
}

fn probability(reading: &Reading) -> String {
    let Reading {
        probability,
        low,
        high,
        ..
    } = *reading;
    let probability = if reading.evidence == Evidence::Bounds && !are_close(low, high) {
        let [_, low, high] = probability_digits(probability, low, high);
        format!("{low} to {high}")
    } else {
        with_interval(probability, low, high)
    };
    match reading.unserved_share {
        Some(share) => {
            let share = with_interval(share.mean, share.low, share.high);
            format!("{probability}, with an unserved share of {share}")
        }
        None => probability,
    }
}

fn with_interval(value: f64, low: f64, high: f64) -> String {
    let is_exact = low == high;
    let [value, low, high] = probability_digits(value, low, high);
    if is_exact {
        value
    } else {
        format!("{value} ({low} to {high})")
    }
}

fn evidence(reading: &Reading) -> String {
    let confidence = short(100.0 * reading.confidence.unwrap_or(1.0));
    let runs = grouped(reading.runs.unwrap_or(0));
    let interval = format!("{confidence} % interval from {runs} fresh runs");
    match reading.evidence {
        Evidence::Bounds => "guaranteed bounds".to_owned(),
        Evidence::Confidence => format!("a {interval}"),
        Evidence::Asymptotic => format!("an asymptotic {interval} of importance sampling"),
    }
}
