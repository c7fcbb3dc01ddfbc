//! Dates as a model writes them: in the order of ISO 8601.

use jiff::SignedDuration;
use jiff::civil::{DateTime, Time, date};
use jiff::fmt::temporal::Pieces;

use crate::diagnostic::Diagnostic;
use crate::model::calendar::Ticks;

const EPOCH: DateTime = date(1970, 1, 1).at(0, 0, 0, 0);

#[derive(Clone, Copy, Debug)]
pub struct WrittenDate {
    /// What the clock shows, counted from 1970.
    pub reading: Ticks,
    /// How far that clock is ahead of UTC, if the text says.
    pub offset: Option<Ticks>,
}

impl WrittenDate {
    /// Reads `2024-03-01`, `2024-03-01 18:00` or `2024-03-01T18:00+01:00`. An error has no place.
    pub fn parse(text: &str) -> Result<Self, Diagnostic> {
        let pieces = Pieces::parse(text.trim()).ok();
        let Some(pieces) = pieces.filter(|pieces| pieces.time_zone_annotation().is_none()) else {
            let help = "write one that exists, like `2024-03-01`, `2024-03-01 08:00` or \
                        `2024-03-01 08:00+01:00`";
            return Err(Diagnostic::error("cannot read this as a date and time").help(help));
        };

        let time = pieces.time().unwrap_or(Time::midnight());
        let offset = pieces.to_numeric_offset();
        Ok(Self {
            reading: since_1970(pieces.date().to_datetime(time)),
            offset: offset.map(|offset| ticks(SignedDuration::from_secs(offset.seconds().into()))),
        })
    }
}

fn ticks(duration: SignedDuration) -> Ticks {
    duration.as_micros() as Ticks
}

pub fn since_1970(moment: DateTime) -> Ticks {
    ticks(moment.duration_since(EPOCH))
}

pub fn civil(since_1970: Ticks) -> DateTime {
    EPOCH.saturating_add(SignedDuration::from_micros(since_1970))
}

/// As [`WrittenDate::parse`] reads it.
pub fn show_date(moment: DateTime) -> String {
    let is_whole_minute = moment.second() == 0 && moment.subsec_nanosecond() == 0;
    let pattern = if is_whole_minute {
        "%Y-%m-%d %H:%M"
    } else {
        "%Y-%m-%d %H:%M:%S%.f"
    };
    moment.strftime(pattern).to_string()
}
