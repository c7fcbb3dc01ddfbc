//! What a table's headings and titles state about its times.

use super::parts::Times;
use super::stamp::Stamp;
use super::written::Written;
use super::zone::Zone;
use crate::measure::read::heading::Heading;
use crate::measure::read::heading::words::parts;
use crate::measure::read::layout::{Layout, margins};
use crate::measure::table::cell::Kind;
use crate::measure::table::moment::Moment;
use crate::measure::vocabulary::{self, is_listed};

impl Written {
    /// For the times of this column of `readings`. What only the rows can show is left open.
    pub fn stated(layout: &Layout, times: &Times, readings: usize) -> Self {
        let columns = times.columns();
        let stamp = stated_stamp(layout, times);
        // A mean is that of an interval, so the last one has a length too.
        let by_values = if layout.heading(readings).is_mean() {
            Stamp::Start
        } else {
            Stamp::Instant
        };
        Self {
            stamp: stamp
                .filter(|stamp| *stamp != Stamp::Instant)
                .unwrap_or(by_values),
            is_stamp_stated: stamp.is_some(),
            zone: stated_zone(layout, &columns),
            ..Self::default()
        }
    }

    /// For times that have only a heading.
    pub fn headed(heading: &Heading) -> Self {
        let stamp = if heading.is_end() {
            Some(Stamp::End)
        } else {
            heading.is_start().then_some(Stamp::Start)
        };
        Self {
            stamp: stamp.unwrap_or_default(),
            is_stamp_stated: stamp.is_some(),
            zone: zone_in(&heading.text),
            ..Self::default()
        }
    }
}

fn stated_stamp(layout: &Layout, times: &Times) -> Option<Stamp> {
    let columns = times.columns();
    let holds_periods = |column: &usize| layout.cells(*column).take(1).any(Moment::is_period);
    if times.name_intervals() || columns.iter().any(holds_periods) {
        return Some(Stamp::Start);
    }

    let headings = || columns.iter().map(|column| layout.heading(*column));
    if headings().any(Heading::is_end) {
        return Some(Stamp::End);
    }
    if headings().any(Heading::is_start) {
        let has_ends = layout
            .of_kind(Kind::Time)
            .any(|column| layout.heading(column).is_end());
        let is_of_interval = has_ends || headings().any(Heading::is_of_interval);
        return Some(if is_of_interval {
            Stamp::Start
        } else {
            Stamp::Instant
        });
    }
    margins::says_times_are_ends(layout).then_some(Stamp::End)
}

fn zone_in(text: &str) -> Option<Zone> {
    Zone::named_in(text).or_else(|| Zone::offset_in(text))
}

/// By the heading of the times; or else by their cells or a column of zones; or else by a line
/// above or below the table, unless another line disagrees.
fn stated_zone(layout: &Layout, columns: &[usize]) -> Option<Zone> {
    let in_heading = columns
        .iter()
        .find_map(|at| zone_in(&layout.heading(*at).text));
    let in_times = || {
        columns
            .iter()
            .find_map(|at| Zone::named_in(layout.cells(*at).next()?))
    };
    let in_column = || {
        let mut constants = layout.of_kind(Kind::Text).filter(|at| !layout.varies(*at));
        constants.find_map(|at| Zone::named_in(layout.cells(at).next()?))
    };

    // In `Exported 10:00 UTC`, the zone is only that of the export.
    let in_line = |line: String| {
        let is_clock_word =
            |word: &String| is_listed(&word.to_lowercase(), vocabulary::times::CLOCK_WORDS);
        let is_of_clock = parts(&line).iter().any(is_clock_word);
        let has_time_of_day = (line.as_bytes().array_windows()).any(|[hour, mark, minute]| {
            hour.is_ascii_digit() && *mark == b':' && minute.is_ascii_digit()
        });

        let named = Zone::named_in(&line).filter(|_| is_of_clock || !has_time_of_day);
        named.or_else(|| Zone::offset_in(&line).filter(|_| is_of_clock))
    };
    let in_margins = || {
        let mut zones = margins::lines(layout).filter_map(in_line);
        zones
            .next()
            .filter(|first| zones.all(|zone| zone == *first))
    };
    in_heading
        .or_else(in_times)
        .or_else(in_column)
        .or_else(in_margins)
}
