//! Probability masses on a lattice of two dimensions: rows, and in each a range of energy cells.

use std::ops::Range;

use fearless_simd::{Level, dispatch};

use crate::solve::budget::Budget;

/// A grid of this many cells takes 100 MB. A pass holds up to four, and two passes run at once.
const MAX_CELLS: usize = 12_000_000;
/// So many multiplications take as long as one cell of the budget's work.
const PRODUCTS_PER_WORK: usize = 128;
/// The same for cells that are allocated, summed and trimmed.
const CELLS_PER_WORK: usize = 8;

#[derive(Clone, Default)]
pub struct Grid {
    pub first_row: i64,
    pub rows: Vec<Row>,
    /// A bound on the sum of the masses' errors, with all that has been trimmed away.
    pub error: f64,
}

#[derive(Clone, Default)]
pub struct Row {
    pub start: i64,
    pub masses: Vec<f64>,
}

/// A share of the mass in a rectangle goes to one row, shifted along the energy.
pub struct Move {
    /// Indices into [`Grid::rows`].
    pub rows: Range<usize>,
    pub cells: Range<i64>,
    pub target_row: i64,
    pub shift: i64,
    pub share: f64,
}

/// Mass in one cell.
pub struct Point {
    pub row: i64,
    pub cell: i64,
    pub mass: f64,
}

/// The sums of the first rows, so that any run of rows is a difference of two (prefix sums).
struct RowSums {
    cells: Range<i64>,
    sums: Vec<f64>,
}

impl Row {
    pub fn cells(&self) -> Range<i64> {
        self.start..self.start + self.masses.len() as i64
    }

    /// Makes room for these cells.
    pub fn cover(&mut self, cells: Range<i64>) {
        let all = hull(self.cells(), cells);
        if !self.masses.is_empty() {
            let added = std::iter::repeat_n(0.0, (self.start - all.start) as usize);
            self.masses.splice(..0, added);
        }
        self.start = all.start;
        self.masses.resize(length(&all), 0.0);
    }

    /// Drops the mass outside these cells.
    pub fn keep(&mut self, cells: Range<i64>) {
        let kept = overlap(self.cells(), cells);
        if kept.is_empty() {
            *self = Self::default();
            return;
        }
        self.masses.truncate((kept.end - self.start) as usize);
        self.masses.drain(..(kept.start - self.start) as usize);
        self.start = kept.start;
    }

    /// Adds another row, shifted by so many cells.
    pub fn add(&mut self, other: &Self, shift: i64) {
        if !other.masses.is_empty() {
            let cells = shifted(other.cells(), shift);
            self.cover(cells.clone());
            add_share(self.part_mut(cells), 1.0, &other.masses, None);
        }
    }

    fn part(&self, cells: Range<i64>) -> &[f64] {
        &self.masses[(cells.start - self.start) as usize..][..length(&cells)]
    }

    fn part_mut(&mut self, cells: Range<i64>) -> &mut [f64] {
        &mut self.masses[(cells.start - self.start) as usize..][..length(&cells)]
    }

    /// Spreads each mass evenly over its own cell and those after it, `width` in all (a box filter).
    fn spread(&mut self, width: usize) {
        if width == 1 || self.masses.is_empty() {
            return;
        }

        let mut spread = vec![0.0; self.masses.len() + width - 1];
        let mut window = 0.0;
        for (cell, mass) in spread.iter_mut().enumerate() {
            let entering = self.masses.get(cell).copied().unwrap_or(0.0);
            let leaving = cell
                .checked_sub(width)
                .map_or(0.0, |left| self.masses[left]);
            window += entering - leaving;
            *mass = window.max(0.0) / width as f64;
        }
        self.masses = spread;
    }

    /// Drops a mass of up to `limit` from each end, and returns how much that was.
    fn trim(&mut self, limit: f64) -> f64 {
        let (at_start, first_mass) = negligible(self.masses.iter(), limit);
        let (at_end, last_mass) = negligible(self.masses[at_start..].iter().rev(), limit);
        let cells = self.cells();
        self.keep(cells.start + at_start as i64..cells.end - at_end as i64);
        first_mass + last_mass
    }
}

impl Grid {
    /// All mass in cell 0 of row 0.
    pub fn certain() -> Self {
        let masses = vec![1.0];
        Self {
            rows: vec![Row { start: 0, masses }],
            ..Self::default()
        }
    }

    pub fn row(&self, number: i64) -> Option<&Row> {
        self.rows
            .get(usize::try_from(number - self.first_row).ok()?)
    }

    pub fn row_numbers(&self) -> Range<i64> {
        self.first_row..self.first_row + self.rows.len() as i64
    }

    pub fn numbered_rows(&mut self) -> impl Iterator<Item = (i64, &mut Row)> {
        (self.first_row..).zip(&mut self.rows)
    }

    pub fn total_mass(&self) -> f64 {
        let masses = self.rows.iter().map(|row| row.masses.iter().sum::<f64>());
        masses.sum()
    }

    /// The result of the moves and of the `points`, with each mass then spread over `width` cells.
    /// `None` if that takes too much memory or work.
    pub fn moved(
        &self,
        mut moves: Vec<Move>,
        points: &[Point],
        width: usize,
        budget: &Budget,
    ) -> Option<Self> {
        moves.retain(|one| !one.cells.is_empty());
        moves.sort_by_key(|one| one.target_row);
        let products: usize = moves.iter().map(|one| length(&one.cells)).sum();
        budget.spend(products / PRODUCTS_PER_WORK)?;

        let mut result = Self::covering(&moves, budget)?;
        let needs_sums = moves.iter().any(|one| one.rows.len() > 1);
        let sums = if needs_sums {
            Some(RowSums::new(self, budget)?)
        } else {
            None
        };
        for alike in moves.chunk_by(|one, other| one.target_row == other.target_row) {
            if budget.must_stop() {
                return None;
            }
            let target = &mut result.rows[(alike[0].target_row - result.first_row) as usize];
            for one in alike {
                self.apply(one, sums.as_ref(), target);
            }
        }

        result.add_points(points);
        result.rows.iter_mut().for_each(|row| row.spread(width));

        // No sum has more terms than there are rows, moves or cells in a row, and all masses
        // together are at most 1. A prefix sum is used once for each row that it is moved to.
        let longest = result.rows.iter().map(|row| row.masses.len()).max();
        let terms = self.rows.len().pow(2) + moves.len() + points.len() + longest.unwrap_or(0);
        result.error = self.error + 4.0 * f64::EPSILON * terms as f64;
        Some(result)
    }

    fn apply(&self, one: &Move, sums: Option<&RowSums>, target: &mut Row) {
        let target = target.part_mut(shifted(one.cells.clone(), one.shift));
        match sums.filter(|_| one.rows.len() > 1) {
            Some(sums) => {
                let [before, through] =
                    [one.rows.start, one.rows.end].map(|count| sums.of_first(count, &one.cells));
                add_share(target, one.share, through, Some(before));
            }
            None => {
                let source = self.rows[one.rows.start].part(one.cells.clone());
                add_share(target, one.share, source, None);
            }
        }
    }

    /// An empty grid with room for the moves, which are sorted by their targets.
    fn covering(moves: &[Move], budget: &Budget) -> Option<Self> {
        let (Some(first), Some(last)) = (moves.first(), moves.last()) else {
            return Some(Self::default());
        };
        let count = (last.target_row - first.target_row + 1) as usize;
        if count > MAX_CELLS / CELLS_PER_WORK {
            return None;
        }

        let mut extents = vec![0..0; count];
        for one in moves {
            let extent = &mut extents[(one.target_row - first.target_row) as usize];
            *extent = hull(extent.clone(), shifted(one.cells.clone(), one.shift));
        }
        reserve(
            extents.iter().map(length).fold(0, usize::saturating_add),
            budget,
        )?;

        let row = |cells: Range<i64>| Row {
            start: cells.start,
            masses: vec![0.0; length(&cells)],
        };
        Some(Self {
            first_row: first.target_row,
            rows: extents.into_iter().map(row).collect(),
            error: 0.0,
        })
    }

    pub fn add_points(&mut self, points: &[Point]) {
        let rows = points.iter().map(|point| point.row..point.row + 1);
        let all = rows.fold(self.row_numbers(), hull);
        if !self.rows.is_empty() {
            let added = std::iter::repeat_n(Row::default(), (self.first_row - all.start) as usize);
            self.rows.splice(..0, added);
        }
        self.first_row = all.start;
        self.rows.resize(length(&all), Row::default());

        for Point { row, cell, mass } in points {
            let row = &mut self.rows[(row - all.start) as usize];
            row.cover(*cell..cell + 1);
            row.masses[(cell - row.start) as usize] += mass;
        }
    }

    /// Moves a mass of up to `limit` in all from the rows' ends into the error.
    pub fn trim(&mut self, limit: f64) {
        let limit = limit / (2 * self.rows.len()) as f64;
        for row in &mut self.rows {
            self.error += row.trim(limit);
        }

        while self.rows.pop_if(|row| row.masses.is_empty()).is_some() {}
        let empty = self
            .rows
            .iter()
            .take_while(|row| row.masses.is_empty())
            .count();
        self.rows.drain(..empty);
        self.first_row += empty as i64;
    }

    /// The sum of the differences between its masses and `factor` times those of `other`.
    pub fn distance(&self, factor: f64, other: &Self) -> f64 {
        let none = Row::default();
        let mut distance = 0.0;
        for number in hull(self.row_numbers(), other.row_numbers()) {
            let mut difference = self.row(number).unwrap_or(&none).clone();
            let theirs = other.row(number).unwrap_or(&none);
            if !theirs.masses.is_empty() {
                difference.cover(theirs.cells());
                add_share(
                    difference.part_mut(theirs.cells()),
                    -factor,
                    &theirs.masses,
                    None,
                );
            }
            distance += difference.masses.iter().map(|mass| mass.abs()).sum::<f64>();
        }
        distance
    }

    pub fn scale(&mut self, factor: f64) {
        let masses = self.rows.iter_mut().flat_map(|row| &mut row.masses);
        masses.for_each(|mass| *mass *= factor);
    }
}

impl RowSums {
    fn new(grid: &Grid, budget: &Budget) -> Option<Self> {
        let cells = grid.rows.iter().map(Row::cells).fold(0..0, hull);
        let width = length(&cells);
        let size = width.saturating_mul(grid.rows.len() + 1);
        reserve(size, budget)?;

        let mut sums = Vec::with_capacity(size);
        sums.resize(width, 0.0);
        for row in &grid.rows {
            let own = sums.len();
            sums.extend_from_within(own - width..);
            if !row.masses.is_empty() {
                let part = &mut sums[own + (row.start - cells.start) as usize..];
                add_share(part, 1.0, &row.masses, None);
            }
        }
        Some(Self { cells, sums })
    }

    fn of_first(&self, rows: usize, cells: &Range<i64>) -> &[f64] {
        let start = rows * length(&self.cells) + (cells.start - self.cells.start) as usize;
        &self.sums[start..][..length(cells)]
    }
}

fn reserve(cells: usize, budget: &Budget) -> Option<()> {
    (cells <= MAX_CELLS).then_some(())?;
    budget.spend(cells / CELLS_PER_WORK)
}

/// Adds `share * (source - less)`. Nearly all of a solver's time is spent here.
fn add_share(target: &mut [f64], share: f64, source: &[f64], less: Option<&[f64]>) {
    #[inline(always)]
    fn add(target: &mut [f64], share: f64, source: &[f64], less: Option<&[f64]>) {
        let pairs = target.iter_mut().zip(source);
        match less {
            Some(less) => pairs
                .zip(less)
                .for_each(|((sum, mass), less)| *sum += share * (mass - less)),
            None => pairs.for_each(|(sum, mass)| *sum += share * mass),
        }
    }
    dispatch!(Level::new(), _simd => add(target, share, source, less));
}

/// How many of the first masses add up to at most `limit`, and their sum.
fn negligible<'a>(masses: impl Iterator<Item = &'a f64>, limit: f64) -> (usize, f64) {
    let sums = masses.scan(0.0, |sum, mass| {
        *sum += mass;
        Some(*sum)
    });
    let sums = sums.take_while(|sum| *sum <= limit);
    sums.fold((0, 0.0), |(count, _), sum| (count + 1, sum))
}

pub fn length(cells: &Range<i64>) -> usize {
    cells.end.saturating_sub(cells.start).max(0) as usize
}

/// The least range that holds both.
pub fn hull(one: Range<i64>, other: Range<i64>) -> Range<i64> {
    match (one.is_empty(), other.is_empty()) {
        (true, _) => other,
        (_, true) => one,
        _ => one.start.min(other.start)..one.end.max(other.end),
    }
}

pub fn overlap(one: Range<i64>, other: Range<i64>) -> Range<i64> {
    one.start.max(other.start)..one.end.min(other.end)
}

pub fn shifted(cells: Range<i64>, shift: i64) -> Range<i64> {
    cells.start.saturating_add(shift)..cells.end.saturating_add(shift)
}
