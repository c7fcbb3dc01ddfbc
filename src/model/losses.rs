//! What is lost on the way into and out of a storage.

/// The one definition of losses: a net power `p` arrives as `p * charge_efficiency` if it charges,
/// and as `p / discharge_efficiency` if it drains.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Losses {
    /// What a charging power is multiplied by. At most 1.
    pub charging: f64,
    /// What a draining power is multiplied by. At least 1.
    pub draining: f64,
}

impl Losses {
    pub fn new(charge_efficiency: f64, discharge_efficiency: f64) -> Self {
        Self {
            charging: charge_efficiency,
            draining: 1.0 / discharge_efficiency,
        }
    }

    /// What reaches the storage of the devices' net power.
    #[inline(always)]
    pub fn apply(&self, power: f64) -> f64 {
        self.apply_with(power, |one, other| if one < other { one } else { other })
    }

    /// The same for a number or a vector, given its `min`. Losses lower a power of either sign, so
    /// the lesser product is the one that applies, and no branch is needed.
    #[inline(always)]
    pub fn apply_with<T: Copy + std::ops::Mul<f64, Output = T>>(
        &self,
        power: T,
        min: impl Fn(T, T) -> T,
    ) -> T {
        min(power * self.charging, power * self.draining)
    }
}
