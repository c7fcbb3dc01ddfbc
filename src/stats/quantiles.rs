//! Quantiles of any number of values, in bounded memory and whatever their order.
//!
//! Values fall into buckets 1/4096 of their size wide. Each keeps its least and greatest, between which
//! a quantile is interpolated, so a value that stands alone comes back exactly.

use std::collections::HashMap;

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
        let bucket = self
            .buckets
            .entry((value.to_bits() >> 40) as u32)
            .or_insert(Bucket {
                count: 0,
                least: value,
                greatest: value,
            });
        *bucket = Bucket {
            count: bucket.count + 1,
            least: bucket.least.min(value),
            greatest: bucket.greatest.max(value),
        };
    }

    /// For each share, the least value that so many of `total` do not exceed. Those of the total that
    /// were never added count as infinite, which gives `None`.
    pub fn at<const N: usize>(&self, shares: [f64; N], total: u64) -> [Option<f64>; N] {
        let mut buckets: Vec<Bucket> = self.buckets.values().copied().collect();
        buckets.sort_by(|one, other| one.least.total_cmp(&other.least));
        shares.map(|share| {
            let mut rank = ((share * total as f64).ceil() as u64).max(1) - 1;
            let bucket = buckets.iter().find(|bucket| {
                rank.checked_sub(bucket.count)
                    .map(|rest| rank = rest)
                    .is_none()
            })?;
            Some(
                bucket.least
                    + (bucket.greatest - bucket.least) * rank as f64
                        / (bucket.count - 1).max(1) as f64,
            )
        })
    }
}
