//! Summer time in rows whose times are a local clock's: an hour that is skipped, and one that
//! comes twice.

use std::ops::RangeInclusive;

use super::zone::{Change, Zone};
use crate::measure::read::point::{Point, span};
use crate::measure::table::clock::DAY;

/// Between them, these set their clocks back on the days and at the hours that most zones do.
const USUAL_ZONES: [&str; 6] = [
    "Europe/Berlin",
    "Europe/London",
    "Europe/Athens",
    "America/New_York",
    "Australia/Sydney",
    "Pacific/Auckland",
];

/// An hour that the rows pass through twice.
pub struct Repeat {
    pub change: Change,
    /// The number of each reading in it, and whether that is of the second pass.
    passes: Vec<(usize, bool)>,
}

impl Repeat {
    pub fn hour(&self) -> RangeInclusive<f64> {
        self.change.readings()
    }
}

/// The changes that may bear on these readings of a zone's clock.
fn changes_near(points: &[Point], zone: &Zone) -> Vec<Change> {
    let span = span(points);
    zone.changes(span.start() - DAY..=span.end() + DAY)
}

/// The numbers of the readings that fall into each of the `changes`, from the oldest row on.
fn rows_in(points: &[Point], changes: &[Change]) -> Vec<Vec<usize>> {
    let mut rows = vec![Vec::new(); changes.len()];
    for (index, point) in points.iter().enumerate() {
        let next = changes.partition_point(|change| *change.readings().end() < point.seconds);
        if changes
            .get(next)
            .is_some_and(|change| change.readings().contains(&point.seconds))
        {
            rows[next].push(index);
        }
    }

    let rises = points
        .array_windows()
        .filter(|[one, next]| one.seconds < next.seconds)
        .count();
    let falls = points
        .array_windows()
        .filter(|[one, next]| one.seconds > next.seconds)
        .count();
    if falls > rises {
        rows.iter_mut().for_each(|rows| rows.reverse());
    }
    rows
}

/// The hours that the rows repeat just where this zone sets its clock back.
fn repeats_in(points: &[Point], zone: &Zone) -> Vec<Repeat> {
    let mut changes = changes_near(points, zone);
    changes.retain(|change| change.is_back());
    let repeat = |(change, rows): (&Change, Vec<usize>)| {
        let passes = by_falling_back(points, &rows, *change)
            .or_else(|| by_doubling(points, &rows, *change))?;
        Some(Repeat {
            change: *change,
            passes,
        })
    };
    changes
        .iter()
        .zip(rows_in(points, &changes))
        .filter_map(repeat)
        .collect()
}

/// The same for a clock whose zone is not known, in the order of time.
pub fn repeats(points: &[Point]) -> Vec<Repeat> {
    let times = || points.iter().map(|point| point.seconds);
    if times().is_sorted_by(|one, next| one < next) || times().is_sorted_by(|one, next| one > next)
    {
        return Vec::new();
    }

    let zones = USUAL_ZONES.iter().filter_map(|name| name.parse().ok());
    let mut repeats: Vec<Repeat> = zones.flat_map(|zone| repeats_in(points, &zone)).collect();
    let day = |repeat: &Repeat| (repeat.hour().start() / DAY).floor() as i64;
    repeats.sort_by_key(day);
    repeats.dedup_by_key(|repeat| day(repeat));
    repeats
}

/// For rows like `02:30, 02:45, 02:00, 02:15`.
fn by_falling_back(points: &[Point], rows: &[usize], change: Change) -> Option<Vec<(usize, bool)>> {
    let falls_back = |&[one, next]: &[usize; 2]| {
        let fall = points[one].seconds - points[next].seconds;
        one.abs_diff(next) == 1 && 2.0 * fall >= change.before - change.after
    };
    let last_of_first_pass = rows.array_windows().position(falls_back)?;
    let passes = rows
        .iter()
        .enumerate()
        .map(|(place, row)| (*row, place > last_of_first_pass));
    Some(passes.collect())
}

/// For rows like `02:00, 02:00, 02:30, 02:30`: each time has twice as many as those around them.
fn by_doubling(points: &[Point], rows: &[usize], change: Change) -> Option<Vec<(usize, bool)>> {
    let (first, last) = (*rows.iter().min()?, *rows.iter().max()?);
    if last - first + 1 != rows.len() {
        return None;
    }
    let share_time = |one: &Point, other: &Point| one.seconds == other.seconds;
    let before = points[..first].chunk_by(share_time).next_back();
    let after = points[last + 1..].chunk_by(share_time).next();
    let usual = before.into_iter().chain(after).map(<[Point]>::len).max()?;

    // A time at an end of the hour need come only once, as the rows may be stamped at either end.
    let hour = change.readings();
    let mut passes = Vec::new();
    let mut is_doubled = false;
    for run in rows.chunk_by(|one, other| share_time(&points[*one], &points[*other])) {
        let time = points[run[0]].seconds;
        let first_pass = match run.len() {
            length if length == 2 * usual => usual,
            length if time == *hour.start() => length,
            _ if time == *hour.end() => 0,
            _ => return None,
        };
        is_doubled |= run.len() == 2 * usual;
        passes.extend(
            run.iter()
                .enumerate()
                .map(|(place, row)| (*row, place >= first_pass)),
        );
    }
    is_doubled.then_some(passes)
}

/// Takes the offset that the `changes` give from each reading of the clock. It is `first` before.
fn take_offsets(points: &mut [Point], first: f64, changes: &[Change], repeats: &[Repeat]) {
    let mut repeated = Vec::new();
    for Repeat { change, passes } in repeats {
        for &(row, is_second) in passes {
            let offset = if is_second {
                change.after
            } else {
                change.before
            };
            repeated.push((row, points[row].seconds - offset));
        }
    }

    for point in points.iter_mut() {
        let passed = changes.partition_point(|change| *change.readings().end() <= point.seconds);
        point.seconds -= changes[..passed]
            .last()
            .map_or(first, |change| change.after);
    }
    for (row, seconds) in repeated {
        points[row].seconds = seconds;
    }
}

/// Turns the readings of a zone's clock into Unix times.
pub fn to_utc(points: &mut [Point], zone: &Zone) {
    let repeats = repeats_in(points, zone);
    let changes = changes_near(points, zone);
    let first = zone.offset_at(span(points).start() - DAY);
    take_offsets(points, first, &changes, &repeats);
}

/// Makes the time run on through each repeated hour. Returns how the clock then falls behind it.
pub fn unfold(points: &mut [Point], mut repeats: Vec<Repeat>) -> Vec<Change> {
    let mut offset = 0.0;
    for repeat in &mut repeats {
        let hour = repeat.hour();
        let after = offset - (hour.end() - hour.start());
        repeat.change = Change {
            at: hour.end() - offset,
            before: offset,
            after,
        };
        offset = after;
    }

    let changes: Vec<Change> = repeats.iter().map(|repeat| repeat.change).collect();
    take_offsets(points, 0.0, &changes, &repeats);
    changes
}

/// A reading at a time that the zone's clock skips. One that is not zero is preferred, since some
/// portals fill that hour with zeros.
pub fn skipped_reading(points: &[Point], zone: &Zone) -> Option<Point> {
    let mut changes = changes_near(points, zone);
    changes.retain(|change| !change.is_back());

    let mut skipped = Vec::new();
    for (change, rows) in changes.iter().zip(rows_in(points, &changes)) {
        let hour = change.readings();
        let within = rows
            .iter()
            .map(|row| points[*row])
            .filter(|point| !point.value.is_nan());
        // The two ends of the hour are one moment, which may go by either name, but not by both.
        let has_end = within.clone().any(|point| point.seconds == *hour.end());
        skipped.extend(within.filter(|point| {
            point.seconds < *hour.end() && (point.seconds > *hour.start() || has_end)
        }));
    }
    let nonzero = skipped.iter().find(|point| point.value != 0.0);
    nonzero.or(skipped.first()).copied()
}
