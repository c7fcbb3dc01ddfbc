//! The probability that a formula of a few independent variables reaches another.
//!
//! Each variable is a function of a uniform number, and over a short range of that it is nearly a
//! straight line. In a box of such ranges the formula is then a plane within a small radius, and
//! the share of the box on either side of a plane is known. The box that leaves the most open is
//! halved. The gap closes with the square of the boxes' sides.

use std::cmp::Ordering;
use std::collections::BinaryHeap;

use super::demand::limits;
use super::form::{Form, MAX_VARIABLES};
use super::table::{Entry, Table};
use crate::model::{Formula, Symbol};
use crate::solve::bounds::{Bounds, ROUND_OFF};
use crate::solve::budget::Budget;

/// The open boxes then take about 100 MB.
const MAX_SPLITS: usize = 2_000_000;
/// The boxes of the first look at the gap. Each later look comes after twice as many.
const FIRST_LOOK: usize = 256;
/// If twice the boxes leave more than this share of the gap, the tables are too coarse.
const STALLED_SHARE: f64 = 0.85;
/// A gap this wide is not the tables' fault, however slowly it closes.
const MIN_UNSTALLED_GAP: f64 = 30.0;
/// A split that leaves more than this share of a box's gap is no guide to the best side.
const USEFUL_SHARE: f64 = 0.9;
/// So many entries or operations take about as long as one lattice cell.
const ENTRIES_PER_WORK: usize = 8;
const OPERATIONS_PER_WORK: usize = 3;

/// A run fails if its demand reaches its usable charge.
pub struct Question {
    pub demand: Formula,
    pub usable: Formula,
    pub capacity: Formula,
    /// The index of each variable's symbol.
    pub symbols: Vec<usize>,
}

/// A range of a table's entries, as a line in the share of its mass.
#[derive(Clone, Copy)]
struct Cell {
    from: usize,
    to: usize,
    mass: f64,
    centre: f64,
    slope: f64,
    radius: f64,
    /// The first of its two halves, once they are made.
    halves: Option<u32>,
}

struct Axis {
    entries: Vec<Entry>,
    cells: Vec<Cell>,
}

/// A cell on each axis, and the bounds on the mass that fails in it.
#[derive(Clone, Copy)]
struct Region {
    cells: [u32; MAX_VARIABLES],
    low: f64,
    gap: f64,
}

struct Search<'a> {
    question: &'a Question,
    axes: Vec<Axis>,
    /// That of judging one region.
    work: usize,
    budget: &'a Budget<'a>,
}

impl Question {
    /// Bounds from one table for each variable, which are fine enough for a gap of about
    /// `accuracy`. `None` if the budget runs out at once.
    pub fn bounds(&self, tables: Vec<Table>, accuracy: f64, budget: &Budget) -> Option<Bounds> {
        let entries: usize = tables.iter().map(|table| table.entries.len()).sum();
        let of_tables: f64 = tables.iter().map(|table| table.error).sum();
        let error = of_tables.exp_m1() + (entries + MAX_SPLITS / 100) as f64 * f64::EPSILON;

        let operations = self.demand.size() + self.usable.size() + self.capacity.size();
        let mut search = Search {
            question: self,
            axes: tables.into_iter().map(Axis::new).collect(),
            work: 2 + operations / OPERATIONS_PER_WORK,
            budget,
        };
        search.run(error + ROUND_OFF, accuracy)
    }
}

impl Search<'_> {
    fn run(&mut self, error: f64, accuracy: f64) -> Option<Bounds> {
        let whole = self.region([0; MAX_VARIABLES])?;
        let mut open = BinaryHeap::from([whole]);
        let mut closed = Vec::new();
        let mut running = (whole.low, whole.gap);
        let mut last_look = (FIRST_LOOK, f64::INFINITY);
        let bounds_of = |(low, gap): (f64, f64)| {
            let high = low + gap;
            Bounds { low, high }.widened(error)
        };

        for splits in 0..MAX_SPLITS {
            if self.budget.is_met(bounds_of(running).widened(error / 2.0)) {
                break;
            }
            if splits == last_look.0 {
                let gap = running.1;
                let has_stalled =
                    gap > STALLED_SHARE * last_look.1 && gap < MIN_UNSTALLED_GAP * accuracy;
                if has_stalled || gap < accuracy / 2.0 {
                    break;
                }
                last_look = (2 * splits, gap);
            }

            let Some(region) = open.pop() else {
                break;
            };
            match self.split(&region) {
                Some(Some(halves)) => {
                    running.0 += halves[0].low + halves[1].low - region.low;
                    running.1 += halves[0].gap + halves[1].gap - region.gap;
                    for half in halves {
                        if half.gap > 0.0 {
                            open.push(half);
                        } else if half.low > 0.0 {
                            closed.push((half.low, 0.0));
                        }
                    }
                }
                Some(None) => closed.push((region.low, region.gap)),
                None => {
                    open.push(region);
                    break;
                }
            }
        }

        // The running sums have gathered round-off, so the result is summed anew.
        closed.extend(open.into_iter().map(|region| (region.low, region.gap)));
        let blocks = closed.chunks(closed.len().isqrt().max(1)).map(sum);
        Some(bounds_of(sum(&blocks.collect::<Vec<_>>())))
    }

    /// The halves that leave the least gap, if the region has any. `None` if the budget runs out.
    fn split(&mut self, region: &Region) -> Option<Option<[Region; 2]>> {
        let mut best: Option<(f64, [Region; 2])> = None;
        let mut heaviest: Option<(f64, [Region; 2])> = None;
        for index in 0..self.axes.len() {
            let axis = &mut self.axes[index];
            let cell = axis.cells[region.cells[index] as usize];
            if cell.to - cell.from < 2 {
                continue;
            }
            if cell.halves.is_none() {
                self.budget
                    .spend((cell.to - cell.from) / ENTRIES_PER_WORK)?;
            }

            let first = axis.halves(region.cells[index]);
            let share = (cell.to - cell.from) as f64 / axis.entries.len() as f64;
            let [one, other] = [first, first + 1].map(|half| {
                let mut cells = region.cells;
                cells[index] = half;
                self.region(cells)
            });
            let halves = [one?, other?];

            let gap = halves[0].gap + halves[1].gap;
            if best.is_none_or(|(least, _)| gap < least) {
                best = Some((gap, halves));
            }
            if heaviest.is_none_or(|(greatest, _)| share > greatest) {
                heaviest = Some((share, halves));
            }
        }

        let useful = best.filter(|(gap, _)| *gap < USEFUL_SHARE * region.gap);
        Some(useful.or(heaviest).map(|(_, halves)| halves))
    }

    fn region(&self, cells: [u32; MAX_VARIABLES]) -> Option<Region> {
        self.budget.spend(self.work)?;
        let sides = self.axes.iter().zip(cells);
        let mass: f64 = sides
            .map(|(axis, cell)| axis.cells[cell as usize].mass)
            .product();

        let (low, high) = self.failing_share(cells).unwrap_or((0.0, 1.0));
        Some(Region {
            cells,
            low: mass * low,
            gap: mass * (high - low),
        })
    }

    fn failing_share(&self, cells: [u32; MAX_VARIABLES]) -> Option<(f64, f64)> {
        let Question {
            demand,
            usable,
            capacity,
            symbols,
        } = self.question;
        let of_symbol = |symbol: &Symbol| {
            let index = symbols.iter().position(|own| *own == symbol.index)?;
            let cell = &self.axes[index].cells[cells[index] as usize];
            let mut form = Form::between(cell.centre, cell.centre);
            form.slopes[index] = cell.slope;
            form.radius = cell.radius;
            Some(form)
        };

        let demand = Form::of(demand, &of_symbol)?;
        let usable = Form::of(usable, &of_symbol)?;
        let (_, capacity) = Form::of(capacity, &of_symbol)?.range();

        // The limits lie furthest from the usable charge where that is least.
        let (least, _) = usable.range();
        let (lesser, greater) = limits((least, least), capacity);
        let (_, when_empty) = limits((0.0, 0.0), capacity);
        let excess = demand.minus(usable);
        let needed = if demand.range().0 >= when_empty {
            least - lesser
        } else {
            greater - least
        };

        let (low, _) = excess.share_above(needed);
        let (_, high) = excess.share_above(lesser - least);
        (needed.is_finite() && low <= high).then_some((low, high))
    }
}

fn sum(pairs: &[(f64, f64)]) -> (f64, f64) {
    let add = |sum: (f64, f64), pair: &(f64, f64)| (sum.0 + pair.0, sum.1 + pair.1);
    pairs.iter().fold((0.0, 0.0), add)
}

impl Axis {
    fn new(Table { entries, error: _ }: Table) -> Self {
        let cells = vec![Cell::new(&entries, 0, entries.len())];
        Self { entries, cells }
    }

    /// The index of the first half of a cell. The second follows it.
    fn halves(&mut self, index: u32) -> u32 {
        let Cell {
            from, to, halves, ..
        } = self.cells[index as usize];
        if let Some(first) = halves {
            return first;
        }

        let first = self.cells.len() as u32;
        let middle = from.midpoint(to);
        self.cells.push(Cell::new(&self.entries, from, middle));
        self.cells.push(Cell::new(&self.entries, middle, to));
        self.cells[index as usize].halves = Some(first);
        first
    }
}

impl Cell {
    fn new(entries: &[Entry], from: usize, to: usize) -> Self {
        let entries = &entries[from..to];
        let mass: f64 = entries.iter().map(|entry| entry.mass).sum();
        let middle = |entry: &Entry| entry.low.midpoint(entry.high);
        let rise = (middle(&entries[entries.len() - 1]) - middle(&entries[0])).max(0.0);

        // How far the entries lie below and above the line from 0 to `rise`.
        let per_mass = if mass > 0.0 { rise / mass } else { 0.0 };
        let mut line = 0.0;
        let mut least = f64::INFINITY;
        let mut greatest = f64::NEG_INFINITY;
        for entry in entries {
            greatest = greatest.max(entry.high - line);
            line += per_mass * entry.mass;
            least = least.min(entry.low - line);
        }

        let round_off =
            f64::EPSILON * (2.0 * entries.len() as f64 * rise + least.abs() + greatest.abs());
        Self {
            from,
            to,
            mass,
            centre: least.midpoint(greatest) + rise / 2.0,
            slope: rise / 2.0,
            radius: (greatest - least) / 2.0 + round_off,
            halves: None,
        }
    }
}

impl Ord for Region {
    fn cmp(&self, other: &Self) -> Ordering {
        self.gap.total_cmp(&other.gap)
    }
}

impl PartialOrd for Region {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Region {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Region {}
