//! Learns a cycle of random steps from a trace: its levels, their order, and a law for each step.

mod cycle;
mod law;
mod levels;

use serde::Serialize;

pub use self::law::Law;
use self::law::mean_and_sd;
use self::levels::Segment;
use super::counted;
use super::trace::{Stretch, Summary, merge};
use crate::diagnostic::Diagnostic;
use crate::stats::special::least_where;

/// A longer trace is first merged down to this many stretches.
const MAX_STRETCHES: usize = 400_000;
/// The steps that outline a trace with no cycle.
const OUTLINE_STEPS: usize = 16;
/// Below this many rounds the laws are rough.
const FEW_ROUNDS: usize = 10;
/// A step's power is fixed unless it varies from round to round by more than this share of itself, and by more than
/// half of this share of the trace's mean.
const STEADY_POWER: f64 = 0.05;
/// The mean power may be off by this share before the durations of one step make up for it.
const MEAN_POWER_SLACK: f64 = 0.01;

#[derive(Clone, Serialize)]
pub struct Step {
    /// The power is `sign` times this, with consumption positive.
    pub watts: Law,
    pub sign: f64,
    pub hours: Law,
}

#[derive(Serialize)]
pub struct Learned {
    pub steps: Vec<Step>,
    /// The rounds that the laws come from, or 0 where the steps only outline the trace.
    pub cycles: usize,
    /// The share of the power's variance that the steps account for.
    pub explained: f64,
    pub mean_w: f64,
    /// Holds the energy over as long a time as the trace's with 99 % probability.
    pub energy_range_wh: [f64; 2],
    #[serde(skip)]
    pub remarks: Vec<Diagnostic>,
}

/// Each round of the cycle, as a segment for each step.
type Rounds = Vec<Vec<Segment>>;

pub fn learn(mut stretches: Vec<Stretch>, summary: &Summary) -> Learned {
    let variance = stretches
        .iter()
        .map(|[hours, watts]| hours * (watts - summary.mean_w).powi(2))
        .sum::<f64>();
    let explained = |parts: &mut dyn Iterator<Item = Stretch>| {
        let between: f64 = parts
            .map(|[hours, watts]| hours * (watts - summary.mean_w).powi(2))
            .sum();
        if variance > 1e-20 * summary.duration_h * summary.peak_w.powi(2) {
            (between / variance).min(1.0)
        } else {
            1.0
        }
    };
    let mut tolerance = 1e-3 * summary.peak_w.abs();
    while stretches.len() > MAX_STRETCHES && tolerance < 0.2 * summary.peak_w.abs() {
        merge(&mut stretches, tolerance);
        tolerance *= 3.0;
    }
    let studied = &stretches[..stretches.len().min(MAX_STRETCHES)];
    let mut best: Option<(f64, Rounds)> = None;
    levels::each_segmentation(studied, |segments| {
        let Some(rounds) = cycle::rounds(segments) else {
            return;
        };
        // As if the segments went on like this for the whole trace.
        let scale = summary.duration_h / sums(segments.iter())[0];
        let share = explained(
            &mut segments
                .iter()
                .map(|segment| [segment.hours * scale, segment.watts()]),
        );
        let is_finer = |(least, other): &(f64, Rounds)| {
            share > least - 0.02 && rounds[0].len() > other[0].len() && rounds.len() >= FEW_ROUNDS
        };
        let is_better = |(least, other): &(f64, Rounds)| {
            share
                > least
                    + if rounds[0].len() < other[0].len() {
                        0.02
                    } else {
                        1e-6
                    }
        };
        if best
            .as_ref()
            .is_none_or(|best| is_better(best) || is_finer(best))
        {
            best = Some((share, rounds.iter().map(|round| round.to_vec()).collect()));
        }
    });
    best.and_then(|(share, rounds)| from_rounds(rounds, share, summary)).unwrap_or_else(|| {
        let outline = outline(stretches, summary.peak_w.abs());
        let step = |[hours, watts]: &Stretch| Step {
            watts: Law::fixed(watts.abs()),
            sign: watts.signum(),
            hours: Law::fixed(*hours),
        };
        let message = format!(
            "too few cycles to learn from: no pattern comes back {} times, so the steps only outline the trace",
            cycle::MIN_ROUNDS
        );
        Learned {
            steps: outline.iter().map(step).collect(),
            cycles: 0,
            explained: explained(&mut outline.iter().copied()),
            mean_w: summary.mean_w,
            energy_range_wh: [summary.energy_wh; 2],
            remarks: vec![Diagnostic::warning(message).help("record for longer, or keep every detail with --replay")],
        }
    })
}

/// Hours and watt-hours.
fn sums<'a>(segments: impl Iterator<Item = &'a Segment>) -> [f64; 2] {
    segments.fold([0.0; 2], |[hours, energy], segment| {
        [hours + segment.hours, energy + segment.energy]
    })
}

/// `None` where the rounds are too unlike the trace as a whole.
fn from_rounds(mut rounds: Rounds, explained: f64, summary: &Summary) -> Option<Learned> {
    let mut remarks = doubts(&rounds, explained);
    let count = rounds[0].len();
    let [hours, energy] = sums(rounds.iter().flatten());
    if (energy / hours - summary.mean_w).abs() > MEAN_POWER_SLACK * summary.mean_w.abs() {
        // The cut-off ends and the irregular rounds are missing from the laws, but their energy is real.
        let own = |at: usize| sums(rounds.iter().map(|round| &round[at]));
        let factor = |at: usize| {
            1.0 + (summary.mean_w * hours - energy) / (own(at)[1] - summary.mean_w * own(at)[0])
        };
        let (at, factor) = (0..count)
            .map(|at| (at, factor(at)))
            .filter(|(_, factor)| (0.5..2.0).contains(factor))
            .min_by(|one, other| one.1.ln().abs().total_cmp(&other.1.ln().abs()))?;
        for round in &mut rounds {
            (round[at].hours, round[at].energy) =
                (round[at].hours * factor, round[at].energy * factor);
        }
        remarks.push(Diagnostic::note(format!("the durations of step {} are scaled by {factor:.2}, so that the whole cycles have the mean power of the whole trace", at + 1)));
    }
    let steps: Vec<Step> = (0..count)
        .map(|at| {
            step(
                &rounds.iter().map(|round| round[at]).collect::<Vec<_>>(),
                summary,
            )
        })
        .collect();
    let moments = |law: &Law| (law.distribution.mean(), law.distribution.variance());
    let round_hours: f64 = steps.iter().map(|step| moments(&step.hours).0).sum();
    let mean_w = steps
        .iter()
        .map(|step| step.sign * moments(&step.watts).0 * moments(&step.hours).0)
        .sum::<f64>()
        / round_hours;
    // The central limit theorem for renewal processes with rewards.
    let variance = |step: &Step| {
        let ((watts, watts_variance), (hours, hours_variance)) =
            (moments(&step.watts), moments(&step.hours));
        (step.sign * watts - mean_w).powi(2) * hours_variance
            + watts_variance * (hours_variance + hours * hours)
    };
    let reach =
        2.576 * (steps.iter().map(variance).sum::<f64>() * summary.duration_h / round_hours).sqrt();
    let energy_range_wh = [-reach, reach].map(|reach| mean_w * summary.duration_h + reach);
    Some(Learned {
        steps,
        cycles: rounds.len(),
        explained,
        mean_w,
        energy_range_wh,
        remarks,
    })
}

fn step(segments: &[Segment], summary: &Summary) -> Step {
    let [hours, energy] = sums(segments.iter());
    let rows: usize = segments.iter().map(|segment| segment.rows).sum();
    // A log with a row for each change has exact times.
    let resolution = if rows >= 2 * segments.len() {
        hours / rows as f64
    } else {
        0.0
    };
    let (watts, sign) = (energy.abs() / hours, energy.signum());
    let powers: Vec<f64> = segments
        .iter()
        .map(|segment| sign * segment.watts())
        .collect();
    let (mean, spread) = mean_and_sd(&powers);
    // Where long segments have other powers than short ones, each counts by its length, so that the energy comes out.
    let is_dependent = (mean - watts).abs() > 3.0 * spread / (powers.len() as f64).sqrt();
    let powers = if is_dependent {
        by_time(segments, sign)
    } else {
        powers
    };
    let mean = mean_and_sd(&powers).0;
    // Noise and blurred edges move the power of a short segment most, so the longer half decides.
    let mut by_length: Vec<&Segment> = segments.iter().collect();
    by_length.sort_by_key(|segment| segment.rows);
    let middle = by_length[segments.len() / 2].rows;
    let longer: Vec<f64> = by_length
        .iter()
        .filter(|segment| segment.rows >= middle)
        .map(|segment| segment.watts())
        .collect();
    let sd = mean_and_sd(&longer).1;
    let watts = if sd <= STEADY_POWER * watts.max(summary.mean_w.abs() / 2.0) {
        Law::fixed(watts)
    } else if powers.iter().all(|power| *power >= 0.0) {
        Law::fit(
            powers.iter().map(|power| power * watts / mean).collect(),
            0.0,
        )
    } else {
        Law::empirical(powers.iter().map(|power| power + watts - mean).collect())
    };
    Step {
        watts,
        sign,
        hours: Law::fit(
            segments.iter().map(|segment| segment.hours).collect(),
            resolution,
        ),
    }
}

/// As many powers as there are segments, taken at even intervals of their time.
fn by_time(segments: &[Segment], sign: f64) -> Vec<f64> {
    let mut sorted = segments.to_vec();
    sorted.sort_by(|one, other| one.watts().total_cmp(&other.watts()));
    let interval = sums(segments.iter())[0] / segments.len() as f64;
    let (mut powers, mut end) = (Vec::new(), 0.0);
    for segment in sorted {
        end += segment.hours;
        powers.resize((end / interval).round() as usize, sign * segment.watts());
    }
    powers
}

/// Why independent rounds of these steps may not stand for the device.
fn doubts(rounds: &Rounds, explained: f64) -> Vec<Diagnostic> {
    let mut doubts = Vec::new();
    if rounds.len() < FEW_ROUNDS {
        let message = format!(
            "too few cycles to learn from well: {} cannot show that the trace is steady, and if it is not steady the energy varies more than the profile says",
            counted(rounds.len(), "cycle")
        );
        doubts.push(Diagnostic::warning(message).help("record for longer, or use --replay"));
    }
    let [hours, energy] = sums(rounds.iter().flatten());
    let surplus = |round: &Vec<Segment>| {
        round
            .iter()
            .map(|segment| segment.energy - segment.hours * energy / hours)
            .sum()
    };
    let surpluses: Vec<f64> = rounds.iter().map(surplus).collect();
    // The range of the running sum, against the scatter between neighbours, follows Kuiper's law in a steady trace.
    let (_, low, high) = surpluses
        .iter()
        .fold((0.0, 0.0_f64, 0.0_f64), |(sum, low, high), surplus| {
            (sum + surplus, low.min(sum), high.max(sum))
        });
    let scatter = (surpluses
        .windows(2)
        .map(|pair| (pair[1] - pair[0]).powi(2))
        .sum::<f64>()
        / 2.0)
        .sqrt();
    let critical = 2.0 - 0.8 / (rounds.len() as f64).sqrt();
    if rounds.len() >= FEW_ROUNDS
        && high - low > critical * scatter
        && high - low > 0.002 * energy.abs()
    {
        let message = "the trace is not steady: its cycles drift or come in spells, so the profile understates how far the energy varies";
        doubts.push(
            Diagnostic::warning(message)
                .help("import a steady part, or use --replay --random-start"),
        );
    }
    if explained < 0.7 {
        let message = format!(
            "the steps account for only {:.0} % of the power's variance",
            100.0 * explained
        );
        doubts.push(
            Diagnostic::warning(message)
                .help("a load with no clear levels is better served by --replay"),
        );
    }
    doubts
}

/// The trace in a few fixed steps, with its energy.
fn outline(mut stretches: Vec<Stretch>, peak: f64) -> Vec<Stretch> {
    let mut tolerance = 1e-3 * peak;
    while stretches.len() > 5000 {
        merge(&mut stretches, tolerance);
        tolerance *= 2.0;
    }
    let merged = |tolerance: f64| {
        let mut copy = stretches.clone();
        merge(&mut copy, tolerance);
        copy
    };
    merged(least_where(0.02 * peak, 2.0 * peak, |tolerance| {
        merged(tolerance).len() <= OUTLINE_STEPS
    }))
}
