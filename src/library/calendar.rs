//! What `check` tells of a model's recorded series.

use jiff::civil::Time;
use serde::Serialize;

use crate::diagnostic::Fact;
use crate::language::{Document, show_date};
use crate::measure::SECONDS_PER_HOUR;
use crate::measure::mean_day::MeanDay;
use crate::model::Calendar;
use crate::model::calendar::{Series, Start, hours_of};

/// The span that a model's series have in common, and where on it the mission starts.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct CalendarSummary {
    /// Its length.
    pub duration_h: f64,
    /// The date and time at which it begins, if the series have dates.
    pub begins: Option<String>,
    /// How many starts the mission may have. `None` for any moment.
    pub starts: Option<u64>,
    /// The only start, counted from the calendar's beginning.
    pub start_h: Option<f64>,
    /// The series, as they are declared.
    pub series: Vec<SeriesSummary>,
}

/// A series in a few figures, which are those of the calendar's span.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct SeriesSummary {
    /// Its name in the model.
    pub name: String,
    /// Whether its values are in W. Otherwise they are bare numbers.
    pub is_power: bool,
    /// How many of its rows count.
    pub rows: usize,
    /// Its mean over time.
    pub mean: f64,
    /// Its least value.
    pub least: f64,
    /// Its greatest value.
    pub greatest: f64,
    /// Its mean in each hour of the calendar's day, from 00:00. `None` if the series have no dates,
    /// or cover under six hours.
    pub mean_day: Option<Vec<Option<f64>>>,
    /// How its file was understood: its columns, and each guess about its zone, unit, sign and
    /// stamps.
    pub facts: Vec<Fact>,
}

impl CalendarSummary {
    pub(super) fn of(calendar: &Calendar, document: &Document) -> Self {
        let summary = |series: &Series| {
            let row_at = |time| series.record.row_at(series.offset + time);
            SeriesSummary {
                name: series.symbol.to_string(),
                is_power: series.is_power,
                rows: row_at(calendar.length - 1) - row_at(0) + 1,
                mean: series.symbol.typical,
                least: series.symbol.range.0,
                greatest: series.symbol.range.1,
                mean_day: mean_day(calendar, series),
                facts: document.facts_of(&series.symbol.to_string()).to_vec(),
            }
        };
        let clock = calendar.clock.as_ref();

        Self {
            duration_h: hours_of(calendar.length),
            begins: clock.map(|clock| show_date(clock.reading_at(0))),
            starts: calendar.start_count(),
            start_h: match calendar.start {
                Start::At(time) => Some(hours_of(time)),
                Start::Random | Start::Every(_) => None,
            },
            series: calendar.series.iter().map(summary).collect(),
        }
    }
}

fn mean_day(calendar: &Calendar, series: &Series) -> Option<Vec<Option<f64>>> {
    let clock = calendar.clock.as_ref()?;
    let record = &series.record;
    let mut day = MeanDay::default();
    let mut time = 0;
    while time < calendar.length {
        let row = record.row_at(series.offset + time);
        let end = (record.end_of_row(row) - series.offset).min(calendar.length);
        let start = clock
            .reading_at(time)
            .time()
            .duration_since(Time::midnight());
        day.add(
            start.as_secs_f64(),
            hours_of(end - time) * SECONDS_PER_HOUR,
            record.values[row],
        );
        time = end;
    }
    day.means()
}
