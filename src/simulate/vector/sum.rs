//! A linear battery that only drains, with no horizon, fails exactly when the energies add up.

use fearless_simd::prelude::*;

use super::column::{Column, add_multiple, add_product, filled};
use super::lanes::BatteryLanes;
use super::sampler::Sampler;
use crate::dynamics::Battery;
use crate::model::Distribution;
use crate::model::plain::{Device, Power, Step};

pub struct Sum {
    /// The energy of the steps in which nothing is random.
    fixed: f64,
    random: Vec<Term>,
}

struct Term {
    power: Power,
    duration: Distribution,
    times: u64,
}

impl Sum {
    pub fn new(devices: &[Device]) -> Self {
        let mut sum = Self {
            fixed: 0.0,
            random: Vec::new(),
        };
        for (step, times) in devices.iter().flat_map(Device::weighted_steps) {
            let Step {
                power,
                duration,
                span: _,
            } = step;
            match (power.fixed(), duration.fixed()) {
                (Some(0.0), _) => {}
                (Some(watts), Some(hours)) => sum.fixed += watts * hours * times,
                _ => sum.random.push(Term {
                    power: power.clone(),
                    duration: duration.clone(),
                    times: times as u64,
                }),
            }
        }
        sum
    }

    /// The steps that a run has to sample.
    pub fn steps(&self) -> f64 {
        self.random.iter().map(|term| term.times as f64).sum()
    }

    #[inline(always)]
    pub fn run<S: Simd>(
        &self,
        battery: &Battery,
        sampler: &mut Sampler<S>,
        lanes: &mut BatteryLanes<S>,
        [energy, hours, power]: &mut [Column<S>; 3],
    ) {
        *energy = filled(sampler.simd, self.fixed);
        for term in &self.random {
            for _ in 0..term.times {
                sampler.fill(&term.duration, hours);
                if let Some(watts) = term.power.fixed() {
                    add_multiple(energy, watts, hours);
                } else {
                    sampler.fill_power(&term.power, power);
                    add_product(energy, power, hours);
                }
            }
        }
        lanes.draw(battery, energy);
    }
}
