//! Readings to power over time.
//!
//! A power holds until the next row, so the last row adds nothing and a gap counts at the power
//! before it. An energy belongs to its interval, and a gap between intervals is left out. Each
//! column becomes a `load` on its own, and `sum` adds those up.

mod load;
mod meaning;
mod meter;
mod order;
mod range;
mod role;
mod spacing;
mod sum;
mod turns;

use std::iter::once;

use serde::Serialize;

use self::load::Load;
pub use self::meaning::Meaning;
use self::range::TimeRange;
use self::role::Role;
use self::spacing::{Gaps, RowLimit};
use super::mean_day;
use super::read::{Readings, Request};
use super::stretch::{Stretch, Totals};
use super::wording::show_power;
use crate::diagnostic::{Diagnostic, Fact, Remedy};
use crate::digits::grouped;
use crate::language::Unit;
use crate::measure::setting::{COLUMN, DATE_FORMAT, STEP, TIME_COLUMN, TIME_UNIT, UNIT};

/// A span or a power outside these comes from a wrong column or unit.
const PLAUSIBLE_HOURS: std::ops::Range<f64> = 1e-12..1e12;
const MAX_PLAUSIBLE_WATTS: f64 = 1e15;
/// With more of the span in bridged gaps, the energy rests largely on powers that nobody measured.
const MAX_BRIDGED_SHARE: f64 = 0.25;
/// A span that is mostly gaps, of whatever kind, is a sign that the times were misread.
const MAX_GAP_SHARE: f64 = 0.5;

pub struct Trace {
    /// Not empty.
    pub stretches: Vec<Stretch>,
    /// For a series, when each stretch starts, in seconds.
    pub starts: Vec<f64>,
    pub row_ends: RowEnds,
    /// For a series whose rows last until the next.
    pub row_limit: Option<RowLimit>,
    pub summary: Summary,
    /// What was understood about the file.
    pub facts: Vec<Fact>,
    /// The summary and the mean day, for people to read.
    pub figures: Vec<Fact>,
    /// The mean power in each hour of the day, where the times tell it.
    pub mean_day: Option<Vec<Option<f64>>>,
    pub remarks: Vec<Diagnostic>,
}

/// What ends a row.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum RowEnds {
    NextRow,
    /// The next reading of a counter.
    NextTotal,
    /// Its own interval, which a gap may follow.
    Interval,
    /// The step that is given, whatever the times say.
    Step,
}

/// A measured trace in a few figures. Consumption is positive.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Summary {
    /// The net energy.
    pub energy_wh: f64,
    /// The time that the readings cover.
    pub duration_h: f64,
    /// The power furthest from zero, with its sign.
    pub peak_w: f64,
    /// The rows of data, those without a value included.
    pub rows: usize,
    /// The energy over the duration.
    pub mean_w: f64,
    /// How often the rows lie much further apart than usual.
    pub gaps: usize,
    /// The length of those gaps together.
    pub gaps_h: f64,
}

impl Trace {
    /// Under [`Request::wants_current`], amperes stand for watts throughout.
    pub fn new(mut readings: Readings, request: &Request) -> Result<Self, Diagnostic> {
        let mut added = std::mem::take(&mut readings.added);
        let mut subtracted = std::mem::take(&mut readings.subtracted);
        let mut all = added.iter().chain(&subtracted).chain(once(&readings));
        if request.is_counter.is_some() && all.all(|column| column.dimension.time != 1) {
            let message =
                "these readings are no energies, so they are neither a counter nor per interval";
            let help = Remedy::new("give the right {}, or {} or kWh", [COLUMN, UNIT.to("Wh")]);
            return Err(Diagnostic::error(message).help(help));
        }

        let added_count = 1 + added.len();
        let others = added.iter_mut().chain(&mut subtracted);
        let mut columns: Vec<&mut Readings> = once(&mut readings).chain(others).collect();
        turns::fill_blanks(&mut columns, added_count);

        let mut load = Load::new(readings, Role::First, request)?;
        for (columns, role) in [(added, Role::Added), (subtracted, Role::Subtracted)] {
            for column in columns {
                load.add(Load::new(column, role, request)?);
            }
        }

        let summary = Summary::new(&load.stretches, load.rows, load.peak_w(), load.gaps)?;
        if load.is_order_guessed && summary.gap_share(load.leaves_out_gaps) > MAX_GAP_SHARE {
            let message = "the time goes back, and once the rows are sorted, it is mostly gaps";
            let help = Remedy::new(
                "a part of the time, like the month, may be missing: give {}, or {} to have \
                 the rows sorted all the same",
                [STEP, TIME_COLUMN],
            );
            return Err(Diagnostic::error(message).help(help));
        }

        let mut figures = summary.facts(&load.range, load.leaves_out_gaps).to_vec();
        let mean_day = load.mean_day.and_then(|day| day.means());
        if let Some(means) = &mean_day {
            figures.push(Fact::new("mean day", mean_day::show(means, show_power)));
        }

        // A series tells of every gap.
        if !request.is_series {
            let warning = summary.gap_warning(load.leaves_out_gaps, load.holds_powers);
            load.remarks.extend(warning);
        }
        Ok(Self {
            stretches: load.stretches,
            starts: load.starts,
            row_ends: load.row_ends,
            row_limit: load.row_limit,
            summary,
            facts: load.facts,
            figures,
            mean_day,
            remarks: load.remarks,
        })
    }
}

impl Summary {
    fn new(
        stretches: &[Stretch],
        rows: usize,
        peak_w: f64,
        gaps: Gaps,
    ) -> Result<Self, Diagnostic> {
        let totals = Totals::of(stretches);
        let is_plausible =
            PLAUSIBLE_HOURS.contains(&totals.hours) && peak_w.abs() < MAX_PLAUSIBLE_WATTS;
        if !is_plausible {
            let message = "the readings give a span or a power beyond any real one";
            return Err(Diagnostic::error(message).help("check the columns and their units"));
        }

        Ok(Self {
            energy_wh: totals.energy,
            duration_h: totals.hours,
            peak_w,
            rows,
            mean_w: totals.mean_watts(),
            gaps: gaps.count,
            gaps_h: gaps.hours,
        })
    }

    fn facts(&self, range: &TimeRange, leaves_out_gaps: bool) -> [Fact; 5] {
        let mut span = Unit::show_time(self.duration_h);
        if range.is_dated {
            let first = range.show(range.first);
            let last = range.show(range.last);
            span += &format!(", from {first} to {last}");
        }

        let gap_time = Unit::show_time(self.gaps_h);
        let gaps = match self.gaps {
            0 => "none".to_owned(),
            count if leaves_out_gaps => format!("{count}, {gap_time} in all, left out"),
            count => format!("{count}, {gap_time} in all, bridged"),
        };

        let energy = Unit::show_energy(self.energy_wh);
        let mean = show_power(self.mean_w);
        [
            Fact::new("rows", grouped(self.rows)),
            Fact::new("span", span),
            Fact::new("gaps", gaps),
            Fact::new("energy", format!("{energy}, a mean of {mean}")),
            Fact::new("peak", show_power(self.peak_w)),
        ]
    }

    fn gap_share(&self, are_left_out: bool) -> f64 {
        let left_out_h = if are_left_out { self.gaps_h } else { 0.0 };
        self.gaps_h / (self.duration_h + left_out_h)
    }

    fn gap_warning(&self, are_left_out: bool, holds_powers: bool) -> Option<Diagnostic> {
        let share = self.gap_share(are_left_out);
        let (limit, reason) = if holds_powers {
            (MAX_BRIDGED_SHARE, "a logger that writes only changes")
        } else {
            (MAX_GAP_SHARE, "a meter that was not read for so long")
        };
        if share <= limit {
            return None;
        }

        let percent = 100.0 * share;
        let message = format!("{percent:.0} % of the span lies in gaps between rows");
        let help = Remedy::from(format!("that is right for {reason}; ")).then(Remedy::new(
            "otherwise the times are misread: give {}, {} or {}, or import a part",
            [DATE_FORMAT, TIME_COLUMN, TIME_UNIT],
        ));
        Some(Diagnostic::warning(message).help(help))
    }
}
