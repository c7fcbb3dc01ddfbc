//! Plays the recorded series along a run.

use crate::model::Calendar;
use crate::model::calendar::{Series, Ticks, hours_of};

/// Later times could overflow. This is about 70,000 years.
const LAST_LAP_START: Ticks = 1 << 61;

pub struct Playback<'a> {
    calendar: &'a Calendar,
    /// Where on the calendar the run has started.
    pub start: Ticks,
    /// One for each series.
    cursors: Vec<Cursor>,
    /// The earliest end of a current row.
    next_change: Ticks,
}

/// Where a series is. Its times count from the start of the run.
#[derive(Clone, Copy, Default)]
struct Cursor {
    row: usize,
    row_end: Ticks,
    /// When the calendar last began.
    lap_start: Ticks,
}

impl<'a> Playback<'a> {
    pub fn new(calendar: &'a Calendar) -> Self {
        Self {
            calendar,
            start: 0,
            cursors: vec![Cursor::default(); calendar.series.len()],
            next_change: 0,
        }
    }

    /// Begins a run at `start`, and gives the series' symbols their `values` there.
    pub fn rewind(&mut self, start: Ticks, values: &mut [f64]) {
        self.start = start;
        self.next_change = Ticks::MAX;

        for (cursor, series) in self.cursors.iter_mut().zip(&self.calendar.series) {
            cursor.lap_start = -start;
            cursor.row = series.record.row_at(series.offset + start);
            cursor.enter_row(series, self.calendar.length, values);
            self.next_change = self.next_change.min(cursor.row_end);
        }
    }

    /// In hours since the start of the run.
    #[inline]
    pub fn next_change(&self) -> f64 {
        hours_of(self.next_change)
    }

    /// Whether the run has gone on for so long that its time can no longer be counted in ticks.
    pub fn is_exhausted(&self) -> bool {
        self.next_change > LAST_LAP_START
    }

    /// Moves on to [`Self::next_change`], and updates the `values` that change there.
    pub fn advance(&mut self, values: &mut [f64]) {
        let now = self.next_change;
        let length = self.calendar.length;
        self.next_change = Ticks::MAX;

        for (cursor, series) in self.cursors.iter_mut().zip(&self.calendar.series) {
            if cursor.row_end == now {
                if now - cursor.lap_start == length {
                    cursor.lap_start = now;
                    cursor.row = series.record.row_at(series.offset);
                } else {
                    cursor.row += 1;
                }
                cursor.enter_row(series, length, values);
            }
            self.next_change = self.next_change.min(cursor.row_end);
        }
    }
}

impl Cursor {
    #[inline]
    fn enter_row(&mut self, series: &Series, calendar_length: Ticks, values: &mut [f64]) {
        values[series.symbol.index] = series.record.values[self.row];

        let end_on_calendar = series.record.end_of_row(self.row) - series.offset;
        self.row_end = self.lap_start + end_on_calendar.min(calendar_length);
    }
}
