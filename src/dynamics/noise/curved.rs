//! A KiBaM or a custom storage under noise. The [`Walker`] has the method.

use rand::SeedableRng;
use rand_xoshiro::SplitMix64;

use super::barrier::Barrier;
use super::bridge::{Bridge, Path};
use super::flows::Flows;
use super::leaps::Leap;
use super::walker::{Shape, Walker, add_leap};
use super::{Course, Diffusion, Recorder, Walk};
use crate::dynamics::{Affine, Kibam, Motion, Passage, Window};
use crate::sampling::split;

pub struct Curved<'a> {
    calm: Calm<'a>,
    flows: &'a Flows,
}

/// The storage's motion without noise.
enum Calm<'a> {
    Kibam(&'a Kibam),
    Custom(&'a Affine),
}

impl<'a> Curved<'a> {
    pub fn kibam(kibam: &'a Kibam, flows: &'a Flows) -> Self {
        let calm = Calm::Kibam(kibam);
        Self { calm, flows }
    }

    pub fn custom(affine: &'a Affine, flows: &'a Flows) -> Self {
        let calm = Calm::Custom(affine);
        Self { calm, flows }
    }

    /// Each with the variable that it bounds. The first two are those of the shown one.
    fn barriers(&self, window: &Window) -> Vec<(usize, Barrier)> {
        let mut barriers = Vec::with_capacity(2 * self.flows.limits.len());
        for &(variable, limits) in &self.flows.limits {
            let pair = match self.calm {
                Calm::Kibam(kibam) => Barrier::of_battery(&kibam.battery, window),
                Calm::Custom(_) if barriers.is_empty() => Barrier::around(limits, window),
                Calm::Custom(_) => Barrier::around(limits, &Window::OPEN),
            };
            barriers.extend(pair.map(|barrier| (variable, barrier)));
        }
        barriers
    }
}

/// A KiBaM's own state, from its height and its gap.
fn total_and_gap(kibam: &Kibam, state: &[f64]) -> [f64; 2] {
    [state[0] - (1.0 - kibam.wells.c) * state[1], state[1]]
}

impl Diffusion for Curved<'_> {
    type State = Vec<f64>;
    type Shape = Shape;

    fn start(&self) -> Vec<f64> {
        match self.calm {
            Calm::Kibam(kibam) => kibam.initial().to_vec(),
            Calm::Custom(affine) => affine.initial(),
        }
    }

    fn shown(&self, state: &Vec<f64>) -> f64 {
        state[self.flows.shown()]
    }

    fn pass_calmly(
        &self,
        mut state: Vec<f64>,
        power: f64,
        hours: f64,
        window: &Window,
    ) -> Passage<Vec<f64>> {
        let kibam = match self.calm {
            Calm::Kibam(kibam) => kibam,
            Calm::Custom(affine) => return affine.pass(state, power, hours, window),
        };

        let Passage {
            end,
            hours,
            failure,
        } = kibam.pass(total_and_gap(kibam, &state), power, hours, window);
        state.copy_from_slice(&[kibam.charge(&end), end[1]]);
        Passage {
            end: state,
            hours,
            failure,
        }
    }

    fn calm_rate(&self, state: &Vec<f64>, power: f64) -> f64 {
        match self.calm {
            Calm::Kibam(kibam) => kibam.rate(&total_and_gap(kibam, state), power),
            Calm::Custom(affine) => affine.rate(state, power),
        }
    }

    fn calm_lowest(&self, start: &Vec<f64>, power: f64, hours: f64) -> f64 {
        match self.calm {
            Calm::Kibam(kibam) => {
                kibam.lowest_before_end(&total_and_gap(kibam, start), power, hours)
            }
            Calm::Custom(affine) => affine.lowest_before_end(start, power, hours),
        }
    }

    fn calm_longest_wait(&self) -> f64 {
        match self.calm {
            Calm::Kibam(kibam) => kibam.longest_wait(),
            Calm::Custom(affine) => affine.longest_wait(),
        }
    }

    fn walk(&self, state: &mut Vec<f64>, walk: &mut Walk, mut record: Recorder<Shape>) {
        let barriers = self.barriers(&walk.course.window);
        let mut scratch = vec![0.0; 4 * state.len()];
        let mut walker = Walker::new(self.flows, &barriers, state, walk, &mut scratch);

        while walker.walk.goes_on() {
            let start = walker.walk.elapsed;
            let shape = walker.next_piece(record.is_some());
            if let Some(pieces) = &mut record {
                pieces.extend(shape.map(|shape| (start, shape)));
            }
        }
    }

    /// A leap is halved until it is short, and is then shown as a Brownian bridge.
    fn shown_within(&self, shape: &Shape, course: &Course, mut hours: f64, mut seed: u64) -> f64 {
        let (index, mut state, mut noise) = match shape {
            Shape::Short(path) => return path.at(hours, seed),
            Shape::Long {
                index,
                start,
                noise,
            } => (*index, start.clone(), noise.clone()),
        };
        let flows = self.flows;
        let leaps = flows.leaps();
        let spread = course.intensity.sqrt();
        let mut speed = state.clone();
        let mut take = |leap: &Leap, state: &mut [f64], noise: &[f64]| {
            flows.speed(state, course.power, &mut speed);
            add_leap(leap, state, &speed, noise, spread);
        };

        for pair in leaps[..=index].windows(2).rev() {
            let half = &pair[0];
            let [first, second] =
                half.halves(&pair[1], &noise, &mut SplitMix64::seed_from_u64(!seed));
            let is_late = hours > half.hours;
            if is_late {
                take(half, &mut state, &first);
                hours -= half.hours;
            }
            noise = if is_late { second } else { first };
            seed = split(seed, u64::from(is_late));
        }

        let from = self.shown(&state);
        take(&leaps[0], &mut state, &noise);
        let bridge = Bridge {
            from,
            to: self.shown(&state),
            variance: course.intensity * flows.gains[flows.shown()].powi(2) * leaps[0].hours,
            hours: leaps[0].hours,
        };
        Path::Free(bridge).at(hours, seed)
    }
}
