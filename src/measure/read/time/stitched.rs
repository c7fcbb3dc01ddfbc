//! A typical year whose months come from different years, and still have their dates.

use jiff::civil::Date;

use crate::measure::read::point::{Point, span};
use crate::measure::table::clock::{self, DAY, LEAP_YEAR, since_1970};

/// The months are put into this year, unless they have a 29 February.
pub const COMMON_YEAR: i16 = 2001;
/// Rows that follow each other in two years may just have a year missing between them.
const MIN_YEARS: usize = 3;
const MAX_DAYS: usize = 366;

/// Rows that follow each other without a gap.
struct Run {
    rows: usize,
    earliest: f64,
    latest: f64,
    /// The date of its middle.
    date: Date,
}

/// Moves the rows into one year, if they make up a typical one. Returns how many years they came
/// from. The clock is `offset` seconds ahead of their times.
pub fn join_years(points: &mut [Point], offset: f64) -> Option<usize> {
    let run = |rows: &[Point]| {
        let (earliest, latest) = span(rows).into_inner();
        let date = clock::civil((earliest + latest) / 2.0 + offset).date();
        Run {
            rows: rows.len(),
            earliest,
            latest,
            date,
        }
    };
    let runs = points.chunk_by(|one, next| (next.seconds - one.seconds).abs() <= DAY);
    let runs: Vec<Run> = runs.take(MAX_DAYS + 1).map(run).collect();

    let mut years: Vec<i16> = runs.iter().map(|run| run.date.year()).collect();
    years.sort_unstable();
    years.dedup();
    if years.len() < 2 || runs.len() > MAX_DAYS {
        return None;
    }

    let mut candidates = [COMMON_YEAR, LEAP_YEAR as i16]
        .into_iter()
        .filter_map(|year| shifts_into(year, &runs));
    let shifts = candidates.find(|shifts| make_one_year(&runs, shifts, years.len()))?;
    let mut rest = points;
    for (run, shift) in runs.iter().zip(shifts) {
        let (rows, later) = rest.split_at_mut(run.rows);
        rows.iter_mut().for_each(|point| point.seconds += shift);
        rest = later;
    }
    Some(years.len())
}

/// The seconds that move each run to its date in this year.
fn shifts_into(year: i16, runs: &[Run]) -> Option<Vec<f64>> {
    let shift = |run: &Run| {
        Some(since_1970(run.date.with().year(year).build().ok()?) - since_1970(run.date))
    };
    runs.iter().map(shift).collect()
}

/// The evidence is that the moved runs fit together, as those of one long record would not.
fn make_one_year(runs: &[Run], shifts: &[f64], years: usize) -> bool {
    let mut moved: Vec<[f64; 2]> = runs
        .iter()
        .zip(shifts)
        .map(|(run, shift)| [run.earliest + shift, run.latest + shift])
        .collect();
    let is_in_order = moved.is_sorted();
    moved.sort_by(|one, other| one[0].total_cmp(&other[0]));

    let gaps = || {
        moved
            .array_windows()
            .map(|[[_, end], [start, _]]| start - end)
    };
    let fits_a_year = gaps().all(|gap| gap > 0.0)
        && moved[moved.len() - 1][1] - moved[0][0] <= MAX_DAYS as f64 * DAY;
    let is_seamless = gaps().all(|gap| gap <= DAY);
    let year_falls = runs
        .array_windows()
        .any(|[one, next]| next.date.year() < one.date.year());
    let year_rises = runs
        .array_windows()
        .any(|[one, next]| next.date.year() > one.date.year());

    let is_typical = match (is_seamless, years >= MIN_YEARS) {
        (true, true) => true,
        (true, false) => is_in_order && year_falls,
        (false, true) => is_in_order && year_falls && year_rises,
        (false, false) => false,
    };
    fits_a_year && is_typical
}
