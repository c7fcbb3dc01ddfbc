//! Puts a record in time: by its file's time zones, and by the fields that move it.

use super::fields::{Beginning, Fields};
use super::rows::ticks;
use crate::diagnostic::Diagnostic;
use crate::language::{Recording, Timing, civil};
use crate::measure::read::Offset;
use crate::model::calendar::Ticks;

/// What the times of a record count from. Its first row starts at `begin`.
pub fn timing(
    is_dated: bool,
    offsets: &[Offset],
    begin: Ticks,
    remarks: &mut Vec<Diagnostic>,
) -> Timing {
    if !is_dated {
        return Timing::Elapsed;
    }
    if offsets.iter().all(|offset| offset.seconds.is_none()) {
        return Timing::Local;
    }
    if offsets.iter().any(|offset| offset.seconds.is_none()) {
        let message = "only some times have a time zone, and the others are read as UTC";
        remarks.push(Diagnostic::warning(message).help("write all times alike"));
    }

    let change = |offset: &Offset| {
        let from = (ticks(offset.from) - begin).max(0);
        (from, ticks(offset.seconds.unwrap_or(0.0)))
    };
    let mut changes: Vec<(Ticks, Ticks)> = offsets.iter().map(change).collect();
    changes[0].0 = 0;
    Timing::Zoned(changes)
}

/// Applies `utc_offset`, `begins` and `shift`, in that order.
pub fn apply(
    recording: &mut Recording,
    fields: &Fields,
    remarks: &mut Vec<Diagnostic>,
) -> Result<(), Diagnostic> {
    let before = recording.clone();
    let mut zone = fields.utc_offset;
    match fields.begins {
        Some(Beginning::Elapsed(_)) => recording.timing = Timing::Elapsed,
        Some(Beginning::Date(date)) if !matches!(recording.timing, Timing::Zoned(_)) => {
            recording.timing = Timing::Local;
            zone = zone.or(date.offset);
        }
        _ => {}
    }

    if let Some(offset) = zone {
        match recording.timing {
            Timing::Elapsed => {
                let help = "say when the first row begins, like `begins = 2024-01-01 00:00`";
                return Err(Diagnostic::error("`utc_offset` needs dates").help(help));
            }
            Timing::Local => recording.begin -= offset,
            Timing::Zoned(_) => {}
        }
        recording.timing = Timing::Zoned(vec![(0, offset)]);
    }

    match fields.begins {
        Some(Beginning::Elapsed(time)) => recording.begin = time,
        Some(Beginning::Date(date)) => {
            let own_offset = recording.offset_at(recording.begin);
            recording.begin = date.reading - date.offset.unwrap_or(own_offset);
            remarks.extend(leap_day_note(&before, recording));
        }
        None => {}
    }
    recording.begin += fields.shift;
    Ok(())
}

/// For a record that is moved by whole years, so that a leap day comes or goes.
fn leap_day_note(before: &Recording, after: &Recording) -> Option<Diagnostic> {
    let days = |recording: &Recording| {
        [recording.begin, recording.end() - 1].map(|time| {
            let date = civil(time + recording.offset_at(time));
            (date.month(), date.day(), date.hour())
        })
    };
    let [first, last] = days(before);
    let [new_first, new_last] = days(after);

    let message = "only one of the two years has a leap day, so after February the dates move by a \
                   day; the times of day stay";
    let has_slipped = before.timing != Timing::Elapsed && first == new_first && last != new_last;
    has_slipped.then(|| Diagnostic::note(message))
}
