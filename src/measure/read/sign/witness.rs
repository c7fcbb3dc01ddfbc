//! What a battery's other columns say about the sign of its current or power.
//!
//! | witness | while the battery discharges |
//! |---|---|
//! | the voltage's steps | it drops at once when the current grows, by the internal resistance |
//! | the voltage's drift | it sinks while the current stays |
//! | a total, or the state of charge | what was discharged grows, and the state of charge falls |
//!
//! Each casts votes, weighted by the flow, on whether positive readings discharge.

use super::flow::{Flow, Letters, names_both_flows};
use crate::language::{Dimension, Unit};
use crate::measure::read::layout::Layout;
use crate::measure::read::point::Point;
use crate::measure::read::request::Request;
use crate::measure::read::value::numbers::Numbers;
use crate::measure::read::value::voltage;
use crate::measure::table::cell::Kind;
use crate::measure::table::{Dialect, Row};

/// The sign is judged by this many readings, which bounds the time and memory taken.
pub const JUDGED_READINGS: usize = 200_000;
/// A witness is clear if its votes lean this far to one side, from -1 to 1.
const CLEAR_AGREEMENT: f64 = 0.8;
/// No more totals are followed.
const MAX_TOTALS: usize = 6;

/// The current steps if it changes by this share of its peak.
const MIN_STEP_SHARE: f64 = 0.1;
/// A voltage that changes by more than this share was switched, and is no battery's.
const MAX_SAG_SHARE: f64 = 0.3;
/// The voltage's steps must be this many times its usual change, or they may be noise.
const MIN_SAG_TO_NOISE: f64 = 3.0;
/// This many steps settle the sign alone.
const MIN_SURE_STEPS: usize = 3;
/// The voltage drifts in moves of this share, of which it takes several to tell.
const DRIFT_SHARE: f64 = 0.005;
const MIN_DRIFTS: usize = 5;
/// Charging raises a battery's mean voltage by at least this factor.
const MIN_CHARGING_RATIO: f64 = 1.002;
/// A flow with less than this share in one direction is only noise there.
const MIN_FLOW_SHARE: f64 = 0.05;
/// The mains' voltages, which rise and fall for many reasons.
const MAINS_VOLTS: [std::ops::Range<f64>; 2] = [100.0..130.0, 200.0..255.0];

pub struct Witness {
    /// From 1, if it shows that positive readings discharge, to -1, if it shows that they charge.
    pub agreement: f64,
    pub weight: Weight,
    /// The column or the columns that it is, as a message names them.
    pub name: String,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Weight {
    /// It needs another witness.
    Weak,
    Strong,
    /// The instrument itself tells charging from discharging.
    Stated,
}

impl Witness {
    pub fn is_clear(&self) -> bool {
        self.agreement.abs() >= CLEAR_AGREEMENT
    }
}

/// The columns that may be witnesses, with their values for the first readings.
#[derive(Default)]
pub struct Gauges(Vec<Gauge>);

struct Gauge {
    numbers: Numbers,
    role: Role,
    /// NaN where one is missing.
    values: Vec<f64>,
}

#[derive(Clone, Copy, PartialEq)]
enum Role {
    Voltage(Unit),
    /// It grows in this flow.
    Total(Flow),
    /// The state of charge.
    Level,
}

/// A reading, and a gauge's value beside it.
#[derive(Clone, Copy)]
struct Sample {
    flow: f64,
    gauge: f64,
}

impl Gauges {
    pub fn find(layout: &Layout, dialect: &Dialect, request: &Request, readings: usize) -> Self {
        let heading = layout.heading(readings);
        // A power like that of the grid may stand beside a battery, and not be the battery's.
        let is_current = heading.dimension() == Some(Dimension::CURRENT);
        let belongs = |column: usize| heading.has_no_subject_beyond(layout.heading(column));

        let voltage = voltage::column_for(layout, readings).filter(|at| is_current || belongs(*at));
        let unit = |column: usize| {
            layout
                .heading(column)
                .unit
                .unwrap_or(Unit::base(Dimension::VOLTAGE))
        };
        let mut roles = Vec::from_iter(voltage.map(|at| (at, Role::Voltage(unit(at)))));
        let levels = layout
            .of_kind(Kind::Number)
            .filter(|at| layout.heading(*at).is_level());
        let others = totals(layout)
            .into_iter()
            .map(|(at, flow)| (at, Role::Total(flow)))
            .chain(levels.map(|at| (at, Role::Level)));
        roles.extend(
            others
                .filter(|(at, _)| *at != readings && belongs(*at))
                .take(MAX_TOTALS),
        );

        let gauge = |(column, role)| Gauge {
            numbers: Numbers::new(layout, column, dialect, request.decimal),
            role,
            values: Vec::new(),
        };
        Self(roles.into_iter().map(gauge).collect())
    }

    /// For each of the judged readings, in order.
    pub fn add(&mut self, row: &Row) {
        for gauge in &mut self.0 {
            let number = gauge.numbers.read(row).ok().flatten();
            gauge
                .values
                .push(number.map_or(f64::NAN, |number| number.count));
        }
    }

    /// Those that have anything to say, clear or not.
    pub fn witnesses(&self, points: &[Point]) -> Vec<Witness> {
        let mut witnesses = Vec::new();
        let mut totals = Votes::default();
        let mut total_names = Vec::new();
        for gauge in &self.0 {
            let samples = gauge.samples(points);
            let name = &gauge.numbers.name;
            match gauge.role {
                Role::Voltage(unit) => witnesses.extend(by_voltage(&samples, unit, name)),
                Role::Level => {
                    let mut votes = Votes::default();
                    votes.add_changes(&samples, |before, after| before - after);
                    witnesses.extend(votes.witness(Weight::Strong, name));
                }
                Role::Total(flow) => {
                    let count = totals.count;
                    let direction = if flow == Flow::Discharge { 1.0 } else { -1.0 };
                    totals.add_changes(&samples, |before, after| {
                        direction * (after.abs() - before.abs()).max(0.0)
                    });
                    if totals.count > count {
                        total_names.push(name.as_str());
                    }
                }
            }
        }

        witnesses.extend(totals.witness(Weight::Stated, &total_names.join(", ")));
        witnesses
    }
}

impl Gauge {
    /// In the order of time, and without missing values.
    fn samples(&self, points: &[Point]) -> Vec<Sample> {
        let mut pairs: Vec<_> = points.iter().zip(&self.values).collect();
        pairs.retain(|(point, gauge)| !point.value.is_nan() && !gauge.is_nan());
        pairs.sort_by(|(one, _), (other, _)| one.seconds.total_cmp(&other.seconds));
        let sample = |(point, gauge): (&Point, &f64)| Sample {
            flow: point.value,
            gauge: *gauge,
        };
        pairs.into_iter().map(sample).collect()
    }
}

/// The columns that count what was charged or discharged. Alone, `Charge` may be just the quantity.
fn totals(layout: &Layout) -> Vec<(usize, Flow)> {
    let total = |column: usize| {
        let heading = layout.heading(column);
        let may_be_total = matches!(
            heading.dimension(),
            None | Some(Dimension::ENERGY | Dimension::CHARGE)
        );
        let is_plain =
            !heading.is_unrelated() && !heading.is_summary() && !names_both_flows(&heading.text);
        let flow = Letters::English.flow(&heading.text);
        (may_be_total && is_plain && heading.text.len() > 1 && flow != Flow::Neither)
            .then_some((column, flow))
    };
    let mut totals: Vec<_> = layout.of_kind(Kind::Number).filter_map(total).collect();
    if totals.iter().all(|(_, flow)| *flow == Flow::Charge) {
        totals.clear();
    }
    totals
}

/// Whether the table counts what was charged or discharged.
pub fn has_totals(layout: &Layout) -> bool {
    !totals(layout).is_empty()
}

/// Whether more than noise flows in each direction.
pub fn flows_both_ways(flows: impl Iterator<Item = f64>) -> bool {
    let mut votes = Votes::default();
    flows.for_each(|flow| votes.add(flow));
    votes.count > 0 && votes.agreement().abs() < 1.0 - 2.0 * MIN_FLOW_SHARE
}

fn by_voltage(samples: &[Sample], unit: Unit, name: &str) -> Vec<Witness> {
    let is_two_way = flows_both_ways(samples.iter().map(|sample| sample.flow));
    let volts = unit.to_base(median(samples.iter().map(|sample| sample.gauge).collect()));
    let only_draws = !is_two_way && samples.iter().map(|sample| sample.flow).sum::<f64>() > 0.0;
    if only_draws && MAINS_VOLTS.iter().any(|mains| mains.contains(&volts)) {
        return Vec::new();
    }

    let peak = samples
        .iter()
        .map(|sample| sample.flow.abs())
        .fold(0.0, f64::max);
    let is_step =
        |before: &Sample, after: &Sample| (after.flow - before.flow).abs() > MIN_STEP_SHARE * peak;
    let mut witnesses = Vec::from_iter(by_steps(samples, &is_step, name));
    witnesses.extend(by_drift(samples, &is_step, name));
    if is_two_way && !witnesses.iter().any(Witness::is_clear) {
        witnesses.extend(by_means(samples, name));
    }
    witnesses
}

type IsStep<'a> = &'a dyn Fn(&Sample, &Sample) -> bool;

fn by_steps(samples: &[Sample], is_step: IsStep, name: &str) -> Option<Witness> {
    let quiet = samples
        .array_windows()
        .filter(|[before, after]| !is_step(before, after));
    let noise = median(
        quiet
            .map(|[before, after]| (after.gauge - before.gauge).abs())
            .collect(),
    );

    let mut votes = Votes::default();
    let mut sags = Vec::new();
    for [before, after] in samples
        .array_windows()
        .filter(|[before, after]| is_step(before, after))
    {
        let sag = before.gauge - after.gauge;
        if sag.abs() <= MAX_SAG_SHARE * before.gauge.max(after.gauge) {
            votes.add(sag * (after.flow - before.flow));
            sags.push(sag.abs());
        }
    }

    let weight = if votes.count >= MIN_SURE_STEPS {
        Weight::Strong
    } else {
        Weight::Weak
    };
    let stands_out = median(sags) > MIN_SAG_TO_NOISE * noise;
    votes.witness(weight, name).filter(|_| stands_out)
}

fn by_drift(samples: &[Sample], is_step: IsStep, name: &str) -> Option<Witness> {
    let mut votes = Votes::default();
    for run in samples.chunk_by(|before, after| !is_step(before, after)) {
        let mut level = run[0].gauge;
        for sample in run {
            if (sample.gauge - level).abs() > DRIFT_SHARE * level.abs() {
                votes.add((level - sample.gauge).signum() * sample.flow);
                level = sample.gauge;
            }
        }
    }
    votes
        .witness(Weight::Weak, name)
        .filter(|_| votes.count >= MIN_DRIFTS)
}

/// For a current that changes too smoothly to have steps.
fn by_means(samples: &[Sample], name: &str) -> Option<Witness> {
    let mean_volts = |sign: f64| {
        let side = || {
            samples
                .iter()
                .filter(move |sample| sample.flow * sign > 0.0)
        };
        side().map(|sample| sample.flow * sample.gauge).sum::<f64>()
            / side().map(|sample| sample.flow).sum::<f64>()
    };
    let ratio = mean_volts(-1.0) / mean_volts(1.0);
    (ratio.max(1.0 / ratio) > MIN_CHARGING_RATIO).then(|| Witness {
        agreement: (ratio - 1.0).signum(),
        weight: Weight::Weak,
        name: name.to_owned(),
    })
}

/// 0 for no values.
fn median(mut values: Vec<f64>) -> f64 {
    if values.is_empty() {
        return 0.0;
    }
    let middle = values.len() / 2;
    *values.select_nth_unstable_by(middle, f64::total_cmp).1
}

/// A positive vote says that positive readings discharge.
#[derive(Default)]
struct Votes {
    sum: f64,
    size: f64,
    count: usize,
}

impl Votes {
    fn add(&mut self, vote: f64) {
        if vote.abs() > 0.0 {
            self.sum += vote;
            self.size += vote.abs();
            self.count += 1;
        }
    }

    /// Votes wherever the flow keeps its direction. `discharged` is positive for two values of the
    /// gauge that show discharging, and negative for two that show charging.
    fn add_changes(&mut self, samples: &[Sample], discharged: impl Fn(f64, f64) -> f64) {
        for [before, after] in samples.array_windows() {
            let change = discharged(before.gauge, after.gauge);
            if before.flow * after.flow > 0.0 && change != 0.0 {
                self.add(change.signum() * after.flow);
            }
        }
    }

    fn agreement(&self) -> f64 {
        self.sum / self.size
    }

    fn witness(&self, weight: Weight, name: &str) -> Option<Witness> {
        (self.count > 0).then(|| Witness {
            agreement: self.agreement(),
            weight,
            name: name.to_owned(),
        })
    }
}
