//! Finds the columns that hold the time, and reads it as seconds.

use super::Request;
use super::calendar::Calendar;
use super::layout::Layout;
use super::numbers::Numbers;
use crate::diagnostic::Diagnostic;
use crate::language::Dimension;
use crate::measure::table::cell::{Kind, Numeral, is_missing};
use crate::measure::table::clock::{DAY, Day, Moment, Order, epoch_seconds_per_count, meridiem};
use crate::measure::table::{Dialect, Row};
use crate::measure::{at_line, quoted};

/// The time is the sum of its parts.
pub struct Times {
    parts: Vec<(usize, Part)>,
    pub name: String,
    calendar: Calendar,
    /// Where the column gives durations, the sum of those so far.
    pub end: Option<f64>,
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
    /// `AM` or `PM`, which comes last.
    Meridiem,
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
        self.cells(column)
            .take(9)
            .any(|cell| self.calendar.by_pattern(cell).is_some())
    }

    fn has_day(&self, column: usize) -> bool {
        self.layout
            .cells(column)
            .find_map(Moment::parse)
            .is_some_and(|moment| moment.day.is_some())
    }

    fn is_date_only(&self, column: usize) -> bool {
        let mut moments = self.layout.cells(column).filter_map(Moment::parse);
        self.has_day(column) && moments.all(|moment| moment.clock.unwrap_or(0.0) == 0.0)
    }

    fn first_number(&self, column: usize) -> f64 {
        let numeral = self.layout.cells(column).find_map(Numeral::parse);
        numeral
            .and_then(|numeral| numeral.with_point.or(numeral.with_comma))
            .unwrap_or(0.0)
    }

    /// Whether it starts at zero and keeps rising, as a running time does and durations do not.
    fn counts_up(&self, column: usize) -> bool {
        let value = |cell: &str| {
            Moment::parse(cell)
                .map_or_else(|| Numeral::parse(cell)?.with_point, |moment| moment.clock)
        };
        let values: Vec<f64> = self.layout.cells(column).filter_map(value).collect();
        values.is_sorted()
            && (values.first() == Some(&0.0) || (values.len() > 9 && values[0] < values[5]))
    }

    fn main_column(&self) -> Option<usize> {
        let written = || self.layout.of_kind(Kind::Time);
        let counted = || {
            self.layout.of_kind(Kind::Number).filter(|column| {
                match self.layout.columns[*column].heading.dimension() {
                    Some(dimension) => dimension == Dimension::TIME,
                    None => {
                        epoch_seconds_per_count(self.first_number(*column)).is_some()
                            && self.layout.varies(*column)
                    }
                }
            })
        };
        let varying = written()
            .chain(counted())
            .find(|column| self.layout.varies(*column));
        varying
            .into_iter()
            .chain(written())
            .chain(counted())
            .next()
            .or_else(|| (0..self.layout.columns.len()).find(|column| self.fits_pattern(*column)))
    }

    fn count(&self, column: usize, unit: Option<f64>) -> Part {
        Part::Count(
            Numbers::new(self.layout, column, self.dialect, self.request.decimal),
            unit,
        )
    }

    /// A time spread over columns like `Date, Hour` or `Year, Month, Day, Hour, Minute`, if `main` is one of them.
    fn fields(&self, main: usize) -> Option<Vec<(usize, Part)>> {
        let named = |name: &str| {
            self.layout.of_kind(Kind::Number).find(|column| {
                let heading = &self.layout.columns[*column].heading;
                heading.text.eq_ignore_ascii_case(name)
                    || (name == "hour" && heading.is_hour_of_day())
            })
        };
        let mut parts: Vec<(usize, Part)> = match ["year", "month", "day"].map(named) {
            [Some(year), Some(month), Some(day)] => [year, month, day]
                .into_iter()
                .zip((0..).map(Part::DateField))
                .collect(),
            [.., day] => match self
                .layout
                .of_kind(Kind::Time)
                .find(|column| self.is_date_only(*column))
            {
                Some(date) => vec![(date, Part::Written)],
                None => day
                    .map(|day| (day, self.count(day, Some(DAY))))
                    .into_iter()
                    .collect(),
            },
        };
        match self
            .layout
            .of_kind(Kind::Time)
            .find(|column| !self.has_day(*column))
        {
            Some(clock) if parts.len() == 3 => parts.push((clock, Part::Written)),
            Some(_) => return None,
            None => {
                let clock = [("hour", 3600.0), ("minute", 60.0), ("second", 1.0)].into_iter();
                parts.extend(clock.filter_map(|(name, unit)| {
                    named(name).map(|column| (column, self.count(column, Some(unit))))
                }));
            }
        }
        (parts.len() > 1 && parts.iter().any(|(column, _)| *column == main)).then_some(parts)
    }

    /// Whether times like `12:30` have minutes and seconds. On a clock they do not.
    fn is_stopwatch(&self, column: usize) -> Result<bool, Diagnostic> {
        let heading = &self.layout.columns[column].heading;
        let (text, cells) = (heading.text.to_lowercase(), || self.layout.cells(column));
        if text.contains("h:m")
            || !cells().all(|cell| {
                cell.matches(':').count() == 1
                    && cell
                        .bytes()
                        .all(|byte| byte.is_ascii_digit() || byte == b':')
            })
        {
            return Ok(false);
        }
        match self.request.time_unit.or(heading.seconds_per_count()) {
            _ if text.contains("m:s") => Ok(true),
            Some(unit) => Ok(unit < 3600.0),
            None if heading.is_elapsed()
                || cells()
                    .filter_map(Moment::parse)
                    .any(|moment| moment.clock > Some(DAY)) =>
            {
                Err(Diagnostic::error(format!(
                    "the times in {} may be hh:mm or mm:ss",
                    self.layout.name(column)
                ))
                .help("give --time-unit h or --time-unit min"))
            }
            None => Ok(false),
        }
    }

    fn written(&self, main: usize) -> Vec<(usize, Part)> {
        let has_day = self.has_day(main);
        let completes = |other: &usize| {
            if has_day {
                self.is_date_only(main) && !self.has_day(*other)
            } else {
                self.is_date_only(*other)
            }
        };
        // A date goes with the nearest time of day, and of two with the one after it.
        let other = self
            .layout
            .of_kind(Kind::Time)
            .filter(completes)
            .min_by_key(|other| (other.abs_diff(main), (*other > main) != has_day));
        let mut parts: Vec<_> = [main]
            .into_iter()
            .chain(other)
            .map(|column| (column, Part::Written))
            .collect();
        parts.sort_by_key(|(column, _)| *column);
        let is_meridiem = |column: &usize| {
            self.layout
                .cells(*column)
                .all(|cell| meridiem(cell).is_some())
        };
        parts.extend(
            self.layout
                .of_kind(Kind::Text)
                .find(is_meridiem)
                .map(|column| (column, Part::Meridiem)),
        );
        parts
    }

    fn counted(&self, column: usize) -> Result<Part, Diagnostic> {
        let (heading, first) = (
            &self.layout.columns[column].heading,
            self.first_number(column),
        );
        let is_serial = heading.is_date() && (20_000.0..80_000.0).contains(&first);
        let stated = self.request.time_unit.or(heading.seconds_per_count());
        let unit = stated
            .or(epoch_seconds_per_count(first))
            .or(is_serial.then_some(DAY));
        let cells = || self.layout.cells(column).take(9);
        if stated.is_none() && cells().all(|cell| Moment::compact(cell).is_some()) {
            Ok(Part::Compact)
        } else if unit.is_some()
            || cells()
                .filter_map(Numeral::parse)
                .all(|numeral| !numeral.suffix.is_empty())
        {
            Ok(self.count(column, unit))
        } else if self.request.step.is_some() {
            Ok(Part::Ignored)
        } else {
            Err(Diagnostic::error(format!(
                "the times in {} have no unit",
                self.layout.name(column)
            ))
            .help("give --time-unit, like s or ms, or d for a spreadsheet's day numbers"))
        }
    }
}

impl Times {
    /// `None` where the table has no times.
    pub fn find(
        layout: &Layout,
        dialect: &Dialect,
        request: &Request,
    ) -> Result<Option<Self>, Diagnostic> {
        let survey = Survey {
            layout,
            dialect,
            request,
            calendar: Calendar::new(request.date_format.as_ref()),
        };
        let named = request
            .time_column
            .as_ref()
            .map(|name| layout.named("--time-column", name))
            .transpose()?;
        let Some(main) = named.or_else(|| survey.main_column()) else {
            return Ok(None);
        };
        let parts = match (survey.fields(main), layout.columns[main].kind) {
            (Some(fields), _) => fields,
            (_, Kind::Time) if survey.is_stopwatch(main)? => vec![(main, Part::Stopwatch)],
            (_, Kind::Time) => survey.written(main),
            _ if survey.fits_pattern(main) => vec![(main, Part::Written)],
            (_, Kind::Number) => vec![(main, survey.counted(main)?)],
            _ => {
                let example = survey
                    .cells(main)
                    .find(|cell| !cell.is_empty())
                    .unwrap_or("");
                return Err(Diagnostic::error(format!(
                    "{} in {} is not a time",
                    quoted(example),
                    layout.name(main)
                ))
                .help("describe it with --date-format, like '%d.%m.%Y %Hh%M'"));
            }
        };
        let name = parts
            .iter()
            .map(|(column, _)| layout.name(*column))
            .collect::<Vec<_>>()
            .join(" and ");
        let heading = &layout.columns[main].heading;
        let end =
            (heading.has("duration dauer dt delta") && parts.len() == 1 && !survey.counts_up(main))
                .then_some(0.0);
        Ok(Some(Self {
            parts,
            name,
            calendar: survey.calendar,
            end,
        }))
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
        let no_time = |column| {
            fault(
                column,
                "is not a time like those before it",
                "correct it, or start the line with #",
            )
        };
        let (mut day, mut seconds, mut is_clock) = (None, 0.0, false);
        let last_column = self.parts[self.parts.len() - 1].0;
        for (column, part) in &mut self.parts {
            let is_last = *column == last_column;
            let (column, cell) = (*column, row.cell(*column));
            match part {
                // A spreadsheet may give the date only on a day's first row.
                Part::Written if cell.is_empty() && !is_last && self.calendar.has_dates() => {
                    day = self.calendar.last_day().map(|day| (day, column))
                }
                Part::Meridiem => {
                    seconds = seconds % (DAY / 2.0)
                        + f64::from(meridiem(cell).ok_or_else(|| no_time(column))?) * DAY / 2.0
                }
                Part::Written | Part::Compact | Part::Stopwatch => {
                    let moment = if matches!(part, Part::Compact) {
                        Moment::compact(cell)
                    } else {
                        Moment::parse(cell)
                    };
                    let Some(moment) = moment else {
                        return self
                            .calendar
                            .by_pattern(cell)
                            .ok_or_else(|| no_time(column));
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
                    let blank = Day {
                        fields: [0; 3],
                        order: Some(Order::Ymd),
                        has_dots: false,
                    };
                    day.get_or_insert((blank, column)).0.fields[*place] =
                        cell.parse().map_err(|_| no_time(column))?;
                }
                Part::Ignored if Kind::of(cell) == Kind::Number => seconds = index as f64,
                Part::Ignored => return Err(no_time(column)),
            }
        }
        match day {
            Some((day, column)) => {
                self.end = None;
                let help = "correct it, or give --date-format: dmy, mdy or ymd";
                Ok(seconds
                    + self
                        .calendar
                        .start_of(day, index)
                        .map_err(|cause| fault(column, cause, help))?)
            }
            None if self.calendar.has_dates() => Err(no_time(self.parts[0].0)),
            None if self.end.is_some() && seconds < 0.0 => {
                Err(fault(last_column, "is a negative duration", "correct it"))
            }
            None if let Some(end) = &mut self.end => Ok(std::mem::replace(end, *end + seconds)),
            None => Ok(if is_clock {
                self.calendar.unwrapped(seconds, index)
            } else {
                seconds
            }),
        }
    }

    /// Settles what was open while reading, and says whether the seconds count from 1970.
    pub fn settle(
        &self,
        readings: &mut [[f64; 2]],
        remarks: &mut Vec<Diagnostic>,
    ) -> Result<bool, Diagnostic> {
        remarks.extend(self.calendar.settle(&self.name, readings)?);
        let is_serial = matches!(self.parts[0].1, Part::Count(_, Some(DAY)));
        Ok(self.calendar.has_dates()
            || (!is_serial && epoch_seconds_per_count(readings[0][0]) == Some(1.0)))
    }
}
