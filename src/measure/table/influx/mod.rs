//! InfluxDB's exports. Line protocol is read here, and `annotated` reads its CSV. Both fill a
//! `store` of points.

pub mod annotated;
mod point;
mod precision;
mod store;

use std::io::BufRead;

use self::point::Point;
use self::precision::Precision;
use self::store::Store;
use super::hints::Hints;
use super::lines::each_line;
use super::row::{Dialect, Sink};
use crate::diagnostic::{Diagnostic, Remedy};
use crate::measure::setting::TIME_UNIT;
use crate::measure::wording::at_line;

/// The format is told from this many lines.
const TESTED_LINES: usize = 50;

/// Whether most of the first lines parse.
pub fn is_line_protocol(lines: &[&str]) -> bool {
    let lines = lines.iter().map(|line| line.trim());
    let data = lines.filter(|line| !line.starts_with('#') && !is_statement(line));
    let tested = data.take(TESTED_LINES);
    let points = tested.clone().filter_map(Point::parse);
    points.count() * 2 > tested.count()
}

/// An export starts with the statements that would create its database.
fn is_statement(line: &str) -> bool {
    let starts = ["CREATE DATABASE ", "CREATE RETENTION POLICY "];
    starts.iter().any(|start| line.starts_with(start))
}

pub fn scan(text: impl BufRead, hints: Hints, sink: &mut impl Sink) -> Result<(), Diagnostic> {
    let mut store = Store::default();
    each_line(text, |line, text| match Point::parse(text) {
        Some(point) => {
            sink.check_cancelled()?;
            store.add(line, &point)
        }
        None if is_statement(text) => Ok(()),
        None => {
            let cause = "it is not line protocol like the other lines";
            Err(at_line(line, cause).help("correct it, or start it with #"))
        }
    })?;

    let time_name = time_name(&store.times(), hints, sink)?;
    let dialect = Dialect {
        name: "InfluxDB line protocol",
        decimal: Some(b'.'),
        ..Dialect::default()
    };
    store.tabulate(dialect, [time_name, "measurement"], hints.has_step, sink)
}

/// The heading of the times, with their unit unless their size or the user gives it.
fn time_name(
    times: &[i64],
    hints: Hints,
    sink: &mut impl Sink,
) -> Result<&'static str, Diagnostic> {
    match Precision::of(times) {
        _ if hints.has_time_unit => Ok("time"),
        Ok(Precision::Unix) => Ok("time"),
        Ok(Precision::Nanoseconds) => Ok("time (ns)"),
        Ok(Precision::PerhapsNanoseconds) | Err(_) if hints.has_step => Ok("time (ns)"),
        Ok(Precision::PerhapsNanoseconds) => {
            let message = "the times are read in ns, so the points lie under a second apart";
            let help = Remedy::new("if they count us or ms, give {}", [TIME_UNIT]);
            sink.remark(Diagnostic::warning(message).help(help));
            Ok("time (ns)")
        }
        Err(problem) => Err(problem),
    }
}
