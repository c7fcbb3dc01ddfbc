//! `wattle sensitivity`

use std::path::PathBuf;

use anyhow::Result;

use super::console::{self, Bar};
use super::files::check_plot_name;
use super::session::{ModelArguments, Session};
use super::{Verdict, values};
use crate::digits::{grouped, rounded, short, supported};
use crate::library::{Effect, Evidence, Sensitivity, SensitivityOptions, Variant};
use crate::sampling::DEFAULT_SEED;

/// A stand-in's probability is only for orientation.
const STAND_IN_DIGITS: usize = 2;

/// Rank the inputs by how much they move the probability of failure
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  wattle sensitivity outage.watt --step 20% --plot tornado.svg
  wattle sensitivity heater.watt --step temp=5")]
pub struct Arguments {
    #[command(flatten)]
    model: ModelArguments,
    /// Move each input down and up by this share, or one input by its own amount [default: 10%]
    #[arg(long, value_name = "SHARE|NAME=AMOUNT", value_parser = Step::parse)]
    step: Vec<Step>,
    /// The runs for each move [default: 1e6, fewer for long models]
    #[arg(long, value_name = "N", value_parser = values::runs)]
    runs: Option<u64>,
    /// Every move has the same seed, so that noise cancels in their differences
    #[arg(long, default_value_t = DEFAULT_SEED)]
    seed: u64,
    /// Draw a tornado chart
    #[arg(long, value_name = "FILE.svg")]
    plot: Option<PathBuf>,
}

/// One value of `--step`.
#[derive(Clone)]
enum Step {
    Common(f64),
    Own(String),
}

impl Step {
    fn parse(text: &str) -> Result<Self, String> {
        if text.contains('=') {
            return Ok(Self::Own(text.to_owned()));
        }
        values::fraction(text).map(Self::Common)
    }
}

pub fn run(arguments: &Arguments, session: &mut Session) -> Result<Verdict> {
    let model = session.load(&arguments.model)?;

    // A mistake in the output should not cost the work.
    if let Some(plot) = &arguments.plot {
        check_plot_name(plot, None)?;
        session.files.check_output(plot)?;
    }

    let mut options = SensitivityOptions {
        runs: arguments.runs,
        seed: arguments.seed,
        ..SensitivityOptions::default()
    };
    for step in &arguments.step {
        match step {
            Step::Common(share) => options.step = *share,
            Step::Own(text) => options.own_steps.push(text.clone()),
        }
    }

    let found = Bar::during(|bar| model.sensitivity(&options, bar))?;
    if let Some(plot) = &arguments.plot {
        session.files.write(plot, &found.plot()?)?;
    }
    session.conclude(&found, || as_text(&found))?;
    Ok(Verdict::Passed)
}

pub fn as_text(found: &Sensitivity) -> String {
    let estimate = &found.estimate;
    let [own, low, high] = shown(estimate.probability, estimate.low, estimate.high);
    let runs = grouped(estimate.runs);
    let basis = match found.evidence {
        _ if estimate.is_exact() => "exact".to_owned(),
        Evidence::Bounds => format!("{low} to {high}, guaranteed"),
        Evidence::Confidence => format!("{low} to {high}, from {runs} runs"),
        Evidence::Asymptotic => format!("{low} to {high}, by importance sampling"),
    };

    let mut text = format!("probability of failure  {own} ({basis})\n\n");
    text += &table(&found.effects, found.step);
    if let Some(stand_in) = &found.stand_in {
        let risk = short(rounded(stand_in.probability, STAND_IN_DIGITS));
        text += &format!(
            "\nWith {} in its place, the probability is {risk}:\n\n",
            stand_in.capacity
        );
        text += &table(&stand_in.effects, found.step);
    }
    text
}

fn table(effects: &[Effect], step: f64) -> String {
    let step = short(100.0 * step);
    let headings = [
        "input".to_owned(),
        format!("-{step} %"),
        format!("+{step} %"),
    ];
    let mut lines = vec![headings.to_vec()];
    lines.extend(effects.iter().map(line));
    console::table(&lines)
}

fn line(effect: &Effect) -> Vec<String> {
    let cell = |probability: f64, variant: &Variant| {
        let [probability, _, high] = shown(probability, variant.low, variant.high);
        if probability == "0" && variant.high > 0.0 {
            format!("< {high}")
        } else {
            probability
        }
    };

    let is_exact = effect.lowered.low == effect.lowered.high;
    let own_step = effect.own_step.as_ref().map(|step| format!("by {step}"));
    let mut marks = Vec::from_iter(own_step.as_deref());
    if effect.within_noise {
        marks.push(if is_exact {
            "no effect"
        } else {
            "within the noise"
        });
    }
    if effect.lowered.note.is_some() || effect.raised.note.is_some() {
        marks.push("step adjusted");
    }
    if effect.note.is_some() {
        marks.push("see the note");
    }

    vec![
        effect.name.clone(),
        cell(effect.minus, &effect.lowered),
        cell(effect.plus, &effect.raised),
        marks.join(", "),
    ]
}

/// A probability and its interval, with the digits that are worth showing.
fn shown(probability: f64, low: f64, high: f64) -> [String; 3] {
    if low == high {
        [probability; 3].map(short)
    } else {
        supported(probability, low, high)
    }
}
