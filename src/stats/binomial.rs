//! Exact inference for counts of hits.
//!
//! The Clopper-Pearson interval is accurate to about 1e-12 of its ends for any number of runs.
//!
//! Each end is the probability at which a binomial tail equals half the allowed error. A tail is
//! summed outward from one term, which comes from the saddle-point form in Loader, "Fast and Accurate
//! Computation of Binomial Probabilities". That avoids subtracting log-factorials of size 1e10.

use std::f64::consts::TAU;

use super::special::least_where;

/// The interval that holds the true probability with at least `confidence`.
pub fn clopper_pearson(hits: u64, runs: u64, confidence: f64) -> (f64, f64) {
    if hits > runs - hits {
        let (low, high) = clopper_pearson(runs - hits, runs, confidence);
        return (1.0 - high, 1.0 - low);
    }
    let (k, n, error) = (hits as f64, runs as f64, (1.0 - confidence) / 2.0);
    if hits == 0 {
        return (0.0, -(error.ln() / n).exp_m1());
    }
    let low = least_where(f64::MIN_POSITIVE, k / n, |p| {
        tail(k, n, p, 1.0 - p) >= error
    });
    let high = least_where(k / n, 1.0, |p| tail(n - k, n, 1.0 - p, p) <= error);
    (low, high)
}

/// The two-sided p-value of Fisher's exact test, that two counts of hits and runs share one probability.
pub fn same_probability(one: (u64, u64), other: (u64, u64)) -> f64 {
    let [hits, runs, total, other_runs] =
        [one.0, one.1, one.0 + other.0, other.1].map(|count| count as f64);
    // Given the total, `hits` is hypergeometric. Its terms are summed outward from the mode, as shares of that.
    let ratio = |k: f64| (total - k) * (runs - k) / ((k + 1.0) * (other_runs - total + k + 1.0));
    let mode = ((total + 1.0) * (runs + 1.0) / (runs + other_runs + 2.0)).floor();
    let (mut below, mut at, mut above) = (0.0, 0.0, 0.0);
    let mut add = |k: f64, term: f64| {
        *(if k < hits {
            &mut below
        } else if k > hits {
            &mut above
        } else {
            &mut at
        }) += term
    };
    add(mode, 1.0);
    for direction in [1.0, -1.0] {
        let (mut k, mut term) = (mode, 1.0);
        while term > 1e-30 {
            term *= if direction > 0.0 {
                ratio(k)
            } else {
                1.0 / ratio(k - 1.0)
            };
            k += direction;
            add(k, term);
        }
    }
    (2.0 * (at + f64::min(below, above)) / (below + at + above)).min(1.0)
}

/// `P(X >= k)` for `0 < k < n` and `p <= k / n`. Both `p` and `q = 1 - p` are given, to keep their digits.
fn tail(k: f64, n: f64, p: f64, q: f64) -> f64 {
    let exponent = stirling_error(n)
        - stirling_error(k)
        - stirling_error(n - k)
        - deviance(k, n * p)
        - deviance(n - k, n * q);
    let mut term = exponent.exp() * (n / (TAU * k * (n - k))).sqrt();
    let (mut sum, mut at, odds) = (term, k, p / q);
    while term > sum * 1e-17 {
        term *= (n - at) / (at + 1.0) * odds;
        sum += term;
        at += 1.0;
    }
    sum
}

/// `ln(n!)` minus Stirling's approximation of it.
fn stirling_error(n: f64) -> f64 {
    if n < 30.0 {
        return libm::lgamma(n + 1.0) - (n * n.ln() - n + (TAU * n).ln() / 2.0);
    }
    let square = n * n;
    (1.0 / 12.0 - (1.0 / 360.0 - (1.0 / 1260.0 - 1.0 / (1680.0 * square)) / square) / square) / n
}

/// `x ln(x / mean) + mean - x`.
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
            let (none, all) = (
                clopper_pearson(0, runs, 0.95),
                clopper_pearson(runs, runs, 0.95),
            );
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
