//! `wattle size`

use anyhow::{Result, bail};
use serde_json::{Value, json};

use super::console::{Bar, table};
use super::session::{ModelArguments, Session};
use super::vary::{self, Values};
use super::{Verdict, values};
use crate::diagnostic::Diagnostic;
use crate::digits::{grouped, short, supported};
use crate::sampling::DEFAULT_SEED;
use crate::study::family::Parameter;
use crate::study::size::{Evidence, Point, Question, Reading, Shortfall};

/// Find the smallest capacity, or the range of a parameter, that meets a risk
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  wattle size outage.watt --risk 1%\n  wattle size outage.watt --risk 1% --vary panels=1kW..20kW"
)]
pub struct Arguments {
    #[command(flatten)]
    model: ModelArguments,
    /// The greatest probability of failure to accept
    #[arg(long, value_name = "P", value_parser = values::fraction)]
    risk: f64,
    /// Search this parameter or storage field instead of the capacity
    #[arg(long, value_name = "NAME=LOW..HIGH")]
    vary: Option<String>,
    /// One seed gives one result, on any number of threads
    #[arg(long, default_value_t = DEFAULT_SEED)]
    seed: u64,
}

pub fn run(arguments: &Arguments, session: &mut Session) -> Result<Verdict> {
    let family = session.load(&arguments.model)?;
    let bar = Bar::new();
    let question = Question {
        family: &family,
        risk: arguments.risk,
        seed: arguments.seed,
        progress: &bar,
    };
    let Some(text) = &arguments.vary else {
        let found = question.capacity()?;
        bar.clear();
        let Point { value, reading } = match found {
            Ok(point) => point,
            Err(shortfall) => {
                return fall_short(&family.capacity(), shortfall, arguments.risk, session);
            }
        };
        let rows = [
            ["capacity".to_owned(), family.show_capacity(value)],
            ["probability of failure".to_owned(), probability(&reading)],
            ["evidence".to_owned(), evidence(&reading)],
        ];
        session.answer(
            &answer(value.into(), &reading, arguments.risk, json!({})),
            || table(&rows),
        )?;
        return Ok(Verdict::Passed);
    };
    let (
        parameter,
        Values::Range {
            low,
            high,
            count: None,
        },
    ) = vary::parse(&mut session.sources, text)?
    else {
        bail!("size searches a range with no count; write it like `--vary panels=1kW..20kW`");
    };
    family
        .warnings(&parameter, low.max(high))
        .iter()
        .for_each(|warning| session.report(warning));
    let found = question.ranges(&parameter, low.min(high), low.max(high))?;
    bar.clear();
    let ranges = match found {
        Ok(ranges) => ranges,
        Err(shortfall) => return fall_short(&parameter, shortfall, arguments.risk, session),
    };
    let unit = parameter.unit(low.abs().max(high.abs()));
    let mut rows = Vec::new();
    for [from, to] in &ranges {
        rows.push([
            parameter.name.clone(),
            format!("{} to {}", unit.show(from.value, 6), unit.show(to.value, 6)),
        ]);
        rows.extend([from, to].map(|end| {
            [
                format!("  at {}", unit.show(end.value, 6)),
                format!("{}; {}", probability(&end.reading), evidence(&end.reading)),
            ]
        }));
    }
    let worst = ranges
        .iter()
        .flatten()
        .max_by(|one, other| one.reading.high.total_cmp(&other.reading.high))
        .unwrap_or(&ranges[0][0]);
    let storage = family.member([(&parameter, ranges[0][0].value)])?.storage;
    let listed: Vec<Value> = ranges
        .iter()
        .map(|[from, to]| json!({"from": from.value, "to": to.value, "at_from": from.reading, "at_to": to.reading}))
        .collect();
    let extra =
        json!({"parameter": parameter.name, "unit": parameter.base_unit(), "ranges": listed});
    session.answer(
        &answer(
            (storage.capacity / storage.health).into(),
            &worst.reading,
            arguments.risk,
            extra,
        ),
        || table(&rows),
    )?;
    Ok(Verdict::Passed)
}

fn answer(capacity: Value, reading: &Reading, risk: f64, extra: Value) -> Value {
    let parts = [
        json!({"capacity_wh": capacity}),
        json!(reading),
        json!({"risk": risk, "reached": reading.high <= risk}),
        extra,
    ];
    Value::Object(
        parts
            .into_iter()
            .filter_map(|part| part.as_object().cloned())
            .flatten()
            .collect(),
    )
}

fn fall_short(
    parameter: &Parameter,
    shortfall: Shortfall,
    risk: f64,
    session: &Session,
) -> Result<Verdict> {
    let Shortfall {
        nearest: Point { value, reading },
        reason,
        remedy,
    } = shortfall;
    let extra = json!({"reached": false, "reason": reason, "parameter": parameter.name, "unit": parameter.base_unit(), "nearest": value, "ranges": []});
    let nearest = format!(
        "at {} = {}, the probability of failure is {}\n",
        parameter.name,
        parameter.unit(value).show(value, 4),
        probability(&reading)
    );
    session.answer(&answer(Value::Null, &reading, risk, extra), || nearest)?;
    session.report(
        &Diagnostic::error(format!(
            "no value of `{}` meets the risk {}: {reason}",
            parameter.name,
            short(risk)
        ))
        .help(remedy),
    );
    Ok(Verdict::Failed)
}

fn probability(reading: &Reading) -> String {
    let [probability, low, high] = supported(reading.probability, reading.low, reading.high);
    format!("{probability} ({low} to {high})")
}

fn evidence(reading: &Reading) -> String {
    let (confidence, runs) = (
        short(100.0 * reading.confidence.unwrap_or(1.0)),
        grouped(reading.runs.unwrap_or(0)),
    );
    match reading.evidence {
        Evidence::Bounds => "guaranteed bounds".to_owned(),
        Evidence::Confidence => format!("a {confidence} % interval from {runs} fresh runs"),
        Evidence::Asymptotic => {
            format!(
                "an asymptotic {confidence} % interval from {runs} fresh runs of importance sampling"
            )
        }
    }
}
