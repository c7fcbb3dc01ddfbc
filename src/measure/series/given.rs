//! Numbers that the caller holds in memory, as a recorded series.

use std::sync::Arc;

use super::fields::{Fields, Filling};
use super::placing;
use super::rows::{Gaps, compact, ticks};
use crate::diagnostic::{Diagnostic, Remedy};
use crate::digits::grouped;
use crate::language::{Dimension, Recording, Timing, Unit};
use crate::measure::setting::{GAPS, STEP};
use crate::measure::trace::RowEnds;
use crate::measure::wording::counted;
use crate::model::calendar::{Record, Rows, Ticks, hours_of};

/// Some 3,000 years from 1970, which every date and sum here can hold.
const MAX_TICKS: Ticks = 100_000_000_000_000_000;
/// Rows are evenly spaced if this share of them lasts the usual time, within [`JITTER`].
const EVEN_SHARE: f64 = 0.75;
const JITTER: f64 = 0.1;
/// A row that lasts more than so many usual ones has a gap, among even rows and among others.
const GAP_AMONG_EVEN: f64 = 1.5;
const GAP_AMONG_OTHERS: f64 = 20.0;
/// As for the numbers in a model.
const MAX_MAGNITUDE: f64 = 1e18;

/// When the rows of a series begin, in microseconds. The times ascend.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Times {
    /// From 0, each after the series' field `step`.
    Even,
    /// Since some zero of the series' own.
    Elapsed(Vec<i64>),
    /// Since 1970, on a clock of unknown zone.
    Local(Vec<i64>),
    /// Since 1970 in UTC. Each pair is a time, and how far the local clock is ahead from then on.
    Zoned(Vec<i64>, Vec<(i64, i64)>),
}

/// How long rows last.
struct Spacing {
    usual: Ticks,
    /// A row that is longer is followed by a gap.
    longest: Ticks,
}

/// The series, and what the user should know about it. No message has a place.
pub fn record_given(
    values: &[f64],
    times: &Times,
    fields: &Fields,
) -> Result<(Recording, Vec<Diagnostic>), Diagnostic> {
    let step = fields.request.step.map(ticks);
    let even_starts;
    let starts = match times {
        Times::Elapsed(starts) | Times::Local(starts) | Times::Zoned(starts, _) => starts,
        Times::Even => {
            let help = Remedy::new("give it a time index, or a {} like 15 min", [STEP]);
            let step = step.ok_or_else(|| Diagnostic::error("it has no times").help(help))?;
            even_starts = (0..values.len() as Ticks)
                .map(|row| row.saturating_mul(step))
                .collect();
            &even_starts
        }
    };
    check_extent(values, starts, step)?;

    // Until its rows are packed, the recording serves to show times.
    let begin = starts[0];
    let empty = Record {
        values: Vec::new(),
        rows: Rows::Even(1),
    };
    let mut recording = Recording {
        record: Arc::new(empty),
        is_power: !fields.request.is_bare(),
        is_production: false,
        begin,
        timing: timing(times, begin)?,
    };
    check_order(starts, &recording)?;

    let values = complete(values, starts, fields.gaps, &recording)?;
    let spacing = Spacing::of(starts, step)?;
    let (record, gaps) = pack(&values, starts, &spacing, fields)?;
    recording.record = Arc::new(record);

    let mut remarks = Vec::new();
    if fields.gaps.is_none() {
        let help = Remedy::new(
            "give {} if that is meant, or {}",
            [GAPS.to("hold"), GAPS.to("zero")],
        );
        remarks.extend(
            gaps.warning(&recording, RowEnds::Step)
                .map(|warning| warning.help(help)),
        );
    }
    placing::apply(&mut recording, fields, &mut remarks)?;
    Ok((recording, remarks))
}

fn check_extent(values: &[f64], starts: &[Ticks], step: Option<Ticks>) -> Result<(), Diagnostic> {
    let problem = if values.is_empty() {
        "it has no rows"
    } else if values.len() != starts.len() {
        "it has not as many times as values"
    } else if step.is_some_and(|step| step <= 0) {
        "its step is less than a microsecond"
    } else if starts
        .iter()
        .chain(&step)
        .any(|time| time.unsigned_abs() > MAX_TICKS as u64)
    {
        "its times lie beyond any real ones"
    } else {
        return Ok(());
    };
    Err(Diagnostic::error(problem))
}

fn timing(times: &Times, begin: Ticks) -> Result<Timing, Diagnostic> {
    let offsets = match times {
        Times::Even | Times::Elapsed(_) => return Ok(Timing::Elapsed),
        Times::Local(_) => return Ok(Timing::Local),
        Times::Zoned(_, offsets) => offsets,
    };

    let is_real = |(from, offset): &(Ticks, Ticks)| {
        from.unsigned_abs() <= MAX_TICKS as u64 && hours_of(*offset).abs() <= 24.0
    };
    if !offsets.is_sorted() || !offsets.iter().all(is_real) {
        return Err(Diagnostic::error(
            "its offsets from UTC are out of order, or over a day",
        ));
    }

    let in_force = offsets.partition_point(|(from, _)| *from <= begin);
    let first = offsets[..in_force].last().or(offsets.first());
    let mut changes = vec![(0, first.map_or(0, |(_, offset)| *offset))];
    changes.extend(
        offsets[in_force..]
            .iter()
            .map(|(from, offset)| (from - begin, *offset)),
    );
    Ok(Timing::Zoned(changes))
}

fn check_order(starts: &[Ticks], recording: &Recording) -> Result<(), Diagnostic> {
    let Some(row) = starts.windows(2).position(|pair| pair[0] >= pair[1]) else {
        return Ok(());
    };

    let [before, after] = [starts[row], starts[row + 1]].map(|time| recording.show(time));
    let message = format!(
        "its times do not ascend: row {} has {after}, after {before}",
        row + 1
    );
    let help = "sort the rows and drop repeated times; if summer time ends there, give the times their zone";
    Err(Diagnostic::error(message).help(help))
}

/// The values with those that are missing filled in.
fn complete(
    values: &[f64],
    starts: &[Ticks],
    filling: Option<Filling>,
    recording: &Recording,
) -> Result<Vec<f64>, Diagnostic> {
    let place = |row: usize| format!("{} (row {})", recording.show(starts[row]), grouped(row));
    if let Some(row) = values.iter().position(|value| value.abs() > MAX_MAGNITUDE) {
        let message = format!(
            "the value at {} is {:e}, which is out of range",
            place(row),
            values[row]
        );
        return Err(Diagnostic::error(message).help(Remedy::new(
            "correct it, or make it NaN and give {}",
            [GAPS],
        )));
    }

    let mut complete = values.to_vec();
    let Some(first) = values.iter().position(|value| value.is_nan()) else {
        return Ok(complete);
    };
    if filling.is_none() || (filling == Some(Filling::Hold) && first == 0) {
        let count = counted(
            values.iter().filter(|value| value.is_nan()).count(),
            "missing value",
        );
        let message = format!("it has {count} (NaN), the first at {}", place(first));
        let help = match filling {
            None => Remedy::new(
                "fill them in, or give {} or {}",
                [GAPS.to("hold"), GAPS.to("zero")],
            ),
            Some(_) => {
                "there is no value before it to hold: drop the first rows, or fill them in".into()
            }
        };
        return Err(Diagnostic::error(message).help(help));
    }

    for row in first..complete.len() {
        if complete[row].is_nan() {
            complete[row] = if filling == Some(Filling::Hold) {
                complete[row - 1]
            } else {
                0.0
            };
        }
    }
    Ok(complete)
}

impl Spacing {
    fn of(starts: &[Ticks], step: Option<Ticks>) -> Result<Self, Diagnostic> {
        let mut lengths: Vec<Ticks> = starts.windows(2).map(|pair| pair[1] - pair[0]).collect();
        let middle = lengths.len().saturating_sub(1) / 2;
        let usual = match (step, lengths.first()) {
            (Some(step), _) => step,
            (None, Some(first)) if lengths.iter().all(|length| length == first) => *first,
            (None, Some(_)) => *lengths.select_nth_unstable(middle).1,
            (None, None) => {
                let help = Remedy::new("say how long it lasts, by a {} like 1 h", [STEP]);
                return Err(Diagnostic::error("it has only one row").help(help));
            }
        };

        let jitter = (JITTER * usual as f64) as Ticks;
        let usual_rows = lengths
            .iter()
            .filter(|length| (*length - usual).abs() <= jitter);
        let is_even =
            step.is_some() || usual_rows.count() as f64 >= EVEN_SHARE * lengths.len() as f64;
        let factor = if is_even {
            GAP_AMONG_EVEN
        } else {
            GAP_AMONG_OTHERS
        };
        Ok(Self {
            usual,
            longest: (factor * usual as f64) as Ticks,
        })
    }
}

fn pack(
    values: &[f64],
    starts: &[Ticks],
    spacing: &Spacing,
    fields: &Fields,
) -> Result<(Record, Gaps), Diagnostic> {
    let unit = fields.request.unit.unwrap_or(Unit::BARE);
    if unit.dimension.voltage != 0 {
        let problem = Diagnostic::error(format!("{} is no unit of power or energy", unit.symbol));
        return Err(problem.help("multiply the values by the voltage"));
    }
    let is_energy = unit.dimension == Dimension::ENERGY;

    let begin = starts[0];
    let mut packed = Vec::with_capacity(values.len());
    let mut ends = Vec::with_capacity(values.len());
    let mut gaps = Gaps::default();
    for (row, (value, start)) in values.iter().zip(starts).enumerate() {
        let next = starts
            .get(row + 1)
            .copied()
            .unwrap_or(start + spacing.usual);
        let end = if next - start > spacing.longest {
            start + spacing.usual
        } else {
            next
        };

        // Adding zero turns -0 into 0.
        let value = unit.to_base(*value) + 0.0;
        packed.push(if is_energy {
            value / hours_of(end - start)
        } else {
            value
        });
        if end < next {
            gaps.add(end, next - end);
        }
        if end < next && fields.gaps == Some(Filling::Zero) {
            ends.push(end - begin);
            packed.push(0.0);
        }
        ends.push(next - begin);
    }

    let record = Record {
        values: packed,
        rows: compact(ends),
    };
    Ok((record, gaps))
}
