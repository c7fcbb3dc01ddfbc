//! Which end of a row its time marks.

use super::offsets::{Offset, offset_at};
use crate::diagnostic::{Diagnostic, Remedy};
use crate::measure::read::point::{Point, even_spacing, span};
use crate::measure::read::request::Request;
use crate::measure::setting::SHIFT;
use crate::measure::table::clock::DAY;

/// Fewer rows a day may run up to midnight by chance.
const MIN_ROWS_PER_DAY: f64 = 4.0;

/// What a row's time marks.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Stamp {
    /// The moment of the reading, as far as the file says.
    #[default]
    Instant,
    /// The start of the interval that the reading stands for.
    Start,
    End,
}

impl Stamp {
    /// Tells that the times were found to be ends.
    pub fn ends_note(request: &Request) -> Diagnostic {
        let message =
            "the times run from one step after midnight to 00:00, so each marks the end of its row";

        // A wrong guess moves a series against the others, and changes no import's energy.
        if request.is_series {
            let help = Remedy::new("if they mark the starts, give {}", [SHIFT.to("0 h")]);
            Diagnostic::warning(message).help(help)
        } else {
            Diagnostic::note(message).help("if they mark the starts, head them `Interval start`")
        }
    }
}

/// What the first and the last time show.
#[derive(PartialEq, Eq)]
pub enum Days {
    /// The rows run from one step after a midnight up to a midnight: they end whole days.
    Ended,
    /// They do, but in UTC they also start whole days.
    EndedOrStartedInUtc,
    Neither,
}

impl Days {
    pub fn of(points: &[Point], offsets: &[Offset]) -> Self {
        let Some(step) = even_spacing(points).filter(|step| step * MIN_ROWS_PER_DAY <= DAY) else {
            return Self::Neither;
        };
        let (first, last) = span(points).into_inner();
        let is_midnight =
            |time: f64| (time - (time / DAY).round() * DAY).abs() < (step / 2.0).min(1.0);
        let local = |time: f64| time + offset_at(offsets, time);

        if !is_midnight(local(first) - step) || !is_midnight(local(last)) {
            Self::Neither
        } else if is_midnight(first) {
            Self::EndedOrStartedInUtc
        } else {
            Self::Ended
        }
    }
}
