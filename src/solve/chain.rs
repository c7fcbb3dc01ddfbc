//! A linear battery under one profile that also charges: the law of the charge, carried from step to step.
//!
//! The lattice holds a value that the true charge exceeds by at most `slack`. One pass removes the mass
//! that may have crossed a limit and another the mass that must have, which bounds the survivors.

use super::lattice::{Lattice, MAX_CELLS, Scaled};
use super::{Bounds, Budget, ROUND_OFF, refine};
use crate::dynamics::Battery;
use crate::model::plain::{PlainModel, Program};

const MAX_STEPS: usize = 20_000;

pub struct Chain<'a> {
    battery: Battery,
    changes: Vec<Change<'a>>,
    /// Indices into `changes`, in the order of the run.
    order: Vec<usize>,
}

/// The energy that a step adds, and which way it can go.
struct Change<'a> {
    energy: Scaled<'a>,
    can_drain: bool,
    can_feed: bool,
}

impl<'a> Chain<'a> {
    pub fn new(model: &'a PlainModel, battery: Battery) -> Option<Self> {
        let [device] = &model.devices[..] else {
            return None;
        };
        let change = |step| {
            let energy = super::energy(step, &model.storage)?;
            let (least, greatest) = energy.range(0.0);
            // An empty battery survives a step that happens to draw nothing, which a lattice cannot tell.
            let is_doubtful = battery.initial <= battery.low
                && least < 0.0
                && (greatest > 0.0 || energy.law.share_of_zero() > 0.0);
            (!is_doubtful).then_some(Change {
                energy,
                can_drain: least < 0.0,
                can_feed: greatest > 0.0,
            })
        };
        let changes: Vec<Change> = device.steps().map(change).collect::<Option<_>>()?;
        let order: Vec<usize> = Program::new(device)
            .unrolled()
            .take(MAX_STEPS + 1)
            .collect();
        (order.len() <= MAX_STEPS).then_some(Self {
            battery,
            changes,
            order,
        })
    }

    pub fn bounds(&self, margin: f64, budget: &Budget) -> Bounds {
        let cut = (budget.tolerance * 1e-3 / self.order.len() as f64).max(1e-17);
        let ranges: Vec<(f64, f64)> = self
            .changes
            .iter()
            .map(|change| change.energy.range(cut))
            .collect();
        refine(
            (self.battery.high - self.battery.low) / 512.0,
            budget,
            |width| {
                let [surely, possibly] = [true, false]
                    .map(|surely| self.survivors(surely, &ranges, width, cut, margin, budget));
                Some(
                    Bounds {
                        low: 1.0 - possibly?,
                        high: 1.0 - surely?,
                    }
                    .widened(ROUND_OFF),
                )
            },
        )
    }

    /// A lower bound on the mass that survives if `surely`, and otherwise an upper bound.
    fn survivors(
        &self,
        surely: bool,
        ranges: &[(f64, f64)],
        width: f64,
        cut: f64,
        margin: f64,
        budget: &Budget,
    ) -> Option<f64> {
        let Battery {
            low,
            high,
            clamps,
            initial,
            ..
        } = self.battery;
        let (mut charge, mut slack) = (Lattice::certain(initial), 0.0_f64);
        for &index in &self.order {
            let Change {
                energy,
                can_drain,
                can_feed,
            } = &self.changes[index];
            if !can_drain && !can_feed {
                continue;
            }
            let (from, to) = ranges[index];
            if energy.law.fixed().is_some() {
                charge.origin += from;
            } else {
                slack += width;
                // Beyond this reach every charge ends past a limit, so the rest of a tail fails or clamps.
                let reach = high - low + 2.0 * slack + 4.0 * margin + 2.0 * width;
                let (start, end) = (from.clamp(-reach, reach), to.clamp(-reach, reach));
                let cells = ((end - start) / width) as usize + charge.masses.len();
                if cells > 2 * MAX_CELLS || !budget.spend(2 * cells) {
                    return None;
                }
                let mut step = energy.lattice(start, end, width);
                if clamps && to > end {
                    let beyond = energy.share_beyond(&step, width);
                    step.masses.push(beyond);
                }
                step.error += 2.0 * cut;
                charge = charge.plus(&step);
            }
            if *can_drain {
                charge.drop_first(
                    charge.cells_up_to(
                        if surely {
                            low + margin
                        } else {
                            low - margin - slack
                        },
                        width,
                    ),
                    width,
                );
            }
            if *can_feed && clamps {
                slack = slack.max(clamp(&mut charge, high, width));
            } else if *can_feed {
                charge.masses.truncate(charge.cells_up_to(
                    if surely {
                        high - margin - slack
                    } else {
                        high + margin
                    },
                    width,
                ));
            }
        }
        Some(charge.mass(charge.masses.len()) + if surely { -charge.error } else { charge.error })
    }
}

/// Moves the mass above `top` to the highest cell that is not, and returns how far below `top` that is.
fn clamp(charge: &mut Lattice, top: f64, width: f64) -> f64 {
    let kept = charge.cells_up_to(top, width);
    if kept == charge.masses.len() {
        return 0.0;
    }
    let above = charge.mass(charge.masses.len()) - charge.mass(kept);
    charge.masses.truncate(kept);
    charge.error += ROUND_OFF;
    match charge.masses.last_mut() {
        Some(highest) => *highest += above,
        None => (charge.origin, charge.masses) = (top, vec![above]),
    }
    top - (charge.origin + (charge.masses.len() - 1) as f64 * width)
}
