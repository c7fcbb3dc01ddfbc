//! Adds two loads moment by moment, so that they may differ in their kind and their resolution.

use crate::diagnostic::Diagnostic;
use crate::language::Unit;
use crate::measure::SECONDS_PER_HOUR;
use crate::measure::stretch::Stretch;

/// Times that differ by less than this share of their size differ only by rounding.
const ROUNDING: f64 = 4.0 * f64::EPSILON;

/// Stretches in the order of time, which may have gaps between them.
pub struct Timeline<'a> {
    /// In seconds, one for each stretch.
    pub starts: &'a [f64],
    pub stretches: &'a [Stretch],
}

#[derive(Default)]
pub struct Sum {
    pub starts: Vec<f64>,
    pub stretches: Vec<Stretch>,
    /// The time that only one of the loads covers.
    lone_hours: f64,
}

impl Sum {
    pub fn warning(&self) -> Option<Diagnostic> {
        (self.lone_hours > 0.0).then(|| {
            let time = Unit::show_time(self.lone_hours);
            let message = format!("for {time}, a column has no reading, and counts as zero");
            Diagnostic::warning(message)
        })
    }
}

/// The sum covers every moment that either load does, and so keeps the energy of both.
pub fn add(one: &Timeline, other: &Timeline) -> Sum {
    let mut cursors = [one, other].map(|timeline| Cursor { timeline, index: 0 });
    let first_starts = one.starts.first().into_iter().chain(other.starts.first());
    let mut now = first_starts.copied().fold(f64::INFINITY, f64::min);

    let mut sum = Sum::default();
    loop {
        let [(one_watts, one_end), (other_watts, other_end)] =
            cursors.each_mut().map(|cursor| cursor.advance_to(now));
        let end = one_end.min(other_end);
        if end == f64::INFINITY {
            return sum;
        }

        if one_watts.is_some() || other_watts.is_some() {
            let hours = (end - now) / SECONDS_PER_HOUR;
            let watts = one_watts.unwrap_or(0.0) + other_watts.unwrap_or(0.0);
            sum.starts.push(now);
            sum.stretches.push(Stretch { hours, watts });
            if one_watts.is_none() || other_watts.is_none() {
                sum.lone_hours += hours;
            }
        }
        now = end;
    }
}

struct Cursor<'a> {
    timeline: &'a Timeline<'a>,
    index: usize,
}

impl Cursor<'_> {
    /// The power just after `now`, which is `None` in a gap, and the later time when that changes.
    fn advance_to(&mut self, now: f64) -> (Option<f64>, f64) {
        while let Some(stretch) = self.timeline.stretches.get(self.index) {
            let start = self.timeline.starts[self.index];
            let end = start + stretch.hours * SECONDS_PER_HOUR;
            let just_after = now + ROUNDING * start.abs().max(end.abs());
            if start > just_after {
                return (None, start);
            }
            if end > just_after {
                return (Some(stretch.watts), end);
            }
            self.index += 1;
        }
        (None, f64::INFINITY)
    }
}
