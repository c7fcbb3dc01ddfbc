//! Fills a column with samples. Uniform numbers have 52 bits, so a tail ends beyond 1e-16.

use rand::SeedableRng;
use rand_xoshiro::Xoshiro256PlusPlus;

use super::math::{circle, exp, ln, mul_add};
use super::{Column, LANES};
use crate::model::Distribution;
use crate::simulate::draws::{sample, triangular};
use crate::stats::sampling::split;

const STREAMS: usize = 8;

/// Interleaved xoshiro256+ generators (Blackman and Vigna), whose top bits are meant for floats.
pub struct Sampler<const FMA: bool> {
    state: [[u64; STREAMS]; 4],
}

impl<const FMA: bool> Sampler<FMA> {
    #[inline(always)]
    pub fn new(seed: u64, block: u64) -> Self {
        let seed = split(split(seed, 1), block);
        let mut state = [[0; STREAMS]; 4];
        for (index, word) in state.as_flattened_mut().iter_mut().enumerate() {
            *word = split(seed, index as u64);
        }
        Self { state }
    }

    /// Uniform on the open interval (0, 1).
    #[inline(always)]
    fn uniform(&mut self, column: &mut Column) {
        let [mut first, mut second, mut third, mut fourth] = self.state;
        for group in column.as_chunks_mut::<STREAMS>().0 {
            for stream in 0..STREAMS {
                let bits = first[stream].wrapping_add(fourth[stream]);
                let carried = second[stream] << 17;
                third[stream] ^= first[stream];
                fourth[stream] ^= second[stream];
                second[stream] ^= third[stream];
                first[stream] ^= fourth[stream];
                third[stream] ^= carried;
                fourth[stream] = fourth[stream].rotate_left(45);
                group[stream] = f64::from_bits(1.0_f64.to_bits() | (bits >> 12)) - (1.0 - f64::EPSILON / 2.0);
            }
        }
        self.state = [first, second, third, fourth];
    }

    #[inline(always)]
    pub fn fill(&mut self, distribution: &Distribution, column: &mut Column) {
        match *distribution {
            Distribution::Fixed(value) => return column.fill(value),
            _ => self.uniform(column),
        }
        match *distribution {
            Distribution::Fixed(_) => {}
            Distribution::Uniform { low, high } => map(
                column,
                #[inline(always)]
                |share| mul_add::<FMA>(share, high - low, low),
            ),
            Distribution::Exponential { rate } => {
                let mean = 1.0 / rate;
                map(
                    column,
                    #[inline(always)]
                    |share| ln::<FMA>(share) * -mean,
                );
            }
            Distribution::Normal { mean, sd } => Self::normal(column, mean, sd),
            Distribution::FoldedNormal { mean, sd } => {
                Self::normal(column, mean, sd);
                map(column, f64::abs);
            }
            Distribution::Lognormal { median, sigma } => {
                Self::normal(column, median.ln(), sigma);
                map(column, exp::<FMA>);
            }
            Distribution::Weibull { shape, scale } => {
                map(
                    column,
                    #[inline(always)]
                    |share| ln::<FMA>(-ln::<FMA>(share)) / shape,
                );
                map(
                    column,
                    #[inline(always)]
                    |logarithm| scale * exp::<FMA>(logarithm),
                );
            }
            Distribution::Triangular { low, mode, high } => map(
                column,
                #[inline(always)]
                |share| triangular(low, mode, high, share),
            ),
            Distribution::Empirical(ref values) => {
                map(column, |share| values[((share * values.len() as f64) as usize).min(values.len() - 1)]);
            }
            // Rejection sampling does not run in step.
            Distribution::Gamma { .. } => {
                let mut generator =
                    Xoshiro256PlusPlus::seed_from_u64(column[0].to_bits() ^ (column[1].to_bits() << 32));
                column.fill_with(|| sample(distribution, &mut generator));
            }
        }
    }

    /// Box and Muller's method: two uniform numbers give two independent normal ones.
    #[inline(always)]
    fn normal(column: &mut Column, mean: f64, sd: f64) {
        let (first, second) = column.split_at_mut(LANES / 2);
        for radius in first.iter_mut() {
            *radius = sd * (-2.0 * ln::<FMA>(*radius)).sqrt();
        }
        for (first, second) in first.iter_mut().zip(second) {
            let (radius, (sine, cosine)) = (*first, circle::<FMA>(*second));
            (*first, *second) = (mul_add::<FMA>(radius, sine, mean), mul_add::<FMA>(radius, cosine, mean));
        }
    }
}

#[inline(always)]
fn map(column: &mut Column, change: impl Fn(f64) -> f64) {
    for value in column.iter_mut() {
        *value = change(*value);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Distribution::*;

    /// Kolmogorov's distance exceeds `2.5 / sqrt(n)` about once in 100,000 tries.
    #[test]
    fn samples_follow_their_laws() {
        for distribution in [
            Exponential { rate: 0.5 },
            Uniform { low: 1.0, high: 3.0 },
            Normal { mean: -1.0, sd: 1.5 },
            FoldedNormal { mean: 1.0, sd: 1.5 },
            Lognormal { median: 2.0, sigma: 0.4 },
            Weibull { shape: 0.7, scale: 3.0 },
            Gamma { shape: 0.5, scale: 1.2 },
            Triangular { low: 1.0, mode: 2.0, high: 4.0 },
            Empirical(vec![1.0, 1.0, 4.0]),
        ] {
            let mut samples = Vec::new();
            for block in 0..1000 {
                let mut column = Column::default();
                Sampler::<false>::new(7, block).fill(&distribution, &mut column);
                samples.extend(*column);
            }
            samples.sort_by(f64::total_cmp);
            let count = samples.len() as f64;
            let distance =
                |x: &f64| (samples.partition_point(|other| other <= x) as f64 / count - distribution.cdf(*x)).abs();
            assert!(
                samples.iter().step_by(50).map(distance).fold(0.0, f64::max) < 2.5 / count.sqrt(),
                "{distribution}"
            );
        }
    }
}
