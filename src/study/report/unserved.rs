//! The page's tables of what goes unserved, and of what each device does, when runs go on to their
//! end.

use super::Request;
use super::runs::DetailedRuns;
use crate::diagnostic::Diagnostic;
use crate::digits::{grouped, supported};
use crate::language::{Dimension, Unit};
use crate::model::{Device, Model};
use crate::sampling::Effort;
use crate::simulate::{DeviceUse, Simulator, Unserved};
use crate::stats::mean::Mean;
use crate::study::allowance::Allowance;

const RUNS: Allowance = Allowance {
    seconds: 0.6,
    min_runs: 20.0,
    max_runs: 1e5,
};
/// A run that goes on past a failure, and adds up what devices do, costs so many plain ones.
const COST_IN_PLAIN_RUNS: f64 = 2.0;
const MAX_DEVICES: usize = 12;
const DIGITS: usize = 3;

pub struct UnservedTables {
    pub caption: String,
    /// Each with a name, a mean and its interval. Empty if no run showed anything.
    pub figures: Vec<[String; 3]>,
    pub is_exact: bool,
    /// Each with a name, what it draws and feeds, and its running time. Empty for one device.
    pub devices: Vec<[String; 4]>,
    pub devices_left_out: usize,
}

impl UnservedTables {
    pub fn new(
        request: &Request,
        simulator: &Simulator,
        detailed: &DetailedRuns,
    ) -> Result<Self, Diagnostic> {
        let model = &request.family.model;
        let allowance = Allowance {
            seconds: RUNS.seconds / (COST_IN_PLAIN_RUNS * lengthening(model, detailed)),
            ..RUNS
        };
        let effort = Effort::of(allowance.runs_of(simulator, true), request.seed);
        let (simulation, unserved) = simulator.unserved(&effort, request.progress)?;

        let estimate = simulation.estimate;
        let runs = grouped(estimate.runs);
        let basis = match (estimate.is_exact(), estimate.runs) {
            (true, 1) => "the one run".to_owned(),
            (true, _) => format!("all {runs} starts"),
            (false, _) => format!("{runs} runs"),
        };
        let mut caption = "What happens if the mission goes on past a failure.".to_owned();
        if estimate.runs > 1 {
            caption += &format!(" These are means over {basis}, failing or not.");
        }
        let mut figures = figures(&unserved);
        if unserved.unserved_wh.mean == 0.0 && unserved.discarded_wh.mean == 0.0 {
            caption = format!("No demand went unserved in {basis}.");
            figures.clear();
        }

        if !unserved.unserved_trusted {
            caption += " Rare runs were too many to try or too long to follow, and may add \
                        far more than the intervals allow for.";
        } else if unserved.rests_on_unseen {
            caption += " The means allow for rarer runs than these, by importance sampling.";
        }

        Ok(Self {
            caption,
            figures,
            is_exact: estimate.is_exact(),
            devices: device_rows(&unserved.devices),
            devices_left_out: unserved.devices.len().saturating_sub(MAX_DEVICES),
        })
    }
}

/// About how many times as long runs get if no failure ends them.
fn lengthening(model: &Model, detailed: &DetailedRuns) -> f64 {
    let ends = detailed.all.iter().map(|run| run.ending.time);
    let mean_end = ends.sum::<f64>() / detailed.all.len() as f64;
    let lengths = model.devices.iter().map(Device::nominal_hours);
    let ratio = lengths.fold(0.0, f64::max).min(model.end()) / mean_end;
    if ratio.is_finite() {
        ratio.max(1.0)
    } else {
        1.0
    }
}

fn figures(unserved: &Unserved) -> Vec<[String; 3]> {
    vec![
        figure("energy unserved", unserved.unserved_wh, Dimension::ENERGY),
        figure(
            "share of the demand",
            unserved.unserved_share,
            Dimension::NONE,
        ),
        figure("time short of power", unserved.unserved_h, Dimension::TIME),
        figure(
            "surplus discarded",
            unserved.discarded_wh,
            Dimension::ENERGY,
        ),
    ]
}

fn figure(name: &str, Mean { mean, low, high }: Mean, dimension: Dimension) -> [String; 3] {
    let unit = Unit::fitting(high, dimension);
    if low == high {
        return [name.to_owned(), unit.show(mean, DIGITS + 1), String::new()];
    }

    let symbol = unit.symbol;
    let [mean, low, high] = supported(unit.count(mean), unit.count(low), unit.count(high));
    [
        name.to_owned(),
        format!("{mean} {symbol}"),
        format!("{low} to {high} {symbol}"),
    ]
}

/// Those with the most energy first. A column keeps one unit, so that its rows can be compared.
fn device_rows(devices: &[DeviceUse]) -> Vec<[String; 4]> {
    if devices.len() < 2 {
        return Vec::new();
    }

    let energy_of = |device: &DeviceUse| device.drawn_wh + device.fed_wh;
    let mut devices: Vec<&DeviceUse> = devices.iter().collect();
    devices.sort_by(|one, other| energy_of(other).total_cmp(&energy_of(one)));
    devices.truncate(MAX_DEVICES);

    let longest = devices
        .iter()
        .map(|device| device.active_h)
        .fold(0.0, f64::max);
    let energy = Unit::fitting(energy_of(devices[0]), Dimension::ENERGY);
    // Engines and fuel are reckoned in hours, however many.
    let time = Unit::fitting(longest.min(1.0), Dimension::TIME);
    let cell = |unit: Unit, value: f64| match value {
        0.0 => "–".to_owned(),
        _ => unit.show(value, DIGITS),
    };

    let row = |device: &DeviceUse| {
        [
            device.name.clone(),
            cell(energy, device.drawn_wh),
            cell(energy, device.fed_wh),
            cell(time, device.active_h),
        ]
    };
    devices.into_iter().map(row).collect()
}
