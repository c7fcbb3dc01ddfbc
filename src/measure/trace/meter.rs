//! A cumulative counter, with its glitches and resets, as the energy between its readings.

use crate::diagnostic::Diagnostic;
use crate::measure::read::Point;
use crate::measure::wording::counted;

/// A dip with more different readings than this is a counter that goes on counting.
const MAX_DIP_READINGS: usize = 3;
/// A dip is a glitch if one step regains this share of the fall.
const DIP_RECOVERY: f64 = 0.9;
/// A jump is a glitch if the next reading keeps less than this share of it.
const SPIKE_REMAINDER: f64 = 0.1;
/// After a reset, a counter is believed up to this many times its greatest rate.
const BELIEVABLE_RATE_FACTOR: f64 = 2.0;

/// The times, in seconds, at which a counter did not simply rise.
#[derive(Default)]
pub struct Anomalies {
    /// Wrong readings, after which it went on from where it was.
    glitches: Vec<f64>,
    /// Falls to under half.
    resets: Vec<f64>,
    /// Any other falls.
    falls: Vec<f64>,
}

impl Anomalies {
    pub fn warnings(&self, show_time: impl Fn(f64) -> String) -> Vec<Diagnostic> {
        let kinds = [
            (&self.glitches, "glitch", "left out"),
            (&self.resets, "reset", "counted on from there"),
            (&self.falls, "fall", "counted as negative energy"),
        ];
        let mut warnings = Vec::new();
        for (times, noun, outcome) in kinds {
            if let Some(first) = times.first() {
                let count = counted(times.len(), noun);
                let first = show_time(*first);
                let message = format!("the counter has {count}, {outcome}; the first at {first}");
                warnings.push(Diagnostic::warning(message));
            }
        }
        warnings
    }
}

/// Replaces each value by the energy from its time to the next, and the last by 0. The times are
/// in order.
pub fn take_differences(points: &mut Vec<Point>) -> Anomalies {
    keep_last_of_each_time(points);
    let mut anomalies = Anomalies {
        glitches: remove_glitches(points),
        ..Anomalies::default()
    };

    let greatest_rate = points
        .array_windows()
        .map(|[start, end]| (end.value - start.value) / (end.seconds - start.seconds))
        .fold(0.0, f64::max);
    for index in 1..points.len() {
        let start = points[index - 1];
        let end = points[index];
        let is_reset = start.value > 0.0 && (0.0..start.value / 2.0).contains(&end.value);

        let mut energy = end.value - start.value;
        if is_reset {
            anomalies.resets.push(end.seconds);
            // It has counted up from zero. If that is too much to believe, the meter was replaced.
            let believable = BELIEVABLE_RATE_FACTOR * greatest_rate * (end.seconds - start.seconds);
            energy = if end.value <= believable {
                end.value
            } else {
                0.0
            };
        } else if end.value < start.value {
            anomalies.falls.push(end.seconds);
        }
        points[index - 1].value = energy;
    }

    if let Some(last) = points.last_mut() {
        last.value = 0.0;
    }
    anomalies
}

fn keep_last_of_each_time(points: &mut Vec<Point>) {
    // `dedup` keeps the first of each run.
    points.reverse();
    points.dedup_by_key(|point| point.seconds);
    points.reverse();
}

/// Removes dips and spikes, and returns their times.
fn remove_glitches(points: &mut Vec<Point>) -> Vec<f64> {
    let mut glitches = Vec::new();
    // The first `kept` points are the good ones so far.
    let mut kept = 1;
    let mut next = 1;
    while next < points.len() {
        let level = points[kept - 1].value;
        let point = points[next];

        if point.value < level {
            if let Some(length) = dip_length(level, &points[next..]) {
                glitches.push(point.seconds);
                next += length;
                continue;
            }
            if kept > 1 && is_spike(points[kept - 2].value, level, point.value) {
                kept -= 1;
                glitches.push(points[kept].seconds);
            }
        }

        points[kept] = point;
        kept += 1;
        next += 1;
    }
    points.truncate(kept);
    glitches
}

/// Whether the counter, after jumping to `peak`, goes on from near where it was `before`.
fn is_spike(before: f64, peak: f64, after: f64) -> bool {
    let remainder = (after - before) / (peak - before);
    before > 0.0 && (0.0..SPIKE_REMAINDER).contains(&remainder)
}

/// How many readings at the start of `rest` lie below `level`, if one step then regains most of
/// the fall. The first does lie below.
fn dip_length(level: f64, rest: &[Point]) -> Option<usize> {
    let length: usize = rest
        .chunk_by(|one, other| one.value == other.value)
        .take(MAX_DIP_READINGS)
        .take_while(|run| run[0].value < level)
        .map(<[Point]>::len)
        .sum();

    let fall = level - rest[0].value;
    let last_step = level - rest[length - 1].value;
    let recovers = rest.get(length)?.value >= level;
    (recovers && last_step >= DIP_RECOVERY * fall).then_some(length)
}
