//! The report's charts.

use super::super::chart::{Chart, Scale, Series};
use crate::language::{Dimension, Unit};
use crate::model::{Model, Scheduling};
use crate::simulate::{Ending, Simulator, Summary};

/// Further devices share a last panel or row.
const MAX_DEVICES: usize = 8;
/// A longer run is averaged over this many equal parts.
const MAX_MOMENTS: usize = 600;

/// What one device drew or fed, as a share of all, in failing runs and in all runs.
pub struct Share {
    pub name: String,
    pub failing: Option<f64>,
    pub all: f64,
}

fn time_scale(end: f64) -> (Unit, Scale) {
    let unit = Unit::fitting(end, Dimension::TIME);
    (
        unit,
        Scale::spanning(&unit.label("time"), [0.0, unit.count(end)].into_iter()),
    )
}

/// The scale of the charge, and a line where it counts as empty.
fn charge_scale(limits: [f64; 2], end: f64) -> (Unit, Scale, Series) {
    let unit = Unit::fitting(limits[1].abs().max(limits[0].abs()), Dimension::ENERGY);
    let [empty, full] = limits.map(|limit| unit.count(limit));
    (
        unit,
        Scale::covering(&unit.label("charge"), [0.0, empty, full].into_iter()),
        Series::styled("empty", "line guide", vec![[0.0, empty], [end, empty]]),
    )
}

pub fn fan(times: &[f64], runs: &[Summary], limits: [f64; 2]) -> Chart {
    let end = times[times.len() - 1];
    let (time_unit, x) = time_scale(end);
    let (unit, y, empty) = charge_scale(limits, time_unit.count(end));
    let mut curves: [Vec<[f64; 2]>; 5] = Default::default();
    for (index, time) in times.iter().enumerate() {
        let mut charges: Vec<f32> = runs.iter().map(|run| run.charges[index]).collect();
        charges.sort_unstable_by(f32::total_cmp);
        for (curve, share) in curves.iter_mut().zip([0.05, 0.25, 0.5, 0.75, 0.95]) {
            curve.push([
                time_unit.count(*time),
                unit.count(charges[(share * charges.len() as f64) as usize].into()),
            ]);
        }
    }
    let [lowest, low, median, high, highest] = curves;
    Chart::new(
        x,
        y,
        vec![
            Series::band("90 % of runs", "outer", lowest, highest),
            Series::band("50 % of runs", "inner", low, high),
            Series::line("median", 0, median),
            empty,
        ],
    )
}

/// Pairs of a time and the probability of having failed by then, which rise to `probability`.
/// `failures` are in the order of their times.
pub fn failure_curve(failures: &[Summary], probability: f64, end: f64) -> Vec<[f64; 2]> {
    let mut curve = vec![[0.0, 0.0]];
    let mut share = 0.0;
    for group in failures.chunks(failures.len().div_ceil(200).max(1)) {
        curve.push([
            group[0].ending.time,
            probability * (share / failures.len() as f64),
        ]);
        share += group.len() as f64;
        curve.push([
            group[group.len() - 1].ending.time,
            probability * (share / failures.len() as f64),
        ]);
    }
    curve.push([end.max(curve[curve.len() - 1][0]), probability]);
    curve
}

pub fn failure_by_time(curve: &[[f64; 2]]) -> Chart {
    let [end, probability] = curve[curve.len() - 1];
    let (unit, x) = time_scale(end);
    let points = curve
        .iter()
        .map(|[time, failed]| [unit.count(*time), *failed])
        .collect();
    Chart::new(
        x,
        Scale::covering(
            "probability of having failed",
            [0.0, probability].into_iter(),
        ),
        vec![Series::styled("", "line colour1", points)],
    )
}

/// The devices shown by name, and then all others, each with the indices that it stands for.
fn device_groups(model: &Model, weights: &[f64]) -> Vec<(String, Vec<usize>)> {
    let mut order: Vec<usize> = (0..weights.len())
        .filter(|device| weights[*device] > 0.0)
        .collect();
    order.sort_by(|one, other| weights[*other].total_cmp(&weights[*one]));
    let others = order.split_off(if order.len() > MAX_DEVICES {
        MAX_DEVICES - 1
    } else {
        order.len()
    });
    let mut groups: Vec<(String, Vec<usize>)> = order
        .into_iter()
        .map(|device| (model.devices[device].name.clone(), vec![device]))
        .collect();
    groups.extend((!others.is_empty()).then(|| (format!("{} others", others.len()), others)));
    groups
}

/// The charge in one run, a panel for each device's power, and whether those are averaged.
pub fn course(
    model: &Model,
    simulator: &Simulator,
    seed: u64,
    run: &Summary,
    limits: [f64; 2],
) -> (Chart, Vec<Chart>, bool) {
    let Ending { time: end, .. } = run.ending;
    let groups = device_groups(
        model,
        &run.energies
            .iter()
            .map(|[drawn, fed]| drawn + fed + f64::MIN_POSITIVE)
            .collect::<Vec<_>>(),
    );
    let mut count = 0;
    simulator.replay(seed, run.run, |_| count += 1);
    let least_hours = if count > MAX_MOMENTS {
        end / MAX_MOMENTS as f64
    } else {
        0.0
    };
    // Each part's start, length, first charge, and the energy of each group.
    let mut parts: Vec<(f64, f64, f64, Vec<f64>)> = Vec::new();
    let ending = simulator.replay(seed, run.run, |moment| {
        if parts.last().is_none_or(|part| part.1 >= least_hours) {
            parts.push((moment.time, 0.0, moment.charge, vec![0.0; groups.len()]));
        }
        let last = parts.len() - 1;
        parts[last].1 += moment.hours;
        for (energy, (_, devices)) in parts[last].3.iter_mut().zip(&groups) {
            *energy += moment.hours
                * devices
                    .iter()
                    .map(|device| moment.powers[*device])
                    .sum::<f64>();
        }
    });
    let (time_unit, x) = time_scale(end);
    let (unit, y, empty) = charge_scale(limits, time_unit.count(end));
    let charges = parts
        .iter()
        .map(|part| [part.0, part.2])
        .chain([[end, ending.charge]]);
    let charge = Series::line(
        "",
        0,
        charges
            .map(|[time, charge]| [time_unit.count(time), unit.count(charge)])
            .collect(),
    );
    let panel = |(index, (name, _)): (usize, &(String, Vec<usize>))| {
        let mut steps: Vec<[f64; 2]> = parts
            .iter()
            .filter(|part| part.1 > 0.0)
            .flat_map(|part| [part.0, part.0 + part.1].map(|time| [time, part.3[index] / part.1]))
            .collect();
        let (drains, feeds) = (
            steps.iter().any(|step| step[1] < 0.0),
            steps.iter().any(|step| step[1] > 0.0),
        );
        let (sign, verb) = if !feeds {
            (-1.0, "draws")
        } else if !drains {
            (1.0, "feeds")
        } else {
            (1.0, "feeds, or below 0 draws")
        };
        let unit = Unit::fitting(
            steps.iter().fold(0.0, |size, step| step[1].abs().max(size)),
            Dimension::POWER,
        );
        steps
            .iter_mut()
            .for_each(|step| *step = [time_unit.count(step[0]), sign * unit.count(step[1])]);
        let name: String = if model.scheduling == Scheduling::Composed {
            "the profile".to_owned()
        } else {
            name.chars().take(22).collect()
        };
        let y = Scale::coarse(
            &unit.label(&format!("{name} {verb}")),
            steps.iter().map(|step| step[1]).chain([0.0]),
            2.0,
        );
        let mut chart = Chart::new(
            x.clone(),
            y,
            vec![Series::styled(
                "",
                if feeds {
                    "line colour2"
                } else {
                    "line colour1"
                },
                steps,
            )],
        );
        chart.shares_x = index + 1 < groups.len();
        chart
    };
    let panels = groups.iter().enumerate().map(panel).collect();
    let mut chart = Chart::new(x, y, vec![charge, empty]);
    chart.shares_x = true;
    (chart, panels, least_hours > 0.0)
}

/// Of the energy drawn (direction 0) or fed (1). Empty if there is none.
pub fn shares(
    model: &Model,
    direction: usize,
    runs: &[Summary],
    failures: &[Summary],
) -> Vec<Share> {
    let totals = |runs: &[Summary]| -> Vec<f64> {
        (0..model.devices.len())
            .map(|device| runs.iter().map(|run| run.energies[device][direction]).sum())
            .collect()
    };
    let (all, failing) = (totals(runs), totals(failures));
    let share = |totals: &[f64], devices: &[usize]| {
        Some(devices.iter().map(|device| totals[*device]).sum::<f64>() / totals.iter().sum::<f64>())
            .filter(|share| share.is_finite())
    };
    let row = |(name, devices): (String, Vec<usize>)| Share {
        name,
        failing: share(&failing, &devices),
        all: share(&all, &devices).unwrap_or(0.0),
    };
    device_groups(model, &all).into_iter().map(row).collect()
}
