//! A range of the charge, at whose edges a stretch is cut short.

use super::{Direction, Failure, Motion};

#[derive(Clone, Copy, Debug)]
pub struct Window {
    /// The charge is between these. Either may be infinite.
    pub low: f64,
    pub high: f64,
    /// A charge within this of an edge is near it.
    pub margin: f64,
    /// Something will act at the lower edge, which is the reserve. So the charge is not depleted
    /// until it has fallen the margin below its limit.
    pub guards_reserve: bool,
}

impl Window {
    /// The margin, in multiples of the shift that breaks ties. It covers an edge that lies two of
    /// them beyond a threshold, and a charge that lies one before it.
    pub const MARGIN_TIES: f64 = 4.0;

    pub const OPEN: Self = Self {
        low: f64::NEG_INFINITY,
        high: f64::INFINITY,
        margin: 0.0,
        guards_reserve: false,
    };

    #[inline(always)]
    pub fn is_near_an_edge(&self, charge: f64) -> bool {
        charge <= self.low + self.margin || charge >= self.high - self.margin
    }

    /// [`Motion::advance_within`] for a battery whose lower limit is `limit`, by its first
    /// crossings.
    #[inline(never)]
    pub(super) fn cut<M: Motion>(
        &self,
        motion: &M,
        start: M::State,
        power: f64,
        hours: f64,
        limit: f64,
    ) -> (M::State, f64, Option<Failure>) {
        let mut lasted = hours;
        for (level, direction) in [
            (self.low, Direction::Falling),
            (self.high, Direction::Rising),
        ] {
            if level.is_finite() {
                lasted = motion
                    .first_crossing(&start, power, lasted, level, direction)
                    .unwrap_or(lasted);
            }
        }

        let mut end = start.clone();
        match motion.advance(&mut end, power, lasted) {
            None => (end, lasted, None),
            Some(Failure::Depleted)
                if self.guards_reserve && motion.charge(&end) > limit - self.margin =>
            {
                (end, lasted, None)
            }
            failure => {
                let (lasted, end) = motion.up_to_failure(start, power, lasted);
                (end, lasted, failure)
            }
        }
    }
}
