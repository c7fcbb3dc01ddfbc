//! Readings to power over time.
//!
//! A power holds until the next row, so the last row adds nothing and a gap counts at the power before it. An energy
//! belongs to its interval, and a gap between intervals is left out.

use serde::Serialize;

use super::read::{Readings, Request};
use super::table::clock;
use super::{counted, meter, order};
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

/// What a reading says about the time up to the next.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Rule {
    Hold,
    Interval,
    Counter,
}

impl Trace {
    /// Under [`Request::wants_current`], amperes stand for watts throughout.
    pub fn new(readings: Readings, request: &Request) -> Result<Self, Diagnostic> {
        let Readings {
            points,
            dimension,
            step,
            is_dated,
            is_total,
            end,
            facts,
            remarks,
            ..
        } = readings;
        let mut trace = Self {
            summary: Summary {
                rows: points.len(),
                ..Summary::default()
            },
            stretches: points,
            facts,
            remarks,
        };
        trace
            .remarks
            .extend(order::sort(&mut trace.stretches, step.is_some())?);
        let (first, last) = (
            trace.stretches[0][0],
            trace.stretches[trace.stretches.len() - 1][0],
        );
        let show_time = |seconds: f64| {
            if is_dated {
                clock::show(seconds)
            } else {
                Unit::show_time((seconds - first) / 3600.0)
            }
        };
        let rule = trace.rule(dimension, is_total, request)?;
        trace.fill_missing(rule, step)?;
        if let Some(step) = step {
            trace.space_evenly(step, is_dated);
        }
        let points = &mut trace.stretches;
        points.retain(|[_, value]| !value.is_nan());
        let volts = request
            .voltage
            .filter(|_| dimension.voltage < 0 && !request.wants_current)
            .unwrap_or(1.0);
        let factor = if request.invert { -volts } else { volts };
        if rule == Rule::Counter {
            meter::differences(points, show_time, &mut trace.remarks);
        }
        points.iter_mut().for_each(|[_, value]| *value *= factor);
        let highest_reading = furthest(points);
        trace.remarks.extend(order::conflicts(points));
        points.extend(end.map(|end| [end, 0.0]));
        trace.measure_lengths(rule, step, end.is_some())?;
        let summary = &mut trace.summary;
        summary.peak_w = if rule == Rule::Hold {
            highest_reading
        } else {
            furthest(&trace.stretches)
        };
        [summary.duration_h, summary.energy_wh] = totals(&trace.stretches);
        summary.mean_w = summary.energy_wh / summary.duration_h;
        if !((1e-12..1e12).contains(&summary.duration_h) && summary.peak_w.abs() < 1e15) {
            return Err(Diagnostic::error(
                "the readings give a span or a power beyond any real one",
            )
            .help("check the columns and their units"));
        }
        let range = if is_dated {
            format!(", from {} to {}", show_time(first), show_time(last))
        } else {
            String::new()
        };
        trace
            .facts
            .extend(summary.facts(&range, rule == Rule::Interval || step.is_some()));
        if rule == Rule::Hold && step.is_none() && summary.gaps_h > 0.25 * summary.duration_h {
            let message = format!(
                "{:.0} % of the span lies in gaps between rows",
                100.0 * summary.gaps_h / summary.duration_h
            );
            let help = "that is right for a logger that writes only changes; otherwise check the times, or import a part";
            trace.remarks.push(Diagnostic::warning(message).help(help));
        }
        Ok(trace)
    }

    // Until `measure_lengths` has run, the stretches are still points.

    fn rule(
        &mut self,
        dimension: Dimension,
        is_total: bool,
        request: &Request,
    ) -> Result<Rule, Diagnostic> {
        let is_counter = match (request.is_counter, dimension.time == 1) {
            (None, false) => return Ok(Rule::Hold),
            (Some(_), false) => {
                return Err(Diagnostic::error(
                    "--counter and --per-interval need an energy, and these readings are none",
                )
                .help("give the right --column, or --unit Wh or kWh"));
            }
            (Some(given), true) => given,
            (None, true) => meter::is_counter(&self.stretches, is_total, &mut self.remarks)?,
        };
        self.facts.push((
            "",
            if is_counter {
                "a running total"
            } else {
                "each for its own interval"
            }
            .to_owned(),
        ));
        Ok(if is_counter {
            Rule::Counter
        } else {
            Rule::Interval
        })
    }

    fn fill_missing(&mut self, rule: Rule, step: Option<f64>) -> Result<(), Diagnostic> {
        let (mut missing, mut held) = (0, f64::NAN);
        for [_, value] in &mut self.stretches {
            if value.is_nan() {
                missing += 1;
                *value = match rule {
                    Rule::Interval => 0.0,
                    Rule::Hold if step.is_some() => held,
                    _ => f64::NAN,
                };
            }
            held = *value;
        }
        if missing > 0 {
            let outcome = if rule == Rule::Interval {
                "which counts as no energy"
            } else {
                "so the reading before holds"
            };
            self.remarks.push(Diagnostic::warning(format!(
                "no value in {}, {outcome}",
                counted(missing, "row")
            )));
        }
        // Times coarser than the step, such as dates alone, do not make rows the same.
        let is_coarse = step.is_some_and(|step| {
            order::usual_spacing(&self.stretches).is_none_or(|usual| usual > 1.5 * step)
        });
        if rule == Rule::Interval && !is_coarse {
            order::add_up(&mut self.stretches, &mut self.remarks)
        } else {
            Ok(())
        }
    }

    fn space_evenly(&mut self, step: f64, is_dated: bool) {
        let usual = order::usual_spacing(&self.stretches)
            .unwrap_or(step)
            .max(step);
        let gaps = self
            .stretches
            .windows(2)
            .map(|pair| pair[1][0] - pair[0][0] - usual);
        gaps.filter(|gap| is_dated && *gap > usual / 2.0)
            .for_each(|seconds| self.summary.add_gap(seconds));
        let start = self.stretches[0][0];
        self.stretches
            .iter_mut()
            .zip(0_u32..)
            .for_each(|(point, index)| point[0] = start + step * f64::from(index));
    }

    /// Turns the points into stretches. `is_gapless` where the file gives each row's duration.
    fn measure_lengths(
        &mut self,
        rule: Rule,
        step: Option<f64>,
        is_gapless: bool,
    ) -> Result<(), Diagnostic> {
        let points = &mut self.stretches;
        let usual = step
            .or_else(|| order::usual_spacing(points))
            .filter(|_| rule != Rule::Counter || points.len() > 1);
        let usual = usual.ok_or_else(|| {
            Diagnostic::error("the readings are all at one time, so they span none")
                .help("give --step, the time that each row lasts, like 1min")
        })?;
        let is_interval = rule == Rule::Interval && !is_gapless;
        let (mut last_length, mut uneven) = (usual, 0);
        for at in 0..points.len() {
            let spacing =
                |ahead: usize| Some(points.get(at + ahead + 1)?[0] - points[at + ahead][0]);
            // Months differ in length by up to 11 %.
            let is_like = |one: f64, other: f64| (one / other - 1.0).abs() < 0.12;
            let recurs = |seconds: f64| {
                (1..=2).all(|ahead| spacing(ahead).is_some_and(|next| is_like(next, seconds)))
            };
            let seconds = match (step, spacing(0)) {
                (Some(step), _) if rule != Rule::Counter => step,
                (_, None) if is_interval => last_length,
                (_, None) => 0.0,
                (_, Some(seconds))
                    if is_interval
                        && seconds > 1.5 * last_length.max(usual)
                        && !recurs(seconds) =>
                {
                    self.summary.add_gap(seconds - last_length);
                    last_length
                }
                (_, Some(seconds)) => {
                    if !is_interval && !is_gapless && seconds > 20.0 * usual {
                        self.summary.add_gap(seconds);
                    }
                    seconds
                }
            };
            let hours = seconds / 3600.0;
            points[at] = [
                hours,
                points[at][1] / if rule == Rule::Hold { 1.0 } else { hours },
            ];
            uneven += usize::from(!is_like(
                seconds,
                std::mem::replace(&mut last_length, seconds),
            ));
        }
        if is_interval && uneven * 4 > points.len() {
            let message = "the rows are unevenly spaced, so the intervals are guesses, and the span and the powers with them";
            self.remarks.push(
                Diagnostic::warning(message).help("give --step if each row lasts equally long"),
            );
        }
        points.retain(|[hours, _]| *hours > 0.0);
        Ok(())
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
            ("rows", crate::digits::grouped(self.rows)),
            (
                "span",
                format!("{}{range}", Unit::show_time(self.duration_h)),
            ),
            ("gaps", gaps),
            (
                "energy",
                format!(
                    "{}, a mean of {}",
                    Unit::show_energy(self.energy_wh),
                    show_power(self.mean_w)
                ),
            ),
            ("peak", show_power(self.peak_w)),
        ]
    }
}

pub fn show_power(watts: f64) -> String {
    Unit::fitting(watts, Dimension::POWER).show(watts, 4)
}

/// Hours and watt-hours.
pub fn totals(stretches: &[Stretch]) -> [f64; 2] {
    stretches
        .iter()
        .fold([0.0; 2], |[time, energy], [hours, watts]| {
            [time + hours, energy + hours * watts]
        })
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

fn furthest(pairs: &[[f64; 2]]) -> f64 {
    pairs.iter().fold(0.0, |peak, [_, value]| {
        if value.abs() > peak.abs() {
            *value
        } else {
            peak
        }
    })
}
