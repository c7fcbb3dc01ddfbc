//! InfluxDB's line protocol, `measurement,tag=text field=number time`, with a column for each key.

use std::io::BufRead;

use super::clock::epoch_seconds_per_count;
use super::lines::each_line;
use super::row::{Dialect, Row, Sink};
use crate::diagnostic::Diagnostic;
use crate::measure::wording::at_line;

/// Later keys are ignored, since each costs time in every row.
const MAX_KEYS: usize = 1000;
/// The format is told from this many lines.
const TESTED_LINES: usize = 50;

/// One line.
struct Point<'a> {
    measurement: &'a str,
    /// Each key with its value: tags, then fields.
    entries: Vec<(&'a str, &'a str)>,
    /// A whole number, or empty.
    time: &'a str,
}

impl<'a> Point<'a> {
    fn parse(line: &'a str) -> Option<Self> {
        let mut parts = split(line, ' ').filter(|part| !part.is_empty());
        let series = parts.next()?;
        let fields = parts.next()?;
        let time = parts.next().unwrap_or("");
        let is_time = time.is_empty() || time.parse::<i64>().is_ok();
        if !is_time || parts.next().is_some() {
            return None;
        }

        let mut series = split(series, ',');
        let measurement = series.next()?;
        let entries = series
            .chain(split(fields, ','))
            .map(|entry| entry.split_once('='))
            .collect::<Option<_>>()?;
        Some(Self {
            measurement,
            entries,
            time,
        })
    }

    /// Empty where the line lacks the key. An integer loses its suffix `i` or `u`.
    fn value(&self, key: &str) -> &'a str {
        let Some(&(_, value)) = self.entries.iter().find(|(own, _)| *own == key) else {
            return "";
        };
        match value.strip_suffix(['i', 'u']) {
            Some(digits) if digits.parse::<i128>().is_ok() => digits,
            _ => value,
        }
    }

    fn has_unix_time(&self) -> bool {
        let count = self.time.parse().ok();
        count.and_then(epoch_seconds_per_count).is_some()
    }
}

/// Splits at each `separator` that is neither escaped nor quoted.
fn split(text: &str, separator: char) -> impl Iterator<Item = &str> {
    let mut is_escaped = false;
    let mut is_quoted = false;
    text.split(move |c| {
        if is_escaped {
            is_escaped = false;
            return false;
        }
        match c {
            '\\' => is_escaped = true,
            '"' => is_quoted = !is_quoted,
            _ => {}
        }
        c == separator && !is_quoted
    })
}

/// Whether most of the first lines parse.
pub fn is_line_protocol(lines: &[&str]) -> bool {
    let uncommented = lines.iter().filter(|line| !line.starts_with('#'));
    let tested = uncommented.take(TESTED_LINES);
    let points = tested.clone().filter_map(|line| Point::parse(line));
    points.count() * 2 > tested.count()
}

/// The keys are those of `lines`, the start of `text`.
pub fn scan(text: impl BufRead, lines: &[&str], sink: &mut impl Sink) -> Result<(), Diagnostic> {
    let dialect = Dialect {
        name: "InfluxDB line protocol",
        decimal: Some(b'.'),
        power_column: Some("W-power.real.c.ELECTRICITY"),
        ..Dialect::default()
    };
    let points: Vec<Point> = lines.iter().filter_map(|line| Point::parse(line)).collect();
    let keys = distinct_keys(&points);

    // A Unix time shows its unit by its size. Any other is in the protocol's default unit.
    let time_name = if points.first().is_some_and(Point::has_unix_time) {
        "time"
    } else {
        "time (ns)"
    };
    let mut row = Row::default();
    row.cells.extend([time_name, "measurement"]);
    row.cells
        .extend(keys.iter().map(|key| key.replace('\\', "")));
    sink.take(&dialect, &row)?;

    each_line(text, |line, text| {
        let Some(point) = Point::parse(text) else {
            let cause = "it is not line protocol like the lines before it";
            return Err(at_line(line, cause).help("correct it, or start it with #"));
        };

        row.line = line;
        row.cells.clear();
        row.cells.extend([point.time, point.measurement]);
        row.cells.extend(keys.iter().map(|key| point.value(key)));
        sink.take(&dialect, &row)
    })
}

fn distinct_keys<'a>(points: &[Point<'a>]) -> Vec<&'a str> {
    let mut keys = Vec::new();
    for (key, _) in points.iter().flat_map(|point| &point.entries) {
        if keys.len() < MAX_KEYS && !keys.contains(key) {
            keys.push(*key);
        }
    }
    keys
}
