//! Exact inference for a count of hits among independent runs.
//!
//! Each end of a Clopper-Pearson interval is the probability at which a binomial tail equals half
//! the allowed error. The ends are accurate to about 1e-12 of their size, for any number of runs.
//!
//! A tail is summed outward from one term, which comes from the saddle-point form in Loader, "Fast
//! and Accurate Computation of Binomial Probabilities", 2000. That avoids subtracting logarithms
//! of factorials, which can be as large as 1e10.

use std::f64::consts::TAU;

use super::special::{NEGLIGIBLE_TERM, least_where};

/// Fisher's test drops terms under this share of the largest. No verdict rests on so small a value.
const NEGLIGIBLE_WEIGHT: f64 = 1e-30;
/// From here on, four terms of Stirling's series are exact to round-off.
const STIRLING_SERIES_FROM: f64 = 30.0;

/// The interval that holds the true probability with at least `confidence` (Clopper and Pearson,
/// "The Use of Confidence or Fiducial Limits Illustrated in the Case of the Binomial", 1934).
pub fn clopper_pearson(hits: u64, runs: u64, confidence: f64) -> (f64, f64) {
    // Work with the rarer outcome, whose small probability keeps its digits.
    let misses = runs - hits;
    if hits > misses {
        let (low, high) = clopper_pearson(misses, runs, confidence);
        return (1.0 - high, 1.0 - low);
    }

    let k = hits as f64;
    let n = runs as f64;
    let error_per_side = (1.0 - confidence) / 2.0;
    if hits == 0 {
        return (0.0, -(error_per_side.ln() / n).exp_m1());
    }

    let at_least_k = |p: f64| upper_tail(k, n, p, 1.0 - p);
    let at_most_k = |p: f64| upper_tail(n - k, n, 1.0 - p, p);
    let estimate = k / n;
    let low = least_where(f64::MIN_POSITIVE, estimate, |p| {
        at_least_k(p) >= error_per_side
    });
    let high = least_where(estimate, 1.0, |p| at_most_k(p) <= error_per_side);
    (low, high)
}

/// The p-value of Fisher's exact test, that two pairs of hits and runs share one probability. It is
/// made two-sided by doubling the smaller tail.
pub fn same_probability(one: (u64, u64), other: (u64, u64)) -> f64 {
    let hits = one.0 as f64;
    let runs = one.1 as f64;
    let other_runs = other.1 as f64;
    let total = (one.0 + other.0) as f64;

    // Given the total, the first count is hypergeometric. This is `P(k + 1) / P(k)`.
    let ratio = |k: f64| (total - k) * (runs - k) / ((k + 1.0) * (other_runs - total + k + 1.0));
    let mode = ((total + 1.0) * (runs + 1.0) / (runs + other_runs + 2.0)).floor();

    // Sum outward from the mode, in multiples of its probability.
    let mut weights = Weights::default();
    weights.add(mode, hits, 1.0);
    for direction in [1.0, -1.0] {
        let mut k = mode;
        let mut weight = 1.0;
        while weight > NEGLIGIBLE_WEIGHT {
            weight *= if direction > 0.0 {
                ratio(k)
            } else {
                1.0 / ratio(k - 1.0)
            };
            k += direction;
            weights.add(k, hits, weight);
        }
    }

    let Weights { below, at, above } = weights;
    let smaller_tail = at + below.min(above);
    (2.0 * smaller_tail / (below + at + above)).min(1.0)
}

/// The weights of the counts below the one observed, at it and above it.
#[derive(Default)]
struct Weights {
    below: f64,
    at: f64,
    above: f64,
}

impl Weights {
    fn add(&mut self, count: f64, observed: f64, weight: f64) {
        if count < observed {
            self.below += weight;
        } else if count > observed {
            self.above += weight;
        } else {
            self.at += weight;
        }
    }
}

/// `P(X >= k)` for a binomial `X`, with `0 < k < n` and `p <= k / n`. Both `p` and `q = 1 - p` are
/// given, so that the smaller keeps its digits.
fn upper_tail(k: f64, n: f64, p: f64, q: f64) -> f64 {
    // `P(X = k)`, in Loader's form.
    let exponent = stirling_error(n)
        - stirling_error(k)
        - stirling_error(n - k)
        - deviance(k, n * p)
        - deviance(n - k, n * q);
    let mut term = exponent.exp() * (n / (TAU * k * (n - k))).sqrt();

    // Each further term follows from the one before, and is smaller.
    let odds = p / q;
    let mut sum = term;
    let mut count = k;
    while term > sum * NEGLIGIBLE_TERM {
        term *= (n - count) / (count + 1.0) * odds;
        sum += term;
        count += 1.0;
    }
    sum
}

/// `ln(n!)` minus Stirling's approximation of it.
fn stirling_error(n: f64) -> f64 {
    if n < STIRLING_SERIES_FROM {
        return libm::lgamma(n + 1.0) - (n * n.ln() - n + (TAU * n).ln() / 2.0);
    }

    let square = n * n;
    (1.0 / 12.0 - (1.0 / 360.0 - (1.0 / 1260.0 - 1.0 / (1680.0 * square)) / square) / square) / n
}

/// `x ln(x / mean) + mean - x`, without cancellation where `x` is near the mean.
fn deviance(x: f64, mean: f64) -> f64 {
    let excess = x - mean;
    if excess.abs() < mean / 2.0 {
        x * (excess / mean).ln_1p() - excess
    } else {
        x * (x.ln() - mean.ln()) - excess
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::stats::special::incomplete_gamma;

    #[test]
    fn no_and_all_failures_have_closed_forms() {
        for runs in [1, 10, 1_000_000_000] {
            let end = 0.025_f64.powf(1.0 / runs as f64);
            let none = clopper_pearson(0, runs, 0.95);
            let all = clopper_pearson(runs, runs, 0.95);
            assert_eq!((none.0, all.1), (0.0, 1.0));
            assert!((none.1 - (1.0 - end)).abs() < 1e-15 && (all.0 - end).abs() < 1e-15);
        }
    }

    /// With four of eight cups, the hypergeometric terms are 1, 16, 36, 16 and 1 seventieths.
    #[test]
    fn fishers_test_matches_the_tea_tasting_table() {
        for (hits, seventieths) in [(0, 2.0), (1, 34.0), (2, 70.0), (3, 34.0), (4, 2.0)] {
            assert!(
                (same_probability((hits, 4), (4 - hits, 4)) - seventieths / 70.0).abs() < 1e-14
            );
        }
        assert_eq!(
            [
                same_probability((0, 9), (0, 5)),
                same_probability((9, 9), (5, 5))
            ],
            [1.0, 1.0]
        );
    }

    #[test]
    fn one_failure_has_a_closed_form() {
        for runs in [2, 17, 10_000, 1_000_000_000] {
            let n = runs as f64;
            let (low, high) = clopper_pearson(1, runs, 0.99);
            assert!((low / -(0.995_f64.ln() / n).exp_m1() - 1.0).abs() < 1e-11);
            let at_most_one = ((n - 1.0) * (-high).ln_1p()).exp() * (1.0 + (n - 1.0) * high);
            assert!((at_most_one / 0.005 - 1.0).abs() < 1e-10);
        }
    }

    #[test]
    fn a_billion_runs_meet_the_poisson_and_normal_limits() {
        let (low, high) = clopper_pearson(1000, 1_000_000_000, 0.95);
        assert!((incomplete_gamma(1000.0, low * 1e9).0 - 0.025).abs() < 1e-6);
        assert!((incomplete_gamma(1001.0, high * 1e9).1 - 0.025).abs() < 1e-6);
        let (low, high) = clopper_pearson(500_000_000, 1_000_000_000, 0.95);
        let half_width = 1.959_963_984_540_054 * (0.25_f64 / 1e9).sqrt() + 0.5e-9;
        assert!((high - 0.5 - half_width).abs() < 1e-12 && (0.5 - low - half_width).abs() < 1e-12);
    }
}
