//! Rows of text to readings. The first rows settle what each column means; the rest stream past.

mod calendar;
mod choice;
mod heading;
mod layout;
mod numbers;
mod series;
mod times;
mod values;

use std::io::Read;

pub use self::calendar::DateFormat;
pub use self::choice::LOADS;
pub use self::heading::unit_of;
use self::layout::Layout;
use self::numbers::Numbers;
use self::series::Series;
use self::times::Times;
use self::values::Values;
use super::table::cell::is_missing;
use super::table::{self, Dialect, Hints, Row, Sink};
use super::{at_line, counted, quoted};
use crate::diagnostic::Diagnostic;
use crate::language::{Dimension, Unit};

/// The layout is told from at most this much of the start.
const HEAD_CELLS: usize = 200_000;
const HEAD_ROWS: usize = 5_000;
const HEAD_BYTES: usize = 32 << 20;

/// What the user says about a file. Times are in seconds.
#[derive(Clone, Default)]
pub struct Request {
    pub column: Option<String>,
    pub time_column: Option<String>,
    pub unit: Option<Unit>,
    pub time_unit: Option<f64>,
    pub step: Option<f64>,
    pub date_format: Option<DateFormat>,
    pub decimal: Option<u8>,
    pub sheet: Option<String>,
    /// Each column with the text that it must hold.
    pub filters: Vec<(String, String)>,
    pub voltage: Option<f64>,
    pub is_counter: Option<bool>,
    pub invert: bool,
    /// Leave a current in A, as a discharge curve needs, and take A and V where the file names no unit.
    pub wants_current: bool,
}

pub struct Readings {
    /// Seconds and the value in W, A, Wh or Ah, in the file's order. A missing value is NaN.
    pub points: Vec<[f64; 2]>,
    pub dimension: Dimension,
    /// The seconds that each row lasts, where the times do not say.
    pub step: Option<f64>,
    /// The times count from 1970.
    pub is_dated: bool,
    /// When the last row ends, where the file gives each one's duration.
    pub end: Option<f64>,
    /// The heading speaks of a total.
    pub is_total: bool,
    /// The file's mean voltage, weighted by the current.
    pub voltage: Option<f64>,
    /// What was understood, as names and values for people to read.
    pub facts: Vec<(&'static str, String)>,
    pub remarks: Vec<Diagnostic>,
}

pub fn read(input: &mut dyn Read, request: &Request) -> Result<Readings, Diagnostic> {
    let mut collector = Collector {
        request,
        dialect: Dialect::default(),
        head: Vec::new(),
        cells: 0,
        bytes: 0,
        body: None,
    };
    let hints = Hints {
        sheet: request.sheet.as_deref(),
        decimal: request.decimal,
        has_unit: request.unit.is_some(),
    };
    table::scan(input, hints, &mut collector)?;
    let body = match collector.body {
        Some(body) => body,
        None => Body::new(&collector.head, &collector.dialect, request)?,
    };
    body.finish(request)
}

struct Collector<'a> {
    request: &'a Request,
    dialect: Dialect,
    head: Vec<Row>,
    cells: usize,
    bytes: usize,
    body: Option<Body>,
}

impl Sink for Collector<'_> {
    fn take(&mut self, dialect: &Dialect, row: &Row) -> Result<(), Diagnostic> {
        if let Some(body) = &mut self.body {
            return body.add(row);
        }
        if row.width() > 0 && !row.cell(0).starts_with("sep=") && !row.cell(0).starts_with("```") {
            self.dialect = *dialect;
            self.cells += row.cells.len();
            self.bytes += row.cells.as_slice().len();
            self.head.push(Row {
                line: row.line,
                cells: row.cells.iter().collect(),
            });
        }
        if self.head.len() >= HEAD_ROWS
            || self.bytes >= HEAD_BYTES
            || (self.cells >= HEAD_CELLS && self.head.len() > 20)
        {
            self.body = Some(Body::new(
                &std::mem::take(&mut self.head),
                dialect,
                self.request,
            )?);
        }
        Ok(())
    }
}

/// The table below its header.
struct Body {
    times: Option<Times>,
    values: Values,
    voltages: Option<(Numbers, Unit)>,
    /// The sums of |current| * voltage and of |current|.
    weighted_voltage: [f64; 2],
    filters: Vec<(usize, String)>,
    series: Series,
    header: Option<Row>,
    width: usize,
    /// The first row that is not data since the last that is: a footer, unless data follow.
    stray: Option<(u64, Diagnostic)>,
    damaged: usize,
    readings: Readings,
    multiplies: bool,
}

impl Body {
    fn new(head: &[Row], dialect: &Dialect, request: &Request) -> Result<Self, Diagnostic> {
        let layout = Layout::find(head, dialect)?;
        let filters = request
            .filters
            .iter()
            .map(|(name, text)| Ok((layout.named("--where", name)?, text.clone())));
        let filters: Vec<(usize, String)> = filters.collect::<Result<_, Diagnostic>>()?;
        let kept: Vec<Row> = layout
            .data
            .iter()
            .filter(|row| passes(&filters, row))
            .cloned()
            .collect();
        let layout = if kept.is_empty() {
            layout
        } else {
            Layout {
                data: &kept,
                ..layout
            }
        };
        let times = Times::find(&layout, dialect, request)?;
        let mut taken = times.as_ref().map_or(Vec::new(), Times::columns);
        let mut remarks = Vec::new();
        let values = Values::find(&layout, dialect, request, &taken, &mut remarks)?;
        taken.push(values.numbers.column);
        let voltages = values.voltages(&layout, dialect, request)?;
        let times_voltage = voltages.as_ref().map_or(String::new(), |(numbers, _)| {
            format!(", times {}", numbers.name)
        });
        let value = format!(
            "{}, in {}{times_voltage}",
            values.numbers.name, values.unit.symbol
        );
        let step = request.step.or(dialect.step);
        let time = match (&times, step) {
            (_, Some(step)) => format!("{} a row", Unit::show_time(step / 3600.0)),
            (Some(times), None) => times.name.clone(),
            (None, None) => String::new(),
        };
        let format = match layout
            .data
            .first()
            .filter(|row| row.line > 1 + u64::from(layout.header.is_some()))
        {
            Some(row) => format!("{}, with data from line {}", dialect.name, row.line),
            None => dialect.name.to_owned(),
        };
        let multiplies = voltages.is_some() && !request.wants_current;
        let mut body = Self {
            readings: Readings {
                points: Vec::new(),
                dimension: if multiplies {
                    Dimension::POWER
                } else {
                    values.unit.dimension
                },
                step,
                is_dated: false,
                end: None,
                is_total: layout.columns[values.numbers.column].heading.is_total(),
                voltage: None,
                facts: vec![("format", format), ("time", time), ("value", value)],
                remarks,
            },
            series: Series::new(&layout, &taken),
            times,
            values,
            voltages,
            weighted_voltage: [0.0; 2],
            filters,
            header: layout.header.cloned(),
            width: layout.columns.len(),
            stray: None,
            damaged: 0,
            multiplies,
        };
        layout.data.iter().try_for_each(|row| body.add(row))?;
        if body.times.is_none() && step.is_none() {
            return Err(Diagnostic::error("no column looks like a time")
                .help("give --step, the time that each row lasts, like 1min; or --time-column with --time-unit or --date-format"));
        }
        Ok(body)
    }

    fn add(&mut self, row: &Row) -> Result<(), Diagnostic> {
        if row.width() == 0 || row.is_comment() || !passes(&self.filters, row) {
            return Ok(());
        }
        let index = self.readings.points.len();
        let time = match self
            .times
            .as_mut()
            .map_or(Ok(index as f64), |times| times.read(row, index))
        {
            Ok(time) => time,
            Err(problem) => return self.set_aside(row, problem),
        };
        let mut value = match self.values.read(row) {
            Err(problem)
                if self.times.is_none()
                    && !row.cell(0).starts_with(|c: char| c.is_ascii_digit()) =>
            {
                return self.set_aside(row, problem);
            }
            value => value?.unwrap_or(f64::NAN),
        };
        if self.times.is_none() && row.cell(0).to_lowercase().starts_with("total") {
            return self.set_aside(
                row,
                at_line(row.line, "a total stands among the readings").help("remove it"),
            );
        }
        if let Some((_, problem)) = self.stray.take() {
            return Err(problem);
        }
        if row.cells.len() > self.width && row.width() > self.width {
            return Err(at_line(
                row.line,
                format!(
                    "it has {} cells, but the table has {}",
                    row.width(),
                    counted(self.width, "column")
                ),
            )
            .help("a number with a comma in it needs quotes, or another separator"));
        }
        if let Some((numbers, unit)) = &mut self.voltages {
            let volts = numbers
                .read(row)?
                .map_or(f64::NAN, |(count, own)| own.unwrap_or(*unit).to_base(count));
            if !(value * volts).is_nan() {
                self.weighted_voltage = [
                    self.weighted_voltage[0] + value.abs() * volts,
                    self.weighted_voltage[1] + value.abs(),
                ];
            }
            value *= if self.multiplies { volts } else { 1.0 };
        }
        if !value.is_nan() {
            self.series.add(row, time, value);
        }
        self.push([time, value])
    }

    fn push(&mut self, point: [f64; 2]) -> Result<(), Diagnostic> {
        let points = &mut self.readings.points;
        if points.len() == points.capacity() {
            // Untouched memory costs nothing, while each move holds the readings twice.
            let more = if points.len() < 1 << 22 {
                15 * points.len().max(16)
            } else {
                points.len()
            };
            points
                .try_reserve_exact(more)
                .or_else(|_| points.try_reserve_exact(points.len() / 8))
                .map_err(|_| {
                    Diagnostic::error(format!(
                        "the memory is full after {}",
                        counted(points.len(), "row")
                    ))
                    .help("import a part of the file")
                })?;
        }
        points.push(point);
        Ok(())
    }

    fn set_aside(&mut self, row: &Row, problem: Diagnostic) -> Result<(), Diagnostic> {
        // Files that were joined repeat their header.
        let is_header = self
            .header
            .as_ref()
            .is_some_and(|header| header.texts().eq(row.texts()));
        if !is_header && !row.cell(0).starts_with("```") && !row.texts().all(is_missing) {
            // A last line may be cut short, but a footer does not have several that start like a time or a reading.
            let column = self
                .times
                .as_ref()
                .map_or(self.values.numbers.column, |times| times.columns()[0]);
            self.damaged += usize::from(row.cell(column).starts_with(|c: char| c.is_ascii_digit()));
            let (_, first) = self.stray.get_or_insert((row.line, problem));
            if self.damaged > 1 {
                return Err(first.clone());
            }
        }
        Ok(())
    }

    fn finish(mut self, request: &Request) -> Result<Readings, Diagnostic> {
        let readings = &mut self.readings;
        if let Some((line, problem)) = self.stray {
            if readings.points.len() < 2 {
                return Err(problem);
            }
            let cause = problem
                .message
                .split_once(": ")
                .map_or("", |(_, cause)| cause);
            readings.remarks.push(Diagnostic::warning(format!(
                "the file is read only up to line {line}, where {cause}"
            )));
        }
        if readings.points.iter().all(|[_, value]| value.is_nan()) {
            return Err(match request.filters.first() {
                Some((name, text)) => Diagnostic::error(format!(
                    "no reading has {} in {}",
                    quoted(text),
                    quoted(name)
                ))
                .help("check the text after --where"),
                None => Diagnostic::error(format!("{} holds no numbers", self.values.numbers.name))
                    .help("give another --column"),
            });
        }
        self.series
            .check(readings.dimension.time == 1 && request.is_counter != Some(true))?;
        if let Some(times) = &self.times {
            readings.is_dated = times.settle(&mut readings.points, &mut readings.remarks)?;
            readings.end = times.end.filter(|_| readings.step.is_none());
        }
        if let Some((line, value)) = self.values.sentinel {
            let message = format!(
                "line {line}: {value} is read as it stands, but loggers write it for no reading"
            );
            readings
                .remarks
                .push(Diagnostic::warning(message).help("if so, empty those cells"));
        }
        readings.voltage = Some(self.weighted_voltage[0] / self.weighted_voltage[1])
            .filter(|volts| volts.is_finite());
        Ok(self.readings)
    }
}

/// Whether each filter's text is its cell, or whole words of it, in any case.
fn passes(filters: &[(usize, String)], row: &Row) -> bool {
    filters.iter().all(|(column, text)| {
        let cell = row.cell(*column);
        cell == text
            || format!(" {} ", cell.to_lowercase()).contains(&format!(" {} ", text.to_lowercase()))
    })
}
