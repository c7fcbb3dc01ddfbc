//! Writes what was measured as text of the language.

use askama::Template;

use super::kibam::Fit;
use super::learn::{Learned, Step};
use super::stretch::Stretch;
use super::trace::Summary;
use super::wording::{counted, percent, show_power};
use crate::diagnostic::{Diagnostic, Remedy};
use crate::digits::{exact, rounded};
use crate::language::{Dimension, MAX_TEXT_BYTES, Unit};
use crate::measure::setting::TOLERANCE;
use crate::model::Distribution;

/// More than a fitted law is sure of.
const LEARNED_DIGITS: usize = 4;
/// Enough to keep the energy to a part in a million.
const REPLAY_DIGITS: usize = 7;
/// Enough that rounding adds nothing to a fit's residuals.
const CAPACITY_DIGITS: usize = 6;
const PARAMETER_DIGITS: usize = 5;
/// Keeps the lines of a long `empirical`, with their indent, within 100 columns.
const LIST_COLUMNS: usize = 92;
/// Room for what the template adds: the comments and braces, and each line's indent and end.
const FRAME_BYTES: usize = 1000;
const LINE_FRAME_BYTES: usize = 3;

#[derive(Template)]
#[template(path = "block.txt", escape = "none")]
struct Block<'a> {
    comments: &'a [String],
    opening: &'a str,
    lines: &'a [String],
}

fn render(comments: &[String], opening: &str, lines: &[String]) -> String {
    // A line end in a file's name would end the comment.
    let comments: Vec<String> = comments
        .iter()
        .map(|line| line.replace(char::is_control, " "))
        .collect();

    let block = Block {
        comments: &comments,
        opening,
        lines,
    };
    block.render().expect("the template only substitutes")
}

/// What a device block says about its origin.
pub struct Origin<'a> {
    pub name: &'a str,
    pub file: &'a str,
    pub summary: &'a Summary,
}

impl Origin<'_> {
    /// A device that repeats the learned steps.
    pub fn learned(&self, learned: &Learned) -> String {
        let basis = match learned.cycles {
            0 => "It has too few cycles to learn from, so these fixed steps outline it.".to_owned(),
            cycles => format!("The laws come from {}.", counted(cycles, "cycle")),
        };
        let comments = [
            self.comment("Learned from"),
            format!("{basis} The model needs a `horizon`."),
        ];

        let mut lines = vec!["repeat forever {".to_owned()];
        for step in &learned.steps {
            lines.push(format!("  {}", learned_step(step)));
        }
        lines.push("}".to_owned());
        render(&comments, &self.opening(), &lines)
    }

    /// A device with a fixed step for each stretch. Fails if it would be too long for a model.
    pub fn replay(
        &self,
        stretches: &[Stretch],
        tolerance: f64,
        starts_at_random: bool,
    ) -> Result<String, Diagnostic> {
        let usage = if starts_at_random {
            "The steps repeat from a random moment, so the model needs a `horizon`."
        } else {
            "To repeat them from a random moment, add `start = random` and a `horizon`."
        };
        let tolerance = show_power(tolerance);
        let comments = [
            self.comment("Replay of"),
            format!("Its steps lie within {tolerance} of the readings. {usage}"),
        ];

        let mut lines = Vec::new();
        if starts_at_random {
            lines.push("start = random".to_owned());
        }
        let mut bytes = FRAME_BYTES;
        for stretch in stretches {
            let size = quantity(stretch.watts.abs(), Dimension::POWER, REPLAY_DIGITS);
            let duration = quantity(stretch.hours, Dimension::TIME, REPLAY_DIGITS);
            let line = step(stretch.watts, &size, &duration);
            bytes += line.len() + LINE_FRAME_BYTES;
            if bytes > MAX_TEXT_BYTES {
                return Err(too_many_steps(stretches.len()));
            }
            lines.push(line);
        }
        Ok(render(&comments, &self.opening(), &lines))
    }

    fn opening(&self) -> String {
        let name = self.name;
        let fits_a_word = |c: char| c.is_ascii_alphanumeric() || "_-".contains(c);
        if name.starts_with(|c: char| c.is_ascii_alphabetic()) && name.chars().all(fits_a_word) {
            return format!("device {name}");
        }

        let breaks_a_string = |c: char| c.is_control() || "\"“”".contains(c);
        format!("device \"{}\"", name.replace(breaks_a_string, "_"))
    }

    fn comment(&self, introduction: &str) -> String {
        let file = self.file;
        let energy = Unit::show_energy(self.summary.energy_wh);
        let duration = Unit::show_time(self.summary.duration_h);
        let peak = show_power(self.summary.peak_w);
        format!("{introduction} {file}: {energy} in {duration}, with a peak of {peak}.")
    }
}

fn too_many_steps(count: usize) -> Diagnostic {
    let steps = counted(count, "step");
    let megabytes = MAX_TEXT_BYTES >> 20;
    let message = format!("{steps} are over the limit of {megabytes} MB for a model");
    Diagnostic::error(message).help(Remedy::new(
        "merge more of them with a larger {}",
        [TOLERANCE],
    ))
}

/// A storage with the fitted parameters.
pub fn storage(fit: &Fit, volts: Option<f64>) -> String {
    let source = counted(fit.residuals.len(), "discharge");
    let worst = percent(fit.worst_residual());
    let comment = format!("Fitted to {source}; the worst residual is {worst}.");

    let watt_hours = fit.capacity * volts.unwrap_or(1.0);
    let capacity = quantity(watt_hours, Dimension::ENERGY, CAPACITY_DIGITS);
    let mut lines = vec![format!("capacity = {capacity}")];
    if let Some(volts) = volts {
        let voltage = quantity(volts, Dimension::VOLTAGE, PARAMETER_DIGITS);
        lines.push(format!("voltage = {voltage}"));
    }

    let c = exact(rounded(fit.c, PARAMETER_DIGITS));
    let k_prime = exact(rounded(fit.k_prime, PARAMETER_DIGITS));
    lines.push(format!("c = {c}"));
    lines.push(format!("k_prime = {k_prime} / h"));
    render(&[comment], "storage kibam", &lines)
}

fn learned_step(Step { watts, sign, hours }: &Step) -> String {
    let duration = law(&hours.distribution, Dimension::TIME);
    match &watts.distribution {
        // Powers of both signs need a pair, in which consumption is negative.
        Distribution::Empirical(values) if values[0] < 0.0 => {
            let signed = values.iter().map(|value| -sign * value).collect();
            let power = law(&Distribution::Empirical(signed), Dimension::POWER);
            format!("({power}, {duration})")
        }
        size => step(sign * size.mean(), &law(size, Dimension::POWER), &duration),
    }
}

/// The sign of `watts` chooses the verb.
fn step(watts: f64, size: &str, duration: &str) -> String {
    match watts {
        0.0 => format!("idle for {duration}"),
        ..0.0 => format!("feed {size} for {duration}"),
        _ => format!("draw {size} for {duration}"),
    }
}

fn quantity(size: f64, dimension: Dimension, digits: usize) -> String {
    // Without this, a minute that a clock has rounded down would be written as 60 s.
    const ROUNDING_ALLOWANCE: f64 = 1.000_001;
    Unit::fitting(size * ROUNDING_ALLOWANCE, dimension).show(size, digits)
}

fn law(distribution: &Distribution, dimension: Dimension) -> String {
    let name = distribution.name();
    let unit = Unit::fitting(distribution.mean(), dimension);
    let sized = |value: f64| unit.show(value, LEARNED_DIGITS);
    let bare = |value: f64| exact(rounded(value, LEARNED_DIGITS));

    match *distribution {
        Distribution::Fixed(value) => quantity(value, dimension, LEARNED_DIGITS),
        Distribution::Exponential { rate } => format!("exp(mean = {})", sized(1.0 / rate)),
        Distribution::FoldedNormal { mean, sd } => {
            format!("normal({}, {})", sized(mean), sized(sd))
        }
        Distribution::Lognormal { median, sigma } => {
            format!("lognormal({}, {})", sized(median), bare(sigma))
        }
        Distribution::Weibull { shape, scale } | Distribution::Gamma { shape, scale } => {
            format!("{name}({}, {})", bare(shape), sized(scale))
        }
        _ => {
            let arguments: Vec<String> = distribution.arguments().into_iter().map(sized).collect();
            wrapped_call(name, &arguments)
        }
    }
}

fn wrapped_call(name: &str, arguments: &[String]) -> String {
    let widest = arguments.iter().map(String::len).max().unwrap_or(0) + ", ".len();
    let lines: Vec<String> = arguments
        .chunks((LIST_COLUMNS / widest).max(1))
        .map(|line| line.join(", "))
        .collect();
    match &lines[..] {
        [line] => format!("{name}({line})"),
        _ => format!("{name}(\n      {}\n    )", lines.join(",\n      ")),
    }
}
