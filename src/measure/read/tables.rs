//! Notices a file that holds several tables. Those that continue each other, as joined exports do,
//! are read as one.

use std::collections::HashSet;
use std::ops::RangeInclusive;

use super::heading::Heading;
use super::layout::Layout;
use super::point::{Point, span};
use crate::diagnostic::{Diagnostic, Remedy};
use crate::measure::setting::STEP;
use crate::measure::table::Row;
use crate::measure::wording::{RowFault, at_line};

const KEEP_ONE: &str = "keep the table that holds the load, in a file of its own";

pub struct Tables {
    header: Option<Row>,
    /// The lines above the first table, without their digits.
    titles: HashSet<String>,
    legend: Vec<u64>,
    /// Each repetition of the header or a title: its line, and the number of readings above it.
    repetitions: Vec<(u64, usize)>,
    /// The line of the latest header, whether repeated or new.
    last_header: Option<u64>,
}

impl Tables {
    pub fn new(layout: &Layout) -> Self {
        Self {
            header: layout.header.cloned(),
            titles: layout.preamble.iter().map(without_digits).collect(),
            legend: layout.legend.clone(),
            repetitions: Vec::new(),
            last_header: None,
        }
    }

    /// For a row that is no reading, below so many `readings`. Returns whether it only repeats the
    /// header or a title, or is in the legend.
    pub fn recognise(&mut self, row: &Row, readings: usize) -> bool {
        let is_repeated = |header: &Row| {
            header.width() == row.width()
                && header
                    .texts()
                    .zip(row.texts())
                    .all(|(one, other)| one == other)
        };
        if self.header.as_ref().is_some_and(is_repeated) {
            self.begin_table(row.line, readings);
            self.last_header = Some(row.line);
            return true;
        }

        // A damaged row must not pass for a title that is all numbers.
        let is_title = row.cell(0).starts_with(|c: char| !c.is_numeric())
            && self.titles.contains(&without_digits(row));
        if is_title {
            self.begin_table(row.line, readings);
        }
        if is_title || self.legend.contains(&row.line) {
            return true;
        }
        if row.is_all_words()
            && row
                .texts()
                .any(|cell| Heading::new(cell).dimension().is_some())
        {
            self.last_header = Some(row.line);
        }
        false
    }

    /// A table's titles and its header count as one beginning.
    fn begin_table(&mut self, line: u64, readings: usize) {
        self.repetitions.pop_if(|(_, above)| *above == readings);
        self.repetitions.push((line, readings));
    }

    /// The error for a row that is in no footer. It may be the title or the header of a table.
    pub fn explain(&self, fault: RowFault) -> Diagnostic {
        match self.last_header {
            Some(line) if line >= fault.line => {
                let cause = "the file holds several tables, and another has its header here";
                at_line(line, cause).help(KEEP_ONE)
            }
            _ => fault.into(),
        }
    }

    /// Fails if two tables have different readings for much the same times.
    pub fn check(&self, points: &[Point], are_dated: bool) -> Result<(), Diagnostic> {
        let Some(header) = self
            .header
            .as_ref()
            .filter(|_| !self.repetitions.is_empty())
        else {
            return Ok(());
        };
        let mut starts = vec![(header.line, 0)];
        starts.extend(&self.repetitions);
        starts.push((0, points.len()));

        let parts = starts
            .array_windows()
            .map(|[(line, first), (_, end)]| Table::new(*line, &points[*first..*end]));
        let mut tables: Vec<Table> = parts.filter(|table| !table.points.is_empty()).collect();
        tables.sort_by(|one, other| one.span.start().total_cmp(other.span.start()));
        let Some([one, other]) = tables
            .array_windows()
            .find(|[one, next]| one.conflicts_with(next))
        else {
            return Ok(());
        };

        let message = format!(
            "the file holds {} tables, and those below lines {} and {} have different readings \
             for the same times",
            tables.len(),
            one.line,
            other.line
        );
        let mut help = Remedy::from(KEEP_ONE);
        if !are_dated {
            help = help.then(Remedy::new(
                "; or give {} if they follow each other",
                [STEP],
            ));
        }
        Err(Diagnostic::error(message).help(help))
    }
}

fn without_digits(row: &Row) -> String {
    row.texts()
        .flat_map(str::chars)
        .filter(|c| !c.is_ascii_digit())
        .collect()
}

struct Table<'a> {
    line: u64,
    points: &'a [Point],
    span: RangeInclusive<f64>,
}

impl<'a> Table<'a> {
    fn new(line: u64, points: &'a [Point]) -> Self {
        Self {
            line,
            points,
            span: span(points),
        }
    }

    /// Whether most readings of the shorter table lie within the other's span, and are not in it.
    fn conflicts_with(&self, other: &Self) -> bool {
        let [short, long] = if self.points.len() <= other.points.len() {
            [self, other]
        } else {
            [other, self]
        };
        let is_within =
            |point: &&Point| long.span.contains(&point.seconds) && !point.value.is_nan();
        let within = || short.points.iter().filter(is_within);
        let is_most = |count: usize| count > 1 && 2 * count > short.points.len();
        if !is_most(within().count()) {
            return false;
        }

        let bits = |point: &Point| (point.seconds.to_bits(), point.value.to_bits());
        let known: HashSet<_> = long.points.iter().map(bits).collect();
        is_most(
            within()
                .filter(|point| !known.contains(&bits(point)))
                .count(),
        )
    }
}
