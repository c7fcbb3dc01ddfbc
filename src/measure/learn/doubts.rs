//! Why independent rounds of the learned steps may not stand for the device.

use super::cycle::{FEW_ROUNDS, Round};
use super::segments::totals;
use crate::diagnostic::{Diagnostic, Remedy};
use crate::measure::setting::{RANDOM_START, REPLAY};
use crate::measure::wording::{counted, show_power};

/// Steps that explain less of the power's variance miss much of what the device does.
const MIN_EXPLAINED: f64 = 0.7;
/// Kuiper's statistic exceeds this about once in 100 long, steady traces.
const KUIPER_CRITICAL: f64 = 2.0;
/// For `n` rounds the critical value is lower by this over `sqrt(n)`.
const KUIPER_CORRECTION: f64 = 0.8;
/// A drift of less than this share of the energy moves no answer, however significant it is.
const NEGLIGIBLE_DRIFT: f64 = 0.002;
/// A mean power that is higher by this share is beyond what the fit itself allows.
const NOTABLE_EXCESS: f64 = 0.025;

pub fn about(rounds: &[Round], explained: f64) -> Vec<Diagnostic> {
    let mut doubts = Vec::new();

    if rounds.len() < FEW_ROUNDS {
        let message = format!(
            "too few cycles to learn from well: {} cannot show that the trace is steady, \
             and if it is not steady the energy varies more than the profile says",
            counted(rounds.len(), "cycle")
        );
        doubts.push(
            Diagnostic::warning(message)
                .help(Remedy::new("record for longer, or use {}", [REPLAY])),
        );
    } else if drifts(rounds) {
        let message = "the trace is not steady: its cycles drift or come in spells, \
                       so the profile understates how far the energy varies";
        let help = Remedy::new("import a steady part, or use {} {}", [REPLAY, RANDOM_START]);
        doubts.push(Diagnostic::warning(message).help(help));
    }

    if explained < MIN_EXPLAINED {
        let percent = 100.0 * explained;
        let message = format!("the steps account for only {percent:.0} % of the power's variance");
        let help = Remedy::new(
            "a load with no clear levels is better served by {}",
            [REPLAY],
        );
        doubts.push(Diagnostic::warning(message).help(help));
    }
    doubts
}

/// A list that is too short for a very rare value gives it too much weight, as the mean shows.
pub fn about_rounding(learned_watts: f64, trace_watts: f64) -> Option<Diagnostic> {
    if learned_watts - trace_watts <= NOTABLE_EXCESS * trace_watts.abs() {
        return None;
    }

    let message = format!(
        "the profile's mean power is {}, and the trace's {}: rare values are rounded up, \
         so the profile overstates the risk",
        show_power(learned_watts),
        show_power(trace_watts)
    );
    Some(Diagnostic::warning(message).help(Remedy::new(
        "keep every detail with {} {}",
        [REPLAY, RANDOM_START],
    )))
}

/// A rescaled-range test on the energy that each round takes beyond the mean power. In a steady
/// trace its cumulative sum is a Brownian bridge, whose range has Kuiper's distribution (1960).
fn drifts(rounds: &[Round]) -> bool {
    let all = totals(rounds.iter().flatten());
    let surplus = |round: &Round| -> f64 {
        round
            .iter()
            .map(|segment| segment.energy - segment.hours * all.energy / all.hours)
            .sum()
    };
    let surpluses: Vec<f64> = rounds.iter().map(surplus).collect();

    // The last partial sum is 0, like the first.
    let mut sum = 0.0;
    let mut low = 0.0_f64;
    let mut high = 0.0_f64;
    for surplus in &surpluses {
        low = low.min(sum);
        high = high.max(sum);
        sum += surplus;
    }
    let range = high - low;

    // Successive differences give a scale that a drift does not inflate (von Neumann, 1941).
    let squared_differences: f64 = surpluses
        .array_windows()
        .map(|[before, after]| (after - before).powi(2))
        .sum();
    let scale = (squared_differences / 2.0).sqrt();

    let critical = KUIPER_CRITICAL - KUIPER_CORRECTION / (rounds.len() as f64).sqrt();
    range > critical * scale && range > NEGLIGIBLE_DRIFT * all.energy.abs()
}
