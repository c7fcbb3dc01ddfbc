//! `wattle import`

use std::path::PathBuf;

use anyhow::{Context, Result};

use super::console::table;
use super::files::{display_name, is_standard_stream, stem};
use super::reading::ReadingArguments;
use super::session::Session;
use super::{Verdict, values};
use crate::digits::grouped;
use crate::language::{Dimension, Unit};
use crate::library::{
    Energies, ImportOptions, Imported, Law, Learned, ReplayOptions, ReplayTolerance, import,
};
use crate::measure::wording::show_power;

const EXAMPLES: &str = "Examples:
  wattle import fridge.csv -o fridge.watt
  wattle import meter.csv --unit kWh --counter --replay --random-start -o house.watt

A model can also read a recorded year itself: series load = \"meter.csv\" { unit = kWh }";

/// Turn a measured trace into a device
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// A CSV, text or .xlsx file, NEM12, Green Button XML, InfluxDB line protocol, or - for
    /// standard input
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
    /// Merge readings that lie this close to their mean: a power, or a share of the peak
    /// [default: 1%]
    #[arg(long, value_name = "POWER", requires = "replay", value_parser = tolerance)]
    tolerance: Option<ReplayTolerance>,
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
    /// The file has consumption positive, whatever its modes, voltage and totals suggest
    #[arg(long, conflicts_with = "invert")]
    keep_sign: bool,
    /// The battery charges in the rows with one of these texts in a column, like Mode=1,3
    #[arg(long, value_name = "COLUMN=TEXT", value_parser = charging)]
    charging: Option<(String, Vec<String>)>,
}

pub fn charging(text: &str) -> Result<(String, Vec<String>), &'static str> {
    let (column, texts) = text.split_once('=').ok_or("write it like Mode=1")?;
    let texts = texts.split(',').map(|text| text.trim().to_owned());
    Ok((column.trim().to_owned(), texts.collect()))
}

pub fn tolerance(text: &str) -> Result<ReplayTolerance, String> {
    let measure = values::measure(text)?;
    match measure.dimension {
        _ if measure.value < 0.0 => Err("it cannot be negative".to_owned()),
        Some(Dimension::NONE) => Ok(ReplayTolerance::OfPeak(measure.value)),
        _ => values::of(text, Dimension::POWER).map(ReplayTolerance::Watts),
    }
}

impl Arguments {
    fn options(&self) -> ImportOptions {
        let name = match &self.name {
            Some(name) => name.clone(),
            None if is_standard_stream(&self.path) => "load".to_owned(),
            None => stem(&self.path),
        };
        let replay = ReplayOptions {
            tolerance: self.tolerance.unwrap_or_default(),
            random_start: self.random_start,
        };
        let energies = if self.counter {
            Some(Energies::Counter)
        } else if self.per_interval {
            Some(Energies::PerInterval)
        } else {
            None
        };

        ImportOptions {
            name: Some(name),
            replay: self.replay.then_some(replay),
            reading: self.reading.options(),
            energies,
            invert: self.invert,
            keep_sign: self.keep_sign,
            charging: self.charging.clone(),
        }
    }
}

pub fn run(arguments: &Arguments, session: &mut Session) -> Result<Verdict> {
    let file = display_name(&arguments.path);
    let input = session
        .files
        .open(&arguments.path)
        .with_context(|| format!("cannot read {file}"))?;
    let output = arguments.output.as_deref();
    if let Some(output) = output {
        session.files.check_output(output)?;
    }

    let answer = import(&file, input, &arguments.options(), &())?;

    session.show(&answer.messages);
    session.deliver(output, &answer.model, &answer, &summary(&answer))?;
    Ok(Verdict::Passed)
}

pub fn summary(imported: &Imported) -> String {
    let facts = imported.facts.iter();
    let mut rows: Vec<_> = facts.map(|fact| row(fact.label, &fact.text)).collect();

    if let Some(tolerance) = imported.tolerance_w {
        let steps = grouped(imported.steps);
        let tolerance = show_power(tolerance);
        let text = format!("{steps}, within {tolerance} of the readings");
        rows.push(row("steps", &text));
    }
    if let Some(learned) = &imported.learned {
        rows.extend(goodness_of_fit(learned));
    }
    table(&rows)
}

fn goodness_of_fit(learned: &Learned) -> Vec<[String; 2]> {
    let mean = show_power(learned.mean_w);
    let percent = 100.0 * learned.explained;
    let fit = format!("a mean of {mean}, and {percent:.0} % of the power's variance");
    let mut rows = vec![row("cycles", &grouped(learned.cycles)), row("fit", &fit)];
    if learned.cycles == 0 {
        return rows;
    }

    for (number, step) in (1..).zip(&learned.steps) {
        let power = show_law(&step.watts);
        let duration = show_law(&step.hours);
        let text = format!("step {number}: power {power}, duration {duration}");
        rows.push(row("", &text));
    }

    let [low, high] = learned.energy_range_wh.map(Unit::show_energy);
    let range = format!("{low} to {high}, for the profile's energy over this span");
    rows.push(row("99 % range", &range));
    rows
}

fn show_law(law: &Law) -> String {
    match law.distance {
        Some(distance) => format!("{} (KS distance {distance:.3})", law.family()),
        None => law.family().to_owned(),
    }
}

fn row(label: &str, text: &str) -> [String; 2] {
    [label.to_owned(), text.to_owned()]
}
