//! One reading, and the times of many.

use std::ops::RangeInclusive;

#[derive(Clone, Copy, PartialEq)]
pub struct Point {
    pub seconds: f64,
    /// In W, A, Wh or Ah. A missing value is NaN.
    pub value: f64,
}

/// Rows are evenly spaced if this share of their spacings are the usual one, within a second.
const EVEN_SHARE: f64 = 0.8;
/// The spacing is told from this many rows.
const SPACED_ROWS: usize = 10_000;

/// The earliest and the latest time.
pub fn span(points: &[Point]) -> RangeInclusive<f64> {
    let times = || points.iter().map(|point| point.seconds);
    times().fold(f64::INFINITY, f64::min)..=times().fold(f64::NEG_INFINITY, f64::max)
}

/// The seconds from row to row, if the first rows are evenly spaced, forward or backward.
pub fn even_spacing(points: &[Point]) -> Option<f64> {
    let pairs = points.array_windows().take(SPACED_ROWS);
    let mut spacings: Vec<f64> = pairs
        .map(|[one, next]| (next.seconds - one.seconds).abs())
        .collect();
    spacings.retain(|seconds| *seconds > 0.0);
    spacings.sort_by(f64::total_cmp);

    let usual = *spacings.get(spacings.len() / 2)?;
    let alike = spacings
        .iter()
        .filter(|seconds| (*seconds - usual).abs() < 1.0);
    (alike.count() as f64 >= EVEN_SHARE * spacings.len() as f64).then_some(usual)
}
