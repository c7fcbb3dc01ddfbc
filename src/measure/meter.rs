//! A cumulative counter, with its glitches and resets, as the energy between its readings.

use super::counted;
use super::order::Point;
use crate::diagnostic::Diagnostic;

/// A glitch has at most this many different readings.
const GLITCH_READINGS: usize = 3;

/// Whether energies are a counter's, where the user has not said. Fails where either is plausible.
pub fn is_counter(
    points: &[Point],
    is_total: bool,
    remarks: &mut Vec<Diagnostic>,
) -> Result<bool, Diagnostic> {
    let values = || {
        points
            .iter()
            .map(|[_, value]| *value)
            .filter(|value| !value.is_nan())
    };
    let count = |holds: fn(f64, f64) -> bool| {
        values()
            .zip(values().skip(1))
            .filter(|(before, after)| holds(*before, *after))
            .count()
    };
    let (rises, falls) = (
        count(|before, after| after > before),
        count(|before, after| after < before),
    );
    let resets = count(|before, after| after < before / 2.0);
    let [first, last] = [values().next(), values().next_back()].map(|value| value.unwrap_or(0.0));
    let (most, least) = (rises.max(falls), rises.min(falls));
    if (rises >= 20 && (falls * 50 <= rises || (falls == resets && falls * 8 <= rises)))
        || (is_total && rises > 3 * falls)
    {
        let note = Diagnostic::note("the energies keep rising, so they are read as a counter");
        remarks.push(note.help("if each is the energy of its own interval, give --per-interval"));
        Ok(true)
    } else if (most >= 4 && least * 4 < most)
        || (most > 1 && least == 0 && first > 10.0 * (last - first).abs())
    {
        let (trend, flags) = if rises > falls {
            ("rise", "--counter")
        } else {
            ("fall", "--counter --invert")
        };
        let message = format!(
            "the energies mostly {trend}, so they may be a running total or the energy of each interval"
        );
        Err(Diagnostic::error(message).help(format!("give {flags} or --per-interval")))
    } else {
        Ok(false)
    }
}

/// Replaces each value by the energy from its time to the next, and the last by 0. The times are in order.
pub fn differences(
    points: &mut Vec<Point>,
    show_time: impl Fn(f64) -> String,
    remarks: &mut Vec<Diagnostic>,
) {
    points.dedup_by(|later, earlier| {
        (later[0] == earlier[0])
            .then(|| *earlier = *later)
            .is_some()
    });
    let (mut glitches, mut resets, mut falls) = (Vec::new(), Vec::new(), Vec::new());
    let (mut kept, mut at) = (1, 1);
    while at < points.len() {
        let (before, [time, value]) = (points[kept - 1][1], points[at]);
        if value < before {
            if let Some(length) = dip_length(before, &points[at..]) {
                glitches.push(time);
                at += length;
                continue;
            }
            // A spike is undone: the counter goes on from near where it was.
            if kept > 1
                && (0.0..0.1)
                    .contains(&((value - points[kept - 2][1]) / (before - points[kept - 2][1])))
                && points[kept - 2][1] > 0.0
            {
                kept -= 1;
                glitches.push(points[kept][0]);
            }
        }
        points[kept] = points[at];
        (kept, at) = (kept + 1, at + 1);
    }
    points.truncate(kept);
    let rate = |pair: &[Point]| (pair[1][1] - pair[0][1]) / (pair[1][0] - pair[0][0]);
    let greatest_rate = points.windows(2).map(rate).fold(0.0, f64::max);
    for at in 1..points.len() {
        let ([start, before], [time, value]) = (points[at - 1], points[at]);
        points[at - 1][1] = if before > 0.0 && (0.0..before / 2.0).contains(&value) {
            resets.push(time);
            // It has counted from zero, unless that is too much to believe: then the meter is another.
            if value <= 2.0 * greatest_rate * (time - start) {
                value
            } else {
                0.0
            }
        } else {
            falls.extend((value < before).then_some(time));
            value - before
        };
    }
    points[kept - 1][1] = 0.0;
    for (times, what, outcome) in [
        (glitches, "glitch", "left out"),
        (resets, "reset", "counted on from there"),
        (falls, "fall", "counted as negative energy"),
    ] {
        if let Some(first) = times.first() {
            let count = counted(times.len(), what).replace("glitchs", "glitches");
            remarks.push(Diagnostic::warning(format!(
                "the counter has {count}, {outcome}; the first at {}",
                show_time(*first)
            )));
        }
    }
}

/// How many readings lie below `level` before one step regains most of the way.
fn dip_length(level: f64, rest: &[Point]) -> Option<usize> {
    let runs = rest
        .chunk_by(|one, other| one[1] == other[1])
        .take(GLITCH_READINGS);
    let length: usize = runs
        .take_while(|run| run[0][1] < level)
        .map(<[_]>::len)
        .sum();
    let (fall, last) = (level - rest[0][1], rest[length - 1][1]);
    (rest.get(length)?[1] >= level && level - last >= 0.9 * fall).then_some(length)
}
