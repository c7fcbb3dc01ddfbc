//! The rounded joint law of a KiBaM's total charge and lag, and how one step moves it.
//!
//! Each mass stands for a *proxy*: a battery that is never better off than the true one on the
//! pessimistic side, and never worse off on the other. Its total is that of the cell, and its lag
//! lies within `lag_error` of the row's. The KiBaM is monotone in both wells, so that lasts.

use std::ops::Range;

use super::bands::{Band, Bands, Side};
use super::clamp::Clamp;
use super::grid::{Grid, Move, hull, overlap, shifted};
use crate::dynamics::{Battery, Wells};
use crate::solve::budget::Budget;

/// A step adds one row's height to the lag's error by rounding, and one by the width of its band.
const ROWS_OF_NEW_ERROR: f64 = 2.0;
/// Under a clamp the error is held to this many rows, at a cost in the total.
const MAX_ROWS_OF_ERROR: f64 = 6.0;
/// The error is rounded up to this share of a row, so that it settles in a repeat.
const ERROR_STEP: f64 = 0.25;
/// More moves than this would take over 200 MB.
const MAX_MOVES: usize = 4_000_000;
/// So many rows of one band are sent off in the time of one cell of the budget's work.
const ROWS_PER_WORK: usize = 4;

/// What happens when the battery is full.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Top {
    /// Nothing feeds.
    Unreachable,
    Clamp,
    Failure,
}

/// The battery and the lattice. Cell 0 is the initial charge, and row 0 is no lag.
#[derive(Clone, Copy)]
pub struct Frame {
    pub battery: Battery,
    pub wells: Wells,
    pub margin: f64,
    pub top: Top,
    pub row_height: f64,
    pub cell: f64,
}

#[derive(Clone)]
pub struct State<'a> {
    pub frame: &'a Frame,
    pub side: Side,
    /// The runs that have survived so far.
    pub grid: Grid,
    /// How far above its row a proxy's lag may lie, or on the optimistic side below.
    pub lag_error: f64,
    /// How far the true total may lie from its cell. It counts only where overcharging fails.
    total_error: f64,
}

/// Neighbouring rows whose lags a band takes to one row.
pub struct Group {
    pub rows: Range<usize>,
    /// The cells in which they have mass.
    pub cells: Range<i64>,
    pub target_row: i64,
    /// How far from that row the lags may then be.
    pub lag_error: f64,
}

impl Top {
    /// Whether the law of the surviving runs can come to rest, with errors that do not grow.
    pub fn can_settle(self) -> bool {
        self == Self::Clamp
    }
}

impl Frame {
    /// The lag that a constant power tends to.
    pub fn settled_lag(&self, watts: f64) -> f64 {
        (1.0 - self.wells.c) * self.wells.gap_per_watt * watts
    }

    pub fn lag_of(&self, row: i64) -> f64 {
        row as f64 * self.row_height
    }

    pub fn total_of(&self, cell: i64) -> f64 {
        self.battery.initial + cell as f64 * self.cell
    }

    #[inline]
    pub fn cell_of(&self, total: f64, side: Side) -> i64 {
        side.round((total - self.battery.initial) * self.cell.recip())
    }
}

impl<'a> State<'a> {
    pub fn initial(frame: &'a Frame, side: Side) -> Self {
        Self {
            frame,
            side,
            grid: Grid::certain(),
            lag_error: 0.0,
            total_error: 0.0,
        }
    }

    /// Takes the runs through a step. `None` if that takes too much memory or work.
    pub fn advance(&mut self, bands: &Bands, budget: &Budget) -> Option<()> {
        budget.spend(1 + bands.list.len() * self.grid.rows.len() / ROWS_PER_WORK)?;
        let top = self.frame.top;
        let can_feed = bands.list.iter().any(|band| band.watts[1] > 0.0);
        let can_drain = bands.list.iter().any(|band| band.watts[0] < 0.0);
        let mut clamp = (top == Top::Clamp && can_feed).then(|| Clamp::new(self));

        // Under a clamp the new error of the lag is set beforehand, and otherwise it is found.
        let allowed_error = self.allowed_lag_error(bands);
        let mut lag_error = allowed_error.unwrap_or(0.0);
        let mut moves = Vec::new();
        for band in &bands.list {
            if moves.len() > MAX_MOVES || budget.must_stop() {
                return None;
            }
            let first = moves.len();
            let groups = self.groups(band);
            for group in &groups {
                let excess = allowed_error.map_or(0.0, |allowed| group.lag_error - allowed);
                lag_error = lag_error.max(allowed_error.unwrap_or(group.lag_error));
                moves.push(self.move_of(group, band, excess));
            }
            if let Some(clamp) = clamp.as_mut().filter(|_| band.watts[1] > 0.0) {
                clamp.divert(band, &groups, &mut moves[first..], budget)?;
            }
        }

        let widest = bands
            .list
            .iter()
            .map(|band| band.cells[1] - band.cells[0])
            .max();
        let total_error = self.total_error + widest.unwrap_or(0) as f64 * self.frame.cell;
        let survivors = |row| self.survivors(row, [can_drain, can_feed], lag_error + total_error);
        for one in &mut moves {
            // What fails whichever cell it is spread to need not be moved.
            let cells = survivors(one.target_row);
            let reaching = cells.start.saturating_sub(bands.spread as i64)..cells.end;
            one.cells = overlap(one.cells.clone(), shifted(reaching, -one.shift));
        }

        let (lowered, clamped) = clamp.map(Clamp::finish).unwrap_or_default();
        let mut grid = self.grid.moved(moves, &lowered, bands.spread, budget)?;
        grid.add_points(&clamped);
        grid.error += bands.error;
        for (number, row) in grid.numbered_rows() {
            row.keep(survivors(number));
        }

        self.grid = grid;
        self.lag_error = lag_error;
        self.total_error = total_error;
        Some(())
    }

    fn allowed_lag_error(&self, bands: &Bands) -> Option<f64> {
        let Frame {
            top,
            wells,
            row_height,
            ..
        } = self.frame;
        let shortest = bands
            .list
            .iter()
            .map(|band| band.hours[0])
            .fold(f64::INFINITY, f64::min);
        let left = (-wells.k_prime * shortest).exp() * self.lag_error / row_height;

        let rows = (left / ERROR_STEP).ceil() * ERROR_STEP + ROWS_OF_NEW_ERROR;
        (*top == Top::Clamp).then_some(rows.min(MAX_ROWS_OF_ERROR) * row_height)
    }

    /// Where a band takes the lag of each row, if no clamp interferes.
    fn groups(&self, band: &Band) -> Vec<Group> {
        let Self {
            frame, side, grid, ..
        } = self;
        let decays = band.hours.map(|hours| (-frame.wells.k_prime * hours).exp());
        let [lowest_aim, highest_aim] = band.watts.map(|watts| frame.settled_lag(watts));
        let rows_per_wh = 1.0 / frame.row_height;

        let mut groups: Vec<Group> = Vec::new();
        for (index, (number, row)) in grid.row_numbers().zip(&grid.rows).enumerate() {
            if row.masses.is_empty() {
                continue;
            }

            // The lag is monotone in the power and in the decay, so its extremes are at corners.
            let lag = frame.lag_of(number);
            let ends = |aim: f64| decays.map(|decay| aim + (lag - aim) * decay);
            let [lows, highs] = [ends(lowest_aim), ends(highest_aim)];
            let range = [lows[0].min(lows[1]), highs[0].max(highs[1])];

            let target_row = side.round(side.of(range) * rows_per_wh);
            let furthest = side.of([range[1], range[0]]);
            let lag_error =
                (furthest - frame.lag_of(target_row)).abs() + decays[0] * self.lag_error;
            match groups.last_mut() {
                Some(group) if group.target_row == target_row => {
                    group.rows.end = index + 1;
                    group.cells = hull(group.cells.clone(), row.cells());
                    group.lag_error = group.lag_error.max(lag_error);
                }
                _ => groups.push(Group {
                    rows: index..index + 1,
                    cells: row.cells(),
                    target_row,
                    lag_error,
                }),
            }
        }
        groups
    }

    /// A lag that is `excess` too far from its row is moved toward it. That would move the bound
    /// well the wrong way, so the total makes up for it.
    fn move_of(&self, group: &Group, band: &Band, excess: f64) -> Move {
        let c = self.frame.wells.c;
        let amends = self.side.sign() * excess.max(0.0) * c / (1.0 - c);
        Move {
            rows: group.rows.clone(),
            cells: group.cells.clone(),
            target_row: group.target_row,
            shift: self.side.of(band.cells) + self.side.round(amends / self.frame.cell),
            share: band.mass,
        }
    }

    /// The cells of a row in which a run counts as having survived a step that can drain, or feed.
    /// The true available well lies within `error` of the grid's.
    fn survivors(&self, row: i64, [can_drain, can_feed]: [bool; 2], error: f64) -> Range<i64> {
        let Self { frame, side, .. } = self;
        let lag = frame.lag_of(row);
        let last_cell_up_to = |height: f64| frame.cell_of(height - lag, Side::Pessimistic);

        let mut cells = i64::MIN / 2..i64::MAX / 2;
        if can_drain {
            cells.start = last_cell_up_to(frame.battery.low - side.sign() * frame.margin) + 1;
        }
        if can_feed && frame.top == Top::Failure {
            cells.end =
                last_cell_up_to(frame.battery.high + side.sign() * (error + frame.margin)) + 1;
        }
        cells
    }
}
