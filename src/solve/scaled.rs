//! A constant times a sample: the form in which the solvers take a power or an energy.

use crate::model::{Distribution, Storage};

/// `factor` times a sample of `distribution`.
#[derive(Clone, Copy)]
pub struct Scaled<'a> {
    pub factor: f64,
    pub distribution: &'a Distribution,
}

impl<'a> Scaled<'a> {
    /// A sample, or minus a sample.
    pub fn signed(distribution: &'a Distribution, negated: bool) -> Self {
        Self {
            factor: if negated { -1.0 } else { 1.0 },
            distribution,
        }
    }

    /// The energy that a step adds to the storage, after losses.
    ///
    /// `None` if that is no multiple of one sample: where both the power and the duration are
    /// random, or where the power can have either sign and its losses depend on the sign.
    pub fn energy(power: Self, duration: &'a Distribution, storage: &Storage) -> Option<Self> {
        if let Some(watts) = power.fixed() {
            return Some(Self {
                factor: storage.after_losses(watts),
                distribution: duration,
            });
        }

        let hours = duration.fixed()?;
        let per_watt_drawn = -storage.after_losses(-1.0);
        let per_watt_fed = storage.after_losses(1.0);
        let (least, greatest) = power.support();
        let per_watt = if greatest <= 0.0 {
            per_watt_drawn
        } else if least >= 0.0 || per_watt_drawn == per_watt_fed {
            per_watt_fed
        } else {
            return None;
        };

        Some(Self {
            factor: power.factor * per_watt * hours,
            distribution: power.distribution,
        })
    }

    pub fn fixed(&self) -> Option<f64> {
        Some(self.factor * self.distribution.fixed()?)
    }

    pub fn mean(&self) -> f64 {
        self.factor * self.distribution.mean()
    }

    /// The least and greatest value, which may be infinite.
    pub fn support(&self) -> (f64, f64) {
        self.central_range(0.0)
    }

    /// The range that leaves out a probability of at most `tail_cut` on either side.
    pub fn central_range(&self, tail_cut: f64) -> (f64, f64) {
        let (low, high) = self.distribution.central_range(tail_cut);
        if self.factor == 0.0 {
            (0.0, 0.0)
        } else if self.factor > 0.0 {
            (low * self.factor, high * self.factor)
        } else {
            (high * self.factor, low * self.factor)
        }
    }
}
