//! A storage of any kind in each lane.

use fearless_simd::prelude::*;

use super::column::{Column, Mask, VECTORS, have_ended};
use super::custom::{Custom, CustomLanes};
use super::lanes::BatteryLanes;
use crate::dynamics::{Affine, Battery};
use crate::model::plain::PlainModel;

/// A storage as the vector code takes it.
pub enum VectorStorage {
    Battery {
        battery: Battery,
        /// Nothing feeds and the battery starts above its lower limit, so only that limit matters.
        only_drains: bool,
    },
    Custom(Box<Custom>),
}

impl VectorStorage {
    /// `None` if only the event loop takes it.
    pub fn new(plain: &PlainModel) -> Option<Self> {
        let of_battery = |battery: Battery| Self::Battery {
            battery,
            only_drains: !plain.can_feed() && battery.initial > battery.low,
        };
        if let Some(battery) = Battery::new(&plain.storage) {
            return Some(of_battery(battery));
        }

        let affine = Affine::new(&plain.storage);
        match affine.as_linear(plain.storage.tie()) {
            Some(battery) => Some(of_battery(battery)),
            None => Some(Self::Custom(Box::new(Custom::new(affine, plain)?))),
        }
    }

    pub fn is_linear(&self) -> bool {
        matches!(self, Self::Battery { battery, .. } if battery.wells.is_none())
    }

    /// The battery, if only its lower limit matters.
    pub fn only_draining(&self) -> Option<Battery> {
        match *self {
            Self::Battery {
                battery,
                only_drains,
            } => only_drains.then_some(battery),
            Self::Custom(_) => None,
        }
    }

    pub fn can_fail_at_rest(&self) -> bool {
        matches!(self, Self::Custom(_))
    }

    /// How much a variable can move for each Wh, and at least 1.
    pub fn gain(&self) -> f64 {
        match self {
            Self::Battery { .. } => 1.0,
            Self::Custom(custom) => custom.planar.greatest_gain().max(1.0),
        }
    }
}

// There is one for each thread, on its stack.
#[allow(clippy::large_enum_variant)]
pub enum StorageLanes<'a, S: Simd> {
    Battery(&'a Battery, BatteryLanes<S>),
    Custom(CustomLanes<'a, S>),
}

impl<'a, S: Simd> StorageLanes<'a, S> {
    #[inline(always)]
    pub fn new(simd: S, storage: &'a VectorStorage) -> Self {
        match storage {
            VectorStorage::Battery {
                battery,
                only_drains,
            } => Self::Battery(battery, BatteryLanes::new(simd, *only_drains)),
            VectorStorage::Custom(custom) => Self::Custom(CustomLanes::new(simd, custom)),
        }
    }

    #[inline(always)]
    pub fn reset(&mut self) {
        match self {
            Self::Battery(battery, lanes) => lanes.reset(battery),
            Self::Custom(lanes) => lanes.reset(),
        }
    }

    /// The battery and its lanes, if it is a linear one.
    #[inline(always)]
    pub fn linear(&mut self) -> Option<(&'a Battery, &mut BatteryLanes<S>)> {
        match self {
            Self::Battery(battery, lanes) if battery.wells.is_none() => Some((battery, lanes)),
            Self::Battery(..) | Self::Custom(_) => None,
        }
    }

    /// `same_hours` says that all lanes have one duration. A lane with no time does not change.
    #[inline(always)]
    pub fn advance(&mut self, power: &Column<S>, hours: &Column<S>, same_hours: bool) {
        match self {
            Self::Battery(battery, lanes) => lanes.advance(battery, power, hours, same_hours),
            Self::Custom(lanes) => lanes.advance(power, hours, same_hours),
        }
    }

    /// For a method that finds the depleted lanes by itself.
    #[inline(always)]
    pub fn fail(&mut self, depleted: [Mask<S>; VECTORS]) {
        match self {
            Self::Battery(_, lanes) => lanes.failed = depleted,
            Self::Custom(lanes) => lanes.failed = depleted,
        }
    }

    /// The lanes that have failed, and those whose first failure was by an upper limit.
    #[inline(always)]
    pub fn outcomes(&self) -> [&[Mask<S>; VECTORS]; 2] {
        match self {
            Self::Battery(_, lanes) => [&lanes.failed, &lanes.overcharged],
            Self::Custom(lanes) => [&lanes.failed, &lanes.overcharged],
        }
    }

    /// Whether every lane has failed or has no time `left`.
    #[inline(always)]
    pub fn have_ended(&self, left: &Column<S>) -> bool {
        match self {
            Self::Battery(_, lanes) => lanes.have_ended(left),
            Self::Custom(lanes) => have_ended(&lanes.failed, left),
        }
    }
}
