//! InfluxDB's points, as a table with a column for each tag and each field.
//!
//! Values with the same measurement, tags and time are one point, and an export lists one field
//! after the other. So the whole file is gathered before the first row is known.

use std::collections::HashMap;
use std::hash::Hash;
use std::ops::Range;

use super::point::Point;
use crate::diagnostic::{Diagnostic, Remedy};
use crate::measure::setting::STEP;
use crate::measure::table::row::{Dialect, Row, Sink};
use crate::measure::wording::{at_line, counted};

/// Each key costs time in every row.
pub const MAX_KEYS: usize = 2000;
/// Each takes about 60 bytes of memory.
const MAX_VALUES: usize = 30_000_000;
/// The time and the measurement stand before the tags.
const FIRST_TAG: usize = 2;

/// Numbers things in the order in which they first appear.
#[derive(Default)]
struct Numbering<T> {
    numbers: HashMap<T, usize>,
    items: Vec<T>,
}

impl<T: Clone + Eq + Hash> Numbering<T> {
    fn number(&mut self, item: T) -> usize {
        if let Some(number) = self.numbers.get(&item) {
            return *number;
        }
        self.numbers.insert(item.clone(), self.items.len());
        self.items.push(item);
        self.items.len() - 1
    }
}

#[derive(Clone, Default, PartialEq, Eq, Hash)]
struct Series {
    measurement: String,
    /// The number of each tag's key, with its text.
    tags: Vec<(usize, String)>,
}

/// One field of one line.
struct Value {
    line: u64,
    time: Option<i64>,
    series: usize,
    field: usize,
    /// Its place in [`Store::texts`].
    text: Range<usize>,
}

#[derive(Default)]
pub struct Store {
    tag_keys: Numbering<String>,
    field_keys: Numbering<String>,
    series: Numbering<Series>,
    values: Vec<Value>,
    texts: String,
}

impl Store {
    pub fn add(&mut self, line: u64, point: &Point) -> Result<(), Diagnostic> {
        let mut tags = Vec::new();
        for (key, text) in &point.tags {
            tags.push((self.tag_keys.number(key.to_string()), text.to_string()));
        }
        let measurement = point.measurement.to_string();
        let series = self.series.number(Series { measurement, tags });

        for (key, text) in &point.fields {
            let start = self.texts.len();
            self.texts += text;
            self.values.push(Value {
                line,
                time: point.time,
                series,
                field: self.field_keys.number(key.to_string()),
                text: start..self.texts.len(),
            });
        }

        let keys = self.tag_keys.items.len() + self.field_keys.items.len();
        if keys > MAX_KEYS || self.values.len() > MAX_VALUES {
            let help = "keep only the lines of the measurement to import";
            return Err(at_line(line, "there are too many keys or values").help(help));
        }
        Ok(())
    }

    /// In order, and each once.
    pub fn times(&self) -> Vec<i64> {
        let mut times: Vec<i64> = self.values.iter().filter_map(|value| value.time).collect();
        times.sort_unstable();
        times.dedup();
        times
    }

    /// The values of each point, in the order of their first lines. With a step, the times may be
    /// too coarse to tell points apart, so a field that comes again starts another.
    fn points(&self, has_step: bool) -> Vec<&[Value]> {
        let mut points = Vec::new();
        let share_a_point = |one: &Value, next: &Value| {
            let share_a_time = one.time.is_some() && one.time == next.time;
            one.line == next.line || (share_a_time && one.series == next.series)
        };
        for values in self.values.chunk_by(share_a_point) {
            let repeats = values[1..].iter().any(|it| it.field == values[0].field);
            if has_step && repeats {
                points.extend(values.chunk_by(|one, next| one.line == next.line));
            } else {
                points.push(values);
            }
        }
        points.sort_by_key(|values| values[0].line);
        points
    }

    /// The `headings` are those of the time and of the measurement.
    pub fn tabulate(
        mut self,
        dialect: Dialect,
        headings: [&str; FIRST_TAG],
        has_step: bool,
        sink: &mut impl Sink,
    ) -> Result<(), Diagnostic> {
        // The sort is stable, so each point's values stay in the file's order.
        self.values.sort_by_key(|value| (value.time, value.series));

        let first_field = FIRST_TAG + self.tag_keys.items.len();
        let dialect = Dialect {
            power_column: Some("W-power.real.c.ELECTRICITY"),
            first_field: Some(first_field),
            has_tags: true,
            ..dialect
        };
        let mut row = Row::default();
        row.cells.extend(headings);
        row.cells.extend(&self.tag_keys.items);
        row.cells.extend(&self.field_keys.items);
        sink.take(&dialect, &row)?;

        let mut cells = vec![""; row.cells.len()];
        let mut overwritten = 0;
        for values in self.points(has_step) {
            let series = &self.series.items[values[0].series];
            cells.fill("");
            cells[1] = &series.measurement;
            for (key, text) in &series.tags {
                cells[FIRST_TAG + key] = text;
            }
            for value in values {
                let cell = &mut cells[first_field + value.field];
                let text = &self.texts[value.text.clone()];
                overwritten += usize::from(!cell.is_empty() && *cell != text);
                *cell = text;
            }

            let time = values[0].time.map(|time| time.to_string());
            row.line = values[0].line;
            row.cells.clear();
            row.cells.push_field(&time.unwrap_or_default());
            row.cells.extend(&cells[1..]);
            sink.take(&dialect, &row)?;
        }

        if overwritten > 0 {
            let count = counted(overwritten, "value");
            let message = format!("later lines with the same tags and time replace {count}");
            let help = Remedy::new(
                "InfluxDB does the same; give {} if the times are too coarse",
                [STEP],
            );
            sink.remark(Diagnostic::warning(message).help(help));
        }
        Ok(())
    }
}
