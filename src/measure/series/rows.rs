//! A trace as a compact record with no holes. Times are in seconds until they are stored.

use super::fields::Filling;
use crate::diagnostic::{Diagnostic, Remedy};
use crate::language::{Recording, Unit, show_length};
use crate::measure::SECONDS_PER_HOUR;
use crate::measure::setting::{GAPS, STEP, TIME_COLUMN, TIME_UNIT, ZONE};
use crate::measure::trace::{RowEnds, Trace};
use crate::measure::wording::counted;
use crate::model::calendar::{Record, Rows, Ticks};

const TICKS_PER_SECOND: f64 = 1e6;
/// Some 30,000 years, and far from where ticks overflow.
const MAX_SECONDS: f64 = 1e12;
/// A date in seconds since 1970 is rounded by less than this.
const ROUNDING: Ticks = 1;

pub fn ticks(seconds: f64) -> Ticks {
    (seconds.clamp(-MAX_SECONDS, MAX_SECONDS) * TICKS_PER_SECOND).round() as Ticks
}

pub fn seconds(ticks: Ticks) -> f64 {
    ticks as f64 / TICKS_PER_SECOND
}

pub struct Packed {
    pub record: Record,
    pub begin: Ticks,
    pub gaps: Gaps,
}

/// The times for which a file has no rows.
#[derive(Default)]
pub struct Gaps {
    count: usize,
    total: Ticks,
    /// The length of the longest, and when it begins.
    longest: (Ticks, Ticks),
}

pub fn pack(trace: &Trace, filling: Option<Filling>) -> Result<Packed, Diagnostic> {
    let Trace {
        starts, stretches, ..
    } = trace;
    let own_end = |row: usize| starts[row] + stretches[row].hours * SECONDS_PER_HOUR;
    let last_end = own_end(starts.len() - 1);
    if starts[0].abs().max(last_end.abs()) >= MAX_SECONDS {
        let message = "the times lie beyond any real ones";
        return Err(Diagnostic::error(message)
            .help(Remedy::new("check {} and {}", [TIME_COLUMN, TIME_UNIT])));
    }
    if filling == Some(Filling::Zero) && trace.row_ends == RowEnds::NextTotal {
        let message =
            "a counter goes on counting through a gap, so `gaps = zero` would lose energy";
        return Err(Diagnostic::error(message).help(Remedy::new(
            "give {} to spread it evenly",
            [GAPS.to("hold")],
        )));
    }

    let begin = ticks(starts[0]);
    let mut values = Vec::with_capacity(starts.len());
    let mut ends = Vec::with_capacity(starts.len());
    let mut gaps = Gaps::default();
    for (row, stretch) in stretches.iter().enumerate() {
        let next = ticks(starts.get(row + 1).copied().unwrap_or(last_end));
        let end = match trace.row_limit {
            Some(limit) if own_end(row) - starts[row] > limit.longest => {
                ticks(starts[row] + limit.usual)
            }
            _ => ticks(own_end(row)),
        };

        if next - end > ROUNDING {
            gaps.add(end, next - end);
        }
        if next - end > ROUNDING && filling == Some(Filling::Zero) {
            values.extend([stretch.watts, 0.0]);
            ends.extend([end - begin, next - begin]);
        } else {
            // Adding zero turns -0 into 0.
            values.push(stretch.watts + 0.0);
            ends.push(next - begin);
        }
    }

    if ends[0] <= 0 || !ends.is_sorted_by(|before, after| before < after) {
        let message = "some rows are less than a microsecond apart";
        return Err(
            Diagnostic::error(message).help(Remedy::new("check {}, or give {}", [TIME_UNIT, STEP]))
        );
    }
    let rows = Rows::ending_at(ends);
    Ok(Packed {
        record: Record { values, rows },
        begin,
        gaps,
    })
}

impl Gaps {
    pub fn add(&mut self, begin: Ticks, length: Ticks) {
        self.count += 1;
        self.total += length;
        if length > self.longest.0 {
            self.longest = (length, begin);
        }
    }

    pub fn warning(&self, recording: &Recording, row_ends: RowEnds) -> Option<Diagnostic> {
        if self.count == 0 {
            return None;
        }

        let (outcome, help) = match row_ends {
            RowEnds::NextTotal => (
                "the counter's rise is spread evenly",
                Remedy::new(
                    "that hides any peak in a gap; give {} if it is meant",
                    [GAPS.to("hold")],
                ),
            ),
            _ => (
                "the value before holds",
                Remedy::new(
                    "give {} if that is meant, or {}; if only the clock jumps, give {} for summer \
                     time, or {} to take the rows as they follow each other",
                    [GAPS.to("hold"), GAPS.to("zero"), ZONE, STEP],
                ),
            ),
        };
        let (length, begin) = self.longest;
        let place = format!("{} from {}", show_length(length), recording.show(begin));
        let message = match self.count {
            1 => format!("the rows have a gap of {place}, in which {outcome}"),
            count => format!(
                "the rows have {}, {} in all, in which {outcome}; the longest is {place}",
                counted(count, "gap"),
                show_length(self.total)
            ),
        };
        Some(Diagnostic::warning(message).help(help))
    }
}

/// For dated rows that a step has moved together.
pub fn closed_gaps_warning(count: usize, hours: f64) -> Option<Diagnostic> {
    (count > 0).then(|| {
        let message = format!(
            "the step closes {} in the dates, so later rows come up to {} before their dates",
            counted(count, "gap"),
            Unit::show_time(hours)
        );
        let help = Remedy::new(
            "that is right if only the clock jumps; if rows are missing, leave {} out",
            [STEP],
        );
        Diagnostic::warning(message).help(help)
    })
}
