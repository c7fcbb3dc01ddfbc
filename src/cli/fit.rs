//! `wattle fit`

use std::path::PathBuf;

use anyhow::{Context, Result};

use super::console::table;
use super::files::display_name;
use super::reading::ReadingArguments;
use super::session::Session;
use super::{Verdict, values};
use crate::language::{Dimension, Unit};
use crate::library::{CurveReader, Discharge, FitOptions, Fitted, fit};
use crate::measure::wording::percent;

const EXAMPLES: &str = "Examples:
  wattle fit --voltage 12V --point 100Ah@20h --point 93Ah@10h --point 60Ah@1h -o battery.watt
  wattle fit --point 60W@20h --point 720W@1h --capacity 1.3kWh
  wattle fit slow.csv medium.csv fast.csv";
const POINT_FORM: &str = "write it like 100Ah@20h, 100Ah@5A or 5A@20h";

/// Fit a KiBaM to a datasheet's capacities, or to measured discharges
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// Files that each hold one discharge at a constant current, from full to empty
    #[arg(value_name = "FILE", required_unless_present = "points")]
    paths: Vec<PathBuf>,
    /// A discharge from a datasheet, like 100Ah@20h, 100Ah@5A or 60W@20h; three or more in all
    #[arg(long = "point", value_name = "CHARGE@TIME", value_parser = point)]
    points: Vec<Discharge>,
    /// The capacity, if it is known, like 110Ah or 1.3kWh; one discharge fewer is then enough
    #[arg(long, value_name = "CHARGE", value_parser = capacity)]
    capacity: Option<Capacity>,
    /// The available well's share, if it is known; one discharge fewer is then enough
    #[arg(long, value_name = "SHARE", value_parser = values::fraction)]
    c: Option<f64>,
    /// Write the storage to this file, and not to standard output
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    #[command(flatten)]
    reading: ReadingArguments,
}

pub fn point(text: &str) -> Result<Discharge, String> {
    if text.trim_end().ends_with('C') || text.contains("@C/") {
        let remedy = "give the current, like 2900mAh@0.6A";
        return Err(format!(
            "a C-rate depends on the nominal capacity: {remedy}"
        ));
    }

    let (left, right) = text.split_once('@').ok_or(POINT_FORM)?;
    let (left, left_dimension) = quantity(left)?;
    let (right, right_dimension) = quantity(right)?;
    Ok(match (left_dimension, right_dimension) {
        (Dimension::CHARGE, Dimension::TIME) => Discharge::of_charge(text, left, right),
        (Dimension::CURRENT, Dimension::TIME) => Discharge::of_charge(text, left * right, right),
        (Dimension::CHARGE, Dimension::CURRENT) => Discharge::of_charge(text, left, left / right),
        (Dimension::ENERGY, Dimension::TIME) => Discharge::of_energy(text, left, right),
        (Dimension::POWER, Dimension::TIME) => Discharge::of_energy(text, left * right, right),
        (Dimension::ENERGY, Dimension::POWER) => Discharge::of_energy(text, left, left / right),
        _ => return Err(POINT_FORM.to_owned()),
    })
}

/// At most one of the two is given.
#[derive(Clone, Copy, Default)]
pub struct Capacity {
    pub watt_hours: Option<f64>,
    pub ampere_hours: Option<f64>,
}

pub fn capacity(text: &str) -> Result<Capacity, String> {
    match values::measure(text)?.dimension {
        Some(dimension @ (Dimension::CHARGE | Dimension::ENERGY)) => {
            let value = values::positive(text, dimension)?;
            Ok(Capacity {
                watt_hours: (dimension == Dimension::ENERGY).then_some(value),
                ampere_hours: (dimension == Dimension::CHARGE).then_some(value),
            })
        }
        _ => Err("write it like 110Ah or 1.3kWh".to_owned()),
    }
}

/// One side of a point, in its base unit.
fn quantity(text: &str) -> Result<(f64, Dimension), String> {
    let dimension = values::measure(text)?.dimension.ok_or(POINT_FORM)?;
    Ok((values::positive(text, dimension)?, dimension))
}

pub fn run(arguments: &Arguments, session: &mut Session) -> Result<Verdict> {
    let mut reader = CurveReader::new(arguments.reading.options());
    let mut discharges = Vec::new();
    for path in &arguments.paths {
        let file = display_name(path);
        let input = session
            .files
            .open(path)
            .with_context(|| format!("cannot read {file}"))?;
        let curve = reader.read(&file, input, &())?;
        session.show(&curve.messages);
        discharges.push(curve.value);
    }
    discharges.extend_from_slice(&arguments.points);

    let capacity = arguments.capacity.unwrap_or_default();
    let options = FitOptions {
        voltage: arguments.reading.voltage,
        capacity_wh: capacity.watt_hours,
        capacity_ah: capacity.ampere_hours,
        c: arguments.c,
    };
    let answer = fit(&discharges, &options)?;

    session.show(&answer.messages);
    let output = arguments.output.as_deref();
    session.deliver(output, &answer.model, &answer, &residuals(&answer))?;
    Ok(Verdict::Passed)
}

pub fn residuals(fitted: &Fitted) -> String {
    let has_voltage = !fitted.voltage.is_nan();
    let (unit, load_name, load_dimension) = if has_voltage {
        let unit = Unit::fitting(fitted.capacity_ah, Dimension::CHARGE);
        (unit, "current", Dimension::CURRENT)
    } else {
        let unit = Unit::fitting(fitted.capacity_wh, Dimension::ENERGY);
        (unit, "power", Dimension::POWER)
    };
    let header = [
        "discharge",
        load_name,
        "time",
        "delivers",
        "fitted",
        "residual",
    ];

    let mut rows = vec![header.map(str::to_owned)];
    for point in &fitted.points {
        let delivered = if has_voltage {
            point.charge_ah
        } else {
            point.energy_wh
        };
        let load = delivered / point.duration_h;
        rows.push([
            point.name.clone(),
            Unit::fitting(load, load_dimension).show(load, 4),
            Unit::show_time(point.duration_h),
            unit.show(delivered, 5),
            unit.show(delivered * (1.0 + point.residual), 5),
            percent(point.residual),
        ]);
    }
    table(&rows)
}
