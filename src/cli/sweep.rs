//! `wattle sweep`

use std::path::{Path, PathBuf};

use anyhow::{Result, bail};
use clap::ValueEnum;

use super::console::{self, Bar};
use super::files::{check_plot_name, is_standard_stream};
use super::session::{ModelArguments, Session};
use super::{Verdict, values};
use crate::digits::supported;
use crate::library::{PlotOptions, Sweep, SweepOptions};
use crate::sampling::DEFAULT_SEED;

/// Significant digits of a parameter's value in the table.
const VALUE_DIGITS: usize = 6;

/// Tabulate the probability of failure over a grid of parameters
#[derive(clap::Args)]
#[command(after_help = "\
Example:
  wattle sweep evening.watt --vary capacity=400Wh..900Wh:26 --vary health=100%,90%,80% \
    --plot ageing.svg")]
pub struct Arguments {
    #[command(flatten)]
    model: ModelArguments,
    /// A parameter, a storage field or the horizon, with LOW..HIGH:COUNT (11 if left out) or A,B,C
    #[arg(long, value_name = "NAME=VALUES", required = true)]
    vary: Vec<String>,
    /// The runs at each point [default: 1e5, fewer for long models and large grids]
    #[arg(long, value_name = "N", value_parser = values::runs)]
    runs: Option<u64>,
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

impl Arguments {
    /// The table's file, unless it goes to standard output.
    fn output_file(&self) -> Option<&Path> {
        self.output
            .as_deref()
            .filter(|path| !is_standard_stream(path))
    }

    fn format(&self, wants_json: bool) -> Result<Format> {
        let ending = self
            .output_file()
            .and_then(|path| path.extension()?.to_str());
        let by_ending = ending.and_then(|ending| Format::from_str(ending, true).ok());
        let asked = self.format.or(self.csv.then_some(Format::Csv));
        let default = if wants_json {
            Format::Json
        } else {
            Format::Text
        };

        let format = asked.or(by_ending).unwrap_or(default);
        if wants_json && self.output_file().is_none() && format != Format::Json {
            bail!(
                "--json and another format both want standard output; \
                 write the table to a file with -o"
            );
        }
        Ok(format)
    }
}

pub fn run(arguments: &Arguments, session: &mut Session) -> Result<Verdict> {
    let model = session.load(&arguments.model)?;
    let plan = model.plan_sweep(&SweepOptions {
        vary: arguments.vary.clone(),
        runs: arguments.runs.unwrap_or(SweepOptions::default().runs),
        fit_runs: arguments.runs.is_none(),
        seed: arguments.seed,
    })?;
    session.show(&plan.messages);

    // A mistake in the outputs should not cost the work.
    let format = arguments.format(session.json)?;
    let output = arguments.output_file();
    let plot = arguments.plot.as_deref();
    if let Some(plot) = plot {
        plan.check_plottable()?;
        check_plot_name(plot, output)?;
    }
    for path in output.into_iter().chain(plot) {
        session.files.check_output(path)?;
    }

    let sweep = Bar::during(|bar| plan.run(bar))?;
    if let Some(plot) = plot {
        let options = PlotOptions {
            logarithmic: arguments.log,
        };
        session.files.write(plot, &sweep.plot(&options)?)?;
    }

    let table = match format {
        Format::Text => as_text(&sweep),
        Format::Csv => sweep.to_csv(),
        Format::Json => console::as_json(&sweep)?,
    };
    if let Some(path) = output {
        session.files.write(path, &table)?;
        session.answer(&sweep, String::new)?;
    } else {
        console::print(&table)?;
    }
    session.show(&sweep.messages);
    Ok(Verdict::Passed)
}

pub fn as_text(sweep: &Sweep) -> String {
    let names = sweep
        .parameters
        .iter()
        .map(|parameter| parameter.name.as_str());
    let headings = names.chain(["probability", "95 % interval"]);
    let mut lines: Vec<Vec<String>> = vec![headings.map(str::to_owned).collect()];

    for row in &sweep.rows {
        let estimate = row.simulation.estimate;
        let [probability, low, high] = supported(estimate.probability, estimate.low, estimate.high);
        let values = sweep.parameters.iter().zip(&row.values);
        let cells = values.map(|(parameter, (_, value))| parameter.show(*value, VALUE_DIGITS));
        lines.push(
            cells
                .chain([probability, format!("{low} to {high}")])
                .collect(),
        );
    }
    console::table(&lines)
}
