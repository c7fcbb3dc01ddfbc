//! Subdivides the space of the random durations and powers into boxes, and decides each as a whole.
//!
//! The boxes that must fail give the lower bound, and those that may the upper. Each round goes depth
//! first down to a smaller mass, so memory stays constant, and a round cut short loses only itself.

mod enclosure;

use rayon::prelude::*;

use self::enclosure::{Enclosure, Fate, Range, StepRange, Switch};
use super::{Bounds, Budget, ROUND_OFF};
use crate::dynamics::Battery;
use crate::model::Distribution;
use crate::model::plain::{PlainModel, Program, Step};

/// Past this many, no box is ever small enough in all directions.
pub const MAX_RANDOM_VALUES: usize = 24;
pub const MAX_STEPS: usize = 100_000;
/// How many boxes the threads share out.
const FRONTIER: usize = 256;
/// What a step of a box costs, in lattice cells.
const WORK_PER_STEP: usize = 4;

pub struct Boxes {
    enclosure: Enclosure,
    steps: Vec<StepRange>,
    axes: Vec<Axis>,
}

/// One random value.
struct Axis {
    law: Distribution,
    step: usize,
    /// The sign of a power, or `None` for a duration.
    power_sign: Option<f64>,
    /// About how much charge one unit of this value leaves in doubt. It only steers the search.
    leverage: f64,
}

#[derive(Clone, Copy)]
struct Side {
    values: Range,
    /// The probability of lying at or above its start, and above its end.
    tails: Range,
}

/// What a search has found in a box.
#[derive(Clone, Copy, Default)]
struct Masses {
    failing: f64,
    unknown: f64,
    boxes: f64,
}

fn mass(sides: &[Side]) -> f64 {
    sides
        .iter()
        .map(|side| side.tails[0] - side.tails[1])
        .product()
}

impl Boxes {
    /// `None` if there are too many steps or random values.
    pub fn new(model: &PlainModel, battery: Battery, margin: f64) -> Option<Self> {
        let mut boxes = Self {
            enclosure: Enclosure {
                battery,
                margin,
                horizon: model.end(),
                device_ends: Vec::new(),
            },
            steps: Vec::new(),
            axes: Vec::new(),
        };
        for device in &model.devices {
            let program = Program::new(device);
            let mut steps =
                program.starting_by(model.end(), MAX_STEPS.saturating_sub(boxes.steps.len()))?;
            // A battery at rest cannot fail.
            while steps.len() > 1
                && steps
                    .pop_if(|step| step.power.fixed() == Some(0.0))
                    .is_some()
            {}
            boxes.add_device(&steps, model.devices.len() == 1 && model.horizon.is_none())?;
        }
        Some(boxes)
    }

    fn add_device(&mut self, steps: &[&Step], is_sequential: bool) -> Option<()> {
        let watts = |index: usize| {
            steps.get(index).map_or(0.0, |step| {
                step.power.sign() * step.power.distribution.mean()
            })
        };
        let swing = |index: usize| (watts(index) - watts(index + 1)).abs();
        for (index, step) in steps.iter().enumerate() {
            let mut add = |law: &Distribution, power_sign, leverage| {
                self.axes.push(Axis {
                    law: law.clone(),
                    step: self.steps.len(),
                    power_sign,
                    leverage,
                })
            };
            if step.duration.fixed().is_none() {
                // Along time, a duration shifts every later switch. A rest matters a little, through recovery.
                let shifted: f64 = (index..steps.len()).map(swing).sum();
                add(
                    &step.duration,
                    None,
                    if is_sequential {
                        watts(index).abs() + 0.05 * swing(index)
                    } else {
                        shifted
                    } + 1e-3 * shifted
                        + 1e-30,
                );
            }
            if step.power.fixed().is_none() {
                add(
                    &step.power.distribution,
                    Some(step.power.sign()),
                    step.duration.mean(),
                );
            }
            if self.axes.len() > MAX_RANDOM_VALUES {
                return None;
            }
            self.steps.push(StepRange {
                hours: [step.duration.mean(); 2],
                power: [watts(index); 2],
            });
        }
        self.enclosure.device_ends.push(self.steps.len());
        Some(())
    }

    /// Whether the boxes can be single points, and are few enough to try them all.
    pub fn is_discrete(&self) -> bool {
        let choices = |axis: &Axis| {
            if let Distribution::Empirical(values) = &axis.law {
                values.len() as f64
            } else {
                f64::INFINITY
            }
        };
        self.axes.iter().map(choices).product::<f64>() * self.steps.len() as f64 <= 1e7
    }

    /// Narrows `known` until it meets the tolerance or the budget is spent.
    pub fn narrow(&self, known: Bounds, budget: &Budget) -> Bounds {
        let cut = (budget.tolerance * 1e-3 / self.axes.len().max(1) as f64).max(1e-17);
        let side = |axis: &Axis| {
            let (low, high) = axis.law.central_range(cut);
            Side {
                values: [low, high],
                tails: [axis.law.tail(low.next_down()), axis.law.tail(high)],
            }
        };
        let whole: Vec<Side> = self.axes.iter().map(side).collect();
        let (outside, law_error) = (
            1.0 - mass(&whole),
            self.axes
                .iter()
                .map(|axis| 2.0 * axis.law.tail_error())
                .sum::<f64>(),
        );
        let mut frontier = self.frontier(whole);
        let mut least = 1e-3;
        loop {
            let before: f64 = frontier.iter().map(|(_, masses)| masses.boxes).sum();
            frontier
                .par_iter_mut()
                .filter(|(_, masses)| masses.unknown > 0.0)
                .for_each(|(sides, masses)| {
                    let mut search = Search {
                        boxes: self,
                        budget,
                        least,
                        steps: self.steps.clone(),
                        switches: Vec::new(),
                        found: Masses::default(),
                    };
                    if search.explore(sides).is_some() {
                        *masses = search.found;
                    }
                });
            let total = |part: fn(&Masses) -> f64| {
                frontier.iter().map(|(_, masses)| part(masses)).sum::<f64>()
            };
            let (failing, unknown, count) = (
                total(|masses| masses.failing),
                total(|masses| masses.unknown),
                total(|masses| masses.boxes),
            );
            let error = if self.axes.is_empty() {
                0.0
            } else {
                ROUND_OFF + count * (law_error + f64::EPSILON)
            };
            let bounds = known.meet(
                Bounds {
                    low: failing,
                    high: failing + unknown + outside,
                }
                .widened(error),
            );
            let is_stuck = unknown <= error || (count == before && least < 1e-18);
            if budget.is_met(bounds)
                || is_stuck
                || !budget.spend(WORK_PER_STEP * count as usize * self.steps.len())
            {
                return bounds;
            }
            least /= 4.0;
        }
    }

    /// Halves the heaviest box until there are enough.
    fn frontier(&self, whole: Vec<Side>) -> Vec<(Vec<Side>, Masses)> {
        let mut boxes = vec![whole];
        while boxes.len() < FRONTIER {
            let splits = boxes
                .iter()
                .enumerate()
                .filter_map(|(index, sides)| Some((mass(sides), index, self.halves(sides)?)));
            let Some((_, index, (axis, [lower, upper]))) =
                splits.max_by(|one, other| one.0.total_cmp(&other.0))
            else {
                break;
            };
            boxes[index][axis] = upper;
            boxes.push(boxes[index].clone());
            boxes[index][axis] = lower;
        }
        boxes
            .into_iter()
            .map(|sides| (mass(&sides), sides))
            .map(|(unknown, sides)| {
                (
                    sides,
                    Masses {
                        unknown,
                        ..Masses::default()
                    },
                )
            })
            .collect()
    }

    /// The axis that leaves most in doubt, and its two halves.
    fn halves(&self, sides: &[Side]) -> Option<(usize, [Side; 2])> {
        let doubt = |axis: &usize| {
            (sides[*axis].values[1] - sides[*axis].values[0]) * self.axes[*axis].leverage
        };
        let axis = (0..sides.len()).max_by(|one, other| doubt(one).total_cmp(&doubt(other)))?;
        let (
            Side {
                values: [low, high],
                tails,
            },
            law,
        ) = (sides[axis], &self.axes[axis].law);
        let middle = low + (high - low) / 2.0;
        if middle <= low || middle >= high {
            return None;
        }
        let (end, start) = match law {
            Distribution::Empirical(values) => {
                let next = values.partition_point(|value| *value <= middle);
                (values[next - 1], values[next])
            }
            _ => (middle, middle),
        };
        let tail = law.tail(middle).max(tails[1]).min(tails[0]);
        Some((
            axis,
            [
                Side {
                    values: [low, end],
                    tails: [tails[0], tail],
                },
                Side {
                    values: [start, high],
                    tails: [tail, tails[1]],
                },
            ],
        ))
    }
}

struct Search<'a> {
    boxes: &'a Boxes,
    budget: &'a Budget<'a>,
    /// A lighter box is not halved in this round.
    least: f64,
    steps: Vec<StepRange>,
    switches: Vec<Switch>,
    found: Masses,
}

impl Search<'_> {
    /// `None` if the time ran out. The sides are as before either way.
    fn explore(&mut self, sides: &mut [Side]) -> Option<()> {
        if (self.found.boxes as usize * self.steps.len()) % 4096 < self.steps.len()
            && self.budget.is_late()
        {
            return None;
        }
        self.found.boxes += 1.0;
        for (axis, Side { values, .. }) in self.boxes.axes.iter().zip(&*sides) {
            let step = &mut self.steps[axis.step];
            match axis.power_sign {
                None => step.hours = *values,
                Some(sign) => {
                    step.power = if sign > 0.0 {
                        *values
                    } else {
                        [-values[1], -values[0]]
                    }
                }
            }
        }
        let weight = mass(sides);
        match self.boxes.enclosure.fate(&self.steps, &mut self.switches) {
            Fate::Survives => {}
            Fate::Fails => self.found.failing += weight,
            Fate::Unknown => {
                let Some((axis, halves)) = (weight >= self.least)
                    .then(|| self.boxes.halves(sides))
                    .flatten()
                else {
                    self.found.unknown += weight;
                    return Some(());
                };
                let whole = sides[axis];
                let explored = halves.into_iter().try_for_each(|half| {
                    sides[axis] = half;
                    self.explore(sides)
                });
                sides[axis] = whole;
                return explored;
            }
        }
        Some(())
    }
}
