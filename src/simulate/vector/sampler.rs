//! Fills a column with samples. Uniform numbers have 52 bits, so a tail ends beyond 1e-16.

use fearless_simd::prelude::*;
use fearless_simd::u64x8;
use rand::SeedableRng;
use rand_xoshiro::Xoshiro256PlusPlus;

use super::column::{Column, VECTORS, Vector, WIDTH};
use super::math::{circle, exp, ln};
use crate::model::Distribution;
use crate::model::plain::Power;
use crate::model::quantile::{empirical, triangular};
use crate::sampling::split;
use crate::simulate::draws::sample;

pub struct Sampler<S: Simd> {
    pub simd: S,
    generator: Generator<S>,
}

/// Interleaved xoshiro256+ generators (Blackman and Vigna), whose top bits are meant for floats.
#[derive(Clone, Copy)]
struct Generator<S: Simd>([u64x8<S>; 4]);

impl<S: Simd> Generator<S> {
    /// Two vectors that are uniform on the open interval (0, 1), from the same words. Each number
    /// starts with 32 bits of its own, and borrows its last 20 from the other. Give them to different
    /// runs: those are then related only below 2^-32, and each run's own samples not at all.
    #[inline(always)]
    fn uniforms(&mut self) -> [Vector<S>; 2] {
        let [first, second, third, fourth] = self.0;
        let mixed = fourth ^ second;
        self.0 = [
            first ^ mixed,
            second ^ third ^ first,
            third ^ first ^ (second << 17),
            (mixed << 45) | (mixed >> 19),
        ];

        let bits = first + fourth;
        [share_of(bits), share_of((bits << 32) | (bits >> 32))]
    }
}

/// The top 52 bits as a number between 0 and 1, in the middle of its cell.
#[inline(always)]
fn share_of<S: Simd>(bits: u64x8<S>) -> Vector<S> {
    Vector::from_bits((bits >> 12) | 1.0_f64.to_bits()) - (1.0 - f64::EPSILON / 2.0)
}

/// Sets each vector of a column from a new uniform one. In a single pass, the generator's integer
/// work overlaps with the arithmetic on its numbers.
macro_rules! draw {
    ($generator:expr, $column:expr, |$share:ident| $new:expr) => {
        for [one, other] in $column.as_chunks_mut().0 {
            let shares = $generator.uniforms();
            let $share = shares[0];
            *one = $new;
            let $share = shares[1];
            *other = $new;
        }
    };
}

/// Sets each vector of a column from its old value. A closure here might not be inlined.
macro_rules! map {
    ($column:expr, |$old:ident| $new:expr) => {
        for vector in $column.iter_mut() {
            let $old = *vector;
            *vector = $new;
        }
    };
}

impl<S: Simd> Sampler<S> {
    #[inline(always)]
    pub fn new(simd: S, seed: u64, block: u64) -> Self {
        let seed = split(split(seed, 1), block);
        let mut state = [u64x8::splat(simd, 0); 4];
        for index in 0..4 * WIDTH {
            state[index / WIDTH][index % WIDTH] = split(seed, index as u64);
        }
        Self {
            simd,
            generator: Generator(state),
        }
    }

    #[inline(always)]
    pub fn fill_power(&mut self, power: &Power, column: &mut Column<S>) {
        let Power {
            distribution,
            negated,
        } = power;
        self.fill(distribution, column);
        if *negated {
            map!(column, |watts| -watts);
        }
    }

    #[inline(always)]
    pub fn fill(&mut self, distribution: &Distribution, column: &mut Column<S>) {
        match distribution.fixed() {
            Some(value) => *column = [Vector::splat(self.simd, value); VECTORS],
            None => self.simd.vectorize(
                #[inline(always)]
                || self.fill_random(distribution, column),
            ),
        }
    }

    #[inline(always)]
    fn fill_random(&mut self, distribution: &Distribution, column: &mut Column<S>) {
        // A copy stays in registers.
        let mut generator = self.generator;
        let simd = self.simd;
        match *distribution {
            Distribution::Uniform { low, high } => {
                draw!(generator, column, |share| share.mul_add(high - low, low))
            }
            Distribution::Exponential { rate } => {
                draw!(generator, column, |share| ln(share) * (-1.0 / rate))
            }
            Distribution::Normal { mean, sd } => {
                normal::<false, S>(&mut generator, column, mean, sd)
            }
            Distribution::FoldedNormal { mean, sd } => {
                normal::<true, S>(&mut generator, column, mean, sd)
            }
            Distribution::Lognormal { median, sigma } => {
                normal::<false, S>(&mut generator, column, median.ln(), sigma);
                map!(column, |logarithm| exp(logarithm));
            }
            Distribution::Weibull { shape, scale } => {
                draw!(generator, column, |share| -ln(share));
                map!(column, |exponential| ln(exponential) * (1.0 / shape));
                map!(column, |logarithm| exp(logarithm) * scale);
            }
            Distribution::Triangular { low, mode, high } => {
                draw!(generator, column, |shares| Vector::from_fn(simd, |lane| {
                    triangular(low, mode, high, shares[lane])
                }));
            }
            Distribution::Empirical(ref values) => {
                draw!(generator, column, |shares| Vector::from_fn(simd, |lane| {
                    empirical(values, shares[lane])
                }));
            }
            // Rejection sampling does not run in step.
            Distribution::Gamma { .. } | Distribution::Fixed(_) => {
                let [shares, _] = generator.uniforms();
                let seed = shares[0].to_bits() ^ (shares[1].to_bits() << 32);
                let mut scalar = Xoshiro256PlusPlus::seed_from_u64(seed);
                column
                    .iter_mut()
                    .flat_map(|vector| vector.as_mut_slice())
                    .for_each(|value| *value = sample(distribution, &mut scalar));
            }
        }
        self.generator = generator;
    }
}

/// Box and Muller's method: two uniform numbers give two independent normal ones.
#[inline(always)]
fn normal<const FOLDS: bool, S: Simd>(
    generator: &mut Generator<S>,
    column: &mut Column<S>,
    mean: f64,
    sd: f64,
) {
    let (first, second) = column.split_at_mut(VECTORS / 2);
    draw!(generator, first, |share| ln(share) * (-2.0 * sd * sd));
    draw!(generator, second, |share| share);
    for (first, second) in first.iter_mut().zip(second) {
        let radius = first.sqrt();
        let (sine, cosine) = circle(*second);
        *first = radius.mul_add(sine, mean);
        *second = radius.mul_add(cosine, mean);
        if FOLDS {
            *first = first.abs();
            *second = second.abs();
        }
    }
}

#[cfg(test)]
mod tests {
    use fearless_simd::{Level, dispatch};

    use super::super::column::filled;
    use super::*;
    use crate::model::Distribution::*;

    /// Kolmogorov's distance exceeds `2.5 / sqrt(n)` about once in 100,000 tries.
    #[test]
    fn samples_follow_their_laws() {
        for distribution in [
            Exponential { rate: 0.5 },
            Uniform {
                low: 1.0,
                high: 3.0,
            },
            Normal {
                mean: -1.0,
                sd: 1.5,
            },
            FoldedNormal { mean: 1.0, sd: 1.5 },
            Lognormal {
                median: 2.0,
                sigma: 0.4,
            },
            Weibull {
                shape: 0.7,
                scale: 3.0,
            },
            Gamma {
                shape: 0.5,
                scale: 1.2,
            },
            Triangular {
                low: 1.0,
                mode: 2.0,
                high: 4.0,
            },
            Empirical(vec![1.0, 1.0, 4.0]),
        ] {
            let mut samples = Vec::new();
            for block in 0..1000 {
                dispatch!(Level::new(), simd => {
                let mut column = filled(simd, 0.0);
                Sampler::new(simd, 7, block).fill(&distribution, &mut column);
                samples.extend(column.iter().flat_map(|vector| vector.to_array()));
                });
            }
            samples.sort_by(f64::total_cmp);
            let count = samples.len() as f64;
            let distance = |x: &f64| {
                (samples.partition_point(|other| other <= x) as f64 / count - distribution.cdf(*x))
                    .abs()
            };
            assert!(
                samples.iter().step_by(50).map(distance).fold(0.0, f64::max) < 2.5 / count.sqrt(),
                "{distribution}"
            );
        }
    }
}
