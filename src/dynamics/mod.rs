//! How a storage moves under constant power, in Wh, W and h.
//!
//! May import `model` and the base.

mod affine;
mod battery;

pub use affine::Affine;
pub use battery::{Battery, Wells};

use crate::model::Storage;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Failure {
    Depleted,
    Overcharged,
}

/// A stretch shorter than this share of the time so far is a rounding error between two steps that
/// end together.
pub const INSTANT_SHARE: f64 = 1e-14;

/// A state is a slice of numbers, of which only this type knows the meaning.
pub enum Dynamics {
    Battery(Battery),
    Affine(Box<Affine>),
}

impl Dynamics {
    pub fn new(storage: &Storage) -> Self {
        Battery::new(storage).map_or_else(
            || Self::Affine(Box::new(Affine::new(storage))),
            Self::Battery,
        )
    }

    pub fn initial(&self) -> Vec<f64> {
        match self {
            Self::Battery(battery) => vec![battery.initial, 0.0],
            Self::Affine(affine) => affine.initial(),
        }
    }

    /// Applies the devices' net `power` for a positive time. After a failure the state is of no use.
    #[inline]
    pub fn advance(&self, state: &mut [f64], power: f64, hours: f64) -> Option<Failure> {
        match self {
            Self::Battery(battery) => {
                let failure;
                ([state[0], state[1]], failure) =
                    battery.advance([state[0], state[1]], power, hours);
                failure
            }
            Self::Affine(affine) => affine.run(state, power, hours).failure,
        }
    }

    /// A linear battery's charge, a KiBaM's available height, or the first bounded variable.
    #[inline]
    pub fn charge(&self, state: &[f64]) -> f64 {
        match self {
            Self::Battery(battery) => battery.height([state[0], state[1]]),
            Self::Affine(affine) => state[affine.shown()],
        }
    }

    /// How far a stretch under this power has ended from a failure. It only steers a search.
    #[inline]
    pub fn distance(&self, toward: Failure, state: &[f64], power: f64) -> f64 {
        match (self, toward) {
            (Self::Affine(affine), _) => affine.distance(toward, state),
            (Self::Battery(battery), Failure::Depleted) if power < 0.0 => {
                self.charge(state) - battery.low
            }
            (Self::Battery(battery), Failure::Overcharged) if power > 0.0 => {
                battery.high - self.charge(state)
            }
            _ => f64::INFINITY,
        }
    }

    pub fn charge_after(&self, state: &[f64], power: f64, hours: f64) -> f64 {
        if let Self::Battery(battery) = self {
            return battery.height(battery.advance([state[0], state[1]], power, hours).0);
        }
        let mut state = state.to_vec();
        self.advance(&mut state, power, hours);
        self.charge(&state)
    }

    /// How far into a stretch that is known to fail it does so.
    pub fn time_to_failure(&self, state: &[f64], power: f64, hours: f64) -> f64 {
        match self {
            Self::Battery(battery) => battery.time_to_failure([state[0], state[1]], power, hours),
            Self::Affine(affine) => affine.run(&mut state.to_vec(), power, hours).hours,
        }
    }

    /// The least charge at the start of a stretch and at any dip within it.
    #[inline]
    pub fn lowest_before_end(&self, state: &[f64], power: f64, hours: f64) -> f64 {
        match self {
            Self::Battery(battery) => battery.lowest_before_end([state[0], state[1]], power, hours),
            Self::Affine(affine) => affine.lowest(state, power, hours),
        }
    }
}
