//! InfluxDB's line protocol, `measurement,tag=text field=number time`, with a column for each key.

use std::io::BufRead;

use super::clock::epoch_seconds_per_count;
use super::{Dialect, Row, Sink, each_line};
use crate::diagnostic::Diagnostic;
use crate::measure::at_line;

const MAX_KEYS: usize = 1000;

struct Point<'a> {
    measurement: &'a str,
    /// Tags, then fields.
    entries: Vec<(&'a str, &'a str)>,
    time: &'a str,
}

/// Splits at each `separator` that is neither escaped nor quoted.
fn split(text: &str, separator: char) -> impl Iterator<Item = &str> {
    let (mut is_escaped, mut is_quoted) = (false, false);
    text.split(move |c| {
        let is_plain = !is_escaped;
        is_escaped = is_plain && c == '\\';
        is_quoted ^= is_plain && c == '"';
        is_plain && !is_quoted && c == separator
    })
}

impl<'a> Point<'a> {
    fn parse(line: &'a str) -> Option<Self> {
        let mut parts = split(line, ' ').filter(|part| !part.is_empty());
        let (mut series, fields, time) = (
            split(parts.next()?, ','),
            parts.next()?,
            parts.next().unwrap_or(""),
        );
        let measurement = series.next()?;
        let entries = series
            .chain(split(fields, ','))
            .map(|entry| entry.split_once('='))
            .collect::<Option<_>>()?;
        (parts.next().is_none() && (time.is_empty() || time.parse::<i64>().is_ok())).then_some(
            Self {
                measurement,
                entries,
                time,
            },
        )
    }
}

pub fn is_line_protocol(lines: &[&str]) -> bool {
    let sample: Vec<_> = lines
        .iter()
        .filter(|line| !line.starts_with('#'))
        .take(50)
        .collect();
    sample
        .iter()
        .filter(|line| Point::parse(line).is_some())
        .count()
        * 2
        > sample.len()
}

/// The keys are those of `lines`, the start of `text`.
pub fn scan(text: impl BufRead, lines: &[&str], sink: &mut impl Sink) -> Result<(), Diagnostic> {
    let dialect = Dialect {
        name: "InfluxDB line protocol",
        decimal: Some(b'.'),
        power_column: Some("W-power.real.c.ELECTRICITY"),
        ..Dialect::default()
    };
    let mut keys: Vec<&str> = Vec::new();
    let mut time_name = "time (ns)";
    for point in lines.iter().filter_map(|line| Point::parse(line)) {
        if point
            .time
            .parse()
            .ok()
            .and_then(epoch_seconds_per_count)
            .is_some()
            && keys.is_empty()
        {
            time_name = "time";
        }
        for (key, _) in point.entries {
            if keys.len() < MAX_KEYS && !keys.contains(&key) {
                keys.push(key);
            }
        }
    }
    let names = [time_name, "measurement"]
        .into_iter()
        .chain(keys.iter().copied())
        .map(|name| name.replace('\\', ""));
    let mut row = Row {
        line: 0,
        cells: names.collect(),
    };
    sink.take(&dialect, &row)?;
    each_line(text, |line, text| {
        let point = Point::parse(text).ok_or_else(|| {
            at_line(line, "it is not line protocol like the lines before it")
                .help("correct it, or start it with #")
        })?;
        row.line = line;
        row.cells.clear();
        row.cells.extend([point.time, point.measurement]);
        for key in &keys {
            let value = point
                .entries
                .iter()
                .find(|(own, _)| own == key)
                .map_or("", |(_, value)| value);
            let integer = value
                .strip_suffix(['i', 'u'])
                .filter(|digits| digits.parse::<i128>().is_ok());
            row.cells.push_field(integer.unwrap_or(value));
        }
        sink.take(&dialect, &row)
    })
}
