//! The answer and its evidence, in words.

use super::runs::Answer;
use crate::digits::{exact, grouped, rounded, supported};
use crate::simulate::Simulation;
use crate::study::family::Family;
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

    let how = match (simulation.depleted > 0.0, simulation.overcharged > 0.0) {
        (true, false) => "runs empty",
        (false, true) => "overcharges",
        (true, true) => "runs empty or overcharges",
        (false, false) => {
            let runs = grouped(estimate.runs);
            return format!("This {capacity} battery failed in none of {runs} runs.");
        }
    };

    let [probability, ..] = supported(estimate.probability, estimate.low, estimate.high);
    let claim = format!("This {capacity} battery {how} with probability {probability}");
    match odds(estimate.probability) {
        Some(odds) => format!("{claim}, about {odds}."),
        None => format!("{claim}."),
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

/// The interval and where it comes from, and the two parts of the probability if it has both.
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

    if simulation.depleted > 0.0 && simulation.overcharged > 0.0 {
        let [depleted, ..] = digits(simulation.depleted);
        let [overcharged, ..] = digits(simulation.overcharged);
        format!("{interval} Running empty has {depleted} and overcharging {overcharged}.")
    } else {
        interval
    }
}
