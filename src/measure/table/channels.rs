//! A utility's channels of interval readings, as one table with a column for each channel.
//!
//! All rows are equally long. Where the intervals differ, each is cut into equal parts of the
//! longest length that divides them all, which changes neither an energy nor a power.

use super::row::{Dialect, Row, Sink};
use crate::diagnostic::Diagnostic;
use crate::measure::SECONDS_PER_HOUR;
use crate::measure::wording::{counted, quoted};

/// Each channel costs time in every row.
pub const MAX_CHANNELS: usize = 1000;
/// Cutting may make this many parts of a reading on average, as a day has of 5 minutes.
const PARTS_PER_READING: i64 = 288;
/// It may always make the first number of parts, and never more than the second.
const PART_LIMITS: [i64; 2] = [100_000, 30_000_000];

/// What a channel's values are. Only the channels of the first kind that a file has are read.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Quantity {
    /// The Wh of each interval.
    Energy,
    /// The mean W of each interval.
    Power,
    /// A running total in Wh.
    Register,
    /// Energies or powers, whose unit the user must give.
    Unstated,
    /// Reactive energy, a voltage, gas, a peak demand and the like.
    Other,
}

/// Its times are in seconds, and its start counts from 1970.
#[derive(Clone, Copy)]
pub struct Interval {
    pub line: u64,
    pub start: i64,
    /// Positive.
    pub length: i64,
    pub value: f64,
}

pub struct Channel {
    pub name: String,
    pub quantity: Quantity,
    /// Of two that cover one time, the later holds.
    pub intervals: Vec<Interval>,
}

/// A channel's share of one row.
struct Part {
    line: u64,
    start: i64,
    watt_hours: f64,
}

/// How a format shows itself and its times.
pub struct Format<'a> {
    pub name: &'static str,
    /// The heading of the times, which may state their zone.
    pub time_heading: &'static str,
    /// The text of an interval's start.
    pub show_time: &'a dyn Fn(i64) -> String,
}

pub fn tabulate(
    format: &Format,
    channels: Vec<Channel>,
    sink: &mut impl Sink,
) -> Result<(), Diagnostic> {
    let channels = loads(channels, sink)?;
    let are_registers = channels[0].quantity == Quantity::Register;
    let step = if are_registers {
        None
    } else {
        Some(common_step(&channels)?)
    };
    let dialect = Dialect {
        name: format.name,
        decimal: Some(b'.'),
        step: step.map(|step| step as f64),
        is_per_interval: !are_registers,
        first_field: Some(1),
        ..Dialect::default()
    };

    let mut row = Row::default();
    let mut columns = Vec::new();
    let ending = match channels[0].quantity {
        Quantity::Register => " total (Wh)",
        Quantity::Unstated => "",
        _ => " (Wh)",
    };
    row.cells.push_field(format.time_heading);
    for channel in &channels {
        row.cells.push_field(&format!("{}{ending}", channel.name));
        columns.push(channel.parts(step, sink).into_iter().peekable());
    }
    sink.take(&dialect, &row)?;

    // Each row takes the earliest parts that are left.
    loop {
        let next_parts = columns.iter_mut().filter_map(|parts| parts.peek());
        let Some((start, line)) = next_parts.map(|part| (part.start, part.line)).min() else {
            return Ok(());
        };

        row.line = line;
        row.cells.clear();
        row.cells.push_field(&(format.show_time)(start));
        for parts in &mut columns {
            match parts.next_if(|part| part.start == start) {
                Some(part) => row.cells.push_field(&part.watt_hours.to_string()),
                None => row.cells.push_field(""),
            }
        }
        sink.take(&dialect, &row)?;
    }
}

/// The channels that may hold the load. There is at least one.
fn loads(mut channels: Vec<Channel>, sink: &mut impl Sink) -> Result<Vec<Channel>, Diagnostic> {
    channels.retain(|channel| !channel.intervals.is_empty());
    let Some(best) = channels.iter().map(|channel| channel.quantity).min() else {
        let help = "export the meter's interval data, for a period that has some";
        return Err(Diagnostic::error("it holds no interval readings").help(help));
    };
    if best == Quantity::Other {
        let name = quoted(&channels[0].name);
        let message = format!("it holds no electric energy or power, but only {name} or the like");
        return Err(Diagnostic::error(message).help("export the electricity meter's Wh or kWh"));
    }

    let (loads, others): (Vec<_>, Vec<_>) = channels
        .into_iter()
        .partition(|channel| channel.quantity == best);
    if let Some(unstated) = others.iter().find(|it| it.quantity == Quantity::Unstated) {
        let message = format!("left out {}, which has no unit", quoted(&unstated.name));
        sink.remark(Diagnostic::warning(message).help("to read it, write its unit into the file"));
    } else if let Some(other) = others.first() {
        let count = counted(others.len(), "channel");
        let name = quoted(&other.name);
        let message = format!("left out {count} of another quantity, such as {name}");
        sink.remark(Diagnostic::note(message));
    }
    Ok(loads)
}

/// The longest time of which every interval, and every distance between two, is a multiple.
fn common_step(channels: &[Channel]) -> Result<i64, Diagnostic> {
    let intervals = || channels.iter().flat_map(|channel| &channel.intervals);
    let origin = channels[0].intervals[0].start;
    let mut step = 0;
    for interval in intervals() {
        step = greatest_common_divisor(step, interval.length);
        step = greatest_common_divisor(step, (interval.start - origin).abs());
    }

    let [always, at_most] = PART_LIMITS;
    let allowed = (intervals().count() as i64 * PARTS_PER_READING).clamp(always, at_most);
    let parts: i64 = intervals().map(|interval| interval.length / step).sum();
    if parts > allowed {
        let message = format!("the intervals only line up at {step} s, which makes too many rows");
        return Err(Diagnostic::error(message).help("export one channel, or a shorter period"));
    }
    Ok(step)
}

/// Euclid's algorithm.
fn greatest_common_divisor(one: i64, other: i64) -> i64 {
    match other {
        0 => one,
        _ => greatest_common_divisor(other, one % other),
    }
}

impl Channel {
    /// In order, with one for each time. Without a `step` the intervals stay whole.
    fn parts(&self, step: Option<i64>, sink: &mut impl Sink) -> Vec<Part> {
        let mut parts = Vec::new();
        for interval in &self.intervals {
            let length = step.unwrap_or(interval.length);
            let count = interval.length / length;
            let watt_hours = match self.quantity {
                Quantity::Power => interval.value * length as f64 / SECONDS_PER_HOUR,
                _ => interval.value / count as f64,
            };
            parts.extend((0..count).map(|index| Part {
                line: interval.line,
                start: interval.start + index * length,
                watt_hours,
            }));
        }

        // The sort is stable, so after the reversal the part that holds is the first of its time.
        parts.reverse();
        parts.sort_by_key(|part| part.start);
        let conflict = parts.array_windows().find(|[kept, dropped]| {
            kept.start == dropped.start && kept.watt_hours != dropped.watt_hours
        });
        if let Some([kept, dropped]) = conflict {
            sink.remark(Diagnostic::warning(format!(
                "{} has different readings for one time; the latest hold, \
                 as line {} does over line {}",
                quoted(&self.name),
                kept.line,
                dropped.line
            )));
        }
        parts.dedup_by_key(|part| part.start);
        parts
    }
}

/// Tells of a channel's intervals that have no data, and of those that nobody measured.
pub fn report_quality(name: &str, nulls: usize, estimates: usize, sink: &mut impl Sink) {
    let name = quoted(name);
    if nulls > 0 {
        let count = counted(nulls, "interval");
        let message = format!("left out {count} of {name} with null or missing data");
        sink.remark(Diagnostic::warning(message));
    }
    if estimates > 0 {
        let count = counted(estimates, "interval");
        let message = format!("{name} is estimated, substituted or in doubt in {count}");
        let help = "such values are read as they stand, and may hide peaks";
        sink.remark(Diagnostic::warning(message).help(help));
    }
}
