//! One step of a cycle, from the segments at its place in each round.

use serde::Serialize;

use super::cycle::Round;
use super::law::{Law, Moments};
use super::segments::{Segment, totals};
use super::tails::Harsh;
use crate::measure::stretch::Stretch;

/// A power or a duration is fixed if its changes give at most this share of the variance of a
/// round's energy, and none of them moves that energy by over this many standard deviations.
const NEGLIGIBLE_VARIANCE_SHARE: f64 = 0.005;
const NEGLIGIBLE_DEVIATIONS: f64 = 0.5;
/// A duration must also stay within this many rows: one either way, and a little for rounding.
const FIXED_RANGE_ROWS: f64 = 2.01;
/// The longest `empirical`, which takes up to 300 lines.
const MAX_VALUES: usize = 2000;
/// An emitted step has a branch for each pair of a power and a duration. With this number squared,
/// the longest cycle stays under the emitters' limit of a million.
const MAX_PAIRED_VALUES: usize = 200;
/// Two means differ by more than chance if they are this many standard errors apart.
const SIGNIFICANT_ERRORS: f64 = 3.0;

/// A step with a random power and a random duration, which are independent.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Step {
    /// The power is `sign` times this, in W, with consumption positive.
    pub watts: Law,
    /// 1 for a step that draws, and -1 for one that feeds.
    pub sign: f64,
    /// The duration, in h.
    pub hours: Law,
}

impl Step {
    pub(super) fn fixed(stretch: &Stretch) -> Self {
        Self {
            watts: Law::fixed(stretch.watts.abs()),
            sign: stretch.watts.signum(),
            hours: Law::fixed(stretch.hours),
        }
    }

    /// A step for each place in the `rounds`.
    pub(super) fn fit_all(rounds: &[Round]) -> Vec<Self> {
        let surplus = Surplus::of(rounds);
        let step = |place: usize| {
            let segments: Vec<Segment> = rounds.iter().map(|round| round[place]).collect();
            Self::fit(&segments, &surplus)
        };
        (0..rounds[0].len()).map(step).collect()
    }

    fn fit(segments: &[Segment], surplus: &Surplus) -> Self {
        let sign = totals(segments).energy.signum();
        let mut watts = power_law(segments, sign, surplus, MAX_VALUES);
        let mut hours = duration_law(segments, surplus, MAX_VALUES);

        // Two long lists share the branches: a short one leaves more to the other.
        let max_branches = MAX_PAIRED_VALUES * MAX_PAIRED_VALUES;
        if watts.branches() * hours.branches() > max_branches {
            let limit = MAX_PAIRED_VALUES.max(max_branches / hours.branches());
            watts = power_law(segments, sign, surplus, limit);
            hours = duration_law(segments, surplus, max_branches / watts.branches());
        }
        Self { watts, sign, hours }
    }

    pub(super) fn mean_hours(&self) -> f64 {
        self.hours.distribution.mean()
    }

    pub(super) fn mean_watts(&self) -> f64 {
        self.sign * self.watts.distribution.mean()
    }

    pub(super) fn mean_energy(&self) -> f64 {
        self.mean_watts() * self.mean_hours()
    }

    /// The variance of the energy that the step takes beyond `base_watts` for its duration.
    pub(super) fn surplus_variance(&self, base_watts: f64) -> f64 {
        let hours = self.mean_hours();
        let hours_variance = self.hours.distribution.variance();
        let watts_variance = self.watts.distribution.variance();
        (self.mean_watts() - base_watts).powi(2) * hours_variance
            + watts_variance * (hours_variance + hours * hours)
    }
}

/// The energy that a round takes beyond the mean power. It is the yardstick for whether a change
/// matters: a swing of 1 % is nothing beside random durations, and everything beside fixed ones.
struct Surplus {
    base_watts: f64,
    /// The standard deviation from round to round, in Wh.
    sd: f64,
}

impl Surplus {
    fn of(rounds: &[Round]) -> Self {
        let base_watts = totals(rounds.iter().flatten()).mean_watts();
        let energies: Vec<f64> = rounds
            .iter()
            .map(totals)
            .map(|round| round.energy - base_watts * round.hours)
            .collect();
        let sd = Moments::of(&energies).sd;
        Self { base_watts, sd }
    }

    /// Whether these changes of energy, one for each round, are lost in the rest.
    fn hides(&self, changes: impl Iterator<Item = f64>) -> bool {
        let changes: Vec<f64> = changes.collect();
        let variance = Moments::of(&changes).sd.powi(2);
        let is_small = |change: &f64| change.abs() <= NEGLIGIBLE_DEVIATIONS * self.sd;
        variance <= NEGLIGIBLE_VARIANCE_SHARE * self.sd.powi(2) && changes.iter().all(is_small)
    }
}

/// A duration is known to within one row, unless the log has a row only for each change. In hours.
pub(super) fn resolution(segments: &[Segment]) -> f64 {
    let rows: usize = segments.iter().map(|segment| segment.rows).sum();
    if rows >= 2 * segments.len() {
        totals(segments).hours / rows as f64
    } else {
        0.0
    }
}

fn duration_law(segments: &[Segment], surplus: &Surplus, limit: usize) -> Law {
    let totals = totals(segments);
    let durations: Vec<f64> = segments.iter().map(|segment| segment.hours).collect();
    let mean = totals.hours / segments.len() as f64;
    let surplus_watts = totals.mean_watts() - surplus.base_watts;

    let resolution = resolution(segments);
    let shortest = durations.iter().copied().fold(f64::MAX, f64::min);
    let longest = durations.iter().copied().fold(0.0, f64::max);
    let changes = durations.iter().map(|hours| (hours - mean) * surplus_watts);
    if longest - shortest <= FIXED_RANGE_ROWS * resolution && surplus.hides(changes) {
        return Law::fixed(mean);
    }
    Law::fit(durations, resolution, Harsh::by_sign(surplus_watts), limit)
}

/// A law for `sign` times the segments' powers, with their mean over time, which keeps the energy.
fn power_law(segments: &[Segment], sign: f64, surplus: &Surplus, limit: usize) -> Law {
    let mean_watts = totals(segments).mean_watts();
    let size = mean_watts.abs();
    let change = |segment: &Segment| segment.energy - mean_watts * segment.hours;
    if surplus.hides(segments.iter().map(change)) {
        return Law::fixed(size);
    }

    let signed_power = |segment: &Segment| sign * segment.watts();
    let mut powers: Vec<f64> = segments.iter().map(signed_power).collect();

    // Where long segments have other powers than short ones, each must count by its length.
    let Moments { mean, sd } = Moments::of(&powers);
    if (mean - size).abs() > SIGNIFICANT_ERRORS * sd / (powers.len() as f64).sqrt() {
        powers = resampled_by_time(segments, sign);
    }

    // Move the mean to `size`: by scaling where that keeps every power positive, or by shifting.
    let mean = Moments::of(&powers).mean;
    let moved = if powers.iter().all(|power| *power >= 0.0) {
        powers.iter().map(|power| power * size / mean).collect()
    } else {
        powers.iter().map(|power| power + size - mean).collect()
    };
    Law::fit(moved, 0.0, Harsh::by_sign(sign), limit)
}

/// As many powers as there are segments, taken at even intervals of their time (systematic
/// resampling). Each interval gives the power at its end, so the highest is never lost.
fn resampled_by_time(segments: &[Segment], sign: f64) -> Vec<f64> {
    let mut sorted = segments.to_vec();
    sorted.sort_by(|one, other| one.watts().total_cmp(&other.watts()));
    let interval = totals(segments).hours / segments.len() as f64;

    let mut powers = Vec::new();
    let mut elapsed = 0.0;
    for segment in &sorted {
        elapsed += segment.hours;
        let samples_so_far = ((elapsed / interval) as usize).min(segments.len() - 1);
        powers.resize(samples_so_far, sign * segment.watts());
    }
    powers.extend(sorted.last().map(|highest| sign * highest.watts()));
    powers
}
