//! Values that are affine functions of a run's random delays.

/// A sum that is under this share of its terms is 0 but for rounding.
const CANCELLATION: f64 = 1e-14;
/// The last bits of a float, in which two ways to compute one value may differ.
const NOISY_BITS: u32 = 8;

/// What is needed of a random delay's distribution, in hours.
#[derive(Clone, Copy)]
pub struct Law {
    pub shortest: f64,
    pub longest: f64,
    /// Its density is nowhere over `1 / spread`.
    pub spread: f64,
}

/// `constant + Σ factor * delay`.
#[derive(Clone, Default)]
pub struct Affine {
    constant: f64,
    /// The index of a delay's law, rising, and a factor that is not 0.
    terms: Vec<(usize, f64)>,
}

/// The values that an [`Affine`] can take.
#[derive(Clone, Copy)]
pub struct Range {
    pub low: f64,
    pub high: f64,
    /// Its density is nowhere over `1 / spread`. This is 0 for a constant.
    pub spread: f64,
}

fn sum(one: f64, other: f64) -> f64 {
    let sum = one + other;
    let is_noise = sum.abs() <= CANCELLATION * one.abs();
    if is_noise { 0.0 } else { sum }
}

impl Affine {
    pub fn constant(constant: f64) -> Self {
        Self {
            constant,
            terms: Vec::new(),
        }
    }

    pub fn delay(index: usize) -> Self {
        Self {
            constant: 0.0,
            terms: vec![(index, 1.0)],
        }
    }

    /// `self + factor * other`.
    pub fn plus(&self, factor: f64, other: &Self) -> Self {
        let mut terms = self.terms.clone();
        terms.extend(
            other
                .terms
                .iter()
                .map(|(delay, own)| (*delay, factor * own)),
        );
        terms.sort_by_key(|(delay, _)| *delay);
        terms.dedup_by(|later, first| {
            let is_same = later.0 == first.0;
            if is_same {
                first.1 = sum(first.1, later.1);
            }
            is_same
        });
        terms.retain(|(_, factor)| *factor != 0.0);

        Self {
            constant: sum(self.constant, factor * other.constant),
            terms,
        }
    }

    /// The delays are independent, so the density of the sum is at most that of any one term.
    pub fn range(&self, laws: &[Law]) -> Range {
        let mut range = Range {
            low: self.constant,
            high: self.constant,
            spread: 0.0,
        };
        for &(delay, factor) in &self.terms {
            let law = laws[delay];
            let ends = [factor * law.shortest, factor * law.longest];
            range.low += ends[0].min(ends[1]);
            range.high += ends[0].max(ends[1]);
            range.spread = range.spread.max(factor.abs() * law.spread);
        }
        range
    }

    pub fn is_finite(&self) -> bool {
        self.constant.is_finite() && self.terms.iter().all(|(_, factor)| factor.is_finite())
    }

    /// Appends words that two values share only if they are equal up to rounding.
    pub fn add_to_key(&self, key: &mut Vec<u64>) {
        let coarse = |value: f64| value.to_bits() >> NOISY_BITS;
        key.extend([self.terms.len() as u64, coarse(self.constant)]);
        for &(delay, factor) in &self.terms {
            key.extend([delay as u64, coarse(factor)]);
        }
    }
}
