//! Quantiles of any number of values, in bounded memory and whatever their order.
//!
//! The values go into a log-linear histogram, whose buckets are at most 1/4096 of their values
//! wide. A bucket keeps its least and greatest value, and a quantile is interpolated between them.
//! So a value that is alone in its bucket comes back exactly.

use std::collections::HashMap;

/// Values share a bucket if they agree in sign, exponent and the first 12 of 52 fraction bits.
const IGNORED_BITS: u32 = 52 - 12;

#[derive(Default)]
pub struct Quantiles {
    buckets: HashMap<u32, Bucket>,
}

#[derive(Clone, Copy)]
struct Bucket {
    count: u64,
    least: f64,
    greatest: f64,
}

impl Quantiles {
    pub fn add(&mut self, value: f64) {
        let key = (value.to_bits() >> IGNORED_BITS) as u32;
        let bucket = self.buckets.entry(key).or_insert(Bucket {
            count: 0,
            least: value,
            greatest: value,
        });

        bucket.count += 1;
        bucket.least = bucket.least.min(value);
        bucket.greatest = bucket.greatest.max(value);
    }

    /// For each share, the least value that this share of `total` values do not exceed. Those of
    /// the total that were never added count as infinite, which gives `None`.
    pub fn at<const N: usize>(&self, shares: [f64; N], total: u64) -> [Option<f64>; N] {
        let mut buckets: Vec<Bucket> = self.buckets.values().copied().collect();
        buckets.sort_by(|one, other| one.least.total_cmp(&other.least));

        shares.map(|share| {
            let rank = ((share * total as f64).ceil() as u64).saturating_sub(1);
            value_of_rank(&buckets, rank)
        })
    }
}

/// The value that has `rank` others below it, in buckets that are in ascending order.
fn value_of_rank(buckets: &[Bucket], mut rank: u64) -> Option<f64> {
    for bucket in buckets {
        if rank < bucket.count {
            let width = bucket.greatest - bucket.least;
            let intervals = (bucket.count - 1).max(1);
            return Some(bucket.least + width * rank as f64 / intervals as f64);
        }
        rank -= bucket.count;
    }
    None
}
