//! Green Button XML: an Atom feed in the Energy Services Provider Interface (ESPI) of the North
//! American Energy Standards Board.
//!
//! Links tie the entries together. A `UsagePoint` is a meter and has `MeterReading`s, each with a
//! `ReadingType` that gives the meaning of its `IntervalBlock`s. Times are Unix times.

mod feed;
mod local_time;

use std::collections::BTreeMap;
use std::io::Read;
use std::ops::Range;

use self::feed::{Entry, REMEDY, Reading, ReadingType};
use self::local_time::LocalTime;
use super::channels::{self, Channel, Format, Interval, MAX_CHANNELS, Quantity};
use super::clock::{DAY, epoch_seconds_per_count};
use super::lines::{decode, unreadable};
use super::row::Sink;
use crate::diagnostic::Diagnostic;
use crate::measure::wording::at_line;

/// Links may point forward, so the file is held in memory.
const MAX_BYTES: u64 = 500 << 20;
/// In seconds.
const DURATIONS: Range<f64> = 1.0..400.0 * DAY;
/// From pico to tera.
const MAX_POWER_OF_TEN: u64 = 12;

/// ESPI's codes for `uom`.
const WATTS: i64 = 38;
const WATT_HOURS: i64 = 72;
/// For `accumulationBehaviour`: bulk quantity, continuous cumulative, cumulative, summation,
/// latching quantity and bounded quantity.
const RUNNING_TOTALS: [i64; 6] = [1, 2, 3, 9, 13, 14];
/// For `dataQualifier`: none, average, normal and sum. The others are extremes and thresholds.
const PLAIN_QUALIFIERS: [i64; 4] = [0, 2, 12, 26];
/// For `commodity`: not given, and electricity metered at secondary, primary or transmission level.
const ELECTRIC_COMMODITIES: [i64; 4] = [0, 1, 2, 26];
/// For a `ServiceCategory`.
const ELECTRICITY: i64 = 0;
/// For `quality`: edited, estimated from a reference day, interpolated, questionable, forecast, and
/// normalised for the weather.
const ESTIMATES: [i64; 6] = [7, 8, 9, 10, 12, 15];
/// For `flowDirection`.
const FORWARD: i64 = 1;
const NET: i64 = 4;
const REVERSE: i64 = 19;

pub fn is_feed(start: &str) -> bool {
    let marks = ["naesb.org/espi", "IntervalBlock", "ReadingType"];
    start.trim_start().starts_with('<') && marks.iter().any(|mark| start.contains(mark))
}

pub fn scan(text: impl Read, sink: &mut impl Sink) -> Result<(), Diagnostic> {
    let mut bytes = Vec::new();
    text.take(MAX_BYTES + 1)
        .read_to_end(&mut bytes)
        .map_err(unreadable)?;
    if bytes.len() as u64 > MAX_BYTES {
        let message = format!("the XML is over the limit of {} MB", MAX_BYTES >> 20);
        return Err(Diagnostic::error(message).help("export a shorter period"));
    }
    let entries = feed::parse(&decode(&bytes))?;

    let series = group(&entries)?;
    let mut neighbours = series.array_windows();
    let has_several_meters = neighbours.any(|[one, next]| one.meter != next.meter);
    let mut channels = Vec::new();
    for series in &series {
        let channel = series.to_channel(has_several_meters, sink)?;
        add_channel(&mut channels, channel);
    }

    let mut clocks = entries.iter().map(|entry| entry.local_time);
    let clock = clocks
        .find(|clock| *clock != LocalTime::default())
        .unwrap_or_default();
    let format = Format {
        name: "Green Button XML",
        time_heading: "time",
        show_time: &|time| clock.show(time),
    };
    channels::tabulate(&format, channels, sink)
}

/// The readings of one `MeterReading`.
struct Series<'a> {
    /// The last part of its `UsagePoint`'s address.
    meter: &'a str,
    is_electric: bool,
    codes: &'a ReadingType,
    readings: Vec<&'a Reading>,
}

/// The entries that give blocks their meaning, each with its place in the file.
struct Index<'a> {
    types: Vec<(usize, &'a Entry)>,
    meter_readings: Vec<(usize, &'a Entry)>,
    usage_points: Vec<(usize, &'a Entry)>,
    take_turns: bool,
}

fn group(entries: &[Entry]) -> Result<Vec<Series<'_>>, Diagnostic> {
    let index = Index::new(entries)?;
    let mut groups = BTreeMap::new();
    for (place, block) in entries.iter().enumerate() {
        let Some(first) = block.readings.first() else {
            continue;
        };

        let owner = index.owner_of(block);
        let Some((type_place, codes)) = index.type_of(place, owner.map(|(_, entry)| entry)) else {
            let cause = "no single ReadingType gives the unit of these readings";
            return Err(at_line(first.line, cause).help("download the whole file again"));
        };
        let address = owner.map_or(&block.address, |(_, entry)| &entry.address);
        let meter = meter_in(address);

        // Without links, each meter or `MeterReading` heads its own blocks.
        let section = owner
            .map(|(at, _)| at)
            .or_else(|| index.heading_above(place));
        let key = (section, type_place, meter);
        let series = groups.entry(key).or_insert_with(|| Series {
            meter,
            is_electric: index.is_electric(address),
            codes,
            readings: Vec::new(),
        });
        series.readings.extend(&block.readings);
        if groups.len() > MAX_CHANNELS {
            return Err(too_many_channels());
        }
    }
    Ok(groups.into_values().collect())
}

fn too_many_channels() -> Diagnostic {
    Diagnostic::error("there are too many channels").help("export one meter")
}

/// The `7` of `.../UsagePoint/7/MeterReading/1`.
fn meter_in(address: &str) -> &str {
    let mut parts = address.split('/').skip_while(|part| *part != "UsagePoint");
    parts.nth(1).unwrap_or("")
}

/// Whether `address` is `parent`, or lies below it.
fn is_within(address: &str, parent: &str) -> bool {
    let rest = address.strip_prefix(parent);
    !parent.is_empty() && rest.is_some_and(|rest| rest.is_empty() || rest.starts_with('/'))
}

impl<'a> Index<'a> {
    fn new(entries: &'a [Entry]) -> Result<Self, Diagnostic> {
        let select = |is_wanted: fn(&Entry) -> bool| {
            let all = entries.iter().enumerate();
            let wanted: Vec<_> = all.filter(|(_, entry)| is_wanted(entry)).collect();
            if wanted.len() > MAX_CHANNELS {
                return Err(too_many_channels());
            }
            Ok(wanted)
        };
        Ok(Self {
            types: select(|entry| entry.reading_type.is_some())?,
            meter_readings: select(|entry| entry.is_meter_reading)?,
            usage_points: select(|entry| entry.service.is_some())?,
            take_turns: types_and_blocks_take_turns(entries),
        })
    }

    /// The `MeterReading` that a block belongs to, if the links say.
    fn owner_of(&self, block: &Entry) -> Option<(usize, &'a Entry)> {
        self.meter_readings.iter().copied().find(|(_, owner)| {
            let mut addresses = owner.related.iter().chain([&owner.address]);
            addresses.any(|address| is_within(&block.address, address))
        })
    }

    /// The `ReadingType` of the block at `place`: the one that its `owner` links to, or else the
    /// only one, or else the last above it where types and blocks take turns.
    fn type_of(&self, place: usize, owner: Option<&Entry>) -> Option<(usize, &'a ReadingType)> {
        let is_linked = |entry: &Entry| owner.is_some_and(|it| it.related.contains(&entry.address));
        let linked = self.types.iter().find(|(_, entry)| is_linked(entry));

        let &(type_place, entry) = match (linked, &self.types[..]) {
            (Some(found), _) | (None, [found]) => found,
            (None, types) if self.take_turns => types.iter().rfind(|(at, _)| *at <= place)?,
            (None, _) => return None,
        };
        Some((type_place, entry.reading_type.as_ref()?))
    }

    /// The place of the last `UsagePoint` or `MeterReading` above `place`.
    fn heading_above(&self, place: usize) -> Option<usize> {
        let headings = self.usage_points.iter().chain(&self.meter_readings);
        headings.map(|(at, _)| *at).filter(|at| *at < place).max()
    }

    fn is_electric(&self, address: &str) -> bool {
        let mut points = self.usage_points.iter().map(|(_, point)| point);
        let point = points.find(|point| is_within(address, &point.address));
        point.is_none_or(|point| point.service == Some(ELECTRICITY))
    }
}

/// Whether each `ReadingType` has readings below it, before the next one.
fn types_and_blocks_take_turns(entries: &[Entry]) -> bool {
    let sections = entries.chunk_by(|_, next| next.reading_type.is_none());
    sections
        .filter(|section| section[0].reading_type.is_some())
        .all(|section| section.iter().any(|entry| !entry.readings.is_empty()))
}

impl Series<'_> {
    fn code(&self, field: &str) -> Option<i64> {
        self.codes.get(field).copied()
    }

    fn is_extreme(&self) -> bool {
        !PLAIN_QUALIFIERS.contains(&self.code("dataQualifier").unwrap_or(0))
    }

    fn quantity(&self) -> Quantity {
        let commodity = self.code("commodity").unwrap_or(0);
        let is_total = RUNNING_TOTALS.contains(&self.code("accumulationBehaviour").unwrap_or(0));
        match self.code("uom") {
            _ if !self.is_electric || !ELECTRIC_COMMODITIES.contains(&commodity) => Quantity::Other,
            _ if self.is_extreme() => Quantity::Other,
            Some(WATT_HOURS) if is_total => Quantity::Register,
            Some(WATT_HOURS) => Quantity::Energy,
            // A total of powers is the sum of each bill's peak demand.
            Some(WATTS) if !is_total => Quantity::Power,
            _ => Quantity::Other,
        }
    }

    fn name(&self, with_meter: bool) -> String {
        let name = match self.code("flowDirection") {
            _ if self.is_extreme() => "a peak or a threshold".to_owned(),
            _ if self.quantity() == Quantity::Other => match self.code("uom") {
                Some(unit) => format!("uom {unit}"),
                None => "readings without a unit".to_owned(),
            },
            None | Some(0 | FORWARD) => "import".to_owned(),
            Some(REVERSE) => "export".to_owned(),
            Some(NET) => "net".to_owned(),
            Some(other) => format!("flow direction {other}"),
        };
        if with_meter {
            format!("meter {} {name}", self.meter)
        } else {
            name
        }
    }

    fn to_channel(&self, with_meter: bool, sink: &mut impl Sink) -> Result<Channel, Diagnostic> {
        let name = self.name(with_meter);
        let power_of_ten = self.code("powerOfTenMultiplier").unwrap_or(0);
        if power_of_ten.unsigned_abs() > MAX_POWER_OF_TEN {
            let message = format!("a powerOfTenMultiplier of {power_of_ten} is beyond any unit");
            return Err(Diagnostic::error(message).help(REMEDY));
        }
        let scale = 10_f64.powi(power_of_ten as i32);

        let mut intervals = Vec::new();
        let mut estimates = 0;
        for reading in &self.readings {
            if let Some(value) = reading.value {
                intervals.push(self.interval(reading, value * scale)?);
            }
            let default = self
                .code("defaultQuality")
                .filter(|_| reading.qualities.is_empty());
            let mut qualities = reading.qualities.iter().chain(&default);
            estimates += usize::from(qualities.any(|code| ESTIMATES.contains(code)));
        }

        let quantity = self.quantity();
        if quantity != Quantity::Other {
            let nulls = self.readings.len() - intervals.len();
            channels::report_quality(&name, nulls, estimates, sink);
        }
        Ok(Channel {
            name,
            quantity,
            intervals,
        })
    }

    fn interval(&self, reading: &Reading, value: f64) -> Result<Interval, Diagnostic> {
        let fault = |cause| at_line(reading.line, cause).help(REMEDY);
        let seconds = |count: f64| Some(count * epoch_seconds_per_count(count)?);

        // Readings without a period of their own follow each other from their block's start.
        let block = reading.block;
        let share_of_block = block
            .duration
            .filter(|_| reading.start.is_none())
            .map(|whole| whole / block.readings as f64);
        let usual = self
            .code("intervalLength")
            .map(|length| length as f64)
            .or(share_of_block);
        let in_block = || {
            Some(
                seconds(block.start?)?
                    + usual.filter(|length| DURATIONS.contains(length))? * reading.place as f64,
            )
        };
        let start = reading
            .start
            .map_or_else(in_block, seconds)
            .ok_or_else(|| {
                fault("neither the reading nor its block has a start that is a Unix time")
            })?;

        // A register is read at a moment, and needs no duration.
        let length = match reading.duration.or(usual) {
            Some(seconds) if DURATIONS.contains(&seconds) => seconds,
            _ if self.quantity() >= Quantity::Register => DURATIONS.start,
            _ => return Err(fault("the reading has no duration from a second to a year")),
        };
        Ok(Interval {
            line: reading.line,
            start: start.round() as i64,
            length: length as i64,
            value,
        })
    }
}

/// A series that continues one of its name joins it. One that runs beside it gets a number.
fn add_channel(channels: &mut Vec<Channel>, mut channel: Channel) {
    let own = span(&channel);
    let number = channels.len() + 1;
    let namesake = channels
        .iter_mut()
        .find(|other| other.name == channel.name && other.quantity == channel.quantity);

    if let Some(other) = namesake {
        let theirs = span(other);
        if own.end <= theirs.start || theirs.end <= own.start {
            other.intervals.append(&mut channel.intervals);
            return;
        }
        channel.name += &format!(" {number}");
    }
    channels.push(channel);
}

fn span(channel: &Channel) -> Range<i64> {
    let intervals = || channel.intervals.iter();
    let start = intervals().map(|it| it.start).min();
    let end = intervals().map(|it| it.start + it.length).max();
    start.unwrap_or(0)..end.unwrap_or(0)
}
