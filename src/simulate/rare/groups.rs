//! How a proposal sees a model's samples: which share a tilt or odds, and what a start's stands for.

use std::ops::Range;

use super::cells::Cells;
use super::moments::Moments;
use super::start_order::StartOrder;
use crate::simulate::workload::SlotUse;

/// Rounds of repeats get tilts of their own up to this many samples in a run. More could not be
/// fitted to the few hundred runs of one level.
const MAX_OWN_TILTS: f64 = 100.0;
/// A slot is seldom reached if a run draws fewer samples there than this.
const SELDOM_SAMPLES: f64 = 0.5;
/// Such a slot may be drawn any number of times once it is reached. Its rounds after these have a
/// table of their own, so that balancing its branches cannot change a run beyond recognition.
const EARLY_ROUNDS: u64 = 6;

/// The cells of a slot, or of some of its rounds, which share their odds.
#[derive(Clone)]
pub struct Table {
    pub cells: Cells,
    /// The index of its first cell among a run's moments.
    pub first: usize,
    /// About how many samples a run draws from it.
    pub samples: f64,
    pub is_seldom_reached: bool,
}

/// A *group* is the samples of one slot, or only those of one of its rounds.
#[derive(Clone)]
pub struct Groups {
    /// The groups of each slot, which are at least one. Its later samples share the last.
    pub of_slot: Vec<Range<usize>>,
    pub count: usize,
    /// The index of each slot's effect. Fits pool the slots that have the same.
    pub effect_of_slot: Vec<usize>,
    pub effect_count: usize,
    /// About how many samples a run draws.
    pub samples: f64,
    pub tables: Vec<Table>,
    /// For each slot that has cells, the tables of its early and its later rounds. Its groups then
    /// stay empty.
    tables_of_slot: Vec<Option<[usize; 2]>>,
    /// How many moments a run has: those of the groups, and then those of the cells.
    pub moment_count: usize,
    pub start_order: StartOrder,
}

impl Table {
    /// For each cell, about how many standard errors more often than expected a run took it. This
    /// is the root of the Poisson deviance, which holds for tiny chances too.
    pub fn surprises(&self, run: &[Moments]) -> impl Iterator<Item = f64> {
        let own = &run[self.first..][..self.cells.chances.len()];
        let total: f64 = own.iter().map(|cell| cell.count).sum();

        own.iter()
            .zip(&self.cells.chances)
            .map(move |(cell, chance)| {
                let expected = total * chance;
                if cell.count <= expected {
                    return 0.0;
                }
                let deviance = cell.count * (cell.count / expected).ln() - (cell.count - expected);
                (2.0 * deviance).max(0.0).sqrt()
            })
    }
}

impl Groups {
    /// `cells` has those of each slot.
    pub fn new(slots: &[SlotUse], cells: Vec<Option<Cells>>) -> Self {
        // A slot that pilot runs seldom or never reached may still be drawn.
        let rounds: Vec<f64> = slots
            .iter()
            .zip(&cells)
            .map(|(slot, cells)| match cells {
                Some(_) => 1.0,
                None => slot.samples.ceil().max(1.0),
            })
            .collect();
        let most_rounds = most_rounds_with_own_tilts(&rounds);

        let mut of_slot = Vec::new();
        let mut count = 0;
        for rounds in rounds {
            let own = if rounds <= most_rounds { rounds } else { 1.0 } as usize;
            of_slot.push(count..count + own);
            count += own;
        }

        let effect_of_slot: Vec<usize> = slots.iter().map(|slot| slot.effect as usize).collect();
        let mut groups = Self {
            of_slot,
            count,
            effect_count: effect_of_slot.iter().max().map_or(0, |last| last + 1),
            effect_of_slot,
            samples: slots.iter().map(|slot| slot.samples).sum(),
            tables: Vec::new(),
            tables_of_slot: Vec::new(),
            moment_count: count,
            start_order: StartOrder::default(),
        };
        for (slot, cells) in slots.iter().zip(cells) {
            let tables = cells.map(|cells| groups.add_tables(&cells, slot.samples));
            groups.tables_of_slot.push(tables);
        }
        groups
    }

    fn add_tables(&mut self, cells: &Cells, samples: f64) -> [usize; 2] {
        if samples < SELDOM_SAMPLES {
            let early = self.add_table(cells, samples, true);
            [early, self.add_table(cells, 0.0, false)]
        } else {
            [self.add_table(cells, samples, false); 2]
        }
    }

    fn add_table(&mut self, cells: &Cells, samples: f64, is_seldom_reached: bool) -> usize {
        self.tables.push(Table {
            cells: cells.clone(),
            first: self.moment_count,
            samples,
            is_seldom_reached,
        });
        self.moment_count += cells.chances.len();
        self.tables.len() - 1
    }

    /// That of its early rounds, if it has cells.
    pub fn table_of_slot(&self, slot: usize) -> Option<&Table> {
        Some(&self.tables[self.table_of_sample(slot, 0)?])
    }

    /// The table of a slot's sample, after `earlier` others of that slot in the same run.
    #[inline(always)]
    pub fn table_of_sample(&self, slot: usize, earlier: u64) -> Option<usize> {
        self.tables_of_slot[slot].map(|tables| tables[usize::from(earlier >= EARLY_ROUNDS)])
    }

    /// The group of a slot's sample, after `earlier` others of that slot in the same run.
    #[inline(always)]
    pub fn of_sample(&self, slot: usize, earlier: u64) -> usize {
        let groups = &self.of_slot[slot];
        (groups.start + earlier as usize).min(groups.end - 1)
    }
}

/// The least repeated slots get a tilt for each of their rounds first.
fn most_rounds_with_own_tilts(rounds: &[f64]) -> f64 {
    let mut sorted = rounds.to_vec();
    sorted.sort_by(f64::total_cmp);

    let mut most = 0.0;
    let mut tilts = 0.0;
    for equals in sorted.chunk_by(|one, other| one == other) {
        tilts += equals.iter().sum::<f64>();
        if tilts > MAX_OWN_TILTS {
            break;
        }
        most = equals[0];
    }
    most
}
