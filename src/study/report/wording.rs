//! The answer and its evidence, in words.

use std::borrow::Borrow;

use super::runs::Answer;
use crate::digits::{exact, grouped, rounded, supported};
use crate::dynamics::Failure;
use crate::simulate::Simulation;
use crate::study::family::{Family, has_random_capacity};
use crate::study::rare::Evidence;

/// From here on the odds would round to "100 in 100", and are left out.
const NEARLY_CERTAIN: f64 = 0.995;
/// From here on "12 in 100" says more than "1 in 8".
const COMMON: f64 = 0.1;
/// Below this, the number in "1 in ..." is too long to write out, and gets an exponent.
const REMOTE: f64 = 1e-12;

/// The page's headline.
pub fn sentence(family: &Family, simulation: &Simulation) -> String {
    let estimate = &simulation.estimate;
    let capacity = family.show_capacity(family.rated_capacity());
    let battery = if has_random_capacity(&family.model) {
        format!("This battery of typically {capacity}")
    } else {
        format!("This {capacity} battery")
    };

    let verbs: Vec<_> = parts(simulation)
        .map(|(failure, _)| verb(failure))
        .collect();
    if verbs.is_empty() {
        let runs = grouped(estimate.runs);
        return format!("{battery} failed in none of {runs} runs.");
    }

    let how = listed(&verbs, "or");
    let [probability, ..] = supported(estimate.probability, estimate.low, estimate.high);
    let claim = format!("{battery} {how} with probability {probability}");
    match odds(estimate.probability) {
        Some(odds) => format!("{claim}, about {odds}."),
        None => format!("{claim}."),
    }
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
    let digits = |value: f64| supported(value, estimate.low, estimate.high);

    let [_, low, high] = digits(estimate.probability);
    let runs = grouped(estimate.runs);
    let sampled = format!("The 95 % interval is {low} to {high}, from {runs} runs");
    let interval = match answer.evidence {
        Evidence::Bounds => format!("Its guaranteed bounds are {low} to {high}."),
        Evidence::Confidence => format!("{sampled} of the simulator."),
        Evidence::Asymptotic => format!("{sampled} of importance sampling, so it is asymptotic."),
    };

    let phrase = |(index, (failure, part)): (usize, (Failure, f64))| {
        let has = if index == 0 { " has" } else { "" };
        format!("{}{has} {}", noun(failure), digits(part)[0])
    };
    let phrases: Vec<String> = parts(simulation).enumerate().map(phrase).collect();
    if phrases.len() < 2 {
        return interval;
    }

    let mut sentence = listed(&phrases, "and");
    sentence[..1].make_ascii_uppercase();
    format!("{interval} {sentence}.")
}
