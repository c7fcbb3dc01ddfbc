//! Unfolds a table with a row for each day into one with a row for each interval.
//!
//! The intervals all last equally long, so their times only put them in order. A day of 23 or 25
//! hours has fewer or more of them, and their times are spread evenly over its date.

mod dates;
mod slots;

use std::collections::{BTreeSet, HashMap};

use self::dates::Dates;
use self::slots::Evidence;
pub use self::slots::Slots;
use super::cell::{Kind, is_missing};
use super::clock::{Day, Order};
use super::row::{Dialect, Row, Sink};
use crate::diagnostic::{Diagnostic, Remedy};
use crate::language::Unit;
use crate::measure::SECONDS_PER_HOUR;
use crate::measure::setting::COLUMN;
use crate::measure::wording::{at_line, counted, quoted};

/// The heading of the unfolded readings.
const VALUE: &str = "interval value";
/// Clocks go forward within this many hours after midnight.
const LAST_SKIPPED_HOUR: usize = 4;
/// The first date comes within this many rows below the header.
const MAX_ROWS_BEFORE_DATE: usize = 5;

/// Gathers the rows below a header of [`Slots`].
pub struct Table {
    dialect: Dialect,
    header: Row,
    slots: Slots,
    dates: Option<Dates>,
    rows: Vec<Row>,
}

impl Table {
    pub fn new(dialect: &Dialect, header: &Row, slots: Slots) -> Self {
        Self {
            dialect: *dialect,
            header: header.clone(),
            slots,
            dates: None,
            rows: Vec::new(),
        }
    }

    /// For a table whose `first` row is a day already.
    pub fn without_header(dialect: &Dialect, first: &Row, slots: Slots) -> Self {
        let mut header = Row::default();
        header.cells.extend(vec![""; first.width()]);
        let mut table = Self::new(dialect, &header, slots);
        table.add(first);
        table
    }

    /// The header's width, also where its cells are empty.
    fn width(&self) -> usize {
        self.header.width().max(self.slots.columns().end)
    }

    pub fn add(&mut self, row: &Row) {
        if row.width() == 0 || row.is_comment() || row.is_code_fence() {
            return;
        }

        if self.dates.is_none() {
            let others: Vec<usize> = self.other_columns().collect();
            self.dates = Dates::find(&self.header, row, &others);
        }
        self.rows.push(row.to_compact());
    }

    /// Whether the last row shows that the rows are no days, by a time of day or a lack of dates.
    pub fn is_mistaken(&self) -> bool {
        match (self.dates, self.rows.last()) {
            (Some(dates), Some(last)) => dates.has_clock(last),
            _ => self.rows.len() > MAX_ROWS_BEFORE_DATE,
        }
    }

    /// Hands on the rows as they came.
    pub fn pass_on(&self, sink: &mut impl Sink) -> Result<(), Diagnostic> {
        self.pass_on_as(&self.dialect, sink)
    }

    fn pass_on_as(&self, dialect: &Dialect, sink: &mut impl Sink) -> Result<(), Diagnostic> {
        sink.take(dialect, &self.header)?;
        self.rows.iter().try_for_each(|row| sink.take(dialect, row))
    }

    /// Where the user `has_column`, the table is read as it stands.
    pub fn finish(&self, has_column: bool, sink: &mut impl Sink) -> Result<(), Diagnostic> {
        let Some(dates) = self.dates else {
            return self.pass_on(sink);
        };
        if has_column {
            let message = "the table has a column for each interval of a day, \
                           and only the named ones are read";
            let help = Remedy::new(
                "leave {} out to read them all, one after the other",
                [COLUMN],
            );
            sink.remark(Diagnostic::warning(message).help(help));
            let dialect = Dialect {
                has_day_columns: true,
                ..self.dialect
            };
            return self.pass_on_as(&dialect, sink);
        }

        let mut days = self.days(dates, sink)?;
        sort_by_date(&mut days);
        let labels = self.label_columns(&days);
        let keys = self.series_keys(&mut days, &labels)?;
        let unit = self.unit(dates.column());
        if let Some(remark) = self.remark() {
            sink.remark(remark);
        }

        let dialect = Dialect {
            name: "a row for each day",
            step: Some(self.slots.seconds_each()),
            power_column: Some(VALUE),
            ..self.dialect
        };
        let mut unfolded = Row::default();
        unfolded.cells.extend(["time", VALUE]);
        unfolded.cells.extend(unit.map(|_| "unit"));
        for column in &labels {
            // The word tells the reader that this column sets series apart.
            let mark = if keys.contains(column) { " series" } else { "" };
            let name = match self.header.cell(*column) {
                "" => &format!("label {}", column + 1),
                name => name,
            };
            unfolded.cells.push_field(&format!("{name}{mark}"));
        }
        sink.take(&dialect, &unfolded)?;

        let mut long_days = 0;
        for &(date, row) in &days {
            let values = self.values(date, row)?;
            if values.len() > self.slots.per_day && !may_change_clocks(date) {
                long_days += 1;
            }
            if long_days > 1 {
                let cause = "it is one of several days with readings for over 24 hours";
                return Err(at_line(row.line, cause).help("remove the column that is no interval"));
            }

            for (index, value) in values.iter().enumerate() {
                let seconds = self.slots.start_of(index, values.len());
                unfolded.line = row.line;
                unfolded.cells.clear();
                unfolded.cells.extend([&time_text(date, seconds), *value]);
                unfolded.cells.extend(unit);
                unfolded.cells.extend(labels.iter().map(|at| row.cell(*at)));
                sink.take(&dialect, &unfolded)?;
            }
        }
        Ok(())
    }

    /// What is assumed about the columns.
    fn remark(&self) -> Option<Diagnostic> {
        let count = self.slots.per_day;
        let help = Remedy::new("if they are separate loads, choose with {}", [COLUMN]);
        match self.slots.evidence {
            Evidence::Times if self.slots.cover_whole_day() => None,
            Evidence::Times => {
                let hours = count as f64 * self.slots.seconds_each() / SECONDS_PER_HOUR;
                let time = Unit::show_time(hours);
                let message = format!("the columns cover {time} a day, and the rest is left out");
                let help = "if there is no load then, add columns of zeros";
                Some(Diagnostic::warning(message).help(help))
            }
            Evidence::Numbers => {
                let message = "the numbered columns are read as the intervals of each day";
                Some(Diagnostic::note(message).help(help))
            }
            Evidence::Count => {
                let message = format!("the {count} unnamed columns are read as a day's intervals");
                Some(Diagnostic::warning(message).help(help))
            }
        }
    }

    /// The columns before and after the slots.
    fn other_columns(&self) -> impl Iterator<Item = usize> + use<> {
        let slots = self.slots.columns();
        (0..slots.start).chain(slots.end..self.header.width())
    }

    /// The rows that have a date. One without may be a title or a footer, but no damaged day.
    fn days(&self, dates: Dates, sink: &mut impl Sink) -> Result<Vec<(Day, &Row)>, Diagnostic> {
        let mut days = Vec::new();
        for row in &self.rows {
            let cell = row.cell(dates.column());
            if let Some(date) = dates.of(row) {
                days.push((date, row));
                continue;
            }

            let mut cells = self.slots.all.iter().map(|slot| row.cell(slot.column));
            let has_numbers = cells.any(|cell| Kind::of(cell) == Kind::Number);
            if !has_numbers || row.texts().eq(self.header.texts()) {
                continue;
            }
            let is_last = row.line == self.rows[self.rows.len() - 1].line;
            if cell.contains(|c: char| c.is_ascii_digit()) || (cell.is_empty() && !is_last) {
                let cause = format!("{} is not a date like those around it", quoted(cell));
                return Err(at_line(row.line, cause).help("correct it, or start the line with #"));
            }
            let message = format!("left out line {}, which has no date", row.line);
            sink.remark(Diagnostic::warning(message));
        }
        Ok(days)
    }

    /// The columns that may say whose readings a row has. Numbers after the slots are totals.
    fn label_columns(&self, days: &[(Day, &Row)]) -> Vec<usize> {
        let is_label = |column: &usize| {
            let mut kinds = days.iter().map(|(_, row)| Kind::of(row.cell(*column)));
            match kinds.find(|kind| *kind != Kind::Missing) {
                _ if self.dates.is_some_and(|dates| dates.includes(*column)) => false,
                Some(Kind::Text) => true,
                Some(Kind::Number) => *column < self.slots.columns().start,
                _ => false,
            }
        };
        self.other_columns().filter(is_label).collect()
    }

    /// The `labels` that differ between rows of one date. Drops a row that only repeats another.
    fn series_keys(
        &self,
        days: &mut Vec<(Day, &Row)>,
        labels: &[usize],
    ) -> Result<BTreeSet<usize>, Diagnostic> {
        let mut keys = BTreeSet::new();
        let mut first_of_date = HashMap::new();
        let mut first_of_series = HashMap::new();
        let mut kept = Vec::new();
        for &(date, row) in days.iter() {
            let first = *first_of_date.entry(date.fields).or_insert(row);
            keys.extend(
                labels
                    .iter()
                    .filter(|at| row.cell(**at) != first.cell(**at)),
            );

            let series: Vec<&str> = labels.iter().map(|at| row.cell(*at)).collect();
            let twin = *first_of_series.entry((date.fields, series)).or_insert(row);
            if twin.line == row.line {
                kept.push((date, row));
            } else if !twin.texts().eq(row.texts()) {
                let cause = format!("it has the date of line {}, but other readings", twin.line);
                return Err(at_line(row.line, cause).help("remove one of the two"));
            }
        }
        *days = kept;
        Ok(keys)
    }

    /// The unit in the first slot's label, or in the heading of the dates.
    fn unit(&self, date_column: usize) -> Option<&'static str> {
        let headings = [self.slots.columns().start, date_column].map(|at| self.header.cell(at));
        let words = headings.into_iter().flat_map(slots::words);
        let mut symbols = words.filter_map(Unit::unmistakable).map(|unit| unit.symbol);
        symbols.find(|symbol| symbol.contains('W'))
    }

    /// A day's readings, of which there are fewer or more where the clocks change.
    fn values<'a>(&self, date: Day, row: &'a Row) -> Result<Vec<&'a str>, Diagnostic> {
        let slots = &self.slots;
        let overflow = self.overflow(date, row)?;

        // Other days leave the spare columns empty, or fill them with zeros.
        let is_reading = |cell: &str| cell.contains(|c| matches!(c, '1'..='9'));
        let mut spares = slots.all.iter().filter(|slot| slot.is_spare);
        let is_long = spares.any(|slot| is_reading(row.cell(slot.column)));
        let used = slots.all.iter().filter(|slot| is_long || !slot.is_spare);
        let columns = used.map(|slot| slot.column).chain(overflow);
        let mut values: Vec<&str> = columns.map(|column| row.cell(column)).collect();

        // The hour that is skipped in spring is empty in its place, or at the row's end.
        let hour = slots.per_hour();
        let empty: Vec<usize> = (0..values.len())
            .filter(|index| is_missing(values[*index]))
            .collect();
        if let (Some(&first), Some(&last)) = (empty.first(), empty.last()) {
            let is_one_hour = empty.len() == hour && last - first + 1 == hour;
            let is_in_place = last < LAST_SKIPPED_HOUR * hour || last + 1 == values.len();
            if is_one_hour && is_in_place && (is_long || may_change_clocks(date)) {
                values.drain(first..=last);
            }
        }
        Ok(values)
    }

    /// The columns past the header's end in which a day of 25 hours goes on. Fails for a row of
    /// another width, in which a total could be taken for a reading.
    fn overflow(&self, date: Day, row: &Row) -> Result<std::ops::Range<usize>, Diagnostic> {
        let hour = self.slots.per_hour();
        let width = self.width();
        let ends_with_slots = self.slots.columns().end == width;
        if ends_with_slots && row.width() == width + hour && may_change_clocks(date) {
            return Ok(width..width + hour);
        }

        let lacks_an_hour = row.cells.len() + hour == width && may_change_clocks(date);
        if row.width() > width || (lacks_an_hour && !ends_with_slots) {
            let cells = counted(row.width(), "cell");
            let cause = format!("it has {cells}, but the header has {width}");
            let help = "give each cell its column, and put quotes around a number with a comma";
            return Err(at_line(row.line, cause).help(help));
        }
        Ok(0..0)
    }
}

/// Sorts the days if their dates can be read in only one way.
fn sort_by_date(days: &mut [(Day, &Row)]) {
    let fits = |order: &Order| days.iter().all(|(date, _)| date.seconds(*order).is_some());
    let orders: Vec<Order> = [Order::Dmy, Order::Mdy].into_iter().filter(fits).collect();
    let has_long_years = days.iter().all(|(date, _)| date.fields[2] >= 100);
    let order = match orders[..] {
        _ if days.iter().all(|(date, _)| date.order.is_some()) => Order::Ymd,
        [only] if has_long_years => only,
        _ => return,
    };
    days.sort_by_key(|(date, _)| date.seconds(order).map(|seconds| seconds as i64));
}

/// Whether it may be a Sunday in spring or autumn, when summer time starts and ends.
fn may_change_clocks(date: Day) -> bool {
    let is_such_a_sunday = |date: jiff::civil::Date| {
        date.weekday() == jiff::civil::Weekday::Sunday && matches!(date.month(), 3 | 4 | 9..=11)
    };
    let readings = [Order::Dmy, Order::Mdy].map(|order| date.civil(order));
    readings.into_iter().flatten().any(is_such_a_sunday)
}

/// Leaves the order of day and month open, if it is.
fn time_text(date: Day, seconds: usize) -> String {
    let [first, second, third] = date.fields;
    let mark = if date.has_dots { '.' } else { '/' };
    let day = match date.order.and_then(|order| date.civil(order)) {
        Some(known) => known.to_string(),
        None => format!("{first:02}{mark}{second:02}{mark}{third:02}"),
    };
    let minutes = seconds / 60;
    format!(
        "{day} {:02}:{:02}:{:02}",
        minutes / 60,
        minutes % 60,
        seconds % 60
    )
}
