//! Readings to power over time.
//!
//! A power holds until the next row, so the last row adds nothing and a gap counts at the power before it. An energy
//! belongs to its interval, and a gap between intervals is left out.

use serde::Serialize;

use super::read::{Readings, Request};
use super::table::clock;
use super::{counted, meter};
use crate::diagnostic::Diagnostic;
use crate::language::{Dimension, Unit};

/// Hours, which are positive, and watts, with consumption positive.
pub type Stretch = [f64; 2];

pub struct Trace {
    /// Not empty.
    pub stretches: Vec<Stretch>,
    pub summary: Summary,
    pub facts: Vec<(&'static str, String)>,
    pub remarks: Vec<Diagnostic>,
}

#[derive(Clone, Copy, Default, Serialize)]
pub struct Summary {
    pub energy_wh: f64,
    /// The time that the readings cover.
    pub duration_h: f64,
    /// The power furthest from zero, with its sign.
    pub peak_w: f64,
    pub rows: usize,
    pub mean_w: f64,
    pub gaps: usize,
    pub gaps_h: f64,
}

impl Trace {
    /// Under [`Request::wants_current`], amperes stand for watts throughout.
    pub fn new(readings: Readings, request: &Request) -> Result<Self, Diagnostic> {
        let Readings { mut points, dimension, step, is_dated, mut facts, mut remarks, .. } = readings;
        let mut summary = Summary { rows: points.len(), ..Summary::default() };
        let volts = if dimension.voltage < 0 && !request.wants_current { request.voltage.unwrap_or(1.0) } else { 1.0 };
        let sign = if request.invert { -1.0 } else { 1.0 };
        remarks.extend(sort(&mut points));
        let (start, end) = (points[0][0], points[points.len() - 1][0]);
        let show_time =
            |seconds: f64| if is_dated { clock::show(seconds) } else { Unit::show_time((seconds - start) / 3600.0) };
        let is_energy = dimension.time == 1;
        let missing = points.iter().filter(|[_, value]| value.is_nan()).count();
        let is_counter = is_counter(&points, is_energy, readings.is_total, request, &mut remarks)?;
        let is_interval = is_energy && !is_counter;
        if missing > 0 {
            let outcome = if is_interval { "which counts as no energy" } else { "so the reading before holds" };
            remarks.push(Diagnostic::warning(format!("no value in {}, {outcome}", counted(missing, "row"))));
        }
        if is_interval {
            add_up(&mut points, &mut remarks);
        }
        if let Some(step) = step {
            let gaps = points
                .windows(2)
                .map(|pair| pair[1][0] - pair[0][0] - step)
                .filter(|gap| is_dated && *gap > step.max(1.0) / 2.0);
            gaps.for_each(|seconds| summary.add_gap(seconds));
            points.iter_mut().zip(0_u32..).for_each(|(point, index)| point[0] = start + step * f64::from(index));
            if !is_counter {
                hold_missing(&mut points);
            }
        }
        points.retain(|[_, value]| !value.is_nan());
        if is_counter {
            meter::differences(&mut points, show_time, &mut remarks);
        } else if !is_energy {
            summary.peak_w = furthest(points.iter().map(|[_, watts]| *watts));
            remarks.extend(conflicts(&points));
        }
        let usual =
            step.or_else(|| usual_step(&points)).filter(|_| !is_counter || points.len() > 1).ok_or_else(|| {
                Diagnostic::error("the readings are all at one time, so they span none")
                    .help("give --step, the time that each row lasts, like 1min")
            })?;
        let mut last_length = usual;
        for at in 0..points.len() {
            let spacing = |ahead: usize| Some(points.get(at + ahead + 1)?[0] - points[at + ahead][0]);
            let recurs = |seconds: f64| {
                (1..=2).all(|ahead| spacing(ahead).is_some_and(|next| (next / seconds - 1.0).abs() < 0.12))
            };
            let seconds = match (step, spacing(0)) {
                (Some(step), _) if !is_counter => step,
                (_, Some(seconds)) if is_interval && seconds > 1.5 * last_length.max(usual) && !recurs(seconds) => {
                    summary.add_gap(seconds - last_length);
                    last_length
                }
                (_, Some(seconds)) => {
                    if !is_interval && seconds > 20.0 * usual {
                        summary.add_gap(seconds);
                    }
                    seconds
                }
                (_, None) => {
                    if is_interval {
                        last_length
                    } else {
                        0.0
                    }
                }
            };
            let hours = seconds / 3600.0;
            points[at] = [hours, sign * volts * points[at][1] / if is_energy { hours } else { 1.0 }];
            last_length = seconds;
        }
        points.retain(|[hours, _]| *hours > 0.0);
        summary.peak_w =
            if is_energy { furthest(points.iter().map(|[_, watts]| *watts)) } else { sign * volts * summary.peak_w };
        [summary.duration_h, summary.energy_wh] = totals(&points);
        summary.mean_w = summary.energy_wh / summary.duration_h;
        if !((1e-12..1e12).contains(&summary.duration_h) && summary.peak_w.abs() < 1e15) {
            return Err(Diagnostic::error("the readings give a span or a power beyond any real one")
                .help("check the columns and their units"));
        }
        if let Some((_, value)) = facts.last_mut().filter(|_| is_energy) {
            *value += if is_counter { ", a counter" } else { " per interval" };
        }
        let range = if is_dated { format!(", from {} to {}", show_time(start), show_time(end)) } else { String::new() };
        facts.extend(summary.facts(&range, is_interval || step.is_some()));
        if !is_energy && step.is_none() && summary.gaps_h > 0.25 * summary.duration_h {
            let message =
                format!("{:.0} % of the span lies in gaps between rows", 100.0 * summary.gaps_h / summary.duration_h);
            remarks.push(
                Diagnostic::warning(message)
                    .help("that is right for a logger that writes only changes; otherwise import a part without gaps"),
            );
        }
        Ok(Self { stretches: points, summary, facts, remarks })
    }
}

impl Summary {
    fn add_gap(&mut self, seconds: f64) {
        (self.gaps, self.gaps_h) = (self.gaps + 1, self.gaps_h + seconds / 3600.0);
    }

    fn facts(&self, range: &str, leaves_out_gaps: bool) -> [(&'static str, String); 5] {
        let gaps = match (self.gaps, leaves_out_gaps) {
            (0, _) => "none".to_owned(),
            (count, true) => format!("{count}, {} in all, left out", Unit::show_time(self.gaps_h)),
            (count, false) => format!("{count}, {} in all, bridged", Unit::show_time(self.gaps_h)),
        };
        [
            ("rows", crate::stats::digits::grouped(self.rows)),
            ("span", format!("{}{range}", Unit::show_time(self.duration_h))),
            ("gaps", gaps),
            ("energy", format!("{}, a mean of {}", Unit::show_energy(self.energy_wh), show_power(self.mean_w))),
            ("peak", show_power(self.peak_w)),
        ]
    }
}

pub fn show_power(watts: f64) -> String {
    Unit::fitting(watts, Dimension::POWER).show(watts, 4)
}

/// Hours and watt-hours.
pub fn totals(stretches: &[Stretch]) -> [f64; 2] {
    stretches.iter().fold([0.0; 2], |[time, energy], [hours, watts]| [time + hours, energy + hours * watts])
}

/// Joins neighbours while none of them is further than `tolerance` from their mean. The energy stays the same.
pub fn merge(stretches: &mut Vec<Stretch>, tolerance: f64) {
    let (mut low, mut high) = (stretches[0][1], stretches[0][1]);
    stretches.dedup_by(|[hours, watts], joined| {
        let mean = joined[1] + (*watts - joined[1]) * *hours / (joined[0] + *hours);
        (low, high) = (low.min(*watts), high.max(*watts));
        let fits = high - mean <= tolerance && mean - low <= tolerance;
        if fits {
            *joined = [joined[0] + *hours, mean];
        } else {
            (low, high) = (*watts, *watts);
        }
        fits
    });
}

fn furthest(values: impl Iterator<Item = f64>) -> f64 {
    values.fold(0.0, |peak, value| if value.abs() > peak.abs() { value } else { peak })
}

fn sort(points: &mut [[f64; 2]]) -> Option<Diagnostic> {
    let backward = points.windows(2).filter(|pair| pair[1][0] < pair[0][0]).count();
    if backward == 0 {
        return None;
    }
    // Newest first: of rows with one time, the upper is then the later.
    if backward > points.windows(2).filter(|pair| pair[1][0] > pair[0][0]).count() {
        points.reverse();
    }
    points.sort_by(|one, other| one[0].total_cmp(&other[0]));
    Some(Diagnostic::note(format!("the time runs backward in {}, so the rows were sorted", counted(backward, "place"))))
}

fn is_counter(
    points: &[[f64; 2]],
    is_energy: bool,
    is_total: bool,
    request: &Request,
    remarks: &mut Vec<Diagnostic>,
) -> Result<bool, Diagnostic> {
    match request.is_counter {
        Some(_) if !is_energy => {
            Err(Diagnostic::error("--counter and --per-interval need an energy, and these readings are none")
                .help("give the right --column, or --unit Wh or kWh"))
        }
        Some(given) => Ok(given),
        None if !is_energy => Ok(false),
        None => {
            let sample: Vec<[f64; 2]> =
                points.iter().copied().filter(|[_, value]| !value.is_nan()).take(1_000_000).collect();
            let inferred = meter::is_counter(&sample, is_total).ok_or_else(|| {
                Diagnostic::error(
                    "the energies mostly rise, so they may be a running total or the energy of each interval",
                )
                .help("give --counter or --per-interval")
            })?;
            let note = Diagnostic::note("the energies keep rising, so they are read as a counter");
            remarks
                .extend(inferred.then(|| note.help("if each is the energy of its own interval, give --per-interval")));
            Ok(inferred)
        }
    }
}

/// Of energies with one time, equal ones are a repeated row, and different ones add up, as two tariffs do.
fn add_up(points: &mut Vec<[f64; 2]>, remarks: &mut Vec<Diagnostic>) {
    let (mut repeated, mut added) = (0, 0);
    for group in points.chunk_by_mut(|one, other| one[0] == other[0]) {
        group.iter_mut().filter(|point| point[1].is_nan()).for_each(|point| point[1] = 0.0);
        group.sort_by(|one, other| one[1].total_cmp(&other[1]));
        let values = group.chunk_by(|one, other| one[1] == other[1]).filter(|equal| equal[0][1] != 0.0);
        let (sum, different, all) = values
            .fold((0.0, 0, 0), |(sum, different, all), equal| (sum + equal[0][1], different + 1, all + equal.len()));
        (repeated, added) = (repeated + all - different, added + usize::from(different > 1));
        group[0][1] = sum;
    }
    points.dedup_by_key(|[time, _]| *time);
    remarks.extend((repeated > 0).then(|| Diagnostic::note(format!("left out {}", counted(repeated, "repeated row")))));
    let warning =
        Diagnostic::warning(format!("different energies share {}, and were added up", counted(added, "time")));
    remarks.extend(
        (added > 0).then(|| warning.help("if they belong to different meters, keep one with --where COLUMN=TEXT")),
    );
}

fn conflicts(points: &[[f64; 2]]) -> Option<Diagnostic> {
    let count = points.windows(2).filter(|pair| pair[0][0] == pair[1][0] && pair[0][1] != pair[1][1]).count();
    let message = format!("in {} the time stays while the value changes; the last value holds", counted(count, "row"));
    (count > 0).then(|| match count * 10 > points.len() {
        true => Diagnostic::warning(message)
            .help("give --step if the times are too coarse, or --where COLUMN=TEXT if the rows mix series"),
        false => Diagnostic::note(message),
    })
}

fn hold_missing(points: &mut [[f64; 2]]) {
    for at in 1..points.len() {
        if points[at][1].is_nan() {
            points[at][1] = points[at - 1][1];
        }
    }
}

/// The median time between rows, from an even sample of them.
fn usual_step(points: &[[f64; 2]]) -> Option<f64> {
    let spacings = points.windows(2).map(|pair| pair[1][0] - pair[0][0]).filter(|seconds| *seconds > 0.0);
    let mut sample: Vec<f64> = spacings.step_by(points.len() / 100_000 + 1).collect();
    let middle = sample.len().checked_sub(1)? / 2;
    Some(*sample.select_nth_unstable_by(middle, f64::total_cmp).1)
}
