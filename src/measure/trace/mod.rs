//! Readings to power over time.
//!
//! A power holds until the next row, so the last row adds nothing and a gap counts at the power
//! before it. An energy belongs to its interval, and a gap between intervals is left out.

mod meaning;
mod meter;
mod order;
mod spacing;

use serde::Serialize;

use self::meaning::Meaning;
use self::spacing::{Gaps, Spacing};
use super::SECONDS_PER_HOUR;
use super::read::{Point, Readings, Request};
use super::stretch::{Stretch, Totals};
use super::table::clock;
use super::wording::{Fact, counted, show_power};
use crate::diagnostic::Diagnostic;
use crate::digits::grouped;
use crate::language::{Dimension, Unit};

/// A span or a power outside these comes from a wrong column or unit.
const PLAUSIBLE_HOURS: std::ops::Range<f64> = 1e-12..1e12;
const MAX_PLAUSIBLE_WATTS: f64 = 1e15;
/// With more of the span in bridged gaps, the energy rests largely on powers that nobody measured.
const MAX_BRIDGED_SHARE: f64 = 0.25;

pub struct Trace {
    /// Not empty.
    pub stretches: Vec<Stretch>,
    pub summary: Summary,
    pub facts: Vec<Fact>,
    pub remarks: Vec<Diagnostic>,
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
    pub fn new(readings: Readings, request: &Request) -> Result<Self, Diagnostic> {
        let Readings {
            mut points,
            dimension,
            step,
            is_dated,
            end,
            is_total,
            voltage: _,
            mut facts,
            mut remarks,
        } = readings;
        let rows = points.len();

        // Put the rows in order, and settle what their values mean.
        remarks.extend(order::sort(&mut points, step.is_some())?);
        let range = TimeRange::of(&points, is_dated);
        let meaning = Meaning::of(&points, dimension, is_total, request, &mut remarks)?;
        facts.extend(meaning.fact());

        // Repair the rows, until each has a value and its true time.
        remarks.extend(fill_missing(&mut points, meaning, step));
        if meaning == Meaning::IntervalEnergy && !spacing::is_coarser_than(&points, step) {
            order::add_up_shared_times(&mut points, &mut remarks)?;
        }
        let mut gaps = Gaps::default();
        if let Some(step) = step {
            if is_dated {
                gaps = spacing::gaps_in_dates(&points, step);
            }
            spacing::space_evenly(&mut points, step);
        }
        points.retain(|point| !point.value.is_nan());

        // Make each value the watts or the watt-hours up to the next row.
        if meaning == Meaning::Counter {
            let anomalies = meter::take_differences(&mut points);
            remarks.extend(anomalies.warnings(|seconds| range.show(seconds)));
        }
        scale(&mut points, dimension, request);
        remarks.extend(order::conflicts(&points));
        let peak_reading = furthest_from_zero(points.iter().map(|point| point.value));

        // Give each row its length.
        let spacing = Spacing { meaning, step, end };
        let stretches = spacing.stretches(points, &mut gaps, &mut remarks)?;
        let peak_w = match meaning {
            // The last reading has no stretch, but may be the peak.
            Meaning::Power => peak_reading,
            Meaning::IntervalEnergy | Meaning::Counter => {
                furthest_from_zero(stretches.iter().map(|stretch| stretch.watts))
            }
        };

        let summary = Summary::new(&stretches, rows, peak_w, gaps)?;
        let leaves_out_gaps = meaning == Meaning::IntervalEnergy || step.is_some();
        facts.extend(summary.facts(&range, leaves_out_gaps));
        if meaning == Meaning::Power && step.is_none() {
            remarks.extend(summary.bridging_warning());
        }
        Ok(Self {
            stretches,
            summary,
            facts,
            remarks,
        })
    }
}

/// The times of the first and the last row, in seconds.
struct TimeRange {
    first: f64,
    last: f64,
    is_dated: bool,
}

impl TimeRange {
    fn of(points: &[Point], is_dated: bool) -> Self {
        Self {
            first: points[0].seconds,
            last: points[points.len() - 1].seconds,
            is_dated,
        }
    }

    /// A time as a date, or else as the time since the first row.
    fn show(&self, seconds: f64) -> String {
        if self.is_dated {
            clock::show(seconds)
        } else {
            Unit::show_time((seconds - self.first) / SECONDS_PER_HOUR)
        }
    }
}

/// Gives a value to each row that has none but must keep its place. The others stay NaN: dropping
/// them lets the row before last longer.
fn fill_missing(points: &mut [Point], meaning: Meaning, step: Option<f64>) -> Option<Diagnostic> {
    let mut missing = 0;
    let mut previous = f64::NAN;
    for point in points {
        if point.value.is_nan() {
            missing += 1;
            point.value = match meaning {
                Meaning::IntervalEnergy => 0.0,
                Meaning::Power if step.is_some() => previous,
                Meaning::Power | Meaning::Counter => f64::NAN,
            };
        }
        previous = point.value;
    }

    if missing == 0 {
        return None;
    }
    let outcome = match meaning {
        Meaning::IntervalEnergy => "which counts as no energy",
        Meaning::Power | Meaning::Counter => "so the reading before holds",
    };
    let message = format!("no value in {}, {outcome}", counted(missing, "row"));
    Some(Diagnostic::warning(message))
}

/// Applies the voltage and the sign that the user gives.
fn scale(points: &mut [Point], dimension: Dimension, request: &Request) {
    let needs_voltage = dimension.voltage < 0 && !request.wants_current;
    let volts = request.voltage.filter(|_| needs_voltage).unwrap_or(1.0);
    let factor = if request.invert { -volts } else { volts };
    for point in points {
        point.value *= factor;
    }
}

fn furthest_from_zero(values: impl Iterator<Item = f64>) -> f64 {
    let mut furthest = 0.0_f64;
    for value in values {
        if value.abs() > furthest.abs() {
            furthest = value;
        }
    }
    furthest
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

    fn bridging_warning(&self) -> Option<Diagnostic> {
        if self.gaps_h <= MAX_BRIDGED_SHARE * self.duration_h {
            return None;
        }
        let percent = 100.0 * self.gaps_h / self.duration_h;
        let message = format!("{percent:.0} % of the span lies in gaps between rows");
        let help = "that is right for a logger that writes only changes; \
                    otherwise check the times, or import a part";
        Some(Diagnostic::warning(message).help(help))
    }
}
