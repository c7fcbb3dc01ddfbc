//! One column's readings as power over time.

use super::meaning::Meaning;
use super::spacing::{self, Gaps, LastRow, RowLimit, Spacing};
use super::sum::{self, Timeline};
use super::{RowEnds, meter, order};
use crate::diagnostic::{Diagnostic, Remedy};
use crate::language::{Dimension, Unit};
use crate::measure::SECONDS_PER_HOUR;
use crate::measure::read::{Clues, Point, Readings, Request, Stamp};
use crate::measure::setting::{COLUMN, INVERT, SUBTRACT};
use crate::measure::stretch::{Stretch, Totals};
use crate::measure::table::clock;
use crate::measure::wording::{Fact, counted};

/// A column's place in the sum that makes the load.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    First,
    Added,
    Subtracted,
}

pub struct Load {
    pub stretches: Vec<Stretch>,
    /// When each stretch starts, in seconds. It is kept only for a sum or a series.
    pub starts: Vec<f64>,
    pub row_ends: RowEnds,
    pub row_limit: Option<RowLimit>,
    /// A peak among the held powers, of which some, like the last, have no stretch.
    held_peak_w: f64,
    /// The last of the held powers, and NaN for other readings.
    last_w: f64,
    pub rows: usize,
    pub range: TimeRange,
    /// The rows were sorted by times that nothing vouches for.
    pub is_order_guessed: bool,
    pub gaps: Gaps,
    pub leaves_out_gaps: bool,
    /// A gap counts at the power before it.
    pub holds_powers: bool,
    pub facts: Vec<Fact>,
    pub remarks: Vec<Diagnostic>,
}

impl Load {
    pub fn new(readings: Readings, role: Role, request: &Request) -> Result<Self, Diagnostic> {
        let Readings {
            mut points,
            dimension,
            step,
            is_dated,
            end,
            name,
            clues,
            mut facts,
            mut remarks,
            ..
        } = readings;
        let rows = points.len();
        let about_column = |mut remark: Diagnostic| {
            if request.is_sum() {
                remark.message = format!("in {name}, {}", remark.message);
            }
            remark
        };

        // Put the rows in order, and settle what their values mean.
        let is_time_sure = is_dated || request.time_column.is_some();
        let is_order_guessed = !is_time_sure && step.is_none() && !order::is_in_order(&points);
        remarks.extend(order::sort(&mut points, step.is_some(), is_time_sure)?);
        let range = TimeRange::of(&points, is_dated);
        let mut column_remarks = Vec::new();
        let meaning = Meaning::of(&points, dimension, clues, request, &mut column_remarks)
            .map_err(about_column)?;
        facts.extend(meaning.fact());

        // Repair the rows, until each has a value and its true time.
        if meaning.is_of_interval() && step.is_none() && end.is_none() {
            column_remarks.extend(spacing::keep_own_resolution(&mut points));
        }
        if meaning == Meaning::IntervalEnergy && request.is_counter.is_none() {
            column_remarks.extend(spacing::repeats_warning(&points));
        }
        column_remarks.extend(fill_missing(&mut points, meaning, step));
        if meaning == Meaning::Power && (request.is_sum() || request.is_series) {
            hold_to_last_row(&mut points);
        }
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
            column_remarks.extend(anomalies.warnings(|seconds| range.show(seconds)));
        }
        scale(&mut points, dimension, role, request);
        remarks.extend(order::conflicts(&points));
        let held = if meaning == Meaning::Power {
            &points[..]
        } else {
            &[]
        };
        let held_peak_w = furthest_from_zero(held.iter().map(|point| point.value));
        let last_w = held.last().map_or(f64::NAN, |point| point.value);

        // Give each row its length.
        let spacing = Spacing {
            meaning,
            step,
            end,
            last_row: last_row(clues, request),
            are_times_ends: clues.stamp == Stamp::End,
        };
        let row_ends = match meaning {
            _ if step.is_some() => RowEnds::Step,
            Meaning::Counter => RowEnds::NextTotal,
            Meaning::Power if end.is_none() => RowEnds::NextRow,
            _ => RowEnds::Interval,
        };
        let is_open = matches!(row_ends, RowEnds::NextRow | RowEnds::NextTotal);
        let row_limit = (request.is_series && is_open).then(|| RowLimit::of(&points));
        let mut starts = (request.is_sum() || request.is_series).then(Vec::new);
        let stretches = spacing.stretches(points, starts.as_mut(), &mut gaps, &mut remarks)?;

        // A model says itself whether a series feeds.
        let is_load = !request.wants_current && (request.is_sum() || !request.is_series);
        if (clues.is_production || clues.is_among_production) && is_load {
            remarks.extend(production_warning(&name, clues, &stretches, role, request));
        }
        if role == Role::Subtracted && !clues.is_production {
            remarks.extend(double_negative_warning(&name, &stretches, request));
        }
        remarks.extend(column_remarks.into_iter().map(about_column));
        Ok(Self {
            stretches,
            starts: starts.unwrap_or_default(),
            row_ends,
            row_limit: row_limit.flatten(),
            held_peak_w,
            last_w,
            rows,
            range,
            is_order_guessed,
            gaps,
            leaves_out_gaps: meaning.is_of_interval() || step.is_some(),
            holds_powers: meaning == Meaning::Power && step.is_none(),
            facts: facts_in_role(facts, role),
            remarks,
        })
    }

    /// Adds another column of the same table.
    pub fn add(&mut self, other: Self) {
        let sum = sum::add(&self.timeline(), &other.timeline());
        self.remarks.extend(sum.warning());
        self.stretches = sum.stretches;
        self.starts = sum.starts;
        self.last_w += other.last_w;
        self.held_peak_w = self.last_w;

        if other.gaps.hours > self.gaps.hours {
            self.gaps = other.gaps;
            self.leaves_out_gaps = other.leaves_out_gaps;
            self.holds_powers = other.holds_powers;
        }
        self.facts.extend(other.facts);
        for remark in other.remarks {
            if self
                .remarks
                .iter()
                .all(|given| given.message != remark.message)
            {
                self.remarks.push(remark);
            }
        }
    }

    fn timeline(&self) -> Timeline<'_> {
        Timeline {
            starts: &self.starts,
            stretches: &self.stretches,
        }
    }

    pub fn peak_w(&self) -> f64 {
        let powers = self.stretches.iter().map(|stretch| stretch.watts);
        furthest_from_zero([self.held_peak_w].into_iter().chain(powers))
    }
}

fn last_row(clues: Clues, request: &Request) -> LastRow {
    if clues.stamp == Stamp::Start || request.is_series {
        LastRow::Lasts
    } else if request.is_cycle {
        LastRow::MayCloseCycle
    } else if request.is_replay {
        LastRow::ClosesReplay
    } else {
        LastRow::Closes
    }
}

/// A further column repeats nothing about the table, and continues the fact about the first.
fn facts_in_role(mut facts: Vec<Fact>, role: Role) -> Vec<Fact> {
    let operator = match role {
        Role::First => return facts,
        Role::Added => "plus",
        Role::Subtracted => "minus",
    };
    facts.drain(..Readings::TABLE_FACTS);
    facts[0] = Fact::new("", format!("{operator} {}", facts[0].text));
    facts
}

/// For a column that sounds like production, if it comes out as a load.
fn production_warning(
    name: &str,
    clues: Clues,
    stretches: &[Stretch],
    role: Role,
    request: &Request,
) -> Option<Diagnostic> {
    let help = match role {
        Role::Subtracted => Remedy::new("it is negative in the file, so add it with {}", [COLUMN]),
        _ if request.invert => Remedy::new("it is negative in the file, so leave {} out", [INVERT]),
        _ if request.is_sum() => Remedy::new(
            "give it to {}; or give {} if all are production",
            [SUBTRACT, INVERT],
        ),
        Role::First | Role::Added => Remedy::new("if it charges the battery, give {}", [INVERT]),
    };
    let message = if clues.is_production {
        format!("{name} sounds like production, but counts as a load that draws")
    } else {
        format!("the file speaks of production, but {name} counts as a load that draws")
    };
    (Totals::of(stretches).energy > 0.0).then(|| Diagnostic::warning(message).help(help))
}

/// For a subtracted column that is never positive, and so adds to the load.
fn double_negative_warning(
    name: &str,
    stretches: &[Stretch],
    request: &Request,
) -> Option<Diagnostic> {
    let only_adds =
        stretches.iter().all(|stretch| stretch.watts >= 0.0) && Totals::of(stretches).energy > 0.0;
    (only_adds && !request.invert).then(|| {
        let message = format!("{name} is negative in the file, so subtracting it adds to the load");
        Diagnostic::warning(message).help(Remedy::new("to keep its sign, give it to {}", [COLUMN]))
    })
}

/// The times of the first and the last row, in seconds.
pub struct TimeRange {
    pub first: f64,
    pub last: f64,
    pub is_dated: bool,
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
    pub fn show(&self, seconds: f64) -> String {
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
                Meaning::MeanPower => previous,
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
        Meaning::Power | Meaning::MeanPower | Meaning::Counter => "so the reading before holds",
    };
    let message = format!("no value in {}, {outcome}", counted(missing, "row"));
    Some(Diagnostic::warning(message))
}

/// A column that ends in blanks lasts as long as the others in its sum.
fn hold_to_last_row(points: &mut [Point]) {
    let last_reading = points.iter().rfind(|point| !point.value.is_nan()).copied();
    if let (Some(reading), Some(last)) = (last_reading, points.last_mut()) {
        last.value = reading.value;
    }
}

/// Applies the voltage and the sign that the user gives.
fn scale(points: &mut [Point], dimension: Dimension, role: Role, request: &Request) {
    let needs_voltage = dimension.voltage < 0 && !request.wants_current;
    let volts = request.voltage.filter(|_| needs_voltage).unwrap_or(1.0);
    let is_negated = request.invert != (role == Role::Subtracted);
    let factor = if is_negated { -volts } else { volts };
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
