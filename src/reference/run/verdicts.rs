//! Decides the properties along one run.

use super::forecast::{Forecaster, SIMULTANEOUS};
use crate::reference::network::Property;

/// The time has reached a bound once it is within this share of it. It is wider than
/// [`SIMULTANEOUS`] because the time is a sum of many rounded delays.
const BOUND_TOLERANCE: f64 = 100.0 * SIMULTANEOUS;

pub struct Verdicts<'a, const N: usize> {
    properties: [&'a Property; N],
    /// Whether each property holds, once that is known.
    decided: [Option<bool>; N],
    /// The verdict that each gets if no transition is taken at the current instant.
    provisional: [Option<bool>; N],
}

impl<'a, const N: usize> Verdicts<'a, N> {
    pub fn new(properties: [&'a Property; N]) -> Self {
        Self {
            properties,
            decided: [None; N],
            provisional: [None; N],
        }
    }

    /// Decides what the current instant decides. Returns the longest delay after which the open
    /// properties must be looked at again.
    #[inline]
    pub fn observe(&mut self, forecaster: &mut Forecaster, time: f64) -> f64 {
        let mut max_delay = f64::INFINITY;
        for (index, property) in self.properties.iter().enumerate() {
            if self.decided[index].is_some() {
                continue;
            }
            let goal = forecaster.forecast(&property.goal);
            let meanwhile = forecaster.forecast(&property.meanwhile);
            let is_at_bound = time >= property.bound * (1.0 - BOUND_TOLERANCE);

            if goal.now || !meanwhile.now {
                self.decided[index] = Some(goal.now);
            }
            self.provisional[index] = if is_at_bound {
                Some(false)
            } else if goal.after || !meanwhile.after {
                Some(goal.after)
            } else {
                None
            };

            max_delay = max_delay.min(goal.lasts).min(meanwhile.lasts);
            if !is_at_bound {
                max_delay = max_delay.min(property.bound - time);
            }
        }
        max_delay
    }

    /// Makes the provisional verdicts final, once no transition is left at this instant. A goal
    /// that holds only just after the instant is reached only if time can pass.
    #[inline]
    pub fn end_instant(&mut self, can_time_pass: bool) {
        for (decided, provisional) in self.decided.iter_mut().zip(self.provisional) {
            let is_out_of_reach = provisional == Some(true) && !can_time_pass;
            if decided.is_none() && !is_out_of_reach {
                *decided = provisional;
            }
        }
    }

    pub fn are_all_decided(&self) -> bool {
        self.decided.iter().all(Option::is_some)
    }

    /// Whether each property holds, at the end of a run. One that is still open does not.
    pub fn results(&self) -> [bool; N] {
        self.decided.map(|verdict| verdict == Some(true))
    }
}
