//! The blurred step at the limit as a Fourier series, and its mean over the energy.

use std::f64::consts::{FRAC_2_PI, PI};

use super::ball::Ball;
use super::device::{Device, Selection, Selector};
use super::step::Step;
use super::{DEVIATIONS, MAX_INDEX};
use crate::solve::bounds::Bounds;
use crate::solve::budget::Budget;

/// The blurred step, as a square wave of the energy.
#[derive(Clone, Copy)]
pub struct Wave {
    /// Where it rises, for the lower bound and for the upper.
    pub edges: [f64; 2],
    pub half_period: f64,
    pub deviation: f64,
}

/// The harmonics that matter, each with its terms for every device, and a bound on the others.
#[derive(Default)]
pub struct Plan {
    harmonics: Vec<(u64, Vec<Selection>)>,
    rest: f64,
}

impl Wave {
    /// Only the odd harmonics are there. This is that of number `2 index + 1`.
    fn frequency(self, index: u64) -> f64 {
        PI * (2 * index + 1) as f64 / self.half_period
    }

    fn amplitude(self, index: u64) -> f64 {
        let damping = (-(self.frequency(index) * self.deviation).powi(2) / 2.0).exp();
        FRAC_2_PI / (2 * index + 1) as f64 * damping
    }

    /// Bisects the harmonics, until some device is negligible in a range or it is a single one. No
    /// characteristic function exceeds `most`, and neither does their product.
    pub fn plan(self, devices: &[Device], most: f64, selector: &Selector) -> Option<Plan> {
        let last = (DEVIATIONS * self.half_period / (2.0 * PI * self.deviation)).ceil();
        if !(0.0..=MAX_INDEX).contains(&last) {
            return None;
        }

        let mut plan = Plan::default();
        let mut open = vec![(0, last as u64)];
        while let Some((from, to)) = open.pop() {
            let band = (self.frequency(from), self.frequency(to));
            let mut selections = Vec::new();
            for device in devices {
                selections.push(device.select(band, true, selector)?);
            }

            // The amplitudes fall at least as `1 / (2 index + 1)`, whose sum is under its integral.
            let first = (2 * from + 1) as f64;
            let ratio = (2 * to + 1) as f64 / first;
            let amplitudes = self.amplitude(from) * (1.0 + first * ratio.ln() / 2.0);
            let negligible = selections.iter().filter(|own| own.kept.is_empty());
            let size = negligible
                .map(|own| own.rest)
                .reduce(|one, other| one * other);
            if size.is_some() || amplitudes <= selector.negligible {
                plan.rest += amplitudes * most * size.unwrap_or(1.0).min(1.0);
            } else if from < to {
                let middle = from.midpoint(to);
                open.extend([(middle + 1, to), (from, middle)]);
            } else {
                let selections = devices
                    .iter()
                    .map(|device| device.select(band, false, selector));
                plan.harmonics
                    .push((from, selections.collect::<Option<_>>()?));
            }
        }
        Some(plan)
    }

    /// Bounds from the wave's mean: with its later edge before the horizon, and the reverse.
    pub fn mean(
        self,
        plan: &Plan,
        devices: &[Device],
        steps: &mut [Option<Step>],
        budget: &Budget,
    ) -> Option<Bounds> {
        let selections = plan
            .harmonics
            .iter()
            .flat_map(|(_, own)| devices.iter().zip(own));
        let work = selections
            .map(|(device, own)| device.work(own, steps))
            .sum();
        if work > budget.affordable_work() {
            return None;
        }
        budget.spend(work)?;

        let mut sums = [Ball::from(0.0); 2];
        for (index, selections) in &plan.harmonics {
            let z = self.frequency(*index);
            let amplitude = Ball::from(self.amplitude(*index));
            let mut terms = self.edges.map(|edge| amplitude * Ball::turn(-z * edge));
            for (device, selection) in devices.iter().zip(selections) {
                let [early, late] = device.at(z, selection, steps, budget)?;
                terms = [terms[0] * early, terms[1] * late];
            }
            sums = [sums[0] + terms[0], sums[1] + terms[1]];
        }

        let [early, late] = sums;
        let bounds = Bounds {
            low: 0.5 + early.imaginary - early.radius,
            high: 0.5 + late.imaginary + late.radius,
        };
        bounds
            .width()
            .is_finite()
            .then(|| bounds.widened(plan.rest))
    }
}
