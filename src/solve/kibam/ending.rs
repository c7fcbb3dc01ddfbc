//! How one draining device ends: the joint law of the time of its last draw's end, the energy that
//! it has drawn, and its lag then. Rows are times, and cells are energies into the storage.
//!
//! Here a lag counts downward, as what the available well stands below the total. A device's
//! *excess* is its lag less the energy that it has yet to draw.

use std::ops::Range;

use super::bands::{Band, Bands, Grain, Load, Side};
use super::grid::{Grid, Move, overlap, shifted};
use crate::dynamics::Wells;
use crate::solve::budget::Budget;

/// Keeps a duration that is a whole number of rows from being rounded down to one less.
const ROW_ROUNDING: f64 = 1e-9;
/// A band spans at most this share of a row's time.
const ROW_SHARE: f64 = 0.5;
const MAX_MOVES: usize = 4_000_000;

/// The lattice, which all devices share.
pub struct Lattice {
    pub cell: f64,
    pub row_hours: f64,
    /// Into how many levels the lag of a device that is not the last is sorted.
    pub levels: usize,
    /// Any run fails in which some energies and lags add up to more.
    pub usable: f64,
    pub tail_cut: f64,
}

/// A device's steps up to its last draw, with what is known of its lag whatever they sample.
pub struct Drawer<'a> {
    wells: Wells,
    loads: Vec<Load<'a>>,
    /// Before the last draw.
    extremes: Extremes,
    /// The greatest excess at any time.
    pub greatest_excess: f64,
}

#[derive(Clone, Copy, Default)]
struct Extremes {
    /// The least and the greatest lag now.
    lag: [f64; 2],
    /// The greatest excess so far, if nothing more were drawn.
    excess: f64,
}

/// A device's ending, on one side.
pub struct Ending {
    /// With the lag added to the energy, as it counts for the device that ends last.
    pub as_last: Grid,
    /// Without the lag, and apart by its level. Each has the lag that it is rounded to.
    pub by_level: Vec<(f64, Grid)>,
    /// The most by which the true time is later than its row.
    pub late_hours: f64,
    pub error: f64,
}

/// The time that steps take beyond whole rows.
#[derive(Default)]
struct Clock {
    /// The sum of their shortest durations.
    least: f64,
    /// What rounding may have lost of the rest.
    lost: f64,
}

impl Extremes {
    /// After a step with these ranges of power into the storage and of duration.
    fn after(self, wells: &Wells, watts: [f64; 2], hours: [f64; 2]) -> Self {
        // Within a step the lag is monotone, so its extremes are at the extreme durations.
        let ends = |start: f64, watts: f64| {
            let settled = -(1.0 - wells.c) * wells.gap_per_watt * watts;
            hours.map(|hours| settled + (start - settled) * (-wells.k_prime * hours).exp())
        };
        let lows = ends(self.lag[0], watts[1]);
        let highs = ends(self.lag[1], watts[0]);
        let lag = [lows[0].min(lows[1]), highs[0].max(highs[1])];

        // The excess is convex while the lag falls, and rises with it, so it peaks at an end.
        let excess = (self.excess + watts[1] * hours[0]).max(lag[1]);
        Self { lag, excess }
    }
}

impl<'a> Drawer<'a> {
    /// `loads` ends with a draw.
    pub fn new(wells: Wells, loads: Vec<Load<'a>>, tail_cut: f64) -> Self {
        let mut extremes = Extremes::default();
        let mut before_last = extremes;
        for load in &loads {
            before_last = extremes;
            extremes = extremes.after(&wells, load.watts(tail_cut), load.hours(tail_cut));
        }
        Self {
            wells,
            loads,
            extremes: before_last,
            greatest_excess: extremes.excess,
        }
    }

    /// `others` is the sum of the other devices' greatest excesses.
    pub fn ending(
        &self,
        lattice: &Lattice,
        side: Side,
        others: f64,
        budget: &Budget,
    ) -> Option<Ending> {
        let (last, earlier) = self.loads.split_last()?;
        let mut clock = Clock::default();
        let mut grid = Grid::certain();
        for load in earlier {
            let bands = lattice.bands(load, budget)?;
            let rows = clock.rows(&bands, lattice);
            let parts = bands
                .list
                .iter()
                .zip(rows)
                .map(|(band, row)| (band, row, 0));
            grid = lattice.moved(&grid, parts, bands.spread, side, budget)?;
            grid.error += bands.error;
            grid.trim(lattice.tail_cut);
        }

        let bands = lattice.bands(last, budget)?;
        let rows = clock.rows(&bands, lattice);
        let whole_rows = (clock.least / lattice.row_hours).floor();
        grid.first_row += whole_rows as i64;
        let mut error = std::mem::take(&mut grid.error) + bands.error;

        // More lag is less charge.
        let parts = || bands.list.iter().zip(rows.iter().copied());
        let as_last = parts().map(|(band, row)| {
            let lag = self.lag_as_last(band, side, others);
            (band, row, side.round(-lag / lattice.cell))
        });
        let as_last = lattice.moved(&grid, as_last, bands.spread, side, budget)?;
        error += as_last.error;

        let level_height = self.greatest_excess / lattice.levels as f64;
        let level_of = |band: &Band| {
            let level = -side.round(-self.lag_as_other(band, side) / level_height);
            level.clamp(0, lattice.levels as i64 + 1)
        };
        let mut by_level = Vec::new();
        for level in 0..=lattice.levels as i64 + 1 {
            let own = parts().filter(|(band, _)| level_of(band) == level);
            let own = lattice.moved(
                &grid,
                own.map(|(band, row)| (band, row, 0)),
                bands.spread,
                side,
                budget,
            )?;
            error += own.error;
            by_level.push((level as f64 * level_height, own));
        }

        Some(Ending {
            as_last,
            by_level,
            late_hours: clock.lost + clock.least - whole_rows * lattice.row_hours,
            error,
        })
    }

    /// What decays from the end of its last draw on: its greatest excess, or its least lag.
    fn lag_as_other(&self, band: &Band, side: Side) -> f64 {
        let end = self.extremes.after(&self.wells, band.watts, band.hours);
        side.of([end.excess.min(self.greatest_excess), end.lag[0]])
    }

    /// On the pessimistic side: the greatest sum, over the `s` hours before its end, of its excess
    /// and of what the others' can have been greater then, `others * (1 - exp(-k' s))`.
    fn lag_as_last(&self, band: &Band, side: Side, others: f64) -> f64 {
        let end = self.extremes.after(&self.wells, band.watts, band.hours);
        if side == Side::Optimistic {
            return end.lag[0];
        }

        // Within the last draw, what is yet to be drawn outweighs the others from `s` on.
        let k_prime = self.wells.k_prime;
        let watts = -band.watts[1];
        let s = ((k_prime * others / watts).ln() / k_prime)
            .max(0.0)
            .min(band.hours[1]);
        let of_others = (-others * (-k_prime * s).exp_m1() - watts * s).max(0.0);
        let within = end.lag[1].max(self.extremes.lag[1]) + of_others;

        let before = self.extremes.excess - watts * band.hours[0] + others;
        within.max(before).min(end.excess + others)
    }
}

impl Clock {
    /// How many rows each band moves the time on.
    fn rows(&mut self, bands: &Bands, lattice: &Lattice) -> Vec<i64> {
        let hours = || bands.list.iter().map(|band| band.hours);
        let shortest = hours()
            .map(|[shortest, _]| shortest)
            .reduce(f64::min)
            .unwrap_or(0.0);

        let mut rows = Vec::with_capacity(bands.list.len());
        let mut most_lost: f64 = 0.0;
        for [from, to] in hours() {
            let whole = ((from - shortest) / lattice.row_hours + ROW_ROUNDING).floor();
            most_lost = most_lost.max(to - shortest - whole * lattice.row_hours);
            rows.push(whole as i64);
        }
        self.least += shortest;
        self.lost += most_lost + 2.0 * ROW_ROUNDING * lattice.row_hours;
        rows
    }
}

impl Lattice {
    fn bands(&self, load: &Load, budget: &Budget) -> Option<Bands> {
        // A rest has no energy, so its bands can be whole rows.
        let is_rest = load.watts(0.0) == [0.0; 2];
        let hours = self.row_hours * if is_rest { 1.0 } else { ROW_SHARE };
        let energy = self.cell * self.levels as f64;
        let grain = Grain {
            cell: self.cell,
            energy: if load.samples() > 1 {
                energy
            } else {
                f64::INFINITY
            },
            watts: energy * self.levels as f64 / load.hours(self.tail_cut)[1],
            hours: &|_| hours,
            may_spread: true,
            survivable: [-self.usable, f64::INFINITY],
            tail_cut: self.tail_cut,
        };
        load.bands(&grain, budget)
    }

    /// The cells of a device's energy that a run may survive.
    pub fn survivable(&self, spread: usize) -> Range<i64> {
        Side::Pessimistic.round(-self.usable / self.cell) - spread as i64..i64::MAX / 2
    }

    /// The grid after each band has moved it on by so many rows, and by so many further cells.
    fn moved<'b>(
        &self,
        grid: &Grid,
        parts: impl Iterator<Item = (&'b Band, i64, i64)>,
        spread: usize,
        side: Side,
        budget: &Budget,
    ) -> Option<Grid> {
        let mut moves = Vec::new();
        for (band, rows, cells) in parts {
            budget.spend(grid.rows.len())?;
            (moves.len() <= MAX_MOVES).then_some(())?;

            let shift = side.of(band.cells) + cells;
            let survivable = shifted(self.survivable(spread), -shift);
            for (index, (number, row)) in grid.row_numbers().zip(&grid.rows).enumerate() {
                moves.push(Move {
                    rows: index..index + 1,
                    cells: overlap(row.cells(), survivable.clone()),
                    target_row: number + rows,
                    shift,
                    share: band.mass,
                });
            }
        }
        grid.moved(moves, &[], spread, budget)
    }
}
