//! Any drawn values, by boxes: in each, a light and a heavy mission enclose the probability.
//!
//! The gap closes only in proportion to the boxes' sides, and each box costs two sums. A box of
//! single values is exact, so a model with no drawn values is one box.

use std::collections::{BinaryHeap, HashMap};
use std::ops::Range;

use super::demand::{self, Limits};
use super::instance::{Instance, Side};
use super::mission::Mission;
use super::script::Script;
use super::table::Table;
use super::window::hides_endless;
use crate::solve::bounds::{Bounds, ROUND_OFF};
use crate::solve::budget::Budget;
use crate::solve::obstacle::Obstacle;
use crate::solve::solution::Method;

/// With more drawn values than this, the boxes would tell next to nothing.
const MAX_DRAWN: usize = 6;
/// The entries of a table. No search gets down to single ones in its time.
const ENTRIES: usize = 1 << 16;
/// Those of the tables with which a model is tried.
const TRIAL_ENTRIES: usize = 1 << 10;
const TRIAL_TAIL_CUT: f64 = 1e-6;
/// The most work in all, about a minute, so that the search ends without a time limit.
const MAX_WORK: usize = 1_200_000_000;
/// The most work for a sum in a box that can still be halved.
const MAX_SUM_WORK: usize = 20_000_000;
/// With a counted budget, one sum gets at most one part in this many.
const SUM_PARTS: usize = 8;
/// The sums of a box are narrowed to one part in this many of its parent's gap.
const GAP_PARTS: f64 = 12.0;
/// They need be no narrower than this share of the tolerance.
const TOLERANCE_SHARE: f64 = 0.4;
/// Making a mission takes about as long as this many lattice cells, for each of its operations.
const WORK_PER_OPERATION: usize = 8;
const WORK_PER_BOX: usize = 200;

pub struct Monotone {
    script: Script,
}

/// A range of entries in each table.
#[derive(Clone)]
struct Region {
    sides: Vec<Range<usize>>,
    mass: f64,
    /// On the probability within it.
    bounds: Bounds,
    /// What its sums were narrowed to.
    tolerance: f64,
}

struct Search<'a> {
    monotone: &'a Monotone,
    tables: Vec<Table>,
    regions: Vec<Region>,
    /// The regions that can be narrowed, by the bits of their gaps, which sort as those do.
    open: BinaryHeap<(u64, usize)>,
}

/// What one side of a box comes to.
struct Case {
    mission: Mission,
    horizon: Option<f64>,
    limits: Limits,
}

impl Monotone {
    /// `None` unless the script has missions on both sides of a small box of usual values.
    pub fn new(script: Script) -> Option<Self> {
        let monotone = Self { script };
        if monotone.script.drawn.len() > MAX_DRAWN {
            return None;
        }

        let tables = monotone.tables(TRIAL_ENTRIES, TRIAL_TAIL_CUT, &Budget::quick(1.0))?;
        let middle = |table: &Table| table.entries.len() / 2..table.entries.len() / 2 + 1;
        let sides: Vec<Range<usize>> = tables.iter().map(middle).collect();
        for side in [Side::Light, Side::Heavy] {
            monotone.case(side, monotone.ranges(&tables, &sides))?;
        }
        Some(monotone)
    }

    pub fn bounds(&self, budget: &Budget) -> (Bounds, Method) {
        if self.script.drawn.is_empty()
            && let Some(case) = self.case(Side::Heavy, HashMap::new())
        {
            return demand::reaches(case.mission, case.horizon, case.limits, budget);
        }

        let bounds = self
            .tables(ENTRIES, budget.tail_cut(1.0), budget)
            .map(|tables| {
                let mut search = Search {
                    monotone: self,
                    tables,
                    regions: Vec::new(),
                    open: BinaryHeap::new(),
                };
                search.run(budget)
            });
        (bounds.unwrap_or(Bounds::UNKNOWN), Method::DrawnOnce)
    }

    fn tables(&self, entries: usize, tail_cut: f64, budget: &Budget) -> Option<Vec<Table>> {
        let drawn = self.script.drawn.iter();
        drawn
            .map(|binding| Table::of_source(&binding.source, entries, tail_cut, budget))
            .collect()
    }

    fn ranges(&self, tables: &[Table], sides: &[Range<usize>]) -> HashMap<usize, (f64, f64)> {
        let symbols = self.script.drawn.iter().map(|binding| binding.symbol.index);
        let ranges = tables.iter().zip(sides).map(|(table, side)| {
            (
                table.entries[side.start].low,
                table.entries[side.end - 1].high,
            )
        });
        symbols.zip(ranges).collect()
    }

    fn case(&self, side: Side, ranges: HashMap<usize, (f64, f64)>) -> Option<Case> {
        let Script {
            drawn: _,
            devices,
            usable,
            capacity,
            horizon,
        } = &self.script;

        let instance = Instance::new(side, ranges);
        let (least, greatest) = instance.range(usable)?;
        let usable = side.pick((greatest, least));
        let limits = demand::limits((usable, usable), instance.range(capacity)?.1);
        let horizon = match horizon {
            Some(hours) => Some(side.pick(instance.range(hours)?)),
            None => None,
        };

        let mission = instance.mission(devices, horizon.is_some())?;
        (!mission.devices.iter().any(hides_endless)).then_some(Case {
            mission,
            horizon,
            limits,
        })
    }
}

impl Search<'_> {
    fn run(&mut self, budget: &Budget) -> Bounds {
        let entries: usize = self.tables.iter().map(|table| table.entries.len()).sum();
        let of_tables: f64 = self.tables.iter().map(|table| table.error).sum();
        let error = of_tables.exp_m1() + entries as f64 * f64::EPSILON + ROUND_OFF;

        let sides = self.tables.iter().map(|table| 0..table.entries.len());
        let whole = self.part(sides.collect(), Bounds::UNKNOWN, 1.0);
        let mut running = whole.weighted();
        self.keep(whole);

        let first_work = budget.work_left();
        let mut obstacle = Obstacle::NearLimit;
        while !budget.is_met(running.widened(2.0 * error))
            && let Some((_, index)) = self.open.pop()
        {
            if first_work - budget.work_left() > MAX_WORK || budget.spend(WORK_PER_BOX).is_none() {
                obstacle = Obstacle::Budget;
                break;
            }

            let parent = self.regions[index].clone();
            self.regions[index].mass = 0.0;
            running.low -= parent.weighted().low;
            running.high -= parent.weighted().high;
            for mut region in self.divide(&parent, budget) {
                region.bounds = region.bounds.intersection(self.judge(&region, budget));
                running.low += region.weighted().low;
                running.high += region.weighted().high;
                self.keep_if_open(region, budget);
            }
        }
        budget.record(obstacle);

        let regions = || self.regions.iter().map(Region::weighted);
        let bounds = Bounds {
            low: regions().map(|bounds| bounds.low).sum(),
            high: regions().map(|bounds| bounds.high).sum(),
        };
        bounds.widened(error + self.regions.len() as f64 * f64::EPSILON)
    }

    fn part(&self, sides: Vec<Range<usize>>, bounds: Bounds, tolerance: f64) -> Region {
        let mass_of = |(table, side): (&Table, &Range<usize>)| -> f64 {
            table.entries[side.clone()]
                .iter()
                .map(|entry| entry.mass)
                .sum()
        };
        Region {
            mass: self.tables.iter().zip(&sides).map(mass_of).product(),
            sides,
            bounds,
            tolerance,
        }
    }

    fn keep(&mut self, region: Region) {
        let gap = region.weighted().width().max(0.0);
        self.open.push((gap.to_bits(), self.regions.len()));
        self.regions.push(region);
    }

    /// A region of single entries is closed once its sums have had their narrowest tolerance.
    fn keep_if_open(&mut self, region: Region, budget: &Budget) {
        let finest = TOLERANCE_SHARE * budget.tolerance();
        let is_finest = region.tolerance <= finest;
        if region.bounds.width() <= finest || (region.is_single() && is_finest) {
            self.regions.push(region);
        } else {
            self.keep(region);
        }
    }

    /// The halves along the side that has been halved least, or the region with a finer tolerance.
    /// Bounds hold for every value in a region, so they hold for its parts too.
    fn divide(&self, region: &Region, budget: &Budget) -> Vec<Region> {
        let finest = TOLERANCE_SHARE * budget.tolerance();
        let share = |index: &usize| {
            region.sides[*index].len() as f64 / self.tables[*index].entries.len() as f64
        };
        let divisible = (0..region.sides.len()).filter(|index| region.sides[*index].len() > 1);
        let Some(index) = divisible.max_by(|one, other| share(one).total_cmp(&share(other))) else {
            let tolerance = (region.tolerance / GAP_PARTS).max(finest);
            return vec![self.part(region.sides.clone(), region.bounds, tolerance)];
        };

        let Range { start, end } = region.sides[index];
        let middle = start.midpoint(end);
        let tolerance = (region.bounds.width() / GAP_PARTS).max(finest);
        let half = |side| {
            let mut sides = region.sides.clone();
            sides[index] = side;
            self.part(sides, region.bounds, tolerance)
        };
        vec![half(start..middle), half(middle..end)]
    }

    fn judge(&self, region: &Region, budget: &Budget) -> Bounds {
        let ranges = self.monotone.ranges(&self.tables, &region.sides);
        let is_point = ranges.values().all(|(low, high)| low == high);
        let most = if is_point { MAX_WORK } else { MAX_SUM_WORK };
        let of_side = |side| {
            let case = self.monotone.case(side, ranges.clone())?;
            budget.spend(WORK_PER_OPERATION * case.mission.whole().operations())?;

            let work = most.min(budget.work_left() / SUM_PARTS);
            Some(budget.side_stage(region.tolerance, work, |own| {
                demand::reaches(case.mission, case.horizon, case.limits, own).0
            }))
        };

        let heavy = of_side(Side::Heavy).unwrap_or(Bounds::UNKNOWN);
        if is_point || heavy.high <= region.tolerance * TOLERANCE_SHARE {
            let low = if is_point { heavy.low } else { 0.0 };
            return Bounds { low, ..heavy };
        }
        let light = of_side(Side::Light).unwrap_or(Bounds::UNKNOWN);
        Bounds {
            low: light.low,
            high: heavy.high,
        }
    }
}

impl Region {
    fn is_single(&self) -> bool {
        self.sides.iter().all(|side| side.len() == 1)
    }

    /// Its share of the bounds.
    fn weighted(&self) -> Bounds {
        Bounds {
            low: self.mass * self.bounds.low,
            high: self.mass * self.bounds.high,
        }
    }
}
