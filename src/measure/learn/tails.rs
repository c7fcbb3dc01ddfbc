//! Keeps a sample's rare values, which cause the failures, in the law that stands for it.
//!
//! A Kolmogorov-Smirnov test hardly sees one value in a hundred, however far out it lies. So a
//! family must also pass [`fit_the_sample`], and a sample that no family fits becomes a
//! [`value_list`], which rounds only towards more consumption.

use crate::model::Distribution;
use crate::stats::special::incomplete_gamma;

/// A list is not shortened below this many values.
const MIN_LISTED: usize = 24;
/// A list is long enough once its variance is within this share of the sample's. A long list is
/// hard to read, so past the second number of values the slack grows in proportion.
const VARIANCE_SLACK: f64 = 0.02;
const LONG_LIST: f64 = 500.0;
/// The lengths that are tried grow by this factor: finely, since a length that suits the share of
/// the rare values may be much shorter than its neighbours need to be.
const LENGTH_GROWTH: f64 = 1.02;
/// Keeping the mean may move the ordinary values of a list by this share of themselves.
const MAX_SHIFT: f64 = 0.01;
/// Or by this share, where the list may grow no longer.
const MAX_FORCED_SHIFT: f64 = 0.25;
/// This share of a sample, at either end, is a tail.
const TAIL_SHARE: f64 = 0.1;
/// A family fails if it gives the count of values beyond some point less than this probability.
const TAIL_SIGNIFICANCE: f64 = 0.002;

/// The end of a law at which the device takes more energy: long runs, but short rests.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Harsh {
    High,
    Low,
}

impl Harsh {
    /// For a quantity with which the energy taken changes at this rate.
    pub fn by_sign(rate: f64) -> Self {
        if rate >= 0.0 { Self::High } else { Self::Low }
    }
}

/// Whether the family's tails are no lighter than those of the `sorted` sample, and its upper one
/// no heavier, beyond chance. Each value may be wrong by `slack`.
///
/// The count of values beyond a point far out is about Poisson. It is tested at the most extreme
/// value, the second, the fourth and so on.
pub fn fit_the_sample(family: &Distribution, sorted: &[f64], slack: f64) -> bool {
    let count = sorted.len() as f64;
    let last_rank = (TAIL_SHARE * count).ceil() as usize;
    let ranks = std::iter::successors(Some(1), |rank| Some(2 * rank));

    ranks.take_while(|rank| *rank <= last_rank).all(|rank| {
        let at_least_rank = |share: f64| poisson_at_least(rank, count * share);
        let low = sorted[rank - 1];
        let high = sorted[sorted.len() - rank];

        at_least_rank(family.cdf(low + slack)) >= TAIL_SIGNIFICANCE
            && at_least_rank(family.tail(high - slack)) >= TAIL_SIGNIFICANCE
            && at_least_rank(family.tail(high + slack)) <= 1.0 - TAIL_SIGNIFICANCE
    })
}

fn poisson_at_least(count: usize, mean: f64) -> f64 {
    if mean > 0.0 {
        incomplete_gamma(count as f64, mean).0
    } else {
        0.0
    }
}

/// Equally likely values in ascending order, at most `limit`, that stand for the `sorted` sample.
///
/// It is the shortest list that keeps the sample's mean and variance, and whose harsh tail is no
/// lighter. Where the limit allows none, the list errs on the harsh side.
pub fn value_list(sorted: &[f64], harsh: Harsh, limit: usize) -> Vec<f64> {
    let (mean, variance) = mean_and_variance(sorted);

    let longest = sorted.len().min(limit);
    let mut length = MIN_LISTED;
    while length < longest {
        let mut list = harshest_of_each_share(sorted, harsh, length);
        let keeps_mean = restore_mean(&mut list, harsh, mean, MAX_SHIFT);
        let (_, list_variance) = mean_and_variance(&list);
        let slack = VARIANCE_SLACK * (length as f64 / LONG_LIST).max(1.0);
        if keeps_mean && (list_variance - variance).abs() <= slack * variance {
            return list;
        }
        length = (length as f64 * LENGTH_GROWTH).ceil() as usize;
    }

    let mut list = harshest_of_each_share(sorted, harsh, longest);
    if longest < sorted.len() {
        restore_mean(&mut list, harsh, mean, MAX_FORCED_SHIFT);
    }
    list
}

/// Cuts the sample into `length` equal shares, and takes the harshest value of each.
fn harshest_of_each_share(sorted: &[f64], harsh: Harsh, length: usize) -> Vec<f64> {
    let index = |share: usize| match harsh {
        Harsh::High => ((share + 1) * sorted.len()).div_ceil(length) - 1,
        Harsh::Low => share * sorted.len() / length,
    };
    (0..length).map(|share| sorted[index(share)]).collect()
}

/// Gives the list this mean by scaling the values outside its harsh tail. If they would have to
/// move too far, they stay as they are, and the answer is `false`.
fn restore_mean(list: &mut [f64], harsh: Harsh, mean: f64, max_shift: f64) -> bool {
    let length = list.len();
    let excess = list.iter().sum::<f64>() - mean * length as f64;
    let tail_length = (TAIL_SHARE * length as f64).ceil() as usize;
    let body = match harsh {
        Harsh::High => &mut list[..length - tail_length],
        Harsh::Low => &mut list[tail_length..],
    };

    let size: f64 = body.iter().map(|value| value.abs()).sum();
    if excess.abs() >= max_shift * size {
        return false;
    }
    for value in body {
        *value -= value.abs() * excess / size;
    }
    list.sort_by(f64::total_cmp);
    true
}

/// Of the values as a distribution, and so without Bessel's correction.
fn mean_and_variance(values: &[f64]) -> (f64, f64) {
    let count = values.len() as f64;
    let mean = values.iter().sum::<f64>() / count;
    let squares: f64 = values.iter().map(|value| (value - mean).powi(2)).sum();
    (mean, squares / count)
}
