//! What a run's density under a tilt or under odds depends on.

/// Sums over the normal numbers that one group or one cell drew.
#[derive(Clone, Copy, Default)]
pub struct Moments {
    pub count: f64,
    pub sum: f64,
    pub squares: f64,
}

/// A run's weight, and the moments of each of its groups and then of each cell.
pub type WeightedRun<'a> = (f64, &'a [Moments]);

/// A fitted value counts only this many standard errors away from its prior.
const SIGNIFICANCE: f64 = 2.5;

impl Moments {
    #[inline(always)]
    pub fn add(&mut self, normal: f64) {
        self.count += 1.0;
        self.sum += normal;
        self.squares += normal * normal;
    }

    /// By how many standard errors the mean differs from 0.
    pub fn z_score(&self) -> f64 {
        self.sum / self.count.max(1.0).sqrt()
    }
}

/// Moves an estimate with this sampling variance toward `prior`, and all the way if the difference
/// may be noise. This is Breiman's non-negative garrote.
pub fn shrink(estimate: f64, prior: f64, variance: f64) -> f64 {
    let difference = estimate - prior;
    let noise_share = SIGNIFICANCE * SIGNIFICANCE * variance / (difference * difference);
    prior + difference * (1.0 - noise_share).max(0.0)
}
