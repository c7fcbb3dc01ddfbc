//! NEM12, the Australian Energy Market Operator's format for interval meter data.
//!
//! A row's first cell gives its kind: 100 opens the file, 200 names a channel, 300 has one day of
//! it, 400 has the quality of a part of that day, 500 is for billing and 900 ends the file. The
//! clock is ten hours ahead of UTC, and has no summer time.

use super::cell::is_missing;
use super::channels::{self, Channel, Format, Interval, MAX_CHANNELS, Quantity};
use super::clock::{self, DAY, Order};
use super::moment::Moment;
use super::row::{Row, Sink};
use crate::diagnostic::Diagnostic;
use crate::measure::wording::{at_line, counted, quoted};

/// The cells of a 200 record. The meter goes by its National Metering Identifier.
const METER: usize = 1;
const SUFFIX: usize = 4;
const UNIT: usize = 7;
const MINUTES: usize = 8;
/// The values of a 300 record start at this cell, and its quality follows them.
const FIRST_VALUE: usize = 2;
/// The time of its last revision stands this many cells after the quality.
const REVISION_OFFSET: usize = 3;
const MINUTES_PER_DAY: usize = 1440;

/// Each unit in lower case, with its size in Wh or W.
const UNITS: [(&str, Quantity, f64); 6] = [
    ("wh", Quantity::Energy, 1.0),
    ("kwh", Quantity::Energy, 1e3),
    ("mwh", Quantity::Energy, 1e6),
    ("w", Quantity::Power, 1.0),
    ("kw", Quantity::Power, 1e3),
    ("mw", Quantity::Power, 1e6),
];
/// The other units, each of which may have the prefix `k` or `M`.
const OTHER_UNITS: [&str; 7] = ["varh", "var", "vah", "va", "v", "a", "pf"];
const REMEDY: &str = "correct it, or download the file again";

/// Whether a file that starts with this row is NEM12. Some portals leave the 100 record out.
pub fn is_start(row: &Row) -> bool {
    let is_word = |column| row.cell(column).starts_with(char::is_alphabetic);
    match whole(row, 0) {
        "100" => row.cell(1).eq_ignore_ascii_case("NEM12"),
        "200" => {
            let has_unit_or_none = is_word(UNIT) || row.cell(UNIT).is_empty();
            is_word(SUFFIX) && has_unit_or_none && values_per_day(row).is_some()
        }
        _ => false,
    }
}

/// The quantity and the size of a channel's unit in lower case. Only a channel whose suffix says
/// that it holds active energy must have a known unit, or none.
fn meaning_of(unit: &str, suffix: &str) -> Option<(Quantity, f64)> {
    if let Some((_, quantity, scale)) = UNITS.into_iter().find(|(symbol, ..)| *symbol == unit) {
        return Some((quantity, scale));
    }
    if direction(suffix).is_none() || OTHER_UNITS.contains(&unit.trim_start_matches(['k', 'm'])) {
        return Some((Quantity::Other, 1.0));
    }
    unit.is_empty().then_some((Quantity::Unstated, 1.0))
}

/// For a channel of active energy. The market calls E an export, from the grid. These words take
/// the customer's side.
fn direction(suffix: &str) -> Option<&'static str> {
    match suffix.chars().next()? {
        'A'..='C' => Some("export"),
        'D'..='F' => Some("import"),
        _ => None,
    }
}

/// A cell with a whole number, to which a spreadsheet may have added `.0`.
fn whole(row: &Row, column: usize) -> &str {
    let cell = row.cell(column);
    cell.strip_suffix(".0").unwrap_or(cell)
}

fn values_per_day(row: &Row) -> Option<usize> {
    let minutes: usize = whole(row, MINUTES).parse().ok()?;
    let divides_a_day = MINUTES_PER_DAY.is_multiple_of(minutes);
    divides_a_day.then(|| MINUTES_PER_DAY / minutes)
}

#[derive(Default)]
pub struct Reader {
    streams: Vec<Stream>,
    /// What the last 200 record says.
    details: Option<Details>,
    has_ended: bool,
}

/// One channel of one meter.
struct Stream {
    meter: String,
    suffix: String,
    quantity: Quantity,
    days: Vec<DayRecord>,
}

#[derive(Clone, Copy)]
struct Details {
    stream: usize,
    scale: f64,
    values_per_day: usize,
}

struct DayRecord {
    line: u64,
    midnight: i64,
    /// Like 20240131101500, or 0.
    revision: u64,
    /// Each with its quality flag: `N` for no data, and `E`, `F` or `S` for no measurement.
    values: Vec<(f64, char)>,
}

impl Reader {
    pub fn add(&mut self, row: &Row) -> Result<(), Diagnostic> {
        if row.width() == 0 || row.is_comment() || row.is_code_fence() {
            return Ok(());
        }

        match whole(row, 0) {
            "100" | "500" => {}
            "200" => self.start_channel(row)?,
            "300" => self.add_day(row)?,
            "400" => self.set_quality(row)?,
            "900" => {
                self.has_ended = true;
                self.details = None;
            }
            _ if self.has_ended => {}
            other => {
                let cause = format!("{} starts no NEM12 record", quoted(other));
                return Err(at_line(row.line, cause).help(REMEDY));
            }
        }
        Ok(())
    }

    fn start_channel(&mut self, row: &Row) -> Result<(), Diagnostic> {
        let Some(values_per_day) = values_per_day(row) else {
            let cause = format!("{} is no interval in minutes", quoted(row.cell(MINUTES)));
            return Err(at_line(row.line, cause).help(REMEDY));
        };
        let unit = row.cell(UNIT).to_lowercase();
        let suffix = row.cell(SUFFIX).to_uppercase();
        let Some((quantity, scale)) = meaning_of(&unit, &suffix) else {
            let cause = format!("{} is no unit of NEM12", quoted(row.cell(UNIT)));
            return Err(at_line(row.line, cause).help(REMEDY));
        };

        // A channel is named again where its meter or its interval changes, or for each day.
        let meter = whole(row, METER).to_owned();

        let known = self.streams.iter().position(|stream| {
            stream.meter == meter && stream.suffix == suffix && stream.quantity == quantity
        });
        let stream = known.unwrap_or(self.streams.len());
        if stream == MAX_CHANNELS {
            return Err(at_line(row.line, "there are too many channels").help("export one meter"));
        }
        if known.is_none() {
            self.streams.push(Stream {
                meter,
                suffix,
                quantity,
                days: Vec::new(),
            });
        }

        self.has_ended = false;
        self.details = Some(Details {
            stream,
            scale,
            values_per_day,
        });
        Ok(())
    }

    fn add_day(&mut self, row: &Row) -> Result<(), Diagnostic> {
        let fault = |cause: String| at_line(row.line, cause).help(REMEDY);
        let Some(details) = self.details else {
            return Err(fault("no 200 record names this day's channel".to_owned()));
        };
        let midnight = Moment::date(whole(row, 1))
            .filter(|day| day.order.is_some())
            .and_then(|day| day.seconds(Order::Ymd))
            .ok_or_else(|| fault(format!("{} is no date like 20240131", quoted(row.cell(1)))))?;

        // The quality must stand where the interval's length puts it.
        let is_flag = |cell: &str| cell.starts_with(char::is_alphabetic) && !is_missing(cell);
        let flag_column = row.texts().position(is_flag);
        let end = flag_column.unwrap_or(row.width());
        if end != FIRST_VALUE + details.values_per_day {
            let found = counted(end.saturating_sub(FIRST_VALUE), "value");
            let expected = details.values_per_day;
            let cause = format!("it has {found}, but a day of this channel has {expected}");
            return Err(fault(cause));
        }

        let quality = quality_flag(row.cell(end));
        let mut values = Vec::new();
        for cell in row.texts().take(end).skip(FIRST_VALUE) {
            // Thousands are never grouped, so a comma is a spreadsheet's decimal mark.
            match cell.replace(',', ".").parse::<f64>() {
                _ if is_missing(cell) => values.push((f64::NAN, 'N')),
                Ok(value) if value.is_finite() => values.push((value * details.scale, quality)),
                _ => return Err(fault(format!("{} is not a number", quoted(cell)))),
            }
        }

        self.streams[details.stream].days.push(DayRecord {
            line: row.line,
            midnight: midnight as i64,
            revision: whole(row, end + REVISION_OFFSET).parse().unwrap_or(0),
            values,
        });
        Ok(())
    }

    fn set_quality(&mut self, row: &Row) -> Result<(), Diagnostic> {
        let Some(values) = self.values_named_by(row) else {
            let cause = "this 400 record names no intervals of the day above it";
            return Err(at_line(row.line, cause).help(REMEDY));
        };
        for (_, quality) in values.iter_mut().filter(|(value, _)| !value.is_nan()) {
            *quality = quality_flag(row.cell(3));
        }
        Ok(())
    }

    /// A 400 record gives its first and last interval, counted from 1.
    fn values_named_by(&mut self, row: &Row) -> Option<&mut [(f64, char)]> {
        let first: usize = whole(row, 1).parse().ok()?;
        let last: usize = whole(row, 2).parse().ok()?;
        let day = self.streams[self.details?.stream].days.last_mut()?;
        day.values.get_mut(first.checked_sub(1)?..last)
    }

    pub fn finish(self, sink: &mut impl Sink) -> Result<(), Diagnostic> {
        if !self.has_ended {
            let message = "no 900 record ends the file, so it may be cut short";
            sink.remark(Diagnostic::warning(message));
        }

        let mut neighbours = self.streams.array_windows();
        let has_several_meters = neighbours.any(|[one, next]| one.meter != next.meter);
        let mut channels = Vec::new();
        for stream in self.streams {
            channels.push(stream.into_channel(has_several_meters, sink));
        }
        let format = Format {
            name: "NEM12",
            time_heading: "time (UTC+10:00)",
            show_time: &|seconds| clock::show(seconds as f64),
        };
        channels::tabulate(&format, channels, sink)
    }
}

/// The letter of a quality like `A` or `S14`, whose number gives the method.
fn quality_flag(cell: &str) -> char {
    cell.chars().next().unwrap_or('A').to_ascii_uppercase()
}

impl Stream {
    fn name(&self, with_meter: bool) -> String {
        let direction = direction(&self.suffix).map_or(String::new(), |word| format!(" {word}"));
        if with_meter {
            format!("{} {}{direction}", self.meter, self.suffix)
        } else {
            format!("{}{direction}", self.suffix)
        }
    }

    fn into_channel(mut self, with_meter: bool, sink: &mut impl Sink) -> Channel {
        let name = self.name(with_meter);
        self.days.sort_by_key(|day| day.revision);

        let mut intervals = Vec::new();
        let mut nulls = 0;
        let mut estimates = 0;
        for day in &self.days {
            let length = DAY as i64 / day.values.len() as i64;
            for (index, &(value, quality)) in (0..).zip(&day.values) {
                estimates += usize::from(matches!(quality, 'E' | 'F' | 'S'));
                if quality == 'N' {
                    nulls += 1;
                    continue;
                }
                intervals.push(Interval {
                    line: day.line,
                    start: day.midnight + index * length,
                    length,
                    value,
                });
            }
        }

        if self.quantity != Quantity::Other {
            channels::report_quality(&name, nulls, estimates, sink);
        }
        Channel {
            name,
            quantity: self.quantity,
            intervals,
        }
    }
}
