//! How long each row lasts, and where the rows have gaps.

use super::meaning::Meaning;
use crate::diagnostic::{Diagnostic, Remedy};
use crate::language::Unit;
use crate::measure::SECONDS_PER_HOUR;
use crate::measure::read::Point;
use crate::measure::setting::{PER_INTERVAL, RANDOM_START, STEP};
use crate::measure::stretch::Stretch;
use crate::measure::table::clock::DAY;

/// The median spacing is taken from about this many rows, to save time and memory.
const MEDIAN_SAMPLE: usize = 100_000;
/// Over this many intervals between two rows is nearer to two than to one, so a row is missing.
const MISSING_ROW_FACTOR: f64 = 1.5;
/// Loggers of powers and counters write irregularly, so only this many usual spacings are a gap.
pub const GAP_FACTOR: f64 = 20.0;
/// Spacings are alike within this share, since months differ in length by up to 11 %.
const ALIKE_SHARE: f64 = 0.12;
/// A longer spacing is a new resolution, and no gap, if this many like it follow.
const RECURRENCES: usize = 2;
/// Intervals are guesses if their length changes in more than one row of this many.
const ROWS_PER_CHANGE: usize = 4;
/// Fewer values may each be repeated equally often by chance.
const MIN_REPEATED_VALUES: usize = 6;
/// Rows are evenly spaced if this share of their spacings are like the usual one.
const EVEN_SHARE: f64 = 0.8;

#[derive(Clone, Copy, Default)]
pub struct Gaps {
    pub count: usize,
    pub hours: f64,
}

impl Gaps {
    fn add(&mut self, seconds: f64) {
        self.count += 1;
        self.hours += seconds / SECONDS_PER_HOUR;
    }
}

/// The median of the positive times between rows, from an even sample of them.
fn usual_spacing(points: &[Point]) -> Option<f64> {
    let mut sample: Vec<f64> = points
        .array_windows()
        .map(|[before, after]| after.seconds - before.seconds)
        .filter(|seconds| *seconds > 0.0)
        .step_by(points.len() / MEDIAN_SAMPLE + 1)
        .collect();

    let middle = sample.len().checked_sub(1)? / 2;
    let (_, median, _) = sample.select_nth_unstable_by(middle, f64::total_cmp);
    Some(*median)
}

fn is_even(points: &[Point], usual: f64) -> bool {
    let spacings = points
        .array_windows()
        .map(|[before, after]| after.seconds - before.seconds);
    let alike = spacings
        .filter(|seconds| are_alike(*seconds, usual))
        .count();
    alike as f64 >= EVEN_SHARE * (points.len() - 1) as f64
}

/// How long rows that hold until the next may last, in seconds.
#[derive(Clone, Copy)]
pub struct RowLimit {
    pub usual: f64,
    /// After a row that lasts longer, rows are missing.
    pub longest: f64,
}

impl RowLimit {
    pub fn of(points: &[Point]) -> Option<Self> {
        let usual = usual_spacing(points)?;
        let factor = if is_even(points, usual) {
            MISSING_ROW_FACTOR
        } else {
            GAP_FACTOR
        };
        let longest = factor * usual;
        Some(Self { usual, longest })
    }
}

/// Drops the rows without a value, if the others recur evenly through the whole table, as hourly
/// energies do among rows for each quarter of an hour.
pub fn keep_own_resolution(points: &mut Vec<Point>) -> Option<Diagnostic> {
    let has_value = |point: &Point| !point.value.is_nan();
    let count = points.iter().filter(|point| has_value(point)).count();
    if count as f64 * MISSING_ROW_FACTOR > points.len() as f64 {
        return None;
    }

    let filled: Vec<Point> = points.iter().copied().filter(has_value).collect();
    let own = usual_spacing(&filled)?;
    let span = |points: &[Point]| points[points.len() - 1].seconds - points[0].seconds;
    let is_coarser = own > MISSING_ROW_FACTOR * usual_spacing(points)?;
    let fills_table = span(points) - span(&filled) < 2.0 * own;
    if !is_coarser || !fills_table || !is_even(&filled, own) {
        return None;
    }

    *points = filled;
    let length = Unit::show_time(own / SECONDS_PER_HOUR);
    let message = format!("there is a value only every {length}, so each stands for that long");
    let help = Remedy::new(
        "if an empty cell means no energy, give {}, the time that each row lasts",
        [STEP],
    );
    Some(Diagnostic::note(message).help(help))
}

/// For energies that each fill the same number of rows, as an hour's may among quarter hours.
pub fn repeats_warning(points: &[Point]) -> Option<Diagnostic> {
    let runs = || points.chunk_by(|before, after| before.value == after.value);
    let flowing = || runs().filter(|run| run[0].value.abs() > 0.0);

    // The first run may be cut off, and equal neighbours make a run twice as long.
    let count = flowing().count();
    let length = flowing()
        .skip(1)
        .take(count.checked_sub(2)?)
        .map(<[_]>::len)
        .min()?;
    let alike = flowing().filter(|run| run.len() == length).count();
    let first = flowing().next()?[0].value;
    let others = flowing().filter(|run| run[0].value != first).count();

    // A timer repeats itself too, but keeps coming back to one value.
    let varies = count >= MIN_REPEATED_VALUES && others as f64 >= EVEN_SHARE * count as f64;
    (length > 1 && varies && alike as f64 >= EVEN_SHARE * count as f64).then(|| {
        let message = format!("each energy stands in {length} rows, and counts in every one");
        let help = Remedy::new(
            "if that is right, give {}; if it is their total, keep one row of each",
            [PER_INTERVAL],
        );
        Diagnostic::warning(message).help(help)
    })
}

/// Whether the times are too coarse to tell rows apart, as dates alone are for hourly rows.
pub fn is_coarser_than(points: &[Point], step: Option<f64>) -> bool {
    let Some(step) = step else {
        return false;
    };
    usual_spacing(points).is_none_or(|usual| usual > MISSING_ROW_FACTOR * step)
}

/// The gaps that [`space_evenly`] would close.
pub fn gaps_in_dates(points: &[Point], step: f64) -> Gaps {
    let usual = usual_spacing(points).unwrap_or(step).max(step);
    let mut gaps = Gaps::default();
    for [before, after] in points.array_windows() {
        let excess = after.seconds - before.seconds - usual;
        if excess > usual / 2.0 {
            gaps.add(excess);
        }
    }
    gaps
}

pub fn space_evenly(points: &mut [Point], step: f64) {
    let start = points[0].seconds;
    for (index, point) in points.iter_mut().enumerate() {
        point.seconds = start + step * index as f64;
    }
}

/// What the last of the held powers stands for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum LastRow {
    /// It only marks the end.
    Closes,
    /// The same, with a warning if its interval would complete the last day.
    ClosesReplay,
    /// It starts an interval like the others.
    Lasts,
    /// It lasts if the rows are evenly spaced, unless they span whole days without it.
    MayCloseCycle,
}

/// What decides the rows' lengths, besides their times. All is in seconds.
pub struct Spacing {
    pub meaning: Meaning,
    /// The length of every row, where the user or the format gives it.
    pub step: Option<f64>,
    /// When the last row ends, where the file gives each row's duration. It then has no gaps.
    pub end: Option<f64>,
    pub last_row: LastRow,
    /// An interval lies before its row's time, and not after it.
    pub are_times_ends: bool,
}

impl Spacing {
    /// Turns readings in the order of their times into stretches, and adds the gaps that it finds.
    /// `note_start` hears when each starts, from the first to the last or else backward.
    pub fn stretches(
        &self,
        mut points: Vec<Point>,
        mut note_start: impl FnMut(f64, Stretch),
        gaps: &mut Gaps,
        remarks: &mut Vec<Diagnostic>,
    ) -> Result<Vec<Stretch>, Diagnostic> {
        if let Some(end) = self.end {
            points.push(Point {
                seconds: end,
                value: 0.0,
            });
        }
        let usual = self.usual(&points)?;
        let last_length = self.last_length(&points, usual, remarks);

        // With time running backward, the ends of intervals are their starts.
        let is_mirrored = self.are_times_ends && self.infers_intervals();
        if is_mirrored {
            points.reverse();
            for point in &mut points {
                point.seconds = -point.seconds;
            }
        }

        // Each time is replaced by the row's length, since a long trace may not fit twice.
        let mut previous = usual;
        let mut changes = 0;
        for index in 0..points.len() {
            let rest = &points[index..];
            let length = match self.step {
                Some(step) if self.meaning != Meaning::Counter => step,
                _ if self.infers_intervals() => interval_length(rest, previous, usual, gaps),
                _ => self
                    .time_to_next_row(rest, usual, gaps)
                    .unwrap_or(last_length),
            };
            let Point {
                seconds: time,
                value,
            } = points[index];
            let stretch = self.stretch(length, value);
            if stretch.hours > 0.0 {
                note_start(if is_mirrored { -time - length } else { time }, stretch);
            }
            points[index].seconds = length;
            changes += usize::from(!are_alike(length, previous));
            previous = length;
        }

        if is_mirrored {
            points.reverse();
        }

        if self.infers_intervals() && changes * ROWS_PER_CHANGE > points.len() {
            let message = "the rows are unevenly spaced, so the intervals are guesses, \
                           and the span and the powers with them";
            let help = Remedy::new("give {} if each row lasts equally long", [STEP]);
            remarks.push(Diagnostic::warning(message).help(help));
        }

        // A point and a stretch have one size, so this collects in place.
        Ok(points
            .into_iter()
            .map(|row| self.stretch(row.seconds, row.value))
            .filter(|stretch| stretch.hours > 0.0)
            .collect())
    }

    fn infers_intervals(&self) -> bool {
        self.meaning.is_of_interval() && self.end.is_none()
    }

    /// How long the last of the held powers lasts.
    fn last_length(&self, points: &[Point], usual: f64, remarks: &mut Vec<Diagnostic>) -> f64 {
        let [first, .., last] = points else {
            return 0.0;
        };
        let is_open = self.meaning == Meaning::Power && self.end.is_none() && self.step.is_none();
        if !is_open || self.last_row == LastRow::Closes {
            return 0.0;
        }

        let span = last.seconds - first.seconds;
        let is_whole_days = |seconds: f64| {
            let rest = (seconds - (seconds / DAY).round() * DAY).abs();
            usual < DAY && rest < usual / 2.0
        };
        if self.last_row == LastRow::ClosesReplay {
            if is_whole_days(span + usual) && is_even(points, usual) {
                let message = "the last row only marks the end, so the last day is a row short";
                let help = Remedy::new("to count it, give {} or {}", [RANDOM_START, STEP]);
                remarks.push(Diagnostic::warning(message).help(help));
            }
            return 0.0;
        }
        if self.last_row == LastRow::MayCloseCycle && is_whole_days(span) {
            return 0.0;
        }
        if is_even(points, usual) {
            return usual;
        }

        if last.value != 0.0 && last.value != first.value {
            let message =
                "the rows are unevenly spaced, so the last has no length, and is left out";
            let help = Remedy::new(
                "add a row with the time at which it ends, or give {}",
                [STEP],
            );
            remarks.push(Diagnostic::warning(message).help(help));
        }
        0.0
    }

    fn usual(&self, points: &[Point]) -> Result<f64, Diagnostic> {
        let is_lone_total = self.meaning == Meaning::Counter && points.len() < 2;
        match self.step.or_else(|| usual_spacing(points)) {
            Some(usual) if !is_lone_total => Ok(usual),
            _ => {
                let message = "the readings are all at one time, so they span none";
                let help = Remedy::new("give {}, the time that each row lasts, like 1min", [STEP]);
                Err(Diagnostic::error(message).help(help))
            }
        }
    }

    /// The length of the first of `rows`, where a gap is bridged. `None` for the last row.
    fn time_to_next_row(&self, rows: &[Point], usual: f64, gaps: &mut Gaps) -> Option<f64> {
        let seconds = spacing_after(rows, 0)?;
        if self.end.is_none() && seconds > GAP_FACTOR * usual {
            gaps.add(seconds);
        }
        Some(seconds)
    }

    fn stretch(&self, seconds: f64, value: f64) -> Stretch {
        let hours = seconds / SECONDS_PER_HOUR;
        let watts = match self.meaning {
            Meaning::Power | Meaning::MeanPower => value,
            Meaning::IntervalEnergy | Meaning::Counter => value / hours,
        };
        Stretch { hours, watts }
    }
}

/// The length of the first of `rows`, which are intervals. Before a gap, and at the end, it is
/// that of the `previous` one.
fn interval_length(rows: &[Point], previous: f64, usual: f64, gaps: &mut Gaps) -> f64 {
    let Some(seconds) = spacing_after(rows, 0) else {
        return previous;
    };

    let is_long = seconds > MISSING_ROW_FACTOR * previous.max(usual);
    let recurs_at = |ahead| spacing_after(rows, ahead).is_some_and(|next| are_alike(next, seconds));
    if is_long && !(1..=RECURRENCES).all(recurs_at) {
        gaps.add(seconds - previous);
        return previous;
    }
    seconds
}

fn spacing_after(rows: &[Point], index: usize) -> Option<f64> {
    Some(rows.get(index + 1)?.seconds - rows[index].seconds)
}

fn are_alike(one: f64, other: f64) -> bool {
    (one / other - 1.0).abs() < ALIKE_SHARE
}
