//! How a storage moves under constant power, in Wh, W and h.
//!
//! May import `model`, `diagnostic` and `stats`.

mod affine;
mod battery;

pub use battery::{Battery, Wells};

use self::affine::Affine;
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
        Battery::new(storage).map_or_else(|| Self::Affine(Box::new(Affine::new(storage))), Self::Battery)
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
                ([state[0], state[1]], failure) = battery.advance([state[0], state[1]], power, hours);
                failure
            }
            Self::Affine(affine) => affine.advance(state, power, hours),
        }
    }
}
