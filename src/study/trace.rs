//! A few runs as CSV, for the user's own plots.

use super::table::{Csv, number};
use crate::diagnostic::Diagnostic;
use crate::dynamics::Failure;
use crate::model::{Member, Model};
use crate::progress::{Cancelled, Progress};
use crate::simulate::Simulator;

const DEFAULT_RUNS: f64 = 10.0;
/// About 200 MB.
const MAX_CELLS: f64 = 2e7;
/// Unless the runs are asked for, a trace stays this many times under the limit.
const DEFAULT_MARGIN: f64 = 10.0;
/// The rows that a run may have between its steps, to show a curved charge.
const CURVE_ROWS: f64 = 200.0;
/// The columns before the devices' powers. Those of several storages and of the event come last.
const FIRST_COLUMNS: [&str; 4] = ["run", "time_h", "charge_wh", "power_w"];

/// A row holds the charge at its time, and the powers from then until the next row.
pub fn trace(
    model: &Model,
    simulator: &Simulator,
    runs: Option<u64>,
    seed: u64,
    progress: &dyn Progress,
) -> Result<String, Diagnostic> {
    let mut headings = Vec::from(FIRST_COLUMNS.map(str::to_owned));
    headings.extend(
        model
            .devices
            .iter()
            .map(|device| format!("{} (W)", device.name)),
    );
    let members = model.bank.as_ref().map_or(&[][..], |bank| &bank.members);
    headings.extend(members.iter().map(|member| format!("{} (Wh)", member.name)));
    headings.push("event".to_owned());

    let cells_per_run = (simulator.steps + CURVE_ROWS) * headings.len() as f64;
    let most_runs = (MAX_CELLS / cells_per_run).floor();
    let runs = runs.unwrap_or((most_runs / DEFAULT_MARGIN).clamp(1.0, DEFAULT_RUNS) as u64);
    if runs as f64 > most_runs {
        let problem = format!("this trace would have more than {MAX_CELLS:e} cells");
        let help = "ask for fewer --trace-runs, or shorten the mission with `--set horizon=...`";
        return Err(Diagnostic::error(problem).help(help));
    }

    let mut csv = Csv::new(headings);
    let all_off = vec![0.0; model.devices.len()];
    progress.plan(runs);
    for run in 0..runs {
        Cancelled::check(progress)?;
        let mut write_row =
            |time: f64, charge: f64, [powers, charges]: [&[f64]; 2], event: &str| {
                let first = [(run + 1) as f64, time, charge, powers.iter().sum()];
                let numbers = first.iter().chain(powers).chain(charges).copied();
                csv.row(numbers.map(number).chain([event.to_owned()]));
            };

        // A run of no length has no moment.
        let first_charge = |member: &Member| member.formulas().first_charge().typical();
        let mut last_charges: Vec<f64> = members.iter().map(first_charge).collect();
        let ending = simulator.replay(seed, run, |moment| {
            let [at_start, at_end] = moment.member_charges;
            write_row(moment.time, moment.charge, [moment.powers, &at_start], "");
            last_charges = at_end;
        })?;
        let event = match ending.failure {
            Some(Failure::Depleted) => "depleted",
            Some(Failure::Overcharged) => "overcharged",
            Some(Failure::Overloaded) => "overloaded",
            None => "done",
        };
        write_row(ending.time, ending.charge, [&all_off, &last_charges], event);
        progress.advance(1);
    }
    Ok(csv.finish())
}
