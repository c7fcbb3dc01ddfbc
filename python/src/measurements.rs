//! `import` and `fit`, which read tables of measurements.

use std::io::{Cursor, Read};
use std::path::Path;

use wattle::front_end::{Files, text, values};
use wattle::{CurveReader, Energies, FitOptions, ImportOptions, ReadOptions, ReplayOptions};

use crate::flags::Flags;
use crate::reply::{Failure, Reply};
use crate::running::Watcher;

fn read_options(flags: &Flags) -> Result<ReadOptions, Failure> {
    let mut options = ReadOptions::default();
    options.voltage = flags.get("voltage", values::voltage)?;
    options.column = flags.text("column");
    options.added_columns = flags.texts("column").iter().skip(1).cloned().collect();
    options.subtracted_columns = flags.texts("subtract").to_vec();
    options.unit = flags.get("unit", str::parse)?;
    options.time_column = flags.text("time_column");
    options.time_unit_s = flags.get("time_unit", values::seconds_in)?;
    options.step_s = flags.get("step", values::step)?;
    options.date_format = flags.get("date_format", str::parse)?;
    options.zone = flags.get("zone", str::parse)?;
    options.decimal = flags.get("decimal", values::decimal_mark)?;
    options.filters = flags.all("where", values::filter)?;
    options.sheet = flags.text("sheet");
    Ok(options)
}

fn open(file: &str) -> Result<Box<dyn Read>, Failure> {
    let input = Files::default().open(Path::new(file));
    input.map_err(|error| Failure::Own(format!("cannot read {file}: {error:#}")))
}

pub fn import(flags: &Flags, watcher: &Watcher) -> Result<Reply, Failure> {
    flags.require("tolerance", "replay")?;
    flags.require("random_start", "replay")?;
    let mut replay = ReplayOptions::default();
    replay.random_start = flags.is_on("random_start");
    flags.set(&mut replay.tolerance, "tolerance", values::tolerance)?;

    let mut options = ImportOptions::default();
    options.name = flags.text("name");
    options.replay = flags.is_on("replay").then_some(replay);
    options.reading = read_options(flags)?;
    options.invert = flags.is_on("invert");
    options.keep_sign = flags.is_on("keep_sign");
    options.charging = flags.get("charging", values::charging)?;
    options.energies = match (flags.is_on("counter"), flags.is_on("per_interval")) {
        (true, true) => {
            return Err(Failure::Own(
                "give either `counter` or `per_interval`".to_owned(),
            ));
        }
        (true, false) => Some(Energies::Counter),
        (false, true) => Some(Energies::PerInterval),
        (false, false) => None,
    };

    let file = flags.text("file").unwrap_or_default();
    let input = match flags.text("text") {
        Some(table) => Box::new(Cursor::new(table)),
        None => open(&file)?,
    };
    let imported = wattle::import(&file, input, &options, watcher)?;
    Reply::of(&imported, text::import(&imported))
}

pub fn fit(flags: &Flags, watcher: &Watcher) -> Result<Reply, Failure> {
    let reading = read_options(flags)?;
    let capacity = flags.get("capacity", values::capacity)?.unwrap_or_default();
    let mut options = FitOptions::default();
    options.voltage = reading.voltage;
    options.capacity_wh = capacity.watt_hours;
    options.capacity_ah = capacity.ampere_hours;
    options.c = flags.get("c", values::fraction)?;

    let mut reader = CurveReader::new(reading);
    let mut discharges = Vec::new();
    let mut messages = Vec::new();
    for file in flags.texts("file") {
        let curve = reader.read(file, open(file)?, watcher)?;
        messages.extend(curve.messages);
        discharges.push(curve.value);
    }
    discharges.extend(flags.all("point", values::point)?);

    let fitted = wattle::fit(&discharges, &options)?;
    messages.extend_from_slice(&fitted.messages);
    Reply::new(&fitted, text::fit(&fitted), &messages)
}
