//! What the linear battery and the KiBaM have in common: their limits and their losses.
//!
//! Under constant power neither comes back across a limit, so the end of a stretch decides whether
//! it fails.

use super::{Direction, Failure, Wells};
use crate::model::{Losses, Storage, StorageKind, WhenFull};

#[derive(Clone, Copy, Debug)]
pub struct Battery {
    pub initial: f64,
    /// The limits on the available well's height, lifted to break ties. A clamp is not lifted.
    pub low: f64,
    pub high: f64,
    pub clamps: bool,
    pub wells: Option<Wells>,
    /// What a draw of [`Storage::still`] comes to after losses, to compare with powers after them.
    pub still: f64,
    pub losses: Losses,
}

impl Battery {
    /// `None` for a custom storage.
    pub fn new(storage: &Storage) -> Option<Self> {
        let Storage {
            kind,
            capacity,
            when_full,
            charge_efficiency,
            discharge_efficiency,
            // The kind and the capacity say the same.
            health: _,
            variables: _,
            shares: _,
            // This is in `Storage::still`.
            noise_limit: _,
            // Only for messages.
            voltage: _,
            span: _,
        } = *storage;

        let (initial, reserve, wells) = match kind {
            StorageKind::Linear { initial, reserve } => (initial, reserve, None),
            StorageKind::Kibam {
                initial,
                reserve,
                c,
                k,
            } => (initial, reserve, Some(Wells::new(c, k))),
            StorageKind::Custom => return None,
        };
        let high = match when_full {
            WhenFull::Clamp => capacity,
            WhenFull::Error => capacity + storage.tie(),
        };

        Some(Self {
            initial,
            low: reserve + storage.tie(),
            high,
            clamps: when_full == WhenFull::Clamp,
            wells,
            still: -storage.after_losses(-storage.still()),
            losses: Losses::new(charge_efficiency, discharge_efficiency),
        })
    }

    #[inline(always)]
    pub fn after_losses(&self, power: f64) -> f64 {
        self.losses.apply(power)
    }

    #[inline(always)]
    pub fn height(&self, state: [f64; 2]) -> f64 {
        match &self.wells {
            Some(wells) => wells.height(state),
            None => state[0],
        }
    }

    /// The limit that a stretch has passed, if it ends at this height under a power after losses.
    #[inline(always)]
    pub(super) fn failure(&self, height: f64, power: f64) -> Option<Failure> {
        if height <= self.low && power < -self.still {
            Some(Failure::Depleted)
        } else if height > self.high && power > 0.0 {
            Some(Failure::Overcharged)
        } else {
            None
        }
    }

    /// The only limit that a stretch under this power can pass.
    #[inline(always)]
    pub(super) fn limit_ahead(&self, power: f64) -> (f64, Direction) {
        if power < 0.0 {
            (self.low, Direction::Falling)
        } else {
            (self.high, Direction::Rising)
        }
    }

    #[inline(always)]
    pub(super) fn distance(&self, toward: Failure, height: f64, power: f64) -> f64 {
        match toward {
            Failure::Depleted if power < 0.0 => height - self.low,
            Failure::Overcharged if power > 0.0 => self.high - height,
            Failure::Depleted | Failure::Overcharged => f64::INFINITY,
        }
    }
}
