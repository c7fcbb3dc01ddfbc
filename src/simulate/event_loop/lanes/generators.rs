//! One device's generator in every lane: xoshiro256++ (Blackman and Vigna), word by word, so that
//! all lanes can be stepped together. The random numbers are those of [`Streams`], bit for bit.

use std::convert::Infallible;

use fearless_simd::prelude::*;
use rand::TryRng;

use super::column::{Column, LANES, LaneSet, VECTORS, load, members, store};
use crate::model::Distribution;
use crate::sampling::split;
use crate::simulate::draws::{Streams, sample};
use crate::simulate::vector::exp;

const WORDS: usize = 4;
/// A uniform number is made of this many of a word's top bits.
const UNIFORM_BITS: u32 = f64::MANTISSA_DIGITS;

#[repr(align(64))]
pub struct Generators {
    words: [[u64; LANES]; WORDS],
}

/// The generator of one lane.
struct Generator([u64; WORDS]);

impl Generators {
    pub const UNSEEDED: Self = Self {
        words: [[0; LANES]; WORDS],
    };

    /// Makes them those of `device`, in the runs from number `first` on.
    #[inline(always)]
    pub fn seed(&mut self, streams: &Streams, first: u64, device: usize) {
        for lane in 0..LANES {
            let seed = streams.seed_of(first.wrapping_add(lane as u64), device);
            for word in 0..WORDS {
                self.words[word][lane] = split(seed, word as u64);
            }
        }
    }

    /// Draws a sample for each of the `live` lanes at least.
    #[inline(always)]
    pub fn fill<S: Simd>(
        &mut self,
        simd: S,
        distribution: &Distribution,
        live: LaneSet,
        column: &mut Column,
    ) {
        match *distribution {
            Distribution::Uniform { low, high } => {
                let unit = 1.0 / (1_u64 << UNIFORM_BITS) as f64;
                for lane in 0..LANES {
                    let mut generator = self.take(lane);
                    let bits = generator.next_word() >> (u64::BITS - UNIFORM_BITS);
                    column[lane] = low + (high - low) * (bits as f64 * unit);
                    self.put_back(lane, generator);
                }
            }
            Distribution::Lognormal { median, sigma } => {
                let logarithm = Distribution::Normal {
                    mean: 0.0,
                    sd: sigma,
                };
                self.fill_one_by_one(&logarithm, live, column);
                for at in 0..VECTORS {
                    store(exp(load(simd, column, at)) * median, column, at);
                }
            }
            _ => self.fill_one_by_one(distribution, live, column),
        }
    }

    /// Rejection sampling does not run in step.
    #[inline(never)]
    fn fill_one_by_one(&mut self, distribution: &Distribution, live: LaneSet, column: &mut Column) {
        column.fill(0.0);
        for lane in members(live) {
            let mut generator = self.take(lane);
            column[lane] = sample(distribution, &mut generator);
            self.put_back(lane, generator);
        }
    }

    #[inline(always)]
    fn take(&self, lane: usize) -> Generator {
        let [first, second, third, fourth] = &self.words;
        Generator([first[lane], second[lane], third[lane], fourth[lane]])
    }

    #[inline(always)]
    fn put_back(&mut self, lane: usize, generator: Generator) {
        let [first, second, third, fourth] = &mut self.words;
        [first[lane], second[lane], third[lane], fourth[lane]] = generator.0;
    }
}

impl Generator {
    #[inline(always)]
    fn next_word(&mut self) -> u64 {
        let [first, second, third, fourth] = &mut self.0;
        let word = first
            .wrapping_add(*fourth)
            .rotate_left(23)
            .wrapping_add(*first);

        let carried = *second << 17;
        *third ^= *first;
        *fourth ^= *second;
        *second ^= *third;
        *first ^= *fourth;
        *third ^= carried;
        *fourth = fourth.rotate_left(45);
        word
    }
}

impl TryRng for Generator {
    type Error = Infallible;

    #[inline(always)]
    fn try_next_u32(&mut self) -> Result<u32, Infallible> {
        Ok((self.next_word() >> u32::BITS) as u32)
    }

    #[inline(always)]
    fn try_next_u64(&mut self) -> Result<u64, Infallible> {
        Ok(self.next_word())
    }

    fn try_fill_bytes(&mut self, bytes: &mut [u8]) -> Result<(), Infallible> {
        for chunk in bytes.chunks_mut(size_of::<u64>()) {
            chunk.copy_from_slice(&self.next_word().to_le_bytes()[..chunk.len()]);
        }
        Ok(())
    }
}
