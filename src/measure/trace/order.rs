//! Puts readings in the order of their times, and deals with those that share one.

use std::ops::RangeInclusive;

use super::spacing::GAP_FACTOR;
use crate::diagnostic::{Diagnostic, Remedy};
use crate::measure::read::Point;
use crate::measure::setting::{DATE_FORMAT, STEP, TIME_COLUMN, WHERE};
use crate::measure::wording::counted;

fn shared_times_remedy() -> Remedy {
    Remedy::new(
        "give {} if the times are too coarse or wrap around, {} if another column has \
         better ones, or {} if the rows mix series",
        [STEP, TIME_COLUMN, WHERE.to("COLUMN=TEXT")],
    )
}

/// The time starts over if more rows than this, and more than one in [`ROWS_PER_REVISIT`], come
/// back to an earlier time. Fewer may be corrections, or the end of summer time.
const MAX_REVISITS: usize = 2;
const ROWS_PER_REVISIT: usize = 5;
/// Rows that go back into this first share of a run are a clock that starts over, however few.
const RESTART_SHARE: f64 = 0.1;
/// More energies at one time than this are not a meter's tariffs. The times are too coarse if more
/// than one row in [`ROWS_PER_CROWDED_ROW`] is in such a crowd.
const MAX_TARIFFS: usize = 3;
const ROWS_PER_CROWDED_ROW: usize = 4;
/// Conflicts in more than one row of this many deserve a warning, and fewer a note.
const ROWS_PER_CONFLICT: usize = 10;

/// Sorts by time, and returns a note if that was needed. With a step the times only suggest an
/// order, and the file's own stands where they start over. Unless `is_time_sure`, rows
/// that would be shuffled into each other show that the wrong column was taken for the time.
pub fn sort(
    points: &mut [Point],
    has_step: bool,
    is_time_sure: bool,
) -> Result<Option<Diagnostic>, Diagnostic> {
    let backward = count_neighbours(points, |before, after| after.seconds < before.seconds);
    if backward == 0 {
        return Ok(None);
    }

    // In a file that has its newest row first, the upper of two rows with one time is the later.
    let forward = count_neighbours(points, |before, after| after.seconds > before.seconds);
    if backward > forward {
        points.reverse();
    }

    let revisits = count_revisits(points);
    if revisits > MAX_REVISITS && revisits * ROWS_PER_REVISIT > points.len() {
        if has_step {
            return Ok(None);
        }
        let rows = counted(revisits, "row");
        let message = format!(
            "the time starts over, and {rows} come back to an earlier time with another value"
        );
        return Err(Diagnostic::error(message).help(shared_times_remedy()));
    }

    let is_shuffle = would_shuffle(points);
    if is_shuffle && !is_time_sure {
        if has_step {
            return Ok(None);
        }
        let message = "the time goes back, and sorting would shuffle many rows into each other";
        let help = Remedy::new(
            "give {}: another one if this clock starts over at each step, or this one to \
             have the rows sorted; or give {}",
            [TIME_COLUMN, STEP],
        );
        return Err(Diagnostic::error(message).help(help));
    }

    points.sort_by(|one, other| one.seconds.total_cmp(&other.seconds));
    let places = counted(backward, "place");
    let message = format!("the time runs backward in {places}, so the rows were sorted");
    if is_shuffle {
        let help = Remedy::new(
            "so many rows out of order may mean that the times are misread: check {} and \
             {}, or keep one series with {}",
            [DATE_FORMAT, TIME_COLUMN, WHERE],
        );
        return Ok(Some(Diagnostic::warning(message).help(help)));
    }
    Ok(Some(Diagnostic::note(message)))
}

/// Whether sorting would put many new rows among those of the longest run of ascending time. Blocks
/// in the wrong order, and rows that are only repeated, do no such harm.
fn would_shuffle(points: &[Point]) -> bool {
    let runs = points.chunk_by(|before, after| before.seconds <= after.seconds);
    let longest = runs.clone().max_by_key(|run| run.len()).unwrap_or(points);
    let start = longest[0].seconds;
    let end = longest[longest.len() - 1].seconds;
    let least_gap = GAP_FACTOR * (end - start) / longest.len() as f64;
    let fills_gap = |point: &Point| {
        let next = longest.partition_point(|other| other.seconds <= point.seconds);
        longest[next].seconds - longest[next - 1].seconds > least_gap
    };
    let intrudes = |point: &&Point| {
        (start..end).contains(&point.seconds)
            && !fills_gap(point)
            && !point.value.is_nan()
            && !at_time(longest, point.seconds).contains(point)
    };

    let mut intruders = 0;
    for run in runs.filter(|run| !std::ptr::eq(*run, longest)) {
        let count = run.iter().filter(intrudes).count();
        if count > MAX_REVISITS && run[0].seconds < start + RESTART_SHARE * (end - start) {
            return true;
        }
        intruders += count;
    }
    intruders > MAX_REVISITS && intruders * ROWS_PER_REVISIT > points.len()
}

/// Whether the times run one way, forward or backward.
pub fn is_in_order(points: &[Point]) -> bool {
    let seconds = || points.iter().map(|point| point.seconds);
    seconds().is_sorted() || seconds().rev().is_sorted()
}

fn count_neighbours(points: &[Point], holds: impl Fn(&Point, &Point) -> bool) -> usize {
    let pairs = points.array_windows();
    pairs.filter(|[before, after]| holds(before, after)).count()
}

/// Cuts the rows into runs of ascending time, and counts those whose time is also in the longest
/// run. A run that only repeats its values, as overlapping exports do, does not count.
fn count_revisits(points: &[Point]) -> usize {
    let runs = points.chunk_by(|before, after| before.seconds <= after.seconds);
    let longest = runs.clone().max_by_key(|run| run.len()).unwrap_or(points);

    let mut revisits = 0;
    for run in runs.filter(|run| !std::ptr::eq(*run, longest)) {
        let mut shared_times = 0;
        let mut disagrees = false;
        for point in run {
            let twins = at_time(longest, point.seconds);
            if !twins.is_empty() {
                shared_times += 1;
                disagrees = disagrees || (!point.value.is_nan() && !twins.contains(point));
            }
        }
        if disagrees {
            revisits += shared_times;
        }
    }
    revisits
}

fn at_time(sorted: &[Point], seconds: f64) -> &[Point] {
    let start = sorted.partition_point(|point| point.seconds < seconds);
    let end = sorted.partition_point(|point| point.seconds <= seconds);
    &sorted[start..end]
}

/// Leaves one energy for each time. Equal ones are a repeated row, and different ones add up, as
/// two tariffs do. In the `repeated_hours` at the end of summer time, all add up.
pub fn add_up_shared_times(
    points: &mut Vec<Point>,
    repeated_hours: &[RangeInclusive<f64>],
    remarks: &mut Vec<Diagnostic>,
) -> Result<(), Diagnostic> {
    let mut repeated_rows = 0;
    let mut summed_times = 0;
    let mut crowded_rows = 0;
    for group in points.chunk_by_mut(|one, other| one.seconds == other.seconds) {
        if is_repeated(group[0], repeated_hours) {
            group[0].value = group.iter().map(|point| point.value).sum();
            continue;
        }

        group.sort_by(|one, other| one.value.total_cmp(&other.value));
        let mut sum = 0.0;
        let mut distinct = 0;
        let mut nonzero = 0;
        for equals in group.chunk_by(|one, other| one.value == other.value) {
            if equals[0].value != 0.0 {
                sum += equals[0].value;
                distinct += 1;
                nonzero += equals.len();
            }
        }
        group[0].value = sum;

        repeated_rows += nonzero - distinct;
        summed_times += usize::from(distinct > 1);
        if nonzero > MAX_TARIFFS {
            crowded_rows += group.len();
        }
    }

    if crowded_rows * ROWS_PER_CROWDED_ROW > points.len() {
        let rows = counted(crowded_rows, "row");
        let message = format!("{rows} share their time with several others");
        return Err(Diagnostic::error(message).help(shared_times_remedy()));
    }
    points.dedup_by_key(|point| point.seconds);

    if repeated_rows > 0 {
        let message = format!("left out {}", counted(repeated_rows, "repeated row"));
        remarks.push(Diagnostic::warning(message).help(shared_times_remedy()));
    }
    if summed_times > 0 {
        let times = counted(summed_times, "time");
        let message = format!("different energies share {times}, and were added up");
        remarks.push(Diagnostic::warning(message).help(shared_times_remedy()));
    }
    Ok(())
}

fn is_repeated(point: Point, hours: &[RangeInclusive<f64>]) -> bool {
    hours.iter().any(|hour| hour.contains(&point.seconds))
}

/// Tells of powers that change while the time does not, other than in the `repeated_hours`.
pub fn conflicts(points: &[Point], repeated_hours: &[RangeInclusive<f64>]) -> Option<Diagnostic> {
    let count = count_neighbours(points, |before, after| {
        before.seconds == after.seconds
            && before.value != after.value
            && !is_repeated(*before, repeated_hours)
    });
    if count == 0 {
        return None;
    }

    let rows = counted(count, "row");
    let message = format!("in {rows} the time stays while the value changes; the last value holds");
    if count * ROWS_PER_CONFLICT > points.len() {
        Some(Diagnostic::warning(message).help(shared_times_remedy()))
    } else {
        Some(Diagnostic::note(message))
    }
}
