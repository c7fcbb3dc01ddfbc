//! `wattle sweep`

use std::path::PathBuf;

use anyhow::{Result, bail};
use serde_json::{Value, json};

use super::compile::source_name;
use super::console::{self, Bar};
use super::files::is_standard_stream;
use super::session::{ModelArguments, Session};
use super::{Verdict, values, vary};
use crate::diagnostic::Diagnostic;
use crate::digits::{grouped, supported};
use crate::sampling::{DEFAULT_SEED, Effort};
use crate::simulate::Simulation;
use crate::study::sweep::{self, Axis, MAX_POINTS, Row};
use crate::study::table::{Csv, number};

/// Tabulate the probability of failure over a grid of parameters
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  wattle sweep evening.watt --vary capacity=400Wh..900Wh:26 --vary health=100%,90%,80% --plot ageing.svg"
)]
pub struct Arguments {
    #[command(flatten)]
    model: ModelArguments,
    /// A parameter, a storage field or the horizon, with LOW..HIGH:COUNT (11 if left out) or A,B,C
    #[arg(long, value_name = "NAME=VALUES", required = true)]
    vary: Vec<String>,
    /// The runs at each point
    #[arg(long, value_name = "N", default_value = "1e5", value_parser = values::runs)]
    runs: u64,
    /// Every point has the same seed, so that curves are smooth
    #[arg(long, default_value_t = DEFAULT_SEED)]
    seed: u64,
    /// The form of the table [default: by the ending of --output, or text]
    #[arg(long, ignore_case = true)]
    format: Option<Format>,
    /// Short for --format csv
    #[arg(long, conflicts_with = "format")]
    csv: bool,
    /// Write the table to this file
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Draw a curve along the first --vary for each value of the others
    #[arg(long, value_name = "FILE.svg")]
    plot: Option<PathBuf>,
    /// Give the plot a logarithmic probability axis
    #[arg(long, requires = "plot")]
    log: bool,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Format {
    Text,
    Csv,
    Json,
}

pub fn run(arguments: &Arguments, session: &mut Session) -> Result<Verdict> {
    let family = session.load(&arguments.model)?;
    let axes = arguments
        .vary
        .iter()
        .map(|text| vary::axis(&mut session.sources, text))
        .collect::<Result<Vec<_>, _>>()?;
    check_grid(&axes)?;
    for axis in &axes {
        let greatest = axis.values.iter().copied().fold(f64::MIN, f64::max);
        family
            .warnings(&axis.parameter, greatest)
            .iter()
            .for_each(|warning| session.report(warning));
    }
    let output = arguments
        .output
        .as_deref()
        .filter(|path| !is_standard_stream(path));
    let by_ending =
        output.and_then(|path| clap::ValueEnum::from_str(path.extension()?.to_str()?, true).ok());
    let format = arguments
        .format
        .or(arguments.csv.then_some(Format::Csv))
        .or(by_ending)
        .unwrap_or(if session.json {
            Format::Json
        } else {
            Format::Text
        });
    if session.json && output.is_none() && format != Format::Json {
        bail!(
            "--json and another format both want standard output; write the table to a file with -o"
        );
    }
    if let Some(plot) = &arguments.plot {
        sweep::check_plottable(&axes)?;
        if plot
            .extension()
            .is_some_and(|ending| !ending.eq_ignore_ascii_case("svg"))
        {
            bail!(
                "the plot is an SVG file; name it like {}",
                plot.with_extension("svg").display()
            );
        }
        if is_standard_stream(plot) || Some(plot.as_path()) == output {
            bail!("the plot needs a file of its own; name one, like --plot risk.svg");
        }
    }
    output
        .iter()
        .copied()
        .chain(arguments.plot.as_deref())
        .try_for_each(|path| session.files.check_output(path))?;
    let rows = sweep::sweep(
        &family,
        &axes,
        &Effort::of(arguments.runs, arguments.seed),
        &Bar::new(),
    )?;
    if let Some(plot) = &arguments.plot {
        let title = format!(
            "{}, {} runs a point",
            source_name(&arguments.model.path),
            grouped(arguments.runs)
        );
        session.files.write(
            plot,
            &sweep::chart(&axes, &rows, arguments.log).to_file(&title)?,
        )?;
    }
    let table = match format {
        Format::Text => as_text(&axes, &rows),
        Format::Csv => as_csv(&axes, &rows),
        Format::Json => serde_json::to_string_pretty(&as_json(&axes, &rows))? + "\n",
    };
    match output {
        Some(path) => session
            .files
            .write(path, &table)
            .and_then(|()| session.answer(&as_json(&axes, &rows), String::new))?,
        None => console::print(&table)?,
    }
    Ok(Verdict::Passed)
}

fn check_grid(axes: &[Axis]) -> Result<(), Diagnostic> {
    let mut points = 1_usize;
    for (index, Axis { parameter, values }) in axes.iter().enumerate() {
        points = points.saturating_mul(values.len());
        if axes[..index]
            .iter()
            .any(|other| other.parameter.name == parameter.name)
        {
            return Err(
                Diagnostic::error(format!("`{}` is varied twice", parameter.name))
                    .at(parameter.span)
                    .help("keep one --vary for it"),
            );
        }
        if points > MAX_POINTS {
            return Err(Diagnostic::error(format!(
                "the grid has more than {} points",
                grouped(MAX_POINTS)
            ))
            .at(parameter.span)
            .help("use fewer values"));
        }
    }
    Ok(())
}

fn as_text(axes: &[Axis], rows: &[Row]) -> String {
    let units: Vec<_> = axes.iter().map(Axis::unit).collect();
    let mut lines: Vec<Vec<String>> = vec![
        axes.iter()
            .map(|axis| axis.parameter.name.as_str())
            .chain(["probability", "95 % interval"])
            .map(str::to_owned)
            .collect(),
    ];
    for Row {
        values,
        simulation: Simulation { estimate, .. },
    } in rows
    {
        let [probability, low, high] = supported(estimate.probability, estimate.low, estimate.high);
        lines.push(
            units
                .iter()
                .zip(values)
                .map(|(unit, value)| unit.show(*value, 6))
                .chain([probability, format!("{low} to {high}")])
                .collect(),
        );
    }
    console::table(&lines)
}

fn as_csv(axes: &[Axis], rows: &[Row]) -> String {
    let names = axes.iter().map(|axis| axis.parameter.name.as_str());
    let mut csv = Csv::new(
        names
            .chain(["probability", "low", "high", "depleted", "overcharged"])
            .map(str::to_owned),
    );
    for Row {
        values,
        simulation:
            Simulation {
                estimate,
                depleted,
                overcharged,
            },
    } in rows
    {
        csv.row(
            values
                .iter()
                .chain([
                    &estimate.probability,
                    &estimate.low,
                    &estimate.high,
                    depleted,
                    overcharged,
                ])
                .map(|value| number(*value)),
        );
    }
    csv.finish()
}

fn as_json(axes: &[Axis], rows: &[Row]) -> Value {
    let parameters: Vec<Value> = axes
        .iter()
        .map(|axis| json!({"name": axis.parameter.name, "unit": axis.parameter.base_unit()}))
        .collect();
    let row = |row: &Row| {
        let mut entry = json!(row.simulation);
        entry["values"] = Value::Object(
            axes.iter()
                .zip(&row.values)
                .map(|(axis, value)| (axis.parameter.name.clone(), json!(value)))
                .collect(),
        );
        entry
    };
    json!({"parameters": parameters, "rows": rows.iter().map(row).collect::<Vec<_>>()})
}
