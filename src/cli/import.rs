//! `wattle import`

use std::path::PathBuf;

use anyhow::{Context, Result};
use serde::Serialize;

use super::console::table;
use super::files::{display_name, is_standard_stream, stem};
use super::reading::{ReadingArguments, about};
use super::session::Session;
use super::{Verdict, values};
use crate::digits::grouped;
use crate::language::{Dimension, Unit};
use crate::measure::block::Origin;
use crate::measure::learn::{Law, Learned, learn};
use crate::measure::read::{Request, read};
use crate::measure::trace::{Summary, Trace, merge, show_power};

/// Turn a measured trace into a device
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  wattle import fridge.csv -o fridge.watt\n  wattle import meter.csv --unit kWh --counter --replay --random-start -o house.watt"
)]
pub struct Arguments {
    /// A CSV, text or .xlsx file, InfluxDB line protocol, or - for standard input
    #[arg(value_name = "FILE")]
    path: PathBuf,
    /// Write the device to this file, and not to standard output
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// The device's name [default: the file's]
    #[arg(long, value_parser = clap::builder::NonEmptyStringValueParser::new())]
    name: Option<String>,
    /// Write the trace itself as fixed steps, and learn nothing
    #[arg(long)]
    replay: bool,
    /// Merge readings that lie this close to their mean: a power, or a share of the peak [default: 1%]
    #[arg(long, value_name = "POWER", requires = "replay", value_parser = tolerance)]
    tolerance: Option<Tolerance>,
    /// Repeat the replay from a random moment
    #[arg(long, requires = "replay")]
    random_start: bool,
    #[command(flatten)]
    reading: ReadingArguments,
    /// The energies are a running total
    #[arg(long)]
    counter: bool,
    /// Each energy is that of its own interval
    #[arg(long, conflicts_with = "counter")]
    per_interval: bool,
    /// The file has consumption negative
    #[arg(long)]
    invert: bool,
}

#[derive(Clone, Copy)]
enum Tolerance {
    Watts(f64),
    OfPeak(f64),
}

fn tolerance(text: &str) -> Result<Tolerance, String> {
    let measure = values::measure(text)?;
    match measure.dimension {
        _ if measure.value < 0.0 => Err("it cannot be negative".to_owned()),
        Some(Dimension::NONE) => Ok(Tolerance::OfPeak(measure.value)),
        _ => values::of(text, Dimension::POWER).map(Tolerance::Watts),
    }
}

#[derive(Serialize)]
struct Answer<'a> {
    #[serde(flatten)]
    summary: Summary,
    steps: usize,
    learned: Option<Learned>,
    model: &'a str,
}

pub fn run(arguments: &Arguments, session: &mut Session) -> Result<Verdict> {
    let path = &arguments.path;
    let mut input = session
        .files
        .open(path)
        .with_context(|| format!("cannot read {}", display_name(path)))?;
    arguments
        .output
        .iter()
        .try_for_each(|output| session.files.check_output(output))?;
    let is_counter = (arguments.counter || arguments.per_interval).then_some(arguments.counter);
    let request = Request {
        is_counter,
        invert: arguments.invert,
        ..arguments.reading.request()
    };
    let trace = read(&mut input, &request).and_then(|readings| Trace::new(readings, &request));
    let Trace {
        mut stretches,
        summary,
        mut facts,
        mut remarks,
    } = trace.map_err(about(path))?;
    let name = arguments.name.clone().unwrap_or_else(|| {
        if is_standard_stream(path) {
            "load".to_owned()
        } else {
            stem(path)
        }
    });
    let origin = Origin {
        name: &name,
        file: &display_name(path.file_name().map_or(path, AsRef::as_ref)),
        summary: &summary,
    };
    let (model, steps, learned) = if arguments.replay {
        let tolerance = match arguments.tolerance.unwrap_or(Tolerance::OfPeak(0.01)) {
            Tolerance::Watts(watts) => watts,
            Tolerance::OfPeak(share) => share * summary.peak_w.abs(),
        };
        merge(&mut stretches, tolerance);
        facts.push((
            "steps",
            format!(
                "{}, within {} of the readings",
                grouped(stretches.len()),
                show_power(tolerance)
            ),
        ));
        (
            origin.replay(&stretches, tolerance, arguments.random_start)?,
            stretches.len(),
            None,
        )
    } else {
        let mut learned = learn(stretches, &summary);
        remarks.append(&mut learned.remarks);
        facts.extend(goodness(&learned));
        (origin.learned(&learned), learned.steps.len(), Some(learned))
    };
    remarks.iter().for_each(|remark| session.report(remark));
    let rows: Vec<_> = facts
        .into_iter()
        .map(|(name, value)| [name.to_owned(), value])
        .collect();
    session.deliver(
        arguments.output.as_deref(),
        &model,
        &Answer {
            summary,
            steps,
            learned,
            model: &model,
        },
        &table(&rows),
    )?;
    Ok(Verdict::Passed)
}

fn goodness(learned: &Learned) -> Vec<(&'static str, String)> {
    let fit = format!(
        "a mean of {}, and {:.0} % of the power's variance",
        show_power(learned.mean_w),
        100.0 * learned.explained
    );
    let mut facts = vec![("cycles", grouped(learned.cycles)), ("fit", fit)];
    if learned.cycles > 0 {
        let law = |law: &Law| match law.distance {
            Some(distance) => {
                format!(
                    "{} (KS distance {distance:.3})",
                    law.distribution.name().trim_start_matches("folded_")
                )
            }
            None => law.distribution.name().to_owned(),
        };
        let steps = learned.steps.iter().zip(1..);
        facts.extend(steps.map(|(step, number)| {
            (
                "",
                format!(
                    "step {number}: power {}, duration {}",
                    law(&step.watts),
                    law(&step.hours)
                ),
            )
        }));
        let [low, high] = learned.energy_range_wh.map(Unit::show_energy);
        facts.push((
            "99 % range",
            format!("{low} to {high}, for the profile's energy over this span"),
        ));
    }
    facts
}
