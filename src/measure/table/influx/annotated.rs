//! InfluxDB's annotated CSV: tables that each have their own annotations and header.
//!
//! A row holds one value of one field. These become points with a column for each field, as in line
//! protocol. If the user names a column that only the file's own shape has, like `_value`, the
//! rows keep that shape, under one header for all tables.

use super::point::Point;
use super::store::{MAX_KEYS, Store};
use crate::diagnostic::Diagnostic;
use crate::measure::table::clock::{Order, epoch_seconds_per_count};
use crate::measure::table::hints::Hints;
use crate::measure::table::moment::Moment;
use crate::measure::table::row::{Dialect, Row, Sink, Spool};
use crate::measure::wording::{at_line, quoted};

const TIME: &str = "_time";
const VALUE: &str = "_value";
const FIELD: &str = "_field";
const MEASUREMENT: &str = "_measurement";
/// The columns that are neither tags nor fields. The first holds the annotations' names.
const QUERY_COLUMNS: [&str; 5] = ["", "result", "table", "_start", "_stop"];
const ANNOTATIONS: [&str; 3] = ["#group", "#datatype", "#default"];
const NUMBER_TYPES: [&str; 3] = ["double", "long", "unsignedLong"];
/// The tables are held in memory.
const MAX_BYTES: usize = 2_000 << 20;

pub fn is_start(row: &Row) -> bool {
    ANNOTATIONS.contains(&row.cell(0)) || is_header(row)
}

fn is_header(row: &Row) -> bool {
    let has = |name| row.texts().any(|cell| cell == name);
    has("result") && has("table") && (has(TIME) || has(VALUE))
}

pub struct Tables {
    dialect: Dialect,
    tables: Vec<Table>,
    /// The annotations of the table whose header comes next.
    annotations: Vec<Row>,
    /// The memory of all tables but the last.
    earlier_bytes: usize,
}

struct Table {
    header: Row,
    datatypes: Row,
    defaults: Row,
    rows: Spool,
}

impl Tables {
    pub fn new(dialect: &Dialect) -> Self {
        Self {
            dialect: Dialect {
                name: "InfluxDB annotated CSV",
                power_column: Some(VALUE),
                has_tags: true,
                ..*dialect
            },
            tables: Vec::new(),
            annotations: Vec::new(),
            earlier_bytes: 0,
        }
    }

    pub fn add(&mut self, row: &Row) -> Result<(), Diagnostic> {
        if ANNOTATIONS.contains(&row.cell(0)) {
            self.annotations.push(row.to_compact());
        }
        if row.width() == 0 || row.is_comment() || row.is_code_fence() {
            return Ok(());
        }

        match self.tables.last_mut() {
            Some(table) if self.annotations.is_empty() && !is_header(row) => {
                table.rows.push(row);
                if self.earlier_bytes + table.rows.bytes() > MAX_BYTES {
                    let help = "export a shorter period, or one field";
                    return Err(at_line(row.line, "there are too many values").help(help));
                }
            }
            last => {
                self.earlier_bytes += last.map_or(0, |table| table.rows.bytes());
                let annotations = std::mem::take(&mut self.annotations);
                self.tables.push(Table::new(row, &annotations));
            }
        }
        Ok(())
    }

    pub fn finish(&self, hints: Hints, sink: &mut impl Sink) -> Result<(), Diagnostic> {
        let is_own_column = |name: &&str| {
            let is_numbered = name.parse::<usize>().is_ok();
            let is_named = |column: &&str| {
                column
                    .trim_start_matches('_')
                    .eq_ignore_ascii_case(name.trim_start_matches('_'))
            };
            is_numbered || QUERY_COLUMNS.iter().chain(&[VALUE, FIELD]).any(is_named)
        };
        let has_points = self.tables.iter().all(Table::has_points);
        if !has_points || hints.named_columns.iter().any(is_own_column) {
            return self.pass_on(sink);
        }

        let mut store = Store::default();
        for table in &self.tables {
            for row in table.rows.rows() {
                sink.check_cancelled()?;
                table.check_width(&row)?;
                store.add(row.line, &table.point(&row)?)?;
            }
        }
        store.tabulate(self.dialect, [TIME, MEASUREMENT], hints.has_step, sink)
    }

    /// Hands on the rows with each cell under its own table's heading.
    fn pass_on(&self, sink: &mut impl Sink) -> Result<(), Diagnostic> {
        let mut names: Vec<&str> = Vec::new();
        for header in self.tables.iter().map(|table| &table.header) {
            for name in header.texts().take(header.width()) {
                if !names.contains(&name) {
                    names.push(name);
                }
                if names.len() > MAX_KEYS {
                    let help = "export only the measurement to import";
                    return Err(at_line(header.line, "there are too many columns").help(help));
                }
            }
        }

        let mut joined = Row {
            line: 0,
            cells: names.iter().collect(),
        };
        sink.take(&self.dialect, &joined)?;
        for table in &self.tables {
            let columns: Vec<Option<usize>> = names.iter().map(|name| table.column(name)).collect();
            for row in table.rows.rows() {
                table.check_width(&row)?;
                joined.line = row.line;
                joined.cells.clear();
                joined.cells.extend(
                    columns
                        .iter()
                        .map(|at| at.map_or("", |at| table.cell(&row, at))),
                );
                sink.take(&self.dialect, &joined)?;
            }
        }
        Ok(())
    }
}

impl Table {
    fn new(header: &Row, annotations: &[Row]) -> Self {
        let annotation = |name| {
            let found = annotations.iter().find(|row| row.cell(0) == name);
            found.cloned().unwrap_or_default()
        };
        Self {
            header: header.to_compact(),
            datatypes: annotation("#datatype"),
            defaults: annotation("#default"),
            rows: Spool::default(),
        }
    }

    fn column(&self, name: &str) -> Option<usize> {
        self.header.texts().position(|heading| heading == name)
    }

    fn cell<'a>(&'a self, row: &'a Row, column: usize) -> &'a str {
        match row.cell(column) {
            "" if column > 0 => self.defaults.cell(column),
            cell => cell,
        }
    }

    /// A row that is wider than its header has its cells under the wrong names.
    fn check_width(&self, row: &Row) -> Result<(), Diagnostic> {
        if row.width() <= self.header.width() {
            return Ok(());
        }
        let cause = format!(
            "it has more cells than its header in line {}",
            self.header.line
        );
        Err(at_line(row.line, cause).help("correct it, or export the table again"))
    }

    /// Whether its rows have Unix times, and its fields can be told from its tags.
    fn has_points(&self) -> bool {
        let has_fields = self.column(VALUE).is_some() || self.datatypes.width() > 0;
        let first = self.rows.rows().next();
        has_fields && first.is_none_or(|row| self.point(&row).is_ok())
    }

    fn point<'a>(&'a self, row: &'a Row) -> Result<Point<'a>, Diagnostic> {
        let named = |name| {
            self.column(name)
                .map_or("", |column| self.cell(row, column))
        };
        let Some(time) = nanoseconds(named(TIME)) else {
            let cause = format!("{} is not a time like those before it", quoted(named(TIME)));
            return Err(at_line(row.line, cause).help("correct it, or start the line with #"));
        };

        let mut point = Point {
            measurement: named(MEASUREMENT).into(),
            tags: Vec::new(),
            fields: Vec::new(),
            time: Some(time),
        };
        for (column, name) in self.header.texts().enumerate() {
            let cell = self.cell(row, column).into();
            match name {
                TIME | FIELD | MEASUREMENT => {}
                _ if QUERY_COLUMNS.contains(&name) => {}
                VALUE if !named(FIELD).is_empty() => point.fields.push((named(FIELD).into(), cell)),
                // A table that was pivoted has a column for each field already.
                _ if name == VALUE || NUMBER_TYPES.contains(&self.datatypes.cell(column)) => {
                    point.fields.push((name.into(), cell))
                }
                _ if cell.is_empty() => {}
                _ => point.tags.push((name.into(), cell)),
            }
        }
        point.tags.sort();
        Ok(point)
    }
}

/// The Unix time of a cell like `2024-01-31T10:15:00Z`.
fn nanoseconds(cell: &str) -> Option<i64> {
    let moment = Moment::parse(cell).filter(|moment| moment.offset.is_some())?;
    let midnight = moment
        .day
        .filter(|day| day.order.is_some())?
        .seconds(Order::Ymd)?;
    if epoch_seconds_per_count(midnight) != Some(1.0) {
        return None;
    }
    Some(midnight as i64 * 1_000_000_000 + (moment.clock? * 1e9).round() as i64)
}
