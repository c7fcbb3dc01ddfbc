//! The charts of many runs over time: their charge, and the probability of having failed.

use super::axes::{Axis, ChargeAxes, limits_of};
use super::runs::DetailedRuns;
use crate::model::Model;
use crate::study::chart::{Chart, Scale, Series};

/// The edges of the fan's outer and inner band, and its median.
const FAN_QUANTILES: [f64; 5] = [0.05, 0.25, 0.5, 0.75, 0.95];
/// The failure curve takes the failures in at most this many groups, which keeps the page small.
const MAX_FAILURE_GROUPS: usize = 200;

/// A fan chart: quantiles of the charge at each time.
pub fn fan_chart(model: &Model, runs: &DetailedRuns) -> Chart {
    let mut curves = FAN_QUANTILES.map(|_| Vec::new());
    for index in 0..runs.times.len() {
        let mut charges: Vec<f32> = runs.all.iter().map(|run| run.charges[index]).collect();
        charges.sort_unstable_by(f32::total_cmp);
        for (curve, quantile) in curves.iter_mut().zip(FAN_QUANTILES) {
            curve.push(f64::from(
                charges[(quantile * charges.len() as f64) as usize],
            ));
        }
    }

    // A run that draws its own storage may hold more than the typical one can.
    let limits = model.storage.charge_limits();
    let highest_wh = match model.drawn_storage {
        Some(_) => curves.iter().flatten().copied().fold(limits[1], f64::max),
        None => limits[1],
    };
    let mut axes = ChargeAxes::new(limits, highest_wh, runs.times[runs.times.len() - 1]);
    if runs
        .all
        .iter()
        .any(|run| limits_of(&run.ending)[0] != limits[0])
    {
        axes.empty_line.label = "empty, in a typical run".to_owned();
    }

    let curves = curves.map(|charges| {
        let pairs = runs.times.iter().zip(charges);
        pairs
            .map(|(time, charge)| axes.point(*time, charge))
            .collect()
    });
    let [lowest, low, median, high, highest] = curves;
    let series = vec![
        Series::band("90 % of runs", "outer", lowest, highest),
        Series::band("50 % of runs", "inner", low, high),
        Series::line("median", 0, median),
        axes.empty_line,
    ];
    Chart::new(axes.time.scale, axes.charge.scale, series)
}

/// Pairs of a time and the probability of having failed by then, which rises to `probability`.
/// `failures` are the times of the failures, in ascending order.
pub fn failure_curve(failures: &[f64], probability: f64, end: f64) -> Vec<[f64; 2]> {
    let group_size = failures.len().div_ceil(MAX_FAILURE_GROUPS).max(1);
    let probability_of = |count: usize| probability * (count as f64 / failures.len() as f64);

    // The curve rises from each group's first failure to its last.
    let mut curve = vec![[0.0, 0.0]];
    let mut failed = 0;
    for group in failures.chunks(group_size) {
        curve.push([group[0], probability_of(failed)]);
        failed += group.len();
        curve.push([group[group.len() - 1], probability_of(failed)]);
    }

    let [last_failure, _] = curve[curve.len() - 1];
    curve.push([end.max(last_failure), probability]);
    curve
}

/// The chart of a [`failure_curve`].
pub fn failure_chart(curve: &[[f64; 2]]) -> Chart {
    let [end, probability] = curve[curve.len() - 1];
    let time = Axis::time(end);
    let y = Scale::covering(
        "probability of having failed",
        [0.0, probability].into_iter(),
    );

    let points = curve
        .iter()
        .map(|&[hours, failed]| [time.unit.count(hours), failed])
        .collect();
    let line = Series::styled("", "line colour1", points);
    Chart::new(time.scale, y, vec![line])
}
