//! Finds the columns that hold the time, and reads it as seconds.

use super::Request;
use super::calendar::Calendar;
use super::layout::Layout;
use super::numbers::Numbers;
use crate::diagnostic::Diagnostic;
use crate::language::Dimension;
use crate::measure::table::cell::{Kind, Numeral, is_missing};
use crate::measure::table::clock::{DAY, Day, Moment, Order, epoch_seconds_per_count};
use crate::measure::table::{Dialect, Row};
use crate::measure::{at_line, quoted};

/// The time is the sum of its parts.
pub struct Times {
    parts: Vec<(usize, Part)>,
    pub name: String,
    calendar: Calendar,
}

enum Part {
    /// A date, a time of day, or both.
    Written,
    /// The same as digits only.
    Compact,
    /// Like `12:30`, but in minutes and seconds.
    Stopwatch,
    /// A number, with the seconds in one count unless each cell has a unit.
    Count(Numbers, Option<f64>),
    /// The year, month or day, by its place in that order.
    DateField(usize),
    /// Numbers without a unit, where `--step` gives the time.
    Ignored,
}

/// What the first rows show about the columns.
struct Survey<'a> {
    layout: &'a Layout<'a>,
    dialect: &'a Dialect,
    request: &'a Request,
    calendar: Calendar,
}

impl Survey<'_> {
    fn cells(&self, column: usize) -> impl Iterator<Item = &str> {
        self.layout.data.iter().map(move |row| row.cell(column))
    }

    fn fits_pattern(&self, column: usize) -> bool {
        self.cells(column).take(9).any(|cell| self.calendar.by_pattern(cell).is_some())
    }

    fn varies(&self, column: usize) -> bool {
        self.layout.cells(column).any(|cell| Some(cell) != self.cells(column).next())
    }

    fn has_day(&self, column: usize) -> bool {
        self.layout.cells(column).find_map(Moment::parse).is_some_and(|moment| moment.day.is_some())
    }

    fn is_date_only(&self, column: usize) -> bool {
        let mut moments = self.layout.cells(column).filter_map(Moment::parse);
        self.has_day(column) && moments.all(|moment| moment.clock.unwrap_or(0.0) == 0.0)
    }

    fn first_number(&self, column: usize) -> f64 {
        let numeral = self.layout.cells(column).find_map(Numeral::parse);
        numeral.and_then(|numeral| numeral.with_point.or(numeral.with_comma)).unwrap_or(0.0)
    }

    fn main_column(&self) -> Option<usize> {
        let written = || self.layout.of_kind(Kind::Time);
        let counted = || {
            self.layout.of_kind(Kind::Number).filter(|column| match self.layout.columns[*column].heading.dimension() {
                Some(dimension) => dimension == Dimension::TIME,
                None => epoch_seconds_per_count(self.first_number(*column)).is_some() && self.varies(*column),
            })
        };
        let varying = written().chain(counted()).find(|column| self.varies(*column));
        varying
            .into_iter()
            .chain(written())
            .chain(counted())
            .next()
            .or_else(|| (0..self.layout.columns.len()).find(|column| self.fits_pattern(*column)))
    }

    fn count(&self, column: usize, unit: Option<f64>) -> Part {
        Part::Count(Numbers::new(self.layout, column, self.dialect, self.request.decimal), unit)
    }

    /// A time spread over columns like `Date, Hour` or `Year, Month, Day, Hour, Minute`, if `main` is one of them.
    fn fields(&self, main: usize) -> Option<Vec<(usize, Part)>> {
        let named = |name: &str| {
            self.layout
                .of_kind(Kind::Number)
                .find(|column| self.layout.columns[*column].heading.text.eq_ignore_ascii_case(name))
        };
        let mut parts: Vec<(usize, Part)> = match ["year", "month", "day"].map(named) {
            [Some(year), Some(month), Some(day)] => {
                [year, month, day].into_iter().zip((0..).map(Part::DateField)).collect()
            }
            [.., day] => match self.layout.of_kind(Kind::Time).find(|column| self.is_date_only(*column)) {
                Some(date) => vec![(date, Part::Written)],
                None => day.map(|day| (day, self.count(day, Some(DAY)))).into_iter().collect(),
            },
        };
        match self.layout.of_kind(Kind::Time).find(|column| !self.has_day(*column)) {
            Some(clock) if parts.len() == 3 => parts.push((clock, Part::Written)),
            Some(_) => return None,
            None => {
                let clock = [("hour", 3600.0), ("minute", 60.0), ("second", 1.0)].into_iter();
                parts.extend(
                    clock.filter_map(|(name, unit)| named(name).map(|column| (column, self.count(column, Some(unit))))),
                );
            }
        }
        (parts.len() > 1 && parts.iter().any(|(column, _)| *column == main)).then_some(parts)
    }

    fn written(&self, main: usize) -> Vec<(usize, Part)> {
        let heading = self.layout.columns[main].heading.text.to_lowercase();
        if heading.contains("m:s")
            && !heading.contains("h:m")
            && self.layout.cells(main).all(|cell| !cell.contains('.'))
        {
            return vec![(main, Part::Stopwatch)];
        }
        let has_day = self.has_day(main);
        let completes = |other: &usize| {
            if has_day { self.is_date_only(main) && !self.has_day(*other) } else { self.is_date_only(*other) }
        };
        // A date goes with the nearest time of day, and of two with the one after it.
        let other = self
            .layout
            .of_kind(Kind::Time)
            .filter(completes)
            .min_by_key(|other| (other.abs_diff(main), (*other > main) != has_day));
        let mut parts: Vec<_> = [main].into_iter().chain(other).map(|column| (column, Part::Written)).collect();
        parts.sort_by_key(|(column, _)| *column);
        parts
    }

    fn counted(&self, column: usize) -> Result<Part, Diagnostic> {
        let (heading, first) = (&self.layout.columns[column].heading, self.first_number(column));
        let is_serial = heading.is_date() && (20_000.0..80_000.0).contains(&first);
        let stated = self.request.time_unit.or(heading.seconds_per_count());
        let unit = stated.or(epoch_seconds_per_count(first)).or(is_serial.then_some(DAY));
        let cells = || self.layout.cells(column).take(9);
        if unit.is_some() || cells().filter_map(Numeral::parse).all(|numeral| !numeral.suffix.is_empty()) {
            Ok(self.count(column, unit))
        } else if cells().all(|cell| Moment::compact(cell).is_some()) {
            Ok(Part::Compact)
        } else if self.request.step.is_some() {
            Ok(Part::Ignored)
        } else {
            Err(Diagnostic::error(format!("the times in {} have no unit", self.layout.name(column)))
                .help("give --time-unit, like s or ms, or d for a spreadsheet's day numbers"))
        }
    }
}

impl Times {
    /// `None` where the table has no times.
    pub fn find(layout: &Layout, dialect: &Dialect, request: &Request) -> Result<Option<Self>, Diagnostic> {
        let survey = Survey { layout, dialect, request, calendar: Calendar::new(request.date_format.as_ref()) };
        let named = request.time_column.as_ref().map(|name| layout.named("--time-column", name)).transpose()?;
        let Some(main) = named.or_else(|| survey.main_column()) else { return Ok(None) };
        let parts = match (survey.fields(main), layout.columns[main].kind) {
            (Some(fields), _) => fields,
            (_, Kind::Time) => survey.written(main),
            _ if survey.fits_pattern(main) => vec![(main, Part::Written)],
            (_, Kind::Number) => vec![(main, survey.counted(main)?)],
            _ => {
                let example = survey.cells(main).find(|cell| !cell.is_empty()).unwrap_or("");
                return Err(Diagnostic::error(format!("{} in {} is not a time", quoted(example), layout.name(main)))
                    .help("describe it with --date-format, like '%d.%m.%Y %Hh%M'"));
            }
        };
        let name = parts.iter().map(|(column, _)| layout.name(*column)).collect::<Vec<_>>().join(" and ");
        Ok(Some(Self { parts, name, calendar: survey.calendar }))
    }

    pub fn columns(&self) -> Vec<usize> {
        self.parts.iter().map(|(column, _)| *column).collect()
    }

    /// The seconds of a row that would be reading number `index`.
    pub fn read(&mut self, row: &Row, index: usize) -> Result<f64, Diagnostic> {
        let fault = |column: usize, cause: &str, help: &str| match row.cell(column) {
            cell if is_missing(cell) => at_line(row.line, "it has no time").help(help),
            cell => at_line(row.line, format!("{} {cause}", quoted(cell))).help(help),
        };
        let no_time =
            |column| fault(column, "is not a time like those before it", "correct it, or start the line with #");
        let (mut day, mut seconds, mut is_clock) = (None, 0.0, false);
        for (column, part) in &mut self.parts {
            let (column, cell) = (*column, row.cell(*column));
            match part {
                Part::Written | Part::Compact | Part::Stopwatch => {
                    let moment =
                        if matches!(part, Part::Compact) { Moment::compact(cell) } else { Moment::parse(cell) };
                    let Some(moment) = moment else {
                        return self.calendar.by_pattern(cell).ok_or_else(|| no_time(column));
                    };
                    is_clock = !matches!(part, Part::Stopwatch);
                    seconds += moment.clock.unwrap_or(0.0) / if is_clock { 1.0 } else { 60.0 };
                    day = day.or(moment.day.map(|day| (day, column)));
                }
                Part::Count(numbers, unit) => {
                    seconds += match (numbers.read(row)?, *unit) {
                        (Some((count, None)), Some(unit)) => count * unit,
                        (Some((count, Some(own))), _) if own.dimension == Dimension::TIME => {
                            own.to_base(count * 3600.0)
                        }
                        _ => return Err(no_time(column)),
                    }
                }
                Part::DateField(place) => {
                    let blank = Day { fields: [0; 3], order: Some(Order::Ymd), has_dots: false };
                    day.get_or_insert((blank, column)).0.fields[*place] = cell.parse().map_err(|_| no_time(column))?;
                }
                Part::Ignored if Kind::of(cell) == Kind::Number => seconds = index as f64,
                Part::Ignored => return Err(no_time(column)),
            }
        }
        match day {
            Some((day, column)) => {
                let help = "correct it, or give --date-format: dmy, mdy or ymd";
                Ok(seconds + self.calendar.start_of(day, index).map_err(|cause| fault(column, cause, help))?)
            }
            None if self.calendar.has_dates() => Err(no_time(self.parts[0].0)),
            None => Ok(if is_clock { self.calendar.unwrapped(seconds, index) } else { seconds }),
        }
    }

    /// Settles what was open while reading, and says whether the seconds count from 1970.
    pub fn settle(&self, readings: &mut [[f64; 2]], remarks: &mut Vec<Diagnostic>) -> Result<bool, Diagnostic> {
        remarks.extend(self.calendar.settle(&self.name, readings)?);
        let is_serial = matches!(self.parts[0].1, Part::Count(_, Some(DAY)));
        Ok(self.calendar.has_dates() || (!is_serial && epoch_seconds_per_count(readings[0][0]) == Some(1.0)))
    }
}
