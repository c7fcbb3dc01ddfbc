//! The chart of the probability of failure against the capacity.

use crate::diagnostic::Diagnostic;
use crate::digits::grouped;
use crate::language::{Dimension, Unit};
use crate::progress::{Cancelled, Progress};
use crate::sampling::{Effort, Estimate};
use crate::simulate::Simulator;
use crate::study::allowance::Allowance;
use crate::study::chart::{Chart, Scale, Series};
use crate::study::family::{Family, has_random_capacity};

/// For each point, of which there are up to 41.
const PER_POINT: Allowance = Allowance {
    seconds: 0.035,
    min_runs: 50.0,
    max_runs: 1e5,
};
/// Fewer failures give too noisy a point to draw.
const MIN_FAILURES: f64 = 5.0;
/// The chart goes past this multiple of the stated capacity, so that its marker is not at the edge.
const MIN_LAST_MULTIPLE: f64 = 1.1;

pub struct RiskByCapacity {
    pub chart: Chart,
    pub caption: String,
}

impl RiskByCapacity {
    /// Goes from a quarter of the stated capacity upward, until failures get too rare to see and
    /// cannot come back.
    pub fn new(family: &Family, seed: u64, progress: &dyn Progress) -> Result<Self, Diagnostic> {
        family.check_resizable()?;
        let parameter = family.capacity();
        let stated = family.rated_capacity();
        let unit = Unit::fitting(stated, Dimension::ENERGY);
        let may_harm = family.capacity_may_harm();

        // A larger battery may last longer, and then affords fewer runs.
        let simulate = |simulator: Simulator| {
            let effort = Effort::of(PER_POINT.runs_of(&simulator, false), seed);
            simulator.estimate(&effort, progress)
        };

        let mut points = Vec::new();
        let mut estimates = Vec::new();
        for multiple in multiples() {
            // A small capacity may give no model, as when it is under a fixed `initial`.
            let capacity = multiple * stated;
            let Ok(model) = family.member([(&parameter, capacity)]) else {
                continue;
            };

            // Nor may its runs end, as when a step waits for a charge that it cannot hold.
            let simulation = Simulator::new(&model).and_then(simulate);
            Cancelled::check(progress)?;
            let Ok(simulation) = simulation else {
                continue;
            };
            let estimate = simulation.estimate;
            let probability = estimate.probability;
            estimates.push(estimate);

            // A logarithmic scale does not draw a zero.
            let least_failures = if estimate.is_exact() {
                1.0
            } else {
                MIN_FAILURES
            };
            let is_visible = (probability * estimate.runs as f64).round() >= least_failures;
            let height = if is_visible { probability } else { 0.0 };
            points.push([unit.count(capacity), height]);
            if !is_visible && multiple > MIN_LAST_MULTIPLE && may_harm.is_none() {
                break;
            }
        }

        Ok(Self {
            chart: chart(points, unit, stated),
            caption: caption(family, may_harm, &estimates),
        })
    }
}

fn caption(family: &Family, may_harm: Option<String>, estimates: &[Estimate]) -> String {
    let runs = estimates.iter().map(|estimate| estimate.runs).min();
    let mut caption = if estimates.iter().all(Estimate::is_exact) {
        "Exact at each capacity. The axis is logarithmic, so the curve is left out where nothing \
         fails."
            .to_owned()
    } else {
        format!(
            "From at least {} runs at each capacity. The axis is logarithmic, and the curve is \
             left out where fewer than {MIN_FAILURES} runs fail.",
            grouped(runs.unwrap_or(0))
        )
    };

    if let Some(cause) = may_harm {
        caption += &format!(" More capacity need not help, as {cause}.");
    }
    if has_random_capacity(&family.model) {
        caption += " The capacity is random: each point scales it to that typical value.";
    }
    caption
}

/// Multiples of the stated capacity: from 0.25 in twentieths, and from 1.5 to 3 in tenths.
fn multiples() -> impl Iterator<Item = f64> {
    let near = (5..30).map(|twentieths| f64::from(twentieths) / 20.0);
    let far = (15..=30).map(|tenths| f64::from(tenths) / 10.0);
    near.chain(far)
}

/// `points` are pairs of a capacity in `unit` and a probability. `stated` is in Wh.
fn chart(points: Vec<[f64; 2]>, unit: Unit, stated: f64) -> Chart {
    let capacities = points.iter().map(|&[capacity, _]| capacity);
    let probabilities = points.iter().map(|&[_, probability]| probability);
    let x = Scale::spanning(&unit.label("capacity"), capacities);
    let y = Scale::logarithmic("probability of failure", probabilities);

    let marker = y.ends().map(|end| [unit.count(stated), end]).to_vec();
    let series = vec![
        Series::styled("", "line colour1", points),
        Series::styled("this battery", "line guide", marker),
    ];
    Chart::new(x, y, series)
}
