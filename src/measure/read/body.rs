//! Reads the rows below a table's header, one at a time, and tells a footer from a damaged row.

use super::clues;
use super::filter::Filters;
use super::head::Head;
use super::layout::Layout;
use super::mixture::Mixture;
use super::point::Point;
use super::readings::Readings;
use super::request::Request;
use super::sign::Signs;
use super::tables::Tables;
use super::time::parts::Times;
use super::time::placement::Placement;
use super::time::survey;
use super::time::written::{Clock, Written};
use super::value::Values;
use super::value::ambiguity::{MIN_DAY_COLUMNS, label_intervals};
use super::value::voltage::Voltages;
use crate::diagnostic::{Diagnostic, Fact, Remedy};
use crate::language::{Dimension, Unit};
use crate::measure::SECONDS_PER_HOUR;
use crate::measure::setting::{COLUMN, DATE_FORMAT, STEP, TIME_COLUMN, TIME_UNIT, WHERE};
use crate::measure::table::cell::{Kind, is_missing};
use crate::measure::table::clock::DAY;
use crate::measure::table::{Dialect, Row};
use crate::measure::wording::{RowFault, at_line, counted, quoted};

/// Up to this many points, their memory grows sixteenfold at a time; after that it doubles.
const FAST_GROWTH_POINTS: usize = 1 << 22;

pub struct Body {
    times: Option<Times>,
    values: Values,
    voltages: Option<Voltages>,
    /// Whether each current is multiplied by its row's voltage.
    makes_powers: bool,
    /// Whether a row with an empty cell belongs to other columns, and is no missing reading.
    skips_empty: bool,
    signs: Signs,
    filters: Filters,
    mixture: Mixture,
    tables: Tables,
    /// What the headings and the titles say about the times.
    written: Written,
    width: usize,
    /// There are so many columns in the unit of the readings that they may be intervals.
    may_hold_days: bool,
    /// The first unreadable row since the last reading. It starts a footer, unless data follow.
    footer: Option<RowFault>,
    /// How many unreadable rows start like a time or a reading.
    damaged_rows: usize,
    readings: Readings,
}

impl Body {
    /// Settles what each column means from the first rows, and reads those.
    pub fn new(head: &Head, request: &Request) -> Result<Self, Diagnostic> {
        let dialect = &head.dialect;
        let mut layout = Layout::find(head)?;

        // Judge the columns by the rows that will be read, if the head has any.
        let filters = Filters::new(&layout, request)?;
        let passing = layout.data.iter().filter(|row| filters.pass(row));
        let kept: Vec<Row> = passing.cloned().collect();
        if !kept.is_empty() {
            layout.data = &kept;
        }

        let mut remarks = Vec::new();
        let times = survey::find_times(&layout, dialect, request)?;
        let mut taken = times.as_ref().map_or(Vec::new(), Times::columns);
        let other_clocks = survey::other_clocks(&layout, dialect, request);
        let values = Values::find(
            &layout,
            dialect,
            request,
            &taken,
            &other_clocks,
            &mut remarks,
        )?;
        let clues = clues::gather(&layout, dialect, values.numbers.column);
        let written = times
            .as_ref()
            .map(|times| Written::stated(&layout, times, values.numbers.column));
        if request.step.is_none() {
            remarks.extend(clues::pauses_warning(&layout, &taken));
        }
        taken.push(values.numbers.column);
        let signs = Signs::find(&layout, dialect, values.numbers.column, &taken, request)?;
        let may_hold_days = !dialect.has_day_columns
            && count_columns_like(&layout, values.numbers.column) >= MIN_DAY_COLUMNS;
        let mixture = Mixture::new(&layout, dialect, &taken, signs.column());
        let dimension = values.unit.usual.dimension;
        let voltages = Voltages::find(
            &layout,
            dialect,
            request,
            &values.numbers,
            dimension,
            &mut remarks,
        )?;

        let step = request.step.or(dialect.step);
        // With a step, the columns of a sum stay in line only if each keeps every row.
        let skips_empty = dialect.first_field.is_some() && !(step.is_some() && request.is_sum());
        let makes_powers = voltages.is_some() && !request.wants_current;
        let readings = Readings {
            points: Vec::new(),
            dimension: if makes_powers {
                Dimension::POWER
            } else {
                dimension
            },
            step,
            placement: Placement::default(),
            end: None,
            name: values.numbers.name.clone(),
            clues,
            voltage: None,
            table_facts: vec![
                format_fact(&layout, dialect),
                time_fact(times.as_ref(), step),
            ],
            column_facts: value_facts(&values, voltages.as_ref()),
            remarks,
            added: Vec::new(),
            subtracted: Vec::new(),
        };
        let mut body = Self {
            times,
            values,
            voltages,
            makes_powers,
            skips_empty,
            signs,
            filters,
            mixture,
            may_hold_days,
            tables: Tables::new(&layout),
            written: written.unwrap_or_default(),
            width: layout.columns.len(),
            footer: None,
            damaged_rows: 0,
            readings,
        };

        // A fault in the rows may explain why there are no times, so it is reported first.
        for row in layout.data {
            body.add(row)?;
        }
        if body.times.is_none() && step.is_none() {
            let help = Remedy::new(
                "give {}, the time that each row lasts, like 1min; or {} with {} or {}",
                [STEP, TIME_COLUMN, TIME_UNIT, DATE_FORMAT],
            );
            return Err(Diagnostic::error("no column looks like a time").help(help));
        }
        Ok(body)
    }

    /// The column of readings.
    pub fn column(&self) -> usize {
        self.values.numbers.column
    }

    pub fn add(&mut self, row: &Row) -> Result<(), Diagnostic> {
        if row.width() == 0 || row.is_comment() || !self.filters.pass(row) {
            return Ok(());
        }

        // A row without a time may be a footer. In a table without times, so may a row of words.
        let index = self.readings.points.len();
        let seconds = match self.times.as_mut().map(|times| times.read(row, index)) {
            Some(Ok(seconds)) => seconds,
            Some(Err(fault)) => return self.set_aside(row, fault),
            None => index as f64,
        };
        let mut value = match self.values.read(row) {
            Ok(value) => value.unwrap_or(f64::NAN),
            Err(fault) if self.times.is_none() && !starts_with_digit(row.cell(0)) => {
                return self.set_aside(row, fault);
            }
            Err(fault) => return Err(fault.into()),
        };
        // Reading the row has compared the rival columns, which may have values here.
        if self.skips_empty && row.cell(self.column()).is_empty() {
            return Ok(());
        }
        if self.times.is_none() && row.cell(0).to_lowercase().starts_with("total") {
            let fault = RowFault::new(row.line, "a total stands among the readings", "remove it");
            return self.set_aside(row, fault);
        }

        // This row is data, so what was set aside before it was no footer.
        if let Some(fault) = self.footer.take() {
            return Err(self.tables.explain(fault));
        }
        self.check_width(row)?;

        if let Some(voltages) = &mut self.voltages {
            let volts = voltages.read(row, value)?;
            if self.makes_powers {
                value *= volts;
            }
        }
        self.signs.add(row, index, value);
        if !value.is_nan() {
            self.mixture.add(row, seconds, value);
        }
        push(&mut self.readings.points, Point { seconds, value })
    }

    fn check_width(&self, row: &Row) -> Result<(), Diagnostic> {
        if row.cells.len() <= self.width || row.width() <= self.width {
            return Ok(());
        }
        let columns = counted(self.width, "column");
        let cause = format!("it has {} cells, but the table has {columns}", row.width());
        let help = "a number with a comma in it needs quotes, or another separator";
        Err(at_line(row.line, cause).help(help))
    }

    /// Notes a row that cannot be read. Fails once it is clear that the row is in no footer.
    fn set_aside(&mut self, row: &Row, fault: RowFault) -> Result<(), Diagnostic> {
        let is_known = self.tables.recognise(row, self.readings.points.len());
        if is_known || row.is_code_fence() || row.texts().all(is_missing) {
            return Ok(());
        }

        // A last line may be cut short, but a footer does not have several that start like data.
        let column = match &self.times {
            Some(times) => times.columns()[0],
            None => self.values.numbers.column,
        };
        self.damaged_rows += usize::from(starts_with_digit(row.cell(column)));
        let first_fault = self.footer.get_or_insert(fault);
        if self.damaged_rows > 1 {
            return Err(self.tables.explain(first_fault.clone()));
        }
        Ok(())
    }

    /// Settles what only the whole file can show.
    pub fn finish(self, request: &Request) -> Result<Readings, Diagnostic> {
        let mut readings = self.readings;

        if let Some(fault) = self.footer {
            if readings.points.len() < 2 {
                return Err(fault.into());
            }
            let RowFault { line, cause, .. } = fault;
            let message = format!("the file is read only up to line {line}, where {cause}");
            readings.remarks.push(Diagnostic::warning(message));
        }
        if readings.points.iter().all(|point| point.value.is_nan()) {
            return Err(no_readings(&self.values, request));
        }

        let is_energy = readings.dimension.time == 1;
        let rows_add_up = is_energy && request.is_counter != Some(true);
        self.mixture.check(rows_add_up)?;
        readings.remarks.extend(self.mixture.joined_tags_warning());

        let mut written = self.written;
        written.has_step = readings.step.is_some();
        if let Some(times) = &self.times {
            readings
                .remarks
                .extend(times.settle_dates(&mut readings.points)?);
            written.clock = times.clock(readings.points[0].seconds);
            written.offsets = times.offsets(&readings.points);
            readings.end = times.end.filter(|_| readings.step.is_none());
            if request.step.is_none() {
                self.tables
                    .check(&readings.points, written.clock == Clock::Dated)?;
            }
        }
        self.signs.apply(&mut readings, request)?;

        readings.placement = Placement::settle(
            &mut readings.points,
            written,
            request,
            &mut readings.remarks,
        )?;
        readings
            .table_facts
            .extend(readings.placement.facts.clone());

        if self.may_hold_days {
            readings.remarks.extend(wide_days_warning(&readings));
        }
        readings.remarks.extend(self.values.sentinel_warning());
        readings.voltage = self.voltages.and_then(|voltages| voltages.mean());
        Ok(readings)
    }
}

/// How many columns of numbers have the unit of this one, or lack one as it does.
fn count_columns_like(layout: &Layout, column: usize) -> usize {
    let symbol = |at: usize| layout.heading(at).unit.map(|unit| unit.symbol);
    let numbers = layout.of_kind(Kind::Number);
    numbers.filter(|at| symbol(*at) == symbol(column)).count()
}

/// For a table with many columns, if its rows are days.
fn wide_days_warning(readings: &Readings) -> Option<Diagnostic> {
    let mut pairs = readings.points.array_windows();
    let are_days = match readings.step {
        Some(step) if !readings.placement.is_dated() => step == DAY,
        _ => pairs.all(|[before, after]| (after.seconds - before.seconds).abs() >= DAY),
    };
    are_days.then(|| {
        let name = &readings.name;
        let message = format!("each row is a day with many numbers, and only {name} is read");
        Diagnostic::warning(message).help(label_intervals())
    })
}

fn starts_with_digit(cell: &str) -> bool {
    cell.starts_with(|c: char| c.is_ascii_digit())
}

/// Like `Vec::push`, but a full memory is an error and no abort.
fn push(points: &mut Vec<Point>, point: Point) -> Result<(), Diagnostic> {
    let length = points.len();
    if length == points.capacity() {
        // Untouched memory costs nothing, while each move holds the readings twice.
        let generous = if length < FAST_GROWTH_POINTS {
            15 * length.max(16)
        } else {
            length
        };
        let reserved = points
            .try_reserve_exact(generous)
            .or_else(|_| points.try_reserve_exact(length / 8));
        if reserved.is_err() {
            let message = format!("the memory is full after {}", counted(length, "row"));
            return Err(Diagnostic::error(message).help("keep a part of the file"));
        }
    }
    points.push(point);
    Ok(())
}

fn no_readings(values: &Values, request: &Request) -> Diagnostic {
    match request.filters.first() {
        Some((name, text)) => {
            let message = format!("no reading has {} in {}", quoted(text), quoted(name));
            Diagnostic::error(message).help(Remedy::new("check the text after {}", [WHERE]))
        }
        None => {
            let message = format!("{} holds no numbers", values.numbers.name);
            Diagnostic::error(message).help(Remedy::new("give another {}", [COLUMN]))
        }
    }
}

fn format_fact(layout: &Layout, dialect: &Dialect) -> Fact {
    let mut text = dialect.name.to_owned();
    let usual_first_line = if layout.header.is_some() { 2 } else { 1 };
    if let Some(row) = layout.data.first()
        && row.line > usual_first_line
    {
        text += &format!(", with data from line {}", row.line);
    }
    Fact::new("format", text)
}

fn time_fact(times: Option<&Times>, step: Option<f64>) -> Fact {
    let text = match (step, times) {
        (Some(step), _) => format!("{} a row", Unit::show_time(step / SECONDS_PER_HOUR)),
        (None, Some(times)) => times.name.clone(),
        (None, None) => String::new(),
    };
    Fact::new("time", text)
}

fn value_facts(values: &Values, voltages: Option<&Voltages>) -> Vec<Fact> {
    let mut name = values.numbers.name.clone();
    if let Some(voltages) = voltages {
        name += &format!(
            ", times {} in {}",
            voltages.numbers.name, voltages.unit.symbol
        );
    }
    let mut facts = vec![Fact::new("value", name)];
    facts.extend(values.unit.fact());
    facts
}
