//! A time zone, by its name or its offset from UTC.

use std::ops::RangeInclusive;

use jiff::Timestamp;
use jiff::tz::{self, TimeZone};

use super::offsets::Offset;
use crate::diagnostic::closest;
use crate::measure::SECONDS_PER_HOUR;
use crate::measure::vocabulary::is_listed;
use crate::measure::vocabulary::times::{OTHER_CLOCK_WORDS, ZONES};

/// No time zone lies further from Greenwich.
const MAX_OFFSET_HOURS: i32 = 14;
/// The changes of a clock are followed from 1900 to 2200, in Unix time.
const FOLLOWED_TIMES: RangeInclusive<f64> = -2.2e9..=7.3e9;
/// 15 January and 15 July 2025, of which one is in standard time in every zone.
const WINTER_AND_SUMMER: [f64; 2] = [1_736_899_200.0, 1_752_537_600.0];

/// A time zone. It parses from a name in the IANA database, like `Europe/Berlin`, or from an offset
/// without summer time, like `UTC`, `UTC-5` or `+01:00`. The database is built in.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Zone {
    name: String,
    rules: TimeZone,
}

/// The clock is set forward or back. All is in seconds.
#[derive(Clone, Copy)]
pub struct Change {
    /// In Unix time.
    pub at: f64,
    /// How far the clock is ahead of UTC, before and after.
    pub before: f64,
    pub after: f64,
}

impl Change {
    /// What the clock skips, or shows twice.
    pub fn readings(self) -> RangeInclusive<f64> {
        self.at + self.before.min(self.after)..=self.at + self.before.max(self.after)
    }

    pub fn is_back(self) -> bool {
        self.after < self.before
    }
}

impl std::str::FromStr for Zone {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let text = text.trim();
        let offset = after_utc(text).unwrap_or(text);
        if let Some((seconds, "")) = leading_offset(offset) {
            return Ok(Self::fixed(seconds));
        }
        Self::named(text).ok_or_else(|| {
            let names: Vec<String> = tz::db().available().map(|name| name.to_string()).collect();
            let is_city = |name: &&String| {
                name.rsplit('/')
                    .next()
                    .is_some_and(|city| city.eq_ignore_ascii_case(text))
            };
            let by_city = names.iter().find(is_city).map(String::as_str);
            match by_city.or_else(|| closest(text, names.iter().map(String::as_str))) {
                Some(meant) => format!("there is no such zone; did you mean `{meant}`?"),
                None => "write a zone like Europe/Berlin, or an offset like UTC+01:00".to_owned(),
            }
        })
    }
}

impl std::fmt::Display for Zone {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str(&self.name)
    }
}

impl Zone {
    fn named(name: &str) -> Option<Self> {
        let rules = tz::db().get(name).ok()?;
        let name = rules.iana_name()?.to_owned();
        Some(Self { name, rules })
    }

    /// A clock that is always so many seconds ahead of UTC.
    pub(crate) fn fixed(seconds: f64) -> Self {
        let offset = tz::Offset::from_seconds(seconds as i32).unwrap_or(tz::Offset::UTC);
        let minutes = offset.seconds().abs() / 60;
        let name = match offset.seconds() {
            0 => "UTC".to_owned(),
            ..0 => format!("UTC-{:02}:{:02}", minutes / 60, minutes % 60),
            _ => format!("UTC+{:02}:{:02}", minutes / 60, minutes % 60),
        };
        Self {
            name,
            rules: TimeZone::fixed(offset),
        }
    }

    /// The zone that a text has among its words by a name like `Europe/Oslo`.
    pub(crate) fn named_in(text: &str) -> Option<Self> {
        let words = text.split(|c: char| !c.is_ascii_alphanumeric() && !"/_+-".contains(c));
        words
            .filter(|word| word.contains('/'))
            .find_map(Self::named)
    }

    /// The zone that a text has among its words like `UTC` or `GMT-05:00`, unless the rest of the
    /// text suggests summer time, as `GMT/BST` does.
    pub(crate) fn offset_in(text: &str) -> Option<Self> {
        let starts_word = |at: &usize| !text[..*at].ends_with(char::is_alphabetic);
        let mut starts = text.char_indices().map(|(at, _)| at).filter(starts_word);
        let rest = starts.find_map(|at| {
            after_utc(&text[at..]).filter(|rest| !rest.starts_with(char::is_alphabetic))
        })?;
        if names_another_clock(text) {
            return None;
        }

        match leading_offset(rest.trim_start()) {
            // Windows names a zone like `(UTC+01:00) Amsterdam`, by its offset in winter.
            Some((_, after))
                if after
                    .strip_prefix(") ")
                    .is_some_and(|city| city.starts_with(char::is_uppercase)) =>
            {
                None
            }
            Some((seconds, _)) => Some(Self::fixed(seconds)),
            // What looks like an offset and cannot be read must not pass for UTC.
            None => (!rest.contains(char::is_numeric)).then(|| Self::fixed(0.0)),
        }
    }

    /// How far its clock is ahead at a Unix time.
    pub(crate) fn offset_at(&self, time: f64) -> f64 {
        self.rules.to_offset(timestamp(time)).seconds().into()
    }

    /// The Unix time at which its clock first shows a `reading`.
    pub(crate) fn time_of(&self, reading: f64) -> f64 {
        let day = 24.0 * SECONDS_PER_HOUR;
        let changes = self.changes(reading - day..=reading + day);
        let is_past = |change: &&Change| *change.readings().end() <= reading;
        reading
            - changes
                .iter()
                .rfind(is_past)
                .map_or(self.offset_at(reading - day), |change| change.after)
    }

    /// The same clock without summer time.
    pub(crate) fn standard(&self) -> Self {
        let [winter, summer] = WINTER_AND_SUMMER.map(|time| self.offset_at(time));
        if winter == summer {
            self.clone()
        } else {
            Self::fixed(winter.min(summer))
        }
    }

    pub(crate) fn changes(&self, span: RangeInclusive<f64>) -> Vec<Change> {
        let mut before = self.offset_at(*span.start());
        let mut changes = Vec::new();
        let end = timestamp(*span.end());
        for transition in self.rules.following(timestamp(*span.start())) {
            if transition.timestamp() > end {
                break;
            }
            let after = transition.offset().seconds().into();
            if after != before {
                changes.push(Change {
                    at: transition.timestamp().as_second() as f64,
                    before,
                    after,
                });
            }
            before = after;
        }
        changes
    }

    /// Its offsets during a span of Unix times.
    pub(crate) fn offsets(&self, span: RangeInclusive<f64>) -> Vec<Offset> {
        let first = Offset {
            from: *span.start(),
            seconds: Some(self.offset_at(*span.start())),
        };
        let later = self.changes(span).into_iter().map(|change| Offset {
            from: change.at,
            seconds: Some(change.after),
        });
        std::iter::once(first).chain(later).collect()
    }
}

/// Whether a text that has a zone's abbreviation has a second, or speaks of local or summer time.
fn names_another_clock(text: &str) -> bool {
    let text = text.to_lowercase();
    let words = || text.split(|c: char| !c.is_alphabetic());
    let is_zone = |word: &&str| word.len() > 1 && ZONES.iter().any(|(name, _)| name == word);
    words().filter(is_zone).count() > 1 || words().any(|word| is_listed(word, OTHER_CLOCK_WORDS))
}

fn timestamp(time: f64) -> Timestamp {
    let followed = time.clamp(*FOLLOWED_TIMES.start(), *FOLLOWED_TIMES.end());
    Timestamp::from_second(followed.floor() as i64).unwrap_or_default()
}

/// The rest of a text that starts with `UTC` or `GMT`.
fn after_utc(text: &str) -> Option<&str> {
    let (name, rest) = text.split_at_checked("UTC".len())?;
    (name.eq_ignore_ascii_case("UTC") || name.eq_ignore_ascii_case("GMT")).then_some(rest)
}

/// The seconds of `+1`, `-0500` or `+05:30` at the start of a text, and the rest of it.
fn leading_offset(text: &str) -> Option<(f64, &str)> {
    let sign = if text.starts_with('-') { -1 } else { 1 };
    let unsigned = text.strip_prefix(['+', '-'])?.trim_start();
    let length = unsigned.find(|c: char| !c.is_ascii_digit() && !":.".contains(c));
    let (clock, rest) = unsigned.split_at(length.unwrap_or(unsigned.len()));

    let (hours, minutes) = match clock.split_once(':') {
        Some(fields) => fields,
        None if clock.len() == "hhmm".len() => clock.split_at(2),
        None => (clock, "0"),
    };
    let (hours, minutes): (i32, i32) = (hours.parse().ok()?, minutes.parse().ok()?);
    (hours <= MAX_OFFSET_HOURS && minutes < 60)
        .then(|| (f64::from(sign * 60 * (60 * hours + minutes)), rest))
}
