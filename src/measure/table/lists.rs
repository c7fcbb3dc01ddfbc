//! The lists of the Artificial Load Profile Generator (ALPG), `house:value,value,...`, with a
//! column for each house.

use std::io::BufRead;

use super::lines::each_line;
use super::moment::Moment;
use super::row::{Dialect, Row, Sink};
use crate::diagnostic::{Diagnostic, Remedy};
use crate::measure::setting::UNIT;
use crate::measure::wording::{at_line, quoted};

/// The lists become columns, so all are held in memory at once.
const MAX_HOUSES: usize = 10_000;
const MAX_VALUES: usize = 10_000_000;
/// ALPG writes a value for each minute.
const STEP_SECONDS: f64 = 60.0;
/// Starts each power, which has a real part in W and a reactive one.
const POWER_OPENING: &str = "complex(";

struct House {
    heading: String,
    values: Vec<f64>,
}

/// The house's number, and its list.
fn split(line: &str) -> Option<(u32, &str)> {
    let (house, list) = line.split_once(':')?;
    Some((house.parse().ok()?, list.trim()))
}

pub fn is_list(lines: &[&str]) -> bool {
    let first_line = lines.iter().find(|line| !line.starts_with('#'));
    let Some((house, list)) = first_line.and_then(|line| split(line)) else {
        return false;
    };
    let is_compact_date = Moment::date(&house.to_string()).is_some();
    if is_compact_date {
        return false;
    }

    // Two digits after the colon are the minutes of a clock.
    let first = list.split(',').next().unwrap_or("");
    let is_plain_number = first.len() != 2 && first.bytes().all(|byte| byte.is_ascii_digit());
    list.starts_with(POWER_OPENING) || is_plain_number
}

pub fn scan(text: impl BufRead, has_unit: bool, sink: &mut impl Sink) -> Result<(), Diagnostic> {
    let mut houses = Vec::new();
    let mut longest = 0;
    each_line(text, |line, text| {
        let house = House::parse(line, text, has_unit)?;
        longest = longest.max(house.values.len());
        houses.push(house);

        if houses.len() > MAX_HOUSES || houses.len() * longest > MAX_VALUES {
            let help = "keep only the line of the house to import";
            return Err(at_line(line, "there are too many houses").help(help));
        }
        Ok(())
    })?;

    let dialect = Dialect {
        name: "ALPG list",
        decimal: Some(b'.'),
        step: Some(STEP_SECONDS),
        ..Dialect::default()
    };
    let cells = houses.iter().map(|house| &house.heading).collect();
    sink.take(&dialect, &Row { line: 0, cells })?;

    for index in 0..longest {
        let cell = |house: &House| {
            house
                .values
                .get(index)
                .map_or(String::new(), f64::to_string)
        };
        let cells = houses.iter().map(cell).collect();
        sink.take(&dialect, &Row { line: 1, cells })?;
    }
    Ok(())
}

impl House {
    fn parse(line: u64, text: &str, has_unit: bool) -> Result<Self, Diagnostic> {
        let misfit = |part| {
            let cause = format!("{} does not belong in an ALPG list", quoted(part));
            let help = "write each line like 0:complex(66.2, 77.4),complex(119.3, 409.2)";
            at_line(line, cause).help(help)
        };
        let (number, list) = split(text).ok_or_else(|| misfit(text))?;

        let mut heading = format!("house {number}");
        let items: Vec<&str> = if list.starts_with(POWER_OPENING) {
            heading += " (W)";
            list.split(POWER_OPENING).skip(1).collect()
        } else if has_unit {
            list.split(',').collect()
        } else {
            let cause = "this ALPG list holds plain numbers, as its times and settings do";
            let help = Remedy::new(
                "import the device's profile instead; if these are powers, give {}",
                [UNIT.to("W")],
            );
            return Err(at_line(line, cause).help(help));
        };

        let values = items
            .into_iter()
            .map(|item| real_part(item).ok_or_else(|| misfit(item)))
            .collect::<Result<_, _>>()?;
        Ok(Self { heading, values })
    }
}

fn real_part(item: &str) -> Option<f64> {
    item.split([',', ')']).next()?.trim().parse().ok()
}
