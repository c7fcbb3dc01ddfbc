//! Convolution: the solver for a linear battery that only drains, and cannot meet its horizon.
//!
//! The charge only falls, so the battery fails exactly when the energies of all steps add up to its
//! usable charge. Their order and their devices do not matter.

mod demand;
mod enumerate;
mod rounded;
mod smooth;
mod term;

pub use self::demand::Demand;

use super::bounds::{Bounds, charge_margin};
use super::budget::Budget;
use super::horizon;
use super::scaled::Scaled;
use crate::dynamics::Battery;
use crate::model::plain::{Device, Item, PlainModel, Power, Repeat, Step};
use crate::model::{Count, Storage};

/// What convolution needs of a model.
pub struct Convolution<'a> {
    demand: Demand<'a>,
    /// The charge above the reserve at the start.
    usable: f64,
    margin: f64,
}

impl<'a> Convolution<'a> {
    /// `None` for a model that this solver does not take.
    pub fn new(model: &'a PlainModel) -> Option<Self> {
        let PlainModel {
            storage,
            // Energies add up in the same way under either scheduling.
            scheduling: _,
            devices,
            horizon,
        } = model;

        let battery = Battery::new(storage)?;
        if battery.wells.is_some() || horizon::can_cut_short(*horizon, devices) {
            return None;
        }

        let mut demand = Demand::default();
        for device in devices {
            let Device {
                name: _,
                items,
                random_start: None,
                span: _,
            } = device
            else {
                return None;
            };
            add_items(&mut demand, items, 1.0, storage)?;
        }

        Some(Self {
            demand,
            usable: battery.initial - battery.low,
            margin: charge_margin(storage),
        })
    }

    pub fn bounds(&self, budget: &Budget) -> Bounds {
        self.demand.reaches(self.usable, self.margin, budget)
    }
}

/// Adds the energy of `items`, which run `times` times. `None` if one of them is refused.
fn add_items<'a>(
    demand: &mut Demand<'a>,
    items: &'a [Item],
    times: f64,
    storage: &Storage,
) -> Option<()> {
    for item in items {
        match item {
            Item::Step(Step {
                power:
                    Power {
                        distribution,
                        negated,
                    },
                duration,
                span: _,
            }) => {
                let power = Scaled::signed(distribution, *negated);
                demand.add_step(power, duration, times, storage)?;
            }
            Item::Repeat(Repeat { count, body }) => match count {
                Count::Times(rounds) => add_items(demand, body, times * *rounds as f64, storage)?,
                Count::Forever => return None,
            },
        }
    }
    Some(())
}
