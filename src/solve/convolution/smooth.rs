//! The error of second order that rounding to the middles of cells makes in a sum of smooth terms.
//!
//! The smoothest term is left as it is, and the others are rounded one by one (Lindeberg's
//! replacement). Take cells of width `h`, and a term whose density has the total variation `V`.
//! Rounding moves the integral of its distribution function by at most `3 V h² / 16`. Integration
//! by parts against the density of the smoothest term, whose total variation is `W`, shows that
//! the probability then moves by at most `W` times that.

use super::term::Term;
use crate::solve::density::variation;

/// Whole cells give at most `V h² / 8`. A part of one gives `h² / 8` times the density's peak,
/// which is at most `V / 2`.
const INTEGRAL_SHARE: f64 = 3.0 / 16.0;

/// The total variations of the densities in a sum, per Wh.
pub struct Smoothness {
    smoothest: f64,
    /// Of every other sample, with how many there are of it. The least comes first.
    others: Vec<(f64, f64)>,
}

impl Smoothness {
    /// `None` if no term has a bounded density.
    pub fn new(terms: &[Term]) -> Option<Self> {
        let of_term = |Term { energy, times }: &Term| {
            (variation(energy.distribution) / energy.factor.abs(), *times)
        };
        let mut others: Vec<(f64, f64)> = terms.iter().map(of_term).collect();
        others.sort_by(|one, other| one.0.total_cmp(&other.0));

        let (smoothest, times) = others.first_mut()?;
        let smoothest = *smoothest;
        *times -= 1.0;
        others.retain(|(_, times)| *times > 0.0);
        smoothest.is_finite().then_some(Self { smoothest, others })
    }

    /// Whether the error falls with the square of the width.
    pub fn is_second_order(&self) -> bool {
        let roughest = self.others.last();
        roughest.is_some_and(|(variation, _)| variation.is_finite())
    }

    /// How far the probability can be from that which is interpolated on cells of this width.
    pub fn error(&self, width: f64) -> f64 {
        // No value moves by more than half a cell, whatever its distribution.
        let of_sample = |variation: f64| width * (INTEGRAL_SHARE * variation * width).min(0.5);
        let others = self.others.iter();
        let rounding: f64 = others
            .map(|(variation, times)| times * of_sample(*variation))
            .sum();

        // Within a cell, the smoothest term's distribution function is taken to be straight. That
        // errs by `h / 4` times what its density varies there, weighted by a mass of the others.
        let next = self.others.first();
        let largest_mass = next.map_or(1.0, |(variation, _)| (variation * width / 2.0).min(1.0));
        self.smoothest * (rounding + largest_mass * width / 4.0)
    }
}
