//! The runs that reach a clamp within a step.
//!
//! They all end with a full available well, and differ only in their lag. Both the total from which
//! a run starts and the lag with which it ends are closed forms of the moment at which it fills. So
//! the step is cut into such moments, and no equation is solved.

use super::bands::{Band, Side};
use super::grid::{Move, Point, Row};
use super::state::{Frame, Group, State};
use crate::solve::budget::Budget;

/// So many moments of one row are handled in the time of one cell of the budget's work.
const MOMENTS_PER_WORK: usize = 8;
/// A step has no more moments than this, however fine the rows are.
const MAX_MOMENTS: f64 = 4096.0;

pub struct Clamp<'a> {
    state: &'a State<'a>,
    /// For each row, the mass before each of its cells, and at last the mass of all.
    masses_before: Vec<Vec<f64>>,
    /// The mass that ends full, by its total.
    full: Row,
    /// Mass that may or may not fill, lowered until it does not.
    lowered: Vec<Point>,
}

/// A moment at which a run may fill.
struct Moment {
    hours: f64,
    /// What is left by then of the lag's way to its settled value.
    decay: f64,
    /// What is left at the step's end of the lag then, as the bound well catches up.
    held_decay: f64,
}

/// One band, at the power that suits the side.
struct Filling {
    mass: f64,
    watts: f64,
    settled_lag: f64,
    /// The latest first, so that the totals which fill at them ascend.
    moments: Vec<Moment>,
}

impl<'a> Clamp<'a> {
    pub fn new(state: &'a State<'a>) -> Self {
        let masses_before = |row: &Row| {
            let mut sum = 0.0;
            let sums = row.masses.iter().map(|mass| {
                sum += mass;
                sum
            });
            std::iter::once(0.0).chain(sums).collect()
        };
        Self {
            state,
            masses_before: state.grid.rows.iter().map(masses_before).collect(),
            full: Row::default(),
            lowered: Vec::new(),
        }
    }

    /// Takes the cells that may fill out of a band's `moves`, of which each group has one.
    pub fn divert(
        &mut self,
        band: &Band,
        groups: &[Group],
        moves: &mut [Move],
        budget: &Budget,
    ) -> Option<()> {
        let State { frame, side, .. } = *self.state;
        // A battery that is never clamped is better off than one that is.
        if side == Side::Optimistic && band.watts[0] <= 0.0 {
            return Some(());
        }

        let mut filling = None;
        let mut work = 0;
        for (group, one) in groups.iter().zip(moves) {
            let highest_lag = frame.lag_of(group.target_row) + side.of([group.lag_error, 0.0]);
            let highest_safe = frame.battery.high - band.energy()[1] - highest_lag;
            let last_safe = frame.cell_of(highest_safe, Side::Pessimistic);
            if group.cells.end <= last_safe + 1 {
                continue;
            }
            one.cells.end = last_safe + 1;

            let filling = filling.get_or_insert_with(|| self.filling(band));
            let mut unsure = 0.0;
            for row in group.rows.clone() {
                unsure += self.fill_row(row, last_safe + 1, filling, &mut work);
            }
            if unsure > 0.0 {
                self.lowered.push(Point {
                    row: one.target_row,
                    cell: last_safe + one.shift,
                    mass: band.mass * unsure,
                });
            }
        }
        budget.spend(work / MOMENTS_PER_WORK)
    }

    /// From one moment to the next, the lag at the end changes by about a row.
    fn filling(&self, band: &Band) -> Filling {
        let State {
            frame, side, grid, ..
        } = self.state;
        let Frame {
            wells, row_height, ..
        } = frame;
        let watts = side.of(band.watts);
        let settled_lag = frame.settled_lag(watts);
        let rows = grid.row_numbers();
        let way = [rows.start, rows.end].map(|row| (frame.lag_of(row) - settled_lag).abs());
        let way = way[0].max(way[1]);

        // Every duration of the band lasts up to each moment.
        let [shortest, _] = band.hours;
        let holding_rate = wells.c * wells.k_prime;
        let mut moments = Vec::new();
        let mut hours = shortest;
        loop {
            let decay = (-wells.k_prime * hours).exp();
            let held_decay = (-holding_rate * (side.of(band.hours) - hours)).exp();
            moments.push(Moment {
                hours,
                decay,
                held_decay,
            });
            if hours == 0.0 {
                break;
            }

            let of_holding = holding_rate * (settled_lag.abs() + way * decay);
            let change = held_decay * (of_holding + wells.k_prime * way * decay);
            let stride = (row_height / change).min(1.0 / wells.k_prime);
            hours = (hours - stride.max(shortest / MAX_MOMENTS)).max(0.0);
        }

        Filling {
            mass: band.mass,
            watts,
            settled_lag,
            moments,
        }
    }

    /// Fills a row's cells from `first` on, and returns the mass of those that may not fill.
    fn fill_row(&mut self, index: usize, first: i64, filling: &Filling, work: &mut usize) -> f64 {
        let State {
            frame,
            side,
            grid,
            lag_error,
            ..
        } = self.state;
        let cells = grid.rows[index].cells();
        if cells.end <= first || cells.is_empty() {
            return 0.0;
        }
        *work += filling.moments.len();

        // Of all states that a cell stands for, this one has the extreme in both wells.
        let corner = side.sign() * frame.wells.c * lag_error;
        let start_lag = frame.lag_of(grid.first_row + index as i64) - corner;
        let lag_at = |moment: &Moment| {
            filling.settled_lag + (start_lag - filling.settled_lag) * moment.decay
        };
        let gain_at = |moment: &Moment| filling.watts * moment.hours + lag_at(moment);
        let cell_filling_at = |moment: &Moment| {
            frame.cell_of(
                frame.battery.high - gain_at(moment) - corner,
                Side::Optimistic,
            )
        };

        let mut from = first.max(cells.start);
        match side {
            // Each cell ends no worse off than a lower total, which fills at a later moment.
            Side::Pessimistic => {
                let rise = filling.watts + frame.wells.k_prime * (filling.settled_lag - start_lag);
                let is_first_filling = |moment: &&Moment| {
                    filling.watts > 0.0
                        && gain_at(moment) >= start_lag
                        && (moment.hours > 0.0 || rise >= 0.0)
                };
                let mut unsure = 0.0;
                let mut end_lag = None;
                let mut moments = filling.moments.iter().take_while(is_first_filling);
                while from < cells.end {
                    let moment = moments.next();
                    let to = moment
                        .map_or(cells.end, cell_filling_at)
                        .clamp(from, cells.end);
                    let mass = self.mass(index, from, to);
                    match end_lag {
                        Some(lag) => self.add_full(lag, filling.mass * mass),
                        None => unsure += mass,
                    }
                    end_lag = moment.map(|moment| lag_at(moment) * moment.held_decay);
                    from = to;
                }
                unsure
            }

            // No run ends better off than one that is unclamped up to a moment, and full from then.
            Side::Optimistic => {
                let c = frame.wells.c;
                for (number, moment) in (1..).zip(&filling.moments) {
                    let next = filling
                        .moments
                        .get(number)
                        .filter(|next| gain_at(next) < gain_at(moment));
                    let to = next
                        .map_or(cells.end, cell_filling_at)
                        .clamp(from, cells.end);
                    if to > from {
                        let total = frame.total_of(to - 1) + corner + filling.watts * moment.hours;
                        let bound = total - lag_at(moment) * c / (1.0 - c);
                        let lag = (1.0 - c) * (frame.battery.high - bound).max(0.0);
                        self.add_full(
                            lag * moment.held_decay,
                            filling.mass * self.mass(index, from, to),
                        );
                    }
                    from = to;
                    if from == cells.end {
                        break;
                    }
                }
                0.0
            }
        }
    }

    #[inline]
    fn mass(&self, index: usize, from: i64, to: i64) -> f64 {
        let start = self.state.grid.rows[index].start;
        let before = &self.masses_before[index];
        before[(to - start) as usize] - before[(from - start) as usize]
    }

    #[inline]
    fn add_full(&mut self, lag: f64, mass: f64) {
        if mass > 0.0 {
            let State { frame, side, .. } = self.state;
            let cell = frame.cell_of(frame.battery.high - lag.max(0.0), *side);
            if !self.full.cells().contains(&cell) {
                self.full.cover(cell..cell + 1);
            }
            self.full.masses[(cell - self.full.start) as usize] += mass;
        }
    }

    /// The mass that was lowered, which is yet to be spread, and the mass that ends full.
    pub fn finish(self) -> (Vec<Point>, Vec<Point>) {
        let State { frame, side, .. } = self.state;
        let point = |(cell, mass): (i64, f64)| {
            let lag = frame.battery.high - frame.total_of(cell);
            let row = side.round(lag / frame.row_height);
            (mass > 0.0).then_some(Point { row, cell, mass })
        };
        let cells = self.full.cells().zip(self.full.masses);
        (self.lowered, cells.filter_map(point).collect())
    }
}
