//! Recorded series, and the calendar that they share.
//!
//! Times on the calendar are whole [`Ticks`], so that a minute late in a year is as exact as the
//! first, and series with different steps change at the very same instants.

use std::sync::Arc;

use jiff::SignedDuration;
use jiff::civil::DateTime;

use super::{Formula, Symbol};
use crate::diagnostic::Span;

/// Microseconds.
pub type Ticks = i64;

pub const TICKS_PER_HOUR: f64 = 3.6e9;

pub fn hours_of(ticks: Ticks) -> f64 {
    ticks as f64 / TICKS_PER_HOUR
}

pub fn ticks_of(hours: f64) -> Ticks {
    (hours * TICKS_PER_HOUR).round() as Ticks
}

/// The span that all series have in common. It begins at tick 0, and wraps at its end.
///
/// Invariants: there is at least one series, and each covers the whole span; their symbols stand
/// only in powers and in conditions.
#[derive(Clone, Debug)]
pub struct Calendar {
    pub series: Vec<Series>,
    /// Above 0.
    pub length: Ticks,
    /// `None` if the records tell only the time since their start.
    pub clock: Option<Clock>,
    pub start: Start,
    /// Where `start` is written, or else the first series.
    pub span: Span,
}

/// A value that changes in steps along the calendar.
#[derive(Clone, Debug)]
pub struct Series {
    /// Stands for the value at the present moment of a run.
    pub symbol: Arc<Symbol>,
    pub record: Arc<Record>,
    /// Where in the record the calendar begins.
    pub offset: Ticks,
    /// Its values are in W, and are no bare numbers.
    pub is_power: bool,
    pub span: Span,
}

/// Finite values in base units. Each holds from its own time until that of the next.
#[derive(Debug)]
pub struct Record {
    /// At least one.
    pub values: Vec<f64>,
    pub rows: Rows,
}

/// When the rows of a record end, counted from the beginning of the first.
#[derive(Debug)]
pub enum Rows {
    /// Each lasts this long.
    Even(Ticks),
    /// The end of each, strictly ascending from above 0.
    Listed(Vec<Ticks>),
}

/// When a mission starts. Every such time is less than the calendar's length.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Start {
    At(Ticks),
    /// At any moment, each as likely.
    Random,
    /// At one of the multiples of this, each as likely.
    Every(Ticks),
}

/// What the wall clock shows along the calendar.
#[derive(Clone, Debug)]
pub struct Clock {
    /// Its reading at tick 0, and again wherever it is set, as for summer time. Ascending by ticks.
    pub settings: Vec<(Ticks, DateTime)>,
}

impl Calendar {
    /// How many starts there are to choose from, or `None` if they are continuous.
    pub fn start_count(&self) -> Option<u64> {
        match self.start {
            Start::At(_) => Some(1),
            Start::Every(step) => Some(self.length.unsigned_abs().div_ceil(step.unsigned_abs())),
            Start::Random => None,
        }
    }

    /// The start that lies at this `share` of all, which is from 0 to 1.
    pub fn start_at_share(&self, share: f64) -> Ticks {
        match self.start_count() {
            Some(count) => self.nth_start(((share * count as f64) as u64).min(count - 1)),
            None => ((share * self.length as f64) as Ticks).min(self.length - 1),
        }
    }

    /// One of the starts that [`Self::start_count`] counts. Continuous ones are a tick apart.
    pub fn nth_start(&self, index: u64) -> Ticks {
        match self.start {
            Start::At(start) => start,
            Start::Every(step) => step * index as Ticks,
            Start::Random => index as Ticks,
        }
    }

    pub fn is_series(&self, symbol: &Symbol) -> bool {
        let mut series = self.series.iter();
        series.any(|series| series.symbol.index == symbol.index)
    }

    /// Whether one of the series stands in a formula.
    pub fn is_in(&self, formula: &Formula) -> bool {
        self.series.iter().any(|series| formula.has(&series.symbol))
    }
}

impl Record {
    pub fn length(&self) -> Ticks {
        self.end_of_row(self.values.len() - 1)
    }

    #[inline]
    pub fn end_of_row(&self, row: usize) -> Ticks {
        match &self.rows {
            Rows::Even(step) => step * (row as Ticks + 1),
            Rows::Listed(ends) => ends[row],
        }
    }

    /// The row that holds at a time within the record.
    #[inline]
    pub fn row_at(&self, time: Ticks) -> usize {
        match &self.rows {
            Rows::Even(step) => (time / step) as usize,
            Rows::Listed(ends) => ends.partition_point(|end| *end <= time),
        }
    }
}

impl Clock {
    pub fn reading_at(&self, time: Ticks) -> DateTime {
        let later = self.settings.partition_point(|(set_at, _)| *set_at <= time);
        let (set_at, reading) = self.settings[later.saturating_sub(1)];
        reading.saturating_add(SignedDuration::from_micros(time - set_at))
    }
}
