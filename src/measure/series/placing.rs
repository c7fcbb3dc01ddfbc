//! Puts a record in time: by its file's time zones, and by the fields that move it.

use std::sync::Arc;

use super::fields::{Beginning, Fields};
use super::rows::{seconds, ticks};
use crate::diagnostic::{Diagnostic, Fact, Remedy};
use crate::language::{Recording, Timing, WrittenDate, civil};
use crate::measure::read::{Offset, Placement, Request, Zone};
use crate::measure::setting::BEGINS;
use crate::model::calendar::{Record, Rows, Ticks, ticks_of};

pub struct Placed {
    pub recording: Recording,
    pub remarks: Vec<Diagnostic>,
    /// Only the file's words give its zone.
    pub is_zone_stated: bool,
}

/// Has a series `read`. If only its words give its zone, it is also read without that, for a model
/// whose other series have none.
pub fn with_fallback(
    fields: &Fields,
    read: impl Fn(&Request) -> Result<Placed, Diagnostic>,
) -> Result<(Recording, Vec<Diagnostic>), Diagnostic> {
    let mut placed = read(&fields.request)?;
    if placed.is_zone_stated {
        let as_written = read(&Request {
            ignores_stated_zone: true,
            ..fields.request.clone()
        });
        placed.recording.as_written = as_written.ok().map(|other| Box::new(other.recording));
    }
    Ok((placed.recording, placed.remarks))
}

/// A recording that has its place in time, but no rows yet. The first starts at `begin`.
pub fn recording(placement: &Placement, begin: Ticks, request: &Request) -> Recording {
    let timing = if !placement.is_dated() {
        Timing::Elapsed
    } else if placement.is_zoned {
        zoned(&placement.offsets, begin)
    } else {
        Timing::Local
    };
    Recording {
        record: Arc::new(Record {
            values: Vec::new(),
            rows: Rows::Even(1),
        }),
        is_power: !request.is_bare(),
        is_production: false,
        begin,
        timing,
        typical_origin: placement.typical_origin.map(ticks),
        as_written: None,
        facts: placement.facts.clone(),
    }
}

/// There must be an offset.
fn zoned(offsets: &[Offset], begin: Ticks) -> Timing {
    let in_force = offsets
        .partition_point(|offset| ticks(offset.from) <= begin)
        .saturating_sub(1);
    let change = |offset: &Offset| {
        (
            ticks(offset.from) - begin,
            ticks(offset.seconds.unwrap_or(0.0)),
        )
    };
    let mut changes: Vec<(Ticks, Ticks)> = offsets[in_force..].iter().map(change).collect();
    changes[0].0 = 0;
    Timing::Zoned(changes)
}

/// Applies `zone` or `utc_offset`, `begins` and `shift`, in that order.
pub fn apply(
    recording: &mut Recording,
    fields: &Fields,
    remarks: &mut Vec<Diagnostic>,
) -> Result<(), Diagnostic> {
    let has_zone = fields.request.zone.is_some() || fields.utc_offset.is_some();
    if has_zone || matches!(fields.begins, Some(Beginning::Date(_))) {
        recording.date_typical_year();
    }
    let before = recording.clone();

    let mut offset = fields.utc_offset;
    match fields.begins {
        Some(Beginning::Elapsed(_)) => recording.timing = Timing::Elapsed,
        Some(Beginning::Date(date)) if !matches!(recording.timing, Timing::Zoned(_)) => {
            recording.timing = Timing::Local;
            offset = offset.or(date.offset);
        }
        _ => {}
    }

    let named = fields
        .request
        .zone
        .as_ref()
        .map(|zone| match recording.typical_origin {
            Some(_) => zone.standard(),
            None => zone.clone(),
        });
    let zone = named.or(offset.map(|offset| Zone::fixed(seconds(offset))));
    if let Some(zone) = &zone {
        put_in_zone(recording, zone)?;
    }

    match fields.begins {
        Some(Beginning::Elapsed(time)) => recording.begin = time,
        Some(Beginning::Date(date)) => {
            remarks.extend(move_to(recording, &before, date, zone.as_ref()))
        }
        None => {}
    }
    if fields.begins.is_some() {
        recording.typical_origin = None;
    }
    recording.begin += fields.shift;

    // The user's zone tells the hours wherever the record has come to lie.
    if let Some(zone) = zone {
        let offsets = zone.offsets(seconds(recording.begin)..=seconds(recording.end()));
        recording.timing = zoned(&offsets, recording.begin);
    }
    Ok(())
}

fn put_in_zone(recording: &mut Recording, zone: &Zone) -> Result<(), Diagnostic> {
    match recording.timing {
        Timing::Elapsed => {
            let help = Remedy::new(
                "say when the first row begins, like {}",
                [BEGINS.to("2024-01-01 00:00")],
            );
            return Err(Diagnostic::error("a time zone needs dates").help(help));
        }
        Timing::Local => {
            let reading = seconds(recording.begin);
            recording.begin += ticks(zone.time_of(reading) - reading);
            recording.facts.retain(|fact| fact.label != "zone");
            recording
                .facts
                .push(Fact::new("zone", format!("{zone}, as given")));
        }
        Timing::Zoned(_) => {}
    }
    recording.timing = Timing::Zoned(vec![(0, ticks(zone.offset_at(seconds(recording.begin))))]);
    Ok(())
}

/// Makes the first row begin at a `date`. A typical year that only changes its year keeps its
/// dates.
fn move_to(
    recording: &mut Recording,
    before: &Recording,
    date: WrittenDate,
    zone: Option<&Zone>,
) -> Option<Diagnostic> {
    let own_offset = match zone {
        Some(zone) => ticks(seconds(date.reading) - zone.time_of(seconds(date.reading))),
        None => recording.offset_at(recording.begin),
    };
    let begin = date.reading - date.offset.unwrap_or(own_offset);

    let keeps_day = day_of(recording, recording.begin)[..2] == day_of(recording, begin)[..2];
    if recording.typical_origin.is_some() && keeps_day {
        return recording.lay_typical_year(begin, None);
    }
    recording.begin = begin;
    if zone.is_some() {
        recording.timing = Timing::Zoned(vec![(0, own_offset)]);
    }
    leap_day_note(before, recording)
}

/// The month, the day and the hour.
fn day_of(recording: &Recording, time: Ticks) -> [i8; 3] {
    let date = civil(time + recording.offset_at(time));
    [date.month(), date.day(), date.hour()]
}

/// For a record that is moved by whole years, so that a leap day comes or goes.
fn leap_day_note(before: &Recording, after: &Recording) -> Option<Diagnostic> {
    let days = |recording: &Recording| {
        [recording.begin, recording.end() - 1].map(|time| day_of(recording, time))
    };
    let [first, last] = days(before);
    let [new_first, new_last] = days(after);

    let has_slipped = match before.timing {
        // 365 days without dates are a year, and should end on the day before they begin.
        Timing::Elapsed => {
            before.record.length() == ticks_of(365.0 * 24.0)
                && day_of(after, after.end())[..2] != new_first[..2]
        }
        Timing::Local | Timing::Zoned(_) => first == new_first && last[..2] != new_last[..2],
    };
    let message = "only one of the two years has a leap day, so after February the dates move by \
                   a day; the times of day stay";
    has_slipped.then(|| Diagnostic::note(message))
}
