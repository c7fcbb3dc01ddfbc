//! The search for the least capacity, and the check of what it assumes.
//!
//! Bisection takes for granted that more capacity never raises the risk. A controller, a leak or a
//! value that follows the capacity can break that. For such a model, some capacities around the
//! answer are tested too.

use serde::Serialize;

use super::reading::Point;
use super::risk_test::Interruption;
use super::search::{DIGITS, Search, supported_digits};
use super::shortfall::Shortfall;
use crate::digits::{round_down, rounded};
use crate::progress::Cancelled;
use crate::simulate::typical_energy;

/// A model that meets the risk with this share of its stated capacity hardly needs a battery.
const MIN_UNDERSIZE: f64 = 1e-12;
/// Past this many times the energy of a run, more capacity only enlarges the shift that settles
/// ties, which would then hide failures.
const MAX_OVERSIZE: f64 = 1e6;
/// The search stays between these capacities, in Wh, which lie far outside any real battery's.
const MIN_CAPACITY: f64 = 1e-15;
const MAX_CAPACITY: f64 = 1e17;

/// The multiples of the answer that are tested, from the nearest on each side outward.
const NEIGHBOURS: [f64; 9] = [0.9, 0.75, 0.5, 0.25, 1.1, 1.25, 1.5, 2.0, 4.0];
/// If growing the capacity finds nothing, a scan goes this factor to either side of the stated one.
const SCAN_FACTOR: f64 = 32.0;

/// The least capacity that was found to meet the risk.
pub struct LeastCapacity {
    pub point: Point,
    /// The greatest smaller capacity that surely misses the risk.
    pub too_small: Option<f64>,
    /// In ascending order. Empty if more capacity is known never to raise the risk.
    pub neighbours: Vec<Neighbour>,
}

/// A capacity near the answer, at which the search tested its assumption.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Neighbour {
    /// The capacity before ageing.
    pub capacity_wh: f64,
    /// The probability of failure, or the unserved share where that is the goal, only precisely
    /// enough to compare it with the goal.
    pub probability: f64,
    /// It is larger than the answer and misses the risk, or is smaller and meets it.
    pub contradicts: bool,
}

impl Search<'_> {
    pub fn least_capacity(&self) -> Result<Result<LeastCapacity, Shortfall>, Interruption> {
        let stated = self.family.rated_capacity();
        let least = (stated * MIN_UNDERSIZE).max(MIN_CAPACITY);
        let ample = MAX_OVERSIZE * typical_energy(&self.family.model);
        let greatest = stated.max(ample).min(MAX_CAPACITY);

        if self.family.capacity_may_harm().is_some() {
            return self.least_capacity_unassured(stated, least, greatest);
        }

        // No capacity prevents an overload, so one look at the greatest may settle the question.
        let can_overload = self.family.model.storage.max_discharge.is_some();
        if can_overload && !self.decide(greatest)?.meets_risk {
            let shortfall = self.shortfall(greatest)?;
            if shortfall.is_overload {
                return Ok(Err(shortfall));
            }
        }

        let found = self.least_value(stated, least, greatest)?;
        Ok(found.map(|point| self.answer(point, Vec::new())))
    }

    fn answer(&self, point: Point, neighbours: Vec<Neighbour>) -> LeastCapacity {
        let too_small = self.nearest_miss(point.value, 1.0);
        let shortened = |small| round_down(small, supported_digits(small, point.value - small));
        LeastCapacity {
            point,
            too_small: too_small.map(shortened),
            neighbours,
        }
    }

    /// For a model in which more capacity may raise the risk.
    fn least_capacity_unassured(
        &self,
        stated: f64,
        least: f64,
        greatest: f64,
    ) -> Result<Result<LeastCapacity, Shortfall>, Interruption> {
        let point = match self.least_value(stated, least, greatest)? {
            Ok(point) => point,
            Err(shortfall) if shortfall.is_unconfirmed => return Ok(Err(shortfall)),

            // The growing capacity may have stepped over those that meet the risk.
            Err(_) => match self.ranges(stated / SCAN_FACTOR, stated * SCAN_FACTOR)? {
                Ok(ranges) => ranges[0][0],
                Err(shortfall) => return Ok(Err(shortfall)),
            },
        };

        let neighbours = self.neighbours(point.value)?;
        Ok(Ok(self.answer(point, neighbours)))
    }

    fn neighbours(&self, answer: f64) -> Result<Vec<Neighbour>, Interruption> {
        let mut neighbours = Vec::new();
        for multiple in NEIGHBOURS {
            // A capacity that gives no model, or one that cannot be run, says nothing of the risk.
            let capacity_wh = rounded(multiple * answer, DIGITS);
            let decision = self.decide(capacity_wh);
            Cancelled::check(self.test.progress)?;
            let Some(decision) = decision.ok().filter(|own| own.probability.is_finite()) else {
                continue;
            };

            neighbours.push(Neighbour {
                capacity_wh,
                probability: decision.probability,
                contradicts: if multiple > 1.0 {
                    decision.probability > self.test.risk
                } else {
                    decision.meets_risk
                },
            });
        }

        neighbours.sort_by(|one, other| one.capacity_wh.total_cmp(&other.capacity_wh));
        Ok(neighbours)
    }
}
