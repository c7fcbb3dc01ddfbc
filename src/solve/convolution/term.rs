//! One term of a sum of random energies.

use crate::solve::scaled::Scaled;

/// The sum of `times` independent samples of an energy, which is never negative.
#[derive(Clone, Copy)]
pub struct Term<'a> {
    pub energy: Scaled<'a>,
    /// A whole number. Nested repeats can make it too large for a `u64`.
    pub times: f64,
}

/// How many samples the terms add up.
pub fn sample_count(terms: &[Term]) -> f64 {
    terms.iter().map(|term| term.times).sum()
}
