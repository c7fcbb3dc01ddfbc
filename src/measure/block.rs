//! Writes what was measured as text of the language.

use askama::Template;

use super::counted;
use super::kibam::Fit;
use super::learn::{Learned, Step};
use super::trace::{Stretch, Summary, show_power};
use crate::diagnostic::Diagnostic;
use crate::digits::{exact, rounded};
use crate::language::{Dimension, MAX_TEXT_BYTES, Unit};
use crate::model::Distribution;

const LEARNED_DIGITS: usize = 4;
const VALUES_A_LINE: usize = 8;
/// Enough to keep the energy to a part in a million.
const REPLAY_DIGITS: usize = 7;

#[derive(Template)]
#[template(path = "block.txt", escape = "none")]
struct Block<'a> {
    comments: &'a [String],
    opening: &'a str,
    lines: &'a [String],
}

fn render(comments: &[String], opening: &str, lines: &[String]) -> String {
    let comments: Vec<String> = comments
        .iter()
        .map(|line| line.replace(char::is_control, " "))
        .collect();
    Block {
        comments: &comments,
        opening,
        lines,
    }
    .render()
    .expect("the template only substitutes")
}

/// What a device block says about its origin.
pub struct Origin<'a> {
    pub name: &'a str,
    pub file: &'a str,
    pub summary: &'a Summary,
}

impl Origin<'_> {
    fn opening(&self) -> String {
        let is_word = self.name.starts_with(|c: char| c.is_ascii_alphabetic())
            && self
                .name
                .chars()
                .all(|c| c.is_ascii_alphanumeric() || "_-".contains(c));
        if is_word {
            format!("device {}", self.name)
        } else {
            format!(
                "device \"{}\"",
                self.name
                    .replace(|c: char| c.is_control() || "\"“”".contains(c), "_")
            )
        }
    }

    fn comment(&self, verb: &str) -> String {
        let Summary {
            duration_h,
            energy_wh,
            peak_w,
            ..
        } = *self.summary;
        format!(
            "{verb} {}: {} in {}, with a peak of {}.",
            self.file,
            Unit::show_energy(energy_wh),
            Unit::show_time(duration_h),
            show_power(peak_w)
        )
    }

    pub fn learned(&self, learned: &Learned) -> String {
        let basis = match learned.cycles {
            0 => "It has too few cycles to learn from, so these fixed steps outline it.".to_owned(),
            cycles => format!("The laws come from {}.", counted(cycles, "cycle")),
        };
        let comments = [
            self.comment("Learned from"),
            format!("{basis} The model needs a `horizon`."),
        ];
        let steps = learned
            .steps
            .iter()
            .map(|step| format!("  {}", learned_step(step)));
        let lines: Vec<String> = std::iter::once("repeat forever {".to_owned())
            .chain(steps)
            .chain(["}".to_owned()])
            .collect();
        render(&comments, &self.opening(), &lines)
    }

    pub fn replay(
        &self,
        stretches: &[Stretch],
        tolerance: f64,
        starts_at_random: bool,
    ) -> Result<String, Diagnostic> {
        let usage = match starts_at_random {
            true => "The steps repeat from a random moment, so the model needs a `horizon`.",
            false => "To repeat them from a random moment, add `start = random` and a `horizon`.",
        };
        let comments = [
            self.comment("Replay of"),
            format!(
                "Its steps lie within {} of the readings. {usage}",
                show_power(tolerance)
            ),
        ];
        let mut lines = Vec::from_iter(starts_at_random.then(|| "start = random".to_owned()));
        let mut bytes = 1000;
        for [hours, watts] in stretches {
            lines.push(step(
                *watts,
                value(watts.abs(), Dimension::POWER, REPLAY_DIGITS),
                value(*hours, Dimension::TIME, REPLAY_DIGITS),
            ));
            bytes += lines[lines.len() - 1].len() + 3;
            if bytes > MAX_TEXT_BYTES {
                let message = format!(
                    "{} are over the limit of {} MB for a model",
                    counted(stretches.len(), "step"),
                    MAX_TEXT_BYTES >> 20
                );
                return Err(
                    Diagnostic::error(message).help("merge more of them with a larger --tolerance")
                );
            }
        }
        Ok(render(&comments, &self.opening(), &lines))
    }
}

pub fn storage(fit: &Fit, volts: f64, source: &str) -> String {
    let comments = [format!(
        "Fitted to {source}; the worst residual is {}.",
        percent(fit.worst_residual())
    )];
    let lines = [
        format!(
            "capacity = {}",
            value(fit.capacity * volts, Dimension::ENERGY, 6)
        ),
        format!("voltage = {}", value(volts, Dimension::VOLTAGE, 5)),
        format!("c = {}", exact(rounded(fit.c, 5))),
        format!("k_prime = {} / h", exact(rounded(fit.k_prime, 5))),
    ];
    render(&comments, "storage kibam", &lines)
}

pub fn percent(share: f64) -> String {
    format!("{:.2} %", 100.0 * share).replace("-0.00", "0.00")
}

fn learned_step(Step { watts, sign, hours }: &Step) -> String {
    let duration = law(&hours.distribution, Dimension::TIME);
    match &watts.distribution {
        Distribution::Empirical(values) if values[0] < 0.0 => {
            let signed =
                Distribution::Empirical(values.iter().map(|value| -sign * value).collect());
            format!("({}, {duration})", law(&signed, Dimension::POWER))
        }
        size => step(sign * size.mean(), law(size, Dimension::POWER), duration),
    }
}

fn step(watts: f64, size: String, duration: String) -> String {
    match watts {
        0.0 => format!("idle for {duration}"),
        ..0.0 => format!("feed {size} for {duration}"),
        _ => format!("draw {size} for {duration}"),
    }
}

fn value(size: f64, dimension: Dimension, digits: usize) -> String {
    // A clock's rounding would otherwise turn a minute into 60 s.
    Unit::fitting(size * 1.000_001, dimension).show(size, digits)
}

fn law(distribution: &Distribution, dimension: Dimension) -> String {
    let unit = Unit::fitting(distribution.mean(), dimension);
    let size = |value: f64| unit.show(value, LEARNED_DIGITS);
    let shape = |value: f64| exact(rounded(value, LEARNED_DIGITS));
    match *distribution {
        Distribution::Fixed(fixed) => value(fixed, dimension, LEARNED_DIGITS),
        Distribution::Exponential { rate } => format!("exp(mean = {})", size(1.0 / rate)),
        Distribution::FoldedNormal { mean, sd } => format!("normal({}, {})", size(mean), size(sd)),
        Distribution::Lognormal { median, sigma } => {
            format!("lognormal({}, {})", size(median), shape(sigma))
        }
        Distribution::Weibull { shape: own, scale } | Distribution::Gamma { shape: own, scale } => {
            format!("{}({}, {})", distribution.name(), shape(own), size(scale))
        }
        _ => {
            let values: Vec<String> = distribution.arguments().into_iter().map(size).collect();
            let lines: Vec<String> = values
                .chunks(VALUES_A_LINE)
                .map(|line| line.join(", "))
                .collect();
            match &lines[..] {
                [line] => format!("{}({line})", distribution.name()),
                _ => format!(
                    "{}(\n      {}\n    )",
                    distribution.name(),
                    lines.join(",\n      ")
                ),
            }
        }
    }
}
