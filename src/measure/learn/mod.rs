//! Learns a cycle of random steps from a trace.
//!
//! `clusters` finds the power levels, `segments` cuts the trace where its level changes, and
//! `cycle` finds the order in which the levels come back. Each pass through that order is a round.
//! `step` and `law` then fit distributions to the rounds, with `tails` to keep their rare values.
//! `doubts` says what speaks against the result, and `windows` checks it against the trace.

mod clusters;
mod cycle;
mod doubts;
mod law;
mod segments;
mod step;
mod tails;
mod windows;

use serde::Serialize;

use self::cycle::{FEW_ROUNDS, MIN_ROUNDS, Round};
pub use self::law::Law;
use self::segments::{each_segmentation, totals};
pub use self::step::Step;
use super::stretch::{Stretch, merge};
use super::trace::Summary;
use crate::diagnostic::{Diagnostic, Remedy};
use crate::measure::setting::REPLAY;
use crate::stats::special::least_where;

/// A longer trace is first merged down to this many stretches, to bound the time taken.
const MAX_STRETCHES: usize = 400_000;
/// That merging starts at the first of these shares of the peak, and stops before the second,
/// where it would blur the levels.
const FINEST_TOLERANCE: f64 = 1e-3;
const COARSEST_TOLERANCE: f64 = 0.2;
/// The steps that outline a trace with no cycle.
const OUTLINE_STEPS: usize = 16;
/// The search for an outline merges many times, so it starts from at most this many stretches.
const MAX_OUTLINED_STRETCHES: usize = 5000;
/// Between cycles that explain the same share of the variance to within this, the finer one wins.
const COMPARABLE_SHARE: f64 = 0.02;
/// A smaller gain in that share is rounding.
const NEGLIGIBLE_SHARE: f64 = 1e-6;
/// A variance under this share of the squared peak is rounding: the power is constant.
const NEGLIGIBLE_VARIANCE: f64 = 1e-20;
/// The mean power may be off by this share before the durations of one step make up for it.
const MEAN_POWER_SLACK: f64 = 0.01;
/// Durations that need another factor for that are not the trace's.
const DURATION_FACTORS: std::ops::Range<f64> = 0.5..2.0;
/// 99 % of a normal distribution lies within this many standard deviations of its mean.
const Z_99: f64 = 2.576;

/// A cycle of random steps that stands for a trace.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Learned {
    /// The steps of one cycle, in their order.
    pub steps: Vec<Step>,
    /// How many cycles the laws come from, or 0 where the steps only outline the trace.
    pub cycles: usize,
    /// The share of the power's variance that the steps account for.
    pub explained: f64,
    /// The mean power of the steps.
    pub mean_w: f64,
    /// Holds the energy over as long a time as the trace's with 99 % probability.
    pub energy_range_wh: [f64; 2],
}

/// The steps, and remarks on them.
pub fn learn(mut stretches: Vec<Stretch>, summary: &Summary) -> (Learned, Vec<Diagnostic>) {
    let variation = Variation::of(&stretches, summary);

    let peak = summary.peak_w.abs();
    let mut tolerance = FINEST_TOLERANCE * peak;
    while stretches.len() > MAX_STRETCHES && tolerance < COARSEST_TOLERANCE * peak {
        merge(&mut stretches, tolerance);
        tolerance *= 3.0;
    }
    let studied = &stretches[..stretches.len().min(MAX_STRETCHES)];

    best_cycle(studied, &variation)
        .and_then(|cycle| from_cycle(cycle, studied, summary))
        .unwrap_or_else(|| from_outline(&outline(stretches, peak), &variation))
}

/// How much a trace's power varies, for judging what stands for it.
struct Variation<'a> {
    summary: &'a Summary,
    /// The total sum of squares, weighted by time.
    total: f64,
}

impl<'a> Variation<'a> {
    fn of(stretches: &[Stretch], summary: &'a Summary) -> Self {
        let total = sum_of_squares(stretches.iter().copied(), summary.mean_w);
        Self { summary, total }
    }

    /// The coefficient of determination, R², of `parts` that each have the trace's local mean.
    fn explained_by(&self, parts: impl Iterator<Item = Stretch>) -> f64 {
        let summary = self.summary;
        if self.total > NEGLIGIBLE_VARIANCE * summary.duration_h * summary.peak_w.powi(2) {
            (sum_of_squares(parts, summary.mean_w) / self.total).min(1.0)
        } else {
            1.0
        }
    }
}

fn sum_of_squares(stretches: impl Iterator<Item = Stretch>, mean_watts: f64) -> f64 {
    let square = |stretch: Stretch| stretch.hours * (stretch.watts - mean_watts).powi(2);
    stretches.map(square).sum()
}

/// A cycle that was found in a trace.
struct Cycle {
    /// Not empty, and all of one length.
    rounds: Vec<Round>,
    explained: f64,
}

impl Cycle {
    fn steps(&self) -> usize {
        self.rounds[0].len()
    }

    fn beats(&self, other: &Self) -> bool {
        let needed_gain = if self.steps() < other.steps() {
            COMPARABLE_SHARE
        } else {
            NEGLIGIBLE_SHARE
        };
        let explains_more = self.explained > other.explained + needed_gain;

        let is_comparable = self.explained > other.explained - COMPARABLE_SHARE;
        let is_finer = self.steps() > other.steps() && self.rounds.len() >= FEW_ROUNDS;
        explains_more || (is_comparable && is_finer)
    }
}

fn best_cycle(stretches: &[Stretch], variation: &Variation) -> Option<Cycle> {
    let mut best: Option<Cycle> = None;
    each_segmentation(stretches, |segments| {
        let Some(rounds) = cycle::rounds(segments) else {
            return;
        };

        // The segments may cover only the trace's start. Take it that they go on alike.
        let scale = variation.summary.duration_h / totals(segments).hours;
        let parts = segments.iter().map(|segment| Stretch {
            hours: segment.hours * scale,
            watts: segment.watts(),
        });
        let explained = variation.explained_by(parts);

        let candidate = Cycle { rounds, explained };
        if best.as_ref().is_none_or(|best| candidate.beats(best)) {
            best = Some(candidate);
        }
    });
    best
}

/// `None` where the rounds are too unlike the trace as a whole.
fn from_cycle(
    mut cycle: Cycle,
    studied: &[Stretch],
    summary: &Summary,
) -> Option<(Learned, Vec<Diagnostic>)> {
    let mut remarks = doubts::about(&cycle.rounds, cycle.explained);

    // The cut-off ends and the irregular rounds are missing from the laws, but their energy counts.
    let mean_error = totals(cycle.rounds.iter().flatten()).mean_watts() - summary.mean_w;
    if mean_error.abs() > MEAN_POWER_SLACK * summary.mean_w.abs() {
        let (index, factor) = gentlest_scaling(&cycle, summary.mean_w)?;
        for round in &mut cycle.rounds {
            round[index].hours *= factor;
            round[index].energy *= factor;
        }
        remarks.push(Diagnostic::note(format!(
            "the durations of step {} are scaled by {factor:.2}, \
             so that the whole cycles have the mean power of the whole trace",
            index + 1
        )));
    }

    let steps = Step::fit_all(&cycle.rounds);
    let row_hours = step::resolution(&cycle.rounds.concat());
    remarks.extend(windows::compare(studied, &steps, row_hours));

    // The central limit theorem for renewal-reward processes gives the energy's spread.
    let round_hours: f64 = steps.iter().map(Step::mean_hours).sum();
    let round_energy: f64 = steps.iter().map(Step::mean_energy).sum();
    let mean_w = round_energy / round_hours;
    let round_variance: f64 = steps.iter().map(|step| step.surplus_variance(mean_w)).sum();
    remarks.extend(doubts::about_rounding(mean_w, summary.mean_w));
    let margin = Z_99 * (round_variance * summary.duration_h / round_hours).sqrt();
    let energy = mean_w * summary.duration_h;

    let learned = Learned {
        steps,
        cycles: cycle.rounds.len(),
        explained: cycle.explained,
        mean_w,
        energy_range_wh: [energy - margin, energy + margin],
    };
    Some((learned, remarks))
}

/// The step whose durations need the factor nearest to 1 to give the rounds this mean power, and
/// that factor.
fn gentlest_scaling(cycle: &Cycle, mean_watts: f64) -> Option<(usize, f64)> {
    let all = totals(cycle.rounds.iter().flatten());
    let missing_energy = mean_watts * all.hours - all.energy;
    let factor = |index: usize| {
        let step = totals(cycle.rounds.iter().map(|round| &round[index]));
        1.0 + missing_energy / (step.energy - mean_watts * step.hours)
    };

    (0..cycle.steps())
        .map(|index| (index, factor(index)))
        .filter(|(_, factor)| DURATION_FACTORS.contains(factor))
        .min_by(|(_, one), (_, other)| one.ln().abs().total_cmp(&other.ln().abs()))
}

fn from_outline(outline: &[Stretch], variation: &Variation) -> (Learned, Vec<Diagnostic>) {
    let learned = Learned {
        steps: outline.iter().map(Step::fixed).collect(),
        cycles: 0,
        explained: variation.explained_by(outline.iter().copied()),
        mean_w: variation.summary.mean_w,
        energy_range_wh: [variation.summary.energy_wh; 2],
    };

    let message = format!(
        "too few cycles to learn from: no pattern comes back {MIN_ROUNDS} times, \
         so the steps only outline the trace"
    );
    let help = Remedy::new("record for longer, or keep every detail with {}", [REPLAY]);
    (learned, vec![Diagnostic::warning(message).help(help)])
}

/// The trace in a few fixed steps, with its energy.
fn outline(mut stretches: Vec<Stretch>, peak: f64) -> Vec<Stretch> {
    let mut tolerance = FINEST_TOLERANCE * peak;
    while stretches.len() > MAX_OUTLINED_STRETCHES {
        merge(&mut stretches, tolerance);
        tolerance *= 2.0;
    }

    // Bisect for the tolerance. Less than 2 % of the peak is noise, and twice the peak merges all.
    let merged = |tolerance: f64| {
        let mut copy = stretches.clone();
        merge(&mut copy, tolerance);
        copy
    };
    let is_enough = |tolerance| merged(tolerance).len() <= OUTLINE_STEPS;
    merged(least_where(0.02 * peak, 2.0 * peak, is_enough))
}
