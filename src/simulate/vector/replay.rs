//! One device that starts at a random moment: each lane walks the fixed steps from its own place.

use fearless_simd::prelude::*;

use super::cells::Cells;
use super::sampler::Sampler;
use super::{Column, LANES, WIDTH, cut_to_horizon, filled, is_over};
use crate::dynamics::Battery;
use crate::model::Distribution;
use crate::model::plain::{Cycle, Program};

pub struct Replay {
    program: Program,
    cycle: Cycle,
    /// Each step's power and hours, packed so that a lane reads few cache lines.
    steps: Vec<[f64; 2]>,
}

impl Replay {
    /// `None` unless the program starts at random, and all its powers are fixed.
    pub fn new(program: &Program) -> Option<Self> {
        let cycle = program.cycle.clone()?;
        let steps = program
            .steps
            .iter()
            .map(|step| Some([step.power.fixed()?, step.duration.fixed()?]));
        Some(Self {
            steps: steps.collect::<Option<_>>()?,
            program: program.clone(),
            cycle,
        })
    }

    #[inline(always)]
    pub fn run<S: Simd>(
        &self,
        battery: &Battery,
        horizon: f64,
        sampler: &mut Sampler<S>,
        cells: &mut Cells<S>,
        [left, hours, power]: &mut [Column<S>; 3],
    ) {
        sampler.fill(
            &Distribution::Uniform {
                low: 0.0,
                high: self.cycle.hours(),
            },
            hours,
        );
        let mut cursors = vec![self.program.cursor(); LANES];
        let mut passed = [0.0; LANES];
        for lane in 0..LANES {
            passed[lane] = self
                .cycle
                .seek(hours[lane / WIDTH][lane % WIDTH], &mut cursors[lane]);
        }
        *left = filled(sampler.simd, horizon);
        for count in 0_u64.. {
            for lane in 0..LANES {
                let [watts, length] = self.steps[cursors[lane]
                    .next(&self.program)
                    .expect("a cycle has no end")];
                power[lane / WIDTH][lane % WIDTH] = watts;
                hours[lane / WIDTH][lane % WIDTH] =
                    (length - std::mem::take(&mut passed[lane])).max(0.0);
            }
            cut_to_horizon(sampler.simd, horizon, left, hours);
            cells.advance(battery, power, hours, false);
            if count % 4 == 3 && is_over(cells, left) {
                break;
            }
        }
    }
}
