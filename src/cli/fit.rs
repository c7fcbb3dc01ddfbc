//! `wattle fit`

use std::collections::HashSet;
use std::path::PathBuf;

use anyhow::{Context, Result};
use serde_json::json;

use super::console::table;
use super::files::display_name;
use super::reading::{ReadingArguments, about};
use super::session::Session;
use super::{Verdict, values};
use crate::diagnostic::{Diagnostic, Severity};
use crate::language::{Dimension, Unit};
use crate::measure::block::{percent, storage};
use crate::measure::counted;
use crate::measure::discharge::curve;
use crate::measure::kibam::{Discharge, fit};

/// Fit a KiBaM to a datasheet's capacities, or to measured discharges
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  wattle fit --voltage 12V --point 100Ah@20h --point 93Ah@10h --point 60Ah@1h -o battery.watt\n  wattle fit slow.csv medium.csv fast.csv"
)]
pub struct Arguments {
    /// Files that each hold one discharge at a constant current, from full to empty
    #[arg(value_name = "FILE", required_unless_present = "points")]
    paths: Vec<PathBuf>,
    /// A discharge from a datasheet, like 100Ah@20h, 100Ah@5A or 5A@20h; three or more
    #[arg(long = "point", value_name = "CHARGE@TIME", value_parser = point)]
    points: Vec<Point>,
    /// Write the storage to this file, and not to standard output
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    #[command(flatten)]
    reading: ReadingArguments,
}

#[derive(Clone)]
struct Point {
    /// Its charge is in Wh where the datasheet gives an energy.
    discharge: Discharge,
    is_energy: bool,
}

fn point(text: &str) -> Result<Point, String> {
    const FORM: &str = "write it like 100Ah@20h, 100Ah@5A or 5A@20h";
    let side = |text: &str| {
        let dimension = values::measure(text)?.dimension.ok_or(FORM)?;
        Ok::<_, String>((values::positive(text, dimension)?, dimension))
    };
    if text.trim_end().ends_with('C') || text.contains("@C/") {
        return Err(
            "a C-rate depends on the nominal capacity: give the current, like 2900mAh@0.6A"
                .to_owned(),
        );
    }
    let (left, right) = text.split_once('@').ok_or(FORM)?;
    let ((amount, kind), (other, other_kind)) = (side(left)?, side(right)?);
    let (charge, hours) = match (kind, other_kind) {
        (Dimension::CHARGE | Dimension::ENERGY, Dimension::TIME) => (amount, other),
        (Dimension::CURRENT | Dimension::POWER, Dimension::TIME) => (amount * other, other),
        (Dimension::CHARGE, Dimension::CURRENT) | (Dimension::ENERGY, Dimension::POWER) => {
            (amount, amount / other)
        }
        _ => return Err(FORM.to_owned()),
    };
    Ok(Point {
        discharge: Discharge {
            name: text.to_owned(),
            charge,
            hours,
        },
        is_energy: kind.voltage == 0,
    })
}

pub fn run(arguments: &Arguments, session: &mut Session) -> Result<Verdict> {
    let (mut discharges, mut voltages, mut noted) = (Vec::new(), Vec::new(), HashSet::new());
    for path in &arguments.paths {
        let name = display_name(path);
        let mut input = session
            .files
            .open(path)
            .with_context(|| format!("cannot read {name}"))?;
        let curve = curve(&name, &mut input, &arguments.reading.request()).map_err(about(path))?;
        for remark in curve.remarks.into_iter().filter(|remark| {
            noted.insert(remark.message.clone()) || remark.severity != Severity::Note
        }) {
            session.report(&about(path)(remark));
        }
        discharges.push(curve.discharge);
        voltages.extend(curve.voltage);
    }
    let measured =
        Some(voltages.iter().sum::<f64>() / voltages.len() as f64).filter(|volts| *volts > 0.0);
    let volts = arguments.reading.voltage.or(measured);
    let volts = volts.ok_or_else(|| {
        Diagnostic::error("the battery's voltage is not known").help("give --voltage, like 12V")
    })?;
    discharges.extend(arguments.points.iter().cloned().map(
        |Point {
             discharge,
             is_energy,
         }| Discharge {
            charge: discharge.charge / if is_energy { volts } else { 1.0 },
            ..discharge
        },
    ));
    let (fit, warnings) = fit(&discharges)?;
    warnings.iter().for_each(|warning| session.report(warning));
    let model = storage(&fit, volts, &counted(discharges.len(), "discharge"));
    let charge = |value: f64| Unit::fitting(fit.capacity, Dimension::CHARGE).show(value, 5);
    let mut rows = vec![
        [
            "discharge",
            "current",
            "time",
            "delivers",
            "fitted",
            "residual",
        ]
        .map(str::to_owned),
    ];
    let mut points = Vec::new();
    for (discharge, residual) in discharges.iter().zip(&fit.residuals) {
        let Discharge {
            name,
            charge: given,
            hours,
        } = discharge;
        let current =
            Unit::fitting(discharge.amperes(), Dimension::CURRENT).show(discharge.amperes(), 4);
        rows.push([
            name.clone(),
            current,
            Unit::show_time(*hours),
            charge(*given),
            charge(given * (1.0 + residual)),
            percent(*residual),
        ]);
        points.push(
            json!({"name": name, "charge_ah": given, "duration_h": hours, "residual": residual}),
        );
    }
    let answer = json!({
        "capacity_wh": fit.capacity * volts,
        "capacity_ah": fit.capacity,
        "voltage": volts,
        "c": fit.c,
        "k": fit.k(),
        "k_prime": fit.k_prime,
        "worst_residual": fit.worst_residual(),
        "points": points,
        "model": model,
    });
    session.deliver(arguments.output.as_deref(), &model, &answer, &table(&rows))?;
    Ok(Verdict::Passed)
}
