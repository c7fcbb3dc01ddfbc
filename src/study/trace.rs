//! A few runs as CSV, for the user's own plots.

use super::table::{Csv, number};
use crate::diagnostic::Diagnostic;
use crate::dynamics::Failure;
use crate::model::Model;
use crate::simulate::Simulator;

const DEFAULT_RUNS: f64 = 10.0;
/// About 200 MB.
const MAX_CELLS: f64 = 2e7;

/// A row holds the charge at its time, and the powers from then until the next row.
pub fn trace(
    model: &Model,
    simulator: &Simulator,
    runs: Option<u64>,
    seed: u64,
) -> Result<String, Diagnostic> {
    let most = (MAX_CELLS / ((simulator.steps + 200.0) * (model.devices.len() + 5) as f64)).floor();
    let runs = runs.unwrap_or((most / 10.0).clamp(1.0, DEFAULT_RUNS) as u64);
    if runs as f64 > most {
        return Err(Diagnostic::error(format!(
            "this trace would have more than {MAX_CELLS:e} cells"
        ))
        .help("ask for fewer --trace-runs, or shorten the mission with `--set horizon=...`"));
    }
    let devices = model
        .devices
        .iter()
        .map(|device| format!("{} (W)", device.name));
    let mut csv = Csv::new(
        ["run", "time_h", "charge_wh", "power_w"]
            .map(str::to_owned)
            .into_iter()
            .chain(devices)
            .chain(["event".to_owned()]),
    );
    for run in 0..runs {
        let mut row = |time: f64, charge: f64, powers: &[f64], event: &str| {
            let values = [(run + 1) as f64, time, charge, powers.iter().sum()]
                .into_iter()
                .chain(powers.iter().copied());
            csv.row(values.map(number).chain([event.to_owned()]));
        };
        let ending = simulator.replay(seed, run, |moment| {
            row(moment.time, moment.charge, moment.powers, "")
        });
        let event = match ending.failure {
            Some(Failure::Depleted) => "depleted",
            Some(Failure::Overcharged) => "overcharged",
            None => "done",
        };
        row(
            ending.time,
            ending.charge,
            &vec![0.0; model.devices.len()],
            event,
        );
    }
    Ok(csv.finish())
}
