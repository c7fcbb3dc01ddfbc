//! The values of the series over a mission with a fixed start.

use crate::diagnostic::Span;
use crate::model::calendar::{Series, Ticks, ticks_of};
use crate::model::{Calendar, Formula, Symbol, Unsupported};

/// The most steps that the series of a model may turn into.
const MAX_STEPS: usize = 50_000;
/// Equal rows make one piece, but still take time to pass.
const MAX_ROWS: usize = 20_000_000;
/// Some 100,000 years, which no sum of ticks here overflows.
const MAX_HOURS: f64 = 1e9;

const TOO_MANY: &str = "series that make over 50,000 steps in the mission";

pub struct Timetable<'a> {
    pub calendar: &'a Calendar,
    start: Ticks,
    /// The latest end of the mission, in hours. It may be infinite.
    pub end: f64,
    steps: usize,
    rows: usize,
}

/// A time in which some series stay the same.
pub struct Piece {
    /// Counted from the mission's start.
    pub end: Ticks,
    /// Each after its symbol's index.
    values: Vec<(usize, f64)>,
}

impl Piece {
    pub fn value_of(&self, symbol: &Symbol) -> Option<f64> {
        let found = self.values.iter().find(|(index, _)| *index == symbol.index);
        found.map(|(_, value)| *value)
    }
}

impl<'a> Timetable<'a> {
    pub fn new(calendar: &'a Calendar, start: Ticks, end: f64) -> Self {
        Self {
            calendar,
            start,
            end,
            steps: 0,
            rows: 0,
        }
    }

    /// How many more steps may be made.
    pub fn room(&self) -> usize {
        MAX_STEPS - self.steps
    }

    /// The pieces of the series in `formulas`, from one hour of the mission to another or to its
    /// end. There is at least one. A refusal points at `span`.
    pub fn pieces(
        &mut self,
        formulas: &[&Formula],
        [from, to]: [f64; 2],
        span: Span,
    ) -> Result<Vec<Piece>, Unsupported> {
        let refuse = |feature| Err(Unsupported { feature, span });
        let to = to.min(self.end);
        if to == f64::INFINITY {
            return refuse("a series here without a horizon that has an upper limit");
        }
        if to > MAX_HOURS {
            return refuse(TOO_MANY);
        }

        let is_used = |series: &&Series| formulas.iter().any(|one| one.has(&series.symbol));
        let used: Vec<&Series> = self.calendar.series.iter().filter(is_used).collect();
        let mut pieces: Vec<Piece> = Vec::new();
        let mut time = ticks_of(from);
        while pieces.is_empty() || time < ticks_of(to) {
            let piece = self.piece_at(&used, time);
            time = piece.end;
            match pieces.last_mut() {
                Some(last) if last.values == piece.values => last.end = piece.end,
                _ => pieces.push(piece),
            }

            self.rows += 1;
            if pieces.len() > self.room() || self.rows > MAX_ROWS {
                return refuse(TOO_MANY);
            }
        }
        self.steps += pieces.len();
        Ok(pieces)
    }

    /// It lasts until one of the series has a new row, or the calendar wraps.
    fn piece_at(&self, used: &[&Series], time: Ticks) -> Piece {
        let position = (self.start + time) % self.calendar.length;
        let mut length = self.calendar.length - position;
        let mut values = Vec::with_capacity(used.len());
        for series in used {
            let within = series.offset + position;
            let row = series.record.row_at(within);
            length = length.min(series.record.end_of_row(row) - within);
            values.push((series.symbol.index, series.record.values[row]));
        }
        Piece {
            end: time + length,
            values,
        }
    }
}
