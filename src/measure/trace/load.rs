//! One column's readings as power over time.

use super::meaning::Meaning;
use super::range::TimeRange;
use super::role::{Role, double_negative_warning, production_warning};
use super::spacing::{self, Gaps, LastRow, RowLimit, Spacing};
use super::sum::{self, Timeline};
use super::{RowEnds, meter, order};
use crate::diagnostic::{Diagnostic, Fact, Severity};
use crate::language::Dimension;

use crate::measure::read::{Clock, Point, Readings, Request, Stamp};
use crate::measure::stretch::Stretch;

use crate::measure::mean_day::MeanDay;
use crate::measure::wording::counted;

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
    /// `None` where the times are no times of day.
    pub mean_day: Option<MeanDay>,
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
            placement,
            end,
            name,
            clues,
            table_facts,
            mut column_facts,
            mut remarks,
            ..
        } = readings;
        let rows = points.len();
        let is_dated = placement.is_dated();
        let about_column = |mut remark: Diagnostic| {
            if request.is_sum() {
                remark.message = format!("in {name}, {}", remark.message);
            }
            remark
        };

        // Put the rows in order, and settle what their values mean.
        let is_time_sure = is_dated || request.time_column.is_some();
        let is_order_guessed = !is_time_sure && step.is_none() && !order::is_in_order(&points);
        let sorting = order::sort(&mut points, step.is_some(), is_time_sure)?;
        let is_explained = !placement.repeated_hours.is_empty();
        remarks.extend(sorting.filter(|remark| !is_explained || remark.severity != Severity::Note));
        let range = TimeRange::of(&points, &placement);
        let mut column_remarks = Vec::new();
        let meaning = Meaning::of(
            &points,
            dimension,
            clues,
            placement.stamp,
            request,
            &mut column_remarks,
        )
        .map_err(about_column)?;
        column_facts.push(meaning.fact(&placement));
        if placement.is_stamp_inferred && meaning.is_of_interval() {
            remarks.push(Stamp::ends_note(request));
        }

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
            order::add_up_shared_times(&mut points, &placement.repeated_hours, &mut remarks)?;
        }
        let mut gaps = Gaps::default();
        // A utility's format gives each interval its time as well as its length.
        let has_true_times = clues.is_per_interval && request.step.is_none();
        if let Some(step) = step {
            if is_dated {
                gaps = spacing::gaps_in_dates(&points, step);
            }
            if !has_true_times {
                spacing::space_evenly(&mut points, step);
            }
        }
        points.retain(|point| !point.value.is_nan());

        // Make each value the watts or the watt-hours up to the next row.
        if meaning == Meaning::Counter {
            let anomalies = meter::take_differences(&mut points);
            column_remarks.extend(anomalies.warnings(|seconds| range.show(seconds)));
        }
        scale(&mut points, dimension, role, request);
        remarks.extend(order::conflicts(&points, &placement.repeated_hours));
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
            last_row: last_row(placement.stamp, request),
            are_times_ends: placement.stamp == Stamp::End,
        };
        let row_ends = match meaning {
            _ if step.is_some() && !has_true_times => RowEnds::Step,
            Meaning::Counter => RowEnds::NextTotal,
            Meaning::Power if end.is_none() => RowEnds::NextRow,
            _ => RowEnds::Interval,
        };
        let is_open = matches!(row_ends, RowEnds::NextRow | RowEnds::NextTotal);
        let row_limit = (request.is_series && is_open).then(|| RowLimit::of(&points));
        let mut starts = (request.is_sum() || request.is_series).then(Vec::new);
        let mut mean_day = (placement.clock != Clock::Elapsed).then(MeanDay::default);
        let note_start = |start: f64, stretch: Stretch| {
            if let Some(starts) = &mut starts {
                starts.push(start);
            }
            if let Some(day) = &mut mean_day {
                range.add_to(day, start, stretch);
            }
        };
        let stretches = spacing.stretches(points, note_start, &mut gaps, &mut remarks)?;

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
            starts: in_order(starts.unwrap_or_default()),
            mean_day,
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
            facts: facts_in_role(table_facts, column_facts, role),
            remarks,
        })
    }

    /// Adds another column of the same table.
    pub fn add(&mut self, other: Self) {
        let sum = sum::add(&self.timeline(), &other.timeline());
        self.remarks.extend(sum.warning());
        self.stretches = sum.stretches;
        self.starts = sum.starts;
        if let Some(day) = &mut self.mean_day {
            *day = MeanDay::default();
            for (start, stretch) in self.starts.iter().zip(&self.stretches) {
                self.range.add_to(day, *start, *stretch);
            }
        }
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

/// Rows that are stamped at their ends are measured from the last to the first.
fn in_order(mut starts: Vec<f64>) -> Vec<f64> {
    if starts.first() > starts.last() {
        starts.reverse();
    }
    starts
}

fn last_row(stamp: Stamp, request: &Request) -> LastRow {
    if stamp == Stamp::Start || request.is_series {
        LastRow::Lasts
    } else if request.is_cycle {
        LastRow::MayCloseCycle
    } else if request.is_replay {
        LastRow::ClosesReplay
    } else {
        LastRow::Closes
    }
}

/// A further column repeats nothing about the table.
fn facts_in_role(of_table: Vec<Fact>, mut of_column: Vec<Fact>, role: Role) -> Vec<Fact> {
    of_column[0].label = match role {
        Role::First => return [of_table, of_column].concat(),
        Role::Added => "plus",
        Role::Subtracted => "minus",
    };
    of_column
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
