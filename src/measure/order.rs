//! Puts readings in the order of their times, and deals with those that share one.

use super::counted;
use crate::diagnostic::Diagnostic;

/// Seconds and a value.
pub type Point = [f64; 2];

const REMEDY: &str = "give --step if the times are too coarse or wrap around, or --where COLUMN=TEXT if the rows mix series";

/// With a `step` the times only suggest an order, and the file's own stands where they start over.
pub fn sort(points: &mut [Point], has_step: bool) -> Result<Option<Diagnostic>, Diagnostic> {
    let count = |points: &[Point], holds: fn(f64, f64) -> bool| {
        points
            .windows(2)
            .filter(|pair| holds(pair[0][0], pair[1][0]))
            .count()
    };
    let backward = count(points, |before, after| after < before);
    if backward == 0 {
        return Ok(None);
    }
    // Newest first: of rows with one time, the upper is then the later.
    if backward > count(points, |before, after| after > before) {
        points.reverse();
    }
    let revisits = revisits(points);
    if revisits > 2 && revisits * 5 > points.len() {
        let message = format!(
            "the time starts over, and {} come back to an earlier time with another value",
            counted(revisits, "row")
        );
        return if has_step {
            Ok(None)
        } else {
            Err(Diagnostic::error(message).help(REMEDY))
        };
    }
    points.sort_by(|one, other| one[0].total_cmp(&other[0]));
    Ok(Some(Diagnostic::note(format!(
        "the time runs backward in {}, so the rows were sorted",
        counted(backward, "place")
    ))))
}

/// How many rows have a time from the longest ascending run, though the runs that they are in do not just repeat it.
fn revisits(points: &[Point]) -> usize {
    let runs = || points.chunk_by(|before, after| before[0] <= after[0]);
    let longest = runs().max_by_key(|run| run.len()).unwrap_or(points);
    let twins = |[time, _]: &Point| {
        &longest[longest.partition_point(|other| other[0] < *time)
            ..longest.partition_point(|other| other[0] <= *time)]
    };
    let revisits = |run: &[Point]| {
        let differs = |point: &Point| {
            !twins(point).is_empty() && !point[1].is_nan() && !twins(point).contains(point)
        };
        if run.iter().any(differs) {
            run.iter().filter(|point| !twins(point).is_empty()).count()
        } else {
            0
        }
    };
    runs()
        .filter(|run| !std::ptr::eq(*run, longest))
        .map(revisits)
        .sum()
}

/// Of energies with one time, equal ones are a repeated row, and different ones add up, as two tariffs do.
pub fn add_up(points: &mut Vec<Point>, remarks: &mut Vec<Diagnostic>) -> Result<(), Diagnostic> {
    let (mut repeated, mut added, mut crowded) = (0, 0, 0);
    for group in points.chunk_by_mut(|one, other| one[0] == other[0]) {
        group.sort_by(|one, other| one[1].total_cmp(&other[1]));
        let values = group
            .chunk_by(|one, other| one[1] == other[1])
            .filter(|equal| equal[0][1] != 0.0);
        let (sum, different, all) = values.fold((0.0, 0, 0), |(sum, different, all), equal| {
            (sum + equal[0][1], different + 1, all + equal.len())
        });
        (repeated, added) = (
            repeated + all - different,
            added + usize::from(different > 1),
        );
        crowded += if all > 3 { group.len() } else { 0 };
        group[0][1] = sum;
    }
    if crowded * 4 > points.len() {
        return Err(Diagnostic::error(format!(
            "{} share their time with several others",
            counted(crowded, "row")
        ))
        .help(REMEDY));
    }
    points.dedup_by_key(|[time, _]| *time);
    let repeats = format!("left out {}", counted(repeated, "repeated row"));
    let sums = format!(
        "different energies share {}, and were added up",
        counted(added, "time")
    );
    for (count, message) in [(repeated, repeats), (added, sums)] {
        remarks.extend((count > 0).then(|| Diagnostic::warning(message).help(REMEDY)));
    }
    Ok(())
}

/// Powers that change while the time does not.
pub fn conflicts(points: &[Point]) -> Option<Diagnostic> {
    let count = points
        .windows(2)
        .filter(|pair| pair[0][0] == pair[1][0] && pair[0][1] != pair[1][1])
        .count();
    let message = format!(
        "in {} the time stays while the value changes; the last value holds",
        counted(count, "row")
    );
    (count > 0).then(|| {
        if count * 10 > points.len() {
            Diagnostic::warning(message).help(REMEDY)
        } else {
            Diagnostic::note(message)
        }
    })
}

/// The median time between rows, from an even sample of them.
pub fn usual_spacing(points: &[Point]) -> Option<f64> {
    let spacings = points
        .windows(2)
        .map(|pair| pair[1][0] - pair[0][0])
        .filter(|seconds| *seconds > 0.0);
    let mut sample: Vec<f64> = spacings.step_by(points.len() / 100_000 + 1).collect();
    let middle = sample.len().checked_sub(1)? / 2;
    Some(*sample.select_nth_unstable_by(middle, f64::total_cmp).1)
}
