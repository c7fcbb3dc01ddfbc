//! The answer and its evidence, in words.

use std::borrow::Borrow;

use super::runs::Answer;
use crate::digits::{exact, grouped, rounded, supported};
use crate::dynamics::Failure;
use crate::language::Unit;
use crate::model::Model;
use crate::sampling::Estimate;
use crate::simulate::Simulation;
use crate::study::family::{Family, has_random_capacity};
use crate::study::rare::Evidence;

/// From here on the odds would round to "100 in 100", and are left out.
const NEARLY_CERTAIN: f64 = 0.995;
/// From here on "12 in 100" says more than "1 in 8".
const COMMON: f64 = 0.1;
/// Below this, the number in "1 in ..." is too long to write out, and gets an exponent.
const REMOTE: f64 = 1e-12;
/// Significant digits of a probability that has no interval.
const EXACT_DIGITS: usize = 4;

/// The page's headline. `settings` are those of `--set`.
pub fn sentence(family: &Family, settings: &[String], simulation: &Simulation) -> String {
    let estimate = &simulation.estimate;
    let capacity = family.show_capacity(family.rated_capacity());
    let opening = match settings {
        [] => "This".to_owned(),
        _ => format!("With {}, this", listed(settings, "and")),
    };
    let typically = if has_random_capacity(&family.model) {
        "typically "
    } else {
        ""
    };
    let battery = if let Some(bank) = &family.model.bank {
        let count = bank.members.len();
        let policy = bank.policy.value;
        format!(
            "{opening} bank of {count} storages ({typically}{capacity} in all, policy {policy})"
        )
    } else if has_random_capacity(&family.model) {
        format!("{opening} battery of typically {capacity}")
    } else {
        format!("{opening} {capacity} battery")
    };
    let when = mission(&family.model);

    let is_exact = estimate.is_exact();
    let Some(how) = ways(simulation) else {
        let runs = grouped(estimate.runs);
        return if is_exact {
            format!("{battery} does not fail {when}.")
        } else {
            format!("{battery} failed in none of {runs} runs {when}.")
        };
    };
    if estimate.low == 1.0 {
        return format!("{battery} always {how} {when}.");
    }

    let probability = digits(estimate.probability, estimate);
    let claim = format!("{battery} {how} {when} with probability {probability}");
    match odds(estimate.probability) {
        Some(odds) => format!("{claim}, about {odds}."),
        None => format!("{claim}."),
    }
}

/// The time in which a failure counts.
fn mission(model: &Model) -> String {
    let length = || Unit::show_time(model.end());
    match (&model.horizon, &model.drawn_horizon) {
        (None, _) => "before its loads are done".to_owned(),
        (Some(_), None) => format!("within {}", length()),
        (Some(_), Some(_)) => format!("within a mission of typically {}", length()),
    }
}

/// A part of an estimate, with the digits that its interval supports.
fn digits(part: f64, estimate: &Estimate) -> String {
    if estimate.is_exact() {
        return exact(rounded(part, EXACT_DIGITS));
    }
    let [text, ..] = supported(part, estimate.low, estimate.high);
    text
}

/// Like "runs empty or is overloaded". `None` if no run failed.
pub fn ways(simulation: &Simulation) -> Option<String> {
    let verbs: Vec<_> = parts(simulation)
        .map(|(failure, _)| verb(failure))
        .collect();
    (!verbs.is_empty()).then(|| listed(&verbs, "or"))
}

/// What a battery does when it fails in this way.
pub fn verb(failure: Failure) -> &'static str {
    match failure {
        Failure::Depleted => "runs empty",
        Failure::Overcharged => "overcharges",
        Failure::Overloaded => "is overloaded",
    }
}

fn noun(failure: Failure) -> &'static str {
    match failure {
        Failure::Depleted => "running empty",
        Failure::Overcharged => "overcharging",
        Failure::Overloaded => "overloading",
    }
}

/// The ways of failing that occurred, each with its part of the probability.
fn parts(simulation: &Simulation) -> impl Iterator<Item = (Failure, f64)> {
    let parts = [
        (Failure::Depleted, simulation.depleted),
        (Failure::Overcharged, simulation.overcharged),
        (Failure::Overloaded, simulation.overloaded),
    ];
    parts.into_iter().filter(|(_, part)| *part > 0.0)
}

/// Like "a, b or c".
fn listed<T: Borrow<str>>(items: &[T], conjunction: &str) -> String {
    match items {
        [first @ .., last] if !first.is_empty() => {
            format!("{} {conjunction} {}", first.join(", "), last.borrow())
        }
        _ => items.concat(),
    }
}

fn odds(probability: f64) -> Option<String> {
    let one_in = rounded(1.0 / probability, 2);
    match probability {
        NEARLY_CERTAIN.. => None,
        COMMON.. => Some(format!("{:.0} in 100", 100.0 * probability)),
        REMOTE.. => Some(format!("1 in {}", grouped(one_in))),
        _ => Some(format!("1 in {}", exact(one_in))),
    }
}

/// The interval and where it comes from, and the parts of the probability if it has several.
pub fn evidence(answer: &Answer) -> String {
    let simulation = &answer.simulation;
    let estimate = &simulation.estimate;

    let [_, low, high] = supported(estimate.probability, estimate.low, estimate.high);
    let runs = grouped(estimate.runs);
    let sampled = format!("The 95 % interval is {low} to {high}, from {runs} runs");
    let interval = match answer.evidence {
        _ if estimate.is_exact() && estimate.runs == 1 => {
            "Nothing in the model is random, so one run settles it.".to_owned()
        }
        _ if estimate.is_exact() => {
            format!("This is exact for the record: each of its {runs} starts was followed.")
        }
        Evidence::Bounds => format!("Its guaranteed bounds are {low} to {high}."),
        Evidence::Confidence => format!("{sampled} of the simulator."),
        Evidence::Asymptotic => format!("{sampled} of importance sampling, so it is asymptotic."),
    };

    let phrase = |(index, (failure, part)): (usize, (Failure, f64))| {
        let has = if index == 0 { " has" } else { "" };
        format!("{}{has} {}", noun(failure), digits(part, estimate))
    };
    let phrases: Vec<String> = parts(simulation).enumerate().map(phrase).collect();
    if phrases.len() < 2 {
        return interval;
    }

    let mut sentence = listed(&phrases, "and");
    sentence[..1].make_ascii_uppercase();
    format!("{interval} {sentence}.")
}
