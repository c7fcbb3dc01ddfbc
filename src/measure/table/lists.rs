//! The lists of the load generator ALPG, `house:value,value,...`, with a column for each house.

use std::io::BufRead;

use super::{Dialect, Row, Sink, each_line};
use crate::diagnostic::Diagnostic;
use crate::measure::{at_line, quoted};

const MAX_HOUSES: usize = 10_000;
const MAX_VALUES: usize = 10_000_000;

fn parts(line: &str) -> Option<(u32, &str)> {
    let (house, list) = line.split_once(':')?;
    Some((house.parse().ok()?, list.trim()))
}

pub fn is_list(line: &str) -> bool {
    parts(line).is_some_and(|(_, list)| {
        // Two digits after the colon are the minutes of a clock.
        let first = list.split(',').next().unwrap_or("");
        list.starts_with("complex(")
            || (first.len() != 2 && first.bytes().all(|byte| byte.is_ascii_digit()))
    })
}

pub fn scan(text: impl BufRead, has_unit: bool, sink: &mut impl Sink) -> Result<(), Diagnostic> {
    let (mut names, mut houses) = (Vec::new(), Vec::<Vec<f64>>::new());
    let mut longest = 0;
    each_line(text, |line, text| {
        let misfit = |part| {
            at_line(
                line,
                format!("{} does not belong in an ALPG list", quoted(part)),
            )
            .help("write each line like 0:complex(66.2, 77.4),complex(119.3, 409.2)")
        };
        let (house, list) = parts(text).ok_or_else(|| misfit(text))?;
        let is_power = list.starts_with("complex(");
        if !is_power && !has_unit {
            return Err(at_line(
                line,
                "this ALPG list holds plain numbers, as its times and settings do",
            )
            .help("import the device's profile instead; if these are powers, give --unit W"));
        }
        let items: Vec<&str> = if is_power {
            list.split("complex(").skip(1).collect()
        } else {
            list.split(',').collect()
        };
        let real = |item: &str| item.split([',', ')']).next()?.trim().parse().ok();
        names.push(format!(
            "house {house}{}",
            if is_power { " (W)" } else { "" }
        ));
        houses.push(
            items
                .iter()
                .map(|item| real(item).ok_or_else(|| misfit(item)))
                .collect::<Result<_, _>>()?,
        );
        longest = longest.max(items.len());
        if houses.len() > MAX_HOUSES || houses.len() * longest > MAX_VALUES {
            return Err(at_line(line, "there are too many houses")
                .help("keep only the line of the house to import"));
        }
        Ok(())
    })?;
    let dialect = Dialect {
        name: "ALPG list",
        decimal: Some(b'.'),
        step: Some(60.0),
        ..Dialect::default()
    };
    sink.take(
        &dialect,
        &Row {
            line: 0,
            cells: names.into(),
        },
    )?;
    (0..longest).try_for_each(|index| {
        let cells = houses
            .iter()
            .map(|values| values.get(index).map_or(String::new(), f64::to_string));
        sink.take(
            &dialect,
            &Row {
                line: 1,
                cells: cells.collect(),
            },
        )
    })
}
