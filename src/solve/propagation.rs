//! Propagation: the solver for a linear battery under one profile, which may also charge it.
//!
//! The distribution of the charge is carried from step to step on a lattice. Each random energy is
//! rounded down, so the true charge exceeds the lattice's by at most a known `slack`. One pass
//! removes the mass that may have crossed a limit, and another the mass that must have. The
//! probability of surviving lies between what the two leave.

use super::bounds::{Bounds, ROUND_OFF, charge_margin};
use super::budget::Budget;
use super::horizon;
use super::lattice::{Lattice, MAX_CELLS};
use super::refine::{Orders, refine};
use super::scaled::Scaled;
use crate::dynamics::Battery;
use crate::model::plain::{Device, Item, PlainModel, Power, Program, Repeat, Step};
use crate::model::{Count, Storage};

/// Each step costs a convolution and adds a cell of slack, so a longer run would not converge.
const MAX_STEPS: usize = 20_000;
/// The cells from empty to full in the first round, which is cheap and only sets the scale.
const FIRST_CELLS: f64 = 512.0;

/// What propagation needs of a model.
pub struct Propagation<'a> {
    battery: Battery,
    margin: f64,
    /// One for each step as written.
    changes: Vec<Change<'a>>,
    /// Indices into `changes`, in the order of the run.
    order: Vec<usize>,
}

/// The energy that a step adds to the battery, and which signs it can have.
struct Change<'a> {
    energy: Scaled<'a>,
    can_drain: bool,
    can_feed: bool,
}

/// Which runs a pass counts.
#[derive(Clone, Copy)]
enum Survivors {
    Certain,
    Possible,
}

/// One pass through the run, on a lattice of one width.
struct Pass<'a> {
    battery: &'a Battery,
    margin: f64,
    survivors: Survivors,
    /// The distribution of the charge, in the runs that have survived so far.
    charge: Lattice,
    /// The most by which the true charge exceeds the lattice's.
    slack: f64,
}

impl<'a> Propagation<'a> {
    /// `None` for a model that this solver does not take.
    pub fn new(model: &'a PlainModel) -> Option<Self> {
        let PlainModel {
            storage,
            // A single device runs in the same way under either scheduling.
            scheduling: _,
            devices,
            horizon,
        } = model;

        let battery = Battery::new(storage)?;
        if battery.wells.is_some() || horizon::can_cut_short(*horizon, devices) {
            return None;
        }

        let [device] = &devices[..] else {
            return None;
        };
        let Device {
            name: _,
            items,
            random_start: None,
            span: _,
        } = device
        else {
            return None;
        };

        // An empty battery survives a step that happens to draw nothing, and fails in one that
        // draws the least bit. A lattice cannot tell the two apart.
        let mut changes = Vec::new();
        add_changes(&mut changes, items, storage)?;
        let starts_empty = battery.initial <= battery.low;
        if starts_empty && changes.iter().any(Change::drains_only_sometimes) {
            return None;
        }

        let program = Program::new(device);
        let order: Vec<usize> = program.unrolled().take(MAX_STEPS + 1).collect();
        if order.len() > MAX_STEPS {
            return None;
        }

        Some(Self {
            battery,
            margin: charge_margin(storage),
            changes,
            order,
        })
    }

    pub fn bounds(&self, budget: &Budget) -> Bounds {
        let tail_cut = budget.tail_cut(self.order.len() as f64);
        let ranges: Vec<(f64, f64)> = self
            .changes
            .iter()
            .map(|change| change.energy.central_range(tail_cut))
            .collect();

        let first_width = (self.battery.high - self.battery.low) / FIRST_CELLS;
        refine(first_width, Orders::LINEAR, budget, |width| {
            let certain = self.survival(Survivors::Certain, &ranges, width, tail_cut, budget);
            let possible = self.survival(Survivors::Possible, &ranges, width, tail_cut, budget);
            let bounds = Bounds {
                low: 1.0 - possible?,
                high: 1.0 - certain?,
            };
            Some(bounds.widened(ROUND_OFF))
        })
    }

    /// A bound on the probability of surviving. `None` if it takes too much memory or work.
    /// `ranges` holds the energies of each change, without the tails that are cut off.
    fn survival(
        &self,
        survivors: Survivors,
        ranges: &[(f64, f64)],
        width: f64,
        tail_cut: f64,
        budget: &Budget,
    ) -> Option<f64> {
        let mut pass = Pass {
            battery: &self.battery,
            margin: self.margin,
            survivors,
            charge: Lattice::certain(self.battery.initial, width),
            slack: 0.0,
        };

        for &index in &self.order {
            budget.check_cancelled().ok()?;
            let change = &self.changes[index];
            if !change.can_drain && !change.can_feed {
                continue;
            }

            match change.energy.fixed() {
                Some(energy) => pass.charge.origin += energy,
                None => pass.add_random(change.energy, ranges[index], tail_cut, budget)?,
            }

            if change.can_drain {
                pass.remove_depleted();
            }
            if change.can_feed && self.battery.clamps {
                pass.clamp();
            } else if change.can_feed {
                pass.remove_overcharged();
            }
        }

        Some(match survivors {
            Survivors::Certain => pass.charge.total_mass() - pass.charge.error,
            Survivors::Possible => pass.charge.total_mass() + pass.charge.error,
        })
    }
}

/// Adds a change for each step as written. `None` if one of the items is refused.
fn add_changes<'a>(
    changes: &mut Vec<Change<'a>>,
    items: &'a [Item],
    storage: &Storage,
) -> Option<()> {
    for item in items {
        match item {
            Item::Step(step) => changes.push(Change::new(step, storage)?),
            Item::Repeat(Repeat { count, body }) => match count {
                // The rounds are unrolled into `Propagation::order`.
                Count::Times(_) => add_changes(changes, body, storage)?,
                Count::Forever => return None,
            },
        }
    }
    Some(())
}

impl<'a> Change<'a> {
    fn new(step: &'a Step, storage: &Storage) -> Option<Self> {
        let Step {
            power,
            duration,
            span: _,
        } = step;
        let Power {
            distribution,
            negated,
        } = power;

        let energy = Scaled::energy(Scaled::signed(distribution, *negated), duration, storage)?;
        let (least, greatest) = energy.support();
        Some(Self {
            energy,
            can_drain: least < 0.0,
            can_feed: greatest > 0.0,
        })
    }

    fn drains_only_sometimes(&self) -> bool {
        self.can_drain && (self.can_feed || self.energy.distribution.share_of_zero() > 0.0)
    }
}

impl Pass<'_> {
    /// Adds a random energy to the charge. `None` if that takes too much memory or work.
    fn add_random(
        &mut self,
        energy: Scaled,
        (least, greatest): (f64, f64),
        tail_cut: f64,
        budget: &Budget,
    ) -> Option<()> {
        let width = self.charge.width;
        self.slack += width;

        // A larger energy takes every charge past a limit, so it needs no cells.
        let usable = self.battery.high - self.battery.low;
        let reach = usable + 2.0 * self.slack + 4.0 * self.margin + 2.0 * width;
        let from = least.clamp(-reach, reach);
        let to = greatest.clamp(-reach, reach);

        let cells = ((to - from) / width) as usize + self.charge.masses.len();
        if cells > 2 * MAX_CELLS {
            return None;
        }
        budget.spend(2 * cells)?;

        // Mass that is left out counts as failed. A clamped battery survives any surplus, so there
        // it is kept in one more cell.
        let mut step = Lattice::discretise(energy, (from, to), width, budget)?;
        if self.battery.clamps && greatest > to {
            step.masses.push(step.mass_beyond(energy));
        }
        step.error += 2.0 * tail_cut;

        self.charge = self.charge.plus(&step);
        Some(())
    }

    fn remove_depleted(&mut self) {
        self.charge.remove_up_to(match self.survivors {
            Survivors::Certain => self.battery.low + self.margin,
            Survivors::Possible => self.battery.low - self.margin - self.slack,
        });
    }

    fn remove_overcharged(&mut self) {
        self.charge.remove_above(match self.survivors {
            Survivors::Certain => self.battery.high - self.margin - self.slack,
            Survivors::Possible => self.battery.high + self.margin,
        });
    }

    /// Moves the mass above a full charge into the highest cell that is not above it.
    fn clamp(&mut self) {
        let full = self.battery.high;
        let charge = &mut self.charge;
        if charge.cells_up_to(full) == charge.masses.len() {
            return;
        }

        let surplus = charge.total_mass() - charge.mass_up_to(full);
        charge.remove_above(full);
        charge.error += ROUND_OFF;
        if let Some(highest) = charge.masses.last_mut() {
            *highest += surplus;
        } else {
            charge.origin = full;
            charge.masses.push(surplus);
        }

        // The true charge of that mass is `full`, which the slack must cover.
        let highest_start = charge.start_of(charge.masses.len() - 1);
        self.slack = self.slack.max(full - highest_start);
    }
}
