//! The energy that a run draws in all, and the probability that it reaches a given amount.

use std::collections::HashMap;

use super::term::Term;
use super::{enumerate, rounded};
use crate::model::{Distribution, Storage};
use crate::solve::bounds::{Bounds, ROUND_OFF};
use crate::solve::budget::Budget;
use crate::solve::scaled::Scaled;

/// The bits of a term's factor, and the identity of its distribution.
type TermKey = (u64, (&'static str, Vec<u64>));

/// A fixed energy plus independent random ones, in Wh taken out of the storage.
#[derive(Default)]
pub struct Demand<'a> {
    fixed: f64,
    terms: Vec<Term<'a>>,
    /// Where each term is in `terms`. Equal steps share a term, which is much cheaper to sum.
    index_of: HashMap<TermKey, usize>,
}

impl<'a> Demand<'a> {
    /// Adds a step that runs `times` times. `None` if it can feed, or if both its power and its
    /// duration are random.
    pub fn add_step(
        &mut self,
        power: Scaled<'a>,
        duration: &'a Distribution,
        times: f64,
        storage: &Storage,
    ) -> Option<()> {
        let (_, greatest_power) = power.support();
        if greatest_power > 0.0 {
            return None;
        }

        let added = Scaled::energy(power, duration, storage)?;
        let drawn = Scaled {
            factor: -added.factor,
            ..added
        };
        match drawn.fixed() {
            _ if drawn.factor == 0.0 => {}
            Some(energy) => self.fixed += energy * times,
            None => self.add_term(drawn, times),
        }
        Some(())
    }

    fn add_term(&mut self, energy: Scaled<'a>, times: f64) {
        let key = (energy.factor.to_bits(), energy.distribution.identity());
        if let Some(&index) = self.index_of.get(&key) {
            self.terms[index].times += times;
        } else {
            self.index_of.insert(key, self.terms.len());
            self.terms.push(Term { energy, times });
        }
    }

    /// Bounds on the probability that the demand is positive and at least `usable`, which is itself
    /// only known to within `margin`.
    pub fn reaches(&self, usable: f64, margin: f64, budget: &Budget) -> Bounds {
        if usable <= 0.0 {
            return self.is_positive();
        }

        // The least and the greatest demand may already settle it.
        let limit = usable - self.fixed;
        let mut least = 0.0;
        let mut greatest = 0.0;
        for Term { energy, times } in &self.terms {
            let (low, high) = energy.support();
            least += times * low;
            greatest += times * high;
        }
        if least >= limit + margin {
            return Bounds::exactly(1.0);
        }
        if greatest < limit - margin {
            return Bounds::exactly(0.0);
        }

        enumerate::reaches(&self.terms, limit, margin, budget)
            .unwrap_or_else(|| rounded::reaches(&self.terms, limit, margin, budget))
    }

    /// Bounds on the probability that anything at all is drawn.
    fn is_positive(&self) -> Bounds {
        let all_terms_zero: f64 = self
            .terms
            .iter()
            .map(|term| term.energy.distribution.share_of_zero().powf(term.times))
            .product();
        let probability = if self.fixed > 0.0 {
            1.0
        } else {
            1.0 - all_terms_zero
        };

        let error = if self.terms.is_empty() {
            0.0
        } else {
            ROUND_OFF
        };
        Bounds::exactly(probability).widened(error)
    }
}
