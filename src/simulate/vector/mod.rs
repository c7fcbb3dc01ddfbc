//! Blocks of runs in vector registers, for the plain models whose runs can proceed in step.
//!
//! Each operation is a loop over a column of lanes, with one run in each lane. It is compiled for
//! each instruction set, of which the best is chosen at run time. Whatever touches a vector must be
//! inlined into that code.

// Indexing several columns together reads better than zipping them.
#![allow(clippy::needless_range_loop)]

mod batcher;
mod column;
mod custom;
mod lanes;
mod math;
mod merge;
mod noise;
mod replay;
mod sampler;
mod screen;
mod sequence;
mod storage;
mod sum;

use std::ops::Range;

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch};

pub use self::batcher::{Comparisons, Extent, Place, needs_comparing};
pub use self::column::{LANES, Mask, Vector, WIDTH};
pub use self::math::{exp, settled};

use self::column::{filled, lane_bits};
use self::merge::Merge;
use self::replay::Replay;
use self::sampler::Sampler;
use self::screen::Screen;
use self::sequence::Sequence;
use self::storage::{StorageLanes, VectorStorage};
use self::sum::Sum;
use super::Tally;
use crate::dynamics::Battery;
use crate::model::Model;
use crate::model::plain::{Device, PlainModel, Program};
use crate::sampling::Counts;

/// The rounding of switching times may move the charge by this share of the shift that breaks ties.
const ROUNDING_ALLOWANCE: f64 = 0.1;

/// A plain model has no `max_discharge`.
const NEVER_OVERLOADED: u128 = 0;

/// A model as the vector code takes it.
pub struct VectorPlan {
    storage: VectorStorage,
    horizon: f64,
    method: Method,
}

enum Method {
    Sum(Sum),
    Screen(Screen),
    Sequence(Sequence),
    Merge(Merge),
    Replay(Replay),
}

impl VectorPlan {
    /// `plain` is the model as a plain one. `None` if only the event loop takes it.
    pub fn new(model: &Model, plain: &PlainModel) -> Option<Self> {
        let PlainModel {
            storage: fields,
            devices,
            horizon,
            scheduling: _,
        } = plain;
        let starts_at_random = devices.iter().any(|device| {
            let Device {
                random_start,
                items: _,
                name: _,
                span: _,
            } = device;
            random_start.is_some()
        });

        let storage = VectorStorage::new(plain)?;
        let method = if storage.is_linear() && horizon.is_none() && !plain.can_feed() {
            Method::Sum(Sum::new(devices))
        } else if starts_at_random {
            let [device] = &model.devices[..] else {
                return None;
            };
            Method::Replay(Replay::new(device)?)
        } else if let [device] = &devices[..]
            && horizon.is_none()
            && let Some(battery) = storage.only_draining()
            && let Some(screen) = Screen::new(battery, device)
        {
            Method::Screen(screen)
        } else if let [device] = &devices[..] {
            Method::Sequence(Sequence::new(device, Vec::new()))
        } else {
            let programs: Vec<Program> = devices.iter().map(Program::new).collect();
            Method::Merge(Merge::new(
                &programs,
                plain.end(),
                ROUNDING_ALLOWANCE * fields.tie() / storage.gain(),
                storage.can_fail_at_rest(),
            )?)
        };

        Some(Self {
            storage,
            horizon: plain.end(),
            method,
        })
    }

    /// For a linear battery under one device that is plain but for white noise of fixed sizes.
    pub fn with_noise(model: &Model) -> Option<Self> {
        model.first_noise()?;
        let PlainModel {
            storage,
            devices,
            horizon: _,
            scheduling: _,
        } = PlainModel::new(&model.without_noise()).ok()?;
        let [
            device @ Device {
                random_start: None, ..
            },
        ] = &devices[..]
        else {
            return None;
        };

        let intensities = model
            .steps()
            .map(|step| step.intensity().unwrap_or_default().fixed());
        Some(Self {
            storage: VectorStorage::Battery {
                battery: Battery::new(&storage).filter(|battery| battery.wells.is_none())?,
                only_drains: false,
            },
            horizon: model.end(),
            method: Method::Sequence(Sequence::new(device, intensities.collect::<Option<_>>()?)),
        })
    }

    /// The steps that a run takes, where that is fewer than the model has.
    pub fn shortened_steps(&self) -> Option<f64> {
        match &self.method {
            Method::Sum(sum) => Some(sum.steps()),
            Method::Screen(_) | Method::Sequence(_) | Method::Merge(_) | Method::Replay(_) => None,
        }
    }

    pub fn tally(&self, level: Level, seed: u64, runs: Range<u64>) -> Tally {
        dispatch!(level, simd => self.tally_with(simd, seed, runs))
    }

    #[inline(always)]
    fn tally_with<S: Simd>(&self, simd: S, seed: u64, runs: Range<u64>) -> Tally {
        let horizon = self.horizon;
        let mut lanes = StorageLanes::new(simd, &self.storage);
        let mut columns = [filled(simd, 0.0); 3];
        let mut scratch = merge::Scratch::default();
        let mut samples = Vec::new();

        let mut tally = Tally::default();
        let size = LANES as u64;
        for block in runs.start / size..runs.end.div_ceil(size) {
            let mut sampler = Sampler::new(simd, seed, block);
            lanes.reset();
            match &self.method {
                Method::Sum(sum) => {
                    let (battery, lanes) = lanes.linear().expect("a sum has a linear battery");
                    sum.run(battery, &mut sampler, lanes, &mut columns)
                }
                Method::Screen(screen) => lanes.fail(screen.run(&mut sampler, &mut samples)),
                Method::Sequence(sequence) => {
                    sequence.run(horizon, &mut sampler, &mut lanes, &mut columns)
                }
                Method::Replay(replay) => {
                    replay.run(horizon, &mut sampler, &mut lanes, &mut columns)
                }
                Method::Merge(merge) => merge.run(horizon, &mut sampler, &mut lanes, &mut scratch),
            }

            // The first and the last block may hold runs that were not asked for.
            let before_start = runs.start.saturating_sub(block * size);
            let after_end = ((block + 1) * size).saturating_sub(runs.end);
            let wanted = (u128::MAX << before_start) & (u128::MAX >> after_end);
            let [failed, overcharged] = lanes.outcomes();
            let outcomes = [lane_bits(failed), lane_bits(overcharged), NEVER_OVERLOADED];
            tally = tally + Counts(outcomes.map(|bits| (bits & wanted).count_ones().into()));
        }
        tally
    }
}
