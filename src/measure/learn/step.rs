//! One step of a cycle, from the segments at its place in each round.

use serde::Serialize;

use super::law::{Law, Moments};
use super::segments::{Segment, totals};
use crate::measure::stretch::Stretch;

/// A step's power is fixed unless it varies from round to round by more than this share of itself,
/// and by more than half of this share of the trace's mean.
const STEADY_POWER: f64 = 0.05;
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

    pub(super) fn fit(segments: &[Segment], trace_mean_watts: f64) -> Self {
        let totals = totals(segments);
        let size = totals.mean_watts().abs();
        let sign = totals.energy.signum();
        let allowed_spread = STEADY_POWER * size.max(trace_mean_watts.abs() / 2.0);
        let watts = if power_spread(segments) <= allowed_spread {
            Law::fixed(size)
        } else {
            power_law(segments, sign, size)
        };

        // A duration is known to within one row, unless the log has a row only for each change.
        let rows: usize = segments.iter().map(|segment| segment.rows).sum();
        let resolution = if rows >= 2 * segments.len() {
            totals.hours / rows as f64
        } else {
            0.0
        };
        let durations = segments.iter().map(|segment| segment.hours).collect();
        let hours = Law::fit(durations, resolution);

        Self { watts, sign, hours }
    }

    pub(super) fn mean_hours(&self) -> f64 {
        self.hours.distribution.mean()
    }

    fn mean_watts(&self) -> f64 {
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

/// The standard deviation of the powers of the longer half of the segments. Noise and blurred
/// edges move the power of a short one too much.
fn power_spread(segments: &[Segment]) -> f64 {
    let mut by_length: Vec<&Segment> = segments.iter().collect();
    by_length.sort_by_key(|segment| segment.rows);
    let median_rows = by_length[segments.len() / 2].rows;

    let powers: Vec<f64> = by_length
        .iter()
        .filter(|segment| segment.rows >= median_rows)
        .map(|segment| segment.watts())
        .collect();
    Moments::of(&powers).sd
}

/// A law for `sign` times the segments' powers, whose mean is `size`, so that the energy is kept.
fn power_law(segments: &[Segment], sign: f64, size: f64) -> Law {
    let signed_power = |segment: &Segment| sign * segment.watts();
    let mut powers: Vec<f64> = segments.iter().map(signed_power).collect();

    // Where long segments have other powers than short ones, each must count by its length.
    let Moments { mean, sd } = Moments::of(&powers);
    if (mean - size).abs() > SIGNIFICANT_ERRORS * sd / (powers.len() as f64).sqrt() {
        powers = resampled_by_time(segments, sign);
    }

    // Move the mean to `size`: by scaling where that keeps every power positive, or by shifting.
    let mean = Moments::of(&powers).mean;
    if powers.iter().all(|power| *power >= 0.0) {
        let scaled = powers.iter().map(|power| power * size / mean);
        Law::fit(scaled.collect(), 0.0)
    } else {
        let shifted = powers.iter().map(|power| power + size - mean);
        Law::empirical(shifted.collect())
    }
}

/// As many powers as there are segments, taken at even intervals of their time (systematic
/// resampling).
fn resampled_by_time(segments: &[Segment], sign: f64) -> Vec<f64> {
    let mut sorted = segments.to_vec();
    sorted.sort_by(|one, other| one.watts().total_cmp(&other.watts()));
    let interval = totals(segments).hours / segments.len() as f64;

    let mut powers = Vec::new();
    let mut elapsed = 0.0;
    for segment in sorted {
        elapsed += segment.hours;
        let samples_so_far = (elapsed / interval).round() as usize;
        powers.resize(samples_so_far, sign * segment.watts());
    }
    powers
}
