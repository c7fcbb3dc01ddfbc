//! What acts on the storage's state between two stretches, once the devices have settled.

use super::devices::Devices;
use crate::dynamics::{Failure, Motion};
use crate::simulate::draws::Draws;

pub(super) trait Steering<M: Motion> {
    /// It must see every instant at which a device acts. The devices are then always settled there.
    const IS_ALERT: bool = true;

    /// Tells the devices what they need to know of the state, before they act.
    #[inline(always)]
    fn inform<D: Draws>(&mut self, _state: &M::State, _devices: &mut Devices<D>) {}

    /// Prepares the state for what follows the instant `time`. A failure ends the run there.
    fn steer<D: Draws>(
        &mut self,
        state: &mut M::State,
        devices: &mut Devices<D>,
        time: f64,
    ) -> Option<Failure>;
}

/// For a storage that needs none.
impl<M: Motion> Steering<M> for () {
    const IS_ALERT: bool = false;

    #[inline(always)]
    fn steer<D: Draws>(&mut self, _: &mut M::State, _: &mut Devices<D>, _: f64) -> Option<Failure> {
        None
    }
}

/// A stretch of the devices' net power.
#[derive(Clone, Copy)]
pub struct Demand {
    pub start: f64,
    pub power: f64,
}

/// Notes each instant at which a step starts or a device finishes.
#[derive(Default)]
pub struct Recording {
    pub demands: Vec<Demand>,
}

impl Recording {
    /// It ends a run that has more demands than this, since they are held in memory.
    pub const MAX_DEMANDS: usize = 200_000;

    pub fn is_cut_short(&self) -> bool {
        self.demands.len() > Self::MAX_DEMANDS
    }
}

impl<M: Motion> Steering<M> for Recording {
    fn steer<D: Draws>(
        &mut self,
        _: &mut M::State,
        devices: &mut Devices<D>,
        time: f64,
    ) -> Option<Failure> {
        if devices.take_switch() {
            self.demands.push(Demand {
                start: time,
                power: devices.agenda.all().power,
            });
        }
        self.is_cut_short().then_some(Failure::Depleted)
    }
}
