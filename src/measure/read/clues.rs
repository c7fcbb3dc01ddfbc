//! What the headings and the other columns suggest about a column of readings.

use super::heading::Heading;
use super::layout::Layout;
use super::layout::margins;
use super::readings::Clues;

use crate::diagnostic::Diagnostic;
use crate::language::Dimension;
use crate::measure::table::Dialect;
use crate::measure::table::cell::Kind;
use crate::measure::table::clock::DAY;
use crate::measure::table::moment::Moment;

/// A column that never falls looks like a counter once it has risen this often.
const MIN_RISES: usize = 3;
/// A reading of this many times a counter's greatest rise is not the energy of one interval.
const RISES_IN_A_TOTAL: f64 = 10.0;
/// An interval may be written as ending a minute before the next starts, like `10:00` to `10:14`.
const MAX_SEAM_SECONDS: f64 = 60.0;

pub fn gather(layout: &Layout, dialect: &Dialect, column: usize) -> Clues {
    let heading = layout.heading(column);
    let others = || layout.of_kind(Kind::Number).filter(|at| *at != column);
    let is_current = |at: usize| layout.heading(at).dimension() == Some(Dimension::CURRENT);

    // In a table with a row for each register, a column of texts says what the readings are.
    // In a sensor's ID, like `meter_feed_in_1`, the feed may as well go into the house.
    let is_production = |cell: &str| Heading::new(&cell.replace("_feed_in", "")).is_production();
    let says_production = |at: usize| {
        let mut cells: Vec<&str> = layout.cells(at).collect();
        cells.dedup();
        !cells.is_empty() && cells.into_iter().all(is_production)
    };
    let is_about_production =
        layout.of_kind(Kind::Text).any(says_production) || margins::speaks_of_production(layout);

    Clues {
        is_per_interval: dialect.is_per_interval,
        is_total: heading.is_total(),
        is_production: heading.is_production(),
        is_among_production: is_about_production && !heading.is_consumption(),
        is_beside_current: others().any(is_current),
        is_like_counter_beside: others().any(|other| is_like_counter(layout, column, other)),
    }
}

/// For a list of sessions, in which most rows end well before the next one starts. `times` are the
/// columns that hold the time.
pub fn pauses_warning(layout: &Layout, times: &[usize]) -> Option<Diagnostic> {
    let clocks = |column: usize| -> Option<Vec<f64>> {
        let cells = layout.cells(column);
        cells.map(|cell| Moment::parse(cell)?.clock).collect()
    };
    let written = || layout.of_kind(Kind::Time);
    let start_columns = written().filter(|at| layout.heading(*at).is_start() && times.contains(at));
    let starts = start_columns.filter_map(clocks).last()?;
    let end_columns = written().filter(|at| layout.heading(*at).is_end());
    let ends = end_columns.filter_map(clocks).last()?;
    if starts.len() != ends.len() {
        return None;
    }

    // The rows may run either way in time.
    let are_apart = |one: f64, other: f64| {
        let seconds = (one - other).rem_euclid(DAY);
        seconds.min(DAY - seconds) > MAX_SEAM_SECONDS
    };
    let is_pause = |next: &usize| {
        are_apart(ends[next - 1], starts[*next]) && are_apart(ends[*next], starts[next - 1])
    };
    let pauses = (1..starts.len()).filter(is_pause).count();

    let message =
        "most rows end before the next one starts, but each is read as lasting until then";
    let help = "add a row of zero for each pause";
    (2 * pauses > starts.len()).then(|| Diagnostic::warning(message).help(help))
}

/// Whether `other` is a counter in the same unit, and `column` starts too high, or too low, to hold
/// the energies of its intervals.
fn is_like_counter(layout: &Layout, column: usize, other: usize) -> bool {
    let units = [column, other].map(|at| layout.heading(at).unit);
    let [Some(unit), Some(other_unit)] = units else {
        return false;
    };
    if unit.dimension.time != 1 || unit.symbol != other_unit.symbol {
        return false;
    }

    let totals = layout.numbers(other);
    let changes = totals.array_windows().map(|[before, after]| after - before);
    let rises: Vec<f64> = changes.filter(|change| *change > 0.0).collect();
    if !totals.is_sorted() || rises.len() < MIN_RISES {
        return false;
    }

    let greatest_rise = rises.into_iter().fold(0.0, f64::max);
    let values = layout.numbers(column);
    let is_high = |first: &f64| *first > RISES_IN_A_TOTAL * greatest_rise;
    values.first().is_some_and(is_high) || values.iter().all(|value| *value == 0.0)
}
