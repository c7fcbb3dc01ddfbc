//! Numbers that the caller holds in memory, as a recorded series.

use std::sync::Arc;

use super::fields::{Fields, Filling};
use super::placing::{self, Placed};
use super::rows::{Gaps, closed_gaps_warning, seconds, ticks};
use crate::diagnostic::{Diagnostic, Fact, Remedy};
use crate::digits::grouped;
use crate::language::{Dimension, Recording, Unit, civil};
use crate::measure::read::{Clock, Heading, Offset, Placement, Point, Request, Stamp, Written};
use crate::measure::setting::{GAPS, STEP, UNIT};
use crate::measure::trace::{Meaning, RowEnds};
use crate::measure::wording::{counted, quoted};
use crate::model::calendar::{Record, Rows, Ticks, hours_of};

/// Some 3,000 years from 1970, which every date and sum here can hold.
const MAX_TICKS: Ticks = 100_000_000_000_000_000;
/// Rows are evenly spaced if this share of them lasts the usual time, within [`JITTER`].
const EVEN_SHARE: f64 = 0.75;
const JITTER: f64 = 0.1;
/// A row that lasts more than so many usual ones has a gap, among even rows and among others.
const GAP_AMONG_EVEN: f64 = 1.5;
const GAP_AMONG_OTHERS: f64 = 20.0;
/// Energies that rise this often and never fall look like a counter.
const MIN_COUNTER_RISES: usize = 4;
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

/// Numbers in memory, with the names that stand for a file's headings.
pub struct Given<'a> {
    pub values: &'a [f64],
    pub times: &'a Times,
    pub heading: &'a str,
    pub time_heading: &'a str,
}

/// The series, and what the user should know about it. No message has a place.
pub fn record_given(
    given: &Given,
    fields: &Fields,
) -> Result<(Recording, Vec<Diagnostic>), Diagnostic> {
    placing::with_fallback(fields, |request| record_as(given, request, fields))
}

fn record_as(given: &Given, request: &Request, fields: &Fields) -> Result<Placed, Diagnostic> {
    let mut remarks = Vec::new();
    let heading = Heading::new(given.heading);
    let (unit, unit_fact) = unit_of(given, &heading, request, &mut remarks)?;
    let step = request.step.map(ticks);

    // The times are understood as a file's are.
    let mut points = points(given, step)?;
    let placement =
        Placement::settle(&mut points, written(given, request)?, request, &mut remarks)?;
    if placement.typical_origin.is_some() || !placement.repeated_hours.is_empty() {
        points.sort_by(|one, other| one.seconds.total_cmp(&other.seconds));
    }
    if step.is_none() {
        merge_repeated_hours(&mut points, &placement, unit);
    }
    let mut starts: Vec<Ticks> = points.iter().map(|point| ticks(point.seconds)).collect();
    let values: Vec<f64> = points.iter().map(|point| point.value).collect();

    // Until its rows are packed, the recording serves to show times.
    let unpacked = placing::recording(&placement, starts[0], request);
    check_order(&starts, step.is_some(), &unpacked)?;
    let values = complete(&values, &starts, fields.gaps, &unpacked)?;

    if let Some(step) = step {
        remarks.extend(space_evenly(&mut starts, step)?);
    }
    let spacing = Spacing::of(&starts, step)?;
    if placement.stamp == Stamp::End {
        spacing.turn_ends_into_starts(&mut starts);
    }
    let (record, gaps) = pack(&values, &starts, &spacing, unit, fields.gaps);

    let mut recording = placing::recording(&placement, starts[0], request);
    recording.record = Arc::new(record);
    recording.is_production = heading.is_production();
    recording.facts.extend(unit_fact);
    let meaning = if placement.stamp == Stamp::End || unit.dimension == Dimension::ENERGY {
        Meaning::IntervalEnergy
    } else {
        Meaning::Power
    };
    recording.facts.push(meaning.fact(&placement));
    if placement.is_stamp_inferred {
        remarks.push(Stamp::ends_note(request));
    }
    if fields.gaps.is_none() {
        remarks.extend(gaps.warning(&recording, RowEnds::Interval));
    }
    placing::apply(&mut recording, fields, &mut remarks)?;
    Ok(Placed {
        recording,
        remarks,
        is_zone_stated: placement.is_zone_stated,
    })
}

/// The user's unit, or else that of the name, or else W.
fn unit_of(
    given: &Given,
    heading: &Heading,
    request: &Request,
    remarks: &mut Vec<Diagnostic>,
) -> Result<(Unit, Option<Fact>), Diagnostic> {
    let watts = Unit::base(Dimension::POWER);
    let name = quoted(given.heading);
    // A column that is called `a` or `j` is not in amperes or joules.
    let is_letter = given.heading.len() == 1 && given.heading != "W";
    let stated = heading
        .unit
        .filter(|unit| unit.dimension.power == 1 && !is_letter);
    let (unit, source) = match (request.unit, stated) {
        (Some(Unit::BARE), _) => return Ok((Unit::BARE, None)),
        (Some(unit), _) => (unit, "as given"),
        (None, Some(unit)) => (unit, "by its name"),
        (None, None) => (watts, "by default"),
    };
    if unit.dimension.voltage != 0 {
        let problem = Diagnostic::error(format!("{} is no unit of power or energy", unit.symbol));
        return Err(problem.help(Remedy::new(
            "multiply the values by the voltage, and give {}",
            [UNIT.to("W")],
        )));
    }

    if request.unit.is_none() {
        let rises = given
            .values
            .array_windows()
            .filter(|[one, next]| one < next)
            .count();
        if unit.dimension == Dimension::ENERGY
            && given.values.is_sorted()
            && rises >= MIN_COUNTER_RISES
        {
            let message = format!("the energies of {name} keep rising, as a counter's do");
            let help = Remedy::new(
                "take their differences; or give {} if each is that of its own row",
                [UNIT.to(unit.symbol)],
            );
            return Err(Diagnostic::error(message).help(help));
        }

        // A pandas Series keeps its name when it is scaled.
        if unit != watts {
            let message = format!("it is read in {}, as its name {name} says", unit.symbol);
            let help = Remedy::new(
                "give {} if that is right, or the unit that it has now",
                [UNIT.to(unit.symbol)],
            );
            remarks.push(Diagnostic::warning(message).help(help));
        } else if let Some(quantity) = heading.other_quantity() {
            let message = format!("it is read in W, but its name {name} sounds like {quantity}");
            let help = Remedy::new(
                "give {} for a bare number, or {} for a power",
                [UNIT.to(1), UNIT.to("W")],
            );
            remarks.push(Diagnostic::warning(message).help(help));
        }
    }
    Ok((
        unit,
        Some(Fact::new("unit", format!("{}, {source}", unit.symbol))),
    ))
}

fn points(given: &Given, step: Option<Ticks>) -> Result<Vec<Point>, Diagnostic> {
    let even_starts;
    let starts = match given.times {
        Times::Elapsed(starts) | Times::Local(starts) | Times::Zoned(starts, _) => starts,
        Times::Even => {
            let help = Remedy::new("give it a time index, or a {} like 15 min", [STEP]);
            let step = step.ok_or_else(|| Diagnostic::error("it has no times").help(help))?;
            even_starts = (0..given.values.len() as Ticks)
                .map(|row| row.saturating_mul(step))
                .collect();
            &even_starts
        }
    };
    check_extent(given.values, starts, step)?;

    let point = |(start, value): (&Ticks, &f64)| Point {
        seconds: seconds(*start),
        value: *value,
    };
    Ok(starts.iter().zip(given.values).map(point).collect())
}

/// In an hour that comes twice, energies add up, and the last power holds. The `points` are sorted.
fn merge_repeated_hours(points: &mut Vec<Point>, placement: &Placement, unit: Unit) {
    points.dedup_by(|later, kept| {
        let mut hours = placement.repeated_hours.iter();
        let is_twin =
            later.seconds == kept.seconds && hours.any(|hour| hour.contains(&kept.seconds));
        if is_twin && unit.dimension == Dimension::ENERGY {
            kept.value += later.value;
        } else if is_twin {
            kept.value = later.value;
        }
        is_twin
    });
}

/// Makes the rows follow each other, and warns if that closes gaps.
fn space_evenly(starts: &mut [Ticks], step: Ticks) -> Result<Option<Diagnostic>, Diagnostic> {
    let span = step.saturating_mul(starts.len() as Ticks);
    if span > MAX_TICKS {
        return Err(Diagnostic::error("its times lie beyond any real ones"));
    }

    let spacings = starts.array_windows().map(|[one, next]| next - one);
    let gaps: Vec<Ticks> = spacings
        .filter(|spacing| *spacing as f64 > GAP_AMONG_EVEN * step as f64)
        .map(|spacing| spacing - step)
        .collect();
    let first = starts[0];
    for (row, start) in (0..).zip(starts) {
        *start = first + row * step;
    }
    Ok(closed_gaps_warning(gaps.len(), hours_of(gaps.iter().sum())))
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

fn written(given: &Given, request: &Request) -> Result<Written, Diagnostic> {
    let mut written = Written::headed(&Heading::new(given.time_heading));
    written.has_step = request.step.is_some();
    if request.is_shifted {
        written.stamp = Stamp::Instant;
    }
    if matches!(given.times, Times::Local(_) | Times::Zoned(..)) {
        written.clock = Clock::Dated;
    }
    let Times::Zoned(_, offsets) = given.times else {
        return Ok(written);
    };

    let is_real = |(from, offset): &(Ticks, Ticks)| {
        from.unsigned_abs() <= MAX_TICKS as u64 && hours_of(*offset).abs() <= 24.0
    };
    if !offsets.is_sorted() || !offsets.iter().all(is_real) {
        return Err(Diagnostic::error(
            "its offsets from UTC are out of order, or over a day",
        ));
    }
    let offsets = if offsets.is_empty() {
        &[(0, 0)]
    } else {
        &offsets[..]
    };
    let offset = |&(from, offset): &(Ticks, Ticks)| Offset {
        from: seconds(from),
        seconds: Some(seconds(offset)),
    };
    written.offsets = offsets.iter().map(offset).collect();
    Ok(written)
}

/// With a step, rows may share a time.
fn check_order(starts: &[Ticks], has_step: bool, recording: &Recording) -> Result<(), Diagnostic> {
    let is_fault = |[one, next]: &[Ticks; 2]| one > next || (one == next && !has_step);
    let Some(row) = starts.array_windows().position(is_fault) else {
        return Ok(());
    };

    let [before, after] = [starts[row], starts[row + 1]].map(|time| recording.show(time));
    let message = format!(
        "its times do not ascend: row {} has {after}, after {before}",
        row + 1
    );
    let help = if civil(starts[row]).year() > civil(starts[row + 1]).year() + 1 {
        "if its months come from different years, give them all one year"
    } else {
        "sort the rows, and drop repeated times"
    };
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
    /// Each row starts where the one before it ends, unless a gap lies between them.
    fn turn_ends_into_starts(&self, times: &mut [Ticks]) {
        for row in (0..times.len()).rev() {
            let previous = row.checked_sub(1).map(|before| times[before]);
            let adjoining = previous.filter(|end| times[row] - end <= self.longest);
            times[row] = adjoining.unwrap_or(times[row] - self.usual);
        }
    }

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
    unit: Unit,
    filling: Option<Filling>,
) -> (Record, Gaps) {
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
        if end < next && filling == Some(Filling::Zero) {
            ends.push(end - begin);
            packed.push(0.0);
        }
        ends.push(next - begin);
    }

    let record = Record {
        values: packed,
        rows: Rows::ending_at(ends),
    };
    (record, gaps)
}
